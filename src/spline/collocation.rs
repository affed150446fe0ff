//! Interpolation at the Greville nodes, one direction at a time.

use super::Knots;
use std::ops::Range;

/// This holds the banded LU factors of the matrix of B-splines at their Greville nodes. That matrix is totally
/// positive, so it needs no pivoting.
#[derive(Clone, Debug)]
pub struct Collocation {
    pub(super) degree: usize,
    /// `[row][column − row + degree]`
    band: Vec<f64>,
}

impl Collocation {
    pub fn new(knots: &Knots) -> Self {
        let p = knots.degree;
        let mut matrix = Self { degree: p, band: vec![0.0; knots.functions() * (2 * p + 1)] };
        for (i, node) in knots.greville().into_iter().enumerate() {
            let (first, [values, _]) = knots.basis(node);
            for j in (first..=first + p).filter(|j| j.abs_diff(i) <= p) {
                *matrix.entry_mut(i, j) = values[j - first];
            }
        }
        for k in 0..matrix.rows() {
            for i in matrix.after(k) {
                *matrix.entry_mut(i, k) /= matrix.entry(k, k);
                for j in matrix.after(k) {
                    *matrix.entry_mut(i, j) -= matrix.entry(i, k) * matrix.entry(k, j);
                }
            }
        }
        matrix
    }

    pub(super) fn rows(&self) -> usize {
        self.band.len() / (2 * self.degree + 1)
    }

    fn after(&self, i: usize) -> Range<usize> {
        i + 1..self.rows().min(i + self.degree + 1)
    }

    fn entry(&self, i: usize, j: usize) -> f64 {
        self.band[2 * self.degree * i + j + self.degree]
    }

    fn entry_mut(&mut self, i: usize, j: usize) -> &mut f64 {
        &mut self.band[2 * self.degree * i + j + self.degree]
    }

    /// Solves in place along the middle index of `values`, which is `[any][row][stride]`.
    pub fn solve(&self, values: &mut [f64], stride: usize, transposed: bool) {
        let (n, p) = (self.rows(), self.degree);
        let factor = |i: usize, j: usize| if transposed { self.entry(j, i) } else { self.entry(i, j) };
        let starts = (0..values.len() / (n * stride)).map(|block| block * n * stride);
        // The substitution goes row by row through all blocks, since the blocks do not wait for each other as the rows
        // of one block do.
        let mut substitute = |i: usize, known: Range<usize>, divide: bool| {
            for j in known.filter(|&j| factor(i, j) != 0.0) {
                let factor = factor(i, j);
                for start in starts.clone() {
                    let rows = [i, j].map(|row| start + row * stride..start + (row + 1) * stride);
                    let [target, source] = values.get_disjoint_mut(rows).expect("they are two rows of one block");
                    for (target, source) in target.iter_mut().zip(source) {
                        *target -= factor * *source;
                    }
                }
            }
            if !divide {
                return;
            }
            let scale = 1.0 / self.entry(i, i);
            for start in starts.clone() {
                for value in &mut values[start + i * stride..][..stride] {
                    *value *= scale;
                }
            }
        };
        for i in 0..n {
            substitute(i, i.saturating_sub(p)..i, transposed);
        }
        for i in (0..n).rev() {
            substitute(i, self.after(i), !transposed);
        }
    }
}
