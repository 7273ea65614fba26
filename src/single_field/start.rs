//! The initial state.

use super::SingleField;
use super::flow::Flow;
use super::spaces::Spaces;
use crate::element::modal::CONSTANT_MODE;
use crate::element::{Dense, displacement};
use crate::error::Result;
use crate::fem::{Basis, Domain, Polynomials, Spanwise, row_product};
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
        let (basis, columns) = (Basis::of_velocity(axis), spanwise.columns());
        let component = component.get_or_insert_with(|| {
            Polynomials::zero(domain, spanwise, cells.len()).taken_on(basis)
        });
        for (cell, rows) in
            cells.iter().zip(component.rows.chunks_mut(domain.functions() * columns))
        {
            let (mut random, mut noise) =
                (fastrand::Rng::with_seed((3 * cell.id + axis) as u64), vec![0.0; columns]);
            spanwise.waves().for_each(|column| noise[column] = 2.0 * random.f64() - 1.0);
            if basis == Basis::Partner {
                spanwise.rebase(basis, &mut noise);
            }
            simd::update(&mut rows[..columns], 1.0, scale, &noise);
        }
    }
}

/// Adds factor × tests × the `rows` of a cell's polynomials to the rows of a load at some places.
fn add_tested<R: Real>(
    spaces: &Spaces,
    (tests, rows): (&Dense, &[f64]),
    factor: f64,
    places: impl Iterator<Item = usize>,
    load: &mut [R],
) {
    let columns = spaces.spanwise.columns();
    let mut tested = vec![0.0; tests.nrows() * columns];
    row_product(tests, rows, &mut tested);
    for (place, row) in places.zip(tested.chunks_exact(columns)) {
        let sums = load[place * spaces.columns..].iter_mut().zip(row);
        sums.for_each(|(sum, more)| *sum = (sum.wide() + factor * more).to());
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
        let tests = domain.reference.scalar.modes.transpose();
        let (cells, load) = (domain.all_cells(), &mut self.loads.species[index]);
        for _ in 0..SOLVES {
            let mut left = spaces.scalar(field, &cells);
            simd::update(&mut left.rows, -1.0, 1.0, &wanted.rows);
            load.clear();
            for (cell, determinant) in spaces.determinants.iter().enumerate() {
                add_tested(
                    spaces,
                    (&tests, left.on(cell)),
                    determinant.abs(),
                    domain.scalars.places(cell),
                    load,
                );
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

    /// Collective. Finds how the fluid answers the force that holds its mean velocity. The inflows
    /// must still be at rest.
    pub(super) fn calibrate_pump(&mut self) -> Result<()> {
        let Some(mut pump) = self.forcing.as_mut().and_then(|forcing| forcing.pump.take()) else {
            return Ok(());
        };
        let mut loads = [self.spaces.vector_length(), self.spaces.spanwise_length()]
            .map(|length| vec![0.0; length]);
        simd::copy_column(&pump.load, [1, 0], &mut loads[0], [self.spaces.columns, 0]);
        let mut state = vec![0.0; self.layout.length];
        self.project_loads(&loads, &mut state)?;
        pump.calibrate(&self.spaces, &state[self.layout.velocity.clone()]);
        if let Some(forcing) = &mut self.forcing {
            forcing.pump = Some(pump);
        }
        Ok(())
    }

    /// Collective. Sets the velocity in `state` to the solenoidal one that has these loads.
    fn project_loads(
        &mut self,
        [planar, spanwise]: &[Vec<f64>; 2],
        state: &mut [f64],
    ) -> Result<()> {
        let [u, w] = self.layout.velocity_mut(state);
        for _ in 0..SOLVES {
            self.loads.clear();
            simd::copy_column(planar, [1, 0], &mut self.loads.velocity, [1, 0]);
            simd::copy_column(spanwise, [1, 0], &mut self.loads.spanwise, [1, 0]);
            self.projection.solve(&self.spaces, &self.open, &mut self.loads, None, [u, w])?;
        }
        self.projection.mean_pressure.fill(0.0);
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

    /// The solenoidal velocity nearest to that of `start`, with the inflows of its time, and with its
    /// eddies at their whole energy.
    fn project_velocity(&mut self, start: &Start) -> Result<()> {
        let (flow, state) = (&mut self.flow, &mut self.stepper.state);
        let mut loads = velocity_loads(&flow.spaces, &start.velocity);
        if let Some(eddies) = &start.eddies {
            // The inflows are still at rest. For a projection P, ⟨Pf, Pf⟩ = ⟨f, Pf⟩.
            let own = velocity_loads(&flow.spaces, &eddies.velocity);
            flow.project_loads(&own, state)?;
            let parts = flow.layout.velocity_mut(state).into_iter().zip(&own);
            let [left] = flow
                .spaces
                .domain
                .world
                .sum([parts.map(|(part, load)| simd::dot(part, load)).sum()]);
            let gain = eddies.gain(left)?;
            loads.iter_mut().zip(&own).for_each(|(load, own)| simd::update(load, 1.0, gain, own));
        }
        flow.open.prescribe(&flow.spaces, start.time)?;
        flow.project_loads(&loads, state)?;
        if let Some((pump, mean)) = flow.pump().zip(flow.physics.mean_velocity) {
            pump.adjust(&flow.spaces, mean, &mut state[flow.layout.velocity.clone()]);
        }
        Ok(())
    }
}

/// This rank's share of ⟨u, v⟩ and ⟨w, q⟩ for a `velocity`.
fn velocity_loads(spaces: &Spaces, velocity: &[Option<Polynomials>; 3]) -> [Vec<f64>; 2] {
    let (domain, transposed) = (spaces.domain, spaces.basis.each_ref().map(Dense::transpose));
    let [mut planar, mut spanwise] =
        [spaces.vector_length(), spaces.spanwise_length()].map(|length| vec![0.0; length]);
    let lows = Dense::identity(if spaces.is_flat() { 0 } else { spaces.lows }, domain.functions());
    for (axis, part) in
        velocity.iter().enumerate().filter_map(|(axis, part)| Some((axis, part.as_ref()?)))
    {
        for (cell, determinant) in spaces.determinants.iter().enumerate() {
            let corners = domain.part.cells[cell].corners;
            if axis < 2 {
                let [a, b] = [1, 2].map(|corner| displacement(corners[0], corners[corner])[axis]);
                let tests = &transposed[0] * a + &transposed[1] * b;
                add_tested(
                    spaces,
                    (&tests, part.on(cell)),
                    determinant.signum(),
                    spaces.vectors.places(cell),
                    &mut planar,
                );
            } else if !lows.is_empty() {
                add_tested(
                    spaces,
                    (&lows, part.on(cell)),
                    determinant.abs(),
                    cell * spaces.lows..,
                    &mut spanwise,
                );
            }
        }
    }
    [planar, spanwise]
}
