//! The three solves of a stage.

use super::super::flow::Flow;
use super::super::stepper::{Purpose, Stage};
use super::iteration::{Guess, slices, slices_mut};
use super::masses::Metric;
use super::systems::{Scalar, Shared, Velocity, Vorticity};
use crate::error::Result;
use crate::integrator::Term;
use crate::simd::{self, Real};

/// The error of a solve is within this many times its last correction.
const ERROR: f64 = 10.0;

/// Each method is collective, and does nothing unless the bed varies along z.
impl<R: Real> Flow<'_, R> {
    /// Finds the vorticity, the momenta and the kinetic energy of a `velocity`.
    pub(in crate::single_field) fn curl_over_relief(
        &mut self,
        velocity: [&[f64]; 2],
    ) -> Result<()> {
        let (spaces, geometry, curl) = (&self.spaces, &self.cells.geometry, &mut self.curl);
        let Some(solves) = &mut self.solves else { return Ok(()) };
        solves.masses.velocity(
            (spaces, geometry, Metric::True),
            velocity,
            slices_mut(&mut solves.momenta),
        );
        curl.squares[0] = velocity
            .iter()
            .zip(&solves.momenta)
            .map(|(part, momentum)| simd::mixed_dot(part, momentum))
            .sum();
        solves.curl_loads.assemble(spaces, &solves.momenta);
        let [spin, tilt] = slices_mut(&mut solves.curl_loads.loads);
        self.open.add_to_curl(spaces, velocity, spin, tilt);

        let shared =
            Shared { spaces, geometry, masses: &mut solves.masses, residual: &mut solves.residual };
        let (system, (iteration, guess)) =
            (&mut Vorticity { shared, solvers: &mut curl.solvers }, &mut solves.curl);
        iteration.solve(
            (system, guess),
            ([spin, tilt], solves.tolerance),
            [&mut *curl.spin, &mut *curl.tilt],
        )
    }

    /// Takes a species' load to its `rate`. One that `is_initial` starts from nothing, and is solved to rounding.
    pub(in crate::single_field) fn invert_over_relief(
        &mut self,
        index: usize,
        is_initial: bool,
        rate: &mut [f64],
    ) -> Result<()> {
        let (spaces, geometry) = (&self.spaces, &self.cells.geometry);
        let Some(solves) = &mut self.solves else { return Ok(()) };
        let shared =
            Shared { spaces, geometry, masses: &mut solves.masses, residual: &mut solves.residual };
        let (system, (iteration, guesses)) =
            (&mut Scalar { shared, inverse: &mut self.mass }, &mut solves.transport);
        let (load, mut fresh) = (
            &self.loads.species[index][..rate.len()],
            is_initial.then(|| Guess::new(iteration.lengths())),
        );
        let tolerance = if is_initial { R::EPSILON.sqrt() } else { solves.tolerance };
        iteration.solve(
            (system, fresh.as_mut().unwrap_or(&mut guesses[index])),
            ([load, &[]], tolerance),
            [rate, &mut []],
        )
    }

    /// ∂φ/∂t of a species.
    pub(in crate::single_field) fn transport_over_relief(
        &mut self,
        index: usize,
        state: &[f64],
        rates: &mut [f64],
    ) -> Result<()> {
        let (species, place) =
            (&self.physics.species[index], self.layout.species[index].concentration.clone());
        let (field, damping) = (&state[place.clone()], self.damping());
        self.set_decay(0.0);
        if let Some(solves) = self.solves.as_mut().filter(|_| damping > 0.0) {
            // With the reference mesh's mass, the damping is symmetric and keeps the species.
            let (spaces, load, heights) =
                (&self.spaces, &mut self.loads.species[index], &self.surplus.heights);
            let moments = &mut solves.residual.species[0][..field.len()];
            solves.masses.scalar((spaces, &self.cells.geometry, Metric::Reference), field, moments);
            spaces.add_to_waves(-1.0, &self.decay, moments, load);
            let walls = self
                .side_walls
                .as_mut()
                .map(|walls| walls.add_smoothing(damping, moments, load, heights));
            let lift = walls.unwrap_or(0.0) - simd::dot_by_column(&self.decay, moments, heights);
            rates[self.layout.term(Term::SubgridLoss)] -=
                f64::from(self.physics.has_potential) * species.weight * lift;
        }
        rates[self.layout.species[index].sunk] += self.surplus.sinking(species, field);
        self.invert_over_relief(index, false, &mut rates[place])
    }

    /// Takes the loads to a solenoidal `result`, with the values that `open` holds on the inflows. A stage has its
    /// `base`; without one, they are solved to rounding.
    pub(in crate::single_field) fn project_over_relief(
        &mut self,
        stage: Option<Stage>,
        result: [&mut [f64]; 2],
    ) -> Result<()> {
        let (spaces, geometry, loads) = (&self.spaces, &self.cells.geometry, &mut self.loads);
        let Some(solves) = &mut self.solves else { return Ok(()) };
        let rows = loads
            .velocity
            .chunks_exact_mut(spaces.columns)
            .zip(&loads.mean)
            .filter(|row| *row.1 != 0.0);
        rows.for_each(|(row, mean)| row[0] = (row[0].wide() + mean).to());
        let (iteration, guess) = &mut solves.momentum;
        self.open.given_mut().lessen(&guess.unknown[0]);
        let closing = stage.filter(|stage| stage.purpose == Purpose::Closing);
        let system = &mut Velocity {
            shared: Shared {
                spaces,
                geometry,
                masses: &mut solves.masses,
                residual: &mut solves.residual,
            },
            projection: &mut self.projection,
            pressure: &mut solves.pressure,
            is_displaced: self.open.is_unsteady() || stage.is_none() && self.open.has_inflow(),
            open: &mut self.open,
            base: closing.map(|stage| (&stage.base[self.layout.velocity.clone()], stage.weight)),
        };
        let load = [
            &loads.velocity[..spaces.vector_length()],
            &loads.spanwise[..spaces.spanwise_length()],
        ];
        let tolerance = if stage.is_some() { solves.tolerance } else { 100.0 * R::EPSILON };
        iteration.solve((system, guess), (load, tolerance), result)
    }

    /// ∂u/∂t and ∂w/∂t.
    pub(in crate::single_field) fn momentum_over_relief(
        &mut self,
        stage: Stage,
        rates: &mut [f64],
    ) -> Result<()> {
        let velocity @ [u, _] =
            [&self.layout.velocity, &self.layout.spanwise].map(|part| &stage.state[part.clone()]);
        let viscosity = self.cells.rotation.viscosity_over_relief.as_mut();
        rates[self.layout.term(Term::ViscousLoss)] =
            viscosity.map_or(0.0, |viscosity| std::mem::take(&mut viscosity.loss).total());
        rates[self.layout.term(Term::SubgridLoss)] += self.add_damping(stage.state, velocity);
        let mut forcing = self.add_force(stage.time, velocity)?;
        self.open.aim(&self.spaces, stage, [u, &stage.base[self.layout.velocity.clone()]], None)?;

        let [du, dw] = self.layout.velocity_mut(rates);
        self.project_over_relief(Some(stage), [du, dw])?;
        let power = self.close_budget(velocity, [du, dw]);
        forcing +=
            self.forcing.as_mut().map_or(0.0, |forcing| forcing.hold(&self.spaces, u, [du, dw]));
        rates[self.layout.term(Term::BoundaryGain)] += power;
        rates[self.layout.term(Term::ForcingGain)] = forcing;
        if let Some(solves) = self
            .solves
            .as_mut()
            .filter(|_| stage.purpose == Purpose::Result && !self.open.has_outflow())
        {
            solves.find_mean_pressure(&self.spaces, &self.projection.pressure);
        }
        Ok(())
    }

    /// Adds the subgrid model's terms along z to the loads, and returns this rank's share of the power they take.
    fn add_damping(&mut self, state: &[f64], velocity: [&[f64]; 2]) -> f64 {
        self.set_decay(0.0);
        let (spaces, damping, loads) = (&self.spaces, self.damping(), &mut self.loads);
        let Some(solves) = &mut self.solves else { return 0.0 };
        let mut loss = -solves
            .rest
            .as_ref()
            .map_or(0.0, |rest| rest.add((spaces, self.physics, &self.layout), state, loads));
        if damping > 0.0 {
            let residual = &mut solves.residual;
            let [planar, spanwise] = [
                &mut residual.velocity[..velocity[0].len()],
                &mut residual.spanwise[..velocity[1].len()],
            ];
            solves.masses.velocity(
                (spaces, &self.cells.geometry, Metric::Reference),
                velocity,
                [planar, spanwise],
            );
            if let Some(walls) = &mut self.side_walls {
                return loss + walls.add_damping(damping, velocity, [planar, spanwise], loads);
            }
            for ((moments, load), part) in
                [(planar, &mut loads.velocity), (spanwise, &mut loads.spanwise)]
                    .into_iter()
                    .zip(velocity)
            {
                spaces.add_to_waves(-1.0, &self.decay, moments, load);
                loss += simd::dot_by_column(&self.decay, moments, part);
            }
        }
        loss
    }

    /// The work that a `rate` does on the `velocity` beyond that of the loads is the power of what holds the inflows,
    /// and this rank's share of that is returned. Without any it is the solve's error, and one more step of the
    /// solve, along the velocity itself, takes it away.
    fn close_budget(&self, velocity: [&[f64]; 2], rate: [&mut [f64]; 2]) -> f64 {
        let Some(solves) = &self.solves else { return 0.0 };
        let ((iteration, guess), loads) =
            (&solves.momentum, [&self.loads.velocity, &self.loads.spanwise]);
        let (image, momenta) = (slices(&guess.image), slices(&solves.momenta));
        let works = [0, 1].map(|part| {
            simd::two_dots(
                [image[part], loads[part], momenta[part]],
                [velocity[part], &iteration.correction[part]],
            )
        });
        let power = works.as_flattened().iter().sum();
        if self.open.has_inflow() {
            return power;
        }
        let [power, square] = self.spaces.domain.world.sum([power, self.curl.squares[0]]);
        // More than the solve can have left is the rounding of a fluid at rest.
        if power * power < ERROR * ERROR * iteration.square * square {
            rate.into_iter()
                .zip(velocity)
                .for_each(|(rate, part)| simd::update(rate, 1.0, -power / square, part));
        }
        0.0
    }
}
