//! The length along one direction of a spline, as a parameter.
//!
//! The rational segments of a circle meet with a jump in their acceleration, which would spoil every fit across them.
//! Its length has no such jump.

use crate::base::vector::norm;
use crate::spline::{Knots, Patch, Rule};

/// The table has so many intervals in each span, unless there would be more than `INTERVALS` in all.
const INTERVALS_OF_A_SPAN: usize = 32;
const INTERVALS: usize = 512;
/// The speed at an end of an interval is taken this share inside it, since it may jump at a knot.
const INSET: f64 = 1e-9;

/// One cubic piece of an increasing function.
#[derive(Clone, Copy)]
struct Interval {
    arguments: [f64; 2],
    values: [f64; 2],
    /// The slopes at its ends, over its mean slope.
    slopes: [f64; 2],
}

impl Interval {
    fn inverse(self) -> Self {
        Self { arguments: self.values, values: self.arguments, slopes: self.slopes.map(f64::recip) }
    }

    fn at(&self, argument: f64) -> f64 {
        let Self { arguments: [start, end], values, slopes } = *self;
        if argument >= end {
            return values[1];
        }
        let t = ((argument - start) / (end - start)).max(0.0);
        let share = t + t * (1.0 - t) * ((slopes[0] - 1.0) * (1.0 - t) - (slopes[1] - 1.0) * t);
        values[0] + share * (values[1] - values[0])
    }
}

/// This table converts between a spline's parameter and its length.
pub struct ArcLength(Vec<Interval>);

impl ArcLength {
    pub fn of_curve(curve: &Patch) -> Self {
        Self::new(&curve.knots[0], |t| norm(curve.locate([t, 0.5, 0.5]).tangents[0]))
    }

    /// A surface has the root mean square of the speeds along three of its parameter lines.
    pub fn of_surface(surface: &Patch, axis: usize) -> Self {
        Self::new(&surface.knots[axis], |t| {
            let square = |across: f64| {
                let mut parameter = [across; 3];
                parameter[axis] = t;
                norm(surface.locate(parameter).tangents[axis]).powi(2)
            };
            ([0.15, 0.5, 0.85].map(square).iter().sum::<f64>() / 3.0).sqrt()
        })
    }

    fn new(knots: &Knots, speed: impl Fn(f64) -> f64) -> Self {
        let parts = (INTERVALS / knots.elements().count()).clamp(2, INTERVALS_OF_A_SPAN);
        let (mut intervals, mut start) = (Vec::new(), 0.0);
        for cell in knots.cuts(parts).windows(2) {
            let (rule, width) = (Rule::on_cells(cell, 3), cell[1] - cell[0]);
            let length: f64 = rule.points.iter().zip(&rule.weights).map(|(&t, weight)| weight * speed(t)).sum();
            // A cubic keeps rising if its slopes are at most three times its mean slope, and so does the inverse's.
            let slope = |t: f64| if length > 0.0 { (speed(t) * width / length).clamp(1.0 / 3.0, 3.0) } else { 1.0 };
            let slopes = [cell[0] + INSET * width, cell[1] - INSET * width].map(slope);
            intervals.push(Interval { arguments: [cell[0], cell[1]], values: [start, start + length], slopes });
            start += length;
        }
        Self(intervals)
    }

    pub fn total(&self) -> f64 {
        self.0[self.0.len() - 1].values[1]
    }

    pub fn length(&self, parameter: f64) -> f64 {
        self.0[self.0.partition_point(|own| own.arguments[1] < parameter).min(self.0.len() - 1)].at(parameter)
    }

    pub fn parameter(&self, length: f64) -> f64 {
        self.0[self.0.partition_point(|own| own.values[1] < length).min(self.0.len() - 1)].inverse().at(length)
    }
}
