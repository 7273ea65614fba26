//! Penalties on the jumps across inner edges:
//!
//! −c_u ∫ |u| [u]·[v]  and  −c_φ ∫ |u| h²/(N + 1)⁴ [∂φ/∂n][∂ζ/∂n].
//!
//! They act only where a field is rough. The second changes neither mass nor potential energy.
//! Walls have none, as there the first would be a drag.
//!
//! |u| is the mean of the two cells' speeds. It is constant along an edge, so each integral is a
//! sum over Legendre modes. The two cells, on whichever ranks, add their traces to the edge's
//! unknowns, and read the jump back. In a stream, the velocity's jumps also act through `crossing`, and are
//! held at Gauss points, times the roots of their weights.

use super::super::pace::Pace;
use super::super::site::Site;
use super::super::spaces::Spaces;
use super::super::state::Loads;
use super::super::tables::{Geometry, Pair, Tables};
use super::crossing::{Carriers, Crossing};
use crate::element::quadrature::gauss;
use crate::element::{
    Dense, EDGE_SIGNS, EDGES, Point, VERTICES, between, determinant, dimension, displacement,
    distance, modal,
};
use crate::error::Result;
use crate::fem::{RowHalo, Slab, Space};
use crate::simd::{self, Buffer, Pack, Places, Real};

/// c_u and c_φ
const VELOCITY: f64 = 0.25;
const GRADIENT: f64 = 0.1;

/// The largest eigenvalue of the first penalty is this times c_u (N + 1)² |u|/h, on the edge where
/// that is largest. It was measured in uniform flows.
const STIFFNESS: f64 = 1.9;

pub(super) struct Jumps<R: Real> {
    /// The unknowns of the inner edges, as rows of planes, and their exchange.
    edges: Buffer<R>,
    halo: RowHalo,
    /// Those of the speed, of the jumps of u and w, and of each species' jump.
    speed: Places,
    planar: Places,
    spanwise: Places,
    slopes: Vec<Places>,
    /// From modes on a cell to those on its edges: of a velocity, a curl, and w.
    tables: [Pair<R>; 3],
    /// For each slab and each edge, the weight of |u| times the squared trace: of u, ∇φ
    /// and w.
    weights: Vec<[[Pack<R>; 3]; 3]>,
    /// Each plane's share of the span.
    shares: Vec<Pack<R>>,
    crossing: Option<Crossing<R>>,
    /// Room for those of the velocity along the edges, or of a species, and for those of w.
    traces: [Vec<Pack<R>>; 2],
    modes: [Vec<Pack<R>>; 2],
    coefficients: Vec<Pack<R>>,
}

/// From the modes of a polynomial to its Legendre modes along each edge in turn, times the edge's
/// sign and its `factor`.
fn traces(degree: usize, factor: impl Fn(usize) -> f64) -> Dense {
    let mut table = Dense::zeros(3 * (degree + 1), dimension(degree));
    for (edge, [from, to]) in EDGES.into_iter().enumerate() {
        for (along, weight) in gauss(degree + 1) {
            let values = modal::values(degree, between(VERTICES[from], VERTICES[to], along));
            for order in 0..=degree {
                let scale =
                    weight * EDGE_SIGNS[edge] * factor(edge) * modal::legendre(order, along);
                let mut row = table.row_mut(edge * (degree + 1) + order);
                row.iter_mut().zip(values).for_each(|(entry, value)| *entry += scale * value);
            }
        }
    }
    table
}

/// A `table` of [`traces`], but to this `count` of Gauss points on each edge.
fn at_points(table: &Dense, count: usize) -> Dense {
    let (rule, orders) = (gauss(count), table.nrows() / 3);
    let turn = Dense::from_fn(3 * count, 3 * orders, |row, column| {
        let (along, weight) = rule[row % count];
        f64::from(row / count == column / orders)
            * weight.sqrt()
            * modal::legendre(column % orders, along)
    });
    turn * table
}

/// [`traces`] of the component along each edge of a lowered vector. Over the two sides of an edge
/// they sum to its length times the jump.
fn tangents(degree: usize) -> Dense {
    let along = |edge: usize| displacement(VERTICES[EDGES[edge][0]], VERTICES[EDGES[edge][1]]);
    let parts = [0, 1].map(|axis| traces(degree, |edge| along(edge)[axis]));
    let (rows, modes) = parts[0].shape();
    Dense::from_fn(rows, 2 * modes, |row, column| parts[column / modes][(row, column % modes)])
}

fn length(corners: &[Point; 3], edge: usize) -> f64 {
    let [from, to] = EDGES[edge].map(|end| corners[end]);
    distance(from, to)
}

/// Collective. For each distinct plane, the h of each edge of each cell: the harmonic mean of the heights of
/// its two cells. `space` is one of the inner edges.
fn heights(spaces: &Spaces, space: &Space) -> Result<Vec<Vec<[f64; 3]>>> {
    let planes = (0..spaces.distinct_planes()).map(|plane| {
        let (mut inverses, cells) = (space.zeros(), 0..spaces.determinants.len());
        for (cell, corners) in cells.clone().map(|cell| (cell, spaces.corners(cell, plane))) {
            for (edge, place) in space.places(cell).take(3).enumerate() {
                inverses[place] += 0.5 * length(corners, edge) / determinant(corners).abs();
            }
        }
        space.halo.accumulate(&mut inverses)?;
        space.halo.update(&mut inverses)?;
        let of_cell = |cell| {
            let mut heights = space.places(cell).map(|place| inverses[place].recip());
            [(); 3].map(|()| heights.next().unwrap_or_default())
        };
        Ok(cells.map(of_cell).collect())
    });
    planes.collect()
}

impl<R: Real> Jumps<R> {
    /// Collective.
    pub fn new(spaces: &Spaces, species: usize, tables: &Tables<R>) -> Result<Self> {
        let (domain, degree) = (spaces.domain, spaces.domain.degree());
        let speed_degree = if tables.vector_modes > tables.low_modes { degree } else { degree - 1 };
        let points = if spaces.is_stream { speed_degree + 1 } else { 0 };
        let along_z = if spaces.is_flat() { 0 } else { degree.max(points) };
        let space =
            Space::inner_edges(domain, 2 + speed_degree + along_z + points + species * degree)?;
        let mut first = 0;
        let mut next = |count: usize| {
            first += count;
            space.edge_places(first - count..first)
        };
        let (speed, planar, spanwise) = (next(1), next(speed_degree + 1), next(along_z));

        let heights = heights(spaces, &space)?;
        let inner_length = |[cell, plane]: [usize; 2], edge: usize| {
            let is_inner = space.places(cell).nth(edge) != Some(space.spare());
            is_inner.then(|| length(spaces.corners(cell, plane), edge))
        };
        let weight = |kind: usize, edge: usize| {
            spaces.by_slab(|cell, plane| {
                let Some(length) = inner_length([cell, plane], edge) else { return 0.0 };
                let gradient =
                    GRADIENT * heights[plane][cell][edge].powi(2) / (degree as f64 + 1.0).powi(4);
                [VELOCITY / length, gradient / length, VELOCITY * length][kind]
            })
        };
        let weights = [0, 1, 2].map(|kind| [0, 1, 2].map(|edge| weight(kind, edge)));
        let groups = 0..weights[0][0].len();
        let lanes = |count: usize| Pack::zeros(count);

        let [along, across] = [tangents(speed_degree), traces(degree - 1, |_| 1.0)]
            .map(|table| if spaces.is_stream { at_points(&table, points) } else { table });
        Ok(Self {
            crossing: spaces.is_stream.then(|| Crossing::new(spaces, next(points), inner_length)),
            slopes: (0..species).map(|_| next(degree)).collect(),
            edges: Buffer::zeros((space.spare() + 1) * spaces.product_planes),
            halo: space.halo_of_rows(spaces.product_planes)?,
            tables: [along, tangents(degree - 1), across].map(|table| Pair::new(&table)),
            weights: groups
                .map(|at| weights.each_ref().map(|of| of.each_ref().map(|all| all[at])))
                .collect(),
            shares: spaces.by_plane(|_, share| share),
            traces: [degree + 1, along_z].map(|count| lanes(3 * count)),
            modes: [0; 2].map(|_| lanes(2 * tables.vector_modes)),
            coefficients: lanes(spaces.vectors.per_cell),
            speed,
            planar,
            spanwise,
        })
    }

    pub fn clear(&mut self) {
        self.edges.clear();
    }

    /// Adds a slab's speed and the traces of its velocity to its edges, and in a stream what they alone
    /// give to the velocity's `load`.
    pub fn trace_velocity(&mut self, site: Site<R>, load: &mut [R]) {
        let (Site { slab, motion, shape, .. }, [along, across]) = (site, &mut self.traces);
        slab.scatter(&self.speed, &[motion.speed * 0.5; 3], &mut self.edges);
        self.tables[0].forth.apply(&motion.planar.lowered, along);
        slab.scatter(&self.planar, along, &mut self.edges);
        if !site.spaces.is_flat() {
            self.tables[2].forth.set(&shape.orientation, site.spanwise, across);
            slab.scatter(&self.spanwise, across, &mut self.edges);
        }
        if let Some(crossing) = &mut self.crossing {
            crossing.add(site, &self.traces, &mut self.edges, load);
        }
    }

    /// The same for a species, from its lowered curl, whose part along an edge is ∂φ/∂n.
    pub fn trace_slope(&mut self, site: Site<R>, index: usize, slope: &[Pack<R>]) {
        self.tables[1].forth.apply(slope, &mut self.traces[0]);
        site.slab.scatter(&self.slopes[index], &self.traces[0], &mut self.edges);
    }

    /// Collective. Adds the penalties to the loads. Returns the rate at which they remove kinetic
    /// energy, summed over this rank's slabs.
    pub fn add(
        &mut self,
        spaces: &Spaces,
        Geometry { tables, shapes, leans }: &Geometry<R>,
        loads: &mut Loads<R>,
        mut pace: Option<&mut Pace<R>>,
    ) -> Result<f64> {
        self.halo.accumulate(&mut self.edges)?;
        self.halo.update(&mut self.edges)?;
        let mut loss = Pack::<f64>::zero();
        let ([modes, lowered], y) = (&mut self.modes, &mut self.coefficients);
        for slab in Slab::all::<R>(spaces.domain, spaces.product_planes) {
            let place = spaces.place::<R>(slab);
            let (shape, weights) = (&shapes[place], &self.weights[place]);
            let mut speeds = [Pack::zero(); 3];
            slab.gather(&self.speed, &self.edges, &mut speeds);
            if let Some(pace) = &mut pace {
                let order = STIFFNESS * (spaces.domain.degree() as f64 + 1.0).powi(2);
                simd::vectorised(
                    #[inline(always)]
                    || {
                        // The weight of w is c_u times the edge's length.
                        let ([a, b, c], [first, second, third]) = (speeds, weights[2]);
                        let fastest = (a * first).at_least(b * second).at_least(c * third);
                        pace.note_decay(place, fastest * shape.inverse_jacobian * order);
                    },
                );
            }
            self.crossing.iter_mut().for_each(|crossing| crossing.read(slab, &self.edges));
            // Tests a jump against the modes of the cell, and returns the work that it does.
            let mut penalise = |places: &Places, kind: usize, modes: &mut [Pack<R>]| {
                let traces = &mut self.traces[0][..places.functions()];
                slab.gather(places, &self.edges, traces);
                let crossing = self.crossing.as_ref().filter(|_| kind != 1);
                let carriers = crossing.map(|crossing| crossing.carriers(place, kind / 2));
                let work = weigh(traces, &speeds, &weights[kind], carriers);
                match kind {
                    2 => self.tables[kind].back.set(&shape.orientation, traces, modes),
                    _ => self.tables[kind].back.apply(traces, modes),
                }
                work
            };
            let share = self.shares[slab.offset / R::WIDTH];
            loss.accumulate(penalise(&self.planar, 0, modes) * share);
            shape.lower_modes(modes, lowered);
            tables.vector.back.apply(lowered, y);
            slab.scatter(spaces.vectors.table(), y, &mut loads.velocity);
            if !spaces.is_flat() {
                loss.accumulate(penalise(&self.spanwise, 2, y) * share);
                if let Some(lean) = leans.get(place) {
                    lean.pull(
                        &tables.linear,
                        (lowered, &mut y[..spaces.lows]),
                        &mut modes[..tables.vector_modes],
                    );
                }
                slab.scatter(&spaces.low_places, y, &mut loads.spanwise);
            }
            for (places, load) in self.slopes.iter().zip(&mut loads.species) {
                penalise(places, 1, modes);
                shape.lower_modes(&modes[..2 * tables.low_modes], lowered);
                tables.curl.back.apply(lowered, y);
                slab.scatter(spaces.domain.scalars.table(), y, load);
            }
        }
        // Both of its cells have counted each edge.
        Ok(0.5 * loss.total())
    }
}

/// Multiplies each edge's jumps by −weight × speed, plus the weighted fluxes of any `carriers`. Returns
/// Σ weight × speed × jump².
fn weigh<R: Real>(
    jumps: &mut [Pack<R>],
    speeds: &[Pack<R>; 3],
    weights: &[Pack<R>; 3],
    carriers: Option<Carriers<R>>,
) -> Pack<R> {
    let mut work = Pack::zero();
    simd::vectorised(
        #[inline(always)]
        || {
            let (mut sum, count) = (Pack::zero(), jumps.len() / 3);
            for (edge, jumps) in jumps.chunks_exact_mut(count).enumerate() {
                let factor = -(speeds[edge] * weights[edge]);
                for (at, jump) in (edge * count..).zip(jumps) {
                    let force = factor * *jump;
                    sum -= force * *jump;
                    *jump = match carriers {
                        Some((fluxes, weights)) => force + weights[edge] * fluxes[at] * *jump,
                        None => force,
                    };
                }
            }
            work = sum;
        },
    );
    work
}
