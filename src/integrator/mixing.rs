//! Background potential energy (Winters et al. 1995): that of the fluid sorted by density.
//!
//! Stirring leaves it unchanged, and mixing raises it. A histogram of the buoyancy stands in for
//! the sort, so no rank needs the whole field.

use crate::element::determinant;
use crate::fem::Domain;
use crate::mesh::Interval;
use crate::physics::Physics;

/// The bins of buoyancy, and the layers of height.
const BINS: usize = 4096;

fn bin(span: Interval, value: f64) -> usize {
    (((value - span.low) / span.length() * BINS as f64) as usize).min(BINS - 1)
}

/// Collective. The background potential energy.
///
/// `samples` visits each of this rank's values of b, and the area that it stands for.
pub(super) fn background_potential(
    domain: &Domain,
    physics: &Physics,
    samples: impl FnMut(&mut dyn FnMut(f64, f64)),
) -> f64 {
    let (heights, layers) = layers(domain, physics);
    let mut layers = layers.into_iter().enumerate();
    let (mut energy, mut layer, mut whole, mut free) = (0.0, 0, 0.0, 0.0);
    for (mut area, buoyancy) in histogram(domain, samples) {
        while area > 0.0 {
            if free <= 0.0 {
                let Some(next) = layers.next() else { break };
                (layer, whole, free) = (next.0, next.1, next.1);
                continue;
            }
            let poured = area.min(free);
            let level = layer as f64 + 1.0 - (free - 0.5 * poured) / whole;
            energy += buoyancy * poured * (heights.low + heights.length() * level / BINS as f64);
            (area, free) = (area - poured, free - poured);
        }
    }
    energy
}

/// The area and the mean buoyancy in each bin, the heaviest first.
fn histogram(
    domain: &Domain,
    mut samples: impl FnMut(&mut dyn FnMut(f64, f64)),
) -> Vec<(f64, f64)> {
    let mut own = Interval::of([]);
    samples(&mut |value, _| own = Interval { low: own.low.min(value), high: own.high.max(value) });
    let span = domain.span([own.low, own.high].into_iter().filter(|end| end.is_finite()));
    let mut sums = vec![0.0; 2 * BINS];
    samples(&mut |value, area| {
        sums[2 * bin(span, value)] += area;
        sums[2 * bin(span, value) + 1] += area * value;
    });
    let sums = domain.world.sum_each(&sums);
    sums.chunks(2).rev().map(|sums| (sums[0], sums[1] / sums[0])).collect()
}

/// The range of heights, and the domain's area in each of its equal layers, the lowest first.
fn layers(domain: &Domain, physics: &Physics) -> (Interval, Vec<f64>) {
    let spanwise = physics.spanwise;
    let planes = spanwise.quadrature(if physics.relief.is_some() { spanwise.planes } else { 1 });
    let cells =
        domain.part.cells.iter().flat_map(|cell| planes.iter().map(move |plane| (cell, plane)));
    let pieces = cells.map(|(cell, (z, share))| {
        let corners = physics
            .relief
            .as_ref()
            .map_or(cell.corners, |relief| relief.section(&cell.corners, z).corners);
        (0.5 * determinant(&corners).abs() * share, corners.map(|corner| physics.height(corner)))
    });
    let span = domain.span(pieces.clone().flat_map(|piece| piece.1));
    let mut areas = vec![0.0; BINS];
    for (whole, mut heights) in pieces {
        heights.sort_by(f64::total_cmp);
        let [a, b, c] = heights;
        let share_below = |layer: usize| match span.low + span.length() * layer as f64 / BINS as f64
        {
            h if h <= a => 0.0,
            h if h >= c => 1.0,
            h if h <= b => (h - a).powi(2) / ((b - a) * (c - a)),
            h => 1.0 - (c - h).powi(2) / ((c - b) * (c - a)),
        };
        let spanned = areas.iter_mut().enumerate().take(bin(span, c) + 1);
        for (layer, area) in spanned.skip(bin(span, a)) {
            *area += whole * (share_below(layer + 1) - share_below(layer));
        }
    }
    (span, domain.world.sum_each(&areas))
}
