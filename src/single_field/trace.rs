//! Fields at points on the boundary.

use super::spaces::{Eight, Spaces};
use crate::element::{Dense, Point, map_from, modal};
use crate::fem::{Basis, Transform};
use crate::simd::{self, LANES, Real};

/// Some functions at some points. Values are a row of columns for each point.
pub(super) struct Trace {
    places: Vec<usize>,
    /// A row for each point, and a column for each function.
    table: Dense,
}

fn modes_at(spaces: &Spaces, cell: usize, points: &[Point]) -> Dense {
    let corners = &spaces.domain.part.cells[cell].corners;
    let inside: Vec<Point> = points.iter().map(|&point| map_from(corners, point)).collect();
    modal::tabulate(spaces.domain.degree(), &inside)
}

impl Trace {
    /// It leaves out the functions that vanish at all the points.
    pub fn new(places: Vec<usize>, table: Dense) -> Self {
        let is_felt = |&function: &usize| table.column(function).amax() > 1e-11 * table.amax();
        let kept: Vec<usize> = (0..places.len()).filter(is_felt).collect();
        let places = kept.iter().map(|&function| places[function]).collect();
        Self { places, table: table.select_columns(&kept) }
    }

    /// A CG field at points of a cell.
    pub fn of_scalar(spaces: &Spaces, cell: usize, points: &[Point]) -> Self {
        let table = modes_at(spaces, cell, points) * &spaces.domain.reference.scalar.modes;
        Self::new(spaces.domain.scalars.places(cell).collect(), table)
    }

    /// The component of an RT field along a `direction`.
    pub fn of_vector(spaces: &Spaces, cell: usize, points: &[Point], direction: Point) -> Self {
        let table = modes_at(spaces, cell, points) * spaces.along(cell, direction);
        Self::new(spaces.vectors.places(cell).collect(), table)
    }

    /// The velocity along z, which is zero in two dimensions.
    pub fn of_spanwise(spaces: &Spaces, cell: usize, points: &[Point]) -> Self {
        let count = if spaces.is_flat() { 0 } else { spaces.lows };
        let table = modes_at(spaces, cell, points).columns(0, count).into();
        Self::new((cell * count..).take(count).collect(), table)
    }

    /// The places of its functions, and their values.
    pub fn parts(&self) -> (&[usize], &Dense) {
        (&self.places, &self.table)
    }

    /// The values of a field whose rows hold this many `columns`.
    pub fn values<Q: Real>(&self, field: &[Q], columns: usize, values: &mut [f64]) {
        let (points, entries) = (self.table.nrows(), self.table.as_slice());
        if columns > 1 {
            return simd::vectorised(
                #[inline(always)]
                || {
                    for (point, row) in values.chunks_exact_mut(columns).enumerate().take(points) {
                        for column in (0..columns).step_by(LANES) {
                            let mut sum = Eight::zero();
                            for (place, entries) in
                                self.places.iter().zip(entries.chunks_exact(points))
                            {
                                sum += Eight::load(&field[place * columns + column..])
                                    * entries[point];
                            }
                            sum.store(&mut row[column..]);
                        }
                    }
                },
            );
        }
        for (point, value) in values[..points].iter_mut().enumerate() {
            let terms = self.places.iter().zip(entries.iter().skip(point).step_by(points));
            *value = terms.fold(0.0, |sum, (&place, entry)| sum + entry * field[place].wide());
        }
    }

    /// Tests `values`, which include the weights of the points, and adds that to a load.
    pub fn add<R: Real>(&self, values: &[f64], columns: usize, load: &mut [R]) {
        let (points, entries) = (self.table.nrows(), self.table.as_slice());
        let functions = self.places.iter().zip(entries.chunks_exact(points));
        if columns == 1 {
            for (&place, entries) in functions {
                load[place] = entries
                    .iter()
                    .zip(values)
                    .fold(load[place].wide(), |sum, (entry, value)| sum + entry * value)
                    .to();
            }
            return;
        }
        simd::vectorised(
            #[inline(always)]
            || {
                for (place, entries) in functions {
                    for column in (0..columns).step_by(LANES) {
                        let mut sum = Eight::zero();
                        for (row, &entry) in values.chunks_exact(columns).zip(entries) {
                            sum += Eight::load(&row[column..]) * entry;
                        }
                        sum.add_into(&mut load[place * columns + column..]);
                    }
                }
            },
        );
    }
}

/// Takes traces between the columns of the fields and the planes of the boundary.
pub(super) struct Tracer {
    transform: Transform,
    columns: usize,
    /// A row of columns for each point of an edge.
    rows: Vec<f64>,
}

impl Tracer {
    /// For edges with this many `points`.
    pub fn new(spaces: &Spaces, points: usize) -> Self {
        let transform = Transform::for_few_rows(spaces.spanwise, spaces.columns);
        Self { transform, columns: spaces.columns, rows: vec![0.0; points * spaces.columns] }
    }

    /// Sets `values` to a field's rows of planes.
    pub fn read<Q: Real>(
        &mut self,
        trace: &Trace,
        (basis, field): (Basis, &[Q]),
        values: &mut [f64],
    ) {
        trace.values(field, self.columns, &mut self.rows);
        self.transform.evaluate(basis, &mut self.rows, values);
    }

    /// Rows of planes as rows of columns.
    pub fn expand(&mut self, basis: Basis, values: &[f64]) -> &mut [f64] {
        self.transform.expand(basis, values, &mut self.rows);
        &mut self.rows
    }

    /// Tests rows of planes, which include the weights of the points, and adds that to a load.
    pub fn add<R: Real>(
        &mut self,
        trace: &Trace,
        values: &[f64],
        (basis, load): (Basis, &mut [R]),
    ) {
        self.transform.expand(basis, values, &mut self.rows);
        trace.add(&self.rows, self.columns, load);
    }

    /// The same for a force in the plane, whose span mean goes to a load of its own.
    pub fn add_force<R: Real>(
        &mut self,
        trace: &Trace,
        values: &[f64],
        load: &mut [R],
        mean: &mut [f64],
    ) {
        self.transform.expand(Basis::Own, values, &mut self.rows);
        for (point, row) in self.rows.chunks_exact_mut(self.columns).enumerate() {
            let value = std::mem::take(&mut row[0]);
            let entries = trace.places.iter().enumerate();
            entries.for_each(|(function, &place)| {
                mean[place] += trace.table[(point, function)] * value
            });
        }
        trace.add(&self.rows, self.columns, load);
    }
}
