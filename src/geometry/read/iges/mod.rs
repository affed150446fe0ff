//! IGES files. Each face becomes one patch, or several if it is flat. A file with a face that cannot is refused, since
//! leaving the face out would change the model.

mod entities;
mod faces;
mod flat_faces;
mod sections;
mod splines;

use super::imported::Imported;
use crate::base::error::{Place, Result};
use crate::base::{limits, text};
use entities::{IgesEntity, IgesFile};
use faces::{EXPORT_NURBS, FaceShape, IgesFace, TRIMMED_SURFACE, other_surface};
use splines::SURFACE;
use std::collections::HashSet;

pub fn recognizes(content: &str) -> bool {
    let first = sections::lines(content).find(|line| !line.trim().is_empty()).filter(|line| line.chars().count() > 72);
    first.and_then(sections::split_card).is_some_and(|(_, letter)| b"SGBC".contains(&letter))
}

pub fn parse(name: &str, content: &str) -> Result<Imported> {
    let file = &IgesFile::new(name, content)?;
    let mut imported = Imported { unit: file.global.unit.clone(), ..Imported::default() };
    let (mut bases, mut hidden, mut points, mut generated) = (HashSet::new(), 0, 0, 0);
    for entity in file.entities.iter().filter(|entity| entity.kind == TRIMMED_SURFACE) {
        bases.insert(file.record(entity)?.entity("the surface")?.pointer);
    }
    let standing = || file.entities.iter().filter(|entity| !bases.contains(&entity.pointer));
    for entity in standing() {
        if let Some((kind, remedy)) = unsupported(entity) {
            return Err(file.error(entity, &format!("{kind} is not supported. {remedy}")));
        }
    }
    for entity in standing().filter(|entity| matches!(entity.kind, SURFACE | TRIMMED_SURFACE)) {
        if entity.is_hidden {
            hidden += 1;
            continue;
        }
        let number = imported.patches.len() + imported.split_faces.len() + 1;
        let patch = match (IgesFace { file, entity, number }).shape()? {
            FaceShape::Whole(patch) => patch,
            FaceShape::Split(face) => {
                generated += face.region.patches.len();
                if generated > limits::GENERATED_PATCHES {
                    let limit = limits::GENERATED_PATCHES;
                    return Err(
                        file.error(entity, &format!("the flat faces need more than the limit of {limit} patches"))
                    );
                }
                imported.split_faces.push(face);
                continue;
            }
        };
        // A flat face has the product of its sides' control points, which the file's size does not bound.
        points += patch.points.len();
        if points > limits::MAPPING_POINTS + content.len() / 8 {
            let limit = limits::MAPPING_POINTS;
            return Err(
                file.error(entity, &format!("the flat faces have more than the limit of {limit} control points"))
            );
        }
        imported.add_valid_patch(patch, &|| file.place(entity))?;
    }
    if imported.patches.is_empty() && imported.split_faces.is_empty() {
        return Err(Place::file(name).error(
            "the file holds no visible face. Make faces of the outlines in the CAD program, and export those too",
        ));
    }
    if hidden > 0 {
        imported.warnings.push(format!("{name}: the model leaves out {}", text::count(hidden, "hidden face")));
    }
    if file.global.scale != 1.0 {
        let scale = file.global.scale;
        imported.warnings.push(format!("{name}: its numbers are {scale} times the real lengths, and are kept so"));
    }
    Ok(imported)
}

/// What an entity is and what to do about it, if it is or places a face that cannot be read.
fn unsupported(entity: &IgesEntity) -> Option<(&'static str, &'static str)> {
    const FLATTEN: &str = "Export the parts one by one, or with the assembly's structure flattened";
    match entity.kind {
        108 if entity.form != 0 && !entity.is_dependent => Some(("a bounded plane", EXPORT_NURBS)),
        143 => Some(("a bounded surface", EXPORT_NURBS)),
        150..=184 | 186 | 510 | 514 => Some(("a solid or a shell", EXPORT_NURBS)),
        402 if entity.transform != 0 => Some(("a group with a transform", FLATTEN)),
        408 | 412 | 414 | 420 | 430 => Some(("an instance of a part", FLATTEN)),
        kind => other_surface(kind).filter(|_| !entity.is_hidden).map(|name| (name, EXPORT_NURBS)),
    }
}
