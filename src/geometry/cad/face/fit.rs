//! Interpolates a curve or a surface with splines, and halves their spans until they are near enough.

use super::arc_length::ArcLength;
use crate::base::vector::{Point, distance, grid};
use crate::geometry::build::shapes;
use crate::spline::{Knots, Patch};
use std::convert::Infallible;

/// The degree of the curves that only serve to describe a face.
pub const CURVE_DEGREE: usize = 5;
/// A direction stops growing once it has gained so many spans, for a curve and for a surface.
const MORE_SPANS: [usize; 2] = [200, 40];
const ROUNDS: usize = 12;
/// A fit serves even if it misses its tolerance by this factor, where a shape is too rough for the spans that it may have.
pub const WORST_MISS: f64 = 100.0;

/// The spline, and the largest distance from its `mapping` that was found.
pub struct Fit {
    pub patch: Patch,
    pub error: f64,
}

/// The knots of one span in each of so many directions.
pub fn single_span(dimension: usize, degree: usize) -> [Knots; 3] {
    [0, 1, 2].map(|axis| Knots::uniform(if axis < dimension { degree } else { 0 }, 1))
}

/// It begins with these `knots`. `apart` measures the error between two values.
pub fn spline(
    mut knots: [Knots; 3],
    tolerance: f64,
    mapping: &dyn Fn(Point) -> Point,
    apart: &dyn Fn(Point, Point) -> f64,
) -> Fit {
    let dimension = knots.iter().filter(|own| own.degree > 0).count();
    let most_spans = knots.each_ref().map(|own| own.elements().count() + MORE_SPANS[dimension - 1]);
    let mut rounds = 0..ROUNDS;
    loop {
        let Ok(patch) = shapes::interpolated(knots.clone(), |t| Ok::<_, Infallible>(mapping(t)));
        let mut error = 0.0_f64;
        for (axis, own) in knots.iter_mut().enumerate().take(dimension) {
            // On the nodes of the other direction, the error is that of this one alone.
            let (mut axes, mut middles) = (patch.knots.each_ref().map(Knots::greville), Vec::new());
            for [start, end] in own.elements() {
                axes[axis] = [0.15, 0.4, 0.87].map(|share| start + share * (end - start)).into();
                let largest = grid(&axes).map(|t| apart(patch.point(t), mapping(t))).fold(0.0, f64::max);
                error = error.max(largest);
                middles.extend((largest > tolerance).then_some(0.5 * (start + end)));
            }
            if own.elements().count() < most_spans[axis] {
                *own = own.with_knots(middles);
            }
        }
        if knots == patch.knots || rounds.next().is_none() {
            return Fit { patch, error };
        }
    }
}

/// The image under a `mapping` of a curve, fitted along that curve's length.
pub fn image(curve: &Patch, tolerance: f64, mapping: &dyn Fn(Point) -> Point) -> Patch {
    let along = by_length(curve);
    spline(single_span(1, CURVE_DEGREE), tolerance, &|t| mapping(along(t[0])), &distance).patch
}

/// The point of a curve at each share of its length.
pub fn by_length(curve: &Patch) -> impl Fn(f64) -> Point + '_ {
    let lengths = ArcLength::of_curve(curve);
    move |share| curve.point([lengths.parameter(share * lengths.total()), 0.5, 0.5])
}
