//! A solution on one mesh, and the way to the next.

use super::Assessment;
use crate::analysis::{Observer, Snapshot, SolveSession, Solved, drivers};
use crate::assembly::{DiscreteFunction, Domain};
use crate::base::error::Result;
use crate::layout::{Budget, Layout};
use crate::linalg::krylov::Ending;
use crate::parallel::context::{Context, Phase, Remarks};
use crate::solver::FactorCache;
use crate::spline::{Patch, WHOLE};
use std::time::Instant;

/// A stage is the solution on one mesh, with the layout that it was found on.
pub struct AdaptiveStage {
    pub layout: Layout,
    pub budget: Budget,
    pub solved: Solved,
    /// A search for modes that has not ended has no assessment.
    pub assessment: Option<Assessment>,
    /// The warnings and notes of the solve. They are held back if another solve may replace it.
    pub(super) remarks: Remarks,
    pub(super) seconds: f64,
}

impl AdaptiveStage {
    /// Collective. Runs the problem's analysis on one layout, and looks at the solution.
    pub(super) fn solve(
        session: &mut SolveSession<'_>,
        layout: Layout,
        budget: Budget,
        observer: &mut dyn Observer,
    ) -> Result<Self> {
        let (context, began, is_cycle) = (session.context, Instant::now(), layout.problem.accuracy.is_some());
        let mut solve = || drivers::solve(session, &layout, budget, observer);
        let (solved, remarks) = if is_cycle { context.holding(solve) } else { (solve(), Remarks::default()) };
        if !is_cycle {
            session.cache = FactorCache::default();
        }
        let solved = solved?;
        context.enter(Phase::Errors);
        let has_solution = solved.totals.is_some() || solved.outcome.ending == Ending::Converged;
        let assessment = has_solution.then(|| Assessment::new(context, &layout, &solved)).transpose()?;
        Ok(Self { layout, budget, solved, assessment, remarks, seconds: began.elapsed().as_secs_f64() })
    }

    pub fn has_converged(&self) -> bool {
        self.solved.outcome.ending == Ending::Converged
    }

    pub(super) fn assessed(&self) -> &Assessment {
        self.assessment.as_ref().expect("a solution that has converged is assessed")
    }

    /// Collective. This solution in the spaces of a finer layout, whose `domains` are this rank's.
    pub(super) fn on_finer(&self, context: &Context, finer: &Layout, domains: &[&Domain]) -> Vec<Vec<f64>> {
        let own = self
            .solved
            .patches
            .iter()
            .map(|patch| (patch.domain.index, (patch.domain.space.clone(), patch.coefficients.clone())));
        let moved: Vec<(Patch, Vec<f64>)> = finer.owners(context).take_over(own);
        context.workers.map(moved.iter().zip(domains), |((space, coefficients), domain)| {
            DiscreteFunction { space, coefficients }.represented(&domain.space.knots, WHOLE)
        })
    }
}

/// This observer starts a solve from the solution on a coarser mesh.
pub(super) struct FromCoarser<'a> {
    pub context: &'a Context,
    pub coarser: &'a AdaptiveStage,
}

impl Observer for FromCoarser<'_> {
    fn start(&mut self, layout: &Layout, domains: &[Domain]) -> Result<Option<Snapshot>> {
        let coefficients = self.coarser.on_finer(self.context, layout, &Vec::from_iter(domains));
        Ok(Some(Snapshot { steps: 0, coefficients }))
    }
}
