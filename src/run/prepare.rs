//! What rank 0 does alone: read and check the input, claim the folder, and deal out the mesh.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::handover::Source;
use super::schedule::Schedule;
use super::summary::{Limits, Summary};
use super::{Job, say};
use crate::error::{Error, Result, refuse};
use crate::fem::Relief;
use crate::input::{CaseFile, Geometry, Hydrograph, Location, Problem, Spot};
use crate::mesh::{Interval, Part, Partition};
use crate::output::{Folder, Label, Mode, folder};
use crate::parallel::World;
use crate::physics::OpenEdges;
use crate::physics::wall_law::LawEdges;
use crate::solver::Method;

/// What all ranks need to know of the input.
#[derive(Serialize, Deserialize)]
pub(super) struct Plan {
    /// The case, with defaults and overrides filled in.
    pub case: String,
    /// The output folder, as an absolute path.
    pub folder: PathBuf,
    pub length: f64,
    pub checksum: u32,
    pub probes: Vec<Location>,
    pub spots: Vec<Spot>,
    pub relief: Option<Relief>,
    pub open_edges: OpenEdges,
    pub law_edges: LawEdges,
    pub hydrographs: Vec<Option<Hydrograph>>,
    pub method: Method,
    pub limits: Limits,
    pub origin: Origin,
}

impl Plan {
    /// The problem as rank 0 has found it.
    pub fn problem(&self) -> Result<Problem> {
        let mut problem = Problem::new(CaseFile::parse(&self.case, &[])?, self.length);
        problem.physics.open_edges = self.open_edges.clone();
        problem.physics.law_edges = self.law_edges.clone();
        problem.hydrographs = self.hydrographs.clone();
        problem.physics.relief = self.relief.clone().map(Arc::new);
        Ok(problem)
    }
}

/// Where a job begins.
#[derive(Serialize, Deserialize)]
pub(super) enum Origin {
    /// At the initial conditions of its case.
    Formulas,
    /// At the checkpoint of another folder.
    OtherRun(Box<Source>),
    /// At the checkpoint of its own folder.
    Checkpoint,
    /// Nowhere: its checkpoint, after this step, is at `time.end`.
    Finished(u64),
}

/// The input, as rank 0 has read it.
struct Input {
    problem: Problem,
    geometry: Geometry,
    summary: Summary,
}

/// Reads a case and its files, and prints their summary for a job of this many ranks, which
/// `goes_on` from a checkpoint or starts at t = 0.
fn examine(path: &Path, overrides: &[String], ranks: usize, goes_on: bool) -> Result<Input> {
    let mut case = CaseFile::load(path, overrides)?;
    say(format!("turbidity {}: {}", env!("CARGO_PKG_VERSION"), path.display()));
    let place = |error: Error| error.within(path.display());
    let geometry = Geometry::new(&case).map_err(place)?;
    if case.is_si()
        && let Some(units) = &mut case.units
    {
        units.length = Some(geometry.length);
    }
    case.bathymetry.iter_mut().for_each(|table| table.z_side = geometry.z_side);
    let mut problem = Problem::new(case, geometry.length);
    problem.physics.relief = geometry.relief.clone().map(Arc::new);
    problem.physics.open_edges = geometry.open_edges.clone();
    problem.physics.law_edges = geometry.law_edges.clone();
    let speed =
        problem.try_initial(&geometry.mesh, &geometry.walls, geometry.length).map_err(place)?;
    problem.read_hydrographs(&geometry).map_err(place)?;
    let inlets = problem.inlets(&geometry, goes_on).map_err(place)?;
    let summary = Summary::new(&problem, &geometry, ranks, speed, inlets).map_err(place)?;

    summary.print(&problem, &geometry);
    problem.case.warn();
    problem.warn_of_fine_grains();
    if !goes_on {
        problem.case.warn_if_uniform(None, geometry.relief.is_some());
    }
    Ok(Input { problem, geometry, summary })
}

/// Validates a case, and prints its sizes, memory and step limits. Needs neither MPI nor PETSc.
pub fn check(path: &Path, overrides: &[String], ranks: usize) -> Result<()> {
    examine(path, overrides, ranks, false)?;
    say("the case is valid");
    Ok(())
}

/// Collective. Returns the plan, this rank's part, and on rank 0 the claim on the folder.
pub(super) fn distribute(
    world: World,
    job: &Job,
    from: Option<&Path>,
) -> Result<(Plan, Part, Option<Folder>)> {
    let prepared = world.on_root(|| {
        // One command serves every attempt: `--from` applies only while there is no checkpoint.
        let is_resumed = job.mode == Mode::Resume && job.folder.join(folder::CHECKPOINT).exists();
        let Input { problem, geometry, summary } =
            examine(&job.case, &job.overrides, world.size, is_resumed || from.is_some())?;
        let source = from.filter(|_| !is_resumed).map(|from| {
            let source = Source::examine(from, &job.folder, &problem, &geometry);
            source.map_err(|error| error.within(format!("--from {}", from.display())))
        });
        let source = source.transpose()?;
        let claim = Folder::claim(&job.folder, job.mode)?;
        let resumed = match job.mode {
            Mode::Resume => resume(&job.folder, &problem, geometry.checksum),
            _ => Ok(None),
        };
        let resumed = resumed.map_err(|error| error.within(job.case.display()))?;
        let plan = Plan {
            case: problem.case.to_toml()?,
            folder: std::path::absolute(&job.folder).map_err(Error::writing(&job.folder))?,
            length: geometry.length,
            checksum: geometry.checksum,
            probes: geometry.probes.clone(),
            spots: geometry.spots.clone(),
            relief: geometry.relief.clone(),
            open_edges: problem.physics.open_edges,
            law_edges: problem.physics.law_edges,
            hydrographs: problem.hydrographs,
            method: summary.method,
            limits: summary.limits,
            origin: resumed.or(source.map(|source| Origin::OtherRun(source.into()))).unwrap_or(Origin::Formulas),
        };
        if plan.folder.to_str().is_none() {
            refuse!("the path of the output folder is not UTF-8, which HDF5 needs; choose another with -o");
        }
        Ok((plan, (geometry, claim)))
    })?;
    let (plan, own) = prepared.unzip();
    let (geometry, claim) = own.unzip();
    let plan = world.broadcast(0, plan);

    let partition =
        (geometry.as_ref()).map(|whole| Partition::new(&whole.mesh, &whole.walls, world.size));
    let part = match world.agree(partition.transpose())? {
        Some(partition) => {
            (1..world.size).for_each(|rank| world.send(rank, &partition.part(rank)));
            partition.part(0)
        }
        None => world.receive(0),
    };
    if world.is_root() {
        let cells = Interval::of(part.counts.iter().map(|counts| counts.cells as f64));
        say(format!(
            "  ranks      {}, with {} to {} cells each",
            world.size, cells.low, cells.high
        ));
        say(format!("  output     {}", job.folder.display()));
    }
    Ok((plan, part, claim))
}

/// Where a resumed job begins, if the folder has a checkpoint and this case may go on from it.
fn resume(folder: &Path, problem: &Problem, checksum: u32) -> Result<Option<Origin>> {
    let Some(label) = Label::read(folder)? else {
        // Starting again replaces what is there, so it must be the same run.
        let stored = folder.join(folder::CASE);
        if stored.exists() {
            problem.case.check_continues(&CaseFile::load(&stored, &[])?)?;
        }
        say("  resume     no checkpoint yet; starting from the beginning");
        return Ok(None);
    };
    let place = |error: Error| error.within(folder.join(folder::CHECKPOINT).display());
    let earlier = CaseFile::parse(&label.case, &[]).map_err(place)?;
    problem.case.check_continues(&earlier)?;
    let clock = label.clock(problem.physics.step);
    let time = problem.moment(clock.time);
    let schedule = Schedule::new(problem, clock);
    if label.checksum != checksum {
        refuse!(
            "cannot resume: {} has other content now; restore it, or start again with --overwrite",
            problem.case.mesh_source()
        );
    } else if schedule.is_overdue(clock) {
        refuse!("cannot resume: time.end is before the checkpoint at t = {time}; raise it");
    }
    if !schedule.is_over(clock) {
        problem.check_records(clock.time)?;
        problem.warn_of_new_dates(&earlier);
    }
    say(format!("  resume     from step {}, t = {time}", clock.step));
    Ok(Some(if schedule.is_over(clock) {
        Origin::Finished(clock.step)
    } else {
        Origin::Checkpoint
    }))
}
