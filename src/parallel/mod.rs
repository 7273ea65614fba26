//! The few collective operations that the rest of the crate needs, over all ranks of the job.

mod failure;
mod rows;
mod traffic;

pub use failure::Emergency;
pub use rows::RowMap;
pub(crate) use traffic::Count;

use mpi::collective::SystemOperation;
use mpi::datatype::Equivalence;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Root, Source};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::error::Result;

/// MPI counts are 32-bit, so longer messages go in pieces of this many bytes.
const PIECE: usize = 1 << 30;

/// All ranks of the job. Every method is collective unless it says otherwise.
#[derive(Clone, Copy)]
pub struct World {
    /// This process's rank.
    pub rank: usize,
    /// The number of ranks.
    pub size: usize,
}

fn encode<T: Serialize>(value: &T) -> Vec<u8> {
    postcard::to_stdvec(value).expect("plain data can be encoded")
}

fn decode<T: DeserializeOwned>(bytes: &[u8]) -> T {
    postcard::from_bytes(bytes).expect("all ranks run the same program")
}

impl World {
    /// The world of an initialised MPI. Not collective.
    pub fn new(universe: &mpi::environment::Universe) -> Self {
        let communicator = universe.world();
        Self { rank: communicator.rank() as usize, size: communicator.size() as usize }
    }

    /// The communicator itself, for libraries that take one. Not collective.
    pub fn communicator(self) -> SimpleCommunicator {
        SimpleCommunicator::world()
    }

    /// Whether this is rank 0, which reads the input and writes the text files. Not collective.
    pub fn is_root(self) -> bool {
        self.rank == 0
    }

    fn reduce<T: Equivalence + Copy>(self, mine: &[T], all: &mut [T], operation: SystemOperation) {
        Count::Reductions.add(usize::from(self.size > 1));
        match self.size {
            1 => all.copy_from_slice(mine),
            _ => self.communicator().all_reduce_into(mine, all, operation),
        }
    }

    /// Sums each entry over the ranks.
    pub fn sum<const N: usize>(self, mine: [f64; N]) -> [f64; N] {
        let mut all = mine;
        self.reduce(&mine, &mut all, SystemOperation::sum());
        all
    }

    /// [`Self::sum`] for a length known only at run time.
    pub fn sum_each(self, mine: &[f64]) -> Vec<f64> {
        let mut all = mine.to_vec();
        self.reduce(mine, &mut all, SystemOperation::sum());
        all
    }

    /// [`Self::sum_each`] without allocating.
    pub(crate) fn sum_into(self, mine: &[f64], all: &mut [f64]) {
        self.reduce(mine, all, SystemOperation::sum());
    }

    /// The largest value of each entry over the ranks.
    pub fn max<const N: usize>(self, mine: [f64; N]) -> [f64; N] {
        let mut all = mine;
        self.reduce(&mine, &mut all, SystemOperation::max());
        all
    }

    /// Every rank's count, in rank order.
    pub fn counts(self, mine: usize) -> Vec<usize> {
        let mut all = vec![0; self.size];
        self.communicator().all_gather_into(&mine, &mut all[..]);
        all
    }

    /// Where each rank's items start if all are laid end to end, and last their total.
    pub fn offsets(self, mine: usize) -> Vec<usize> {
        let mut offsets = vec![0];
        for count in self.counts(mine) {
            offsets.push(offsets[offsets.len() - 1] + count);
        }
        offsets
    }

    /// Hands the value that rank `from` holds to all; the other ranks pass `None`.
    pub fn broadcast<T: Serialize + DeserializeOwned>(self, from: usize, value: Option<T>) -> T {
        let communicator = self.communicator();
        let source = communicator.process_at_rank(from as i32);
        let mut bytes = value.as_ref().map(encode).unwrap_or_default();
        let mut length = bytes.len();
        source.broadcast_into(&mut length);
        bytes.resize(length, 0);
        for piece in bytes.chunks_mut(PIECE) {
            source.broadcast_into(piece);
        }
        value.unwrap_or_else(|| decode(&bytes))
    }

    /// Turns an error on any rank into the same error on all; the lowest rank's wins.
    pub fn agree<T>(self, result: Result<T>) -> Result<T> {
        let [last] = self.max([if result.is_err() { (self.size - self.rank) as f64 } else { 0.0 }]);
        match Some(self.size - last as usize).filter(|&first| first < self.size) {
            None => result,
            Some(first) => Err(self.broadcast(first, result.err().filter(|_| first == self.rank))),
        }
    }

    /// Runs `job` on rank 0 alone. Its value stays there; its error reaches all ranks.
    pub fn on_root<T>(self, job: impl FnOnce() -> Result<T>) -> Result<Option<T>> {
        self.agree(self.is_root().then(job).transpose())
    }

    /// Runs `job` on rank 0 alone, and hands its value or its error to all ranks.
    pub fn from_root<T>(self, job: impl FnOnce() -> Result<T>) -> Result<T>
    where
        T: Serialize + DeserializeOwned,
    {
        self.broadcast(0, self.is_root().then(job))
    }

    /// Every rank's value on rank 0, and nothing elsewhere.
    pub fn gather<T: Serialize + DeserializeOwned>(self, value: T) -> Vec<T> {
        if self.is_root() {
            let others = (1..self.size).map(|rank| self.receive(rank));
            return [value].into_iter().chain(others).collect();
        }
        self.send(0, &value);
        Vec::new()
    }

    /// Sends a value to another rank, which calls [`Self::receive`].
    pub fn send<T: Serialize>(self, to: usize, value: &T) {
        let bytes = encode(value);
        self.send_slice(to, &[bytes.len()]);
        for piece in bytes.chunks(PIECE) {
            self.send_slice(to, piece);
        }
    }

    /// Receives what another rank passed to [`Self::send`].
    pub fn receive<T: DeserializeOwned>(self, from: usize) -> T {
        let mut length = [0];
        self.receive_slice(from, &mut length);
        let mut bytes = vec![0_u8; length[0]];
        for piece in bytes.chunks_mut(PIECE) {
            self.receive_slice(from, piece);
        }
        decode(&bytes)
    }

    /// Sends numbers to another rank, without allocating.
    pub fn send_slice<T: Equivalence>(self, to: usize, values: &[T]) {
        Count::Messages.add(1);
        Count::Bytes.add(size_of_val(values));
        self.communicator().process_at_rank(to as i32).send(values);
    }

    /// Receives what another rank passed to [`Self::send_slice`].
    pub fn receive_slice<T: Equivalence>(self, from: usize, values: &mut [T]) {
        Count::Messages.add(1);
        Count::Bytes.add(size_of_val(values));
        let communicator = self.communicator();
        communicator.process_at_rank(from as i32).receive_into(values);
    }
}
