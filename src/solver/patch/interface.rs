//! What the coupled system needs from one patch, whichever way that patch is solved.

use crate::assembly::Domain;
use crate::error::Error;
use faer::{Mat, MatMut, MatRef};

/// A patch's Neumann problem is solved by `N g + right (left·g) / stiffness`. Taking this mode out of `N` leaves
/// it well conditioned, also where the stiffness is zero because the patch floats.
pub struct ConstantMode {
    pub right: Vec<f64>,
    pub left: Vec<f64>,
    pub stiffness: f64,
}

/// A load as the coupled system sees it.
#[derive(Clone, Default)]
pub struct Condensed {
    pub border: Vec<f64>,
    /// What the patch solver keeps of the interior part.
    pub interior: Vec<f64>,
}

/// Vectors are on the border, or on the patch's inner unknowns: the interior dofs, if it leaves them to the iteration.
/// All but `reactions` take Dirichlet dofs as zero.
pub trait PatchSolver: Send + Sync {
    fn inner_dofs(&self) -> &[usize] {
        &[]
    }
    /// The residuals of the unloaded patch.
    fn apply(&self, trace: &[f64], inner: &[f64], residual: &mut [f64], inner_residual: &mut [f64]);
    /// The Schur complement, or that of its twin, times each column.
    fn respond(&self, traces: MatRef<'_, f64>) -> Mat<f64>;
    fn condense(&self, load: &[f64]) -> Condensed;
    /// All coefficients.
    fn expand(&self, trace: &[f64], inner: &[f64], load: Condensed) -> Vec<f64>;
    /// `A u`, at least on the Dirichlet sides.
    fn reactions(&self, coefficients: &[f64]) -> Vec<f64>;
    /// Applies `N` to each column.
    fn solve_neumann(&self, columns: MatMut<'_, f64>);
    /// Present unless the patch has a Dirichlet side.
    fn constant_mode(&self) -> Option<&ConstantMode>;
    fn diagonal(&self, position: usize) -> f64;
    /// Floating-point operations of its factorizations.
    fn operations(&self) -> f64 {
        0.0
    }
    /// Roughly solves for the inner unknowns with a zero trace, and gives the border's residual.
    fn eliminate(&self, _inner_load: &[f64], _residual: &mut [f64]) {}
    /// Roughly solves for the inner unknowns with this trace.
    fn extend(&self, _inner_load: &[f64], _trace: &[f64], _inner: &mut [f64]) {}
}

pub fn singular(domain: &Domain) -> Error {
    domain.shape_error("has a matrix that is singular or not positive definite; look for a negative reaction or Robin coefficient, or a nearly flat patch")
}

/// `respond` for a solver that takes one trace at a time.
pub fn column_by_column(traces: MatRef<'_, f64>, respond: impl Fn(&[f64], &mut [f64])) -> Mat<f64> {
    let mut residuals = Mat::zeros(traces.nrows(), traces.ncols());
    for (column, trace) in traces.col_iter().enumerate() {
        respond(&trace.iter().copied().collect::<Vec<_>>(), residuals.col_as_slice_mut(column));
    }
    residuals
}
