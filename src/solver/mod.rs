//! Solves the coupled system.

mod balance;
mod factor_cache;
mod floating;
mod initial;
mod krylov_solver;
mod modes;
mod operator;
mod patch;
mod preconditioner;
mod preparation;
mod setup;
mod solved;
mod stopping;
mod system;
mod transient;

pub use balance::totals::{Balance, Totals};
pub use factor_cache::FactorCache;
pub use initial::initial_state;
pub use modes::mode_tolerance;
pub use preconditioner::{CoarseCost, review};
pub use solved::{Flops, Solved, SolvedPatch};
pub use transient::{Moment, StepObserver, evolve};

use crate::assembly::Domain;
use crate::base::error::Result;
use crate::layout::{Budget, Layout};
use crate::linalg::krylov::Ending;
use crate::parallel::context::{Context, Phase};
use krylov_solver::KrylovSolver;
use setup::Setup;
use stopping::{Finished, Iteration};
use system::CoupledSystem;

/// Collective. `start` may give each patch's coefficients to begin from. Unless the run must stay `within_memory`, the
/// `budget` only decides whether the program may change to `direct`. What is `cache` is used, and replaced by this solve's.
pub fn solve(
    context: &Context,
    layout: &Layout,
    budget: Budget,
    within_memory: bool,
    cache: &mut FactorCache,
    start: impl FnOnce(&[Domain]) -> Result<Option<Vec<Vec<f64>>>>,
) -> Result<Solved> {
    let settings = &layout.solver;
    let mut domains: Vec<Domain> = context.workers.map(&layout.local, |&patch| Domain::new(&layout.mesh, patch));
    let start = start(&domains)?;

    let Setup { operator, floating, flops, reused } = Setup::new(context, layout, &mut domains, std::mem::take(cache))?;
    let system = CoupledSystem::new(context, layout, operator, &floating, within_memory.then_some(budget))?;
    let mut solver = KrylovSolver::new(context, settings, system, budget);

    context.enter(Phase::Solve);
    let (mut totals, mut estimated_error, mut eigenvalues) = (None, None, Vec::new());
    let (outcome, coefficients) = if let Some(wanted) = &layout.problem.modes {
        let spectrum = modes::lowest(&mut solver, layout, &domains, &floating, wanted, start)?;
        eigenvalues = spectrum.eigenvalues;
        (spectrum.outcome, spectrum.coefficients)
    } else {
        let start = start.map(|coefficients| solver.system.operator.unknowns(context, &coefficients));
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
    let solved = Solved::new(&solver, outcome, flops);
    *cache = FactorCache::new(&domains, solver.system.operator);
    Ok(Solved {
        patches: SolvedPatch::all(domains, coefficients),
        estimated_error,
        totals,
        eigenvalues,
        free_motions: floating.bodies.iter().map(|body| body.motions.clone()).collect(),
        kept: reused,
        ..solved
    })
}
