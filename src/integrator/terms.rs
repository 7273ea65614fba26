//! The terms of the energy budget that are summed over time.
//!
//! This one list gives each its place in the state, its name in a checkpoint, its column and its
//! panel. The term's own code only sets its rate.

use crate::physics::Physics;

/// Energy that the flow has lost or gained so far.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Term {
    ViscousLoss,
    SubgridLoss,
    BoundaryGain,
    WallLoss,
    ForcingGain,
}

/// What is known of a term.
pub(crate) struct Entry {
    pub term: Term,
    /// Its column, and its name in a checkpoint.
    pub name: &'static str,
    /// The title of its panel.
    pub title: &'static str,
    /// Whether the flow gains it; otherwise it is a loss.
    pub is_gain: bool,
    /// Whether a problem has it.
    pub applies: fn(&Physics) -> bool,
}

/// In the order of [`Term`].
const LIST: &[Entry] = &[
    Entry {
        term: Term::ViscousLoss,
        name: "viscous_loss",
        title: "viscous loss",
        is_gain: false,
        applies: |_| true,
    },
    Entry {
        term: Term::SubgridLoss,
        name: "subgrid_loss",
        title: "subgrid loss",
        is_gain: false,
        applies: |physics| physics.has_subgrid,
    },
    Entry {
        term: Term::BoundaryGain,
        name: "boundary_gain",
        title: "gain through open sides",
        is_gain: true,
        applies: Physics::is_open,
    },
    Entry {
        term: Term::WallLoss,
        name: "wall_loss",
        title: "loss to the walls' drag",
        is_gain: false,
        applies: |physics| !physics.law_edges.is_empty(),
    },
    Entry {
        term: Term::ForcingGain,
        name: "forcing_gain",
        title: "work of the force",
        is_gain: true,
        applies: |physics| physics.is_forced,
    },
];

const _: () = {
    let mut index = 0;
    while index < LIST.len() {
        assert!(LIST[index].term as usize == index, "the list follows the enum");
        index += 1;
    }
};

impl Term {
    pub const ALL: &'static [Entry] = LIST;

    pub fn entry(self) -> &'static Entry {
        &LIST[self as usize]
    }
}

/// A number for each term.
#[derive(Clone, Copy, Default)]
pub(crate) struct Totals(pub [f64; LIST.len()]);

impl std::ops::Index<Term> for Totals {
    type Output = f64;
    fn index(&self, term: Term) -> &f64 {
        &self.0[term as usize]
    }
}

impl std::ops::IndexMut<Term> for Totals {
    fn index_mut(&mut self, term: Term) -> &mut f64 {
        &mut self.0[term as usize]
    }
}

impl Totals {
    fn sum(self, is_gain: bool) -> f64 {
        let terms = LIST.iter().filter(|entry| entry.is_gain == is_gain);
        terms.map(|entry| self[entry.term]).sum()
    }

    pub fn losses(self) -> f64 {
        self.sum(false)
    }

    pub fn gains(self) -> f64 {
        self.sum(true)
    }

    /// An `energy` plus the losses, less the gains.
    pub fn balance(self, energy: f64) -> f64 {
        LIST.iter().fold(energy, |sum, entry| match entry.is_gain {
            true => sum - self[entry.term],
            false => sum + self[entry.term],
        })
    }
}
