//! From the dimensionless numbers of the scheme to those of the output.

use serde::{Deserialize, Serialize};

/// What a number in the output measures. Totals are per unit width of the tank.
#[derive(Clone, Copy, Debug, PartialEq)]
#[allow(missing_docs)]
pub enum Quantity {
    Number,
    Length,
    Time,
    Velocity,
    /// Vorticity, or any other inverse time.
    Rate,
    Pressure,
    Energy,
    Enstrophy,
    Circulation,
    Area,
    /// The concentration of particles.
    Concentration,
    /// The mass of a class in the domain or the bed.
    Mass(usize),
    /// The mass of a class per unit time.
    MassRate(usize),
    /// The mass of a class per unit length of bed.
    Deposit(usize),
    /// The mass of a class per unit length of bed and unit time.
    Flux(usize),
}

/// What the scheme's units are in SI. For dimensionless output, all are 1.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Units {
    /// Whether these are SI units.
    pub is_si: bool,
    /// L, in m.
    pub length: f64,
    /// u_b, in m/s.
    pub velocity: f64,
    /// The fluid's density, in kg/m³.
    pub density: f64,
    /// The volume fraction that a concentration of 1 stands for.
    pub volume_fraction: f64,
    /// The density of each class's grains, in kg/m³.
    pub grain_densities: Vec<f64>,
}

impl Units {
    /// The units that change nothing.
    pub fn dimensionless(classes: usize) -> Self {
        Self {
            is_si: false,
            length: 1.0,
            velocity: 1.0,
            density: 1.0,
            volume_fraction: 1.0,
            grain_densities: vec![1.0; classes],
        }
    }

    fn of(&self, quantity: Quantity) -> (f64, &'static str) {
        let (l, u) = (self.length, self.velocity);
        // A total over no classes at all is zero, whatever its unit.
        let load =
            |class: usize| self.volume_fraction * self.grain_densities.get(class).unwrap_or(&1.0);
        match quantity {
            Quantity::Number => (1.0, "1"),
            Quantity::Length => (l, "m"),
            Quantity::Time => (l / u, "s"),
            Quantity::Velocity => (u, "m/s"),
            Quantity::Rate => (u / l, "1/s"),
            Quantity::Pressure => (self.density * u * u, "Pa"),
            Quantity::Energy => (self.density * u * u * l * l, "J/m"),
            Quantity::Enstrophy => (u * u, "m^2/s^2"),
            Quantity::Circulation => (u * l, "m^2/s"),
            Quantity::Area => (l * l, "m^2"),
            Quantity::Concentration => (self.volume_fraction, "m^3/m^3"),
            Quantity::Mass(class) => (load(class) * l * l, "kg/m"),
            Quantity::MassRate(class) => (load(class) * l * u, "kg/(m s)"),
            Quantity::Deposit(class) => (load(class) * l, "kg/m^2"),
            Quantity::Flux(class) => (load(class) * u, "kg/(m^2 s)"),
        }
    }

    /// What to multiply a dimensionless value by.
    pub fn factor(&self, quantity: Quantity) -> f64 {
        self.of(quantity).0
    }

    /// A dimensionless time in these units, without the noise of rounding.
    pub(crate) fn time(&self, time: f64) -> f64 {
        let time = time * self.factor(Quantity::Time);
        crate::text::rounded(time, 14).parse().unwrap_or(time)
    }

    /// The name of the unit.
    pub fn label(&self, quantity: Quantity) -> &'static str {
        if self.is_si { self.of(quantity).1 } else { "dimensionless" }
    }
}
