//! One step of a multifrontal elimination of a sum of dense blocks.

use super::dense::{add_product, column, column_mut};
use faer::linalg::solvers::{PartialPivLu, Solve};
use faer::{Mat, MatRef};
use serde::{Deserialize, Serialize};

/// A late unknown waits while its pivot is under this share of its column, or is round-off.
const PIVOT_THRESHOLD: f64 = 1e-3;
const ROUND_OFF: f64 = 1e-10;

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Unknown {
    /// Its place in the vectors of a solve.
    pub slot: usize,
    /// How often it stands in the blocks summed so far, and in all blocks.
    pub seen: usize,
    pub total: usize,
    /// What its row and column are scaled by, since jumps of ν spread them over many orders of magnitude.
    pub size: f64,
    /// Whether its pivot may vanish although the whole matrix is regular, as the constant of a floating patch does.
    pub is_late: bool,
}

impl Unknown {
    fn is_complete(&self) -> bool {
        self.seen == self.total
    }

    fn scale(&self) -> f64 {
        if self.size > 0.0 { self.size.sqrt().recip() } else { 0.0 }
    }
}

/// A block of the sum, or the Schur complement of some. Without its matrix it serves to count.
pub struct Block {
    pub unknowns: Vec<Unknown>,
    pub matrix: Option<Mat<f64>>,
}

/// With `F = [F₁₁ F₁₂; F₂₁ F₂₂]` on the pivots and the rest.
pub struct Front {
    pivots: Vec<usize>,
    rest: Vec<usize>,
    scales: Vec<f64>,
    /// Of the scaled F₁₁.
    factor: PartialPivLu<f64>,
    /// F₂₁, and F₁₁⁻¹ F₁₂.
    lower: Mat<f64>,
    upper: Mat<f64>,
}

/// Some fronts in the order of their elimination, and what they take.
#[derive(Default)]
pub struct Fronts {
    fronts: Vec<Front>,
    pub pivots: usize,
    /// The numbers that they keep, and the most that one needs for a while.
    pub kept: f64,
    pub workspace: f64,
    pub operations: f64,
}

impl Block {
    /// The sum of some blocks, with the unknowns that can be eliminated first, and the late ones next.
    fn sum(blocks: Vec<Self>) -> Self {
        let mut unknowns: Vec<Unknown> = blocks.iter().flat_map(|block| &block.unknowns).copied().collect();
        unknowns.sort_by_key(|unknown| unknown.slot);
        unknowns.dedup_by(|other, first| {
            let is_same = other.slot == first.slot;
            if is_same {
                (first.seen, first.size) = (first.seen + other.seen, first.size + other.size);
            }
            is_same
        });
        unknowns.sort_by_key(|unknown| if unknown.is_complete() { usize::from(unknown.is_late) } else { 2 });
        if blocks.iter().any(|block| block.matrix.is_none()) {
            return Self { unknowns, matrix: None };
        }
        let mut by_slot: Vec<(usize, usize)> = unknowns.iter().map(|unknown| unknown.slot).zip(0..).collect();
        by_slot.sort_unstable();
        let position = |unknown: &Unknown| by_slot[by_slot.partition_point(|entry| entry.0 < unknown.slot)].1;
        let mut sum = Mat::zeros(unknowns.len(), unknowns.len());
        for Self { unknowns, matrix } in blocks {
            let (positions, matrix): (Vec<usize>, _) =
                (unknowns.iter().map(position).collect(), matrix.unwrap_or_else(Mat::new));
            for (j, &column) in positions.iter().enumerate() {
                let target = sum.col_as_slice_mut(column);
                for (&row, value) in positions.iter().zip(matrix.col_as_slice(j)) {
                    target[row] += value;
                }
            }
        }
        Self { unknowns, matrix: Some(sum) }
    }

    /// Moves the late unknowns that have a sound pivot to the front, and counts them.
    fn promote_sound_pivots(&mut self) -> usize {
        let (all, late) =
            (self.unknowns.len(), self.unknowns.iter().take_while(|unknown| unknown.is_complete()).count());
        let Some(matrix) = self.matrix.as_ref().filter(|_| 0 < late && late < all) else { return late };
        let scaled = |i: usize, j: usize| matrix[(i, j)] * self.unknowns[i].scale() * self.unknowns[j].scale();
        let (mut trial, mut sound, mut waiting) = (Mat::from_fn(all, late, scaled), Vec::new(), Vec::new());
        for j in 0..late {
            let (pivot, largest) = (trial[(j, j)], trial.col(j).subrows(late, all - late).norm_max());
            if pivot.abs() <= ROUND_OFF.max(PIVOT_THRESHOLD * largest) {
                waiting.push(j);
                continue;
            }
            sound.push(j);
            let eliminated = trial.col_as_slice(j).to_vec();
            for next in j + 1..late {
                let factor = trial[(j, next)] / pivot;
                super::dense::add_scaled(trial.col_as_slice_mut(next), -factor, &eliminated);
            }
        }
        if !waiting.is_empty() {
            let order: Vec<usize> = sound.iter().copied().chain(waiting).chain(late..all).collect();
            self.matrix = Some(Mat::from_fn(all, all, |i, j| matrix[(order[i], order[j])]));
            self.unknowns = order.into_iter().map(|position| self.unknowns[position]).collect();
        }
        sound.len()
    }
}

impl Front {
    /// Also gives `F₂₂ − F₂₁ F₁₁⁻¹ F₁₂`.
    fn new(pivots: &[Unknown], rest: &[Unknown], matrix: MatRef<'_, f64>) -> (Self, Mat<f64>) {
        let (own, beside, below, remainder) = matrix.split_at(pivots.len(), pivots.len());
        let scales: Vec<f64> = pivots.iter().map(Unknown::scale).collect();
        // An unknown of size zero has an empty row and column, and stays zero.
        let scaled = |i: usize, j: usize| own[(i, j)] * scales[i] * scales[j] + f64::from(i == j && scales[i] == 0.0);
        let factor = Mat::from_fn(pivots.len(), pivots.len(), scaled).partial_piv_lu();
        let mut upper = Mat::from_fn(pivots.len(), rest.len(), |i, j| scales[i] * beside[(i, j)]);
        factor.solve_in_place(upper.as_mut());
        for j in 0..rest.len() {
            scale(upper.col_as_slice_mut(j), &scales);
        }
        let mut update = remainder.to_owned();
        add_product(update.as_mut(), -1.0, below, upper.as_ref());
        let [pivots, rest] = [pivots, rest].map(|unknowns| unknowns.iter().map(|unknown| unknown.slot).collect());
        (Self { pivots, rest, scales, factor, lower: below.to_owned(), upper }, update)
    }
}

fn scale(values: &mut [f64], scales: &[f64]) {
    for (value, scale) in values.iter_mut().zip(scales) {
        *value *= scale;
    }
}

fn gather(values: &[f64], slots: &[usize], target: &mut Vec<f64>) {
    target.clear();
    target.extend(slots.iter().map(|&slot| values[slot]));
}

fn scatter(source: &[f64], slots: &[usize], values: &mut [f64]) {
    for (&slot, &value) in slots.iter().zip(source) {
        values[slot] = value;
    }
}

impl Fronts {
    pub fn append(&mut self, mut other: Self) {
        self.fronts.append(&mut other.fronts);
        (self.pivots, self.kept) = (self.pivots + other.pivots, self.kept + other.kept);
        self.workspace = self.workspace.max(other.workspace);
        self.operations += other.operations;
    }

    /// Sums some blocks, eliminates the unknowns that stand in no others, and returns what is left.
    pub fn merge(&mut self, blocks: Vec<Block>) -> Block {
        let sum = Block::sum(blocks);
        self.workspace = self.workspace.max(3.0 * (sum.unknowns.len() as f64).powi(2));
        let early = sum.unknowns.iter().take_while(|unknown| unknown.is_complete() && !unknown.is_late).count();
        let mut rest = self.eliminate(sum, early);
        let late = rest.promote_sound_pivots();
        self.eliminate(rest, late)
    }

    fn eliminate(&mut self, block: Block, count: usize) -> Block {
        if count == 0 {
            return block;
        }
        let (pivots, rest) = block.unknowns.split_at(count);
        self.pivots += count;
        let (own, others) = (count as f64, rest.len() as f64);
        self.kept += own * (own + 2.0 * others);
        self.operations += 2.0 * own * (own * own / 3.0 + others * (own + others));
        let matrix = block.matrix.as_ref().map(|matrix| {
            let (front, update) = Front::new(pivots, rest, matrix.as_ref());
            self.fronts.push(front);
            update
        });
        Block { unknowns: rest.to_vec(), matrix }
    }

    pub fn are_regular(&self) -> bool {
        self.fronts
            .iter()
            .all(|front| front.factor.U().diagonal().column_vector().iter().all(|pivot| pivot.is_normal()))
    }

    /// From the loads to the loads on the unknowns that are left.
    pub fn forward(&self, values: &mut [f64]) {
        let (mut own, mut others) = (Vec::new(), Vec::new());
        for Front { pivots, rest, scales, factor, lower, .. } in &self.fronts {
            gather(values, pivots, &mut own);
            scale(&mut own, scales);
            factor.solve_in_place(column_mut(&mut own));
            scale(&mut own, scales);
            scatter(&own, pivots, values);
            gather(values, rest, &mut others);
            add_product(column_mut(&mut others), -1.0, lower.as_ref(), column(&own));
            scatter(&others, rest, values);
        }
    }

    /// From the solution at the unknowns that are left to the whole solution.
    pub fn backward(&self, values: &mut [f64]) {
        let (mut own, mut others) = (Vec::new(), Vec::new());
        for Front { pivots, rest, upper, .. } in self.fronts.iter().rev() {
            gather(values, pivots, &mut own);
            gather(values, rest, &mut others);
            add_product(column_mut(&mut own), -1.0, upper.as_ref(), column(&others));
            scatter(&own, pivots, values);
        }
    }
}
