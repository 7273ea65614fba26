//! The exchange with the bed:
//!
//! −∫_deposit (max(u_s g·n, 0) φ − F) ζ.
//!
//! Every stage limits the erosion flux F to what is settling plus the bed at the start of the step,
//! spread over the step. The weights of the stages are positive, so no bed ends up negative.

use super::spaces::Spaces;
use super::state::{Fields, Layout, Loads};
use super::stepper::Stage;
use super::trace::{Trace, Tracer};
use super::wall::Walls;
use crate::fem::{Basis, Facet, WallEdge};
use crate::integrator::{Bed, BedState};
use crate::physics::Physics;
use crate::simd::Real;

pub(super) struct Exchange {
    pub bed: Bed,
    /// This rank's share of the flux of each class that settled in the last stage.
    pub landing: Vec<f64>,
    edges: Vec<BedEdge>,
    tracer: Tracer,
    /// Values on an edge: the shear stress along the bed and along z, and each class's flux.
    stresses: [Vec<f64>; 2],
    fluxes: Vec<Vec<f64>>,
}

struct BedEdge {
    /// Its index among the domain's walls.
    wall: usize,
    scalar: Trace,
    /// The outward component of an RT field.
    normal: Trace,
}

impl BedEdge {
    /// The drag of the flow on the bed: that of the law of the wall, or else τ = −ν ω × n. `facets`
    /// begins with its own, if the bed has any.
    fn stresses<R: Real>(
        &self,
        tracer: &mut Tracer,
        (physics, walls, facets): (&Physics, Option<&Walls>, &[Facet]),
        fields: Fields<R>,
        stresses: &mut [Vec<f64>; 2],
    ) {
        if let Some(found) = walls.and_then(|walls| walls.stresses(self.wall)) {
            return stresses
                .iter_mut()
                .zip(found)
                .for_each(|(own, found)| own.copy_from_slice(found));
        }
        tracer.read(&self.scalar, (Basis::Own, fields.spin), &mut stresses[0]);
        stresses[0].iter_mut().for_each(|stress| *stress *= -physics.viscosity);
        if !fields.tilt.is_empty() {
            // ∂u/∂z has no part across a wall.
            tracer.read(&self.normal, (Basis::Partner, fields.tilt), &mut stresses[1]);
            stresses[1].iter_mut().for_each(|stress| *stress *= physics.viscosity);
        }
        // The two traces are the vorticity's products with the images of ẑ and of the tangent.
        let [along, across] = stresses;
        for ((along, across), facet) in along.iter_mut().zip(across).zip(facets) {
            let [first, second] = facet.raise([*across, -*along]);
            (*along, *across) = (-second, first);
        }
    }
}

impl Exchange {
    pub fn new(spaces: &Spaces, physics: &Physics) -> Self {
        let (domain, bed) = (spaces.domain, Bed::new(spaces.domain, physics));
        let walls = domain.walls.iter().enumerate().filter(|(_, wall)| wall.bed_row.is_some());
        let edges = walls.map(|(index, wall): (usize, &WallEdge)| BedEdge {
            wall: index,
            scalar: Trace::new(wall.places.clone(), wall.trace.clone()),
            normal: Trace::of_vector(spaces, wall.cell, &wall.points, wall.normal),
        });
        let values = vec![0.0; bed.per_edge() * spaces.boundary.count()];
        Self {
            landing: vec![0.0; physics.classes()],
            edges: edges.collect(),
            tracer: Tracer::new(spaces, bed.per_edge()),
            fluxes: vec![values.clone(); physics.classes()],
            stresses: [values.clone(), values],
            bed,
        }
    }

    /// Adds the term to the loads, sets the rates of the deposits, and counts the mass it supplies.
    pub fn add<R: Real>(
        &mut self,
        (spaces, physics, layout): (&Spaces, &Physics, &Layout),
        (stage, walls): (Stage, Option<&Walls>),
        fields: Fields<R>,
        loads: &mut Loads<R>,
        rates: &mut [f64],
    ) {
        let count = self.stresses[0].len();
        self.landing.fill(0.0);
        for (index, edge) in self.edges.iter().enumerate() {
            let (wall, first) = (&spaces.domain.walls[edge.wall], index * count);
            for (class, flux) in self.fluxes.iter_mut().enumerate() {
                self.tracer.read(&edge.scalar, (Basis::Own, fields.species(class)), flux);
            }
            if let Some(hindrance) = &physics.hindrance {
                for at in 0..count {
                    let factor = hindrance.factor(self.fluxes.iter().map(|class| class[at]).sum());
                    self.fluxes.iter_mut().for_each(|class| class[at] *= factor);
                }
            }
            for (class, flux) in self.fluxes.iter_mut().enumerate() {
                let speed = physics.species[class].settling_velocity;
                flux.iter_mut()
                    .zip(&self.bed.patches[first..])
                    .for_each(|(flux, patch)| *flux *= speed * patch.fall);
                self.landing[class] += self.bed.total(first, flux, |_| 1.0);
            }
            if let Some(erosion) = physics.erosion.as_ref().filter(|_| wall.condition.deposit) {
                let facets = self.bed.facets.get(first..).unwrap_or_default();
                edge.stresses(
                    &mut self.tracer,
                    (physics, walls, facets),
                    fields,
                    &mut self.stresses,
                );
                for (entry, at) in (first..first + count).enumerate() {
                    let bed = &mut self.bed;
                    let held = |bed: &Bed, state: &[f64], class: usize| {
                        bed.at_start(class, at) + state[layout.species[class].deposit.start + at]
                    };
                    // What is settling counts as bed, so that a bare bed has a composition too.
                    for (class, flux) in self.fluxes.iter().enumerate() {
                        bed.demands[class][at] = held(bed, stage.state, class).max(0.0)
                            + stage.size * flux[entry].max(0.0);
                    }
                    let stress = self.stresses[0][entry].hypot(self.stresses[1][entry]);
                    erosion.demand(&physics.species, stress, &mut bed.demands, at);
                    for (class, flux) in self.fluxes.iter_mut().enumerate() {
                        let most = held(bed, stage.start, class) / stage.size + flux[entry];
                        bed.fluxes[class][at] = bed.demands[class][at].min(most);
                        flux[entry] -= bed.fluxes[class][at];
                    }
                }
            }
            for (class, flux) in self.fluxes.iter_mut().enumerate() {
                let own = &layout.species[class];
                rates[own.deposit.start + first..][..count].copy_from_slice(flux);
                rates[own.eroded.start + first..][..count]
                    .copy_from_slice(&self.bed.fluxes[class][first..][..count]);
                flux.iter_mut()
                    .zip(&self.bed.patches[first..])
                    .for_each(|(flux, patch)| *flux *= -patch.length);
                rates[own.missed] += spaces.boundary.mean(flux);
                self.tracer.add(&edge.scalar, flux, (Basis::Own, &mut loads.species[class]));
            }
        }
    }

    /// What lies on the bed, and its stresses.
    pub fn describe<R: Real>(
        &self,
        (spaces, physics, layout): (&Spaces, &Physics, &Layout),
        walls: Option<&Walls>,
        fields: Fields<R>,
    ) -> BedState {
        let mut shear_stress = vec![Vec::new(); if spaces.is_flat() { 1 } else { 2 }];
        let (mut stresses, mut tracer) =
            (self.stresses.clone(), Tracer::new(spaces, self.bed.per_edge()));
        for (edge, first) in self.edges.iter().zip((0..).step_by(stresses[0].len())) {
            let facets = self.bed.facets.get(first..).unwrap_or_default();
            edge.stresses(&mut tracer, (physics, walls, facets), fields, &mut stresses);
            shear_stress.iter_mut().zip(&stresses).for_each(|(all, own)| all.extend(own));
        }
        let masses = (0..physics.classes()).map(|class| {
            let deposit = fields.state[layout.species[class].deposit.clone()].iter().enumerate();
            deposit.map(|(at, net)| physics.bed_mass(self.bed.at_start(class, at) + net)).collect()
        });
        BedState { shear_stress, masses: masses.collect() }
    }
}
