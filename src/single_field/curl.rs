//! The weak curl of the velocity:
//!
//! ⟨ω, ξ⟩ = ⟨u, curl ξ⟩ + ∮ (n × u_b)·ξ,
//!
//! with u_b = 0 on no-slip walls, and ω × n = 0 on free-slip walls.
//!
//! The part along z is the spin. The part in the plane is ẑ × O for an RT field O, the tilt. That
//! makes its mass matrix the velocity's, so that O = ∂u/∂z + M⁻¹L, with L = ⟨w, div ξ⟩ − ∮ w_b ξ·n.

use super::open::Open;
use super::spaces::Spaces;
use super::state::Loads;
use super::tables::{Shape, Tables, Vector};
use crate::error::Result;
use crate::fem::{Block, Coefficients, Form};
use crate::simd::{self, LANES, Lanes};
use crate::solver::{Effort, Inverse, Role, Settings};

pub(super) struct Curl {
    /// Rows of modes, with their ghosts.
    pub spin: Vec<f64>,
    pub tilt: Vec<f64>,
    /// This rank's share of ⟨u, u⟩ + ⟨w, w⟩ in each column.
    pub squares: Vec<f64>,
    /// This rank's share of ⟨curl spin, u⟩.
    spin_work: f64,
    spin_solver: Inverse,
    tilt_solver: Option<Inverse>,
    /// The places where each vanishes.
    slipping: [Vec<usize>; 2],
    /// This rank's share of ⟨u, curl ξ⟩, and the whole right side of the spin.
    spin_loads: [Vec<f64>; 2],
    /// L, on this rank's rows.
    tilt_load: Vec<f64>,
    velocity: Vector,
    coefficients: Vec<Lanes>,
    rows: Vec<f64>,
    /// |det J| k² in each column.
    curvature: Vec<f64>,
}

impl Curl {
    /// Collective.
    pub fn new(spaces: &Spaces, tables: &Tables, settings: &Settings) -> Result<Self> {
        let (domain, spanwise) = (spaces.domain, spaces.spanwise);
        let slipping = [domain.slip_places(), spaces.wall_places(|wall| !wall.condition.no_slip)];
        let form = Form { fixed: slipping[0].clone(), ..Form::new(Coefficients::MASS) };
        let inverse = |matrix| Inverse::of_mass(domain, spanwise, matrix, Role::Curl, settings);
        let tilt_solver = (!spaces.is_flat()).then(|| {
            let whole = |cell| vec![((0..spaces.vectors.per_cell).collect(), spaces.mass(cell))];
            inverse(spaces.vectors.matrix(domain, &slipping[1], whole)?)
        });
        let tilt = vec![0.0; if spaces.is_flat() { 0 } else { spaces.vector_length() }];
        let (spin, squares) = (vec![0.0; spaces.scalar_length()], vec![0.0; spaces.columns]);
        Ok(Self {
            tilt_solver: tilt_solver.transpose()?,
            spin_solver: inverse(form.assemble(domain, 0.0)?)?,
            spin_loads: [spin.clone(), spin.clone()],
            tilt_load: tilt.clone(),
            curvature: squares.clone(),
            spin_work: 0.0,
            velocity: Vector::new(tables, tables.vector_modes),
            coefficients: vec![Lanes::ZERO; spaces.vectors.per_cell],
            rows: vec![0.0; spaces.low_length()],
            spin,
            tilt,
            squares,
            slipping,
        })
    }

    pub fn effort(&self) -> Effort {
        self.tilt_solver.iter().fold(self.spin_solver.effort, |sum, tilt| sum.plus(tilt.effort))
    }

    /// Collective. Finds the vorticity of the velocity `u` in the plane and `w` along z.
    pub fn solve(
        &mut self,
        spaces: &Spaces,
        (tables, shapes): (&Tables, &[Shape]),
        open: &mut Open,
        [u, w]: [&[f64]; 2],
    ) -> Result<()> {
        self.assemble(spaces, tables, shapes, u);
        let [inner, load] = &mut self.spin_loads;
        load.copy_from_slice(inner);
        self.tilt_load.fill(0.0);
        open.add_to_curl(spaces, [u, w], load, &mut self.tilt_load);
        spaces.scalar_halo.accumulate(load)?;
        spaces.clear(&self.slipping[0], load);
        self.spin_solver.solve(load, &mut self.spin, &mut [])?;
        spaces.scalar_halo.update(&mut self.spin)?;
        self.spin_work = spaces.dot(&self.spin, inner);

        let Some(solver) = &mut self.tilt_solver else { return Ok(()) };
        let load = &mut self.tilt_load;
        spaces.add_gradient(w, load);
        spaces.vector_halo.accumulate(load)?;
        spaces.clear(&self.slipping[1], load);
        load[spaces.vectors.owned * spaces.columns..].fill(0.0);
        solver.solve(load, &mut self.tilt, &mut [])?;
        spaces.vector_halo.update(&mut self.tilt)?;
        spaces.add_derivative(1.0, u, &mut self.tilt);
        for (rows, determinant) in w.chunks_exact(spaces.low_length()).zip(&spaces.determinants) {
            for row in rows.chunks_exact(spaces.columns) {
                let columns = self.squares.iter_mut().zip(row);
                columns.for_each(|(square, w)| *square += determinant.abs() * w * w);
            }
        }
        Ok(())
    }

    /// ⟨u, curl ξ⟩ and ⟨u, u⟩ over the cells.
    fn assemble(&mut self, spaces: &Spaces, tables: &Tables, shapes: &[Shape], u: &[f64]) {
        let (domain, (modes, lows)) = (spaces.domain, (tables.vector_modes, tables.low_modes));
        let (Vector { modes: velocity, lowered, .. }, x) =
            (&mut self.velocity, &mut self.coefficients);
        self.spin_loads[0].fill(0.0);
        self.squares.fill(0.0);
        for block in Block::all(domain, spaces.columns) {
            block.gather(spaces.vectors.table(), u, x);
            tables.vector.forth.apply(x, velocity);
            let square = shapes[block.group].lower_modes(velocity, lowered);
            match &mut self.squares[block.offset..] {
                [all] => *all += square.total(),
                columns => simd::update(&mut columns[..LANES], 1.0, 1.0, &square.0),
            }
            // The curl of a CG function has no modes of degree N.
            lowered.copy_within(modes..modes + lows, lows);
            tables.curl.back.apply(lowered, x);
            block.scatter(domain.scalars.table(), x, &mut self.spin_loads[0]);
        }
    }

    /// Adds the parts of −ν⟨curl ω, v⟩ that come from the tilt, but for ν ∂²/∂z² of the velocity,
    /// which needs no solve. Returns this rank's share of the whole viscous loss, ν⟨curl ω, u⟩.
    pub fn add_viscosity(
        &mut self,
        spaces: &Spaces,
        viscosity: f64,
        [u, w]: [&[f64]; 2],
        loads: &mut Loads,
    ) -> f64 {
        let mut loss = viscosity * self.spin_work;
        if spaces.is_flat() {
            return loss;
        }
        loss += spaces.dot(u, &loads.velocity) + spaces.dot(w, &loads.spanwise);
        spaces.add_derivative(viscosity, &self.tilt_load, &mut loads.velocity);
        for (cell, load) in loads.spanwise.chunks_exact_mut(spaces.low_length()).enumerate() {
            spaces.divergence(cell, &self.tilt, &mut self.rows);
            let (own, jacobian) = (&w[cell * load.len()..], spaces.determinants[cell].abs());
            self.curvature
                .iter_mut()
                .zip(&spaces.wavenumbers)
                .for_each(|(c, k)| *c = jacobian * k * k);
            spaces.subtract_decay(&self.curvature, own, &mut self.rows);
            simd::update(load, 1.0, -viscosity, &self.rows);
        }
        loss -= spaces.dot(u, &loads.velocity) + spaces.dot(w, &loads.spanwise);
        let columns = self.squares.iter().zip(&spaces.wavenumbers);
        let waves = columns.map(|(square, k)| viscosity * k * k * square).sum();
        loss + spaces.spanwise.weighted(waves, 0.0)
    }
}
