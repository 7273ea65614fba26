//! The initial state.

use super::SingleField;
use crate::element::modal::{CONSTANT_MODE, Modes};
use crate::element::{Dense, MAX_FUNCTIONS};
use crate::error::Result;
use crate::fem::{Domain, Polynomials, Spanwise, add_product};
use crate::integrator::{Conditions, Start};

/// Adds noise with this root mean square `size` to each component of a velocity, in the modes other
/// than the mean. It is constant on each cell, and depends on the cell's number in the whole mesh.
pub(crate) fn perturb(
    domain: &Domain,
    spanwise: Spanwise,
    size: f64,
    velocity: &mut [Option<Polynomials>; 3],
) {
    // A uniform number on [−1, 1] has a mean square of ⅓.
    let weights: f64 = spanwise.waves().map(|column| spanwise.weight(column)).sum();
    let scale = size * (3.0 / weights).sqrt() / CONSTANT_MODE;
    for (axis, component) in velocity.iter_mut().enumerate() {
        let cells = &domain.part.cells;
        let component =
            component.get_or_insert_with(|| Polynomials::zero(domain, spanwise, cells.len()));
        for (index, cell) in cells.iter().enumerate() {
            let mut random = fastrand::Rng::with_seed((3 * cell.id + axis) as u64);
            for column in spanwise.waves() {
                let mut modes = component.column(index, column);
                modes[0] += scale * (2.0 * random.f64() - 1.0);
                component.set_column(index, column, &modes);
            }
        }
    }
}

impl SingleField<'_> {
    /// Collective. Projects the fields of `start` on the spaces.
    pub(super) fn begin_at(&mut self, mut start: Start, conditions: &Conditions) -> Result<()> {
        let (flow, state) = (&mut self.flow, &mut self.stepper.state);
        let (spaces, domain) = (&flow.spaces, flow.spaces.domain);
        flow.bed.bed.inherit(&mut start.species);
        flow.bed.bed.lay(domain, &conditions.beds)?;
        for (stock, own) in start.species.iter().zip(&flow.layout.species) {
            let mut load = vec![0.0; spaces.scalar_length()];
            for column in 0..spaces.spanwise.planes {
                let part = domain.scalar_load(|cell| stock.concentration.column(cell, column));
                load.chunks_mut(spaces.columns)
                    .zip(part)
                    .for_each(|(row, value)| row[column] = value);
            }
            let supply = spaces.of_mean(&domain.one, &load);
            let field = &mut state[own.concentration.clone()];
            spaces.scalar_halo.accumulate(&mut load)?;
            flow.mass.solve(&load, field, &mut [])?;
            spaces.scalar_halo.update(field)?;
            state[own.missed] = supply - spaces.of_mean(&domain.unit, field);
        }
        flow.ranges = start.species.iter().map(|stock| stock.range).collect();
        flow.restore_mass(start.time, state)?;
        self.project_velocity(&start)?;

        self.largest_load = start.largest_load;
        self.stepper.begin(&mut self.flow, start.time)
    }

    /// The solenoidal velocity nearest to that of `start`, with the inflows of its time.
    fn project_velocity(&mut self, start: &Start) -> Result<()> {
        let (flow, state) = (&mut self.flow, &mut self.stepper.state);
        let (spaces, layout, domain) = (&flow.spaces, &flow.layout, flow.spaces.domain);
        let transposed = spaces.basis.each_ref().map(Dense::transpose);
        let modes = |axis: usize, cell, column| -> Modes {
            start.velocity[axis]
                .as_ref()
                .map_or([0.0; MAX_FUNCTIONS], |part| part.column(cell, column))
        };
        let (mut planar, mut spanwise) =
            (vec![0.0; spaces.vector_length()], vec![0.0; spaces.spanwise_length()]);
        for (cell, determinant) in spaces.determinants.iter().enumerate() {
            for column in 0..spaces.spanwise.planes {
                let mut values = vec![0.0; spaces.vectors.per_cell];
                let pulled = domain.pull_back(cell, &[0, 1].map(|axis| modes(axis, cell, column)));
                transposed
                    .iter()
                    .zip(pulled)
                    .for_each(|(table, part)| add_product(table, part, &mut values));
                for (place, value) in spaces.vectors.places(cell).zip(values) {
                    planar[place * spaces.columns + column] += value;
                }
                let rows =
                    spanwise.chunks_mut(spaces.columns).skip(cell * spaces.lows).take(spaces.lows);
                rows.zip(modes(2, cell, column))
                    .for_each(|(row, mode)| row[column] = determinant.abs() * mode);
            }
        }

        flow.open.prescribe(spaces, start.time)?;
        let (u, w) = state[layout.velocity.start..layout.spanwise.end].split_at_mut(planar.len());
        // The second solve starts from the pressure of the first.
        for _ in 0..2 {
            flow.loads.velocity.copy_from_slice(&planar);
            flow.loads.spanwise.copy_from_slice(&spanwise);
            flow.projection.solve(spaces, &flow.open, &mut flow.loads, None, [u, w])?;
        }
        flow.projection.pressure.fill(0.0);
        Ok(())
    }
}
