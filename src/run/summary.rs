//! The start-up summary: sizes, memory and limits on the time step.

use log::warn;

use super::say;
use crate::case::{Geometry, Model, Quantity};
use crate::element::{EDGES, determinant, dimension, distance};
use crate::mesh::Span;
use crate::scheme::wall_step_limit;
use crate::simd;
use crate::solver::Method;
use crate::text::short;

/// What MPI, PETSc and HDF5 take on each rank before any work, in bytes.
const BASE_MEMORY: f64 = 60e6;

/// The sizes and choices that follow from the input.
pub(super) struct Summary {
    ranks: usize,
    /// d_W, d_U and d_Q: the dimensions of CG_N, RT_N and DG_{N−1}, boundaries included.
    dimensions: [usize; 3],
    pub method: Method,
    /// Dimensionless; infinite without viscosity or no-slip walls.
    pub wall_limit: f64,
}

impl Summary {
    pub fn new(model: &Model, geometry: &Geometry, ranks: usize) -> Self {
        let (mesh, n) = (&geometry.mesh, model.case.mesh.degree.0);
        let (cells, edges) = (mesh.cells.len(), mesh.edge_count());
        let scalars = mesh.vertex_count() + (n - 1) * edges + (dimension(n) - 3 * n) * cells;
        let thinnest = mesh.thinnest_on_no_slip(&geometry.walls);
        Self {
            ranks,
            dimensions: [scalars, n * edges + n * (n - 1) * cells, dimension(n - 1) * cells],
            method: model.case.solver.method.resolve(scalars, ranks),
            wall_limit: wall_step_limit(model.physics.viscosity, n, thinnest),
        }
    }

    /// Peak memory over all ranks, in bytes, from a fit to measured runs.
    fn memory(&self, model: &Model) -> f64 {
        let (unknowns, degree) = (self.dimensions[0] as f64, model.case.mesh.degree.0);
        let systems = (4 + model.physics.species.len()) as f64;
        let each = 520.0 + 22.0 * dimension(degree) as f64;
        BASE_MEMORY * self.ranks as f64 + unknowns * systems * each
    }

    /// `speed` is the largest of the initial velocity.
    pub fn print(&self, model: &Model, geometry: &Geometry, speed: f64) {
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

        let (step, time_unit) = (case.time.step, model.scales.factor(Quantity::Time));
        line(
            "time",
            format!(
                "{} steps of {} to t = {}",
                case.steps(),
                short(step),
                short(case.steps() as f64 * step)
            ),
        );
        let limit = self.wall_limit * time_unit;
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
        let heights = (0..mesh.cells.len()).map(|cell| {
            let corners = mesh.corners(cell);
            determinant(&corners).abs()
                / Span::of(EDGES.map(|[a, b]| distance(corners[a], corners[b]))).high
        });
        let speed = if physics.species.iter().any(|species| species.weight != 0.0) {
            speed.max(1.0)
        } else {
            speed
        };
        if speed > 0.0 {
            let crossing = short(Span::of(heights).low / (degree as f64 * speed) * time_unit);
            let speed = short(speed * model.scales.velocity);
            line(
                "CFL",
                format!("1 at time.step = {crossing}, for a speed of {speed} in the thinnest cell"),
            );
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
