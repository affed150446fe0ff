//! Bounds the points and the tangents of a part of a patch, by the convex hull of its control points.

use super::{Knots, Patch, Window};
use crate::base::vector::{flatten, indices};
use crate::formula::{Enclosure, Interval};

/// A difference of control points is round-off below this share of the coordinates.
const DIFFERENCE_NOISE: f64 = 16.0 * f64::EPSILON;

impl Patch {
    /// The enclosures of x, y and z over a window, as functions of its parameters.
    pub fn enclose(&self, window: Window) -> [Enclosure; 3] {
        let part = self.restricted(window);
        let (centre, bounds) = (part.point([0.5; 3]), part.bounds());
        let weights = part.weights.iter().fold(Interval::EMPTY, |range, &weight| range.hull(Interval::point(weight)));
        let weight_slopes = part.slopes(&part.weights, DIFFERENCE_NOISE * weights.high);
        [0, 1, 2].map(|coordinate| {
            let (range, centre) = (Interval::new(bounds.min[coordinate], bounds.max[coordinate]), centre[coordinate]);
            let offsets = range - Interval::point(centre);
            let numerators: Vec<f64> = part
                .points
                .iter()
                .zip(&part.weights)
                .map(|(point, weight)| (point[coordinate] - centre) * weight)
                .collect();
            let own = part.slopes(&numerators, DIFFERENCE_NOISE * range.magnitude() * weights.high);
            let slopes = [0, 1, 2].map(|axis| (own[axis] - offsets * weight_slopes[axis]) / weights);
            Enclosure { range, centre: Interval::point(centre), slopes, is_continuous: true }
        })
    }

    /// For each direction, about the largest share by which the NURBS denominator changes across an element of `finer`.
    pub fn weight_changes(&self, finer: &[Knots; 3]) -> [f64; 3] {
        if !self.is_rational() {
            return [0.0; 3];
        }
        let shape = self.shape();
        [0, 1, 2].map(|axis| {
            let (knots, stride) = (&self.knots[axis], shape[..axis].iter().product::<usize>());
            // The difference of two neighbouring weights acts on the knot spans that both their functions cover.
            let mut longest = vec![0.0_f64; shape[axis]];
            for [start, end] in finer[axis].elements() {
                for own in &mut longest[knots.first(0.5 * (start + end)) + 1..][..knots.degree] {
                    *own = own.max(end - start);
                }
            }
            let change = |index: [usize; 3]| {
                let [own, before] = [0, stride].map(|back| self.weights[flatten(shape, index) - back]);
                let span = knots.values[index[axis] + knots.degree] - knots.values[index[axis]];
                knots.degree as f64 * longest[index[axis]] / span * (own - before).abs() / (0.5 * (own + before))
            };
            indices(shape).filter(|index| index[axis] > 0).map(change).fold(0.0, f64::max)
        })
    }

    /// The range of each derivative of the B-spline with these coefficients. Differences up to `noise` count as zero.
    fn slopes(&self, coefficients: &[f64], noise: f64) -> [Interval; 3] {
        let shape = self.shape();
        [0, 1, 2].map(|axis| {
            let (knots, stride) = (&self.knots[axis], shape[..axis].iter().product::<usize>());
            let mut range = if knots.degree == 0 { Interval::ZERO } else { Interval::EMPTY };
            for index in indices(shape).filter(|index| index[axis] > 0) {
                let difference = coefficients[flatten(shape, index)] - coefficients[flatten(shape, index) - stride];
                let span = knots.values[index[axis] + knots.degree] - knots.values[index[axis]];
                let slope = if difference.abs() <= noise { 0.0 } else { knots.degree as f64 * difference / span };
                range = range.hull(Interval::point(slope));
            }
            range
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_points_and_tangents_of_a_window_lie_in_its_enclosure() {
        let knots = [Knots::uniform(2, 3), Knots::uniform(3, 2), Knots::constant()];
        let points = indices([5, 5, 1]).map(|[i, j, _]| [i as f64, j as f64 + (i as f64).sin(), 0.0]).collect();
        let weights = (0..25).map(|index| 1.0 + 0.5 * f64::from(index).cos()).collect();
        let (patch, mut random) = (Patch { knots, points, weights }, fastrand::Rng::with_seed(3));
        for round in 0..200 {
            let size = 0.5_f64.powi(round % 12);
            let window = [(); 3].map(|()| (1.0 - size) * random.f64()).map(|start| [start, start + size]);
            let location = patch.locate(window.map(|[start, _]| start + size * random.f64()));
            for (coordinate, Enclosure { range, slopes, .. }) in patch.enclose(window).into_iter().enumerate() {
                assert!(range.contains(location.point[coordinate]));
                assert!((0..3).all(|axis| slopes[axis].contains(size * location.tangents[axis][coordinate])));
                assert!(size > 0.01 || slopes[0].width() < 500.0 * size * size);
            }
        }
    }
}
