//! The initial state.

use super::SingleField;
use super::flow::Flow;
use crate::element::modal::{CONSTANT_MODE, Modes};
use crate::element::{Dense, MAX_FUNCTIONS};
use crate::error::Result;
use crate::fem::{Basis, Domain, Polynomials, Spanwise, add_product};
use crate::integrator::{Conditions, Start};
use crate::simd::{self, Real};

/// The solves of an initial projection, each of which starts from what the last has found.
const SOLVES: usize = 2;

/// Adds noise with this root mean square `size` to each component of a velocity, in the modes other
/// than the mean. It is constant on each cell, and depends on the cell's number in the whole mesh.
pub(crate) fn perturb(
    domain: &Domain,
    spanwise: Spanwise,
    size: f64,
    velocity: &mut [Option<Polynomials>; 3],
) {
    // A uniform number on [−1, 1] has a mean square of ⅓.
    let scale = size * (3.0 / spanwise.waves().len() as f64).sqrt() / CONSTANT_MODE;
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

impl<R: Real> Flow<'_, R> {
    /// Collective. Sets a species in `state` to the projection of a field. The second solve takes
    /// what the first has left, so that a field of the space comes out as itself.
    fn project_species(
        &mut self,
        index: usize,
        wanted: &Polynomials,
        state: &mut [f64],
    ) -> Result<()> {
        let (spaces, own, domain) = (&self.spaces, &self.layout.species[index], self.spaces.domain);
        let (field, mut change) =
            (&mut state[own.concentration.clone()], vec![0.0; spaces.scalar_length()]);
        let (cells, load) = (domain.all_cells(), &mut self.loads.species[index]);
        for _ in 0..SOLVES {
            let mut left = spaces.scalar(field, &cells);
            simd::update(&mut left.rows, -1.0, 1.0, &wanted.rows);
            load.clear();
            for column in spaces.spanwise.used_columns() {
                let part = domain.scalar_load(|cell| left.column(cell, column));
                simd::copy_column(&part, [1, 0], load, [spaces.columns, column]);
            }
            spaces.scalar_halo.accumulate(load)?;
            self.mass.solve(load, &mut change)?;
            spaces.scalar_halo.update(&mut change)?;
            simd::update(field, 1.0, 1.0, &change);
        }
        let supply = simd::dot(&domain.one, &domain.scalar_load(|cell| wanted.column(cell, 0)));
        state[own.missed] = supply - spaces.of_mean(&domain.unit, field);
        Ok(())
    }
}

impl<R: Real> SingleField<'_, R> {
    /// Collective. Projects the fields of `start` on the spaces.
    pub(super) fn begin_at(&mut self, mut start: Start, conditions: &Conditions) -> Result<()> {
        let (flow, state) = (&mut self.flow, &mut self.stepper.state);
        flow.bed.bed.inherit(&mut start.species);
        flow.bed.bed.lay(flow.spaces.domain, &conditions.beds)?;
        for (index, stock) in start.species.iter().enumerate() {
            flow.project_species(index, &stock.concentration, state)?;
        }
        flow.ranges = start.species.iter().map(|stock| stock.range).collect();
        flow.restore_mass(start.time, state)?;
        self.project_velocity(&start)?;

        self.largest_concentration = start.largest_concentration;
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
        let is_moving = start.velocity.iter().any(Option::is_some);
        for (cell, determinant) in spaces.determinants.iter().enumerate().filter(|_| is_moving) {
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
        spanwise
            .chunks_exact_mut(spaces.columns)
            .for_each(|row| spaces.spanwise.rebase(Basis::Partner, row));
        let [u, w] = layout.velocity_mut(state);
        for _ in 0..SOLVES {
            flow.loads.clear();
            simd::copy_column(&planar, [1, 0], &mut flow.loads.velocity, [1, 0]);
            simd::copy_column(&spanwise, [1, 0], &mut flow.loads.spanwise, [1, 0]);
            flow.projection.solve(spaces, &flow.open, &mut flow.loads, None, [u, w])?;
        }
        flow.projection.mean_pressure.fill(0.0);
        Ok(())
    }
}
