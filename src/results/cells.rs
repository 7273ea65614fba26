//! The fields of a snapshot, as each cell's own polynomial.

use super::cut::{Cut, Layers};
use super::run::{Run, Snapshot};
use crate::element::{Dense, MAX_DEGREE, Point, determinant, dimension, lattice, modal};
use crate::error::Result;
use crate::fem::{Basis, Spanwise, add_product};
use crate::mesh::Interval;
use crate::output::folder;

/// The cells of a run's snapshots. Where the bed varies along z, these are its span mean's; see [`Self::cut`].
#[derive(Clone)]
pub(crate) struct Cells {
    pub degree: usize,
    pub corners: Vec<[Point; 3]>,
    pub bounds: [Interval; 2],
    pub spanwise: Spanwise,
    layers: Layers,
    /// For each layer, the y of every corner; empty unless the bed varies along z.
    heights: Vec<Vec<f64>>,
    /// From values on the lattice to modal coefficients.
    to_modes: Dense,
}

/// A field as a snapshot holds it: by cell, layer, point and component.
pub(crate) struct Stored<'a> {
    cells: &'a Cells,
    values: Vec<f64>,
    /// That of each component.
    bases: Vec<Basis>,
}

/// A scalar on the x–y plane.
pub(crate) struct Section {
    size: usize,
    modes: Vec<f64>,
    /// Over the points of the snapshot.
    pub range: Interval,
}

impl Section {
    /// A cell's modal coefficients.
    pub fn modes(&self, cell: usize) -> &[f64] {
        &self.modes[cell * self.size..][..self.size]
    }

    /// Its value under a linear functional, which is given by its value for each mode.
    pub fn apply(&self, cell: usize, functional: &[f64]) -> f64 {
        self.modes(cell).iter().zip(functional).map(|(a, b)| a * b).sum()
    }
}

fn set_heights(corners: &mut [[Point; 3]], heights: &[f64]) {
    corners
        .as_flattened_mut()
        .iter_mut()
        .zip(heights)
        .for_each(|(corner, height)| corner[1] = *height);
}

/// The lowest of some `heights` on the layers, or between them.
fn lowest(layers: &Layers, heights: &[Vec<f64>], spanwise: Spanwise) -> f64 {
    // Only the corners that come near the lowest on a layer can pass it between two.
    let range = Interval::of(heights.iter().flatten().copied());
    let is_low = |&corner: &usize| {
        heights.iter().any(|layer| layer[corner] < range.low + 0.05 * range.length())
    };
    let corners: Vec<usize> = (0..heights[0].len()).filter(is_low).collect();
    let low: Vec<Vec<f64>> =
        heights.iter().map(|layer| corners.iter().map(|&corner| layer[corner]).collect()).collect();
    let slices = Cut::slices(spanwise.width, 16 * spanwise.planes);
    slices.flat_map(|cut| layers.blend(Basis::Own, cut, &low)).fold(range.low, f64::min)
}

impl Cells {
    pub fn read(run: &Run) -> Result<Self> {
        run.read(folder::MESH, |file| {
            let degree = file.attr("degree")?.read_scalar::<usize>()?.clamp(1, MAX_DEGREE);
            let spanwise = match &run.case.span {
                None => Spanwise::FLAT,
                Some(span) if file.attr("planes")?.read_scalar::<usize>()? != span.planes.0 => {
                    return Err(format!("its planes are not those of {}", folder::CASE).into());
                }
                Some(span) => Spanwise {
                    width: file.attr("width")?.read_scalar()?,
                    planes: span.planes.0,
                    sides: span.sides,
                },
            };
            let points = file.dataset("points")?.read_raw::<f64>()?;
            let per_cell = 3 * dimension(degree) * spanwise.layer_count();
            let mut corners: Vec<[Point; 3]> = (points.chunks_exact(per_cell))
                .map(|cell| {
                    lattice::corners(degree).map(|point| [cell[3 * point], cell[3 * point + 1]])
                })
                .collect();
            let is_sound = corners.iter().all(|corners| determinant(corners).is_normal());
            if corners.is_empty() || points.len() % per_cell != 0 || !is_sound {
                return Err("`points` does not hold whole cells".into());
            }
            let (layers, stride) = (Layers::of_fields(spanwise), 3 * dimension(degree));
            let of_layer = |layer: usize| -> Vec<f64> {
                let cells = points.chunks_exact(per_cell);
                cells
                    .flat_map(|cell| {
                        lattice::corners(degree).map(|point| cell[layer * stride + 3 * point + 1])
                    })
                    .collect()
            };
            let mut heights: Vec<Vec<f64>> = (0..spanwise.layer_count()).map(of_layer).collect();
            let mut bounds = Interval::around(corners.iter().flatten().copied());
            if heights.iter().all(|layer| *layer == heights[0]) {
                heights.clear();
            } else {
                set_heights(&mut corners, &layers.blend(Basis::Own, Cut::Mean, &heights));
                bounds[1].low = lowest(&layers, &heights, spanwise);
            }
            let to_values = modal::tabulate(degree, &lattice::points(degree));
            let to_modes = to_values.try_inverse().expect("the lattice is unisolvent");
            Ok(Self { degree, corners, bounds, spanwise, layers, heights, to_modes })
        })
    }

    /// Whether the bed varies along z.
    pub fn has_relief(&self) -> bool {
        !self.heights.is_empty()
    }

    /// The triangles of a section, without a span. The span mean follows the mesh, so it lies on the mean bed.
    pub fn cut(&self, cut: Cut) -> Self {
        let mut corners = self.corners.clone();
        if self.has_relief() && cut != Cut::Mean {
            set_heights(&mut corners, &self.layers.blend(Basis::Own, cut, &self.heights));
        }
        let (spanwise, to_modes) = (Spanwise::FLAT, self.to_modes.clone());
        Self {
            corners,
            to_modes,
            layers: Layers::of_fields(spanwise),
            heights: Vec::new(),
            spanwise,
            ..*self
        }
    }

    /// The same cells, as the running means hold them: with only the mean over a span along which nothing differs.
    pub fn averaged(&self) -> Self {
        if self.spanwise.has_walls() || self.has_relief() {
            self.clone()
        } else {
            self.cut(Cut::Mean)
        }
    }

    /// What the linear map `reduce` makes of the triangles of any section.
    pub fn reduced(&self, reduce: impl Fn(&Self) -> Vec<f64>) -> impl Fn(Cut) -> Vec<f64> {
        let planes = self.layers.planes.iter().take(self.heights.len().max(1));
        let values: Vec<Vec<f64>> = planes.map(|(z, _)| reduce(&self.cut(Cut::At(z)))).collect();
        move |cut| {
            if self.has_relief() {
                self.layers.blend(Basis::Own, cut, &values)
            } else {
                values[0].clone()
            }
        }
    }

    /// The area of a cell on a layer, over its mean.
    fn stretch(&self, cell: usize, layer: usize) -> f64 {
        let Some(heights) = self.heights.get(layer) else { return 1.0 };
        let mut own = [self.corners[cell]];
        set_heights(&mut own, &heights[3 * cell..]);
        determinant(&own[0]) / determinant(&self.corners[cell])
    }

    /// The number of steps along x and y that shows the detail of all but the smallest cells.
    pub fn resolution(&self) -> [f64; 2] {
        [0, 1].map(|axis| {
            let extent = |cell: &[Point; 3]| Interval::of(cell.map(|corner| corner[axis])).length();
            let mut extents: Vec<f64> = self.corners.iter().map(extent).collect();
            extents.sort_by(f64::total_cmp);
            (self.degree as f64 * self.bounds[axis].length() / extents[extents.len() / 4]).round()
        })
    }

    /// Reads one field of a snapshot.
    pub fn field(&self, run: &Run, snapshot: &Snapshot, dataset: &str) -> Result<Stored<'_>> {
        self.scalar(run, &snapshot.file, dataset, Basis::Own)
    }

    /// The same from any `file`, where a scalar is on this `basis`.
    pub(super) fn scalar(
        &self,
        run: &Run,
        file: &str,
        dataset: &str,
        basis: Basis,
    ) -> Result<Stored<'_>> {
        let points = self.corners.len() * self.spanwise.layer_count() * dimension(self.degree);
        run.read(file, |file| match file.dataset(dataset)?.read_raw::<f64>()? {
            values if [points, 3 * points].contains(&values.len()) => {
                let bases = match (values.len() / points, dataset) {
                    (1, _) => vec![basis],
                    (_, "vorticity") => vec![Basis::Partner, Basis::Partner, Basis::Own],
                    _ => (0..3).map(Basis::of_velocity).collect(),
                };
                Ok(Stored { cells: self, bases, values })
            }
            _ => Err(format!("`{dataset}` does not fit {}", folder::MESH).into()),
        })
    }

    /// Reads a sum of one or more like fields, each times a factor.
    pub fn sum(
        &self,
        run: &Run,
        snapshot: &Snapshot,
        terms: &[(String, f64)],
    ) -> Result<Stored<'_>> {
        let mut sum = self.field(run, snapshot, &terms[0].0)?;
        sum.values.iter_mut().for_each(|value| *value *= terms[0].1);
        for (dataset, factor) in &terms[1..] {
            let term = self.field(run, snapshot, dataset)?;
            sum.values.iter_mut().zip(term.values).for_each(|(sum, value)| *sum += factor * value);
        }
        Ok(sum)
    }
}

impl Stored<'_> {
    /// A section of a component. A scalar answers to any. The span mean is weighted by volume, so it keeps integrals.
    pub fn section(&self, component: usize, cut: Cut) -> Section {
        self.blend(component, cut, cut == Cut::Mean)
    }

    /// The same; with `is_amount`, per unit of the span mean's triangles.
    fn blend(&self, component: usize, cut: Cut, is_amount: bool) -> Section {
        let (Cells { degree, spanwise, layers, to_modes, corners, .. }, components) =
            (self.cells, self.bases.len());
        let (size, component) = (dimension(*degree), component.min(components - 1));
        let (per_layer, weights) = (size * components, layers.weights(self.bases[component], cut));
        let (mut values, mut modes) =
            (vec![0.0; size * corners.len()], vec![0.0; size * corners.len()]);
        let stored = self.values.chunks(per_layer * spanwise.layer_count());
        for (index, ((cell, values), modes)) in
            stored.zip(values.chunks_mut(size)).zip(modes.chunks_mut(size)).enumerate()
        {
            for &(plane, weight) in &weights {
                let weight =
                    if is_amount { weight * self.cells.stretch(index, plane) } else { weight };
                let layer = cell[plane * per_layer + component..].iter().step_by(components);
                values.iter_mut().zip(layer).for_each(|(sum, value)| *sum += weight * value);
            }
            add_product(to_modes, values.iter().copied(), modes);
        }
        Section { size, modes, range: Interval::of(values) }
    }

    /// What the linear map `reduce` makes of any section of a scalar, on the triangles of the span mean. An
    /// integral over those is the true one if the field `is_amount`.
    pub fn reduced(
        &self,
        is_amount: bool,
        reduce: impl Fn(&Section) -> Vec<f64>,
    ) -> impl Fn(Cut) -> Vec<f64> {
        let layers = &self.cells.layers;
        let values =
            layers.planes.iter().map(|(z, _)| reduce(&self.blend(0, Cut::At(z), is_amount)));
        let values: Vec<Vec<f64>> = values.collect();
        move |cut| layers.blend(Basis::Own, cut, &values)
    }
}
