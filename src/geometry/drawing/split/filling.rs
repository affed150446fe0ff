//! Fills a cell of three or four sides with a Coons patch, and judges that patch.

use super::cell::{Cell, Segment, SegmentId};
use super::cost::SHARPEST_CORNER;
use crate::base::vector::{Point, grid, norm};
use crate::geometry::Side;
use crate::geometry::build::coons;
use crate::geometry::drawing::plane::determinant;
use crate::spline::{Patch, WHOLE};
use std::f64::consts::PI;

/// No corner of a patch is wider than this, and no collapsed side is wider than `WIDEST_TIP`.
const WIDEST_CORNER: f64 = 176.0 * PI / 180.0;
const WIDEST_TIP: f64 = 100.0 * PI / 180.0;
/// No side of a patch bends further than this.
const MOST_BENDING: f64 = 135.0 * PI / 180.0;
/// The Jacobian is sampled this far inside the parameters, since a spline may stand still at its end.
const INSET: f64 = 1e-6;
/// Beside a collapsed side, its sign is judged from this parameter on, and the angles from `BEYOND_TIP` on.
const BESIDE_TIP: f64 = 0.01;
const BEYOND_TIP: f64 = 0.2;
/// A patch that widens from a concave side gets a knot wherever it has become so many times as wide.
const WIDENING: f64 = 4.0;

/// A filling is the patch of a cell.
pub struct Filling {
    pub patch: Patch,
    /// The drawn edges of the sides u0, u1, v0 and v1.
    pub edges: [Option<usize>; 4],
    /// The corners, with the first direction fastest.
    pub corners: [Point; 4],
    /// This is 1 for a rectangle, and more the more the patch is distorted.
    pub cost: f64,
}

impl Filling {
    /// The best patch of a cell, if it has one that does not fold.
    pub fn new(cell: &Cell) -> Option<Self> {
        let [rim] = &cell.loops[..] else { return None };
        if !(3..=4).contains(&rim.len()) || rim.iter().any(|segment| segment.curve.bending > MOST_BENDING) {
            return None;
        }
        let angles: Vec<f64> =
            (0..rim.len()).map(|index| cell.angle(&cell.vertex(SegmentId { border: 0, index }))).collect();
        let is_corner = |index: usize| (SHARPEST_CORNER..WIDEST_CORNER).contains(&angles[index % rim.len()]);
        if rim.len() == 4 {
            return (0..4).all(is_corner).then(|| Self::between(&Vec::from_iter(rim), 0.0))?;
        }
        let mut best: Option<Self> = None;
        for tip in (0..3).filter(|&tip| angles[tip] <= WIDEST_TIP && is_corner(tip + 1) && is_corner(tip + 2)) {
            let own = Self::between(&[0, 1, 2].map(|step| &rim[(tip + step) % 3]), 0.3 + 0.4 * angles[tip]);
            best = own.filter(|own| best.as_ref().is_none_or(|best| own.cost < best.cost - 1e-3)).or(best);
        }
        best
    }

    /// The patch with u along the first side. With three sides, u0 is collapsed at the start of the first.
    fn between(sides: &[&Segment], surcharge: f64) -> Option<Self> {
        let mut curves: Vec<Patch> = sides.iter().map(|side| side.curve.nurbs()).collect();
        let start = |index: usize| sides[index % sides.len()].curve.start().point;
        if sides.len() == 3 {
            // With the weights of the opposite side, a sector of a circle gets its polar coordinates.
            let mut tip = curves[1].reoriented([0, 1, 2], [true, false, false]);
            tip.points.fill(start(0));
            curves.push(tip);
        }
        let patch = coons::between(&curves).ok()?;
        let bending: f64 = sides.iter().map(|side| (side.curve.bending - 0.5 * PI).max(0.0)).fold(0.0, f64::max);
        let cost = 1.0 + surcharge + bending + distortion(&patch, sides.len() == 3)?;
        let edges = [3, 1, 0, 2].map(|index| sides.get(index).and_then(|side| side.edge));
        Some(Self { patch, edges, corners: [0, 1, 3, 2].map(start), cost })
    }

    /// Adds knots where the patch fans out from a small hole or fillet, since the solution varies on that scale there.
    pub fn graded(mut self, cell: &Cell) -> Self {
        let rim = &cell.loops[0];
        for (index, side) in rim.iter().enumerate().filter(|_| rim.len() == 4) {
            let ratio = rim[(index + 2) % 4].curve.length / side.curve.length;
            let count = (ratio.ln() / WIDENING.ln()).round() as i32;
            if side.curve.net_turn() > -0.1 || count < 2 {
                continue;
            }
            let (axis, is_upper) = (1 - index % 2, index == 1 || index == 2);
            let knot = |step: i32| (ratio.powf(f64::from(step) / f64::from(count)) - 1.0) / (ratio - 1.0);
            let mut knots = self.patch.knots.clone();
            if knots[axis].interior().is_empty() {
                let added = (1..count).map(|step| if is_upper { 1.0 - knot(step) } else { knot(step) });
                knots[axis] = knots[axis].elevated(knots[axis].degree.max(2)).with_knots(added);
                self.patch = self.patch.represented(&knots, WHOLE);
                self.restore_exact_coordinates(rim);
            }
        }
        self
    }

    /// Takes the round-off out of the sides that run along an axis, so that a test such as `x == 2.7` holds on them.
    fn restore_exact_coordinates(&mut self, rim: &[Segment]) {
        let sides = [Side::new(1, false), Side::new(0, true), Side::new(1, true), Side::new(0, false)];
        for (side, segment) in sides.into_iter().zip(rim).filter(|(_, segment)| segment.curve.is_line()) {
            let (from, to) = (segment.curve.start().point, segment.curve.end().point);
            for axis in (0..2).filter(|&axis| from[axis] == to[axis]) {
                for dof in side.dofs(self.patch.shape(), 1) {
                    self.patch.points[dof][axis] = from[axis];
                }
            }
        }
    }
}

/// A measure of how far the parameter lines are from right angles, which is 0 for a rectangle. There is none if the
/// patch folds.
fn distortion(patch: &Patch, has_tip: bool) -> Option<f64> {
    let first = if has_tip { BESIDE_TIP } else { INSET };
    let inside = |[u, v, w]: Point| [u.clamp(first, 1.0 - INSET), v.clamp(INSET, 1.0 - INSET), w];
    // At a cusp the Jacobian vanishes with the square of the distance.
    let jacobian = |t: Point, [along_u, along_v, _]: [Point; 3]| {
        determinant(along_u, along_v) / if has_tip { t[0] * t[0] } else { 1.0 }
    };
    let cuts = patch.knots.each_ref().map(|knots| match knots.degree {
        1 => knots.resolving_cuts(2, 2),
        degree => knots.resolving_cuts(degree + 1, 8),
    });
    let (mut lowest, mut highest) = (([0.5; 3], f64::INFINITY), 0.0_f64);
    let (mut least_sine, mut sum, mut count) = (1.0_f64, 0.0, 0.0);
    for t in grid(&cuts).map(inside) {
        let tangents = patch.locate(t).tangents;
        let value = jacobian(t, tangents);
        if value <= 0.0 || value.is_nan() {
            return None;
        } else if value < lowest.1 {
            lowest = (t, value);
        }
        if !has_tip || t[0] >= BEYOND_TIP {
            let sine = determinant(tangents[0], tangents[1]) / (norm(tangents[0]) * norm(tangents[1]));
            (least_sine, sum, count, highest) =
                (least_sine.min(sine), sum + 1.0 / sine, count + 1.0, highest.max(value));
        }
    }
    let mut for_neck = 0.0;
    // A fold may hide between the samples, where the Jacobian is small beside its other values.
    if patch.points.len() > 4 && lowest.1 < 0.2 * highest {
        let depth = |t: Point| -jacobian(inside(t), patch.locate(inside(t)).tangents);
        let steps = [0, 1, 2].map(|axis| 0.5 / cuts[axis].len() as f64);
        let (bottom, deepest) = patch.climb_by(steps, 20, (lowest.0, -lowest.1), depth);
        if deepest >= 0.0 {
            return None;
        }
        // A waist in the middle of a patch is hard to resolve, unlike a narrow end.
        let is_inside = |axis: usize| (0.05..0.95).contains(&bottom[axis]);
        if is_inside(0) || is_inside(1) {
            let at_ends =
                [0.0, 1.0].map(|end| -depth(if is_inside(0) { [end, bottom[1], 0.5] } else { [bottom[0], end, 0.5] }));
            for_neck = 0.5 * (at_ends[0].min(at_ends[1]) / (-4.0 * deepest)).max(1.0).ln();
        }
    }
    Some(2.0 * (sum / count).ln() + 0.25 * (0.5 / least_sine).max(1.0).ln() + for_neck)
}
