//! Finds an edge of a surface that stands on the face of another, as that of a fin does on a plate, and faces that
//! pass through each other.

use crate::base::vector::{Point, cross, distance, dot, norm, sub, unit};
use crate::geometry::{Piece, Side};
use crate::spline::{Patch, Projection, WHOLE};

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
        let found = (base.bounds.distance_to(point) <= gap).then(|| base.inside().project(point))?;
        let mut rim = Side::all(2).filter(|&side| !base.is_collapsed(side));
        (found.distance <= gap && rim.all(|side| base.face(side).projector.project(point).distance > 2.0 * gap))
            .then_some(found)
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

/// The parameter line of a `base` that a side stands on: the direction across it, and its parameter in that.
pub fn standing_line(standing: &Piece, side: Side, base: &Piece, gap: f64) -> Option<(usize, f64)> {
    /// A foot this near to the rim, in the parameters of the base, is on that rim.
    const RIM: f64 = 1e-4;
    let edge = standing.face(side);
    if edge.projector.bounds.distance(&base.bounds) > gap {
        return None;
    }
    let foot = |point: Point| {
        let found = (base.bounds.distance_to(point) <= gap).then(|| base.inside().project(point))?;
        (found.distance <= gap).then_some(found)
    };
    // Most sides near a patch only meet its rim, which a few points show.
    let nearest = edge.projector.project(base.patch.point([0.5; 3])).location.point;
    let few = [0.1, 0.5, 0.9].map(|t| edge.point([t, 0.5, 0.5])).into_iter().chain([nearest]);
    few.filter_map(foot).find(|found| found.parameter[..2].iter().all(|t| (RIM..1.0 - RIM).contains(t)))?;

    let point = standing_point(standing, side, base, gap)?;
    let (first, tangent) = (foot(point)?, unit(edge.projector.project(point).location.tangents[0]));
    let [along_u, along_v] = [0, 1].map(|axis| dot(unit(first.location.tangents[axis]), tangent).abs());
    let across = usize::from(along_u > along_v);
    let is_on_line = |found: Projection| {
        let mut parameter = found.parameter;
        parameter[across] = first.parameter[across];
        distance(base.patch.point(parameter), found.location.point) <= gap
    };
    let is_along = along_u.max(along_v) > 1.0 - ALONG * ALONG;
    (is_along && edge.samples().into_iter().filter_map(|t| foot(edge.point(t))).all(is_on_line))
        .then_some((across, first.parameter[across]))
}

/// A point at which two surfaces pass through each other, well inside both.
pub fn crossing_point([first, second]: [&Piece; 2], gap: f64) -> Option<Point> {
    const ROUNDS: usize = 30;
    /// The projections keep this far from the rims, in the parameters.
    const RIM: f64 = 0.01;
    let window = [[RIM, 1.0 - RIM], [RIM, 1.0 - RIM], [0.0, 1.0]];
    let (mut own, mut apart) = (first.inside().project(second.patch.point([0.5; 3])), f64::INFINITY);
    let mut other = second.inside().project(own.location.point);
    for _ in 0..ROUNDS {
        own = first.inside().descend(other.location.point, own.parameter.map(|t| t.clamp(RIM, 1.0 - RIM)), &window);
        other = second.inside().descend(own.location.point, other.parameter.map(|t| t.clamp(RIM, 1.0 - RIM)), &window);
        if other.distance <= gap {
            let tilt = norm(cross(first.patch.normal(own.parameter), second.patch.normal(other.parameter)));
            return (tilt > LEAST_TILT).then_some(own.location.point);
        } else if other.distance > 0.95 * std::mem::replace(&mut apart, other.distance) {
            break;
        }
    }
    None
}

/// The parameter line of a `base` along which an `other` surface passes through it, if that is one of the other's too:
/// the direction across it, and its parameter in that.
pub fn crossing_line(other: &Piece, base: &Piece, gap: f64) -> Option<(usize, f64)> {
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
        (is_along && (0..=8).all(is_on_other)).then_some((across, parameter[across]))
    };
    line_of(other, base).and(line_of(base, other))
}

/// The parts of a side that lie on a `base`, if it stands on that.
pub fn standing_curves(standing: &Piece, side: Side, base: &Piece, gap: f64) -> Vec<Patch> {
    const BEYOND_RIM: f64 = 1e-4;
    if standing_point(standing, side, base, gap).is_none() {
        return Vec::new();
    }
    let edge = &standing.face(side).projector.patch;
    // A point may hover above the base by the gap, but must not be beyond its rim by as much.
    let is_on_base = |t: f64| {
        let point = edge.point([t, 0.5, 0.5]);
        let found = base.inside().project(point);
        found.distance <= gap && found.slip(point) <= BEYOND_RIM * gap
    };
    let mut ends = Vec::from_iter(is_on_base(0.0).then_some(0.0));
    for pair in edge.knots[0].resolving_cuts(4, 256).windows(2) {
        let ([mut low, mut high], was_on_base) = ([pair[0], pair[1]], ends.len() % 2 == 1);
        if is_on_base(high) != was_on_base {
            for _ in 0..30 {
                let middle = 0.5 * (low + high);
                *(if is_on_base(middle) == was_on_base { &mut low } else { &mut high }) = middle;
            }
            ends.push(if was_on_base { low } else { high });
        }
    }
    ends.push(1.0);
    let parts = ends.chunks_exact(2).filter(|range| range[0] < range[1]);
    parts.map(|range| edge.restricted([[range[0], range[1]], WHOLE[1], WHOLE[2]])).collect()
}
