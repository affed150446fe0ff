//! Assembles and eliminates the fronts of a dissection, from the leaves up. Threads share it by subtrees.

use super::panel;
use crate::lanes::vectorized;
use crate::linalg::Singular;
use crate::linalg::dense::{eliminate, scratch};
use crate::linalg::dissection::{ABSENT, Dissection, Front, Run};
use faer::dyn_stack::MemStack;
use faer::{Accum, MatMut, MatRef};
use std::ops::Range;

/// A pivot this much smaller than the largest entry of its column is round-off.
pub const LOST: f64 = 1e-13;

/// A matrix with a symmetric pattern, read column by column.
pub trait Columns: Sync {
    /// Visits `(i, A[i, j], A[j, i])`. Equal rows add up.
    fn column(&self, j: usize, visit: impl FnMut(usize, f64, f64));
}

impl Front {
    pub(super) fn stored(&self, symmetric: bool) -> usize {
        self.pivots.len() * (self.pivots.len() + self.rim.len() * if symmetric { 1 } else { 2 })
    }
}

/// Scratch memory, worth keeping from one patch to the next.
#[derive(Default)]
pub struct Workspace {
    /// The updates that wait for their parent, by the parity of their depth.
    stacks: [Vec<f64>; 2],
}

/// The part of a factor that belongs to some fronts in a row.
pub struct Storage<'a> {
    pub values: &'a mut [f64],
    pub swaps: &'a mut [u32],
}

pub struct Tree<'a, M> {
    pub dissection: &'a Dissection,
    pub matrix: &'a M,
    pub symmetric: bool,
}

/// What the elimination of a front needs besides the factor.
struct Task<'a> {
    front: &'a Front,
    /// Those of its children.
    updates: [&'a [f64]; 2],
    /// Room for the row that each position has in it.
    rows: &'a mut [u32],
    threads: usize,
}

impl<M: Columns> Tree<'_, M> {
    /// Eliminates the `fronts` of a subtree. The update of its root begins that root's stack in the workspace.
    pub fn eliminate(
        &self,
        fronts: Range<usize>,
        mut storage: Storage<'_>,
        threads: usize,
        workspace: &mut Workspace,
    ) -> Result<(), Singular> {
        let (all, mut rows) = (&self.dissection.fronts, vec![0; self.dissection.order.len()]);
        if let Some(front) = all[fronts.clone()].last().filter(|root| threads > 1 && !root.children.is_empty()) {
            let middle = front.children[0].0 + 1;
            let [early, late] = [fronts.start..middle, middle..fronts.end - 1];
            let [early_part, late_part] = [&early, &late].map(|half| self.take(&mut storage, half.clone()));
            let half = |fronts: Range<usize>, storage: Storage<'_>| {
                // An odd number of threads shares the smaller subtrees of the next even one.
                let mut own = Workspace::default();
                self.eliminate(fronts, storage, threads.div_ceil(2), &mut own)?;
                Ok(std::mem::take(&mut own.stacks[1 - front.depth % 2]))
            };
            let (early, late) = rayon::join(|| half(early, early_part), || half(late, late_part));
            let (task, size) =
                (Task { front, updates: [&early?, &late?], rows: &mut rows, threads }, front.rim.len().pow(2));
            workspace.grow(front.depth % 2, size);
            return self.eliminate_front(task, storage, &mut workspace.stacks[front.depth % 2][..size]);
        }
        let starts = workspace.reserve(all, fronts.clone());
        for index in fronts.clone() {
            let (front, [even, odd]) = (&all[index], &mut workspace.stacks);
            let (own, waiting) = if front.depth % 2 == 0 { (even, &*odd) } else { (odd, &*even) };
            let mut updates: [&[f64]; 2] = [&[]; 2];
            for (update, (child, _)) in updates.iter_mut().zip(&front.children) {
                *update = &waiting[starts[child - fronts.start]..];
            }
            let update = &mut own[starts[index - fronts.start]..][..front.rim.len().pow(2)];
            let task = Task { front, updates, rows: &mut rows, threads: 1 };
            self.eliminate_front(task, self.take(&mut storage, index..index + 1), update)?;
        }
        Ok(())
    }

    /// Splits off the part of the first fronts.
    fn take<'a>(&self, storage: &mut Storage<'a>, fronts: Range<usize>) -> Storage<'a> {
        let fronts = &self.dissection.fronts[fronts];
        let values = fronts.iter().map(|front| front.stored(self.symmetric)).sum();
        let swaps = if self.symmetric { 0 } else { fronts.iter().map(|front| front.pivots.len()).sum() };
        Storage {
            values: storage.values.split_off_mut(..values).expect("the factor has room for all fronts"),
            swaps: storage.swaps.split_off_mut(..swaps).expect("and for all pivots"),
        }
    }

    fn eliminate_front(&self, task: Task<'_>, storage: Storage<'_>, update: &mut [f64]) -> Result<(), Singular> {
        let Task { front, updates, rows, threads } = task;
        let (k, h) = (front.pivots.len(), front.rim.len());
        // It is zero already, but a fresh page that is read before it is written faults twice, and stalls other threads.
        storage.values.fill(0.0);
        let (left, right) = storage.values.split_at_mut(k * (k + h));
        front.number_rows(rows);
        let sizes = self.add_entries(front, rows, left, right);
        for (child, (_, runs)) in updates.iter().zip(&front.children) {
            add_block(child, runs, self.symmetric, [0..k + h, 0..k], left);
            if !self.symmetric {
                add_block(child, runs, false, [0..k, k..k + h], right);
            }
        }
        let target = MatMut::from_column_major_slice_mut(update, h, h);
        let is_regular = if self.symmetric {
            panel::factorize(left, k + h, 0, threads)?;
            let columns = MatRef::from_column_major_slice(left, k + h, k);
            panel::subtract_square(target, Accum::Replace, columns.subrows(k, h), threads);
            sizes.iter().enumerate().all(|(i, size)| columns[(i, i)].powi(2) > LOST * size)
        } else {
            let (diagonal, below) = MatMut::from_column_major_slice_mut(left, k + h, k).split_at_row_mut(k);
            let blocks = [diagonal, below, MatMut::from_column_major_slice_mut(right, k, h), target];
            let pivots = eliminate(blocks, Accum::Replace, storage.swaps, MemStack::new(&mut scratch(k)));
            sizes.iter().enumerate().all(|(i, size)| pivots[i].abs() > LOST * size)
        };
        // The elimination overwrote the update, which saved clearing it; the children's share comes now.
        for (child, (_, runs)) in updates.iter().zip(&front.children) {
            add_block(child, runs, self.symmetric, [k..k + h, k..k + h], update);
        }
        if is_regular { Ok(()) } else { Err(Singular) }
    }

    /// Adds the matrix's share to the pivot columns and rows, and returns the largest entry of each such column.
    fn add_entries(&self, front: &Front, rows: &[u32], left: &mut [f64], right: &mut [f64]) -> Vec<f64> {
        let (Dissection { order, position, .. }, k, h) = (self.dissection, front.pivots.len(), front.rim.len());
        let mut sizes = Vec::with_capacity(k);
        for (j, pivot) in front.pivots.clone().enumerate() {
            let mut size = 0.0;
            self.matrix.column(order[pivot] as usize, |dof, below, beside| {
                if below.abs() > size {
                    size = below.abs();
                }
                let other = position[dof];
                if other == ABSENT || (other as usize) < pivot || (below == 0.0 && beside == 0.0) {
                    return;
                }
                let i = rows[other as usize] as usize;
                left[j * (k + h) + i] += below;
                if !self.symmetric && i != j {
                    *if i < k { &mut left[i * (k + h) + j] } else { &mut right[(i - k) * k + j] } += beside;
                }
            });
            sizes.push(size);
        }
        sizes
    }
}

impl Workspace {
    /// That of the whole tree.
    pub fn update(&self, size: usize) -> MatRef<'_, f64> {
        MatRef::from_column_major_slice(&self.stacks[0][..size * size], size, size)
    }

    /// Makes room for the updates of a subtree, and returns where each starts in its stack.
    fn reserve(&mut self, all: &[Front], fronts: Range<usize>) -> Vec<usize> {
        let (mut tops, mut peaks, mut starts) = ([0; 2], [0; 2], Vec::<usize>::new());
        for front in &all[fronts.clone()] {
            let parity = front.depth % 2;
            starts.push(tops[parity]);
            tops[parity] += front.rim.len().pow(2);
            peaks[parity] = peaks[parity].max(tops[parity]);
            if let Some(&(first, _)) = front.children.first() {
                tops[1 - parity] = starts[first - fronts.start];
            }
        }
        for (parity, peak) in peaks.into_iter().enumerate() {
            self.grow(parity, peak);
        }
        starts
    }

    fn grow(&mut self, parity: usize, size: usize) {
        if self.stacks[parity].len() < size {
            // The old one goes first.
            self.stacks[parity] = Vec::new();
            self.stacks[parity] = crate::memory::zeros(size);
        }
    }
}

vectorized! {
    /// Adds the part of a child's update that falls into some rows and columns of its parent's front.
    fn add_block(child: &[f64], runs: &[Run], lower_only: bool, [rows, columns]: [Range<usize>; 2], block: &mut [f64]) {
        let size = runs.last().map_or(0, |run| (run.from + run.length) as usize);
        let within = |range: &Range<usize>| runs.partition_point(|run| (run.to as usize) < range.start)..runs.partition_point(|run| (run.to as usize) < range.end);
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
