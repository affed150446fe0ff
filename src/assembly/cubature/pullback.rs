//! A formula as a function of the parameters of a patch or of a side.

use crate::base::vector::{Point, norm};
use crate::formula::{Enclosure, Formula, Interval, Switch, Variables};
use crate::spline::{Patch, Window};

/// A switch lies on a parameter line if it is nowhere further from it than this share of the window.
const ON_THE_LINE: f64 = 1e-9;
/// Samples show that a function is constant only if its rate of steepness is below this.
const PLAINLY_SMOOTH: f64 = 4.0;
/// These points of the unit cube have no symmetry that a formula is likely to share.
pub const SCATTERED: [Point; 7] = [
    [0.47, 0.56, 0.41],
    [0.06, 0.19, 0.87],
    [0.93, 0.08, 0.23],
    [0.17, 0.91, 0.12],
    [0.82, 0.77, 0.96],
    [0.64, 0.32, 0.71],
    [0.29, 0.68, 0.59],
];

/// A pullback evaluates formulas of x, y, z and t on the parameters of a geometry.
#[derive(Clone, Copy)]
pub struct Pullback<'a> {
    pub geometry: &'a Patch,
    /// Enclosures hold for all these times, and values are taken at the first.
    pub times: Interval,
}

/// The parameter that lies at these shares of a window.
pub fn within(window: Window, shares: Point) -> Point {
    [0, 1, 2].map(|axis| window[axis][0] + shares[axis] * (window[axis][1] - window[axis][0]))
}

/// The parameter with one of its entries replaced.
pub fn moved(mut parameter: Point, axis: usize, to: f64) -> Point {
    parameter[axis] = to;
    parameter
}

/// For each direction, a bound of the window's length in space, counting only the coordinates that are `wanted`.
pub fn lengths(variables: &Variables, wanted: impl Fn(usize) -> bool) -> Point {
    let part = |coordinate: usize, axis: usize| {
        if wanted(coordinate) { variables.point[coordinate].slopes[axis].magnitude() } else { 0.0 }
    };
    [0, 1, 2].map(|axis| norm([0, 1, 2].map(|coordinate| part(coordinate, axis))))
}

impl Pullback<'_> {
    pub fn value(&self, formula: &Formula, parameter: Point) -> f64 {
        formula.evaluate_at(self.geometry.point(parameter), self.times.low)
    }

    pub fn variables(&self, window: Window) -> Variables {
        Variables { point: self.geometry.enclose(window), time: Enclosure::fixed(self.times) }
    }

    /// How much the round-off in a point can change a function there.
    fn noise(&self, function: &Formula, parameter: Point) -> f64 {
        let (point, reach) = (self.geometry.point(parameter), self.geometry.bounds().round_off());
        let around = |axis: usize| Enclosure::along(axis, Interval::new(point[axis] - reach, point[axis] + reach));
        let variables = Variables { point: [0, 1, 2].map(around), time: Enclosure::constant(self.times.low) };
        function.enclose(&variables).value().range.width()
    }

    /// Whether a function vanishes at all these parameters, as far as a line with this `slope` across it can tell.
    pub fn vanishes_on(&self, function: &Formula, slope: f64, mut parameters: impl Iterator<Item = Point>) -> bool {
        let mut noise = None;
        parameters.all(|parameter| {
            let excess = self.value(function, parameter).abs() - ON_THE_LINE * slope;
            excess <= 0.0 || excess <= *noise.get_or_insert_with(|| self.noise(function, parameter))
        })
    }

    /// Whether a switch leaves the inside of a window alone, although its enclosure holds zero. That is so if it runs
    /// along a border, as it does beside a cut, or if the whole window lies in it, as a side may.
    pub fn is_idle(&self, switch: &Switch, window: Window, variables: &Variables) -> bool {
        // Samples speak for the whole window only where the geometry is a single rational function.
        if (0..3).any(|axis| self.geometry.knots[axis].span_of(window[axis][0])[1] < window[axis][1]) {
            return false;
        }
        let (function, samples) = (&switch.function, SCATTERED.map(|shares| within(window, shares)));
        let is_on_border = |axis: usize| {
            let slope = switch.enclosure.slopes[axis].mignitude();
            let is_on = |end: f64| self.vanishes_on(function, slope, samples.iter().map(|&t| moved(t, axis, end)));
            slope > 0.0 && window[axis].into_iter().any(is_on)
        };
        let is_constant = || {
            let (first, noise) = (self.value(function, samples[0]), self.noise(function, samples[0]));
            samples[1..].iter().all(|&sample| (self.value(function, sample) - first).abs() <= noise)
        };
        let is_monotone = switch.enclosure.slopes.iter().any(|slope| slope.mignitude() > 0.0);
        (if is_monotone { (0..3).any(is_on_border) } else { is_constant() })
            && function.enclose(variables).steepness([1.0; 3]).peaks.size < PLAINLY_SMOOTH
    }
}
