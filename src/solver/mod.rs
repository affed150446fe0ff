//! Solves the coupled system.

mod equilibrium;
mod floating;
mod kept;
mod krylov_solver;
mod ledger;
mod modes;
mod motion_sources;
mod operator;
mod patch;
mod preconditioner;
mod preparation;
mod stopping;
mod system;
mod totals;

pub use kept::Kept;
pub use modes::mode_tolerance;
pub use preconditioner::{CoarseCost, review};
pub use totals::{Balance, Totals};

use crate::assembly::{Domain, Field};
use crate::comm::Traffic;
use crate::context::{Context, Phase};
use crate::coupling::Coupling;
use crate::error::Result;
use crate::geometry::Motion;
use crate::layout::{Budget, Layout};
use crate::linalg::krylov::{Ending, Outcome};
use crate::problem::{Method, Preconditioner};
use crate::vector::add;
use floating::Floating;
use krylov_solver::KrylovSolver;
use operator::Operator;
use stopping::{Finished, Iteration};
use system::CoupledSystem;

/// The solution on one patch.
pub struct SolvedPatch {
    pub domain: Domain,
    /// Those of the stationary solution, or of one mode after another.
    pub coefficients: Vec<f64>,
}

impl SolvedPatch {
    /// A mode, counted from 0. The stationary solution is the only one of its run.
    pub fn field(&self, mode: usize) -> Field<'_> {
        let dofs = self.domain.dofs();
        Field { space: &self.domain.space, coefficients: &self.coefficients[mode * dofs..][..dofs] }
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

/// Collective. The lowest and the highest of all ranks' values.
fn extremes(context: &Context, values: impl Iterator<Item = f64>) -> [f64; 2] {
    let mut found = values.fold([f64::MIN; 2], |[low, high], value| [low.max(-value), high.max(value)]);
    context.comm.max_of_each(&mut found);
    [-found[0], found[1]]
}

/// Collective. A good conductor turns the round-off of a temperature like 300 into flows that may swamp those through
/// the insulator beside it. So a level that the Dirichlet data have in common is kept out of the products.
fn take_off_level(context: &Context, layout: &Layout, coupling: &mut Coupling) {
    const CONTRAST: f64 = 1e4;
    if layout.problem.law.is_elastic() || layout.problem.physics.iter().any(|physics| physics.is_stabilized()) {
        return;
    }
    let diffusions = layout.surveys.iter().map(|survey| survey.mean_stiffness);
    let [least, most] = extremes(context, diffusions);
    if most < CONTRAST * least {
        return;
    }
    let data = coupling.patches.iter().flat_map(|patch| patch.border.dirichlet.values().copied());
    let [lowest, highest] = extremes(context, data);
    if lowest <= highest && (lowest > 0.0 || highest < 0.0) {
        for patch in &mut coupling.patches {
            patch.border.lower_by(0.5 * (lowest + highest));
        }
    }
}

/// Collective. `start` may give each patch's coefficients to begin from. Unless the run must stay `within_memory`, the
/// `budget` only decides whether the program may change to `direct`. What is `kept` is used, and replaced by this solve's.
pub fn solve(
    context: &Context,
    layout: &Layout,
    budget: Budget,
    within_memory: bool,
    kept: &mut Kept,
    start: impl FnOnce(&[Domain]) -> Result<Option<Vec<Vec<f64>>>>,
) -> Result<Solved> {
    let settings = &layout.solver;
    let mut domains: Vec<Domain> = context.workers.map(&layout.local, |&patch| Domain::new(&layout.mesh, patch));
    let start = start(&domains)?;

    context.enter(Phase::Assembly);
    let mut coupling = Coupling::new(context, layout, &mut domains)?;
    take_off_level(context, layout, &mut coupling);
    let floating = Floating::new(context, layout, &domains)?;
    let known: Vec<_> =
        domains.iter().zip(&coupling.patches).map(|(domain, patch)| kept.take(domain, &patch.border)).collect();
    *kept = Kept::default();
    let mut sums = [0.0, 0.0, known.iter().flatten().count() as f64];
    let patches = preparation::prepare_all(context, layout, &domains, &coupling, known)?;
    for patch in &patches {
        sums = add(sums, [patch.assembly.operations, patch.factorization.operations, 0.0]);
    }
    context.comm.sum(&mut sums);
    let [assembly, factorization, reused] = sums;

    context.enter(Phase::Factorization);
    let operator = Operator::new(coupling, patches);
    let system = CoupledSystem::new(context, layout, operator, &floating, within_memory.then_some(budget))?;
    let mut solver = KrylovSolver::new(context, settings, system, budget);

    context.enter(Phase::Solve);
    let (mut totals, mut estimated_error, mut eigenvalues) = (None, None, Vec::new());
    let (outcome, coefficients) = if let Some(wanted) = &layout.problem.modes {
        let spectrum = modes::lowest(&mut solver, layout, &domains, &floating, wanted, start)?;
        eigenvalues = spectrum.eigenvalues;
        (spectrum.outcome, spectrum.coefficients)
    } else {
        let Finished { outcome, mut solution, error } = Iteration::new(&mut solver, start).run(&domains)?;
        if outcome.ending == Ending::Converged {
            floating.review(context, layout, &solution.sources, &solution.totals.ties)?;
            solution.totals.review(context, layout);
        }
        let mut parts: Vec<&mut [f64]> = solution.coefficients.iter_mut().map(Vec::as_mut_slice).collect();
        floating.remove_means(context, &domains, &mut parts);
        (totals, estimated_error) = (Some(solution.totals), error);
        (outcome, solution.coefficients)
    };
    let system = solver.system;
    let steps = if settings.method == Method::BiCgStab { 2 } else { 1 };
    let (preconditioner, coarse, traffic) = (system.kind, system.coarse_cost(), system.traffic_per_step());
    let skeleton_dofs = system.operator.coupling.skeleton.total;
    *kept = Kept::new(&domains, system.operator);
    let solved = |(domain, coefficients)| SolvedPatch { domain, coefficients };
    Ok(Solved {
        patches: domains.into_iter().zip(coefficients).map(solved).collect(),
        outcome,
        estimated_error,
        totals,
        eigenvalues,
        free_motions: floating.bodies.iter().map(|body| body.motions.clone()).collect(),
        preconditioner,
        skeleton_dofs,
        coarse,
        per_iteration: Traffic::default().plus(steps, traffic),
        flops: Flops { assembly, factorization },
        kept: reused as usize,
    })
}
