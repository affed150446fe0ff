//! Interpolation between two faces whose parameter lines follow each other, as one small matrix per direction.

use crate::linalg::dense::{add_product, generic};
use crate::linalg::{Outer, Sparse};
use crate::spline::{Interpolator, Knots, Patch};
use faer::{Mat, MatMut, MatRef};

/// How far it may be from the interpolation that it stands for, on coefficients of about one.
const ROUND_OFF: f64 = 1e-12;

pub struct ByDirection {
    /// Per direction of the side: from the neighbour's coefficients along it to its own.
    factors: [Mat<f64>; 2],
    /// Whether the side's first direction is the neighbour's second.
    is_swapped: bool,
}

impl ByDirection {
    /// The `evaluation` of `other` at the nodes of `space` and then the interpolation there, if the two have this form.
    pub fn of(evaluation: &Sparse, space: &Patch, other: &Patch, interpolator: &Interpolator) -> Option<Self> {
        if !Outer::suits(space.shape()) || !Outer::suits(other.shape()) {
            return None;
        }
        let trial = generic(evaluation.columns());
        let mut expected = evaluation.product(&trial);
        interpolator.solve(&mut expected);
        [false, true].into_iter().find_map(|is_swapped| {
            let factors = [0, 1].map(|axis| factor(evaluation, space, axis, other, axis ^ usize::from(is_swapped)));
            let (candidate, mut found) = (Self { factors, is_swapped }, vec![0.0; expected.len()]);
            candidate.add_product(&mut found, &trial);
            let fits = found.iter().zip(&expected).all(|(found, expected)| (found - expected).abs() <= ROUND_OFF);
            fits.then_some(candidate)
        })
    }

    pub fn add_product(&self, values: &mut [f64], coefficients: &[f64]) {
        let [first, second] = &self.factors;
        let source = match self.is_swapped {
            true => MatRef::from_row_major_slice(coefficients, first.ncols(), second.ncols()),
            false => MatRef::from_column_major_slice(coefficients, first.ncols(), second.ncols()),
        };
        let target = MatMut::from_column_major_slice_mut(values, first.nrows(), second.nrows());
        add_product(target, 1.0, (first * source).as_ref(), second.transpose());
    }

    pub fn transposed_product(&self, values: &[f64]) -> Vec<f64> {
        let [first, second] = &self.factors;
        let mut product = vec![0.0; first.ncols() * second.ncols()];
        let target = match self.is_swapped {
            true => MatMut::from_row_major_slice_mut(&mut product, first.ncols(), second.ncols()),
            false => MatMut::from_column_major_slice_mut(&mut product, first.ncols(), second.ncols()),
        };
        let source = MatRef::from_column_major_slice(values, first.nrows(), second.nrows());
        add_product(target, 1.0, (first.transpose() * source).as_ref(), second.as_ref());
        product
    }
}

/// Reads it off the middle line of nodes along `axis`, where the other direction's functions sum to one.
fn factor(evaluation: &Sparse, space: &Patch, axis: usize, other: &Patch, other_axis: usize) -> Mat<f64> {
    let (shape, [other_width, ..]) = (space.shape(), other.shape());
    let strides = [1, shape[0]];
    let line: Vec<usize> =
        (0..shape[axis]).map(|i| i * strides[axis] + shape[1 - axis] / 2 * strides[1 - axis]).collect();
    let mut on_line = vec![None; evaluation.rows()];
    for (i, &node) in line.iter().enumerate() {
        on_line[node] = Some(i);
    }
    let mut factor = Mat::zeros(shape[axis], other.shape()[other_axis]);
    for (row, column, value) in evaluation.entries() {
        if let Some(i) = on_line[row] {
            factor[(i, [column % other_width, column / other_width][other_axis])] += value;
        }
    }
    let knots = [space.knots[axis].clone(), Knots::constant(), Knots::constant()];
    let interpolator = Interpolator::new(&space.gathered(knots, line));
    for column in 0..factor.ncols() {
        interpolator.solve(factor.col_as_slice_mut(column));
    }
    factor
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::dense::dot;
    use crate::vector::{Point, indices};

    fn face(elements: [usize; 2], weight: impl Fn(f64, f64) -> f64) -> Patch {
        let knots = [Knots::uniform(3, elements[0]), Knots::uniform(2, elements[1]), Knots::constant()];
        let shape = knots.each_ref().map(Knots::functions);
        let weights: Vec<f64> = indices(shape).map(|[i, j, _]| weight(i as f64, j as f64)).collect();
        Patch { knots, points: vec![[0.0; 3]; weights.len()], weights }
    }

    #[test]
    fn it_is_found_where_lines_follow_each_other_and_nowhere_else() {
        let (space, other) =
            (face([5, 3], |i, j| (2.0 + i.sin()) * (1.0 + j)), face([2, 7], |i, j| (1.0 + i) / (2.0 + j)));
        let interpolator = Interpolator::new(&space);
        type Map = fn(Point) -> Point;
        let maps: [(Map, bool); 3] = [
            (|[u, v, w]| [0.2 + 0.5 * u * u, 1.0 - v, w], true),
            (|[u, v, w]| [v, 1.0 - u, w], true),
            (|[u, v, w]| [u + 1e-8 * u * (1.0 - u) * v, v, w], false),
        ];
        for (map, separates) in maps {
            let mut entries = Vec::new();
            for (row, node) in interpolator.nodes().enumerate() {
                entries.extend(other.functions_at(map(node)).into_iter().map(|(column, value)| (row, column, value)));
            }
            let evaluation = Sparse::new(space.points.len(), other.points.len(), entries);
            let found = ByDirection::of(&evaluation, &space, &other, &interpolator);
            assert_eq!(found.is_some(), separates);
            let Some(found) = found else { continue };
            let mut random = fastrand::Rng::with_seed(3);
            let [x, y] = [&other, &space].map(|face| face.weights.iter().map(|_| random.f64()).collect::<Vec<_>>());
            let mut expected = evaluation.product(&x);
            interpolator.solve(&mut expected);
            assert!((dot(&found.transposed_product(&y), &x) - dot(&y, &expected)).abs() < 1e-11);
        }
    }
}
