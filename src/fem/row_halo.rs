//! The exchange of rows, in either precision, between ghosts and their owners.

use std::cell::RefCell;

use crate::error::Result;
use crate::petsc::Halo;
use crate::simd::Real;

/// Every method is collective.
pub(crate) struct RowHalo {
    columns: usize,
    /// The owned rows that other ranks have as ghosts, and this rank's ghosts.
    shared: Vec<usize>,
    ghosts: std::ops::Range<usize>,
    /// Those rows side by side, and their exchange.
    rows: RefCell<Vec<f64>>,
    halo: Halo,
}

impl RowHalo {
    /// `single` exchanges one number for each row, and `owners` has the rank of each ghost.
    pub(super) fn new(
        single: &Halo,
        owned: usize,
        owners: &[usize],
        columns: usize,
    ) -> Result<Self> {
        let mut marks = [vec![0.0; owned], vec![1.0; owners.len()]].concat();
        single.accumulate(&mut marks)?;
        let shared: Vec<usize> = (0..owned).filter(|&row| marks[row] > 0.0).collect();
        shared.iter().enumerate().for_each(|(index, &row)| marks[row] = index as f64);
        single.update(&mut marks)?;
        let ghosts = owners.iter().zip(&marks[owned..]).flat_map(|(&rank, &index)| {
            (0..columns).map(move |column| (rank, index as usize * columns + column))
        });
        Ok(Self {
            halo: Halo::new(shared.len() * columns, &ghosts.collect::<Vec<_>>())?,
            rows: RefCell::new(vec![0.0; (shared.len() + owners.len()) * columns]),
            ghosts: owned * columns..(owned + owners.len()) * columns,
            columns,
            shared,
        })
    }

    /// Copies each owner's row to its ghosts.
    pub fn update<R: Real>(&self, field: &mut [R]) -> Result<()> {
        let (rows, first) = (&mut **self.rows.borrow_mut(), self.shared.len() * self.columns);
        for (&place, row) in self.shared.iter().zip(rows.chunks_exact_mut(self.columns)) {
            row.iter_mut()
                .zip(&field[place * self.columns..])
                .for_each(|(to, from)| *to = from.wide());
        }
        self.halo.update(rows)?;
        field[self.ghosts.clone()]
            .iter_mut()
            .zip(&rows[first..])
            .for_each(|(to, from)| *to = from.to());
        Ok(())
    }

    /// Adds each ghost's row to its owner's.
    pub fn accumulate<R: Real>(&self, field: &mut [R]) -> Result<()> {
        let (rows, first) = (&mut **self.rows.borrow_mut(), self.shared.len() * self.columns);
        rows[..first].fill(0.0);
        rows[first..]
            .iter_mut()
            .zip(&field[self.ghosts.clone()])
            .for_each(|(to, from)| *to = from.wide());
        self.halo.accumulate(rows)?;
        for (&place, row) in self.shared.iter().zip(rows.chunks_exact(self.columns)) {
            let own = field[place * self.columns..].iter_mut().zip(row);
            own.for_each(|(sum, more)| *sum = (sum.wide() + more).to());
        }
        Ok(())
    }
}
