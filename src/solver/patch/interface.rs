//! What the coupled system needs from one patch, whichever way that patch is solved.

use super::loose::LooseModes;
use crate::assembly::Domain;
use crate::base::error::Error;
use faer::{Mat, MatMut, MatRef};

/// This is a patch's load as the coupled system sees it.
#[derive(Clone, Default)]
pub struct Condensed {
    pub border: Vec<f64>,
    /// This is what the patch solver keeps of the interior part.
    pub interior: Vec<f64>,
}

/// This holds the arguments of `expand` for one load.
pub struct Expandable {
    pub trace: Vec<f64>,
    pub inner: Vec<f64>,
    pub load: Condensed,
}

/// A patch solver applies and inverts one patch's operator for the coupled system. Vectors are on the border, or on the
/// patch's inner unknowns: the interior dofs, if the solver leaves them to the iteration. All methods but `reactions`
/// take Dirichlet dofs as zero.
pub trait PatchSolver: Send + Sync {
    #[cfg(test)]
    fn type_name(&self) -> &'static str {
        std::any::type_name::<Self>()
    }
    fn inner_dofs(&self) -> &[usize] {
        &[]
    }
    /// Computes the residuals of the unloaded patch.
    fn apply(&self, trace: &[f64], inner: &[f64], residual: &mut [f64], inner_residual: &mut [f64]);
    fn has_reduced_operator(&self) -> bool {
        false
    }
    /// Does what `apply` does to within some thousandths, if the solver has an operator with reduced quadrature.
    fn apply_reduced(&self, trace: &[f64], inner: &[f64], residual: &mut [f64], inner_residual: &mut [f64]) {
        self.apply(trace, inner, residual, inner_residual);
    }
    /// Multiplies each column by the Schur complement, or by that of the patch's separable approximation.
    fn respond(&self, traces: MatRef<'_, f64>) -> Mat<f64>;
    fn condense(&self, load: &[f64]) -> Condensed;
    /// Gives all coefficients of the patch.
    fn expand(&self, trace: &[f64], inner: &[f64], load: Condensed) -> Vec<f64>;
    /// These two do what `condense` and `expand` do for several loads, which may be faster than one after another.
    fn condense_each(&self, loads: &[&[f64]]) -> Vec<Condensed> {
        loads.iter().map(|load| self.condense(load)).collect()
    }
    fn expand_each(&self, solved: Vec<Expandable>) -> Vec<Vec<f64>> {
        solved.into_iter().map(|Expandable { trace, inner, load }| self.expand(&trace, &inner, load)).collect()
    }
    /// Gives `A u`, at least on the Dirichlet sides.
    fn reactions(&self, coefficients: &[f64]) -> Vec<f64>;
    /// Does the work of `apply` and `reactions` in one product, if a second would be costly for this solver. It gives
    /// `A u` for all coefficients, and the border's rows of `(A + C) u`.
    fn both_products(&self, _coefficients: &[f64], _on_border: &mut [f64]) -> Option<Vec<f64>> {
        None
    }
    /// Gives `(A + C) u`, if the solver keeps the whole operator.
    fn whole_product(&self, _coefficients: &[f64]) -> Option<Vec<f64>> {
        None
    }

    /// Applies `N` to each column.
    fn solve_neumann(&self, columns: MatMut<'_, f64>);
    fn loose_modes(&self) -> &LooseModes;
    fn diagonal(&self, position: usize) -> f64;
    /// Whether a factorization failed at its first attempt, so that the solver may be far from exact.
    fn is_doubtful(&self) -> bool {
        false
    }
    /// Counts the floating-point operations of the solver's factorizations.
    fn operations(&self) -> f64 {
        0.0
    }
    /// Solves approximately for the inner unknowns with a zero trace, and gives the border's residual.
    fn eliminate(&self, _inner_load: &[f64], residual: &mut [f64]) {
        residual.fill(0.0);
    }
    /// Solves approximately for the inner unknowns with this trace.
    fn extend(&self, _inner_load: &[f64], _trace: &[f64], _inner: &mut [f64]) {}
}

pub fn singular(domain: &Domain) -> Error {
    domain.shape_error("has a matrix that is singular or not positive definite; look for a negative reaction or Robin coefficient, or a nearly flat patch")
}

/// Implements `respond` for a solver that takes one trace at a time.
pub fn column_by_column(traces: MatRef<'_, f64>, respond: impl Fn(&[f64], &mut [f64])) -> Mat<f64> {
    let mut residuals = Mat::zeros(traces.nrows(), traces.ncols());
    for (column, trace) in traces.col_iter().enumerate() {
        respond(&trace.iter().copied().collect::<Vec<_>>(), residuals.col_as_slice_mut(column));
    }
    residuals
}
