//! The one place that chooses a driver.

use super::observer::Observer;
use super::session::SolveSession;
use super::solved::Solved;
use super::{modes, stationary, transient};
use crate::base::error::Result;
use crate::layout::{Budget, Layout};
use crate::problem::{Analysis, Enrichment};

/// Collective. Runs the problem's analysis on one mesh. A solve that does not converge is no error yet: see `verdict`.
pub fn solve(
    session: &mut SolveSession<'_>,
    layout: &Layout,
    budget: Budget,
    observer: &mut dyn Observer,
) -> Result<Solved> {
    match &layout.problem.analysis {
        Analysis::Stationary => stationary::solve(session, layout, budget, observer),
        Analysis::Modes(wanted) => modes::solve(session, layout, budget, wanted, observer),
        Analysis::Transient(time) if layout.mesh.refinement.enrichment == Some(Enrichment::Steps) => {
            transient::solve(session, layout, budget, &time.halved(), observer)
        }
        Analysis::Transient(time) => transient::solve(session, layout, budget, time, observer),
    }
}
