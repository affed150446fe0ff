//! A square sparse matrix that has few diagonals, as one on a grid has. Its products need no index.

use crate::base::simd::vectorized;
use crate::linalg::Sparse;

pub struct Diagonals(Vec<Diagonal>);

struct Diagonal {
    /// Where it begins. One of them is zero.
    row: usize,
    column: usize,
    entries: Vec<f64>,
}

impl Diagonals {
    pub fn new(matrix: &Sparse) -> Self {
        let (size, mut diagonals) = (matrix.rows(), Vec::new());
        let mut places = vec![None; 2 * size];
        for (i, j, value) in matrix.entries() {
            let along = i.min(j);
            let place = *places[size + i - j].get_or_insert_with(|| {
                diagonals.push(Diagonal {
                    row: i - along,
                    column: j - along,
                    entries: vec![0.0; size - i.abs_diff(j)],
                });
                diagonals.len() - 1
            });
            diagonals[place].entries[along] = value;
        }
        Self(diagonals)
    }

    pub fn product(&self, x: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; x.len()];
        add_diagonals(&self.0, x, &mut product);
        product
    }
}

vectorized! {
    fn add_diagonals(diagonals: &[Diagonal], x: &[f64], target: &mut [f64]) {
        for Diagonal { row, column, entries } in diagonals {
            for ((target, x), entry) in target[*row..].iter_mut().zip(&x[*column..]).zip(entries) {
                *target = entry.mul_add(*x, *target);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_is_the_same_matrix() {
        let matrix = Sparse::new(4, 4, [(0, 3, 2.0), (3, 0, 5.0), (1, 1, 7.0), (2, 1, 1.0), (3, 2, 3.0)]);
        assert_eq!(Diagonals::new(&matrix).product(&[1.0, 10.0, 100.0, 1000.0]), [2000.0, 70.0, 10.0, 305.0]);
    }
}
