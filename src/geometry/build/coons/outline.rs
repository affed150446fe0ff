//! A closed chain of curves, and its corners.

use crate::base::vector::{self, Bounds, Point, distance, dot, sub, unit};
use crate::spline::Patch;

/// A turn of less than this is a smooth joint that was written with few digits, or the like.
const CORNER_DEGREES: f64 = 1.0;
/// A curve is dropped if it is no larger than this share of the outline's diagonal.
const NO_LENGTH: f64 = 1e-9;
/// The first curve is reversed only if that narrows the gap to the second by this share of the tolerance.
const REVERSAL_MARGIN: f64 = 1e-3;
/// Control points within this share of their curve's diagonal count as one, and give no direction.
const SAME_POINT: f64 = 1e-7;

/// An outline is a closed loop of curves, divided at its corners into the sides of a future Coons patch.
pub struct Outline {
    /// The three or four sides in their order around the rim. Each is a chain of curves from one corner to the next,
    /// with no kink inside.
    pub sides: Vec<Vec<Patch>>,
}

pub fn start(curve: &Patch) -> Point {
    curve.points[0]
}

pub fn end(curve: &Patch) -> Point {
    curve.points[curve.points.len() - 1]
}

pub fn reversed(curve: &Patch) -> Patch {
    curve.reoriented([0, 1, 2], [true, false, false])
}

/// A chain of curves from its last end to its first.
pub fn reversed_chain(curves: &[Patch]) -> Vec<Patch> {
    curves.iter().rev().map(reversed).collect()
}

impl Outline {
    /// Ends within `tolerance` of each other meet. The error says what the face has that it should not.
    pub fn new(curves: &[Patch], tolerance: f64) -> Result<Self, String> {
        let size = Bounds::of(curves.iter().flat_map(|curve| curve.points.iter().copied())).diagonal();
        let has_length = |curve: &Patch| curve.bounds().diagonal() > NO_LENGTH * size;
        let curves = chained(curves.iter().filter(|curve| has_length(curve)).cloned().collect(), tolerance)?;
        let (mut pieces, mut joints) = (Vec::new(), Vec::new());
        for curve in &curves {
            joints.push(pieces.len());
            pieces.extend(between_kinks(curve).into_iter().filter(has_length));
        }
        let before = |index: usize| &pieces[(index + pieces.len() - 1) % pieces.len()];
        let mut corners: Vec<usize> =
            (0..pieces.len()).filter(|&index| turns(&before(index).points, &pieces[index].points)).collect();
        // A half disc of three curves, or a disc of four, has its corners where they were drawn.
        let are_joints = corners.iter().all(|corner| joints.contains(corner));
        joints.dedup();
        if corners.len() < 3 && (3..=4).contains(&joints.len()) && are_joints && !joints.contains(&pieces.len()) {
            corners = joints;
        }
        if !(3..=4).contains(&corners.len()) {
            return Err(format!("has {}, and not three or four", crate::base::text::count(corners.len(), "corner")));
        }
        pieces.rotate_left(corners[0]);
        let mut sides: Vec<_> = corners.iter().rev().map(|corner| pieces.split_off(corner - corners[0])).collect();
        sides.reverse();
        Ok(Self { sides })
    }
}

/// Turns each curve so that it starts where the one before ends.
pub fn chained(mut curves: Vec<Patch>, tolerance: f64) -> Result<Vec<Patch>, String> {
    let gap = |point: Point, curve: &Patch| distance(point, start(curve)).min(distance(point, end(curve)));
    if let [first, second, ..] = &mut curves[..]
        && gap(start(first), second) + REVERSAL_MARGIN * tolerance < gap(end(first), second)
    {
        *first = reversed(first);
    }
    for index in 1..=curves.len() {
        let (from, next) = (end(&curves[index - 1]), index % curves.len());
        if next > 0 && distance(from, end(&curves[next])) < distance(from, start(&curves[next])) {
            curves[next] = reversed(&curves[next]);
        }
        let width = distance(from, start(&curves[next]));
        if width > tolerance {
            return Err(format!("has a gap of {width:.2e} in its rim at {}", vector::show(from, 3)));
        }
    }
    Ok(curves)
}

/// Whether a path turns sharply from one curve to the next, given their control points.
fn turns(before: &[Point], after: &[Point]) -> bool {
    let (back, ahead) = (heading(before.iter().rev()), heading(after.iter()));
    -dot(back, ahead) < CORNER_DEGREES.to_radians().cos()
}

/// The direction from the first control point to the next that differs from it.
fn heading<'a>(points: impl Iterator<Item = &'a Point> + Clone) -> Point {
    let (size, mut points) = (Bounds::of(points.clone().copied()).diagonal(), points);
    let first = points.next().copied().unwrap_or_default();
    points.find(|point| distance(**point, first) > SAME_POINT * size).map_or([0.0; 3], |point| unit(sub(*point, first)))
}

/// Splits a curve at its kinks. A spline may turn sharply where a knot repeats as often as its degree.
pub fn between_kinks(curve: &Patch) -> Vec<Patch> {
    let knots = &curve.knots[0];
    let mut cuts = vec![0.0];
    for joint in knots.breaks().filter(|joint| joint.multiplicity >= knots.degree) {
        let point = knots.first(joint.at);
        if turns(&curve.points[point - knots.degree..=point], &curve.points[point..=point + knots.degree]) {
            cuts.push(joint.at);
        }
    }
    cuts.push(1.0);
    cuts.windows(2).map(|range| curve.segment([range[0], range[1]])).collect()
}
