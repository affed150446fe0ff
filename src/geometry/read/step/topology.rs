//! The faces of the solids and the shells of a STEP file.

use super::curves::Curve;
use super::document::Record;
use super::surfaces::surface;
use crate::base::error::Result;
use crate::base::vector::Point;
use crate::geometry::Affine;
use crate::geometry::build::{coons, shapes};
use crate::geometry::cad::{CadFace, FaceGeometry, Surface, TrimmedFace};
use crate::spline::Patch;

const SOLIDS: [&str; 3] = ["MANIFOLD_SOLID_BREP", "BREP_WITH_VOIDS", "FACETED_BREP"];

pub fn is_solid(item: Record<'_>) -> bool {
    SOLIDS.iter().any(|kind| item.as_kind(kind).is_some())
}

/// The shells or the faces that an item of a shape consists of. An item that is no such shape has none.
pub fn members(item: Record<'_>) -> Result<Vec<Record<'_>>> {
    if let Some(solid) = item.as_kind(SOLIDS[0]).filter(Record::is_complex) {
        let voids = item.as_kind(SOLIDS[1]).map_or(Ok(Vec::new()), |own| own.get(0).records())?;
        return Ok([vec![solid.get(0).record()?], voids].concat());
    }
    Ok(match item.kind() {
        "MANIFOLD_SOLID_BREP" | "FACETED_BREP" => vec![item.get(1).record()?],
        "BREP_WITH_VOIDS" => [vec![item.get(1).record()?], item.get(2).records()?].concat(),
        "SHELL_BASED_SURFACE_MODEL" | "FACE_BASED_SURFACE_MODEL" => item.get(1).records()?,
        "OPEN_SHELL" | "CLOSED_SHELL" | "ADVANCED_FACE" | "FACE_SURFACE" => vec![item],
        _ => Vec::new(),
    })
}

/// The faces of a shell, or the one that a `member` is. An angle of the file times `radians` is one in radians.
pub fn faces(member: Record<'_>, radians: f64) -> Result<Vec<CadFace>> {
    let (member, is_forwards) = oriented(member, &["ORIENTED_CLOSED_SHELL", "ORIENTED_OPEN_SHELL"], 2)?;
    let is_shell = ["OPEN_SHELL", "CLOSED_SHELL", "CONNECTED_FACE_SET"].contains(&member.kind());
    let records = if is_shell { member.get(1).records()? } else { vec![member] };
    records.into_iter().map(|record| face(record, is_forwards, radians)).collect()
}

/// What an entity of one of these `kinds` refers to in an attribute, and whether it keeps the sense of that. Any other
/// entity stands for itself.
fn oriented<'a>(entity: Record<'a>, kinds: &[&str], position: usize) -> Result<(Record<'a>, bool)> {
    if !kinds.contains(&entity.kind()) {
        return Ok((entity, true));
    }
    Ok((entity.get(position).record()?, entity.get(position + 1).flag()?))
}

fn face(entity: Record<'_>, is_shell_forwards: bool, radians: f64) -> Result<CadFace> {
    let (entity, is_forwards) = oriented(entity, &["ORIENTED_FACE"], 2)?;
    let is_forwards = is_forwards == is_shell_forwards;
    let (surface, sense) = match entity.kind() {
        "FACE" => (Surface::Plane, true),
        "ADVANCED_FACE" | "FACE_SURFACE" => {
            let (surface, sense) = surface(entity.get(2).record()?, radians)?;
            (surface, sense == entity.get(3).flag()?)
        }
        _ => return Err(entity.error("a face is expected here")),
    };
    let mut loops = Vec::new();
    for bound in entity.get(1).records()? {
        let curves = chain(bound.get(1).record()?)?;
        loops.push(if bound.get(2).flag()? == is_forwards { curves } else { coons::reversed_chain(&curves) });
    }
    Ok(CadFace {
        name: entity.name(),
        place: entity.place(),
        entity: format!("#{}", entity.number()),
        geometry: FaceGeometry::Trimmed(TrimmedFace::oriented(surface, loops, sense == is_forwards)),
        placing: Affine::IDENTITY,
    })
}

/// The curves of a loop, each from where the one before ends.
fn chain(entity: Record<'_>) -> Result<Vec<Patch>> {
    let mut curves = Vec::new();
    match entity.kind() {
        "VERTEX_LOOP" => {}
        "POLY_LOOP" => {
            let points = entity.get(1).list()?.into_iter().map(|own| own.point()).collect::<Result<Vec<_>>>()?;
            let pairs = points.iter().zip(points.iter().cycle().skip(1));
            curves.extend(pairs.map(|(&from, &to)| shapes::multilinear(vec![from, to])));
        }
        "EDGE_LOOP" => {
            for member in entity.get(1).records()? {
                let (member, is_forwards) = oriented(member, &["ORIENTED_EDGE"], 3)?;
                let own = edge(member)?;
                curves.extend(if is_forwards { own } else { coons::reversed_chain(&own) });
            }
        }
        _ => return Err(entity.error("a loop is expected here")),
    }
    Ok(curves)
}

/// The pieces of an edge from its first vertex to its second.
fn edge(entity: Record<'_>) -> Result<Vec<Patch>> {
    if entity.kind() != "EDGE_CURVE" {
        return Err(entity.error("an edge is expected here"));
    }
    let vertex = |position: usize| -> Result<Point> { entity.get(position).of_kind("VERTEX_POINT")?.get(1).point() };
    let ([from, to], (curve, is_forwards)) = ([vertex(1)?, vertex(2)?], Curve::new(entity.get(3).record()?)?);
    let pieces = if entity.get(4).flag()? == is_forwards {
        curve.between([from, to])
    } else {
        coons::reversed_chain(&curve.between([to, from]))
    };
    match pieces.iter().find_map(|piece| piece.check_values().err()) {
        Some(cause) => Err(entity.error(&cause.to_string())),
        None => Ok(pieces),
    }
}
