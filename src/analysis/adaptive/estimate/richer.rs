//! Solves again on a richer discretization.

use super::plan::RicherSolve;
use crate::analysis::SolveSession;
use crate::analysis::adaptive::stage::{AdaptiveStage, FromCoarser};
use crate::analysis::adaptive::trajectory::Keep;
use crate::base::error::{Error, ErrorKind, Result};
use crate::layout::{self, Budget};
use crate::linalg::krylov::Ending;
use crate::problem::{Enrichment, Local, SolverSettings};
use crate::solver::FactorCache;

/// The solver's tolerance is this share of the indicator's square, since most numbers err by about that square.
const TOLERANCE_PER_SQUARED_ERROR: f64 = 1e-3;
/// It stays within these bounds, unless the user's is lower still.
const TOLERANCES: [f64; 2] = [1e-10, 1e-7];

/// This is a solution on a richer discretization.
pub struct Richer {
    pub enrichment: Enrichment,
    pub stage: AdaptiveStage,
    /// The error of a probe, an integral, a total or an eigenvalue is taken to be its change times this factor.
    pub factor: f64,
}

/// Collective. An error of the kind `Interrupted` is a signal; any other says why there is no solution.
pub fn solve(session: &mut SolveSession<'_>, stage: &AdaptiveStage, planned: &RicherSolve) -> Result<AdaptiveStage> {
    let (context, settings) = (session.context, stage.next_settings());
    let tolerance = (TOLERANCE_PER_SQUARED_ERROR * stage.assessed().indicator.powi(2))
        .max(TOLERANCES[0].min(settings.tolerance))
        .min(TOLERANCES[1]);
    let name = match planned.enrichment {
        Enrichment::Degree => "the solve with one degree more",
        Enrichment::Spans => "the solve with every span halved",
        Enrichment::Steps => "the run with every step halved",
    };
    let mut failure = Error::system(format!("{name} would not fit into memory"));
    // `tensor` needs less memory, and Cholesky converges more surely, so each stands in for the other.
    let other = if planned.effort.local == Local::Tensor { Local::Cholesky } else { Local::Tensor };
    for local in [planned.effort.local, other] {
        let own_settings = SolverSettings { local, tolerance, ..settings.clone() };
        let layout = layout::refine(context, &stage.layout, planned.refinement.clone(), own_settings)?;
        let budget = Budget::new(context, &layout);
        if !session.fits(budget) {
            continue;
        } else if !session.fits(budget.beside(stage.budget)) {
            session.cache = FactorCache::default();
        }
        let (mut start, keep) = (FromCoarser { context, coarser: stage }, Keep::Like(&stage.trajectory));
        let richer = AdaptiveStage::solve(&mut session.aside(), layout, budget, &mut start, keep)?;
        failure = match (richer.solved.outcome.ending, &richer.solved.halt) {
            (Ending::Converged, _) => return Ok(richer),
            (Ending::Interrupted, _) => return Err(Error::new(ErrorKind::Interrupted, "stopped by a signal")),
            (_, Some(halt)) => return Err(Error::system(format!("{name} fails: {halt}"))),
            _ => Error::system(format!("{name} does not converge")),
        };
        if local == Local::Cholesky || settings.local == Local::Tensor {
            break;
        }
    }
    Err(failure)
}
