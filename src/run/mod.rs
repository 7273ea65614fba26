//! A job from start to end: preparation, the time loop, and what hangs on it.

mod prepare;
mod progress;
mod schedule;
mod stop;
mod summary;
mod timing;

pub use prepare::check;
pub use stop::Stop;

use std::path::PathBuf;

use crate::case::{Case, Model};
use crate::error::{Error, Result};
use crate::fem::Domain;
use crate::output::{Mode, Recorder};
use crate::parallel::World;
use crate::scheme::Scheme;
use crate::solver::Settings;
use crate::text;
use prepare::Plan;
use progress::Progress;
use schedule::Schedule;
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
    let mut timing = Timing::new(stop.started);
    let (plan, part, _claim) = prepare::distribute(world, job)?;
    let case = Case::parse(&plan.case, &[])?;
    if plan.resume_from == Some(case.steps()) {
        world.on_root(|| {
            say(format!("{} is already at time.end; nothing to do", job.folder.display()));
            Ok(())
        })?;
        return Ok(Outcome::Finished);
    }
    let model = Model::new(&case, plan.length);
    let settings = Settings {
        method: plan.method,
        tolerance: case.tolerance(),
        courant: case.time.step / plan.limits.crossing,
        options: job.petsc_options.clone(),
    };
    let domain = Domain::new(world, part, case.mesh.degree.0)?;
    let mut scheme = Scheme::new(&domain, &model.physics, &settings)?;
    let mut recorder = Recorder::new(&plan.folder, &model, &scheme, &plan.probes, plan.checksum);
    match plan.resume_from {
        Some(_) => scheme.resume(&model.initial(), |state| recorder.restore(&domain, state)),
        None => scheme.initialise(&model.initial(), &settings),
    }
    .map_err(|error| error.within(job.case.display()))?;
    recorder.begin(&scheme, plan.resume_from.is_some())?;
    timing.lap(Task::SetUp);

    let first = scheme.state.step;
    let outcome = march(&mut scheme, &mut recorder, &plan, &case, stop, &mut timing);
    let outcome = outcome.map_err(|error| diagnose(error, scheme.state.step, &case, &plan))?;
    timing.report(&scheme, scheme.state.step - first, &plan.folder)?;
    if world.is_root() {
        warn_of_unused_options(job)?;
    }
    Ok(outcome)
}

/// The time loop. Between outputs it allocates nothing.
fn march(
    scheme: &mut Scheme,
    recorder: &mut Recorder,
    plan: &Plan,
    case: &Case,
    stop: &Stop,
    timing: &mut Timing,
) -> Result<Outcome> {
    let (world, schedule) = (scheme.domain.world, Schedule::new(case));
    let mut progress = Progress::new(world, case, scheme.state.step);
    let mut is_new = plan.resume_from.is_none();
    let mut reason = None;
    loop {
        let step = scheme.state.step;
        if is_new && schedule.has_row(step) {
            recorder.write_row(scheme)?;
            timing.lap(Task::Diagnostics);
        }
        if is_new && schedule.has_fields(step) {
            recorder.write_fields(scheme)?;
            timing.lap(Task::Fields);
        }
        if is_new && (schedule.has_checkpoint(step) || reason.is_some()) {
            recorder.write_checkpoint(scheme)?;
            timing.lap(Task::Checkpoints);
        }
        progress.show(step);
        if step >= case.steps() {
            progress.end("finished", step);
            return Ok(Outcome::Finished);
        } else if let Some(reason) = reason {
            progress.end(&format!("stopped by {reason}; add --resume to go on"), step);
            return Ok(Outcome::Stopped);
        }
        scheme.advance()?;
        is_new = true;
        reason = stop.reason(world, timing.time_to_stop());
        timing.lap(Task::Steps);
    }
}

/// Adds the step, the likely cause and a step size to try to a breakdown of the time stepping.
fn diagnose(error: Error, step: u64, case: &Case, plan: &Plan) -> Error {
    let Error::Unstable(fault) = error else {
        return error;
    };
    let (step, size) = (step.max(1), case.time.step);
    let limit = plan.limits.wall;
    let (cause, smaller) = if size > 0.7 * limit {
        let limit_text = text::short(limit);
        let cause =
            format!("the stability limit of the no-slip walls, about time.step = {limit_text}");
        (cause, 0.5 * limit.min(size))
    } else if plan.has_options {
        ("the PETSc options, or a time step too long for the flow".into(), 0.25 * size)
    } else {
        ("a time step too long for the flow (see the column `cfl`)".into(), 0.25 * size)
    };
    Error::Unstable(format!(
        "at step {step} (t = {}), {fault}. The likely cause is {cause}; try time.step = {}",
        text::rounded(step as f64 * size, 8),
        text::rounded(smaller.min(plan.limits.crossing), 2)
    ))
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
