//! Where the time went: the closing table, `timing.csv` and, on request, `step_counts.csv`.

use std::path::Path;
use std::time::{Duration, Instant};

use super::say;
use crate::error::Result;
use crate::integrator::Integrator;
use crate::output::{encode_csv, folder};
use crate::parallel::Count;
use crate::solver::Effort;

/// A part of a job.
#[derive(Clone, Copy)]
pub(super) enum Task {
    SetUp,
    Steps,
    Diagnostics,
    Fields,
    Checkpoints,
}

pub(super) struct Timing {
    last: Instant,
    totals: [Duration; 5],
    latest: [Duration; 5],
    /// The counts at the last lap, and what the steps have added to them.
    counted: [u64; 6],
    in_steps: [u64; 6],
}

/// The most memory that this process has held, in MB; zero where the system does not say.
fn peak_memory() -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
    let kibibytes = line.and_then(|line| line.split_whitespace().next()?.parse::<f64>().ok());
    kibibytes.unwrap_or(0.0) * 1024e-6
}

impl Timing {
    pub fn new(started: Instant) -> Self {
        Self {
            last: started,
            totals: Default::default(),
            latest: Default::default(),
            counted: Count::all(),
            in_steps: [0; 6],
        }
    }

    /// Charges the time since the last lap to a task.
    pub fn lap(&mut self, task: Task) {
        let now = Instant::now();
        self.latest[task as usize] = now - std::mem::replace(&mut self.last, now);
        self.totals[task as usize] += self.latest[task as usize];
        let before = std::mem::replace(&mut self.counted, Count::all());
        if let Task::Steps = task {
            (0..before.len()).for_each(|k| self.in_steps[k] += self.counted[k] - before[k]);
        }
    }

    /// A generous guess of what one more step and all kinds of output would take.
    pub fn time_to_stop(&self) -> Duration {
        2 * self.latest[Task::Steps as usize..].iter().sum::<Duration>()
    }

    /// Collective. Prints the table, in rank 0's times, and stores it.
    pub fn report(&self, integrator: &dyn Integrator, steps: u64, output: &Path) -> Result<()> {
        let world = integrator.domain().world;
        let ([largest], [all]) = (world.max([peak_memory()]), world.sum([peak_memory()]));
        let [set_up, stepping, diagnostics, fields, checkpoints] = self.totals;
        let costs = integrator.efforts();
        let solving: Duration = costs.iter().map(|cost| cost.1).sum();
        let total: Duration = self.totals.iter().sum();
        let plain = |time| (time, Effort::default());
        let mut rows = vec![("set-up", plain(set_up))];
        rows.extend(costs.into_iter().map(|(name, time, effort)| (name, (time, effort))));
        rows.extend([
            ("start", plain(stepping.saturating_sub(solving))),
            ("diagnostics", plain(diagnostics)),
            ("fields", plain(fields)),
            ("checkpoints", plain(checkpoints)),
            ("total", plain(total)),
        ]);
        let cells = integrator.domain().part.cells.len() as f64;
        let counts = world.max(self.in_steps.map(|count| count as f64 / steps.max(1) as f64));
        let cells = world.max([cells]).map(|count| count.to_string());
        let counts = cells.into_iter().chain(counts.map(|count| format!("{count:.1}")));
        let names = ["cells"].into_iter().chain(Count::NAMES).map(String::from);
        let counts = encode_csv([names.collect::<Vec<_>>(), counts.collect()]);
        let report = || {
            say(format!(
                "\n  {:<12}{:>10}{:>8}{:>10}{:>18}",
                "task", "seconds", "share", "ms/step", "iterations/solve"
            ));
            let header = [
                "task",
                "seconds",
                "ms_per_step",
                "iterations_per_solve",
                "peak_mb_per_rank",
                "peak_mb",
            ];
            let mut table = vec![header.map(String::from)];
            for (name, (time, effort)) in rows {
                let seconds = time.as_secs_f64();
                let (share, each) =
                    (100.0 * time.div_duration_f64(total), 1e3 * seconds / steps.max(1) as f64);
                let iterations = match effort.solves {
                    0 => String::new(),
                    solves => format!("{:.2}", effort.iterations as f64 / solves as f64),
                };
                say(format!(
                    "  {name:<12}{seconds:>10.2}{share:>7.1}%{each:>10.3}{iterations:>18}"
                )
                .trim_end());
                let [largest, all] = [largest, all]
                    .map(|mb| if name == "total" { format!("{mb:.1}") } else { String::new() });
                table.push([
                    name.into(),
                    format!("{seconds:.4}"),
                    format!("{each:.4}"),
                    iterations,
                    largest,
                    all,
                ]);
            }
            say(format!("  peak memory: {largest:.0} MB on one rank, {all:.0} MB over all"));
            if std::env::var_os("TURBIDITY_COUNTS").is_some() {
                folder::replace(&output.join(folder::COUNTS), &counts, false)?;
            }
            folder::replace(&output.join(folder::TIMING), &encode_csv(table), false)
        };
        world.on_root(report).map(drop)
    }
}
