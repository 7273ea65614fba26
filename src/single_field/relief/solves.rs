//! What the solves over a relief keep from one stage to the next.

use super::super::norms::Norms;
use super::super::spaces::Spaces;
use super::super::state::Loads;
use super::super::tables::Geometry;
use super::curl_loads::CurlLoads;
use super::iteration::{Both, Guess, Iteration, zeros};
use super::masses::Masses;
use super::rest::Rest;
use super::surplus::Surplus;
use crate::element::determinant;
use crate::element::modal::CONSTANT_MODE;
use crate::fem::{Basis, Transform};
use crate::integrator::Functionals;
use crate::physics::Physics;
use crate::simd::{self, Buffer, Real};
use crate::solver::{Effort, Settings};

pub(in crate::single_field) struct Solves<R: Real> {
    /// The relative size of the correction at which the iteration for a rate ends.
    pub(super) tolerance: f64,
    pub(super) masses: Masses<R>,
    pub(super) residual: Loads<R>,
    pub(super) curl: (Iteration<R, R>, Guess<R, R>),
    pub(super) curl_loads: CurlLoads<R>,
    pub(super) transport: (Iteration<R, R>, Vec<Guess<R, R>>),
    pub(super) momentum: (Iteration<R, f64>, Guess<R, f64>),
    /// This rank's share of the true ⟨u, v⟩, for the stage's velocity.
    pub(super) momenta: Both<R>,
    /// See `systems::Velocity`.
    pub(super) pressure: Buffer<R>,
    /// The mean of the last result's pressure, and each cell's true |det J| as a row of columns.
    mean_pressure: f64,
    volumes: Vec<f64>,
    pub(super) rest: Option<Rest>,
}

impl<R: Real> Solves<R> {
    /// Collective. `None` unless the bed varies along z.
    pub fn new(
        (spaces, physics, geometry): (&Spaces, &Physics, &Geometry<R>),
        functionals: (&Functionals, &Surplus),
        settings: &Settings,
    ) -> Option<Self> {
        spaces.relief.as_ref()?;
        let ([scalars, vectors, lows], world) =
            (Norms::new(spaces, 0).weights, spaces.domain.world);
        let curl = Iteration::new(world, [scalars.clone(), vectors.clone()], spaces.columns);
        let transport = Iteration::new(world, [scalars, Vec::new()], spaces.columns);
        let momentum = Iteration::new(world, [vectors, lows], spaces.columns);
        let (guess, guesses) = (
            Guess::new(curl.lengths()),
            physics.species.iter().map(|_| Guess::new(transport.lengths())).collect(),
        );
        let (lengths, planes) = (momentum.lengths(), spaces.product_planes);
        let volumes = (0..spaces.determinants.len() * planes)
            .map(|at| determinant(spaces.corners(at / planes, at % planes)).abs());
        Some(Self {
            tolerance: Settings::over_relief(settings.tolerance),
            masses: Masses::new(spaces, physics, geometry),
            residual: Loads::new(spaces, 1),
            curl: (curl, guess),
            curl_loads: CurlLoads::new(spaces),
            transport: (transport, guesses),
            momentum: (momentum, Guess::new(lengths)),
            momenta: zeros(lengths),
            pressure: Buffer::zeros(spaces.spanwise_length()),
            mean_pressure: 0.0,
            volumes: Transform::between(spaces.spanwise, spaces.columns, planes)
                .as_columns(Basis::Own, &Vec::from_iter(volumes)),
            rest: Rest::new(spaces, physics, functionals),
        })
    }

    /// Drops every first guess.
    pub fn forget(&mut self) {
        self.transport.1.iter_mut().chain([&mut self.curl.1]).for_each(Guess::clear);
        self.momentum.1.clear();
        self.pressure.clear();
    }

    /// The solves of the curl, the transport and the momentum, with the preconditioner's calls as iterations.
    pub fn efforts(&self) -> [Effort; 3] {
        [self.curl.0.count, self.transport.0.count, self.momentum.0.count]
            .map(|[iterations, solves]| Effort { solves, iterations })
    }

    /// Collective. Finds the mean of the pressure, whose `last` part is the projection's.
    pub(super) fn find_mean_pressure(&mut self, spaces: &Spaces, last: &[R]) {
        let cells =
            self.volumes.chunks_exact(spaces.columns).zip((0..).step_by(spaces.low_length()));
        let integrals = cells.flat_map(|(volume, first)| {
            [&*self.pressure, last]
                .map(|part| simd::mixed_dot(volume, &part[first..][..volume.len()]))
        });
        self.mean_pressure =
            spaces.domain.world.sum([integrals.sum()])[0] / (CONSTANT_MODE * spaces.domain.area);
    }

    /// The DG rows of the whole pressure.
    pub fn whole_pressure(&self, spaces: &Spaces, last: &[R]) -> Vec<f64> {
        let mut whole: Vec<f64> =
            self.pressure.iter().zip(last).map(|(most, last)| most.wide() + last.wide()).collect();
        whole
            .iter_mut()
            .step_by(spaces.low_length())
            .for_each(|mean| *mean -= self.mean_pressure / CONSTANT_MODE);
        whole
    }
}
