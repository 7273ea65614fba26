use std::collections::BTreeMap;

use super::*;
use crate::error::Result;

const FORMATS: [&[u8]; 5] = [
    include_bytes!("../../tests/data/square_v41.msh"),
    include_bytes!("../../tests/data/square_v41_binary.msh"),
    include_bytes!("../../tests/data/square_v22.msh"),
    include_bytes!("../../tests/data/square_v22_binary.msh"),
    include_bytes!("../../tests/data/square_all_parametric.msh"),
];

/// Takes a file as far as rank 0 does, and returns the cells of each of three parts.
fn divide(bytes: &[u8]) -> Result<Vec<usize>> {
    let mesh = Mesh::new(gmsh::parse(bytes)?, [false; 2])?;
    let walls = mesh.walls(&BTreeMap::from([("default", Condition::default())]), [0.0, -1.0])?;
    let partition = Partition::new(&mesh, &walls, 3)?;
    Ok((0..3).map(|rank| partition.part(rank).cells.len()).collect())
}

#[test]
fn every_format_gives_the_same_mesh() {
    let expected = gmsh::parse(FORMATS[0]).unwrap();
    assert_eq!(expected.groups[0].to_string(), "`bottom` (1)");
    for bytes in FORMATS {
        let mesh = gmsh::parse(bytes).unwrap();
        assert_eq!((&mesh.cells, &mesh.groups), (&expected.cells, &expected.groups));
        let mut nodes = mesh.nodes.iter().zip(&expected.nodes);
        assert!(nodes.all(|(&a, &b)| crate::element::distance(a, b) < 1e-15));
        let parts = divide(bytes).unwrap();
        assert_eq!(parts.iter().sum::<usize>(), mesh.cells.len());
        assert!(parts.iter().all(|&cells| 4 * cells > mesh.cells.len()), "{parts:?}");
    }
}

#[test]
fn a_file_cut_before_its_last_element_is_refused() {
    for bytes in FORMATS {
        let end = bytes.windows(12).position(|word| word == b"$EndElements").unwrap();
        for length in 0..end + 12 {
            assert_eq!(divide(&bytes[..length]).unwrap_err().exit_status(), 2);
        }
    }
}

#[test]
fn no_mutation_of_a_file_panics() {
    let mut random = fastrand::Rng::with_seed(2);
    let words: [&[u8]; 8] =
        [b"0", b"-1", b"nan", b"1e308", b"99999999999", b"\n", b"$", &[0xFF; 8]];
    let mut accepted = 0;
    for _ in 0..20_000 {
        let mut bytes = random.choice(FORMATS).unwrap().to_vec();
        for _ in 0..random.usize(1..4) {
            let at = random.usize(..bytes.len() - 8);
            match random.bool() {
                true => bytes[at] = random.u8(..),
                false => drop(
                    bytes
                        .splice(at..at + random.usize(..8), random.choice(words).unwrap().to_vec()),
                ),
            }
        }
        match divide(&bytes) {
            Ok(_) => accepted += 1,
            Err(error) => assert_eq!(error.exit_status(), 2, "{error}"),
        }
    }
    assert!(accepted > 100);
}

#[test]
fn grading_makes_cells_in_proportion_to_the_size() {
    // A size in proportion to x gives a geometric series.
    let lines = graded([1.0, 16.0], 4, Some(Ok)).unwrap();
    assert!(lines.iter().zip([1.0, 2.0, 4.0, 8.0, 16.0]).all(|(a, b)| (a - b).abs() < 1e-6));
}

#[test]
fn periodic_meshes_have_the_topology_of_a_cylinder_or_a_torus() {
    for cells in 1..4 {
        let lines: Vec<f64> = (0..=cells).map(f64::from).collect();
        let rectangle =
            Rectangle { x: lines.clone(), y: lines, bed: None, diagonals: Diagonals::Alternating };
        for (periodic, euler) in [([false, false], 1), ([false, true], 0), ([true, true], 0)] {
            let mesh = Mesh::new(rectangle.triangles(), periodic).unwrap();
            assert_eq!(mesh.vertex_count() + mesh.cells.len(), mesh.edge_count() + euler);
        }
    }
}
