//! IGES files: their faces, their solids and the instances of their parts. Curves alone are a drawing. A file with a
//! shape that cannot be read is refused, since leaving that out would change the model.

mod entities;
mod faces;
mod rims;
mod sections;
mod solids;
mod splines;
mod structure;
mod surfaces;

use super::drawings::{FileCurve, Source};
use super::imported::Imported;
use crate::base::error::{Place, Result};
use crate::base::{limits, text};
use crate::geometry::cad::{self, Body, Settings};
use crate::geometry::drawing::Primitive;
use entities::{IgesEntity, IgesFile};
use faces::LooseFace;
use solids::{FACE, SHELL, SOLID, ShellReader};
use structure::Part;
use surfaces::{EXPORT_NURBS, other_surface};

const CURVES: [usize; 7] = [100, 102, 104, 106, 110, 112, 126];

pub fn recognizes(content: &str) -> bool {
    let first = sections::lines(content).find(|line| !line.trim().is_empty()).filter(|line| line.chars().count() > 72);
    first.and_then(sections::split_card).is_some_and(|(_, letter)| b"SGBC".contains(&letter))
}

/// Of a drawing it reads the levels that `layers` names, or else all.
pub fn parse(name: &str, content: &str, layers: Option<&[String]>, settings: Settings) -> Result<Imported> {
    let file = &IgesFile::new(name, content)?;
    let (parts, mut reader) = (structure::parts(file)?, ShellReader::new(file));
    let (mut bodies, mut warnings, [mut hidden, mut unused]) = (Vec::new(), Vec::new(), [0; 2]);
    for part in &parts {
        let body = |is_solid: bool, faces| Body {
            name: part.name.clone(),
            is_solid,
            faces,
            instances: part.instances.clone(),
        };
        let mut loose = Vec::new();
        for &entity in part.members.iter().filter(|entity| is_shape(entity)) {
            if entity.is_construction || part.instances.is_empty() {
                unused += 1;
            } else if entity.is_hidden {
                hidden += 1;
            } else if let Some((kind, remedy)) = unsupported(entity) {
                return Err(file.error(entity, &format!("{kind} is not supported. {remedy}")));
            } else if entity.kind == SOLID {
                bodies.push(body(true, reader.faces(entity)?));
            } else if [FACE, SHELL].contains(&entity.kind) {
                loose.extend(reader.faces(entity)?);
            } else if faces::is_face(entity) {
                let LooseFace { face, is_cut_to_unit_range } = faces::face(file, entity)?;
                loose.push(face);
                if is_cut_to_unit_range && warnings.is_empty() {
                    warnings.push(doubtful_range(file, entity));
                }
            }
        }
        bodies.push(body(false, loose));
    }
    let mut imported = match bodies.iter().all(|body| body.faces.is_empty()) {
        true => drawing(name, file, &parts, layers)?,
        false => Imported::of_cad(cad::build(name, bodies, settings)?),
    };
    imported.unit = file.global.unit.clone();
    imported.warnings.extend(warnings);
    if hidden > 0 {
        imported.warnings.push(format!("{name}: the model leaves out {}", text::count(hidden, "hidden shape")));
    }
    if unused > 0 {
        let shapes = text::count(unused, "shape");
        imported.notes.push(format!(
            "{name}: the model leaves out {shapes} that the file has only for construction, or never places"
        ));
    }
    if file.global.scale != 1.0 {
        let scale = file.global.scale;
        imported.warnings.push(format!("{name}: its numbers are {scale} times the real lengths, and are kept so"));
    }
    Ok(imported)
}

/// Whether an entity is or places a face or a solid.
fn is_shape(entity: &IgesEntity) -> bool {
    faces::is_face(entity) || [FACE, SHELL, SOLID, 408].contains(&entity.kind) || unsupported(entity).is_some()
}

/// What an entity is and what to do about it, if it is or places a face that cannot be read.
fn unsupported(entity: &IgesEntity) -> Option<(&'static str, &'static str)> {
    const FLATTEN: &str = "Export the parts one by one, or with the assembly's structure flattened";
    match entity.kind {
        108 if entity.form != 0 && !entity.is_dependent => Some(("a bounded plane", EXPORT_NURBS)),
        150..=184 => Some(("a solid of primitives", "Export it as a boundary representation (186), or as STEP")),
        402 if entity.transform != 0 => Some(("a group with a transform", FLATTEN)),
        412 | 414 | 420 | 430 => Some(("this kind of instance", FLATTEN)),
        kind => other_surface(kind).map(|name| (name, EXPORT_NURBS)),
    }
}

fn doubtful_range(file: &IgesFile<'_>, entity: &IgesEntity) -> String {
    format!(
        "{}: this surface has the parameter range from 0 to 1, but its knots go further, so only a part of it is read. The NURBS \
         toolbox writes that range whatever the knots; to get the whole surface, scale its knots to that range there",
        file.place(entity)
    )
}

/// The drawing that the curves of a file make, whose levels are its layers.
fn drawing(name: &str, file: &IgesFile<'_>, parts: &[Part<'_>], layers: Option<&[String]>) -> Result<Imported> {
    let (mut curves, mut entities) = (Vec::new(), Vec::new());
    for (position, part) in parts.iter().enumerate() {
        // All members of a subfigure depend on it.
        let is_drawn = |own: &IgesEntity| {
            let is_path = own.kind != 106 || [11, 12, 63].contains(&own.form);
            let is_shown = layers.map_or(!own.is_hidden, |layers| layers.contains(&own.level.to_string()));
            CURVES.contains(&own.kind)
                && is_path
                && is_shown
                && (position > 0 || (own.is_geometry && !own.is_dependent))
        };
        for &entity in part.members.iter().filter(|own| is_drawn(own)) {
            for curve in splines::curves(file, entity)? {
                if curves.len() + part.instances.len() > limits::DRAWN_CURVES {
                    return Err(file.error(entity, &format!("the limit is {} curves", limits::DRAWN_CURVES)));
                }
                for curve in part.instances.iter().map(|placing| placing.moved(curve.clone())) {
                    curve.check_values().map_err(|cause| file.error(entity, &cause.to_string()))?;
                    curves.push(FileCurve { primitive: Primitive::Spline(curve), layer: entity.level.to_string() });
                    entities.push(entity);
                }
            }
        }
    }
    if curves.is_empty() {
        let levels = if layers.is_some() { " on the levels that `layers` names" } else { "" };
        return Err(Place::file(name).error(format!("the file holds no visible face, solid or curve{levels}")));
    }
    let (error, mut warnings) =
        (|curve: usize, complaint: &str| file.error(entities[curve], &format!("it {complaint}")), Vec::new());
    let drawing =
        Source { name, place: &|curve| file.place(entities[curve]), error: &error }.drawing(curves, &mut warnings)?;
    Ok(Imported { drawing: Some(drawing), warnings, ..Imported::default() })
}
