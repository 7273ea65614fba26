//! `[erosion]` and `[hindered_settling]`: their keys, and their laws in the scheme's units.

use super::file::{CaseFile, ErosionLaw, WallParticles, WallVelocity};
use super::range::Range::*;
use super::range::check;
use super::units::{Quantity, Units};
use super::validate::{DERIVED, absent, required, volume_fraction};
use super::water::Water;
use crate::error::{Result, refuse};
use crate::physics::{Erosion, Hindrance, Law, Partheniades};

/// Richardson and Zaki's exponent for fine grains, and the range that any grains or flocs have.
const EXPONENT: f64 = 4.65;
const EXPONENTS: std::ops::RangeInclusive<f64> = 1.0..=12.0;

impl CaseFile {
    pub(super) fn validate_erosion(&self) -> Result<()> {
        let Some(erosion) = &self.erosion else {
            return match self.particles.iter().position(|class| class.initial_bed.is_some()) {
                Some(index) => refuse!("particles[{index}].initial_bed: needs an [erosion] table"),
                None => Ok(()),
            };
        };
        let is_mud = erosion.law == ErosionLaw::Partheniades;
        if self.is_si() {
            absent("erosion", &[("volume_fraction", erosion.volume_fraction.is_some())], DERIVED)?;
        } else if !is_mud || erosion.volume_fraction.is_some() {
            volume_fraction("erosion.volume_fraction", erosion.volume_fraction, None)?;
        }
        check("erosion.factor", erosion.factor, NotNegative)?;
        if is_mud {
            required("erosion.critical_stress", erosion.critical_stress, Positive)?;
            required("erosion.rate", erosion.rate, NotNegative)?;
        } else {
            let keys = [
                ("critical_stress", erosion.critical_stress.is_some()),
                ("rate", erosion.rate.is_some()),
            ];
            absent("erosion", &keys, "needs law = \"partheniades\"; set that, or remove this key")?;
        }
        for (index, class) in self.particles.iter().enumerate().filter(|_| !is_mud) {
            let key = |name: &str| format!("particles[{index}].{name} (for erosion)");
            check(&key("settling_velocity"), class.settling_velocity, Positive)?;
            if !self.is_si() {
                required(&key("particle_reynolds"), class.particle_reynolds, Positive)?;
            }
        }
        let is_viscous = self.fluid.grashof != Some(f64::INFINITY);
        let has_bed = self.boundary.values().any(|wall| {
            let has_stress =
                wall.velocity != WallVelocity::FreeSlip && is_viscous || wall.roughness.is_some();
            has_stress && wall.particles == WallParticles::Deposit
        });
        if self.particles.is_empty() || !has_bed {
            refuse!(
                "erosion: needs particles, a finite viscosity, and a no-slip wall that takes a deposit, or a \"wall-law\" one"
            );
        }
        Ok(())
    }

    pub(super) fn validate_hindrance(&mut self) -> Result<()> {
        let (is_si, shared) =
            (self.is_si(), self.erosion.as_ref().and_then(|erosion| erosion.volume_fraction));
        let Some(table) = &mut self.hindered_settling else { return Ok(()) };
        let exponent = *table.exponent.get_or_insert(EXPONENT);
        if self.particles.is_empty() {
            refuse!("hindered_settling: needs [[particles]]");
        } else if !EXPONENTS.contains(&exponent) {
            refuse!(
                "hindered_settling.exponent: must be from 1 to 12, not {exponent}; fine grains have {EXPONENT}"
            );
        } else if is_si {
            return absent(
                "hindered_settling",
                &[("volume_fraction", table.volume_fraction.is_some())],
                DERIVED,
            );
        }
        table.volume_fraction = table.volume_fraction.or(shared);
        if shared.is_some() && shared != table.volume_fraction {
            refuse!(
                "hindered_settling.volume_fraction: differs from erosion.volume_fraction, though both are what a concentration of 1 stands for; remove it"
            );
        }
        volume_fraction("hindered_settling.volume_fraction", table.volume_fraction, None)
    }

    /// The law of erosion, for a case with these `scales`.
    pub(super) fn erosion(&self, scales: &Units) -> Option<Erosion> {
        let (table, water) = (self.erosion.as_ref()?, Water::of(self));
        let grains = self.particles.iter().map(|class| {
            let derived = water.map(|water| water.particle_reynolds(class));
            let reynolds = derived.or(class.particle_reynolds).unwrap_or_default();
            // Rp² is in proportion to weight × d³.
            let weight = class.weight.filter(|&weight| weight > 0.0).unwrap_or(1.0);
            (reynolds, class.diameter.unwrap_or((reynolds * reynolds / weight).cbrt()).log2())
        });
        let mut erosion =
            Erosion::new(table.volume_fraction.unwrap_or(scales.volume_fraction), grains.collect());
        let rate = |class| table.rate.unwrap_or_default() / scales.factor(Quantity::Flux(class));
        erosion.factor = table.factor.unwrap_or(1.0);
        erosion.law = match table.law {
            ErosionLaw::GarciaParker => Law::GarciaParker,
            ErosionLaw::FineGrains => Law::FineGrains,
            ErosionLaw::Partheniades => Law::Mud(Partheniades {
                critical_stress: table.critical_stress.unwrap_or_default()
                    / scales.factor(Quantity::Pressure),
                rates: (0..self.particles.len()).map(rate).collect(),
            }),
        };
        Some(erosion)
    }

    /// The same for hindered settling.
    pub(super) fn hindrance(&self, scales: &Units) -> Option<Hindrance> {
        let table = self.hindered_settling.as_ref()?;
        Some(Hindrance::new(
            table.exponent?,
            table.volume_fraction.unwrap_or(scales.volume_fraction),
        ))
    }
}
