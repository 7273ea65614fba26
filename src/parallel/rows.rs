//! Moves the rows of a table between the ranks that compute them and those that store them.

use std::ops::Range;

use mpi::Count;
use mpi::datatype::{Equivalence, Partition, PartitionMut};
use mpi::traits::CommunicatorCollectives;

use super::World;

/// The exchange between scattered rows (a rank's cells, say) and one contiguous block per rank.
///
/// Files hold rows in global order, which does not depend on the partition, and each rank reads
/// or writes a single stretch of them.
pub struct RowMap {
    world: World,
    total: usize,
    /// This rank's rows in ascending global order.
    order: Vec<usize>,
    sent: Vec<Count>,
    received: Vec<Count>,
    /// The place in the block of each received row.
    places: Vec<usize>,
}

fn exchange<T>(world: World, values: &[T], width: usize, sent: &[Count], got: &[Count]) -> Vec<T>
where
    T: Equivalence + Copy + Default,
{
    let layout = |rows: &[Count]| -> (Vec<Count>, Vec<Count>) {
        let counts = rows.iter().map(|rows| rows * width as Count);
        counts
            .scan(0, |end, count| {
                *end += count;
                Some((count, *end - count))
            })
            .unzip()
    };
    let ((send_counts, send_starts), (counts, starts)) = (layout(sent), layout(got));
    let mut result = vec![T::default(); counts.iter().sum::<Count>() as usize];
    world.communicator().all_to_all_varcount_into(
        &Partition::new(values, send_counts, send_starts),
        &mut PartitionMut::new(&mut result[..], counts, starts),
    );
    result
}

fn pick<T: Copy>(table: &[T], width: usize, rows: &[usize]) -> Vec<T> {
    let mut picked = Vec::with_capacity(rows.len() * width);
    rows.iter().for_each(|row| picked.extend_from_slice(&table[row * width..][..width]));
    picked
}

fn place<T: Copy>(values: &[T], width: usize, rows: &[usize]) -> Vec<T> {
    let mut table = values.to_vec();
    for (index, row) in rows.iter().enumerate() {
        table[row * width..][..width].copy_from_slice(&values[index * width..][..width]);
    }
    table
}

impl RowMap {
    /// Collective. `rows` are this rank's global row numbers; together the ranks hold each of
    /// 0, 1, 2, … once.
    pub fn new(world: World, rows: &[usize]) -> Self {
        let total: usize = world.counts(rows.len()).iter().sum();
        let block = total.div_ceil(world.size).max(1);
        let mut order: Vec<usize> = (0..rows.len()).collect();
        order.sort_unstable_by_key(|&index| rows[index]);
        let mut sent = vec![0; world.size];
        for row in rows {
            sent[row / block] += 1;
        }
        let mut received = sent.clone();
        world.communicator().all_to_all_into(&sent[..], &mut received[..]);
        let places: Vec<usize> = order.iter().map(|&index| rows[index] % block).collect();
        Self {
            places: exchange(world, &places, 1, &sent, &received),
            world,
            total,
            order,
            sent,
            received,
        }
    }

    /// The number of rows on all ranks.
    pub fn total(&self) -> usize {
        self.total
    }

    /// The global rows that this rank stores.
    pub fn block(&self) -> Range<usize> {
        let start = (self.total.div_ceil(self.world.size) * self.world.rank).min(self.total);
        start..start + self.places.len()
    }

    /// Collective. Takes this rank's rows, `width` values each, and returns its block.
    pub fn to_block<T: Equivalence + Copy + Default>(&self, rows: &[T], width: usize) -> Vec<T> {
        let sorted = pick(rows, width, &self.order);
        if self.world.size == 1 {
            return sorted;
        }
        let arrived = exchange(self.world, &sorted, width, &self.sent, &self.received);
        drop(sorted);
        place(&arrived, width, &self.places)
    }

    /// Collective. The inverse of [`Self::to_block`].
    pub fn to_rows(&self, block: &[f64], width: usize) -> Vec<f64> {
        let leaving = pick(block, width, &self.places);
        let sorted = exchange(self.world, &leaving, width, &self.received, &self.sent);
        place(&sorted, width, &self.order)
    }
}
