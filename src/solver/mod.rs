//! Solves the coupled system.

mod coarse;
mod direct;
mod factorizer;
mod floating;
mod master_neumann;
mod patch;
mod slender;
mod system;
mod tensor;
mod two_level;

pub use coarse::CoarseCost;

use crate::assembly::Domain;
use crate::comm::Traffic;
use crate::context::{Context, Phase};
use crate::coupling::Coupling;
use crate::error::Result;
use crate::layout::Layout;
use crate::linalg::krylov::{self, Algorithm, Outcome};
use crate::problem::Method;
use floating::Floating;
use system::CoupledSystem;

/// The solution on one patch.
pub struct SolvedPatch {
    pub domain: Domain,
    pub coefficients: Vec<f64>,
    /// `A u − f`, of which only the entries on Dirichlet sides have a meaning.
    pub reactions: Vec<f64>,
}

pub struct Solved {
    /// This rank's.
    pub patches: Vec<SolvedPatch>,
    pub outcome: Outcome,
    pub skeleton_dofs: usize,
    pub coarse: CoarseCost,
    /// What this rank sends in one iteration, reductions aside.
    pub per_iteration: Traffic,
    /// Floating-point operations of sum factorization and of matrix factorization, on all ranks.
    pub operations: [f64; 2],
}

/// Refuses what the layout alone shows to be unsolvable.
pub fn review(layout: &Layout) -> Result<()> {
    master_neumann::review(layout)
}

/// Collective. `start` may give each patch's coefficients to begin from.
pub fn solve(
    context: &Context,
    layout: &Layout,
    start: impl FnOnce(&[Domain]) -> Result<Option<Vec<Vec<f64>>>>,
) -> Result<Solved> {
    let settings = &layout.problem.solver;
    let domains: Vec<Domain> = context.workers.map(&layout.local, |&patch| Domain::new(&layout.problem, patch));
    let start = start(&domains)?;

    context.enter(Phase::Assembly);
    let floating = Floating::new(context, layout, &domains)?;
    let coupling = Coupling::new(context, layout, &domains)?;
    let patches = patch::prepare_all(context, layout, &domains, &coupling)?;

    let mut operations = [0, 1].map(|phase| patches.iter().map(|patch| patch.operations[phase]).sum());
    context.comm.sum(&mut operations);

    context.enter(Phase::Factorization);
    let mut system = CoupledSystem::new(context, layout, coupling, patches, floating)?;

    context.enter(Phase::Solve);
    let mut b = system.right_hand_side();
    let mut x = start.map_or_else(|| vec![0.0; b.len()], |coefficients| system.unknowns(&coefficients));
    let (algorithm, steps) = match settings.method {
        Method::BiCgStab => (Algorithm::BiCgStab, 2),
        Method::Gmres => (Algorithm::Gmres { restart: settings.restart() }, 1),
    };
    // Whatever the units, squares of the residual must neither overflow nor vanish. A power of two changes no digit.
    let largest = context.comm.max(b.iter().fold(0.0, |largest, value| value.abs().max(largest)));
    let unit = if largest.is_normal() { largest.log2().floor().exp2() } else { 1.0 };
    b.iter_mut().chain(&mut x).for_each(|value| *value /= unit);
    let outcome = krylov::solve(&mut system, algorithm, &b, &mut x, settings.tolerance, settings.max_iterations);
    x.iter_mut().for_each(|value| *value *= unit);
    let (skeleton_dofs, per_iteration) =
        (system.skeleton_dofs(), Traffic::default().plus(steps, system.traffic_per_step()));
    let coarse = system.coarse_cost();
    let patches = system.into_solution(&x, domains, outcome.ending)?;
    Ok(Solved { patches, outcome, skeleton_dofs, coarse, per_iteration, operations })
}
