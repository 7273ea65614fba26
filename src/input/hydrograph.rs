//! A measured record that drives an inflow: its discharge and its concentrations against time.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::corners;
use super::record::{self, Expected, Readings};
use crate::element::Point;
use crate::error::{Result, refuse};
use crate::fem::Formula;
use crate::physics::Inflow;
use crate::text;

/// Factors on the formulas of an inflow, each against the dimensionless time.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Hydrograph {
    velocity: Option<Vec<Point>>,
    species: Vec<Option<Vec<Point>>>,
    /// Whether its times count from its first row.
    pub is_dated: bool,
}

impl Hydrograph {
    /// Reads the record of an inflow with these `formulas`, which alone may have a discharge. Notes are
    /// shown under `place`. `places` has that of each species among the expected fields.
    pub(super) fn read(
        path: &Path,
        place: &str,
        (expected, places): (&Expected, &[usize]),
        (formulas, has_discharge): (&Inflow, bool),
    ) -> Result<Self> {
        let Readings { mut discharge, mut fields, table, is_dated } =
            record::parse(&text::read(path)?, expected)?;
        if discharge.is_some() && formulas.is_unsteady() {
            refuse!(
                "it sets the discharge, so the velocity is only its profile; remove `t` from that"
            );
        } else if discharge.is_some() && !has_discharge {
            refuse!(
                "its discharge scales the velocity's profile, but that carries nothing in; give it a part across the side"
            );
        }
        table.report(place);
        fields
            .iter_mut()
            .chain([&mut discharge])
            .flatten()
            .for_each(|points| corners::ease_steps(points));
        // A class without a column of its own follows that of its whole entry.
        let series = |&at: &usize| {
            fields[at].clone().or_else(|| fields[expected.fields[at].part_of?].clone())
        };
        Ok(Self { velocity: discharge, species: places.iter().map(series).collect(), is_dated })
    }

    /// The time from which it is known.
    pub(super) fn start(&self) -> f64 {
        let columns = self.species.iter().chain([&self.velocity]).flatten();
        columns.map(|points| points[0][0]).fold(f64::NEG_INFINITY, f64::max)
    }

    /// Refuses a record that does not cover these dimensionless times, whose unit is `duration`.
    pub(super) fn check_covers(&self, [start, end]: [f64; 2], duration: f64) -> Result<()> {
        for points in self.species.iter().chain([&self.velocity]).flatten() {
            let (first, last) = (points[0][0], points[points.len() - 1][0]);
            if (first - start).max(end - last) > 1e-9 * (last - first) {
                let advice = match first > end {
                    true => {
                        "plain numbers are times of the run, so subtract the first, or write dates"
                    }
                    false => "add rows, check the unit of the time, or change time.end",
                };
                let [first, last, start, end] =
                    [first, last, start, end].map(|time| text::short(time * duration));
                refuse!(
                    "it covers t = {first} to {last}, but the run goes from {start} to {end}; {advice}"
                );
            }
        }
        Ok(())
    }

    /// An inflow's formulas, times the record. A field that has a column but no formula is uniform.
    pub(super) fn drive<'a>(
        &'a self,
        inflow: Inflow<'a>,
        share: impl Fn(usize) -> f64,
    ) -> Inflow<'a> {
        let driven =
            |formula: Option<Formula<'a>>, points: &'a Option<Vec<Point>>, uniform: Option<f64>| {
                let Some(points) = points else { return formula };
                let constant = |value| Formula {
                    at: Box::new(move |_, _, _| Ok(value)),
                    uses_z: false,
                    uses_t: false,
                    tolerance: 0.0,
                };
                let Formula { at, uses_z, tolerance, .. } = formula.or(uniform.map(constant))?;
                let at = Box::new(move |point, z, time: f64| {
                    Ok(at(point, z, time)? * record::value_at(points, time))
                });
                Some(Formula { at, uses_z, uses_t: true, tolerance })
            };
        let species = inflow.concentrations.into_iter().zip(&self.species).enumerate();
        Inflow {
            velocity: inflow.velocity.map(|part| driven(part, &self.velocity, None)),
            concentrations: species
                .map(|(index, (formula, points))| driven(formula, points, Some(share(index))))
                .collect(),
            corners: corners::of(self.species.iter().chain([&self.velocity]).flatten()),
            has_formula_in_time: inflow.has_formula_in_time,
        }
    }
}
