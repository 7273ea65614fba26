//! Loads from fields that are polynomials on each cell.

use super::spaces::Spaces;
use crate::element::{Dense, displacement};
use crate::fem::{Basis, Polynomials, row_product};
use crate::simd::Real;

/// Adds factor × tests × the `rows` of a cell's polynomials to the rows of a load at some places.
pub(super) fn add_tested<R: Real>(
    spaces: &Spaces,
    (tests, rows): (&Dense, &[f64]),
    factor: f64,
    places: impl Iterator<Item = usize>,
    load: &mut [R],
) {
    let columns = spaces.spanwise.columns();
    let mut tested = vec![0.0; tests.nrows() * columns];
    row_product(tests, rows, &mut tested);
    for (place, row) in places.zip(tested.chunks_exact(columns)) {
        let sums = load[place * spaces.columns..].iter_mut().zip(row);
        sums.for_each(|(sum, more)| *sum = (sum.wide() + factor * more).to());
    }
}

/// This rank's share of ⟨u, v⟩ and ⟨w, q⟩ for a `velocity`, with the metric of a relief on this many `planes`.
/// Its components are the true ones, unless it `is_on_reference`.
pub(super) fn velocity_loads(
    spaces: &Spaces,
    (velocity, planes): ([Option<Polynomials>; 3], usize),
    is_on_reference: bool,
) -> [Vec<f64>; 2] {
    let Some(relief) = spaces.relief.as_ref().filter(|_| velocity.iter().any(Option::is_some))
    else {
        return reference_loads(spaces, &velocity);
    };
    let (domain, mut given) = (spaces.domain, velocity.into_iter());
    let mut parts = [0, 1, 2].map(|axis| {
        let zero = || {
            Polynomials::zero(domain, spaces.spanwise, domain.part.cells.len())
                .taken_on(Basis::of_velocity(axis))
        };
        given.next().flatten().unwrap_or_else(zero)
    });
    relief.map(domain, (parts.each_mut(), planes), |frame, own| {
        frame.load(if is_on_reference { frame.velocity(own) } else { own })
    });
    reference_loads(spaces, &parts.map(Some))
}

fn reference_loads(spaces: &Spaces, velocity: &[Option<Polynomials>; 3]) -> [Vec<f64>; 2] {
    let (domain, transposed) = (spaces.domain, spaces.basis.each_ref().map(Dense::transpose));
    let [mut planar, mut spanwise] =
        [spaces.vector_length(), spaces.spanwise_length()].map(|length| vec![0.0; length]);
    let lows = Dense::identity(if spaces.is_flat() { 0 } else { spaces.lows }, domain.functions());
    for (axis, part) in
        velocity.iter().enumerate().filter_map(|(axis, part)| Some((axis, part.as_ref()?)))
    {
        for (cell, determinant) in spaces.determinants.iter().enumerate() {
            let corners = domain.part.cells[cell].corners;
            if axis < 2 {
                let [a, b] = [1, 2].map(|corner| displacement(corners[0], corners[corner])[axis]);
                let tests = &transposed[0] * a + &transposed[1] * b;
                add_tested(
                    spaces,
                    (&tests, part.on(cell)),
                    determinant.signum(),
                    spaces.vectors.places(cell),
                    &mut planar,
                );
            } else if !lows.is_empty() {
                add_tested(
                    spaces,
                    (&lows, part.on(cell)),
                    determinant.abs(),
                    cell * spaces.lows..,
                    &mut spanwise,
                );
            }
        }
    }
    [planar, spanwise]
}
