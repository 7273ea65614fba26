//! The longest stable step, from the fastest rates on each cell.
//!
//! Waves put eigenvalues on the imaginary axis, and damping on the negative real one. Each method
//! is stable within an ellipse on that side.

use super::lean::Lean;
use super::site::Site;
use super::spaces::Spaces;
use super::stepper::Tableau;
use super::tables::{Geometry, Shape};
use crate::error::Result;
use crate::fem::{Coefficients, Form, Skew};
use crate::parallel::World;
use crate::physics::{Physics, Species};
use crate::simd::{self, Pack, Real};
use crate::solver::Inverse;

/// The iterations that find the largest eigenvalue of the Laplacian to a few per cent.
const POWERS: usize = 30;

/// Convection's largest eigenvalue in units of |u·n|/h, for the normal n and the height h of a cell
/// that make that largest. It is a fit to uniform flows in three directions, for N = 2 to 6.
fn convection(degree: usize) -> f64 {
    0.32 * (degree as f64 + 1.0) * (degree as f64 + 4.0)
}

pub(super) struct Pace<R: Real> {
    /// The largest eigenvalue of viscosity and diffusion, on each slab.
    diffusion: Vec<Pack<R>>,
    /// The highest wavenumber along z on each plane.
    wavenumbers: Vec<Pack<R>>,
    /// About |∇b|/√2 on the slab in hand.
    layering: Pack<R>,
    /// For each method, the largest square so far of a rate over its reach.
    squares: [Pack<R>; 2],
}

/// The trace of J⁻¹J⁻ᵀ, which is about 1/h².
fn stiffness<R: Real>(shape: &Shape<R>) -> Pack<R> {
    (shape.metric[0] + shape.metric[2]) * shape.inverse_jacobian
}

/// Collective. The largest eigenvalue of the Laplacian on CG_N, by the power method.
fn laplacian<R: Real>(spaces: &Spaces, mass: &mut Inverse<R>) -> Result<f64> {
    let (domain, columns) = (spaces.domain, spaces.columns);
    let form = Form::new(Coefficients::Scalar { diffusion: 1.0, drift: [0.0; 2] });
    // A rough field that does not depend on the partition.
    let mut load = domain.scalar_load(|cell| {
        let id = (domain.part.cells[cell].id % 1021) as f64;
        std::array::from_fn(|mode| {
            (id * id + (1.0 + id) * (mode * mode) as f64).sin() / domain.cell_area(cell)
        })
    });
    let (mut rows, mut solution) =
        (vec![R::default(); spaces.scalar_length()], vec![0.0; spaces.scalar_length()]);
    let mut eigenvalue = 0.0;
    for _ in 0..POWERS {
        rows.iter_mut().step_by(columns).zip(&load).for_each(|(row, load)| *row = load.to());
        spaces.scalar_halo.accumulate(&mut rows)?;
        mass.solve(&rows, &mut solution)?;
        spaces.scalar_halo.update(&mut solution)?;
        let x: Vec<f64> = solution.iter().step_by(columns).copied().collect();
        let before = simd::dot(&x, &load);
        form.apply(domain, Skew::None, &x, &mut load);
        let [before, after] = domain.world.sum([before, simd::dot(&x, &load)]);
        eigenvalue = after / before - 1.0;
        load.iter_mut().for_each(|load| *load *= before.sqrt() / after);
    }
    mass.effort = Default::default();
    Ok(eigenvalue)
}

impl<R: Real> Pace<R> {
    /// Collective. `mass` is the inverse of the CG mass matrix.
    pub fn new(
        spaces: &Spaces,
        physics: &Physics,
        geometry: &Geometry<R>,
        mass: &mut Inverse<R>,
    ) -> Result<Self> {
        let diffusivity = physics.largest_diffusivity();
        let reference = Shape::<R>::reference(spaces, physics);
        let stiffest = reference.iter().map(|shape| stiffness(shape).largest()).fold(0.0, f64::max);
        let scale = match diffusivity > 0.0 {
            true => diffusivity * laplacian(spaces, mass)? / spaces.domain.world.max([stiffest])[0],
            false => 0.0,
        };
        let along_z = Pack::splat(diffusivity * spaces.spanwise.stiffness());
        let diffusion = geometry.shapes.iter().enumerate().map(|(place, shape)| {
            let in_plane = stiffness(shape) * scale;
            let Some(&Lean { slope: [c, first, second], .. }) = geometry.leans.get(place) else {
                return in_plane + along_z;
            };
            // The true derivative along z is ∂/∂z − c ∂/∂y.
            let steepest =
                [c + first, c + second].iter().fold(c * c, |most, &c| most.at_least(c * c));
            let across = (steepest * in_plane).root() + along_z.root();
            in_plane + across * across
        });
        let diffusion = diffusion.collect();
        let wavenumbers = spaces.by_plane(|z, _| spaces.spanwise.highest_wavenumber_at(z));
        Ok(Self { diffusion, wavenumbers, layering: Pack::zero(), squares: [Pack::zero(); 2] })
    }

    /// Takes in ⟨∇φ, ∇φ⟩ of a species on a slab.
    pub fn note_slope(&mut self, site: Site<R>, species: &Species, slope: Pack<R>) {
        simd::vectorised(
            #[inline(always)]
            || self.layering += (slope * site.shape.inverse_jacobian).root() * species.weight.abs(),
        );
    }

    /// Takes in the rates on a slab, after its slopes.
    pub fn note(&mut self, site: Site<R>) {
        let Site { spaces, physics, slab, shape, spanwise, motion, .. } = site;
        let layering = std::mem::take(&mut self.layering);
        let highest = self.wavenumbers[slab.offset / R::WIDTH];
        let settling =
            physics.species.iter().map(|species| species.settling_velocity).fold(0.0, f64::max);
        let order = convection(spaces.domain.degree());

        let fluxes = if site.lean.is_some() { &motion.fluxes } else { &motion.planar.modes };
        let (u, v) = fluxes.split_at(site.tables.vector_modes);
        simd::vectorised(
            #[inline(always)]
            || {
                // The root mean squares of the fluxes through the edges of the reference triangle.
                let (first, second) = (Pack::dot(u, u), Pack::dot(v, v));
                let third = first + second + Pack::dot(u, v) * 2.0;
                let flux = (first.at_least(second).at_least(third) * 2.0).root();
                let along_z = (Pack::dot(spanwise, spanwise) * 2.0).root();
                let crossing = flux * shape.inverse_jacobian + shape.inverse_height * settling;
                let waves = crossing * order + along_z * highest;
                let viscous = self.diffusion[site.place()];
                // The square of the buoyancy frequency peaks at about twice the mean of |∇b|.
                let waves = waves * waves + layering * 3.0;
                for (square, method) in self.squares.iter_mut().zip(Tableau::ALL) {
                    let [up, along] = method.reach().map(|reach| reach.powi(-2));
                    *square = square.at_least(waves * up + viscous * viscous * along);
                }
            },
        );
    }

    /// Takes in the `rate` of a further decay on the slab in a `place`. The modes that it damps fastest are not those
    /// that travel fastest, so it adds to the viscous rate alone.
    #[inline(always)]
    pub fn note_decay(&mut self, place: usize, rate: Pack<R>) {
        let whole = self.diffusion[place] + rate;
        for (square, method) in self.squares.iter_mut().zip(Tableau::ALL) {
            *square = square.at_least(whole * whole * method.reach()[1].powi(-2));
        }
    }

    /// Collective. Each method's stable step, for the rates since the last call. The last function along z
    /// has a further `damping`, and this rank's walls have `mixing` at this rate.
    pub fn take(&mut self, world: World, damping: f64, mixing: f64) -> [f64; 2] {
        let [first, second] = std::mem::take(&mut self.squares).map(|square| square.largest());
        // The two may peak on different ranks, so they are joined only afterwards.
        let [squares @ .., mixing] = world.max([first, second, mixing]);
        Tableau::ALL.map(|method| {
            let (rate, reach) = (squares[method as usize].sqrt(), method.reach()[1]);
            (rate.hypot(mixing / reach) + damping / reach).recip()
        })
    }
}
