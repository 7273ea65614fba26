//! The right side of the single-field form, term by term.

use std::time::{Duration, Instant};

use super::bed::Exchange;
use super::cells::Cells;
use super::curl::Curl;
use super::force::{Forcing, Pump};
use super::norms::Norms;
use super::open::Open;
use super::pace::Pace;
use super::projection::Projection;
use super::relief::{Solves, Surplus};
use super::side_walls::SideWalls;
use super::spaces::Spaces;
use super::state::{Fields, Layout, Loads};
use super::stepper::{Purpose, Stage};
use super::subgrid::Subgrid;
use super::wall::Walls;
use crate::error::Result;
use crate::fem::{Coefficients, Domain, Form};
use crate::integrator::{Conditions, Functionals, Term};
use crate::mesh::Interval;
use crate::physics::{OpenSides, Physics};
use crate::simd::{self, Flushing, Real};
use crate::solver::{Effort, Inverse, Role, Settings};

/// The parts of a stage, for the table of times.
#[derive(Clone, Copy)]
enum Task {
    Curl,
    Products,
    Transport,
    Momentum,
}

pub(super) struct Flow<'a, R: Real> {
    pub spaces: Spaces<'a>,
    pub physics: &'a Physics,
    pub layout: Layout,
    /// The range of the values that each species has been given.
    pub ranges: Vec<Interval>,
    piles_up: Vec<bool>,
    /// What the last stage found.
    pub curl: Curl<R>,
    pub projection: Projection<R>,
    pub bed: Exchange,
    pub open: Open<'a>,
    pub walls: Option<Walls>,
    pub forcing: Option<Forcing<'a>>,
    pub subgrid: Option<Subgrid<R>>,
    pub side_walls: Option<SideWalls<R>>,
    /// Absent unless the bed varies along z.
    pub solves: Option<Solves<R>>,
    /// The inverse of the CG mass matrix.
    pub mass: Inverse<R>,
    pub loads: Loads<R>,
    pub cells: Cells<R>,
    pub pace: Pace<R>,
    pub norms: Norms,
    pub functionals: Functionals,
    pub surplus: Surplus,
    /// See [`Physics::datum`].
    pub datum: f64,
    /// The rate at which each column of a field decays, apart from the terms that need a solve.
    pub decay: Vec<f64>,
    /// The mass that each species has missed: this rank's share, and the sum.
    missed: [Vec<f64>; 2],
    times: [Duration; 4],
    clock: Instant,
}

impl<'a, R: Real> Flow<'a, R> {
    /// Collective.
    pub fn new(
        domain: &'a Domain,
        physics: &'a Physics,
        (sides, conditions): (OpenSides<'a>, Conditions<'a>),
        settings: &Settings,
    ) -> Result<Self> {
        let (spaces, species) = (Spaces::new(domain, physics, R::WIDTH)?, physics.species.len());
        let open = Open::new(&spaces, physics, sides)?;
        // The largest factorisation goes first, while the least else is in memory.
        let projection = Projection::new(&spaces, physics, &open, settings)?;
        let (cells, bed) = (Cells::new(&spaces, physics), Exchange::new(&spaces, physics));
        let matrix = Form::new(Coefficients::MASS).assemble(domain, 0.0)?;
        let mut mass =
            Inverse::of_mass(domain, spaces.spanwise, matrix, Role::Transport, settings)?;
        let subgrid =
            physics.has_subgrid.then(|| Subgrid::new(&spaces, physics, &cells.geometry.tables));
        let forcing = physics
            .is_forced
            .then(|| Forcing::new(&spaces, conditions.forces, physics.mean_velocity.is_some()));
        let (functionals, surplus) =
            (Functionals::new(domain, physics.gravity), Surplus::new(&spaces, physics));
        let mut flow = Self {
            solves: Solves::new(
                (&spaces, physics, &cells.geometry),
                (&functionals, &surplus),
                settings,
            ),
            walls: Walls::new(&spaces, physics, &conditions.roughness)?,
            forcing: forcing.transpose()?,
            curl: Curl::new(&spaces, &cells.geometry.tables, settings)?,
            pace: Pace::new(&spaces, physics, &cells.geometry, &mut mass)?,
            subgrid: subgrid.transpose()?,
            side_walls: SideWalls::new(&spaces),
            layout: Layout::new(&spaces, physics, &bed.bed),
            ranges: Vec::new(),
            piles_up: physics.piles_up(domain),
            loads: Loads::new(&spaces, species),
            decay: vec![0.0; spaces.columns],
            norms: Norms::new(&spaces, species),
            functionals,
            surplus,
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
        };
        flow.calibrate_pump()?;
        Ok(flow)
    }

    fn lap(&mut self, task: Task) {
        let now = Instant::now();
        self.times[task as usize] += now - std::mem::replace(&mut self.clock, now);
    }

    pub fn efforts(&self) -> Vec<(&'static str, Duration, Effort)> {
        let level = [self.curl.effort(), self.mass.effort, self.projection.solver.effort];
        let [curl, transport, momentum] = self.solves.as_ref().map_or(level, Solves::efforts);
        let efforts = [curl, Effort::default(), transport, momentum];
        let tasks = ["curl", "products", "transport", "momentum"].into_iter().zip(self.times);
        tasks.zip(efforts).map(|((name, time), effort)| (name, time, effort)).collect()
    }

    /// What holds the mean velocity, if anything does.
    pub fn pump(&self) -> Option<&Pump> {
        self.forcing.as_ref()?.pump.as_ref()
    }

    /// The fields of a `state` that the curl has just seen.
    pub fn fields<'b>(&'b self, state: &'b [f64]) -> Fields<'b, R> {
        Fields { layout: &self.layout, state, spin: &self.curl.spin, tilt: &self.curl.tilt }
    }

    /// The terms that are formed on planes: on cells, on inner edges, on the bed and on open sides.
    fn add_products(&mut self, stage: Stage, rates: &mut [f64]) -> Result<()> {
        let Self { spaces, physics, layout, curl, cells, loads, subgrid, .. } = self;
        let fields = Fields { layout, state: stage.state, spin: &curl.spin, tilt: &curl.tilt };
        loads.clear();
        layout.species.iter().for_each(|own| (rates[own.missed], rates[own.sunk]) = (0.0, 0.0));
        subgrid.iter_mut().for_each(Subgrid::clear);

        let mut pace = Some(&mut self.pace).filter(|_| stage.purpose == Purpose::Result);
        cells.add(
            (spaces, physics, &self.ranges),
            fields,
            loads,
            subgrid.as_mut(),
            pace.as_deref_mut(),
        );
        rates[layout.term(Term::SubgridLoss)] = match subgrid {
            Some(subgrid) => subgrid.add_jumps(spaces, &cells.geometry, loads, pace)?,
            None => 0.0,
        };
        cells.expand(spaces, loads);
        if let Some(walls) = &mut self.side_walls {
            for (carried, load) in loads.carried.iter().zip(&mut loads.species) {
                walls.add_carried(&carried[..spaces.scalar_length()], load);
            }
        }
        let held = cells.hindering.iter_mut().flat_map(|hindering| &mut hindering.held);
        for ((held, species), own) in held.zip(&physics.species).zip(&layout.species) {
            rates[own.sunk] -= species.settling_velocity * std::mem::take(held).total();
        }
        if let Some(walls) = &mut self.walls {
            rates[layout.term(Term::WallLoss)] =
                walls.add((spaces, layout, &self.surplus.heights), fields, loads, rates)?;
        }
        self.bed.add((spaces, physics, layout), (stage, self.walls.as_ref()), fields, loads, rates);
        self.open.add((spaces, physics, layout), fields, loads, rates);
        Ok(())
    }

    /// The rate at which the subgrid model damps the last function along z.
    pub fn damping(&self) -> f64 {
        self.subgrid.as_ref().map_or(0.0, |model| model.damping)
    }

    /// Sets the decay of each column for a field of this `diffusivity`.
    pub fn set_decay(&mut self, diffusivity: f64) {
        let subgrid = self.subgrid.as_ref();
        for (column, (decay, k)) in self.decay.iter_mut().zip(&self.spaces.wavenumbers).enumerate()
        {
            *decay = diffusivity * k * k
                + subgrid.map_or(0.0, |model| model.damping * model.spectrum[column]);
        }
    }

    /// This rank's share of ⟨φ, 1⟩.
    pub fn mass_of(&self, field: &[f64]) -> f64 {
        self.spaces.of_mean(&self.spaces.domain.unit, field) + self.surplus.mass(field)
    }

    /// Collective. Takes a species' load to its `rate`, on the reference mesh.
    pub fn invert(&mut self, index: usize, rate: &mut [f64]) -> Result<()> {
        let (halo, load) = (&self.spaces.scalar_halo, &mut self.loads.species[index]);
        halo.accumulate(load)?;
        self.mass.solve(load, rate)?;
        halo.update(rate)
    }

    /// Collective. Adds the force at a `time` to the loads, and returns this rank's share of its power.
    pub fn add_force(&mut self, time: f64, velocity: [&[f64]; 2]) -> Result<f64> {
        let forcing = self.forcing.as_mut();
        forcing
            .map_or(Ok(0.0), |forcing| forcing.add(&self.spaces, time, velocity, &mut self.loads))
    }

    /// ∂φ/∂t of a species.
    fn solve_transport(&mut self, index: usize, state: &[f64], rates: &mut [f64]) -> Result<()> {
        let place = self.layout.species[index].concentration.clone();
        let field = &state[place.clone()];
        if self.solves.is_some() {
            self.transport_over_relief(index, state, rates)?;
        } else {
            let (strengths, rate) = (
                [self.physics.species[index].diffusivity, self.damping()],
                &mut rates[place.clone()],
            );
            self.set_decay(strengths[0]);
            self.invert(index, rate)?;
            self.spaces.add_to_waves(-1.0, &self.decay, field, rate);
            self.side_walls.iter_mut().for_each(|walls| walls.add_decay(strengths, field, rate));
        }
        let (spaces, own) = (&self.spaces, &self.layout.species[index]);
        // The terms on the boundary have counted what they supply, and the others supply nothing.
        rates[own.missed] -= self.mass_of(&rates[place]);
        simd::copy_column(field, [spaces.columns, 0], &mut rates[own.exposure.clone()], [1, 0]);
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
        let strengths = [viscosity, self.damping()];
        if let Some(walls) = &mut self.side_walls {
            let [drag, damped] =
                walls.add_forces(strengths, [u, w], &self.curl.momenta, &mut self.loads);
            rates[layout.term(Term::ViscousLoss)] += drag;
            rates[layout.term(Term::SubgridLoss)] += damped;
        }
        self.set_decay(viscosity);

        let mut forcing = self.add_force(stage.time, [u, w])?;
        let (spaces, open) = (&self.spaces, &mut self.open);
        open.aim(spaces, stage, [u, base], Some(&self.decay))?;
        let applied = open.given().work(u, &self.loads);
        let base = Some((base, stage.weight)).filter(|_| stage.purpose == Purpose::Closing);
        let [du, dw] = self.layout.velocity_mut(rates);
        self.projection.solve(spaces, open, &mut self.loads, &[base], [du, dw])?;
        forcing += self.forcing.as_mut().map_or(0.0, |forcing| forcing.hold(spaces, u, [du, dw]));
        let power = open.given().reaction(spaces, u, du, &self.projection.pressure) - applied;
        spaces.add_to_waves(-1.0, &self.decay, u, du);
        spaces.add_to_waves(-1.0, &self.decay, w, dw);
        if let Some(subgrid) = &self.subgrid {
            rates[self.layout.term(Term::SubgridLoss)] +=
                subgrid.damping * simd::dot(&subgrid.spectrum, &self.curl.squares);
        }
        rates[self.layout.term(Term::BoundaryGain)] += power;
        rates[self.layout.term(Term::ForcingGain)] = forcing;
        if stage.purpose == Purpose::Result && !self.open.has_outflow() {
            self.projection.remove_mean(&self.spaces);
        }
        Ok(())
    }

    /// Collective. The rate of every part of the state.
    pub fn find_rates(&mut self, stage: Stage, rates: &mut [f64]) -> Result<()> {
        self.clock = Instant::now();
        let _flushing = (R::WIDTH == f32::WIDTH).then(Flushing::begin);
        let velocity =
            [&self.layout.velocity, &self.layout.spanwise].map(|part| &stage.state[part.clone()]);
        self.open.sample(&self.spaces, stage.time)?;
        if self.solves.is_some() {
            self.curl_over_relief(velocity)?;
        } else {
            let sides = (&mut self.open, self.side_walls.as_mut());
            self.curl.solve(&self.spaces, &self.cells.geometry, sides, velocity)?;
        }
        self.lap(Task::Curl);

        self.add_products(stage, rates)?;
        self.lap(Task::Products);

        for index in 0..self.physics.species.len() {
            self.solve_transport(index, stage.state, rates)?;
        }
        self.lap(Task::Transport);

        match self.solves {
            Some(_) => self.momentum_over_relief(stage, rates)?,
            None => self.solve_momentum(stage, rates)?,
        }
        self.lap(Task::Momentum);
        Ok(())
    }

    /// Collective. Over a wall with the law, a class can pile up far beyond what it was given. Its range
    /// then follows the largest span mean at a vertex of a `state`, as capturing takes its scale from that.
    pub fn follow_piles(&mut self, state: &[f64]) {
        let (spaces, domain) = (&self.spaces, self.spaces.domain);
        let species = self.layout.species.iter().zip(&mut self.ranges).zip(&self.piles_up);
        for ((own, range), _) in species.filter(|(_, piles)| **piles && self.walls.is_some()) {
            let vertices =
                (0..spaces.determinants.len()).flat_map(|cell| domain.scalars.places(cell).take(3));
            let means = vertices.map(|place| {
                state[own.concentration.start + place * spaces.columns] / domain.one[place]
            });
            [range.high] = domain.world.max([means.fold(range.high, f64::max)]);
        }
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
        self.open.widen(&self.spaces, self.physics.classes(), time, &mut self.ranges)
    }
}
