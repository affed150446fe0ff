//! Evaluates a patch at all points of a tensor grid.

use super::Patch;
use crate::base::vector::{Point, add, indices, scale, sub};

/// A grid point is a point of a patch, with the NURBS denominator there.
#[derive(Clone, Copy)]
pub struct GridPoint {
    pub point: Point,
    pub weight: f64,
}

impl Patch {
    /// Lists the points with the first direction fastest.
    pub fn on_grid(&self, axes: &[Vec<f64>; 3]) -> Vec<GridPoint> {
        let parameters = indices(axes.each_ref().map(Vec::len)).map(|[i, j, k]| [axes[0][i], axes[1][j], axes[2][k]]);
        parameters.map(|t| GridPoint { point: self.exact_point(t), weight: self.denominator(t) }).collect()
    }

    /// Unlike `point`, this sums differences to the control point that counts most. That keeps the corners exact, and
    /// any coordinate that the control points of an edge share, so that a selector such as `y == 1` holds there.
    fn exact_point(&self, t: Point) -> Point {
        let functions = self.functions_at(t);
        let largest = functions.iter().fold(functions[0], |most, &own| if own.1 > most.1 { own } else { most });
        let reference = self.points[largest.0];
        let offsets = functions.iter().map(|&(index, value)| scale(sub(self.points[index], reference), value));
        add(reference, offsets.fold([0.0; 3], add))
    }
}
