//! Iterates until the answer is right.
//!
//! A residual that is small beside the right-hand side says little when the data span many orders of magnitude. So
//! an answer that passes that test is judged twice more: by the preconditioner's answer to its residual, which is
//! nearly its error, and by the residual's share of the flows. While either shows it to be wrong, the residual is
//! solved for again. All that uses the rounded matrices, so `refinement` has the last word where their round-off matters.

use super::krylov_solver::KrylovSolver;
use super::refinement::{self, HOPELESS_ERROR, Refined, SLACK};
use crate::assembly::Domain;
use crate::base::error::Result;
use crate::linalg::krylov::{self, Ending, Outcome, System};
use crate::linalg::matrix::dense::add_scaled;
use crate::problem::Preconditioner;
use crate::solver::system::SystemSolution;

/// Where round-off lets the error fall no further, an error above this gets a warning.
const NOTABLE_ERROR: f64 = 1e-6;
/// A smaller change in a stage, beside the right-hand side, is solved for no better than one of this size.
const LEAST_CHANGE: f64 = 1e-3;
/// One solve for the residual is not asked to lower it by more than this factor.
const LEAST_GOAL: f64 = 1e-10;

/// These two measures judge an answer whose residual is small.
#[derive(Clone, Copy)]
struct ErrorMeasures {
    /// The root mean square of the estimated error, over the size of the solution.
    error: f64,
    /// What the residual makes or loses, over the size of the flows.
    flows: f64,
}

/// An iteration is the solve for one right-hand side, which is scaled so that its squares neither overflow nor vanish.
pub struct Iteration<'a, 'b> {
    solver: &'a mut KrylovSolver<'b>,
    /// `b` and `x` are in this unit.
    unit: f64,
    b: Vec<f64>,
    x: Vec<f64>,
}

/// This is the solution that an iteration has ended with, converged or not.
pub struct Finished {
    pub outcome: Outcome,
    pub solution: SystemSolution,
    /// The estimated relative error, if the residual had become small.
    pub error: Option<f64>,
}

/// A Krylov method may stall on the round-off of its products, and refinement can go on from there.
fn may_be_refined(outcome: &Outcome) -> bool {
    matches!(outcome.ending, Ending::Converged | Ending::Stalled)
}

/// Counts the steps of a refinement as iterations. Their estimated errors stand in for residuals.
fn append(outcome: &mut Outcome, refined: Refined) {
    if refined.history.is_empty() && outcome.ending == Ending::Stalled {
        outcome.history.pop();
        outcome.history.push(refined.error);
    }
    outcome.history.extend(refined.history);
    outcome.ending = refined.ending;
}

impl<'a, 'b> Iteration<'a, 'b> {
    /// Collective. `start` may give the vector to begin from.
    pub fn new(solver: &'a mut KrylovSolver<'b>, start: Option<Vec<f64>>) -> Self {
        let mut b = solver.system.operator.right_hand_side(solver.context, None);
        let mut x = start.unwrap_or_else(|| vec![0.0; b.len()]);
        let unit = solver.unit(&b);
        for value in b.iter_mut().chain(&mut x) {
            *value /= unit;
        }
        Self { solver, unit, b, x }
    }

    /// Collective. Solves for the change from the start, as a stage in time must: that may be far smaller than the
    /// tolerance of the whole, and many such add up.
    pub fn advance(self) -> (Outcome, Vec<f64>) {
        let (residual, norm) = krylov::residual(&mut self.solver.system, &self.b, &self.x);
        let (whole, tolerance) =
            (self.solver.system.dots(&[[&self.b, &self.b]])[0].sqrt(), self.solver.settings.tolerance);
        let start = if norm == 0.0 { 0.0 } else { norm / whole.max(norm) };
        let (mut change, goal) = (vec![0.0; self.x.len()], tolerance * (LEAST_CHANGE / start).max(1.0));
        let mut outcome = self.solver.solve(&residual, &mut change, goal.min(2.0), (0, start));
        for residual in &mut outcome.history {
            *residual *= start;
        }
        if outcome.ending == Ending::Stalled && outcome.history.last().is_some_and(|&residual| residual <= tolerance) {
            outcome.ending = Ending::Converged;
        }
        let x: Vec<f64> = self.x.iter().zip(change).map(|(value, change)| (value + change) * self.unit).collect();
        if may_be_refined(&outcome)
            && let Some(refined) = refinement::refine_stage(self.solver, &x)
        {
            append(&mut outcome, refined);
        }
        (outcome, x)
    }

    /// Collective.
    pub fn run(mut self, domains: &[Domain]) -> Result<Finished> {
        let Finished { mut outcome, mut solution, mut error } = self.with_matrices(domains)?;
        let refined = match may_be_refined(&outcome) {
            true => refinement::refine_solution(self.solver, domains, &mut solution)?,
            false => None,
        };
        if let Some(refined) = refined.filter(|refined| !refined.history.is_empty() || error.is_none()) {
            error = Some(refined.error);
            append(&mut outcome, refined);
        } else if let Some(error) = error.filter(|_| outcome.ending == Ending::Converged) {
            self.accept(&mut outcome, error);
        }
        if outcome.ending == Ending::Converged {
            refinement::review_round_off(self.solver);
        }
        Ok(Finished { outcome, solution, error })
    }

    /// Collective. Solves as well as the assembled matrices allow.
    fn with_matrices(&mut self, domains: &[Domain]) -> Result<Finished> {
        let tolerance = self.solver.settings.tolerance;
        let mut outcome = self.solver.solve(&self.b, &mut self.x, tolerance, (0, 1.0));
        let (mut earlier, mut was_thorough, mut error) = (None::<ErrorMeasures>, false, None);
        loop {
            let x: Vec<f64> = self.x.iter().map(|value| value * self.unit).collect();
            let solution = self.solver.system.solution(&x, domains)?;
            if outcome.ending != Ending::Converged {
                return Ok(Finished { outcome, solution, error });
            }
            let (measures, allowed) = (self.measures(&outcome.residual, &solution), SLACK * tolerance);
            error = Some(measures.error);
            let is_falling = |now: f64, before: f64| now > allowed && now < 0.1 * before;
            let is_stuck = earlier.is_some_and(|earlier| {
                was_thorough && !is_falling(measures.error, earlier.error) && !is_falling(measures.flows, earlier.flows)
            });
            if measures.error.max(measures.flows) <= allowed || is_stuck {
                return Ok(Finished { outcome, solution, error });
            }
            drop(solution);
            // Round-off in a few stiff rows can hide the rest of the residual, which a modest goal would then leave.
            was_thorough = earlier.replace(measures).is_some();
            let goal = if was_thorough { 0.0 } else { tolerance / measures.error.max(measures.flows) };
            self.solve_again(&mut outcome, goal.max(LEAST_GOAL));
        }
    }

    /// Collective.
    fn measures(&mut self, residual: &[f64], SystemSolution { totals, .. }: &SystemSolution) -> ErrorMeasures {
        let mut correction = vec![0.0; residual.len()];
        if self.solver.system.setup.kind != Preconditioner::None {
            self.solver.system.precondition(residual, &mut correction);
        }
        let (ones, signs): (_, Vec<f64>) = (vec![1.0; residual.len()], residual.iter().map(|r| r.signum()).collect());
        let sums = self.solver.system.dots(&[
            [residual, &ones],
            [residual, &signs],
            [&correction, &correction],
            [&ones, &ones],
        ]);
        let share = |value: f64, whole: f64| if whole > 0.0 { value * self.unit / whole } else { 0.0 };
        ErrorMeasures {
            error: share((sums[2] / sums[3].max(1.0)).sqrt(), totals.size),
            // What cancels in the sum may still shift the flow from one boundary to another.
            flows: share(sums[0].abs().max(0.01 * sums[1]), totals.scale),
        }
    }

    /// Collective. Solves for the residual, until that has fallen by the factor `goal`.
    fn solve_again(&mut self, outcome: &mut Outcome, goal: f64) {
        let (done, mut correction) = (outcome.history.len() - 1, vec![0.0; self.x.len()]);
        let start = outcome.history[done];
        let step = self.solver.solve(&outcome.residual, &mut correction, goal, (done, start));
        add_scaled(&mut self.x, 1.0, &correction);
        outcome.history.extend(step.history[1..].iter().map(|residual| start * residual));
        let (residual, norm) = krylov::residual(&mut self.solver.system, &self.b, &self.x);
        outcome.history.pop();
        outcome.history.push(norm / self.solver.system.dots(&[[&self.b, &self.b]])[0].sqrt());
        outcome.residual = residual;
        // Whether a stall matters is for the error measures to tell.
        outcome.ending = if step.ending == Ending::Stalled { Ending::Converged } else { step.ending };
    }

    fn accept(&self, outcome: &mut Outcome, error: f64) {
        let (residual, tolerance) = (outcome.history[outcome.history.len() - 1], self.solver.settings.tolerance);
        if error > HOPELESS_ERROR.max(SLACK * tolerance) {
            outcome.ending = Ending::Stalled;
        } else if error > NOTABLE_ERROR.max(SLACK * tolerance) {
            self.solver.context.warn(format!(
                "round-off leaves an error of about {error:.0e} of the solution's size; the materials, the elements or the Robin coefficients are too many orders of magnitude apart for more digits"
            ));
        } else if residual > tolerance {
            self.solver
                .context
                .note("round-off keeps the residual above the tolerance, and the answer is as good as it allows");
        }
    }
}
