//! The formulas of a case, as functions of the scheme's dimensionless position and time.

use super::{Expression, Model, Quantity};
use crate::error::refuse;
use crate::fem::Formula;
use crate::scheme::{Conditions, Function, Initial};
use crate::text;

/// For a formula that may take any sign.
pub(super) const ANY: f64 = f64::NEG_INFINITY;

impl<'a> Model<'a> {
    /// The formula under `key`, times `factor`. It fails where it is below `least`.
    pub(super) fn formula(
        &self,
        key: String,
        expression: &'a Expression,
        factor: f64,
        least: f64,
    ) -> Formula<'a> {
        let (length, duration) = (self.scales.length, self.duration());
        let (uses_z, uses_t) = (expression.uses(2), expression.uses(3));
        let place = move |[x, y, z, t]: [f64; 4]| {
            let rest = [(uses_z, "z", z), (uses_t, "t", t)].into_iter().filter(|more| more.0);
            let rest =
                rest.map(|(_, name, value)| format!(", {name} = {}", text::rounded(value, 7)));
            text::point([x, y]) + &rest.collect::<String>()
        };
        let at = Box::new(move |[x, y]: [f64; 2], z: f64, t: f64| {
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
        Formula { at, uses_z, uses_t }
    }

    /// A component of a velocity.
    pub(super) fn speed(&self, key: String, expression: &'a Expression) -> Formula<'a> {
        self.formula(key, expression, 1.0 / self.scales.velocity, ANY)
    }

    /// What the scheme's concentration of a species is where its formula is 1.
    pub(super) fn share(&self, species: usize) -> f64 {
        let fraction = self.case.particles.get(species).and_then(|class| class.volume_fraction);
        fraction.map_or(1.0, |fraction| fraction / self.scales.volume_fraction)
    }

    /// The formulas of the initial state.
    pub(crate) fn conditions(&self) -> Conditions<'a> {
        let (case, scales) = (self.case, &self.scales);
        let velocity = [0, 1, 2].map(|axis| {
            let (key, parts) =
                (format!("fluid.initial_velocity[{axis}]"), &case.fluid.initial_velocity);
            Some(self.speed(key, parts.as_ref()?.get(axis)?))
        });
        let concentrations = (case.initial_formulas().enumerate())
            .map(|(index, (key, formula))| self.formula(key, formula, self.share(index), ANY));
        let beds = case.particles.iter().enumerate().map(|(index, class)| {
            let key = format!("particles[{index}].initial_bed");
            let unit = scales.factor(Quantity::Deposit(index));
            Some(self.formula(key, class.initial_bed.as_ref()?, 1.0 / unit, 0.0))
        });
        Conditions { velocity, concentrations: concentrations.collect(), beds: beds.collect() }
    }

    /// The initial conditions.
    pub fn initial(&self) -> Initial<'a> {
        let Conditions { velocity: [x, y, _], concentrations, beds } = self.conditions();
        let flat = |formula: Formula<'a>| -> Function<'a> {
            Box::new(move |point| (formula.at)(point, 0.0, 0.0))
        };
        Initial {
            velocity: x.zip(y).map(|(x, y)| [flat(x), flat(y)]),
            concentrations: concentrations.into_iter().map(flat).collect(),
            beds: beds.into_iter().map(|bed| bed.map(flat)).collect(),
        }
    }
}

impl super::Case {
    /// The key and the formula of each species' initial concentration.
    pub(super) fn initial_formulas(&self) -> impl Iterator<Item = (String, &Expression)> {
        let particles = self.particles.iter().map(|class| &class.initial).enumerate();
        let dissolved = self.dissolved.iter().map(|field| &field.initial).enumerate();
        (particles.map(|(index, formula)| (format!("particles[{index}].initial"), formula))).chain(
            dissolved.map(|(index, formula)| (format!("dissolved[{index}].initial"), formula)),
        )
    }
}
