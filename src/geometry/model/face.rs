//! A side as a curve or surface in space.

use crate::base::vector::{Point, add, dot, grid, unit};
use crate::spline::{Patch, Projector};

/// A face is a side of a patch as a curve or a surface of its own, prepared for finding closest points.
#[derive(Debug)]
pub struct Face {
    pub projector: Projector,
    /// The mean outward normal, and the widest angle between it and any other.
    pub cone: (Point, f64),
}

impl Face {
    /// `outward` gives the unit normal at a parameter.
    pub fn new(patch: Patch, outward: impl Fn(Point) -> Point) -> Self {
        let projector = Projector::new(patch);
        let cuts = projector.patch.knots.each_ref().map(|knots| knots.resolving_cuts(knots.degree, 1));
        let normals: Vec<Point> = grid(&cuts).map(outward).collect();
        let mean = unit(normals.iter().copied().fold([0.0; 3], add));
        let spread = normals.iter().map(|&normal| dot(normal, mean).clamp(-1.0, 1.0).acos()).fold(0.0, f64::max);
        Self { projector, cone: (mean, spread) }
    }

    pub fn dimension(&self) -> usize {
        self.projector.patch.dimension()
    }

    pub fn diameter(&self) -> f64 {
        self.projector.bounds.diagonal()
    }

    pub fn point(&self, parameter: Point) -> Point {
        self.projector.patch.point(parameter)
    }

    /// Parameters that resolve the face's shape, its rim included.
    pub fn samples(&self) -> Vec<Point> {
        let per_degree = if self.dimension() == 1 { 8 } else { 3 };
        grid(&self.projector.patch.knots.each_ref().map(|knots| knots.resolving_cuts(2, per_degree * knots.degree)))
            .collect()
    }

    pub fn corners(&self) -> impl Iterator<Item = Point> + use<> {
        (0..1_u32 << self.dimension()).map(|bits| [f64::from(bits & 1), f64::from(bits >> 1), 0.0])
    }
}
