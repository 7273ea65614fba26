//! Launching the program in a scratch folder, and reading what it leaves.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use turbidity::element::quadrature::Rule;
use turbidity::element::{Dense, Point, determinant, dimension, lattice, map_to, modal};

/// A small lock exchange that takes a fraction of a second.
pub const SMALL: &str = r#"
[mesh]
x = [-1.0, 2.0]
y = [0.0, 1.0]
cells = [12, 4]
degree = 3

[fluid]
grashof = 1e4

[[particles]]
name = "silt"
settling_velocity = 0.05
initial = "0.5 * (1 - tanh(x / 0.2))"

[boundary]
bottom = { velocity = "no-slip", particles = "deposit" }
default = { velocity = "free-slip" }

[time]
step = 0.01
end = 0.5
"#;

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_turbidity");

pub fn data(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data").join(name)
}

pub fn builtin(name: &str) -> &'static str {
    turbidity::case::builtin::find(name).unwrap().1
}

/// `program` alone for one rank, and under `mpirun` for more.
pub fn launcher(ranks: usize, program: impl AsRef<OsStr>) -> Command {
    let mut command = Command::new(if ranks > 1 { "mpirun".as_ref() } else { program.as_ref() });
    if ranks > 1 {
        command.args(["-n", &ranks.to_string()]).arg(program);
    }
    command.stdin(Stdio::null()).envs([
        ("OMPI_ALLOW_RUN_AS_ROOT", "1"),
        ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1"),
        ("OMPI_MCA_rmaps_base_oversubscribe", "1"),
        ("PRTE_MCA_rmaps_default_mapping_policy", ":oversubscribe"),
        // Tests run side by side, so ranks must neither spin nor claim a core.
        ("OMPI_MCA_mpi_yield_when_idle", "1"),
        ("OMPI_MCA_hwloc_base_binding_policy", "none"),
    ]);
    command
}

pub struct Ended {
    pub status: Option<i32>,
    pub out: String,
    pub err: String,
}

impl Ended {
    pub fn of(output: std::process::Output) -> Self {
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self { status: output.status.code(), out: text(&output.stdout), err: text(&output.stderr) }
    }

    #[track_caller]
    pub fn expect(self, status: i32) -> Self {
        assert_eq!(self.status, Some(status), "{}\n{}", self.out, self.err);
        self
    }

    /// The job failed with this status and one message, which holds all of `words`.
    #[track_caller]
    pub fn fails(self, status: i32, words: &[&str]) {
        let err = self.expect(status).err;
        assert_eq!(err.lines().filter(|line| line.starts_with("error: ")).count(), 1, "{err}");
        for word in words {
            assert!(err.contains(word), "no `{word}` in: {err}");
        }
    }
}

/// A scratch folder with a `case.toml`.
pub struct Bench(tempfile::TempDir);

impl Bench {
    pub fn new(case: impl AsRef<[u8]>) -> Self {
        let bench = Self(tempfile::tempdir().unwrap());
        bench.write("case.toml", case);
        bench
    }

    /// With a case of `tests/data`.
    pub fn of(name: &str) -> Self {
        Self::new(std::fs::read(data(name)).unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// The program with these arguments. One that holds `=` is passed to `--set`.
    pub fn command(&self, ranks: usize, arguments: &[&str]) -> Command {
        let mut command = launcher(ranks, PROGRAM);
        // Open MPI's jobs race to create one session folder unless each has its own.
        command.current_dir(self.0.path()).env("TMPDIR", self.0.path());
        for argument in arguments {
            command.args(argument.contains('=').then_some("--set")).arg(argument);
        }
        command
    }

    pub fn call(&self, arguments: &[&str]) -> Ended {
        Ended::of(self.command(1, arguments).output().unwrap())
    }

    fn job(&self, ranks: usize, folder: &str, arguments: &[&str]) -> Command {
        self.command(ranks, &[&["case.toml", "-o", folder], arguments].concat())
    }

    pub fn attempt(&self, ranks: usize, folder: &str, arguments: &[&str]) -> Ended {
        Ended::of(self.job(ranks, folder, arguments).output().unwrap())
    }

    /// Runs the case to its end, and returns its diagnostics.
    #[track_caller]
    pub fn run(&self, ranks: usize, folder: &str, arguments: &[&str]) -> Table {
        self.attempt(ranks, folder, arguments).expect(0);
        self.table(&format!("{folder}/diagnostics.csv"))
    }

    /// Starts a job, and returns once it has claimed its folder.
    pub fn spawn(&self, ranks: usize, folder: &str, arguments: &[&str]) -> Running {
        let mut command = self.job(ranks, folder, arguments);
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let mut lines = BufReader::new(child.stdout.as_mut().unwrap()).lines();
        if !lines.any(|line| line.unwrap().starts_with("  output")) {
            panic!("{}", Ended::of(child.wait_with_output().unwrap()).err);
        }
        Running(Some(child), ranks)
    }

    /// Waits until a running job has written a file.
    pub fn await_file(&self, name: &str) {
        self.wait_until(name, || self.path(name).exists());
    }

    pub fn wait_until(&self, what: &str, has_come: impl Fn() -> bool) {
        let is_there = |_| {
            std::thread::sleep(std::time::Duration::from_millis(2));
            has_come()
        };
        assert!((0..30000).any(is_there), "{what} never came");
    }

    /// Copies a folder of `tests/data`.
    pub fn copy(&self, source: &str, folder: &str) {
        std::fs::create_dir(self.path(folder)).unwrap();
        for entry in std::fs::read_dir(data(source)).unwrap().flatten() {
            std::fs::copy(entry.path(), self.path(folder).join(entry.file_name())).unwrap();
        }
    }

    pub fn table(&self, name: &str) -> Table {
        Table::read(&self.path(name))
    }

    /// The content of every file in a folder.
    pub fn contents(&self, folder: &str) -> BTreeMap<PathBuf, Vec<u8>> {
        let paths =
            std::fs::read_dir(self.path(folder)).unwrap().map(|entry| entry.unwrap().path());
        paths.map(|path| (path.clone(), std::fs::read(path).unwrap())).collect()
    }

    pub fn dataset(&self, file: &str, name: &str) -> Vec<f64> {
        hdf5::File::open(self.path(file)).unwrap().dataset(name).unwrap().read_raw().unwrap()
    }

    /// The L² distance of a field from `exact`, which gives its components at a point.
    pub fn error(
        &self,
        folder: &str,
        step: u64,
        name: &str,
        degree: usize,
        exact: impl Fn(Point) -> Vec<f64>,
    ) -> f64 {
        let points = self.dataset(&format!("{folder}/mesh.h5"), "points");
        let values = self.dataset(&format!("{folder}/fields_{step:08}.h5"), name);
        let (size, width) = (dimension(degree), 3 * values.len() / points.len());
        let rule = Rule::exact_to(2 * degree + 4);
        let to_modes = modal::tabulate(degree, &lattice::points(degree)).try_inverse().unwrap();
        let to_rule = modal::tabulate(degree, &rule.points) * to_modes;
        let mut sum = 0.0;
        for (cell, values) in points.chunks(3 * size).zip(values.chunks(width * size)) {
            let corners = lattice::corners(degree).map(|k| [cell[3 * k], cell[3 * k + 1]]);
            let computed = &to_rule * Dense::from_row_slice(size, width, values);
            for (k, (&point, weight)) in rule.points.iter().zip(&rule.weights).enumerate() {
                for (component, exact) in exact(map_to(&corners, point)).into_iter().enumerate() {
                    sum += weight
                        * determinant(&corners).abs()
                        * (computed[(k, component)] - exact).powi(2);
                }
            }
        }
        sum.sqrt()
    }
}

/// A job in the background, which is killed if a test fails.
pub struct Running(Option<Child>, usize);

impl Running {
    pub fn launcher(&self) -> i32 {
        self.0.as_ref().unwrap().id() as i32
    }

    /// The process of each rank.
    pub fn ranks(&self) -> Vec<i32> {
        if self.1 == 1 {
            return vec![self.launcher()];
        }
        // Open MPI's ranks are children of the launcher; MPICH puts a proxy between them.
        let program = std::fs::canonicalize(PROGRAM).unwrap();
        let is_rank = |process: &i32| {
            std::fs::read_link(format!("/proc/{process}/exe")).is_ok_and(|path| path == program)
                && std::iter::successors(parent(*process), |&process| parent(process))
                    .any(|ancestor| ancestor == self.launcher())
        };
        let entries = std::fs::read_dir("/proc").unwrap().flatten();
        entries
            .filter_map(|entry| entry.file_name().to_str()?.parse().ok())
            .filter(is_rank)
            .collect()
    }

    pub fn wait(mut self) -> Ended {
        Ended::of(self.0.take().unwrap().wait_with_output().unwrap())
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let ranks = if self.0.is_some() { self.ranks() } else { Vec::new() };
        ranks.iter().for_each(|&rank| signal(rank, libc::SIGKILL));
        if let Some(child) = &mut self.0 {
            let _ = child.kill().and_then(|()| child.wait());
        }
        // A rank that waits for a busy disk dies late, and holds the folder's lock until then.
        let lives = |rank: &i32| std::fs::read_link(format!("/proc/{rank}/exe")).is_ok();
        for _ in (0..6000).take_while(|_| ranks.iter().any(lives)) {
            std::thread::sleep(std::time::Duration::from_millis(10));
        }
    }
}

fn parent(process: i32) -> Option<i32> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    status.lines().find_map(|line| line.strip_prefix("PPid:"))?.trim().parse().ok()
}

pub fn signal(process: i32, number: i32) {
    // SAFETY: `kill` takes no pointers.
    unsafe { libc::kill(process, number) };
}

/// A CSV file. Cells that are not numbers read as NaN.
pub struct Table {
    pub header: Vec<String>,
    columns: Vec<Vec<f64>>,
}

impl std::ops::Index<&str> for Table {
    type Output = [f64];
    fn index(&self, name: &str) -> &[f64] {
        let index = self.header.iter().position(|column| column == name);
        &self.columns[index.unwrap_or_else(|| panic!("no `{name}` in {:?}", self.header))]
    }
}

/// The columns that hold the near-zero remainder of something of size 1.
const REMAINDERS: [&str; 5] =
    ["budget_defect", "divergence", "energy_residual", "concentration_min", "negative_mass"];

impl Table {
    pub fn read(path: &Path) -> Self {
        let mut reader = csv::Reader::from_path(path).unwrap();
        let header: Vec<String> = reader.headers().unwrap().iter().map(String::from).collect();
        let mut columns = vec![Vec::new(); header.len()];
        for row in reader.records() {
            for (column, cell) in columns.iter_mut().zip(&row.unwrap()) {
                column.push(cell.parse().unwrap_or(f64::NAN));
            }
        }
        Self { header, columns }
    }

    /// Leaves only these columns, in this order.
    pub fn keep(&mut self, names: &[String]) {
        self.columns = names.iter().map(|name| self[name].to_vec()).collect();
        self.header = names.into();
    }

    pub fn column(&mut self, name: &str) -> &mut [f64] {
        &mut self.columns[self.header.iter().position(|column| column == name).unwrap()]
    }

    pub fn last(&self, name: &str) -> f64 {
        *self[name].last().unwrap()
    }

    /// The largest change of the sum of some columns from its first value.
    pub fn drift(&self, names: &[&str]) -> f64 {
        let sum = |row: usize| names.iter().map(|name| self[name][row]).sum::<f64>();
        largest((0..self.columns[0].len()).map(|row| sum(row) - sum(0)))
    }

    pub fn largest(&self, name: &str) -> f64 {
        largest(self[name].iter().copied())
    }

    /// These columns agree to `tolerance` of their largest values.
    #[track_caller]
    pub fn assert_columns(&self, other: &Self, names: &[&str], tolerance: f64) {
        names.iter().for_each(|name| assert_close(name, &self[name], &other[name], tolerance));
    }

    /// All columns agree to `tolerance` of their largest values, or absolutely for remainders.
    #[track_caller]
    pub fn assert_same(&self, other: &Self, tolerance: f64) {
        assert_eq!(self.header, other.header);
        for name in self.header.iter().filter(|name| !other[name].iter().all(|v| v.is_nan())) {
            if REMAINDERS.contains(&name.as_str()) {
                assert!(
                    largest(self[name].iter().zip(&other[name]).map(|(a, b)| a - b)) <= tolerance
                );
            } else {
                // `front` is empty while a tank is.
                let filled = |table: &Self| -> (Vec<usize>, Vec<f64>) {
                    table[name].iter().copied().enumerate().filter(|(_, v)| !v.is_nan()).unzip()
                };
                let (ours, theirs) = (filled(self), filled(other));
                assert_eq!(ours.0, theirs.0, "{name}");
                assert_close(name, &ours.1, &theirs.1, tolerance);
            }
        }
    }
}

/// The largest magnitude; NaN if any value is.
pub fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().map(f64::abs).max_by(f64::total_cmp).unwrap_or(0.0)
}

#[track_caller]
pub fn assert_close(name: &str, values: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(values.len(), expected.len(), "{name}");
    let gap = largest(values.iter().zip(expected).map(|(a, b)| a - b));
    let size = largest(expected.iter().copied());
    assert!(gap <= tolerance * size, "{name} is off by {gap:e} in {size:e}");
}
