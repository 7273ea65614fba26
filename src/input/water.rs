//! The fluid of a case in SI units, and how grains settle in it.

use super::file::{CaseFile, Particles, SettlingLaw};

/// The fluid of a case in SI units.
#[derive(Clone, Copy)]
pub(super) struct Water {
    pub gravity: f64,
    pub viscosity: f64,
    pub density: f64,
}

impl Water {
    pub fn of(case: &CaseFile) -> Option<Self> {
        Some(Self {
            gravity: case.units.as_ref()?.gravity?,
            viscosity: case.fluid.viscosity?,
            density: case.fluid.density?,
        })
    }

    /// R = (ρ_p − ρ_f)/ρ_f
    pub fn excess(self, class: &Particles) -> f64 {
        class.density.unwrap_or_default() / self.density - 1.0
    }

    /// Rp = √(R g d³)/ν
    pub fn particle_reynolds(self, class: &Particles) -> f64 {
        let diameter = class.diameter.unwrap_or_default();
        (self.excess(class) * self.gravity * diameter.powi(3)).sqrt() / self.viscosity
    }

    /// Ferguson and Church (2004) for natural grains, R g d² / (18 ν + √(0.75 R g d³)); Stokes'
    /// law lacks the second term.
    pub fn settling_velocity(self, class: &Particles) -> f64 {
        let (reynolds, diameter) =
            (self.particle_reynolds(class), class.diameter.unwrap_or_default());
        let drag = match class.settling_law {
            Some(SettlingLaw::FergusonChurch) => 18.0 + 0.75_f64.sqrt() * reynolds,
            _ => 18.0,
        };
        (class.settling_velocity)
            .unwrap_or(reynolds * reynolds * self.viscosity / (diameter * drag))
    }
}
