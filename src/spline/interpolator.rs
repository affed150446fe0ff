//! Interpolation on a whole patch.

use super::{Collocation, Knots, Patch};
use crate::base::vector::{Point, grid, size};

/// An interpolator turns values at a patch's Greville nodes into the coefficients of the NURBS that takes them.
#[derive(Clone, Debug)]
pub struct Interpolator {
    /// The nodes' parameters, per direction.
    pub axes: [Vec<f64>; 3],
    factors: [Collocation; 3],
    weights: Vec<f64>,
    denominators: Vec<f64>,
}

impl Interpolator {
    pub fn new(patch: &Patch) -> Self {
        let axes = patch.knots.each_ref().map(Knots::greville);
        Self {
            denominators: match patch.is_rational() {
                true => patch.on_grid(&axes).iter().map(|node| node.weight).collect(),
                false => patch.weights.clone(),
            },
            axes,
            factors: patch.knots.each_ref().map(Collocation::new),
            weights: patch.weights.clone(),
        }
    }

    /// The Greville nodes in parameter space, first direction fastest.
    pub fn nodes(&self) -> impl Iterator<Item = Point> + '_ {
        grid(&self.axes)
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
