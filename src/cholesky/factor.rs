//! Partial Cholesky factorisation of a sparse matrix of 4 × 4 blocks.

use nalgebra::Matrix4;

use super::{Complement, Front, Shared};
use crate::error::{Error, Result};
use crate::simd::{self, Block, Entry, Quad, Sweep};

/// Columns are swept level by level within stretches of this many, so that neighbours in the
/// sweep are independent and of like length while their unknowns still share a cache.
const WINDOW: usize = 1024;

/// The lower triangle by block columns, with room for the fill. The first `eliminated` columns
/// are the interior; the rest, a dense triangle, are the interface.
pub(super) struct BlockMatrix {
    eliminated: usize,
    starts: Vec<usize>,
    /// Ascending in each column, from the diagonal.
    rows: Vec<u32>,
    blocks: Vec<Matrix4<f64>>,
}

impl BlockMatrix {
    /// A zero matrix whose interior columns have at least the block rows in `pattern`.
    pub fn with_fill(mut pattern: Vec<Vec<u32>>, interface: usize) -> Self {
        let eliminated = pattern.len();
        let size = eliminated + interface.div_ceil(4);
        let (mut starts, mut rows) = (vec![0], Vec::new());
        for column in 0..eliminated {
            let mut own = std::mem::take(&mut pattern[column]);
            own.push(column as u32);
            own.sort_unstable();
            own.dedup();
            if let Some(parent) = own.get(1).and_then(|&row| pattern.get_mut(row as usize)) {
                parent.extend(&own[2..]);
            }
            rows.extend(own);
            starts.push(rows.len());
        }
        for column in eliminated..size {
            rows.extend(column as u32..size as u32);
            starts.push(rows.len());
        }
        Self { blocks: vec![Matrix4::zeros(); rows.len()], eliminated, starts, rows }
    }

    /// A full zero matrix.
    pub fn dense(eliminated: usize, interface: usize) -> Self {
        let mut pattern = vec![Vec::new(); eliminated];
        if let Some(first) = pattern.first_mut() {
            first.extend(0..(eliminated + interface.div_ceil(4)) as u32);
        }
        Self::with_fill(pattern, interface)
    }

    /// The matrix at this `share` of the way to another with the same blocks.
    pub fn towards(&self, other: &Self, share: f64) -> Self {
        let blocks = self
            .blocks
            .iter()
            .zip(&other.blocks)
            .map(|(own, other)| own * (1.0 - share) + other * share);
        Self {
            eliminated: self.eliminated,
            starts: self.starts.clone(),
            rows: self.rows.clone(),
            blocks: blocks.collect(),
        }
    }

    fn column(&self, column: usize) -> std::ops::Range<usize> {
        self.starts[column]..self.starts[column + 1]
    }

    fn entry(&mut self, i: u32, j: u32) -> &mut f64 {
        let (row, column) = (i.max(j), i.min(j) as usize);
        let range = self.column(column / 4);
        let at = range.start + self.rows[range].partition_point(|&other| other < row / 4);
        &mut self.blocks[at][(row as usize % 4, column % 4)]
    }

    /// Adds to the entries (i, j) and (j, i).
    pub fn add(&mut self, i: u32, j: u32, value: f64) {
        *self.entry(i, j) += value;
    }

    /// Eliminates the interior, and returns its factor and the interface's Schur complement.
    pub fn eliminate<T: Entry>(
        mut self,
        unknowns: Vec<Shared>,
        negligible: f64,
    ) -> Result<(Front<T>, Complement)> {
        let size = self.starts.len() - 1;
        let first = 4 * self.eliminated as u32;
        for place in 0..first {
            // Padding has no equation; give it a trivial one.
            if *self.entry(place, place) == 0.0 {
                self.add(place, place, 1.0);
            }
        }
        let scales: Vec<f64> =
            (0..4 * size as u32).map(|place| self.entry(place, place).abs().sqrt()).collect();
        self.factorise(&scales, 1e-3 * negligible)?;

        let interface: Vec<u32> = (first..).take(unknowns.len()).collect();
        let pairs = interface.iter().flat_map(|&i| (first..=i).map(move |j| (i, j)));
        let entries = pairs.map(|(i, j)| *self.entry(i, j)).collect();
        let front = Front {
            factor: self.to_sweep(&scales, negligible),
            values: vec![Quad::default(); size],
            interface,
        };
        Ok((front, Complement { unknowns, entries }))
    }

    /// Left-looking L Lᵀ in place, with the inverse of each diagonal block of L in its stead.
    ///
    /// An update is skipped if its multiplier, scaled by the diagonal, is below `negligible`.
    fn factorise(&mut self, scales: &[f64], negligible: f64) -> Result<()> {
        let size = self.starts.len() - 1;
        // For each block row, the finished columns whose next block lies in it: where that block
        // is, and where the column ends.
        let mut waiting: Vec<Vec<(usize, usize)>> = vec![Vec::new(); size];
        let mut offset_of = vec![0; size];
        for column in 0..size {
            let range = self.column(column);
            for (offset, &row) in self.rows[range.clone()].iter().enumerate() {
                offset_of[row as usize] = offset;
            }
            let (finished, own) = self.blocks[..range.end].split_at_mut(range.start);
            let floor =
                negligible * scales[4 * column..][..4].iter().fold(f64::INFINITY, |a, b| a.min(*b));
            let mut updates = std::mem::take(&mut waiting[column]);
            for &(at, end) in &updates {
                let multiplier = finished[at].transpose();
                if multiplier.amax() < floor {
                    continue;
                }
                let targets = self.rows[at..end].iter().map(|&row| offset_of[row as usize]);
                simd::subtract_products(own, targets, &finished[at..end], &multiplier);
            }
            if column < self.eliminated {
                let inverse = own[0]
                    .cholesky()
                    .and_then(|pivot| pivot.l().solve_lower_triangular(&Matrix4::identity()))
                    .ok_or_else(not_definite)?;
                own[0] = inverse;
                for block in &mut own[1..] {
                    *block *= inverse.transpose();
                }
                updates.push((range.start, range.end));
            }
            for (at, end) in updates.into_iter().filter(|(at, end)| at + 1 < *end) {
                waiting[self.rows[at + 1] as usize].push((at + 1, end));
            }
        }
        Ok(())
    }

    /// Rewrites the factor as L D Lᵀ, whose forward sweep has no diagonal step.
    fn to_sweep<T: Entry>(&self, scales: &[f64], negligible: f64) -> Sweep<T> {
        let kept = |column: usize| {
            self.column(column).skip(1).filter(move |&at| {
                let scales = &scales[4 * self.rows[at] as usize..][..4];
                let mut rows = self.blocks[at].row_iter().zip(scales);
                rows.any(|(row, scale)| row.amax() > negligible * scale)
            })
        };
        let mut levels = vec![0; self.starts.len()];
        let mut schedule = Vec::with_capacity(self.eliminated);
        for column in 0..self.eliminated {
            let (level, mut count) = (levels[column], 0);
            for row in kept(column).map(|at| self.rows[at] as usize) {
                if row / WINDOW == column / WINDOW {
                    levels[row] = levels[row].max(level + 1);
                }
                count += 1;
            }
            schedule.push((column / WINDOW, level, count, column));
        }
        schedule.sort_unstable();

        let mut sweep = Sweep::default();
        for (_, _, _, column) in schedule {
            let inverse = self.blocks[self.starts[column]];
            let below = kept(column).map(|at| (self.rows[at], self.blocks[at] * inverse));
            sweep.push(
                column as u32,
                &Block(inverse.tr_mul(&inverse).into()),
                below.map(|(row, block)| (row, Block(block.into()))),
            );
        }
        sweep
    }
}

fn not_definite() -> Error {
    Error::Failed(
        "a matrix is not positive definite to working precision: look for extremely thin cells, \
         or for `pc_type shell` on an indefinite block"
            .into(),
    )
}
