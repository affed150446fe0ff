//! A patch's operator without its matrix: the weak form's terms are kept at the quadrature points, or in elasticity
//! their factors.

use super::term_store::{Bases, FormLine, ROUND_OFF, TermStore};
use crate::assembly::Domain;
use crate::assembly::form::{self, Active, Block, Coefficients, Evaluated, Terms};
use crate::assembly::quadrature::grid::{Grid, Line};
use crate::assembly::quadrature::sampler::{Integrator, Jet, Sampler};
use crate::assembly::quadrature::table::Basis;
use crate::assembly::stored::blocks::fill_terms;
use crate::base::simd::{Lanes, WIDTH, lane, vectorized};
use crate::base::vector::norm;
use crate::problem::Law;
use crate::spline::Rule;
use std::cell::RefCell;

pub struct MatrixFree {
    law: Law,
    /// It then keeps the terms with `a ≤ b`.
    symmetric: bool,
    store: TermStore,
}

thread_local! {
    /// Shared by the patches of a thread, so that it stays in cache.
    static SCRATCH: RefCell<([Sampler; 3], [Integrator; 3])> = RefCell::default();
}

impl FormLine {
    fn fill(&mut self, domain: &Domain, grid: &Grid, line: &Line<'_>, coefficients: &[Evaluated]) {
        self.terms.resize(line.frames.len(), Terms::default());
        if domain.law().is_elastic() {
            let (active, noise) = fill_factors(domain.law(), line, coefficients, &mut self.terms);
            (self.active, self.noise) = (active, Some(noise));
        } else {
            fill_terms(domain.law(), Block { test: 0, trial: 0 }, line, coefficients, &mut self.terms);
            self.active = kept(form::active(&self.terms, grid.embedding), domain.physics().is_symmetric());
        }
    }
}

fn kept(active: Active, symmetric: bool) -> Active {
    Active(active.0 & if symmetric { 0b1000_1100_1110_1111 } else { u16::MAX })
}

impl Domain {
    /// The weak form on some lines of the grid with these rules, closer together near its ends. There are none if they
    /// would be a large part of all, or if the data are unsound, which the assembly then reports.
    fn sample_form(&self, [along, across, up]: &[Rule; 3]) -> Vec<FormLine> {
        let count = if up.points.len() == 1 { 32 } else { 8 };
        let some = |rule: &Rule| {
            let place = |step: usize| 0.5 - 0.5 * (std::f64::consts::PI * step as f64 / (count - 1) as f64).cos();
            let last = (rule.points.len() - 1) as f64;
            let mut points: Vec<f64> =
                (0..count).map(|step| rule.points[(place(step) * last).round() as usize]).collect();
            points.dedup();
            Rule::at(points)
        };
        let rules = [along.clone(), some(across), some(up)];
        let is_small = 8 * rules[1].points.len() * rules[2].points.len() > across.points.len() * up.points.len();
        if is_small || along.points.len().div_ceil(WIDTH) < Bases::LEAST_BATCHES {
            return Vec::new();
        }
        let (grid, mut samples) = (self.grid(rules), Vec::new());
        let walked = self.walk_form(&grid, |line, coefficients| {
            let mut sample = FormLine::default();
            sample.fill(self, &grid, line, coefficients);
            samples.push(sample);
            Ok(())
        });
        walked.map_or(Vec::new(), |()| samples)
    }

    /// About how many numbers `MatrixFree::of_form` keeps for a line, on a grid with so many points per direction.
    /// `None` if it finds no combinations.
    pub fn numbers_per_line(&self, points: [usize; 3]) -> Option<usize> {
        const ENOUGH: usize = 256;
        let evenly = |count: usize| Rule::at((0..count).map(|point| (point as f64 + 0.5) / count as f64).collect());
        let samples = self.sample_form(&points.map(|count| evenly(count.min(ENOUGH))));
        let active = samples.iter().map(|sample| sample.active.0).reduce(|a, b| a | b)?;
        let (bases, whole) = (Bases::new(&samples, ROUND_OFF, 0), points[0].next_multiple_of(WIDTH));
        Some(Active(active).terms().map(|term| bases.rank(term).unwrap_or(whole)).sum())
    }
}

impl MatrixFree {
    /// For terms that come by `add` or `add_form`.
    pub fn new(law: Law, symmetric: bool, grid: &Grid) -> Self {
        let store = TermStore::new(grid.basis.line.batches(), grid.rules[1].points.len(), Bases::default());
        Self { law, symmetric, store }
    }

    /// For a patch's own weak form, which it may change by this share of each term's size.
    pub fn of_form(domain: &Domain, grid: &Grid, precision: f64) -> Self {
        let [_, plane, planes] = grid.rules.each_ref().map(|rule| rule.points.len());
        let bases = Bases::new(&domain.sample_form(&grid.rules), precision, if planes > 1 { plane } else { 0 });
        let store = TermStore::new(grid.basis.line.batches(), plane, bases);
        Self { law: domain.law(), symmetric: domain.physics().is_symmetric(), store }
    }

    /// The numbers that it holds for each quadrature point, if it comes from `new`.
    pub fn numbers_per_point(&self) -> f64 {
        self.store.numbers_per_point()
    }

    /// Takes the weak form on the next line of the grid.
    pub fn add_form(
        &mut self,
        domain: &Domain,
        grid: &Grid,
        line: &Line<'_>,
        coefficients: &[Evaluated],
        scratch: &mut FormLine,
    ) {
        scratch.fill(domain, grid, line, coefficients);
        self.store.push(scratch);
    }

    /// The same for any scalar form.
    pub fn add(&mut self, terms: Vec<Terms>, active: Active) {
        self.store.push(&FormLine { terms, active: kept(active, self.symmetric), noise: None });
    }

    /// `product = A coefficients`, on the grid that the terms came from.
    pub fn apply(&self, grid: &Grid, coefficients: &[f64], product: &mut [f64]) {
        self.apply_with_tests(grid, &grid.basis, coefficients, product);
    }

    /// The same with other test functions than the grid's.
    pub fn apply_with_tests(&self, grid: &Grid, tests: &Basis, coefficients: &[f64], product: &mut [f64]) {
        SCRATCH.with_borrow_mut(|(samplers, integrators)| {
            let nodes = grid.weights.len();
            for ((values, sampler), integrator) in coefficients.chunks(nodes).zip(&mut *samplers).zip(&mut *integrators)
            {
                sampler.load(&grid.basis, values.iter().zip(&grid.weights).map(|(value, weight)| value * weight));
                integrator.reset(tests);
            }
            match self.law.components {
                1 => apply_terms(self, grid, tests, &mut samplers[0], &mut integrators[0]),
                2 => apply_factors::<2>(self, grid, tests, samplers, integrators),
                _ => apply_factors::<3>(self, grid, tests, samplers, integrators),
            }
            for (products, integrator) in product.chunks_mut(nodes).zip(integrators) {
                for ((product, sum), weight) in products.iter_mut().zip(integrator.finish(tests)).zip(&grid.weights) {
                    *product = sum * weight;
                }
            }
        });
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
    fn apply_terms(operator: &MatrixFree, grid: &Grid, tests: &Basis, sampler: &mut Sampler, integrator: &mut Integrator) {
        let mut reader = operator.store.reader();
        for index in grid.lines() {
            let (active, line) = reader.next_line();
            let (input, mut output) = (sampler.line(&grid.basis, index), integrator.line(tests, index));
            for (batch, terms) in line.iter().enumerate() {
                let (jet, mut flux) = (input.jet(batch), [Lanes::ZERO; 4]);
                // Spelled out, so that the jets stay in registers.
                macro_rules! each_term {
                    ($($index:literal)*) => {$({
                        let (a, b) = ($index / 4, $index % 4);
                        if active.has(a, b) {
                            flux[a] = terms[a][b].mul_add(jet[b], flux[a]);
                            if a < b && operator.symmetric {
                                flux[b] = terms[a][b].mul_add(jet[a], flux[b]);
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
    fn apply_factors<const COMPONENTS: usize>(operator: &MatrixFree, grid: &Grid, tests: &Basis, samplers: &mut [Sampler; 3], integrators: &mut [Integrator; 3]) {
        let mut reader = operator.store.reader();
        for index in grid.lines() {
            let (_, line) = reader.next_line();
            let (mut inputs, mut outputs) = ([None; COMPONENTS], [const { None }; COMPONENTS]);
            for (((sampler, integrator), input), output) in samplers.iter_mut().zip(&mut *integrators).zip(&mut inputs).zip(&mut outputs) {
                (*input, *output) = (Some(sampler.line(&grid.basis, index)), Some(integrator.line(tests, index)));
            }
            for (batch, factors) in line.iter().enumerate() {
                let mut jets = [Jet::default(); COMPONENTS];
                for (jet, input) in jets.iter_mut().zip(inputs.iter().flatten()) {
                    *jet = input.jet(batch);
                }
                for (output, product) in outputs.iter_mut().flatten().zip(&form::elastic_product(factors, &jets)) {
                    output.add(batch, *product);
                }
            }
        }
    }
}
