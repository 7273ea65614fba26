//! Energies with heights measured from the lowest point of the mesh.
//!
//! The columns measure them from the origin. Where that is far away, as on a map, the energy that
//! a current releases is lost beside the weight of the sediment times that distance.

use log::warn;

use crate::element::Point;
use crate::error::Result;
use crate::input::Quantity;
use crate::mesh::Interval;
use crate::output::folder::{BED, MESH};
use crate::results::{Cells, Run, Series};

/// The columns of `diagnostics.csv` that are drawn and depend on the datum.
pub(super) const COLUMNS: [&str; 4] =
    ["potential", "background_potential", "settling_loss", "boundary_gain"];

/// The height of a run's lowest point. A folder of tables alone has it on its bed.
pub(super) fn lowest(run: &Run) -> Result<f64> {
    let points: Vec<Point> = match run.folder.join(MESH).exists() {
        true => Cells::read(run)?.corners.concat(),
        false => run.table(BED)?.map_or(Vec::new(), |bed| bed.curve("x", "y")),
    };
    let heights = Interval::of(points.into_iter().map(|point| run.height(point)));
    // Rounding leaves a floor at zero a little off it.
    Ok(if heights.low.abs() > 1e-12 * heights.length().abs() { heights.low } else { 0.0 })
}

/// For each row of a run's diagnostics, what its energies owe to the height h₀ of the lowest point.
pub(super) struct Datum {
    /// h₀ Σ w ⟨φ, 1⟩
    suspended: Vec<f64>,
    /// h₀ Σ w times the net deposit, which the settling loss counts at the height where it lands.
    deposited: Vec<f64>,
    /// h₀ Σ w times what has come in through open sides, and what has gone out.
    crossed: [Vec<f64>; 2],
}

impl Datum {
    pub fn of(run: &Run) -> Result<Self> {
        let problem = run.problem();
        let (units, rows) = (problem.output_units(), run.diagnostics.rows.len());
        let energy = lowest(run)? / units.length * units.factor(Quantity::Energy);
        let zeros = || vec![0.0; rows];
        let mut datum =
            Self { suspended: zeros(), deposited: zeros(), crossed: [zeros(), zeros()] };
        let all = run.case.species_names().zip(&problem.physics.species).enumerate();
        for (index, (name, species)) in all.filter(|_| energy != 0.0) {
            let add = |sums: &mut [f64], column: &str, quantity| {
                let masses = run.diagnostics.column(&format!("{column}_{name}"));
                for (sum, mass) in sums.iter_mut().zip(masses) {
                    *sum += energy * species.weight * mass / units.factor(quantity);
                }
            };
            if species.is_particle {
                add(&mut datum.suspended, "suspended_mass", Quantity::Mass(index));
                add(&mut datum.deposited, "deposited_mass", Quantity::Mass(index));
            } else {
                add(&mut datum.suspended, "dissolved_mass", Quantity::Area);
            }
            let quantity = if species.is_particle { Quantity::Mass(index) } else { Quantity::Area };
            for (sums, column) in datum.crossed.iter_mut().zip(["inflow_mass", "outflow_mass"]) {
                add(sums, column, quantity);
            }
        }
        Ok(datum)
    }

    /// Whether any curve differs from its column.
    pub fn is_moved(&self) -> bool {
        self.suspended.iter().any(|&energy| energy != 0.0)
    }

    /// The curve of a column, with a point for each row, as it is drawn.
    pub fn apply(&self, column: &str, mut points: Vec<Point>) -> Vec<Point> {
        for (row, point) in points.iter_mut().enumerate().filter(|_| COLUMNS.contains(&column)) {
            point[1] -= match column {
                "settling_loss" => self.deposited[row],
                "boundary_gain" => self.crossed[0][row] - self.crossed[1][row],
                _ => self.suspended[row],
            };
        }
        points
    }
}

/// A reference has no mesh, so nothing tells its datum.
pub(super) fn warn_of_reference(reference: &Series) {
    for column in COLUMNS.iter().filter(|column| reference.index(column).is_some()) {
        warn!(
            "{}: `{column}` is drawn as it stands, but that of a run with heights from its lowest point",
            reference.label
        );
    }
}
