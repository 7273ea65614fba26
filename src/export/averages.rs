//! The running means and covariances, without their periodic directions.

use super::layout::Layout;
use super::netcdf::{About, File};
use crate::error::Result;
use crate::input::Quantity;
use crate::results::{Averages, Cut};

/// Writes them, if the run has any.
pub(super) fn write(file: &mut File, layout: &Layout) -> Result<()> {
    let Layout { run, cells, units, .. } = layout;
    let Some(averages) = Averages::read(run, cells)? else { return Ok(()) };
    let about = About::new(
        "average_time",
        "first and last time of the running means",
        units.label(Quantity::Time),
    );
    file.variable::<f64>(&about, &[layout.ends], None)?.write(&[], &averages.times)?;

    let ([along_x, along_y], z) =
        (averages.merged(), layout.z.filter(|_| !averages.cells.spanwise.is_flat()));
    let dimensions: Vec<_> = [z, (!along_y).then_some(layout.y), (!along_x).then_some(layout.x)]
        .into_iter()
        .flatten()
        .collect();
    let cuts = if z.is_some() { &layout.cuts[..] } else { &[Cut::Mean] };
    let grid = averages.grid(layout.grid.axes.map(|axis| axis.count));
    for (index, statistic) in averages.statistics.iter().enumerate() {
        let about =
            About::new(&statistic.name, &statistic.words, units.label(statistic.quantity()));
        let sections = cuts.iter().enumerate().map(|(section, &cut)| {
            averages.in_boxes(
                if cells.has_relief() { layout.grid_of(section) } else { &grid },
                index,
                cut,
            )
        });
        file.variable(&about, &dimensions, Some(f64::NAN))?
            .write(&[], &sections.collect::<Result<Vec<_>>>()?.concat())?;
    }
    Ok(())
}
