//! The curves of a STEP file, and their parts between two vertices.

use super::document::Record;
use super::splines::spline;
use crate::base::error::Result;
use crate::base::limits;
use crate::base::vector::{Point, distance};
use crate::geometry::Affine;
use crate::geometry::build::{coons, shapes};
use crate::spline::{Knots, Patch, Projector};

/// A vertex is at a knot or an end of its curve if it is within this share of the curve's size.
const SAME_POINT: f64 = 1e-7;
/// A spline is closed if its ends are within this share of its size.
const CLOSED: f64 = 1e-5;

/// A conic lies in the xy plane of its `frame`.
pub enum Curve {
    Line { point: Point, direction: Point },
    Ellipse { frame: Affine, radii: [f64; 2] },
    Parabola { frame: Affine, focus: f64 },
    Hyperbola { frame: Affine, radii: [f64; 2] },
    Spline(Patch),
}

impl Curve {
    /// The curve that an entity is or lies on, and whether the entity runs along that.
    pub fn new(mut entity: Record<'_>) -> Result<(Self, bool)> {
        let (first, mut is_forwards) = (entity, true);
        for _ in 0..limits::STEP_DEPTH {
            if let Some(patch) = spline(entity, 1)? {
                return Ok((Self::Spline(patch), is_forwards));
            } else if let Some(own) = entity.as_kind("SURFACE_CURVE").filter(Record::is_complex) {
                entity = own.get(0).record()?;
                continue;
            }
            let (frame, length) = (|| entity.get(1).frame(), |position: usize| entity.get(position).positive());
            let curve = match entity.kind() {
                "SURFACE_CURVE" | "SEAM_CURVE" | "INTERSECTION_CURVE" | "BOUNDED_SURFACE_CURVE" | "TRIMMED_CURVE" => {
                    // The vertices of an edge say where a trimmed curve ends.
                    is_forwards ^= entity.kind() == "TRIMMED_CURVE" && !entity.get(4).flag()?;
                    entity = entity.get(1).record()?;
                    continue;
                }
                "LINE" => Self::Line {
                    point: entity.get(1).point()?,
                    direction: entity.get(2).of_kind("VECTOR")?.get(1).direction()?,
                },
                "CIRCLE" => Self::Ellipse { frame: frame()?, radii: [length(2)?; 2] },
                "ELLIPSE" => Self::Ellipse { frame: frame()?, radii: [length(2)?, length(3)?] },
                "PARABOLA" => Self::Parabola { frame: frame()?, focus: entity.get(2).real()? },
                "HYPERBOLA" => Self::Hyperbola { frame: frame()?, radii: [length(2)?, length(3)?] },
                "POLYLINE" => Self::Spline(polyline(entity)?),
                _ => return Err(entity.error("this kind of curve is not supported; export curves as B-splines")),
            };
            return Ok((curve, is_forwards));
        }
        Err(first.error(&format!(
            "it refers to itself, or to more than the limit of {} curves in a chain",
            limits::STEP_DEPTH
        )))
    }

    /// All of it, if it has ends or is closed.
    pub fn whole(&self) -> Option<Patch> {
        match self {
            Self::Ellipse { frame, radii } => Some(arc(frame, *radii, [0.0, 360.0])),
            Self::Spline(patch) => Some(patch.clone()),
            _ => None,
        }
    }

    /// Its pieces from one point on to another. They make a whole turn if the two are the same.
    pub fn between(&self, ends: [Point; 2]) -> Vec<Patch> {
        let local = |frame: &Affine| ends.map(|end| frame.rigid_inverse().at(end));
        let segment = |frame: &Affine, middle: [f64; 2], weight: f64| {
            let points = vec![ends[0], frame.at([middle[0], middle[1], 0.0]), ends[1]];
            coons::curve(Knots::uniform(2, 1), points, vec![1.0, weight, 1.0])
        };
        vec![match self {
            Self::Line { .. } => shapes::multilinear(ends.into()),
            Self::Ellipse { frame, radii } => {
                let [start, end] = local(frame).map(|[x, y, _]| (y / radii[1]).atan2(x / radii[0]).to_degrees());
                let is_whole = distance(ends[0], ends[1]) <= SAME_POINT * radii[0];
                arc(frame, *radii, [start, start + if is_whole { 360.0 } else { (end - start).rem_euclid(360.0) }])
            }
            Self::Parabola { frame, focus } => {
                let [start, end] = local(frame).map(|point| point[1] / (2.0 * focus));
                segment(frame, [focus * start * end, focus * (start + end)], 1.0)
            }
            Self::Hyperbola { frame, radii } => {
                let [start, end] = local(frame).map(|point| (point[1] / radii[1]).asinh());
                let (middle, weight) = (0.5 * (start + end), (0.5 * (end - start)).cosh());
                segment(frame, [radii[0] * middle.cosh() / weight, radii[1] * middle.sinh() / weight], weight)
            }
            Self::Spline(patch) => return parts(patch, ends),
        }]
    }
}

fn arc(frame: &Affine, [a, b]: [f64; 2], angles: [f64; 2]) -> Patch {
    Affine::scaling([a, b, 1.0]).then(frame).moved(shapes::quarters(angles))
}

fn polyline(entity: Record<'_>) -> Result<Patch> {
    let points = entity.get(1).list()?.into_iter().map(|own| own.point()).collect::<Result<Vec<_>>>()?;
    match points.len() {
        count @ 2.. => Ok(coons::curve(Knots::uniform(1, count - 1), points, vec![1.0; count])),
        _ => Err(entity.error("it needs two points")),
    }
}

fn parts(curve: &Patch, ends: [Point; 2]) -> Vec<Patch> {
    let (size, [first, last]) = (curve.bounds().diagonal(), [coons::start(curve), coons::end(curve)]);
    let is_closed = distance(first, last) <= CLOSED * size;
    if distance(ends[0], first).max(distance(ends[1], last)) <= CLOSED * size {
        return vec![curve.clone()];
    }
    let projector = Projector::new(curve.clone());
    let [start, end] = ends.map(|end| {
        let found = projector.project(end);
        let reach = found.distance.max(SAME_POINT * size);
        let is_near = |knot: &f64| distance(curve.point([*knot, 0.5, 0.5]), found.location.point) <= reach;
        curve.knots[0].span_of(found.parameter[0]).into_iter().find(is_near).unwrap_or(found.parameter[0])
    });
    let part = |range: [f64; 2]| (range[0] < range[1]).then(|| curve.segment(range));
    match (start < end, is_closed) {
        (true, _) => part([start, end]).into_iter().collect(),
        (false, true) => [[start, 1.0], [0.0, end]].into_iter().filter_map(part).collect(),
        (false, false) => part([end, start]).iter().map(coons::reversed).collect(),
    }
}
