//! The motions that strain nothing: a constant for one component, and the rigid motions for two or three.

use crate::base::simd::Lanes;
use crate::base::vector::{Bounds, Point, add, cross, scale, sub};

/// The field `shift + turn × (x − centre)`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Motion {
    pub shift: Point,
    pub turn: Point,
    pub centre: Point,
}

impl Motion {
    pub fn count(components: usize) -> usize {
        components * (components + 1) / 2
    }

    /// The shifts, and then the turns about the middle of a box. None moves a point of the box by more than one.
    pub fn basis(components: usize, bounds: Bounds) -> Vec<Self> {
        let still = Self { centre: scale(add(bounds.min, bounds.max), 0.5), ..Self::default() };
        let along = |axis: usize| [0, 1, 2].map(|other| f64::from(other == axis));
        let rate = 2.0 / bounds.diagonal().max(1e-100);
        let shifts = (0..components).map(|axis| Self { shift: along(axis), ..still });
        let axes = [2, 1, 0].into_iter().take(Self::count(components) - components);
        shifts.chain(axes.map(|axis| Self { turn: scale(along(axis), rate), ..still })).collect()
    }

    /// The sum of multiples of some motions that have one centre.
    pub fn combined(motions: &[Self], factors: &[f64]) -> Self {
        let mut sum = Self::default();
        for (motion, &factor) in motions.iter().zip(factors) {
            sum.shift = add(sum.shift, scale(motion.shift, factor));
            sum.turn = add(sum.turn, scale(motion.turn, factor));
            sum.centre = motion.centre;
        }
        sum
    }

    pub fn at(&self, point: Point) -> Point {
        add(self.shift, cross(self.turn, sub(point, self.centre)))
    }

    pub fn on_batch(&self, points: [Lanes; 3]) -> [Lanes; 3] {
        let [shift, turn, centre] = [self.shift, self.turn, self.centre].map(|vector| vector.map(Lanes::splat));
        add(shift, cross(turn, sub(points, centre)))
    }

    /// Of one component.
    pub fn gradient(&self, component: usize) -> Point {
        cross([0, 1, 2].map(|axis| f64::from(axis == component)), self.turn)
    }

    /// Its coefficients in the NURBS space with these control points, component after component.
    pub fn coefficients(&self, points: &[Point], components: usize) -> Vec<f64> {
        (0..components).flat_map(|component| points.iter().map(move |&point| self.at(point)[component])).collect()
    }
}
