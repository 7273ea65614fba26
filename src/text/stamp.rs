//! A date, a clock time or both, as one cell spells them.

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] =
    ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
/// No date with its time and its zone takes more bytes.
const LONGEST: usize = 64;

/// The order of the three numbers of a date.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Order {
    /// Day, month, year.
    European,
    /// Month, day, year.
    American,
    /// Year, month, day.
    Iso,
}

/// A date as it is written. It need not exist.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Day {
    pub fields: [i16; 3],
    /// `None` if the spelling leaves it open, as that of `03/05/2024` does.
    pub order: Option<Order>,
}

/// Two or three numbers between colons.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Clock {
    /// If the first number counts hours.
    pub microseconds: i64,
    /// Whether that number may count minutes instead, as in `01:30`.
    pub is_short: bool,
}

/// A moment. It has a day, a clock, or both.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Stamp {
    pub day: Option<Day>,
    pub clock: Option<Clock>,
    /// In lower case, such as `z`, `edt` or `+02:00`; empty without one.
    pub zone: String,
}

/// What a header such as `date (dd/mm/yyyy)` or `time (mm:ss)` says of its cells.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct Pattern {
    pub order: Option<Order>,
    /// Whether `01:30` is an hour and a half, rather than a minute and a half.
    pub starts_with_hours: Option<bool>,
}

impl Pattern {
    pub fn of(header: &str) -> Self {
        let mut letters: Vec<char> =
            header.to_lowercase().replace(['.', '-'], "/").chars().collect();
        letters.dedup();
        let text = String::from_iter(letters);
        let has = |patterns: &[&str]| patterns.iter().any(|pattern| text.contains(pattern));
        let orders = [
            (Order::Iso, has(&["y/m/d"])),
            // In English, German, and French or Spanish.
            (Order::European, has(&["d/m/y", "t/m/j", "j/m/a", "d/m/a"])),
            (Order::American, has(&["m/d/y"])),
        ];
        Self {
            order: orders.into_iter().find_map(|(order, is_given)| is_given.then_some(order)),
            starts_with_hours: has(&["h:m"])
                .then_some(true)
                .or(has(&["m:s", "min:s"]).then_some(false)),
        }
    }
}

/// A whole number of so many digits.
fn digits(text: &str, count: std::ops::RangeInclusive<usize>) -> Option<i16> {
    let is_plain = count.contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_digit());
    text.parse().ok().filter(|_| is_plain)
}

/// The place of a name that may be cut down to three letters.
fn place_of(name: &str, names: &[&str]) -> Option<i16> {
    (1..).zip(names).find(|(_, full)| name.len() >= 3 && full.starts_with(name)).map(|own| own.0)
}

fn day(text: &str) -> Option<Day> {
    let parts = text.split(['-', '/', '.', ',', ' ']);
    let parts: Vec<&str> =
        parts.filter(|part| !part.is_empty() && place_of(part, &WEEKDAYS).is_none()).collect();
    let &[first, second, third] = &parts[..] else { return None };
    let (small, month) = (|part| digits(part, 1..=2), |part| place_of(part, &MONTHS));
    let middle = small(second).or(month(second))?;
    if let Some(year) = digits(first, 4..=4) {
        return Some(Day { fields: [year, middle, small(third)?], order: Some(Order::Iso) });
    }
    let year = digits(third, 4..=4).or(digits(third, 2..=2))?;
    let (first, order) = match (month(first), month(second)) {
        (Some(month), None) => (month, Some(Order::American)),
        (_, Some(_)) => (small(first)?, Some(Order::European)),
        // Those who put the month first do not write dots.
        _ => (small(first)?, (text.contains('.') && third.len() == 4).then_some(Order::European)),
    };
    Some(Day { fields: [first, middle, year], order })
}

/// The clock that a text starts with, and the zone that follows it.
fn clock(text: &str) -> Option<(Clock, &str)> {
    let end = text.find(|c: char| !c.is_ascii_digit() && !":.,".contains(c)).unwrap_or(text.len());
    let (numbers, rest) = (&text[..end], text[end..].trim_start());
    let (whole, fraction) = numbers.split_once(['.', ',']).unwrap_or((numbers, ""));
    let sixtieths = |part| digits(part, 1..=2).filter(|&value| value < 60);
    let [mut hours, minutes, seconds] = match whole.split(':').collect::<Vec<_>>()[..] {
        [a, b, c] => [digits(a, 1..=4)?, sixtieths(b)?, sixtieths(c)?],
        [a, b] if fraction.is_empty() => [digits(a, 1..=4)?, sixtieths(b)?, 0],
        // Only seconds have decimals.
        [a, b] => [digits(a, 1..=4)? / 60, digits(a, 1..=4)? % 60, sixtieths(b)?],
        _ => return None,
    };
    let halves = [("am", 0), ("a.m.", 0), ("pm", 12), ("p.m.", 12)];
    let half = halves.iter().find_map(|&(mark, start)| Some((rest.strip_prefix(mark)?, start)));
    if let Some((_, start)) = half {
        hours = Some(hours).filter(|&hours| hours <= 12)? % 12 + start;
    }
    let zone = half.map_or(rest, |half| half.0).trim_start();
    let is_name = zone.len() <= 5 && zone.bytes().all(|byte| byte.is_ascii_alphabetic());
    let fraction: f64 = format!("0.{fraction}").parse().ok()?;
    let seconds = 3600 * i64::from(hours) + i64::from(60 * minutes + seconds);
    let clock = Clock {
        microseconds: 1_000_000 * seconds + (1e6 * fraction).round() as i64,
        is_short: numbers == whole && whole.matches(':').count() == 1 && rest.is_empty(),
    };
    (is_name || offset(zone).is_some()).then_some((clock, zone))
}

/// The minutes by which a zone, in lower case, is ahead of UTC.
pub(crate) fn offset(zone: &str) -> Option<i64> {
    const NAMED: [(&[&str], i64); 16] = [
        (&["hst"], -10),
        (&["akst", "hdt"], -9),
        (&["pst", "akdt"], -8),
        (&["mst", "pdt"], -7),
        (&["cst", "mdt"], -6),
        (&["est", "cdt"], -5),
        (&["ast", "edt"], -4),
        (&["adt"], -3),
        (&["z", "utc", "gmt", "wet"], 0),
        (&["cet", "mez", "bst", "west"], 1),
        (&["eet", "cest", "mesz"], 2),
        (&["eest"], 3),
        (&["aest"], 10),
        (&["aedt"], 11),
        (&["nzst"], 12),
        (&["nzdt"], 13),
    ];
    if let Some((_, hours)) = NAMED.iter().find(|named| named.0.contains(&zone)) {
        return Some(60 * hours);
    }
    let signed = zone.trim_start_matches("utc").trim_start_matches("gmt").trim_start();
    let size = signed.strip_prefix(['+', '-'])?;
    let (hours, minutes) = match size.split_once(':') {
        Some(parts) => parts,
        None if size.len() == 4 => size.split_at_checked(2)?,
        None => (size, "00"),
    };
    let minutes = i64::from(60 * digits(hours, 1..=2)? + digits(minutes, 2..=2)?);
    Some(if signed.starts_with('-') { -minutes } else { minutes })
}

/// `20240503`, `202405031400` or `20240503T140010Z`, with the marks that it leaves out.
pub(crate) fn punctuate(text: &str) -> Option<String> {
    let bare = text.replacen(['t', 'T', '_', ' '], "", 1);
    let (run, zone) = bare.split_at(bare.find(|c: char| !c.is_ascii_digit()).unwrap_or(bare.len()));
    let pair = |at: usize| run.get(at..at + 2).unwrap_or("00");
    let is_date = [8, 10, 12, 14].contains(&run.len())
        && ["19", "20"].contains(&pair(0))
        && ("01"..="12").contains(&pair(4))
        && ("01"..="31").contains(&pair(6))
        && pair(8) <= "24"
        && pair(10).max(pair(12)) < "60";
    let [century, year, month, day, hour, minute, second] = [0, 2, 4, 6, 8, 10, 12].map(pair);
    is_date.then(|| format!("{century}{year}-{month}-{day} {hour}:{minute}:{second}{zone}"))
}

impl Stamp {
    /// Reads such forms as `2024-05-03T14:00:10Z`, `5/3/24 2:00 PM`, `3 May 2024` and `00:01:30`.
    pub fn parse(cell: &str) -> Option<Self> {
        if cell.len() > LONGEST {
            return None;
        }
        let mut text = cell.to_lowercase().replace(char::is_whitespace, " ");
        if let Some(b't' | b'_' | b' ') = text.as_bytes().get(8) {
            text = punctuate(&text).filter(|full| clock(&full[11..]).is_some()).unwrap_or(text);
        }
        let Some(colon) = text.find(':') else {
            return Some(Self { day: Some(day(&text)?), clock: None, zone: String::new() });
        };
        let date = text[..colon].trim_end_matches(|c: char| c.is_ascii_digit());
        let (clock, zone) = clock(&text[date.len()..])?;
        let day = match date {
            "" => None,
            _ => Some(day(date.strip_suffix(['t', '_', ' '])?)?),
        };
        Some(Self { day, clock: Some(clock), zone: zone.into() })
    }
}
