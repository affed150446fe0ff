//! Keeps some states of a run in time, so that its extremes and its errors can be told for more than the last step.

use crate::analysis::session::StepReader;
use crate::analysis::{Observer, Snapshot, SolveSession, SolvedPatch};
use crate::assembly::Domain;
use crate::base::error::Result;
use crate::layout::Layout;
use crate::parallel::context::Context;
use crate::problem::{Enrichment, Time};
use crate::solver;

/// So many states are kept at even distances. Those after 1, 2, 4, … steps are kept too, since a sudden start is the
/// hardest part of most runs.
const EVEN_STATES: usize = 10;

/// A trajectory is what is kept of a run in time. It counts the config's steps, also if the run has halved them.
#[derive(Default)]
pub struct Trajectory {
    /// The state that a restart has given.
    pub start: Option<Snapshot>,
    /// The states that an estimate compares, in the order of time.
    pub states: Vec<Snapshot>,
    /// The states after those steps in which the primary field was lowest and highest.
    pub extremes: [Option<Snapshot>; 2],
    /// How far apart its values at the nodes have been, the initial ones included.
    pub range: f64,
    /// What the session's reader has given after each step, if the error is to be estimated.
    pub history: Vec<Vec<f64>>,
}

/// This says what a trajectory keeps besides the extremes.
#[derive(Clone, Copy)]
pub enum Keep<'a> {
    Nothing,
    /// The history, and states from all parts of the run.
    Samples,
    /// The history, and the states after the same steps as in this trajectory.
    Like(&'a Trajectory),
}

/// This observer makes a trajectory, and passes all calls on to another.
pub struct TrajectoryObserver<'a> {
    context: &'a Context,
    read_step: StepReader<'a>,
    inner: &'a mut dyn Observer,
    time: &'a Time,
    keep: Keep<'a>,
    /// The steps of the run that make one of the config's.
    stride: usize,
    /// This rank's patches, with the state that is being looked at.
    patches: Vec<SolvedPatch>,
    /// The negated lowest and the highest value at a node: in the initial state, and after any step.
    initial_bounds: [f64; 2],
    bounds: [f64; 2],
    trajectory: Trajectory,
}

impl<'a> TrajectoryObserver<'a> {
    pub fn new(
        session: &SolveSession<'a>,
        layout: &Layout,
        time: &'a Time,
        keep: Keep<'a>,
        inner: &'a mut dyn Observer,
    ) -> Self {
        let domains = solver::domains(session.context, layout);
        Self {
            context: session.context,
            read_step: session.read_step,
            inner,
            time,
            keep,
            stride: if layout.mesh.refinement.enrichment == Some(Enrichment::Steps) { 2 } else { 1 },
            patches: domains.into_iter().map(|domain| SolvedPatch { domain, coefficients: Vec::new() }).collect(),
            initial_bounds: [f64::NEG_INFINITY; 2],
            bounds: [f64::NEG_INFINITY; 2],
            trajectory: Trajectory::default(),
        }
    }

    pub fn finish(self) -> Trajectory {
        let mut trajectory = self.trajectory;
        trajectory.range = (0..2_usize).map(|end| self.bounds[end].max(self.initial_bounds[end])).sum();
        if matches!(self.keep, Keep::Samples) {
            trajectory.states.extend(trajectory.extremes.iter().flatten().cloned());
            trajectory.states.sort_by_key(|state| state.steps);
            trajectory.states.dedup_by_key(|state| state.steps);
        }
        trajectory
    }

    fn is_kept(&self, steps: usize) -> bool {
        let is_even = || steps * EVEN_STATES / self.time.steps > (steps - 1) * EVEN_STATES / self.time.steps;
        match self.keep {
            Keep::Nothing => false,
            Keep::Samples => steps.is_power_of_two() || is_even(),
            Keep::Like(other) => other.states.iter().any(|state| state.steps == steps),
        }
    }

    /// Collective. Puts a state on the patches, and gives its negated lowest and its highest value at a node.
    fn look_at(&mut self, layout: &Layout, snapshot: &Snapshot) -> [f64; 2] {
        let (time, fields) = (self.time.after(snapshot.steps / self.stride), layout.problem.fields());
        let own: Vec<[f64; 2]> =
            self.context.workers.map(self.patches.iter_mut().zip(&snapshot.coefficients), |(patch, state)| {
                patch.domain.time = time;
                patch.coefficients.clone_from(state);
                let sizes = patch.field(0).sizes_at_nodes(fields);
                sizes.iter().fold([f64::NEG_INFINITY; 2], |[low, high], &size| [low.max(-size), high.max(size)])
            });
        let mut bounds = [0, 1].map(|end| own.iter().map(|bounds| bounds[end]).fold(f64::NEG_INFINITY, f64::max));
        self.context.comm.max_of_each(&mut bounds);
        bounds
    }
}

impl Observer for TrajectoryObserver<'_> {
    fn start(&mut self, layout: &Layout, domains: &[Domain]) -> Result<Option<Snapshot>> {
        let Some(mut start) = self.inner.start(layout, domains)? else { return Ok(None) };
        if !matches!(self.keep, Keep::Nothing) {
            self.trajectory.start = Some(start.clone());
        }
        start.steps *= self.stride;
        self.initial_bounds = self.look_at(layout, &start);
        Ok(Some(start))
    }

    fn record(&mut self, layout: &Layout, snapshot: &Snapshot) -> Result<()> {
        /// A value is a new extreme only if it passes the last by this share of the range, so that round-off does not
        /// choose among the steps in which a boundary holds the same value.
        const NEW_EXTREME: f64 = 1e-7;
        self.inner.record(layout, snapshot)?;
        if !snapshot.steps.is_multiple_of(self.stride) {
            return Ok(());
        }
        let (steps, bounds) = (snapshot.steps / self.stride, self.look_at(layout, snapshot));
        if steps == 0 {
            self.initial_bounds = bounds;
            return Ok(());
        }
        let state = || Snapshot { steps, coefficients: snapshot.coefficients.clone() };
        for end in 0..2 {
            if bounds[end] > self.bounds[end] + NEW_EXTREME * (bounds[0] + bounds[1]) {
                (self.bounds[end], self.trajectory.extremes[end]) = (bounds[end], Some(state()));
            }
        }
        if self.is_kept(steps) {
            self.trajectory.states.push(state());
        }
        if !matches!(self.keep, Keep::Nothing) {
            let row = self.context.estimating(|| (self.read_step)(layout, &self.patches))?;
            self.trajectory.history.push(row);
        }
        Ok(())
    }
}
