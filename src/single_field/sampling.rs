//! The fields as polynomials, for measures and output.

use super::SingleField;
use super::flow::Flow;
use super::spaces::Spaces;
use crate::element::modal::CONSTANT_MODE;
use crate::element::{MAX_FUNCTIONS, displacement};
use crate::fem::{Basis, Polynomials, row_product};
use crate::integrator::{Balance, Recovery, Variable};
use crate::simd::{self, Real};

impl Spaces<'_> {
    /// Polynomials on some `cells`, where `fill` sets the rows of a cell.
    fn collect(&self, cells: &[usize], mut fill: impl FnMut(usize, &mut [f64])) -> Polynomials {
        let mut field = Polynomials::zero(self.domain, self.spanwise, cells.len());
        let rows = field.rows.chunks_exact_mut(self.domain.functions() * self.spanwise.columns());
        cells.iter().zip(rows).for_each(|(&cell, rows)| fill(cell, rows));
        field
    }

    /// Sets `rows` to a field's rows at some places, as long as those of [`Polynomials`].
    fn copy_rows<Q: Real>(
        &self,
        places: impl Iterator<Item = usize>,
        field: &[Q],
        rows: &mut [f64],
    ) {
        for (place, row) in places.zip(rows.chunks_exact_mut(self.spanwise.columns())) {
            row.iter_mut()
                .zip(&field[place * self.columns..])
                .for_each(|(to, from)| *to = from.wide());
        }
    }

    /// A CG field on some cells.
    pub fn scalar<Q: Real>(&self, field: &[Q], cells: &[usize]) -> Polynomials {
        let (domain, columns) = (self.domain, self.spanwise.columns());
        let mut coefficients = vec![0.0; domain.functions() * columns];
        self.collect(cells, |cell, rows| {
            self.copy_rows(domain.scalars.places(cell), field, &mut coefficients);
            row_product(&domain.reference.scalar.modes, &coefficients, rows);
        })
    }

    /// The x or the y component of an RT field.
    fn component<Q: Real>(&self, field: &[Q], axis: usize, cells: &[usize]) -> Polynomials {
        let mut coefficients = vec![0.0; self.vectors.per_cell * self.spanwise.columns()];
        let mut basis = self.basis[0].clone();
        self.collect(cells, |cell, rows| {
            let corners = self.domain.part.cells[cell].corners;
            let [a, b] = [1, 2].map(|corner| {
                displacement(corners[0], corners[corner])[axis] / self.determinants[cell]
            });
            self.copy_rows(self.vectors.places(cell), field, &mut coefficients);
            simd::combine(
                &[(a, self.basis[0].as_slice()), (b, self.basis[1].as_slice())],
                basis.as_mut_slice(),
            );
            row_product(&basis, &coefficients, rows);
        })
    }

    /// A DG field, which may be empty.
    fn low<Q: Real>(&self, field: &[Q], cells: &[usize]) -> Polynomials {
        let count = if field.is_empty() { 0 } else { self.lows };
        self.collect(cells, |cell, rows| self.copy_rows((cell * count..).take(count), field, rows))
    }

    /// A component of the velocity `u` in the plane and `w` along z, on some cells.
    pub fn velocity(&self, [u, w]: [&[f64]; 2], axis: usize, cells: &[usize]) -> Polynomials {
        match axis {
            2 => self.low(w, cells).taken_on(Basis::Partner),
            _ => self.component(u, axis, cells),
        }
    }
}

impl<R: Real> SingleField<'_, R> {
    /// The velocity in the plane and along z.
    pub(super) fn velocity(&self) -> [&[f64]; 2] {
        let layout = &self.flow.layout;
        [&layout.velocity, &layout.spanwise].map(|part| &self.stepper.state[part.clone()])
    }

    pub(super) fn concentration(&self, index: usize) -> &[f64] {
        &self.stepper.state[self.flow.layout.species[index].concentration.clone()]
    }

    pub(super) fn field(&self, variable: Variable, cells: &[usize]) -> Polynomials {
        let (spaces, curl) = (&self.flow.spaces, &self.flow.curl);
        match variable {
            Variable::Species(index) => spaces.scalar(self.concentration(index), cells),
            Variable::Velocity(axis) => spaces.velocity(self.velocity(), axis, cells),
            Variable::Vorticity(2) => spaces.scalar(&curl.spin, cells),
            // ẑ × O = (−O_y, O_x)
            Variable::Vorticity(axis) => {
                let mut field = self.tilt(1 - axis, cells);
                field.rows.iter_mut().for_each(|value| *value *= [-1.0, 1.0][axis]);
                field
            }
            Variable::Pressure => self.pressure(cells),
        }
    }

    /// A component of the whole tilt, which is zero in two dimensions.
    fn tilt(&self, axis: usize, cells: &[usize]) -> Polynomials {
        let spaces = &self.flow.spaces;
        if spaces.is_flat() {
            return Polynomials::zero(spaces.domain, spaces.spanwise, cells.len());
        }
        let mut tilt = spaces.component(&self.flow.curl.tilt, axis, cells);
        if spaces.relief.is_some() {
            return tilt.taken_on(Basis::Partner);
        }
        let u = spaces.component(self.velocity()[0], axis, cells);
        spaces.add_to_waves(
            -1.0,
            &spaces.wavenumbers[..spaces.spanwise.columns()],
            &u.rows,
            &mut tilt.rows,
        );
        tilt.taken_on(Basis::Partner)
    }

    /// The projection leaves the span mean with only its mean on each cell. The terms that it balances
    /// there give the rest.
    fn pressure(&self, cells: &[usize]) -> Polynomials {
        let Flow { spaces, physics, projection, layout, .. } = &self.flow;
        if let Some(solves) = &self.flow.solves {
            return spaces.low(&solves.whole_pressure(spaces, &projection.pressure), cells);
        }
        let (recovery, mut field) =
            (Recovery::new(spaces.domain, physics), spaces.low(&projection.pressure, cells));
        // The drag of side walls on the span mean is ν [O]/W.
        let width = spaces.spanwise.width;
        let [near, mut drags] = [0.0, width].map(|z| spaces.spanwise.functions(Basis::Partner, z));
        simd::update(&mut drags, physics.viscosity / width, -physics.viscosity / width, &near);
        for (index, &cell) in cells.iter().enumerate() {
            let of = |variable| self.field(variable, &[cell]);
            let [x, y, w] = [0, 1, 2].map(|axis| of(Variable::Velocity(axis)));
            let (spin, tilt) =
                (of(Variable::Vorticity(2)), [0, 1].map(|axis| self.tilt(axis, &[cell])));
            let mut products = Vec::new();
            for column in spaces.spanwise.used_columns() {
                let [x, y, w, spin] = [&x, &y, &w, &spin].map(|field| field.column(0, column));
                products.push((spin, [y.map(|mode| -mode), x]));
                products.extend(
                    (!spaces.is_flat())
                        .then(|| (w, tilt.each_ref().map(|part| part.column(0, column)))),
                );
            }
            let mut buoyancy = [0.0; MAX_FUNCTIONS];
            for (index, species) in physics.species.iter().enumerate() {
                simd::update(
                    &mut buoyancy,
                    1.0,
                    species.weight,
                    &of(Variable::Species(index)).column(0, 0),
                );
            }
            let rates = &self.stepper.rates[layout.velocity.clone()];
            let mut acceleration =
                [0, 1].map(|axis| spaces.component(rates, axis, &[cell]).column(0, 0));
            for (column, drag) in drags.iter().enumerate().filter(|_| spaces.spanwise.has_walls()) {
                for (own, tilt) in acceleration.iter_mut().zip(&tilt) {
                    simd::update(own, 1.0, -drag, &tilt.column(0, column));
                }
            }
            let balance =
                Balance { acceleration, vorticity: spin.column(0, 0), buoyancy, products };
            let mean = CONSTANT_MODE * projection.mean_pressure[cell];
            field.set_column(index, 0, &recovery.modes(cell, mean, &balance));
        }
        field
    }
}
