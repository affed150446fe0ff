//! Iterative refinement, which takes the round-off of the matrices out of a solution.
//!
//! A *cycle* computes the residual from the strains, and solves for it by the Galerkin method. The next cycle starts from
//! a fresh residual, so the size of its correction is the error that the last one has left.

use super::equations::{Equations, Loading};
use super::krylov_solver::KrylovSolver;
use crate::assembly::Domain;
use crate::base::error::Result;
use crate::linalg::krylov::{Ending, FlexibleSystem, Galerkin};
use crate::linalg::matrix::dense::add_scaled;
use crate::problem::Preconditioner;
use crate::solver::system::SystemSolution;

/// How many times the tolerance an error measure may be. Well-scaled problems stay under it.
pub const SLACK: f64 = 500.0;
/// An error above this counts as no convergence.
pub const HOPELESS_ERROR: f64 = 1e-3;
/// A smaller error that refinement leaves gets no warning.
const NOTABLE_ERROR: f64 = 1e-5;
/// Only a tolerance above this lets a solution keep a larger error. In time, it is that of all stages together.
const HARMLESS_ERROR: f64 = 1e-6;

/// A corrected solution whose balance has a larger defect is only round-off, however small its last correction was.
const HOPELESS_DEFECT: f64 = 0.5;

const MOST_CYCLES: usize = 8;
const MOST_STEPS_PER_CYCLE: usize = 60;
/// A cycle goes on until this share of its correction is left, or of the error that is allowed.
const CYCLE_REDUCTION: f64 = 1e-3;
/// It also lowers the flow that the residual loses by this factor, or to a share of what is allowed.
const FLOW_REDUCTION: f64 = 1e-10;
/// The preconditioner is taken to answer the softest motion too weakly by this share of the risk.
const GAIN_PER_RISK: f64 = 0.1;

/// This says how a refinement has ended.
pub struct Refined {
    pub ending: Ending,
    /// The estimated error, relative to the solution.
    pub error: f64,
    /// That estimate after each step. There is none if the solution was right already.
    pub history: Vec<f64>,
}

/// A solution is right once it meets this.
#[derive(Clone, Copy)]
struct Goal {
    /// The error relative to the solution.
    error: f64,
    /// The flow that the residual loses.
    lost_flow: f64,
}

/// A refinement in progress. The solution is the sum of `values` and `correction`.
struct Refinement<'a, 'b> {
    equations: Equations<'a, 'b>,
    goal: Goal,
    values: Vec<f64>,
    correction: Vec<f64>,
    /// The factor by which the error may exceed the preconditioner's answer to the residual.
    gain: f64,
    history: Vec<f64>,
}

fn share(part: f64, whole: f64) -> f64 {
    if part == 0.0 { 0.0 } else { (part / whole).min(f64::MAX) }
}

impl Refinement<'_, '_> {
    /// Collective.
    fn run(&mut self, loading: Loading<'_>) -> Refined {
        let residual = self.equations.residual(&mut self.values, loading);
        let (mut method, size) = (Galerkin::new(&mut self.equations, residual), self.equations.size(&self.values));
        let first_error = share(self.gain * method.answer_size, size);
        let (risk, kind) = (self.equations.solver.round_off.risk, self.equations.solver.system.setup.kind);
        let is_right =
            first_error <= self.goal.error && self.equations.dofs.lost_flow(&method.residual) <= self.goal.lost_flow;
        if is_right && kind != Preconditioner::None {
            return Refined { ending: Ending::Converged, error: first_error, history: Vec::new() };
        }
        let solver = &*self.equations.solver;
        if !solver.is_too_noisy() && (kind != Preconditioner::Direct || solver.system.setup.has_inner_unknowns) {
            self.equations.iterates = true;
            method = Galerkin::new(&mut self.equations, method.residual);
        }
        let (mut error, mut cycles) = (f64::MAX, 0);
        loop {
            let Some(left) = self.cycle(&mut method) else { return self.ended(Ending::Interrupted, error) };
            self.correction = std::mem::take(&mut method.correction);
            let mut sum = self.values.clone();
            add_scaled(&mut sum, 1.0, &self.correction);
            let size = self.equations.size(&sum);
            let (change, left) = (share(self.equations.size(&self.correction), size), share(left, size));
            // Rounded strains leave an error of about this size, which only another cycle would show.
            let noise = (f64::EPSILON * risk).sqrt().min(change);
            if change <= HOPELESS_ERROR && left.max(noise) <= self.goal.error {
                return self.ended(Ending::Converged, left.max(noise));
            }
            let is_stuck = change.max(left) > 0.5 * error && left <= change && cycles > 1;
            (error, cycles) = (change.max(left), cycles + 1);
            if self.is_out_of_steps() {
                return self.ended(Ending::OutOfIterations, error);
            }
            if is_stuck || cycles == MOST_CYCLES || !size.is_finite() {
                let is_hopeless = error > HOPELESS_ERROR.max(self.goal.error);
                return self.ended(if is_hopeless { Ending::Imprecise } else { Ending::Converged }, error);
            }
            self.values = sum;
            let residual = self.equations.residual(&mut self.values, loading);
            method = Galerkin::new(&mut self.equations, residual);
        }
    }

    /// Collective. Takes the steps of one cycle, and gives the size of the error that they leave. A signal ends it.
    fn cycle(&mut self, method: &mut Galerkin) -> Option<f64> {
        let (context, size) = (self.equations.solver.context, self.equations.size(&self.values));
        let flow_goal = (FLOW_REDUCTION * self.equations.dofs.lost_flow(&method.residual))
            .max(CYCLE_REDUCTION * self.goal.lost_flow);
        let mut left = self.gain * method.answer_size;
        while method.steps() < MOST_STEPS_PER_CYCLE && !self.is_out_of_steps() && method.step(&mut self.equations) {
            if context.is_stopped() {
                return None;
            }
            self.gain = self.gain.max(method.gain);
            left = self.gain * method.answer_size;
            let change = self.equations.size(&method.correction);
            let error = share(left, size.max(change));
            self.history.push(error);
            context.progress.detail(|| format!("refinement {}, error {error:.1e}", self.history.len()));
            if left <= CYCLE_REDUCTION * change.max(self.goal.error * size)
                && self.equations.dofs.lost_flow(&method.residual) <= flow_goal
            {
                break;
            }
        }
        Some(left)
    }

    fn is_out_of_steps(&self) -> bool {
        self.history.len() >= self.equations.solver.settings.max_iterations
    }

    fn ended(&mut self, ending: Ending, error: f64) -> Refined {
        let worst = &mut self.equations.solver.round_off.worst_error;
        *worst = worst.max(error);
        // The history must show that there is a correction, even if no step could be taken.
        self.history.pop();
        self.history.push(error);
        Refined { ending, error, history: std::mem::take(&mut self.history) }
    }
}

/// Collective. Hands a refinement of these `values` to `work`. The solver's `RoundOff` must be prepared.
fn with_refinement<T>(
    solver: &mut KrylovSolver<'_>,
    values: Vec<f64>,
    goal: Goal,
    work: impl FnOnce(&mut Refinement<'_, '_>) -> T,
) -> T {
    let patches = solver.round_off.patches.take().expect("the pointwise operators are built before a refinement");
    let (gain, correction) = ((GAIN_PER_RISK * solver.round_off.risk).max(1.0), vec![0.0; values.len()]);
    let equations = Equations::new(solver, &patches);
    let result = work(&mut Refinement { equations, goal, values, correction, gain, history: Vec::new() });
    solver.round_off.patches = Some(patches);
    result
}

/// The slack that a small tolerance has would let a loose one hide a large error.
fn allowed_error(solver: &KrylovSolver<'_>) -> f64 {
    let tolerance = solver.settings.tolerance;
    (SLACK * tolerance).min(HARMLESS_ERROR).max(tolerance)
}

/// The coefficients of this rank's patches in one vector, without the borders' level.
fn lowered(solver: &KrylovSolver<'_>, coefficients: &[Vec<f64>]) -> Vec<f64> {
    let level = solver.system.operator.coupling.patches.first().map_or(0.0, |patch| patch.border.level);
    coefficients.iter().flatten().map(|value| value - level).collect()
}

/// Collective. Refines the `solution` for the patches' own data, with its totals. Returns `None` if round-off cannot
/// matter.
pub fn refine_solution(
    solver: &mut KrylovSolver<'_>,
    domains: &[Domain],
    solution: &mut SystemSolution,
) -> Result<Option<Refined>> {
    let (context, layout, flows) = (solver.context, solver.system.layout, solution.totals.scale);
    let coefficients: Vec<&[f64]> = solution.coefficients.iter().map(Vec::as_slice).collect();
    if !solver.round_off.matters_for(context, &coefficients, flows) {
        return Ok(None);
    }
    solver.round_off.prepare(context, layout, domains)?;
    let (error, values) = (allowed_error(solver), lowered(solver, &solution.coefficients));
    with_refinement(solver, values, Goal { error, lost_flow: error * flows }, |refinement| {
        let mut refined = refinement.run(Loading::Data);
        if !refined.history.is_empty() && refined.error < f64::MAX {
            *solution = refinement.equations.solution(domains, &mut refinement.values, &mut refinement.correction)?;
            if refined.ending == Ending::Converged
                && solution.totals.has_defect_of_round_off(context, layout, HOPELESS_DEFECT)
            {
                (refined.ending, refined.error) = (Ending::Imprecise, 1.0);
            }
        }
        Ok(Some(refined))
    })
}

/// Collective. Refines the stage in time that has the vector `x`, if it is due. The patches keep the correction.
pub fn refine_stage(solver: &mut KrylovSolver<'_>, x: &[f64]) -> Option<Refined> {
    if !solver.round_off.is_stage_due() {
        return None;
    }
    let coefficients = solver.system.coefficients(x);
    let before = lowered(solver, &coefficients);
    let error = (HARMLESS_ERROR / solver.round_off.solves).max(solver.settings.tolerance);
    let (refined, change) =
        with_refinement(solver, before.clone(), Goal { error, lost_flow: f64::INFINITY }, |refinement| {
            let refined = refinement.run(Loading::Data);
            add_scaled(&mut refinement.values, -1.0, &before);
            add_scaled(&mut refinement.values, 1.0, &refinement.correction);
            (refined, std::mem::take(&mut refinement.values))
        });
    solver.round_off.record_stage(refined.history.is_empty());
    let mut rest = &change[..];
    for patch in &mut solver.system.operator.patches {
        patch.set_refinement(rest.split_off(..patch.load.len()).unwrap_or_default());
    }
    Some(refined)
}

/// Collective. Refines the `response` to some `loads` without Dirichlet data. Both hold one patch
/// after another.
pub fn refine_response(
    solver: &mut KrylovSolver<'_>,
    domains: &[Domain],
    loads: &[f64],
    response: &mut [f64],
) -> Result<Refined> {
    let error = HARMLESS_ERROR.max(solver.settings.tolerance);
    solver.round_off.prepare(solver.context, solver.system.layout, domains)?;
    Ok(with_refinement(solver, response.to_vec(), Goal { error, lost_flow: f64::INFINITY }, |refinement| {
        let refined = refinement.run(Loading::Given(loads));
        response.copy_from_slice(&refinement.values);
        add_scaled(response, 1.0, &refinement.correction);
        refined
    }))
}

/// Warns if refinement has left a notable error in any solve.
pub fn review_round_off(solver: &KrylovSolver<'_>) {
    let error = solver.round_off.worst_error;
    if error > NOTABLE_ERROR.max(solver.settings.tolerance) {
        solver.context.warn(format!(
            "round-off leaves an error of about {error:.0e} of the solution's size; a part is too thin, or the materials or the supports are too many orders of magnitude apart, for more digits"
        ));
    }
}
