//! What the coupled system needs from a preconditioner of its skeleton.

use super::elimination::CoarseCost;
use crate::coupling::Coupling;
use crate::parallel::comm::Comm;
use crate::parallel::context::Context;
use crate::solver::patch::Prepared;

/// Such a preconditioner turns a residual on the skeleton into a correction there. Every call is collective.
pub trait SkeletonPreconditioner {
    fn apply(
        &mut self,
        context: &Context,
        coupling: &mut Coupling,
        patches: &[Prepared],
        residual: &[f64],
        correction: &mut [f64],
    );

    /// The factor that centres its eigenvalues on one, where the fast diagonalization puts those of the interiors.
    fn weight_beside_inner_unknowns(&self) -> f64 {
        1.0
    }

    /// The cost of the system that it solves on all ranks together, if it has one.
    fn cost(&self, _comm: &Comm) -> CoarseCost {
        CoarseCost::default()
    }
}

/// This stands for `preconditioner = "none"`: the correction is the residual itself.
pub struct Identity;

impl SkeletonPreconditioner for Identity {
    fn apply(&mut self, _: &Context, _: &mut Coupling, _: &[Prepared], residual: &[f64], correction: &mut [f64]) {
        correction.copy_from_slice(residual);
    }
}
