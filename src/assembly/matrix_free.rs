//! A patch's operator without its matrix: the weak form's terms are kept at the quadrature points, or in elasticity
//! their factors.
//!
//! Streaming those terms from memory is what limits a product. On boxes, rings and extrusions most lines of a term
//! are multiples of an earlier line, to round-off, and are kept as that one factor.

use super::blocks::fill_terms;
use super::form::{self, Active, Block, Coefficients, Evaluated, Terms};
use super::grid::{Grid, Line};
use super::sampler::{Integrator, Jet, Sampler};
use crate::lanes::{Lanes, WIDTH, lane, prefetch, vectorized};
use crate::problem::Law;
use crate::vector::norm;
use std::cell::RefCell;

/// How many batches ahead terms are fetched.
const AHEAD: usize = 256;

/// One term along one line: a multiple of a run of batches.
#[derive(Clone, Copy)]
struct Run {
    block: u32,
    /// In lines.
    position: u32,
    factor: f64,
}

pub struct MatrixFree {
    law: Law,
    symmetric: bool,
    /// Per line: its terms, which of a symmetric form are those with `a ≤ b`, and where their runs begin.
    lines: Vec<(Active, usize)>,
    runs: Vec<Run>,
    /// Each has twice the room of the one before, so nothing is ever moved.
    blocks: Vec<Vec<Lanes>>,
}

thread_local! {
    /// Shared by the patches of a thread, so that it stays in cache.
    static SCRATCH: RefCell<([Sampler; 3], [Integrator; 3])> = RefCell::default();
}

impl MatrixFree {
    pub fn new(law: Law, symmetric: bool) -> Self {
        Self { law, symmetric, lines: Vec::new(), runs: Vec::new(), blocks: Vec::new() }
    }

    /// The numbers that it holds for each quadrature point.
    pub fn numbers_per_point(&self, grid: &Grid) -> f64 {
        self.blocks.iter().map(Vec::len).sum::<usize>() as f64 / (self.lines.len() * grid.basis.line.batches()) as f64
    }

    #[inline(always)]
    fn batches(&self, run: Run, length: usize) -> &[Lanes] {
        &self.blocks[run.block as usize][run.position as usize * length..][..length]
    }

    /// Takes the weak form on the next line of the grid.
    pub fn add_form(&mut self, grid: &Grid, line: &Line<'_>, coefficients: &[Evaluated], scratch: &mut Vec<Terms>) {
        scratch.resize(line.frames.len(), Terms::default());
        if self.law.is_elastic() {
            let (active, noise) = fill_factors(self.law, line, coefficients, scratch);
            self.keep(grid, scratch, active, &noise);
        } else {
            fill_terms(self.law, Block { test: 0, trial: 0 }, line, coefficients, scratch);
            self.add(grid, scratch, form::active(scratch, grid.embedding));
        }
    }

    /// The same for any scalar form.
    pub fn add(&mut self, grid: &Grid, line: &[Terms], active: Active) {
        let active = Active(active.0 & if self.symmetric { 0b1000_1100_1110_1111 } else { u16::MAX });
        self.keep(grid, line, active, &[0.0; 16]);
    }

    /// `noise` is the round-off that each term has however small it is.
    fn keep(&mut self, grid: &Grid, line: &[Terms], active: Active, noise: &[f64; 16]) {
        let start = self.runs.len();
        for term in (0..16).filter(|term| active.0 >> term & 1 == 1) {
            // The line before, and the same line of the plane before.
            let repeated = [1, grid.rules[1].points.len()].into_iter().find_map(|back| {
                let (earlier, start) = self.lines[self.lines.len().checked_sub(back)?];
                let before = (earlier.0 & ((1 << term) - 1)).count_ones() as usize;
                let run = *self.runs.get(start + before).filter(|_| earlier.0 >> term & 1 == 1)?;
                Some(Run { factor: multiple(line, term, self.batches(run, line.len()), noise[term])?, ..run })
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
        SCRATCH.with_borrow_mut(|(samplers, integrators)| {
            let nodes = grid.weights.len();
            for ((values, sampler), integrator) in coefficients.chunks(nodes).zip(&mut *samplers).zip(&mut *integrators)
            {
                sampler.load(&grid.basis, values.iter().zip(&grid.weights).map(|(value, weight)| value * weight));
                integrator.reset(&grid.basis);
            }
            match self.law.components {
                1 => apply_terms(self, grid, &mut samplers[0], &mut integrators[0]),
                2 => apply_factors::<2>(self, grid, samplers, integrators),
                _ => apply_factors::<3>(self, grid, samplers, integrators),
            }
            for (products, integrator) in product.chunks_mut(nodes).zip(integrators) {
                for ((product, sum), weight) in
                    products.iter_mut().zip(integrator.finish(&grid.basis)).zip(&grid.weights)
                {
                    *product = sum * weight;
                }
            }
        });
    }

    /// Sets each term that a line has to its batches and its factor.
    #[inline(always)]
    fn look_up<'a>(&'a self, (active, start): (Active, usize), length: usize, terms: &mut [(&'a [Lanes], f64); 16]) {
        let mut bits = active.0;
        for &run in &self.runs[start..][..bits.count_ones() as usize] {
            terms[bits.trailing_zeros() as usize % 16] = (self.batches(run, length), run.factor);
            bits &= bits - 1;
        }
    }
}

vectorized! {
    /// Also says which factors are more than round-off, and how large that is for each.
    fn fill_factors(law: Law, line: &Line<'_>, coefficients: &[Evaluated], factors: &mut [Terms]) -> (Active, [f64; 16]) {
        const ROUND_OFF: f64 = 2e-14;
        let mut largest = [Lanes::ZERO; 16];
        for ((frame, evaluated), factors) in line.frames.iter().zip(coefficients).zip(factors) {
            *factors = form::elastic_factors(frame, &Coefficients::of(evaluated));
            for (largest, factor) in largest.iter_mut().zip(factors.as_flattened()) {
                *largest = largest.zip(factor.abs(), |most, size| if size > most { size } else { most });
            }
        }
        let mut noise = [0.0; 16];
        for (axis, row) in noise.chunks_mut(4).enumerate().take(3) {
            let ends = [(&line.frames[0], 0), (&line.frames[line.frames.len() - 1], WIDTH - 1)];
            let [first, last] = ends.map(|(frame, i)| norm(lane(&frame.dual[axis], i)));
            row.fill(if axis < law.components { ROUND_OFF * first.min(last) } else { f64::INFINITY });
            row[3] = ROUND_OFF;
        }
        let bit = |term: usize| u16::from(largest[term].0.iter().any(|&size| size > noise[term])) << term;
        (Active((0..16).map(bit).sum()), noise)
    }
}

vectorized! {
    /// The factor by which a term along a line is a multiple of `earlier`, if it is one.
    fn multiple(line: &[Terms], term: usize, earlier: &[Lanes], noise: f64) -> Option<f64> {
        let factor = line[0].as_flattened()[term].0[0] / earlier[0].0[0];
        for (terms, earlier) in line.iter().zip(earlier) {
            let value = terms.as_flattened()[term];
            if !(value - *earlier * factor).abs().all_below(value.abs() * 1e-13 + Lanes::splat(noise + f64::MIN_POSITIVE)) {
                return None;
            }
        }
        Some(factor)
    }
}

vectorized! {
    fn apply_terms(operator: &MatrixFree, grid: &Grid, sampler: &mut Sampler, integrator: &mut Integrator) {
        let length = grid.basis.line.batches();
        let mut terms: [(&[Lanes], f64); 16] = Default::default();
        for (index, &(active, start)) in grid.lines().zip(&operator.lines) {
            operator.look_up((active, start), length, &mut terms);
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

vectorized! {
    fn apply_factors<const COMPONENTS: usize>(operator: &MatrixFree, grid: &Grid, samplers: &mut [Sampler; 3], integrators: &mut [Integrator; 3]) {
        let (length, mut runs) = (grid.basis.line.batches(), <[(&[Lanes], f64); 16]>::default());
        for (index, &(active, start)) in grid.lines().zip(&operator.lines) {
            operator.look_up((active, start), length, &mut runs);
            let (mut inputs, mut outputs) = ([None; COMPONENTS], [const { None }; COMPONENTS]);
            for (((sampler, integrator), input), output) in samplers.iter_mut().zip(&mut *integrators).zip(&mut inputs).zip(&mut outputs) {
                (*input, *output) = (Some(sampler.line(&grid.basis, index)), Some(integrator.line(&grid.basis, index)));
            }
            for batch in 0..length {
                let (mut jets, mut factors) = ([Jet::default(); COMPONENTS], Terms::default());
                for (jet, input) in jets.iter_mut().zip(inputs.iter().flatten()) {
                    *jet = input.jet(batch);
                }
                // Spelled out, so that the factors stay in registers.
                macro_rules! each_factor {
                    ($($index:literal)*) => {$(
                        if active.has($index / 4, $index % 4) {
                            let (batches, multiple) = runs[$index];
                            prefetch(batches, batch + AHEAD);
                            factors[$index / 4][$index % 4] = batches[batch] * multiple;
                        }
                    )*};
                }
                each_factor!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15);
                for (output, product) in outputs.iter_mut().flatten().zip(&form::elastic_product(&factors, &jets)) {
                    output.add(batch, *product);
                }
            }
        }
    }
}
