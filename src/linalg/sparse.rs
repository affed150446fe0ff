//! Sparse matrices of no particular pattern.

use super::dense::column_mut;
use crate::error::Error;
use faer::linalg::solvers::Solve;
use faer::sparse::linalg::LuError;
use faer::sparse::{CreationError, FaerError, SparseColMat, Triplet};
use serde::{Deserialize, Serialize};

/// Stored by columns, each by increasing rows.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Sparse {
    height: usize,
    /// Where each column begins, and where the last ends.
    starts: Vec<usize>,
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
        Self { height, starts, rows, values }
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
        Self { height: first.height * second.height, starts, rows, values }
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
        if self.values.is_empty() {
            return;
        }
        for (column, factor) in x.iter().enumerate() {
            for (row, value) in self.column(column) {
                target[row] += value * factor;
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

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum LuFailure {
    Singular,
    OutOfMemory,
    /// The factors have more entries than 32 bits can count.
    TooLarge,
}

impl LuFailure {
    /// `blame` makes bad input of a complaint such as "has a singular mass matrix". A lack of memory is no bad input.
    pub fn error(self, matrix: &str, blame: impl FnOnce(&str) -> Error) -> Error {
        match self {
            Self::Singular => blame(&format!("has a singular {matrix}")),
            Self::TooLarge => blame(&format!("has too large a {matrix}")),
            Self::OutOfMemory => Error::system(blame(&format!("ran out of memory for the {matrix}")).to_string()),
        }
    }
}

impl From<FaerError> for LuFailure {
    fn from(cause: FaerError) -> Self {
        if cause == FaerError::OutOfMemory { Self::OutOfMemory } else { Self::TooLarge }
    }
}

impl From<CreationError> for LuFailure {
    fn from(cause: CreationError) -> Self {
        match cause {
            CreationError::Generic(cause) => cause.into(),
            CreationError::OutOfBounds { row, col } => panic!("the entry ({row}, {col}) lies outside its matrix"),
        }
    }
}

impl From<LuError> for LuFailure {
    fn from(cause: LuError) -> Self {
        match cause {
            LuError::Generic(cause) => cause.into(),
            LuError::SymbolicSingular { .. } => Self::Singular,
        }
    }
}

pub struct SparseLu(Option<faer::sparse::linalg::solvers::Lu<u32, f64>>);

impl SparseLu {
    pub fn new(size: usize, entries: impl IntoIterator<Item = (usize, usize, f64)>) -> Result<Self, LuFailure> {
        if size == 0 {
            return Ok(Self(None));
        }
        let triplets: Vec<_> =
            entries.into_iter().map(|(row, column, value)| Triplet::new(row as u32, column as u32, value)).collect();
        let matrix = SparseColMat::<u32, f64>::try_new_from_triplets(size, size, &triplets)?;
        let factor = Self(Some(matrix.sp_lu()?));
        // faer reports a structural defect only; a zero pivot shows in the first solve.
        let mut trial = vec![1.0; size];
        factor.solve(&mut trial);
        if trial.iter().all(|value| value.is_finite()) { Ok(factor) } else { Err(LuFailure::Singular) }
    }

    pub fn solve(&self, values: &mut [f64]) {
        self.0.iter().for_each(|factor| factor.solve_in_place(column_mut(values)));
    }

    pub fn solve_transposed(&self, values: &mut [f64]) {
        self.0.iter().for_each(|factor| factor.solve_transpose_in_place(column_mut(values)));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::error::ErrorKind;

    #[test]
    fn entries_are_sorted_and_equal_positions_add_up() {
        let matrix = Sparse::new(3, 4, [(2, 2, 1.0), (0, 2, 2.0), (1, 0, 3.0), (2, 2, 4.0), (2, 3, 5.0)]);
        assert_eq!(matrix.entries().collect::<Vec<_>>(), [(1, 0, 3.0), (0, 2, 2.0), (2, 2, 5.0), (2, 3, 5.0)]);
        assert_eq!((matrix.rows(), matrix.columns()), (3, 4));
    }

    #[test]
    fn a_singular_matrix_is_bad_input() {
        let Err(failure) = SparseLu::new(2, [(0, 0, 1.0), (0, 1, 1.0)]) else { panic!("a row is empty") };
        let error = failure.error("matrix", |complaint| Error::input(complaint));
        assert!(error.kind() == ErrorKind::Input && error.to_string() == "has a singular matrix");
    }

    /// Runs itself again with a gigabyte. The matrix is regular, and its factors would fill several.
    #[test]
    fn a_lack_of_memory_is_not_called_singular() {
        if std::env::var_os("HAS_LITTLE_MEMORY").is_none() {
            let mut command = std::process::Command::new("sh");
            command.args(["-c", "ulimit -v 1000000; HAS_LITTLE_MEMORY=1 exec \"$0\" --exact \"$1\""]);
            let output = command
                .arg(std::env::current_exe().unwrap())
                .arg(std::thread::current().name().unwrap())
                .output()
                .unwrap();
            assert!(String::from_utf8_lossy(&output.stdout).contains("1 passed"), "{output:?}");
            return;
        }
        let (size, mut random) = (60_000, fastrand::Rng::with_seed(0));
        let scattered = (0..3 * size).map(|entry| (entry / 3, random.usize(..size), 1.0));
        let Err(failure) = SparseLu::new(size, (0..size).map(|i| (i, i, 4.0)).chain(scattered)) else {
            panic!("the factors fit")
        };
        let error = failure.error("matrix", |complaint| Error::input(complaint));
        assert!(error.kind() == ErrorKind::System && error.to_string().contains("out of memory"), "{error}");
    }
}
