//! The formulas of a case, as functions of the scheme's dimensionless position and time.

use super::expression::Expression;
use super::problem::Problem;
use super::units::Quantity;
use crate::error::refuse;
use crate::fem::Formula;
use crate::integrator::{Conditions, Force, Stirring};
use crate::physics::{Inflow, OpenSides, Outflow};
use crate::text;

/// For a formula that may take any sign.
const ANY: f64 = f64::NEG_INFINITY;

impl Problem {
    /// The formula under `key`, times `factor`. It fails where it is below `least`. It takes points of the
    /// reference mesh, and has its value where they truly are.
    pub(super) fn formula(
        &self,
        key: String,
        expression: &Expression,
        factor: f64,
        least: f64,
    ) -> Formula<'static> {
        let (length, duration) = (self.scales.length, self.duration());
        let relief = self.physics.relief.clone().filter(|_| expression.uses(1));
        let (uses_z, uses_t) = (expression.uses(2) || relief.is_some(), expression.uses(3));
        let expression = expression.clone();
        let place = move |[x, y, z, t]: [f64; 4]| {
            let rest = [(uses_z, "z", z), (uses_t, "t", t)].into_iter().filter(|more| more.0);
            let rest =
                rest.map(|(_, name, value)| format!(", {name} = {}", text::rounded(value, 7)));
            text::point([x, y]) + &rest.collect::<String>()
        };
        let at = Box::new(move |point: [f64; 2], z: f64, t: f64| {
            let [x, y] = relief.as_ref().map_or(point, |relief| relief.lift(point, z));
            let at = [x * length, y * length, z * length, t * duration];
            match expression.evaluate_at(at) {
                value if value < least && value.is_finite() => {
                    refuse!(
                        "{key}: is negative at {}; keep it at 0 or above with max(0, …)",
                        place(at)
                    )
                }
                value if value.abs() <= 1e12 => Ok(factor * value),
                value => refuse!(
                    "{key}: is {value:e} at {}; it must be finite, and below 1e12, on the whole mesh",
                    place(at)
                ),
            }
        });
        // A formula in z is projected on every plane, which would be most of the set-up.
        let tolerance = if uses_z { self.case.tolerance() } else { 0.0 };
        Formula { at, uses_z, uses_t, tolerance }
    }

    /// A component of a velocity.
    pub(super) fn speed(&self, key: String, expression: &Expression) -> Formula<'static> {
        self.formula(key, expression, 1.0 / self.scales.velocity, ANY)
    }

    /// What the scheme's concentration of a species is where its formula is 1.
    pub(super) fn share(&self, species: usize) -> f64 {
        let fraction = self.case.particles.get(species).and_then(|class| class.volume_fraction);
        fraction.map_or(1.0, |fraction| fraction / self.scales.volume_fraction)
    }

    /// The formulas of the initial state.
    pub(crate) fn conditions(&self) -> Conditions<'static> {
        let (case, scales) = (&self.case, &self.scales);
        let velocity = [0, 1, 2].map(|axis| {
            let (key, formula) = match axis {
                2 => {
                    ("span.initial_velocity".into(), case.span.as_ref()?.initial_velocity.as_ref()?)
                }
                _ => (
                    format!("fluid.initial_velocity[{axis}]"),
                    &case.fluid.initial_velocity.as_ref()?[axis],
                ),
            };
            Some(self.speed(key, formula))
        });
        let concentrations = (case.initial_formulas().enumerate())
            .map(|(index, (key, formula))| self.formula(key, formula, self.share(index), ANY));
        let beds = case.particles.iter().enumerate().map(|(index, class)| {
            let key = case.entry_key(index) + ".initial_bed";
            let unit = scales.factor(Quantity::Deposit(index));
            Some(self.formula(key, class.initial_bed.as_ref()?, 1.0 / unit, 0.0))
        });
        let stirring = case.stirring.as_ref().map(|table| Stirring {
            speed: self.formula("stirring.speed".into(), &table.speed, 1.0 / scales.velocity, 0.0),
            length: table.length.map(|length| length / scales.length),
            seed: table.seed as u64,
            periodic: case.periodic(),
        });
        let forces = case.fluid.force.iter().flatten().enumerate().map(|(axis, part)| Force {
            formula: self.formula(
                format!("fluid.force[{axis}]"),
                part,
                self.duration() / scales.velocity,
                ANY,
            ),
            is_uniform: (0..3).all(|axis| !part.uses(axis)),
            axis,
        });
        let roughness = case.boundary.iter().map(|(name, wall)| {
            Some(self.formula(
                format!("boundary.{name}.roughness"),
                wall.roughness.as_ref()?,
                1.0 / scales.length,
                0.0,
            ))
        });
        Conditions {
            forces: forces.collect(),
            roughness: roughness.collect(),
            velocity,
            concentrations: concentrations.collect(),
            beds: beds.collect(),
            stirring,
        }
    }

    /// An inflow, as its formulas and any hydrograph give it.
    pub(super) fn inflow(&self, index: usize) -> Inflow<'_> {
        let table = &self.case.inflow[index];
        let velocity = [0, 1, 2].map(|axis| {
            Some(self.speed(format!("inflow[{index}].velocity[{axis}]"), table.velocity.get(axis)?))
        });
        let concentrations = self.case.species_names().enumerate().map(|(species, name)| {
            let least = if species < self.case.particles.len() { -1e-9 } else { ANY };
            let key = format!("inflow[{index}].concentration.{name}");
            Some(self.formula(key, table.concentration.get(name)?, self.share(species), least))
        });
        let has_formula_in_time = table
            .velocity
            .iter()
            .chain(table.concentration.values())
            .any(|formula| formula.uses(3));
        let inflow = Inflow {
            velocity,
            concentrations: concentrations.collect(),
            corners: Vec::new(),
            has_formula_in_time,
        };
        match self.hydrographs.get(index).and_then(Option::as_ref) {
            Some(hydrograph) => hydrograph.drive(inflow, |species| self.share(species)),
            None => inflow,
        }
    }

    /// The open sides, in the scheme's units.
    pub fn sides(&self) -> OpenSides<'_> {
        let outflows = self.case.outflow.iter().enumerate().map(|(index, table)| {
            let fields = self.case.species_names().zip(self.case.initial_formulas()).enumerate();
            let ambient = fields.map(|(species, (name, initial))| {
                let given = table
                    .ambient
                    .get(name)
                    .map(|own| (format!("outflow[{index}].ambient.{name}"), own));
                let (key, formula) = given.unwrap_or(initial);
                self.formula(key, formula, self.share(species), ANY)
            });
            Outflow { ambient: ambient.collect() }
        });
        OpenSides {
            inflows: (0..self.case.inflow.len()).map(|index| self.inflow(index)).collect(),
            outflows: outflows.collect(),
            duration: self.duration(),
            discharge: self.scales.factor(Quantity::Circulation),
        }
    }
}
