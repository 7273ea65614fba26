//! Warnings of results that cannot be trusted: when a sign first shows, and at the end of the job.

use log::warn;

use super::context::Context;
use crate::element::distance;
use crate::error::Result;
use crate::integrator::{Archive, Findings, Integrator, Measures, Record, Term};
use crate::physics::Physics;
use crate::physics::wall_law::LOGARITHMIC;
use crate::text::concentration::PACKED;
use crate::text::{rounded, short};

/// A fed tank that holds less than this many cells' worth of its feed is still filling. Its front,
/// which has just come in as a step, is then all that it holds.
const FILLING: f64 = 10.0;

/// A flow whose Reynolds number, on its mean speed and the depth, is above this is turbulent in a
/// laboratory. It should have over this share of its kinetic energy outside the span mean, once it
/// has had this many units of time.
const TURBULENT: f64 = 1000.0;
const FLAT: f64 = 1e-3;
const TRANSITION: f64 = 5.0;

/// Something that a run can do wrong.
#[derive(Clone, Copy)]
enum Sign {
    /// A species leaves the range of the values that it was given, as a share of that range.
    Excess(usize),
    /// The negative mass, as a share of the largest mass of particles that the flow has held.
    NegativeMass,
    /// `vorticity_mismatch`
    Mismatch,
    /// `budget_defect`, as a share of the most energy that the budget has held so far.
    Defect,
    /// `cfl`
    Courant,
    /// The height in wall units of the first node over a no-slip bed, h u_*/(N² ν).
    BoundaryLayer,
    /// The share of an inflow that fixed steps have failed to feed so far.
    Feed,
    /// The largest volume fraction of hindered grains.
    Packing,
    /// The same of grains that are eroded, and not hindered.
    Crowding,
    /// The depths that a driven, turbulent channel has run in two dimensions, on the law of the wall.
    FlatChannel,
}

impl Sign {
    /// Past this the run is in doubt. `docs/output.md` gives the reasons.
    fn limit(self) -> f64 {
        match self {
            Self::Excess(_) => 0.5,
            Self::NegativeMass => 0.05,
            Self::Mismatch => 0.5,
            Self::Defect => 1e-3,
            Self::Courant => 4.0,
            Self::BoundaryLayer => 30.0,
            Self::Feed => 0.01,
            Self::Packing => PACKED,
            Self::Crowding => 0.1,
            Self::FlatChannel => 30.0,
        }
    }

    fn describe(self, context: &Context, size: f64) -> String {
        let (case, percent) = (&context.problem.case, rounded(100.0 * size, 2));
        let refine = match context.problem.case.subgrid {
            None => {
                "Add a [subgrid] table (--set 'subgrid={}'), or refine the mesh (mesh.cells, mesh.degree)"
            }
            Some(_) => "Refine the mesh (mesh.cells, mesh.degree), or smooth the formulas",
        };
        match self {
            Self::Excess(index) => format!(
                "the concentration of {} leaves its range by {percent}% of that range: its fronts are not resolved. {refine}",
                case.species_names().nth(index).unwrap_or_default()
            ),
            Self::NegativeMass => format!(
                "negative_mass is {percent}% of the particles' mass: their fronts are not resolved. {refine}"
            ),
            Self::Mismatch => format!(
                "vorticity_mismatch is {}: the flow is not resolved. {refine}",
                rounded(size, 2)
            ),
            Self::Defect if context.problem.case.is_open() => format!(
                "budget_defect is {percent}% of the energy: the budget does not close. If an inflow's velocity jumps, ramp it; otherwise lower solver.tolerance or time.step"
            ),
            Self::Defect => format!(
                "budget_defect is {percent}% of the energy: the budget does not close. Lower solver.tolerance or time.step"
            ),
            Self::BoundaryLayer => format!(
                "the bed's boundary layer is not resolved: the first node is {} wall units above it, so the bed's stress{} far too small. Give the bed velocity = \"wall-law\"; or thin its rows (mesh.grading, mesh.cells) until the stress stops changing",
                rounded(size, 2),
                if case.erosion.is_some() { ", and with it the erosion, is" } else { " is" }
            ),
            Self::Feed => format!(
                "the steps have missed {percent}% of an inflow, which changes too fast for them. Lower time.step, or set stepping.adaptive = true"
            ),
            Self::Packing => format!(
                "the grains fill {percent}% of the volume, which is more than they can pack to: the model has no packed bed. {}",
                if case.erosion.is_some() {
                    "Check the keys of [erosion] and their units, and that every floor has particles = \"deposit\""
                } else {
                    "Give the floor particles = \"deposit\""
                }
            ),
            Self::Crowding => format!(
                "the grains fill {percent}% of the volume, which is far from dilute. Add [hindered_settling]; or if they were eroded, check the keys of [erosion] and their units"
            ),
            Self::FlatChannel => format!(
                "this channel has run {} depths in two dimensions, where no eddies bring its momentum down to the wall, so the wall's stress fades. Add a [span] and [stirring]",
                rounded(size, 2)
            ),
            Self::Courant => format!(
                "cfl is {}: the flow crosses several nodes in a step. Lower time.step",
                rounded(size, 2)
            ),
        }
    }
}

/// The worst of each sign so far. It is the same on every rank.
pub(super) struct Audit {
    /// Each sign, its largest size, and the time of that in the units of the output.
    worst: Vec<(Sign, f64, f64)>,
    largest_mass: f64,
    largest_energy: f64,
    /// The share of `kinetic_3d` in the last row, if that was turbulent.
    share_3d: Option<f64>,
    piles_up: Vec<bool>,
    /// See `Physics::datum`.
    datum: f64,
}

impl Audit {
    /// Collective.
    pub fn new(context: &Context, integrator: &dyn Integrator) -> Self {
        let (physics, domain) = (&context.problem.physics, integrator.domain());
        let (piles_up, datum) = (physics.piles_up(domain), physics.datum(domain));
        // A checkpoint knows each sign by its place, so a new one goes last.
        let signs = [
            Sign::NegativeMass,
            Sign::Mismatch,
            Sign::Defect,
            Sign::Courant,
            Sign::BoundaryLayer,
            Sign::Feed,
            Sign::Packing,
            Sign::Crowding,
            Sign::FlatChannel,
        ];
        let signs = (0..piles_up.len()).map(Sign::Excess).chain(signs);
        Self {
            worst: signs.map(|sign| (sign, 0.0, 0.0)).collect(),
            largest_mass: 0.0,
            largest_energy: 0.0,
            share_3d: None,
            piles_up,
            datum,
        }
    }

    /// Collective. Looks at a row, and warns of each sign that passes its limit for the first time.
    pub fn examine(
        &mut self,
        context: &Context,
        integrator: &dyn Integrator,
        measures: &Measures,
        found: &Findings,
    ) {
        let (physics, budgets) = (&context.problem.physics, &measures.budgets);
        let masses = budgets.species[..physics.classes()].iter().map(|class| class.suspended_mass);
        self.hold(masses.sum());
        let energy = self.energy(physics, measures).max(measures.largest_energy);
        self.largest_energy = self.largest_energy.max(energy);
        let wall_units = wall_units(physics, integrator);
        let cell = integrator.domain().area / context.cells.total() as f64;
        let is_filling = physics.is_open()
            && self.largest_mass < FILLING * cell * measures.largest_concentration;
        let share = |part: f64, whole: f64| if whole > 0.0 { part / whole } else { 0.0 };
        let excess = |index: usize| {
            // A program that resumes the scheme itself has given it no ranges.
            let Some(&given) = integrator.ranges().get(index) else { return 0.0 };
            let (mut given, reached) = (physics.species[index].reach(given), found.ranges[index]);
            if self.piles_up[index] {
                given.high = given.high.max(reached.high);
            }
            // A field that starts uniform has only rounding errors to show.
            let size = given.length().max(1e-6 * given.high.max(-given.low));
            share((given.low - reached.low).max(reached.high - given.high), size)
        };

        let domain = integrator.domain();
        let speed = (2.0 * budgets.kinetic / domain.area).sqrt();
        let depth = domain.part.bounds[1].length();
        let is_turbulent = speed * depth / physics.viscosity > TURBULENT
            && budgets.kinetic > 1e-9 * domain.area
            && integrator.clock().time >= TRANSITION;
        self.share_3d =
            measures.kinetic_3d.filter(|_| is_turbulent).map(|energy| energy / budgets.kinetic);

        let is_flat_channel = is_turbulent
            && physics.spanwise.is_flat()
            && physics.is_forced
            && !context.problem.case.force_uses(3)
            && (physics.law_edges.values())
                .any(|edge| speed * edge.row.height > LOGARITHMIC * physics.viscosity)
            && context.problem.case.periodic()[0];
        let eroded_unit =
            context.problem.eroded_volume_fraction().filter(|_| physics.hindrance.is_none());

        let time = context.time(integrator.clock());
        for (sign, worst, when) in &mut self.worst {
            let size = match *sign {
                Sign::Excess(index) => excess(index),
                Sign::NegativeMass => share(found.negative_masses.iter().sum(), self.largest_mass),
                // At rest both vorticities are rounding noise, and as the fluid starts to move they
                // are those of its first, thinnest layers.
                Sign::Mismatch if measures.enstrophy < 1e-12 || integrator.clock().time < 1.0 => {
                    0.0
                }
                Sign::Mismatch => measures.vorticity_mismatch.unwrap_or_default(),
                Sign::Defect if !physics.has_potential => 0.0,
                Sign::Defect => share(budgets.budget_defect.abs(), self.largest_energy),
                // An adaptive step answers for its own accuracy, and in flat cells `cfl` overstates it.
                Sign::Courant if physics.is_adaptive => 0.0,
                Sign::Courant => measures.cfl,
                Sign::BoundaryLayer => wall_units,
                Sign::Feed => measures.missed_feed,
                Sign::Packing => (physics.hindrance.as_ref().zip(found.concentration))
                    .map_or(0.0, |(law, range)| law.volume_fraction * range.high),
                Sign::Crowding => (eroded_unit.zip(found.concentration))
                    .map_or(0.0, |(unit, range)| unit * range.high),
                Sign::FlatChannel if is_flat_channel => speed * integrator.clock().time / depth,
                Sign::FlatChannel => 0.0,
            };
            // What a step misses of a feed is a share of all of it, which only the end tells.
            let is_feed = matches!(sign, Sign::Feed);
            let is_early = is_feed || is_filling && matches!(sign, Sign::NegativeMass);
            if size > sign.limit() && *worst <= sign.limit() && !is_early {
                warn!("at t = {}, {}", short(time), sign.describe(context, size));
            }
            if size > *worst || is_feed {
                (*worst, *when) = (size, time);
            }
        }
    }

    /// The sum of the sizes of the budget's terms, with heights from the datum.
    fn energy(&self, physics: &Physics, measures: &Measures) -> f64 {
        let (budgets, mut totals) = (&measures.budgets, measures.budgets.totals);
        let lifts = physics.species.iter().map(|species| species.weight * self.datum);
        for (lift, [came, went]) in lifts.clone().zip(measures.crossed.iter().flatten()) {
            totals[Term::BoundaryGain] -= lift * (came - went);
        }
        let terms = lifts.zip(&budgets.species).flat_map(|(lift, one)| {
            [
                one.potential - lift * one.suspended_mass,
                one.settling_loss - lift * one.deposited_mass,
            ]
        });
        terms.chain([budgets.kinetic]).chain(totals.0).map(f64::abs).sum()
    }

    /// Takes in a mass of particles. If it is the largest so far, the earlier negative masses become
    /// shares of it.
    fn hold(&mut self, mass: f64) {
        if mass > self.largest_mass {
            let negative =
                self.worst.iter_mut().filter(|entry| matches!(entry.0, Sign::NegativeMass));
            negative.for_each(|(_, worst, _)| *worst *= self.largest_mass / mass);
            self.largest_mass = mass;
        }
    }

    /// Warns again of every sign that has passed its limit, in this job or an earlier one.
    pub fn conclude(&self, context: &Context) {
        for &(sign, worst, when) in self.worst.iter().filter(|entry| entry.1 > entry.0.limit()) {
            let fault = sign.describe(context, worst);
            warn!("do not trust this run: at worst (t = {}), {fault}", short(when));
        }
        if let Some(share) = self.share_3d.filter(|&share| share < FLAT) {
            let mend = match context.problem.case.stirring {
                None => "Add a [stirring] table",
                Some(_) => "Raise stirring.speed, or take a wider span with more planes",
            };
            warn!(
                "kinetic_3d ends at {}% of kinetic: the flow is still two-dimensional, at a Reynolds number at which a real one is turbulent. {mend}",
                rounded(100.0 * share, 2)
            );
        }
    }

    fn entries(&mut self) -> impl Iterator<Item = (String, &mut f64)> {
        let signs = self.worst.iter_mut().enumerate().flat_map(|(index, (_, worst, when))| {
            [(format!("audit_worst_{index}"), worst), (format!("audit_time_{index}"), when)]
        });
        let largest =
            [("audit_mass", &mut self.largest_mass), ("audit_energy", &mut self.largest_energy)];
        signs.chain(largest.map(|(name, value)| (name.into(), value)))
    }

    pub fn add_to(&self, record: &mut Record) {
        let mut copy = Self { worst: self.worst.clone(), piles_up: Vec::new(), ..*self };
        record.numbers.extend(copy.entries().map(|(name, value)| (name, *value)));
    }

    /// Collective. Earlier releases stored less of this.
    pub fn restore(&mut self, archive: &dyn Archive) -> Result<()> {
        for (name, value) in self.entries() {
            *value = archive.number_or_zero(&name)?;
        }
        Ok(())
    }
}

/// Collective. The largest mean of [`Sign::BoundaryLayer`] over a no-slip edge of the bed.
fn wall_units(physics: &Physics, integrator: &dyn Integrator) -> f64 {
    let (domain, bed, stresses) =
        (integrator.domain(), integrator.bed(), integrator.along_bed().shear_stress);
    let count = bed.per_edge() * bed.planes();
    let edges = bed.points(domain).step_by(bed.per_edge());
    let heights = edges
        .filter(|first| first.wall.condition.no_slip && physics.viscosity > 0.0)
        .map(|first| {
            let size = |at: usize| stresses.iter().map(|part| part[at].powi(2)).sum::<f64>().sqrt();
            // A cell's height enters squared, as the stress is under a root.
            let squeeze = |at: usize| {
                let (x, z) = (first.wall.points[0][0], bed.across.positions[at % bed.planes()]);
                physics.relief.as_ref().map_or(1.0, |relief| relief.depth_ratio(x, z).powi(2))
            };
            let sizes: Vec<f64> = (first.index * bed.planes()..)
                .take(count)
                .map(|at| size(at) * squeeze(at))
                .collect();
            let stress = bed.across.mean(&sizes) / bed.per_edge() as f64;
            let (wall, nodes) = (first.wall, domain.degree().pow(2) as f64);
            let length = distance(wall.points[0], wall.points[wall.points.len() - 1]);
            2.0 * domain.cell_area(wall.cell) / (length * nodes) * stress.sqrt() / physics.viscosity
        });
    domain.world.max([heights.fold(0.0, f64::max)])[0]
}
