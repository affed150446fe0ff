//! The lowest and the highest value of a solution.
//!
//! It is sampled at the Greville nodes. The search climbs from the samples that stand out from their neighbours, and that
//! promise more than has been found.

use crate::analysis::SolvedPatch;
use crate::assembly::DiscreteFunction;
use crate::base::vector::{Point, indices};
use crate::parallel::context::Context;
use crate::physics::Fields;
use crate::spline::Knots;
use serde::{Deserialize, Serialize};

/// The most climbs in a patch, and steps in a climb.
const CLIMBS: usize = 16;
const ROUNDS: usize = 200;
/// One height is above another only if it exceeds it by more than this share.
const HEIGHT_NOISE: f64 = 1e-13;
/// Peaks whose heights and promises agree within this share need only one climb.
const SAME_PEAK: f64 = 1e-9;

/// An extreme is the lowest or the highest value of a solution, with a point of space at which it is taken.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Extreme {
    pub value: f64,
    pub at: Vec<f64>,
}

/// The search climbs on this function: the primary field, or its length if it is a vector, times a sign.
#[derive(Clone, Copy)]
struct Landscape<'a> {
    field: DiscreteFunction<'a>,
    fields: Fields,
    sign: f64,
}

#[derive(Clone, Copy)]
struct Peak {
    parameter: Point,
    height: f64,
    /// What the height may reach near it.
    promise: f64,
}

fn is_above(height: f64, other: f64) -> bool {
    height - other > HEIGHT_NOISE * height.abs()
}

impl<'a> Landscape<'a> {
    fn new(patch: &'a SolvedPatch, sign: f64) -> Self {
        Self { field: patch.field(0), fields: patch.domain.mesh.problem.fields(), sign }
    }

    fn height(&self, parameter: Point) -> f64 {
        self.sign * self.field.size_at(self.fields, parameter)
    }

    /// Finds the peaks among the `sizes` at the nodes, the highest first. Of those that are equally high, as along a
    /// ridge, one is enough.
    fn peaks(&self, sizes: &[f64]) -> Vec<Peak> {
        let (shape, nodes) = (self.field.space.shape(), self.field.space.knots.each_ref().map(Knots::greville));
        let (strides, mut peaks) = ([1, shape[0], shape[0] * shape[1]], Vec::new());
        let highest = sizes.iter().fold(f64::NEG_INFINITY, |highest, size| highest.max(self.sign * size));
        'nodes: for (node, index) in indices(shape).enumerate() {
            let (height, mut drop) = (self.sign * sizes[node], 0.0_f64);
            for axis in 0..3 {
                let below = if index[axis] > 0 { node - strides[axis] } else { node };
                let above = if index[axis] + 1 < shape[axis] { node + strides[axis] } else { node };
                let [below, above] = [self.sign * sizes[below], self.sign * sizes[above]];
                if below > height || above > height {
                    continue 'nodes;
                }
                drop = drop.max(height - below.min(above));
            }
            if height.is_finite() && height + drop >= highest {
                peaks.push(Peak {
                    parameter: [0, 1, 2].map(|axis| nodes[axis][index[axis]]),
                    height,
                    promise: height + drop,
                });
            }
        }
        peaks.sort_by(|a, b| b.height.total_cmp(&a.height));
        peaks.dedup_by(|next, kept| {
            kept.height - next.height <= SAME_PEAK * kept.height.abs()
                && next.promise - kept.promise <= SAME_PEAK * kept.height.abs()
        });
        peaks.truncate(CLIMBS);
        peaks
    }

    /// The highest point, unless that is lower than what another patch has `reached`.
    fn summit(&self, peaks: &[Peak], reached: f64) -> Option<(Point, f64)> {
        let mut best = (peaks.first()?.parameter, peaks.first()?.height);
        for &Peak { parameter, height, promise } in peaks {
            if is_above(promise, reached.max(best.1)) {
                let spans = [0, 1, 2].map(|axis| self.field.space.knots[axis].span_of(parameter[axis]));
                let steps = spans.map(|[start, end]| 0.25 * (end - start));
                let summit = self.field.space.climb_by(steps, ROUNDS, (parameter, height), |t| self.height(t));
                best = if summit.1 > best.1 { summit } else { best };
            }
        }
        (best.1 >= reached).then_some(best)
    }
}

/// Collective. The minimum and the maximum. A solution that is not finite has none.
pub fn extremes(context: &Context, patches: &[SolvedPatch]) -> [Option<Extreme>; 2] {
    let sizes: Vec<Vec<f64>> =
        context.workers.map(patches, |patch| patch.field(0).sizes_at_nodes(patch.domain.mesh.problem.fields()));
    [-1.0, 1.0].map(|sign| extreme(context, patches, &sizes, sign))
}

/// Collective.
fn extreme(context: &Context, patches: &[SolvedPatch], sizes: &[Vec<f64>], sign: f64) -> Option<Extreme> {
    let peaks: Vec<Vec<Peak>> =
        context.workers.map(patches.iter().zip(sizes), |(patch, sizes)| Landscape::new(patch, sign).peaks(sizes));
    let reached = context.comm.max(peaks.iter().flatten().map(|peak| peak.height).fold(f64::NEG_INFINITY, f64::max));
    let summits: Vec<Option<Extreme>> = context.workers.map(patches.iter().zip(&peaks), |(patch, peaks)| {
        let (parameter, height) = Landscape::new(patch, sign).summit(peaks, reached)?;
        let at = patch.domain.piece().patch.point(parameter)[..patch.domain.mesh.model.space_dimension].to_vec();
        // The sum with zero turns −0 into 0.
        Some(Extreme { value: sign * height + 0.0, at })
    });
    let order = |a: &Extreme, b: &Extreme| (sign * b.value).total_cmp(&(sign * a.value));
    context.comm.first_by(summits.into_iter().flatten().min_by(order), order)
}
