//! Tells whether a point of the drawing lies behind a face.

use crate::base::vector::{Point, cross, distance, dot, sub};
use crate::geometry::SideId;

/// A cell hides only what is this share of its diagonal behind it, since it is taken as flat.
const BULGE: f64 = 0.03;

/// This is one cell of the mesh of a side, with its corners as they are drawn.
pub struct Cell {
    pub side: SideId,
    pub corners: [Point; 4],
}

impl Cell {
    pub fn hides(&self, point: Point) -> bool {
        let [a, b, c, d] = self.corners;
        [[a, b, c], [a, c, d]].into_iter().any(|triangle| {
            let normal = cross(sub(triangle[1], a), sub(triangle[2], a));
            let is_inside = |edge: usize| {
                cross(sub(triangle[(edge + 1) % 3], triangle[edge]), sub(point, triangle[edge]))[2] * normal[2] > 0.0
            };
            (0..3).all(is_inside) && dot(sub(a, point), normal) / normal[2] > BULGE * distance(a, c)
        })
    }
}
