//! The weak curl of the velocity:
//!
//! ⟨ω, ξ⟩ = ⟨u, curl ξ⟩ + ∮ (n × u_b)·ξ,
//!
//! with u_b = 0 on no-slip walls, and ω × n = 0 on free-slip walls.
//!
//! The part along z is the spin. The part in the plane is ẑ × O for an RT field O, the tilt. That
//! makes its mass matrix the velocity's, so that O = ∂u/∂z + M⁻¹L, with L = ⟨w, div ξ⟩ − ∮ w_b ξ·n.

use super::open::Open;
use super::side_walls::SideWalls;
use super::spaces::{Eight, Spaces};
use super::state::Loads;
use super::tables::{Geometry, Shape, Tables, Vector};
use crate::error::Result;
use crate::fem::{Coefficients, Form, Slab};
use crate::simd::{self, Buffer, LANES, Pack, Real};
use crate::solver::{Effort, Inverse, Role, Settings};

/// The inverses of the two mass matrices on the reference mesh. Each uses up this rank's share of a load, and
/// is collective.
pub(super) struct Solvers<R: Real> {
    spin: Inverse<R>,
    /// Absent in two dimensions.
    tilt: Option<Inverse<R>>,
    /// The places where each field vanishes.
    slipping: [Vec<usize>; 2],
}

impl<R: Real> Solvers<R> {
    pub fn spin(&mut self, spaces: &Spaces, load: &mut [R], spin: &mut [R]) -> Result<()> {
        spaces.scalar_halo.accumulate(load)?;
        spaces.clear(&self.slipping[0], load);
        self.spin.solve(load, spin)?;
        spaces.scalar_halo.update(spin)
    }

    pub fn tilt(&mut self, spaces: &Spaces, load: &mut [R], tilt: &mut [R]) -> Result<()> {
        spaces.vector_halo.accumulate(load)?;
        spaces.clear(&self.slipping[1], load);
        self.tilt.iter_mut().try_for_each(|solver| solver.solve(load, tilt))?;
        spaces.vector_halo.update(tilt)
    }
}

pub(super) struct Curl<R: Real> {
    /// Rows of columns, with their ghosts. The tilt is without −k u, its share of ∂u/∂z, unless the bed
    /// varies along z.
    pub spin: Buffer<R>,
    pub tilt: Buffer<R>,
    /// This rank's share of ⟨u, u⟩ + ⟨w, w⟩ in each column; over such a bed, all in the first.
    pub squares: Vec<f64>,
    /// This rank's share of ⟨u, v⟩ and ⟨w, q⟩, which only no-slip side walls need.
    pub momenta: [Buffer<R>; 2],
    /// This rank's share of ⟨curl spin, u⟩.
    spin_work: f64,
    pub solvers: Solvers<R>,
    /// This rank's share of ⟨u, curl ξ⟩, and the whole right side of the spin.
    spin_loads: [Buffer<R>; 2],
    /// L, on this rank's rows.
    tilt_load: Buffer<R>,
    velocity: Vector<R>,
    coefficients: Vec<Pack<R>>,
}

impl<R: Real> Curl<R> {
    /// Collective.
    pub fn new(spaces: &Spaces, tables: &Tables<R>, settings: &Settings) -> Result<Self> {
        let (domain, spanwise) = (spaces.domain, spaces.spanwise);
        let slipping = [domain.slip_places(), spaces.wall_places(|wall| !wall.condition.no_slip)];
        let form = Form { fixed: slipping[0].clone(), ..Form::new(Coefficients::MASS) };
        let inverse = |matrix| Inverse::of_mass(domain, spanwise, matrix, Role::Curl, settings);
        let tilt_solver = (!spaces.is_flat()).then(|| {
            let whole = |cell| vec![((0..spaces.vectors.per_cell).collect(), spaces.mass(cell))];
            inverse(spaces.vectors.matrix(domain, &slipping[1], whole)?)
        });
        let tilt = Buffer::zeros(if spaces.is_flat() { 0 } else { spaces.vector_length() });
        let (spin, squares) = (Buffer::zeros(spaces.scalar_length()), vec![0.0; spaces.columns]);
        Ok(Self {
            solvers: Solvers {
                tilt: tilt_solver.transpose()?,
                spin: inverse(form.assemble(domain, 0.0)?)?,
                slipping,
            },
            spin_loads: [spin.clone(), spin.clone()],
            tilt_load: tilt.clone(),
            momenta: [spaces.vector_length(), spaces.spanwise_length()]
                .map(|length| Buffer::zeros(if spanwise.couples_columns() { length } else { 0 })),
            spin_work: 0.0,
            velocity: Vector::new(tables, tables.vector_modes),
            coefficients: Pack::zeros(spaces.vectors.per_cell),
            spin,
            tilt,
            squares,
        })
    }

    pub fn effort(&self) -> Effort {
        self.solvers.tilt.iter().fold(self.solvers.spin.effort, |sum, tilt| sum.plus(tilt.effort))
    }

    /// Collective. Finds the vorticity of the velocity `u` in the plane and `w` along z.
    pub fn solve(
        &mut self,
        spaces: &Spaces,
        Geometry { tables, shapes, .. }: &Geometry<R>,
        (open, side_walls): (&mut Open, Option<&mut SideWalls<R>>),
        [u, w]: [&[f64]; 2],
    ) -> Result<()> {
        self.assemble(spaces, tables, shapes, [u, w]);
        let [inner, load] = &mut self.spin_loads;
        load.copy_from_slice(inner);
        self.tilt_load.clear();
        open.add_to_curl::<R>(spaces, [u, w], load, &mut self.tilt_load);
        self.solvers.spin(spaces, load, &mut self.spin)?;
        self.spin_work = simd::mixed_dot(&self.spin, inner);

        if spaces.is_flat() {
            return Ok(());
        }
        let load = &mut *self.tilt_load;
        simd::vectorised(
            #[inline(always)]
            || {
                for cell in 0..spaces.determinants.len() {
                    spaces.add_gradient(
                        cell,
                        load,
                        #[inline(always)]
                        |at, _| Eight::load(&w[at..]),
                    );
                }
            },
        );
        self.solvers.tilt(spaces, load, &mut self.tilt)?;
        side_walls.into_iter().for_each(|walls| walls.complete_tilt(u, &mut self.tilt));
        Ok(())
    }

    /// ⟨u, curl ξ⟩ and the squares, over the cells.
    fn assemble(
        &mut self,
        spaces: &Spaces,
        tables: &Tables<R>,
        shapes: &[Shape<R>],
        [u, w]: [&[f64]; 2],
    ) {
        let (domain, (modes, lows)) = (spaces.domain, (tables.vector_modes, tables.low_modes));
        let (Vector { modes: velocity, lowered, .. }, x) =
            (&mut self.velocity, &mut self.coefficients);
        self.spin_loads[0].clear();
        self.squares.fill(0.0);
        self.momenta.iter_mut().for_each(|momentum| momentum.clear());
        for slab in Slab::all::<R>(domain, spaces.columns) {
            let shape = &shapes[slab.group];
            slab.gather(spaces.vectors.table(), u, x);
            tables.vector.forth.apply(x, velocity);
            let square = shape.lower_modes(velocity, lowered);
            match &mut self.squares[slab.offset..] {
                [all] => *all += square.total(),
                columns => {
                    let x = &mut x[..spaces.lows];
                    slab.gather(&spaces.low_places, w, x);
                    simd::vectorised(
                        #[inline(always)]
                        || {
                            let square = square + Pack::dot(x, x) * shape.jacobian;
                            for (sums, eight) in
                                columns.chunks_exact_mut(LANES).zip(square.chunks_exact(LANES))
                            {
                                Eight::load(eight).add_into(sums);
                            }
                        },
                    );
                }
            }
            if !self.momenta[0].is_empty() {
                let w = &mut x[..spaces.lows];
                simd::vectorised(
                    #[inline(always)]
                    || w.iter_mut().for_each(|w| *w = *w * shape.jacobian),
                );
                slab.scatter(&spaces.low_places, w, &mut self.momenta[1]);
                tables.vector.back.apply(lowered, x);
                slab.scatter(spaces.vectors.table(), x, &mut self.momenta[0]);
            }
            // The curl of a CG function has no modes of degree N.
            lowered.copy_within(modes..modes + lows, lows);
            tables.curl.back.apply(lowered, x);
            slab.scatter(domain.scalars.table(), x, &mut self.spin_loads[0]);
        }
    }

    /// Adds the parts of −ν⟨curl ω, v⟩ that come from the tilt, but for ν ∂²/∂z² of the velocity,
    /// which needs no solve. Returns this rank's share of the whole viscous loss, ν⟨curl ω, u⟩.
    pub fn add_viscosity(
        &self,
        spaces: &Spaces,
        viscosity: f64,
        [u, w]: [&[f64]; 2],
        loads: &mut Loads<R>,
    ) -> f64 {
        if spaces.is_flat() {
            return viscosity * self.spin_work;
        }
        let (wavenumbers, owned) =
            (&spaces.wavenumbers, &self.tilt_load[..spaces.vectors.owned * spaces.columns]);
        spaces.add_to_waves(viscosity, wavenumbers, owned, &mut loads.velocity);
        let (mut along_z, load, tilt) = (Eight::zero(), &mut *loads.spanwise, &*self.tilt);
        simd::vectorised(
            #[inline(always)]
            || {
                let mut work = Eight::zero();
                for cell in 0..spaces.determinants.len() {
                    spaces.visit_divergence(
                        cell,
                        tilt,
                        #[inline(always)]
                        |at, _, divergence| {
                            (divergence * -viscosity).add_into(&mut load[at..]);
                            work += divergence * Eight::load(&w[at..]);
                        },
                    );
                }
                along_z = work;
            },
        );
        let decay: f64 =
            self.squares.iter().zip(wavenumbers).map(|(square, k)| k * k * square).sum();
        viscosity
            * (self.spin_work + along_z.total() - simd::dot_by_column(wavenumbers, owned, u)
                + decay)
    }
}
