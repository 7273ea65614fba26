//! The start-up summary: sizes, memory, inflows and limits on the time step.

use log::warn;
use serde::{Deserialize, Serialize};

use super::say;
use crate::element::{dimension, smallest_height};
use crate::error::Result;
use crate::input::{Geometry, Inlet, Integration, Problem, Quantity};
use crate::mesh::Interval;
use crate::output::snapshot_bytes;
use crate::simd;
use crate::solver::Method;
use crate::staggered::wall_step_limit;
use crate::text::{rounded, short};

/// What MPI, PETSc and HDF5 take on each rank before any work, in bytes.
const BASE_MEMORY: f64 = 60e6;
/// Without velocity jumps, a uniform flow in three dimensions is unstable once U h/(N ν) passes 30
/// to 100.
const COARSE: f64 = 30.0;
/// How far along the negative real axis the classical Runge–Kutta method is stable.
const REAL_REACH: f64 = 2.785;

/// Time steps that matter, in the units of the case; infinite where they do not apply.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Limits {
    /// The largest that viscosity lets be stable: at the no-slip walls for the staggered scheme,
    /// and everywhere for Runge–Kutta.
    pub viscous: f64,
    /// The one whose CFL number is 1, at the initial or the buoyancy speed in the thinnest cell.
    pub crossing: f64,
}

/// The sizes and choices that follow from the input.
pub(super) struct Summary {
    ranks: usize,
    /// d_W, d_U and d_Q: the dimensions of CG_N, RT_N and DG_{N−1}, boundaries included.
    dimensions: [usize; 3],
    /// U h/(N ν) on a typical cell.
    cell_reynolds: f64,
    inlets: Vec<Inlet>,
    wall_laws: Vec<String>,
    pub method: Method,
    pub limits: Limits,
}

fn line(label: &str, text: String) {
    say(format!("  {label:<11}{text}"));
}

/// The smallest height of any cell, each squeezed as it is where its column is shallowest.
fn least_height(Geometry { mesh, relief, .. }: &Geometry) -> f64 {
    let shoals = relief.as_ref().map(|relief| (relief, relief.shoals()));
    let heights = (0..mesh.cells.len()).map(|cell| mesh.corners(cell)).map(|corners| {
        let ratios = shoals.iter().flat_map(|(relief, shoals)| {
            corners.map(|[x, _]| shoals[relief.nearest_line(x)].ratio)
        });
        let ratio = ratios.fold(1.0, f64::min);
        smallest_height(&corners.map(|[x, y]| [x, ratio * y]))
    });
    Interval::of(heights).low
}

impl Summary {
    /// `speed` is the largest of the initial velocity.
    pub fn new(
        problem: &Problem,
        geometry: &Geometry,
        ranks: usize,
        speed: f64,
        inlets: Vec<Inlet>,
    ) -> Result<Self> {
        let spanwise = problem.physics.spanwise;
        let (mesh, physics, n) = (&geometry.mesh, &problem.physics, problem.case.mesh.degree.0);
        let (cells, edges) = (mesh.cells.len(), mesh.edge_count());
        let scalars = mesh.vertex_count() + (n - 1) * edges + (dimension(n) - 3 * n) * cells;
        problem.case.span.iter().try_for_each(|span| span.check_size(scalars, ranks))?;
        let heights = (0..cells).map(|cell| smallest_height(&mesh.corners(cell)));
        let (thinnest, typical) = (least_height(geometry), heights.sum::<f64>() / cells as f64);
        let is_buoyant = physics.species.iter().any(|species| species.weight != 0.0);
        let speed = inlets.iter().map(|inlet| inlet.speed).fold(
            speed.max(f64::from(is_buoyant)).max(physics.mean_velocity.unwrap_or_default().abs()),
            f64::max,
        );
        let viscous = match problem.case.integration() {
            Integration::Staggered => {
                wall_step_limit(physics.viscosity, n, mesh.thinnest_on_no_slip(&geometry.walls))
            }
            Integration::RungeKutta => {
                let in_plane = 0.65 * (n as f64 + 1.0).powi(4) / thinnest.powi(2);
                let laplacian = in_plane + spanwise.stiffness();
                REAL_REACH / (physics.largest_diffusivity() * laplacian)
            }
        };
        let time_unit = problem.duration();
        Ok(Self {
            ranks,
            dimensions: [scalars, n * edges + n * (n - 1) * cells, dimension(n - 1) * cells],
            cell_reynolds: speed * typical / (n as f64 * physics.viscosity),
            method: problem.case.solver.method.resolve(scalars, ranks),
            limits: Limits {
                viscous: time_unit * viscous,
                crossing: time_unit * thinnest / (n as f64 * speed),
            },
            inlets,
            wall_laws: problem.describe_wall_laws(mesh)?,
        })
    }

    /// Peak memory over all ranks, in bytes, from a fit to measured runs.
    fn memory(&self, problem: &Problem) -> f64 {
        let (unknowns, degree) = (self.dimensions[0] as f64, problem.case.mesh.degree.0);
        let (species, spanwise) = (problem.physics.species.len() as f64, problem.physics.spanwise);
        let each = 650.0 + 30.0 * dimension(degree) as f64;
        let per_unknown = match problem.case.integration() {
            Integration::Staggered => (4.0 + species) * each,
            Integration::RungeKutta if spanwise.is_flat() => 4.0 * each + 150.0 * species,
            Integration::RungeKutta => {
                let factor = if problem.case.tolerance() >= 5e-6 { 0.6 } else { 1.0 };
                let factors = factor * spanwise.modes() as f64 * 50.0 * unknowns.log2();
                let relief =
                    f64::from(problem.physics.relief.is_some()) * factor * (560.0 + 30.0 * species);
                6.0 * each + factors + spanwise.columns() as f64 * (420.0 + 90.0 * species + relief)
            }
        };
        let cells = self.dimensions[2] / dimension(degree - 1);
        let means = crate::output::memory_of_means(problem) * cells;
        BASE_MEMORY * self.ranks as f64 + unknowns * per_unknown + means as f64
    }

    pub fn print(&self, problem: &Problem, geometry: &Geometry) {
        let (mesh, spanwise) = (&geometry.mesh, problem.physics.spanwise);
        let (case, [d_w, d_u, d_q]) = (&problem.case, self.dimensions);
        let (cells, walls, degree) = (mesh.cells.len(), geometry.walls.len(), case.mesh.degree.0);
        let kind = if problem.case.is_open() { "boundary" } else { "wall" };
        line("mesh", format!("{cells} cells, {walls} {kind} edges, degree N = {degree}"));
        line("unknowns", format!("d_W = {d_w}, d_U = {d_u}, d_Q = {d_q}"));
        if let Some(span) = &problem.case.span {
            let (planes, width) = (spanwise.planes, short(span.width));
            let sides = match spanwise.has_walls() {
                true => format!(" between {} walls", span.sides.name()),
                false => String::new(),
            };
            line(
                "span",
                format!(
                    "{planes} planes over a width of {width}{sides}, so {} CG unknowns in all",
                    d_w * planes
                ),
            );
        }
        let (classes, dissolved) = (case.particles.len(), case.dissolved.len());
        line("species", format!("particle classes: {classes}, dissolved fields: {dissolved}"));
        let system = |is_si| if is_si { "SI" } else { "dimensionless" };
        line(
            "units",
            format!(
                "case {}, output {}",
                system(case.is_si()),
                system(problem.output_units().is_si)
            ),
        );
        problem.derived_numbers().into_iter().for_each(|text| line("", text));
        if !problem.physics.has_potential {
            line("note", "gravity has a part along a periodic direction, so there is no potential energy; its columns stay empty".into());
        }
        problem.describe_bed().into_iter().for_each(|text| line("bed", text));
        self.wall_laws.iter().for_each(|text| line("wall law", text.clone()));
        self.print_inlets(problem);
        self.print_stepping(problem);

        let method = match self.method {
            Method::Multigrid => "multigrid",
            _ => "direct (substructuring)",
        };
        let chosen = match case.solver.method {
            Method::Auto => "chosen automatically",
            _ => "set by solver.method",
        };
        line("solver", format!("{method}, {chosen}; {} kernels", simd::instruction_set()));
        line("memory", format!("about {:.0} MB over all ranks", self.memory(problem) / 1e6));
        let each = snapshot_bytes(problem, cells) as f64 / 1e6;
        let count = 1.0
            + (case.time.end / case.output.fields_every - 1e-6)
                .ceil()
                .max(f64::from(case.time.end > 0.0));
        line(
            "snapshots",
            format!("about {} MB each, {} MB in all", rounded(each, 2), rounded(each * count, 2)),
        );
        if !spanwise.is_flat() && problem.case.subgrid.is_none() && self.cell_reynolds > COARSE {
            warn!(
                "U h/(N ν) is about {} on a typical cell. Above {COARSE}, a flow in three dimensions can be unstable on the scale of the cells; add a [subgrid] table, or refine the mesh",
                rounded(self.cell_reynolds, 2)
            );
        }
    }

    fn print_inlets(&self, problem: &Problem) {
        let (scales, viscosity) = (&problem.scales, problem.physics.viscosity);
        let measure = |value: f64, quantity| {
            let unit = if scales.is_si { scales.label(quantity) } else { "" };
            format!("{} {unit}", short(value * scales.factor(quantity))).trim_end().to_string()
        };
        for (table, inlet) in problem.case.inflow.iter().zip(&self.inlets) {
            let (name, speed) = (&table.boundary.0, inlet.discharge / inlet.depth);
            let mut text = match inlet.has_discharge() {
                true => {
                    format!("{name}: discharge {}", measure(inlet.discharge, Quantity::Circulation))
                }
                false => format!(
                    "{name}: discharge 0, speeds up to {}",
                    measure(inlet.speed, Quantity::Velocity)
                ),
            };
            if inlet.time > 0.0 {
                text += &format!(" at most (t = {})", measure(inlet.time, Quantity::Time));
            }
            if inlet.depth > 0.0 && inlet.has_discharge() && inlet.discharge > 0.0 {
                let (depth, reynolds) =
                    (rounded(inlet.depth * scales.length, 3), short(inlet.discharge / viscosity));
                text += &format!(" through a depth of {depth}, Reynolds number {reynolds}");
                text += &match inlet.buoyancy.abs() {
                    ..1e-12 => ", no density difference".into(),
                    size => format!(
                        ", densimetric Froude number {}",
                        rounded(speed / (size * inlet.depth).sqrt(), 3)
                    ),
                };
            }
            if let Some(span) = problem
                .case
                .span
                .as_ref()
                .filter(|_| problem.physics.relief.is_some() && inlet.has_discharge())
            {
                let whole =
                    short(inlet.discharge * scales.factor(Quantity::Circulation) * span.width);
                text += &format!(
                    "; these are means over the span, which takes {whole}{} in all",
                    if scales.is_si { " m^3/s" } else { "" }
                );
            }
            line("inflow", text);
        }
    }

    fn print_stepping(&self, problem: &Problem) {
        let (case, Limits { viscous, crossing }) = (&problem.case, self.limits);
        let (step, is_staggered) =
            (case.time.step, problem.case.integration() == Integration::Staggered);
        if !is_staggered {
            let subgrid = if problem.case.subgrid.is_some() { "with" } else { "without" };
            line("method", format!("runge-kutta, {subgrid} the subgrid model"));
        }
        if problem.case.is_adaptive() {
            let bound = if step.is_finite() {
                format!(" of at most {}", short(step))
            } else {
                String::new()
            };
            line("time", format!("adaptive steps{bound} to t = {}", short(case.time.end)));
        } else {
            let end = short(case.steps() as f64 * step);
            line("time", format!("{} steps of {} to t = {end}", case.steps(), short(step)));
        }
        let (label, cause) = match is_staggered {
            true => ("wall limit", "at the no-slip walls"),
            false => ("step limit", "of viscosity and diffusion"),
        };
        if viscous.is_finite() {
            line(label, format!("time.step below about {} for stability {cause}", short(viscous)));
        } else if is_staggered {
            line(
                label,
                "none: stability does not limit time.step without viscosity at a no-slip wall"
                    .into(),
            );
        }
        if crossing.is_finite() {
            line("CFL", format!("about 1 at time.step = {}", short(crossing)));
        }
        if step > viscous && !problem.case.is_adaptive() {
            warn!(
                "time.step = {} is above the {} stability limit of {}: expect a blow-up; try time.step = {}, or stepping.adaptive = true",
                short(step),
                if is_staggered { "wall" } else { "viscous" },
                short(viscous),
                rounded(0.5 * viscous, 2)
            );
        }
    }
}
