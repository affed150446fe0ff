//! Evaluates a patch at all points of a tensor grid, one direction at a time.

use super::Patch;
use super::patch::Reach;
use crate::base::vector::{Point, add, flatten, indices, scale, sub};

/// A grid point is a point of a patch, with the NURBS denominator there.
#[derive(Clone, Copy)]
pub struct GridPoint {
    pub point: Point,
    pub weight: f64,
}

impl Patch {
    /// Lists the points with the first direction fastest.
    pub fn on_grid(&self, axes: &[Vec<f64>; 3]) -> Vec<GridPoint> {
        let Reach { start, mut shape } = self.reach(axes.each_ref().map(Vec::as_slice));
        let control = |index: usize| GridPoint { point: self.points[index], weight: self.weights[index] };
        let mut net: Vec<_> = indices(shape).map(|index| control(flatten(self.shape(), add(index, start)))).collect();
        for (axis, knots) in self.knots.iter().enumerate() {
            let rows: Vec<_> = axes[axis].iter().map(|&t| knots.basis(t)).collect();
            let stride = shape[..axis].iter().product::<usize>();
            let mut next = Vec::with_capacity(net.len() / shape[axis] * rows.len());
            for block in net.chunks_exact(stride * shape[axis]) {
                for (first, [values, _]) in &rows {
                    let block = &block[(first - start[axis]) * stride..];
                    next.extend((0..stride).map(|offset| blend(&block[offset..], stride, &values[..=knots.degree])));
                }
            }
            (net, shape[axis]) = (next, rows.len());
        }
        net
    }
}

/// Sums differences to the point that counts most. That keeps the ends exact, and any coordinate that all points share,
/// so that a selector such as `y == 1` holds there.
fn blend(net: &[GridPoint], stride: usize, values: &[f64]) -> GridPoint {
    let largest = (1..values.len()).fold(0, |largest, i| if values[i] > values[largest] { i } else { largest });
    let (reference, mut sum, mut weight) = (net[largest * stride].point, [0.0; 3], 0.0);
    for (i, value) in values.iter().enumerate() {
        let own = net[i * stride];
        sum = add(sum, scale(sub(own.point, reference), value * own.weight));
        weight += value * own.weight;
    }
    GridPoint { point: add(reference, scale(sum, 1.0 / weight)), weight }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::vector::distance;
    use crate::spline::Knots;

    #[test]
    fn a_grid_has_the_points_and_denominators_of_the_patch() {
        let knots = [Knots::uniform(2, 3), Knots::uniform(3, 2), Knots::constant()];
        let points = indices([5, 5, 1]).map(|[i, j, _]| [i as f64, j as f64 + (i as f64).sin(), 0.0]).collect();
        let weights = (0..25).map(|index| 1.0 + 0.5 * f64::from(index).cos()).collect();
        let patch = Patch { knots, points, weights };
        let axes = [vec![0.4, 0.7, 1.0], vec![0.0, 0.2], vec![0.0]];
        let grid = patch.on_grid(&axes);
        assert_eq!(grid.len(), 6);
        for ([i, j, _], found) in indices([3, 2, 1]).zip(grid) {
            let t = [axes[0][i], axes[1][j], 0.0];
            assert!(distance(found.point, patch.point(t)) < 1e-13);
            assert!((found.weight - patch.denominator(t)).abs() < 1e-13);
        }
    }
}
