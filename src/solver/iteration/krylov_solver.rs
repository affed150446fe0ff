//! Solves the coupled system for one right-hand side, and changes to `direct` where the default preconditioner is slow.

use super::round_off::RoundOff;
use crate::layout::Budget;
use crate::linalg::krylov::{self, Algorithm, Ending, Limits, Outcome, System};
use crate::parallel::context::{Context, Phase};
use crate::problem::{Local, Method, Preconditioner, SolverSettings};
use crate::solver::patch::{Condensed, Expandable};
use crate::solver::system::CoupledSystem;

/// The Bi-CGStab iterations of `two-level` that are worth waiting for. With `tensor`, the separable approximations may
/// be the cause of more, which `direct` would not mend.
const PATIENCE: usize = 75;
const PATIENCE_WITH_TENSOR: usize = 300;

/// Where round-off is severe, refinement takes about so many solves, each far costlier than an iteration on the skeleton.
const SOLVES_AT_HIGH_RISK: usize = 100;

/// The solver has a fallback for as long as it may still change to `direct`.
#[derive(Clone, Copy)]
pub struct Fallback {
    /// The memory that `direct` must fit beside.
    budget: Budget,
    /// How many Bi-CGStab iterations to wait before the change.
    patience: usize,
}

/// This runs Bi-CGStab or GMRES on the coupled system, and may change its preconditioner to `direct` on the way.
pub struct KrylovSolver<'a> {
    pub context: &'a Context,
    pub settings: &'a SolverSettings,
    pub system: CoupledSystem<'a>,
    pub round_off: RoundOff,
    pub(in crate::solver) fallback: Option<Fallback>,
}

impl<'a> KrylovSolver<'a> {
    /// Collective.
    pub fn new(
        context: &'a Context,
        settings: &'a SolverSettings,
        system: CoupledSystem<'a>,
        round_off: RoundOff,
        budget: Budget,
    ) -> Self {
        let patience = if system.setup.has_inner_unknowns { PATIENCE_WITH_TENSOR } else { PATIENCE };
        let fallback = settings.may_change.then_some(Fallback { budget, patience });
        let mut solver = Self { context, settings, system, round_off, fallback };
        if solver.is_too_noisy() {
            solver.expect_solves(SOLVES_AT_HIGH_RISK);
        }
        solver
    }

    /// Whether round-off would defeat a Krylov method on the skeleton, so that refinement must do all the work. That
    /// takes a strong preconditioner.
    pub fn is_too_noisy(&self) -> bool {
        let is_strong = matches!(self.system.setup.kind, Preconditioner::TwoLevel | Preconditioner::Direct);
        let has_skeleton = self.system.operator.coupling.skeleton.total > 0;
        self.round_off.is_severe() && is_strong && has_skeleton && !self.system.setup.has_inner_unknowns
    }

    /// Collective. The unit in which the squares of a right-hand side neither overflow nor vanish.
    pub fn unit(&self, b: &[f64]) -> f64 {
        // A power of two changes no digit.
        let size = self.context.comm.max(b.iter().fold(0.0, |largest, value| value.abs().max(largest)));
        if size.is_normal() { size.log2().floor().exp2() } else { 1.0 }
    }

    /// Collective. Changes to `direct` at once if it may, and if so many solves pay for that.
    pub fn expect_solves(&mut self, solves: usize) {
        const ITERATIONS_SAVED: usize = 10;
        let Some(fallback) = self.fallback.filter(|_| self.settings.local == Local::Cholesky) else { return };
        let pays = self.system.price_of_direct(fallback.budget).is_ok_and(|price| price < ITERATIONS_SAVED * solves);
        if pays && self.system.change_to_direct().is_ok() {
            self.fallback = None;
        }
    }

    /// Collective. Solves the coupled system for one load on each patch, and no Dirichlet data. Without a `tolerance`
    /// it only applies the preconditioner.
    pub fn couple(&mut self, loads: Vec<Condensed>, tolerance: Option<f64>) -> (Ending, Vec<Expandable>) {
        let mut b = self.system.operator.right_hand_side(self.context, Some(&loads.iter().collect::<Vec<_>>()));
        let (unit, mut x, mut ending) = (self.unit(&b), vec![0.0; b.len()], Ending::Converged);
        for value in &mut b {
            *value /= unit;
        }
        match tolerance {
            Some(tolerance) => ending = self.solve(&b, &mut x, tolerance, (0, 1.0)).ending,
            None => self.system.precondition(&b, &mut x),
        }
        for value in &mut x {
            *value *= unit;
        }
        (ending, self.system.on_patches(&x, loads))
    }

    /// Collective. Does what `couple` does for loads on all dofs, and gives the coefficients of one patch after another.
    pub fn respond(&mut self, loads: &[&[f64]], tolerance: Option<f64>) -> (Ending, Vec<f64>) {
        let (workers, patches) = (&self.context.workers, &self.system.operator.patches);
        let condensed = workers.map(patches.iter().zip(loads), |(patch, load)| patch.solver.condense(load));
        let (ending, parts) = self.couple(condensed, tolerance);
        let expanded: Vec<Vec<f64>> = workers.map(self.system.operator.patches.iter().zip(parts), |(patch, part)| {
            patch.solver.expand(&part.trace, &part.inner, part.load)
        });
        (ending, expanded.concat())
    }

    /// Collective. A Krylov solve that goes on from `done` iterations and a relative residual of `scale`. It changes
    /// to `direct` if it may, and if the default preconditioner is slow. If it `is_too_noisy`, it stalls at once.
    pub fn solve(&mut self, b: &[f64], x: &mut [f64], tolerance: f64, (done, scale): (usize, f64)) -> Outcome {
        if self.is_too_noisy() {
            return Outcome { ending: Ending::Stalled, history: vec![1.0], residual: b.to_vec() };
        }
        let (algorithm, steps) = match self.settings.method {
            Method::BiCgStab => (Algorithm::BiCgStab, 1),
            Method::Gmres => (Algorithm::Gmres { restart: self.settings.restart() }, 2),
        };
        let max_iterations = self.settings.max_iterations.saturating_sub(done);
        self.system.continue_from(done, scale);
        let limits =
            Limits { tolerance, max_iterations, patience: self.fallback.map(|fallback| steps * fallback.patience) };
        let mut first = krylov::solve(&mut self.system, algorithm, b, x, limits);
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
}
