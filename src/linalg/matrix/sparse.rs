//! Sparse matrices of no particular pattern.

use serde::{Deserialize, Serialize};

/// Stored by columns, each by increasing rows.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Sparse {
    height: usize,
    /// Where each column begins, and where the last ends.
    starts: Vec<usize>,
    /// The columns that have an entry. Few of a boundary term's do.
    filled: Vec<u32>,
    rows: Vec<u32>,
    values: Vec<f64>,
}

impl Sparse {
    /// From `(row, column, value)`; equal positions add up.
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
        Self::by_columns(height, starts, rows, values)
    }

    fn by_columns(height: usize, starts: Vec<usize>, rows: Vec<u32>, values: Vec<f64>) -> Self {
        let filled =
            (0..).zip(starts.windows(2)).filter(|(_, ends)| ends[0] < ends[1]).map(|(column, _)| column).collect();
        Self { height, starts, filled, rows, values }
    }

    /// The Kronecker product, with the indices of `first` running fastest.
    pub fn kronecker(first: &Self, second: &Self) -> Self {
        let count = first.values.len() * second.values.len();
        let (mut starts, mut rows, mut values) = (vec![0], Vec::with_capacity(count), Vec::with_capacity(count));
        for outer_column in 0..second.columns() {
            for inner_column in 0..first.columns() {
                for (outer_row, outer) in second.column(outer_column) {
                    rows.extend(first.column(inner_column).map(|(row, _)| (row + first.height * outer_row) as u32));
                    values.extend(first.column(inner_column).map(|(_, inner)| inner * outer));
                }
                starts.push(rows.len());
            }
        }
        Self::by_columns(first.height * second.height, starts, rows, values)
    }

    pub fn transposed(&self) -> Self {
        Self::new(self.columns(), self.rows(), self.entries().map(|(row, column, value)| (column, row, value)))
    }

    /// Both indices of each row on a grid of this `width`. Looking them up is quicker than dividing.
    pub fn grid_indices(&self, width: usize) -> Vec<[usize; 2]> {
        (0..self.rows()).map(|row| [row % width, row / width]).collect()
    }

    pub fn rows(&self) -> usize {
        self.height
    }

    pub fn columns(&self) -> usize {
        self.starts.len() - 1
    }

    /// The rows and values of one column.
    #[inline(always)]
    pub fn column(&self, column: usize) -> impl Iterator<Item = (usize, f64)> + '_ {
        let range = self.starts[column]..self.starts[column + 1];
        self.rows[range.clone()].iter().zip(&self.values[range]).map(|(&row, &value)| (row as usize, value))
    }

    /// As `(row, column, value)`, column after column.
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
        (0..self.columns()).map(|j| self.column(j).map(|(i, value)| value * x[i]).sum()).collect()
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
}
