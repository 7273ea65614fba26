//! The dimensionless problem that a case describes, scaled as in section 2 of the paper.

use log::warn;

use super::file::{CaseFile, Entry, Particles, SettlingLaw, UnitSystem};
use super::hydrograph::Hydrograph;
use super::units::{Quantity, Units};
use super::water::Water;
use crate::fem::Spanwise;
use crate::physics::grain_sizes::{Class, moments};
use crate::physics::{Law, Physics, Species, excess_for_fine_grains};
use crate::text;

/// A suspension above this volume fraction is not dilute.
pub(super) const DILUTE: f64 = 0.01;
/// Hindered settling holds up to this. Beyond it grains collide, and change the viscosity severalfold.
const CROWDED: f64 = 0.25;
/// Particles above this Stokes number do not follow the fluid.
const SMALL_STOKES: f64 = 0.1;
/// A class with less than this share of its spread is too slight to warn of.
const TRACE: f64 = 0.02;

/// A checked case, with its scales and its dimensionless description.
#[derive(Clone)]
pub(crate) struct Problem {
    pub case: CaseFile,
    /// What the scheme's units are in the units of the case.
    pub scales: Units,
    pub physics: Physics,
    /// That of each inflow that has one, once the files have been read.
    pub hydrographs: Vec<Option<Hydrograph>>,
}

impl Problem {
    /// `length` is the unit of length in the units of the case. What only the files of a case can
    /// tell, its relief, its open edges, the rows over its walls and its hydrographs, is left empty.
    pub fn new(case: CaseFile, length: f64) -> Self {
        let water = Water::of(&case);
        let mut scales = Units::dimensionless(case.particles.len());
        // The relative excess density of the initial suspension, which sets u_b.
        let mut excess = 1.0;
        if let Some(water) = water {
            let fraction = |class: &Particles| class.volume_fraction.unwrap_or_default();
            let solutes = case.dissolved.iter().filter_map(|field| field.density_excess);
            let candidates = [
                case.particles.iter().map(|class| water.excess(class) * fraction(class)).sum(),
                solutes.fold(0.0, |largest, excess| excess.abs().max(largest)) / water.density,
            ];
            excess = candidates.into_iter().find(|&excess| excess > 0.0).unwrap_or(1.0);
            scales = Units {
                is_si: true,
                length,
                velocity: (water.gravity * length * excess).sqrt(),
                density: water.density,
                volume_fraction: case
                    .particles
                    .iter()
                    .map(fraction)
                    .reduce(|a, b| a + b)
                    .unwrap_or(1.0),
                grain_densities: case.particles.iter().filter_map(|class| class.density).collect(),
            };
        }
        let viscosity = match water {
            Some(water) => water.viscosity / (scales.velocity * length),
            None => 1.0 / case.fluid.grashof.unwrap_or_default().sqrt(),
        };

        let particles = case.particles.iter().map(|class| Species {
            is_particle: true,
            settling_velocity: match water {
                Some(water) => water.settling_velocity(class) / scales.velocity,
                None => class.settling_velocity.unwrap_or_default(),
            },
            diffusivity: viscosity / class.schmidt,
            weight: match water {
                Some(water) => water.excess(class) * scales.volume_fraction / excess,
                None => class.weight.unwrap_or_default(),
            },
        });
        let dissolved = case.dissolved.iter().map(|field| Species {
            is_particle: false,
            settling_velocity: 0.0,
            diffusivity: viscosity / field.schmidt,
            weight: field.weight.or(field.density_excess).unwrap_or_default()
                / (scales.density * excess),
        });
        let species: Vec<Species> = particles.chain(dissolved).collect();

        let gravity = case.gravity();
        let wraps = (0..2).any(|axis| case.periodic()[axis] && gravity[axis].abs() > 1e-15);
        let physics = Physics {
            step: case.time.step / scales.factor(Quantity::Time),
            has_potential: !wraps || species.iter().all(|species| species.weight == 0.0),
            viscosity,
            gravity,
            species,
            erosion: case.erosion(&scales),
            hindrance: case.hindrance(&scales),
            is_forced: case.fluid.force.is_some() || case.fluid.mean_velocity.is_some(),
            mean_velocity: case.fluid.mean_velocity.map(|mean| mean / scales.velocity),
            law_edges: Default::default(),
            is_adaptive: case.is_adaptive(),
            has_subgrid: case.subgrid.is_some(),
            spanwise: case
                .span
                .as_ref()
                .map_or(Spanwise::FLAT, |span| span.spanwise(scales.length)),
            relief: None,
            open_edges: Default::default(),
        };
        Self { case, scales, physics, hydrographs: Vec::new() }
    }

    /// The units of the output.
    pub fn output_units(&self) -> Units {
        match self.case.output.units {
            Some(UnitSystem::Si) => self.scales.clone(),
            _ => Units::dimensionless(self.case.particles.len()),
        }
    }

    /// The unit of time, in the units of the case.
    pub(crate) fn duration(&self) -> f64 {
        self.scales.factor(Quantity::Time)
    }

    /// A dimensionless time as the case would give it, for a message.
    pub(crate) fn moment(&self, time: f64) -> String {
        text::rounded(time * self.duration(), 8)
    }

    /// The largest volume fraction that its model is meant for.
    pub(super) fn densest(&self) -> f64 {
        if self.case.hindered_settling.is_some() { CROWDED } else { DILUTE }
    }

    /// If a deposit can be sorted by size: log₂ of each class's diameter in the units of the output, and
    /// the mass that 1 of its deposit stands for there.
    pub(crate) fn grain_sizes(&self) -> Option<Vec<(f64, f64)>> {
        let units = self.output_units();
        let sizes = self.case.particles.iter().enumerate().map(|(index, class)| {
            let ratio = |quantity| self.scales.factor(quantity) / units.factor(quantity);
            Some((
                (class.diameter? / ratio(Quantity::Length)).log2(),
                ratio(Quantity::Deposit(index)),
            ))
        });
        sizes.collect::<Option<Vec<_>>>().filter(|sizes| sizes.len() > 1)
    }

    /// The volume fraction that a concentration of 1 stands for, if there is erosion and the case tells.
    pub fn eroded_volume_fraction(&self) -> Option<f64> {
        let given = self.case.erosion.as_ref()?.volume_fraction;
        given.or(self.case.is_si().then_some(self.scales.volume_fraction))
    }

    /// Warns of each class that is too fine for the law of erosion.
    pub fn warn_of_fine_grains(&self) {
        let grains = self
            .physics
            .erosion
            .iter()
            .filter(|erosion| matches!(erosion.law, Law::GarciaParker))
            .flat_map(|erosion| &erosion.grains);
        for (class, &(reynolds, _)) in self.case.particles.iter().zip(grains) {
            if let Some(excess) = excess_for_fine_grains(reynolds) {
                warn!(
                    "erosion: {} has Rp = {}, and the law holds from 2.36 on; it may entrain up to {} times what its later form for fine grains does, which is law = \"garcia-parker-1993\"",
                    class.name,
                    text::short(reynolds),
                    text::rounded(excess, 2)
                );
            }
        }
    }

    fn describe_spread(&self, entry: &Entry) -> String {
        let classes = self.case.particles[entry.classes.clone()].iter().map(|class| Class {
            size: class.diameter.unwrap_or_default().log2(),
            share: class.volume_fraction.unwrap_or_default(),
        });
        let [mean, sorting] = moments(classes);
        format!(
            "{}: classes: {}, mean size {} µm, sorting {} φ",
            entry.whole.name,
            entry.classes.len(),
            text::short(1e6 * mean.exp2()),
            text::short(sorting)
        )
    }

    /// The numbers derived from a case in SI units, as lines of the start-up summary. Also warns
    /// where the model's assumptions do not hold.
    pub fn derived_numbers(&self) -> Vec<String> {
        let (Some(water), scales) = (Water::of(&self.case), &self.scales) else {
            return Vec::new();
        };
        let mut lines = vec![
            format!(
                "L = {} m, u_b = {} m/s, L/u_b = {} s",
                text::short(scales.length),
                text::short(scales.velocity),
                text::short(self.duration())
            ),
            format!(
                "Gr = {}, Re = {}",
                text::short(self.physics.viscosity.powi(-2)),
                text::short(1.0 / self.physics.viscosity)
            ),
        ];
        if !self.case.particles.is_empty() && scales.volume_fraction > self.densest() {
            let mend = if self.case.hindered_settling.is_none() {
                "; add a [hindered_settling] table"
            } else {
                ""
            };
            warn!(
                "the suspension is not dilute: its volume fraction is {}, and the model assumes under {}{mend}",
                text::short(scales.volume_fraction),
                self.densest()
            );
        }
        let entries = self.case.entries();
        for (index, (class, species)) in
            self.case.particles.iter().zip(&self.physics.species).enumerate()
        {
            let whole = entries
                .iter()
                .find(|entry| entry.classes.contains(&index))
                .filter(|_| class.part_of.is_some());
            lines.extend(
                whole
                    .filter(|entry| entry.classes.start == index)
                    .map(|entry| self.describe_spread(entry)),
            );
            let share =
                whole.and_then(|entry| Some(class.volume_fraction? / entry.whole.volume_fraction?));
            let size = share.map_or(String::new(), |share| {
                format!(
                    "d = {} µm, {}% of the mass, ",
                    text::short(1e6 * class.diameter.unwrap_or_default()),
                    text::short(100.0 * share)
                )
            });
            let (name, diameter) = (&class.name, class.diameter.unwrap_or_default());
            // The response time is τ_p = d² (2 ρ_p/ρ_f + 1) / (36 ν).
            let response =
                diameter.powi(2) * (2.0 * water.excess(class) + 3.0) / (36.0 * water.viscosity);
            let stokes = response / self.duration();
            let speed = water.settling_velocity(class);
            lines.push(format!(
                "{name}: {size}u_s = {} m/s = {} u_b, Rp = {}, Stokes number {}",
                text::short(speed),
                text::short(species.settling_velocity),
                text::short(water.particle_reynolds(class)),
                text::short(stokes)
            ));
            if share.is_some_and(|share| share < TRACE) {
                continue;
            }
            if stokes > SMALL_STOKES {
                let stokes = text::short(stokes);
                warn!(
                    "the Stokes number of {name}, {stokes}, is not small: the model neglects its inertia"
                );
            }
            if class.settling_law == Some(SettlingLaw::Stokes) && speed * diameter > water.viscosity
            {
                warn!(
                    "{name} settles too fast for Stokes' law; try settling_law = \"ferguson-church\""
                );
            }
        }
        lines
    }
}
