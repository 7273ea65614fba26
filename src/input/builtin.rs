//! The cases that `turbidity init` writes, which are the files of `cases/`.

use crate::error::{Result, refuse};
use crate::text;

macro_rules! cases {
    ($($name:literal),* $(,)?) => {
        &[$(($name, include_str!(concat!("../../cases/", $name, ".toml")))),*]
    };
}

/// Each case's name and text. The first is the default.
pub const CASES: &[(&str, &str)] = cases![
    "lock_exchange",
    "lock_exchange_adaptive",
    "lock_exchange_3d",
    "lock_exchange_3d_large",
    "sim1",
    "sim2",
    "sim3",
    "lock_exchange_long",
    "taylor_green",
    "shear_layer",
    "dipole",
    "hartel_no_slip",
    "hartel_free_slip",
    "two_grain_sizes",
    "ridge",
    "eroding_slope",
    "intrusion",
    "lofting",
    "tank",
    "taylor_green_3d",
    "flume",
    "fed_flume",
    "plunging_river",
    "cylinder",
    "cavity",
    "cube",
    "open_channel",
    "field_slope",
    "mound",
    "leveed_channel",
];

/// The name and the text of the files that some cases need beside them. Each has its case's stem.
pub(crate) const COMPANIONS: &[(&str, &str)] = &[
    ("cylinder.msh", include_str!("../../cases/cylinder.msh")),
    ("cylinder.geo", include_str!("../../cases/cylinder.geo")),
    ("leveed_channel.asc", include_str!("../../cases/leveed_channel.asc")),
    ("leveed_channel.py", include_str!("../../cases/leveed_channel.py")),
];

/// The name and the text of a case. Hyphens and a `.toml` ending are accepted.
pub fn find(name: &str) -> Result<(&'static str, &'static str)> {
    let wanted = name.trim_end_matches(".toml").replace('-', "_");
    if let Some(&case) = CASES.iter().find(|case| case.0 == wanted) {
        return Ok(case);
    }
    let names = CASES.iter().map(|case| case.0);
    refuse!("there is no built-in case `{name}`{}\n{}", text::suggest(name, names), list())
}

/// A line for each case: its name, and the first line of its comment.
pub fn list() -> String {
    let line = |(name, text): &(&str, &str)| {
        let title = text.lines().next().unwrap_or_default();
        format!("  {name:<23}{}", title.trim_start_matches('#'))
    };
    CASES.iter().map(line).collect::<Vec<_>>().join("\n")
}
