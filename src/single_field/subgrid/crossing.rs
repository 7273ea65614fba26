//! The rotation of the vortex sheets on inner edges, which goes with a vorticity that is broken there.
//!
//! With the jump [u] of the velocity along an edge, from the other side to its own, a cell has
//!
//! ½∫ (u·n) [u]·v − ½∫ |u|² v·n.
//!
//! Over the two cells that does no work at any point. With −ω × u on the cells, it is the convection of
//! discontinuous Galerkin with central fluxes, so it keeps momentum too. Where the mesh slopes along z, the
//! velocity also jumps across an edge, by c n_y [w]. That sheet is left out, which costs no energy.

use super::super::site::Site;
use super::super::spaces::Spaces;
use super::super::tables::Pair;
use crate::element::quadrature::gauss;
use crate::element::{Dense, EDGE_SIGNS, EDGES, VERTICES, between, displacement, modal};
use crate::fem::Slab;
use crate::simd::{self, Pack, Places, Real};

pub(super) struct Crossing<R: Real> {
    /// The edges' unknowns for the flux at each Gauss point.
    places: Places,
    /// From the RT functions on a cell's edges to those fluxes.
    table: Pair<R>,
    /// For each slab and each inner edge, ±½ over its length squared, and ±½. The sign turns
    /// the edge's flux outwards.
    weights: Vec<[[Pack<R>; 3]; 2]>,
    fluxes: Vec<Pack<R>>,
    energies: Vec<Pack<R>>,
    coefficients: Vec<Pack<R>>,
}

impl<R: Real> Crossing<R> {
    /// `length` gives that of an edge of a cell on a plane, unless it is on the boundary.
    pub fn new(
        spaces: &Spaces,
        places: Places,
        length: impl Fn([usize; 2], usize) -> Option<f64>,
    ) -> Self {
        let (degree, count) = (spaces.domain.degree(), places.functions());
        let rule = gauss(count / 3);
        let table = Dense::from_fn(count, 3 * degree, |row, function| {
            let [from, to] = EDGES[row / rule.len()].map(|end| VERTICES[end]);
            let values = modal::values(degree, between(from, to, rule[row % rule.len()].0));
            let [x, y] = spaces.basis.each_ref().map(|basis| {
                basis.column(function).iter().zip(values).map(|(a, b)| a * b).sum::<f64>()
            });
            let along = displacement(from, to);
            x * along[1] - y * along[0]
        });
        let weight = |power: i32, edge: usize| {
            spaces.by_slab(|cell, plane| {
                let sign = EDGE_SIGNS[edge] * spaces.determinants[cell].signum();
                length([cell, plane], edge).map_or(0.0, |length| 0.5 * sign * length.powi(power))
            })
        };
        let weights = [-2, 0].map(|power| [0, 1, 2].map(|edge| weight(power, edge)));
        Self {
            weights: (0..weights[0][0].len())
                .map(|at| weights.each_ref().map(|of| of.each_ref().map(|all| all[at])))
                .collect(),
            table: Pair::new(&table),
            fluxes: Pack::zeros(count),
            energies: Pack::zeros(count),
            coefficients: Pack::zeros(3 * degree),
            places,
        }
    }

    /// Adds half of a slab's fluxes to its `edges`, and the term in |u|² to its `load`. The `traces` are
    /// those of the velocity along the edges, and in three dimensions of w.
    pub fn add(&mut self, site: Site<R>, traces: &[Vec<Pack<R>>], edges: &mut [R], load: &mut [R]) {
        let (slab, count) = (site.slab, self.fluxes.len() / 3);
        self.table.forth.set(&Pack::splat(0.5), site.tile.velocity(slab), &mut self.fluxes);
        slab.scatter(&self.places, &self.fluxes, edges);
        simd::vectorised(
            #[inline(always)]
            || {
                self.energies.fill(Pack::zero());
                for (traces, weights) in traces.iter().zip(&self.weights[site.place()]) {
                    let rows =
                        self.energies.chunks_exact_mut(count).zip(traces.chunks_exact(count));
                    for ((energies, traces), weight) in rows.zip(weights) {
                        for (energy, trace) in energies.iter_mut().zip(traces) {
                            *energy -= *weight * *trace * *trace;
                        }
                    }
                }
            },
        );
        self.table.back.apply(&self.energies, &mut self.coefficients);
        slab.scatter(site.spaces.vectors.table(), &self.coefficients, load);
    }

    /// Reads the fluxes through a slab's `edges`, once both sides have added theirs.
    pub fn read(&mut self, slab: Slab, edges: &[R]) {
        slab.gather(&self.places, edges, &mut self.fluxes);
    }

    /// Those, and each edge's weight for the jump of the velocity along it (0) or of w (1).
    pub fn carriers(&self, place: usize, part: usize) -> Carriers<'_, R> {
        (&self.fluxes, &self.weights[place][part])
    }
}

pub(super) type Carriers<'a, R> = (&'a [Pack<R>], &'a [Pack<R>; 3]);
