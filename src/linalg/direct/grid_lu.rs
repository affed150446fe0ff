//! The LU factors of a sparse matrix on the dofs of a side, which form a grid.

use crate::linalg::{Columns, Dissection, Factor, Factored, Pattern, Singular, Sparse, Workspace};
use std::sync::Arc;

/// These are the LU factors of a matrix on a two-dimensional grid, ordered by nested dissection.
pub struct GridLu(Factor);

struct WithTranspose<'a> {
    matrix: &'a Sparse,
    transpose: Sparse,
}

impl Columns for WithTranspose<'_> {
    fn column(&self, j: usize, mut visit: impl FnMut(usize, f64, f64)) {
        for (i, value) in self.matrix.column(j) {
            visit(i, value, 0.0);
        }
        for (i, value) in self.transpose.column(j) {
            visit(i, 0.0, value);
        }
    }
}

impl GridLu {
    /// `width` is the number of dofs along the first direction.
    pub fn new(matrix: &Sparse, width: usize) -> Result<Self, Singular> {
        let shape = [width, matrix.rows().checked_div(width).unwrap_or(0), 1];
        let places = matrix.grid_indices(width);
        let mut reach = [0; 3];
        for (i, j, _) in matrix.entries() {
            for axis in 0..2 {
                reach[axis] = reach[axis].max(places[i][axis].abs_diff(places[j][axis]));
            }
        }
        let neighbours = [0, 1, 2].map(|axis| {
            (0..shape[axis]).map(|i| i.saturating_sub(reach[axis])..shape[axis].min(i + reach[axis] + 1)).collect()
        });
        let interior = shape.map(|count| 0..count);
        let pattern = Pattern { neighbours, components: 1, interior, held: Vec::new(), border: Vec::new() };
        let transpose = matrix.transposed();
        let (dissection, columns) = (Arc::new(Dissection::new(&pattern)), WithTranspose { matrix, transpose });
        Ok(Self(Factored::new(dissection, &columns, None, false, 1, &mut Workspace::default())?.factor))
    }

    pub fn solve(&self, values: &[f64], transposed: bool) -> Vec<f64> {
        self.0.solve(values.as_chunks::<1>().0, transposed).into_flattened()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::vector::indices;

    #[test]
    fn it_solves_with_the_matrix_and_its_transpose_on_any_grid() {
        let mut random = fastrand::Rng::with_seed(5);
        for ([width, height], reach) in
            [([0, 3], 1), ([1, 1], 0), ([90, 1], 3), ([2, 70], 1), ([17, 23], 3), ([9, 9], 0)]
        {
            let (size, mut entries) = (width * height, Vec::new());
            for (row, [i, j, _]) in indices([width, height, 1]).enumerate() {
                for (column, [k, l, _]) in indices([width, height, 1]).enumerate() {
                    if i.abs_diff(k).max(j.abs_diff(l)) <= reach {
                        entries.push((row, column, random.f64() + if row == column { 20.0 } else { -0.5 }));
                    }
                }
            }
            let (matrix, known) = (Sparse::new(size, size, entries), crate::linalg::matrix::dense::generic(size));
            let factors = GridLu::new(&matrix, width).unwrap();
            for (load, transposed) in [(matrix.product(&known), false), (matrix.transposed_product(&known), true)] {
                let found = factors.solve(&load, transposed);
                assert!(found.len() == size && found.iter().zip(&known).all(|(a, b)| (a - b).abs() < 1e-13));
            }
        }
    }

    #[test]
    fn a_singular_matrix_is_refused() {
        assert!(GridLu::new(&Sparse::new(2, 2, [(0, 0, 1.0), (0, 1, 1.0)]), 2).is_err());
    }
}
