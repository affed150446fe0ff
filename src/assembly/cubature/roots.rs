//! The zeros of smooth functions that are nearly linear.

use crate::base::vector::{Point, add, combine, cross, dot, norm, scale};

/// The search for a root ends when its bracket has shrunk to this share.
const ROOT_PRECISION: f64 = 1e-13;
const MOST_STEPS: usize = 100;
/// Newton's method takes its derivatives from differences over this share of the box.
const DIFFERENCE_STEP: f64 = 1e-4;
const NEWTON_STEPS: usize = 12;
/// It has converged after a step of this length, since the next would be far shorter.
const NEWTON_PRECISION: f64 = 1e-7;

/// This is an argument with the value of a function there.
#[derive(Clone, Copy)]
struct Sample {
    at: f64,
    value: f64,
}

/// The root between two arguments, if the function has different signs there. It uses the Illinois variant of false
/// position.
pub fn bracketed(function: &dyn Fn(f64) -> f64, ends: [f64; 2]) -> Option<f64> {
    between(function, ends.map(|at| Sample { at, value: function(at) }))
}

fn between(function: &dyn Fn(f64) -> f64, [mut far, mut near]: [Sample; 2]) -> Option<f64> {
    if (far.value < 0.0) == (near.value < 0.0) || (far.value - near.value).is_nan() {
        return None;
    }
    let precision = ROOT_PRECISION * (far.at - near.at).abs();
    for _ in 0..MOST_STEPS {
        let share = near.value / (near.value - far.value);
        let step = (far.at - near.at) * if share.is_finite() { share } else { 0.5 };
        if step.abs() <= precision || near.at + step == near.at {
            break;
        }
        let next = Sample { at: near.at + step, value: function(near.at + step) };
        if (next.value < 0.0) == (near.value < 0.0) {
            far.value *= 0.5;
        } else {
            far = near;
        }
        near = next;
    }
    Some(near.at)
}

/// Where the parabola through a function's values at both ends and in the middle turns, or else the nearer end.
pub fn turning_point(function: &dyn Fn(f64) -> f64, [start, end]: [f64; 2]) -> f64 {
    let [first, middle, last] = [start, 0.5 * (start + end), end].map(function);
    let share = 0.5 + 0.25 * (first - last) / (first - 2.0 * middle + last);
    start + (end - start) * if share.is_nan() { 0.0 } else { share.clamp(0.0, 1.0) }
}

/// The roots of a function that turns once at most.
pub fn around_turn(function: &dyn Fn(f64) -> f64, ends: [f64; 2]) -> impl Iterator<Item = f64> + use<> {
    let [first, turn, last] =
        [ends[0], turning_point(function, ends), ends[1]].map(|at| Sample { at, value: function(at) });
    between(function, [first, turn]).into_iter().chain(between(function, [turn, last]))
}

/// The common zero of three functions near the unit cube, by Newton's method from its centre.
pub fn common_zero(functions: &dyn Fn(Point) -> Point) -> Option<Point> {
    let mut point = [0.5; 3];
    for _ in 0..NEWTON_STEPS {
        let values = functions(point);
        let columns = [0, 1, 2].map(|axis| {
            let mut beside = point;
            beside[axis] += DIFFERENCE_STEP;
            functions(beside)
        });
        let [a, b, c] = [0, 1, 2].map(|row| columns.map(|column| (column[row] - values[row]) / DIFFERENCE_STEP));
        let step = scale(combine(&[cross(b, c), cross(c, a), cross(a, b)], values), -1.0 / dot(a, cross(b, c)));
        point = add(point, step);
        if !point.iter().all(|share| (-1.0..=2.0).contains(share)) {
            return None;
        } else if norm(step) <= NEWTON_PRECISION {
            return Some(point);
        }
    }
    None
}
