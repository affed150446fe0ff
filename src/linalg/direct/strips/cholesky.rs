//! Factorizes a whole dense matrix with the kernels on strips.

use super::{PanelShape, backward, backward_eight, factorize, forward, forward_eight};
use crate::base::memory::Aligned;
use crate::base::simd::WIDTH;
use faer::{MatMut, MatRef};

/// This is the Cholesky factor of a dense matrix. It stores only the lower triangle.
pub struct Cholesky {
    shape: PanelShape,
    numbers: Aligned,
}

impl Cholesky {
    /// Reads the lower triangle. Returns `None` unless the matrix is positive definite.
    pub fn new(matrix: MatRef<'_, f64>) -> Option<Self> {
        let (size, shape) = (matrix.nrows(), PanelShape::panel(matrix.nrows(), 0));
        let mut numbers = Aligned::zeros(shape.numbers());
        let entries = &mut numbers[..];
        for j in 0..size {
            for i in j..size {
                entries[shape.place(i, j)] = matrix[(i, j)];
            }
        }
        factorize(shape, entries, 1);
        (0..size).all(|i| entries[shape.place(i, i)].is_normal()).then_some(Self { shape, numbers })
    }

    pub fn solve(&self, mut columns: MatMut<'_, f64>) {
        let (panel, count) = (self.numbers.as_chunks().0, columns.ncols());
        let width = if count == 1 { 1 } else { WIDTH };
        for first in (0..count).step_by(WIDTH) {
            let own = columns.as_mut().subcols_mut(first, WIDTH.min(count - first));
            let mut rows = vec![0.0; width * WIDTH * self.shape.strips];
            for (j, column) in own.as_ref().col_iter().enumerate() {
                for (i, &value) in column.iter().enumerate() {
                    rows[width * i + j] = value;
                }
            }
            let x = rows.as_chunks_mut().0;
            if count == 1 {
                forward(self.shape, panel, x);
                backward(self.shape, panel, x, &mut Vec::new());
            } else {
                forward_eight(self.shape, panel, x);
                backward_eight(self.shape, panel, x);
            }
            for (j, column) in own.col_iter_mut().enumerate() {
                for (i, value) in column.iter_mut().enumerate() {
                    *value = rows[width * i + j];
                }
            }
        }
    }
}
