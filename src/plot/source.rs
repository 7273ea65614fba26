//! Reading tables and snapshots back.

use std::path::{Path, PathBuf};

use crate::case::{Case, UnitSystem};
use crate::error::{Error, Result, refuse};
use crate::output::{FORMAT_VERSION, folder};
use crate::text;

/// A table with a name for the legend.
pub(super) struct Series {
    pub label: String,
    pub header: Vec<String>,
    pub rows: Vec<Vec<String>>,
}

fn label_of(name: Option<&std::ffi::OsStr>, given: Option<&String>) -> String {
    given.cloned().unwrap_or_else(|| name.unwrap_or_default().to_string_lossy().into())
}

impl Series {
    /// One of our own tables, which a job may be appending to.
    fn ours(path: &Path, label: &str) -> Result<Self> {
        let mut bytes = std::fs::read(path).map_err(Error::reading(path))?;
        bytes.truncate(bytes.iter().rposition(|&byte| byte == b'\n').unwrap_or(0));
        let reader = csv::ReaderBuilder::new().has_headers(false).from_reader(&bytes[..]);
        let rows = reader.into_deserialize().collect::<csv::Result<Vec<Vec<String>>>>();
        let mut rows = rows.map_err(Error::reading(path))?.into_iter();
        Ok(Self {
            label: label.into(),
            header: rows.next().unwrap_or_default(),
            rows: rows.collect(),
        })
    }

    /// A user's table, from the header that names `time` on.
    pub fn reference(path: &Path, label: Option<&String>) -> Result<Self> {
        let content = text::read(path)?;
        let mut lines = (1..).zip(content.lines()).filter(|(_, line)| !line.starts_with('#'));
        let found = lines.find_map(|(_, line)| {
            let split = |&separator| (separator, text::cells(&line.to_lowercase(), separator));
            let mut headers = b",;\t| ".iter().map(split);
            headers.find(|(_, names)| names.len() > 1 && names.iter().any(|name| name == "time"))
        });
        let Some((separator, header)) = found else {
            refuse!(
                "{}: no header with a column `time`; name the columns as in diagnostics.csv",
                path.display()
            );
        };
        let mut rows = Vec::new();
        for (number, line) in lines {
            let cells = text::cells(line, separator);
            let is_wrong = |cell: &String| {
                !cell.is_empty()
                    && !cell.eq_ignore_ascii_case("nan")
                    && text::number(cell).is_none()
            };
            if cells.len() > header.len() || cells.iter().any(is_wrong) {
                refuse!(
                    "{}: line {number}: expected a plain number, or nothing, under each column",
                    path.display()
                );
            }
            rows.push(cells);
        }
        Ok(Self { label: label_of(path.file_stem(), label), header, rows })
    }

    /// The place of a column.
    pub fn index(&self, name: &str) -> Option<usize> {
        self.header.iter().position(|column| column == name)
    }

    /// The rows in which both columns hold numbers.
    pub fn curve(&self, x: &str, y: &str) -> Vec<[f64; 2]> {
        let (Some(x), Some(y)) = (self.index(x), self.index(y)) else { return Vec::new() };
        let point =
            |row: &Vec<String>| Some([text::number(row.get(x)?)?, text::number(row.get(y)?)?]);
        self.rows.iter().filter_map(point).collect()
    }
}

/// An output folder.
pub(super) struct Run {
    pub folder: PathBuf,
    pub case: Case,
    pub diagnostics: Series,
    units: Series,
}

impl Run {
    pub fn open(path: &Path, label: Option<&String>) -> Result<Self> {
        if !path.join(folder::DIAGNOSTICS).exists() {
            refuse!(
                "{} has no {}; give the output folder of a run",
                path.display(),
                folder::DIAGNOSTICS
            );
        }
        let whole = path.canonicalize().map_err(Error::reading(path))?;
        let label = label_of(whole.file_name(), label);
        Ok(Self {
            folder: path.into(),
            case: Case::load(&path.join(folder::CASE), &[])?,
            diagnostics: Series::ours(&path.join(folder::DIAGNOSTICS), &label)?,
            units: Series::ours(&path.join(folder::UNITS), &label)?,
        })
    }

    pub fn label(&self) -> &str {
        &self.diagnostics.label
    }

    pub fn is_si(&self) -> bool {
        self.case.output.units == Some(UnitSystem::Si)
    }

    /// Another table of the folder, if it is there.
    pub fn table(&self, name: &str) -> Result<Option<Series>> {
        let path = self.folder.join(name);
        path.exists().then(|| Series::ours(&path, self.label())).transpose()
    }

    /// The unit of a column or a field, for a label.
    pub fn unit(&self, file: &str, name: &str) -> String {
        let row =
            self.units.rows.iter().find(|row| row.len() == 3 && row[0] == file && row[1] == name);
        row.map_or("dimensionless".into(), |row| row[2].replace("^2", "²").replace("^3", "³"))
    }

    /// Reads from one of the folder's HDF5 files.
    pub fn read<T>(
        &self,
        name: &str,
        read: impl FnOnce(&hdf5::File) -> hdf5::Result<T>,
    ) -> Result<T> {
        let path = self.folder.join(name);
        let value = hdf5::File::open(&path).and_then(|file| {
            match file.attr("format_version")?.read_scalar::<u64>()? {
                FORMAT_VERSION => read(&file),
                version => {
                    Err(format!("its format version is {version}; upgrade turbidity").into())
                }
            }
        });
        value.map_err(Error::reading(&path))
    }

    /// The time and the file of each snapshot.
    pub fn snapshots(&self) -> Result<Vec<(f64, String)>> {
        let names = folder::snapshots(&self.folder)?.into_iter().map(folder::snapshot_name);
        names
            .map(|name| Ok((self.read(&name, |file| file.attr("time")?.read_scalar())?, name)))
            .collect()
    }
}
