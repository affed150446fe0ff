//! Whether a patch folds over, judged on its geometry alone, so that the verdict is the same on every mesh.

use crate::base::vector::{Point, cross, dot, flatten, grid, indices, norm};
use crate::geometry::Piece;

/// A Jacobian of the wrong sign is noise below this share of its usual size. Six printed digits stay under it, at a
/// corner whose sides are meant to be in line.
const NOISE: f64 = 1e-4;

/// This judges the sign of a patch's Jacobian determinant against the sign that it has near the patch's middle.
pub struct Jacobian<'a> {
    piece: &'a Piece,
    is_surface: bool,
    /// The sign that the determinant should have everywhere.
    pub sign: f64,
    noise: f64,
}

impl<'a> Jacobian<'a> {
    pub fn new(piece: &'a Piece, is_surface: bool) -> Self {
        let mut jacobian = Self { piece, is_surface, sign: 1.0, noise: 0.0 };
        let middle = jacobian.at([0.49, 0.48, 0.47]);
        (jacobian.sign, jacobian.noise) = (middle.signum(), NOISE * middle.abs());
        jacobian
    }

    fn at(&self, parameter: Point) -> f64 {
        let [a, b, c] = self.piece.patch.locate(parameter).tangents;
        match self.piece.patch.dimension() {
            3 => dot(cross(a, b), c),
            _ if self.is_surface => norm(cross(a, b)),
            _ => cross(a, b)[2],
        }
    }

    pub fn is_reversed(&self, determinant: f64) -> bool {
        self.sign * determinant < -self.noise
    }

    /// A point at which the sign is wrong. Samples reach the rim and both sides of each knot, and the search goes
    /// downhill from those that are lower than their neighbours and near zero.
    pub fn fold(&self) -> Option<Point> {
        let patch = &self.piece.patch;
        if self.is_surface {
            return None;
        }
        let axes = patch.knots.each_ref().map(|knots| {
            let mut samples = knots.resolving_cuts(1 + usize::from(knots.elements().count() <= 16), 3 * knots.degree);
            let corners = knots.breaks().filter(|knot| knot.multiplicity == knots.degree);
            samples.extend(corners.map(|knot| knot.at.next_down()));
            samples.sort_by(f64::total_cmp);
            samples
        });
        let shape = axes.each_ref().map(Vec::len);
        let values: Vec<f64> = grid(&axes).map(|t| self.sign * self.at(t)).collect();
        let mut dips = Vec::new();
        for (index, &value) in indices(shape).zip(&values) {
            let (mut lowest, mut highest) = (value, value);
            for axis in 0..3 {
                for next in [index[axis].saturating_sub(1), (index[axis] + 1).min(shape[axis] - 1)] {
                    let mut beside = index;
                    beside[axis] = next;
                    let other = values[flatten(shape, beside)];
                    (lowest, highest) = (lowest.min(other), highest.max(other));
                }
            }
            if value == lowest && value < highest - value {
                dips.push((value, [0, 1, 2].map(|axis| axes[axis][index[axis]])));
            }
        }
        dips.sort_by(|a, b| a.0.total_cmp(&b.0));
        let depth = |t: Point| -self.sign * self.at(t);
        let mut bottoms = dips.into_iter().take(16).map(|(value, t)| patch.climb((t, -value), depth));
        bottoms.find(|bottom| bottom.1 > self.noise).map(|bottom| patch.point(bottom.0))
    }
}
