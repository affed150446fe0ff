//! The parameter plane of a surface, scaled to lengths.

use super::arc_length::ArcLength;
use crate::base::vector::{Point, cross, distance, norm, unit};
use crate::geometry::Side;
use crate::spline::{Patch, Projector, WHOLE};

/// A surface has a kink at a knot if its tangent turns there by more than this angle.
const KINK: f64 = 0.01;
/// The tangents are compared this far before and after a knot.
const BESIDE_KNOT: f64 = 1e-9;

/// A chart maps a rectangle of the plane z = 0 onto a surface.
pub struct Chart {
    pub surface: Projector,
    lengths: [ArcLength; 2],
    pub size: [f64; 2],
    /// Whether the two sides across a direction are one seam.
    pub is_closed: [bool; 2],
    /// The sides that are single points, with those points.
    pub poles: Vec<(Side, Point)>,
}

impl Chart {
    /// Points within the `tolerance` are the same. There is none if the surface has no area.
    pub fn new(surface: Patch, tolerance: f64) -> Option<Self> {
        let lengths = [0, 1].map(|axis| ArcLength::of_surface(&surface, axis));
        let along = |side: Side| [0.0, 0.21, 0.5, 0.77, 1.0].map(|t| surface.point(side.embed([t, 0.5, 0.5])));
        let is_point = |side: &Side| along(*side).iter().all(|&point| distance(point, along(*side)[0]) <= tolerance);
        let poles = Side::all(2).filter(is_point).map(|side| (side, along(side)[0])).collect();
        let is_closed = [0, 1].map(|axis| {
            let [first, last] = [false, true].map(|is_upper| Side::new(axis, is_upper));
            !is_point(&first) && along(first).into_iter().zip(along(last)).all(|(a, b)| distance(a, b) <= tolerance)
        });
        let size = lengths.each_ref().map(ArcLength::total);
        let has_area = size.iter().all(|&length| length > tolerance && length.is_finite());
        has_area.then(|| Self { surface: Projector::new(surface), lengths, size, is_closed, poles })
    }

    /// The point of the surface at some coordinates. Those of a closed direction may lie outside the rectangle.
    pub fn point(&self, at: Point) -> Point {
        let parameter = |axis: usize| {
            let is_beyond = self.is_closed[axis] && !(0.0..=self.size[axis]).contains(&at[axis]);
            self.lengths[axis].parameter(if is_beyond { at[axis].rem_euclid(self.size[axis]) } else { at[axis] })
        };
        self.surface.patch.point([parameter(0), parameter(1), 0.5])
    }

    /// The coordinates of the point that is closest to a target.
    pub fn locate(&self, target: Point) -> Point {
        let [u, v, _] = self.surface.project(target).parameter;
        [self.lengths[0].length(u), self.lengths[1].length(v), 0.0]
    }

    /// The same point, with whole turns added so that it is near another.
    pub fn unwrapped(&self, mut at: Point, near: Point) -> Point {
        for axis in (0..2).filter(|&axis| self.is_closed[axis]) {
            at[axis] += self.size[axis] * ((near[axis] - at[axis]) / self.size[axis]).round();
        }
        at
    }

    /// The coordinate that is constant on a side.
    pub fn level(&self, side: Side) -> f64 {
        f64::from(side.is_upper()) * self.size[side.axis()]
    }

    /// The coordinates in one direction at which the surface has a crease.
    pub fn kinks(&self, axis: usize) -> Vec<f64> {
        let (patch, knots) = (&self.surface.patch, &self.surface.patch.knots[axis]);
        let turns = |knot: f64, across: f64| {
            let [before, after] = [-BESIDE_KNOT, BESIDE_KNOT].map(|step| {
                let mut parameter = [across; 3];
                parameter[axis] = knot + step;
                unit(patch.locate(parameter).tangents[axis])
            });
            norm(cross(before, after)) > KINK
        };
        let joints = knots.breaks().filter(|joint| joint.multiplicity >= knots.degree).map(|joint| joint.at);
        let kinks = joints.filter(|&knot| [0.1, 0.5, 0.9].into_iter().any(|across| turns(knot, across)));
        kinks.map(|knot| self.lengths[axis].length(knot)).collect()
    }

    /// The exact part over a range of each coordinate. An end within the `tolerance` of a knot is moved onto that.
    pub fn part(&self, ranges: [[f64; 2]; 2], tolerance: f64) -> Option<Patch> {
        let mut window = WHOLE;
        for (axis, (lengths, range)) in self.lengths.iter().zip(ranges).enumerate() {
            window[axis] = range.map(|length| {
                let parameter = lengths.parameter(length);
                let mut knots = self.surface.patch.knots[axis].span_of(parameter).into_iter();
                knots.find(|&knot| (lengths.length(knot) - length).abs() <= tolerance).unwrap_or(parameter)
            });
        }
        window.iter().all(|[start, end]| start < end).then(|| self.surface.patch.restricted(window))
    }
}
