//! Bad input exits 2 and says what to mend; input saved in other ways gives the same result.

use crate::support::*;

#[test]
fn each_fault_in_a_case_is_named() {
    let bench = Bench::new(SMALL);
    let deep = format!("particles.0.initial={}x{}", "(".repeat(100), ")".repeat(100));
    let classes: Vec<String> =
        (0..33).map(|k| format!("{{name='c{k}', settling_velocity=0, initial=0}}")).collect();
    let many = format!("particles=[{}]", classes.join(","));
    let faults: &[(&str, &[&str])] = &[
        ("fluid.grashoff=1", &["fluid", "`grashoff`", "did you mean `grashof`"]),
        ("boundary.top.velocity=noslip", &["boundary.top.velocity", "did you mean `no-slip`"]),
        (
            "boundary.botom.velocity=no-slip",
            &["boundary.botom", "`left`, `right`, `bottom`, `top`"],
        ),
        ("boundary={top={velocity='no-slip'}}", &["no condition", "`default`"]),
        ("time={step=0.1}", &["time", "`end` is missing"]),
        ("time.step=nan", &["time.step", "NaN"]),
        ("time.step=soon", &["time.step", "a number"]),
        ("time.step=1e-20", &["time.step", "limit"]),
        ("fluid.grashof=-1", &["fluid.grashof", "positive"]),
        ("fluid.gravity=[0,0]", &["fluid.gravity"]),
        ("fluid.gravity=[0,0,-1]", &["fluid.gravity", "2"]),
        ("fluid.viscosity=1e-6", &["fluid.viscosity", "SI"]),
        ("particles.0.settling_velocity=-0.1", &["particles[0].settling_velocity"]),
        ("particles.0.initial=1 +* x", &["particles[0].initial", "character 4"]),
        ("particles.0.initial=tahn(x)", &["particles[0].initial", "`tanh`"]),
        ("particles.0.initial=1 / x", &["particles[0].initial", "inf"]),
        ("particles.0.initial_bed=1", &["initial_bed", "[erosion]"]),
        ("particles.sand.schmidt=1", &["no entry `sand`"]),
        (&deep, &["nesting", "64"]),
        (&many, &["limit is 32"]),
        ("mesh.degree=9", &["mesh.degree", "limit is 8"]),
        ("mesh.degree=2.5", &["mesh.degree", "whole number"]),
        ("mesh.cells=[100000,100000]", &["mesh.cells", "limit"]),
        ("mesh.x=[1,0]", &["mesh.x"]),
        ("mesh.grading=['x','1']", &["mesh.grading[0]", "positive"]),
        ("mesh.bed=x", &["mesh.bed", "below the top"]),
        ("probes=[{name='p', at=[9,9]}]", &["probes[0].at", "outside"]),
        ("format_version=2", &["format_version", "upgrade"]),
    ];
    for (fault, words) in faults {
        bench.call(&["check", "case.toml", fault]).fails(2, &[&["case.toml"], *words].concat());
    }
    bench.write("case.toml", SMALL.replace("degree = 3", "degree = 3,"));
    bench.call(&["check", "case.toml"]).fails(2, &["case.toml", "line 6"]);
}

#[test]
fn each_fault_in_a_mesh_is_named() {
    let msh = |nodes: &str, elements: &str| {
        let section = |lines: &str| format!("{}\n{lines}\n", lines.lines().count());
        let [nodes, elements] = [nodes, elements].map(section);
        format!(
            "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{nodes}$EndNodes\n$Elements\n{elements}$EndElements\n"
        )
    };
    let nodes = "1 0 0 0\n2 1 0 0\n3 1 1 0\n4 0 1 0\n5 2 2 0\n6 3 0 0\n7 0 0 1";
    let square = "1 2 0 1 2 3\n2 2 0 1 3 4";
    let with = |extra: &str| msh(nodes, &format!("{square}\n{extra}"));
    let faults = [
        (with("3 2 0 1 3 5"), "degenerate"),
        (with("3 2 0 1 3 6"), "non-manifold"),
        (with("3 2 0 1 2 5"), "overlap"),
        (with("3 2 0 3 5 6"), "separate pieces"),
        (with("3 3 0 1 2 3 4"), "quadrilaterals"),
        (with("3 4 0 1 2 4 7"), "3D"),
        (with("3 2 0 1 2 7"), "3D"),
        (with("3 2 0 1 2 8"), "node 8"),
        (with("3 1 1 1 1 2\n4 1 1 2 2 1"), "conflict"),
        (with("3 1 1 1 1 2\n4 1 1 2 1 3"), "none of its edges is on the boundary"),
        (msh(nodes, "1 1 0 1 2"), "no triangles"),
        (msh(&nodes.replace("2 2 0", "nan 2 0"), square), "not finite"),
        (
            msh(nodes, square).replace("$Nodes\n7", "$Nodes\n99999999999"),
            "more than the file holds",
        ),
        (msh(nodes, square).replace("\n$EndElements\n", ""), "cut off"),
        (msh(nodes, square).replace("2.2", "4.0"), "version 4"),
        ("Point(1) = {0, 0, 0};".into(), "not a Gmsh mesh"),
    ];
    let bench = Bench::new(SMALL);
    let walls =
        "boundary={1={velocity='no-slip'}, 2={velocity='free-slip'}, default={velocity='no-slip'}}";
    for (mesh, word) in faults {
        bench.write("bad.msh", mesh);
        bench.call(&["check", "case.toml", "mesh.file=bad.msh", walls]).fails(2, &[word]);
    }
}

#[test]
fn a_case_gives_one_result_however_it_was_saved() {
    let text = format!("# Härtel's tank\n{}", SMALL.replace("end = 0.5", "end = 0.1"));
    let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let saved: [Vec<u8>; 5] = [
        windows.clone().into(),
        windows.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        text.chars().map(|latin| latin as u8).collect(),
        text.replace("1e4", "10000").replace("[0.0, 1.0]", "[0, 1]").replace("= 3", "= 3.0").into(),
    ];
    let result = |case: &[u8]| {
        let bench = Bench::new(case);
        bench.run(1, "out", &[]);
        bench.read("out/diagnostics.csv")
    };
    let expected = result(text.as_bytes());
    saved.iter().for_each(|case| assert_eq!(result(case), expected));
}
