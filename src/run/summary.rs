//! The start-up summary: sizes, memory and limits on the time step.

use log::warn;
use serde::{Deserialize, Serialize};

use super::say;
use crate::case::{Geometry, Model, Quantity};
use crate::element::{dimension, smallest_height};
use crate::mesh::Span;
use crate::scheme::wall_step_limit;
use crate::simd;
use crate::solver::Method;
use crate::text::short;

/// What MPI, PETSc and HDF5 take on each rank before any work, in bytes.
const BASE_MEMORY: f64 = 60e6;

/// Time steps that matter, in the units of the case; infinite where they do not apply.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Limits {
    /// The largest that is stable at the no-slip walls.
    pub wall: f64,
    /// The one whose CFL number is 1, at the initial or the buoyancy speed in the thinnest cell.
    pub crossing: f64,
}

/// The sizes and choices that follow from the input.
pub(super) struct Summary {
    ranks: usize,
    /// d_W, d_U and d_Q: the dimensions of CG_N, RT_N and DG_{N−1}, boundaries included.
    dimensions: [usize; 3],
    pub method: Method,
    pub limits: Limits,
}

impl Summary {
    /// `speed` is the largest of the initial velocity.
    pub fn new(model: &Model, geometry: &Geometry, ranks: usize, speed: f64) -> Self {
        let (mesh, n) = (&geometry.mesh, model.case.mesh.degree.0);
        let (cells, edges) = (mesh.cells.len(), mesh.edge_count());
        let scalars = mesh.vertex_count() + (n - 1) * edges + (dimension(n) - 3 * n) * cells;
        let heights = (0..cells).map(|cell| smallest_height(&mesh.corners(cell)));
        let is_buoyant = model.physics.species.iter().any(|species| species.weight != 0.0);
        let (speed, time_unit) =
            (speed.max(f64::from(is_buoyant)), model.scales.factor(Quantity::Time));
        let thinnest = mesh.thinnest_on_no_slip(&geometry.walls);
        Self {
            ranks,
            dimensions: [scalars, n * edges + n * (n - 1) * cells, dimension(n - 1) * cells],
            method: model.case.solver.method.resolve(scalars, ranks),
            limits: Limits {
                wall: time_unit * wall_step_limit(model.physics.viscosity, n, thinnest),
                crossing: time_unit * Span::of(heights).low / (n as f64 * speed),
            },
        }
    }

    /// Peak memory over all ranks, in bytes, from a fit to measured runs.
    fn memory(&self, model: &Model) -> f64 {
        let (unknowns, degree) = (self.dimensions[0] as f64, model.case.mesh.degree.0);
        let systems = (4 + model.physics.species.len()) as f64;
        let each = 650.0 + 30.0 * dimension(degree) as f64;
        BASE_MEMORY * self.ranks as f64 + unknowns * systems * each
    }

    pub fn print(&self, model: &Model, geometry: &Geometry) {
        let (case, physics, mesh) = (model.case, &model.physics, &geometry.mesh);
        let line = |label: &str, text: String| say(format!("  {label:<11}{text}"));
        let ([d_w, d_u, d_q], degree) = (self.dimensions, case.mesh.degree.0);
        line(
            "mesh",
            format!(
                "{} cells, {} wall edges, degree N = {degree}",
                mesh.cells.len(),
                geometry.walls.len()
            ),
        );
        line("unknowns", format!("d_W = {d_w}, d_U = {d_u}, d_Q = {d_q}"));
        let (classes, dissolved) = (case.particles.len(), case.dissolved.len());
        line("species", format!("particle classes: {classes}, dissolved fields: {dissolved}"));
        let system = |is_si| if is_si { "SI" } else { "dimensionless" };
        line(
            "units",
            format!("case {}, output {}", system(case.is_si()), system(model.output_units().is_si)),
        );
        model.derived_numbers().into_iter().for_each(|text| line("", text));
        if !physics.has_potential {
            line("note", "gravity has a part along a periodic direction, so there is no potential energy; its columns stay empty".into());
        }

        let (step, limit) = (case.time.step, self.limits.wall);
        line(
            "time",
            format!(
                "{} steps of {} to t = {}",
                case.steps(),
                short(step),
                short(case.steps() as f64 * step)
            ),
        );

        line(
            "wall limit",
            match limit.is_finite() {
                true => format!(
                    "time.step below about {} for stability at the no-slip walls",
                    short(limit)
                ),
                false => {
                    "none: stability does not limit time.step without viscosity at a no-slip wall"
                        .into()
                }
            },
        );
        if self.limits.crossing.is_finite() {
            line("CFL", format!("about 1 at time.step = {}", short(self.limits.crossing)));
        }
        let method = match self.method {
            Method::Multigrid => "multigrid",
            _ => "direct (substructuring)",
        };
        let chosen = if case.solver.method == Method::Auto {
            "chosen automatically"
        } else {
            "set by solver.method"
        };
        line("solver", format!("{method}, {chosen}; {} kernels", simd::instruction_set()));
        line("memory", format!("about {:.0} MB over all ranks", self.memory(model) / 1e6));
        if step > limit {
            warn!(
                "time.step = {} is above the wall stability limit of {}: expect a blow-up; try time.step = {}",
                short(step),
                short(limit),
                crate::text::rounded(0.5 * limit, 2)
            );
        }
    }
}
