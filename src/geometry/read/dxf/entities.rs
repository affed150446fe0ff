//! The curves of single DXF entities, in the coordinates of the block or the drawing that holds them.

use super::document::Record;
use crate::base::error::Result;
use crate::base::limits;
use crate::base::vector::{Point, cross, norm, scale, unit};
use crate::geometry::Affine;
use crate::geometry::drawing::{EllipticArc, Primitive};
use crate::spline::{Knots, RawPatch};

/// An arc whose angles differ from a full turn by no more than so many degrees is closed.
const FULL_TURN_SLACK: f64 = 1e-4;

/// The curves of an entity, or `None` if it is of a kind that is not read.
pub fn primitives(entity: &Record<'_>) -> Result<Option<Vec<Primitive>>> {
    let in_space = |primitives: Vec<Primitive>| -> Result<Vec<Primitive>> {
        let map = object_coordinates(entity)?;
        Ok(primitives.into_iter().map(|primitive| primitive.moved(&map)).collect())
    };
    Ok(Some(match entity.kind.as_str() {
        "LINE" => vec![Primitive::Line([entity.point(10)?, entity.point(11)?])],
        "CIRCLE" => in_space(vec![Primitive::circular(entity.point(10)?, entity.number(40)?.abs(), [0.0, 360.0])])?,
        "ARC" if entity.number(50)? == entity.number(51)? => Vec::new(),
        "ARC" => {
            let angles = anticlockwise(entity.number(50)?, entity.number(51)?);
            in_space(vec![Primitive::circular(entity.point(10)?, entity.number(40)?.abs(), angles)])?
        }
        "ELLIPSE" => vec![ellipse(entity)?],
        "SPLINE" => vec![spline(entity)?],
        "LWPOLYLINE" => in_space(polyline(&light_vertices(entity)?, entity.has_flag(1)?))?,
        // These flags mark meshes of faces.
        "POLYLINE" if entity.has_flag(16 | 64)? => return Ok(None),
        "POLYLINE" if entity.has_flag(8)? => polyline(&vertices(entity, None)?, entity.has_flag(1)?),
        "POLYLINE" => in_space(polyline(&vertices(entity, Some(entity.number_or(30, 0.0)?))?, entity.has_flag(1)?))?,
        _ => return Ok(None),
    }))
}

fn normal(entity: &Record<'_>) -> Result<Point> {
    let normal = entity.point_or(210, [0.0, 0.0, 1.0])?;
    if norm(normal).is_normal() {
        Ok(unit(normal))
    } else {
        Err(entity.error("has an extrusion direction of length 0"))
    }
}

/// The map from an entity's own coordinates, which DXF derives from its extrusion direction by the "arbitrary axis
/// algorithm". A mirrored entity has the direction −z.
pub fn object_coordinates(entity: &Record<'_>) -> Result<Affine> {
    let z = normal(entity)?;
    let is_upright = z[0].abs().max(z[1].abs()) < 1.0 / 64.0;
    let x = unit(cross(if is_upright { [0.0, 1.0, 0.0] } else { [0.0, 0.0, 1.0] }, z));
    let y = cross(z, x);
    Ok(Affine { rows: [0, 1, 2].map(|axis| [x[axis], y[axis], z[axis]]), shift: [0.0; 3] })
}

/// The angles of an arc that runs anticlockwise from one direction to another. If they are equal, it is closed.
fn anticlockwise(start: f64, end: f64) -> [f64; 2] {
    let (start, sweep) = (start.rem_euclid(360.0), (end - start).rem_euclid(360.0));
    let is_closed =
        sweep >= 360.0 - FULL_TURN_SLACK || (sweep <= FULL_TURN_SLACK && (sweep == 0.0 || end - start > 180.0));
    [start, start + if is_closed { 360.0 } else { sweep }]
}

fn ellipse(entity: &Record<'_>) -> Result<Primitive> {
    let major = entity.point(11)?;
    let minor = scale(cross(normal(entity)?, major), entity.number(40)?);
    let [start, end] = [entity.number_or(41, 0.0)?, entity.number_or(42, 0.0)?].map(f64::to_degrees);
    Ok(Primitive::Arc(EllipticArc {
        centre: entity.point(10)?,
        axes: [major, minor],
        angles: anticlockwise(start, end),
    }))
}

/// A vertex of a polyline, with the bulge of the edge that leaves it.
struct PolylineVertex {
    point: Point,
    bulge: f64,
}

/// The points of an entity that lists them all in groups 10, 20 and 30.
fn light_vertices(entity: &Record<'_>) -> Result<Vec<PolylineVertex>> {
    let (elevation, mut vertices) = (entity.number_or(38, 0.0)?, Vec::<PolylineVertex>::new());
    for group in &entity.groups {
        match (group.code, vertices.last_mut()) {
            (10, _) => vertices.push(PolylineVertex { point: [entity.value(group)?, f64::NAN, elevation], bulge: 0.0 }),
            (20, Some(vertex)) => vertex.point[1] = entity.value(group)?,
            (30, Some(vertex)) => vertex.point[2] = entity.value(group)?,
            (42, Some(vertex)) => vertex.bulge = entity.value(group)?,
            _ => {}
        }
    }
    match vertices.iter().position(|vertex| vertex.point[1].is_nan()) {
        Some(index) => Err(entity.error(&format!("has no y for its point {}", index + 1))),
        None => Ok(vertices),
    }
}

/// The vertices of a POLYLINE. A flat one has an `elevation`, and only a flat one has arcs.
fn vertices(entity: &Record<'_>, elevation: Option<f64>) -> Result<Vec<PolylineVertex>> {
    let mut vertices = Vec::new();
    for vertex in &entity.vertices {
        // This flag marks the control points of a smoothed polyline, whose other vertices follow the curve.
        if !vertex.has_flag(16)? {
            let [x, y, z] = vertex.point(10)?;
            let bulge = if elevation.is_some() { vertex.number_or(42, 0.0)? } else { 0.0 };
            vertices.push(PolylineVertex { point: [x, y, elevation.filter(|&own| own != 0.0).unwrap_or(z)], bulge });
        }
    }
    Ok(vertices)
}

fn polyline(vertices: &[PolylineVertex], is_closed: bool) -> Vec<Primitive> {
    let next = vertices.iter().skip(1).chain(vertices.first().filter(|_| is_closed));
    let edges = vertices.iter().zip(next).filter(|(from, to)| from.point != to.point);
    edges.map(|(from, to)| Primitive::bulged([from.point, to.point], from.bulge)).collect()
}

fn spline(entity: &Record<'_>) -> Result<Primitive> {
    let points: Vec<Point> = light_vertices(entity)?.into_iter().map(|vertex| vertex.point).collect();
    if points.is_empty() {
        return Err(entity.error(
            "has no control points, and programs draw different curves through the same fit points. Convert it to control \
             points in the CAD program",
        ));
    } else if points.len() > limits::DRAWN_CURVES {
        return Err(entity.error(&format!("has more than the limit of {} control points", limits::DRAWN_CURVES)));
    }
    let knots = Knots { degree: entity.number(71)? as usize, values: entity.numbers(40)? };
    let count = RawPatch::checked_functions(&knots).map_err(|cause| entity.error(&format!("is invalid: {cause}")))?;
    let mut weights = entity.numbers(41)?;
    if weights.is_empty() {
        weights = vec![1.0; points.len()];
    }
    if [points.len(), weights.len()] != [count; 2] {
        let found = format!("{} control points and {} weights", points.len(), weights.len());
        return Err(entity.error(&format!("has {found}, but its knots call for {count}")));
    }
    let patch = RawPatch { knots: vec![knots], points, weights }.opened();
    patch.map(Primitive::Spline).map_err(|cause| entity.error(&format!("is invalid: {cause}")))
}
