//! From the text of a case file and the overrides of the command line to a [`CaseFile`].

use std::path::{Path, PathBuf};

use toml::{Table, Value};

use super::file::{CaseFile, FORMAT_VERSION};
use crate::error::{Error, Result, refuse};
use crate::text;

const RECTANGLE_KEYS: [&str; 7] = ["x", "y", "cells", "grading", "diagonals", "bed", "bed_file"];

/// The tables that `true` turns on and `false` off, as an override cannot remove one.
const SWITCHES: [&str; 9] = [
    "bathymetry",
    "hindered_settling",
    "erosion",
    "stepping",
    "subgrid",
    "span",
    "stirring",
    "inflow",
    "outflow",
];

/// The keys that `false` removes.
const OPTIONS: [(&str, &str); 4] =
    [("mesh", "bed"), ("fluid", "force"), ("fluid", "mean_velocity"), ("output", "average_from")];

/// Makes these `files` absolute, from the folder of the case file at `path`.
pub(crate) fn resolve<'a>(path: &Path, files: impl Iterator<Item = &'a mut PathBuf>) -> Result<()> {
    let whole = std::path::absolute(path).map_err(Error::reading(path))?;
    files.for_each(|file| *file = whole.parent().unwrap_or(&whole).join(&*file));
    Ok(())
}

impl CaseFile {
    /// Reads and validates a case file. Each override is `KEY=VALUE`. Paths become absolute.
    pub fn load(path: &Path, overrides: &[String]) -> Result<Self> {
        let case = Self::parse_in(&text::read(path)?, overrides, path.parent().unwrap_or(path));
        let mut case = case.map_err(|error| error.within(path.display()))?;
        resolve(path, case.files())?;
        Ok(case)
    }

    /// Parses and validates the text of a case.
    pub fn parse(text: &str, overrides: &[String]) -> Result<Self> {
        Self::parse_in(text, overrides, Path::new(""))
    }

    /// The same for a case in a `folder`, from which it reads its sieves.
    pub(crate) fn parse_in(text: &str, overrides: &[String], folder: &Path) -> Result<Self> {
        let mut table = table(text, overrides)?;
        if table.get("erosion") == Some(&false.into()) {
            let classes =
                table.get_mut("particles").and_then(Value::as_array_mut).into_iter().flatten();
            classes
                .filter_map(Value::as_table_mut)
                .for_each(|class| drop(class.remove("initial_bed")));
        }
        for name in SWITCHES {
            match table.get(name).and_then(Value::as_bool) {
                Some(true) => table.insert(name.into(), Table::new().into()),
                Some(false) => table.remove(name),
                None => None,
            };
        }
        for (name, key) in OPTIONS {
            if let Some(Value::Table(inner)) = table.get_mut(name) {
                inner.retain(|own, value| own != key || value.as_bool() != Some(false));
            }
        }
        // Whether `time.step` may be left out is known only once the rest has been read.
        let time = table.get_mut("time").and_then(Value::as_table_mut);
        let lacks_step = time.is_some_and(|time| {
            !time.contains_key("step") && time.insert("step".into(), f64::INFINITY.into()).is_none()
        });
        let mut case: Self = serde_path_to_error::deserialize(Value::Table(table))
            .map_err(|error| key_error(&error.path().to_string(), error.inner().message()))?;
        case.choose_integration()?;
        if lacks_step && !case.is_adaptive() {
            refuse!("time: the key `step` is missing; add it");
        }
        let spreads = case.take_spreads(folder)?;
        case.validate_with_stepping()?;
        case.divide(spreads)?;
        case.validate_span()?;
        case.validate_bathymetry()?;
        case.validate_forcing()?;
        case.validate_wall_laws()?;
        case.validate_open_sides()?;
        case.validate_variables()?;
        Ok(case)
    }

    /// The case as a TOML table.
    pub fn to_table(&self) -> Table {
        Table::try_from(self).unwrap_or_default()
    }

    /// The case as a file that runs it again.
    pub fn to_toml(&self) -> Result<String> {
        toml::to_string(self)
            .map_err(|cause| Error::Input(format!("cannot store the case: {cause}")))
    }
}

/// The text of a case with its overrides, if this release reads its version.
fn table(text: &str, overrides: &[String]) -> Result<Table> {
    let mut table: Table = text.parse().map_err(|error| syntax_error(text, &error))?;
    for assignment in overrides {
        set(&mut table, assignment).map_err(|error| error.within(format!("--set {assignment}")))?;
    }
    if let Some(version) = table.get("format_version").and_then(Value::as_integer)
        && version != i64::from(FORMAT_VERSION)
    {
        refuse!(
            "format_version: this release reads version {FORMAT_VERSION}, not {version}; upgrade it"
        );
    }
    Ok(table)
}

fn syntax_error(text: &str, error: &toml::de::Error) -> Error {
    let start = error.span().map_or(0, |span| span.start);
    let number = text.bytes().take(start).filter(|&byte| byte == b'\n').count();
    let line = text.lines().nth(number).unwrap_or_default().trim();
    let mend = if line.contains(['“', '”', '‘', '’', '−', '\u{a0}']) {
        "; use plain quotes, hyphens and spaces"
    } else if line.contains('\\') {
        "; write paths with `/`, or in single quotes"
    } else {
        ""
    };
    let shown: String = line.chars().filter(|c| !c.is_control()).take(80).collect();
    Error::Input(format!("line {}: {}, in `{shown}`{mend}", number + 1, error.message().trim()))
}

/// Rewords serde's message for the user, with the nearest known word where one is unknown.
fn key_error(path: &str, message: &str) -> Error {
    let place = if path == "." { String::new() } else { format!("{path}: ") };
    let quoted: Vec<&str> = message.split('`').skip(1).step_by(2).collect();

    Error::Input(match (message.split(" `").next(), &quoted[..]) {
        (Some(kind @ ("unknown field" | "unknown variant")), [word, known @ ..]) => format!(
            "{place}unknown {} `{word}`{} (known: {})",
            if kind == "unknown field" { "key" } else { "value" },
            text::suggest(word, known.iter().copied()),
            known.join(", ")
        ),
        (Some("missing field"), [key]) => format!("{place}the key `{key}` is missing; add it"),
        _ if message == "invalid type: map, expected a sequence" => {
            format!("{place}expected a list; write [[{path}]], with double brackets")
        }
        _ if message.starts_with("invalid length") => {
            format!("{place}expected a list of 2 entries")
        }
        _ => format!("{place}{}", message.replace("f64", "a number")),
    })
}

/// Applies one override. An entry of a list is picked by its index or its `name`.
fn set(table: &mut Table, assignment: &str) -> Result<()> {
    let Some((key, text)) = assignment.split_once('=') else {
        refuse!("expected KEY=VALUE, as in time.end=2");
    };
    let path = split_key(&key.replace('[', ".").replace(']', ""))?;
    // A shell strips the quotes from a string.
    let value = text.trim().parse().unwrap_or(Value::String(text.trim().into()));
    if let Some(Value::Table(mesh)) = table.get_mut("mesh")
        && path == ["mesh", "file"]
    {
        mesh.retain(|key, _| !RECTANGLE_KEYS.contains(&key));
    }

    let mut root = Value::Table(std::mem::take(table));
    let mut place = &mut root;
    for step in &path {
        place = match place {
            Value::Table(table) => table.entry(step).or_insert(Value::Table(Table::new())),
            Value::Array(entries) => {
                let is_named =
                    |entry: &Value| entry.get("name").and_then(Value::as_str) == Some(step);
                let index = entries.iter().position(is_named).or(step.parse().ok());
                let Some(entry) = index.and_then(|index| entries.get_mut(index)) else {
                    refuse!("the list has no entry `{step}`; give a name, or an index from 0");
                };
                entry
            }
            _ => refuse!("the key before `{step}` is not a table"),
        };
    }
    *place = value;
    if let Value::Table(root) = root {
        *table = root;
    }
    Ok(())
}

/// The parts of a dotted key, by TOML's own rules.
fn split_key(key: &str) -> Result<Vec<String>> {
    let Ok(mut table) = format!("{key} = 0").parse::<Table>() else {
        refuse!("`{key}` is not a dotted key");
    };
    let mut path = Vec::new();
    while let Some((step, value)) = table.into_iter().next() {
        path.push(step);
        let Value::Table(inner) = value else { return Ok(path) };
        table = inner;
    }
    refuse!("`{key}` is not a dotted key")
}
