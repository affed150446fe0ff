//! Runs a Krylov method to the end.
//!
//! A method runs until its own estimate of the residual is small, or until it breaks down. The true residual then
//! decides whether to stop or to start it again from there. A residual that round-off lets fall no further is accepted.
//!
//! Where the system has an operator with reduced quadrature, short runs with that one gain about three digits each, for
//! as long as that pays.

mod bicgstab;
mod galerkin;
mod gmres;
mod monitor;

pub use galerkin::{FlexibleSystem, Galerkin};
pub use monitor::{Fidelity, Limits, System};

use super::matrix::dense::add_scaled;
use monitor::Monitor;
use std::ops::Range;

/// The algorithm is the Krylov method that a solve runs.
#[derive(Clone, Copy)]
pub enum Algorithm {
    BiCgStab,
    Gmres { restart: usize },
}

impl Algorithm {
    fn products_per_iteration(self) -> usize {
        match self {
            Self::BiCgStab => 2,
            Self::Gmres { .. } => 1,
        }
    }
}

/// A run with reduced quadrature lowers its own residual by this factor at most, unless an earlier run has shown that
/// operator to allow less.
const REDUCED_GOAL: f64 = 1e-3;
/// Such a run has failed unless the true residual falls by this factor.
const REDUCED_SUCCESS: f64 = 0.25;
/// With fewer products per run, the true residuals cost what the runs save. With more, the fresh starts do.
const REDUCED_PRODUCTS: Range<usize> = 3..70;

/// An ending says why a solve stopped.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ending {
    Converged,
    OutOfIterations,
    /// Fresh starts no longer lower the true residual.
    Stalled,
    /// At its pace the solve would take more iterations than its patience allows.
    Slow,
    /// Round-off leaves too large an error, even with the residual from the quadrature points.
    Imprecise,
    Interrupted,
}

/// An outcome says how a solve ended, and which residuals it reached.
#[derive(Clone, Debug)]
pub struct Outcome {
    pub ending: Ending,
    /// The history has the relative residual at the start and after each iteration. The last is the true one.
    pub history: Vec<f64>,
    /// `b − A x`
    pub residual: Vec<f64>,
}

/// Collective. Improves `x` until the true residual is small, or is all round-off.
pub fn solve(system: &mut impl System, algorithm: Algorithm, b: &[f64], x: &mut [f64], limits: Limits) -> Outcome {
    /// Only a relative residual below this may be put down to round-off.
    const LARGEST_ACCEPTED_FLOOR: f64 = 1e-3;
    let start = system.dots(&[[b, b], [x, x]]);
    if start[0] == 0.0 {
        x.fill(0.0);
        return Outcome { ending: Ending::Converged, history: vec![0.0], residual: b.to_vec() };
    }
    let reference = start[0].sqrt();
    let true_residual = |system: &mut _, x: &[f64]| residual(system, b, x);
    let (mut r, mut norm) = if start[1] == 0.0 { (b.to_vec(), reference) } else { true_residual(system, x) };
    let mut monitor =
        Monitor { limits, reference, history: vec![norm / reference], is_reduced: system.has_reduced_operator() };
    let (mut stalls, mut is_round_off, mut reduced_goal) = (0, false, REDUCED_GOAL);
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
        let done = monitor.history.len() - 1;
        if monitor.is_reduced {
            let patience = REDUCED_PRODUCTS.end / algorithm.products_per_iteration();
            monitor.limits.max_iterations = limits.max_iterations.min(done + patience);
            // A last short run would cost a true product for little, so all get an equal part of what is left.
            let left = (0.8 * limits.tolerance * reference / norm).max(f64::EPSILON);
            monitor.limits.tolerance = left.powf((left.ln() / reduced_goal.ln()).ceil().recip()) * norm / reference;
        }
        let mut next = match algorithm {
            Algorithm::BiCgStab => bicgstab::cycle(system, &r, &mut monitor, stalls),
            Algorithm::Gmres { restart } => gmres::cycle(system, &r, norm, &mut monitor, restart),
        };
        let expected = monitor.limits.tolerance * reference;
        monitor.limits = limits;
        add_scaled(&mut next, 1.0, x);
        let (next_r, next_norm) = true_residual(system, &next);
        // Only a run with the true operator shows that the residual can fall no further.
        let has_levelled_off = !(monitor.is_reduced || next_norm < 0.5 * norm);
        stalls = if monitor.is_reduced || next_norm < 0.9 * norm { 0 } else { stalls + 1 };
        let products = (monitor.history.len() - 1 - done) * algorithm.products_per_iteration();
        monitor.is_reduced &= next_norm < REDUCED_SUCCESS * norm && REDUCED_PRODUCTS.contains(&products);
        if next_norm > 3.0 * expected {
            reduced_goal = REDUCED_GOAL.max(0.5 * next_norm / norm);
        }
        // The residual of a method that is on its way may have risen, so a saved state must not fall back.
        if next_norm < norm || (system.interrupted() && next_norm.is_finite()) {
            (r, norm) = (next_r, next_norm);
            x.copy_from_slice(&next);
        }
        monitor.history.pop();
        monitor.history.push(norm / reference);
        // A singular system can make `x` so large that any residual would pass for round-off.
        let may_be_round_off = has_levelled_off && norm < LARGEST_ACCEPTED_FLOOR * reference && !system.interrupted();
        is_round_off = may_be_round_off && (norm <= round_off(system, x) || norm <= noise(system, x, stalls));
    };
    Outcome { ending, history: monitor.history, residual: r }
}

/// Estimates the residual that rounding `x` may cause. Random signs keep the terms of a product from cancelling; they
/// come from the values themselves, so that all copies of an unknown agree.
fn round_off(system: &mut impl System, x: &[f64]) -> f64 {
    let is_flipped = |value: f64| value.to_bits().wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 63 == 1;
    let scrambled: Vec<f64> = x.iter().map(|&value| if is_flipped(value) { -value } else { value }).collect();
    let mut product = vec![0.0; x.len()];
    system.apply(&scrambled, &mut product);
    100.0 * f64::EPSILON * system.dots(&[[&product, &product]])[0].sqrt()
}

/// Estimates the residual that round-off within a product may cause, by how far products are from linear. This exceeds
/// `round_off` where they solve with an ill-conditioned patch. Each `attempt` takes another sample.
fn noise(system: &mut impl System, x: &[f64], attempt: usize) -> f64 {
    let (factor, mut product) = (0.7 + 0.13 * attempt as f64, vec![0.0; x.len()]);
    system.apply(x, &mut product);
    let scaled = |values: &[f64]| values.iter().map(|value| factor * value).collect::<Vec<f64>>();
    10.0 * residual(system, &scaled(&product), &scaled(x)).1 / factor
}

/// Collective. Gives `b − A x`, and its norm.
pub fn residual<S: System>(system: &mut S, b: &[f64], x: &[f64]) -> (Vec<f64>, f64) {
    let mut r = vec![0.0; b.len()];
    system.apply(x, &mut r);
    r.iter_mut().zip(b).for_each(|(r, b)| *r = b - *r);
    let norm = system.dots(&[[&r, &r]])[0].sqrt();
    (r, norm)
}
