//! Iterates until the answer is right.
//!
//! A residual that is small beside the right-hand side says little when the data span many orders of magnitude. So
//! an answer that passes that test is judged twice more: by the preconditioner's answer to its residual, which is
//! nearly its error, and by the residual's share of the flows. While either shows it to be wrong, the residual is
//! solved for again.

use super::system::{CoupledSystem, Solution};
use crate::assembly::Domain;
use crate::context::{Context, Phase};
use crate::error::Result;
use crate::layout::Budget;
use crate::linalg::dense::add_scaled;
use crate::linalg::krylov::{self, Algorithm, Ending, Limits, Outcome, System};
use crate::problem::{Local, Method, Preconditioner, SolverSettings};

/// How far above the tolerance a doubt may be. Well-scaled problems stay under it.
const SLACK: f64 = 500.0;
/// Where round-off lets the error fall no further: one that gets a warning, and one that is no convergence.
const NOTABLE_ERROR: f64 = 1e-6;
const HOPELESS_ERROR: f64 = 1e-3;

/// The Bi-CGStab iterations of `two-level` that are worth waiting for. With `tensor`, the twins may be the cause
/// of more, which `direct` would not mend.
const PATIENCE: usize = 75;
const PATIENCE_WITH_TENSOR: usize = 300;

#[derive(Clone, Copy)]
struct Doubts {
    /// The root mean square of the estimated error, over the size of the solution.
    error: f64,
    /// What the residual makes or loses, over the size of the flows.
    flows: f64,
}

/// While the program may still change to `direct`.
#[derive(Clone, Copy)]
struct Fallback {
    /// The memory that it must fit beside.
    budget: Budget,
    /// In Bi-CGStab iterations.
    patience: usize,
}

pub struct Iteration<'a, 'b> {
    context: &'a Context,
    settings: &'a SolverSettings,
    system: &'a mut CoupledSystem<'b>,
    fallback: Option<Fallback>,
    /// `b` and `x` are in this unit, so that squares of the residual neither overflow nor vanish.
    unit: f64,
    b: Vec<f64>,
    x: Vec<f64>,
}

pub struct Finished {
    pub outcome: Outcome,
    pub solution: Solution,
    /// The estimated relative error, if the residual had become small.
    pub error: Option<f64>,
}

impl<'a, 'b> Iteration<'a, 'b> {
    /// Collective. `start` may give each patch's coefficients to begin from.
    pub fn new(
        context: &'a Context,
        settings: &'a SolverSettings,
        system: &'a mut CoupledSystem<'b>,
        budget: Budget,
        start: Option<Vec<Vec<f64>>>,
    ) -> Self {
        let mut b = system.operator.right_hand_side(context, None);
        let mut x =
            start.map_or_else(|| vec![0.0; b.len()], |coefficients| system.operator.unknowns(context, &coefficients));
        // A power of two changes no digit.
        let size = context.comm.max(b.iter().fold(0.0, |largest, value| value.abs().max(largest)));
        let unit = if size.is_normal() { size.log2().floor().exp2() } else { 1.0 };
        for value in b.iter_mut().chain(&mut x) {
            *value /= unit;
        }
        let patience = if settings.local == Local::Tensor { PATIENCE_WITH_TENSOR } else { PATIENCE };
        let fallback = settings.may_change.then_some(Fallback { budget, patience });
        Self { context, settings, system, fallback, unit, b, x }
    }

    /// Collective. A Krylov solve that goes on from `done` iterations and a relative residual of `scale`. It changes
    /// to `direct` if it may, and if the default preconditioner is slow.
    fn solve(&mut self, b: &[f64], x: &mut [f64], tolerance: f64, (done, scale): (usize, f64)) -> Outcome {
        let (algorithm, steps) = match self.settings.method {
            Method::BiCgStab => (Algorithm::BiCgStab, 1),
            Method::Gmres => (Algorithm::Gmres { restart: self.settings.restart() }, 2),
        };
        let max_iterations = self.settings.max_iterations.saturating_sub(done);
        self.system.continue_from(done, scale);
        let limits =
            Limits { tolerance, max_iterations, patience: self.fallback.map(|fallback| steps * fallback.patience) };
        let mut first = krylov::solve(self.system, algorithm, b, x, limits);
        let Some(fallback) = self.fallback.take_if(|_| matches!(first.ending, Ending::Slow | Ending::Stalled)) else {
            return first;
        };
        let done = done + first.history.len() - 1;
        let left =
            if first.ending == Ending::Slow { self.settings.max_iterations.saturating_sub(done) / steps } else { 0 };
        self.context.enter(Phase::Factorization);
        self.reconsider(fallback, done, left);
        self.context.enter(Phase::Solve);
        let second = self.solve(b, x, tolerance, (done, scale));
        first.history.extend(&second.history[1..]);
        Outcome { history: first.history, ..second }
    }

    /// Collective. Changes to `direct`, unless that costs more than the iterations that were worth waiting for so far.
    /// Then it is worth waiting for as many as it costs, of those that are `left`.
    fn reconsider(&mut self, fallback: Fallback, done: usize, left: usize) {
        let changed = match self.system.price_of_direct(fallback.budget).map(|price| price.min(left * 3 / 4)) {
            Ok(patience) if patience > fallback.patience => {
                self.fallback = Some(Fallback { patience, ..fallback });
                return;
            }
            Ok(_) => self.system.change_to_direct(),
            Err(refusal) => Err(refusal),
        };
        self.context.note(&match changed {
            Ok(()) => format!(
                "`two-level` converges slowly here, so the program has changed to `direct` after {done} iterations; `solver.preconditioner = \"direct\"` saves those"
            ),
            Err(cause) => format!("`two-level` converges slowly here, but `direct` cannot take over: {cause}"),
        });
    }

    /// Collective.
    pub fn run(mut self, domains: &[Domain]) -> Result<Finished> {
        let (tolerance, b, mut x) = (self.settings.tolerance, std::mem::take(&mut self.b), std::mem::take(&mut self.x));
        let mut outcome = self.solve(&b, &mut x, tolerance, (0, 1.0));
        (self.b, self.x) = (b, x);
        let (mut earlier, mut was_thorough, mut error) = (None::<Doubts>, false, None);
        loop {
            let x: Vec<f64> = self.x.iter().map(|value| value * self.unit).collect();
            let solution = self.system.solution(&x, domains)?;
            if outcome.ending != Ending::Converged {
                return Ok(Finished { outcome, solution, error });
            }
            let (doubts, allowed) = (self.doubts(&outcome.residual, &solution), SLACK * tolerance);
            error = Some(doubts.error);
            let is_falling = |now: f64, before: f64| now > allowed && now < 0.1 * before;
            let is_stuck = earlier.is_some_and(|earlier| {
                was_thorough && !is_falling(doubts.error, earlier.error) && !is_falling(doubts.flows, earlier.flows)
            });
            if doubts.error.max(doubts.flows) <= allowed || is_stuck {
                self.accept(&mut outcome, doubts.error);
                return Ok(Finished { outcome, solution, error });
            }
            drop(solution);
            // Round-off in a few stiff rows can hide the rest of the residual, which a modest goal would then leave.
            was_thorough = earlier.replace(doubts).is_some();
            let goal = if was_thorough { 0.0 } else { tolerance / doubts.error.max(doubts.flows) };
            self.refine(&mut outcome, goal.max(1e-10));
        }
    }

    /// Collective.
    fn doubts(&mut self, residual: &[f64], Solution { totals, .. }: &Solution) -> Doubts {
        let mut correction = vec![0.0; residual.len()];
        if self.system.kind != Preconditioner::None {
            self.system.precondition(residual, &mut correction);
        }
        let (ones, signs): (_, Vec<f64>) = (vec![1.0; residual.len()], residual.iter().map(|r| r.signum()).collect());
        let sums =
            self.system.dots(&[[residual, &ones], [residual, &signs], [&correction, &correction], [&ones, &ones]]);
        let share = |value: f64, whole: f64| if whole > 0.0 { value * self.unit / whole } else { 0.0 };
        Doubts {
            error: share((sums[2] / sums[3].max(1.0)).sqrt(), totals.size),
            // What cancels in the sum may still shift the flow from one boundary to another.
            flows: share(sums[0].abs().max(0.01 * sums[1]), totals.scale),
        }
    }

    /// Collective. Solves for the residual, until that has fallen by the factor `goal`.
    fn refine(&mut self, outcome: &mut Outcome, goal: f64) {
        let (done, mut correction) = (outcome.history.len() - 1, vec![0.0; self.x.len()]);
        let start = outcome.history[done];
        let step = self.solve(&outcome.residual, &mut correction, goal, (done, start));
        add_scaled(&mut self.x, 1.0, &correction);
        outcome.history.extend(step.history[1..].iter().map(|residual| start * residual));
        let (residual, norm) = krylov::residual(self.system, &self.b, &self.x);
        outcome.history.pop();
        outcome.history.push(norm / self.system.dots(&[[&self.b, &self.b]])[0].sqrt());
        outcome.residual = residual;
        // Whether a stall matters is for the doubts to tell.
        outcome.ending = if step.ending == Ending::Stalled { Ending::Converged } else { step.ending };
    }

    fn accept(&self, outcome: &mut Outcome, error: f64) {
        let (residual, tolerance) = (outcome.history[outcome.history.len() - 1], self.settings.tolerance);
        if error > HOPELESS_ERROR.max(SLACK * tolerance) {
            outcome.ending = Ending::Stalled;
        } else if error > NOTABLE_ERROR.max(SLACK * tolerance) {
            self.context.warn(format!(
                "round-off leaves an error of about {error:.0e} of the solution's size; the materials, the elements or the Robin coefficients are too many orders of magnitude apart for more digits"
            ));
        } else if residual > tolerance {
            self.context
                .note("round-off keeps the residual above the tolerance, and the answer is as good as it allows");
        }
    }
}
