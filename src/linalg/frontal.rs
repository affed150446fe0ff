//! Cholesky or LU along a nested dissection, one dense front at a time, with faer's kernels.
//!
//! What is left when the interior is eliminated is the border's Schur complement, so one factorization gives both.

use super::Singular;
use super::dense::{add_product, add_scaled, column_mut, eliminate, multiply};
use super::dissection::{ABSENT, Dissection, Front, Run};
use crate::lanes::vectorized;
use faer::dyn_stack::MemStack;
use faer::linalg::cholesky::llt;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::linalg::triangular_solve as solve;
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, Mat, MatMut, MatRef, Par};
use std::sync::Arc;

/// A pivot this much smaller than the largest entry of its column is round-off.
pub const LOST: f64 = 1e-13;

/// A matrix with a symmetric pattern, read column by column.
pub trait Columns {
    /// Visits `(i, A[i, j], A[j, i])`. Equal rows add up.
    fn column(&self, j: usize, visit: impl FnMut(usize, f64, f64));
}

/// Scratch memory, worth keeping from one patch to the next.
#[derive(Default)]
pub struct Workspace {
    /// The updates that wait for their parent, by the parity of their depth.
    stacks: [Vec<f64>; 2],
}

pub struct Factor {
    dissection: Arc<Dissection>,
    symmetric: bool,
    /// Per front: its pivot columns, and for LU the rest of its pivot rows.
    values: Vec<f64>,
    /// For LU, the row of its front that each position was swapped with.
    swaps: Vec<u32>,
}

impl Front {
    fn stored(&self, symmetric: bool) -> usize {
        self.pivots.len() * (self.pivots.len() + self.rim.len() * if symmetric { 1 } else { 2 })
    }
}

impl Factor {
    /// Also returns `−A_BI A_II⁻¹ A_IB` for the border B and the interior I.
    pub fn new(
        dissection: Arc<Dissection>,
        matrix: &impl Columns,
        symmetric: bool,
        workspace: &mut Workspace,
    ) -> Result<(Self, Mat<f64>), Singular> {
        let Dissection { order, position, interior, fronts } = &*dissection;
        let mut values = crate::memory::zeros(fronts.iter().map(|front| front.stored(symmetric)).sum());
        let mut swaps = vec![0; if symmetric { 0 } else { *interior }];
        let starts = workspace.reserve(fronts);
        let widest = fronts.iter().map(|front| front.pivots.len()).max().unwrap_or(0);
        let mut scratch = super::dense::scratch(widest);
        let (mut row, mut sizes, mut rest) = (vec![0; order.len()], Vec::new(), &mut values[..]);
        for (index, front) in fronts.iter().enumerate() {
            let (k, h) = (front.pivots.len(), front.rim.len());
            let stored;
            (stored, rest) = rest.split_at_mut(front.stored(symmetric));
            // It is zero already, but a fresh page that is read before it is written faults twice, and stalls other threads.
            stored.fill(0.0);
            let (left, right) = stored.split_at_mut(k * (k + h));
            front.number_rows(&mut row);
            sizes.clear();
            for (j, pivot) in front.pivots.clone().enumerate() {
                let mut size = 0.0_f64;
                matrix.column(order[pivot] as usize, |dof, below, beside| {
                    size = size.max(below.abs());
                    let other = position[dof];
                    if other == ABSENT || (other as usize) < pivot || (below == 0.0 && beside == 0.0) {
                        return;
                    }
                    let i = row[other as usize] as usize;
                    left[j * (k + h) + i] += below;
                    if i != j && !symmetric {
                        *if i < k { &mut left[i * (k + h) + j] } else { &mut right[(i - k) * k + j] } += beside;
                    }
                });
                sizes.push(size);
            }
            let [even, odd] = &mut workspace.stacks;
            let (own, waiting) = if front.depth % 2 == 0 { (even, &*odd) } else { (odd, &*even) };
            let update = &mut own[starts[index]..][..h * h];
            let children = || front.children.iter().map(|(child, runs)| (&waiting[starts[*child]..], &runs[..]));
            for (child, runs) in children() {
                add_block(child, runs, symmetric, [0..k + h, 0..k], left);
                if !symmetric {
                    add_block(child, runs, false, [0..k, k..k + h], right);
                }
            }
            let (diagonal, below) = MatMut::from_column_major_slice_mut(left, k + h, k).split_at_row_mut(k);
            let (target, stack) = (MatMut::from_column_major_slice_mut(update, h, h), MemStack::new(&mut scratch));
            if symmetric {
                eliminate_symmetric(diagonal, below, target, &sizes, stack)?;
            } else {
                let beside = MatMut::from_column_major_slice_mut(right, k, h);
                let swaps = &mut swaps[front.pivots.clone()];
                let pivots = eliminate([diagonal, below, beside, target], Accum::Replace, swaps, stack);
                if !sizes.iter().enumerate().all(|(i, size)| pivots[i].abs() > LOST * size) {
                    return Err(Singular);
                }
            }
            // The elimination overwrote the update, which saved clearing it; the children's share comes now.
            children().for_each(|(child, runs)| add_block(child, runs, symmetric, [k..k + h, k..k + h], update));
        }
        let mut schur = Mat::zeros(order.len() - interior, order.len() - interior);
        if let Some(root) = fronts.last() {
            let update = MatRef::from_column_major_slice(
                &workspace.stacks[0][..root.rim.len().pow(2)],
                root.rim.len(),
                root.rim.len(),
            );
            for (j, &column) in root.rim.iter().enumerate() {
                for (i, &row) in root.rim.iter().enumerate() {
                    schur[(row as usize - interior, column as usize - interior)] =
                        if symmetric && i < j { update[(j, i)] } else { update[(i, j)] };
                }
            }
        }
        Ok((Self { dissection, symmetric, values, swaps }, schur))
    }

    /// Each front with its diagonal block, the block below it and the block beside it, of the matrix or its transpose.
    fn blocks(&self, transposed: bool) -> Vec<(&Front, [MatRef<'_, f64>; 3])> {
        let mut rest = &self.values[..];
        let blocks = self.dissection.fronts.iter().map(|front| {
            let (k, h, stored) = (front.pivots.len(), front.rim.len(), &rest[..front.stored(self.symmetric)]);
            rest = &rest[stored.len()..];
            let (left, right) = stored.split_at(k * (k + h));
            let (diagonal, below) = MatRef::from_column_major_slice(left, k + h, k).split_at_row(k);
            let beside = if self.symmetric { below.transpose() } else { MatRef::from_column_major_slice(right, k, h) };
            (
                front,
                if transposed { [diagonal, beside, below].map(MatRef::transpose) } else { [diagonal, below, beside] },
            )
        });
        blocks.collect()
    }

    /// Floating-point operations that the factorization took.
    pub fn operations(&self) -> f64 {
        let cholesky =
            |front: &Front| super::dissection::front_operations(front.pivots.len() as f64, front.rim.len() as f64);
        self.dissection.fronts.iter().map(cholesky).sum::<f64>() * if self.symmetric { 1.0 } else { 2.0 }
    }

    pub fn interior(&self) -> usize {
        self.dissection.interior
    }

    /// The position of a dof among the border's.
    #[inline(always)]
    pub fn border_position(&self, dof: usize) -> Option<usize> {
        let position = self.dissection.position[dof];
        (position as usize).checked_sub(self.interior()).filter(|_| position != ABSENT)
    }

    /// The forward half of a solve, by position. Its border part is the load that the Schur complement sees.
    pub fn forward<const W: usize>(&self, loads: &[[f64; W]]) -> Vec<[f64; W]> {
        self.sweep_forward(loads, false)
    }

    /// Finishes a solve, given the border's values. Dofs that are neither interior nor border get zero.
    pub fn backward<const W: usize>(&self, x: &mut [[f64; W]], border: &[[f64; W]]) -> Vec<[f64; W]> {
        x[self.interior()..].copy_from_slice(border);
        self.sweep_backward(x, false)
    }

    /// For a factor without a border. It takes `W` loads side by side, which is far faster than one after another.
    pub fn solve<const W: usize>(&self, loads: &[[f64; W]], transposed: bool) -> Vec<[f64; W]> {
        let transposed = transposed && !self.symmetric;
        self.sweep_backward(&mut self.sweep_forward(loads, transposed), transposed)
    }

    fn sweep_forward<const W: usize>(&self, loads: &[[f64; W]], transposed: bool) -> Vec<[f64; W]> {
        let mut x: Vec<[f64; W]> = self.dissection.order.iter().map(|&dof| loads[dof as usize]).collect();
        let mut scratch = Vec::new();
        for (front, [diagonal, below, _]) in self.blocks(transposed) {
            let pivots = &mut x[front.pivots.clone()];
            if self.symmetric || transposed {
                solve::solve_lower_triangular_in_place(diagonal, rows_mut(pivots), Par::Seq);
            } else {
                scratch.clear();
                scratch.extend(self.swaps[front.pivots.clone()].iter().map(|&row| pivots[row as usize]));
                pivots.copy_from_slice(&scratch);
                solve::solve_unit_lower_triangular_in_place(diagonal, rows_mut(pivots), Par::Seq);
            }
            scratch.resize(front.rim.len(), [0.0; W]);
            multiply(rows_mut(&mut scratch), below, rows_mut(pivots).rb());
            for (&position, values) in front.rim.iter().zip(&scratch) {
                add_scaled(&mut x[position as usize], -1.0, values);
            }
        }
        x
    }

    fn sweep_backward<const W: usize>(&self, x: &mut [[f64; W]], transposed: bool) -> Vec<[f64; W]> {
        let mut scratch = Vec::new();
        for (front, [diagonal, _, beside]) in self.blocks(transposed).into_iter().rev() {
            scratch.clear();
            scratch.extend(front.rim.iter().map(|&position| x[position as usize]));
            let pivots = &mut x[front.pivots.clone()];
            add_product(rows_mut(pivots), -1.0, beside, rows_mut(&mut scratch).rb());
            if transposed {
                scratch.clear();
                scratch.extend_from_slice(pivots);
                solve::solve_unit_upper_triangular_in_place(diagonal, rows_mut(&mut scratch), Par::Seq);
                for (&row, &values) in self.swaps[front.pivots.clone()].iter().zip(&scratch) {
                    pivots[row as usize] = values;
                }
            } else {
                let upper = if self.symmetric { diagonal.transpose() } else { diagonal };
                solve::solve_upper_triangular_in_place(upper, rows_mut(pivots), Par::Seq);
            }
        }
        let values = |&position: &u32| if position == ABSENT { [0.0; W] } else { x[position as usize] };
        self.dissection.position.iter().map(values).collect()
    }
}

fn rows_mut<const W: usize>(rows: &mut [[f64; W]]) -> MatMut<'_, f64> {
    let count = rows.len();
    match W {
        1 => column_mut(rows.as_flattened_mut()),
        _ => MatMut::from_row_major_slice_mut(rows.as_flattened_mut(), count, W),
    }
}

impl Workspace {
    /// Makes room for the updates, and returns where each starts in its stack.
    fn reserve(&mut self, fronts: &[Front]) -> Vec<usize> {
        let (mut tops, mut peaks, mut starts) = ([0; 2], [0; 2], Vec::<usize>::new());
        for front in fronts {
            let parity = front.depth % 2;
            starts.push(tops[parity]);
            tops[parity] += front.rim.len().pow(2);
            peaks[parity] = peaks[parity].max(tops[parity]);
            if let Some(&(first, _)) = front.children.first() {
                tops[1 - parity] = starts[first];
            }
        }
        for (stack, peak) in self.stacks.iter_mut().zip(peaks).filter(|(stack, peak)| stack.len() < *peak) {
            *stack = Vec::new();
            *stack = crate::memory::zeros(peak);
        }
        starts
    }
}

vectorized! {
    /// Adds the part of a child's update that falls into some rows and columns of its parent's front.
    fn add_block(child: &[f64], runs: &[Run], lower_only: bool, [rows, columns]: [std::ops::Range<usize>; 2], block: &mut [f64]) {
        let size = runs.last().map_or(0, |run| (run.from + run.length) as usize);
        let within = |range: &std::ops::Range<usize>| runs.partition_point(|run| (run.to as usize) < range.start)..runs.partition_point(|run| (run.to as usize) < range.end);
        let row_runs = within(&rows);
        for index in within(&columns) {
            let own = runs[index];
            for offset in 0..own.length as usize {
                let source = &child[(own.from as usize + offset) * size..][..size];
                let target = &mut block[(own.to as usize + offset - columns.start) * rows.len()..][..rows.len()];
                let mut skip = if lower_only { offset } else { 0 };
                for run in &runs[if lower_only { index } else { row_runs.start }..row_runs.end] {
                    let (from, to, length) = (run.from as usize + skip, run.to as usize + skip - rows.start, run.length as usize - skip);
                    target[to..to + length].iter_mut().zip(&source[from..from + length]).for_each(|(target, source)| *target += source);
                    skip = 0;
                }
            }
        }
    }
}

fn eliminate_symmetric(
    mut diagonal: MatMut<'_, f64>,
    mut below: MatMut<'_, f64>,
    update: MatMut<'_, f64>,
    sizes: &[f64],
    stack: &mut MemStack,
) -> Result<(), Singular> {
    llt::factor::cholesky_in_place(diagonal.rb_mut(), Default::default(), Par::Seq, stack, Default::default())
        .map_err(|_| Singular)?;
    if !sizes.iter().enumerate().all(|(i, size)| diagonal[(i, i)].powi(2) > LOST * size) {
        return Err(Singular);
    }
    solve::solve_lower_triangular_in_place(diagonal.rb(), below.rb_mut().transpose_mut(), Par::Seq);
    let (below, full) = (below.rb(), BlockStructure::Rectangular);
    triangular::matmul(
        update,
        BlockStructure::TriangularLower,
        Accum::Replace,
        below,
        full,
        below.transpose(),
        full,
        -1.0,
        Par::Seq,
    );
    Ok(())
}
