//! Banded matrices that act along one direction of a tensor.

use crate::base::simd::vectorized;
use faer::{Mat, MatRef};
use std::ops::Range;

/// A banded matrix is stored by diagonals, as `[offset + reach][row]`.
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

/// A loop over fewer numbers spends most of its time on its ends.
const SHORT: usize = 64;

/// Does what `add_banded` does, with each diagonal laid out like `x`. The diagonal's zeros beyond the matrix keep the
/// blocks apart.
#[inline(always)]
fn add_in_long_runs(band: &Band, stride: usize, x: &[f64], target: &mut [f64]) {
    let (block, reach) = (band.rows() * stride, band.reach());
    let run = block * (8 * SHORT).div_ceil(block);
    let mut entries = Vec::with_capacity(run);
    for (diagonal, own) in band.0.iter().enumerate() {
        entries.clear();
        for &entry in own {
            entries.extend(std::iter::repeat_n(entry, stride));
        }
        while entries.len() < run {
            entries.extend_from_within(..block);
        }
        let (row, column) = (stride * reach.saturating_sub(diagonal), stride * diagonal.saturating_sub(reach));
        for (x, target) in x.chunks(run).zip(target.chunks_mut(run)) {
            for ((target, x), entry) in target[row..].iter_mut().zip(&x[column..]).zip(&entries[row..]) {
                *target = entry.mul_add(*x, *target);
            }
        }
    }
}

vectorized! {
    /// `target += A x` along the middle index of `[any][row][stride]`.
    pub fn add_banded(band: &Band, stride: usize, x: &[f64], target: &mut [f64]) {
        let (rows, reach) = (band.0[0].len(), band.0.len() / 2);
        let is_short = if stride == 1 { rows < SHORT } else { stride < SHORT };
        if is_short && x.len() >= 4 * rows * stride {
            return add_in_long_runs(band, stride, x, target);
        }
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
