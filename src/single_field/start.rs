//! The initial state.

use super::SingleField;
use super::flow::Flow;
use super::relief::Solves;
use super::tested::{add_tested, velocity_loads};
use crate::element::modal::CONSTANT_MODE;
use crate::error::Result;
use crate::fem::{Basis, Domain, Polynomials, Spanwise};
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

impl<R: Real> Flow<'_, R> {
    /// Collective. Sets a species in `state` to the projection of a field. The second solve takes
    /// what the first has left, so that a field of the space comes out as itself.
    fn project_species(
        &mut self,
        index: usize,
        wanted: &Polynomials,
        state: &mut [f64],
    ) -> Result<()> {
        let (own, domain) = (&self.layout.species[index], self.spaces.domain);
        let (missed, field) = (own.missed, &mut state[own.concentration.clone()]);
        let (tests, mut change) =
            (domain.reference.scalar.modes.transpose(), vec![0.0; field.len()]);
        let (relief, planes) = (self.physics.relief.as_ref(), self.spaces.product_planes);
        for _ in 0..SOLVES {
            let (spaces, load) = (&self.spaces, &mut self.loads.species[index]);
            let mut left = spaces.scalar(field, &domain.all_cells());
            simd::update(&mut left.rows, -1.0, 1.0, &wanted.rows);
            if let Some(relief) = relief {
                left = relief.density(domain, left, planes);
            }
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
            match relief {
                Some(_) => self.invert_over_relief(index, true, &mut change)?,
                None => self.invert(index, &mut change)?,
            }
            simd::update(field, 1.0, 1.0, &change);
        }
        let density = self.physics.density(domain, wanted.clone());
        let supply = simd::dot(&domain.one, &domain.scalar_load(|cell| density.column(cell, 0)));
        state[missed] = supply - self.mass_of(field);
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
        let [u, w] = self.layout.velocity_mut(&mut state);
        pump.calibrate(&self.spaces, [u, w]);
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
        for _ in 0..if self.solves.is_some() { 1 } else { SOLVES } {
            self.loads.clear();
            simd::copy_column(planar, [1, 0], &mut self.loads.velocity, [1, 0]);
            simd::copy_column(spanwise, [1, 0], &mut self.loads.spanwise, [1, 0]);
            match self.solves {
                Some(_) => self.project_over_relief(None, [u, w])?,
                None => {
                    self.projection.solve(&self.spaces, &self.open, &mut self.loads, &[], [u, w])?
                }
            }
        }
        self.solves.iter_mut().for_each(Solves::forget);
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
        self.project_velocity(&mut start)?;

        self.largest_concentration = start.largest_concentration;
        self.stepper.begin(&mut self.flow, start.time)
    }

    /// The solenoidal velocity nearest to that of `start`, with the inflows of its time, and with its
    /// eddies at their whole energy.
    fn project_velocity(&mut self, start: &mut Start) -> Result<()> {
        let (flow, state) = (&mut self.flow, &mut self.stepper.state);
        let (planes, velocity) = (flow.spaces.product_planes, std::mem::take(&mut start.velocity));
        let mut loads = velocity_loads(&flow.spaces, (velocity, planes), start.is_inherited);
        if let Some(eddies) = &mut start.eddies {
            // The inflows are still at rest. For a projection P, ⟨Pf, Pf⟩ = ⟨f, Pf⟩.
            let own =
                velocity_loads(&flow.spaces, (std::mem::take(&mut eddies.velocity), planes), false);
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
            pump.adjust(&flow.spaces, mean, flow.layout.velocity_mut(state));
        }
        Ok(())
    }
}
