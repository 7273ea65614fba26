//! The walls of a mesh and their boundary conditions.

use std::collections::{BTreeMap, BTreeSet};

use log::warn;
use serde::{Deserialize, Serialize};

use super::{Group, Mesh, key};
use crate::element::{EDGE_SIGNS, EDGES, Point, cross, determinant, displacement, distance};
use crate::error::{Result, refuse};
use crate::text;

/// What happens at a wall.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Condition {
    /// The fluid sticks; otherwise it slips freely.
    pub no_slip: bool,
    /// Particles settle through; otherwise they have no flux.
    pub deposit: bool,
}

/// A boundary edge that is not periodic.
#[derive(Clone, Debug)]
pub struct Wall {
    /// Its cell.
    pub cell: usize,
    /// Which edge of the cell it is.
    pub edge: usize,
    /// Its nodes, with the fluid on the left going from the first to the second.
    pub nodes: [u32; 2],
    /// Its boundary condition.
    pub condition: Condition,
    /// Its place along the bed, if it is part of it.
    pub bed_row: Option<usize>,
}

/// The open side that an edge is part of, and the law that it has.
type Kind = [Option<usize>; 2];

impl Mesh {
    /// The walls, with the `conditions` that name their groups, or else the one called `default`.
    ///
    /// The bed is every wall that takes a deposit, and every no-slip wall that `gravity` points to.
    pub fn walls(
        &self,
        conditions: &BTreeMap<&str, Condition>,
        gravity: Point,
    ) -> Result<Vec<Wall>> {
        let conditions = conditions.iter().map(|(&name, &condition)| (name, (condition, None)));
        Ok(self.boundary(&conditions.collect(), &[], gravity)?.0)
    }

    /// [`Self::walls`] beside `open` sides, each a key of the case and the name of a group. Their
    /// edges count as no-slip walls that are not part of the bed. A condition may come with the
    /// number of a law, which takes the place of no-slip. Also returns the side and the law of each.
    pub(crate) fn boundary(
        &self,
        conditions: &BTreeMap<&str, (Condition, Option<usize>)>,
        open: &[(&str, &str)],
        gravity: Point,
    ) -> Result<(Vec<Wall>, Vec<Kind>)> {
        let mut walls = BTreeMap::new();
        for &((cell, edge), _) in self.edges.iter().filter(|sides| sides.1.is_none()) {
            let (cell, edge) = (cell as usize, edge as usize);
            let mut nodes = EDGES[edge].map(|end| self.cells[cell][end]);
            if EDGE_SIGNS[edge] * determinant(&self.corners(cell)) < 0.0 {
                nodes.reverse();
            }
            let wall = Wall { cell, edge, nodes, condition: Condition::default(), bed_row: None };
            walls.insert(key(nodes), wall);
        }

        let mut named: BTreeMap<[u32; 2], &str> = BTreeMap::new();
        for &name in conditions.keys().filter(|&&name| name != "default") {
            for line in
                self.lines_of(&format!("boundary.{name}"), name, |line| walls.contains_key(line))?
            {
                if let Some(other) = named.insert(line, name)
                    && conditions[other] != conditions[name]
                {
                    refuse!(
                        "boundary.{other} and boundary.{name} conflict on {}; \
                         give both the same condition, or drop one",
                        self.describe(line)
                    );
                }
            }
        }
        let mut sides = BTreeMap::new();
        for (side, &(key, name)) in open.iter().enumerate() {
            let lines =
                self.lines_of(&format!("{key}.boundary"), name, |line| walls.contains_key(line))?;
            if lines.is_empty() {
                refuse!("{key}.boundary: `{name}` is periodic, so it cannot be open");
            }
            for line in lines {
                let other = sides.insert(line, side).filter(|&other| other != side);
                let wall = named.get(&line).map(|name| format!("the wall boundary.{name}"));
                if let Some(other) = other.map(|other| open[other].0.into()).or(wall) {
                    refuse!(
                        "{key}.boundary: {} is both open here and part of {other}; drop one",
                        self.describe(line)
                    );
                }
            }
        }
        let mut kinds = Vec::new();
        for (line, wall) in &mut walls {
            if sides.contains_key(line) {
                wall.condition.no_slip = true;
                kinds.push([Some(sides[line]), None]);
                continue;
            }
            let Some(&(condition, law)) = conditions.get(named.get(line).unwrap_or(&"default"))
            else {
                let is_in = |group: &&Group| group.lines.iter().any(|&other| key(other) == *line);
                let group = self.groups.iter().find(is_in);
                refuse!(
                    "boundary: {} ({}) has no condition; name its group, or add a `default` entry",
                    self.describe(*line),
                    group.map_or("in no group".into(), |group| format!("in {group}"))
                );
            };
            wall.condition = condition;
            kinds.push([None, law]);
        }
        let mut walls: Vec<Wall> = walls.into_values().collect();
        self.number_bed(&mut walls, |wall| kinds[wall][0].is_none(), gravity);
        walls
            .iter_mut()
            .zip(&kinds)
            .for_each(|(wall, [_, law])| wall.condition.no_slip &= law.is_none());
        Ok((walls, kinds))
    }

    /// The height of the thinnest cell on a no-slip wall; infinite if there is none.
    pub fn thinnest_on_no_slip(&self, walls: &[Wall]) -> f64 {
        let heights = walls.iter().filter(|wall| wall.condition.no_slip).map(|wall| {
            let [a, b] = self.ends(wall.nodes);
            determinant(&self.corners(wall.cell)).abs() / distance(a, b)
        });
        super::Interval::of(heights).low
    }

    fn ends(&self, line: [u32; 2]) -> [Point; 2] {
        line.map(|node| self.nodes[node as usize])
    }

    fn describe(&self, line: [u32; 2]) -> String {
        let [a, b] = self.ends(line).map(text::point);
        format!("the edge from {a} to {b}")
    }

    /// The walls in the groups with this name, or else this number. `entry` is for messages.
    fn lines_of(
        &self,
        entry: &str,
        name: &str,
        is_wall: impl Fn(&[u32; 2]) -> bool,
    ) -> Result<Vec<[u32; 2]>> {
        let is_named = |group: &Group| group.name.as_deref() == Some(name);
        let by_name = self.groups.iter().any(is_named);
        let matches = |group: &&Group| match by_name {
            true => is_named(group),
            false => group.number.is_some() && group.number == name.parse().ok(),
        };
        if !self.groups.iter().any(|group| matches(&group)) {
            let known: Vec<String> = self.groups.iter().map(Group::to_string).collect();
            let names = self.groups.iter().filter_map(|group| group.name.as_deref());
            refuse!(
                "{entry}: the mesh has no such boundary; it has {}{}",
                match known.is_empty() {
                    true => "no groups, so use `default`".into(),
                    false => known.join(", "),
                },
                text::suggest(name, names.chain(["default"]))
            );
        }
        let lines = self.groups.iter().filter(matches).flat_map(|group| &group.lines);
        let (walls, others): (Vec<_>, Vec<_>) = lines.map(|&line| key(line)).partition(is_wall);
        let periodic = others.iter().any(|&line| self.seams.contains(line));
        if walls.is_empty() && !periodic {
            refuse!("{entry}: none of its edges is on the boundary; remove the entry");
        } else if !others.is_empty() {
            let count = others.len();
            warn!("{entry} is ignored on {count} edges that are periodic or interior");
        }
        Ok(walls)
    }

    /// Numbers the bed's edges along each of its stretches, from left to right on a floor.
    fn number_bed(&self, walls: &mut [Wall], is_closed: impl Fn(usize) -> bool, gravity: Point) {
        let is_bed = |wall: &Wall| {
            let [a, b] = self.ends(wall.nodes);
            let is_floor = cross(gravity, displacement(a, b)) > 1e-9 * distance(a, b);
            wall.condition.deposit || wall.condition.no_slip && is_floor
        };
        let mut bed: Vec<usize> =
            (0..walls.len()).filter(|&i| is_closed(i) && is_bed(&walls[i])).collect();
        let leaving: BTreeMap<u32, usize> = bed.iter().map(|&i| (walls[i].nodes[0], i)).collect();
        let reached: BTreeSet<u32> = bed.iter().map(|&i| walls[i].nodes[1]).collect();
        // Open stretches start at their ends, and closed ones anywhere.
        let rank = |i: usize| {
            let start = walls[i].nodes[0];
            (reached.contains(&start), cross(gravity, self.nodes[start as usize]))
        };
        bed.sort_by(|&a, &b| (rank(a).0.cmp(&rank(b).0)).then(rank(a).1.total_cmp(&rank(b).1)));
        let mut rows = 0..;
        for start in bed {
            let mut next = Some(start);
            while let Some(wall) = next.filter(|&wall| walls[wall].bed_row.is_none()) {
                walls[wall].bed_row = rows.next();
                next = leaving.get(&walls[wall].nodes[1]).copied();
            }
        }
    }
}
