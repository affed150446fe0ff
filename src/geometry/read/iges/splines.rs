//! The curves and surfaces of an IGES file as NURBS, each in its own coordinates.

use super::entities::{IgesEntity, IgesFile, ParameterRecord};
use crate::base::error::Result;
use crate::base::limits;
use crate::base::vector::{Point, distance};
use crate::geometry::build::{coons, shapes};
use crate::geometry::{Affine, cad};
use crate::spline::{Knots, Patch, RawPatch, WHOLE};

pub const SURFACE: usize = 128;
/// A parameter range is refused unless it is longer than this share of the spline's whole range.
const LEAST_RANGE: f64 = 1e-9;
/// An end of a parameter range is moved onto a knot that is this near, on a scale of 0 to 1.
const SAME_KNOT: f64 = 1e-7;
/// An arc gets no further segment for exceeding a whole number of quarter turns by this share of one.
const QUARTER_SLACK: f64 = 1e-4;

/// This is a NURBS on [0, 1], with the range of the file's parameters that [0, 1] stands for in each direction.
pub struct Spline {
    pub patch: Patch,
    pub ranges: Vec<[f64; 2]>,
    /// Whether the file's range [0, 1] has cut off a part of it. Some writers state that range whatever the knots are.
    pub is_cut_to_unit_range: bool,
}

impl Spline {
    /// The point of a surface at some of the file's parameters.
    pub fn point(&self, at: Point) -> Point {
        let [u, v] =
            [0, 1].map(|axis| (at[axis] - self.ranges[axis][0]) / (self.ranges[axis][1] - self.ranges[axis][0]));
        self.patch.point([u.clamp(0.0, 1.0), v.clamp(0.0, 1.0), 0.5])
    }

    /// The part over these ranges of the file's parameters. Empty ones mean the whole.
    pub fn restricted(&self, ranges: &[[f64; 2]]) -> Option<Self> {
        let (mut window, mut kept, mut is_cut_to_unit_range) = (WHOLE, self.ranges.clone(), false);
        for (axis, range) in ranges.iter().enumerate().filter(|(_, range)| range[0] != range[1]) {
            let [start, end] = self.ranges[axis];
            window[axis] = range.map(|value| snapped(&self.patch.knots[axis], (value - start) / (end - start)));
            is_cut_to_unit_range |= *range == [0.0, 1.0] && window[axis] != WHOLE[axis];
            kept[axis] = window[axis].map(|t| start + (end - start) * t);
        }
        if !window.iter().all(|[start, end]| end - start > LEAST_RANGE) {
            return None;
        }
        Some(Self { patch: self.patch.restricted(window), ranges: kept, is_cut_to_unit_range })
    }
}

/// The knot or the end that `t` stands for, if one is as near as the digits of a file tell.
fn snapped(knots: &Knots, t: f64) -> f64 {
    let t = t.clamp(0.0, 1.0);
    knots.span_of(t).into_iter().find(|knot| (knot - t).abs() <= SAME_KNOT).unwrap_or(t)
}

/// Reads a B-spline curve (126) if `dimension` is 1, or a B-spline surface (128) if it is 2.
pub fn spline(file: &IgesFile<'_>, entity: &IgesEntity, dimension: usize) -> Result<Spline> {
    let record = &mut file.record(entity)?;
    let mut counts = |what: &str| (0..dimension).map(|_| record.count(what)).collect::<Result<Vec<_>>>();
    let (last_points, degrees) = (counts("a number of control points")?, counts("a degree")?);
    record.reals(3 + dimension, "a flag")?;
    let (mut knots, mut size) = (Vec::new(), 1);
    for (last_point, degree) in last_points.into_iter().zip(degrees) {
        let direction = Knots { degree, values: record.reals(last_point + degree + 2, "a knot")? };
        size *= RawPatch::checked_functions_up_to(limits::CAD_DEGREE, &direction)
            .map_err(|cause| record.error(&cause.to_string()))?;
        knots.push(direction);
    }
    let whole = knots.iter().map(|knots| [knots.values[knots.degree], knots.values[knots.functions()]]).collect();
    let weights = record.reals(size, "a weight")?;
    let points = (0..size).map(|_| record.point("a control point")).collect::<Result<_>>()?;
    let patch = cad::patch_of(RawPatch { knots, points, weights }).map_err(|cause| record.error(&cause))?;
    let mut ranges = Vec::new();
    while ranges.len() < dimension && !record.is_at_end() {
        ranges.push([record.real("the parameter range")?, record.real("the parameter range")?]);
    }
    let restricted = Spline { patch, ranges: whole, is_cut_to_unit_range: false }.restricted(&ranges);
    let part =
        restricted.ok_or_else(|| record.error("its parameter range runs backwards, or lies outside its knots"))?;
    part.patch.check_values().map_err(|cause| file.error(entity, &cause.to_string()))?;
    Ok(part)
}

/// The pieces of a curve, in the coordinates of what it is part of.
pub fn curves(file: &IgesFile<'_>, entity: &IgesEntity) -> Result<Vec<Patch>> {
    let mut pieces = Vec::new();
    add_curves(file, entity, &Affine::IDENTITY, 0, &mut pieces)?;
    Ok(pieces)
}

fn add_curves(
    file: &IgesFile<'_>,
    entity: &IgesEntity,
    outer: &Affine,
    depth: usize,
    pieces: &mut Vec<Patch>,
) -> Result<()> {
    let transform = file.transform(entity)?.then(outer);
    let curve = match entity.kind {
        100 => circular_arc(&mut file.record(entity)?)?,
        102 if depth == limits::IGES_DEPTH => {
            return Err(file.error(entity, &format!("the limit is {depth} composite curves inside each other")));
        }
        102 => {
            let mut record = file.record(entity)?;
            for _ in 0..record.count("the number of curves")? {
                add_curves(file, record.entity("a curve")?, &transform, depth + 1, pieces)?;
            }
            return Ok(());
        }
        104 => elliptic_arc(&mut file.record(entity)?)?,
        106 if [11, 12, 63].contains(&entity.form) => polyline(&mut file.record(entity)?)?,
        110 => {
            let mut record = file.record(entity)?;
            shapes::multilinear(vec![record.point("the start")?, record.point("the end")?])
        }
        // A composite curve may hold points.
        116 => return Ok(()),
        126 => spline(file, entity, 1)?.patch,
        _ => return Err(file.error(entity, "this kind of curve is not supported; export curves as B-splines (126)")),
    };
    let curve = transform.moved(curve);
    curve.check_values().map_err(|cause| file.error(entity, &cause.to_string()))?;
    pieces.push(curve);
    Ok(())
}

/// The first kind of list has points at one height, and the second has points in space.
fn polyline(record: &mut ParameterRecord<'_>) -> Result<Patch> {
    let (kind, count) = (record.count("the kind of list")?, record.count("the number of points")?);
    if !(1..=2).contains(&kind) || count < 2 {
        return Err(record.error("a path needs two points, and no vectors"));
    }
    let height = if kind == 1 { record.real("the height")? } else { 0.0 };
    let mut point = || if kind == 1 { in_plane(record, height, "a point") } else { record.point("a point") };
    let points = (0..count).map(|_| point()).collect::<Result<Vec<_>>>()?;
    Ok(coons::curve(Knots::uniform(1, count - 1), points, vec![1.0; count]))
}

fn in_plane(record: &mut ParameterRecord<'_>, height: f64, what: &str) -> Result<Point> {
    Ok([record.real(what)?, record.real_or_zero(what)?, height])
}

fn circular_arc(record: &mut ParameterRecord<'_>) -> Result<Patch> {
    let height = record.real("the height")?;
    let centre = in_plane(record, height, "the centre")?;
    let ends = [in_plane(record, height, "the start")?, in_plane(record, height, "the end")?];
    arc(record, centre, [distance(centre, ends[0]); 2], 0.0, ends)
}

/// The conic A x² + B x y + C y² + D x + E y + F = 0.
fn elliptic_arc(record: &mut ParameterRecord<'_>) -> Result<Patch> {
    let ([a, b, c], [d, e, f]) = (record.point("a coefficient")?, record.point("a coefficient")?);
    let height = record.real("the height")?;
    let ends = [in_plane(record, height, "the start")?, in_plane(record, height, "the end")?];
    let determinant = 4.0 * a * c - b * b;
    if determinant <= 0.0 {
        return Err(record.error("parabolas and hyperbolas are not supported; export curves as B-splines (126)"));
    }
    let centre = [(b * e - 2.0 * c * d) / determinant, (b * d - 2.0 * a * e) / determinant, height];
    let (level, tilt) = (-f - 0.5 * (d * centre[0] + e * centre[1]), 0.5 * b.atan2(a - c));
    let radii = [1.0, -1.0].map(|sign| (2.0 * level / (a + c + sign * b.hypot(a - c))).sqrt());
    arc(record, centre, radii, tilt, ends)
}

/// The arc that runs anticlockwise between `ends` on an ellipse whose first axis is turned by `tilt`. Equal ends mean
/// the whole ellipse.
fn arc(record: &ParameterRecord<'_>, centre: Point, radii: [f64; 2], tilt: f64, ends: [Point; 2]) -> Result<Patch> {
    let (sin, cos) = tilt.sin_cos();
    let [start, end] = ends.map(|end| {
        let [x, y] = [end[0] - centre[0], end[1] - centre[1]];
        ((cos * y - sin * x) / radii[1]).atan2((cos * x + sin * y) / radii[0]).to_degrees()
    });
    let sweep = if ends[0] == ends[1] { 360.0 } else { (end - start).rem_euclid(360.0) };
    if !(sweep > 0.0 && radii.iter().all(|radius| radius.is_normal())) {
        return Err(record.error("this arc has no radius or no length"));
    }
    let rows = [[cos * radii[0], -sin * radii[1], 0.0], [sin * radii[0], cos * radii[1], 0.0], [0.0; 3]];
    // A quarter that is written with few digits stays one segment.
    let segments = ((sweep / 90.0 - QUARTER_SLACK).ceil() as usize).max(1);
    Ok(Affine { rows, shift: centre }.moved(shapes::unit_arc([start, start + sweep], segments)))
}
