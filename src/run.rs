//! One run, from a problem to its result file.

use crate::analysis::adaptive::{self, Conclusion, SolveSession, Stage};
use crate::assembly::Domain;
use crate::base::error::{Error, ErrorKind, Result};
use crate::layout::{self, Budget, Layout};
use crate::linalg::krylov::Ending;
use crate::parallel::context::{Context, Phase};
use crate::problem::{Accuracy, Choice, Local, Method, Preconditioner, Problem};
use crate::results::{self, Description, Findings, Hit, ResultWriter, Summary, Target, TimeSeriesWriter};
use crate::solver::{self, FactorCache, Solved};
use std::path::Path;
use std::sync::Arc;

/// A problem that is laid out on the ranks, with nothing large allocated yet.
pub struct Plan<'a> {
    pub layout: Layout,
    pub budget: Budget,
    pub description: Description,
    probes: Vec<Hit>,
    restart: Option<&'a Path>,
}

#[derive(Clone, Copy, Default)]
pub struct Options {
    pub ignores_memory_limit: bool,
    /// Whether the error is estimated even without a request for accuracy.
    pub estimates: bool,
}

pub struct Run {
    pub layout: Layout,
    pub solved: Solved,
    description: Description,
    findings: Findings,
    /// What has ended it after its last solve that converged.
    halt: Option<Error>,
}

impl<'a> Plan<'a> {
    /// Collective. A problem that refines its meshes takes those of the result to `restart` from.
    pub fn new(context: &Context, problem: Problem, restart: Option<&'a Path>) -> Result<Self> {
        let mut layout = layout::lay_out(context, Arc::new(problem))?;
        solver::review(context, &layout)?;
        if let Some(Accuracy { max_dofs, .. }) = &layout.problem.clone().accuracy {
            if let Some(path) = restart {
                let refinement = results::stored_refinement(context, &layout, path)?;
                layout = layout::refine(context, &layout, refinement, layout.solver.clone())?;
            }
            if let Some((most, place)) = max_dofs.as_ref().filter(|(most, _)| *most < layout.dofs) {
                return Err(place.error(format!("this is {most}, but the first mesh has {} dofs already", layout.dofs)));
            }
        }
        Budget::advise(context, &layout);
        let (budget, probes) = (Budget::new(context, &layout), results::locate_probes(context, &layout)?);
        Ok(Self { description: Description::new(context, &layout, budget), layout, budget, probes, restart })
    }

    /// Collective. Refuses a result to restart from as a solve would.
    pub fn check_restart(&self, context: &Context) -> Result<()> {
        let Some(path) = self.restart else { return Ok(()) };
        self.budget.enforce(context)?;
        if let Some(time) = &self.layout.problem.time {
            results::resumption(context, time, path)?;
        }
        let domains: Vec<Domain> =
            context.workers.map(&self.layout.local, |&patch| Domain::new(&self.layout.mesh, patch));
        results::restart(context, &self.layout, path, None, &domains).map(drop)
    }

    /// Collective. A solve that does not converge is no error yet: see `Run::verdict`. A run in time keeps only its last state.
    pub fn solve(self, context: &Context, options: Options) -> Result<Run> {
        self.solve_into(context, options, None).map(|(run, _)| run)
    }

    /// Collective. A run in time begins a file for the `target` with its states, for `Run::write` to finish.
    pub fn solve_into<'c>(
        self,
        context: &'c Context,
        options: Options,
        target: Option<&'c Target>,
    ) -> Result<(Run, Option<ResultWriter<'c>>)> {
        let Self { layout, budget, mut description, probes, restart } = self;
        let (problem, within_memory) = (layout.problem.clone(), !options.ignores_memory_limit);
        let table = problem
            .modes
            .as_ref()
            .map(|modes| ("modes", &modes.place))
            .or(problem.time.as_ref().map(|time| ("time", &time.place)));
        if let Some((table, place)) = table.filter(|_| options.estimates) {
            return Err(place
                .error(format!("`--estimate` cannot stand together with `[{table}]`; compare meshes with `study`")));
        } else if within_memory {
            budget.enforce(context)?;
        }
        layout::review_roles(context, &layout);
        let mut session = SolveSession { context, within_memory, cache: FactorCache::default() };
        let (first, writer, failure) = if let Some(time) = &problem.time {
            // A failure must leave the job alive, to save the last step.
            context.comm.may_abort.set(false);
            let mut series = TimeSeriesWriter::new(context, &layout, time, &probes, restart, target)?;
            let (solved, failure) = solver::evolve(context, &layout, time, budget, within_memory, &mut series)?;
            let writer = series.finish()?;
            (Stage::new(context, layout, budget, solved)?, writer, failure)
        } else {
            let start = |layout: &Layout, domains: &[Domain]| {
                restart.map(|path| results::restart(context, layout, path, None, domains)).transpose()
            };
            (session.solve(layout, budget, start)?, None, None)
        };
        let Conclusion { mut stage, estimate, halt, budget } = adaptive::conclude(session, first, options.estimates);
        let halt = halt.or(failure);
        context.enter(Phase::Errors);
        if estimate.is_some() {
            description = Description::new(context, &stage.layout, budget);
        }
        let is_final = stage.has_converged() && halt.is_none();
        let findings = Findings::new(context, &mut stage, &probes, estimate, is_final)?;
        let Stage { layout, solved, .. } = stage;
        Ok((Run { layout, solved, description, findings, halt }, writer))
    }
}

impl Run {
    pub fn is_final(&self) -> bool {
        self.findings.is_final
    }

    /// Collective.
    pub fn summary(&self, context: &Context) -> Summary {
        Summary::new(context, &self.layout, self.description.clone(), &self.solved, &self.findings)
    }

    /// In time, that of its solution.
    fn reached(&self) -> Option<f64> {
        Some(self.layout.problem.time.as_ref()?.after(self.solved.step_count?.steps))
    }

    /// Collective. It finishes the `writer`, if the run has begun one.
    pub fn write(
        &self,
        context: &Context,
        target: &Target,
        writer: Option<ResultWriter<'_>>,
        summarize: impl FnOnce() -> Summary,
    ) -> Result<Summary> {
        context.enter(Phase::Output);
        let (layout, patches, time) = (&self.layout, &self.solved.patches, self.reached().unwrap_or(0.0));
        let mut writer = match writer {
            Some(writer) => writer,
            None => ResultWriter::new(context, layout, target, patches)?,
        };
        if writer.times.last().is_none_or(|&last| last < time * (1.0 - 2e-9)) {
            writer.add_state(layout, time, patches, &self.findings.motions)?;
        }
        writer.finish(layout, (&self.solved, &self.findings), target, summarize)
    }

    /// The error that an unfinished solve stands for. `saved` names the file that holds its state.
    pub fn verdict(&self, saved: Option<&str>) -> Result<()> {
        let (settings, history) = (&self.layout.solver, &self.solved.outcome.history);
        let (residual, iterations) =
            (history[history.len() - 1], crate::base::text::count(history.len() - 1, "iteration"));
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
        let reached = self
            .reached()
            .map(|time| format!("The last finished step ended at t = {}", crate::base::text::rounded(time)));
        if let Some(halt) = &self.halt {
            let last = reached.unwrap_or_else(|| format!("The last finished solve had {} dofs", self.layout.dofs));
            return Err(Error::new(halt.kind(), format!("{halt}. {last}{saved}")));
        } else if let Some(reached) = reached.as_ref().filter(|_| self.solved.outcome.ending == Ending::Interrupted) {
            return Err(Error::new(ErrorKind::Interrupted, format!("stopped by a signal. {reached}{saved}")));
        }
        let saved = reached.map_or(saved.clone(), |reached| format!(". {reached}{saved}"));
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
