//! One front of an LU factorization. It is eliminated by columns, and keeps L and the transpose of U by strips.

use super::task::{Columns, LOST, Task};
use crate::base::simd::{WIDTH, vectorized};
use crate::linalg::Singular;
use crate::linalg::direct::dissection::{Dissection, Front, RowRun};
use crate::linalg::direct::strips::StripRange;
use crate::linalg::matrix::dense::{self, add_scaled};
use faer::dyn_stack::MemStack;
use faer::{Accum, MatMut, MatRef};
use std::ops::Range;

/// `swaps` receives the row that each pivot's row was swapped with.
pub fn eliminate(
    dissection: &Dissection,
    matrix: &impl Columns,
    Task { front, updates, rows, scratch, .. }: Task<'_>,
    values: &mut [f64],
    swaps: &mut [u32],
    update: &mut [f64],
) -> Result<(), Singular> {
    let (k, h) = (front.pivots.len(), front.rim.len());
    scratch.clear();
    crate::base::memory::reserve(scratch, k * (k + 2 * h));
    scratch.resize(k * (k + 2 * h), 0.0);
    let (left, right) = scratch.split_at_mut(k * (k + h));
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
    let (diagonal, below) = MatRef::from_column_major_slice(left, k + h, k).split_at_row(k);
    let (beside, (lower, upper)) =
        (MatRef::from_column_major_slice(right, k, h), values.split_at_mut(values.len() / 2));
    store(diagonal, below, |_| 1.0, StripRange::whole(front.shape(), lower));
    store(diagonal.transpose(), beside.transpose(), f64::recip, StripRange::whole(front.shape(), upper));
    if is_regular { Ok(()) } else { Err(Singular) }
}

/// Fills a panel with the lower triangle of a `diagonal` block, and the rows `below` it.
fn store(diagonal: MatRef<'_, f64>, below: MatRef<'_, f64>, on_diagonal: fn(f64) -> f64, mut panel: StripRange<'_>) {
    let groups = panel.shape.groups();
    for strip in panel.strips.clone() {
        let (block, first) = if strip < groups { (diagonal, WIDTH * strip) } else { (below, WIDTH * (strip - groups)) };
        let (rows, batches) = (block.subrows(first, WIDTH.min(block.nrows() - first)), panel.strip(strip));
        for (batch, column) in batches.iter_mut().zip(rows.col_iter()) {
            *batch = match column.nrows() {
                WIDTH => std::array::from_fn(|i| column[i]),
                count => std::array::from_fn(|i| if i < count { column[i] } else { 0.0 }),
            };
        }
        for (j, batch) in batches.iter_mut().skip(WIDTH * strip).enumerate() {
            batch[..j].fill(0.0);
            batch[j] = on_diagonal(batch[j]);
        }
    }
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
    fn add_block(child: &[f64], runs: &[RowRun], [rows, columns]: [Range<usize>; 2], block: &mut [f64]) {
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
