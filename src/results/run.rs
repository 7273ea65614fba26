//! An output folder: its case, its tables and the list of its snapshots.

use std::path::{Path, PathBuf};

use crate::element::{Point, dot};
use crate::error::{Error, Result, refuse};
use crate::input::{CaseFile, Placement, Problem, UnitSystem};
use crate::output::{Field, Kind, LATEST_VERSION, fields_of, folder, open_hdf5};
use crate::text;

/// A table with a name for the legend.
pub(crate) struct Series {
    pub label: String,
    pub header: Vec<String>,
    pub rows: Vec<Vec<String>>,
}

pub(crate) fn label_of(name: Option<&std::ffi::OsStr>, given: Option<&String>) -> String {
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

    /// The place of a column.
    pub fn index(&self, name: &str) -> Option<usize> {
        self.header.iter().position(|column| column == name)
    }

    /// A column's number in each row; NaN where it has none.
    pub fn column(&self, name: &str) -> Vec<f64> {
        let index = self.index(name);
        let number = |row: &Vec<String>| text::number(row.get(index?)?);
        self.rows.iter().map(|row| number(row).unwrap_or(f64::NAN)).collect()
    }

    /// A point for each row. One with a NaN is a gap.
    pub fn curve(&self, x: &str, y: &str) -> Vec<Point> {
        self.column(x).into_iter().zip(self.column(y)).map(Point::from).collect()
    }
}

/// The time and the file of a snapshot.
pub(crate) struct Snapshot {
    pub time: f64,
    pub file: String,
}

/// The snapshot nearest to a time, of at least one.
pub(crate) fn nearest(snapshots: &[Snapshot], time: f64) -> &Snapshot {
    let gap = |snapshot: &&Snapshot| (snapshot.time - time).abs();
    snapshots.iter().min_by(|a, b| gap(a).total_cmp(&gap(b))).unwrap_or(&snapshots[0])
}

/// An output folder.
pub(crate) struct Run {
    pub folder: PathBuf,
    pub case: CaseFile,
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
        let case = CaseFile::load(&path.join(folder::CASE), &[])?;
        Ok(Self {
            folder: path.into(),
            case,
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

    pub fn has_span(&self) -> bool {
        self.case.span.is_some()
    }

    /// Whether its two ends along x are joined.
    pub fn is_endless(&self) -> bool {
        self.case.periodic()[0]
    }

    /// The fields of its snapshots.
    pub fn fields(&self) -> Vec<Field> {
        fields_of(&self.case)
    }

    /// The dataset of a class or a dissolved field. An only class has none but that of all.
    pub fn dataset_of(&self, species: usize) -> String {
        let own = self.fields().into_iter().find(|field| field.kind == Kind::Species(species));
        own.map_or("concentration".into(), |field| field.dataset)
    }

    /// The case with its scales. The stored case has its unit of length filled in.
    pub fn problem(&self) -> Problem {
        let length = self.case.units.as_ref().and_then(|units| units.length);
        Problem::new(self.case.clone(), length.unwrap_or(1.0))
    }

    /// Where its survey has put it, in the units of the output.
    pub fn placement(&self) -> Option<Placement> {
        let problem = self.problem();
        Some(self.case.placement()?.in_unit(problem.scales.length / problem.output_units().length))
    }

    /// The time of the last row of diagnostics, which the tables of the bed hold.
    pub fn end(&self) -> f64 {
        self.diagnostics.column("time").last().copied().unwrap_or(0.0)
    }

    /// A time, for a caption.
    pub fn moment(&self, time: f64) -> String {
        format!("t = {}{}", text::rounded(time, 6), if self.is_si() { " s" } else { "" })
    }

    /// h = −g·x, from the origin of the coordinates.
    pub fn height(&self, point: Point) -> f64 {
        -dot(self.case.gravity(), point)
    }

    /// In words, how far gravity is from pointing along −y, if it is.
    pub fn tilt(&self) -> Option<String> {
        let [x, y] = self.case.gravity();
        let degrees = x.atan2(-y).to_degrees().abs();
        (degrees > 1e-6).then(|| format!("gravity is {}° from −y", text::rounded(degrees, 3)))
    }

    /// Another table of the folder, if it is there.
    pub fn table(&self, name: &str) -> Result<Option<Series>> {
        let path = self.folder.join(name);
        path.exists().then(|| Series::ours(&path, self.label())).transpose()
    }

    /// The unit of a column or a field, as `units.csv` has it.
    pub fn plain_unit(&self, file: &str, name: &str) -> &str {
        let row =
            self.units.rows.iter().find(|row| row.len() == 3 && row[0] == file && row[1] == name);
        row.map_or("dimensionless", |row| &row[2])
    }

    /// The same for a label.
    pub fn unit(&self, file: &str, name: &str) -> String {
        self.plain_unit(file, name).replace("^2", "²").replace("^3", "³")
    }

    /// Reads from one of the folder's HDF5 files.
    pub fn read<T>(
        &self,
        name: &str,
        read: impl FnOnce(&hdf5::File) -> hdf5::Result<T>,
    ) -> Result<T> {
        let path = self.folder.join(name);
        let value = open_hdf5(&path)?.and_then(|file| {
            match file.attr("format_version")?.read_scalar::<u64>()? {
                1..=LATEST_VERSION => read(&file),
                version => {
                    Err(format!("its format version is {version}; upgrade turbidity").into())
                }
            }
        });
        value.map_err(Error::reading(&path))
    }

    /// Its snapshots, in order.
    pub fn snapshots(&self) -> Result<Vec<Snapshot>> {
        let names = folder::snapshots(&self.folder)?.into_iter().map(folder::snapshot_name);
        let time = |name: &str| self.read(name, |file| file.attr("time")?.read_scalar());
        names.map(|file| Ok(Snapshot { time: time(&file)?, file })).collect()
    }
}
