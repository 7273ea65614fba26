use super::*;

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

#[test]
fn profiles_are_read_as_people_save_them() {
    for text in [
        "0,0.5\n1.5,-2\n",
        "x,y\n0,0.5\n1.5,-2",
        "Survey of 2020\n\nx (m);bed (m)\n0;0,5\n;\n1,5;-2\n",
        "\"x\",\"y\"\n\"0\",\"0,5\"\n\"1,5\",\"-2\"\n",
        "# comment\n1.5\t-2\n0\t0.5\n",
        "  0   0.5\n  1.5 −2\n",
        "0, 0.5,\n1.5, -2,\n",
        "y,x\n0.5,0\n-2,1.5\n",
        "station,x,height,note\nA,0,0.5,mud\nB,1.5,-2,\n",
    ] {
        assert_eq!(profile::parse(text), Ok(vec![[0.0, 0.5], [1.5, -2.0]]), "{text}");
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
    ] {
        assert!(profile::parse(text).is_err(), "{text}");
    }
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
            Case::parse(&lines.join("\n"), &["mesh.cells=[3,3]".into()]).and_then(|case| {
                let geometry = Geometry::new(&case)?;
                geometry.try_initial(&Model::new(&case, geometry.length))?;
                case.check_continues(&Case::parse(&case.to_toml()?, &[]).unwrap())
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
