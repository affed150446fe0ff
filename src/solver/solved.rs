//! What a solve leaves behind.

use super::balance::totals::Totals;
use super::krylov_solver::KrylovSolver;
use super::preconditioner::CoarseCost;
use crate::assembly::{DiscreteFunction, Domain};
use crate::linalg::krylov::Outcome;
use crate::parallel::comm::Traffic;
use crate::physics::Motion;
use crate::problem::{Method, Preconditioner};

/// The solution on one patch.
pub struct SolvedPatch {
    pub domain: Domain,
    /// Those of the stationary solution, or of one mode after another.
    pub coefficients: Vec<f64>,
}

impl SolvedPatch {
    pub(super) fn all(domains: Vec<Domain>, coefficients: Vec<Vec<f64>>) -> Vec<Self> {
        domains.into_iter().zip(coefficients).map(|(domain, coefficients)| Self { domain, coefficients }).collect()
    }

    /// A mode, counted from 0. The stationary solution is the only one of its run.
    pub fn field(&self, mode: usize) -> DiscreteFunction<'_> {
        let dofs = self.domain.dofs();
        DiscreteFunction { space: &self.domain.space, coefficients: &self.coefficients[mode * dofs..][..dofs] }
    }
}

pub struct Solved {
    /// This rank's.
    pub patches: Vec<SolvedPatch>,
    pub outcome: Outcome,
    /// Relative to the solution, and known once the residual has been small.
    pub estimated_error: Option<f64>,
    /// A stationary solution has the first, and modes have the second.
    pub totals: Option<Totals>,
    pub eigenvalues: Vec<f64>,
    pub step_count: Option<StepCount>,
    /// Per floating body. They are orthogonal, and of equal norm.
    pub free_motions: Vec<Vec<Motion>>,
    /// The one that it ended with.
    pub preconditioner: Preconditioner,
    pub skeleton_dofs: usize,
    pub coarse: CoarseCost,
    /// What this rank sends in one iteration, reductions aside.
    pub per_iteration: Traffic,
    pub flops: Flops,
    /// How many patches of all ranks kept the factors of an earlier solve.
    pub kept: usize,
}

/// Floating-point operations on all ranks.
#[derive(Clone, Copy, Debug, serde::Serialize)]
pub struct Flops {
    /// Of the sum factorization.
    pub assembly: f64,
    /// Of the patches' matrices.
    pub factorization: f64,
}

/// How far a run in time has come.
#[derive(Clone, Copy, Default)]
pub struct StepCount {
    pub steps: usize,
    /// Those of all its stages, since it began or was restarted.
    pub iterations: usize,
}

impl Solved {
    /// Collective. With what the solver can tell, and nothing else.
    pub(super) fn new(solver: &KrylovSolver<'_>, outcome: Outcome, flops: Flops) -> Self {
        let (system, steps) = (&solver.system, if solver.settings.method == Method::BiCgStab { 2 } else { 1 });
        Self {
            patches: Vec::new(),
            outcome,
            estimated_error: None,
            totals: None,
            eigenvalues: Vec::new(),
            free_motions: Vec::new(),
            step_count: None,
            preconditioner: system.kind,
            skeleton_dofs: system.operator.coupling.skeleton.total,
            coarse: system.coarse_cost(),
            per_iteration: Traffic::default().plus(steps, system.traffic_per_step),
            flops,
            kept: 0,
        }
    }
}
