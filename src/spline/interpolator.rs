//! Interpolation on a whole patch.

use super::{Collocation, Knots, Patch};
use crate::vector::{Point, grid, size};

/// Turns values at a patch's Greville nodes into the coefficients of the NURBS that takes them.
#[derive(Clone, Debug)]
pub struct Interpolator {
    /// In parameter space, first direction fastest.
    pub nodes: Vec<Point>,
    factors: [Collocation; 3],
    weights: Vec<f64>,
    denominators: Vec<f64>,
}

impl Interpolator {
    pub fn new(patch: &Patch) -> Self {
        let nodes: Vec<Point> = grid(&patch.knots.each_ref().map(Knots::greville)).collect();
        Self {
            denominators: nodes.iter().map(|&node| patch.denominator(node)).collect(),
            nodes,
            factors: patch.knots.each_ref().map(Collocation::new),
            weights: patch.weights.clone(),
        }
    }

    fn solve_scaled(&self, values: &mut [f64], transposed: bool) {
        let shape = self.factors.each_ref().map(Collocation::rows);
        let scale = |values: &mut [f64], by_weights: bool| {
            for (i, value) in values[..size(shape)].iter_mut().enumerate() {
                *value *= if by_weights { 1.0 / self.weights[i] } else { self.denominators[i] };
            }
        };
        scale(values, transposed);
        for (axis, factor) in self.factors.iter().enumerate().filter(|(_, factor)| factor.degree > 1) {
            factor.solve(values, shape[..axis].iter().product(), transposed);
        }
        scale(values, !transposed);
    }

    pub fn solve(&self, values: &mut [f64]) {
        self.solve_scaled(values, false);
    }

    pub fn solve_transposed(&self, values: &mut [f64]) {
        self.solve_scaled(values, true);
    }
}
