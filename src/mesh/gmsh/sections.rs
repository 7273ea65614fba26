//! The sections of MSH 2.2 and 4.1 files that describe a mesh.

use std::collections::HashMap;

use super::Builder;
use super::cursor::{Cursor, Encoding};
use crate::error::Result;

/// The physical numbers of each curve of a 4.1 file.
pub(super) type Curves = HashMap<i64, Vec<u64>>;

/// Reads `$MeshFormat`, and returns whether the version is 4.1 rather than 2.
pub(super) fn format(cursor: &mut Cursor) -> Result<bool> {
    let version: f64 = cursor.text()?;
    if version != 4.1 && !(2.0..=2.2).contains(&version) {
        return Err(cursor.error(format!(
            "MSH version {version} is not supported; save as 4.1 or 2.2 (`-format msh41`)"
        )));
    }
    let binary = cursor.text::<u8>()? == 1;
    cursor.size_width = cursor.text()?;
    if binary {
        cursor.rest_of_line();
        cursor.encoding = Encoding::Binary { big_endian: false };
        match (cursor.integer()?, cursor.size_width) {
            (1, 4 | 8) => {}
            (0x0100_0000, 4 | 8) => cursor.encoding = Encoding::Binary { big_endian: true },
            _ => return Err(cursor.error("the binary header is damaged; export the mesh again")),
        }
    }
    Ok(version == 4.1)
}

pub(super) fn physical_names(cursor: &mut Cursor, mesh: &mut Builder) -> Result<()> {
    for _ in 0..cursor.count_line()? {
        let (dimension, number): (i64, i64) = (cursor.text()?, cursor.text()?);
        let name = String::from_utf8_lossy(cursor.rest_of_line());
        if dimension == 1 {
            mesh.group(number.unsigned_abs()).name = Some(name.trim().trim_matches('"').into());
        }
    }
    Ok(())
}

pub(super) fn entities(cursor: &mut Cursor) -> Result<Curves> {
    let list = |cursor: &mut Cursor| -> Result<Vec<u64>> {
        // A sign gives an orientation, which does not matter here.
        let entries = (0..cursor.count()?).map(|_| Ok(cursor.integer()?.unsigned_abs()));
        entries.collect()
    };
    let counts = [cursor.count()?, cursor.count()?, cursor.count()?, cursor.count()?];
    let mut curves = Curves::new();
    for (dimension, count) in counts.into_iter().enumerate() {
        for _ in 0..count {
            let tag = cursor.integer()?;
            for _ in 0..if dimension == 0 { 3 } else { 6 } {
                cursor.real()?;
            }
            let physical = list(cursor)?;
            if dimension > 0 {
                list(cursor)?;
            }
            if dimension == 1 {
                curves.insert(tag, physical);
            }
        }
    }
    Ok(curves)
}

pub(super) fn nodes_2(cursor: &mut Cursor, mesh: &mut Builder) -> Result<()> {
    for _ in 0..cursor.count_line()? {
        let tag = cursor.integer()? as u64;
        mesh.node(cursor, tag)?;
    }
    Ok(())
}

pub(super) fn elements_2(cursor: &mut Cursor, mesh: &mut Builder) -> Result<()> {
    let is_text = cursor.encoding == Encoding::Text;
    let mut left = cursor.count_line()?;
    while left > 0 {
        // Binary files give the type and the tag count once for a run of elements.
        let (kind, run, tags) = match is_text {
            true => cursor.integer().and_then(|_| Ok((cursor.integer()?, 1, cursor.integer()?)))?,
            false => (cursor.integer()?, cursor.integer()?, cursor.integer()?),
        };
        if run < 1 || run as usize > left {
            return Err(cursor.error("the elements do not add up to the count in the header"));
        }
        left -= run as usize;
        for _ in 0..run {
            if !is_text {
                cursor.integer()?;
            }
            let mut physical = None;
            for _ in 0..tags {
                physical.get_or_insert(cursor.integer()?.unsigned_abs());
            }
            let groups = physical.filter(|&number| number != 0);
            mesh.element(cursor, kind, groups.as_slice(), |c| Ok(c.integer()? as u64))?;
        }
    }
    Ok(())
}

/// Reads the blocks of a 4.1 section. `block` gets the three integers and the count of each.
fn blocks(
    cursor: &mut Cursor,
    mut block: impl FnMut(&mut Cursor, [i64; 3], usize) -> Result<()>,
) -> Result<()> {
    let (blocks, claimed, _, _) =
        (cursor.count()?, cursor.count()?, cursor.size()?, cursor.size()?);
    let mut found = 0;
    for _ in 0..blocks {
        let header = [cursor.integer()?, cursor.integer()?, cursor.integer()?];
        let count = cursor.count()?;
        block(cursor, header, count)?;
        found += count;
    }
    match found == claimed {
        true => Ok(()),
        false => Err(cursor
            .error(format!("the header claims {claimed} items, but the section holds {found}"))),
    }
}

pub(super) fn nodes_4(cursor: &mut Cursor, mesh: &mut Builder) -> Result<()> {
    blocks(cursor, |cursor, [dimension, _, parametric], count| {
        let tags: Result<Vec<u64>> = (0..count).map(|_| cursor.size()).collect();
        for tag in tags? {
            mesh.node(cursor, tag)?;
            for _ in 0..if parametric == 0 { 0 } else { dimension } {
                cursor.real()?;
            }
        }
        Ok(())
    })
}

pub(super) fn elements_4(cursor: &mut Cursor, mesh: &mut Builder, curves: &Curves) -> Result<()> {
    blocks(cursor, |cursor, [_, entity, kind], count| {
        let groups = curves.get(&entity).map_or(&[][..], Vec::as_slice);
        for _ in 0..count {
            cursor.size()?;
            mesh.element(cursor, kind, groups, |cursor| cursor.size())?;
        }
        Ok(())
    })
}
