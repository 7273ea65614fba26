//! The right side of the single-field form, term by term.

use std::time::{Duration, Instant};

use super::bed::Exchange;
use super::cells::Cells;
use super::curl::Curl;
use super::norms::Norms;
use super::open::Open;
use super::pace::Pace;
use super::projection::Projection;
use super::spaces::Spaces;
use super::state::{Fields, Layout, Loads};
use super::stepper::{Purpose, Stage};
use super::subgrid::Subgrid;
use crate::error::Result;
use crate::fem::{Coefficients, Domain, Form, Transform};
use crate::integrator::{Functionals, Term};
use crate::mesh::Span;
use crate::physics::{OpenSides, Physics};
use crate::simd;
use crate::solver::{Effort, Inverse, Role, Settings};

/// The parts of a stage, for the table of times.
#[derive(Clone, Copy)]
enum Task {
    Curl,
    Products,
    Transport,
    Momentum,
}

pub(super) struct Flow<'a> {
    pub spaces: Spaces<'a>,
    pub physics: &'a Physics,
    pub layout: Layout,
    /// The range of the values that each species has been given.
    pub ranges: Vec<Span>,
    /// What the last stage found.
    pub fields: Fields,
    pub curl: Curl,
    pub projection: Projection,
    pub bed: Exchange,
    pub open: Open<'a>,
    pub subgrid: Option<Subgrid>,
    /// The inverse of the CG mass matrix.
    pub mass: Inverse,
    /// As rows of modes.
    pub loads: Loads,
    plane_loads: Loads,
    cells: Cells,
    pub pace: Pace,
    pub norms: Norms,
    pub functionals: Functionals,
    /// See [`Physics::datum`].
    pub datum: f64,
    transform: Transform,
    /// The rate at which each column of a field decays, apart from the terms that need a solve.
    decay: Vec<f64>,
    /// The mass that each species has missed: this rank's share, and the sum.
    missed: [Vec<f64>; 2],
    times: [Duration; 4],
    clock: Instant,
}

impl<'a> Flow<'a> {
    /// Collective.
    pub fn new(
        domain: &'a Domain,
        physics: &'a Physics,
        sides: OpenSides<'a>,
        settings: &Settings,
    ) -> Result<Self> {
        let (spaces, species) = (Spaces::new(domain, physics.spanwise)?, physics.species.len());
        let open = Open::new(&spaces, physics, sides)?;
        // The largest factorisation goes first, while the least else is in memory.
        let projection = Projection::new(&spaces, physics, &open, settings)?;
        let (cells, bed) = (Cells::new(&spaces), Exchange::new(&spaces, physics));
        let matrix = Form::new(Coefficients::MASS).assemble(domain, 0.0)?;
        let mut mass =
            Inverse::of_mass(domain, spaces.spanwise, matrix, Role::Transport, settings)?;
        let subgrid = physics.has_subgrid.then(|| Subgrid::new(&spaces, physics, &cells.tables));
        Ok(Self {
            curl: Curl::new(&spaces, &cells.tables, settings)?,
            pace: Pace::new(&spaces, physics, &cells.shapes, &mut mass)?,
            subgrid: subgrid.transpose()?,
            layout: Layout::new(&spaces, physics, &bed.bed),
            ranges: Vec::new(),
            fields: Fields::new(&spaces, species),
            loads: Loads::new(&spaces, species, spaces.columns),
            plane_loads: Loads::new(&spaces, species, spaces.planes),
            transform: Transform::new(spaces.spanwise, spaces.planes),
            decay: vec![0.0; spaces.columns],
            norms: Norms::new(&spaces, species),
            functionals: Functionals::new(domain, physics.gravity),
            datum: physics.datum(domain),
            missed: [0; 2].map(|_| vec![0.0; species]),
            times: Default::default(),
            clock: Instant::now(),
            spaces,
            physics,
            projection,
            bed,
            open,
            mass,
            cells,
        })
    }

    fn lap(&mut self, task: Task) {
        let now = Instant::now();
        self.times[task as usize] += now - std::mem::replace(&mut self.clock, now);
    }

    pub fn efforts(&self) -> Vec<(&'static str, Duration, Effort)> {
        let efforts = [
            self.curl.effort(),
            Effort::default(),
            self.mass.effort,
            self.projection.solver.effort,
        ];
        let tasks = ["curl", "products", "transport", "momentum"].into_iter().zip(self.times);
        tasks.zip(efforts).map(|((name, time), effort)| (name, time, effort)).collect()
    }

    /// The terms that are formed on planes: on cells, on the bed, on inner edges and on open sides.
    fn add_products(&mut self, stage: Stage, rates: &mut [f64]) -> Result<()> {
        let (spaces, physics, layout, state) =
            (&self.spaces, self.physics, &self.layout, stage.state);
        let (fields, loads, transform) =
            (&mut self.fields, &mut self.plane_loads, &mut self.transform);
        transform.fill_planes(&state[layout.velocity.clone()], &mut fields.velocity);
        transform.fill_planes(&state[layout.spanwise.clone()], &mut fields.spanwise);
        transform.fill_planes(&self.curl.spin, &mut fields.spin);
        transform.fill_planes(&self.curl.tilt, &mut fields.tilt);
        for (own, planes) in layout.species.iter().zip(&mut fields.species) {
            transform.fill_planes(&state[own.concentration.clone()], planes);
        }
        loads.arrays().for_each(|load| load.fill(0.0));

        let pace = Some(&mut self.pace).filter(|_| stage.purpose == Purpose::Result);
        self.subgrid.iter_mut().for_each(Subgrid::clear);
        self.cells.add((spaces, physics, &self.ranges), fields, loads, self.subgrid.as_mut(), pace);
        self.bed.add((spaces, physics, layout), stage, fields, loads, rates);
        rates[layout.term(Term::SubgridLoss)] = match &mut self.subgrid {
            Some(subgrid) => {
                subgrid.add_jumps(spaces, (&self.cells.tables, &self.cells.shapes), loads)?
            }
            None => 0.0,
        };
        self.open.add((spaces, physics, layout), fields, loads, rates);

        for (planes, modes) in loads.arrays().zip(self.loads.arrays()) {
            transform.take_modes(planes, modes);
        }
        Ok(())
    }

    /// Sets the decay of each column for a field of this `diffusivity`.
    fn set_decay(&mut self, diffusivity: f64) {
        let subgrid = self.subgrid.as_ref();
        for (column, (decay, k)) in self.decay.iter_mut().zip(&self.spaces.wavenumbers).enumerate()
        {
            *decay = diffusivity * k * k + subgrid.map_or(0.0, |model| model.damping[column]);
        }
    }

    /// ∂φ/∂t of a species.
    fn solve_transport(&mut self, index: usize, state: &[f64], rates: &mut [f64]) -> Result<()> {
        self.set_decay(self.physics.species[index].diffusivity);
        let (spaces, own, load) =
            (&self.spaces, &self.layout.species[index], &mut self.loads.species[index]);
        let (field, rate) =
            (&state[own.concentration.clone()], &mut rates[own.concentration.clone()]);
        spaces.add_derivative(-1.0, &self.loads.carried[index], load);
        let supply = spaces.of_mean(&spaces.domain.one, load);
        spaces.scalar_halo.accumulate(load)?;
        self.mass.solve(load, rate, &mut [])?;
        spaces.scalar_halo.update(rate)?;
        if !spaces.is_flat() {
            spaces.subtract_decay(&self.decay, field, rate);
        }
        rates[own.missed] = supply - spaces.of_mean(&spaces.domain.unit, rate);
        let means = rates[own.exposure.clone()].iter_mut().zip(field.chunks_exact(spaces.columns));
        means.for_each(|(mean, row)| *mean = row[0]);
        Ok(())
    }

    /// ∂u/∂t and ∂w/∂t.
    fn solve_momentum(&mut self, stage: Stage, rates: &mut [f64]) -> Result<()> {
        let (viscosity, layout) = (self.physics.viscosity, &self.layout);
        let (planar, spanwise) = (layout.velocity.clone(), layout.spanwise.clone());
        let [u, w, base] = [
            &stage.state[planar.clone()],
            &stage.state[spanwise.clone()],
            &stage.base[planar.clone()],
        ];
        rates[layout.term(Term::ViscousLoss)] =
            self.curl.add_viscosity(&self.spaces, viscosity, [u, w], &mut self.loads);
        self.set_decay(viscosity);

        let (spaces, open) = (&self.spaces, &mut self.open);
        open.aim(spaces, stage, [u, base], &self.decay)?;
        let applied = open.given().work(spaces, u, &self.loads.velocity);
        let base = Some((base, stage.weight)).filter(|_| stage.purpose == Purpose::Closing);
        let (du, dw) = rates[planar.start..spanwise.end].split_at_mut(planar.len());
        self.projection.solve(spaces, open, &mut self.loads, base, [du, dw])?;
        let power = open.given().reaction(spaces, u, du, &self.projection.pressure) - applied;
        if !spaces.is_flat() {
            spaces.subtract_decay(&self.decay, u, du);
            spaces.subtract_decay(&self.decay, w, dw);
        }
        if let Some(subgrid) = &self.subgrid {
            rates[self.layout.term(Term::SubgridLoss)] +=
                spaces.spanwise.weighted(simd::dot(&subgrid.damping, &self.curl.squares), 0.0);
        }
        rates[self.layout.term(Term::BoundaryGain)] += power;
        if stage.purpose == Purpose::Result && !self.open.has_outflow() {
            self.projection.remove_mean(&self.spaces);
        }
        Ok(())
    }

    /// Collective. The rate of every part of the state.
    pub fn find_rates(&mut self, stage: Stage, rates: &mut [f64]) -> Result<()> {
        self.clock = Instant::now();
        let velocity =
            [&self.layout.velocity, &self.layout.spanwise].map(|part| &stage.state[part.clone()]);
        self.open.sample(&self.spaces, stage.time)?;
        let geometry = (&self.cells.tables, &self.cells.shapes[..]);
        self.curl.solve(&self.spaces, geometry, &mut self.open, velocity)?;
        self.lap(Task::Curl);

        self.add_products(stage, rates)?;
        self.lap(Task::Products);

        for index in 0..self.physics.species.len() {
            self.solve_transport(index, stage.state, rates)?;
        }
        self.lap(Task::Transport);

        self.solve_momentum(stage, rates)?;
        self.lap(Task::Momentum);
        Ok(())
    }

    /// A constant shift gives back the mass that the solves missed, whatever their tolerance.
    pub fn restore_mass(&mut self, time: f64, state: &mut [f64]) -> Result<()> {
        let (spaces, [own, all]) = (&self.spaces, &mut self.missed);
        for (missed, species) in own.iter_mut().zip(&self.layout.species) {
            *missed = std::mem::take(&mut state[species.missed]);
        }
        spaces.domain.world.sum_into(own, all);
        for (missed, species) in all.iter().zip(&self.layout.species) {
            let means = state[species.concentration.clone()].iter_mut().step_by(spaces.columns);
            let shift = missed / spaces.domain.area;
            means.zip(&spaces.domain.one).for_each(|(mean, one)| *mean += shift * one);
        }
        self.open.widen(spaces, self.physics.classes(), time, &mut self.ranges)
    }
}
