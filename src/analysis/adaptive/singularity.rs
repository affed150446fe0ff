//! Finds singularities that are stronger than a crack's, at which halving shows too little of the error.
//!
//! Where u varies like r^λ, halving leaves 2^−λ of the error. Two signs must agree on that: the indicator of the last span,
//! which overstates it where the spans are graded, and the slope of u beside it, which overstates it in a resolved layer.

use super::assessment::Assessment;
use super::spans::{DirectionSpans, Tip};
use super::stage::AdaptiveStage;
use crate::base::vector::{self, Point, grid};
use crate::layout::Layout;
use crate::parallel::context::Context;
use crate::spline::Knots;

/// A singularity is slow if halving leaves more than this share of the error. A crack leaves 0.71, and r^0.37 this
/// much.
const SLOW: f64 = 0.775;
/// Spans with a slow singularity count from this share of the indicator's square on.
const NOTABLE: f64 = 1e-4;
/// A coordinate below this share of the model's diagonal is printed as zero.
const PRINTED_AS_ZERO: f64 = 1e-6;

/// This describes a singularity at which the error falls more slowly than at a crack.
pub struct Slow {
    /// The share of the error that is left after halving.
    pub left: f64,
    pub place: String,
}

/// A tip of the halved mesh.
#[derive(serde::Serialize, serde::Deserialize)]
struct Halved {
    share: f64,
    /// The change of u from s to 2s off the tip, over that from 2s to 4s.
    increments: f64,
    /// The point of the tip at which the first of these changes is largest.
    point: Point,
}

fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt()
}

impl Halved {
    fn new(fine: &AdaptiveStage, parent: usize, axis: usize, tip: &Tip) -> Self {
        let (model, mut changes, mut point) = (fine.layout.model(), [0.0_f64; 2], [0.0; 3]);
        let step = (2.0 * tip.length).min(0.25 * tip.room) * if tip.is_upper { -1.0 } else { 1.0 };
        for patch in model.pieces_of(parent).filter(|_| tip.is_singular) {
            let ([start, end], field) =
                (model.window(patch)[axis], fine.solved.patches[fine.layout.local_index(patch)].field(0));
            if !(start..end).contains(&(tip.at + step)) {
                continue;
            }
            let mut nodes = field.space.knots.each_ref().map(Knots::greville);
            nodes[axis].truncate(1);
            for mut t in grid(&nodes) {
                let [near, middle, far] = [1.0, 2.0, 4.0].map(|steps| {
                    t[axis] = ((tip.at + steps * step - start) / (end - start)).clamp(0.0, 1.0);
                    field.values_at(t)
                });
                let (first, second) = (distance(&near, &middle), distance(&middle, &far));
                if first > changes[0] {
                    t[axis] = f64::max(0.0, (tip.at - start) / (end - start));
                    point = model.piece(patch).patch.point(t);
                }
                changes = [changes[0].max(first), changes[1].max(second)];
            }
        }
        Self { share: tip.share, point, increments: if changes[0] > 0.0 { changes[0] / changes[1] } else { 0.0 } }
    }
}

#[derive(serde::Serialize, serde::Deserialize)]
struct Corner {
    share: f64,
    parent: usize,
    point: Point,
}

impl Slow {
    /// Whether the `estimate` is a guess: so little is left to observe, as for r^0.23, or the mesh is so coarse that the
    /// singularity seems weaker than it is.
    pub fn is_doubtful(&self, estimate: f64) -> bool {
        self.left > 0.85 || estimate > 0.2
    }

    /// Collective. `fine` is the solution with every span of the layout halved.
    pub fn find(context: &Context, layout: &Layout, coarse: &Assessment, fine: &AdaptiveStage) -> Option<Self> {
        let halved: Vec<_> = context.workers.map(&fine.assessed().parents, |parent| {
            let mut all = Vec::new();
            for (axis, direction) in parent.directions.iter().enumerate() {
                all.extend(direction.tips().iter().map(|tip| Halved::new(fine, parent.index, axis, tip)));
            }
            (parent.index, all)
        });
        let (mut sums, mut corners) = ([0.0; 2], Vec::new());
        for (parent, halved) in coarse.parents.iter().zip(layout.parent_owners(context).take_over(halved)) {
            for (tip, after) in parent.directions.iter().flat_map(DirectionSpans::tips).zip(halved) {
                let left = (after.share / tip.share).sqrt().min(after.increments).min(1.0);
                if left > SLOW {
                    sums = [sums[0] + tip.share, sums[1] + left * tip.share];
                    corners.push(Corner { share: tip.share, parent: parent.index, point: after.point });
                }
            }
        }
        context.comm.sum(&mut sums);
        if sums[0] <= NOTABLE * coarse.indicator.powi(2) * coarse.energy {
            return None;
        }
        let order = |a: &Corner, b: &Corner| b.share.total_cmp(&a.share);
        let (corner, model) = (context.comm.first_by(corners.into_iter().min_by(order), order)?, &layout.problem.model);
        let point = vector::show(
            corner.point.map(|coordinate| {
                if coordinate.abs() > PRINTED_AS_ZERO * model.bounds.diagonal() { coordinate } else { 0.0 }
            }),
            model.space_dimension,
        );
        Some(Self { left: sums[1] / sums[0], place: format!("near {point} in {}", model.title(corner.parent)) })
    }
}
