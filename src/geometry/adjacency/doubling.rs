//! Finds a side that doubles back and lies on itself, as that of a C-grid does along the wake.

use crate::base::vector::{Point, distance, dot};
use crate::geometry::{KnotLine, Piece, Side};
use crate::spline::WHOLE;

/// Two passes of a side face each other if their normals are within 30° of opposite. This is the cosine.
const OPPOSED: f64 = 0.866;

/// This records that a side lies on itself, and where its patch can be cut to separate the two passes.
pub struct Doubling {
    /// A point that the side passes twice.
    pub point: Point,
    /// A line of the patch that runs between the two passes: the knot at which the side is furthest away.
    pub turn: KnotLine,
}

impl Piece {
    pub fn doubling(&self, side: Side, gap: f64) -> Option<Doubling> {
        let face = self.face(side);
        // Opposite normals cannot both be near the mean.
        if face.cone.1 < 1.0 {
            return None;
        }
        let projector = &face.projector;
        for first in projector.seed_parameters() {
            let (point, normal) = (face.point(first), self.outward(side, first));
            let opposes = |t: Point| dot(self.outward(side, t), normal) < -OPPOSED;
            for start in projector.seeds_around(point, gap).filter(|&start| opposes(start)) {
                let second = projector.descend(point, start, &WHOLE);
                if second.distance > gap || !opposes(second.parameter) {
                    continue;
                }
                let apart = |own: &usize| (first[*own] - second.parameter[*own]).abs();
                let own = (0..face.dimension()).max_by(|a, b| apart(a).total_cmp(&apart(b))).unwrap_or(0);
                let (a, b) = (first[own], second.parameter[own]);
                let reach = |&at: &f64| {
                    let mut t = first;
                    t[own] = at;
                    distance(face.point(t), point)
                };
                let knots = projector.patch.knots[own].breaks().map(|knot| knot.at);
                let between = knots.filter(|&at| a.min(b) < at && at < a.max(b));
                let at = between.max_by(|a, b| reach(a).total_cmp(&reach(b))).unwrap_or(0.5 * (a + b));
                // The wall of a bore that is narrower than the gap faces itself too, but does not double back.
                if reach(&at) > 10.0 * gap {
                    return Some(Doubling { point, turn: KnotLine { axis: side.along()[own], at } });
                }
            }
        }
        None
    }
}
