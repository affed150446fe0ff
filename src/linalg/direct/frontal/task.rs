//! What the elimination of a front is given, by Cholesky or by LU.

use crate::linalg::direct::dissection::Front;

/// A pivot this much smaller than the largest entry of its column is round-off.
pub const LOST: f64 = 1e-13;

/// This trait reads a matrix with a symmetric pattern, column by column.
pub trait Columns: Sync {
    /// Visits `(i, A[i, j], A[j, i])`. Equal rows add up.
    fn column(&self, j: usize, visit: impl FnMut(usize, f64, f64));
}

/// A task is what the elimination of one front works with.
pub struct Task<'a> {
    pub front: &'a Front,
    /// These are the updates of the front's children.
    pub updates: [&'a [f64]; 2],
    /// This is room for the row of each dof. Dofs that are eliminated or left out have `NO_ROW`.
    pub rows: &'a mut [usize],
    /// This is room for LU's pivot columns and rows.
    pub scratch: &'a mut Vec<f64>,
    pub threads: usize,
}

impl Task<'_> {
    pub const NO_ROW: usize = usize::MAX;
}
