//! The knots at which a side is less smooth than it is between them.

use crate::base::vector::{add, distance, flatten, norm, scale, sub};
use crate::geometry::{Piece, Side};
use crate::spline::Break;

/// The normals on the two sides of a knot are compared at this distance from it, in the parameter.
const BESIDE_KNOT: f64 = 1e-9;
/// A derivative jumps at a knot if the jump exceeds this share of the summed sizes of its terms.
const DERIVATIVE_JUMP: f64 = 1e-6;

/// A knot line is the line or the surface of a patch on which the parameter `axis` has the value `at`.
#[derive(Clone, Copy, Debug)]
pub struct KnotLine {
    pub axis: usize,
    pub at: f64,
}

impl Piece {
    /// The knots across which the normal of a side jumps by more than a degree.
    pub fn kinks(&self, side: Side) -> Vec<KnotLine> {
        let mut kinks = Vec::new();
        for (own, axis) in side.along().into_iter().enumerate() {
            let stations = self.patch.knots[side.along()[1 - own]].resolving_cuts(1, 3);
            for Break { at, .. } in self.patch.knots[axis].breaks() {
                let jumps = |&along: &f64| {
                    let along = along.clamp(0.03, 0.97);
                    let [before, after] = [at - BESIDE_KNOT, at + BESIDE_KNOT]
                        .map(|t| self.outward(side, if own == 0 { [t, along, 0.0] } else { [along, t, 0.0] }));
                    distance(before, after) > 1_f64.to_radians()
                };
                if stations.iter().step_by(stations.len().div_ceil(8)).any(jumps) {
                    kinks.push(KnotLine { axis, at });
                }
            }
        }
        kinks
    }

    /// The knots at which a side is C^k for some k ≥ 1, and no smoother than the knot's multiplicity makes it.
    pub fn smooth_joints(&self, side: Side) -> Vec<KnotLine> {
        let (curve, mut joints) = (&self.face(side).projector.patch, Vec::new());
        for (own, axis) in side.along().into_iter().enumerate() {
            let knots = &curve.knots[own];
            for Break { at, multiplicity } in knots.breaks().filter(|knot| knot.multiplicity < knots.degree) {
                let order = knots.degree - multiplicity + 1;
                let jumps = |row: usize| {
                    let dof = |i: usize| flatten(curve.shape(), if own == 0 { [i, row, 0] } else { [row, i, 0] });
                    let (origin, mut jump, mut size) = (curve.points[dof(knots.first(at))], [0.0; 3], 0.0);
                    for (t, sign) in [(at.next_down(), -1.0), (at, 1.0)] {
                        for (i, factor) in (knots.first(t)..).zip(&knots.derivative(t, order)[..=knots.degree]) {
                            let term = scale(sub(curve.points[dof(i)], origin), factor * curve.weights[dof(i)]);
                            (jump, size) = (add(jump, scale(term, sign)), size + norm(term));
                        }
                    }
                    norm(jump) > DERIVATIVE_JUMP * size
                };
                if (0..curve.shape()[1 - own]).any(jumps) {
                    joints.push(KnotLine { axis, at });
                }
            }
        }
        joints
    }
}
