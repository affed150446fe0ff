//! A solution on one mesh, and the way to the next.

use super::Assessment;
use crate::assembly::{DiscreteFunction, Domain};
use crate::base::error::Result;
use crate::layout::{Budget, Layout};
use crate::linalg::krylov::Ending;
use crate::parallel::context::{Context, Phase, Remarks};
use crate::solver::{self, FactorCache, Solved};
use crate::spline::{Patch, WHOLE};
use std::time::Instant;

pub struct Stage {
    pub layout: Layout,
    pub budget: Budget,
    pub solved: Solved,
    /// A search for modes that has not ended has none.
    pub assessment: Option<Assessment>,
    /// What the solve has remarked, if another may replace it.
    pub(super) remarks: Remarks,
    pub(super) seconds: f64,
}

/// What the solves of one run share.
pub struct SolveSession<'a> {
    pub context: &'a Context,
    pub within_memory: bool,
    pub cache: FactorCache,
}

impl SolveSession<'_> {
    /// Collective. `start` may give each patch's coefficients to begin from.
    pub fn solve(
        &mut self,
        layout: Layout,
        budget: Budget,
        start: impl FnOnce(&Layout, &[Domain]) -> Result<Option<Vec<Vec<f64>>>>,
    ) -> Result<Stage> {
        let (context, began, is_cycle) = (self.context, Instant::now(), layout.problem.accuracy.is_some());
        let solve = || {
            solver::solve(context, &layout, budget, self.within_memory, &mut self.cache, |domains| {
                start(&layout, domains)
            })
        };
        let (solved, remarks) = if is_cycle { context.holding(solve) } else { (solve(), Remarks::default()) };
        if !is_cycle {
            self.cache = FactorCache::default();
        }
        let stage = Stage::new(context, layout, budget, solved?)?;
        Ok(Stage { remarks, seconds: began.elapsed().as_secs_f64(), ..stage })
    }

    /// Collective.
    pub(super) fn fits(&self, budget: Budget) -> bool {
        !self.within_memory || budget.enforce(self.context).is_ok()
    }
}

impl Stage {
    /// Collective.
    pub fn new(context: &Context, layout: Layout, budget: Budget, solved: Solved) -> Result<Self> {
        context.enter(Phase::Errors);
        let has_solution = solved.totals.is_some() || solved.outcome.ending == Ending::Converged;
        let assessment = has_solution.then(|| Assessment::new(context, &layout, &solved)).transpose()?;
        Ok(Self { layout, budget, solved, assessment, remarks: Remarks::default(), seconds: 0.0 })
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
