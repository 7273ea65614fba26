//! The flow as the stepper's equations: a step is judged by its error, and by the energy that it
//! has lost or made.

use std::ops::Range;

use super::flow::Flow;
use super::force::Forcing;
use super::norms::{Norms, TERMS};
use super::relief::Solves;
use super::stepper::{Equations, Stage, Verdict};
use super::wall::Walls;
use crate::error::Result;
use crate::simd::{self, Real};

/// Errors are relative to a field's size, or to this mean square if that is less.
const SMALLEST_SQUARE: f64 = 1e-6;

impl<R: Real> Flow<'_, R> {
    /// This rank's shares of the terms whose sum the equations keep: K, E_p, all losses, and less
    /// the gain through open sides. The curl has just seen `state`. With each comes the weight
    /// of the mass in it, by which it grows with the height of the datum.
    fn energies(&self, state: &[f64]) -> [[f64; 2]; TERMS] {
        let (spaces, layout, bed, of) =
            (&self.spaces, &self.layout, &self.bed.bed, &self.functionals);
        let kinetic = 0.5 * self.curl.squares.iter().sum::<f64>();
        let totals = layout.totals(state);
        let (mut potential, mut losses) = (0.0, totals.losses());
        let (mut suspended, mut deposited, mut escaped) = (0.0, 0.0, 0.0);
        for (species, own) in self.physics.species.iter().zip(&layout.species) {
            let (deposit, field) = (&state[own.deposit.clone()], &state[own.concentration.clone()]);
            deposited += species.weight * bed.total(0, deposit, |_| 1.0);
            suspended += species.weight * self.mass_of(field);
            escaped += species.weight * (state[own.outflow] - state[own.inflow]);
            let landed = bed.total(0, deposit, |point| self.physics.height(point));
            let sunk =
                of.sinking(spaces.domain, species, &state[own.exposure.clone()]) + state[own.sunk];
            losses += species.weight * (sunk + landed);
            potential += species.weight
                * (spaces.of_mean(&of.height, field) + self.surplus.potential(field));
        }
        [[kinetic, 0.0], [potential, suspended], [losses, deposited], [-totals.gains(), escaped]]
    }
}

impl<R: Real> Equations for Flow<'_, R> {
    fn depends_on_step(&self) -> bool {
        self.physics.erosion.is_some() || self.open.is_unsteady()
    }

    fn is_driven(&self) -> bool {
        self.open.changes() || self.forcing.as_ref().is_some_and(Forcing::changes)
    }

    fn next_corner(&self, time: f64) -> Option<f64> {
        self.open.next_corner(time)
    }

    fn horizon(&mut self, time: f64, size: f64) -> f64 {
        let size = self.open.horizon(&self.spaces, time, size);
        self.forcing.as_ref().map_or(size, |forcing| forcing.horizon(&self.spaces, time, size))
    }

    fn note_fixed_step(&mut self, time: f64, size: f64) {
        self.open.note_fixed_step(&self.spaces, time, size);
    }

    fn forget(&mut self) {
        self.projection.mean_pressure.fill(0.0);
        self.solves.iter_mut().for_each(Solves::forget);
        self.forcing
            .iter_mut()
            .flat_map(|forcing| &mut forcing.pump)
            .for_each(|pump| pump.force = 0.0);
    }

    fn rates(&mut self, stage: Stage, rates: &mut [f64]) -> Result<()> {
        self.find_rates(stage, rates)
    }

    fn settle(&mut self, time: f64, state: &mut [f64]) -> Result<()> {
        self.restore_mass(time, state)
    }

    fn assess(&mut self, state: &[f64], [a, b]: [&[f64]; 2]) -> Verdict {
        let Norms { weights, sums: [mut own, mut all] } = std::mem::take(&mut self.norms);
        let (domain, layout) = (self.spaces.domain, &self.layout);
        let of = |kind: usize, part: &Range<usize>| {
            simd::weighted_squares(
                &weights[kind],
                self.spaces.columns,
                [state, a, b].map(|all| &all[part.clone()]),
            )
        };
        let spanwise = of(2, &layout.spanwise);
        own[..2 * TERMS].copy_from_slice(self.energies(state).as_flattened());
        own[2 * TERMS..][..2].copy_from_slice(&of(1, &layout.velocity));
        simd::update(&mut own[2 * TERMS..][..2], 1.0, 1.0, &spanwise);
        for (sums, species) in own[2 * TERMS + 2..].chunks_exact_mut(2).zip(&layout.species) {
            sums.copy_from_slice(&of(0, &species.concentration));
        }
        domain.world.sum_into(&own, &mut all);

        let (energies, fields) = all.split_at_mut(2 * TERMS);
        // Of the energies, only the kinetic one is found in the precision of the stage.
        let rounding = 2.0 * R::EPSILON * energies[0];
        let energies = energies.as_chunks::<2>().0.iter();
        let sizes = energies.clone().map(|[energy, weight]| (energy - self.datum * weight).abs());
        let size = sizes.fold(0.0, f64::max);
        // A flow that starts from rest is judged by the speed that its weight will give it.
        let sizes = fields[2..].chunks_exact(2).zip(&self.physics.species);
        fields[1] += sizes.map(|(sums, species)| species.weight.powi(2) * sums[1]).sum::<f64>();
        let errors =
            fields.chunks_exact(2).map(|sums| sums[0] / (sums[1] + SMALLEST_SQUARE * domain.area));
        let damping = self.damping();
        let verdict = Verdict {
            // A sum, unlike a maximum, keeps a NaN.
            difference: errors.sum::<f64>().sqrt(),
            stable: self.pace.take(
                domain.world,
                damping,
                self.walls.as_ref().map_or(0.0, Walls::stiffness),
            ),
            invariant: energies.map(|term| term[0]).sum(),
            size: if self.physics.has_potential { size } else { f64::INFINITY },
            rounding,
        };
        self.norms = Norms { weights, sums: [own, all] };
        verdict
    }
}
