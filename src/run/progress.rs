//! Progress with the time remaining: a bar on a terminal, plain lines in a log.

use std::io::IsTerminal;
use std::time::{Duration, Instant};

use indicatif::{FormattedDuration, ProgressBar, ProgressDrawTarget, ProgressStyle};

use super::say;
use crate::case::Case;
use crate::parallel::World;
use crate::text;

/// A log gets a line for each of this many parts of the run, and at least one this often.
const PARTS: u64 = 20;
const LONGEST_SILENCE: Duration = Duration::from_secs(60);
const REDRAW: Duration = Duration::from_millis(200);

pub(super) struct Progress<'a> {
    is_root: bool,
    case: &'a Case,
    bar: Option<ProgressBar>,
    /// The step and the time at which this job began, and those of the last report.
    began: (u64, Instant),
    shown: (u64, Instant),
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
    pub fn new(world: World, case: &'a Case, step: u64) -> Self {
        let target = ProgressDrawTarget::stdout();
        let bar = (world.is_root() && is_on_terminal() && !target.is_hidden()).then(|| {
            let style =
                ProgressStyle::with_template("[{bar:20}] {msg}").expect("the template is valid");
            ProgressBar::with_draw_target(Some(case.steps()), target)
                .with_style(style.progress_chars("=> "))
        });
        Self {
            is_root: world.is_root(),
            case,
            bar,
            began: (step, Instant::now()),
            shown: (step, Instant::now()),
        }
    }

    fn time(&self, step: u64) -> String {
        text::rounded(step as f64 * self.case.time.step, 8)
    }

    pub fn show(&mut self, step: u64) {
        let (steps, silence) = (self.case.steps().max(1), self.shown.1.elapsed());
        let is_due = match self.bar {
            Some(_) => silence > REDRAW,
            None => {
                step * PARTS / steps > self.shown.0 * PARTS / steps || silence > LONGEST_SILENCE
            }
        };
        if !self.is_root || !is_due || step == self.began.0 {
            return;
        }
        self.shown = (step, Instant::now());
        let each = self.began.1.elapsed().as_secs_f64() / (step - self.began.0) as f64;
        let left = FormattedDuration(Duration::from_secs_f64(each * (steps - step) as f64));
        let line = format!(
            "{:3}%  step {step}  t = {}  {left} remaining",
            100 * step / steps,
            self.time(step)
        );
        match &self.bar {
            Some(bar) => {
                bar.set_position(step);
                bar.set_message(line);
            }
            None => say(line),
        }
    }

    pub fn end(&self, how: &str, step: u64) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
        if self.is_root {
            say(format!("at step {step}, t = {}: {how}", self.time(step)));
        }
    }
}
