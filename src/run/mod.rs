//! A job from start to end: preparation, the time loop, and what hangs on it.

mod advice;
mod handover;
mod prepare;
mod progress;
mod schedule;
mod stop;
mod summary;
mod timing;

pub use prepare::check;
pub use stop::Stop;

use std::path::{Path, PathBuf};

use crate::error::Result;
use crate::fem::Domain;
use crate::input::{Integration, Problem};
use crate::integrator::{Eddies, Integrator, Start};
use crate::output::{Mode, Writer, mend_index};
use crate::parallel::World;
use crate::single_field::{self, perturb};
use crate::solver::Settings;
use crate::staggered::Staggered;
use prepare::{Origin, Plan};
use progress::Progress;
use schedule::{Due, Schedule};
use timing::{Task, Timing};

/// Prints a line to standard output. A closed pipe must not end a run.
pub fn say(line: impl std::fmt::Display) {
    use std::io::Write;
    let _ = writeln!(std::io::stdout(), "{line}");
}

/// What the command line asks for.
pub struct Job {
    /// The case file.
    pub case: PathBuf,
    /// Overrides of its keys, as `KEY=VALUE`.
    pub overrides: Vec<String>,
    /// The output folder.
    pub folder: PathBuf,
    /// What to do with results that are already there.
    pub mode: Mode,
    /// The user's PETSc options.
    pub petsc_options: Vec<String>,
}

/// How a job ended, if it did not fail.
#[derive(Clone, Copy, PartialEq)]
pub enum Outcome {
    /// It reached `time.end`.
    Finished,
    /// It stopped early, after a checkpoint.
    Stopped,
}

/// Collective. Runs a job, after MPI and PETSc have been started.
pub fn run(world: World, job: &Job, stop: &Stop) -> Result<Outcome> {
    run_from(world, job, None, stop)
}

/// Collective. Runs a job that begins at the checkpoint in the folder `from`, if that is given.
pub(crate) fn run_from(
    world: World,
    job: &Job,
    from: Option<&Path>,
    stop: &Stop,
) -> Result<Outcome> {
    let mut timing = Timing::new(stop.started);
    let (plan, part, _claim) = prepare::distribute(world, job, from)?;
    let problem = &plan.problem()?;
    let (case, physics) = (&problem.case, &problem.physics);
    let domain = Domain::new(world, part, case.mesh.degree.0)?;
    if let Origin::Finished(step) = plan.origin {
        mend_index(&plan.folder, problem.clone(), &domain, step)?;
        if world.is_root() {
            say(format!("{} is already at time.end; nothing to do", job.folder.display()));
        }
        return Ok(Outcome::Finished);
    }
    let settings = Settings {
        method: plan.method,
        tolerance: case.tolerance(),
        courant: case.time.step / plan.limits.crossing,
        options: job.petsc_options.clone(),
    };
    let place = |error: crate::error::Error| error.within(job.case.display());
    let integrator: &mut dyn Integrator = match case.integration() {
        Integration::Staggered => &mut Staggered::new(&domain, physics, &settings)?,
        Integration::RungeKutta => {
            let given = (problem.sides(), problem.conditions());
            &mut *single_field::integrator(&domain, physics, given, &settings).map_err(place)?
        }
    };
    let mut writer =
        Writer::new(&plan.folder, problem.clone(), integrator, &plan.probes, plan.checksum)
            .with_spots(&plan.spots);
    let first = begin(integrator, &mut writer, &plan, problem, &settings).map_err(place)?;
    writer.begin(integrator, matches!(plan.origin, Origin::Checkpoint))?;
    timing.lap(Task::SetUp);

    let began = integrator.clock().step;
    let outcome = march(integrator, &mut writer, first, problem, stop, &mut timing);
    let outcome = outcome.map_err(|error| {
        advice::diagnose(error, integrator.clock(), (world, job, &plan), problem)
    })?;
    timing.report(integrator, integrator.clock().step - began, &plan.folder)?;
    if world.is_root() {
        writer.conclude();
        warn_of_unused_options(job)?;
    }
    Ok(outcome)
}

/// Gives the integrator its first state, and returns what is to be written of it.
fn begin(
    integrator: &mut dyn Integrator,
    writer: &mut Writer,
    plan: &Plan,
    problem: &Problem,
    settings: &Settings,
) -> Result<Due> {
    let conditions = problem.conditions();
    let mut start = match &plan.origin {
        Origin::Formulas => Start::new(integrator.domain(), &problem.physics, &conditions)?,
        Origin::OtherRun(source) => {
            source.start(integrator, writer, (problem, &conditions), settings)?
        }
        _ => return writer.restore(integrator, &conditions).map(|()| Due::default()),
    };
    let is_inherited = matches!(&plan.origin, Origin::OtherRun(source) if source.has_noise);
    if let Some(span) =
        problem.case.span.as_ref().filter(|span| span.perturbation > 0.0 && !is_inherited)
    {
        perturb(
            integrator.domain(),
            problem.physics.spanwise,
            span.perturbation,
            &mut start.velocity,
        );
    }
    let is_stirred = matches!(&plan.origin, Origin::OtherRun(source) if source.is_stirred);
    if let Some(stirring) = conditions.stirring.as_ref().filter(|_| !is_stirred) {
        start.eddies = Eddies::new(integrator.domain(), &problem.physics, stirring)?;
    }
    integrator.begin(start, &conditions, settings)?;
    // With a checkpoint of its own, a run no longer depends on the folder that it came from.
    let checkpoint = matches!(plan.origin, Origin::OtherRun(_));
    Ok(Due { row: true, fields: true, checkpoint })
}

/// The time loop. Between outputs it allocates nothing, but for running means.
fn march(
    integrator: &mut dyn Integrator,
    writer: &mut Writer,
    mut due: Due,
    problem: &Problem,
    stop: &Stop,
    timing: &mut Timing,
) -> Result<Outcome> {
    let (world, mut clock) = (integrator.domain().world, integrator.clock());
    let mut schedule = Schedule::new(problem, clock);
    let mut progress = Progress::new(world, problem, clock, schedule.end);
    let mut reason = None;
    loop {
        if problem.case.output.average_from.is_some() {
            writer.average(integrator);
            timing.lap(Task::Diagnostics);
        }
        if due.row {
            writer.write_row(integrator)?;
            timing.lap(Task::Diagnostics);
        }
        if due.fields {
            writer.write_fields(integrator)?;
            timing.lap(Task::Fields);
        }
        // A state that is about to blow up must not replace the one that could be gone on from.
        let is_last = reason.is_some() || schedule.is_over(clock);
        let is_put_off = due.checkpoint && !is_last && integrator.is_suspect();
        if is_last || due.checkpoint && !is_put_off {
            writer.write_checkpoint(integrator)?;
            timing.lap(Task::Checkpoints);
        }
        progress.show(clock);
        if schedule.is_over(clock) {
            progress.end("finished", clock);
            return Ok(Outcome::Finished);
        } else if let Some(reason) = reason {
            progress.end(&format!("stopped by {reason}; add --resume to go on"), clock);
            return Ok(Outcome::Stopped);
        }
        integrator.step(schedule.next())?;
        clock = integrator.clock();
        due = schedule.pass(clock);
        due.checkpoint |= is_put_off;
        reason = stop.reason(world, timing.time_to_stop());
        timing.lap(Task::Steps);
    }
}

fn warn_of_unused_options(job: &Job) -> Result<()> {
    // PETSc reads its options for logging and for leaks only as it shuts down.
    let is_late = |name: &str| {
        ["-log_", "-options_", "-malloc_", "-memory_"].iter().any(|p| name.starts_with(p))
    };
    for name in crate::petsc::options::unused()? {
        if job.petsc_options.contains(&name) && !is_late(&name) {
            log::warn!("PETSc did not use the option {name}");
        }
    }
    Ok(())
}
