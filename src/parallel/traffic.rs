//! Counts of what a rank does with others. Unlike times, they hold on any machine, so a run on
//! shared cores can tell how a cluster would fare.

use std::cell::Cell;

/// What is counted.
#[derive(Clone, Copy)]
pub(crate) enum Count {
    /// Exchanges that the whole job has to wait for, one after the other.
    Exchanges,
    /// The messages that this rank sends or receives in them, and their bytes.
    Messages,
    Bytes,
    /// Sums and maxima over all ranks.
    Reductions,
    /// The bytes of factors that this rank sweeps by itself.
    LeafBytes,
    /// Those of the tree of ranks: at each level the most that any rank sweeps, as the others wait.
    TreeBytes,
}

thread_local!(static COUNTS: [Cell<u64>; 6] = const { [const { Cell::new(0) }; 6] });

impl Count {
    /// The name of each, in their order.
    pub const NAMES: [&str; 6] =
        ["exchanges", "messages", "bytes", "reductions", "leaf_bytes", "tree_bytes"];

    pub fn add(self, more: usize) {
        COUNTS.with(|counts| counts[self as usize].update(|count| count + more as u64));
    }

    /// All of them so far.
    pub fn all() -> [u64; 6] {
        COUNTS.with(|counts| counts.each_ref().map(Cell::get))
    }
}
