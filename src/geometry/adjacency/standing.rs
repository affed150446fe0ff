//! Finds an edge of a surface that stands on the face of another, as that of a fin does on a plate.

use crate::base::vector::{Point, cross, dot, norm, unit};
use crate::geometry::{Piece, Side};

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
