//! Replaces the splines whose degree is too high for the solver. CAD programs make those for fillets and lofts.

use super::face::fit;
use crate::base::limits;
use crate::base::vector::{Bounds, Point, add, distance, flatten, indices, scale};
use crate::spline::{Knots, Patch, RawPatch};

/// The replacement has this degree, and is within this share of the spline's size.
const DEGREE: usize = 5;
const PRECISION: f64 = 1e-7;

/// The patch of a curve or a surface whose knots and counts have been checked.
pub fn patch_of(raw: RawPatch) -> Result<Patch, String> {
    if raw.knots.iter().all(|knots| knots.degree <= limits::DEGREE) {
        return raw.opened().map_err(|cause| cause.to_string());
    }
    raw.check_values().map_err(|cause| cause.to_string())?;
    let knots = [0, 1, 2].map(|axis| raw.knots.get(axis).map_or_else(Knots::constant, lowered));
    let tolerance = PRECISION * Bounds::of(raw.points.iter().copied()).diagonal();
    let found = fit::spline(knots, tolerance, &|t| point(&raw, t), &distance);
    match found.error <= fit::WORST_MISS * tolerance && found.patch.check_values().is_ok() {
        true => Ok(found.patch),
        false => Err(format!("no spline of a degree up to {} follows it; export it at a lower degree", limits::DEGREE)),
    }
}

fn range(knots: &Knots) -> [f64; 2] {
    [knots.values[knots.degree], knots.values[knots.functions()]]
}

/// Knots of the lower degree on [0, 1], with the same breaks, at which they are no smoother.
fn lowered(knots: &Knots) -> Knots {
    /// Breaks that are nearer to each other than this are one.
    const SAME_BREAK: f64 = 1e-9;
    let ([start, end], degree) = (range(knots), knots.degree.min(DEGREE));
    let inner: Vec<f64> = knots
        .values
        .iter()
        .map(|knot| (knot - start) / (end - start))
        .filter(|t| (SAME_BREAK..1.0 - SAME_BREAK).contains(t))
        .collect();
    let repeated = |run: &[f64]| vec![run[0]; (run.len() + degree).saturating_sub(knots.degree).clamp(1, degree)];
    Knots::open(degree, inner.chunk_by(|a, b| b - a <= SAME_BREAK).flat_map(repeated))
}

/// The first B-spline that does not vanish at a share of the range, and the values from that one on.
fn basis(knots: &Knots, share: f64) -> (usize, Vec<f64>) {
    let ([start, end], Knots { degree, values }) = (range(knots), knots);
    let t = start + share * (end - start);
    let span = values.partition_point(|&knot| knot <= t && knot < end).clamp(degree + 1, knots.functions()) - 1;
    let mut row = vec![1.0];
    for order in 1..=*degree {
        let mut next = vec![0.0; order + 1];
        for (index, value) in row.into_iter().enumerate() {
            let [left, right] = [values[span + 1 + index - order], values[span + 1 + index]];
            let rise = (t - left) / (right - left);
            next[index] += (1.0 - rise) * value;
            next[index + 1] += rise * value;
        }
        row = next;
    }
    (span - degree, row)
}

fn point(raw: &RawPatch, at: Point) -> Point {
    let shape = [0, 1, 2].map(|axis| raw.knots.get(axis).map_or(1, Knots::functions));
    let rows = [0, 1, 2].map(|axis| raw.knots.get(axis).map_or((0, vec![1.0]), |knots| basis(knots, at[axis])));
    let (mut sum, mut denominator) = ([0.0; 3], 0.0);
    for index in indices(rows.each_ref().map(|row| row.1.len())) {
        let control = flatten(shape, [0, 1, 2].map(|axis| rows[axis].0 + index[axis]));
        let weight = raw.weights[control] * rows[0].1[index[0]] * rows[1].1[index[1]];
        (sum, denominator) = (add(sum, scale(raw.points[control], weight)), denominator + weight);
    }
    scale(sum, 1.0 / denominator)
}
