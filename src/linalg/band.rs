//! Banded matrices that act along one direction of a tensor.

use crate::lanes::vectorized;
use faer::{Mat, MatRef};
use std::ops::Range;

/// A banded matrix, by diagonals: `[offset + reach][row]`.
#[derive(Clone)]
pub struct Band(Vec<Vec<f64>>);

impl Band {
    pub fn new(matrix: MatRef<'_, f64>, reach: usize) -> Self {
        let entry = |row: usize, diagonal: usize| {
            (row + diagonal)
                .checked_sub(reach)
                .filter(|&column| column < matrix.ncols())
                .map_or(0.0, |column| matrix[(row, column)])
        };
        Self((0..=2 * reach).map(|diagonal| (0..matrix.nrows()).map(|row| entry(row, diagonal)).collect()).collect())
    }

    pub fn zeros(rows: usize, reach: usize) -> Self {
        Self(vec![vec![0.0; rows]; 2 * reach + 1])
    }

    #[inline(always)]
    pub fn rows(&self) -> usize {
        self.0[0].len()
    }

    #[inline(always)]
    pub fn reach(&self) -> usize {
        self.0.len() / 2
    }

    /// The columns that a row reaches.
    #[inline(always)]
    pub fn columns_of(&self, row: usize) -> Range<usize> {
        row.saturating_sub(self.reach())..self.rows().min(row + self.reach() + 1)
    }

    #[inline(always)]
    pub fn at(&self, row: usize, column: usize) -> f64 {
        self.0.get((column + self.reach()).wrapping_sub(row)).map_or(0.0, |diagonal| diagonal[row])
    }

    pub fn add(&mut self, row: usize, column: usize, value: f64) {
        let diagonal = column + self.reach() - row;
        self.0[diagonal][row] += value;
    }

    /// The block of these rows and columns.
    pub fn dense(&self, range: &Range<usize>) -> Mat<f64> {
        Mat::from_fn(range.len(), range.len(), |i, j| self.at(range.start + i, range.start + j))
    }

    pub fn diagonal(&self) -> &[f64] {
        &self.0[self.0.len() / 2]
    }
}

vectorized! {
    /// `target += A x` along the middle index of `[any][row][stride]`.
    pub fn add_banded(band: &Band, stride: usize, x: &[f64], target: &mut [f64]) {
        let (rows, reach) = (band.0[0].len(), band.0.len() / 2);
        for (x, target) in x.chunks_exact(rows * stride).zip(target.chunks_exact_mut(rows * stride)) {
            for (diagonal, entries) in band.0.iter().enumerate() {
                let (row, column) = (reach.saturating_sub(diagonal), diagonal.saturating_sub(reach));
                let (x, target, entries) = (&x[column * stride..], &mut target[row * stride..], &entries[row..]);
                if stride == 1 {
                    target.iter_mut().zip(x).zip(entries).for_each(|((target, x), entry)| *target = entry.mul_add(*x, *target));
                    continue;
                }
                for ((target, x), entry) in target.chunks_exact_mut(stride).zip(x.chunks_exact(stride)).zip(entries) {
                    target.iter_mut().zip(x).for_each(|(target, x)| *target = entry.mul_add(*x, *target));
                }
            }
        }
    }
}
