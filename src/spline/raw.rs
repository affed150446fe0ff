//! A patch as a user or a file gives it, and the checks that make it a `Patch`.

use super::{Knots, Patch, WHOLE};
use crate::base::limits;
use crate::base::vector::{Point, distance, flatten, indices};

/// Knots that differ by no more than this, on a scale of 0 to 1, are made equal.
const SAME_KNOT: f64 = 1e-12;
/// A knot vector is refused if it is more than so many times as long as the range in which its B-splines sum to one.
const WIDEST_KNOTS: f64 = 1e9;
/// Two segments are welded if their control points are within this share of the patch's diagonal.
const WELD_GAP: f64 = 1e-5;
/// Two segments are welded only if their weights are in proportion up to this relative error.
const WELD_WEIGHTS: f64 = 1e-5;

/// This says why some knots, control points and weights make no valid patch. The caller adds the place in the input.
#[derive(Debug, thiserror::Error)]
pub enum ShapeError {
    #[error("a patch needs 2 or 3 directions, but has {0}; curves are not supported")]
    Dimension(usize),
    #[error("the degree must be from 1 to {limit}, but is {found}")]
    Degree { limit: usize, found: usize },
    #[error("degree {degree} needs at least {} knots, but there are {found}", 2 * .degree + 2)]
    FewKnots { degree: usize, found: usize },
    #[error("knots must not decrease, but {1} follows {0}")]
    Decreasing(f64, f64),
    #[error("the knots span no usable interval")]
    NoRange,
    #[error("the knot {0} repeats too often: at most once more than the degree")]
    Repeated(f64),
    #[error(
        "the knot {knot} repeats once more than the degree, and the segments on its two sides do not join: {cause}. \
         Make each segment a patch of its own"
    )]
    Torn { knot: f64, cause: String },
    #[error("the knots call for {expected} {what}, but there are {found}")]
    Count { what: &'static str, expected: usize, found: usize },
    #[error("weights must be from 1e-30 to 1e30, but one is {0:?}")]
    Weight(f64),
    #[error("coordinates must be finite and below 1e30 in size, but one is {0:?}")]
    Coordinate(f64),
}

/// A raw patch is NURBS data that has not been checked yet. `validate` turns it into a `Patch`.
pub struct RawPatch {
    /// One knot vector per direction, on any range, open or not.
    pub knots: Vec<Knots>,
    /// The control points in plain coordinates, which are not multiplied by the weights.
    pub points: Vec<Point>,
    pub weights: Vec<f64>,
}

impl RawPatch {
    /// The number of control points that these knots call for.
    pub fn size(knots: &[Knots]) -> Result<usize, ShapeError> {
        if !(2..=3).contains(&knots.len()) {
            return Err(ShapeError::Dimension(knots.len()));
        }
        knots.iter().try_fold(1_usize, |size, knots| Ok(size.saturating_mul(Self::checked_functions(knots)?)))
    }

    /// The number of B-splines of a knot vector, if it is valid.
    pub fn checked_functions(knots: &Knots) -> Result<usize, ShapeError> {
        Self::checked_functions_up_to(limits::DEGREE, knots)
    }

    /// The same with another `limit` on the degree.
    pub fn checked_functions_up_to(limit: usize, knots: &Knots) -> Result<usize, ShapeError> {
        let Knots { degree, ref values } = *knots;
        if !(1..=limit).contains(&degree) {
            return Err(ShapeError::Degree { limit, found: degree });
        }
        if values.len() < 2 * degree + 2 {
            return Err(ShapeError::FewKnots { degree, found: values.len() });
        }
        if let Some(pair) =
            values.windows(2).find(|pair| pair[0].partial_cmp(&pair[1]).is_none_or(|order| order.is_gt()))
        {
            return Err(ShapeError::Decreasing(pair[0], pair[1]));
        }
        let (start, end) = (values[degree], values[knots.functions()]);
        if !(end - start).is_normal() || (values[values.len() - 1] - values[0]) / (end - start) > WIDEST_KNOTS {
            return Err(ShapeError::NoRange);
        }
        // Every B-spline must reach into the range.
        let normalized = normalized(knots);
        let interior = &normalized.values[degree + 1..knots.functions()];
        match interior.chunk_by(|a, b| a == b).find(|run| run[0] == 0.0 || run[0] == 1.0 || run.len() > degree + 1) {
            Some(run) => Err(ShapeError::Repeated(start + (end - start) * run[0])),
            None => Ok(knots.functions()),
        }
    }

    pub fn check_values(&self) -> Result<(), ShapeError> {
        check_values(&self.points, &self.weights)
    }

    pub fn validate(self) -> Result<Patch, ShapeError> {
        let expected = Self::size(&self.knots)?;
        for (what, found) in [("control points", self.points.len()), ("weights", self.weights.len())] {
            if found != expected {
                return Err(ShapeError::Count { what, expected, found });
            }
        }
        self.opened()
    }

    /// Makes a patch with open knots on [0, 1]. Unlike `validate` it takes a curve too, and the knots and counts must
    /// have been checked.
    pub fn opened(self) -> Result<Patch, ShapeError> {
        let knots = [0, 1, 2].map(|axis| self.knots.get(axis).map_or_else(Knots::constant, normalized));
        let mut patch = Patch { knots, points: self.points, weights: self.weights };
        patch.check_values()?;
        for (axis, given) in self.knots.iter().enumerate() {
            patch = welded(patch, axis, given)?;
        }
        patch.check_values()?;
        let open = patch.knots.each_ref().map(|knots| knots.restricted([0.0, 1.0]));
        if open == patch.knots {
            return Ok(patch);
        }
        let patch = patch.represented(&open, WHOLE);
        patch.check_values().map(|()| patch)
    }
}

impl Patch {
    pub fn check_values(&self) -> Result<(), ShapeError> {
        check_values(&self.points, &self.weights)
    }
}

/// Refuses numbers so large or small that products of them would overflow.
fn check_values(points: &[Point], weights: &[f64]) -> Result<(), ShapeError> {
    if let Some(&weight) = weights.iter().find(|weight| !(1e-30..=1e30).contains(*weight)) {
        return Err(ShapeError::Weight(weight));
    }
    match points.as_flattened().iter().find(|value| !(-1e30..=1e30).contains(*value)) {
        Some(&value) => Err(ShapeError::Coordinate(value)),
        None => Ok(()),
    }
}

/// Makes one row of control points of the two that meet at each knot of full multiplicity, as between Bézier segments.
fn welded(mut patch: Patch, axis: usize, given: &Knots) -> Result<Patch, ShapeError> {
    let (shape, knots) = (patch.shape(), patch.knots[axis].clone());
    let repeats = |row: &usize| knots.values[*row] == knots.values[row + knots.degree];
    let doubled: Vec<usize> = (1..shape[axis]).filter(repeats).collect();
    if doubled.is_empty() {
        return Ok(patch);
    }
    let (stride, tolerance) = (shape[..axis].iter().product::<usize>(), WELD_GAP * patch.bounds().diagonal());
    let mut across = shape;
    across[axis] = 1;
    // A segment's weights may all be scaled by one factor, which changes no point.
    let mut factors = vec![1.0; shape[axis]];
    for row in 1..shape[axis] {
        factors[row] = factors[row - 1];
        if doubled.binary_search(&row).is_err() {
            continue;
        }
        let torn = |cause: String| ShapeError::Torn { knot: given.values[row], cause };
        let ratio = |dof: usize| patch.weights[dof - stride] / patch.weights[dof];
        for dof in indices(across).map(|index| flatten(shape, index) + row * stride) {
            let apart = distance(patch.points[dof - stride], patch.points[dof]);
            if apart > tolerance {
                return Err(torn(format!("their control points are {apart:.2e} apart")));
            }
            if (ratio(dof) / ratio(row * stride) - 1.0).abs() > WELD_WEIGHTS {
                return Err(torn("their weights are not in proportion".into()));
            }
        }
        factors[row] *= ratio(row * stride);
    }
    for (weight, index) in patch.weights.iter_mut().zip(indices(shape)) {
        *weight *= factors[index[axis]];
    }
    let is_kept = |row: &usize| doubled.binary_search(row).is_err();
    let mut kept = patch.knots.clone();
    kept[axis].values = (0..knots.values.len()).filter(is_kept).map(|index| knots.values[index]).collect();
    Ok(patch.gathered(kept, indices(shape).filter(|index| is_kept(&index[axis])).map(|index| flatten(shape, index))))
}

/// Maps the range in which the B-splines sum to one to [0, 1], and joins knots that differ by round-off.
fn normalized(knots: &Knots) -> Knots {
    let (start, end) = (knots.values[knots.degree], knots.values[knots.functions()]);
    let mut previous = f64::NEG_INFINITY;
    let join = |knot: &f64| {
        let t = (knot - start) / (end - start);
        previous = [0.0, 1.0, previous].into_iter().find(|near| (t - near).abs() <= SAME_KNOT).unwrap_or(t);
        previous
    };
    Knots { degree: knots.degree, values: knots.values.iter().map(join).collect() }
}
