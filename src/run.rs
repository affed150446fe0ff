//! One run, from a problem to its result file.

use crate::context::{Context, Phase};
use crate::error::{Error, ErrorKind, Result};
use crate::layout::{self, Budget, Layout};
use crate::linalg::krylov::Ending;
use crate::problem::{Choice, Local, Method, Preconditioner, Problem};
use crate::results::{self, Description, Findings, Summary, Target};
use crate::solver::{self, Solved};
use std::path::Path;
use std::sync::Arc;

/// A problem that is laid out on the ranks, with nothing large allocated yet.
pub struct Plan {
    pub layout: Layout,
    pub budget: Budget,
    pub description: Description,
}

pub struct Run {
    pub layout: Layout,
    pub solved: Solved,
    description: Description,
    findings: Findings,
}

impl Plan {
    /// Collective.
    pub fn new(context: &Context, problem: Problem) -> Result<Self> {
        let layout = layout::lay_out(context, Arc::new(problem))?;
        solver::review(context, &layout)?;
        Budget::advise(context, &layout);
        let budget = Budget::new(context, &layout);
        Ok(Self { description: Description::new(context, &layout, budget), layout, budget })
    }

    /// Collective. A solve that does not converge is no error yet: see `Run::verdict`.
    pub fn solve(self, context: &Context, within_memory: bool, restart: Option<&Path>) -> Result<Run> {
        let Self { layout, budget, description } = self;
        if within_memory {
            budget.enforce(context)?;
        }
        layout::review_roles(context, &layout);
        let mut solved = solver::solve(context, &layout, budget, within_memory, |domains| {
            restart.map(|path| results::restart(context, &layout, path, domains)).transpose()
        })?;
        context.enter(Phase::Errors);
        Ok(Run { findings: Findings::new(context, &layout, &mut solved)?, layout, solved, description })
    }
}

impl Run {
    pub fn has_converged(&self) -> bool {
        self.solved.outcome.ending == Ending::Converged
    }

    /// Collective.
    pub fn summary(&self, context: &Context) -> Summary {
        Summary::new(context, &self.layout, self.description.clone(), &self.solved, &self.findings)
    }

    /// Collective.
    pub fn write(&self, context: &Context, target: &Target, summarize: impl FnOnce() -> Summary) -> Result<Summary> {
        context.enter(Phase::Output);
        results::write(context, &self.layout, (&self.solved, &self.findings), target, summarize)
    }

    /// The error that an unfinished solve stands for. `saved` names the file that holds its state.
    pub fn verdict(&self, saved: Option<&str>) -> Result<()> {
        let (settings, history) = (&self.layout.problem.solver, &self.solved.outcome.history);
        let (residual, iterations) = (history[history.len() - 1], crate::text::count(history.len() - 1, "iteration"));
        let tolerance = match self.layout.problem.modes {
            Some(_) => solver::mode_tolerance(settings.tolerance),
            None => settings.tolerance,
        };
        let state = format!("after {iterations} the residual is {residual:.2e}, and the tolerance {tolerance:.1e}");
        let state = match self.solved.estimated_error {
            Some(error) => format!("{state}, but the solution's relative error was last estimated at {error:.1e}"),
            None => state,
        };
        let saved = saved
            .map(|name| format!(". The state is saved in {name}; `--restart {name}` goes on from it"))
            .unwrap_or_default();
        let stronger = match self.solved.preconditioner {
            Preconditioner::TwoLevel => Preconditioner::Direct,
            _ => Preconditioner::TwoLevel,
        };
        let remedies = [
            (self.solved.outcome.ending == Ending::OutOfIterations, "a higher `solver.max_iterations`".to_owned()),
            (
                residual < 1e-6 && self.solved.estimated_error.is_none(),
                "a looser `solver.tolerance`, since round-off may allow no better".to_owned(),
            ),
            (
                self.solved.preconditioner != Preconditioner::Direct,
                format!("`solver.preconditioner = \"{}\"`", stronger.word()),
            ),
            (settings.method != Method::Gmres, "`solver.method = \"gmres\"`".to_owned()),
            (settings.local != Local::Cholesky, "`solver.local = \"cholesky\"`".to_owned()),
            (
                residual >= 1e-6 || residual.is_nan() || self.solved.estimated_error.is_some(),
                "a check that the problem is well posed, and that the mesh resolves any advection".to_owned(),
            ),
        ];
        // The search for modes ends here only for want of steps.
        let remedies = remedies.into_iter().take(if self.layout.problem.modes.is_some() { 1 } else { usize::MAX });
        let remedies: Vec<_> = remedies.filter_map(|(applies, remedy)| applies.then_some(remedy)).collect();
        match self.solved.outcome.ending {
            Ending::Converged => Ok(()),
            Ending::Interrupted => {
                Err(Error::new(ErrorKind::Interrupted, format!("stopped by a signal: {state}{saved}")))
            }
            _ => Err(Error::new(
                ErrorKind::NotConverged,
                format!("no convergence: {state}. Try {}{saved}", remedies.join("; or ")),
            )),
        }
    }
}
