//! The normal velocity on the inflows, which is prescribed.

use super::super::spaces::Spaces;
use super::super::state::Loads;
use super::edge::Edge;
use crate::element::modal::{self, CONSTANT_MODE};
use crate::element::quadrature::gauss;
use crate::element::{Dense, EDGE_SIGNS, distance};
use crate::error::Result;
use crate::fem::{Basis, Transform};
use crate::physics::{LegendreModes, OpenSides, Side, lip_rule, normal_moments};
use crate::simd::{self, Real};

pub(in crate::single_field) struct Given {
    /// The places of the N unknowns of each edge, the flux first, and a row of columns for each.
    places: Vec<usize>,
    values: Vec<f64>,
    /// The same as rows of planes.
    planes: Vec<f64>,
    columns: usize,
    /// For each edge: from the Legendre modes of u·n to its unknowns, its cell, and ∫ div v there
    /// for its flux function v.
    edges: Vec<(Dense, usize, f64)>,
    /// The mass matrix in these columns: a place, an index into `places`, and the entry.
    mass: Vec<(usize, usize, f64)>,
    rule: Vec<(f64, f64)>,
    /// The cells of the edges, each once.
    cells: Vec<usize>,
}

impl Given {
    pub(super) fn new(spaces: &Spaces, edges: &[Edge]) -> Self {
        let (degree, mut places, mut mass, mut own) =
            (spaces.domain.degree(), Vec::new(), Vec::new(), Vec::new());
        for edge in edges.iter().filter(|edge| matches!(edge.side, Side::Inflow(_))) {
            let wall = &spaces.domain.part.walls[edge.wall];
            let (all, matrix): (Vec<usize>, _) =
                (spaces.vectors.places(wall.cell).collect(), spaces.mass(wall.cell));
            for function in spaces.on_edge(wall.edge) {
                mass.extend(
                    all.iter()
                        .enumerate()
                        .map(|(row, &place)| (place, places.len(), matrix[(row, function)])),
                );
                places.push(all[function]);
            }
            // The functions of the normal trace are just those, and in that order.
            let (rule, (_, values)) = (gauss(edge.points.len()), edge.velocity[0].parts());
            let tests = Dense::from_fn(degree, rule.len(), |order, point| {
                rule[point].1 * modal::legendre(order, rule[point].0)
            });
            let inverse = (tests * values).try_inverse().expect("the traces span the polynomials");
            own.push((
                inverse,
                wall.cell,
                spaces.determinants[wall.cell].signum() * EDGE_SIGNS[wall.edge],
            ));
        }
        let mut cells: Vec<usize> = own.iter().map(|edge| edge.1).collect();
        cells.sort_unstable();
        cells.dedup();
        Self {
            cells,
            values: vec![0.0; places.len() * spaces.columns],
            planes: vec![0.0; places.len() * spaces.boundary.count()],
            columns: spaces.columns,
            edges: own,
            rule: lip_rule(degree),
            places,
            mass,
        }
    }

    /// Collective. Sets the values to the L² projection of the inflows at a time.
    pub(super) fn prescribe(
        &mut self,
        spaces: &Spaces,
        sides: &OpenSides,
        edges: &[Edge],
        transform: &mut Transform,
        time: f64,
    ) -> Result<()> {
        let (degree, planes, world) =
            (spaces.domain.degree(), spaces.boundary.count(), spaces.domain.world);
        let inflows = edges.iter().filter_map(|edge| match edge.side {
            Side::Inflow(index) => Some((edge, &sides.inflows[index])),
            Side::Outflow(_) => None,
        });
        let (mut net, mut gross) = (0.0, 0.0);
        let mut rows = inflows.zip(&self.edges).zip(self.planes.chunks_exact_mut(degree * planes));
        world.agree(rows.try_for_each(|(((edge, inflow), (inverse, ..)), rows)| {
            let (mut moments, length) =
                (LegendreModes::default(), distance(edge.ends[0], edge.ends[1]));
            for (plane, (z, share)) in spaces.boundary.iter().enumerate() {
                if plane == 0 || inflow.velocity.iter().flatten().any(|part| part.uses_z) {
                    let when = [z, time];
                    moments = normal_moments(
                        inflow,
                        (edge.ends, edge.normal),
                        when,
                        (&self.rule, degree),
                    )?;
                }
                let stretch = edge.stretch(plane);
                for (function, row) in inverse.row_iter().enumerate() {
                    rows[function * planes + plane] =
                        stretch * row.iter().zip(moments).map(|(a, b)| a * b).sum::<f64>();
                }
                net -= length * stretch * moments[0] * share;
                let speeds =
                    moments.iter().chain(edge.beyond[0].first()).map(|moment| moment.abs());
                gross += length * speeds.sum::<f64>() * share;
            }
            Ok(())
        }))?;
        transform.expand(Basis::Own, &self.planes, &mut self.values);
        spaces.spanwise.restrict_to_velocity(Basis::Own, self.columns, &mut self.values);
        if sides.outflows.is_empty() {
            sides.check_balance(time, world.sum([net, gross]))?;
        }
        Ok(())
    }

    fn rows(&self) -> impl Iterator<Item = (std::ops::Range<usize>, &[f64])> {
        let ranges =
            self.places.iter().map(|place| place * self.columns..(place + 1) * self.columns);
        ranges.zip(self.values.chunks_exact(self.columns))
    }

    /// Turns the values into the rate that takes `base` to them with this `weight`, or into zero
    /// without one, plus what the `decay` of the velocity `u` will take away.
    pub(super) fn differentiate(
        &mut self,
        weight: Option<f64>,
        [u, base]: [&[f64]; 2],
        decay: Option<&[f64]>,
    ) {
        for (place, row) in self.places.iter().zip(self.values.chunks_exact_mut(self.columns)) {
            for (column, value) in row.iter_mut().enumerate() {
                let (at, decay) =
                    (place * self.columns + column, decay.map_or(0.0, |decay| decay[column]));
                *value = weight.map_or(0.0, |weight| (*value - base[at]) / weight) + decay * u[at];
            }
        }
    }

    /// Takes from the values those that a velocity `u` already has.
    pub fn lessen(&mut self, u: &[f64]) {
        for (place, row) in self.places.iter().zip(self.values.chunks_exact_mut(self.columns)) {
            simd::update(row, 1.0, -1.0, &u[place * self.columns..][..self.columns]);
        }
    }

    pub fn clear(&mut self) {
        self.values.fill(0.0);
    }

    /// The cells on which the values have a divergence.
    pub fn cells(&self) -> &[usize] {
        &self.cells
    }

    /// Writes the values into a velocity.
    pub fn set(&self, u: &mut [f64]) {
        self.rows().for_each(|(range, row)| u[range].copy_from_slice(row));
    }

    /// Moves the values' share of ⟨u, v⟩ to the right side.
    pub fn subtract<R: Real>(&self, load: &mut [R]) {
        let columns = self.columns;
        for &(place, index, entry) in &self.mass {
            let rows =
                load[place * columns..][..columns].iter_mut().zip(&self.values[index * columns..]);
            rows.for_each(|(load, value)| *load = (load.wide() - entry * value).to());
        }
    }

    fn row<'a, R>(&self, field: &'a [R], place: usize) -> &'a [R] {
        &field[place * self.columns..][..self.columns]
    }

    /// A load, tested with the part of `u` that is on these unknowns.
    pub fn work<R: Real>(&self, u: &[f64], loads: &Loads<R>) -> f64 {
        let works = self.places.iter().map(|&place| {
            let row = self.row(u, place);
            simd::mixed_dot(row, self.row(&loads.velocity, place)) + row[0] * loads.mean[place]
        });
        works.sum()
    }

    /// ⟨rate, v⟩ − ⟨p, div v⟩ for the same test function. Less the work of the load, that is the
    /// power of the force that holds these unknowns: the flux of total pressure.
    pub fn reaction<R: Real>(
        &self,
        spaces: &Spaces,
        u: &[f64],
        rate: &[f64],
        pressure: &[R],
    ) -> f64 {
        let inertia = self.mass.iter().map(|&(place, index, entry)| {
            entry * simd::mixed_dot(self.row(u, self.places[index]), self.row(rate, place))
        });
        let fluxes = self.places.iter().step_by(spaces.domain.degree());
        let push = self.edges.iter().zip(fluxes).map(|((_, cell, sign), &flux)| {
            sign * CONSTANT_MODE
                * simd::mixed_dot(self.row(u, flux), self.row(pressure, cell * spaces.lows))
        });
        inertia.sum::<f64>() - push.sum::<f64>()
    }
}
