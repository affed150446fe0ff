//! Recognizes two sides that are one and the same NURBS, as those of a drawing or a `split` are. Their points correspond
//! by their parameters, so nothing needs to search for closest points between them.

use crate::base::vector::{Point, distance, flatten, indices};
use crate::geometry::Face;
use crate::spline::{Knots, Patch};

/// Two knots are the same if they differ by no more than this, and so are two weights, relative to their size.
const SAME_NUMBER: f64 = 1e-14;

/// A congruence maps the parameters of one side to those of another that has the same control net.
#[derive(Clone, Copy, Debug)]
pub struct Congruence {
    /// For each direction of the first side, the direction of the other, and whether that runs backwards.
    pub axes: [usize; 2],
    reversed: [bool; 2],
    /// The sides are no further apart than this, which is round-off.
    pub gap: f64,
}

impl Congruence {
    pub fn of(own: &Face, other: &Face) -> Option<Self> {
        let bounds = [own, other].map(|face| face.projector.bounds);
        let noise = bounds[0].round_off().min(bounds[1].round_off());
        if distance(bounds[0].min, bounds[1].min).max(distance(bounds[0].max, bounds[1].max)) > 2.0 * noise {
            return None;
        }
        for axes in [[0, 1], [1, 0]] {
            for reversed in [[false, false], [true, false], [false, true], [true, true]] {
                let trial = Self { axes, reversed, gap: 0.0 };
                if let Some(gap) = trial.gap_between(&own.projector.patch, &other.projector.patch, noise) {
                    return Some(Self { gap, ..trial });
                }
            }
        }
        None
    }

    /// The greatest distance between control points that correspond, if all agree up to this `noise`.
    fn gap_between(&self, own: &Patch, other: &Patch, noise: f64) -> Option<f64> {
        if !self.maps_knots(&own.knots, &other.knots) {
            return None;
        }
        let (mut gap, mut ratio) = (0.0_f64, None);
        for (index, image) in self.functions(own.shape()).enumerate() {
            gap = gap.max(distance(own.points[index], other.points[image]));
            let own_ratio = own.weights[index] / other.weights[image];
            if gap > noise || (own_ratio / *ratio.get_or_insert(own_ratio) - 1.0).abs() > SAME_NUMBER {
                return None;
            }
        }
        Some(gap)
    }

    /// Whether these knots of the first side are those of the other.
    pub fn maps_knots(&self, own: &[Knots; 3], other: &[Knots; 3]) -> bool {
        (0..2).all(|axis| {
            let (own, other) = (&own[axis], &other[self.axes[axis]]);
            let count = own.values.len();
            let is_same = |index: usize| {
                let image = other.values[if self.reversed[axis] { count - 1 - index } else { index }];
                (self.along(axis, own.values[index]) - image).abs() <= SAME_NUMBER
            };
            own.degree == other.degree && count == other.values.len() && (0..count).all(is_same)
        })
    }

    /// Turns a parameter along one direction of the first side into that of the other, or back.
    pub fn along(&self, axis: usize, t: f64) -> f64 {
        if self.reversed[axis] { 1.0 - t } else { t }
    }

    /// The other side's parameter of a point of the first.
    pub fn image(&self, t: Point) -> Point {
        let mut image = t;
        for axis in 0..2 {
            image[self.axes[axis]] = self.along(axis, t[axis]);
        }
        image
    }

    /// For each function of a space of this `shape` on the first side, the same function on the other.
    pub fn functions(self, shape: [usize; 3]) -> impl Iterator<Item = usize> {
        let other = [shape[self.axes[0]], shape[self.axes[1]], 1];
        indices(shape).map(move |index| {
            let mut image = [0; 3];
            for axis in 0..2 {
                image[self.axes[axis]] = if self.reversed[axis] { shape[axis] - 1 - index[axis] } else { index[axis] };
            }
            flatten(other, image)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn face(patch: Patch) -> Face {
        Face::new(patch, |_| [0.0, 0.0, 1.0])
    }

    /// A curved, rational surface with uneven knots and no symmetry.
    fn surface() -> Patch {
        let knots = [Knots::open(2, [0.3]), Knots::open(1, [0.2, 0.7, 0.8]), Knots::constant()];
        let points = indices([4, 5, 1]).map(|[i, j, _]| [i as f64, j as f64, ((i + 2 * j) as f64).sin()]).collect();
        Patch { knots, points, weights: (0..20).map(|index| 1.5 + f64::from(index).cos()).collect() }
    }

    #[test]
    fn every_orientation_of_a_surface_is_recognized() {
        let own = face(surface());
        for [swap, first, second] in indices([2; 3]) {
            let mut turned = surface().reoriented([swap, 1 - swap, 2], [first == 1, second == 1, false]);
            turned.weights.iter_mut().for_each(|weight| *weight *= 3.0);
            let other = face(turned);
            let (congruence, t) = (Congruence::of(&own, &other).unwrap(), [0.37, 0.81, 0.5]);
            assert!(distance(own.point(t), other.point(congruence.image(t))) < 1e-14);
        }
    }

    #[test]
    fn a_slightly_other_point_weight_or_knot_is_no_congruence() {
        let changes: [fn(&mut Patch); 3] =
            [|own| own.points[6][0] += 1e-9, |own| own.weights[6] += 1e-9, |own| own.knots[1].values[3] += 1e-9];
        for change in changes {
            let mut other = surface();
            change(&mut other);
            assert!(Congruence::of(&face(surface()), &face(other)).is_none());
        }
    }
}
