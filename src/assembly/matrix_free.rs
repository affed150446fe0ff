//! A patch's operator without its matrix: the weak form's terms are kept at the quadrature points.

use super::form::{Active, Terms};
use super::grid::Grid;
use super::sampler::{Integrator, Sampler};
use crate::lanes::{Lanes, vectorized};
use std::cell::RefCell;

pub struct MatrixFree {
    symmetric: bool,
    /// Per line, the stored terms; of a symmetric form, those with `a ≤ b`.
    active: Vec<Active>,
    /// Per plane of lines, `[line][batch][term]`.
    terms: Vec<Vec<Lanes>>,
}

thread_local! {
    /// Shared by the patches of a thread, so that it stays in cache.
    static SCRATCH: RefCell<(Sampler, Integrator)> = RefCell::default();
}

impl MatrixFree {
    pub fn new(symmetric: bool) -> Self {
        Self { symmetric, active: Vec::new(), terms: Vec::new() }
    }

    /// The terms that are kept of those that are active.
    pub fn stored(active: Active, symmetric: bool) -> Active {
        Active(active.0 & if symmetric { 0b1000_1100_1110_1111 } else { u16::MAX })
    }

    pub fn add(&mut self, grid: &Grid, [second, _]: [usize; 2], line: &[Terms], active: Active) {
        let active = Self::stored(active, self.symmetric);
        self.active.push(active);
        if second == 0 {
            self.terms
                .push(Vec::with_capacity(grid.rules[1].points.len() * line.len() * active.0.count_ones() as usize));
        }
        if let Some(plane) = self.terms.last_mut() {
            for terms in line {
                let mut bits = active.0;
                while bits != 0 {
                    plane.push(terms.as_flattened()[bits.trailing_zeros() as usize]);
                    bits &= bits - 1;
                }
            }
        }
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
    fn apply_terms(operator: &MatrixFree, grid: &Grid, sampler: &mut Sampler, integrator: &mut Integrator) {
        let planes = operator.terms.iter().zip(operator.active.chunks(grid.rules[1].points.len()));
        for (third, (terms, lines)) in planes.enumerate() {
            let mut next = 0;
            for (second, &active) in lines.iter().enumerate() {
                let (input, mut output) = (sampler.line(&grid.basis, [second, third]), integrator.line(&grid.basis, [second, third]));
                for batch in 0..grid.basis.line.batches() {
                    let (jet, mut flux) = (input.jet(batch), [Lanes::ZERO; 4]);
                    // Spelled out, so that the jets stay in registers.
                    macro_rules! each_term {
                        ($($index:literal)*) => {$({
                            let (a, b) = ($index / 4, $index % 4);
                            if active.has(a, b) {
                                flux[a] = terms[next].mul_add(jet[b], flux[a]);
                                if a < b && operator.symmetric {
                                    flux[b] = terms[next].mul_add(jet[a], flux[b]);
                                }
                                next += 1;
                            }
                        })*};
                    }
                    each_term!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15);
                    output.add(batch, flux);
                }
            }
        }
    }
}
