//! Giving back the momentum that the rotational form loses.
//!
//! −ω × u keeps energy exactly, but momentum only where the flow is resolved. Under a stream, eddies
//! of the cells' size draw on it as a false drag, which in a channel is as large as the bed's own. For
//! each hat function λ of the mesh and each direction e of the plane, the true term is
//!
//! ⟨(u·e) u − ½|u|² e, ∇λ⟩ − ∮ λ ((u·e) u − ½|u|² e)·n.
//!
//! What the span mean of ⟨−ω × u, λ e⟩ lacks of that is added as a force in those functions, with a
//! lumped mass. It vanishes with the error of the mesh.

use super::super::site::Site;
use super::super::spaces::Spaces;
use super::super::trace::Trace;
use crate::element::modal::Modes;
use crate::element::{MAX_DEGREE, Point, displacement, dot, map_from};
use crate::error::Result;
use crate::fem::RowHalo;
use crate::simd::{self, Pack, Real};

/// The points of an edge at the highest degree.
const MOST_POINTS: usize = MAX_DEGREE + 2;

/// On a cell: the linear modes of the force against each reference component, then ⟨û, û⟩, ⟨û, v̂⟩,
/// ⟨v̂, v̂⟩ and ⟨w, w⟩ on the reference triangle.
type Sums = [f64; 10];

pub(in crate::single_field) struct Momentum<R: Real> {
    sums: Vec<Sums>,
    /// Each plane's share of the span.
    shares: Vec<Pack<R>>,
    /// The linear modes of each corner's hat function.
    hats: [[f64; 3]; 3],
    /// For each edge of the boundary, the velocity along x, y and z, and room for their rows.
    traces: Vec<[Trace; 3]>,
    rows: [Vec<f64>; 3],
    /// At the place of each vertex in CG: its lumped mass, and the force.
    masses: Vec<f64>,
    forces: Vec<Point>,
    halo: RowHalo,
}

/// The values of a cell's hat functions at some reference coordinates.
fn hats_at([a, b]: Point) -> [f64; 3] {
    [1.0 - a - b, a, b]
}

impl<R: Real> Momentum<R> {
    /// Collective.
    pub fn new(spaces: &Spaces) -> Result<Self> {
        let (domain, mut masses) = (spaces.domain, spaces.domain.scalars.zeros());
        for cell in 0..spaces.determinants.len() {
            domain
                .scalars
                .places(cell)
                .take(3)
                .for_each(|place| masses[place] += domain.cell_area(cell) / 3.0);
        }
        domain.scalars.halo.accumulate(&mut masses)?;
        domain.scalars.halo.update(&mut masses)?;
        let corners = &domain.part.cells[0].corners;
        let hat = |corner: usize| -> Modes {
            domain.linear_modes(0, |point| hats_at(map_from(corners, point))[corner])
        };
        let traces = domain.walls.iter().map(|wall| {
            let [x, y] = [[1.0, 0.0], [0.0, 1.0]]
                .map(|axis| Trace::of_vector(spaces, wall.cell, &wall.points, axis));
            [x, y, Trace::of_spanwise(spaces, wall.cell, &wall.points)]
        });
        Ok(Self {
            sums: vec![Sums::default(); spaces.determinants.len()],
            shares: spaces.by_plane(|_, share| share),
            hats: [0, 1, 2].map(hat).map(|modes| [modes[0], modes[1], modes[2]]),
            traces: traces.collect(),
            rows: [0; 3].map(|_| vec![0.0; domain.reference.edge_rule.len() * spaces.columns]),
            forces: vec![[0.0; 2]; masses.len()],
            halo: domain.scalars.halo_of_rows(2)?,
            masses,
        })
    }

    /// Takes in a slab, on which −ω × u has these `modes`.
    pub fn note(&mut self, site: Site<R>, modes: &[Pack<R>]) {
        let ((x, y), (u, v)) = (
            modes.split_at(site.tables.vector_modes),
            site.motion.planar.modes.split_at(site.tables.vector_modes),
        );
        let (w, share, sums) = (
            site.tile.spanwise(site.slab),
            self.shares[site.slab.offset / R::WIDTH],
            &mut self.sums[site.slab.group],
        );
        simd::vectorised(
            #[inline(always)]
            || {
                let packs = [
                    x[0],
                    x[1],
                    x[2],
                    y[0],
                    y[1],
                    y[2],
                    Pack::dot(u, u),
                    Pack::dot(u, v),
                    Pack::dot(v, v),
                    Pack::dot(w, w),
                ];
                for (sum, pack) in sums.iter_mut().zip(packs) {
                    let mut wide = Pack::<f64>::zero();
                    wide.accumulate(pack * share);
                    *sum += wide.total();
                }
            },
        );
    }

    /// Collective. Adds the force to the `load` of the span mean, once every slab has been noted.
    /// Returns this rank's share of its power on the `velocity`.
    pub fn restore(
        &mut self,
        spaces: &Spaces,
        velocity: [&[f64]; 2],
        load: &mut [f64],
    ) -> Result<f64> {
        self.forces.fill([0.0; 2]);
        self.add_cells(spaces);
        self.add_boundary(spaces, velocity);
        self.halo.accumulate(self.forces.as_flattened_mut())?;
        self.halo.update(self.forces.as_flattened_mut())?;

        let (domain, mut power) = (spaces.domain, 0.0);
        for (index, (cell, determinant)) in
            domain.part.cells.iter().zip(&spaces.determinants).enumerate()
        {
            let (axes, mut modes) = (
                [1, 2].map(|corner| displacement(cell.corners[0], cell.corners[corner])),
                [[0.0; 3]; 2],
            );
            for (place, hat) in domain.scalars.places(index).zip(self.hats) {
                for (modes, axis) in modes.iter_mut().zip(axes) {
                    let force =
                        determinant.signum() * dot(axis, self.forces[place]) / self.masses[place];
                    (0..3).for_each(|mode| modes[mode] += force * hat[mode]);
                }
            }
            let [first, second] =
                spaces.basis.each_ref().map(|basis| basis.as_slice().chunks_exact(basis.nrows()));
            for (place, (a, b)) in spaces.vectors.places(index).zip(first.zip(second)) {
                let tested: f64 =
                    (0..3).map(|mode| a[mode] * modes[0][mode] + b[mode] * modes[1][mode]).sum();
                load[place] += tested;
                power += tested * velocity[0][place * spaces.columns];
            }
        }
        Ok(power)
    }

    fn add_cells(&mut self, spaces: &Spaces) {
        let cells = spaces.domain.part.cells.iter().zip(&spaces.determinants).zip(&mut self.sums);
        for (index, ((cell, determinant), sums)) in cells.enumerate() {
            let [modes @ .., uu, uv, vv, ww] = std::mem::take(sums);
            let [a, b] = [1, 2].map(|corner| displacement(cell.corners[0], cell.corners[corner]));
            // det J times the gradients of the reference coordinates.
            let (first, second, jacobian) = ([b[1], -b[0]], [-a[1], a[0]], determinant.abs());
            let product = |k: usize, l: usize| {
                (a[k] * a[l] * uu + (a[k] * b[l] + b[k] * a[l]) * uv + b[k] * b[l] * vv) / jacobian
            };
            let half = 0.5 * (product(0, 0) + product(1, 1) + jacobian * ww);
            let slopes = [[-first[0] - second[0], -first[1] - second[1]], first, second];
            for ((place, hat), slope) in
                spaces.domain.scalars.places(index).zip(self.hats).zip(slopes)
            {
                let [x, y] =
                    [0, 3].map(|at| (0..3).map(|mode| hat[mode] * modes[at + mode]).sum::<f64>());
                for k in 0..2 {
                    let exact = (product(k, 0) * slope[0] + product(k, 1) * slope[1]
                        - half * slope[k])
                        / determinant;
                    self.forces[place][k] += exact - first[k] * x - second[k] * y;
                }
            }
        }
    }

    fn add_boundary(&mut self, spaces: &Spaces, [planar, spanwise]: [&[f64]; 2]) {
        let (domain, columns) = (spaces.domain, spaces.columns);
        for (wall, traces) in domain.walls.iter().zip(&self.traces) {
            for ((trace, field), rows) in
                traces.iter().zip([planar, planar, spanwise]).zip(&mut self.rows)
            {
                trace.values(field, columns, rows);
            }
            let mut products = [[0.0; MOST_POINTS]; 4];
            for (products, [a, b]) in products.iter_mut().zip([[0, 0], [0, 1], [1, 1], [2, 2]]) {
                simd::row_dots(&self.rows[a], &self.rows[b], &mut products[..wall.points.len()]);
            }
            for (at, (&point, length)) in wall.points.iter().zip(&wall.weights).enumerate() {
                let ([uu, uv, vv, ww], [x, y]) = (products.map(|all| all[at]), wall.normal);
                let half = 0.5 * (uu + vv + ww);
                let flux = [(uu - half) * x + uv * y, uv * x + (vv - half) * y];
                let hats = hats_at(map_from(&domain.part.cells[wall.cell].corners, point));
                for (place, hat) in domain.scalars.places(wall.cell).zip(hats) {
                    (0..2).for_each(|k| self.forces[place][k] -= length * hat * flux[k]);
                }
            }
        }
    }
}
