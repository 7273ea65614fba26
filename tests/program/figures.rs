//! What the figures show, as read back from their SVG.

use crate::support::*;

fn plot(bench: &Bench, folders: &[&str]) -> String {
    bench.call(&[&["plot", "--no-animation", "-o", "plots"], folders].concat()).expect(0).err
}

/// The points of each line in the first colour, less the one in the legend.
fn curves(bench: &Bench, figure: &str) -> Vec<Vec<f64>> {
    let drawing = bench.read(&format!("plots/{figure}.svg"));
    let lines =
        drawing.lines().filter(|line| line.contains("<polyline") && line.contains("#0072b2"));
    let numbers = |line: &str| {
        line.split('"').nth(1).unwrap().split([' ', ',']).map(|n| n.parse().unwrap()).collect()
    };
    lines.skip(1).map(numbers).collect()
}

#[test]
fn deposits_of_different_times_say_so() {
    let bench = Bench::new(SMALL);
    bench.run(1, "long", &["time.end=0.2"]);
    bench.run(1, "short", &["time.end=0.1"]);
    let err = plot(&bench, &["long", "short"]);
    assert!(err.contains("long at t = 0.2, short at t = 0.1"), "{err}");
    let drawing = bench.read("plots/deposit.svg");
    assert!(drawing.contains("long: silt, t = 0.2") && drawing.contains("short: silt, t = 0.1"));
    assert_eq!(plot(&bench, &["long", "long"]), "");
}

#[test]
fn curves_keep_their_shape_on_the_coordinates_of_a_map() {
    let dimensionless: [&[&str]; 2] = [
        &["output.mixing=true", "dissolved=[{name='salt', weight=0.5, initial=1}]"],
        &[
            "mesh.x=[499999,500002]",
            "mesh.y=[-20,-19]",
            "particles.0.initial=0.5 * (1 - tanh((x - 500000) / 0.2))",
        ],
    ];
    let si: [&[&str]; 2] = [
        &["mesh={x=[-0.05,0.55], y=[0,0.1], cells=[12,3], degree=3}", "probes=[]", "time.end=1"],
        &["mesh.y=[1,1.1]"],
    ];
    for (case, [settings, moved], figures) in [
        (SMALL, dimensionless, &["front", "energy", "mixing"][..]),
        (builtin("tank"), si, &["energy"]),
    ] {
        let bench = Bench::new(case);
        let [near, far] = [settings.to_vec(), [settings, moved].concat()].map(|settings| {
            bench.run(1, "out", &[&settings[..], &["--overwrite"]].concat());
            plot(&bench, &["out"]);
            figures.iter().flat_map(|figure| curves(&bench, figure).concat()).collect::<Vec<_>>()
        });
        assert!(near.len() > 20);
        assert_close("curves", &far, &near, 1e-3);
        assert!(bench.read("plots/energy.svg").contains("from the lowest point"));
    }
}

#[test]
fn the_deposit_breaks_at_a_wall_that_takes_none() {
    // The floor from x = 1 to 1.01 is a wall of its own, far narrower than its neighbours.
    let lines = [0.0, 1.0, 1.01, 2.0];
    let nodes: String =
        (0..8).map(|k| format!("{} {} {} 0\n", k + 1, lines[k % 4], k / 4)).collect();
    let cells: String = (1..4)
        .map(|k| {
            format!("{k} 2 0 {k} {} {}\n{} 2 0 {k} {} {}\n", k + 1, k + 5, k + 3, k + 5, k + 4)
        })
        .collect();
    let bench = Bench::new(SMALL);
    bench.write(
        "sill.msh",
        format!(
            "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n8\n{nodes}$EndNodes\n\
             $Elements\n8\n{cells}7 1 1 1 1 2\n8 1 1 1 3 4\n$EndElements\n"
        ),
    );
    let walls =
        "boundary={1={velocity='free-slip', particles='deposit'}, default={velocity='free-slip'}}";
    bench.run(1, "out", &["mesh.file=sill.msh", walls, "particles.0.initial=1", "time.end=0.02"]);
    plot(&bench, &["out"]);
    assert_eq!(curves(&bench, "deposit").iter().map(Vec::len).collect::<Vec<_>>(), [10, 10]);
}

#[test]
fn pictures_show_tilt_bed_names_and_clipping() {
    let bench = Bench::new(SMALL);
    bench.run(1, "plain", &["time.end=0", "particles.0.initial=1"]);
    plot(&bench, &["plain"]);
    let drawing = bench.read("plots/concentration.svg");
    assert!(!drawing.contains("<polygon") && !drawing.contains("gravity"));
    assert!(!bench.read("plots/deposit.svg").contains(">the bed"));

    let class =
        |name, initial| format!("{{name='{name}', settling_velocity=0.05, initial='{initial}'}}");
    let peaked = class("fine sand", "1 + 3 * exp(-30 * (x^2 + y^2))");
    let classes = format!("particles=[{peaked},{}]", class("0", "1"));
    bench.run(1, "out", &["time.end=0", "fluid.gravity=[1,-1.7320508]", &classes]);
    plot(&bench, &["out"]);
    let drawing = bench.read("plots/concentration_fine_sand.svg");
    assert_eq!(drawing, bench.read("plots/concentration_0.svg"));
    let peak = largest(bench.dataset("out/fields_00000000.h5", "concentration_0"));
    assert!(drawing.contains(&format!(">max {}<", turbidity::text::rounded(peak, 3))));
    assert!(drawing.contains("gravity is 30° from −y"));
    assert!(bench.read("plots/deposit.svg").contains(">the bed"));
    let [_, bed] = &curves(&bench, "deposit")[..] else { panic!("expected a deposit and a bed") };
    assert!(bed[bed.len() - 1] > bed[1] + 50.0, "the bed falls along x");
}

#[test]
fn the_nose_is_drawn_where_a_table_has_it() {
    let bench = Bench::new(SMALL);
    bench.run(1, "out", &["time.end=0"]);
    bench.write("out/diagnostics.csv", "time,front\n0,0\n1,1\n2,\n");
    plot(&bench, &["out"]);
    assert!(!bench.read("plots/front.svg").contains("nose"));
    bench.write("out/diagnostics.csv", "time,front,nose\n0,0,0\n1,1,1\n2,,2\n");
    plot(&bench, &["out"]);
    assert!(bench.read("plots/front.svg").contains("nose position"));
    assert_eq!(curves(&bench, "front").iter().map(Vec::len).collect::<Vec<_>>(), [4, 6]);
}

/// The pixels of the first picture in a figure, and the number in each row.
fn picture(bench: &Bench, figure: &str) -> (Vec<[u8; 3]>, usize) {
    use base64::Engine;
    let drawing = bench.read(&format!("plots/{figure}.svg"));
    let text = drawing.split("base64,").nth(1).unwrap().split('"').next().unwrap();
    let bytes = base64::engine::general_purpose::STANDARD.decode(text).unwrap();
    let mut reader = png::Decoder::new(std::io::Cursor::new(bytes)).read_info().unwrap();
    let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
    let width = reader.next_frame(&mut pixels).unwrap().width as usize;
    (pixels.as_chunks().0.to_vec(), width)
}

#[test]
fn three_dimensions_overlay_on_two() {
    let bench = Bench::new(SMALL);
    let short = ["mesh.x=[0,12]", "mesh.cells=[6,2]", "time.end=0.02"];
    bench.run(1, "flat", &short);
    // The crest of the load, at z = 1/8, lies between two planes.
    let wave = "particles.0.initial=(1 - y) * (1 + cos(2 * pi * (z - 0.125)))";
    bench.run(1, "deep", &[&short[..], &["span={width=1, planes=4}", wave]].concat());
    bench.call(&["plot", "deep", "--slice", "2"]).fails(2, &["outside the span"]);
    bench.call(&["plot", "deep", "--level", "-1"]).fails(2, &["positive"]);
    bench.call(&["plot", "flat", "--slice", "0"]).fails(2, &["[span]"]);
    plot(&bench, &["flat", "deep", "--time", "0.02", "--slice", "0.3"]);
    for (figure, words) in [
        ("concentration", ">flat, t = 0.02<"),
        ("vorticity", ">deep, t = 0.02, span mean<"),
        ("slice_concentration", ">deep, t = 0.02, z = 0.3<"),
        ("load_xt", ">deep, span mean<"),
        ("energy", "3D kinetic energy"),
        ("time_step", ">deep<"),
        ("negative_mass", ">flat<"),
        ("surface", "the surface where"),
    ] {
        assert!(bench.read(&format!("plots/{figure}.svg")).contains(words), "{figure}");
    }
    for figure in ["plan_load", "plan_deposit"] {
        let (pixels, width) = picture(&bench, figure);
        let red: Vec<u8> = pixels[width / 2..].iter().step_by(width).map(|rgb| rgb[0]).collect();
        let darkest = (0..red.len()).filter(|&row| Some(&red[row]) == red.iter().min());
        let (sum, count) = darkest.fold((0.0, 0.0), |(sum, n), row| (sum + row as f64, n + 1.0));
        let z = 1.0 - (sum / count + 0.5) / red.len() as f64;
        assert!((z - 0.125).abs() < 0.02, "the crest of {figure} is at {z}");
    }
    let (pixels, _) = picture(&bench, "surface");
    let blue = pixels.iter().filter(|rgb| rgb[2] > rgb[0].saturating_add(40)).count();
    assert!(blue > pixels.len() / 50, "no surface is to be seen");
}

#[test]
fn a_tank_that_starts_empty_shows_its_mass() {
    let bench = Bench::new(SMALL);
    let inflow = "inflow=[{boundary='left', velocity=['4 * y * (1 - y)', '0'], concentration={silt='0.01'}}]";
    let tank = ["mesh.x=[0,12]", "mesh.cells=[6,2]", "particles.0.initial=0", "time.end=0.1"];
    bench.run(1, "out", &[&tank[..], &[inflow, "outflow=[{boundary='right'}]"]].concat());
    plot(&bench, &["out", "--time", "0"]);
    let mass = bench.read("plots/suspended_mass.svg");
    assert!(mass.contains(">suspended mass (") && !mass.contains("initial mass"));
    assert!(bench.read("plots/open_sides.svg").contains("outflow mass"));
    assert!(bench.read("plots/energy.svg").contains("gain through open sides"));
    assert!(bench.read("plots/concentration.svg").contains("×10⁻"), "the scale is the inflow's");
}

/// The two markers of a figure lie on the ends of its curve.
#[track_caller]
fn assert_ends_are_measured(bench: &Bench, figure: &str) {
    let drawing = bench.read(&format!("plots/{figure}.svg"));
    let markers = drawing.lines().filter(|line| line.contains("<circle")).skip(2);
    let numbers = markers.flat_map(|line| [1, 3].map(|at| line.split('"').nth(at).unwrap()));
    let measured: Vec<f64> = numbers.map(|number| number.parse().unwrap()).collect();
    let curve = &curves(bench, figure)[0];
    assert_close("ends", &[&curve[..2], &curve[curve.len() - 2..]].concat(), &measured, 1e-4);
}

#[test]
fn profiles_are_means_over_time_and_meet_their_measurements() {
    let bench = Bench::new(SMALL);
    // Gravity along the periodic x speeds a uniform suspension up as u = t.
    let settings = [
        "mesh={x=[0,12], y=[2,3], cells=[3,2], degree=2, periodic=['x']}",
        "fluid={grashof=inf, gravity=[1,0]}",
        "particles=[{name='silt', settling_velocity=0, initial='1'}]",
        "boundary={default={velocity='free-slip'}}",
        "time={step=0.05, end=0.5}",
        "output.fields_every=0.2",
    ];
    bench.run(1, "out", &settings);
    // The snapshots at 0.2, 0.4 and 0.5 are unevenly spaced, and the mean of t is 0.35.
    bench.write("lab.csv", "Run 7\nx;y;u;remark\n4;2,0;0,35;bed\n4;3,0;0,35;lid\n");
    let err = plot(&bench, &["out", "--profile", "lab.csv", "--average", "0.2,0.5", "--time", "0"]);
    assert!(err.contains("not used: column `remark`"), "{err}");
    let drawing = bench.read("plots/profiles_velocity.svg");
    assert!(drawing.contains("out, t = 0.2 to 0.5") && drawing.contains(">x = 4<"));
    assert_ends_are_measured(&bench, "profiles_velocity");

    bench.call(&["plot", "out", "--station", "-3"]).fails(2, &["x = -3", "outside"]);
    bench.call(&["plot", "out", "--station", "1", "--average", "7,8"]).fails(2, &["no snapshot"]);
    bench.write("lab.csv", "height,velocity\n0,1\n");
    bench.call(&["plot", "out", "--profile", "lab.csv"]).fails(2, &["lab.csv", "--station"]);
}

#[test]
fn a_measured_profile_may_be_in_grams_per_litre() {
    let bench = Bench::new(builtin("fed_flume"));
    let still = ["mesh.cells=[4,6]", "particles.coarse.initial=1 - y / 0.24", "time.end=0"];
    bench.run(1, "out", &still);
    // A volume fraction of 0.002 is 5 g/L of these grains.
    bench.write("lab.csv", "x (cm),height (mm),c (g/L)\n30,0,5\n30,120,2.5\n");
    plot(&bench, &["out", "--profile", "lab.csv"]);
    assert_ends_are_measured(&bench, "profiles_concentration");
    bench.run(1, "mixed", &[&still[..], &["particles.fine.density=2000"]].concat());
    bench.call(&["plot", "mixed", "--profile", "lab.csv"]).fails(2, &["no single density"]);
}

#[test]
fn the_gain_through_open_sides_keeps_its_shape_far_below_the_origin() {
    let bench = Bench::new(SMALL);
    let [near, far] = [0, -50].map(|floor| {
        let inflow = "inflow=[{boundary='left', velocity=[1, 0], concentration={silt=1}}]";
        let heights = format!("mesh.y=[{floor},{}]", floor + 1);
        let fixed = ["--overwrite", "stepping.adaptive=false", "mesh.cells=[6,2]"];
        bench.run(
            1,
            "out",
            &[&fixed[..], &[&heights, inflow, "outflow=[{boundary='right'}]"]].concat(),
        );
        plot(&bench, &["out", "--time", "0"]);
        curves(&bench, "energy").concat()
    });
    assert_close("energies", &far, &near, 1e-4);
}

/// The lines of text in a figure.
fn texts(bench: &Bench, figure: &str) -> Vec<String> {
    let drawing = bench.read(&format!("plots/{figure}.svg"));
    let ends = drawing.lines().filter_map(|line| line.split_once("</text>"));
    ends.map(|(start, _)| start.rsplit('>').next().unwrap().into()).collect()
}

#[test]
fn slivers_are_stretched_by_the_factor_that_they_state() {
    let bench = Bench::new(SMALL);
    let draw = |settings: &[&str]| {
        let short = ["--overwrite", "mesh.cells=[4,2]", "time.end=0.02", "particles.0.initial=1"];
        bench.run(1, "out", &[&short, settings].concat());
        plot(&bench, &["out", "--time", "0.02"]);
    };
    let note = |figure| texts(&bench, figure).into_iter().find(|text| text.contains("stretched"));
    let assert_shape = |figure, expected: f64| {
        let (pixels, width) = picture(&bench, figure);
        let shape = (width * width) as f64 / pixels.len() as f64;
        assert!((shape / expected - 1.0).abs() < 0.01, "{figure} is {shape} times as long as high");
    };
    draw(&["mesh.x=[0,12]"]);
    assert_eq!(note("concentration"), None);
    assert_shape("concentration", 12.0);

    draw(&["mesh.x=[0,1]", "mesh.y=[0,40]"]);
    assert_eq!(note("concentration").unwrap(), "length stretched ×20");
    assert_shape("concentration", 0.5);

    draw(&["mesh.x=[0,500]", "span={width=4, planes=4}"]);
    assert_eq!(note("slice_vorticity").unwrap(), "height stretched ×100");
    assert_shape("slice_vorticity", 5.0);
    assert_eq!(note("plan_deposit").unwrap(), "span stretched ×20");
    assert_shape("plan_deposit", 6.25);
    assert_eq!(note("surface").unwrap(), "height stretched ×100, span stretched ×10");
    let (pixels, _) = picture(&bench, "surface");
    let blank = pixels.iter().filter(|&&rgb| rgb == [255; 3]).count();
    assert!(blank < 2 * pixels.len() / 3, "the oblique view is a sliver");
    assert_eq!(note("load_xt"), None);
}

#[test]
fn the_extreme_on_a_bar_has_the_scale_of_its_ticks() {
    let bench = Bench::new(SMALL);
    let peaked = "particles.0.initial=5e-5 * (1 + 3 * exp(-30 * (x^2 + y^2)))";
    bench.run(1, "out", &["time.end=0", peaked]);
    plot(&bench, &["out"]);
    let peak = largest(bench.dataset("out/fields_00000000.h5", "concentration"));
    let texts = texts(&bench, "concentration");
    assert!(texts.contains(&"×10⁻⁵ (dimensionless)".into()), "{texts:?}");
    let extreme = format!("max {}×10⁻⁵", turbidity::text::rounded(1e5 * peak, 3));
    assert!(texts.contains(&extreme), "{texts:?}");
}

#[test]
fn the_thickest_deposit_keeps_its_colours() {
    let bench = Bench::new(SMALL);
    let mound = "particles.0.initial=0.1 + exp(-30 * x^2) * (1 + 0.5 * cos(2 * pi * z))";
    bench.run(1, "out", &["mesh.cells=[12,2]", "time.end=0.02", "span={width=1, planes=4}", mound]);
    plot(&bench, &["out", "--time", "0.02"]);
    for figure in ["plan_deposit", "plan_load", "load_xt"] {
        assert!(!texts(&bench, figure).iter().any(|text| text.starts_with("max")), "{figure}");
        let (pixels, _) = picture(&bench, figure);
        let darkest = pixels.iter().min_by_key(|rgb| rgb[0]).unwrap();
        assert!(darkest[2] > 80, "the peak of {figure} is black");
        let share = pixels.iter().filter(|&rgb| rgb == darkest).count() as f64;
        assert!(share < 0.01 * pixels.len() as f64, "the peak of {figure} is cut off");
    }
}

#[test]
fn an_average_says_when_the_snapshots_cannot_give_it() {
    let bench = Bench::new(SMALL);
    bench.run(1, "out", &["mesh.cells=[4,2]", "time.end=0.3", "output.fields_every=0.1"]);
    let average =
        |times| plot(&bench, &["out", "--time", "0", "--station", "0", "--average", times]);
    let err = average("0.05,0.15");
    assert!(err.contains("only one snapshot, at t = 0.1") && err.contains("fields_every"), "{err}");
    let err = average("0.2,5");
    assert!(err.contains("only from t = 0.2 to t = 0.3") && err.contains("reached"), "{err}");
    assert_eq!(average("0.08,0.3"), "");
}

#[test]
fn a_periodic_channel_has_no_front() {
    let bench = Bench::new(SMALL);
    let short = ["mesh.cells=[4,2]", "time.end=0.02"];
    bench.run(1, "channel", &[&short[..], &["mesh.periodic=['x']"]].concat());
    bench.write("lab.csv", "time,front,kinetic\n0,0,0\n");
    let err = plot(&bench, &["channel", "lab.csv"]);
    assert!(err.contains("not used: column `front`"), "{err}");
    assert!(bench.path("plots/energy.svg").exists() && !bench.path("plots/front.svg").exists());

    bench.run(1, "tank", &short);
    plot(&bench, &["channel", "tank"]);
    let texts = texts(&bench, "front");
    assert!(texts.contains(&"tank".into()) && !texts.contains(&"channel".into()), "{texts:?}");
}
