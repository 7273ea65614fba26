//! What rank 0 does alone: read and check the input, claim the folder, and deal out the mesh.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::summary::{Limits, Summary};
use super::{Job, say};
use crate::case::{Case, Geometry, Location, Model};
use crate::error::{Error, Result, refuse};
use crate::mesh::{Part, Partition, Span};
use crate::output::{Folder, Header, Mode, folder};
use crate::parallel::World;
use crate::solver::Method;
use crate::text;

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
    pub method: Method,
    pub limits: Limits,
    pub has_options: bool,
    /// The step of the checkpoint to go on from.
    pub resume_from: Option<u64>,
}

/// Reads a case and its mesh, and prints their summary for a job of this many ranks.
fn examine(path: &Path, overrides: &[String], ranks: usize) -> Result<(Case, Geometry, Summary)> {
    let mut case = Case::load(path, overrides)?;
    let place = |error: Error| error.within(path.display());
    let geometry = Geometry::new(&case).map_err(place)?;
    if case.is_si()
        && let Some(units) = &mut case.units
    {
        units.length = Some(geometry.length);
    }
    let model = Model::new(&case, geometry.length);
    let speed = geometry.try_initial(&model).map_err(place)?;
    let summary = Summary::new(&model, &geometry, ranks, speed);
    say(format!("turbidity {}: {}", env!("CARGO_PKG_VERSION"), path.display()));
    summary.print(&model, &geometry);
    case.warn();
    Ok((case, geometry, summary))
}

/// Validates a case, and prints its sizes, memory and step limits. Needs neither MPI nor PETSc.
pub fn check(path: &Path, overrides: &[String], ranks: usize) -> Result<()> {
    examine(path, overrides, ranks)?;
    say("the case is valid");
    Ok(())
}

/// Collective. Returns the plan, this rank's part, and on rank 0 the claim on the folder.
pub(super) fn distribute(world: World, job: &Job) -> Result<(Plan, Part, Option<Folder>)> {
    let prepared = world.on_root(|| {
        let (case, geometry, summary) = examine(&job.case, &job.overrides, world.size)?;
        let claim = Folder::claim(&job.folder, job.mode)?;
        let plan = Plan {
            case: case.to_toml()?,
            folder: std::path::absolute(&job.folder).map_err(Error::writing(&job.folder))?,
            length: geometry.length,
            checksum: geometry.checksum,
            probes: geometry.probes.clone(),
            method: summary.method,
            limits: summary.limits,
            has_options: !job.petsc_options.is_empty(),
            resume_from: match job.mode {
                Mode::Resume => resume_step(job, &case, geometry.checksum)?,
                _ => None,
            },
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
        let cells = Span::of(part.counts.iter().map(|counts| counts.cells as f64));
        say(format!(
            "  ranks      {}, with {} to {} cells each",
            world.size, cells.low, cells.high
        ));
        say(format!("  output     {}", job.folder.display()));
    }
    Ok((plan, part, claim))
}

/// The step of the checkpoint, if there is one and this case may go on from it.
fn resume_step(job: &Job, case: &Case, checksum: u32) -> Result<Option<u64>> {
    let place = |error: Error| error.within(job.case.display());
    let Some(header) = Header::read(&job.folder)? else {
        // Starting again replaces what is there, so it must be the same run.
        let stored = job.folder.join(folder::CASE);
        if stored.exists() {
            case.check_continues(&Case::load(&stored, &[])?).map_err(place)?;
        }
        say("  resume     no checkpoint yet; starting from the beginning");
        return Ok(None);
    };
    case.check_continues(&header.case).map_err(place)?;
    let time = text::rounded(header.step as f64 * case.time.step, 10);
    if header.checksum != checksum {
        let key = if case.mesh.file.is_some() { "mesh.file" } else { "mesh.bed_file" };
        refuse!(
            "{}: cannot resume: {key} has other content now; restore it, or start again with --overwrite",
            job.case.display()
        );
    } else if header.step > case.steps() {
        refuse!(
            "{}: cannot resume: time.end is before the checkpoint at t = {time}; raise it",
            job.case.display()
        );
    }
    say(format!("  resume     from step {}, t = {time}", header.step));
    Ok(Some(header.step))
}
