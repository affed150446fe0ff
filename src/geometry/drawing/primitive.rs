//! The exact curves that drawings are made of: lines, arcs and splines.

use super::plane::{between, determinant, left, turn};
use crate::base::vector::{Point, add, combine, dot, scale, sub};
use crate::geometry::build::affine::{Affine, direction};
use crate::geometry::build::shapes;
use crate::spline::Patch;
use serde::{Deserialize, Serialize};

/// An arc with a smaller bulge is a line. Its centre would be so far away that round-off would move its points.
const LEAST_BULGE: f64 = 1e-6;
/// A segment of a spline is taken for an arc only if half its angle exceeds this, which keeps its centre accurate.
const LEAST_HALF_ANGLE: f64 = 0.01;
/// One rational quadratic segment takes up to so many degrees of an arc.
const SEGMENT_DEGREES: f64 = 140.0;
/// A part of a spline ends at a knot if it would end this near to it, in the spline's parameter.
const SAME_KNOT: f64 = 1e-9;

/// This is the curve `centre + axes[0] cos t + axes[1] sin t`. The axes need not be at right angles, so that any affine
/// map of an arc is one too.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct EllipticArc {
    pub centre: Point,
    pub axes: [Point; 2],
    /// The first and the last t, in degrees.
    pub angles: [f64; 2],
}

impl EllipticArc {
    pub fn sweep(&self) -> f64 {
        self.angles[1] - self.angles[0]
    }

    /// The position of a point in the frame in which the arc is a part of the unit circle.
    pub fn in_own_frame(&self, point: Point) -> Point {
        let ([first, second], offset) = (self.axes, sub(point, self.centre));
        scale([determinant(offset, second), determinant(first, offset), 0.0], 1.0 / determinant(first, second))
    }
}

/// A primitive is a curve with a parameter from 0 to 1. Lines and arcs go on beyond that range.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Primitive {
    Line([Point; 2]),
    Arc(EllipticArc),
    Spline(Patch),
}

impl Primitive {
    /// An arc of a circle, with its angles in degrees.
    pub fn circular(centre: Point, radius: f64, angles: [f64; 2]) -> Self {
        Self::Arc(EllipticArc { centre, axes: [[radius, 0.0, 0.0], [0.0, radius, 0.0]], angles })
    }

    /// The arc whose `bulge` is the tangent of a quarter of its angle, and is positive if it runs anticlockwise.
    pub fn bulged([from, to]: [Point; 2], bulge: f64) -> Self {
        if bulge.abs() < LEAST_BULGE {
            return Self::Line([from, to]);
        }
        let centre = add(between(from, to, 0.5), scale(left(sub(to, from)), 0.25 * (1.0 / bulge - bulge)));
        let radius = sub(from, centre);
        Self::Arc(EllipticArc { centre, axes: [radius, left(radius)], angles: [0.0, 4.0 * bulge.atan().to_degrees()] })
    }

    /// The arc through three points. There is none if they lie on a line with the middle one outside the others.
    pub fn through(from: Point, middle: Point, to: Point) -> Option<Self> {
        let (before, after) = (sub(middle, from), sub(to, middle));
        let bulge = (0.5 * turn(before, after)).tan();
        let has_length = dot(before, before) > 0.0 && dot(after, after) > 0.0;
        (has_length && bulge.abs() < 1.0 / LEAST_BULGE).then(|| Self::bulged([from, to], bulge))
    }

    /// The arcs that a spline consists of, if each of its spans is a rational quadratic segment of an ellipse.
    pub fn arcs_of(spline: &Patch) -> Option<Vec<Self>> {
        let knots = &spline.knots[0];
        if knots.degree != 2 || knots.breaks().any(|knot| knot.multiplicity != 2) {
            return None;
        }
        let arc = |first: usize| {
            let (points, weights) = (&spline.points[first..], &spline.weights[first..]);
            let (cos, middle) = (weights[1] / (weights[0] * weights[2]).sqrt(), between(points[0], points[2], 0.5));
            let (half, sin_squared) = (cos.acos(), 1.0 - cos * cos);
            let centre = add(middle, scale(sub(middle, points[1]), cos * cos / sin_squared));
            let axes = [scale(sub(middle, centre), 1.0 / cos), scale(sub(points[2], middle), 1.0 / half.sin())];
            let is_arc =
                half > LEAST_HALF_ANGLE && determinant(axes[0], axes[1]).abs() > LEAST_BULGE * dot(axes[1], axes[1]);
            is_arc.then_some(Self::Arc(EllipticArc { centre, axes, angles: [-half.to_degrees(), half.to_degrees()] }))
        };
        (0..spline.points.len() - 1).step_by(2).map(arc).collect()
    }

    pub fn moved(self, map: &Affine) -> Self {
        match self {
            Self::Line(ends) => Self::Line(ends.map(|end| map.at(end))),
            Self::Arc(arc) => {
                let axes = arc.axes.map(|axis| map.rows.map(|row| dot(row, axis)));
                Self::Arc(EllipticArc { centre: map.at(arc.centre), axes, ..arc })
            }
            Self::Spline(patch) => Self::Spline(map.moved(patch)),
        }
    }

    /// The point at a parameter, and its derivative.
    pub fn locate(&self, at: f64) -> [Point; 2] {
        match self {
            Self::Line([from, to]) => [if at == 1.0 { *to } else { between(*from, *to, at) }, sub(*to, *from)],
            Self::Arc(arc) => {
                let [cos, sin] = direction(arc.angles[0] + at * arc.sweep());
                let (frame, speed) = ([arc.axes[0], arc.axes[1], arc.centre], arc.sweep().to_radians());
                [combine(&frame, [cos, sin, 1.0]), combine(&frame, [-speed * sin, speed * cos, 0.0])]
            }
            Self::Spline(patch) => {
                let location = patch.locate([at.clamp(0.0, 1.0), 0.5, 0.5]);
                [location.point, location.tangents[0]]
            }
        }
    }

    /// The part between two parameters, which runs backwards if the first is the greater.
    pub fn part(&self, range: [f64; 2]) -> Self {
        match self {
            Self::Line(_) => Self::Line(range.map(|at| self.locate(at)[0])),
            Self::Arc(arc) => {
                Self::Arc(EllipticArc { angles: range.map(|at| arc.angles[0] + at * arc.sweep()), ..*arc })
            }
            Self::Spline(patch) => {
                let knots = &patch.knots[0];
                let snapped = |at: f64| knots.span_of(at).into_iter().find(|knot| (knot - at).abs() <= SAME_KNOT);
                let window = [range[0].min(range[1]), range[0].max(range[1])].map(|at| snapped(at).unwrap_or(at));
                if window[1] <= window[0] {
                    return Self::Line(range.map(|at| self.locate(at)[0]));
                }
                Self::Spline(patch.segment(window).reoriented([0, 1, 2], [range[0] > range[1], false, false]))
            }
        }
    }

    pub fn nurbs(&self) -> Patch {
        match self {
            Self::Line(ends) => shapes::multilinear(ends.to_vec()),
            Self::Arc(arc) => {
                let segments = (arc.sweep().abs() / SEGMENT_DEGREES).ceil().max(1.0) as usize;
                let rows = [0, 1, 2].map(|axis| [arc.axes[0][axis], arc.axes[1][axis], 0.0]);
                Affine { rows, shift: arc.centre }.moved(shapes::unit_arc(arc.angles, segments))
            }
            Self::Spline(patch) => patch.clone(),
        }
    }
}
