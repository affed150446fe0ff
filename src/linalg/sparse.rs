//! Sparse matrices of no particular pattern.

use super::Singular;
use super::dense::column_mut;
use faer::linalg::solvers::Solve;
use faer::sparse::{SparseColMat, Triplet};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// Stored by columns.
#[derive(Clone, Debug)]
pub struct Sparse(sprs::CsMatI<f64, u32, usize>);

impl Sparse {
    /// From `(row, column, value)`; equal positions add up.
    pub fn new(rows: usize, columns: usize, entries: impl IntoIterator<Item = (usize, usize, f64)>) -> Self {
        let mut triplets = sprs::TriMatI::<f64, u32>::new((rows, columns));
        entries.into_iter().for_each(|(row, column, value)| triplets.add_triplet(row, column, value));
        Self(triplets.to_csc())
    }

    pub fn rows(&self) -> usize {
        self.0.rows()
    }

    pub fn columns(&self) -> usize {
        self.0.cols()
    }

    /// The rows and values of one column.
    #[inline(always)]
    pub fn column(&self, column: usize) -> impl Iterator<Item = (usize, f64)> + '_ {
        let range = self.0.indptr().outer_inds_sz(column);
        self.0.indices()[range.clone()].iter().zip(&self.0.data()[range]).map(|(&row, &value)| (row as usize, value))
    }

    /// `target += A x`.
    pub fn add_product(&self, target: &mut [f64], x: &[f64]) {
        if self.0.nnz() > 0 {
            x.iter().enumerate().for_each(|(j, x)| self.column(j).for_each(|(i, value)| target[i] += value * x));
        }
    }

    pub fn product(&self, x: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; self.rows()];
        self.add_product(&mut product, x);
        product
    }

    pub fn transposed_product(&self, x: &[f64]) -> Vec<f64> {
        (0..self.columns()).map(|j| self.column(j).map(|(i, value)| value * x[i]).sum()).collect()
    }
}

impl Serialize for Sparse {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        (self.0.shape(), self.0.indptr().raw_storage(), self.0.indices(), self.0.data()).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Sparse {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let (shape, starts, rows, values) = Deserialize::deserialize(deserializer)?;
        Ok(Self(sprs::CsMatI::new_csc(shape, starts, rows, values)))
    }
}

pub struct SparseLu(Option<faer::sparse::linalg::solvers::Lu<u32, f64>>);

impl SparseLu {
    pub fn new(size: usize, entries: impl IntoIterator<Item = (usize, usize, f64)>) -> Result<Self, Singular> {
        if size == 0 {
            return Ok(Self(None));
        }
        let triplets: Vec<_> =
            entries.into_iter().map(|(row, column, value)| Triplet::new(row as u32, column as u32, value)).collect();
        let matrix = SparseColMat::<u32, f64>::try_new_from_triplets(size, size, &triplets).map_err(|_| Singular)?;
        let factor = Self(Some(matrix.sp_lu().map_err(|_| Singular)?));
        // faer reports a structural defect only; a zero pivot shows in the first solve.
        let mut trial = vec![1.0; size];
        factor.solve(&mut trial);
        if trial.iter().all(|value| value.is_finite()) { Ok(factor) } else { Err(Singular) }
    }

    pub fn solve(&self, values: &mut [f64]) {
        self.0.iter().for_each(|factor| factor.solve_in_place(column_mut(values)));
    }

    pub fn solve_transposed(&self, values: &mut [f64]) {
        self.0.iter().for_each(|factor| factor.solve_transpose_in_place(column_mut(values)));
    }
}
