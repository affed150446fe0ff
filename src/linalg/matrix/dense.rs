//! Dense vectors and matrices.

use crate::base::simd::{Lanes, WIDTH, one_batch_at_a_time, vectorized};
use crate::linalg::Singular;
use crate::linalg::direct::strips::Cholesky;
use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::linalg::lu::partial_pivoting as lu;
use faer::linalg::solvers::{PartialPivLu, Solve};
use faer::linalg::triangular_solve as solve;
use faer::reborrow::{IntoConst, Reborrow, ReborrowMut};
use faer::{Accum, ColRef, Mat, MatMut, MatRef, Par};

vectorized! {
    pub fn dot(a: &[f64], b: &[f64]) -> f64 {
        inline_dot(a, b)
    }
}

/// This is `dot` for short vectors, within the loop of a vectorized function.
#[inline(always)]
pub fn inline_dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<WIDTH>(), b.as_chunks::<WIDTH>());
    let mut sum = Lanes::ZERO;
    for (a, b) in a.iter().zip(b) {
        one_batch_at_a_time();
        sum = Lanes(*a).mul_add(Lanes(*b), sum);
    }
    sum.sum() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

/// `target += factor × source`.
#[inline(always)]
pub fn add_scaled(target: &mut [f64], factor: f64, source: &[f64]) {
    target.iter_mut().zip(source).for_each(|(target, source)| *target += factor * source);
}

// For a small matrix and one vector, plain loops beat a library's dispatch.
vectorized! {
    /// `target += matrix × values`.
    pub fn add_small_product(target: &mut [f64], matrix: &Mat<f64>, values: &[f64]) {
        for (column, &factor) in values.iter().enumerate() {
            add_scaled(target, factor, matrix.col_as_slice(column));
        }
    }
}

vectorized! {
    /// `target = matrixᵀ × values`.
    pub fn multiply_small_transposed(target: &mut [f64], matrix: &Mat<f64>, values: &[f64]) {
        for (column, entry) in target.iter_mut().enumerate() {
            *entry = inline_dot(matrix.col_as_slice(column), values);
        }
    }
}

/// Gives values among which no sum cancels by accident, so that a product with them shows a matrix's pattern.
pub fn generic(count: usize) -> Vec<f64> {
    let mut random = fastrand::Rng::with_seed(0);
    (0..count).map(|_| 1.0 + random.f64()).collect()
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

/// Finds Gram and Schmidt's basis for the span of some columns. A column that adds no more than the length `least` is
/// left out.
pub fn orthonormal(columns: MatRef<'_, f64>, least: f64) -> Mat<f64> {
    let mut basis: Vec<Vec<f64>> = Vec::new();
    for column in columns.col_iter() {
        let mut rest: Vec<f64> = column.iter().copied().collect();
        for earlier in basis.iter().chain(&basis) {
            let share = dot(earlier, &rest);
            add_scaled(&mut rest, -share, earlier);
        }
        let length = dot(&rest, &rest).sqrt();
        if length > least {
            basis.push(rest.into_iter().map(|entry| entry / length).collect());
        }
    }
    Mat::from_fn(columns.nrows(), basis.len(), |i, j| basis[j][i])
}

/// Finds an orthonormal basis for the eigenvectors of a small semidefinite matrix whose eigenvalues are at most this
/// `share` of its trace. Unlike those eigenvectors, the basis does not depend on round-off.
pub fn null_space(matrix: MatRef<'_, f64>, share: f64) -> Mat<f64> {
    /// A column of the projector joins the basis only if it adds more than this length.
    const LEAST_NEW_LENGTH: f64 = 0.3;
    let Some(Ok(eigen)) = (matrix.nrows() > 0).then(|| matrix.self_adjoint_eigen(faer::Side::Lower)) else {
        return Mat::zeros(matrix.nrows(), 0);
    };
    let values = eigen.S().column_vector();
    let null = eigen.U().subcols(0, values.iter().filter(|&&value| value <= share * values.sum()).count());
    orthonormal((null * null.transpose()).as_ref(), LEAST_NEW_LENGTH)
}

/// Interleaves up to `W` vectors of one length, entry by entry.
pub fn side_by_side<const W: usize>(vectors: &[&[f64]]) -> Vec<[f64; W]> {
    let entry = |row: usize| std::array::from_fn(|column| vectors.get(column).map_or(0.0, |vector| vector[row]));
    (0..vectors[0].len()).map(entry).collect()
}

/// Takes apart the first `count` of the vectors that stand side by side.
pub fn one_by_one<const W: usize>(rows: &[[f64; W]], count: usize) -> Vec<Vec<f64>> {
    let mut vectors: Vec<Vec<f64>> = (0..count).map(|_| Vec::with_capacity(rows.len())).collect();
    for row in rows {
        for (vector, &entry) in vectors.iter_mut().zip(row) {
            vector.push(entry);
        }
    }
    vectors
}

/// The scratch memory of a factorization with so many pivots.
pub fn scratch(pivots: usize) -> MemBuffer {
    MemBuffer::new(StackReq::new_aligned::<f64>(2 * pivots + 64, 128))
}

/// Does the first steps of an LU factorization in place, and returns their pivots. Rows are swapped within the diagonal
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

/// A dense matrix is factorized by Cholesky's method where it allows that, and otherwise by LU.
pub enum DenseFactorization {
    Cholesky(Cholesky),
    Lu(PartialPivLu<f64>),
}

impl DenseFactorization {
    pub fn new(matrix: MatRef<'_, f64>, symmetric: bool) -> Result<Self, Singular> {
        if let Some(factor) = symmetric.then(|| Cholesky::new(matrix)).flatten() {
            return Ok(Self::Cholesky(factor));
        }
        let factor = matrix.partial_piv_lu();
        let regular = factor.U().diagonal().column_vector().iter().all(|pivot| pivot.is_normal());
        if regular { Ok(Self::Lu(factor)) } else { Err(Singular) }
    }

    pub fn solve(&self, columns: MatMut<'_, f64>, transposed: bool) {
        match self {
            Self::Cholesky(factor) => factor.solve(columns),
            Self::Lu(factor) if transposed => factor.solve_transpose_in_place(columns),
            Self::Lu(factor) => factor.solve_in_place(columns),
        }
    }
}

pub fn inverse(matrix: MatRef<'_, f64>) -> Result<Mat<f64>, Singular> {
    let mut inverse = Mat::identity(matrix.nrows(), matrix.nrows());
    DenseFactorization::new(matrix, false)?.solve(inverse.as_mut(), false);
    Ok(inverse)
}
