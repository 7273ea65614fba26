use super::*;
use crate::element::map_to;
use crate::fem::Basis;
use crate::fem::SpanSides::*;

fn reliefs() -> impl Iterator<Item = (Rectangle, Relief, Vec<f64>)> {
    let kinds = [
        (Periodic, Diagonals::Right),
        (FreeSlip, Diagonals::Left),
        (NoSlip, Diagonals::Alternating),
    ];
    kinds.into_iter().map(|(sides, diagonals)| {
        let spanwise = Spanwise { width: 1.7, planes: 8, sides };
        let bed = Some(vec![0.1, 0.4, -0.2]);
        let rectangle =
            Rectangle { x: vec![0.0, 0.7, 2.0], y: vec![0.0, 0.3, 1.1, 2.0], bed, diagonals };
        let columns: Vec<f64> = (0..24).map(|at| 0.05 * f64::from(at * at).sin()).collect();
        let relief = Relief::new(&rectangle, spanwise, &columns).unwrap();
        (rectangle, relief, columns)
    })
}

#[test]
fn the_bed_is_its_series_and_has_its_derivatives() {
    for (_, relief, columns) in reliefs() {
        for z in [0.0, 0.4, 1.7] {
            let [before, here, after] = [-1e-5, 0.0, 1e-5].map(|step| relief.rise(1, z + step));
            let wanted = relief.spanwise.evaluate(Basis::Own, &columns[8..], z) - columns[8];
            assert!((here[0] - wanted).abs() < 1e-14);
            for order in 0..2 {
                assert!(((after[order] - before[order]) / 2e-5 - here[order + 1]).abs() < 1e-5);
            }
        }
    }
}

#[test]
fn a_point_is_lifted_with_its_cell_and_the_frame_is_the_derivative_of_that() {
    for (rectangle, relief, _) in reliefs() {
        let mesh = rectangle.triangles();
        for corners in mesh.cells.iter().map(|cell| cell.map(|node| mesh.nodes[node as usize])) {
            let (section, inside) = (relief.section(&corners, 0.6), [0.2, 0.3]);
            let (point @ [x, y], frame) = (map_to(&corners, inside), section.frame(inside));
            assert!(distance(relief.lift(point, 0.6), map_to(&section.corners, inside)) < 1e-14);
            let height = |[a, b, c]: Triple| relief.lift([x + a, y + b], 0.6 + c)[1];
            for (axis, wanted) in [frame.shear, frame.stretch, frame.slope].into_iter().enumerate()
            {
                let step = |size: f64| std::array::from_fn(|other| f64::from(other == axis) * size);
                assert!(((height(step(1e-6)) - height(step(-1e-6))) / 2e-6 - wanted).abs() < 1e-7);
            }
        }
    }
}

#[test]
fn a_velocity_keeps_its_flux_through_the_bed_and_a_force_its_work() {
    for (_, relief, _) in reliefs() {
        let corners = [[0.0, 0.1], [0.7, 0.4], [0.7, 0.64]];
        let (ends, frame) =
            ([corners[0], corners[1]], relief.section(&corners, 0.6).frame([0.3, 0.0]));
        let facet = relief.facets(ends, between(ends[0], ends[1], 0.3), &[0.6]).next().unwrap();
        let tangent = displacement(ends[0], ends[1]).map(|part| part / distance(ends[0], ends[1]));
        let (turn, velocity, force) =
            (facet.turn(frame, tangent), [0.3, -0.8, 0.5], [0.2, 0.9, -0.4]);
        assert!((turn.velocity(velocity)[0] * facet.area() - velocity[0]).abs() < 1e-14);
        let work = crate::simd::dot(&turn.velocity(velocity), &force);
        assert!((crate::simd::dot(&turn.load(force), &velocity) - work).abs() < 1e-14);
        assert!(distance(facet.raise(facet.lower([0.3, 0.8])), [0.3, 0.8]) < 1e-14);
    }
}
