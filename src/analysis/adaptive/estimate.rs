//! Estimates the error by a second solve, with every span halved.

use super::assessment::{self, Assessment};
use super::singularity::Slow;
use super::stage::AdaptiveStage;
use crate::analysis::SolveSession;
use crate::analysis::observer::Unobserved;
use crate::base::error::{Error, ErrorKind, Result};
use crate::layout::{self, Budget};
use crate::linalg::krylov::Ending;
use crate::linalg::matrix::dense::add_scaled;
use crate::parallel::context::Phase;
use crate::problem::{Enrichment, Local, Preconditioner, Refinement, SolverSettings};
use crate::solver::FactorCache;

/// The least share of the error that halving removes, in the energy norm, at a singularity no stronger than a crack's.
pub const SEEN: f64 = 0.7;

/// From this many operations of Cholesky on, `tensor` is tried first where it should be faster.
const COSTLY: f64 = 1e10;

/// A smaller distance may be the solver's error, which falls with no mesh and is no sign of a singularity.
const NOISE: f64 = 1e-6;

/// This is the error estimate that follows from the distance to the solution with every span halved.
pub struct Distance {
    /// The estimated energy norm of the error, over that of the solution.
    pub estimate: f64,
    pub slow: Option<Slow>,
    pub budget: Budget,
}

/// The solver settings for the next mesh. They keep a change to `direct`, which would only be made again.
pub fn next_settings(stage: &AdaptiveStage) -> SolverSettings {
    let settings = &stage.layout.solver;
    let preconditioner = stage.solved.solver.preconditioner;
    SolverSettings {
        preconditioner,
        may_change: settings.may_change && preconditioner != Preconditioner::Direct,
        ..settings.clone()
    }
}

/// Collective. An error of the kind `Interrupted` is a signal; any other says why there is no estimate.
pub fn by_halving(session: &mut SolveSession<'_>, stage: &AdaptiveStage, assessment: &Assessment) -> Result<Distance> {
    let context = session.context;
    let (fine, _) = context.holding(|| solve_halved(session, stage));
    let fine = fine?;
    let domains: Vec<_> = fine.solved.patches.iter().map(|patch| &patch.domain).collect();
    let coarse = stage.on_finer(context, &fine.layout, &domains);
    let energies: Result<Vec<f64>> =
        context.workers.map(fine.solved.patches.iter().zip(coarse), |(patch, mut difference)| {
            add_scaled(&mut difference, -1.0, &patch.coefficients);
            Ok(assessment::energy_integrals(&fine.layout, &patch.domain, &difference, false)?.energy)
        });
    let square = context.comm.total(context.comm.agree(energies)?.into_iter().sum());
    let finer = fine.assessed();
    if assessment.is_constant && finer.is_constant {
        return Ok(Distance { estimate: 0.0, slow: None, budget: fine.budget });
    }
    let distance = (square.max(0.0) / finer.energy).sqrt();
    let slow = (distance > NOISE).then(|| Slow::find(context, &stage.layout, assessment, &fine)).flatten();
    let seen = slow.as_ref().map_or(SEEN, |slow| (1.0 - slow.left.powi(2).min(0.95)).sqrt());
    match distance / seen {
        estimate if estimate.is_finite() => Ok(Distance { estimate, slow, budget: fine.budget }),
        _ => Err(Error::system("the solution's energy is too large or too small to compute")),
    }
}

/// Collective. Solves with every span halved. That solve starts from zero, so that it does not inherit the solver's
/// error.
fn solve_halved(session: &mut SolveSession<'_>, stage: &AdaptiveStage) -> Result<AdaptiveStage> {
    let context = session.context;
    context.enter(Phase::Geometry);
    let lay_out = |settings: SolverSettings| {
        let refinement = Refinement { enrichment: Some(Enrichment::Spans), ..stage.layout.mesh.refinement.clone() };
        layout::refine(context, &stage.layout, refinement, settings)
    };
    let (settings, mut layouts) = (next_settings(stage), Vec::new());
    let own = lay_out(settings.clone())?;
    if settings.local == Local::Cholesky
        && (Budget::gain_by_tensor(context, &own, COSTLY) > 1.5 || !session.fits(Budget::new(context, &own)))
    {
        layouts.push(lay_out(SolverSettings { local: Local::Tensor, ..settings })?);
    }
    layouts.push(own);
    let mut failure = Error::system("the solve with every span halved would not fit into memory");
    for layout in layouts {
        let budget = Budget::new(context, &layout);
        if !session.fits(budget) {
            continue;
        } else if !session.fits(budget.beside(stage.budget)) {
            session.cache = FactorCache::default();
        }
        let fine = AdaptiveStage::solve(
            &mut SolveSession::new(context, session.within_memory),
            layout,
            budget,
            &mut Unobserved,
        )?;
        match fine.solved.outcome.ending {
            Ending::Converged => return Ok(fine),
            Ending::Interrupted => return Err(Error::new(ErrorKind::Interrupted, "stopped by a signal")),
            _ => failure = Error::system("the solve with every span halved does not converge"),
        }
    }
    Err(failure)
}
