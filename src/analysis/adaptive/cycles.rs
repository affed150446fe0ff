//! Refines and solves again until the estimated error is small enough.

use super::estimate::{self, Distance, SEEN};
use super::marking::{Aim, Marked, Marker};
use super::singularity::Slow;
use super::stage::{AdaptiveStage, FromCoarser};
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
const USUAL_RATIO: f64 = 1.0 / SEEN;
/// An estimate that is this many times the indicator shows that the indicator misses the error.
const BLIND_RATIO: f64 = 1e3;

/// This part of the report holds the estimated error of the last solution, and the cycles that led to it.
#[derive(Clone, Debug, Serialize)]
pub struct Estimate {
    /// The energy norm of the error over that of the solution.
    pub energy: Option<f64>,
    pub cycles: Vec<Cycle>,
}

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
    pub estimate: Option<Estimate>,
    /// The largest budget of any solve.
    pub budget: Budget,
}

/// What follows a cycle.
enum Next {
    Mesh(Box<Layout>, Budget),
    End,
    /// The request cannot be met, for this reason.
    Obstacle(String),
}

struct AdaptiveLoop<'a> {
    session: SolveSession<'a>,
    cycles: Vec<Cycle>,
    /// The present cycle's estimate or the reason why it has none, once an estimate has been tried.
    distance: Option<Result<Distance>>,
    /// The estimate over the weighted indicator, in the cycles that had both.
    ratios: Vec<f64>,
    /// How many estimates in a row have hardly fallen.
    stalls: usize,
    largest: Budget,
}

/// Collective. Solves on the first layout, goes on from there as far as the problem asks, and warns of what is left.
pub fn run(
    mut session: SolveSession<'_>,
    layout: Layout,
    budget: Budget,
    observer: &mut dyn Observer,
    wants_estimate: bool,
) -> Result<Conclusion> {
    let mut stage = AdaptiveStage::solve(&mut session, layout, budget, observer)?;
    let (context, problem) = (session.context, stage.layout.problem.clone());
    let mut adaptive = AdaptiveLoop {
        session,
        cycles: Vec::new(),
        distance: None,
        ratios: Vec::new(),
        stalls: 0,
        largest: stage.budget,
    };
    let (mut ending, is_judged) = (Ok(None), stage.has_converged() && (wants_estimate || problem.accuracy.is_some()));
    if is_judged {
        // A failure must leave the job alive, to save the last solution.
        let may_abort = context.comm.may_abort.replace(false);
        ending = adaptive.run(&mut stage, problem.accuracy.as_ref());
        context.comm.may_abort.set(may_abort);
    }
    context.release(std::mem::take(&mut stage.remarks));
    if let Some(assessment) = stage.assessment.as_ref().filter(|_| stage.has_converged()) {
        assessment.review(context, &stage.layout);
        if is_judged && problem.accuracy.is_none() {
            assessment.note_long_spans(context, &stage.layout);
        }
    }
    if let Ok(obstacle) = &ending {
        adaptive.review(problem.accuracy.as_ref(), obstacle.as_deref());
    }
    let energy = adaptive.estimate();
    let estimate = is_judged.then_some(Estimate { energy, cycles: adaptive.cycles });
    stage.solved.halt = ending.err().or(stage.solved.halt);
    Ok(Conclusion { stage, estimate, budget: adaptive.largest })
}

impl AdaptiveLoop<'_> {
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
        self.distance = None;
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

    fn estimate(&self) -> Option<f64> {
        Some(self.distance.as_ref()?.as_ref().ok()?.estimate)
    }

    /// Collective. Estimates the present cycle's error, unless that has been tried. Only a signal is an error.
    fn measure(&mut self, stage: &AdaptiveStage) -> Result<()> {
        if self.distance.is_some() {
            return Ok(());
        }
        let began = Instant::now();
        let distance = match estimate::by_halving(&mut self.session, stage, stage.assessed()) {
            Err(signal) if signal.kind() == ErrorKind::Interrupted => return Err(signal),
            distance => distance,
        };
        if let Ok(Distance { estimate, budget, .. }) = distance {
            let earlier = self.cycles.iter().rev().find_map(|cycle| cycle.energy);
            self.stalls = if earlier.is_some_and(|earlier| estimate > 0.9 * earlier) { self.stalls + 1 } else { 0 };
            self.largest = self.largest.max(budget);
        }
        self.distance = Some(distance);
        let (energy, seconds) = (self.estimate(), self.session.context.comm.max(began.elapsed().as_secs_f64()));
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
        let mut marker = Marker::new(context, layout, assessment, false);
        let indicated = assessment.weighted;
        let mut expected = self.ratio() * indicated;
        if !(expected > accuracy.goal || marker.has_due_spans) {
            self.measure(stage)?;
            let Some(estimate) = self.estimate().filter(|&estimate| estimate > accuracy.goal) else {
                return Ok(Next::End);
            };
            expected = estimate;
            self.ratios.push(estimate / indicated);
            // The indicator does not see where the error is.
            if self.stalls > 0 || estimate > BLIND_RATIO * indicated {
                marker = Marker::new(context, layout, assessment, true);
            }
        }
        let wanted = (AIM * accuracy.goal / expected).powi(2);
        let last = if marker.has_due_spans && wanted >= 1.0 { 1.0 } else { wanted.min(MOST_LEFT) };
        // A cycle does no more than halving every span would.
        let least_left = LEAST_LEFT.max(0.25_f64.powi(layout.problem.lowest_degree() as i32));
        // Equal steps, since a short last one would cost a solve of nearly the final size.
        let steps = (last.ln() / least_left.ln()).ceil().max(1.0);
        let max_dofs = accuracy.max_dofs.as_ref().map_or(usize::MAX, |most| most.0);
        let obstacle = match marker.refine(Aim { next: last.powf(1.0 / steps), last, max_dofs }) {
            _ if self.stalls > 1 => "refinement does not lower it".into(),
            _ if self.cycles.len() >= limits::CYCLES => format!("the limit of {} cycles is reached", limits::CYCLES),
            Marked::TooLarge => "a better mesh would have more dofs than `mesh.max_dofs`".into(),
            Marked::TooShort => "the spans that hold the error cannot be halved again".into(),
            Marked::Refined(refinement) => {
                context.enter(Phase::Geometry);
                let next = layout::refine(context, layout, refinement, estimate::next_settings(stage))?;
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
        let stage =
            AdaptiveStage::solve(&mut self.session, layout, budget, &mut FromCoarser { context, coarser: last })?;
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

    /// Warns of a request that is not met, and of an estimate that is missing or doubtful.
    fn review(&self, accuracy: Option<&Accuracy>, obstacle: Option<&str>) {
        let context = self.session.context;
        if let Some((accuracy, obstacle)) = accuracy.zip(obstacle) {
            match self.estimate() {
                Some(estimate) if estimate <= accuracy.goal => {}
                Some(estimate) => context
                    .warn(format!("`mesh.accuracy` is not met: the estimated error is {estimate:.2e}, and {obstacle}")),
                None => context.warn(format!("`mesh.accuracy` is probably not met: {obstacle}")),
            }
        }
        match &self.distance {
            Some(Err(cause)) => context.warn(format!("the error cannot be estimated, so it may be of any size: {cause}")),
            Some(Ok(Distance { slow: Some(slow @ Slow { left, place }), estimate, .. })) if slow.is_doubtful(*estimate) => context.warn(format!(
                "the estimate cannot be trusted, since the error falls too slowly: halving the spans {place} leaves {:.0} % of it there. The solution is far more singular than at a crack, or has a layer that the mesh does not resolve",
                100.0 * left
            )),
            _ => {}
        }
    }
}
