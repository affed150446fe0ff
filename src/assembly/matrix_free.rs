//! A patch's operator without its matrix: the weak form's terms are kept at the quadrature points.
//!
//! Streaming those terms from memory is what limits a product. On boxes, rings and extrusions most lines of a term
//! are multiples of an earlier line, to round-off, and are kept as that one factor.

use super::form::{Active, Terms};
use super::grid::Grid;
use super::sampler::{Integrator, Sampler};
use crate::lanes::{Lanes, prefetch, vectorized};
use std::cell::RefCell;

/// One term along one line: a multiple of a run of batches.
#[derive(Clone, Copy)]
struct Run {
    block: u32,
    /// In lines.
    position: u32,
    factor: f64,
}

pub struct MatrixFree {
    symmetric: bool,
    /// Per line: its terms, which of a symmetric form are those with `a ≤ b`, and where their runs begin.
    lines: Vec<(Active, usize)>,
    runs: Vec<Run>,
    /// Each has twice the room of the one before, so nothing is ever moved.
    blocks: Vec<Vec<Lanes>>,
}

thread_local! {
    /// Shared by the patches of a thread, so that it stays in cache.
    static SCRATCH: RefCell<(Sampler, Integrator)> = RefCell::default();
}

impl MatrixFree {
    pub fn new(symmetric: bool) -> Self {
        Self { symmetric, lines: Vec::new(), runs: Vec::new(), blocks: Vec::new() }
    }

    /// The numbers that it holds for each quadrature point.
    pub fn numbers_per_point(&self, grid: &Grid) -> f64 {
        self.blocks.iter().map(Vec::len).sum::<usize>() as f64 / (self.lines.len() * grid.basis.line.batches()) as f64
    }

    #[inline(always)]
    fn batches(&self, run: Run, length: usize) -> &[Lanes] {
        &self.blocks[run.block as usize][run.position as usize * length..][..length]
    }

    /// Takes the next line of the grid.
    pub fn add(&mut self, grid: &Grid, line: &[Terms], active: Active) {
        let active = Active(active.0 & if self.symmetric { 0b1000_1100_1110_1111 } else { u16::MAX });
        let start = self.runs.len();
        for term in (0..16).filter(|term| active.0 >> term & 1 == 1) {
            // The line before, and the same line of the plane before.
            let repeated = [1, grid.rules[1].points.len()].into_iter().find_map(|back| {
                let (earlier, start) = self.lines[self.lines.len().checked_sub(back)?];
                let before = (earlier.0 & ((1 << term) - 1)).count_ones() as usize;
                let run = *self.runs.get(start + before).filter(|_| earlier.0 >> term & 1 == 1)?;
                Some(Run { factor: multiple(line, term, self.batches(run, line.len()))?, ..run })
            });
            let run = repeated.unwrap_or_else(|| self.store(line, term));
            self.runs.push(run);
        }
        self.lines.push((active, start));
    }

    fn store(&mut self, line: &[Terms], term: usize) -> Run {
        const LARGEST_BLOCK: usize = 1 << 19;
        if self.blocks.last().is_none_or(|block| block.capacity() - block.len() < line.len()) {
            let (mut block, room) = (Vec::new(), self.blocks.last().map_or(0, |last| 2 * last.capacity()));
            crate::memory::reserve(&mut block, room.min(LARGEST_BLOCK).max(8 * line.len()));
            self.blocks.push(block);
        }
        let index = self.blocks.len() - 1;
        let position = self.blocks[index].len() / line.len();
        self.blocks[index].extend(line.iter().map(|terms| terms.as_flattened()[term]));
        Run { block: index as u32, position: position as u32, factor: 1.0 }
    }

    /// `product = A coefficients`, on the grid that the terms came from.
    pub fn apply(&self, grid: &Grid, coefficients: &[f64], product: &mut [f64]) {
        SCRATCH.with_borrow_mut(|(sampler, integrator)| {
            sampler.load(&grid.basis, coefficients.iter().zip(&grid.weights).map(|(value, weight)| value * weight));
            integrator.reset(&grid.basis);
            apply_terms(self, grid, sampler, integrator);
            for ((product, sum), weight) in product.iter_mut().zip(integrator.finish(&grid.basis)).zip(&grid.weights) {
                *product = sum * weight;
            }
        });
    }
}

vectorized! {
    /// The factor by which a term along a line is a multiple of `earlier`, if it is one.
    fn multiple(line: &[Terms], term: usize, earlier: &[Lanes]) -> Option<f64> {
        let factor = line[0].as_flattened()[term].0[0] / earlier[0].0[0];
        for (terms, earlier) in line.iter().zip(earlier) {
            let value = terms.as_flattened()[term];
            if !(value - *earlier * factor).abs().all_below(value.abs() * 1e-13 + Lanes::splat(f64::MIN_POSITIVE)) {
                return None;
            }
        }
        Some(factor)
    }
}

vectorized! {
    fn apply_terms(operator: &MatrixFree, grid: &Grid, sampler: &mut Sampler, integrator: &mut Integrator) {
        /// How many batches ahead terms are fetched.
        const AHEAD: usize = 256;
        let length = grid.basis.line.batches();
        let mut terms: [(&[Lanes], f64); 16] = Default::default();
        for (index, &(active, start)) in grid.lines().zip(&operator.lines) {
            let mut bits = active.0;
            for &run in &operator.runs[start..][..bits.count_ones() as usize] {
                terms[bits.trailing_zeros() as usize % 16] = (operator.batches(run, length), run.factor);
                bits &= bits - 1;
            }
            let (input, mut output) = (sampler.line(&grid.basis, index), integrator.line(&grid.basis, index));
            for batch in 0..length {
                let (jet, mut flux) = (input.jet(batch), [Lanes::ZERO; 4]);
                // Spelled out, so that the jets stay in registers.
                macro_rules! each_term {
                    ($($index:literal)*) => {$({
                        let (a, b) = ($index / 4, $index % 4);
                        if active.has(a, b) {
                            let (batches, factor) = terms[$index];
                            prefetch(batches, batch + AHEAD);
                            let term = batches[batch] * factor;
                            flux[a] = term.mul_add(jet[b], flux[a]);
                            if a < b && operator.symmetric {
                                flux[b] = term.mul_add(jet[a], flux[b]);
                            }
                        }
                    })*};
                }
                each_term!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15);
                output.add(batch, flux);
            }
        }
    }
}
