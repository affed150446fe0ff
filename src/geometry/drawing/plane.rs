//! Vectors and boxes in the plane z = 0.

use crate::base::vector::{Bounds, Point, add, dot, scale, sub};
use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, RTree};
use std::f64::consts::TAU;

/// The vector turned anticlockwise by a right angle.
pub fn left(vector: Point) -> Point {
    [-vector[1], vector[0], 0.0]
}

/// The z component of the cross product, which is positive if `b` points to the left of `a`.
pub fn determinant(a: Point, b: Point) -> f64 {
    a[0] * b[1] - a[1] * b[0]
}

/// The angle from one direction to another, between −π and π.
pub fn turn(from: Point, to: Point) -> f64 {
    determinant(from, to).atan2(dot(from, to))
}

/// The anticlockwise angle from one direction to another, between 0 and 2π.
pub fn anticlockwise(from: Point, to: Point) -> f64 {
    turn(from, to).rem_euclid(TAU)
}

pub fn rotated(vector: Point, angle: f64) -> Point {
    add(scale(vector, angle.cos()), scale(left(vector), angle.sin()))
}

/// The point at a `share` of the way from one point to another. A coordinate that both have stays exact.
pub fn between(from: Point, to: Point, share: f64) -> Point {
    add(from, scale(sub(to, from), share))
}

/// This R-tree finds the boxes that overlap a given one.
pub struct BoxTree(RTree<GeomWithData<Rectangle<[f64; 2]>, usize>>);

impl BoxTree {
    pub fn new(boxes: impl Iterator<Item = Bounds>) -> Self {
        let entry = |(index, Bounds { min, max })| {
            GeomWithData::new(Rectangle::from_corners([min[0], min[1]], [max[0], max[1]]), index)
        };
        Self(RTree::bulk_load(boxes.enumerate().map(entry).collect()))
    }

    /// The positions of the boxes, in increasing order.
    pub fn overlapping(&self, Bounds { min, max }: Bounds) -> Vec<usize> {
        let envelope = AABB::from_corners([min[0], min[1]], [max[0], max[1]]);
        let mut found: Vec<usize> = self.0.locate_in_envelope_intersecting(envelope).map(|entry| entry.data).collect();
        found.sort_unstable();
        found
    }
}
