//! `--from`: a new run that begins where another got to.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use log::warn;
use serde::{Deserialize, Serialize};

use super::say;
use super::schedule::Schedule;
use crate::element::modal::CONSTANT_MODE;
use crate::error::{Error, Result, refuse};
use crate::fem::{Basis, Domain, Polynomials, Relief, SpanSides, Spanwise, Transform};
use crate::input::{CaseFile, Geometry, Integration, Problem, Quantity};
use crate::integrator::{Conditions, Integrator, Start, Stock, largest_sum};
use crate::mesh::Condition;
use crate::output::{Label, Writer, folder};
use crate::physics::Physics;
use crate::solver::Settings;
use crate::{single_field, staggered};

/// What all ranks need to know of the earlier run.
#[derive(Serialize, Deserialize)]
pub(super) struct Source {
    folder: PathBuf,
    case: String,
    /// The row and the condition of each edge of its bed, by cell and edge.
    bed: BTreeMap<(usize, usize), (usize, Condition)>,
    /// Whether the same walls are no-slip in both runs.
    sticks_alike: bool,
    relief: Option<Relief>,
    /// Whether it had three dimensions.
    has_span: bool,
    /// Whether it had this case's noise over this case's width, and so has passed it on.
    pub has_noise: bool,
    /// The same for this case's stirring.
    pub is_stirred: bool,
}

impl Source {
    /// Checks that a run of `problem` in the folder `own` can go on from `folder`. Not collective.
    pub fn examine(
        folder: &Path,
        own: &Path,
        problem: &Problem,
        geometry: &Geometry,
    ) -> Result<Self> {
        let whole = folder.canonicalize().map_err(Error::reading(folder))?;
        if own.canonicalize().is_ok_and(|own| own == whole) {
            refuse!("the new run needs a folder of its own; choose another with -o");
        }
        let Some(label) = Label::read(folder)? else {
            refuse!("it has no {}; give the output folder of a run", folder::CHECKPOINT);
        };
        let (case, earlier) = (&problem.case, CaseFile::parse(&label.case, &[])?);
        let has_span = earlier.span.is_some();
        case.check_same_mesh(&earlier)?;
        if label.checksum != geometry.checksum {
            refuse!("the mesh must be the same, but {} has other content", case.mesh_source());
        }
        match case.changed_spread(&earlier) {
            Some((name, false)) => refuse!(
                "`{name}` had other classes, and its sand cannot be shared out anew; restore its sorting or sieve, and classes, or rename it to drop the earlier sand"
            ),
            Some((name, true)) => warn!(
                "the classes of `{name}` have other sizes now, and the earlier suspension and deposit take those"
            ),
            None => {}
        }
        let before = Problem::new(earlier.clone(), geometry.length);
        let mut clock = label.clock(before.physics.step);
        let (time, ratio) = (before.moment(clock.time), before.duration() / problem.duration());
        (clock.time, clock.size) = (ratio * clock.time, ratio * clock.size);
        if Schedule::new(problem, clock).is_over(clock) {
            refuse!("its checkpoint is at t = {time}, and the clock goes on; raise time.end");
        }

        problem.check_records(clock.time)?;
        problem.warn_of_new_dates(&earlier);
        say(format!("  from       {}, t = {time}", folder.display()));
        describe_span(before.physics.spanwise, problem.physics.spanwise);
        let noise =
            |case: &CaseFile| case.span.as_ref().map(|span| (span.width, span.perturbation));
        let has_noise = noise(&earlier) == noise(case);
        describe_noise(problem, has_noise, before.physics.spanwise);
        let stirring = |case: &CaseFile| {
            (case.to_table().remove("stirring"), case.span.as_ref().map(|span| span.width))
        };
        let is_stirred = stirring(&earlier) == stirring(case);
        match case.stirring {
            Some(_) if is_stirred => say(
                "             it has had this [stirring]; change stirring.seed to stir it again",
            ),
            Some(_) => say("             [stirring] adds its eddies"),
            None => {}
        }
        case.warn_if_uniform(Some(has_span), geometry.relief.is_some());
        for name in case.species_names() {
            if !earlier.species_names().any(|other| other == name) {
                say(format!("             {name} is new, and takes its initial formula"));
            }
        }
        for name in earlier.species_names() {
            if !case.species_names().any(|other| other == name) {
                warn!("the case has no field `{name}`, so that of {} is dropped", folder.display());
            }
        }

        // The mesh is the same, and its files may have moved.
        let (mesh, bathymetry) = (case.mesh.clone(), case.bathymetry.clone());
        let Geometry { walls, relief, .. } = quietly(|| {
            Geometry::new(&CaseFile { mesh, bathymetry, probes: Vec::new(), ..earlier })
        })?;
        let pairs = walls.iter().zip(&geometry.walls);
        if pairs.clone().any(|(was, is)| was.condition.deposit && is.bed_row.is_none()) {
            warn!(
                "a wall that took a deposit is no longer part of the bed, so its deposit is dropped"
            );
        }
        let on_bed = walls.iter().filter_map(|wall| Some((wall, wall.bed_row?)));
        Ok(Self {
            relief,
            has_span,
            has_noise,
            is_stirred,
            folder: whole,
            case: label.case,
            bed: on_bed
                .map(|(wall, row)| ((wall.cell, wall.edge), (row, wall.condition)))
                .collect(),
            sticks_alike: pairs
                .clone()
                .all(|(was, is)| was.condition.no_slip == is.condition.no_slip),
        })
    }

    /// Collective. The start of a run of `problem`.
    pub fn start(
        &self,
        integrator: &dyn Integrator,
        writer: &Writer,
        (problem, conditions): (&Problem, &Conditions),
        settings: &Settings,
    ) -> Result<Start> {
        let (domain, spanwise) = (integrator.domain(), problem.physics.spanwise);
        let mut before = Problem::new(CaseFile::parse(&self.case, &[])?, problem.scales.length);
        before.physics.relief = self.relief.clone().map(Into::into);
        let earlier = &before.case;
        let edges = domain.part.walls.iter().filter(|wall| wall.bed_row.is_some());
        let edges = edges.map(|wall| self.bed.get(&(domain.part.cells[wall.cell].id, wall.edge)));
        let (rows, walls): (Vec<_>, Vec<_>) = edges
            .map(|edge| (edge.map(|edge| edge.0), edge.map(|edge| edge.1).unwrap_or_default()))
            .unzip();
        let archive = writer.checkpoint_in(&self.folder, rows)?;
        let old = (&before.physics, &before.conditions());
        let old_span = before.physics.spanwise;
        let mut start = match earlier.integration() {
            Integration::Staggered => {
                staggered::hand_over(domain, old, &walls, &archive, settings)?
            }
            Integration::RungeKutta => single_field::hand_over(domain, old, &archive)?,
        };
        let held = masses(domain, &before.physics, &start);
        resample(&mut start, old_span, spanwise);
        if self.relief.is_some() && old_span != spanwise {
            restore_masses(domain, &problem.physics, &held, &mut start);
        }

        // The units of a case in SI follow from its physics.
        let ratio = |quantity| before.scales.factor(quantity) / problem.scales.factor(quantity);
        start.time *= ratio(Quantity::Time);
        let velocity = start.velocity.iter_mut().flatten().map(|part| &mut part.rows);
        start.vorticity.take_if(|_| !self.sticks_alike);
        (velocity.chain(&mut start.vorticity))
            .for_each(|all| scale(all, ratio(Quantity::Velocity)));

        // The velocity along z is a new field to a run that had none.
        if let Some(formula) = conditions.velocity[2].as_ref().filter(|_| !self.has_span) {
            start.velocity[2] =
                Some(Polynomials::project(domain, (spanwise, Basis::Partner), formula)?.0);
        }

        let mut stocks: BTreeMap<&str, Stock> =
            earlier.species_names().zip(start.species).collect();
        let classes = problem.physics.classes();
        let (mut species, mut new_classes) = (Vec::new(), Vec::new());
        for (index, name) in problem.case.species_names().enumerate() {
            let formula = &conditions.concentrations[index];
            let Some(mut stock) = stocks.remove(name) else {
                new_classes.extend((index < classes).then_some(formula));
                species.push(Stock::new(domain, spanwise, formula)?);
                continue;
            };
            if index < classes && stock.history.is_some() {
                rescale(&mut stock, ratio(Quantity::Concentration));
            }
            species.push(stock);
        }
        let kept = earlier.particles.iter().any(|class| !stocks.contains_key(&*class.name));
        let load = f64::from(kept) * start.largest_concentration * ratio(Quantity::Concentration);
        let largest_concentration =
            load.max(largest_sum(domain, spanwise, new_classes.into_iter())?);
        Ok(Start { species, largest_concentration, ..start })
    }
}

/// Runs a `job` whose warnings are those of the earlier run, and so are not for this one.
fn quietly<T>(job: impl FnOnce() -> T) -> T {
    let level = log::max_level();
    log::set_max_level(log::LevelFilter::Off);
    let result = job();
    log::set_max_level(level);
    result
}

/// Says what a change of the span does to the fields.
fn describe_span(before: Spanwise, now: Spanwise) {
    match now.repeats(before) {
        _ if before.is_flat() => {}
        _ if now.is_flat() => warn!("the case has no [span], so only the span mean goes on"),
        Some(1) => {}
        Some(times) => say(format!("             the flow is repeated {times} times along z")),
        None if before.has_walls() => {
            warn!("span.width is not the earlier one, so the flow is stretched to fit")
        }
        None => warn!(
            "span.width is not a multiple of the earlier one, so the flow is stretched to fit"
        ),
    }
    if before.sides != now.sides && !before.is_flat() && !now.is_flat() {
        let [before, now] = [before, now].map(|span| span.sides.name());
        say(format!(
            "             its sides were {before}, so the flow is projected on {now} ones"
        ));
    }
}

/// Says what becomes of `span.perturbation`, after a run with the span `before`.
fn describe_noise(problem: &Problem, has_noise: bool, before: Spanwise) {
    let Some(span) = &problem.case.span else { return };
    let is_repeated = !before.is_flat() && problem.physics.spanwise.repeats(before) > Some(1);
    let varies =
        problem.case.fields().any(|(key, formula)| formula.uses(2) && key.contains("flow["))
            || problem.case.stirring.is_some()
            || span.sides == SpanSides::NoSlip;
    if span.perturbation > 0.0 && has_noise {
        say("             it has had this span.perturbation; change that to add more noise");
    } else if span.perturbation > 0.0 {
        say("             span.perturbation adds its noise");
    } else if is_repeated && !varies {
        warn!(
            "nothing sets the copies of the flow along z apart, so they will stay alike; set span.perturbation = 0.01"
        );
    }
}

/// Takes a start from one series along z to another.
fn resample(start: &mut Start, from: Spanwise, to: Spanwise) {
    start.velocity.iter_mut().flatten().for_each(|part| part.resample(to));
    for stock in &mut start.species {
        stock.concentration.resample(to);
        for planes in stock.history.iter_mut().flatten().filter(|_| from != to) {
            let columns = Transform::new(from, from.exact_planes()).as_columns(Basis::Own, planes);
            let columns = to.resample(Basis::Own, from, &columns);
            *planes = Transform::new(to, to.exact_planes()).on_planes(Basis::Own, &columns);
        }
    }
}

/// Collective. The mass of each species.
fn masses(domain: &Domain, physics: &Physics, start: &Start) -> Vec<f64> {
    let own = start.species.iter().map(|stock| {
        let density = physics.density(domain, stock.concentration.clone());
        let cells = 0..domain.part.cells.len();
        cells.map(|cell| domain.cell_area(cell) * CONSTANT_MODE * density.on(cell)[0]).sum()
    });
    domain.world.sum_each(&Vec::from_iter(own))
}

/// Collective. Other planes fit a relief a little differently, so a constant gives each species the mass that it `held`.
fn restore_masses(domain: &Domain, physics: &Physics, held: &[f64], start: &mut Start) {
    let now = masses(domain, physics, start);
    for ((stock, held), now) in start.species.iter_mut().zip(held).zip(now) {
        let shift = (held - now) / (domain.area * CONSTANT_MODE);
        let means = stock
            .concentration
            .rows
            .iter_mut()
            .step_by(domain.functions() * physics.spanwise.columns());
        means.for_each(|mean| *mean += shift);
    }
}

fn scale(values: &mut [f64], factor: f64) {
    values.iter_mut().for_each(|value| *value *= factor);
}

fn rescale(stock: &mut Stock, factor: f64) {
    let Stock { concentration: Polynomials { rows, .. }, range, history } = stock;
    history.iter_mut().flatten().chain([rows]).for_each(|values| scale(values, factor));
    (range.low, range.high) = (factor * range.low, factor * range.high);
}
