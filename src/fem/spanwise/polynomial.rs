//! The functions between no-slip walls: the polynomials of degree below P, the number of planes.
//!
//! | column | c_j | s_j |
//! |---|---|---|
//! | 0 | 1 | The even function that is orthogonal to those below. Only the tilt has it |
//! | 1 to P − 2 | s_j′/k_j | The eigenfunctions of d²/dz² that vanish on both walls |
//! | P − 1 | Legendre's of that degree. Only φ has it | The odd one, like column 0 |
//!
//! No-slip is weak, as in the plane: u need not vanish on the walls, but its weak derivative along z
//! has the two wall functions, and their drag holds it back.

use std::f64::consts::PI;
use std::sync::OnceLock;

use super::{Basis, SHARPNESS, Spanwise};
use crate::element::Dense;
use crate::simd;

/// The first `count` Legendre polynomials at a point of [0, 1], on which they are orthonormal.
pub(super) fn legendre(count: usize, at: f64) -> Vec<f64> {
    let (x, mut previous, mut value) = (2.0 * at - 1.0, 0.0, 1.0);
    let values = (0..count).map(|degree| degree as f64).map(|k| {
        (previous, value) = (value, ((2.0 * k + 1.0) * x * value - k * previous) / (k + 1.0));
        (2.0 * k + 1.0).sqrt() * previous
    });
    values.collect()
}

/// From a Legendre series on [0, 1] to that of its derivative.
fn derivative(count: usize) -> Dense {
    Dense::from_fn(count, count, |to, from| match from > to && (from - to) % 2 == 1 {
        true => 2.0 * (((2 * from + 1) * (2 * to + 1)) as f64).sqrt(),
        false => 0.0,
    })
}

/// Both bases on a span of unit width.
pub(super) struct Eigenfunctions {
    /// For each basis, the Legendre series of a function in each column.
    series: [Dense; 2],
    /// k_j
    pub wavenumbers: Vec<f64>,
    /// The largest ‖f′‖/‖f‖.
    pub steepest: f64,
}

/// The parts of the operators along z that are not a factor k_j on each column, as matrices on them.
pub(crate) struct Couplings {
    /// From u to the wall functions of its weak derivative.
    pub shear: Dense,
    /// −∂²u/∂z², less k² u.
    pub friction: Dense,
    /// The same for φ, which does not cross the walls.
    pub diffusion: Dense,
    /// From a flux f along z to ⟨f, c_j′⟩, less −k f.
    pub carriage: Dense,
    /// On each basis, (n/M)⁸ on Legendre's polynomial of degree n ≤ M. The last eigenfunctions live
    /// at the walls and carry the boundary layer, so they are not what should be damped.
    pub damping: [Dense; 2],
    /// That of φ. It has no such layer, and damping by degree alone would pile its ripples up on the
    /// walls. So its eigenfunctions also decay by their wavenumbers, as cosines would.
    pub smoothing: Dense,
}

impl Eigenfunctions {
    pub fn of(planes: usize) -> &'static Self {
        static ALL: [OnceLock<Eigenfunctions>; Spanwise::MOST_BETWEEN_WALLS + 1] =
            [const { OnceLock::new() }; Spanwise::MOST_BETWEEN_WALLS + 1];
        ALL[planes].get_or_init(|| Self::new(planes))
    }

    fn new(planes: usize) -> Self {
        // A polynomial vanishes on both walls if it is orthogonal to these two.
        let (ends, inner) = (legendre(planes, 1.0), planes - 2);
        let mut walls = Dense::from_fn(planes, 2, |degree, parity| {
            f64::from(degree % 2 == parity) * ends[degree]
        });
        walls.column_iter_mut().for_each(|mut wall| wall /= wall.norm());
        let slopes = derivative(planes);
        let vanishing = Dense::identity(planes, planes) - &walls * walls.transpose();
        // Those have derivatives without a mean. The singular vectors are s_j and c_j.
        let parts = (slopes.rows(1, inner) * vanishing).svd(true, true);
        let (Some(own), Some(partner)) = (&parts.u, &parts.v_t) else {
            unreachable!("both were asked for")
        };

        let mut series = [0; 2].map(|_| Dense::identity(planes, planes));
        let mut wavenumbers = vec![0.0];
        series[1].set_column(0, &walls.column(0));
        series[1].set_column(planes - 1, &walls.column(1));
        for (column, found) in (1..).zip((0..inner).rev()) {
            let sign = simd::dot(own.column(found).as_slice(), &ends[1..=inner]).signum();
            series[0].view_mut((1, column), (inner, 1)).copy_from(&(own.column(found) * sign));
            series[1].set_column(column, &(partner.row(found).transpose() * sign));
            wavenumbers.push(parts.singular_values[found]);
        }
        Self { series, wavenumbers, steepest: slopes.singular_values().max() }
    }

    /// The columns of a Legendre `series`.
    pub fn columns_of(&self, basis: Basis, series: &[f64]) -> Vec<f64> {
        let functions = self.series[basis as usize].as_slice().chunks_exact(series.len());
        functions.map(|function| simd::dot(function, series)).collect()
    }

    /// The Legendre series of some `columns`.
    pub fn series_of(&self, basis: Basis, columns: &[f64]) -> Vec<f64> {
        let mut series = vec![0.0; columns.len()];
        simd::add_columns(
            self.series[basis as usize].as_slice(),
            columns.iter().copied(),
            &mut series,
        );
        series
    }

    pub fn couplings(&self, width: f64) -> Couplings {
        let ([own, partner], planes) = (&self.series, self.series[0].nrows());
        let slopes = derivative(planes) / width;
        let on_walls = |mut matrix: Dense| {
            matrix.rows_mut(1, planes - 2).fill(0.0);
            matrix
        };
        // ⟨∂u/∂z, s⟩ = −⟨u, s′⟩, since u is zero on the walls; and ⟨c′, s⟩.
        let shear = on_walls(-(&slopes * partner).tr_mul(own));
        let gradient = on_walls(partner.tr_mul(&(&slopes * own)));
        let rates = Dense::from_fn(planes, planes, |row, column| {
            f64::from(row == column) * (row as f64 / (planes - 1) as f64).powi(SHARPNESS)
        });
        // The eigenfunctions with natural ends, but for the constant.
        let waves = (&slopes * own).columns(1, planes - 1).into_owned();
        let (mut natural, highest) =
            (waves.tr_mul(&waves).symmetric_eigen(), PI * (planes - 1) as f64 / width);
        natural
            .eigenvalues
            .apply(|square| *square = (square.sqrt() / highest).powi(SHARPNESS).min(1.0));
        let damping = [own, partner].map(|series| series.tr_mul(&(&rates * series)));
        let smoothing = natural.recompose().insert_row(0, 0.0).insert_column(0, 0.0) + &damping[0];
        Couplings {
            smoothing,
            friction: shear.tr_mul(&shear),
            diffusion: gradient.tr_mul(&gradient),
            carriage: gradient.transpose(),
            damping,
            shear,
        }
    }
}
