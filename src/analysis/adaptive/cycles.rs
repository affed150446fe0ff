//! Refines and solves again until the estimated error is small enough.

use super::estimate::{ErrorEstimate, EstimatePlan, Estimation};
use super::marking::{Aim, Marked, Marker};
use super::peak::RoughPeak;
use super::review::affordable_dofs;
use super::stage::{AdaptiveStage, FromCoarser};
use super::trajectory::Keep;
use crate::analysis::{Observer, SolveSession};
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::limits;
use crate::layout::{self, Budget, Layout};
use crate::linalg::krylov::Ending;
use crate::parallel::context::Phase;
use crate::problem::Accuracy;
use crate::solver::FactorCache;
use serde::Serialize;
use std::time::Instant;

/// A cycle aims at this share of the request, so that one costly estimate is usually enough.
const AIM: f64 = 0.7;
/// The least and the most that a cycle is to leave of the squared error. The indicator foretells no more than the first.
const LEAST_LEFT: f64 = 0.04;
const MOST_LEFT: f64 = 0.5;
/// The estimate over the weighted indicator, as it usually is.
const USUAL_RATIO: f64 = 1.5;
/// A peak whose error has not been halved in so many cycles does not converge.
const PEAK_CYCLES: usize = 4;

/// A cycle is one solve on one mesh, as the report lists it.
#[derive(Clone, Debug, Serialize)]
pub struct Cycle {
    pub dofs: usize,
    pub iterations: usize,
    pub indicator: f64,
    pub energy: Option<f64>,
    /// The number of pieces that kept their factors.
    pub kept: usize,
    pub imbalance: f64,
    /// The seconds that its solve took, and those that its estimate took.
    pub seconds: f64,
    pub estimate_seconds: f64,
}

/// This is what the adaptive loop ends with, also in a run that solves only once.
pub struct Conclusion {
    /// The last stage that was finished, or else the first.
    pub stage: AdaptiveStage,
    /// The estimate of that stage's error, or else why there is none. A stage that has not converged has neither.
    pub estimate: Option<std::result::Result<ErrorEstimate, String>>,
    /// There are no cycles unless an estimate was sought.
    pub cycles: Vec<Cycle>,
    /// The largest budget of any solve.
    pub budget: Budget,
}

impl Conclusion {
    /// Collective. Takes the steps of a run in time once more, for an observer that had to wait for the last mesh.
    pub fn repeated(self, session: &mut SolveSession<'_>, observer: &mut dyn Observer) -> Result<Self> {
        let AdaptiveStage { layout, budget, .. } = self.stage;
        let stage = AdaptiveStage::solve(session, layout, budget, observer, Keep::Samples)?;
        Ok(Self { estimate: self.estimate.filter(|_| stage.is_final()), stage, ..self })
    }
}

/// What follows a cycle.
enum Next {
    Mesh(Box<Layout>, Budget),
    End,
    /// The request cannot be met, for this reason.
    Obstacle(String),
}

struct AdaptiveLoop<'a, 'b> {
    session: &'a mut SolveSession<'b>,
    cycles: Vec<Cycle>,
    /// The present cycle's estimate or the reason why it has none, once an estimate has been tried.
    estimate: Option<Result<ErrorEstimate>>,
    /// The estimate over the weighted indicator, in the cycles that had both.
    ratios: Vec<f64>,
    /// How many estimates in a row have hardly fallen.
    stalls: usize,
    /// Whether an estimate has chosen the present mesh to meet the request. The indicator cannot tell if it does.
    should_suffice: bool,
    /// The errors of the peak in the latest cycles that have met the request in all but that.
    peak_errors: Vec<f64>,
    largest: Budget,
}

/// Collective. Solves on the first layout, goes on from there as far as the problem asks, and warns of what is left.
pub fn run(
    session: &mut SolveSession<'_>,
    layout: Layout,
    budget: Budget,
    observer: &mut dyn Observer,
    estimation: Estimation,
) -> Result<Conclusion> {
    let (context, problem) = (session.context, layout.problem.clone());
    let skipped = context.estimating(|| EstimatePlan::reason_to_skip(context, &layout, estimation));
    let keep = if skipped.is_some() { Keep::Nothing } else { Keep::Samples };
    let mut stage = AdaptiveStage::solve(session, layout, budget, observer, keep)?;
    let mut adaptive = AdaptiveLoop {
        session,
        cycles: Vec::new(),
        estimate: None,
        ratios: Vec::new(),
        stalls: 0,
        should_suffice: false,
        peak_errors: Vec::new(),
        largest: budget,
    };
    let (mut ending, is_asked) = (Ok(None), estimation == Estimation::Always || problem.accuracy.is_some());
    if stage.has_converged() && skipped.is_none() {
        // A failure must leave the job alive, to save the last solution.
        let may_abort = context.comm.may_abort.replace(false);
        ending = adaptive.run(&mut stage, problem.accuracy.as_ref());
        context.comm.may_abort.set(may_abort);
    }
    // A solution is whole without an estimate that nobody has asked for.
    if !is_asked && let Err(signal) = std::mem::replace(&mut ending, Ok(None)) {
        adaptive.estimate = Some(Err(signal));
    }
    context.release(std::mem::take(&mut stage.remarks));
    if let Some(assessment) = stage.assessment.as_ref().filter(|_| stage.has_converged()) {
        assessment.review(context, &stage.layout, adaptive.error().is_some());
        if estimation == Estimation::Always && problem.accuracy.is_none() {
            assessment.note_long_spans(context, &stage.layout);
        }
    }
    if let Ok(obstacle) = &ending {
        adaptive.review(&stage, obstacle.as_deref());
    }
    let AdaptiveLoop { cycles, estimate, largest, .. } = adaptive;
    let estimate = match skipped.filter(|_| stage.has_converged()) {
        Some(reason) => Some(Err(reason)),
        None => estimate.map(|estimate| estimate.map_err(|cause| cause.to_string())),
    };
    stage.solved.halt = ending.err().or(stage.solved.halt);
    Ok(Conclusion { stage, estimate, cycles, budget: largest })
}

impl AdaptiveLoop<'_, '_> {
    /// Collective. Leaves the last finished `stage`, and gives the obstacle that has kept it from the request, if any.
    fn run(&mut self, stage: &mut AdaptiveStage, accuracy: Option<&Accuracy>) -> Result<Option<String>> {
        loop {
            self.record(stage);
            let Some(accuracy) = accuracy else { return self.measure(stage).map(|()| None) };
            let next = self.plan(stage, accuracy);
            self.announce();
            match next? {
                Next::End => return Ok(None),
                Next::Obstacle(obstacle) => return Ok(Some(obstacle)),
                Next::Mesh(layout, budget) => *stage = self.solve(stage, *layout, budget)?,
            }
        }
    }

    fn record(&mut self, stage: &AdaptiveStage) {
        self.estimate = None;
        self.largest = self.largest.max(stage.budget);
        self.cycles.push(Cycle {
            dofs: stage.layout.dofs,
            iterations: stage.solved.outcome.history.len() - 1,
            indicator: stage.assessed().indicator,
            energy: None,
            kept: stage.solved.solver.reused,
            imbalance: stage.layout.load.imbalance,
            seconds: self.session.context.comm.max(stage.seconds),
            estimate_seconds: 0.0,
        });
    }

    fn announce(&self) {
        let Some(Cycle { dofs, iterations, indicator, energy, seconds, estimate_seconds, .. }) = self.cycles.last()
        else {
            return;
        };
        let estimate = energy.map(|energy| format!(", estimated error {energy:.2e}")).unwrap_or_default();
        self.session.context.progress.say(&format!(
            "cycle {}: {dofs} dofs, {}, indicator {indicator:.2e}{estimate}, {:.2} s",
            self.cycles.len(),
            crate::base::text::count(*iterations, "iteration"),
            seconds + estimate_seconds
        ));
    }

    /// The expected ratio of the estimate to the weighted indicator. One large ratio often comes from a singularity
    /// that the next mesh shows, so it takes two to be believed.
    fn ratio(&self) -> f64 {
        match self.ratios[..] {
            [] => USUAL_RATIO,
            [only] => (USUAL_RATIO * only).sqrt().clamp(0.5, 4.0),
            [.., before, last] => before.min(last).clamp(0.5, 100.0),
        }
    }

    fn has_peak_stalled(&self) -> bool {
        self.peak_errors.rchunks_exact(PEAK_CYCLES + 1).next().is_some_and(|last| last[PEAK_CYCLES] > 0.5 * last[0])
    }

    /// The present cycle's estimate of the error that its mesh causes.
    fn error(&self) -> Option<f64> {
        Some(self.estimate.as_ref()?.as_ref().ok()?.worst())
    }

    /// Collective. Estimates the present cycle's error, unless that has been tried. Only a signal is an error.
    fn measure(&mut self, stage: &AdaptiveStage) -> Result<()> {
        if self.estimate.is_some() {
            return Ok(());
        }
        let began = Instant::now();
        let estimate = match ErrorEstimate::new(self.session, stage) {
            Err(signal) if signal.kind() == ErrorKind::Interrupted => return Err(signal),
            estimate => estimate,
        };
        if let Ok(estimate) = &estimate {
            let earlier = self.cycles.iter().rev().find_map(|cycle| cycle.energy);
            let goal = stage.layout.problem.accuracy.as_ref().map_or(0.0, |accuracy| accuracy.goal);
            // An earlier estimate that met the request was of a mesh in which the error could hide.
            let has_stalled = earlier.is_some_and(|earlier| earlier > goal && estimate.worst() > 0.9 * earlier);
            self.stalls = if has_stalled { self.stalls + 1 } else { 0 };
            self.largest = self.largest.max(estimate.budget);
        }
        self.estimate = Some(estimate);
        let (energy, seconds) = (self.error(), self.session.context.comm.max(began.elapsed().as_secs_f64()));
        if let Some(cycle) = self.cycles.last_mut() {
            (cycle.energy, cycle.estimate_seconds) = (energy, seconds);
        }
        Ok(())
    }

    /// Collective.
    fn plan(&mut self, stage: &AdaptiveStage, accuracy: &Accuracy) -> Result<Next> {
        let (context, layout, assessment) = (self.session.context, &stage.layout, stage.assessed());
        if context.is_stopped() {
            return Err(Error::new(ErrorKind::Interrupted, "stopped by a signal"));
        }
        let mut marker = Marker::new(context, layout, assessment, &assessment.parents, false);
        let indicated = assessment.weighted;
        let mut expected = self.ratio() * indicated;
        let is_promising =
            std::mem::take(&mut self.should_suffice) || !(expected > accuracy.goal || marker.has_due_spans);
        // The indicator sees little on a first mesh. An estimate finds where the error is, and prevents an overshoot.
        if is_promising || self.cycles.len() == 1 || marker.has_footprints {
            self.measure(stage)?;
        }
        if let Some(Ok(estimate)) = &self.estimate {
            expected = estimate.worst();
            let is_confirmed = is_promising || assessment.indicator <= accuracy.goal;
            let peak = RoughPeak::find(stage, estimate);
            match peak.as_ref().filter(|_| expected <= accuracy.goal) {
                Some(peak) => self.peak_errors.push(peak.error),
                None => self.peak_errors.clear(),
            }
            if expected <= accuracy.goal && is_confirmed && !marker.has_due_spans && peak.is_none() {
                return Ok(Next::End);
            }
            // The ratio on a first mesh that is far too coarse says nothing of later ones.
            self.ratios.extend((indicated > 0.0 && is_promising).then(|| expected / indicated));
            let has_stalled = expected > accuracy.goal && self.stalls > 0;
            let mut parents = assessment.parents_with(layout, &estimate.span_errors(context, stage)?);
            if let Some(peak) = peak.filter(|_| expected <= accuracy.goal) {
                peak.mark(layout, &mut parents);
            }
            marker = Marker::new(context, layout, assessment, &parents, has_stalled);
        } else if is_promising {
            return Ok(Next::End);
        }
        let wanted = (AIM * accuracy.goal / expected).powi(2);
        let last = if marker.has_due_spans && wanted >= 1.0 { 1.0 } else { wanted.min(MOST_LEFT) };
        // A cycle does no more than halving every span would.
        let least_left = LEAST_LEFT.max(0.25_f64.powi(layout.problem.lowest_degree() as i32));
        // Equal steps, since a short last one would cost a solve of nearly the final size.
        let steps = (last.ln() / least_left.ln()).ceil().max(1.0);
        self.should_suffice = self.error().is_some() && steps == 1.0;
        let problem = &layout.problem;
        let is_bounded = !accuracy.is_stated && (problem.model.dimension == 3 || problem.is_shell());
        let unasked = if is_bounded { affordable_dofs(self.cycles[0].dofs) } else { usize::MAX };
        let max_dofs = accuracy.max_dofs.as_ref().map_or(unasked, |most| most.0);
        // A force on a line or a point of a solid has infinite energy, so the default gives up at one stall there.
        let has_line_forces =
            problem.model.dimension == 3 && !(problem.held_edges.is_empty() && problem.loaded_edges.is_empty());
        let obstacle = match marker.refine(Aim { next: last.powf(1.0 / steps), last, max_dofs }) {
            _ if stage.trajectory.start.is_some() => "a run in time keeps the meshes that it is restarted on".into(),
            _ if self.stalls > usize::from(accuracy.is_stated || !has_line_forces) || self.has_peak_stalled() => {
                "refinement does not lower it".into()
            }
            _ if self.cycles.len() >= limits::CYCLES => format!("the limit of {} cycles is reached", limits::CYCLES),
            Marked::TooLarge if accuracy.max_dofs.is_none() => {
                format!(
                    "the default refinement stops at {max_dofs} dofs; set `mesh.max_dofs` or `mesh.accuracy` to go on"
                )
            }
            Marked::TooLarge => "a better mesh would have more dofs than `mesh.max_dofs`".into(),
            Marked::TooShort => "the spans that hold the error cannot be halved again".into(),
            Marked::Refined(refinement) => {
                context.enter(Phase::Geometry);
                let next = layout::refine(context, layout, refinement, stage.next_settings())?;
                let budget = Budget::new(context, &next);
                if self.session.fits(budget) {
                    return Ok(Next::Mesh(Box::new(next), budget));
                }
                "a better mesh would not fit into memory".into()
            }
        };
        self.session.cache = FactorCache::default();
        self.measure(stage)?;
        Ok(Next::Obstacle(obstacle))
    }

    /// Collective.
    fn solve(&mut self, last: &AdaptiveStage, layout: Layout, budget: Budget) -> Result<AdaptiveStage> {
        let (context, dofs) = (self.session.context, layout.dofs);
        let mut start = FromCoarser { context, coarser: last };
        let mut stage = AdaptiveStage::solve(self.session, layout, budget, &mut start, Keep::Samples)?;
        if let Some(halt) = stage.solved.halt.take() {
            return Err(halt);
        }
        let history = &stage.solved.outcome.history;
        match stage.solved.outcome.ending {
            Ending::Converged => Ok(stage),
            Ending::Interrupted => Err(Error::new(ErrorKind::Interrupted, "stopped by a signal")),
            _ => Err(Error::new(
                ErrorKind::NotConverged,
                format!(
                    "no convergence on the next mesh, of {dofs} dofs: after {} the residual is {:.2e}. Try `solver.preconditioner = \"direct\"` with `solver.local = \"cholesky\"`",
                    crate::base::text::count(history.len() - 1, "iteration"),
                    history[history.len() - 1]
                ),
            )),
        }
    }

    /// Warns of a request that is not met, and of an estimate that has failed.
    fn review(&self, stage: &AdaptiveStage, obstacle: Option<&str>) {
        let (context, accuracy) = (self.session.context, stage.layout.problem.accuracy.as_ref());
        if let Some((accuracy, obstacle)) = accuracy.zip(obstacle) {
            match self.error() {
                Some(estimate) if estimate <= accuracy.goal => {}
                Some(estimate) => context
                    .warn(format!("`mesh.accuracy` is not met: the estimated error is {estimate:.2e}, and {obstacle}")),
                None => context.warn(format!("`mesh.accuracy` is probably not met: {obstacle}")),
            }
        }
        let peak = self.estimate.as_ref().and_then(|estimate| RoughPeak::find(stage, estimate.as_ref().ok()?));
        if let Some((peak, obstacle)) = peak.zip(obstacle) {
            context.warn(format!(
                "`mesh.refine_peak` is not met: the peak's estimated error is {:.2e} of its value, and {obstacle}",
                peak.error
            ));
        }
        if let Some(Err(cause)) = &self.estimate {
            context.warn(format!("the error cannot be estimated, so it may be of any size: {cause}"));
        }
    }
}
