//! The load and the layer averages along x.

use super::layout::Layout;
use super::netcdf::{About, File, Variable};
use crate::error::Result;
use crate::input::Quantity::{self, Length, Number, Velocity};
use crate::results::{Current, Cut, Layer, Snapshot, Vertical};

/// A name, a description, what it measures unless that is the current's own field, and its value.
type Average = (&'static str, &'static str, Option<Quantity>, fn(&Layer) -> f64);

const AVERAGES: [Average; 6] = [
    ("layer_thickness", "Ellison and Turner's thickness", Some(Length), |layer| layer.thickness),
    ("layer_velocity", "Ellison and Turner's velocity", Some(Velocity), |layer| layer.velocity),
    ("layer_concentration", "flux-weighted concentration", None, |layer| layer.concentration),
    ("layer_top", "y at which the layer's integrals end", Some(Length), |layer| layer.top),
    ("richardson_number", "bulk Richardson number", Some(Number), |layer| layer.richardson),
    ("froude_number", "densimetric Froude number", Some(Number), |layer| layer.froude()),
];

/// The variables along x.
pub(super) struct Layers<'a> {
    layout: &'a Layout<'a>,
    current: Current,
    verticals: Vec<Vertical>,
    load: Variable,
    averages: Vec<Variable>,
}

impl<'a> Layers<'a> {
    /// `None` if the run has no current.
    pub fn define(file: &mut File, layout: &'a Layout) -> Result<Option<Self>> {
        let Layout { run, cells, units, grid, time, x, .. } = layout;
        let verticals: Vec<_> = grid.axes[0].centres().map(|x| Vertical::new(cells, x)).collect();
        let Some(current) = Current::of(run) else { return Ok(None) };
        let mut define = |about: About| {
            file.variable(
                &about.with("comment", layout.remark(false)),
                &[*time, *x],
                Some(f64::NAN),
            )
        };
        let words = format!("integral of {} over y", current.field.name);
        let load = About::new("load", &words, units.label(Length)).with("cell_methods", "x: mean");
        let load = define(load)?;
        let averages = AVERAGES.iter().map(|(name, words, quantity, _)| {
            define(About::new(name, words, units.label(quantity.unwrap_or(current.field.quantity))))
        });
        let averages = averages.collect::<Result<_>>()?;
        Ok(Some(Self { layout, current, verticals, load, averages }))
    }

    /// Writes the time of this index.
    pub fn write(&self, time: usize, snapshot: &Snapshot) -> Result<()> {
        let Layout { run, cells, grid, .. } = self.layout;
        let mean =
            |dataset| cells.field(run, snapshot, dataset).map(|all| all.section(0, Cut::Mean));
        let (velocity, concentration) = (mean("velocity")?, mean(&self.current.field.dataset)?);
        let gravity = cells.sum(run, snapshot, &self.current.gravity)?.section(0, Cut::Mean);
        self.load.write(&[time], &grid.depth_integrals(&concentration))?;

        let layer = |vertical| Layer::find(vertical, &velocity, &concentration, &gravity);
        let layers: Vec<Option<Layer>> = self.verticals.iter().map(layer).collect();
        for (variable, (.., value)) in self.averages.iter().zip(AVERAGES) {
            let values = layers.iter().map(|layer| layer.as_ref().map_or(f64::NAN, value));
            variable.write(&[time], &values.collect::<Vec<_>>())?;
        }
        Ok(())
    }
}
