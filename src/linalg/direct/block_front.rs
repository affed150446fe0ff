//! One step of a multifrontal elimination of a sum of dense blocks.

use crate::base::simd::vectorized;
use crate::linalg::matrix::dense::{self, add_scaled};
use faer::dyn_stack::MemStack;
use faer::{Accum, Mat, MatMut};
use serde::{Deserialize, Serialize};

/// A late unknown waits while its pivot is under this share of its column.
const PIVOT_THRESHOLD: f64 = 1e-3;
/// A late unknown also waits while its scaled pivot is no larger than this, which is round-off.
const LEAST_PIVOT: f64 = 1e-10;

/// An unknown is one row and column of a block, with what decides when it is eliminated.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Unknown {
    /// The slot is the unknown's place in the vectors of a solve.
    pub slot: usize,
    /// These count how often the unknown occurs in the blocks summed so far, and in all blocks.
    pub seen: usize,
    pub total: usize,
    /// The unknown's row and column are scaled by this size, since jumps of ν spread them over many orders of
    /// magnitude.
    pub size: f64,
    /// An unknown is late if its pivot may vanish although the whole matrix is regular, as that of a floating patch's
    /// constant does.
    pub is_late: bool,
}

impl Unknown {
    pub fn is_complete(&self) -> bool {
        self.seen == self.total
    }

    pub fn scale(&self) -> f64 {
        if self.size > 0.0 { self.size.sqrt().recip() } else { 0.0 }
    }
}

/// A block is one term of the sum, or the Schur complement of several. Without its matrix it serves to count the costs.
pub struct Block {
    pub unknowns: Vec<Unknown>,
    /// The matrix is stored by columns.
    pub matrix: Option<Vec<f64>>,
}

/// A front holds the first steps of the LU factorization of a block, whose pivots' rows and columns are scaled.
struct BlockFront {
    /// The slots of the pivots come first, and then those of the other unknowns.
    slots: Vec<usize>,
    /// Each pivot has a scale, and a row that it was swapped with.
    scales: Vec<f64>,
    swaps: Vec<u32>,
    /// `left` has the pivots' columns, and `right` the pivots' rows of the other columns. Both are stored by columns.
    left: Vec<f64>,
    right: Vec<f64>,
}

/// This is a list of fronts in the order of their elimination, with their costs.
#[derive(Default)]
pub struct Fronts {
    fronts: Vec<BlockFront>,
    pub pivots: usize,
    /// These count the numbers that the fronts keep, and the most that one front needs for a while.
    pub kept: f64,
    pub workspace: f64,
    pub operations: f64,
    pub is_singular: bool,
}

/// The operations of an LU factorization that eliminates so many `pivots` of a front of this `size`.
pub fn operations(size: usize, pivots: usize) -> f64 {
    let (own, others) = (pivots as f64, (size - pivots) as f64);
    2.0 * own * (own * own / 3.0 + others * (own + others))
}

/// A pattern lists the unknowns of a sum of blocks. Those that can be eliminated come first, and the late ones next.
pub struct FrontPattern {
    pub unknowns: Vec<Unknown>,
    /// The slot and the position of each unknown, in the order of the slots.
    by_slot: Vec<(usize, usize)>,
}

impl FrontPattern {
    pub fn new<'a>(of_blocks: impl Iterator<Item = &'a Unknown>) -> Self {
        let mut unknowns: Vec<Unknown> = of_blocks.copied().collect();
        unknowns.sort_by_key(|unknown| unknown.slot);
        unknowns.dedup_by(|other, first| {
            let is_same = other.slot == first.slot;
            if is_same {
                (first.seen, first.size) = (first.seen + other.seen, first.size + other.size);
            }
            is_same
        });
        unknowns.sort_by_key(|unknown| if unknown.is_complete() { usize::from(unknown.is_late) } else { 2 });
        let mut by_slot: Vec<(usize, usize)> = unknowns.iter().map(|unknown| unknown.slot).zip(0..).collect();
        by_slot.sort_unstable();
        Self { unknowns, by_slot }
    }

    /// Where the unknowns of one of the blocks stand in the sum.
    pub fn positions(&self, of_block: &[Unknown]) -> Vec<usize> {
        let position = |unknown: &Unknown| self.by_slot[self.by_slot.partition_point(|entry| entry.0 < unknown.slot)].1;
        of_block.iter().map(position).collect()
    }
}

/// Tries to eliminate each column of a scaled `trial` matrix, and lists those whose pivot is sound. The rows beyond the
/// columns belong to unknowns that stay. Entries that the matrix does not show are taken to be as large as `unseen`.
fn sound_pivots(mut trial: Mat<f64>, unseen: f64) -> Vec<usize> {
    let (all, late, mut sound) = (trial.nrows(), trial.ncols(), Vec::new());
    for j in 0..late {
        let (pivot, largest) = (trial[(j, j)], trial.col(j).subrows(late, all - late).norm_max().max(unseen));
        if pivot.abs() <= LEAST_PIVOT.max(PIVOT_THRESHOLD * largest) {
            continue;
        }
        sound.push(j);
        let eliminated = trial.col_as_slice(j).to_vec();
        for next in j + 1..late {
            let factor = trial[(j, next)] / pivot;
            add_scaled(trial.col_as_slice_mut(next), -factor, &eliminated);
        }
    }
    sound
}

/// The sound pivots in a scaled diagonal block of late unknowns. The scaling makes the rest of its columns about one.
pub fn sound_pivots_of_block(scaled: Mat<f64>) -> Vec<usize> {
    sound_pivots(scaled, 1.0)
}

impl Block {
    /// Sums some blocks, in the order of their pattern.
    fn sum(blocks: Vec<Self>) -> Self {
        let pattern = FrontPattern::new(blocks.iter().flat_map(|block| &block.unknowns));
        if blocks.iter().any(|block| block.matrix.is_none()) {
            return Self { unknowns: pattern.unknowns, matrix: None };
        }
        let size = pattern.unknowns.len();
        let mut sum = crate::base::memory::zeros(size * size);
        // A fresh page that is read before it is written faults twice.
        sum.fill(0.0);
        for block in blocks.into_iter().filter(|block| !block.unknowns.is_empty()) {
            let positions = pattern.positions(&block.unknowns);
            for (&column, values) in positions.iter().zip(block.matrix.unwrap_or_default().chunks(positions.len())) {
                let target = &mut sum[column * size..][..size];
                for (&row, value) in positions.iter().zip(values) {
                    target[row] += value;
                }
            }
        }
        Self { unknowns: pattern.unknowns, matrix: Some(sum) }
    }

    /// Moves the late unknowns that have a sound pivot to the front, and counts them.
    fn promote_sound_pivots(&mut self) -> usize {
        let (all, late) =
            (self.unknowns.len(), self.unknowns.iter().take_while(|unknown| unknown.is_complete()).count());
        let Some(matrix) = self.matrix.as_mut().filter(|_| 0 < late && late < all) else { return late };
        let scaled = |i: usize, j: usize| matrix[i + all * j] * self.unknowns[i].scale() * self.unknowns[j].scale();
        let sound = sound_pivots(Mat::from_fn(all, late, scaled), 0.0);
        let mut matrix = MatMut::from_column_major_slice_mut(matrix, all, all);
        for (position, &pivot) in sound.iter().enumerate().filter(|(position, pivot)| position != *pivot) {
            faer::perm::swap_rows_idx(matrix.as_mut(), position, pivot);
            faer::perm::swap_cols_idx(matrix.as_mut(), position, pivot);
            self.unknowns.swap(position, pivot);
        }
        sound.len()
    }
}

impl BlockFront {
    /// Eliminates the first `count` unknowns, and leaves their Schur complement in `matrix`. Also says whether it could.
    fn new(unknowns: &[Unknown], count: usize, matrix: &mut Vec<f64>) -> (Self, bool) {
        let (size, rest) = (unknowns.len(), unknowns.len() - count);
        let scales: Vec<f64> = unknowns[..count].iter().map(Unknown::scale).collect();
        for (j, column) in matrix.chunks_mut(size).enumerate() {
            for (entry, scale) in column.iter_mut().zip(&scales) {
                *entry *= scale;
            }
            let Some(&scale) = scales.get(j) else { continue };
            for entry in column.iter_mut() {
                *entry *= scale;
            }
            // An unknown of size zero has an empty row and column, and stays zero.
            column[j] += f64::from(scale == 0.0);
        }
        let (diagonal, beside, below, update) =
            MatMut::from_column_major_slice_mut(matrix, size, size).split_at_mut(count, count);
        let (mut swaps, mut scratch) = (vec![0; count], dense::scratch(count));
        let pivots =
            dense::eliminate([diagonal, below, beside, update], Accum::Add, &mut swaps, MemStack::new(&mut scratch));
        let is_regular = pivots.iter().all(|pivot| pivot.is_normal());

        let (left, mut right) = (matrix[..count * size].to_vec(), Vec::with_capacity(count * rest));
        for j in 0..rest {
            let start = (count + j) * size;
            right.extend_from_slice(&matrix[start..start + count]);
            matrix.copy_within(start + count..start + size, j * rest);
        }
        matrix.truncate(rest * rest);
        (Self { slots: unknowns.iter().map(|unknown| unknown.slot).collect(), scales, swaps, left, right }, is_regular)
    }
}

// Most fronts are small, and each is visited once in a sweep, so plain loops beat a library's dispatch.
vectorized! {
    fn sweep_forward(fronts: &[BlockFront], values: &mut [f64], x: &mut Vec<f64>) {
        for BlockFront { slots, scales, swaps, left, .. } in fronts {
            x.clear();
            x.extend(swaps.iter().map(|&row| values[slots[row as usize]] * scales[row as usize]));
            x.extend(slots[scales.len()..].iter().map(|&slot| values[slot]));
            for (j, column) in left.chunks_exact(slots.len()).enumerate() {
                let known = x[j];
                add_scaled(&mut x[j + 1..], -known, &column[j + 1..]);
            }
            for (&slot, &value) in slots.iter().zip(&*x) {
                values[slot] = value;
            }
        }
    }
}

vectorized! {
    fn sweep_backward(fronts: &[BlockFront], values: &mut [f64], x: &mut Vec<f64>) {
        for BlockFront { slots, scales, left, right, .. } in fronts.iter().rev() {
            let (pivots, rest) = slots.split_at(scales.len());
            x.clear();
            x.extend(pivots.iter().map(|&slot| values[slot]));
            for (&slot, column) in rest.iter().zip(right.chunks_exact(pivots.len())) {
                add_scaled(x, -values[slot], column);
            }
            for (j, column) in left.chunks_exact(slots.len()).enumerate().rev() {
                let known = x[j] / column[j];
                add_scaled(&mut x[..j], -known, column);
                values[pivots[j]] = known * scales[j];
            }
        }
    }
}

impl Fronts {
    pub fn append(&mut self, mut other: Self) {
        self.fronts.append(&mut other.fronts);
        (self.pivots, self.kept) = (self.pivots + other.pivots, self.kept + other.kept);
        self.workspace = self.workspace.max(other.workspace);
        self.operations += other.operations;
        self.is_singular |= other.is_singular;
    }

    /// Sums some blocks, eliminates the unknowns that stand in no others, and returns what is left.
    pub fn merge(&mut self, blocks: Vec<Block>) -> Block {
        self.eliminate_complete(Block::sum(blocks))
    }

    /// Does the same for a `sum` that is in the order of a `FrontPattern`.
    pub fn eliminate_complete(&mut self, sum: Block) -> Block {
        let early = sum.unknowns.iter().take_while(|unknown| unknown.is_complete() && !unknown.is_late).count();
        let mut rest = self.eliminate(sum, early);
        let late = rest.promote_sound_pivots();
        rest = self.eliminate(rest, late);
        if let Some(matrix) = &mut rest.matrix {
            matrix.shrink_to_fit();
        }
        rest
    }

    /// Counts the memory that one of so many `ranks` needs for a front of this `size`, with so many `pivots`.
    pub fn count_share(&mut self, size: usize, pivots: usize, ranks: usize) {
        self.kept += (pivots * (2 * size - pivots)) as f64 / ranks as f64;
        self.workspace = self.workspace.max(3.0 * (size as f64).powi(2) / ranks as f64);
    }

    fn eliminate(&mut self, mut block: Block, count: usize) -> Block {
        self.count_share(block.unknowns.len(), count, 1);
        self.pivots += count;
        self.operations += operations(block.unknowns.len(), count);
        if let Some(matrix) = block.matrix.as_mut().filter(|_| count > 0) {
            let (front, is_regular) = BlockFront::new(&block.unknowns, count, matrix);
            self.fronts.push(front);
            self.is_singular |= !is_regular;
        }
        block.unknowns.drain(..count);
        block
    }

    /// Turns the loads into the loads on the unknowns that are left.
    pub fn forward(&self, values: &mut [f64], scratch: &mut Vec<f64>) {
        sweep_forward(&self.fronts, values, scratch);
    }

    /// Turns the solution at the unknowns that are left into the whole solution.
    pub fn backward(&self, values: &mut [f64], scratch: &mut Vec<f64>) {
        sweep_backward(&self.fronts, values, scratch);
    }
}
