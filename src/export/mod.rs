//! `turbidity export`: a finished or running job as one NetCDF file, or its bed as an ESRI grid. `docs/analysis.md` lists
//! its variables.

mod averages;
mod esri;
mod fields;
mod history;
mod layers;
mod layout;
mod netcdf;
mod progress;
mod target;

use std::path::PathBuf;

use log::warn;

use crate::error::{Result, refuse};
use crate::output::folder;
use crate::results::{Cells, Run, Snapshot, nearest};
use crate::text;
use fields::Fields;
use layers::Layers;
use layout::{Layout, Size};
use progress::Progress;
use target::Target;

/// This stands in place of `Conventions`. CF wants `time` to count from a date, which a run lacks,
/// and a made-up one would turn the times into dates in xarray.
const COMMENT: &str = "Units, standard names and cell methods are spelled as in CF, but times count \
                       from the start of the run and have no date. \
                       In xarray write run[\"load\"], since run.load is a method.";

/// What to export.
#[derive(clap::Args)]
pub(crate) struct Request {
    /// An output folder
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// The file to write; one that ends in .asc gets a map of the deposit, as an ESRI grid [default: export.nc, in DIR]
    #[arg(short, long, value_name = "FILE.nc")]
    output: Option<PathBuf>,
    /// Take the fields from the snapshot nearest to this time [default: from all]
    #[arg(long, value_name = "T", value_delimiter = ',')]
    time: Vec<f64>,
    /// The fields to write, such as concentration,velocity [default: all]
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    fields: Vec<String>,
    /// The number of boxes along x and y, and of planes along z [default: as fine as the run]
    #[arg(long, value_name = "NX,NY[,NZ]", value_delimiter = ',')]
    grid: Vec<usize>,
    /// In three dimensions, write only the mean over z
    #[arg(long)]
    span_mean: bool,
    /// The side of an ESRI grid's cells [default: as fine as the run]
    #[arg(long, value_name = "SIZE", allow_negative_numbers = true)]
    cell_size: Option<f64>,
    /// Replace an earlier export
    #[arg(long)]
    overwrite: bool,
}

/// The snapshots nearest to some times, in order and each once; all of them for no times.
fn choose<'a>(run: &Run, all: &'a [Snapshot], times: &[f64]) -> Result<Vec<&'a Snapshot>> {
    if all.is_empty() {
        refuse!("{} has no snapshots to export", run.folder.display());
    } else if times.iter().any(|time| !time.is_finite()) {
        refuse!("--time must be a finite number");
    }
    let mut wanted = Vec::new();
    for &time in times {
        let found = nearest(all, time);
        if (found.time - time).abs() > 1e-6 * time.abs() {
            let [time, found] = [time, found.time].map(|time| run.moment(time));
            warn!("there is no snapshot at {time}; the nearest is at {found}");
        }
        wanted.push(&found.file);
    }
    Ok(all.iter().filter(|own| times.is_empty() || wanted.contains(&&own.file)).collect())
}

/// Writes the file, and returns its path.
pub(crate) fn write(request: &Request) -> Result<PathBuf> {
    let run = Run::open(&request.folder, None)?;
    let all = run.snapshots()?;
    let snapshots = choose(&run, &all, &request.time)?;
    let cells = Cells::read(&run)?;
    if let Some(path) = request.output.clone().filter(|path| target::is_grid(path)) {
        if request.time.len() > 1
            || request.fields.len() > 1
            || !request.grid.is_empty()
            || request.span_mean
        {
            refuse!(
                "an ESRI grid takes one --time, one of --fields, and --cell-size in place of --grid and --span-mean"
            );
        }
        let name = request.fields.first().map_or("deposit", String::as_str);
        let map = esri::Map::new(
            (&run, &cells, snapshots[snapshots.len() - 1]),
            name,
            request.cell_size,
        )?;
        return map.write(path, request.overwrite);
    } else if request.cell_size.is_some() {
        refuse!("--cell-size is for an ESRI grid; give -o a name that ends in .asc, or use --grid");
    }
    let size = Size::choose(&cells, &request.grid, request.span_mean)?;
    let sources = fields::sources(&run, &request.fields)?;

    let scalars: usize = sources.iter().map(|source| source.parts.len()).sum();
    let bytes = 4.0 * size.values() as f64 * (scalars * snapshots.len()) as f64;
    let path = request.output.clone().unwrap_or(request.folder.join("export.nc"));
    let target = Target::claim(path, request.overwrite, bytes)?;
    let attributes = [
        ("comment", COMMENT),
        ("title", &format!("The run {}", run.label())),
        ("source", &format!("{} {}", target::SOURCE, env!("CARGO_PKG_VERSION"))),
        ("case", &text::read(&run.folder.join(folder::CASE))?),
    ];
    let mut progress = Progress::new(&target.path, size, snapshots.len(), sources.len(), bytes);
    let mut file = netcdf::File::create(&target.partial, &target.path, &attributes)?;

    let layout = Layout::write(&mut file, &run, &cells, size, &snapshots)?;
    let histories = history::Times::write(&mut file, &run, &all)?;
    // These go first and so keep their names, even beside a class that is called `min`.
    histories.write_diagnostics(&mut file, &run)?;
    let layers = Layers::define(&mut file, &layout)?;
    let fields = Fields::define(&mut file, &layout, sources)?;
    histories.write_bed(&mut file, &layout, &all)?;
    averages::write(&mut file, &layout)?;
    for (index, snapshot) in snapshots.iter().enumerate() {
        layers.iter().try_for_each(|layers| layers.write(index, snapshot))?;
        fields.write(index, snapshot, || progress.advance(&run.moment(snapshot.time)))?;
    }
    drop((layers, fields));
    file.finish()?;
    target.publish()
}
