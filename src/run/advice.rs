//! What to say after a blow-up: the likely cause, and a command that goes on with a shorter step.

use std::path::{Path, PathBuf};

use super::Job;
use super::prepare::Plan;
use crate::error::Error;
use crate::input::{Integration, Problem};
use crate::integrator::Clock;
use crate::output::folder;
use crate::parallel::World;
use crate::text;

/// Adds the step, the likely cause and the mend to a breakdown of the time stepping.
pub(super) fn diagnose(
    error: Error,
    clock: Clock,
    (world, job, plan): (World, &Job, &Plan),
    problem: &Problem,
) -> Error {
    let Error::Unstable(fault) = error else {
        return error;
    };
    let case = &problem.case;
    let (size, limit) = (case.time.step, plan.limits.viscous);
    let shorter =
        |step: f64| format!("time.step={}", text::rounded(step.min(plan.limits.crossing), 2));
    let (cause, step) = if case.is_adaptive() && case.subgrid.is_none() {
        ("a flow that the mesh does not resolve".into(), "subgrid={}".into())
    } else if case.is_adaptive() {
        let time = problem.moment(clock.time);
        return Error::Unstable(format!(
            "at step {} (t = {time}), {fault}; look at the last snapshot, and at the formulas of any inflow",
            clock.step
        ));
    } else if case.integration() == Integration::RungeKutta {
        ("a fixed step too long for the flow".into(), "stepping.adaptive=true".into())
    } else if size > 0.7 * limit {
        let limit_text = text::short(limit);
        let cause =
            format!("the stability limit of the no-slip walls, about time.step = {limit_text}");
        (cause, shorter(0.5 * limit.min(size)))
    } else if !job.petsc_options.is_empty() {
        ("the PETSc options, or a time step too long for the flow".into(), shorter(0.25 * size))
    } else {
        ("a time step too long for the flow (see the column `cfl`)".into(), shorter(0.25 * size))
    };
    let time = clock.time + if clock.step == 0 { clock.size } else { 0.0 };
    let has_checkpoint = plan.folder.join(folder::CHECKPOINT).exists();
    Error::Unstable(format!(
        "at step {} (t = {}), {fault}. The likely cause is {cause}; try {}. This {}, in a new folder:\n  {}",
        clock.step.max(1),
        problem.moment(time),
        step.replace('=', " = "),
        if has_checkpoint { "goes on from the last checkpoint" } else { "starts again" },
        command(world, job, has_checkpoint, &step)
    ))
}

/// The job's command, with one more override and a new folder.
fn command(world: World, job: &Job, goes_on: bool, change: &str) -> String {
    let path = |path: &Path| path.to_string_lossy().into_owned();
    let mut words: Vec<String> = match world.size {
        1 => Vec::new(),
        ranks => vec!["mpirun".into(), "-n".into(), ranks.to_string()],
    };
    words.push(std::env::args_os().next().map_or("turbidity".into(), |name| path(name.as_ref())));
    words.extend([path(&job.case), "-o".into(), path(&free_name(&job.folder))]);
    if goes_on {
        words.extend(["--from".into(), path(&job.folder)]);
    }
    let key = |assignment: &str| assignment.split('=').next().map(|key| key.trim().to_string());
    let kept = job.overrides.iter().map(String::as_str).filter(|old| key(old) != key(change));
    words.extend(kept.chain([change]).flat_map(|assignment| ["--set".into(), assignment.into()]));
    if !job.petsc_options.is_empty() {
        words.push("--".into());
        words.extend(job.petsc_options.iter().cloned());
    }
    words.iter().map(|word| quoted(word)).collect::<Vec<_>>().join(" ")
}

/// `folder` with the first number that makes it new.
fn free_name(folder: &Path) -> PathBuf {
    let whole = match folder.file_name() {
        Some(_) => folder.components().collect(),
        None => folder.join("output"),
    };
    let names = (2..).map(|number| PathBuf::from(format!("{}_{number}", whole.display())));
    names.into_iter().find(|name| !name.exists()).unwrap_or(whole)
}

/// A word as a POSIX shell needs it. The crate `shlex` would also quote every `KEY=VALUE`.
fn quoted(word: &str) -> String {
    let is_plain = |c: char| c.is_alphanumeric() || "_-+=./:,".contains(c);
    match !word.is_empty() && word.chars().all(is_plain) {
        true => word.into(),
        false => format!("'{}'", word.replace('\'', r"'\''")),
    }
}
