use super::*;
use crate::element::Point;

#[test]
fn formulas_follow_the_rules_of_mathematics() {
    for (formula, value) in [
        ("-x^2", -9.0),
        ("2^-1", 0.5),
        ("2^3^2", 512.0),
        ("2**3 * 2", 16.0),
        ("1 - 2 - 3", -4.0),
        ("1 / 2 / 4", 0.125),
        ("1.5e1 + .5 * y", 17.0),
        ("hypot(x, y) - max(1, min(x, y))", 2.0),
        ("cos(pi) * step(x - y) + abs(-y)", 4.0),
    ] {
        assert_eq!(formula.parse::<Expression>().unwrap().evaluate([3.0, 4.0]), value, "{formula}");
    }
    for formula in ["", "2 x", "sin x", "(1", "1)", "1e", "max(1)", "1,5", "z"] {
        assert!(formula.parse::<Expression>().is_err(), "{formula}");
    }
}

#[test]
fn the_deepest_formula_fits_the_stack() {
    let nest = |levels| format!("{}1{}", "1 + 1 * max(0, ".repeat(levels), ")".repeat(levels));
    let deepest: Expression = nest(expression::MAX_NESTING - 1).parse().unwrap();
    assert_eq!(deepest.evaluate([0.0; 2]), 64.0);
    assert!(nest(expression::MAX_NESTING).parse::<Expression>().is_err());
}

fn profile_in_si(text: &str) -> crate::error::Result<Vec<Point>> {
    profile::parse(text, true, 1.0).map(|profile| profile.points)
}

#[test]
fn profiles_are_read_as_people_save_them() {
    for text in [
        "x,y,error\n,0,0.5,0.1\n,1.5,-2\n",
        ",x,y,note\n1,0,0.5,\n2,1.5,-2,\n",
        "0 , 0.5\n1.5 , -2\n",
        "x,y\n-,-\n0,0.5\n1.5,-2\n=====\n",
        "x,y\n0,0.5\n1.5,-2",
        "Survey of 2020\n\nx (m);bed (m)\n0;0,5\n;\n1,5;-2\n",
        "\"x\",\"y\"\n\"0\",\"0,5\"\n\"1,5\",\"-2\"\n",
        "# comment\n1.5\t-2\n0\t0.5\n",
        "  0   0.5\n  1.5 −2\n",
        "0, 0.5,\n1.5, -2,\n",
        "y,x\n0.5,0\n-2,1.5\n",
        "station,x,height,note\nA,0,0.5,mud\nB,1.5,-2,\n",
        "x,y\n,0,0.5\n,1.5,-2\n",
        "Survey of 2020\n0 0.5\n1.5 -2\n",
        "0 , 0.5\n1.5 , -2\n",
        "0,0 0,5\n1,5 -2,0\n",
        ",x,y\n0,0,0.5\n1,1.5,-2\n",
        "station,distance,elevation\n,m,m\nA,0,0.5\nB,1.5,-2\n",
        "Run,3\nTank,0.6,0.1\n\nX,Y\n[cm],[MM]\n0,500\n150,-2000\n",
        "Chainage_km;Level (cm above datum)\n0;50\n0,0015;-200\n",
        "x (cm) bed height (cm)\n0 50\n150 -200\n",
        "x\ty\n(cm)\t(cm)\n0\t50\n150\t-200\n",
        "# x/mm y/mm\n0 500\n1500 -2000\n",
        "0 cm 50 cm\n150 cm -200 cm\n",
        "\"x\n(cm)\",y,note\n0,0.5,\"soft\nmud\"\n150,-2,12\" pipe\n",
        "x,y\n0,0.5,soft, 3 cm of mud\ngauge moved here\n1.5,-2 # rock\nMean,-0.75\n",
        "0 0.5 mud\nRun 2 ended here\n1.5 -2\n",
        "x,depth,elevation\n0,9,0.5\n1.5,11.5,-2\n",
        "x,Depth below top (cm)\n0,50\n1.5,300\n",
    ] {
        assert_eq!(profile_in_si(text), Ok(vec![[0.0, 0.5], [1.5, -2.0]]), "{text}");
    }
    for text in [
        "",
        "0,1",
        "0,0,5\n1,5,2",
        "0;1.000\n1;0,5",
        "0,1\n1,?\n2,3",
        "0,1\n2,1\n1,1",
        "0,1\n#N/A,1\n2,1",
        "x,y,z\n0,1,2\n1,1,2",
        "0,nan\n1,1\n2,2",
        "x,y\n0,0,5\n1,5,2",
        "0,1\nabc,1\n2,1",
        "x,y\nabout 0,1\n1,1\n2,1",
        "station,x,y\nA,?,1\nB,1,1\nC,2,1",
        "x,y\n0,1\n1,\n2,1",
        "x (s),y\n0,1\n1,1",
        "x,Water Depth\n0,1\n1,1",
        "depth x\n1 0\n1 1",
        "# x, depth\n0,1\n1,1",
        "x,z (positive down)\n0,1\n1,1",
    ] {
        assert!(profile_in_si(text).is_err(), "{text}");
    }
}

#[test]
fn a_dimensionless_profile_keeps_its_numbers_and_its_shape() {
    let read = |text| profile::parse(text, false, 1.0).unwrap();
    let same = read("x (cm),y (cm)\n0,50\n150,20");
    assert_eq!(same.points, [[0.0, 50.0], [150.0, 20.0]]);
    assert!(same.table.notes[0].contains("dimensionless"));
    assert_eq!(read("x (m),y (cm)\n0,50\n150,20").points, [[0.0, 0.5], [150.0, 0.2]]);
    assert_eq!(read("x/H,y/H\n0,1\n1,1").table.notes, [""; 0]);
}

#[test]
fn no_mutation_of_a_profile_panics() {
    let mut random = fastrand::Rng::with_seed(5);
    let text =
        "Run 3\n# µ\nStation;\"x (cm)\";y_m\n;[cm];m\nA;0;0,5 # é\nsoft bed\nB;1,5;-2\nC;3;1\n";
    let mut accepted = 0;
    for _ in 0..5000 {
        let separator = random.choice([";", ",", " ", "\t"]).unwrap();
        let mut letters: Vec<char> = text.replace(';', separator).chars().collect();
        for _ in 0..random.usize(1..8) {
            let at = random.usize(..letters.len());
            letters[at] = random.choice("\n\"#;, \t(/)²-1é".chars().collect::<Vec<_>>()).unwrap();
        }
        if let Ok(points) = profile_in_si(&letters.into_iter().collect::<String>()) {
            assert!(points.len() >= 2 && points.is_sorted_by(|a, b| a[0] < b[0]));
            accepted += 1;
        }
    }
    assert!(accepted > 100);
}

#[test]
fn no_mutation_of_a_case_panics() {
    let mut random = fastrand::Rng::with_seed(3);
    let words = [
        "0",
        "-1",
        "nan",
        "inf",
        "1e308",
        "1e-308",
        "[]",
        "{}",
        "\"x\"",
        "\"é(\"",
        "true",
        "[1, 2, 3]",
        "3",
    ];
    let mut accepted = 0;
    for _ in 0..3000 {
        let text = random.choice(builtin::CASES).unwrap().1;
        let mut lines: Vec<String> = text.lines().map(String::from).collect();
        for _ in 0..random.usize(1..4) {
            let at = random.usize(..lines.len());
            let (line, word) = (lines[at].clone(), random.choice(words).unwrap());
            lines[at] = match (random.u8(..4), line.split_once('=')) {
                (0, _) => random.choice(&lines).unwrap().clone(),
                (1, _) => line.chars().filter(|_| random.u8(..20) > 0).collect(),
                (_, Some((key, _))) => format!("{key}= {word}"),
                (_, None) => String::new(),
            };
        }
        let checked =
            CaseFile::parse(&lines.join("\n"), &["mesh.cells=[3,3]".into()]).and_then(|case| {
                let geometry = Geometry::new(&case)?;
                Problem::new(case.clone(), geometry.length).try_initial(
                    &geometry.mesh,
                    &geometry.walls,
                    geometry.length,
                )?;
                case.check_continues(&CaseFile::parse(&case.to_toml()?, &[]).unwrap())
            });
        match checked {
            Ok(()) => accepted += 1,
            Err(error) => assert!(
                error.exit_status() == 2 && !error.to_string().contains("resume"),
                "{error}"
            ),
        }
    }
    assert!(accepted > 100);
}
