use super::*;

const TIMES: [f64; 4] = [0.0, 30.0, 90.0, 120.0];
/// In L/s and g/L.
const DISCHARGES: [f64; 4] = [0.1, 0.2, 0.2, 0.1];
const LOADS: [f64; 4] = [2.0, 2.0, 3.0, 1.0];

/// A flume whose factors are the discharge in L/s, the silt in g/L, and the salt in psu.
fn flume() -> Expected<'static> {
    let silt = Substance::Grains { volume_fraction: 5e-4, density: 2000.0 };
    Expected {
        is_si: true,
        duration: 1.0,
        discharge: [1.0, 5e-3],
        width: Some(0.2),
        fluid_density: 1000.0,
        fields: vec![
            Field { name: "silt", substance: silt, part_of: None },
            Field {
                name: "salt",
                substance: Substance::Solute { density_excess: 0.75 },
                part_of: None,
            },
        ],
    }
}

#[track_caller]
fn read(text: &str) -> Readings {
    parse(text, &flume()).unwrap_or_else(|error| panic!("{text}: {error}"))
}

#[track_caller]
fn assert_refused(text: &str, cause: &str) {
    let message = parse(text, &flume()).err().unwrap_or_else(|| panic!("read: {text}")).to_string();
    assert!(message.contains(cause), "{text}: {message}");
}

#[track_caller]
fn assert_series(text: &str, series: &Option<Vec<Point>>, times: &[f64], values: &[f64]) {
    let points = series.as_deref().unwrap_or_default();
    let agree = |a: f64, b: f64| (a - b).abs() <= 1e-9 * b.abs();
    let is_same = (points.iter().zip(times).zip(values))
        .all(|((point, &time), &value)| agree(point[0], time) && agree(point[1], value));
    assert!(points.len() == times.len() && is_same, "{text}: {points:?}");
}

/// A record has the usual discharges at these times, and gets no warning.
#[track_caller]
fn assert_sound(text: &str, times: &[f64]) -> Readings {
    let record = read(text);
    assert_series(text, &record.discharge, times, &DISCHARGES);
    assert_eq!(record.table.notes, [""; 0], "{text}");
    record
}

/// The usual record, with each column times a factor.
fn in_units(header: &str, [time, discharge, load]: [f64; 3]) -> String {
    let row = |k: usize| {
        format!("{},{},{}\n", time * TIMES[k], discharge * DISCHARGES[k], load * LOADS[k])
    };
    format!("{header}\n{}", String::from_iter((0..4).map(row)))
}

/// The usual discharges, at times that are written between bars.
fn dated(header: &str, times: &str) -> String {
    let rows = times.split('|').zip(DISCHARGES).map(|(time, flow)| format!("{time},{flow}\n"));
    format!("{header},discharge (L/s)\n{}", String::from_iter(rows))
}

#[test]
fn units_are_converted_without_a_warning() {
    let (gallons, feet) = (60.0 / 3.785411784, 0.3048_f64.powi(-3) / 1e3);
    for (header, factors) in [
        ("time (s),discharge (L/s),concentration (g/L)", [1.0, 1.0, 1.0]),
        ("time_millis,discharge (lpm),silt (mg/L)", [1e3, 60.0, 1e3]),
        ("time_s,Q_m3s,concentration_mgL", [1.0, 1e-3, 1e3]),
        ("t_ms,Q_m3_h,ssc_mg_per_l", [1e3, 3.6, 1e3]),
        ("Time [msec],Flow (gpm),c (kg m-3)", [1e3, gallons, 1.0]),
        ("elapsed_min,q (US gal/min),c_kgm3", [1.0 / 60.0, gallons, 1.0]),
        ("elapsed minutes since start,Q_cfs,c (ug/L)", [1.0 / 60.0, feet, 1e6]),
        ("time-h,Q (cubic feet per second),c (%)", [1.0 / 3600.0, feet, 0.05]),
        ("time (d),Q (ML/d),c (ppmv)", [1.0 / 86400.0, 0.0864, 500.0]),
        ("seconds,Q (mL/min),c (mgl-1)", [1.0, 6e4, 1e3]),
        ("time_us,Q (L/s per m width),c (mL/L)", [1e6, 5.0, 0.5]),
        ("time,Q,silt\nms,cumecs,g/l", [1e3, 1e-3, 1.0]),
    ] {
        let text = in_units(header, factors);
        let record = assert_sound(&text, &TIMES);
        assert_series(&text, &record.fields[0], &TIMES, &LOADS);
        assert!(record.table.conversions.iter().any(|line| line.contains("converted")), "{text}");
    }
}

#[test]
fn a_share_of_the_mass_is_not_one_of_the_volume() {
    // 200 g of grains and 800 g of water fill 0.9 L.
    for (unit, value) in [("g/kg", 200), ("% by mass", 20), ("wt%", 20), ("ppmw", 200000)] {
        let text = format!("time,silt ({unit})\n0,0\n1,{value}\n");
        assert_series(&text, &read(&text).fields[0], &[0.0, 1.0], &[0.0, 200.0 / 0.9]);
    }
}

#[test]
fn a_unit_that_is_unknown_or_unclear_is_refused() {
    for (header, cause) in [
        ("time (fortnights),q (L/s),c", "`fortnights`, which is not a known unit"),
        ("time_ticks,q (L/s),c", "`ticks`"),
        ("time,q (buckets),c", "`buckets`"),
        ("time,q (1000 m3/s),c", "`1000 m3/s`"),
        ("time,q (imp gal/min),c", "`imp gal/min`"),
        ("time,q (gal/min UK),c", "`gal/min UK`"),
        ("time,q (gal/min) (imperial),c", "`imperial`"),
        ("time,q_UK_gpm,c", "`uk`"),
        ("time,q (m3/s 1e-3),c", "`m3/s 1e-3`"),
        ("time,q (m3/s) 10^-3,c", "`10^-3`"),
        ("time,q (L/s; thousands),c", "thousands"),
        ("time (centi seconds),q (L/s),c", "`centi seconds`"),
        ("time centi seconds,q (L/s),c", "`centi`"),
        ("time_cs,q (L/s),c", "`cs`"),
        ("time,Q_kLs,c", "`kLs`"),
        ("time,Q_bbl_per_day,c", "cannot be converted"),
        ("time,q x1000 (m3/s),c", "has a factor"),
        ("time,q,c\ns,acre-ft/d,g/L", "`acre-ft/d`"),
        ("time,q (kg/s),c", "cannot be converted"),
        ("time,q (L/s),concentration (NTU)", "calibration"),
        ("time,q (L/s),concentration_FNU", "calibration"),
        ("time,q (L/s),concentration (ppm)", "by mass or by volume"),
        ("time,q (L/s),silt_ppt", "by mass or by volume"),
        ("time,q (L/s),c (g/mL)", "cannot fill"),
        ("time,q (L/s),salt (mS/cm)", "`mS/cm`"),
    ] {
        assert_refused(&in_units(header, [1.0; 3]), cause);
    }
}

#[test]
fn a_dissolved_field_keeps_a_unit_that_fits_its_density() {
    for (header, factor) in [("time,q (L/s),salt (psu)", 1.0), ("time,q (L/s),salt (kg/m3)", 0.75)]
    {
        let text = in_units(header, [1.0, 1.0, factor]);
        assert_series(&text, &assert_sound(&text, &TIMES).fields[1], &TIMES, &LOADS);
    }
}

#[test]
fn what_is_only_assumed_is_warned_of() {
    for (text, doubt) in [
        (in_units("time_jiffies,q (L/s),c (g/L)", [1.0; 3]), "`jiffies`"),
        (in_units("Times in minutes\ntime,q (L/s),c (g/L)", [1.0; 3]), "speaks of minutes"),
        (in_units("time,q (L/s),c", [1.0, 1.0, 1e3]), "has no unit"),
        (dated("time", "0000|0030|0100|0130"), "clock times"),
        ("t,c (mg/L)\n0,5000\n1,9999\n2,6000\n".into(), "`9999`"),
        (in_units("time,Q_pump,c (g/L)", [1.0; 3]), "has no unit"),
        ("t,q (L/s)\n0,2\n1,-1\n2,3\n".into(), "`-1`"),
        (
            dated("time", "2024-03-31 01:30|2024-03-31 01:45|2024-03-31 03:00"),
            "line 4: the time slips",
        ),
    ] {
        let notes = read(&text).table.notes;
        assert!(notes.len() == 1 && notes[0].contains(doubt), "{text}: {notes:?}");
    }
}

#[test]
fn codes_for_missing_values_are_gaps() {
    let codes =
        "-9999 -999 -99 -99.99 -99.98999786 -999.9 9999 99999 999999 -32768 1e30 -1e30 9.97e36";
    for code in codes.split(' ').chain(["-1"]) {
        let title = if code == "-1" { "# missing value: -1\n" } else { "" };
        let text = format!(
            "{title}time,q (L/s),c (mg/L)\n0,0.1,2000\n30,0.2,2000\n60,{code},{code}\n90,0.2,3000\n120,0.1,1000\n"
        );
        let Readings { discharge, fields, table, .. } = read(&text);
        assert_series(&text, &discharge, &TIMES, &DISCHARGES);
        assert_series(&text, &fields[0], &TIMES, &LOADS);
        assert!(table.notes.len() == 2 && table.notes.iter().all(|note| note.contains(code)));
    }
}

#[test]
fn nines_that_were_measured_are_kept() {
    let text = "time,c (mg/L)\n0,950\n99,999\n999,1040\n9999,99\n";
    let record = read(text);
    assert_series(
        text,
        &record.fields[0],
        &[0.0, 99.0, 999.0, 9999.0],
        &[0.95, 0.999, 1.04, 0.099],
    );
    assert_eq!(record.table.notes, [""; 0]);
}

/// A record of these discharges in L/s, one each second.
fn flows(values: &[f64]) -> Readings {
    let rows = values.iter().enumerate().map(|(time, value)| format!("{time},{value}\n"));
    read(&format!("time,q (L/s)\n{}", String::from_iter(rows)))
}

#[test]
fn round_peaks_and_suction_are_kept_without_a_warning() {
    for values in [
        [20.0, 900.0, 900.0, 20.0],
        [5.0, 90.0, 5.0, 5.0],
        [500.0, 900.0, 500.0, 500.0],
        [20.0, 990.0, 9000.0, 20.0],
        [0.5, 9.9, 0.5, 0.5],
        [5.0, 99.0, 99.9, 5.0],
        [0.001, -0.5, -0.6, 0.001],
        [10.0, -2000.0, -2100.0, -2200.0],
    ] {
        let record = flows(&values);
        assert_series("", &record.discharge, &[0.0, 1.0, 2.0, 3.0], &values);
        assert_eq!(record.table.notes, [""; 0], "{values:?}");
    }
}

#[test]
fn negative_flags_are_never_fed_in_silence() {
    for (flow, code) in [(0.1, -9998.0), (0.1, -8888.8), (200.0, -9998.0), (1e-4, -1.0)] {
        let record = flows(&[flow, code, code, flow]);
        assert_series("", &record.discharge, &[0.0, 3.0], &[flow, flow]);
        assert_eq!(record.table.notes.len(), 2);
    }
    assert_eq!(flows(&[2.0, -1.0, -1.0, 3.0]).table.notes.len(), 2);
}

#[test]
fn a_temperature_is_not_the_time() {
    let clock = "14:00:00,18|14:00:30,19|14:01:30,20|14:02:00,21";
    let count = "0,18|30,19|90,20|120,21";
    let days = "2024-05-03,18|2024-05-04,19|2024-05-05,20|2024-05-06,21";
    for name in ["T", "T (°C)", "T_water"] {
        let daily = [0.0, 86400.0, 172800.0, 259200.0];
        for (time, rows, times) in
            [("datetime", clock, TIMES), ("time", count, TIMES), ("date", days, daily)]
        {
            let text = dated(&format!("{time},{name}"), rows);
            assert_series(&text, &read(&text).discharge, &times, &DISCHARGES);
        }
    }
    assert_sound(&dated("datetime,T (s)", clock), &[18.0, 19.0, 20.0, 21.0]);
}

#[test]
fn dates_and_clock_times_count_from_the_first_row() {
    let each = |pattern: &str| {
        ["00:10", "00:40", "01:40", "02:10"].map(|time| pattern.replace('@', time)).join("|")
    };
    for (header, times) in [
        ("time", each("2024-05-03 14:@")),
        ("timestamp", each("2024-05-03T14:@Z")),
        ("Date/Time", each("2024/05/03 14:@.250+02:00")),
        ("Zeitpunkt", each("03.05.2024 14:@")),
        ("datetime", each("03/05/2024 14:@")),
        ("time", each("5/3/24 2:@ PM")),
        ("time", each("3 May 2024 14:@")),
        ("time", each("\"May 3, 2024 14:@\"")),
        ("Date,Time", each("03-May-24,14:@")),
        ("Time,Date,Time zone", each("14:@,20240503,IST")),
        ("time", each("00:@")),
        ("time (mm:ss)", each("@")),
        ("time", each("@.0")),
        ("time", each("20240503T14@").replace(':', "")),
        ("time", each("2024050314@").replace(':', "")),
        ("year,month,day,hour,minute,second", each("2024,5,3,14,@").replace(':', ",")),
        ("time", "23:59:00|23:59:30|00:00:30|00:01:00".into()),
        ("time", "11:59:00 PM|11:59:30 PM|12:00:30 AM|12:01:00 AM".into()),
        ("time", "11:59:00 am|11:59:30 am|12:00:30 pm|12:01:00 pm".into()),
        ("date,time", "2/29/2024,23:59|,23:59:30|3/1/2024,0:00:30|,0:01".into()),
        ("date,time", "3/5/24,23:59|3/5/24,23:59:30|4/5/24,0:00:30|4/5/24,0:01".into()),
        ("time", "01:59:00 EDT|01:59:30 EDT|01:00:30 EST|06:01:00Z".into()),
        ("time (s)", "1714744810|1714744840|1714744900|1714744930".into()),
        ("epoch", "1714744810.1|1714744840.1|1714744900.1|1714744930.1".into()),
        ("timestamp", "1714744810000|1714744840000|1714744900000|1714744930000".into()),
        ("date", "45415.5|45415.500347222|45415.501041667|45415.501388889".into()),
    ] {
        let text = dated(header, &times);
        let record = assert_sound(&text, &TIMES);
        assert!(record.table.conversions[0].contains("t = 120 s"), "{text}");
    }
    let spaced =
        dated("time", &each("5/3/2024 2:@ PM")).replace(" (L/s)", "_lps").replace(',', " ");
    assert_sound(&spaced, &TIMES);
    assert_sound(&dated("time", &each("2024-05-03 14:@")).replace(',', ", "), &TIMES);
    assert_sound(&dated("time", "14:00|14:30|15:30|16:00"), &TIMES.map(|time| 60.0 * time));
    assert_sound("time;q\nhh:mm;L/s\n0:00;0,1\n0:01;0,2\n", &[0.0, 60.0]);
}

#[test]
fn the_order_of_day_and_month_is_asked_for_only_if_it_is_unclear() {
    let days = |days: [f64; 3]| days.map(|day| 86400.0 * day);
    let unclear = "01/02/2024|01/03/2024|01/04/2024";
    assert_refused(&dated("date", unclear), "the day or the month first");
    assert_sound(&dated("date (mm/dd/yyyy)", unclear), &days([0.0, 1.0, 2.0]));
    assert_sound(&dated("date (DD/MM/YYYY)", unclear), &days([0.0, 29.0, 60.0]));
    for clear in [
        "11/02/2024|12/02/2024|13/02/2024",
        "2/11/24|2/12/24|2/13/24",
        "01.02.2024|02.02.2024|03.02.2024",
    ] {
        assert_sound(&dated("date", clear), &days([0.0, 1.0, 2.0]));
    }
}

#[test]
fn a_time_in_doubt_is_refused_by_its_cause() {
    for (header, times, cause) in [
        ("time", "0:00|0:30|1:30", "`time (mm:ss)`"),
        ("time", "14:00:30|14:00:10|14:01:00", "line 3: the time turns back"),
        ("time", "2023-02-28|2023-02-29|2023-03-01", "line 3: has no date"),
        ("time", "14:00:00|14:61:00|15:30:00", "`14:61:00`"),
        ("date,time", "2024-05-03,14h00|2024-05-04,14h30", "`14h00`"),
        ("time", "10.01.10|10.01.20|10.01.30", "dates or clock times"),
        ("time", "14:00:00 IST|15:00:00 UTC", "`IST`"),
        ("time", "14:00:00Z|15:00:00", "no time zone"),
        ("time (s)", "1714744810000|1714744840000", "count of ms"),
    ] {
        assert_refused(&dated(header, times), cause);
    }
    assert_refused("t,q\n0,1\n1,1\n1,2\n1,3\n2,3\n", "line 5");
    assert_refused("time,q\n", "no rows");
    assert_refused("t,q\n1,1\n1,2\n", "different times");
    let dimensionless = Expected { is_si: false, ..flume() };
    let refusal = parse(&dated("time", "14:00:00|14:00:30"), &dimensionless).err().unwrap();
    assert!(refusal.to_string().contains("dimensionless"));
}

const GAUGE: &str =
    "# A gauge\nagency_cd\tsite_no\tdatetime\ttz_cd\t12_00060\t12_00060_cd\t13_80154\t13_80154_cd
5s\t15s\t20d\t6s\t14n\t10s\t14n\t10s
USGS\t01234567\t2024-11-03 01:30\tEDT\t1\tP\t2000\tP
USGS\t01234567\t2024-11-03 01:45\tEDT\tIce\tP\t3000\tP
USGS\t01234567\t2024-11-03 01:00\tEST\t2\tA:e\t1000\tP
";

#[test]
fn a_gauge_of_the_usgs_is_read_as_it_is_served() {
    let Readings { discharge, fields, table, .. } = read(GAUGE);
    assert_series(GAUGE, &discharge, &[0.0, 1800.0], &[28.316846592, 56.633693184]);
    assert_series(GAUGE, &fields[0], &[0.0, 900.0, 1800.0], &[2.0, 3.0, 1.0]);
    assert!(table.notes.len() == 1 && table.notes[0].starts_with("line 5"), "{:?}", table.notes);
}

#[test]
fn a_repeated_time_is_a_step() {
    let record = read("time,salt\n0,7\n0,1\n30,1\n30,2\n30,2\n90,4\n90,0\n");
    assert_eq!(record.table.notes, [""; 0]);
    let points = record.fields[1].as_ref().unwrap();
    let values = [-1.0, 0.0, 29.999, 30.0, 60.0, 90.0, 91.0].map(|time| value_at(points, time));
    assert_eq!(values, [1.0, 1.0, 1.0, 2.0, 3.0, 0.0, 0.0]);
}

#[test]
fn no_mutation_of_a_record_panics() {
    let mut random = fastrand::Rng::with_seed(7);
    let texts = [
        GAUGE,
        "date,time (hh:mm),q (µL/s)\n3/5/24,11:59 PM,1\n4/5/24,0:01,-999\n4 May 2024,0:02,3\n",
        "time q_lpm c\n20240503T140010Z 1 2\n2024-05-03 14:00:20.5+0200 2 1e30\n2024-05-04 1:00Z 1 1\n",
        "epoch;q (m³/s)\n1714744810;1\n1714744840;2\n",
    ];
    let (marks, mut accepted) = (Vec::from_iter("\n\"#;, \t(/:.T²-+019eé".chars()), 0);
    for _ in 0..8000 {
        let mut letters: Vec<char> = random.choice(texts).unwrap().chars().collect();
        for _ in 0..random.usize(1..5) {
            let at = random.usize(..letters.len());
            letters[at] = *random.choice(&marks).unwrap();
        }
        if let Ok(record) = parse(&String::from_iter(letters), &flume()) {
            let mut series = record.fields.iter().chain([&record.discharge]).flatten();
            assert!(series.all(|own| own.len() >= 2 && own.is_sorted_by(|a, b| a[0] <= b[0])));
            accepted += 1;
        }
    }
    assert!(accepted > 100);
}

#[test]
fn a_qualified_name_is_that_of_its_field() {
    for title in
        ["silt_Avg (g/L)", "mean silt (g/L)", "concentration_inlet", "concentration in tank (g/L)"]
    {
        let text = in_units(&format!("time,q (L/s),{title}"), [1.0; 3]);
        assert_series(&text, &assert_sound(&text, &TIMES).fields[0], &TIMES, &LOADS);
    }
    let text = "TOA5,CR1000,CR1000,1234,CR1000.Std.32,CPU:flume.CR1,5678,Min1\n\
                TIMESTAMP,RECORD,Flow_Avg,silt_Avg\nTS,RN,L/s,g/L\n,,Avg,Avg\n\
                2024-02-28 23:59:00,0,1,1\n2024-02-29 00:00:00,1,1,2\n";
    assert_series(text, &read(text).fields[0], &[0.0, 60.0], &[1.0, 2.0]);
    assert_eq!(read(text).table.notes, [""; 0]);
    let text = "time,silt_Avg,silt\n0,5,1\n1,5,2\n";
    assert_series(text, &read(text).fields[0], &[0.0, 1.0], &[1.0, 2.0]);
}

#[test]
fn a_concentration_in_doubt_is_left_with_a_plain_warning() {
    for titles in ["silt_Std,a", "concentration_outlet,a", "clay (g/L),a", "c_inlet,c_tank"] {
        let record = read(&format!("time,q (L/s),{titles}\n0,1,1,1\n1,1,2,2\n"));
        assert!(record.fields[0].is_none(), "{titles}");
        assert!(record.table.notes[0].contains("no column sets `silt`"), "{titles}");
    }
    assert_eq!(read("time,q (L/s),tank\n0,1,1\n1,1,2\n").table.notes, ["not used: column `tank`"]);
}

#[test]
fn a_chemist_s_ratio_says_what_it_is_a_share_of() {
    let (volume, mass) = (400.0, 200.0 / 0.9);
    for (unit, value, load) in [
        ("v/v", 0.2, volume),
        ("Vol/Vol", 0.2, volume),
        ("% v/v", 20.0, volume),
        ("w/w", 0.2, mass),
        ("wt/wt", 0.2, mass),
        ("m/m", 0.2, mass),
        ("% m/m", 20.0, mass),
        ("gram/m3", 1e3, 1.0),
    ] {
        let text = format!("time,silt ({unit})\n0,0\n1,{value}\n");
        assert_series(&text, &read(&text).fields[0], &[0.0, 1.0], &[0.0, load]);
        assert_eq!(read(&text).table.notes, [""; 0], "{unit}");
    }
    assert_refused("time,silt (% m/v)\n0,0\n1,1\n", "mass per volume");
}

#[test]
fn any_number_can_be_declared_a_code() {
    for (title, points, note) in [
        ("missing value: 0", 2, Some("a gap")),
        ("NODATA_value 0", 2, Some("a gap")),
        ("0 = no data", 2, Some("a gap")),
        ("missing values: 0", 3, Some("taken as measured")),
        ("number of missing values: 0", 3, None),
        ("0 missing values", 3, None),
    ] {
        let record = read(&format!("# {title}\ntime,q (L/s)\n0,1\n60,0\n120,1\n"));
        let notes = record.table.notes;
        assert_eq!(record.discharge.unwrap().len(), points, "{title}");
        assert!(note.map_or(notes.is_empty(), |note| notes[0].contains(note)), "{title}");
    }
}

#[test]
fn a_record_knows_whether_it_is_dated() {
    for (times, is_dated) in [
        ("5|6|7|8", false),
        ("14:00:00|14:00:01|14:00:02|14:00:03", true),
        ("2024-05-13|2024-05-14|2024-05-15|2024-05-16", true),
        ("1700000000|1700000001|1700000002|1700000003", true),
    ] {
        assert_eq!(read(&dated("time", times)).is_dated, is_dated, "{times}");
    }
}

#[test]
fn floods_and_pulses_of_round_size_are_data() {
    for (flow, load, rows) in [
        ("L/min", "g/L", "0,1,2 30,1,2 31,90,2 60,90,2 61,1,2 120,1,2"),
        ("mL/s", "g/L", "0,5,2 30,5,2 31,900,2 60,900,2 61,5,2 120,5,2"),
        ("mL/s", "mg/L", "0,500,20 30,500,20 40,500,9000 50,500,20 120,500,20"),
        ("mL/s", "mg/L", "0,500,0 10,500,90000 60,500,90000 120,500,0"),
        ("L/s", "g/L", "0,1,1 30,1,1 40,1,90 50,1,1 120,1,1"),
        ("L/s", "g/L", "0,1,1 30,1,1 40,1,99 50,1,1 120,1,1"),
        ("L/s", "mg/L", "0,1,900 30,1,1530.0 60,1,2070.0 120,1,1260.0"),
        ("mL/s", "mg/L", "0,900,900 60,900,900 120,900,900"),
    ] {
        let text = format!("time (s),q ({flow}),silt ({load})\n{}", rows.replace(' ', "\n"));
        let Readings { discharge, fields, table, .. } = read(&text);
        assert_eq!(table.notes, [""; 0], "{text}");
        for series in [&discharge, &fields[0]] {
            assert_eq!(series.as_ref().unwrap().len(), rows.split(' ').count(), "{text}");
        }
    }
}
