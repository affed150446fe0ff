//! Matrices on a side of a solid that are the Kronecker product of one per direction, as most mass matrices there are.

use super::dense;
use crate::linalg::tensor::separable::Change;
use crate::linalg::{Singular, Sparse};
use faer::Mat;

/// This is the Kronecker product of two dense square matrices, one for each direction of a side.
pub struct Outer(Change);

impl Outer {
    /// Says whether this form pays on a side of this shape. On a larger one, dense factors cost more than the sparse
    /// matrix.
    pub fn suits([first, second, _]: [usize; 3]) -> bool {
        [first, second].iter().all(|count| (2..=200).contains(count))
    }

    /// The factors must have a shape that `suits` accepts.
    pub fn new(factors: [Mat<f64>; 2]) -> Self {
        Self(Change(factors))
    }

    /// Finds the factors of a square matrix on a grid of this `width`, if it has any up to round-off.
    pub fn of(matrix: &Sparse, width: usize) -> Option<Self> {
        /// An entry may be this far from the product of the factors, relative to the diagonal entry of its row.
        const LARGEST_MISFIT: f64 = 1e-13;
        let shape = [width, matrix.rows().checked_div(width)?];
        if !Self::suits([shape[0], shape[1], 1]) {
            return None;
        }
        let [mut first, mut second] = shape.map(|count| Mat::<f64>::zeros(count, count));
        let [middle_first, middle_second] = shape.map(|count| count / 2);
        let places = matrix.grid_indices(width);
        for (i, j, value) in matrix.entries() {
            let ([i, k], [j, l]) = (places[i], places[j]);
            if k == middle_second && l == middle_second {
                first[(i, j)] = value;
            }
            if i == middle_first && j == middle_first {
                second[(k, l)] = value;
            }
        }
        second /= first[(middle_first, middle_first)];
        let predicted = |i: usize, j: usize| first[(places[i][0], places[j][0])] * second[(places[i][1], places[j][1])];
        let mut matched = 0;
        let fits = matrix.entries().all(|(i, j, value)| {
            matched += usize::from(predicted(i, j) != 0.0);
            (value - predicted(i, j)).abs() <= LARGEST_MISFIT * predicted(i, i).abs()
        });
        // The product must have no entry that the matrix lacks.
        let filled = |factor: &Mat<f64>| sparse(factor).entries().count();
        (fits && matched == filled(&first) * filled(&second)).then_some(Self(Change([first, second])))
    }

    pub fn to_sparse(&self) -> Sparse {
        let [first, second] = self.0.0.each_ref().map(sparse);
        Sparse::kronecker(&first, &second)
    }

    pub fn factor(&self, axis: usize) -> &Mat<f64> {
        &self.0.0[axis]
    }

    pub fn inverse(&self) -> Result<Self, Singular> {
        let Change([first, second]) = &self.0;
        Ok(Self(Change([dense::inverse(first.as_ref())?, dense::inverse(second.as_ref())?])))
    }

    /// Multiplies the values by the matrix, or by its transpose.
    pub fn apply(&self, values: Vec<f64>, transposed: bool) -> Vec<f64> {
        let Change([first, second]) = &self.0;
        self.0.apply([first.nrows(), second.nrows(), 1], transposed, values)
    }
}

fn sparse(factor: &Mat<f64>) -> Sparse {
    let size = factor.nrows();
    let entries = (0..size * size).map(|k| (k % size, k / size, factor[(k % size, k / size)]));
    Sparse::new(size, size, entries.filter(|entry| entry.2 != 0.0))
}
