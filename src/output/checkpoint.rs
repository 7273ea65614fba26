//! The checkpoint: each field's coefficients cell by cell, so that any number of ranks can read it.

use std::path::Path;

use super::hdf5_file::{SharedFile, read_block};
use super::{Context, FORMAT_VERSION, folder};
use crate::case::Case;
use crate::error::{Error, Result, refuse};
use crate::fem::{Domain, Space};
use crate::parallel::RowMap;
use crate::scheme::{Scheme, State};

/// What a checkpoint says of the run that wrote it.
pub struct Header {
    /// The step it was written after.
    pub step: u64,
    /// The case.
    pub case: Case,
    /// The checksum of the files that the mesh came from.
    pub checksum: u32,
}

fn damaged(path: &Path) -> impl Fn(hdf5::Error) -> Error {
    move |cause| {
        let path = path.display();
        Error::Input(format!(
            "{path} is damaged ({cause}); restore it, or start again with --overwrite"
        ))
    }
}

impl Header {
    /// Reads the header of a folder's checkpoint, if it has one. Not collective.
    pub fn read(folder: &Path) -> Result<Option<Self>> {
        let path = folder.join(folder::CHECKPOINT);
        if !path.exists() {
            return Ok(None);
        }
        let file = hdf5::File::open(&path).map_err(damaged(&path))?;
        let number =
            |name| file.attr(name).and_then(|a| a.read_scalar::<u64>()).map_err(damaged(&path));
        let version = number("format_version")?;
        if version != FORMAT_VERSION {
            refuse!(
                "{} has format version {version}, and this release reads {FORMAT_VERSION}; upgrade it",
                path.display()
            );
        }
        let text =
            file.dataset("case").and_then(|case| case.read_raw::<u8>()).map_err(damaged(&path))?;
        Ok(Some(Self {
            step: number("step")?,
            checksum: number("mesh_checksum")? as u32,
            case: Case::parse(&String::from_utf8_lossy(&text), &[])
                .map_err(|e| e.within(path.display()))?,
        }))
    }
}

/// One array of the state: its dataset, and its space unless it lies along the bed.
struct Array<'a> {
    name: String,
    space: Option<&'a Space>,
    rows: &'a RowMap,
    width: usize,
}

/// The arrays, in the order of the fields of [`State`].
fn arrays<'a>(context: &'a Context, domain: &'a Domain) -> Vec<Array<'a>> {
    let on_cells = |name: String, space| Array {
        name,
        space: Some(space),
        rows: &context.cells,
        width: domain.functions(),
    };
    let physics = &context.model.physics;
    let mut arrays = vec![
        on_cells("velocity".into(), &domain.flow),
        on_cells("vorticity".into(), &domain.scalars),
    ];
    for stem in ["concentration", "exposure"] {
        arrays.extend(
            (0..physics.species.len())
                .map(|index| on_cells(format!("{stem}_{index}"), &domain.scalars)),
        );
    }
    arrays.extend((0..physics.classes()).map(|class| Array {
        name: format!("eroded_{class}"),
        space: None,
        rows: &context.bed_edges,
        width: domain.reference.edge_rule.len(),
    }));
    arrays
}

/// A checksum of a block, whose sum over the ranks does not depend on their number.
fn checksum(array: &Array, block: &[f64]) -> f64 {
    let rows = array.rows.block().zip(block.chunks(array.width));
    rows.map(|(index, row)| {
        let mut hasher = crc32fast::Hasher::new_with_initial(index as u32);
        row.iter().for_each(|value| hasher.update(&value.to_le_bytes()));
        // 26 bits keep the sum over the largest mesh exact.
        f64::from(hasher.finalize() >> 6)
    })
    .sum()
}

/// Collective. Replaces the checkpoint, unless the state is not finite .
pub(super) fn write(context: &Context, scheme: &Scheme, mesh_checksum: u32) -> Result<()> {
    let (world, domain, state) = (context.world, scheme.domain, &scheme.state);
    let fields = [&state.flow, &state.vorticity].into_iter();
    let fields = fields.chain(&state.concentrations).chain(&state.exposures).chain(&state.eroded);
    let is_broken = fields.clone().flatten().any(|value| !value.is_finite());
    if world.max([f64::from(is_broken)]) != [0.0] {
        return Err(Error::Unstable("the run blew up: the solution is no longer finite".into()));
    }

    let (arrays, case) = (arrays(context, domain), context.model.case.to_toml()?);
    let values: usize = arrays.iter().map(|array| array.rows.total() * array.width).sum();
    let file = SharedFile::create(context, folder::CHECKPOINT, values + case.len())?;
    file.set_attribute("step", state.step)?;
    file.set_attribute("time", context.model.output_time(state.step))?;
    file.set_attribute("mesh_checksum", u64::from(mesh_checksum))?;
    for (name, value) in state.ledger.clone().entries() {
        file.set_attribute(name, *value)?;
    }
    file.write_text("case", &case)?;
    for (array, field) in arrays.iter().zip(fields) {
        let rows: Vec<f64> = match array.space {
            Some(space) => (0..domain.part.cells.len())
                .flat_map(|cell| space.coefficients(cell, field).take(array.width))
                .collect(),
            None => field.clone(),
        };
        let block = array.rows.to_block(&rows, array.width);
        file.set_attribute(
            &format!("checksum_{}", array.name),
            world.sum([checksum(array, &block)])[0],
        )?;
        file.write_block(
            &array.name,
            [array.rows.total(), array.width],
            array.rows.block().start,
            block,
            "",
        )?;
    }
    file.finish()
}

/// Collective. Fills in the state, checking each array against its checksum.
pub(super) fn read(context: &Context, domain: &Domain, state: &mut State) -> Result<()> {
    let (world, path) = (context.world, context.folder.join(folder::CHECKPOINT));
    let file = world.agree(hdf5::File::open(&path).map_err(damaged(&path)))?;
    let number = |name: &str| {
        world.agree(file.attr(name).and_then(|a| a.read_scalar::<f64>()).map_err(damaged(&path)))
    };
    let fields = [&mut state.flow, &mut state.vorticity].into_iter();
    let fields = fields
        .chain(&mut state.concentrations)
        .chain(&mut state.exposures)
        .chain(&mut state.eroded);
    for (array, field) in arrays(context, domain).iter().zip(fields) {
        let block = read_block(&file, &array.name, array.rows, array.width);
        let block = world.agree(block.map_err(damaged(&path)))?;
        if world.sum([checksum(array, &block)]) != [number(&format!("checksum_{}", array.name))?] {
            return Err(damaged(&path)(format!("`{}` fails its checksum", array.name).into()));
        }
        let rows = array.rows.to_rows(&block, array.width);
        let Some(space) = array.space else {
            *field = rows;
            continue;
        };
        // Every ghost belongs to one of this rank's cells, so this sets the ghosts too.
        for (cell, row) in rows.chunks(array.width).enumerate() {
            space.places(cell).zip(row).for_each(|(place, value)| field[place] = *value);
        }
    }
    state.step = number("step")? as u64;
    for (name, value) in state.ledger.entries() {
        *value = number(name)?;
    }
    Ok(())
}
