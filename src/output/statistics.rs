//! The running means and covariances that a case has.

use super::snapshot::{self, Kind};
use crate::fem::Basis;
use crate::input::{CaseFile, Quantity};

/// A mean, or a covariance.
pub(crate) struct Statistic {
    /// Its name for users, and in HDF5.
    pub name: String,
    pub dataset: String,
    pub words: String,
    /// For a covariance, the places of the two means among all statistics.
    pub pair: Option<[usize; 2]>,
    /// Its unit is the product of theirs.
    pub quantities: Vec<Quantity>,
    /// Whether it changes its sign across a free-slip side wall.
    pub basis: Basis,
}

impl Statistic {
    /// What measures it, but for a factor of the unit of concentration.
    pub fn quantity(&self) -> Quantity {
        match self.quantities[..] {
            [Quantity::Velocity, Quantity::Velocity] => Quantity::Enstrophy,
            ref all => all[0],
        }
    }
}

/// The fields that are averaged after the velocity.
pub(super) fn scalars(case: &CaseFile) -> impl Iterator<Item = snapshot::Field> {
    let has_particles = !case.particles.is_empty();
    snapshot::fields_of(case).into_iter().filter(move |field| {
        matches!(field.kind, Kind::Species(_)) || field.kind == Kind::Concentration && has_particles
    })
}

/// Those of a case: the means of the velocity and the scalars, the Reynolds stresses, and the fluxes.
pub(crate) fn statistics(case: &CaseFile) -> Vec<Statistic> {
    let axes = &["x", "y", "z"][..if case.span.is_some() { 3 } else { 2 }];
    let mean = |name: &str, dataset: &str, quantity, basis| Statistic {
        name: format!("mean_{name}"),
        dataset: format!("mean_{dataset}"),
        words: format!("running mean of {}", name.replace('_', " ")),
        pair: None,
        quantities: vec![quantity],
        basis,
    };
    let velocities = axes.iter().map(|axis| format!("velocity_{axis}")).enumerate();
    let mut all: Vec<Statistic> = velocities
        .map(|(axis, name)| mean(&name, &name, Quantity::Velocity, Basis::of_velocity(axis)))
        .collect();
    let fields: Vec<snapshot::Field> = scalars(case).collect();
    all.extend(
        fields.iter().map(|field| mean(&field.name, &field.dataset, field.quantity, Basis::Own)),
    );
    for second in 0..axes.len() + fields.len() {
        for (first, axis) in axes.iter().enumerate().take(second + 1) {
            let ([name, dataset], words) =
                match second.checked_sub(axes.len()).map(|at| &fields[at]) {
                    None => (
                        [0; 2].map(|_| format!("reynolds_stress_{axis}{}", axes[second])),
                        format!("covariance of the velocities along {axis} and {}", axes[second]),
                    ),
                    Some(field) => (
                        [&field.name, &field.dataset].map(|own| {
                            format!(
                                "turbulent_flux_{axis}{}",
                                own.strip_prefix("concentration")
                                    .map_or(format!("_{own}"), String::from)
                            )
                        }),
                        format!("covariance of the velocity along {axis} and {}", field.name),
                    ),
                };
            let basis =
                if all[first].basis == all[second].basis { Basis::Own } else { Basis::Partner };
            let quantities = vec![Quantity::Velocity, all[second].quantities[0]];
            all.push(Statistic {
                name,
                dataset,
                words,
                pair: Some([first, second]),
                quantities,
                basis,
            });
        }
    }
    all
}
