//! Gmsh files: versions 2.2 and 4.1, ASCII and binary.

mod cursor;
mod sections;

use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::Path;

use log::warn;

use super::{Group, Interval, MAX_CELLS, Triangles};
use crate::error::{Error, Result, refuse};
use crate::text;
use cursor::Cursor;

/// Reads a mesh file.
pub fn read(path: &Path) -> Result<Triangles> {
    if path.exists() && !path.is_file() {
        refuse!("{} is not a file", path.display());
    }
    let bytes = std::fs::read(path).map_err(Error::reading(path))?;
    parse(&text::to_utf8(bytes)).map_err(|error| error.within(path.display()))
}

/// Parses the content of a mesh file. Sections that do not describe the mesh are skipped.
pub fn parse(bytes: &[u8]) -> Result<Triangles> {
    let (cursor, mut mesh) = (&mut Cursor::new(bytes), Builder::default());
    let (mut is_version_4, mut curves) = (None, sections::Curves::new());
    let mut has_elements = false;
    while let [b'$', name @ ..] = cursor.word() {
        let name = String::from_utf8_lossy(name);
        cursor.rest_of_line();
        match (name.as_ref(), is_version_4) {
            ("MeshFormat", None) => is_version_4 = Some(sections::format(cursor)?),
            ("PhysicalNames", Some(_)) => sections::physical_names(cursor, &mut mesh)?,
            ("Entities", Some(true)) => curves = sections::entities(cursor)?,
            ("Nodes", Some(true)) => sections::nodes_4(cursor, &mut mesh)?,
            ("Nodes", Some(false)) => sections::nodes_2(cursor, &mut mesh)?,
            ("Elements", Some(true)) => sections::elements_4(cursor, &mut mesh, &curves)?,
            ("Elements", Some(false)) => sections::elements_2(cursor, &mut mesh)?,
            ("PartitionedEntities", _) => refuse!("the mesh is partitioned; save it whole"),
            _ => {
                cursor.skip_section(&name)?;
                continue;
            }
        }
        cursor.end_section(&name)?;
        has_elements |= name == "Elements";
    }
    if is_version_4.is_none() {
        refuse!("this is not a Gmsh mesh: it does not start with $MeshFormat");
    } else if !has_elements {
        return Err(cursor.error("expected $Elements; the file may be cut off"));
    }
    mesh.finish()
}

/// Collects nodes and elements, whatever the version.
#[derive(Default)]
struct Builder {
    triangles: Triangles,
    z: Vec<f64>,
    node_of_tag: HashMap<u64, u32>,
    groups: BTreeMap<u64, Group>,
    curved: bool,
}

impl Builder {
    fn group(&mut self, number: u64) -> &mut Group {
        self.groups
            .entry(number)
            .or_insert_with(|| Group { number: Some(number), ..Group::default() })
    }

    /// Reads the coordinates of a node.
    fn node(&mut self, cursor: &mut Cursor, tag: u64) -> Result<()> {
        let [x, y, z] = [cursor.real()?, cursor.real()?, cursor.real()?];
        if !(x + y + z).is_finite() {
            return Err(cursor.error(format!("node {tag} has a coordinate that is not finite")));
        } else if self.z.len() >= 3 * MAX_CELLS {
            return Err(cursor.error(format!("the limit is {} nodes", 3 * MAX_CELLS)));
        } else if self.node_of_tag.insert(tag, self.z.len() as u32).is_some() {
            return Err(cursor.error(format!("node {tag} is defined twice")));
        }
        self.triangles.nodes.push([x, y]);
        self.z.push(z);
        Ok(())
    }

    /// Reads the nodes of an element, each with `read_tag`, and keeps its corners.
    fn element(
        &mut self,
        cursor: &mut Cursor,
        kind: i64,
        groups: &[u64],
        read_tag: impl Fn(&mut Cursor) -> Result<u64>,
    ) -> Result<()> {
        let (corners, nodes) = shape(kind).map_err(|fault| cursor.error(fault))?;
        let mut own = [0; 3];
        for index in 0..nodes {
            let tag = read_tag(cursor)?;
            let Some(&node) = self.node_of_tag.get(&tag) else {
                return Err(
                    cursor.error(format!("an element has node {tag}, which is not defined"))
                );
            };
            if let Some(corner) = own[..corners].get_mut(index) {
                *corner = node;
            }
        }
        self.curved |= nodes > corners;
        match corners {
            2 => {
                (groups.iter()).for_each(|&number| self.group(number).lines.push([own[0], own[1]]))
            }
            3 if self.triangles.cells.len() < MAX_CELLS => self.triangles.cells.push(own),
            3 => return Err(cursor.error(format!("the limit is {MAX_CELLS} cells"))),
            _ => {}
        }
        Ok(())
    }

    fn finish(mut self) -> Result<Triangles> {
        let Triangles { nodes, cells, .. } = &mut self.triangles;
        let used = cells.iter().flatten().map(|&node| node as usize);
        let [x, y] = Interval::around(used.clone().map(|node| nodes[node]));
        let z = Interval::of(used.map(|node| self.z[node]));
        if !cells.is_empty() && z.length() > 1e-9 * x.length().max(y.length()) {
            let [low, high] = [z.low, z.high].map(text::short);
            refuse!(
                "the mesh is 3D: z runs from {low} to {high}; draw it in a plane of constant z"
            );
        }
        // Version 2 repeats a cell for each physical surface that it is in.
        let mut seen = HashSet::new();
        cells.retain(|&(mut cell)| {
            cell.sort_unstable();
            seen.insert(cell)
        });
        if self.curved {
            warn!("the mesh has elements of higher order; only their corners are used");
        }
        self.triangles.groups = self.groups.into_values().collect();
        Ok(self.triangles)
    }
}

/// The corners and the nodes of a Gmsh element type.
fn shape(kind: i64) -> std::result::Result<(usize, usize), String> {
    Ok(match kind {
        15 => (1, 1),
        1 => (2, 2),
        8 => (2, 3),
        26..=28 => (2, kind as usize - 22),
        2 => (3, 3),
        9 => (3, 6),
        20..=25 => (3, [9, 10, 12, 15, 15, 21][kind as usize - 20]),
        3 | 10 | 16 | 36..=41 => {
            return Err("the mesh has quadrilaterals; mesh in 2D without `Recombine`".into());
        }
        4..=7 | 11..=14 | 17..=19 | 29..=33 => {
            return Err("the mesh is 3D; mesh a plane surface with triangles (`gmsh -2`)".into());
        }
        _ => return Err(format!("element type {kind} is not supported; use triangles")),
    })
}
