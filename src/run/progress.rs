//! Progress with the time remaining: a bar on a terminal, plain lines in a log.

use std::io::IsTerminal;
use std::time::{Duration, Instant};

use indicatif::{FormattedDuration, ProgressBar, ProgressDrawTarget, ProgressStyle};

use super::say;
use crate::input::Problem;
use crate::integrator::Clock;
use crate::parallel::World;

/// A log gets a line for each of this many parts of the run, and at least one this often.
const PARTS: f64 = 20.0;
const LONGEST_SILENCE: Duration = Duration::from_secs(60);
const REDRAW: Duration = Duration::from_millis(200);

pub(super) struct Progress<'a> {
    is_root: bool,
    problem: &'a Problem,
    end: f64,
    bar: Option<ProgressBar>,
    /// The simulated and the real time at which this job began, and those of the last report.
    began: (f64, Instant),
    shown: (f64, Instant),
}

/// Open MPI gives every rank a pseudo-terminal for standard output, even when its own output goes
/// to a file, so under a launcher it is the launcher's output that counts.
fn is_on_terminal() -> bool {
    let launcher = || {
        let link =
            std::fs::read_link(format!("/proc/{}/fd/1", std::os::unix::process::parent_id()));
        link.is_ok_and(|target| {
            target.starts_with("/dev/pts") || target.to_string_lossy().starts_with("/dev/tty")
        })
    };
    std::io::stdout().is_terminal() && (std::io::stderr().is_terminal() || launcher())
}

impl<'a> Progress<'a> {
    /// For a job from `clock` to the dimensionless time `end`.
    pub fn new(world: World, problem: &'a Problem, clock: Clock, end: f64) -> Self {
        let target = ProgressDrawTarget::stdout();
        let bar = (world.is_root() && is_on_terminal() && !target.is_hidden()).then(|| {
            let style =
                ProgressStyle::with_template("[{bar:20}] {msg}").expect("the template is valid");
            ProgressBar::with_draw_target(Some(100), target).with_style(style.progress_chars("=> "))
        });
        let now = (clock.time, Instant::now());
        Self { is_root: world.is_root(), problem, end, bar, began: now, shown: now }
    }

    /// How many of the run's `parts` are done at a time.
    fn done(&self, time: f64, parts: f64) -> u64 {
        (parts * time / self.end + 1e-9).min(parts) as u64
    }

    pub fn show(&mut self, clock: Clock) {
        let (time, silence) = (clock.time, self.shown.1.elapsed());
        let is_due = match self.bar {
            Some(_) => silence > REDRAW,
            None => {
                self.done(time, PARTS) > self.done(self.shown.0, PARTS) || silence > LONGEST_SILENCE
            }
        };
        if !self.is_root || !is_due || time == self.began.0 {
            return;
        }
        self.shown = (time, Instant::now());
        let pace = self.began.1.elapsed().as_secs_f64() / (time - self.began.0);
        let left = Duration::try_from_secs_f64(pace * (self.end - time).max(0.0));
        let (left, percent) =
            (FormattedDuration(left.unwrap_or(Duration::MAX)), self.done(time, 100.0));
        let line = format!(
            "{percent:3}%  step {}  t = {}  {left} remaining",
            clock.step,
            self.problem.moment(clock.time)
        );
        match &self.bar {
            Some(bar) => {
                bar.set_position(percent);
                bar.set_message(line);
            }
            None => say(line),
        }
    }

    pub fn end(&self, how: &str, clock: Clock) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
        if self.is_root {
            say(format!("at step {}, t = {}: {how}", clock.step, self.problem.moment(clock.time)));
        }
    }
}
