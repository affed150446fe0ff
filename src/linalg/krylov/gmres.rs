//! GMRES, preconditioned on the right. Classical Gram-Schmidt, done twice, takes two reductions per step.

use super::monitor::{Monitor, System};
use crate::linalg::matrix::dense::add_scaled;

/// Returns a correction for the residual `start`, after at most `restart` steps.
pub fn cycle(system: &mut impl System, start: &[f64], norm: f64, monitor: &mut Monitor, restart: usize) -> Vec<f64> {
    let mut basis = vec![start.iter().map(|r| r / norm).collect::<Vec<f64>>()];
    // These hold the rotated Hessenberg matrix by columns, its rotations, and the rotated right-hand side.
    let (mut triangle, mut rotations, mut g) = (Vec::<Vec<f64>>::new(), Vec::<(f64, f64)>::new(), vec![norm]);
    let mut z = vec![0.0; start.len()];
    for step in 0..restart {
        let mut w = vec![0.0; start.len()];
        system.step(&basis[step], &mut z, &mut w, monitor.fidelity());
        let (mut h, mut length) = (vec![0.0; step + 1], 0.0);
        for _ in 0..2 {
            let sums = system.dots(&basis.iter().chain([&w]).map(|v| [&v[..], &w[..]]).collect::<Vec<_>>());
            basis.iter().zip(&sums).for_each(|(v, sum)| add_scaled(&mut w, -sum, v));
            add_scaled(&mut h, 1.0, &sums);
            length = (sums[step + 1] - sums[..=step].iter().map(|sum| sum * sum).sum::<f64>()).max(0.0).sqrt();
        }
        for (i, (cos, sin)) in rotations.iter().enumerate() {
            (h[i], h[i + 1]) = (cos * h[i] + sin * h[i + 1], cos * h[i + 1] - sin * h[i]);
        }
        let pivot = h[step].hypot(length);
        if !pivot.is_normal() {
            monitor.proceed(system, g[step].abs());
            break;
        }
        let (cos, sin) = (h[step] / pivot, length / pivot);
        h[step] = pivot;
        g.push(-sin * g[step]);
        g[step] *= cos;
        triangle.push(h);
        rotations.push((cos, sin));
        if !monitor.proceed(system, g[step + 1].abs()) {
            break;
        }
        w.iter_mut().for_each(|w| *w /= length);
        basis.push(w);
    }
    let mut combination = vec![0.0; start.len()];
    for (step, column) in triangle.iter().enumerate().rev() {
        let weight = g[step] / column[step];
        add_scaled(&mut g[..step], -weight, column);
        add_scaled(&mut combination, weight, &basis[step]);
    }
    system.precondition(&combination, &mut z);
    z
}
