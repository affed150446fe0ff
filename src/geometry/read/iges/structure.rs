//! Tells which entities of an IGES file stand by themselves, and where the instances of its parts are.

use super::entities::{IgesEntity, IgesFile, SUBFIGURE};
use super::faces::{BOUNDED_SURFACE, TRIMMED_SURFACE};
use super::rims::CURVE_ON_SURFACE;
use super::solids::{FACE, SHELL, SOLID};
use crate::base::error::Result;
use crate::base::limits;
use crate::geometry::Affine;
use std::collections::{BTreeMap, HashSet};

const INSTANCE: usize = 408;

/// A part is the top level of the file, or one of its subfigures.
pub struct Part<'f> {
    pub name: Option<String>,
    pub members: Vec<&'f IgesEntity>,
    pub instances: Vec<Affine>,
}

/// The entities that others use, so that they are no shapes by themselves.
fn used_by_others(file: &IgesFile<'_>) -> Result<HashSet<usize>> {
    let mut used = HashSet::new();
    for entity in &file.entities {
        if ![TRIMMED_SURFACE, BOUNDED_SURFACE, CURVE_ON_SURFACE, FACE, SHELL, SOLID].contains(&entity.kind) {
            continue;
        }
        let mut record = file.record(entity)?;
        // A shell and a solid list their members, each with a sense.
        let mut members = 0;
        match entity.kind {
            SHELL => members = record.count("the number of faces")?,
            SOLID => {
                used.insert(record.entity("the shell")?.pointer);
                record.real_or_zero("its sense")?;
                members = record.real_or_zero("the number of cavities")? as usize;
            }
            // A surface that stands by itself stays a face when a curve is drawn on it.
            CURVE_ON_SURFACE => {
                record.real("its origin")?;
                let surface = record.optional_entity("its surface").ok().flatten();
                used.extend(surface.filter(|own| own.is_dependent && !entity.is_dependent).map(|own| own.pointer));
            }
            _ => {
                record.reals(usize::from(entity.kind == BOUNDED_SURFACE), "its kind")?;
                used.insert(record.entity("the surface")?.pointer);
            }
        }
        for _ in 0..members {
            used.insert(record.entity("a member")?.pointer);
            record.real_or_zero("its sense")?;
        }
    }
    Ok(used)
}

/// The top level first, and then the subfigures. One that is never placed has no instances.
pub fn parts<'f>(file: &'f IgesFile<'f>) -> Result<Vec<Part<'f>>> {
    let (mut used, mut parts) = (used_by_others(file)?, BTreeMap::new());
    for entity in file.entities.iter().filter(|entity| entity.kind == SUBFIGURE) {
        let mut record = file.record(entity)?;
        record.real("its depth")?;
        let (name, count) = (record.name(), record.count("the number of its entities")?);
        let mut members = (0..count).map(|_| record.entity("an entity")).collect::<Result<Vec<_>>>()?;
        members.retain(|member| !used.contains(&member.pointer));
        parts.insert(entity.pointer, Part { name, members, instances: Vec::new() });
    }
    used.extend(parts.values().flat_map(|part| &part.members).map(|member| member.pointer));
    let members = file.entities.iter().filter(|entity| !used.contains(&entity.pointer)).collect();
    parts.insert(0, Part { name: None, members, instances: Vec::new() });
    place(file, &mut parts, Affine::IDENTITY, &mut vec![0], &mut 0)?;
    Ok(parts.into_values().collect())
}

/// Adds an instance of the last part of a `path`, and of all that it holds.
fn place<'f>(
    file: &'f IgesFile<'f>,
    parts: &mut BTreeMap<usize, Part<'f>>,
    placing: Affine,
    path: &mut Vec<usize>,
    count: &mut usize,
) -> Result<()> {
    let Some(part) = path.last().and_then(|pointer| parts.get_mut(pointer)) else { return Ok(()) };
    part.instances.push(placing);
    for instance in Vec::from_iter(part.members.iter().copied().filter(|own| own.kind == INSTANCE && !own.is_hidden)) {
        let mut record = file.record(instance)?;
        let child = record.entity("the part")?;
        let mut shift = [0.0; 3];
        shift.iter_mut().try_for_each(|own| record.real_or_zero("its position").map(|value| *own = value))?;
        let factor = Some(record.real_or_zero("its scale")?).filter(|&factor| factor != 0.0).unwrap_or(1.0);
        *count += 1;
        if child.kind != SUBFIGURE {
            return Err(record.error("what it places is no subfigure (308)"));
        } else if path.contains(&child.pointer) {
            return Err(record.error("this makes an assembly a part of itself"));
        } else if path.len() > limits::IGES_DEPTH {
            return Err(record.error(&format!("the limit is {} assemblies inside each other", limits::IGES_DEPTH)));
        } else if *count > limits::INSTANCES {
            return Err(record.error(&format!("the limit is {} instances of parts", limits::INSTANCES)));
        }
        let own = Affine { shift, ..Affine::scaling([factor; 3]) };
        path.push(child.pointer);
        place(
            file,
            parts,
            file.transform(child)?.then(&own).then(&file.transform(instance)?).then(&placing),
            path,
            count,
        )?;
        path.pop();
    }
    Ok(())
}
