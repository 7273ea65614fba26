//! Slips of units: numbers that are valid, but that no laboratory or sea has.
//!
//! The impossible is refused and the unusual draws a warning, each with the unit that would make
//! the number ordinary. This is no part of parsing, so that any stored case can still be plotted.

use std::ops::RangeInclusive;

use log::warn;

use super::file::{CaseFile, Particles, SettlingLaw};
use super::problem::{DILUTE, Problem};
use super::water::Water;
use crate::error::{Result, refuse};
use crate::mesh::Interval;
use crate::text::concentration::PACKED;
use crate::text::short;

type Range = RangeInclusive<f64>;

/// On Earth, or rounded to 10, in m/s².
const GRAVITY: Range = 9.7..=10.0;
/// From light oils to heavy brines, in kg/m³.
const LIQUID_DENSITY: Range = 600.0..=2000.0;
/// From boiling water to thin syrups, in m²/s.
const LIQUID_VISCOSITY: Range = 2e-7..=1e-5;
/// Air, cold or hot, as in an avalanche or a cloud of ash.
const AIR: [Range; 2] = [0.3..=1.5, 1e-5..=2e-4];
/// From snow to osmium, than which nothing is denser, in kg/m³.
const SOLID_DENSITY: Range = 50.0..=23000.0;
/// From the finest clay to the coarsest granules, in m.
const DIAMETER: Range = 1e-7..=4e-3;
/// The depth of a laboratory's tank, in m.
const TANK_DEPTH: Range = 2e-3..=3.0;
/// The longest tank, in m, and the farthest that a current runs in one, in depths.
const TANK_LENGTH: f64 = 30.0;
const TANK_PATH: f64 = 100.0;
/// The speed of any current, in m/s.
const CURRENT_SPEED: Range = 0.0..=20.0;
/// From fluid mud to stiff clay: the critical stress in Pa, and the rate of erosion in kg/(m² s).
const CRITICAL_STRESS: Range = 1e-3..=100.0;
const EROSION_RATE: Range = 0.0..=0.1;
/// The longest run of a lock in a tank, in s.
const TANK_TIME: f64 = 600.0;

const LENGTHS: [(&str, f64); 2] = [("cm", 1e-2), ("mm", 1e-3)];
const SPEEDS: [(&str, f64); 2] = [("cm/s", 1e-2), ("mm/s", 1e-3)];
const DENSITIES: [(&str, f64); 3] = [("g/cm³", 1e3), ("g/m³", 1e-3), ("lb/ft³", 16.018)];

/// What the mesh and the initial conditions turned out to be.
pub(super) struct Start {
    /// The mesh's length and height, in the units of the case.
    pub extent: [f64; 2],
    /// The range of each species, dimensionless like the rest.
    pub species: Vec<Interval>,
    /// The largest concentration of all particles together.
    pub load: f64,
    /// The largest speed.
    pub speed: f64,
}

/// The end of a message: those of the `units`, each with its size, that make `value` ordinary.
fn meant(value: f64, units: &[(&str, f64)], ordinary: &Range) -> String {
    let fitting = units.iter().filter(|unit| ordinary.contains(&(value * unit.1).abs()));
    fitting
        .map(|(unit, size)| format!("; if it is in {unit}, write {}", short(value * size)))
        .collect()
}

/// The end of a message on a volume fraction that is too large.
pub(super) fn as_fraction(value: f64, grain_density: Option<f64>) -> String {
    let by_mass = grain_density.map(|density| ("g/l or kg/m³", 1.0 / density));
    let units: Vec<_> = [("per cent", 0.01)].into_iter().chain(by_mass).collect();
    meant(value, &units, &(0.0..=PACKED))
}

/// The end of a message on a grain that is no denser than its fluid.
pub(super) fn floating_grain(grain: f64, fluid: f64) -> String {
    match fluid > *SOLID_DENSITY.end() {
        true => format!("; that is {}{}", short(fluid), meant(fluid, &DENSITIES, &LIQUID_DENSITY)),
        false => meant(grain, &DENSITIES[..1], &(fluid..=*SOLID_DENSITY.end())),
    }
}

/// Refuses the impossible, and warns of the unusual.
pub(super) fn check(problem: &Problem, start: &Start) -> Result<()> {
    let case = &problem.case;
    check_direction(case);
    check_ratios(case);
    problem.warn_of_rest(&start.species);
    let Some(water) = Water::of(case) else { return check_crowding(problem, start) };
    check_fluid(water)?;
    check_tank(problem, start);
    check_drive(case, water);
    check_mud(case);
    for (index, entry) in case.entries().iter().enumerate() {
        check_grain(&format!("particles[{index}]"), &entry.whole, water, start.extent[1])?;
        let coarsest = &case.particles[entry.classes.end - 1];
        if let Some(size) = coarsest
            .diameter
            .filter(|&size| size > *DIAMETER.end() && entry.whole.diameter <= Some(*DIAMETER.end()))
        {
            let finding = format!(
                "particles[{index}]: its class {} is gravel, of {} m",
                coarsest.name,
                short(size)
            );
            if size >= start.extent[1] {
                refuse!(
                    "{finding}, and larger than the domain; check its sorting or its sieve, or take fewer classes"
                );
            }
            warn!(
                "{finding}, which does not stay in suspension; check its sorting or its sieve, or take fewer classes"
            );
        }
    }
    check_load(problem, start)?;
    check_dissolved(case, water, start)
}

/// `fluid.gravity` is a direction, so a length that looks meant is lost.
fn check_direction(case: &CaseFile) {
    let parts = case.fluid.gravity.map(f64::abs);
    let length = parts[0].hypot(parts[1]);
    let is_near = |other: f64| (length / other - 1.0).abs() < 0.021;
    // A slope is written as [0.1, -1] or [1, -20].
    let is_slope = !parts.contains(&0.0)
        && (length < 1.5 || parts.contains(&1.0) || parts.iter().all(|part| part.fract() == 0.0));
    let used = Water::of(case).map(|water| water.gravity);
    if is_near(1.0) || is_slope || used.is_some_and(is_near) {
        return;
    }
    let mend = match used {
        Some(used) => format!(
            "the acceleration is units.gravity, now {} m/s², so set that instead",
            short(used)
        ),
        None => "in a dimensionless case the strength of gravity is part of fluid.grashof".into(),
    };
    warn!(
        "fluid.gravity is only a direction, and its length, {}, is ignored; {mend}",
        short(length)
    );
}

/// Keys without a unit, which may have been given one.
fn check_ratios(case: &CaseFile) {
    let particles =
        (0..).zip(case.entries()).map(|(k, entry)| ("particles", k, entry.whole.schmidt));
    let dissolved = (0..).zip(&case.dissolved).map(|(k, field)| ("dissolved", k, field.schmidt));
    for (table, index, schmidt) in particles.chain(dissolved).filter(|field| field.2 < 1e-3) {
        warn!(
            "{table}[{index}].schmidt: {} looks like a diffusivity; give the viscosity divided by it",
            short(schmidt)
        );
    }
    for (index, class) in case.particles.iter().enumerate().filter(|_| !case.is_si()) {
        if let Some(speed) = class.settling_velocity.filter(|&speed| speed > 1.0) {
            warn!(
                "particles[{index}].settling_velocity: {} is faster than the current; in a \
                 dimensionless case it is a multiple of the buoyancy velocity, not in mm/s or cm/s",
                short(speed)
            );
        }
    }
    let fraction = case.erosion.as_ref().and_then(|erosion| erosion.volume_fraction);
    if let Some(fraction) =
        fraction.filter(|&fraction| fraction >= 5.0 * DILUTE && case.hindered_settling.is_none())
    {
        let mend = as_fraction(fraction, None);
        warn!("erosion.volume_fraction: {} is far from dilute{mend}", short(fraction));
    }
}

/// What [`check_load`] does for a dimensionless case, which knows its volume fraction if it is hindered.
fn check_crowding(problem: &Problem, start: &Start) -> Result<()> {
    let Some(hindrance) = &problem.physics.hindrance else { return Ok(()) };
    let load = start.load * hindrance.volume_fraction;
    let finding = format!(
        "hindered_settling.volume_fraction: with the particles' `initial`, it reaches {}",
        short(load)
    );
    if load > PACKED {
        refuse!("{finding}; grains cannot fill that much of the volume");
    } else if load > problem.densest() {
        warn!("{finding}, and the model assumes under {}", problem.densest());
    }
    Ok(())
}

fn check_fluid(Water { gravity, viscosity, density }: Water) -> Result<()> {
    if !GRAVITY.contains(&gravity) {
        let units = [("cm/s²", 1e-2), ("mm/s²", 1e-3), ("ft/s²", 0.3048), ("multiples of g", 9.81)];
        let mend = meant(gravity, &units, &GRAVITY);
        warn!("units.gravity: {} m/s² is not the Earth's{mend}", short(gravity));
    }
    if AIR[0].contains(&density) && AIR[1].contains(&viscosity) {
        return Ok(());
    }
    let mend = meant(density, &DENSITIES, &LIQUID_DENSITY);
    if density > *SOLID_DENSITY.end() {
        refuse!("fluid.density: nothing is as dense as {} kg/m³{mend}", short(density));
    } else if !LIQUID_DENSITY.contains(&density) {
        warn!("fluid.density: {} kg/m³ is far from water's 1000{mend}", short(density));
    }
    if !LIQUID_VISCOSITY.contains(&viscosity) {
        let density = if LIQUID_DENSITY.contains(&density) { density } else { 1000.0 };
        let units = [
            ("Pa s, as a dynamic viscosity", 1.0 / density),
            ("cm²/s (stokes) or poise", 1e-4),
            ("mm²/s (cSt) or mPa s (cP)", 1e-6),
        ];
        warn!(
            "fluid.viscosity: {} m²/s is far from water's kinematic viscosity, 1e-6{}",
            short(viscosity),
            meant(viscosity, &units, &(2e-7..=5e-6))
        );
    }
    Ok(())
}

fn check_tank(problem: &Problem, start: &Start) {
    let ([length, depth], scales) = (start.extent, &problem.scales);
    let size = format!("mesh: the domain is {} m long and {} m deep", short(length), short(depth));
    // A lake is as deep as a tank in cm, but its run is long enough for a current to get somewhere.
    // Lengths that are too large by a factor shorten its path, in depths, by the root of that.
    let speed = scales.velocity.max(problem.case.fluid.mean_velocity.unwrap_or_default().abs());
    let path = speed * problem.case.time.end;
    let may_be_in = |&(_, unit): &(&str, f64)| {
        let is_tank =
            (0.03..=*TANK_DEPTH.end()).contains(&(depth * unit)) && length * unit <= TANK_LENGTH;
        is_tank && path / unit.sqrt() <= TANK_PATH * depth
    };
    let is_brief = path < length && problem.case.time.end <= TANK_TIME;
    // Whoever asks for the law of the wall means the field.
    if is_brief && problem.physics.law_edges.is_empty() && LENGTHS.iter().any(may_be_in) {
        warn!(
            "{size}, and no current crosses it by time.end; if it is a tank in cm or mm, divide \
             every length by 100 or 1000, in formulas and probes too"
        );
    } else if depth < *TANK_DEPTH.start() {
        warn!("{size}, which is less than any tank; lengths are in m");
    } else if TANK_DEPTH.contains(&depth) && !(0.02..=200.0).contains(&(length / depth)) {
        warn!("{size}; if one of the two is in cm or mm, give it in m");
    }
    if scales.length > 10.0 * depth && scales.length > length {
        let mend = meant(scales.length, &LENGTHS, &(0.1 * depth..=2.0 * depth));
        warn!("units.length: {} m is larger than the whole mesh{mend}", short(scales.length));
    }
    let speed = start.speed * scales.velocity;
    if start.speed > 20.0 && speed >= 1.0 {
        warn!(
            "fluid.initial_velocity: reaches {} m/s, which is {} times the buoyancy velocity{}",
            short(speed),
            short(start.speed),
            meant(speed, &SPEEDS, &(0.0..=20.0 * scales.velocity))
        );
    }
}

fn check_drive(case: &CaseFile, water: Water) {
    if let Some(speed) =
        case.fluid.mean_velocity.filter(|speed| !CURRENT_SPEED.contains(&speed.abs()))
    {
        let mend = meant(speed, &SPEEDS, &CURRENT_SPEED);
        warn!("fluid.mean_velocity: {} m/s is faster than any current{mend}", short(speed));
    }
    if let Some(force) = case.uniform_force().filter(|force| force.abs() > 0.9 * water.gravity) {
        warn!("fluid.force: {} m/s² is a free fall; on a slope θ it is g sin θ", short(force));
    }
}

fn check_mud(case: &CaseFile) {
    let Some(erosion) = &case.erosion else { return };
    if let Some(stress) = erosion.critical_stress.filter(|stress| !CRITICAL_STRESS.contains(stress))
    {
        warn!("erosion.critical_stress: {} Pa is far from a mud's 0.05 to 5", short(stress));
    }
    if let Some(rate) = erosion.rate.filter(|rate| !EROSION_RATE.contains(rate)) {
        let mend = meant(rate, &[("g/(m² s)", 1e-3)], &EROSION_RATE);
        warn!("erosion.rate: {} kg/(m² s) is far above a mud's 1e-5 to 1e-3{mend}", short(rate));
    }
}

fn check_grain(table: &str, class: &Particles, water: Water, depth: f64) -> Result<()> {
    let [diameter, density] = [class.diameter, class.density].map(Option::unwrap_or_default);
    let mend = meant(density, &DENSITIES, &(900.0..=*SOLID_DENSITY.end()));
    if density > *SOLID_DENSITY.end() {
        refuse!("{table}.density: nothing is as dense as {} kg/m³{mend}", short(density));
    } else if !SOLID_DENSITY.contains(&density) {
        warn!("{table}.density: {} kg/m³ is far from quartz's 2650{mend}", short(density));
    }

    let given = format!("{table}.diameter: {} m", short(diameter));
    let mend = meant(diameter, &[("µm", 1e-6), ("mm", 1e-3), ("cm", 1e-2)], &(5e-7..=4e-3));
    if diameter >= depth {
        refuse!("{given} is larger than the domain, which is {} m deep{mend}", short(depth));
    } else if diameter > *DIAMETER.end() {
        warn!("{given} is the size of gravel, which does not stay in suspension{mend}");
    } else if diameter < *DIAMETER.start() {
        warn!("{given} is finer than clay; 1 µm is 1e-6");
    }

    let Some(speed) = class.settling_velocity.filter(|&speed| speed > 0.0) else { return Ok(()) };
    let law = Some(SettlingLaw::FergusonChurch);
    let natural = Particles { settling_velocity: None, settling_law: law, ..class.clone() };
    let expected = water.settling_velocity(&natural);
    let given = format!("{table}.settling_velocity: {} m/s", short(speed));
    let usual = format!("grains of its size settle at about {} m/s", short(expected));
    // Shape and flocculation move a measured speed by a few times, and a slip by a hundred.
    let is_fast = speed > 8.0 * expected;
    let units = [SPEEDS[0], SPEEDS[1], ("µm/s", 1e-6), ("m/day", 1.0 / 86400.0)];
    let mend = Some(meant(speed, &units, &(0.25 * expected..=4.0 * expected)))
        .filter(|mend| !mend.is_empty())
        .unwrap_or_else(|| meant(speed, &SPEEDS, &(0.0..=speed * f64::from(is_fast))));
    if is_fast && speed * speed > 2.0 * water.gravity * depth {
        refuse!("{given} is faster than a free fall through the domain, and {usual}{mend}");
    } else if is_fast || speed < 0.02 * expected {
        warn!("{given} is unusual, since {usual}{mend}");
    }
    Ok(())
}

fn check_load(problem: &Problem, start: &Start) -> Result<()> {
    let (case, unit) = (&problem.case, problem.scales.volume_fraction);
    let load = start.load * unit;
    let entries = case.entries();
    let peaks = entries.iter().map(|entry| {
        start.species[entry.classes.clone()].iter().map(|span| span.high * unit).sum::<f64>()
    });
    let densest = Interval::of(peaks.clone()).high;
    for (index, (class, peak)) in entries.iter().map(|entry| &entry.whole).zip(peaks).enumerate() {
        let fraction = class.volume_fraction.unwrap_or_default();
        let (key, share) = (format!("particles[{index}]"), peak / fraction);
        let is_share = share <= 0.0 || (0.02..=10.0).contains(&share);
        let advice = match is_share {
            true => format!(
                "{key}.volume_fraction: {} means {}% of the volume{}",
                short(fraction),
                short(100.0 * fraction),
                as_fraction(fraction, class.density)
            ),
            false => format!(
                "{key}.initial: reaches {}, so the volume fraction reaches {}; it is a share of \
                 volume_fraction, usually 1 at most, and has no unit",
                short(share),
                short(peak)
            ),
        };
        if load > PACKED && peak == densest {
            refuse!("{advice}; grains cannot fill {} of the volume", short(load));
        } else if !is_share || fraction > problem.densest() {
            warn!("{advice}");
        }
    }
    if let Some(level) = case.output.front_threshold.filter(|&level| load > 0.0 && level > load) {
        warn!(
            "output.front_threshold: {} is above the largest initial volume fraction, {}; \
             if it is a share of that, write {}",
            short(level),
            short(load),
            short(level * load)
        );
    }
    Ok(())
}

fn check_dissolved(case: &CaseFile, water: Water, start: &Start) -> Result<()> {
    let spans = &start.species[case.particles.len()..];
    for (index, (field, span)) in case.dissolved.iter().zip(spans).enumerate() {
        let excess = field.density_excess.unwrap_or_default();
        let given = format!("dissolved[{index}].density_excess: {} kg/m³", short(excess));
        // The field may be a salinity or a temperature, so only the product is a density.
        let added = Interval::of([span.low, span.high].map(|value| value * excess));
        let largest = added.high.max(-added.low);
        let as_whole = |whole: f64| short(whole.abs() - water.density);
        let mend = match (0.6..=2.0).contains(&(excess.abs() / water.density)) {
            true => format!("; if it is the whole density, write {}", as_whole(excess)),
            false => "; it is the density that a value of 1 adds to fluid.density".into(),
        };
        let is_liquid = LIQUID_DENSITY.contains(&water.density);
        if added.low <= -water.density {
            refuse!("{given} leaves the fluid without any density{mend}");
        } else if largest > 0.5 * water.density {
            warn!(
                "{given} changes the density by {} kg/m³, which is not small{mend}",
                short(largest)
            );
        } else if is_liquid && largest > 0.0 && largest < 0.1 {
            warn!(
                "{given} hardly changes the density; if it is in g/cm³, or relative to the \
                 fluid's, write {}",
                short(1e3 * excess)
            );
        } else if is_liquid && largest < 1.1 && excess > 1.0 && excess < 1.1 {
            warn!(
                "{given} looks like a whole density in g/cm³; if so, write {}",
                as_whole(1e3 * excess)
            );
        }
    }
    Ok(())
}
