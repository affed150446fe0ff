//! A patch's operator without its matrix. It keeps the weak form's terms at the quadrature points, or the factors of
//! the equation's own product kernel.

use super::term_store::{Bases, EXACT, FormLine, TermStore};
use crate::assembly::Domain;
use crate::assembly::form::{self, Active, BlockTerms};
use crate::assembly::quadrature::grid::Grid;
use crate::assembly::quadrature::sampler::{Integrator, LineIntegrator, LineSampler, Sampler};
use crate::assembly::quadrature::table::Basis;
use crate::base::simd::{Lanes, WIDTH, one_batch_at_a_time, vectorized};
use crate::geometry::Jet;
use crate::physics::{Block, Physics, Points, ProductKernel, Terms};
use crate::spline::Rule;
use std::cell::RefCell;

/// This says what the sixteen numbers at each point stand for.
#[derive(Clone, Copy)]
enum FormPart {
    /// They are the terms of one block. A symmetric block keeps those with `a ≤ b`.
    Block { block: Block, is_symmetric: bool },
    /// They are the factors from which the equation's kernel applies all blocks.
    Kernel(ProductKernel),
}

/// This is the memory in which a line's terms are computed.
#[derive(Default)]
pub struct FormScratch {
    line: FormLine,
    block: BlockTerms,
}

impl FormPart {
    fn all(physics: &Physics) -> Vec<Self> {
        if let Some(kernel) = physics.equation.product_kernel() {
            return vec![Self::Kernel(kernel)];
        }
        let part = |block: Block| Self::Block { block, is_symmetric: block.is_diagonal() && physics.is_symmetric() };
        Block::all(physics.components()).map(part).collect()
    }

    fn fill(
        self,
        physics: &Physics,
        grid: &Grid,
        points: &Points<'_>,
        FormScratch { line, block: scratch }: &mut FormScratch,
    ) {
        match self {
            Self::Block { block, is_symmetric } => {
                scratch.fill(physics, points, block, &mut line.terms);
                (line.active, line.noise) = (kept(form::active(&line.terms, grid.embedding), is_symmetric), None);
            }
            Self::Kernel(kernel) => {
                line.terms.resize(points.batches(), Terms::default());
                let noise = (kernel.factors)(points, &mut line.terms);
                (line.active, line.noise) = (above_noise(&line.terms, &noise), Some(noise));
            }
        }
    }
}

fn kept(active: Active, is_symmetric: bool) -> Active {
    const UPPER_TRIANGLE: u16 = 0b1000_1100_1110_1111;
    Active(active.0 & if is_symmetric { UPPER_TRIANGLE } else { u16::MAX })
}

/// This operator is applied by sum factorization, from numbers that it keeps at the points of a grid.
pub struct MatrixFree(Vec<(FormPart, TermStore)>);

/// A product works in this memory: a sampler and an integrator for each component, and the jets of one line.
#[derive(Default)]
struct ProductScratch {
    samplers: Vec<Sampler>,
    integrators: Vec<Integrator>,
    jets: Vec<Jet>,
}

thread_local! {
    /// The patches of a thread share this memory, so that it stays in cache.
    static SCRATCH: RefCell<ProductScratch> = RefCell::default();
}

impl Domain {
    /// Samples one part of the weak form on some lines of the grid with these rules, closer together near its ends.
    /// There are no samples if they would be a large part of all lines, or if the data are unsound, which the assembly
    /// then reports.
    fn sample_form(&self, part: FormPart, [along, across, up]: &[Rule; 3]) -> Vec<FormLine> {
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
        let walked = self.walk_form(&grid, |_, points| {
            let mut scratch = FormScratch::default();
            part.fill(self.physics(), &grid, points, &mut scratch);
            samples.push(scratch.line);
            Ok(())
        });
        walked.map_or(Vec::new(), |()| samples)
    }

    /// Estimates how many numbers `MatrixFree::of_form` keeps for a line, on a grid with so many points per direction.
    /// Returns `None` if it finds no combinations.
    pub fn numbers_per_line(&self, points: [usize; 3]) -> Option<usize> {
        const ENOUGH: usize = 256;
        let evenly = |count: usize| Rule::at((0..count).map(|point| (point as f64 + 0.5) / count as f64).collect());
        let (rules, whole) = (points.map(|count| evenly(count.min(ENOUGH))), points[0].next_multiple_of(WIDTH));
        let numbers = |part: FormPart| {
            let samples = self.sample_form(part, &rules);
            let active = samples.iter().map(|sample| sample.active.0).reduce(|a, b| a | b)?;
            let bases = Bases::new(&samples, EXACT, 0);
            Some(Active(active).terms().map(|term| bases.rank(term).unwrap_or(whole)).sum::<usize>())
        };
        FormPart::all(self.physics()).into_iter().map(numbers).sum()
    }
}

impl MatrixFree {
    /// Begins a form of one component, whose terms come by `add`.
    pub fn scalar(is_symmetric: bool, grid: &Grid) -> Self {
        Self::without_bases(vec![FormPart::Block { block: Block::diagonal(0), is_symmetric }], grid)
    }

    /// Begins a patch's own weak form, in which no line is a combination of others.
    pub fn uncombined(physics: &Physics, grid: &Grid) -> Self {
        Self::without_bases(FormPart::all(physics), grid)
    }

    fn without_bases(parts: Vec<FormPart>, grid: &Grid) -> Self {
        let store = || TermStore::new(grid.basis.line.batches(), grid.rules[1].points.len(), Bases::default());
        Self(parts.into_iter().map(|part| (part, store())).collect())
    }

    /// Begins a patch's own weak form. The store may change each term by the share `precision` of its size.
    pub fn of_form(domain: &Domain, grid: &Grid, precision: f64) -> Self {
        let [_, plane, planes] = grid.rules.each_ref().map(|rule| rule.points.len());
        let store = |part: FormPart| {
            let bases =
                Bases::new(&domain.sample_form(part, &grid.rules), precision, if planes > 1 { plane } else { 0 });
            (part, TermStore::new(grid.basis.line.batches(), plane, bases))
        };
        Self(FormPart::all(domain.physics()).into_iter().map(store).collect())
    }

    /// Counts the numbers that the operator holds per quadrature point, if it is `uncombined`.
    pub fn numbers_per_point(&self) -> f64 {
        self.0.iter().map(|(_, store)| store.numbers_per_point()).sum()
    }

    /// Takes the weak form on the next line of the grid.
    pub fn add_form(&mut self, physics: &Physics, grid: &Grid, points: &Points<'_>, scratch: &mut FormScratch) {
        for (part, store) in &mut self.0 {
            part.fill(physics, grid, points, scratch);
            store.push(&scratch.line);
        }
    }

    /// Takes the next line of a `scalar` form.
    pub fn add(&mut self, terms: Vec<Terms>, active: Active) {
        let (part, store) = &mut self.0[0];
        let is_symmetric = matches!(part, FormPart::Block { is_symmetric: true, .. });
        store.push(&FormLine { terms, active: kept(active, is_symmetric), noise: None });
    }

    /// `product = A coefficients`, on the grid that the terms came from.
    pub fn apply(&self, grid: &Grid, coefficients: &[f64], product: &mut [f64]) {
        self.apply_with_tests(grid, &grid.basis, coefficients, product);
    }

    /// Does what `apply` does, with other test functions than the grid's.
    pub fn apply_with_tests(&self, grid: &Grid, tests: &Basis, coefficients: &[f64], product: &mut [f64]) {
        SCRATCH.with_borrow_mut(|ProductScratch { samplers, integrators, jets }| {
            let nodes = grid.weights.len();
            let components = coefficients.len() / nodes;
            if samplers.len() < components {
                samplers.resize_with(components, Sampler::default);
                integrators.resize_with(components, Integrator::default);
            }
            let (samplers, integrators) = (&mut samplers[..components], &mut integrators[..components]);
            for ((values, sampler), integrator) in coefficients.chunks(nodes).zip(&mut *samplers).zip(&mut *integrators)
            {
                sampler.load(&grid.basis, values.iter().zip(&grid.weights).map(|(value, weight)| value * weight));
                integrator.reset(tests);
            }
            add_products(self, grid, tests, samplers, integrators, jets);
            for (products, integrator) in product.chunks_mut(nodes).zip(integrators) {
                for ((product, sum), weight) in products.iter_mut().zip(integrator.finish(tests)).zip(&grid.weights) {
                    *product = sum * weight;
                }
            }
        });
    }
}

vectorized! {
    /// Says which factors of a line are anywhere more than their round-off.
    fn above_noise(factors: &[Terms], noise: &[f64; 16]) -> Active {
        let mut largest = [Lanes::ZERO; 16];
        for factors in factors {
            for (largest, factor) in largest.iter_mut().zip(factors.as_flattened()) {
                *largest = largest.zip(factor.abs(), |most, size| if size > most { size } else { most });
            }
        }
        let bit = |term: usize| u16::from(largest[term].0.iter().any(|&size| size > noise[term])) << term;
        Active((0..16).map(bit).sum())
    }
}

vectorized! {
    fn add_products(operator: &MatrixFree, grid: &Grid, tests: &Basis, samplers: &mut [Sampler], integrators: &mut [Integrator], jets: &mut Vec<Jet>) {
        let (mut readers, components): (Vec<_>, _) = (operator.0.iter().map(|(part, store)| (*part, store.reader())).collect(), samplers.len());
        for index in grid.lines() {
            for (part, reader) in &mut readers {
                let (active, line) = reader.next_line();
                match *part {
                    FormPart::Block { block, is_symmetric } => {
                        let input = samplers[block.trial].line(&grid.basis, index);
                        add_block_product(line, active, is_symmetric, input, integrators[block.test].line(tests, index));
                    }
                    FormPart::Kernel(kernel) => {
                        jets.resize(line.len() * components, Jet::default());
                        for (component, sampler) in samplers.iter_mut().enumerate() {
                            let input = sampler.line(&grid.basis, index);
                            for batch in 0..line.len() {
                                one_batch_at_a_time();
                                jets[batch * components + component] = input.jet(batch);
                            }
                        }
                        (kernel.apply)(line, jets);
                        for (component, integrator) in integrators.iter_mut().enumerate() {
                            let mut output = integrator.line(tests, index);
                            for batch in 0..line.len() {
                                output.add(batch, jets[batch * components + component]);
                            }
                        }
                    }
                }
            }
        }
    }
}

vectorized! {
    /// This is not inlined, because it would then share its registers with the loops of a product kernel.
    #[inline(never)]
    fn add_block_product(line: &[Terms], active: Active, is_symmetric: bool, input: LineSampler<'_>, mut output: LineIntegrator<'_>) {
        for (batch, terms) in line.iter().enumerate() {
            let (jet, mut flux) = (input.jet(batch), [Lanes::ZERO; 4]);
            // The terms are spelled out, so that the jets stay in registers.
            macro_rules! each_term {
                ($($index:literal)*) => {$({
                    let (a, b) = ($index / 4, $index % 4);
                    if active.has(a, b) {
                        flux[a] = terms[a][b].mul_add(jet[b], flux[a]);
                        if a < b && is_symmetric {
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::solver::tests::{Fixture, RING, assert_agree, random_values};

    /// Builds the operator as the solver does, and checks its product against the equation's residual.
    fn checked_operator(domain: &Domain) -> MatrixFree {
        let grid = domain.quadrature(1);
        let (operator, _) = domain.matrix_free(&grid).unwrap();
        let (values, mut product) = (random_values(domain.dofs(), 1), vec![0.0; domain.dofs()]);
        operator.apply(&grid, &values, &mut product);
        assert_agree(&product, &domain.weak_product(&values).unwrap());
        operator
    }

    #[test]
    fn lines_that_are_multiples_of_the_first_are_not_stored() {
        // There are two terms on twelve lines, which are too short for a line basis.
        let patch = "box = { min = [0, 0], max = [1, 2] }\ndegree = 2\nelements = 4";
        let domain = Fixture::held("diffusion = '(1 + x) * (2 + y)'", patch).domain(0);
        assert_eq!(checked_operator(&domain).numbers_per_point(), 2.0 / 12.0);
    }

    #[test]
    fn lines_that_are_combinations_of_a_few_are_not_stored() {
        let domain =
            Fixture::held("diffusion = '2 + sin(x*y)'", &format!("{RING}\ndegree = 3\nelements = [16, 70]")).domain(0);
        let (grid, mut scratch) = (domain.quadrature(1), FormScratch::default());
        let mut whole = MatrixFree::uncombined(domain.physics(), &grid);
        let walked = domain.walk_form(&grid, |_, points| {
            whole.add_form(domain.physics(), &grid, points, &mut scratch);
            Ok(())
        });
        walked.unwrap();
        let (kept, all) = (checked_operator(&domain).numbers_per_point(), whole.numbers_per_point());
        assert!(all >= 2.0 && kept < 0.1 * all, "{kept} of {all}");
    }
}
