//! Steps in time, by the two-stage SDIRK method that is L-stable and of order 2.
//!
//! Each stage solves `(r M + A) U = f + r M W` with the same r = 1 / (γ step), so equal steps share one
//! factorization. The first has W = u and ends at a share γ of the step. The second has W = u + (1 − γ) / γ (U₁ − u),
//! and gives the next u.
//!
//! A step so puts in the load (1 − γ) f₁ + γ f₂. Where the data are rough, f₁ is changed to make that the true mean.

mod mean_load;

use super::initial::initial_state;
use super::observer::{Observer, Snapshot};
use super::session::SolveSession;
use super::solved::{Solved, SolvedPatch, StepCount};
use crate::assembly::{Domain, Mass};
use crate::base::error::{Error, Result};
use crate::base::{limits, text};
use crate::coupling::dirichlet_data;
use crate::formula::Interval;
use crate::layout::{Budget, Layout};
use crate::linalg::krylov::{Ending, Outcome};
use crate::linalg::matrix::dense::add_scaled;
use crate::parallel::context::{Context, Phase};
use crate::problem::{GAMMA, Time};
use crate::solver::{self, Discretization, FactorCache, Finished, Iteration, Linearization, Loads, SolverReport};
use mean_load::{ChangingData, MeanLoad};
use std::collections::BTreeMap;

/// Sources below this share of the size of `r M u` are the round-off of taking out the storage.
const STORAGE_NOISE: f64 = 1e-13;
/// The mean of a load needs no more digits once the load is below this share of the size of `r M u`.
const LEAST_LOAD: f64 = 1e-6;

/// The times of a stage's data.
struct TimeStage {
    time: f64,
    /// The times and the weights of the Dirichlet values, whose sum it takes.
    dirichlet: Vec<(f64, f64)>,
}

impl TimeStage {
    /// The two stages of the step that follows so many `steps`.
    fn both(time: &Time, steps: usize) -> [Self; 2] {
        let ([start, end], middle) = (time.inside(steps), time.after(steps) + GAMMA * time.length(steps));
        // The first stage overshoots by (γ step)² u″ / 2. Dirichlet values that did not would cost the flux half an order.
        let last = GAMMA * GAMMA / (1.0 - GAMMA);
        let dirichlet = vec![(start, GAMMA), (end, last), (middle, 1.0 - GAMMA - last)];
        [Self { time: middle, dirichlet }, Self { time: end, dirichlet: vec![(end, 1.0)] }]
    }

    /// The stage's Dirichlet values by dof. Afterwards the domain is at the stage's own time.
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

/// A stepper takes steps of one length.
struct Stepper<'a> {
    linear: Linearization<'a>,
    time: &'a Time,
    /// The factor r of the mass.
    rate: f64,
    masses: &'a [Mass],
    has_changing_data: bool,
    /// The data of each patch, if they are rough.
    rough_data: Option<&'a [ChangingData<'a>]>,
    /// The start of the first step in which this rank could not find the mean of a load. It is infinite if there is none.
    first_doubt: f64,
    /// The vector of the last stage, and how its solve ended.
    x: Vec<f64>,
    outcome: Outcome,
    iterations: usize,
    /// The solution of the last stage with its totals, which is known after the last step.
    finished: Option<Finished>,
}

impl Stepper<'_> {
    /// Collective.
    fn renew_data(&mut self, stage: &TimeStage) -> Result<()> {
        let (context, layout) = (self.linear.solver.context, self.linear.layout);
        let data = context.workers.map(self.linear.domains.iter_mut(), |domain| stage.dirichlet_data(layout, domain));
        self.linear.renew_data(context.comm.agree(data)?)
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

    /// Collective. What each patch's first stage must add to its load, for the step to put in the mean of the data.
    /// It is empty where the stages do that by themselves.
    fn missed_loads(&mut self, now: &Snapshot, stages: [f64; 2]) -> Result<Vec<Vec<f64>>> {
        let (Some(data), layout) = (self.rough_data, self.linear.layout) else { return Ok(Vec::new()) };
        let [start, end] = self.time.inside(now.steps);
        let (step, masses, rate) = (Interval::new(start, end), self.masses, self.rate);
        let found = self.linear.with_loads(|patch, load| {
            let local = layout.local_index(patch);
            let Some(samples) = data[local].samples(step) else { return Ok((Vec::new(), true)) };
            let (first, second) = (load(stages[0])?, load(stages[1])?);
            let least = LEAST_LOAD * mean_load::size(&Self::weighed(&masses[local], rate, &now.coefficients[local]));
            let MeanLoad { mean, is_accurate, .. } = MeanLoad::new(step, &samples, least, load)?;
            let missed = |dof: usize| (mean[dof] - GAMMA * second[dof]) / (1.0 - GAMMA) - first[dof];
            Ok(((0..mean.len()).map(missed).collect(), is_accurate))
        })?;
        if found.iter().any(|(_, is_accurate)| !is_accurate) {
            self.first_doubt = self.first_doubt.min(self.time.after(now.steps));
        }
        Ok(found.into_iter().map(|(missed, _)| missed).collect())
    }

    /// Collective. Solves a stage that has this W and these `added` loads, and says whether that has converged.
    fn solve(&mut self, stage: &TimeStage, base: &[Vec<f64>], added: &[Vec<f64>]) -> Result<bool> {
        if self.has_changing_data {
            self.renew_data(stage)?;
        }
        let (patches, rate) =
            (self.linear.solver.system.operator.patches.iter_mut().zip(self.masses).zip(base), self.rate);
        self.linear.solver.context.workers.for_each(patches.enumerate(), |(local, ((patch, mass), base))| {
            let mut history = Self::weighed(mass, rate, base);
            add_scaled(&mut history, 1.0, added.get(local).map_or(&[], Vec::as_slice));
            patch.set_history(history);
        });
        (self.outcome, self.x) = Iteration::new(&mut self.linear.solver, Some(std::mem::take(&mut self.x))).advance();
        self.iterations += self.outcome.history.len() - 1;
        Ok(self.outcome.ending == Ending::Converged)
    }

    /// Collective. The next coefficients, unless a stage does not converge or is stopped.
    fn step(&mut self, now: &Snapshot) -> Result<Option<Vec<Vec<f64>>>> {
        let [first, second] = TimeStage::both(self.time, now.steps);
        let missed = self.missed_loads(now, [first.time, second.time])?;
        if !self.solve(&first, &now.coefficients, &missed)? {
            return Ok(None);
        }
        let mut base = self.linear.solver.system.coefficients(&self.x);
        for (value, old) in base.iter_mut().flatten().zip(now.coefficients.iter().flatten()) {
            *value = old + (1.0 - GAMMA) / GAMMA * (*value - old);
        }
        if !self.solve(&second, &base, &[])? {
            return Ok(None);
        } else if now.steps + 1 < self.time.steps {
            return Ok(Some(self.linear.solver.system.coefficients(&self.x)));
        }
        self.finish(&base)
    }

    /// Collective. Judges the last stage as a stationary solve is, and takes its totals.
    fn finish(&mut self, base: &[Vec<f64>]) -> Result<Option<Vec<Vec<f64>>>> {
        let (context, rate) = (self.linear.solver.context, self.rate);
        let mut finished =
            Iteration::new(&mut self.linear.solver, Some(std::mem::take(&mut self.x))).run(self.linear.domains)?;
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
        finished.solution.totals.take_out_storage(sums[0], STORAGE_NOISE * sums[1]);
        finished.solution.totals.review(context, self.linear.layout);
        self.finished = Some(finished);
        Ok(Some(coefficients))
    }

    /// Collective. Steps on until so many `steps` are done, or one fails. It gives the error of bad data.
    fn advance(&mut self, now: &mut Snapshot, steps: usize, observer: &mut dyn Observer) -> Result<Option<Error>> {
        let context = self.linear.solver.context;
        while now.steps < steps && self.outcome.ending == Ending::Converged {
            context.enter(Phase::Solve);
            context.progress.phase(format!("step {} of {}", now.steps + 1, self.time.steps));
            if context.is_stopped() {
                self.outcome.ending = Ending::Interrupted;
                break;
            }
            match self.step(now) {
                Ok(Some(coefficients)) => {
                    *now = Snapshot { steps: now.steps + 1, coefficients };
                    observer.record(self.linear.layout, now)?;
                }
                Ok(None) => {}
                Err(error) => return Ok(Some(error)),
            }
        }
        Ok(None)
    }
}

/// This is how a stretch of equal steps has ended.
struct Stretch {
    outcome: Outcome,
    report: SolverReport,
    finished: Option<Finished>,
}

fn warn_of_doubt(context: &Context, time: &Time, start: f64) {
    if start.is_finite() {
        context.warn(format!(
            "{}: the loads change so often in the step after t = {} that {} samples do not give their total; shorten `time.step`",
            time.place,
            text::rounded(start),
            limits::LOADS_IN_A_STEP
        ));
    }
}

/// Collective. Takes the steps, and returns the state of the last finished one. Bad data that end the run early become
/// its `halt`.
pub fn solve(
    session: &SolveSession<'_>,
    layout: &Layout,
    budget: Budget,
    time: &Time,
    observer: &mut dyn Observer,
) -> Result<Solved> {
    let context = session.context;
    // A failure must leave the job alive, to save the last step.
    context.comm.may_abort.set(false);
    context.enter(Phase::Assembly);
    let mut domains = solver::domains(context, layout);
    let masses: Vec<Mass> = context.comm.agree(context.workers.map(&domains, Mass::in_time))?;
    let mut now = match observer.start(layout, &domains)? {
        Some(start) => start,
        None => {
            let start = Snapshot { steps: 0, coefficients: initial_state(context, layout, time, &domains)? };
            observer.record(layout, &start)?;
            start
        }
    };
    // Data that go bad later must not keep the run from beginning.
    for domain in &mut domains {
        domain.time = TimeStage::both(time, now.steps)[0].time;
    }
    let rough_data: Option<Vec<ChangingData<'_>>> =
        time.has_rough_data.then(|| context.workers.map(&layout.local, |&patch| ChangingData::new(layout, patch)));
    let mut discretization = Discretization::new(context, layout, domains)?;
    let has_changing_data = layout.problem.has_changing_data();
    let (mut last, mut halt, mut iterations, mut first_doubt) = (None::<Stretch>, None, 0, f64::INFINITY);
    while halt.is_none()
        && last.as_ref().is_none_or(|last| now.steps < time.steps && last.outcome.ending == Ending::Converged)
    {
        let (count, rate) = (time.equal_steps(now.steps), 1.0 / (GAMMA * time.length(now.steps)));
        let mut linear =
            match discretization.linearize(rate, Loads::Renewed, session.limit(budget), FactorCache::default()) {
                Ok(linear) => linear,
                Err(error) if last.is_none() => return Err(error),
                Err(error) => {
                    halt = Some(error);
                    break;
                }
            };
        let x = linear.solver.system.operator.unknowns(context, &now.coefficients);
        linear.solver.expect_solves(2 * count);
        let outcome = Outcome { ending: Ending::Converged, history: vec![0.0], residual: Vec::new() };
        let mut stepper = Stepper {
            linear,
            time,
            rate,
            masses: &masses,
            has_changing_data,
            rough_data: rough_data.as_deref(),
            first_doubt,
            x,
            outcome,
            iterations,
            finished: None,
        };
        let goal = now.steps + count;
        halt = stepper.advance(&mut now, goal, observer)?;
        (iterations, first_doubt) = (stepper.iterations, stepper.first_doubt);
        let (mut report, _) = stepper.linear.finish();
        if let Some(earlier) = &last {
            report.flops.assembly += earlier.report.flops.assembly;
            report.flops.factorization += earlier.report.flops.factorization;
        }
        last = Some(Stretch { outcome: stepper.outcome, report, finished: stepper.finished });
    }
    let Stretch { mut outcome, report, finished } = last.expect("the first stretch is begun, or its error returned");
    if halt.is_some() {
        outcome.ending = Ending::Stalled;
    }
    if time.has_rough_data {
        warn_of_doubt(context, time, -context.comm.max(-first_doubt));
    }
    let (mut domains, reached) = (discretization.domains, time.after(now.steps));
    for domain in &mut domains {
        domain.time = reached;
    }
    Ok(Solved {
        step_count: Some(StepCount { steps: now.steps, reached, iterations }),
        estimated_error: finished.as_ref().and_then(|finished| finished.error),
        totals: finished.map(|finished| finished.solution.totals),
        halt,
        ..Solved::new(layout, SolvedPatch::all(domains, now.coefficients), outcome, report)
    })
}
