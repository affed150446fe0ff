//! The interfaces and boundaries of a `MultiPatch`.

use super::xml::{XmlFile, attribute, children};
use crate::base::error::Result;
use crate::geometry::SideId;
use crate::geometry::read::imported::{DeclaredInterface, Imported, NamedBoundary};
use roxmltree::Node;
use std::collections::{HashMap, HashSet};

/// A number and its offset in the file.
type Located = (i64, usize);

/// `positions` gives the position of the patch with each id.
pub fn read(
    file: &XmlFile<'_>,
    multipatch: Node<'_, '_>,
    positions: &HashMap<i64, usize>,
    imported: &mut Imported,
) -> Result<()> {
    let width = 4 + 2 * imported.patches[0].dimension();
    for node in children(multipatch, "interfaces") {
        for record in records(file, node, width)?.chunks(width) {
            let sides = [side(file, imported, positions, record)?, side(file, imported, positions, &record[2..])?];
            imported.interfaces.push(DeclaredInterface { sides, line: file.line(record[0].1) });
        }
    }
    // G+Smo reads ids in `boundary`, but writes positions from 0 there. The sides that it lists must be outer ones.
    let counted = (0..imported.patches.len()).map(|position| (position as i64, position)).collect();
    let joined: HashSet<SideId> = imported.interfaces.iter().flat_map(|interface| interface.sides).collect();
    let is_outer = |all: &[NamedBoundary]| all.iter().flat_map(|own| &own.sides).all(|id| !joined.contains(id));
    let by_id = boundaries(file, multipatch, imported, positions);
    let by_position = boundaries(file, multipatch, imported, &counted).ok().filter(|all| is_outer(all));
    imported.boundaries = match (by_id, by_position) {
        (Ok(by_id), Some(by_position)) if is_outer(&by_id) => {
            if by_id.iter().zip(&by_position).any(|(a, b)| a.sides != b.sides) {
                imported.warnings.push(format!(
                    "{}: the patches in `boundary` may be ids or positions from 0, and are taken as ids; \
                     see in `check` whether each boundary has the right sides",
                    file.place(multipatch.range().start)
                ));
            }
            by_id
        }
        (_, Some(by_position)) => by_position,
        (by_id, None) => by_id?,
    };
    Ok(())
}

fn boundaries(
    file: &XmlFile<'_>,
    multipatch: Node<'_, '_>,
    imported: &Imported,
    positions: &HashMap<i64, usize>,
) -> Result<Vec<NamedBoundary>> {
    let mut all = Vec::new();
    for node in children(multipatch, "boundary") {
        let numbers = records(file, node, 2)?;
        let sides = numbers.chunks(2).map(|record| side(file, imported, positions, record)).collect::<Result<_>>()?;
        all.push(NamedBoundary { number: all.len() + 1, name: attribute(node, "name").map(String::from), sides });
    }
    Ok(all)
}

fn records(file: &XmlFile<'_>, node: Node<'_, '_>, width: usize) -> Result<Vec<Located>> {
    let numbers = file.located::<i64>(node).collect::<Result<Vec<_>>>()?;
    match numbers.len() % width {
        0 => Ok(numbers),
        left => {
            let place = file.place(numbers[numbers.len() - 1].1);
            Err(place.error(format!("the last record has {left} of its {width} numbers")))
        }
    }
}

fn side(
    file: &XmlFile<'_>,
    imported: &Imported,
    positions: &HashMap<i64, usize>,
    record: &[Located],
) -> Result<SideId> {
    let ((id, offset), (number, _)) = (record[0], record[1]);
    let patch = positions.get(&id).ok_or_else(|| format!("no patch of this `MultiPatch` has the id {id}"));
    patch.and_then(|&patch| imported.side(patch, number)).map_err(|cause| file.place(offset).error(cause))
}
