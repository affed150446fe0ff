//! Bi-CGStab, preconditioned on the right, with two reductions per iteration.

use super::monitor::{Monitor, System};
use crate::linalg::matrix::dense::add_scaled;

/// An inner product this small against its factors' norms has no correct digit.
const BREAKDOWN: f64 = 1e-15;

/// Returns a correction for the residual `start`. Each `attempt` takes another shadow residual.
pub fn cycle(system: &mut impl System, start: &[f64], monitor: &mut Monitor, attempt: usize) -> Vec<f64> {
    let scatter = |i: usize| 1.0 + attempt as f64 * (i as f64 * 0.618_033_988_749_895).fract();
    let shadow: Vec<f64> = start.iter().enumerate().map(|(i, r)| r * scatter(i)).collect();
    let (mut r, mut p) = (start.to_vec(), start.to_vec());
    let [mut x, mut y, mut v, mut t] = [(); 4].map(|()| vec![0.0; start.len()]);
    loop {
        system.step(&p, &mut y, &mut v, monitor.fidelity());
        let sums = system.dots(&[[&shadow, &r], [&shadow, &v], [&r, &r], [&r, &v], [&v, &v], [&shadow, &shadow]]);
        let (rho, pivot, rr, rv, vv, shadow_square) = (sums[0], sums[1], sums[2], sums[3], sums[4], sums[5]);
        let is_sound = |product: f64, square: f64| product.abs() > BREAKDOWN * (shadow_square * square).sqrt();
        if !is_sound(pivot, vv) {
            monitor.proceed(system, rr.sqrt());
            return x;
        }
        let alpha = rho / pivot;
        add_scaled(&mut x, alpha, &y);
        add_scaled(&mut r, -alpha, &v);
        let half = norm_after_step(system, &r, rr, alpha * (2.0 * rv - alpha * vv));
        if monitor.is_small(half) {
            monitor.proceed(system, half);
            return x;
        }
        system.step(&r, &mut y, &mut t, monitor.fidelity());
        let sums = system.dots(&[[&r, &r], [&r, &t], [&t, &t], [&shadow, &r], [&shadow, &t]]);
        let (ss, st, tt) = (sums[0], sums[1], sums[2]);
        let omega = if tt > 0.0 { st / tt } else { 0.0 };
        add_scaled(&mut x, omega, &y);
        add_scaled(&mut r, -omega, &t);
        let (norm, next_rho) = (norm_after_step(system, &r, ss, omega * st), sums[3] - omega * sums[4]);
        if !monitor.proceed(system, norm) || omega == 0.0 || !is_sound(next_rho, norm * norm) {
            return x;
        }
        let beta = next_rho / rho * alpha / omega;
        p.iter_mut().zip(&r).zip(&v).for_each(|((p, r), v)| *p = r + beta * (*p - omega * v));
    }
}

/// Gives the norm of `r` from its square before a step and the drop since. It takes a new reduction only if those
/// cancel.
fn norm_after_step(system: &mut impl System, r: &[f64], before: f64, drop: f64) -> f64 {
    /// A difference below this share of the square has lost too many digits.
    const CANCELLATION: f64 = 1e-10;
    if before - drop > CANCELLATION * before { before - drop } else { system.dots(&[[r, r]])[0] }.sqrt()
}
