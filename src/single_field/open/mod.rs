//! Open sides.
//!
//! On both kinds, a species crosses with the flux (u + u_s g)·n: out with its own value, and in with
//! the one outside. Where the fluid comes in, −½|u·n| (u − u_b)·v draws it to the velocity outside.
//!
//! - On an inflow, u·n is prescribed (`given`), and the rest of u_b also enters the curl.
//! - On an outflow, u·n is free, and the curl takes u's own trace for u_b. The natural condition
//!   would fix the total pressure, which bends the flow, so −(p_a + ½|u|²) v·n fixes the static one
//!   at the ambient's (`ambient`).

mod ambient;
mod edge;
mod forecast;
mod given;

use super::spaces::Spaces;
use super::state::{Fields, Layout, Loads};
use super::stepper::Stage;
use super::trace::Tracer;
use crate::element::dot;
use crate::error::Result;
use crate::fem::{Basis, Planes, Transform};
use crate::integrator::Term;
use crate::mesh::Interval;
use crate::physics::{Inflow, OpenSides, Physics, Side};
use crate::simd::{self, Real};
use edge::{BASES, Edge};
use forecast::Forecast;
use given::Given;

pub(super) struct Open<'a> {
    /// The largest concentration of all particles together that has been outside so far.
    pub largest_concentration: f64,
    pub forecast: Forecast,
    sides: OpenSides<'a>,
    edges: Vec<Edge>,
    given: Given,
    /// The time at which the inflows were last evaluated.
    sampled: Option<f64>,
    transform: Transform,
    tracer: Tracer,
    /// Rows for the points of an edge.
    work: [Vec<f64>; 6],
}

impl<'a> Open<'a> {
    /// Collective.
    pub fn new(spaces: &Spaces, physics: &Physics, sides: OpenSides<'a>) -> Result<Self> {
        let (part, species) = (&spaces.domain.part, physics.species.len());

        let edges = part.walls.iter().enumerate().filter_map(|(index, wall)| {
            Some(Edge::new(spaces, index, physics.side(spaces.domain, wall)?, species))
        });
        let mut edges: Vec<Edge> = edges.collect();
        if !sides.outflows.is_empty() {
            ambient::fill(spaces, physics, &sides.outflows, &mut edges)?;
        }
        let rows = vec![0.0; edges.first().map_or(0, |edge| edge.pressure.len())];
        Ok(Self {
            given: Given::new(spaces, &edges),
            forecast: Forecast::new(&sides, species, spaces.domain.degree()),
            sampled: None,
            largest_concentration: 0.0,
            transform: Transform::between(spaces.spanwise, spaces.columns, spaces.boundary.count()),
            tracer: Tracer::new(spaces, edges.first().map_or(0, |edge| edge.points.len())),
            work: [0; 6].map(|_| rows.clone()),
            sides,
            edges,
        })
    }

    pub fn has_inflow(&self) -> bool {
        !self.sides.inflows.is_empty()
    }

    pub fn has_outflow(&self) -> bool {
        !self.sides.outflows.is_empty()
    }

    /// Whether anything that comes in changes with time.
    pub fn changes(&self) -> bool {
        self.sides.changes()
    }

    /// Whether the velocity of an inflow changes with time.
    pub fn is_unsteady(&self) -> bool {
        self.sides.inflows.iter().any(Inflow::is_unsteady)
    }

    /// The first time after this one at which a hydrograph has a corner.
    pub fn next_corner(&self, time: f64) -> Option<f64> {
        let corners = self.sides.inflows.iter().map(|inflow| &inflow.corners);
        let next = corners.filter_map(|all| all.get(all.partition_point(|&corner| corner <= time)));
        next.copied().reduce(f64::min)
    }

    /// Collective. See `Equations::horizon`. Between its corners, a hydrograph needs no look ahead.
    pub fn horizon(&mut self, spaces: &Spaces, time: f64, size: f64) -> f64 {
        match self.sides.inflows.iter().any(|inflow| inflow.has_formula_in_time) {
            true => self.forecast.horizon((spaces, &self.sides, &self.edges), time, size),
            false => size,
        }
    }

    /// Collective. Takes note of what a fixed step misses of the inflows.
    pub fn note_fixed_step(&mut self, spaces: &Spaces, time: f64, size: f64) {
        if self.sides.changes() {
            self.forecast.note((spaces, &self.sides, &self.edges), time, size);
        }
    }

    /// Collective. Evaluates the inflows at a time.
    pub fn sample(&mut self, spaces: &Spaces, time: f64) -> Result<()> {
        let is_current = self.sampled.is_some_and(|last| last == time || !self.sides.changes());
        if !self.has_inflow() || is_current {
            return Ok(());
        }
        self.sampled = Some(time);
        let fed = self.edges.iter_mut().try_for_each(|edge| match edge.side {
            Side::Inflow(index) => {
                edge.feed(spaces, &self.sides.inflows[index], time, &mut self.work[0])
            }
            Side::Outflow(_) => Ok(()),
        });
        spaces.domain.world.agree(fed)
    }

    /// Collective. Widens each species' range, and the largest load of the first `classes`, to the
    /// values outside at a time.
    pub fn widen(
        &mut self,
        spaces: &Spaces,
        classes: usize,
        time: f64,
        ranges: &mut [Interval],
    ) -> Result<()> {
        self.sample(spaces, time)?;
        if !self.has_inflow() && !self.has_outflow() {
            return Ok(());
        }
        let loads = self.edges.iter().flat_map(|edge| {
            (0..edge.pressure.len())
                .map(|at| edge.outside[..classes].iter().map(|class| class[at]).sum())
        });
        self.largest_concentration =
            spaces.domain.span(loads.chain([self.largest_concentration])).high;
        for (index, range) in ranges.iter_mut().enumerate() {
            let outside = self.edges.iter().flat_map(|edge| &edge.outside[index]).copied();
            *range = spaces.domain.span(outside.chain([range.low, range.high]));
        }
        Ok(())
    }

    /// Adds ∮ (n × u_b)·ξ to the right sides of the spin and the tilt, as rows of columns.
    pub fn add_to_curl<R: Real>(
        &mut self,
        spaces: &Spaces,
        velocity: [&[f64]; 2],
        spin: &mut [R],
        tilt: &mut [R],
    ) {
        let columns = spaces.columns;
        for edge in &self.edges {
            let is_outflow = matches!(edge.side, Side::Outflow(_));
            let [normal, along, across, ..] = &mut self.work;
            if is_outflow && !edge.facets.is_empty() {
                edge.read(&mut self.tracer, velocity, [normal, along, across]);
            } else {
                along.copy_from_slice(&edge.beyond[0]);
                across.copy_from_slice(&edge.beyond[1]);
            }
            // The curl takes the covariant components.
            for ((along, across), (facet, _)) in
                along.iter_mut().zip(across.iter_mut()).zip(&edge.facets)
            {
                [*along, *across] = facet.lower([*along, *across]);
            }
            let parts = [(&edge.scalar, 1.0, &mut *spin), (&edge.velocity[0], -1.0, &mut *tilt)];
            for (part, (test, sign, load)) in
                parts.into_iter().enumerate().filter(|part| !part.1.2.is_empty())
            {
                let values = self.tracer.expand(BASES[1 + part], &self.work[1 + part]);
                if !is_outflow {
                    spaces.spanwise.restrict_to_velocity(BASES[1 + part], columns, values);
                } else if edge.facets.is_empty() {
                    edge.velocity[1 + part].values(velocity[part], columns, values);
                }
                edge.weigh(sign, columns, values);
                test.add(values, columns, load);
            }
        }
    }

    /// Adds the terms to the loads, and sets the rates of what crosses the sides: each species, and
    /// all energy but the work of the pressure on the inflows.
    pub fn add<R: Real>(
        &mut self,
        (spaces, physics, layout): (&Spaces, &Physics, &Layout),
        fields: Fields<R>,
        loads: &mut Loads<R>,
        rates: &mut [f64],
    ) {
        let (planes, mut gain) = (spaces.boundary.count(), 0.0);
        layout.species.iter().for_each(|own| (rates[own.inflow], rates[own.outflow]) = (0.0, 0.0));
        for edge in &self.edges {
            gain += add_forces(
                (edge, &spaces.boundary, spaces.is_stream),
                &mut self.tracer,
                fields,
                &mut self.work,
                loads,
            );
            let [normal, within, without, flux, ..] = &mut self.work;
            find_hindrance(physics, edge, &mut self.tracer, fields, [within, without, flux]);
            for (index, (species, own)) in physics.species.iter().zip(&layout.species).enumerate() {
                let fall = species.settling_velocity * dot(physics.gravity, edge.normal);
                self.tracer.read(&edge.scalar, (Basis::Own, fields.species(index)), flux);
                for (at, (value, outside)) in flux.iter_mut().zip(&edge.outside[index]).enumerate()
                {
                    let [out, back] =
                        [within[at], without[at]].map(|factor| normal[at] + fall * factor);
                    *value = (out.max(0.0) * *value + back.min(0.0) * outside) * edge.stretch(at);
                }
                edge.weigh(-1.0, planes, flux);
                self.tracer.add(&edge.scalar, flux, (Basis::Own, &mut loads.species[index]));
                for (at, (flux, share)) in
                    flux.iter().zip(spaces.boundary.shares.iter().cycle()).enumerate()
                {
                    let (supply, point) = (
                        flux * share,
                        edge.facets
                            .get(at)
                            .map_or(edge.points[at / planes], |(facet, _)| facet.point),
                    );
                    rates[own.missed] += supply;
                    match edge.side {
                        Side::Inflow(_) => rates[own.inflow] += supply,
                        Side::Outflow(_) => rates[own.outflow] -= supply,
                    }
                    if physics.has_potential {
                        gain += species.weight * physics.height(point) * supply;
                    }
                }
            }
        }
        rates[layout.term(Term::BoundaryGain)] = gain;
    }

    /// Collective. Makes the given values those of the inflows at a time.
    pub fn prescribe(&mut self, spaces: &Spaces, time: f64) -> Result<()> {
        match self.has_inflow() {
            true => {
                self.given.prescribe(spaces, &self.sides, &self.edges, &mut self.transform, time)
            }
            false => Ok(()),
        }
    }

    /// Collective. Makes the given values those of a stage's rate, before any `decay`. `velocity`
    /// is that of the stage and of its base.
    pub fn aim(
        &mut self,
        spaces: &Spaces,
        stage: Stage,
        velocity: [&[f64]; 2],
        decay: Option<&[f64]>,
    ) -> Result<()> {
        let weight = self.is_unsteady().then_some(stage.weight);
        if weight.is_some() {
            self.prescribe(spaces, stage.target)?;
        }
        self.given.differentiate(weight, velocity, decay);
        Ok(())
    }

    /// The velocity's unknowns on the inflows.
    pub fn given(&self) -> &Given {
        &self.given
    }

    pub fn given_mut(&mut self) -> &mut Given {
        &mut self.given
    }
}

/// Sets the factors on u_s `within` an edge and `without`.
fn find_hindrance<R: Real>(
    physics: &Physics,
    edge: &Edge,
    tracer: &mut Tracer,
    fields: Fields<R>,
    [within, without, work]: [&mut [f64]; 3],
) {
    let Some(hindrance) = &physics.hindrance else {
        return [within, without].into_iter().for_each(|factors| factors.fill(1.0));
    };
    within.fill(0.0);
    without.fill(0.0);
    for class in 0..physics.classes() {
        tracer.read(&edge.scalar, (Basis::Own, fields.species(class)), work);
        simd::add_row(work, within);
        simd::add_row(&edge.outside[class], without);
    }
    within.iter_mut().chain(without).for_each(|load| *load = hindrance.factor(*load));
}

/// Adds the pull towards the velocity outside, and on an outflow the pressure. Returns their power,
/// and leaves u·n in the first row of `work`.
fn add_forces<R: Real>(
    (edge, planes, is_stream): (&Edge, &Planes, bool),
    tracer: &mut Tracer,
    fields: Fields<R>,
    work: &mut [Vec<f64>; 6],
    loads: &mut Loads<R>,
) -> f64 {
    let ([normal, along, spanwise, forces @ ..], mut power) = (work, 0.0);
    edge.read(tracer, [fields.velocity(), fields.spanwise()], [normal, along, spanwise]);
    // An inflow holds u·n, so no force along the normal acts there.
    let is_held = matches!(edge.side, Side::Inflow(_));
    // A stream's curl lacks the sheet on an inflow, so the pull does all the upwinding.
    let strength = if is_stream && is_held { 1.0 } else { 0.5 };
    for (part, (speeds, force)) in
        [&*normal, along, spanwise].into_iter().zip(forces.iter_mut()).enumerate()
    {
        for (at, force) in force.iter_mut().enumerate() {
            let pull = strength * normal[at].min(0.0);
            *force = edge.stretch(at)
                * match part {
                    0 if is_held => 0.0,
                    0 => {
                        let squares = normal[at].powi(2) + along[at].powi(2) + spanwise[at].powi(2);
                        pull * normal[at] - edge.pressure[at] - 0.5 * squares
                    }
                    _ => pull * (speeds[at] - edge.beyond[part - 1][at]),
                };
        }
        edge.weigh(1.0, planes.count(), force);
        power += planes.mean_product(force, speeds);
    }
    for (at, (_, turn)) in edge.facets.iter().enumerate() {
        let turned = turn.load(forces.each_ref().map(|part| part[at]));
        forces.iter_mut().zip(turned).for_each(|(part, force)| part[at] = force);
    }
    for (trace, force) in
        edge.velocity.iter().zip(&forces[..2]).skip(usize::from(is_held && edge.facets.is_empty()))
    {
        tracer.add_force(trace, force, &mut loads.velocity, &mut loads.mean);
    }
    tracer.add(&edge.velocity[2], &forces[2], (BASES[2], &mut loads.spanwise));
    power
}
