//! Dense vectors and matrices.

use super::Singular;
use crate::lanes::{Lanes, WIDTH, one_batch_at_a_time, vectorized};
use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::linalg::lu::partial_pivoting as lu;
use faer::linalg::solvers::{Llt, PartialPivLu, Solve};
use faer::linalg::triangular_solve as solve;
use faer::reborrow::{IntoConst, Reborrow, ReborrowMut};
use faer::{Accum, ColRef, MatMut, MatRef, Par};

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

/// The scratch memory of a factorization with so many pivots.
pub fn scratch(pivots: usize) -> MemBuffer {
    MemBuffer::new(StackReq::new_aligned::<f64>(2 * pivots + 64, 128))
}

/// The first steps of an LU factorization in place, which return their pivots. Rows are swapped within the diagonal
/// block only, which keeps the pattern of a front.
pub fn eliminate<'a>(
    [mut diagonal, mut below, mut beside, update]: [MatMut<'a, f64>; 4],
    accumulation: Accum,
    swaps: &mut [u32],
    stack: &mut MemStack,
) -> ColRef<'a, f64> {
    let mut inverse = vec![0; swaps.len()];
    lu::factor::lu_in_place(diagonal.rb_mut(), swaps, &mut inverse, Par::Seq, stack, Default::default());
    let mut swapped = vec![0.0; swaps.len()];
    for mut values in beside.rb_mut().col_iter_mut() {
        for (value, &row) in swapped.iter_mut().zip(&*swaps) {
            *value = values[row as usize];
        }
        values.copy_from(ColRef::from_slice(&swapped));
    }
    solve::solve_unit_lower_triangular_in_place(diagonal.rb(), beside.rb_mut(), Par::Seq);
    solve::solve_lower_triangular_in_place(diagonal.rb().transpose(), below.rb_mut().transpose_mut(), Par::Seq);
    faer::linalg::matmul::matmul(update, accumulation, below.rb(), beside.rb(), -1.0, Par::Seq);
    diagonal.into_const().diagonal().column_vector()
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
