//! `velocity = "wall-law"`: its keys, its edges, and whether their cells suit it.

use log::warn;

use super::file::{Boundary, CaseFile, WallVelocity};
use super::problem::Problem;
use super::range::{Range, check};
use crate::element::quadrature::lobatto;
use crate::element::{between, determinant};
use crate::error::{Result, refuse};
use crate::mesh::{FirstRow, Interval, Mesh, Wall};
use crate::physics::wall_law::{LOGARITHMIC, LawEdge, LawEdges, REFERENCE};
use crate::text::rounded;

/// The logarithmic law holds from a few k_s above a rough wall.
const ROUGHEST: f64 = 1.0 / 3.0;
/// No reference height is above this share of the mean depth.
const HIGHEST: f64 = 0.25;
/// A channel's U/u_*, roughly.
const CONVEYANCE: f64 = 20.0;

/// The length over the height of a first row's cells, beyond which eddies are too flat to carry the
/// stress, and beyond which the stress of a resolved layer ripples by a fifth.
const FLATTEST_3D: f64 = 8.0;
const FLATTEST_RESOLVED: f64 = 20.0;

/// The area of a mesh over its extent along x.
fn mean_depth(mesh: &Mesh) -> f64 {
    let areas = (0..mesh.cells.len()).map(|cell| 0.5 * determinant(&mesh.corners(cell)).abs());
    areas.sum::<f64>() / mesh.bounds[0].length()
}

impl Boundary {
    fn law(&self) -> Option<(Option<String>, Option<f64>)> {
        (self.velocity == WallVelocity::WallLaw)
            .then(|| (self.roughness.clone().map(String::from), self.reference_height))
    }
}

impl CaseFile {
    pub(super) fn validate_wall_laws(&self) -> Result<()> {
        for (name, wall) in &self.boundary {
            check(
                &format!("boundary.{name}.reference_height"),
                wall.reference_height,
                Range::Positive,
            )?;
            let keys = [
                ("roughness", wall.roughness.is_some()),
                ("reference_height", wall.reference_height.is_some()),
            ];
            if let Some((key, _)) = keys.into_iter().find(|key| key.1 && wall.law().is_none()) {
                refuse!(
                    "boundary.{name}.{key}: needs velocity = \"wall-law\"; set that, or remove this key"
                );
            }
        }
        Ok(())
    }

    /// The first entry of `[boundary]` that has the law of this one.
    pub(super) fn law_of(&self, wall: &Boundary) -> Option<usize> {
        wall.law().and_then(|_| self.boundary.values().position(|other| other.law() == wall.law()))
    }

    /// The `walls` that have a law, each with its entry. The mesh is in units of `length`.
    pub(super) fn law_edges(&self, mesh: &Mesh, length: f64, walls: &[(&Wall, usize)]) -> LawEdges {
        let shares: Vec<f64> =
            lobatto(self.mesh.degree.0 + 2).into_iter().map(|point| point.0).collect();
        let rows = mesh.first_rows(
            &Vec::from_iter(walls.iter().map(|wall| wall.0)),
            &shares,
            self.periodic(),
        );
        let given: Vec<Option<f64>> =
            self.boundary.values().map(|wall| wall.reference_height).collect();
        let depth = mean_depth(mesh);
        let edges = walls.iter().zip(rows).map(|(&(wall, entry), row)| {
            let reference_height = given[entry].map_or(REFERENCE * depth, |height| height / length);
            ((wall.cell, wall.edge), LawEdge { entry, reference_height, row })
        });
        edges.collect()
    }
}

impl Problem {
    /// A line of the summary for each law. Warns of a roughness that is too large for the first row.
    pub fn describe_wall_laws(&self, mesh: &Mesh) -> Result<Vec<String>> {
        let (formulas, depth, mut lines) =
            (self.conditions().roughness, mean_depth(mesh), Vec::new());
        let unit = if self.case.is_si() { " m" } else { "" };
        let length = |value: f64| rounded(value * self.scales.length, 3);
        let range = |Interval { low, high }: Interval| match [low, high].map(length) {
            [low, high] if low == high => low + unit,
            [low, high] => format!("{low} to {high}{unit}"),
        };
        for (entry, ((name, wall), formula)) in self.case.boundary.iter().zip(formulas).enumerate()
        {
            let edges: Vec<&LawEdge> =
                self.physics.law_edges.values().filter(|edge| edge.entry == entry).collect();
            let Some(first) = edges.first() else { continue };
            let mut sizes = Vec::new();
            for (formula, row) in formula
                .iter()
                .flat_map(|formula| edges.iter().map(move |edge| (formula, &edge.row)))
            {
                for (z, _) in self.physics.spanwise.sampling(formula.uses_z).iter() {
                    for along in [0.0, 0.5, 1.0] {
                        sizes.push([
                            (formula.at)(between(row.ends[0], row.ends[1], along), z, 0.0)?,
                            row.height,
                        ]);
                    }
                }
            }
            let alike = self.case.boundary.iter().filter(|other| other.1.law() == wall.law());
            let mut line = format!(
                "{}: the first row is {} high; ",
                alike.map(|other| other.0.as_str()).collect::<Vec<_>>().join(", "),
                range(Interval::of(edges.iter().map(|edge| edge.row.height)))
            );
            let roughness = Interval::of(sizes.iter().map(|size| size[0]));
            line += &if roughness.high > 0.0 {
                format!("k_s = {}", range(roughness))
            } else {
                "smooth".into()
            };
            if !self.physics.species.is_empty() {
                line += &format!("; reference height {}{unit}", length(first.reference_height));
            }
            lines.push(line);
            if first.reference_height > HIGHEST * depth {
                warn!(
                    "boundary.{name}.reference_height: {}{unit} is far from the wall; it is a height, usually 5% of the flow's depth",
                    length(first.reference_height)
                );
            }
            let tallest = edges.iter().map(|edge| edge.row.height).fold(0.0, f64::max);
            let unresolved = self.viscous_height(depth)..first.reference_height;
            if self.physics.erosion.is_some() && unresolved.contains(&tallest) {
                let default = if wall.reference_height.is_none() { ", its default," } else { "" };
                warn!(
                    "boundary.{name}.reference_height: {}{unit}{default} is above the first row, so the load will follow the mesh; set it to 5% of the current's thickness, and keep that row higher",
                    length(first.reference_height)
                );
            }
            self.warn_of_shapes(name, &edges, mesh, depth);
            let worst = sizes.into_iter().max_by(|a, b| (a[0] / a[1]).total_cmp(&(b[0] / b[1])));
            if let Some([size, height]) = worst
                .filter(|[size, height]| *size > ROUGHEST * height)
                .map(|worst| worst.map(length))
            {
                warn!(
                    "boundary.{name}.roughness: {size}{unit} is too large for a first row {height}{unit} high, as the law holds only from about 3 k_s up; make that row higher, or check the unit"
                );
            } else if roughness.high <= 0.0 && self.physics.viscosity == 0.0 {
                warn!(
                    "boundary.{name}: a smooth wall holds nothing back in a fluid without viscosity; give it a roughness"
                );
            }
        }
        Ok(lines)
    }

    /// About where the logarithmic layer will begin, by the speed of what drives the flow.
    fn viscous_height(&self, mean_depth: f64) -> f64 {
        let depth = mean_depth * self.scales.length;
        let forced =
            self.case.uniform_force().map(|force| CONVEYANCE * (force.abs() * depth).sqrt());
        let driven = self.case.fluid.mean_velocity.or(forced).filter(|&speed| speed != 0.0);
        let speed = driven.map_or(1.0, |speed| speed.abs() / self.scales.velocity);
        LOGARITHMIC * self.physics.viscosity / speed
    }

    /// Warns of a first row whose cells do not suit the law. The middle one stands for all.
    fn warn_of_shapes(&self, name: &str, edges: &[&LawEdge], mesh: &Mesh, mean_depth: f64) {
        let mut rows = Vec::from_iter(edges.iter().map(|edge| &edge.row));
        let flatness = |row: &FirstRow| row.length() / row.height;
        rows.sort_by(|a, b| flatness(a).total_cmp(&flatness(b)));
        let row = rows[rows.len() / 2];
        let finding = format!(
            "boundary.{name}: the first row's cells are {} times as long as high",
            rounded(flatness(row), 2)
        );
        let [x, y] = row.tangent().map(f64::abs);
        let across = y * mesh.bounds[0].length() + x * mesh.bounds[1].length();
        if row.height > 0.75 * across {
            warn!(
                "boundary.{name}: the first row fills the domain, but the law holds only near the wall; add rows"
            );
        } else if row.height < self.viscous_height(mean_depth) {
            if flatness(row) > FLATTEST_RESOLVED {
                warn!(
                    "{finding}, so in this resolved layer the law's stress ripples along them; add columns, or take velocity = \"no-slip\""
                );
            }
        } else if !self.physics.spanwise.is_flat() && flatness(row) > FLATTEST_3D {
            warn!(
                "{finding}, so they hold no eddies of its size, and the stress will be too low; the law needs about 2"
            );
        }
    }
}
