use super::*;

fn esri(header: &str) -> Grid {
    Grid::parse(&format!("{header}\n1 2 3\n4 5 -9999\n")).unwrap()
}

#[test]
fn both_kinds_of_corner_give_one_grid_whose_first_row_is_the_north() {
    let corner =
        esri("ncols 3\nnrows 2\nxllcorner 100\nyllcorner 200\ncellsize 10\nNODATA_value -9999");
    let centre = esri("NROWS\t2\nNCOLS 3\nXLLCENTER 105,0\nYLLCENTER 205\nDX 10\nDY 10");
    for grid in [corner, centre] {
        let values = [[105.0, 215.0], [110.0, 210.0], [100.0, 200.0], [115.0, 205.0]]
            .map(|at| grid.value(at));
        assert_eq!(values, [1.0, 3.0, 4.0, 5.0].map(Some));
        assert!(
            grid.value([120.0, 205.0]).unwrap().is_nan() && grid.value([99.0, 205.0]).is_none()
        );
    }
}

#[test]
fn a_grid_that_is_cut_short_or_lacks_a_key_is_refused() {
    for (text, words) in [
        ("ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 1\n1 2 3", "3 values"),
        ("ncols 2\nnrows 2\nxllcorner 0\ncellsize 1\n1 2 3 4", "yllcorner"),
        ("ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 1\n1 2\n3 four", "line 7: `four`"),
        ("ncols 2\nnrows 2.5\nxllcorner 0\nyllcorner 0\ncellsize 1\n1 2 3 4 5", "whole"),
        ("ncols 1e99\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 1\n1 2", "ncols"),
    ] {
        let message = Grid::parse(text).err().unwrap().to_string();
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn a_header_says_which_columns_are_which_and_which_way_is_up() {
    for (text, expected) in [
        ("1 2 -3\n4 5 -6\n7 9 -9", [1.0, 2.0, -3.0]),
        ("x,y,z\n1,2,-3\n4,5,-6\n7,9,-9", [1.0, 2.0, -3.0]),
        ("id;Depth (cm);Northing;Easting\n1;300;2;1\n2;600;5;4\n3;900;9;7", [1.0, 2.0, -3.0]),
        ("Y,UTMX,value\n2,1,-3\n5,4,-6\n9,7,-9", [1.0, 2.0, -3.0]),
        ("northing,a,b\n2,1,-3\n5,4,-6\n9,7,-9", [1.0, 2.0, -3.0]),
        ("x,z,y\n1,2,-3\n4,5,-6\n7,9,-9", [1.0, 2.0, -3.0]),
        ("1 2 -3 8\n4 5 -6 8\n7 9 -9 8", [1.0, 2.0, -3.0]),
        ("OBJECTID,grid_code,POINT_X,POINT_Y\n0,-3,1,2\n1,-6,4,5\n2,-9,7,9", [1.0, 2.0, -3.0]),
        ("x,z,elevation\n1,2,-3\n4,5,-6\n7,9,-9", [1.0, 2.0, -3.0]),
        ("UTM_E,UTM_N,depth below top\n1,2,3\n4,5,6\n7,9,9", [1.0, 2.0, 7.0]),
    ] {
        let found = table::parse(text, (true, 10.0), None).unwrap();
        let [east, north, value] = found.soundings[0];
        assert_eq!([east, north, found.height[0] + found.height[1] * value], expected, "{text}");
    }
    for header in ["Easting,Northing,RL,Code", "x,y,topo,tvu_value"] {
        let text = format!("{header}\n1,2,-3,0\n4,5,-6,0\n7,9,-9,0");
        let error = table::parse(&text, (true, 10.0), None).err().unwrap();
        assert!(error.to_string().contains("cannot tell the columns apart"), "{header}");
    }
}

#[test]
fn scattered_soundings_of_a_plane_give_that_plane() {
    let (mut random, plane) = (fastrand::Rng::with_seed(1), |[x, y]: Point| 2.0 * x - 0.5 * y);
    let places = (0..400).map(|_| [5e5 + random.f64(), 4e6 + random.f64()]);
    let soundings: Vec<[f64; 3]> = places.map(|at| [at[0], at[1], plane(at)]).collect();
    assert!(Grid::of_soundings(&soundings).is_none());
    let points = Scattered::new(soundings).unwrap();
    let inside = [5e5 + 0.4, 4e6 + 0.7];
    assert!((points.value(inside).unwrap() - plane(inside)).abs() < 1e-8);
    assert!(points.value([5e5, 4e6]).is_some() && points.value([5e5 - 1.0, 4e6]).is_none());
    assert!(points.widest_gap().is_none());
}
