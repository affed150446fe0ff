//! STEP files of the protocols AP203, AP214 and AP242: their solids and their shells, each in the places that the
//! assemblies give it.

mod assembly;
mod curves;
mod document;
mod splines;
mod surfaces;
mod syntax;
mod topology;
mod units;

use super::imported::Imported;
use crate::base::error::{Place, Result};
use crate::base::{limits, text};
use crate::geometry::cad::{self, Body, Settings};
use document::{Document, Record};
use std::collections::HashSet;

const EXPORT_BREP: &str = "Export the model as solids or shells in a boundary representation";

pub fn recognizes(content: &str) -> bool {
    let mut rest = content.trim_start();
    while let Some((_, after)) = rest.strip_prefix("/*").and_then(|comment| comment.split_once("*/")) {
        rest = after.trim_start();
    }
    rest.starts_with("ISO-10303-21")
}

pub fn parse(name: &str, content: &str, settings: Settings) -> Result<Imported> {
    let source = syntax::Unwrapped::new(content);
    let document = Document::new(name, syntax::entities(name, &source)?, content.len())?;
    let ((shapes, units), hidden) = (assembly::shapes(&document)?, hidden_items(&document)?);
    let (mut bodies, mut left_out, mut placed) = (Vec::new(), 0, 0);
    for shape in shapes.into_iter().filter(|shape| !shape.instances.is_empty()) {
        let (mut own, mut loose) = (Vec::new(), Vec::new());
        for item in shape.items {
            refuse_unsupported(item)?;
            let members = topology::members(item)?;
            placed += if members.is_empty() { 0 } else { shape.instances.len() };
            if placed > limits::PATCHES {
                return Err(
                    item.error(&format!("its instances need more than the limit of {} patches", limits::PATCHES))
                );
            } else if hidden.contains(&item.number()) {
                left_out += usize::from(!members.is_empty());
                continue;
            }
            let mut faces = Vec::new();
            for member in members {
                faces.extend(topology::faces(member, shape.units.radians)?);
            }
            match topology::is_solid(item) {
                true => own.push(Body { name: item.name(), is_solid: true, faces, instances: shape.instances.clone() }),
                false => loose.extend(faces),
            }
        }
        // The name of a solid is often that of its last feature, so it serves only to tell several apart.
        let is_alone = own.len() == 1;
        for body in own.iter_mut().filter(|body| body.name.is_none() || is_alone) {
            body.name = shape.name.clone().or(body.name.take());
        }
        bodies.extend(own);
        bodies.push(Body { name: shape.name, is_solid: false, faces: loose, instances: shape.instances });
    }
    if bodies.iter().all(|body| body.faces.is_empty()) {
        return Err(Place::file(name).error(format!("the file holds no visible solid or face. {EXPORT_BREP}")));
    } else if let Some(record) =
        document.of_kind("DOCUMENT_FILE").find(|own| own.name().is_some_and(|name| is_step_file(&name)))
    {
        return Err(record.error("a part of the model is in another file; export the model as one file"));
    }
    let mut imported = Imported::of_cad(cad::build(name, bodies, settings)?);
    imported.unit = units.and_then(|units| units.length);
    imported.warnings.extend(
        (left_out > 0).then(|| format!("{name}: the model leaves out {}", text::count(left_out, "hidden shape"))),
    );
    Ok(imported)
}

fn is_step_file(name: &str) -> bool {
    [".stp", ".step"].iter().any(|end| name.to_lowercase().ends_with(end))
}

/// The numbers of the items that the file says are not to be shown.
fn hidden_items<'a>(document: &'a Document<'a>) -> Result<HashSet<u64>> {
    let mut hidden = HashSet::new();
    for record in document.of_kind("INVISIBILITY").filter(|own| !own.is_complex()) {
        for styled in record.get(0).records()?.into_iter().filter(|own| own.kind() == "STYLED_ITEM") {
            hidden.insert(styled.get(2).record()?.number());
        }
    }
    Ok(hidden)
}

/// Leaving out such an item would change the model. Triangles only repeat a shape for viewing.
fn refuse_unsupported(item: Record<'_>) -> Result<()> {
    let is_solid = ["_SOLID", "SOLID_REPLICA"].iter().any(|end| item.kind().ends_with(end))
        && !item.kind().starts_with("TESSELLATED");
    let is_bounded = |member: &Record<'_>| {
        member.kind().ends_with("BOUNDED_SURFACE") || member.kind() == "RECTANGULAR_TRIMMED_SURFACE"
    };
    if is_solid || (item.kind() == "GEOMETRIC_SET" && item.get(1).records()?.iter().any(is_bounded)) {
        return Err(item.error(&format!("this kind of shape is not supported. {EXPORT_BREP}")));
    }
    Ok(())
}
