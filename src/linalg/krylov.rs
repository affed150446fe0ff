//! What the Krylov methods share: the system they see, and the rule for stopping.
//!
//! A method runs until its own estimate of the residual is small, or until it breaks down. The true residual then
//! decides whether to stop or to start it again from there. One that round-off lets fall no further is accepted.

use super::dense::add_scaled;
use super::{bicgstab, gmres};

/// Every call is collective.
pub trait System {
    fn apply(&mut self, x: &[f64], product: &mut [f64]);
    fn precondition(&mut self, residual: &[f64], correction: &mut [f64]);
    /// Several inner products in one reduction.
    fn dots(&mut self, pairs: &[[&[f64]; 2]]) -> Vec<f64>;
    /// Whether, as of the last reduction, someone has asked to stop.
    fn interrupted(&self) -> bool;
    fn report(&self, iteration: usize, residual: f64);
}

#[derive(Clone, Copy)]
pub enum Algorithm {
    BiCgStab,
    Gmres { restart: usize },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ending {
    Converged,
    OutOfIterations,
    /// Fresh starts no longer lower the true residual.
    Stalled,
    /// At its pace it would take more iterations than its patience allows.
    Slow,
    Interrupted,
}

#[derive(Clone, Debug)]
pub struct Outcome {
    pub ending: Ending,
    /// The relative residual at the start and after each iteration. The last is the true one.
    pub history: Vec<f64>,
    /// `b − A x`
    pub residual: Vec<f64>,
}

#[derive(Clone, Copy)]
pub struct Limits {
    /// On the true residual, relative to the right-hand side.
    pub tolerance: f64,
    pub max_iterations: usize,
    /// Once a third of this many iterations are done, their pace must promise an end within all of them.
    pub patience: Option<usize>,
}

pub(super) struct Monitor {
    limits: Limits,
    reference: f64,
    history: Vec<f64>,
}

impl Monitor {
    pub fn is_small(&self, norm: f64) -> bool {
        norm <= self.limits.tolerance * self.reference
    }

    fn is_slow(&self) -> bool {
        let (done, start) = (self.history.len() - 1, self.history[0]);
        self.limits.patience.filter(|patience| 3 * done >= *patience).is_some_and(|patience| {
            let best = self.history.iter().copied().fold(start, f64::min);
            done >= patience
                || (start / best).ln() * (patience as f64) < (start / self.limits.tolerance).ln() * done as f64
        })
    }

    /// Counts an iteration, and says whether to go on.
    pub fn proceed(&mut self, system: &impl System, norm: f64) -> bool {
        self.history.push(norm / self.reference);
        system.report(self.history.len() - 1, norm / self.reference);
        norm.is_finite()
            && !self.is_small(norm)
            && self.history.len() <= self.limits.max_iterations
            && !system.interrupted()
            && !self.is_slow()
    }
}

/// Collective. Improves `x` until the true residual is small, or is all round-off.
pub fn solve(system: &mut impl System, algorithm: Algorithm, b: &[f64], x: &mut [f64], limits: Limits) -> Outcome {
    let start = system.dots(&[[b, b], [x, x]]);
    if start[0] == 0.0 {
        x.fill(0.0);
        return Outcome { ending: Ending::Converged, history: vec![0.0], residual: b.to_vec() };
    }
    let reference = start[0].sqrt();
    let true_residual = |system: &mut _, x: &[f64]| residual(system, b, x);
    let (mut r, mut norm) = if start[1] == 0.0 { (b.to_vec(), reference) } else { true_residual(system, x) };
    let mut monitor = Monitor { limits, reference, history: vec![norm / reference] };
    let (mut stalls, mut is_round_off) = (0, false);
    let ending = loop {
        if (monitor.is_small(norm) && norm.is_finite()) || is_round_off {
            break Ending::Converged;
        } else if system.interrupted() {
            break Ending::Interrupted;
        } else if monitor.history.len() > limits.max_iterations {
            break Ending::OutOfIterations;
        } else if stalls == 4 {
            break Ending::Stalled;
        } else if monitor.is_slow() {
            break Ending::Slow;
        }
        let mut next = match algorithm {
            Algorithm::BiCgStab => bicgstab::cycle(system, &r, &mut monitor, stalls),
            Algorithm::Gmres { restart } => gmres::cycle(system, &r, norm, &mut monitor, restart),
        };
        add_scaled(&mut next, 1.0, x);
        let (next_r, next_norm) = true_residual(system, &next);
        stalls = if next_norm < 0.9 * norm { 0 } else { stalls + 1 };
        let has_halved = next_norm < 0.5 * norm;
        // The residual of a method that is on its way may have risen, so a saved state must not fall back.
        if next_norm < norm || (system.interrupted() && next_norm.is_finite()) {
            (r, norm) = (next_r, next_norm);
            x.copy_from_slice(&next);
        }
        monitor.history.pop();
        monitor.history.push(norm / reference);
        // A singular system can make `x` so large that any residual would pass for round-off.
        is_round_off = !has_halved && norm < 1e-3 * reference && !system.interrupted() && norm <= round_off(system, x);
    };
    Outcome { ending, history: monitor.history, residual: r }
}

/// The residual that rounding `x` may cause. Signs at random keep the terms of a product from cancelling; they come
/// from the values themselves, so that all copies of an unknown agree.
fn round_off(system: &mut impl System, x: &[f64]) -> f64 {
    let is_flipped = |value: f64| value.to_bits().wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 63 == 1;
    let scrambled: Vec<f64> = x.iter().map(|&value| if is_flipped(value) { -value } else { value }).collect();
    let mut product = vec![0.0; x.len()];
    system.apply(&scrambled, &mut product);
    100.0 * f64::EPSILON * system.dots(&[[&product, &product]])[0].sqrt()
}

/// Collective. `b − A x`, and its norm.
pub fn residual<S: System>(system: &mut S, b: &[f64], x: &[f64]) -> (Vec<f64>, f64) {
    let mut r = vec![0.0; b.len()];
    system.apply(x, &mut r);
    r.iter_mut().zip(b).for_each(|(r, b)| *r = b - *r);
    let norm = system.dots(&[[&r, &r]])[0].sqrt();
    (r, norm)
}
