//! The reference matrices and the geometry that the terms on cells share.
//!
//! A vector field passes through the modal coefficients of its two reference components, one after
//! the other. A gradient has degree N − 1, as has a solenoidal velocity of the plane, so that takes
//! fewer operations than going straight to the points, and it gives energies and traces for free.

use super::lean::{Lean, Linear};
use super::spaces::Spaces;
use crate::element::quadrature::Rule;
use crate::element::{Dense, Point, determinant, dimension, modal, smallest_height};
use crate::fem::{Batch, Slab};
use crate::physics::Physics;
use crate::simd::{self, Lanes, Operator, Pack, Real};

/// A matrix, and the one that tests against the same functions.
pub(super) struct Pair<R: Real> {
    pub forth: Operator<R>,
    pub back: Operator<R>,
}

impl<R: Real> Pair<R> {
    pub fn new(matrix: &Dense) -> Self {
        Self { forth: Operator::new(matrix), back: Operator::new(&matrix.transpose()) }
    }

    /// To the points of a rule, and from values there to integrals.
    pub fn at_points(rule: &Rule, values: Dense) -> Self {
        Self { forth: Operator::new(&values), back: Operator::new(&rule.weigh(values).transpose()) }
    }
}

pub(super) struct Tables<R: Real> {
    /// The number of points. They integrate every product of three fields exactly; with the subgrid
    /// model in three dimensions, only those of a flow that does not vary along z.
    pub points: usize,
    pub weights: Vec<f64>,
    /// The number of modes in a component of a velocity, and in one of a gradient.
    pub vector_modes: usize,
    pub low_modes: usize,
    /// From RT coefficients to modes.
    pub vector: Pair<R>,
    /// From CG coefficients to as many modes as a velocity has.
    pub scalar: Operator<R>,
    /// From CG coefficients to the modes of curl s.
    pub curl: Pair<R>,
    /// To the points: from CG coefficients, and from the two kinds of modes.
    pub scalar_points: Pair<R>,
    pub vector_points: Pair<R>,
    pub low_points: Pair<R>,
    pub linear: Linear<R>,
}

/// The first `modes` rows of two components, one above the other.
fn stack(components: &[Dense; 2], modes: usize) -> Dense {
    let entry = |row: usize, column: usize| components[row / modes][(row % modes, column)];
    Dense::from_fn(2 * modes, components[0].ncols(), entry)
}

impl<R: Real> Tables<R> {
    pub fn new(spaces: &Spaces, physics: &Physics) -> Self {
        let (degree, scalar) = (spaces.domain.degree(), &spaces.domain.reference.scalar);
        let speed_degree = if spaces.is_flat() { (degree - 1).max(1) } else { degree };
        let exact_for = if physics.has_subgrid { (degree - 1).max(1) } else { speed_degree };
        // The slope along z is linear on a cell, and enters a product twice.
        let slopes = if physics.relief.is_some() && !physics.has_subgrid { 2 } else { 0 };
        let rule = Rule::symmetric(2 * degree - 1 + exact_for + slopes);
        let (vector_modes, low_modes) = (dimension(speed_degree), dimension(degree - 1));
        Self {
            points: rule.points.len(),
            weights: rule.weights.clone(),
            linear: Linear::new(degree, &rule),
            vector: Pair::new(&stack(&spaces.basis, vector_modes)),
            scalar: Operator::new(&scalar.modes.rows(0, vector_modes).into()),
            curl: Pair::new(&stack(&scalar.curl(), low_modes)),
            scalar_points: Pair::at_points(&rule, scalar.tabulate(&rule.points)),
            vector_points: Pair::at_points(&rule, modal::tabulate(speed_degree, &rule.points)),
            low_points: Pair::at_points(&rule, modal::tabulate(degree - 1, &rule.points)),
            vector_modes,
            low_modes,
        }
    }
}

/// The true geometry of a slab in its planes. Lanes without a cell hold zeros.
pub(super) struct Shape<R: Real> {
    /// See `Batch` for these three.
    pub jacobian: Pack<R>,
    pub orientation: Pack<R>,
    pub metric: [Pack<R>; 3],
    /// `Batch::force_along` and `Batch::derivative_along` for gravity.
    pub weight: [Pack<R>; 2],
    pub fall: [Pack<R>; 2],
    /// 1/|det J|
    pub inverse_jacobian: Pack<R>,
    /// 1/h, for the smallest height h.
    pub inverse_height: Pack<R>,
}

/// A number of a triangle.
type Measure<'a> = &'a dyn Fn(&[Point; 3]) -> f64;

impl<R: Real> Shape<R> {
    /// That of every slab; see `Spaces::place`.
    pub fn all(spaces: &Spaces, physics: &Physics) -> Vec<Self> {
        Self::of(physics.gravity, &|of| {
            spaces.by_slab(|cell, plane| of(spaces.corners(cell, plane)))
        })
    }

    /// That of every group of slabs on the reference mesh.
    pub fn reference(spaces: &Spaces, physics: &Physics) -> Vec<Self> {
        let (domain, columns) = (spaces.domain, spaces.columns);
        Self::of(physics.gravity, &|of| {
            Slab::lanes(domain, columns, |cell| of(&domain.part.cells[cell].corners))
        })
    }

    /// `of_cells` packs a number of each triangle.
    fn of(gravity: Point, of_cells: &dyn Fn(Measure) -> Vec<Pack<R>>) -> Vec<Self> {
        let of_batches =
            |of: &dyn Fn(&Batch) -> Lanes| of_cells(&|&corners| of(&Batch::new([corners]))[0]);
        let (jacobian, orientation) =
            (of_batches(&|cells| cells.jacobian), of_batches(&|cells| cells.orientation));
        let metric = [0, 1, 2].map(|entry| of_batches(&|cells| cells.metric[entry]));
        let weight = [0, 1].map(|axis| of_batches(&|cells| cells.force_along(gravity)[axis]));
        let fall = [0, 1].map(|axis| of_batches(&|cells| cells.derivative_along(gravity)[axis]));
        let inverse_jacobian = of_cells(&|corners| determinant(corners).abs().recip());
        let inverse_height = of_cells(&|corners| smallest_height(corners).recip());
        let shapes = (0..jacobian.len()).map(|group| Self {
            jacobian: jacobian[group],
            orientation: orientation[group],
            metric: metric.each_ref().map(|all| all[group]),
            weight: weight.each_ref().map(|all| all[group]),
            fall: fall.each_ref().map(|all| all[group]),
            inverse_jacobian: inverse_jacobian[group],
            inverse_height: inverse_height[group],
        });
        shapes.collect()
    }

    /// G â, with the metric G: the vector whose product with any v̂ integrates to ⟨a, v⟩.
    #[inline(always)]
    pub fn lower(&self, [x, y]: [Pack<R>; 2]) -> [Pack<R>; 2] {
        let [a, b, c] = self.metric;
        [a * x + b * y, b * x + c * y]
    }

    /// [`Self::lower`] for the modes of a field. Returns ⟨a, a⟩.
    pub fn lower_modes(&self, modes: &[Pack<R>], lowered: &mut [Pack<R>]) -> Pack<R> {
        let ((x, y), mut square) = (modes.split_at(modes.len() / 2), Pack::zero());
        let (first, second) = lowered.split_at_mut(x.len());
        simd::vectorised(
            #[inline(always)]
            || {
                let mut sum = Pack::zero();
                for ((x, y), (first, second)) in x.iter().zip(y).zip(first.iter_mut().zip(second)) {
                    [*first, *second] = self.lower([*x, *y]);
                    sum += *x * *first + *y * *second;
                }
                square = sum;
            },
        );
        square
    }
}

/// The tables, and the geometry of every slab; see `Spaces::place`.
pub(super) struct Geometry<R: Real> {
    pub tables: Tables<R>,
    pub shapes: Vec<Shape<R>>,
    /// Empty unless the bed varies along z.
    pub leans: Vec<Lean<R>>,
}

impl<R: Real> Geometry<R> {
    pub fn new(spaces: &Spaces, physics: &Physics) -> Self {
        Self {
            tables: Tables::new(spaces, physics),
            shapes: Shape::all(spaces, physics),
            leans: Lean::all(spaces),
        }
    }
}

/// A vector field on a slab: its modes, those lowered by the metric, and its values at the points.
pub(super) struct Vector<R: Real> {
    pub modes: Vec<Pack<R>>,
    pub lowered: Vec<Pack<R>>,
    pub points: [Vec<Pack<R>>; 2],
}

impl<R: Real> Vector<R> {
    /// With this many `modes` in each component.
    pub fn new(tables: &Tables<R>, modes: usize) -> Self {
        let (modes, points) = (Pack::zeros(2 * modes), Pack::zeros(tables.points));
        Self { lowered: modes.clone(), modes, points: [points.clone(), points] }
    }

    /// Finds the values at the points from the modes.
    pub fn evaluate(&mut self, table: &Pair<R>) {
        let components = self.modes.chunks_exact(self.modes.len() / 2).zip(&mut self.points);
        components.for_each(|(modes, points)| table.forth.apply(modes, points));
    }

    /// Sets the modes to the integrals against them of the values at the points.
    pub fn integrate(&mut self, table: &Pair<R>) {
        let count = self.modes.len() / 2;
        let components = self.modes.chunks_exact_mut(count).zip(&self.points);
        components.for_each(|(modes, points)| table.back.apply(points, modes));
    }
}
