use super::*;

fn parse(text: &str) -> Table {
    Table::parse(text, |name| name == "time")
}

#[test]
fn a_title_gives_its_name_and_its_unit() {
    for (title, name, unit) in [
        ("Front position (cm)", "front_position", "cm"),
        ("TIME[min]", "time", "min"),
        ("time_min", "time", "min"),
        ("x / mm", "x", "mm"),
        ("Height in cm", "height", "cm"),
        ("z (m above datum)", "z", "m"),
        ("z (smoothed) (cm)", "z", "cm"),
        ("Discharge, l/s", "discharge", "l/s"),
        ("rate (kg/(m s))", "rate", "kg/(m s)"),
        ("x (paces)", "x", "paces"),
        ("concentration_min", "concentration_min", ""),
        ("suspended_fraction", "suspended_fraction", ""),
        ("x/H", "x_h", ""),
    ] {
        let column = Column::new(title);
        assert_eq!((column.name.as_str(), column.unit.as_str()), (name, unit), "{title}");
    }
}

#[test]
fn units_convert_however_they_are_spelled() {
    for (from, to, value, expected) in [
        ("cm", "m", 35.0, 0.35),
        ("Minutes", "s", 2.0, 120.0),
        ("l/min", "m^3/s", 60.0, 1e-3),
        ("cm² s⁻¹", "m2/s", 1.0, 1e-4),
        ("g/(cm s)", "kg/(m s)", 1.0, 0.1),
        ("ms-1", "mm/s", 1.0, 1000.0),
        ("%", "-", 5.0, 0.05),
    ] {
        let [given, wanted] = [from, to].map(|unit| Unit::parse(unit).unwrap());
        assert!(given.is_like(wanted), "{from}");
        assert!((given.convert(value, wanted) / expected - 1.0).abs() < 1e-15, "{from}");
    }
}

#[test]
fn all_that_is_converted_or_left_out_is_noted() {
    let mut table = parse(
        "Flume B\n;Time;Discharge;Remarks\n;min;l/s;\n;0;1,5;valve open\nPump restarted\n1;0,5;n/a\n",
    );
    let rows = table.numbers(&[(1, Some("s")), (2, Some("m^3/s"))]).unwrap();
    assert_eq!(rows, [(4, vec![Some(0.0), Some(0.0015)]), (6, vec![Some(30.0), None])]);
    assert_eq!(
        table.conversions,
        [
            "column `Time` is converted from min to s",
            "column `Discharge` is converted from l/s to m^3/s"
        ]
    );
    table.note_gaps(&[1, 2]);
    table.note_unused(&[1, 2], "");
    assert_eq!(
        table.notes,
        [
            "skipped as remarks: line 5 (`Pump restarted`)",
            "left out as gaps: `n/a` in column `Discharge` on line 6",
            "not used: column 1, column `Remarks`",
        ]
    );
}

#[test]
fn a_bad_cell_is_named() {
    for cell in ["1.2.3", "12 cm", "O.5", "#DIV/0!", "broken"] {
        let mut table = parse(&format!("time,flow\n0,1\n1,{cell}\n2,3\n"));
        let message = table.numbers(&[(0, None), (1, None)]).unwrap_err().to_string();
        assert!(message.starts_with(&format!("line 3: `{cell}` in column `flow`")), "{message}");
    }
}
