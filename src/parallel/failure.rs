//! Ends the whole job, with one message, whichever ranks fail.

use std::cell::Cell;
use std::time::{Duration, Instant};

use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives};

use super::World;
use crate::error::Error;

/// How long a failed rank waits for the others to fail too.
const PATIENCE: Duration = Duration::from_secs(2);
/// The spread of that wait over the ranks, so that the first to give up is the only one to speak.
const STAGGER: Duration = Duration::from_secs(3);

/// A channel of its own for failures, which no pending collective operation can block.
pub struct Emergency {
    world: World,
    channel: SimpleCommunicator,
}

thread_local! {
    // Never freed: that would be collective, and come after MPI has stopped.
    static PREPARED: Cell<Option<&'static Emergency>> = const { Cell::new(None) };
}

impl Emergency {
    /// Collective. Opens the channel, and sends panics down it too.
    pub fn prepare(world: World) {
        let channel = world.communicator().duplicate();
        PREPARED.set(Some(Box::leak(Box::new(Self { world, channel }))));
        // The hook runs before any unwinding, whose destructors would be collective.
        std::panic::set_hook(Box::new(|panic| {
            let cause = panic.to_string().replace('\n', " ");
            Self::end_job(&Error::Failed(format!("internal error, please report it: {cause}")))
        }));
    }

    /// Reports `error` and ends the job. Any set of ranks may call this.
    pub fn end_job(error: &Error) -> ! {
        match PREPARED.get() {
            Some(emergency) => emergency.report(error),
            None => eprintln!("error: {error}"),
        }
        // SAFETY: `_exit` takes no pointers. It skips the exit handlers of HDF5 and MPI, which
        // would try again to flush a file that could not be written.
        unsafe { libc::_exit(error.exit_status()) }
    }

    fn report(&self, error: &Error) {
        let share = self.world.rank as f64 / self.world.size as f64;
        let deadline = Instant::now() + PATIENCE + STAGGER.mul_f64(share);
        let mut everyone = self.channel.immediate_barrier();
        while let Err(pending) = everyone.test() {
            if Instant::now() > deadline {
                // An abort drops what MPICH's launcher has not yet read. So the line goes out in one
                // piece, and gets half the time until the next rank would speak.
                let line = format!("error: on rank {}: {error}\n", self.world.rank);
                eprint!("{line}");
                std::thread::sleep(STAGGER.div_f64(2.0 * self.world.size as f64));
                self.world.communicator().abort(error.exit_status());
            }
            everyone = pending;
            std::thread::sleep(Duration::from_millis(2));
        }
        if self.world.is_root() {
            eprintln!("error: {error}");
        }
        // The launcher kills the job at the first exit, so the message must be out before that.
        self.channel.barrier();
    }
}
