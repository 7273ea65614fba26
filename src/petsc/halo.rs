//! The exchange of values between ghosts and their owners.

use std::collections::BTreeMap;
use std::ptr::{null, null_mut};

use mpi::collective::SystemOperation;
use mpi::datatype::Equivalence;
use mpi::raw::AsRaw;
use mpi::topology::SimpleCommunicator;
use mpi::traits::Communicator;

use super::{array, array_mut, call, index, sys, world};
use crate::error::Result;
use crate::parallel::Count;

/// Links the ghosts of a local array, which follow its owned entries, to their owners.
pub struct Halo {
    forest: sys::PetscSF,
    owned: usize,
    ghosts: usize,
    /// The messages that an exchange takes on this rank, and their numbers.
    traffic: [usize; 2],
}

impl Halo {
    /// `ghosts` gives each ghost's owner and its place among that rank's owned entries.
    pub fn new(owned: usize, ghosts: &[(usize, usize)]) -> Result<Self> {
        let mut roots = Vec::new();
        for &(rank, place) in ghosts {
            roots.push(sys::PetscSFNode { rank: rank as _, index: index(place)? });
        }
        let (mut forest, counts) = (null_mut(), (index(owned)?, index(ghosts.len())?));
        call!(PetscSFCreate(world(), &mut forest))?;
        call!(PetscSFSetGraph(
            forest,
            counts.0,
            counts.1,
            null_mut(),
            sys::PETSC_COPY_VALUES,
            array_mut(&mut roots),
            sys::PETSC_COPY_VALUES
        ))?;
        call!(PetscSFSetUp(forest))?;
        let mut halo = Self { forest, owned, ghosts: ghosts.len(), traffic: [0; 2] };
        halo.traffic = halo.count_traffic(ghosts)?;
        Ok(halo)
    }

    fn count_traffic(&self, ghosts: &[(usize, usize)]) -> Result<[usize; 2]> {
        let (mut count, mut ranks, mut offsets) = (0, null(), null());
        call!(PetscSFGetLeafRanks(self.forest, &mut count, &mut ranks, &mut offsets, null_mut()))?;
        // SAFETY: the forest holds `count` ranks, and one more offset.
        let readers = (0..count as usize).map(|k| unsafe {
            (*ranks.add(k) as usize, (*offsets.add(k + 1) - *offsets.add(k)) as usize)
        });
        let mut owners = BTreeMap::new();
        ghosts.iter().for_each(|ghost| *owners.entry(ghost.0).or_insert(0) += 1);
        let own = SimpleCommunicator::world().rank() as usize;
        let others = readers.chain(owners).filter(|other| other.0 != own);
        Ok(others.fold([0; 2], |[messages, numbers], (_, more)| [messages + 1, numbers + more]))
    }

    /// Counts an exchange, and returns the owned values and the ghosts.
    fn begin<'a>(&self, values: &'a mut [f64]) -> (&'a mut [f64], &'a mut [f64]) {
        Count::Exchanges.add(1);
        Count::Messages.add(self.traffic[0]);
        Count::Bytes.add(size_of::<f64>() * self.traffic[1]);
        values[..self.owned + self.ghosts].split_at_mut(self.owned)
    }

    /// Copies each owner's value to its ghosts.
    pub fn update(&self, values: &mut [f64]) -> Result<()> {
        let (owned, ghosts) = self.begin(values);
        // The `mpi` crate has no MPI_REPLACE, so add to zero.
        ghosts.fill(0.0);
        let (from, to) = (array(owned).cast(), array_mut(ghosts).cast());
        let (unit, sum) = adding_doubles();
        call!(PetscSFBcastBegin(self.forest, unit, from, to, sum))?;
        call!(PetscSFBcastEnd(self.forest, unit, from, to, sum))
    }

    /// Adds each ghost's value to its owner's.
    pub fn accumulate(&self, values: &mut [f64]) -> Result<()> {
        let (owned, ghosts) = self.begin(values);
        let (from, to) = (array(ghosts).cast(), array_mut(owned).cast());
        let (unit, sum) = adding_doubles();
        call!(PetscSFReduceBegin(self.forest, unit, from, to, sum))?;
        call!(PetscSFReduceEnd(self.forest, unit, from, to, sum))
    }
}

fn adding_doubles() -> (mpi::ffi::MPI_Datatype, mpi::ffi::MPI_Op) {
    (f64::equivalent_datatype().as_raw(), SystemOperation::sum().as_raw())
}

impl Drop for Halo {
    fn drop(&mut self) {
        let _ = call!(PetscSFDestroy(&mut self.forest));
    }
}
