//! The approximate eigenpairs that a Krylov space holds.

use crate::linalg::matrix::dense::orthonormal;
use faer::{Mat, MatRef};
use serde::{Deserialize, Serialize};

/// A Ritz value is an approximate eigenvalue, which may be complex.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct RitzValue {
    pub real: f64,
    pub imaginary: f64,
    /// This is the residual of the Ritz vector, relative to the size of the value.
    pub residual: f64,
}

/// These are the largest Ritz values of a Krylov space, with the coordinates of their vectors.
#[derive(Serialize, Deserialize)]
pub struct Ritz {
    /// The values are ordered by falling size.
    pub values: Vec<RitzValue>,
    /// The vectors are stored by columns. They are orthonormal, and the first few of them span what the first few
    /// eigenvectors do.
    vectors: Vec<f64>,
}

impl Ritz {
    /// Finds the `count` largest values, and one more where that completes a complex pair. `images` has the coordinates
    /// of the images of the basis; its rows beyond the square are those of the next block.
    pub fn new(images: MatRef<'_, f64>, count: usize) -> Option<Self> {
        // faer now and then loses an eigenvector of a repeated value. Other round-off brings it back.
        const ATTEMPTS: usize = 5;
        let mut random = fastrand::Rng::with_seed(0);
        let mut shaken = || {
            let entry = |i: usize, j: usize| images[(i, j)] * (1.0 + 8.0 * f64::EPSILON * (random.f64() - 0.5));
            Mat::from_fn(images.nrows(), images.ncols(), entry)
        };
        Self::attempt(images, count).or_else(|| (1..ATTEMPTS).find_map(|_| Self::attempt(shaken().as_ref(), count)))
    }

    fn attempt(images: MatRef<'_, f64>, count: usize) -> Option<Self> {
        let size = images.ncols();
        let (square, beyond) = images.split_at_row(size);
        let eigen = square.eigen().ok()?;
        let (values, vectors) = (eigen.S().column_vector(), eigen.U());
        let mut order: Vec<usize> = (0..size).filter(|&i| values[i].im >= 0.0).collect();
        order.sort_by(|&a, &b| values[b].norm().total_cmp(&values[a].norm()));
        let (mut chosen, mut columns) = (Vec::new(), Vec::new());
        for index in order {
            if chosen.len() >= count {
                break;
            }
            chosen.push(values[index]);
            columns.extend(vectors.col(index).iter().map(|entry| entry.re));
            if values[index].im > 0.0 {
                chosen.push(values[index].conj());
                columns.extend(vectors.col(index).iter().map(|entry| entry.im));
            }
        }
        let basis = orthonormal(MatRef::from_column_major_slice(&columns, size, chosen.len()), 0.0);
        let residuals: Mat<f64> = beyond * &basis;
        let value = |(value, residual): (&faer::c64, faer::ColRef<'_, f64>)| RitzValue {
            real: value.re,
            imaginary: value.im,
            residual: residual.norm_l2() / value.norm(),
        };
        (basis.ncols() == chosen.len()).then(|| Self {
            values: chosen.iter().zip(residuals.col_iter()).map(value).collect(),
            vectors: (0..basis.ncols()).flat_map(|j| basis.col_as_slice(j)).copied().collect(),
        })
    }

    pub fn vectors(&self) -> MatRef<'_, f64> {
        MatRef::from_column_major_slice(&self.vectors, self.vectors.len() / self.values.len(), self.values.len())
    }

    /// Gives the size of the largest cluster of values that cannot be told apart, among the first `count`. The values
    /// that equal the last one do not count.
    pub fn multiplicity(&self, count: usize) -> usize {
        /// Values within this relative distance of each other cannot be told apart.
        const CLUSTER_WIDTH: f64 = 1e-4;
        let clusters = self.values[..count].chunk_by(|a, b| (a.real - b.real).abs() <= CLUSTER_WIDTH * a.real.abs());
        clusters.rev().skip(1).map(<[_]>::len).max().unwrap_or(0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_that_is_double_but_for_round_off_keeps_both_vectors() {
        let mut random = fastrand::Rng::with_seed(4);
        for _ in 0..3000 {
            let matrix = Mat::from_fn(2, 2, |i, j| f64::from(i == j) + 4.0 * f64::EPSILON * (random.f64() - 0.5));
            let vectors = Ritz::new(matrix.as_ref(), 2).unwrap().vectors().to_owned();
            assert!((vectors.transpose() * &vectors - Mat::<f64>::identity(2, 2)).norm_max() < 1e-12);
        }
    }
}
