//! A time loop of a user's own: what `turbidity CASE -o FOLDER --resume` does, from public parts.

use std::path::Path;

use turbidity::case::{Case, Geometry, Model};
use turbidity::error::Result;
use turbidity::fem::Domain;
use turbidity::mesh::Partition;
use turbidity::output::{Folder, Header, Mode, Recorder, encode_csv, folder};
use turbidity::parallel::World;
use turbidity::scheme::Scheme;
use turbidity::solver::Settings;

/// Collective. Goes on from the folder's checkpoint, if it has one, to `time.end`; or breaks off
/// after step `last` as a killed job would. Then hands the scheme to `inspect`.
pub fn drive(
    world: World,
    mut case: Case,
    output: &Path,
    last: u64,
    inspect: impl FnOnce(&mut Scheme, &Model),
) -> Result<()> {
    // A `Recorder` needs an absolute path.
    let output = &std::path::absolute(output).unwrap();
    let geometry = Geometry::new(&case)?;
    if case.is_si() {
        case.units.as_mut().unwrap().length = Some(geometry.length);
    }
    let model = Model::new(&case, geometry.length);
    geometry.try_initial(&model)?;

    let _claim = world.on_root(|| Folder::claim(output, Mode::Resume))?;
    let header = Header::read(output)?;
    if let Some(header) = &header {
        case.check_continues(&header.case)?;
        assert_eq!(header.checksum, geometry.checksum);
    }

    let part = Partition::new(&geometry.mesh, &geometry.walls, world.size)?.part(world.rank);
    let domain = Domain::new(world, part, case.mesh.degree.0)?;
    let settings = Settings {
        method: case.solver.method.resolve(domain.scalars.owned, world.size),
        tolerance: case.tolerance(),
        courant: 0.1,
        options: Vec::new(),
    };
    let mut scheme = Scheme::new(&domain, &model.physics, &settings)?;
    let mut recorder = Recorder::new(output, &model, &scheme, &geometry.probes, geometry.checksum);
    match &header {
        Some(header) => {
            scheme.resume(&model.initial(), |state| recorder.restore(&domain, state))?;
            assert_eq!(scheme.state.step, header.step);
        }
        None => scheme.initialise(&model.initial(), &settings)?,
    }
    recorder.begin(&scheme, header.is_some())?;
    if header.is_none() {
        recorder.write_row(&mut scheme)?;
        recorder.write_fields(&scheme)?;
    }

    while scheme.state.step < case.steps().min(last) {
        scheme.advance()?;
        let step = scheme.state.step;
        let is_due = |interval: f64| {
            step == case.steps() || step.is_multiple_of((interval / case.time.step).round() as u64)
        };
        if is_due(case.output.diagnostics_every) {
            recorder.write_row(&mut scheme)?;
        }
        if is_due(case.output.fields_every) {
            recorder.write_fields(&scheme)?;
        }
        if is_due(case.output.checkpoint_every) {
            recorder.write_checkpoint(&scheme)?;
        }
    }
    let costs = scheme.costs().map(|(time, effort)| {
        [time.as_secs_f64().to_string(), effort.solves.to_string(), effort.iterations.to_string()]
    });
    let titles = ["seconds", "solves", "iterations"].map(String::from);
    let timing = encode_csv([titles].into_iter().chain(costs));
    world.on_root(|| folder::replace(&output.join(folder::TIMING), &timing, false))?;
    inspect(&mut scheme, &model);
    Ok(())
}
