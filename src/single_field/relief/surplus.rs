//! What the relief adds to the linear functionals of a CG field, which on the reference mesh see only its span
//! mean. They take the planes of the products, as the mass matrix does.

use super::super::spaces::Spaces;
use crate::element::modal::{CONSTANT_MODE, Modes};
use crate::element::{Dense, Point, determinant};
use crate::fem::{Basis, Batch, Transform, linear_modes, row_product};
use crate::physics::{Physics, Species};
use crate::simd;

/// Rows of columns, which are all empty unless the bed varies along z.
#[derive(Default)]
pub(in crate::single_field) struct Surplus {
    /// Of ⟨s, 1⟩, ⟨s, h⟩ and ⟨∇s, g⟩, unassembled.
    pub unit: Vec<f64>,
    pub height: Vec<f64>,
    slope: Vec<f64>,
    /// Of h itself, as a field.
    pub heights: Vec<f64>,
}

fn apply(functional: &[f64], field: &[f64]) -> f64 {
    simd::dot(functional, &field[..functional.len()])
}

/// Rows of columns for CG's places. Each cell `put`s there what a `matrix` makes of the change that the relief
/// brings to some `modes` of its triangle.
fn collect(
    spaces: &Spaces,
    matrix: &Dense,
    modes: impl Fn(&[Point; 3]) -> Modes,
    put: impl Fn(&[f64], &mut [f64]),
) -> Vec<f64> {
    let (domain, planes, columns) = (spaces.domain, spaces.product_planes, spaces.columns);
    let mut transform = Transform::between(spaces.spanwise, columns, planes);
    let (mut all, mut rows) =
        (vec![0.0; spaces.scalar_length()], vec![0.0; domain.functions() * columns]);
    for (index, cell) in domain.part.cells.iter().enumerate() {
        let (reference, mut changes) =
            (modes(&cell.corners), vec![0.0; domain.functions() * planes]);
        for plane in 0..planes {
            let own = modes(spaces.corners(index, plane)).into_iter().zip(reference);
            changes
                .chunks_mut(planes)
                .zip(own)
                .for_each(|(row, (own, reference))| row[plane] = own - reference);
        }
        row_product(matrix, &transform.as_columns(Basis::Own, &changes), &mut rows);
        for (place, row) in domain.scalars.places(index).zip(rows.chunks(columns)) {
            put(row, &mut all[place * columns..][..columns]);
        }
    }
    all
}

impl Surplus {
    pub fn new(spaces: &Spaces, physics: &Physics) -> Self {
        if spaces.relief.is_none() {
            return Self::default();
        }
        let reference = &spaces.domain.reference;
        let (modes, tests) = (&reference.scalar.modes, reference.scalar.modes.transpose());
        let height = |point| physics.height(point);
        let weighted = |corners: &[Point; 3], function: &dyn Fn(Point) -> f64| {
            linear_modes(corners, function).map(|mode| mode * determinant(corners).abs())
        };
        let slope = |corners: &[Point; 3]| {
            let [a, b] =
                Batch::new([*corners]).derivative_along(physics.gravity).map(|lanes| lanes[0]);
            let [first, second] = &reference.derivatives;
            let means = (first.row(0) * a + second.row(0) * b) / CONSTANT_MODE;
            std::array::from_fn(|mode| means.get(mode).copied().unwrap_or(0.0))
        };
        let to_coefficients = modes.clone().try_inverse().expect("both span the polynomials");
        Self {
            unit: collect(spaces, &tests, |corners| weighted(corners, &|_| 1.0), simd::add_row),
            height: collect(spaces, &tests, |corners| weighted(corners, &height), simd::add_row),
            slope: collect(spaces, &tests, slope, simd::add_row),
            heights: collect(
                spaces,
                &to_coefficients,
                |corners| linear_modes(corners, height),
                |row, own| own.copy_from_slice(row),
            ),
        }
    }

    pub fn mass(&self, field: &[f64]) -> f64 {
        apply(&self.unit, field)
    }

    /// That of ⟨s, h⟩.
    pub fn potential(&self, field: &[f64]) -> f64 {
        apply(&self.height, field)
    }

    /// That of u_s⟨s, 1⟩ − κ⟨∇s, g⟩.
    pub fn sinking(&self, species: &Species, field: &[f64]) -> f64 {
        species.settling_velocity * self.mass(field)
            - species.diffusivity * apply(&self.slope, field)
    }
}
