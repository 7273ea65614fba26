//! Reasons to stop early: signals and the wall-time limit.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use signal_hook::consts::{SIGINT, SIGTERM, SIGUSR1, SIGXFSZ};

use crate::error::{Error, Result};
use crate::parallel::World;

const REASONS: [&str; 4] = ["the wall-time limit", "SIGUSR1", "SIGINT", "SIGTERM"];

/// Watches for a request to stop.
pub struct Stop {
    /// When the process started.
    pub started: Instant,
    limit: Option<Duration>,
    /// One more than the index in `REASONS` of the last signal, or zero.
    signal: Arc<AtomicUsize>,
}

impl Stop {
    /// Starts the clock and catches the signals. Call it first, before MPI starts.
    pub fn watch(limit: Option<Duration>) -> Result<Self> {
        let signal = Arc::new(AtomicUsize::new(0));
        let failed = |cause| Error::Failed(format!("cannot catch signals: {cause}"));
        for (number, code) in [SIGUSR1, SIGINT, SIGTERM].into_iter().zip(2..) {
            signal_hook::flag::register_usize(number, signal.clone(), code).map_err(failed)?;
        }
        // Past a limit on file size, a write should fail with a message, not kill the process.
        signal_hook::flag::register(SIGXFSZ, Arc::default()).map_err(failed)?;
        Ok(Self { started: Instant::now(), limit, signal })
    }

    /// Collective. Why to stop now, if any rank has a reason. Stopping later takes `margin`.
    pub(super) fn reason(&self, world: World, margin: Duration) -> Option<&'static str> {
        let is_late = self.limit.is_some_and(|limit| self.started.elapsed() + margin >= limit);
        let own = self.signal.load(Ordering::Relaxed).max(usize::from(is_late));
        let [code] = world.max([own as f64]);
        (code as usize).checked_sub(1).map(|index| REASONS[index])
    }
}
