//! A patch at all points of a tensor grid, one direction at a time.

use super::Patch;
use super::patch::Reach;
use crate::base::vector::{Point, add, flatten, indices, scale, sub};

/// A point of a patch, with the NURBS denominator there.
#[derive(Clone, Copy)]
pub struct Weighted {
    pub point: Point,
    pub weight: f64,
}

impl Patch {
    /// First direction fastest.
    pub fn on_grid(&self, axes: &[Vec<f64>; 3]) -> Vec<Weighted> {
        let Reach { start, mut shape } = self.reach(axes.each_ref().map(Vec::as_slice));
        let control = |index: usize| Weighted { point: self.points[index], weight: self.weights[index] };
        let mut net: Vec<_> = indices(shape).map(|index| control(flatten(self.shape(), add(index, start)))).collect();
        for (axis, knots) in self.knots.iter().enumerate() {
            let rows: Vec<_> = axes[axis].iter().map(|&t| knots.basis(t)).collect();
            let stride = shape[..axis].iter().product::<usize>();
            let mut next = Vec::with_capacity(net.len() / shape[axis] * rows.len());
            for block in net.chunks_exact(stride * shape[axis]) {
                for (first, [values, _]) in &rows {
                    let block = &block[(first - start[axis]) * stride..];
                    next.extend((0..stride).map(|offset| blend(&block[offset..], stride, &values[..=knots.degree])));
                }
            }
            (net, shape[axis]) = (next, rows.len());
        }
        net
    }
}

/// Differences to the point that counts most keep the ends exact, and a coordinate that all points share.
fn blend(net: &[Weighted], stride: usize, values: &[f64]) -> Weighted {
    let largest = (1..values.len()).fold(0, |largest, i| if values[i] > values[largest] { i } else { largest });
    let (reference, mut sum, mut weight) = (net[largest * stride].point, [0.0; 3], 0.0);
    for (i, value) in values.iter().enumerate() {
        let own = net[i * stride];
        sum = add(sum, scale(sub(own.point, reference), value * own.weight));
        weight += value * own.weight;
    }
    Weighted { point: add(reference, scale(sum, 1.0 / weight)), weight }
}
