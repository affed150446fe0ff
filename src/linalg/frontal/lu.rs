//! One front of an LU factorization. It keeps its pivot columns, and then the rest of its pivot rows, by columns.

use super::task::{Columns, LOST, Task};
use crate::lanes::vectorized;
use crate::linalg::Singular;
use crate::linalg::dense::{self, add_product, add_scaled, column_mut, multiply};
use crate::linalg::dissection::{Dissection, Front, Run};
use faer::dyn_stack::MemStack;
use faer::linalg::triangular_solve as solve;
use faer::reborrow::Reborrow;
use faer::{Accum, MatMut, MatRef, Par};
use std::ops::Range;

/// `swaps` gets the row that each pivot's was swapped with.
pub fn eliminate(
    dissection: &Dissection,
    matrix: &impl Columns,
    Task { front, updates, rows, .. }: Task<'_>,
    values: &mut [f64],
    swaps: &mut [u32],
    update: &mut [f64],
) -> Result<(), Singular> {
    let (k, h) = (front.pivots.len(), front.rim.len());
    // It is zero already, but a fresh page that is read before it is written faults twice, and stalls other threads.
    values.fill(0.0);
    let (left, right) = values.split_at_mut(k * (k + h));
    let sizes = add_entries(dissection, matrix, front, rows, left, right);
    for (child, (_, runs)) in updates.iter().zip(&front.children) {
        add_block(child, runs, [0..k + h, 0..k], left);
        add_block(child, runs, [0..k, k..k + h], right);
    }
    let (diagonal, below) = MatMut::from_column_major_slice_mut(left, k + h, k).split_at_row_mut(k);
    let target = MatMut::from_column_major_slice_mut(update, h, h);
    let blocks = [diagonal, below, MatMut::from_column_major_slice_mut(right, k, h), target];
    let pivots = dense::eliminate(blocks, Accum::Replace, swaps, MemStack::new(&mut dense::scratch(k)));
    let is_regular = sizes.iter().enumerate().all(|(i, size)| pivots[i].abs() > LOST * size);
    // The elimination overwrote the update, which saved clearing it; the children's share comes now.
    for (child, (_, runs)) in updates.iter().zip(&front.children) {
        add_block(child, runs, [k..k + h, k..k + h], update);
    }
    if is_regular { Ok(()) } else { Err(Singular) }
}

/// Adds the matrix's share to the pivot columns and rows, and returns the largest entry of each such column.
fn add_entries(
    Dissection { order, .. }: &Dissection,
    matrix: &impl Columns,
    front: &Front,
    rows: &mut [usize],
    left: &mut [f64],
    right: &mut [f64],
) -> Vec<f64> {
    let (k, h) = (front.pivots.len(), front.rim.len());
    for (row, position) in front.positions().enumerate() {
        rows[order[position] as usize] = row;
    }
    let mut sizes = Vec::with_capacity(k);
    for (j, &pivot) in order[front.pivots.clone()].iter().enumerate() {
        let mut size = 0.0;
        matrix.column(pivot as usize, |dof, below, beside| {
            if below.abs() > size {
                size = below.abs();
            }
            let i = rows[dof];
            if i == Task::NO_ROW || (below == 0.0 && beside == 0.0) {
                return;
            }
            left[j * (k + h) + i] += below;
            if i != j {
                *if i < k { &mut left[i * (k + h) + j] } else { &mut right[(i - k) * k + j] } += beside;
            }
        });
        rows[pivot as usize] = Task::NO_ROW;
        sizes.push(size);
    }
    sizes
}

vectorized! {
    /// Adds the part of a child's update that falls into some rows and columns of its parent's front.
    fn add_block(child: &[f64], runs: &[Run], [rows, columns]: [Range<usize>; 2], block: &mut [f64]) {
        let size = runs.last().map_or(0, |run| (run.from + run.length) as usize);
        let before = |row: usize| runs.partition_point(|run| (run.to as usize) < row);
        let row_runs = &runs[before(rows.start)..before(rows.end)];
        for own in &runs[before(columns.start)..before(columns.end)] {
            for offset in 0..own.length as usize {
                let source = &child[(own.from as usize + offset) * size..][..size];
                let target = &mut block[(own.to as usize + offset - columns.start) * rows.len()..][..rows.len()];
                for run in row_runs {
                    let values = &source[run.from as usize..][..run.length as usize];
                    add_scaled(&mut target[run.to as usize - rows.start..], 1.0, values);
                }
            }
        }
    }
}

/// A front of the matrix or of its transpose.
pub struct Blocks<'a> {
    front: &'a Front,
    diagonal: MatRef<'a, f64>,
    below: MatRef<'a, f64>,
    beside: MatRef<'a, f64>,
    swaps: &'a [u32],
    transposed: bool,
}

impl<'a> Blocks<'a> {
    /// The `swaps` are those of all positions.
    pub fn new(front: &'a Front, values: &'a [f64], swaps: &'a [u32], transposed: bool) -> Self {
        let (k, h) = (front.pivots.len(), front.rim.len());
        let (left, right) = values.split_at(k * (k + h));
        let (diagonal, below) = MatRef::from_column_major_slice(left, k + h, k).split_at_row(k);
        let beside = MatRef::from_column_major_slice(right, k, h);
        let [diagonal, below, beside] =
            if transposed { [diagonal, beside, below].map(MatRef::transpose) } else { [diagonal, below, beside] };
        Self { front, diagonal, below, beside, swaps: &swaps[front.pivots.clone()], transposed }
    }

    pub fn forward<const W: usize>(&self, x: &mut [[f64; W]], scratch: &mut Vec<[f64; W]>) {
        let pivots = &mut x[self.front.pivots.clone()];
        if self.transposed {
            solve::solve_lower_triangular_in_place(self.diagonal, rows_mut(pivots), Par::Seq);
        } else {
            scratch.clear();
            scratch.extend(self.swaps.iter().map(|&row| pivots[row as usize]));
            pivots.copy_from_slice(scratch);
            solve::solve_unit_lower_triangular_in_place(self.diagonal, rows_mut(pivots), Par::Seq);
        }
        scratch.resize(self.front.rim.len(), [0.0; W]);
        multiply(rows_mut(scratch), self.below, rows_mut(pivots).rb());
        for (&position, values) in self.front.rim.iter().zip(&*scratch) {
            add_scaled(&mut x[position as usize], -1.0, values);
        }
    }

    pub fn backward<const W: usize>(&self, x: &mut [[f64; W]], scratch: &mut Vec<[f64; W]>) {
        scratch.clear();
        scratch.extend(self.front.rim.iter().map(|&position| x[position as usize]));
        let pivots = &mut x[self.front.pivots.clone()];
        add_product(rows_mut(pivots), -1.0, self.beside, rows_mut(scratch).rb());
        if !self.transposed {
            return solve::solve_upper_triangular_in_place(self.diagonal, rows_mut(pivots), Par::Seq);
        }
        scratch.clear();
        scratch.extend_from_slice(pivots);
        solve::solve_unit_upper_triangular_in_place(self.diagonal, rows_mut(scratch), Par::Seq);
        for (&row, &values) in self.swaps.iter().zip(&*scratch) {
            pivots[row as usize] = values;
        }
    }
}

fn rows_mut<const W: usize>(rows: &mut [[f64; W]]) -> MatMut<'_, f64> {
    let count = rows.len();
    match W {
        1 => column_mut(rows.as_flattened_mut()),
        _ => MatMut::from_row_major_slice_mut(rows.as_flattened_mut(), count, W),
    }
}
