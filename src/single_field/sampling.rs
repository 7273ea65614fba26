//! The fields as polynomials, for measures and output.

use super::SingleField;
use super::spaces::Spaces;
use crate::element::modal::{CONSTANT_MODE, Modes};
use crate::element::{Dense, MAX_FUNCTIONS, displacement};
use crate::fem::{Polynomials, Space, add_product};
use crate::integrator::{Balance, Recovery, Variable};

impl Spaces<'_> {
    /// Polynomials on some `cells`, from the modes of a cell and a column.
    fn collect(&self, cells: &[usize], modes: impl Fn(usize, usize) -> Modes) -> Polynomials {
        let mut field = Polynomials::zero(self.domain, self.spanwise, cells.len());
        for (index, &cell) in cells.iter().enumerate() {
            (0..self.spanwise.planes)
                .for_each(|column| field.set_column(index, column, &modes(cell, column)));
        }
        field
    }

    fn modes(
        &self,
        (space, basis): (&Space, &Dense),
        field: &[f64],
        cell: usize,
        column: usize,
    ) -> Modes {
        let mut modes = [0.0; MAX_FUNCTIONS];
        add_product(
            basis,
            space.places(cell).map(|place| field[place * self.columns + column]),
            &mut modes,
        );
        modes
    }

    fn scalar_modes(&self, field: &[f64], cell: usize, column: usize) -> Modes {
        self.modes((&self.domain.scalars, &self.domain.reference.scalar.modes), field, cell, column)
    }

    /// The x and y components of an RT field.
    fn vector_modes(&self, field: &[f64], cell: usize, column: usize) -> [Modes; 2] {
        let [first, second] = self
            .basis
            .each_ref()
            .map(|basis| self.modes((&self.vectors, basis), field, cell, column));
        let (corners, scale) =
            (self.domain.part.cells[cell].corners, self.determinants[cell].recip());
        let [a, b] = [1, 2].map(|corner| displacement(corners[0], corners[corner]));
        [0, 1]
            .map(|axis| std::array::from_fn(|k| (a[axis] * first[k] + b[axis] * second[k]) * scale))
    }

    /// A DG field, which may be empty.
    fn low_modes(&self, field: &[f64], cell: usize, column: usize) -> Modes {
        let mut modes = [0.0; MAX_FUNCTIONS];
        let rows = field.chunks_exact(self.columns).skip(cell * self.lows).take(self.lows);
        modes.iter_mut().zip(rows).for_each(|(mode, row)| *mode = row[column]);
        modes
    }

    /// A CG field on some cells.
    pub fn scalar(&self, field: &[f64], cells: &[usize]) -> Polynomials {
        self.collect(cells, |cell, column| self.scalar_modes(field, cell, column))
    }

    /// A component of the velocity `u` in the plane and `w` along z, on some cells.
    pub fn velocity(&self, [u, w]: [&[f64]; 2], axis: usize, cells: &[usize]) -> Polynomials {
        self.collect(cells, |cell, column| match axis {
            2 => self.low_modes(w, cell, column),
            _ => self.vector_modes(u, cell, column)[axis],
        })
    }
}

impl SingleField<'_> {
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
            Variable::Vorticity(_) if spaces.is_flat() => {
                Polynomials::zero(spaces.domain, spaces.spanwise, cells.len())
            }
            // ẑ × O = (−O_y, O_x)
            Variable::Vorticity(axis) => spaces.collect(cells, |cell, column| {
                spaces.vector_modes(&curl.tilt, cell, column)[1 - axis]
                    .map(|mode| [-mode, mode][axis])
            }),
            Variable::Pressure => {
                let recovery = Recovery::new(spaces.domain, self.flow.physics);
                spaces.collect(cells, |cell, column| {
                    let found = spaces.low_modes(&self.flow.projection.pressure, cell, column);
                    match column {
                        0 => recovery.modes(cell, CONSTANT_MODE * found[0], &self.balance(cell)),
                        _ => found,
                    }
                })
            }
        }
    }

    /// The span means of the terms that the pressure balances on a cell.
    fn balance(&self, cell: usize) -> Balance {
        let (spaces, curl, [u, w]) = (&self.flow.spaces, &self.flow.curl, self.velocity());
        let mut products = Vec::new();
        for column in 0..spaces.spanwise.planes {
            let weighted = |modes: Modes| modes.map(|mode| spaces.spanwise.weight(column) * mode);
            let [x, y] = spaces.vector_modes(u, cell, column);
            products.push((
                weighted(spaces.scalar_modes(&curl.spin, cell, column)),
                [y.map(|mode| -mode), x],
            ));
            if !spaces.is_flat() {
                products.push((
                    weighted(spaces.low_modes(w, cell, column)),
                    spaces.vector_modes(&curl.tilt, cell, column),
                ));
            }
        }
        let mut buoyancy = [0.0; MAX_FUNCTIONS];
        for (index, species) in self.flow.physics.species.iter().enumerate() {
            let modes = spaces.scalar_modes(self.concentration(index), cell, 0);
            crate::simd::update(&mut buoyancy, 1.0, species.weight, &modes);
        }
        Balance {
            acceleration: spaces.vector_modes(
                &self.stepper.rates[self.flow.layout.velocity.clone()],
                cell,
                0,
            ),
            vorticity: spaces.scalar_modes(&curl.spin, cell, 0),
            buoyancy,
            products,
        }
    }
}
