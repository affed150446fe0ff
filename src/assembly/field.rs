//! A solution at single points of a patch.

use crate::spline::Patch;
use crate::vector::{Point, combine, cross, dot, norm, scale, unit};

#[derive(Clone, Copy)]
pub struct Field<'a> {
    pub space: &'a Patch,
    pub coefficients: &'a [f64],
}

/// The solution at a point.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub struct Value {
    /// The value of u.
    pub u: f64,
    /// Its gradient; on a surface, the tangential one. A flat model leaves the third component at zero.
    pub gradient: [f64; 3],
}

impl Field<'_> {
    /// Where the parametrization is singular, as at a pole, the gradient is that of a point just beside it.
    pub fn at(&self, parameter: Point) -> Value {
        let dimension = self.space.dimension();
        let spline = |t: Point| self.space.combination(t, |dof| [self.coefficients[dof], 0.0, 0.0]);
        let gradient = |t: Point| {
            let [a, b, mut c] = self.space.locate(t).tangents;
            let longest = norm(a).max(norm(b)).max(norm(c));
            if dimension == 2 {
                c = scale(unit(cross(a, b)), longest);
            }
            let (determinant, lengths) = (dot(cross(a, b), c), [a, b, c].map(norm));
            let regular = determinant.abs() > 1e-5 * lengths.iter().product::<f64>()
                && lengths.iter().all(|&length| length > 1e-5 * longest);
            let slopes = spline(t).tangents.map(|slope| slope[0] / determinant);
            (combine(&[cross(b, c), cross(c, a), cross(a, b)], slopes), regular)
        };
        let gradient = match gradient(parameter) {
            (gradient, true) => gradient,
            _ => gradient(parameter.map(|t| if t < 0.5 { t + 1e-5 } else { t - 1e-5 })).0,
        };
        Value { u: spline(parameter).point[0], gradient }
    }
}
