//! Finds an edge of a surface that stands on the face of another, as that of a fin does on a plate, and faces that
//! pass through each other.

use crate::base::bisection::last_inside;
use crate::base::vector::{Point, cross, distance, dot, norm, sub, unit};
use crate::geometry::{Face, Piece, Side};
use crate::spline::{Patch, Projection, WHOLE, Window};

/// An edge whose conormal has a smaller cosine than this with the face's normal lies flat on the face. The two
/// surfaces then overlap.
const LEAST_TILT: f64 = 0.045;
/// The edge must stay on the face for this many tolerances, and for this share of its parameter, in both directions.
const STRETCH_IN_GAPS: f64 = 10.0;
const STRETCH_IN_PARAMETER: f64 = 2e-3;
/// The edge runs along the face where its tangent has a smaller cosine than this with the face's normal.
const ALONG: f64 = 0.02;

/// A point around which a side of `standing` lies within `gap` of the surface `base`, and away from its rim.
pub fn standing_point(standing: &Piece, side: Side, base: &Piece, gap: f64) -> Option<Point> {
    let edge = &standing.face(side).projector;
    if edge.bounds.distance(&base.bounds) > gap {
        return None;
    }
    let foot = |point: Point| {
        let found = projection_within(point, base, gap)?;
        let mut rim = Side::all(2).filter(|&side| !base.is_collapsed(side));
        rim.all(|side| base.face(side).projector.project(point).distance > 2.0 * gap).then_some(found)
    };
    let stands = |t: Point| {
        let location = edge.patch.locate(t);
        let [a, b, _] = foot(location.point)?.location.tangents;
        let (normal, tangent) = (unit(cross(a, b)), location.tangents[0]);
        let speed = norm(tangent).max(f64::MIN_POSITIVE);
        let step = (STRETCH_IN_GAPS * gap / speed).clamp(STRETCH_IN_PARAMETER, 0.25);
        let stays = |at: f64| (0.0..=1.0).contains(&at) && foot(edge.patch.point([at, t[1], t[2]])).is_some();
        let is_upright = dot(standing.outward(side, t), normal).abs() > LEAST_TILT;
        (is_upright && dot(unit(tangent), normal).abs() < ALONG && stays(t[0] - step) && stays(t[0] + step))
            .then_some(location.point)
    };
    // A small base may fall between the samples of a long edge.
    let nearest_to_base = edge.project(base.patch.point([0.5; 3])).parameter;
    std::iter::once(nearest_to_base).chain(standing.face(side).samples()).find_map(stands)
}

/// This is where a side stands on the face of another surface.
pub enum Foot {
    ParameterLine(ParameterLine),
    /// The parts of the side that lie on the surface, if they follow no parameter line of it.
    Curves(Vec<Patch>),
}

/// This is the line on which the parameter `across` of a surface has the value `at`.
pub struct ParameterLine {
    pub across: usize,
    pub at: f64,
}

/// The foot of a side of `standing`, if it stands on `base`.
pub fn foot_on(standing: &Piece, side: Side, base: &Piece, gap: f64) -> Option<Foot> {
    let (point, edge) = (standing_point(standing, side, base, gap)?, standing.face(side));
    Some(match followed_line(edge, point, base, gap) {
        Some(line) => Foot::ParameterLine(line),
        None => Foot::Curves(parts_on(&edge.projector.patch, base, gap)),
    })
}

/// The projection of a point onto a surface, if it lies within `gap` of that.
fn projection_within(point: Point, base: &Piece, gap: f64) -> Option<Projection> {
    let found = (base.bounds.distance_to(point) <= gap).then(|| base.inside().project(point))?;
    (found.distance <= gap).then_some(found)
}

/// The parameter line of a `base` through a `point` of an `edge`, if the edge follows it wherever it is on the base.
fn followed_line(edge: &Face, point: Point, base: &Piece, gap: f64) -> Option<ParameterLine> {
    let first = projection_within(point, base, gap)?;
    let tangent = unit(edge.projector.project(point).location.tangents[0]);
    let [along_u, along_v] = [0, 1].map(|axis| dot(unit(first.location.tangents[axis]), tangent).abs());
    let across = usize::from(along_u > along_v);
    let is_on_line = |found: Projection| {
        let mut parameter = found.parameter;
        parameter[across] = first.parameter[across];
        distance(base.patch.point(parameter), found.location.point) <= gap
    };
    let mut on_base = edge.samples().into_iter().filter_map(|t| projection_within(edge.point(t), base, gap));
    let is_along = along_u.max(along_v) > 1.0 - ALONG * ALONG;
    (is_along && on_base.all(is_on_line)).then_some(ParameterLine { across, at: first.parameter[across] })
}

/// The parts of an `edge` that lie on a `base`.
fn parts_on(edge: &Patch, base: &Piece, gap: f64) -> Vec<Patch> {
    /// A point may hover above the base by the gap, but may be beyond its rim by only this share of it.
    const BEYOND_RIM: f64 = 1e-4;
    /// The ends of the parts are found to this precision in the parameter.
    const END_PRECISION: f64 = 1e-12;
    let is_on_base = |t: f64| {
        let point = edge.point([t, 0.5, 0.5]);
        let found = base.inside().project(point);
        found.distance <= gap && found.slip(point) <= BEYOND_RIM * gap
    };
    let mut ends = Vec::from_iter(is_on_base(0.0).then_some(0.0));
    for pair in edge.knots[0].resolving_cuts(4, 256).windows(2) {
        let was_on_base = ends.len() % 2 == 1;
        if is_on_base(pair[1]) != was_on_base {
            let (inside, outside) = if was_on_base { (pair[0], pair[1]) } else { (pair[1], pair[0]) };
            ends.push(last_inside(inside, outside, END_PRECISION, is_on_base));
        }
    }
    ends.push(1.0);
    let parts = ends.chunks_exact(2).filter(|range| range[0] < range[1]);
    parts.map(|range| edge.segment([range[0], range[1]])).collect()
}

/// The parameters of a surface that are well inside it. A very narrow one has none.
fn inner_window(surface: &Piece, gap: f64) -> Option<Window> {
    /// They keep this share of their range from the rim, and so many gaps, since two narrow strips that meet at a fold
    /// are otherwise within a gap of each other.
    const RIM: f64 = 0.01;
    const RIM_IN_GAPS: f64 = 3.0;
    let [u, v] = [0, 1].map(|axis| RIM.max(RIM_IN_GAPS * gap / surface.extents[axis]));
    (u.max(v) < 0.5).then_some([[u, 1.0 - u], [v, 1.0 - v], WHOLE[2]])
}

/// A point at which two surfaces pass through each other, well inside both.
pub fn crossing_point([first, second]: [&Piece; 2], gap: f64) -> Option<Point> {
    const ROUNDS: usize = 30;
    let (mut own, mut apart) = (first.inside().project(second.patch.point([0.5; 3])), f64::INFINITY);
    let mut other = second.inside().project(own.location.point);
    let windows = [inner_window(first, gap)?, inner_window(second, gap)?];
    for _ in 0..ROUNDS {
        own = first.inside().descend(other.location.point, own.parameter, &windows[0]);
        other = second.inside().descend(own.location.point, other.parameter, &windows[1]);
        if other.distance <= gap {
            let tilt = norm(cross(first.patch.normal(own.parameter), second.patch.normal(other.parameter)));
            return (tilt > LEAST_TILT).then_some(own.location.point);
        } else if other.distance > 0.95 * std::mem::replace(&mut apart, other.distance) {
            break;
        }
    }
    None
}

/// The parameter line of a `base` along which an `other` surface passes through it, if that is one of the other's too.
pub fn crossing_line(other: &Piece, base: &Piece, gap: f64) -> Option<ParameterLine> {
    let point = crossing_point([base, other], gap)?;
    let line_of = |own: &Piece, through: &Piece| {
        let (mut parameter, normal) =
            (own.inside().project(point).parameter, through.patch.normal(through.inside().project(point).parameter));
        let tangents = own.patch.locate(parameter).tangents;
        let across = usize::from(dot(unit(tangents[0]), normal).abs() < dot(unit(tangents[1]), normal).abs());
        // The search for the point has stopped a tolerance away from the line. Newton's method finishes it.
        for _ in 0..3 {
            let location = own.patch.locate(parameter);
            let height = dot(sub(location.point, through.inside().project(location.point).location.point), normal);
            parameter[across] = (parameter[across] - height / dot(location.tangents[across], normal)).clamp(0.0, 1.0);
        }
        let is_on_other = |step: u8| {
            let mut at = parameter;
            at[1 - across] = f64::from(step) / 8.0;
            let found = through.inside().project(own.patch.point(at));
            found.distance <= gap || found.parameter[..2].iter().any(|&t| t == 0.0 || t == 1.0)
        };
        let is_along = dot(unit(tangents[1 - across]), normal).abs() < ALONG;
        (is_along && (0..=8).all(is_on_other)).then_some(ParameterLine { across, at: parameter[across] })
    };
    line_of(other, base).and(line_of(base, other))
}
