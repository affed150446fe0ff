//! Interpolation between two faces whose parameter lines follow each other, as one small matrix per direction.

use crate::geometry::Following;
use crate::linalg::matrix::dense::add_product;
use crate::spline::{Interpolator, Knots, Patch};
use faer::{Mat, MatMut, MatRef};

/// This is an interpolation between two faces that is the Kronecker product of one matrix per direction.
pub struct ByDirection {
    /// Each direction of the side has a matrix from the neighbour's coefficients along it to the side's own.
    factors: [Mat<f64>; 2],
    /// Whether the side's first direction is the neighbour's second.
    is_swapped: bool,
}

impl ByDirection {
    /// Interpolates from `other` to `space`, whose nodes are `following` it. Returns `None` unless the weights of both
    /// are products too.
    pub fn new(Following { parameters, is_swapped }: Following, space: &Patch, other: &Patch) -> Option<Self> {
        let (own_curves, other_curves) = (curves(space)?, curves(other)?);
        let factor = |axis: usize| {
            let (from, interpolator) =
                (&other_curves[axis ^ usize::from(is_swapped)], Interpolator::new(&own_curves[axis]));
            let mut factor = Mat::zeros(parameters[axis].len(), from.weights.len());
            for (row, &t) in parameters[axis].iter().enumerate() {
                for (column, value) in from.functions_at([t, 0.5, 0.5]) {
                    factor[(row, column)] = value;
                }
            }
            for column in 0..factor.ncols() {
                interpolator.solve(factor.col_as_slice_mut(column));
            }
            factor
        };
        Some(Self { factors: [0, 1].map(factor), is_swapped })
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

/// The functions of each direction of a face, if its own are their products.
fn curves(face: &Patch) -> Option<[Patch; 2]> {
    let weights = face.weights_by_direction()?;
    Some([0, 1].map(|axis| Patch {
        knots: [face.knots[axis].clone(), Knots::constant(), Knots::constant()],
        points: vec![[0.0; 3]; weights[axis].len()],
        weights: weights[axis].clone(),
    }))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::vector::{Point, indices};
    use crate::linalg::matrix::dense::dot;

    fn face(elements: [usize; 2], weight: impl Fn(f64, f64) -> f64) -> Patch {
        let knots = [Knots::uniform(3, elements[0]), Knots::uniform(2, elements[1]), Knots::constant()];
        let shape = knots.each_ref().map(Knots::functions);
        let weights: Vec<f64> = indices(shape).map(|[i, j, _]| weight(i as f64, j as f64)).collect();
        Patch { knots, points: vec![[0.0; 3]; weights.len()], weights }
    }

    #[test]
    fn it_is_the_interpolation_node_by_node_unless_the_weights_are_no_products() {
        let (space, other) =
            (face([5, 3], |i, j| (2.0 + i.sin()) * (1.0 + j)), face([2, 7], |i, j| (1.0 + i) / (2.0 + j)));
        let interpolator = Interpolator::new(&space);
        let maps: [fn(f64) -> f64; 2] = [|u| 0.2 + 0.5 * u * u, |v| 1.0 - v];
        for is_swapped in [false, true] {
            let parameters = [0, 1].map(|axis| interpolator.axes[axis].iter().copied().map(maps[axis]).collect());
            let following = || Following { parameters: Clone::clone(&parameters), is_swapped };
            assert!(ByDirection::new(following(), &space, &face([2, 7], |i, j| 1.0 + i + j)).is_none());
            let found = ByDirection::new(following(), &space, &other).unwrap();
            let mut random = fastrand::Rng::with_seed(3);
            let [x, y] = [&other, &space].map(|face| face.weights.iter().map(|_| random.f64()).collect::<Vec<_>>());
            let value = |[u, v, w]: Point| {
                let t = if is_swapped { [maps[1](v), maps[0](u), w] } else { [maps[0](u), maps[1](v), w] };
                other.functions_at(t).iter().map(|(column, value)| value * x[*column]).sum()
            };
            let (mut expected, mut product): (Vec<f64>, _) =
                (interpolator.nodes().map(value).collect(), vec![0.0; y.len()]);
            interpolator.solve(&mut expected);
            found.add_product(&mut product, &x);
            assert!(product.iter().zip(&expected).all(|(a, b)| (a - b).abs() < 1e-12));
            assert!((dot(&found.transposed_product(&y), &x) - dot(&y, &expected)).abs() < 1e-11);
        }
    }
}
