//! Measures of the concentrations at one time, whichever integrator holds them.

use std::sync::Arc;

use super::nose::Stations;
use super::{front, mixing};
use crate::element::quadrature::Rule;
use crate::element::{Dense, modal};
use crate::fem::{Domain, Polynomials, Relief, Transform};
use crate::mesh::Interval;
use crate::physics::Physics;

/// Where the load is, and how far the concentrations stray.
pub(crate) struct Findings {
    /// The largest x where the span mean of all particles reaches a threshold.
    pub front: Option<f64>,
    /// See [`Stations::nose`].
    pub nose: Option<f64>,
    /// The range of all particles together over the points of a snapshot, if there are any.
    pub concentration: Option<Interval>,
    /// The same for each species, but off any no-slip side walls. No term acts on those, so a corner's
    /// value strays far even where the mesh is fine enough.
    pub ranges: Vec<Interval>,
    /// ⟨max(−φ, 0), 1⟩ for each class.
    pub negative_masses: Vec<f64>,
}

/// Takes the measures. Its methods are collective.
pub(crate) struct Survey {
    stations: Stations,
    rule: Rule,
    /// The modes at the points of the rule.
    table: Dense,
    /// To the planes of a snapshot, and to those of a rule.
    layers: Transform,
    transform: Transform,
    relief: Option<Arc<Relief>>,
}

/// Σ weight × field, unless all weights are zero.
fn sum(fields: &[Polynomials], weights: impl Iterator<Item = f64>) -> Option<Polynomials> {
    let mut terms = weights.zip(fields).filter(|term| term.0 != 0.0).peekable();
    let mut sum = terms.peek()?.1.clone();
    sum.rows.fill(0.0);
    terms.for_each(|(weight, field)| sum.add(weight, field));
    Some(sum)
}

impl Survey {
    pub fn new(domain: &Domain, physics: &Physics) -> Self {
        let (spanwise, rule) = (physics.spanwise, Rule::exact_to(2 * domain.degree() + 2));
        Self {
            stations: Stations::new(domain),
            table: modal::tabulate(domain.degree(), &rule.points),
            layers: Transform::on_layers(spanwise),
            transform: Transform::new(spanwise, spanwise.planes),
            relief: physics.relief.clone(),
            rule,
        }
    }

    /// `species` are the concentrations, and `threshold` is the front's.
    pub fn measure(
        &mut self,
        domain: &Domain,
        physics: &Physics,
        species: &[Polynomials],
        threshold: f64,
    ) -> Findings {
        let classes = &species[..physics.classes()];
        let particles = sum(classes, std::iter::repeat(1.0));
        let margin = usize::from(physics.spanwise.couples_columns()) * domain.functions();
        let ranges: Vec<Interval> =
            species.iter().map(|field| self.range(domain, field, margin)).collect();

        let concentration = match (classes.len(), margin) {
            (1, 0) => Some(ranges[0]),
            _ => particles.as_ref().map(|particles| self.range(domain, particles, 0)),
        };
        let load = particles.or_else(|| sum(species, physics.species.iter().map(|s| s.weight)));
        let load = load.map(|load| physics.density(domain, load));
        let front = load
            .as_ref()
            .filter(|_| threshold > 0.0 && !classes.is_empty())
            .and_then(|load| front::find(domain, |cell| load.column(cell, 0), threshold));
        Findings {
            nose: load.and_then(|load| self.stations.nose(domain, &load)),
            negative_masses: classes.iter().map(|class| self.negative(domain, class)).collect(),
            front,
            concentration,
            ranges,
        }
    }

    /// See [`mixing`].
    pub fn background_potential(
        &mut self,
        domain: &Domain,
        physics: &Physics,
        species: &[Polynomials],
    ) -> f64 {
        let Some(buoyancy) = sum(species, physics.species.iter().map(|s| s.weight)) else {
            return 0.0;
        };
        mixing::background_potential(domain, physics, |visit| self.sample(domain, &buoyancy, visit))
    }

    /// That of a field, without a `margin` of points at either end of each cell's layers.
    fn range(&mut self, domain: &Domain, field: &Polynomials, margin: usize) -> Interval {
        let (cells, lattice) = (0..domain.part.cells.len(), &domain.reference.lattice);
        domain.span(cells.flat_map(|cell| {
            let values = field.values(cell, lattice, &mut self.layers);
            let count = values.len() - 2 * margin;
            values.into_iter().skip(margin).take(count)
        }))
    }

    fn negative(&mut self, domain: &Domain, field: &Polynomials) -> f64 {
        let mut mass = 0.0;
        self.sample(domain, field, |value, area| mass += area * (-value).max(0.0));
        domain.world.sum([mass])[0]
    }

    /// Visits the value at each of this rank's quadrature points, and the area that it stands for.
    fn sample(&mut self, domain: &Domain, field: &Polynomials, mut visit: impl FnMut(f64, f64)) {
        for cell in 0..domain.part.cells.len() {
            let (jacobian, weights) = (2.0 * domain.cell_area(cell), &self.rule.weights);
            let values = field.values(cell, &self.table, &mut self.transform);
            for (plane, (z, share)) in
                values.chunks(weights.len()).zip(self.transform.planes().iter())
            {
                let corners = &domain.part.cells[cell].corners;
                let stretch =
                    self.relief.as_ref().map_or(1.0, |relief| relief.section(corners, z).stretch);
                let area = jacobian * stretch * share;
                plane.iter().zip(weights).for_each(|(&value, weight)| visit(value, area * weight));
            }
        }
    }
}
