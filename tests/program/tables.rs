//! Surveys and references are read as laboratories keep them, and never misread in silence.

use crate::support::*;

fn check_bed(bench: &Bench, survey: &str) -> Ended {
    bench.write("bed.csv", survey);
    bench.call(&["check", "case.toml", "mesh.bed_file=bed.csv", "time.step=1e-3"])
}

#[test]
fn a_bed_that_is_not_the_survey_is_named() {
    let bench = Bench::new(SMALL);
    check_bed(&bench, "x,depth\n-1,0.2\n2,0.8\n").fails(2, &["`depth`", "depth below top"]);
    check_bed(&bench, "x,y\n-1,0\n2,30\n").fails(2, &["below the top", "unit"]);
    check_bed(&bench, "x,y\n-1,0\n1,n/a\n2,0\n").fails(2, &["line 3", "`y`", "`n/a`"]);
    check_bed(&bench, "x,y\n-1,0.1\n1,-9999\n2,0\n").fails(2, &["line 3", "`y`", "`-9999`"]);
    for (survey, words) in [
        ("-1,0\n0.05,0\n0.1,0.3\n0.15,0\n2,0\n", "is 0.3 at x = 0.1, but the mesh has 0"),
        ("-1,-2002\n2,-2001.8\n", "mesh is 2003 deep and not 1"),
        ("-100,0\n200,0.2\n", "uses only -1 to 2"),
        ("x,depth\n-1,0\n2,-0.2\n", "`depth` has no positive value"),
        ("station,distance,elevation\n,m,m\nA,-1,0\nB,5,0.3\n", "not used: column `station`"),
        ("x (cm),y (cm)\n-1,0\n2,0.3\n", "dimensionless"),
    ] {
        let err = check_bed(&bench, survey).expect(0).err;
        assert!(err.contains("bed.csv") && err.contains(words), "{survey}: {err}");
    }
    assert_eq!(check_bed(&bench, "x,y\n-1,0\n0.1,0.001\n1,0\n2,0.3\n").expect(0).err, "");
    let spike = "mesh.bed=0.3 * exp(-((x - 0.125) / 0.02)^2)";
    assert!(bench.call(&["check", "case.toml", spike]).expect(0).err.contains("x = 0.125"));
}

#[test]
fn units_in_tables_are_converted_for_a_case_in_si() {
    let bench = Bench::new(builtin("tank"));
    let settings = ["mesh.cells=[12,3]", "mesh.bed_file=bed.csv", "time.end=0.04", "probes=[]"];
    bench.write("bed.csv", "x,y\n-0.05,0\n0.55,0.035\n");
    bench.run(1, "out", &settings);
    // Only the very same numbers can be resumed.
    bench.write("bed.csv", "Distance (cm);Height\n;mm\n-5;0\n55;35,0\n");
    let Ended { out, err, .. } =
        bench.attempt(1, "out", &[&settings[..], &["--resume"]].concat()).expect(0);
    assert!(out.contains("from cm to m") && out.contains("from mm to m"), "{out}");
    assert!(!err.contains("converted"), "{err}");

    let plot = |table: &str| {
        bench.write("lab.csv", table);
        bench.call(&["plot", "out", "--reference", "lab.csv", "--no-animation"])
    };
    assert_eq!(plot("time,front\n0,0.01\n30,0.35\n").expect(0).err, "");
    let expected = bench.read("out/plots/front.svg");
    assert_eq!(expected.matches("<circle").count(), 4);
    let kept = "Run 7\n;TIME;Front position (cm);Wobble;Remarks\n;min\n;0;1;3;gate up\nlamp failed\n;0,5;35;4\n";
    let Ended { out, err, .. } = plot(kept).expect(0);
    // The standard output of `plot` lists its files, and nothing else.
    assert!(err.contains("from min to s") && out.lines().all(|line| line.starts_with("out/")));
    assert_eq!(bench.read("out/plots/front.svg"), expected);
    for words in ["taken as `front`", "`Wobble`", "`Remarks`", "line 5"] {
        assert!(err.contains(words), "no `{words}` in: {err}");
    }
    plot("time,front\n0,0.1\n1,O.2\n").fails(2, &["lab.csv", "line 3", "`O.2`", "`front`"]);
    plot("time,front (kg)\n0,0.1\n").fails(2, &["`kg`", "converted to m"]);
}
