//! Dense vectors and matrices.

use super::Singular;
use crate::lanes::{Lanes, WIDTH, one_batch_at_a_time, vectorized};
use faer::linalg::solvers::{Llt, PartialPivLu, Solve};
use faer::{Accum, MatMut, MatRef, Par};

vectorized! {
    pub fn dot(a: &[f64], b: &[f64]) -> f64 {
        let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<WIDTH>(), b.as_chunks::<WIDTH>());
        let mut sum = Lanes::ZERO;
        for (a, b) in a.iter().zip(b) {
            one_batch_at_a_time();
            sum = Lanes(*a).mul_add(Lanes(*b), sum);
        }
        sum.sum() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
    }
}

/// `target += factor × source`.
#[inline(always)]
pub fn add_scaled(target: &mut [f64], factor: f64, source: &[f64]) {
    target.iter_mut().zip(source).for_each(|(target, source)| *target += factor * source);
}

pub fn column(values: &[f64]) -> MatRef<'_, f64> {
    MatRef::from_column_major_slice(values, values.len(), 1)
}

pub fn column_mut(values: &mut [f64]) -> MatMut<'_, f64> {
    let rows = values.len();
    MatMut::from_column_major_slice_mut(values, rows, 1)
}

/// `target = a b`.
pub fn multiply(target: MatMut<'_, f64>, a: MatRef<'_, f64>, b: MatRef<'_, f64>) {
    faer::linalg::matmul::matmul(target, Accum::Replace, a, b, 1.0, Par::Seq);
}

/// `target += factor × a b`.
pub fn add_product(target: MatMut<'_, f64>, factor: f64, a: MatRef<'_, f64>, b: MatRef<'_, f64>) {
    faer::linalg::matmul::matmul(target, Accum::Add, a, b, factor, Par::Seq);
}

/// Cholesky where the matrix allows it, else LU.
pub enum Factorization {
    Cholesky(Llt<f64>),
    Lu(PartialPivLu<f64>),
}

impl Factorization {
    pub fn new(matrix: MatRef<'_, f64>, symmetric: bool) -> Result<Self, Singular> {
        if let Some(Ok(factor)) = symmetric.then(|| matrix.llt(faer::Side::Lower)) {
            return Ok(Self::Cholesky(factor));
        }
        let factor = matrix.partial_piv_lu();
        let regular = factor.U().diagonal().column_vector().iter().all(|pivot| pivot.is_normal());
        if regular { Ok(Self::Lu(factor)) } else { Err(Singular) }
    }

    pub fn solve(&self, columns: MatMut<'_, f64>, transposed: bool) {
        match self {
            Self::Cholesky(factor) => factor.solve_in_place(columns),
            Self::Lu(factor) if transposed => factor.solve_transpose_in_place(columns),
            Self::Lu(factor) => factor.solve_in_place(columns),
        }
    }
}
