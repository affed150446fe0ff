//! Steps in time, by the two-stage SDIRK method that is L-stable and of order 2.
//!
//! Each stage solves `(r M + A) U = f + r M W` with the same r = 1 / (γ step), so everything is factorized once. The first
//! has W = u and ends at a share γ of the step. The second has W = u + (1 − γ) / γ (U₁ − u), and gives the next u.

use super::factor_cache::FactorCache;
use super::krylov_solver::KrylovSolver;
use super::patch::PatchSolverKind;
use super::preparation;
use super::setup::Setup;
use super::solved::{Solved, SolvedPatch, StepCount};
use super::stopping::{Finished, Iteration};
use super::system::CoupledSystem;
use crate::assembly::{Domain, Mass};
use crate::base::error::{Error, Result};
use crate::coupling::dirichlet_data;
use crate::layout::{Budget, Layout};
use crate::linalg::krylov::{Ending, Outcome};
use crate::parallel::context::{Context, Phase};
use crate::problem::{GAMMA, Time};
use std::collections::BTreeMap;

/// The solution after some steps.
pub struct Moment {
    pub steps: usize,
    /// Per patch of this rank.
    pub coefficients: Vec<Vec<f64>>,
}

/// What follows a run as it goes. Both calls are collective.
pub trait StepObserver {
    fn start(&mut self, domains: &[Domain]) -> Result<Moment>;
    fn record(&mut self, moment: &Moment) -> Result<()>;
}

/// The times of a stage's data.
struct Stage {
    time: f64,
    /// The times and the weights of the Dirichlet values, whose sum it takes.
    dirichlet: Vec<(f64, f64)>,
}

impl Stage {
    /// The two of the step that follows so many.
    fn both(time: &Time, steps: usize) -> [Self; 2] {
        // Data that switch at the end of a step, as in `if(t < 10, …)`, hold through the whole of it and no further.
        let (start, end) = (time.after(steps), time.after(steps + 1));
        let margin = 8.0 * f64::EPSILON * end;
        let [start, middle, end] = [start + margin, start + GAMMA * (end - start), end - margin];
        // The first stage overshoots by (γ step)² u″ / 2. Dirichlet values that did not would cost the flux half an order.
        let last = GAMMA * GAMMA / (1.0 - GAMMA);
        let dirichlet = vec![(start, GAMMA), (end, last), (middle, 1.0 - GAMMA - last)];
        [Self { time: middle, dirichlet }, Self { time: end, dirichlet: vec![(end, 1.0)] }]
    }

    /// It leaves the domain at its own time.
    fn dirichlet_data(&self, layout: &Layout, domain: &mut Domain) -> Result<BTreeMap<usize, f64>> {
        let mut sums = BTreeMap::new();
        for &(time, weight) in &self.dirichlet {
            domain.time = time;
            for (dof, value) in dirichlet_data(layout, domain)? {
                *sums.entry(dof).or_default() += weight * value;
            }
        }
        domain.time = self.time;
        Ok(sums)
    }
}

struct Stepper<'a> {
    solver: KrylovSolver<'a>,
    layout: &'a Layout,
    time: &'a Time,
    domains: &'a mut [Domain],
    masses: Vec<Mass>,
    has_changing_data: bool,
    /// The vector of the last stage, and how its solve ended.
    x: Vec<f64>,
    outcome: Outcome,
    iterations: usize,
    /// Known after the last step.
    finished: Option<Finished>,
}

impl Stepper<'_> {
    /// Collective.
    fn renew_data(&mut self, stage: &Stage) -> Result<()> {
        let (context, layout, operator) = (self.solver.context, self.layout, &mut self.solver.system.operator);
        let data = context.workers.map(self.domains.iter_mut(), |domain| stage.dirichlet_data(layout, domain));
        operator.coupling.renew_data(context, context.comm.agree(data)?);
        let patches = operator.patches.iter_mut().zip(&operator.coupling.patches).zip(&*self.domains);
        context.comm.agree(context.workers.map(patches, |((patch, coupled), domain)| {
            patch.renew(&preparation::setting(layout, domain.index, PatchSolverKind::Dense), domain, &coupled.border)
        }))
    }

    /// `r M` times a patch's coefficients.
    fn weighed(mass: &Mass, rate: f64, coefficients: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; coefficients.len()];
        mass.apply(coefficients, &mut product);
        for value in &mut product {
            *value *= rate;
        }
        product
    }

    /// Collective. Solves a stage that has this W, and says whether that has converged.
    fn solve(&mut self, stage: &Stage, base: &[Vec<f64>]) -> Result<bool> {
        if self.has_changing_data {
            self.renew_data(stage)?;
        }
        let (patches, rate) =
            (self.solver.system.operator.patches.iter_mut().zip(&self.masses).zip(base), self.time.rate());
        self.solver
            .context
            .workers
            .for_each(patches, |((patch, mass), base)| patch.set_history(Self::weighed(mass, rate, base)));
        (self.outcome, self.x) = Iteration::new(&mut self.solver, Some(std::mem::take(&mut self.x))).advance();
        self.iterations += self.outcome.history.len() - 1;
        Ok(self.outcome.ending == Ending::Converged)
    }

    /// Collective. The next coefficients, unless a stage does not converge or is stopped.
    fn step(&mut self, now: &Moment) -> Result<Option<Vec<Vec<f64>>>> {
        let [first, second] = Stage::both(self.time, now.steps);
        if !self.solve(&first, &now.coefficients)? {
            return Ok(None);
        }
        let mut base = self.solver.system.coefficients(&self.x);
        for (value, old) in base.iter_mut().flatten().zip(now.coefficients.iter().flatten()) {
            *value = old + (1.0 - GAMMA) / GAMMA * (*value - old);
        }
        if !self.solve(&second, &base)? {
            return Ok(None);
        } else if now.steps + 1 < self.time.steps {
            return Ok(Some(self.solver.system.coefficients(&self.x)));
        }
        self.finish(&base)
    }

    /// Collective. Judges the last stage as a stationary solve is, and takes its totals.
    fn finish(&mut self, base: &[Vec<f64>]) -> Result<Option<Vec<Vec<f64>>>> {
        let (context, rate) = (self.solver.context, self.time.rate());
        let mut finished = Iteration::new(&mut self.solver, Some(std::mem::take(&mut self.x))).run(self.domains)?;
        self.iterations += finished.outcome.history.len() - 1;
        self.outcome.history.extend(&finished.outcome.history[1..]);
        self.outcome.ending = finished.outcome.ending;
        if self.outcome.ending != Ending::Converged {
            return Ok(None);
        }
        let (coefficients, mut sums) = (std::mem::take(&mut finished.solution.coefficients), [0.0; 2]);
        for ((mass, new), base) in self.masses.iter().zip(&coefficients).zip(base) {
            let change: Vec<f64> = new.iter().zip(base).map(|(new, base)| new - base).collect();
            sums[0] += Self::weighed(mass, rate, &change).iter().sum::<f64>();
            sums[1] += Self::weighed(mass, rate, new).iter().map(|load| load.abs()).sum::<f64>();
        }
        context.comm.sum(&mut sums);
        finished.solution.totals.take_out_storage(sums[0], 1e-13 * sums[1]);
        finished.solution.totals.review(context, self.layout);
        self.finished = Some(finished);
        Ok(Some(coefficients))
    }
}

/// Collective. It ends at the last finished step, and also gives the bad datum that has ended it early, if one has.
pub fn evolve(
    context: &Context,
    layout: &Layout,
    time: &Time,
    budget: Budget,
    within_memory: bool,
    observer: &mut impl StepObserver,
) -> Result<(Solved, Option<Error>)> {
    context.enter(Phase::Assembly);
    let mut domains: Vec<Domain> = context.workers.map(&layout.local, |&patch| Domain::new(&layout.mesh, patch));
    let masses: Vec<Mass> = context.comm.agree(context.workers.map(&domains, Mass::in_time))?;
    let mut now = observer.start(&domains)?;
    let Setup { mut operator, floating, flops, .. } =
        Setup::new(context, layout, &mut domains, FactorCache::default())?;
    let x = operator.unknowns(context, &now.coefficients);
    let system = CoupledSystem::new(context, layout, operator, &floating, within_memory.then_some(budget))?;
    let mut solver = KrylovSolver::new(context, &layout.solver, system, budget);
    solver.expect_solves(2 * (time.steps - now.steps));
    let outcome = Outcome { ending: Ending::Converged, history: vec![0.0], residual: Vec::new() };
    let has_changing_data = layout.problem.has_changing_data();
    let mut stepper = Stepper {
        solver,
        layout,
        time,
        domains: &mut domains,
        masses,
        has_changing_data,
        x,
        outcome,
        iterations: 0,
        finished: None,
    };
    let mut halt = None;
    while now.steps < time.steps && stepper.outcome.ending == Ending::Converged {
        context.enter(Phase::Solve);
        context.progress.phase(format!("step {} of {}", now.steps + 1, time.steps));
        if context.is_stopped() {
            stepper.outcome.ending = Ending::Interrupted;
            break;
        }
        match stepper.step(&now) {
            Ok(Some(coefficients)) => {
                now = Moment { steps: now.steps + 1, coefficients };
                observer.record(&now)?;
            }
            Ok(None) => {}
            Err(error) => (halt, stepper.outcome.ending) = (Some(error), Ending::Stalled),
        }
    }
    let Stepper { solver, outcome, iterations, finished, .. } = stepper;
    let mut solved =
        Solved { step_count: Some(StepCount { steps: now.steps, iterations }), ..Solved::new(&solver, outcome, flops) };
    drop(solver);
    if let Some(Finished { solution, error, .. }) = finished {
        (solved.totals, solved.estimated_error) = (Some(solution.totals), error);
    }
    for domain in &mut domains {
        domain.time = time.after(now.steps);
    }
    solved.patches = SolvedPatch::all(domains, now.coefficients);
    Ok((solved, halt))
}
