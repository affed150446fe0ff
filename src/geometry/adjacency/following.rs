//! Finds out whether the parameter lines of one face follow those of its neighbour.

use super::coverage::nearest_to_node;
use crate::base::vector::{Point, distance, flatten, indices};
use crate::geometry::Face;

/// This says where the points of a grid on a face have their closest points, if those form a grid on its neighbour.
pub struct Following {
    /// Each direction of the face has the values of the neighbour's parameter that changes along it.
    pub parameters: [Vec<f64>; 2],
    /// Whether the face's first direction is the neighbour's second.
    pub is_swapped: bool,
}

impl Following {
    /// Reads the parameters off the two middle lines, and checks them at every point.
    pub fn new(face: &Face, axes: &[Vec<f64>; 3], neighbour: &Face) -> Option<Self> {
        /// A closest point lies on the grid if each of its parameters is this close to the grid's.
        const SAME_PARAMETER: f64 = 1e-13;
        let (shape, points) = (axes.each_ref().map(Vec::len), face.projector.patch.on_grid(axes));
        let closest = |index: [usize; 3]| {
            let node = [0, 1, 2].map(|axis| axes[axis][index[axis]]);
            let found = nearest_to_node(face, node, points[flatten(shape, index)].point, &[neighbour]);
            found.first().map(|(_, projection)| projection.parameter)
        };
        let along: Vec<Point> = (0..shape[0]).map(|i| closest([i, shape[1] / 2, 0])).collect::<Option<_>>()?;
        let across: Vec<Point> = (0..shape[1]).map(|j| closest([shape[0] / 2, j, 0])).collect::<Option<_>>()?;
        let change = |axis: usize| along.iter().map(|own| (own[axis] - along[0][axis]).abs()).sum::<f64>();
        let is_swapped = change(1) > change(0);
        let [first, second] = if is_swapped { [1, 0] } else { [0, 1] };
        let parameters: [Vec<f64>; 2] =
            [along.iter().map(|own| own[first]).collect(), across.iter().map(|own| own[second]).collect()];

        let other_axes = [parameters[first].clone(), parameters[second].clone(), vec![0.5]];
        let (others, other_shape) = (neighbour.projector.patch.on_grid(&other_axes), [shape[first], shape[second], 1]);
        let round_off = neighbour.projector.bounds.round_off();
        let is_right = |index: [usize; 3]| {
            let other = others[flatten(other_shape, [index[first], index[second], 0])];
            let agrees = |t: Point| {
                (0..2).all(|axis| (t[axis] - other_axes[axis][index[[first, second][axis]]]).abs() <= SAME_PARAMETER)
            };
            // Only across a gap does it take a search.
            distance(other.point, points[flatten(shape, index)].point) <= round_off
                || closest(index).is_some_and(agrees)
        };
        indices(shape).all(is_right).then_some(Self { parameters, is_swapped })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::build::shapes::interpolated;
    use crate::spline::Knots;

    fn face(mapping: fn(Point) -> Point) -> Face {
        let knots = [Knots::uniform(2, 2), Knots::uniform(2, 1), Knots::constant()];
        Face::new(interpolated::<()>(knots, |t| Ok(mapping(t))).unwrap(), |_| [0.0, 0.0, 1.0])
    }

    #[test]
    fn it_is_found_where_lines_follow_each_other_and_nowhere_else() {
        let (square, axes) =
            (face(|[u, v, _]| [u, v, 0.0]), [vec![0.0, 0.1, 0.6, 1.0], vec![0.0, 0.3, 1.0], vec![0.5]]);
        let assert_found = |mapping: fn(Point) -> Point, is_swapped: bool, expected: [&[f64]; 2]| {
            let found = Following::new(&face(mapping), &axes, &square).unwrap();
            assert_eq!(found.is_swapped, is_swapped);
            assert!(found.parameters.concat().iter().zip(expected.concat()).all(|(a, b)| (a - b).abs() < 1e-12));
        };
        assert_found(
            |[u, v, _]| [0.2 + 0.5 * u * (1.0 + u) / 2.0, 1.0 - v, 0.0],
            false,
            [&[0.2, 0.2275, 0.44, 0.7], &[1.0, 0.7, 0.0]],
        );
        assert_found(|[u, v, _]| [v, 1.0 - u, 0.0], true, [&[1.0, 0.9, 0.4, 0.0], &[0.0, 0.3, 1.0]]);
        assert_found(|[u, v, _]| [u, v, 0.01 * u * v], false, [&axes[0], &axes[1]]);
        assert!(Following::new(&face(|[u, v, _]| [u + 1e-8 * u * (1.0 - u) * v, v, 0.0]), &axes, &square).is_none());
        assert!(Following::new(&face(|[u, v, _]| [u + 1e-8 * u * (1.0 - u) * v, v, 0.01]), &axes, &square).is_none());
    }
}
