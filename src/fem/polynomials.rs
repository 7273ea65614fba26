//! A field as one polynomial for each cell and column: the form in which fields enter and leave
//! an integrator, whatever its spaces.

use super::{Basis, Domain, Moments, Spanwise, Transform, add_product};
use crate::element::modal::Modes;
use crate::element::{Dense, MAX_FUNCTIONS, Point};
use crate::error::Result;
use crate::mesh::Interval;
use crate::simd::{self, LANES};

/// A function of x and y, z and t.
pub(crate) type Evaluate<'a> = Box<dyn Fn(Point, f64, f64) -> Result<f64> + 'a>;

/// A user's formula, which fails where it has no finite value.
pub(crate) struct Formula<'a> {
    pub at: Evaluate<'a>,
    pub uses_z: bool,
    pub uses_t: bool,
    /// How exact its projection has to be, if not as exact as can be.
    pub tolerance: f64,
}

/// Modal coefficients of degree N on some of this rank's cells; on all unless said otherwise.
#[derive(Clone)]
pub(crate) struct Polynomials {
    pub spanwise: Spanwise,
    pub basis: Basis,
    size: usize,
    /// A row of columns for each coefficient of each cell.
    pub rows: Vec<f64>,
}

impl Polynomials {
    /// Zero on this many `cells`.
    pub fn zero(domain: &Domain, spanwise: Spanwise, cells: usize) -> Self {
        let size = domain.functions();
        let rows = vec![0.0; cells * size * spanwise.columns()];
        Self { spanwise, basis: Basis::Own, size, rows }
    }

    /// The same rows, as those of another basis.
    pub fn taken_on(self, basis: Basis) -> Self {
        Self { basis, ..self }
    }

    /// A field without z, from its coefficients on each cell.
    pub fn flat(domain: &Domain, modes: impl Fn(usize) -> Modes) -> Self {
        Self::flat_on(domain, &domain.all_cells(), modes)
    }

    /// The same on these `cells` only, which then go by their places in that list.
    pub fn flat_on(domain: &Domain, cells: &[usize], modes: impl Fn(usize) -> Modes) -> Self {
        let size = domain.functions();
        let cells = cells.iter().copied().map(modes);
        let rows = cells.flat_map(|modes| modes.into_iter().take(size)).collect();
        Self { spanwise: Spanwise::FLAT, basis: Basis::Own, size, rows }
    }

    /// Collective. The L² projection of a formula at t = 0, and the formula's range.
    pub fn project(
        domain: &Domain,
        (spanwise, basis): (Spanwise, Basis),
        formula: &Formula,
    ) -> Result<(Self, Interval)> {
        let positions = spanwise.sampling(formula.uses_z).positions;
        let count = positions.len();
        let mut planes = vec![0.0; domain.part.cells.len() * domain.functions() * count];
        let mut extremes = Vec::new();
        for (plane, z) in positions.into_iter().enumerate() {
            let moments =
                Moments::within(domain, &|point| (formula.at)(point, z, 0.0), formula.tolerance)?;
            let rows = Self::flat(domain, |cell| moments.on(cell)).rows;
            planes.chunks_mut(count).zip(rows).for_each(|(row, value)| row[plane] = value);
            extremes.extend([moments.range.low, moments.range.high]);
        }
        let mut field = Self::zero(domain, spanwise, domain.part.cells.len()).taken_on(basis);
        if count == 1 {
            let constant = spanwise.means(basis);
            for (row, value) in field.rows.chunks_mut(spanwise.columns()).zip(planes) {
                row.iter_mut().zip(&constant).for_each(|(own, share)| *own = value * share);
            }
        } else {
            Transform::new(spanwise, count).expand(basis, &planes, &mut field.rows);
        }
        Ok((field, domain.span(extremes.into_iter().filter(|value| value.is_finite()))))
    }

    /// Changes to another series along z; see [`Spanwise::resample`].
    pub fn resample(&mut self, spanwise: Spanwise) {
        self.rows = spanwise.resample(self.basis, self.spanwise, &self.rows);
        self.spanwise = spanwise;
    }

    /// The rows of a cell.
    pub fn on(&self, cell: usize) -> &[f64] {
        let length = self.size * self.spanwise.columns();
        &self.rows[cell * length..][..length]
    }

    /// The polynomial in one column of a cell. Column 0 of c_j is the span mean.
    pub fn column(&self, cell: usize, column: usize) -> Modes {
        let mut modes = [0.0; MAX_FUNCTIONS];
        let rows = self.on(cell).chunks(self.spanwise.columns());
        modes.iter_mut().zip(rows).for_each(|(mode, row)| *mode = row[column]);
        modes
    }

    /// Sets the polynomial in one column of a cell.
    pub fn set_column(&mut self, cell: usize, column: usize, modes: &Modes) {
        let columns = self.spanwise.columns();
        let rows = self.rows[cell * self.size * columns..].chunks_mut(columns).take(self.size);
        rows.zip(modes).for_each(|(row, mode)| row[column] = *mode);
    }

    /// self += factor × other
    pub fn add(&mut self, factor: f64, other: &Self) {
        simd::update(&mut self.rows, 1.0, factor, &other.rows);
    }

    /// A cell's values at the points where `table` holds the modes: plane by plane, on the planes
    /// of `transform`.
    pub fn values(&self, cell: usize, table: &Dense, transform: &mut Transform) -> Vec<f64> {
        let (planes, count) =
            (transform.on_planes(self.basis, self.on(cell)), transform.planes().count());
        let mut values = vec![0.0; table.nrows() * count];
        if count % LANES == 0 {
            let mut rows = values.clone();
            simd::multiply_rows(table, count, &planes, &mut rows);
            for (plane, values) in values.chunks_exact_mut(table.nrows()).enumerate() {
                simd::copy_column(&rows, [count, plane], values, [1, 0]);
            }
            return values;
        }
        for (plane, values) in values.chunks_mut(table.nrows()).enumerate() {
            add_product(table, planes[plane..].iter().step_by(count).copied(), values);
        }
        values
    }
}
