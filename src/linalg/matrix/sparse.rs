//! Sparse matrices of no particular pattern.

use serde::{Deserialize, Serialize};
use sprs::CsMatI;
use sprs::prod::mul_acc_mat_vec_csr;

/// This is a matrix of `sprs` that is always stored by columns. It holds transfers, side masses and boundary terms.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Sparse {
    matrix: CsMatI<f64, u32, usize>,
    /// These columns have an entry. A boundary term has few, and its product should not visit all dofs of a patch.
    filled: Vec<u32>,
}

impl Sparse {
    /// Takes entries as `(row, column, value)`. Those at equal positions add up.
    pub fn new(rows: usize, columns: usize, entries: impl IntoIterator<Item = (usize, usize, f64)>) -> Self {
        Self::of_list(rows, columns, &entries.into_iter().collect::<Vec<_>>())
    }

    /// Sorts by counting, since a sort by comparisons would cost as much as integrating the entries.
    fn of_list(height: usize, columns: usize, entries: &[(usize, usize, f64)]) -> Self {
        let mut ends = vec![0; columns + 1];
        for &(row, column, _) in entries {
            assert!(row < height && column < columns, "the entry ({row}, {column}) lies outside its matrix");
            ends[column + 1] += 1;
        }
        for column in 0..columns {
            ends[column + 1] += ends[column];
        }
        let mut sorted = vec![(0, 0.0); entries.len()];
        for &(row, column, value) in entries {
            sorted[ends[column]] = (row as u32, value);
            ends[column] += 1;
        }
        let (mut rows, mut values) = (Vec::with_capacity(sorted.len()), Vec::with_capacity(sorted.len()));
        let (mut starts, mut begin) = (Vec::with_capacity(columns + 1), 0);
        for &end in &ends[..columns] {
            starts.push(rows.len());
            sorted[begin..end].sort_by_key(|entry| entry.0);
            for equal in sorted[begin..end].chunk_by(|a, b| a.0 == b.0) {
                rows.push(equal[0].0);
                values.push(equal.iter().map(|entry| entry.1).sum());
            }
            begin = end;
        }
        starts.push(rows.len());
        rows.shrink_to_fit();
        values.shrink_to_fit();
        Self::of(CsMatI::new_csc((height, columns), starts, rows, values))
    }

    fn of(matrix: CsMatI<f64, u32, usize>) -> Self {
        let filled = (0..).zip(matrix.outer_iterator()).filter(|(_, own)| own.nnz() > 0).map(|(column, _)| column);
        Self { filled: filled.collect(), matrix }
    }

    /// The Kronecker product, with the indices of `first` running fastest.
    pub fn kronecker(first: &Self, second: &Self) -> Self {
        Self::of(sprs::kronecker_product(second.matrix.view(), first.matrix.view()))
    }

    pub fn transposed(&self) -> Self {
        Self::of(self.matrix.transpose_view().to_csc())
    }

    /// Gives both indices of each row on a grid of this `width`. Looking them up is quicker than dividing.
    pub fn grid_indices(&self, width: usize) -> Vec<[usize; 2]> {
        (0..self.rows()).map(|row| [row % width, row / width]).collect()
    }

    pub fn rows(&self) -> usize {
        self.matrix.rows()
    }

    pub fn columns(&self) -> usize {
        self.matrix.cols()
    }

    /// The rows and values of one column.
    #[inline(always)]
    pub fn column(&self, column: usize) -> impl Iterator<Item = (usize, f64)> + '_ {
        let range = self.matrix.indptr().outer_inds_sz(column);
        let (rows, values) = (&self.matrix.indices()[range.clone()], &self.matrix.data()[range]);
        rows.iter().zip(values).map(|(&row, &value)| (row as usize, value))
    }

    /// Lists the entries as `(row, column, value)`, column after column.
    pub fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> + '_ {
        (0..self.columns()).flat_map(|column| self.column(column).map(move |(row, value)| (row, column, value)))
    }

    /// `target += A x`.
    pub fn add_product(&self, target: &mut [f64], x: &[f64]) {
        for &column in &self.filled {
            for (row, value) in self.column(column as usize) {
                target[row] += value * x[column as usize];
            }
        }
    }

    pub fn product(&self, x: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; self.rows()];
        self.add_product(&mut product, x);
        product
    }

    pub fn transposed_product(&self, x: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; self.columns()];
        mul_acc_mat_vec_csr(self.matrix.transpose_view(), x, &mut product[..]);
        product
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn entries_are_sorted_and_equal_positions_add_up() {
        let matrix = Sparse::new(3, 4, [(2, 2, 1.0), (0, 2, 2.0), (1, 0, 3.0), (2, 2, 4.0), (2, 3, 5.0)]);
        assert_eq!(matrix.entries().collect::<Vec<_>>(), [(1, 0, 3.0), (0, 2, 2.0), (2, 2, 5.0), (2, 3, 5.0)]);
        assert_eq!((matrix.rows(), matrix.columns()), (3, 4));
    }

    #[test]
    fn products_and_transposes_are_those_of_the_entries() {
        let matrix = Sparse::new(2, 3, [(0, 0, 1.0), (1, 0, 2.0), (0, 2, 3.0)]);
        assert_eq!(matrix.product(&[1.0, 10.0, 100.0]), [301.0, 2.0]);
        assert_eq!(matrix.transposed_product(&[1.0, 10.0]), [21.0, 0.0, 3.0]);
        assert_eq!(matrix.transposed().entries().collect::<Vec<_>>(), [(0, 0, 1.0), (2, 0, 3.0), (0, 1, 2.0)]);
        let product = Sparse::kronecker(&matrix, &Sparse::new(2, 1, [(1, 0, 5.0)]));
        assert_eq!(product.entries().collect::<Vec<_>>(), [(2, 0, 5.0), (3, 0, 10.0), (2, 2, 15.0)]);
    }
}
