//! Eliminates the fronts of a dissection, from the leaves up. Threads share it by subtrees.

use super::sweep::Forward;
use super::task::{Columns, Task};
use super::{cholesky, lu};
use crate::base::memory::Aligned;
use crate::linalg::Singular;
use crate::linalg::direct::dissection::{Dissection, Front};
use crate::linalg::direct::strips::PanelShape;
use std::ops::Range;

impl Front {
    /// Counts the front's numbers in the factor: a panel of L, and for LU one of U's transpose.
    pub(super) fn stored(&self, symmetric: bool) -> usize {
        self.shape().numbers() * if symmetric { 1 } else { 2 }
    }

    fn in_update(&self, symmetric: bool) -> usize {
        if symmetric { PanelShape::triangle(self.rim.len()).numbers() } else { self.rim.len().pow(2) }
    }
}

/// A workspace is the scratch memory of a factorization, which is worth keeping from one patch to the next.
#[derive(Default)]
pub struct Workspace {
    /// The updates wait for their parent on one of two stacks, by the parity of their depth.
    stacks: [Aligned; 2],
    scratch: Vec<f64>,
}

/// A storage is the part of a factor that belongs to some consecutive fronts.
pub struct Storage<'a> {
    pub values: &'a mut [f64],
    pub swaps: &'a mut [u32],
}

/// A tree pairs a matrix with the dissection along which it is eliminated.
pub struct Tree<'a, M> {
    pub dissection: &'a Dissection,
    pub matrix: &'a M,
    pub symmetric: bool,
}

impl<M: Columns> Tree<'_, M> {
    /// Eliminates the `fronts` of a subtree. The update of its root begins that root's stack in the workspace.
    /// Only a single thread may take a load `forward` with it.
    pub fn eliminate(
        &self,
        fronts: Range<usize>,
        mut storage: Storage<'_>,
        threads: usize,
        workspace: &mut Workspace,
        mut forward: Option<&mut Forward<1>>,
    ) -> Result<(), Singular> {
        let (all, mut rows) = (&self.dissection.fronts, vec![Task::NO_ROW; self.dissection.position.len()]);
        if let Some(front) = all[fronts.clone()].last().filter(|root| threads > 1 && !root.children.is_empty()) {
            let middle = front.children[0].0 + 1;
            let [early, late] = [fronts.start..middle, middle..fronts.end - 1];
            let [early_part, late_part] = [&early, &late].map(|half| self.take(&mut storage, half.clone()));
            let half = |fronts: Range<usize>, storage: Storage<'_>| {
                // An odd number of threads shares the smaller subtrees of the next even one.
                let mut own = Workspace::default();
                self.eliminate(fronts, storage, threads.div_ceil(2), &mut own, None)?;
                Ok(std::mem::take(&mut own.stacks[1 - front.depth % 2]))
            };
            let (early, late) = rayon::join(|| half(early, early_part), || half(late, late_part));
            let (updates, size) = ([&early?[..], &late?[..]], front.in_update(self.symmetric));
            workspace.grow(front.depth % 2, size);
            let task = Task { front, updates, rows: &mut rows, scratch: &mut workspace.scratch, threads };
            return self.eliminate_front(task, &mut storage, &mut workspace.stacks[front.depth % 2][..size]);
        }
        let starts = workspace.reserve(all, fronts.clone(), self.symmetric);
        for index in fronts.clone() {
            let (front, [even, odd]) = (&all[index], &mut workspace.stacks);
            let (own, waiting) = if front.depth % 2 == 0 { (even, &*odd) } else { (odd, &*even) };
            let mut updates: [&[f64]; 2] = [&[]; 2];
            for (update, (child, _)) in updates.iter_mut().zip(&front.children) {
                *update = &waiting[starts[child - fronts.start]..];
            }
            let update = &mut own[starts[index - fronts.start]..][..front.in_update(self.symmetric)];
            let task = Task { front, updates, rows: &mut rows, scratch: &mut workspace.scratch, threads: 1 };
            let mut stored = self.take(&mut storage, index..index + 1);
            self.eliminate_front(task, &mut stored, update)?;
            if let Some(forward) = &mut forward {
                forward.pass(front, stored.swaps, stored.values);
            }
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

    fn eliminate_front(&self, task: Task<'_>, storage: &mut Storage<'_>, update: &mut [f64]) -> Result<(), Singular> {
        match self.symmetric {
            true => cholesky::eliminate(self.dissection, self.matrix, task, storage.values, update),
            false => lu::eliminate(self.dissection, self.matrix, task, storage.values, storage.swaps, update),
        }
    }
}

impl Workspace {
    /// Gives the update of the whole tree's root.
    pub(super) fn update(&self) -> &[f64] {
        &self.stacks[0]
    }

    /// Makes room for the updates of a subtree, and returns where each starts in its stack.
    fn reserve(&mut self, all: &[Front], fronts: Range<usize>, symmetric: bool) -> Vec<usize> {
        let (mut tops, mut peaks, mut starts) = ([0; 2], [0; 2], Vec::<usize>::new());
        for front in &all[fronts.clone()] {
            let parity = front.depth % 2;
            starts.push(tops[parity]);
            tops[parity] += front.in_update(symmetric);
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
            // The old stack is freed before the new one is allocated.
            self.stacks[parity] = Aligned::default();
            self.stacks[parity] = Aligned::zeros(size);
        }
    }
}
