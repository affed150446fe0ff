//! The matrix of a patch that has a `SeparableForm`. Its entries are worked out as they are read.

use crate::base::vector::{flatten, unflatten};
use crate::linalg::tensor::separable::SeparableOperator;
use std::ops::Range;

/// This is one row of a direction's matrices.
struct FactorRow {
    columns: Range<usize>,
    /// The entries are `[column][term]`.
    entries: Vec<[f64; 3]>,
}

/// This matrix keeps only its one-dimensional factors, and multiplies them as its columns are read.
pub struct SeparableMatrix {
    /// Each direction of the patch has its rows.
    rows: [Vec<FactorRow>; 3],
}

impl SeparableMatrix {
    pub(super) fn new(operator: &SeparableOperator, axes: [usize; 3]) -> Self {
        let (terms, mut rows) = (operator.terms(), <[Vec<FactorRow>; 3]>::default());
        for (own, &axis) in axes.iter().enumerate() {
            for row in 0..terms[0][own].rows() {
                let columns = terms[0][own].columns_of(row);
                let entry =
                    |column: usize| [0, 1, 2].map(|term| terms.get(term).map_or(0.0, |term| term[own].at(row, column)));
                rows[axis].push(FactorRow { entries: columns.clone().map(entry).collect(), columns });
            }
        }
        Self { rows }
    }

    /// Visits the entries `(i, A[i, j], A[j, i])` within reach of dof `j`.
    #[inline(always)]
    pub fn column(&self, j: usize, mut visit: impl FnMut(usize, f64, f64)) {
        let shape = self.rows.each_ref().map(Vec::len);
        let centre = unflatten(shape, j);
        let [along, across, up] = [0, 1, 2].map(|axis| &self.rows[axis][centre[axis]]);
        for (third, c) in up.columns.clone().zip(&up.entries) {
            for (second, b) in across.columns.clone().zip(&across.entries) {
                let (start, factors) = (flatten(shape, [0, second, third]), [b[0] * c[0], b[1] * c[1], b[2] * c[2]]);
                for (first, a) in along.columns.clone().zip(&along.entries) {
                    let value = a[0] * factors[0] + a[1] * factors[1] + a[2] * factors[2];
                    visit(start + first, value, value);
                }
            }
        }
    }

    /// Counts the floating-point operations that it takes to read each entry once.
    pub fn operations(&self) -> f64 {
        let entries = |rows: &Vec<FactorRow>| rows.iter().map(|row| row.entries.len()).sum::<usize>() as f64;
        5.0 * self.rows.iter().map(entries).product::<f64>()
    }
}
