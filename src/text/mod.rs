//! Text as people save it, and numbers as people read them.

mod calendar;
mod codes;
pub(crate) mod concentration;
mod stamp;
pub(crate) mod table;
pub(crate) mod unit;

use std::path::Path;

use crate::error::{Error, Result, refuse};

/// The largest case file or table, in bytes.
const MAX_BYTES: u64 = 64 << 20;

/// The words that say that a column grows downwards.
const DOWNWARDS: [&str; 12] = [
    "depth",
    "depths",
    "sounding",
    "soundings",
    "bathymetry",
    "below",
    "down",
    "downward",
    "downwards",
    "tiefe",
    "profondeur",
    "profundidad",
];

/// Converts UTF-16 and UTF-32 to UTF-8, and drops a byte-order mark. Other bytes pass unchanged.
pub fn to_utf8(bytes: Vec<u8>) -> Vec<u8> {
    // Without a mark, the zero bytes of the first, ASCII, character give the encoding away.
    let (width, little_endian) = match bytes[..] {
        [0xEF, 0xBB, 0xBF, ..] => return bytes[3..].to_vec(),
        [0xFF, 0xFE, 0, 0, ..] | [1..=255, 0, 0, 0, ..] => (4, true),
        [0, 0, 0xFE, 0xFF, ..] | [0, 0, 0, 1..=255, ..] => (4, false),
        [0xFF, 0xFE, ..] | [1..=255, 0, ..] => (2, true),
        [0xFE, 0xFF, ..] | [0, 1..=255, ..] => (2, false),
        _ => return bytes,
    };
    let units = bytes.chunks_exact(width).map(|unit| {
        let push = |value: u32, byte: &u8| value << 8 | u32::from(*byte);
        match little_endian {
            true => unit.iter().rev().fold(0, push),
            false => unit.iter().fold(0, push),
        }
    });
    let text: String = match width {
        2 => String::from_utf16_lossy(&units.map(|unit| unit as u16).collect::<Vec<_>>()),
        _ => {
            units.map(|unit| char::from_u32(unit).unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
        }
    };
    text.trim_start_matches('\u{feff}').into()
}

/// Reads a small text file with any line ends. Bytes that are not UTF-8 become U+FFFD.
pub fn read(path: &Path) -> Result<String> {
    read_up_to(path, MAX_BYTES)
}

/// The same for a file of at most this many bytes.
pub(crate) fn read_up_to(path: &Path, limit: u64) -> Result<String> {
    use std::io::Read;
    let mut bytes = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(limit + 1).read_to_end(&mut bytes))
        .map_err(Error::reading(path))?;
    if bytes.len() as u64 > limit {
        refuse!("{} is over the limit of {} MiB", path.display(), limit >> 20);
    }
    let text = String::from_utf8_lossy(&to_utf8(bytes)).replace("\r\n", "\n");
    // DOS programs end a file with Ctrl-Z.
    Ok(text.trim_end_matches('\u{1a}').replace('\r', "\n"))
}

/// A suggestion of the candidate nearest to `word`, to end a message; empty if none is near.
pub fn suggest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> String {
    let word = word.to_lowercase();
    let likeness = |candidate: &str| strsim::jaro_winkler(&word, &candidate.to_lowercase());
    candidates
        .into_iter()
        .filter(|candidate| likeness(candidate) > 0.6)
        .max_by(|a, b| likeness(a).total_cmp(&likeness(b)))
        .map_or(String::new(), |best| format!("; did you mean `{best}`?"))
}

/// A number to at most `digits` significant digits, without trailing zeros.
pub fn rounded(value: f64, digits: usize) -> String {
    let value: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    exact(value)
}

/// A number to four significant digits.
pub fn short(value: f64) -> String {
    rounded(value, 4)
}

/// The shortest text that reads back as the same number.
pub fn exact(value: f64) -> String {
    match value == 0.0 || (1e-4..1e6).contains(&value.abs()) {
        true => (value + 0.0).to_string(),
        false => format!("{value:e}"),
    }
}

/// A point, for messages.
pub fn point([x, y]: [f64; 2]) -> String {
    format!("({}, {})", rounded(x, 7), rounded(y, 7))
}

/// Text made safe for XML content and attributes.
pub fn escape_xml(text: &str) -> String {
    let escapes = [("&", "&amp;"), ("<", "&lt;"), (">", "&gt;"), ("\"", "&quot;")];
    let printable =
        text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), " ");
    escapes.iter().fold(printable, |text, (from, to)| text.replace(from, to))
}

/// The cells of a line of a table, trimmed. Empty ones at the start keep their places.
fn split(line: &str, separator: u8) -> Vec<String> {
    let clean = |cell: &str| cell.trim().trim_matches('"').to_string();
    if separator == b' ' {
        return line.split_whitespace().map(clean).collect();
    }
    let mut cells: Vec<String> = if line.contains('"') {
        let mut reader = csv::ReaderBuilder::new();
        let reader = reader.has_headers(false).delimiter(separator).from_reader(line.as_bytes());
        reader.into_records().flatten().next().unwrap_or_default().iter().map(clean).collect()
    } else {
        line.split(char::from(separator)).map(clean).collect()
    };
    while cells.pop_if(|cell| cell.is_empty()).is_some() {}
    cells
}

/// The cells of a line of a table, trimmed, without the empty ones at its ends.
pub fn cells(line: &str, separator: u8) -> Vec<String> {
    let is_padding = |cell: &String| cell.is_empty() && separator != b' ';
    split(line, separator).into_iter().skip_while(is_padding).collect()
}

/// The runs of letters and digits in a text, in lower case.
pub(crate) fn words(text: &str) -> impl Iterator<Item = String> {
    text.split(|c: char| !c.is_alphanumeric())
        .filter(|word| !word.is_empty())
        .map(str::to_lowercase)
}

/// Whether a text says that a length grows downwards.
pub(crate) fn speaks_of_depth(text: &str) -> bool {
    words(text).any(|word| DOWNWARDS.contains(&word.as_str()))
}

/// A number with a decimal point or a decimal comma.
pub fn number(cell: &str) -> Option<f64> {
    let value: f64 = cell.replace(',', ".").replace('−', "-").parse().ok()?;
    value.is_finite().then_some(value)
}
