//! Points, areas and nearest points of the curves and the surfaces of a CAD file.

use crate::base::vector::{self, Bounds, Point, cross, norm};
use crate::geometry::drawing::BoxTree;
use crate::spline::{Patch, Projector, Rule};

/// A finder gives the curves or the surfaces that pass near a point.
pub struct Finder {
    pub projectors: Vec<Projector>,
    tree: BoxTree,
}

impl Finder {
    pub fn new(patches: Vec<Patch>) -> Self {
        let projectors: Vec<Projector> = patches.into_iter().map(Projector::new).collect();
        Self { tree: BoxTree::new(projectors.iter().map(|own| own.bounds)), projectors }
    }

    /// The positions of those whose boxes are within `reach` of a point.
    pub fn around(&self, point: Point, reach: f64) -> Vec<usize> {
        let mut found = self.tree.overlapping(Bounds::of([point]).grown(reach));
        found.retain(|&position| self.projectors[position].bounds.distance_to(point) <= reach);
        found
    }

    /// The position and the distance of each that is within `reach` of a point.
    pub fn near(&self, point: Point, reach: f64) -> Vec<(usize, f64)> {
        let found =
            self.around(point, reach).into_iter().map(|own| (own, self.projectors[own].project(point).distance));
        found.filter(|&(_, apart)| apart <= reach).collect()
    }

    pub fn nearest(&self, point: Point, reach: f64) -> Option<(usize, f64)> {
        self.near(point, reach).into_iter().min_by(|a, b| a.1.total_cmp(&b.1))
    }
}

/// Points along curves in their order, or over surfaces, with at least so many steps in each direction.
pub fn samples(patches: &[Patch], steps: usize) -> Vec<Point> {
    let mut points = Vec::new();
    for patch in patches {
        let cuts = patch.knots.each_ref().map(|knots| knots.resolving_cuts(knots.degree.min(2), steps));
        points.extend(vector::grid(&cuts).map(|t| patch.point(t)));
    }
    points
}

pub fn area(surface: &Patch) -> f64 {
    let [us, vs] = [0, 1].map(|axis| {
        Rule::gauss(&surface.knots[axis], if surface.is_rational() { 8 } else { surface.knots[axis].degree + 1 })
    });
    let mut sum = 0.0;
    for (&u, along_u) in us.points.iter().zip(&us.weights) {
        for (&v, along_v) in vs.points.iter().zip(&vs.weights) {
            let [first, second, _] = surface.locate([u, v, 0.5]).tangents;
            sum += along_u * along_v * norm(cross(first, second));
        }
    }
    sum
}
