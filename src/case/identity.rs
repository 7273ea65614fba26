//! What must stay the same for a run to be resumed.

use toml::{Table, Value};

use super::Case;
use crate::error::{Result, refuse};

impl Case {
    /// Refuses to resume a run of `earlier` with this case, if the mesh, physics or step differ.
    ///
    /// Files are left to their checksum, so that a case can move between attempts.
    pub fn check_continues(&self, earlier: &Self) -> Result<()> {
        let [before, now] = [earlier, self].map(|case| Value::Table(case.identity()));
        match first_difference(Some(&before), Some(&now), "") {
            Some(change) => {
                refuse!("cannot resume: {change}; restore it, or start again with --overwrite")
            }
            None => Ok(()),
        }
    }

    fn identity(&self) -> Table {
        let mut case = self.clone();
        for file in [&mut case.mesh.file, &mut case.mesh.bed_file].into_iter().flatten() {
            *file = "a file".into();
        }
        case.mesh.periodic.sort_by_key(|&axis| axis as u8);
        case.time.end = 0.0;
        // One table cannot hold rows in two systems of units.
        case.output = super::Output { units: case.output.units, ..Default::default() };
        case.probes.clear();
        case.solver = Default::default();
        case.to_table()
    }
}

fn first_difference(before: Option<&Value>, now: Option<&Value>, key: &str) -> Option<String> {
    let unspaced = |text: &str| text.split_whitespace().collect::<String>();
    match (before, now) {
        (Some(Value::Table(before)), Some(Value::Table(now))) => {
            let dot = if key.is_empty() { "" } else { "." };
            (before.keys().chain(now.keys())).find_map(|name| {
                first_difference(before.get(name), now.get(name), &format!("{key}{dot}{name}"))
            })
        }
        (Some(Value::Array(before)), Some(Value::Array(now)))
            if before.first().is_some_and(Value::is_table) =>
        {
            (0..before.len().max(now.len())).find_map(|index| {
                first_difference(before.get(index), now.get(index), &format!("{key}[{index}]"))
            })
        }
        (Some(Value::String(before)), Some(Value::String(now)))
            if !key.ends_with(".name") && unspaced(before) == unspaced(now) =>
        {
            None
        }
        _ if before == now => None,
        _ => {
            let [before, now] =
                [before, now].map(|value| value.map_or("absent".into(), Value::to_string));
            Some(format!("{key} was {before} and is now {now}"))
        }
    }
}
