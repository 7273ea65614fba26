//! What must stay the same for a run to be resumed, or for another to go on from it.

use toml::{Table, Value};

use super::file::{CaseFile, Output};
use crate::error::{Result, refuse};

impl CaseFile {
    /// Refuses to resume a run of `earlier` with this case, if the mesh, physics or step differ.
    ///
    /// Files are left to their checksum, so that a case can move between attempts.
    pub fn check_continues(&self, earlier: &Self) -> Result<()> {
        if let Some((name, _)) = self.changed_spread(earlier) {
            refuse!(
                "cannot resume: `{name}` has other classes now; restore its diameter, sorting, sieve and classes, or start again with --overwrite"
            );
        }
        refuse_change([earlier, self].map(Self::identity))
    }

    /// Refuses to go on from a run of `earlier`, if the mesh, the degree or the unit of length differ.
    pub(crate) fn check_same_mesh(&self, earlier: &Self) -> Result<()> {
        if self.is_si() != earlier.is_si() {
            refuse!("one case is in SI units and the other is not; use the same units.system");
        } else if self.bathymetry.is_some()
            && earlier.bathymetry.is_some()
            && self.span.is_some() != earlier.span.is_some()
        {
            refuse!(
                "without a [span], the bed is only the survey's profile at z = 0, so the two runs have different beds"
            );
        }
        let [before, now] = [earlier, self].map(|case| {
            let mut table = case.identity();
            table.retain(|key, _| key == "mesh" || key == "bathymetry");
            // A bed in z belongs to its span. The planes only say how finely it is held.
            if let Some(span) =
                case.span.as_ref().filter(|_| self.has_bed_in_z() || earlier.has_bed_in_z())
            {
                table.extend([
                    ("span.width".into(), span.width.into()),
                    ("span.sides".into(), span.sides.name().into()),
                ]);
            }
            let length = case.units.as_ref().and_then(|units| units.length);
            table.extend(length.map(|length| ("units.length".into(), length.into())));
            Value::Table(table)
        });
        match first_difference(Some(&before), Some(&now), "") {
            Some(change) => refuse!("the mesh and the degree must be the same, but {change}"),
            None => Ok(()),
        }
    }

    /// The key of the file that a checksum of the mesh covers.
    pub(crate) fn mesh_source(&self) -> &'static str {
        match (&self.mesh.file, &self.bathymetry) {
            (Some(_), _) => "mesh.file",
            (_, Some(_)) => "bathymetry.file",
            _ => "mesh.bed_file",
        }
    }

    fn identity(&self) -> Table {
        let mut case = self.clone();
        case.files().for_each(|file| *file = "a file".into());
        case.bathymetry.iter_mut().for_each(|survey| survey.positive = None);
        case.mesh.periodic.sort_by_key(|&axis| axis as u8);
        case.time.end = 0.0;
        // One table cannot hold rows in two systems of units.
        case.output = Output { units: case.output.units, ..Default::default() };
        case.probes.clear();
        case.solver = Default::default();
        case.to_table()
    }
}

fn refuse_change(identities: [Table; 2]) -> Result<()> {
    let [before, now] = identities.map(Value::Table);
    match first_difference(Some(&before), Some(&now), "") {
        Some(change) => refuse!(
            "cannot resume: {change}; restore it, go on in a new folder with --from, or start again with --overwrite"
        ),
        None => Ok(()),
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
