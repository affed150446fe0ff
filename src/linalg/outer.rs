//! Matrices on a side of a solid that are the Kronecker product of one per direction, as most mass matrices there are.

use super::layered::Change;
use super::{LuFailure, Sparse, SparseLu};
use faer::Mat;

/// Beyond this, dense factors would cost more than the sparse matrix.
const LARGEST: usize = 200;

pub struct Outer(Change);

impl Outer {
    /// The factors of a square matrix on a grid of this `width`, if it has any up to round-off.
    pub fn of(matrix: &Sparse, width: usize) -> Option<Self> {
        let shape = [width, matrix.rows().checked_div(width)?];
        if !shape.iter().all(|count| (2..=LARGEST).contains(count)) {
            return None;
        }
        let [mut first, mut second] = shape.map(|count| Mat::<f64>::zeros(count, count));
        let [middle_first, middle_second] = shape.map(|count| count / 2);
        for (i, j, value) in matrix.entries() {
            if i / width == middle_second && j / width == middle_second {
                first[(i % width, j % width)] = value;
            }
            if i % width == middle_first && j % width == middle_first {
                second[(i / width, j / width)] = value;
            }
        }
        second /= first[(middle_first, middle_first)];
        let predicted = |i: usize, j: usize| first[(i % width, j % width)] * second[(i / width, j / width)];
        let fits =
            matrix.entries().all(|(i, j, value)| (value - predicted(i, j)).abs() <= 1e-13 * predicted(i, i).abs());
        // The product must have no entry that the matrix lacks.
        let filled =
            |factor: &Mat<f64>| factor.col_iter().flat_map(|own| own.iter()).filter(|entry| **entry != 0.0).count();
        let is_whole =
            matrix.entries().filter(|&(i, j, _)| predicted(i, j) != 0.0).count() == filled(&first) * filled(&second);
        (fits && is_whole).then_some(Self(Change([first, second])))
    }

    pub fn inverse(&self) -> Result<Self, LuFailure> {
        let invert = |factor: &Mat<f64>| {
            let (size, mut inverse) = (factor.nrows(), Mat::identity(factor.nrows(), factor.nrows()));
            let entries = (0..size * size).map(|k| (k % size, k / size, factor[(k % size, k / size)]));
            let lu = SparseLu::new(size, entries.filter(|entry| entry.2 != 0.0))?;
            for column in 0..size {
                lu.solve(inverse.col_as_slice_mut(column));
            }
            Ok::<_, LuFailure>(inverse)
        };
        let Change([first, second]) = &self.0;
        Ok(Self(Change([invert(first)?, invert(second)?])))
    }

    /// Its product with the values, or that of its transpose.
    pub fn apply(&self, values: Vec<f64>, transposed: bool) -> Vec<f64> {
        let Change([first, second]) = &self.0;
        self.0.apply([first.nrows(), second.nrows(), 1], transposed, values)
    }
}
