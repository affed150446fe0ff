//! A patch's stiffness matrix: unless it separates, one stencil for each pair of components.

use super::stencil::{Stencil, StencilBuilder};
use crate::assembly::form::{self, Block, Coefficients, Evaluated, Terms};
use crate::assembly::quadrature::grid::{Grid, Line};
use crate::assembly::separable::matrix::SeparableMatrix;
use crate::base::simd::vectorized;
use crate::problem::{Law, Physics};

pub enum Stiffness {
    Separable(SeparableMatrix),
    Stored(Stencils),
}

impl Stiffness {
    /// Visits the entries `(i, A[i, j], A[j, i])` within reach of dof `j`.
    #[inline(always)]
    pub fn column(&self, j: usize, visit: impl FnMut(usize, f64, f64)) {
        match self {
            Self::Separable(matrix) => matrix.column(j, visit),
            Self::Stored(stencils) => stencils.column(j, visit),
        }
    }

    /// Floating-point operations that its entries take.
    pub fn operations(&self) -> f64 {
        match self {
            Self::Separable(matrix) => matrix.operations(),
            Self::Stored(stencils) => stencils.blocks.iter().map(|(_, stencil)| stencil.operations).sum(),
        }
    }
}

/// Only a scalar equation may be unsymmetric, so the blocks below the diagonal are those above it, transposed.
pub struct Stencils {
    nodes: usize,
    blocks: Vec<(Block, Stencil)>,
}

impl Stencils {
    #[inline(always)]
    fn column(&self, j: usize, mut visit: impl FnMut(usize, f64, f64)) {
        if let [(_, scalar)] = &self.blocks[..] {
            return scalar.column(j, visit);
        }
        let (component, node) = (j / self.nodes, j % self.nodes);
        for (Block { test, trial }, stencil) in &self.blocks {
            if *test == component && *trial == component {
                stencil.column(node, |i, below, beside| visit(test * self.nodes + i, below, beside));
            } else if *trial == component {
                stencil.column(node, |i, below, _| visit(test * self.nodes + i, below, below));
            } else if *test == component {
                stencil.column(node, |i, _, beside| visit(trial * self.nodes + i, beside, beside));
            }
        }
    }

    /// The one block of a scalar equation.
    pub(in crate::assembly) fn scalar(&mut self) -> &mut Stencil {
        &mut self.blocks[0].1
    }
}

pub struct StiffnessBuilder<'a> {
    grid: &'a Grid,
    law: Law,
    builders: Vec<(Block, StencilBuilder<'a>)>,
    terms: Vec<Terms>,
}

impl<'a> StiffnessBuilder<'a> {
    pub fn new(grid: &'a Grid, physics: &Physics) -> Self {
        let upper = Block::all(physics.law.components).filter(|block| block.test <= block.trial);
        let builder = |block: Block| StencilBuilder::new(grid, block.test == block.trial && physics.is_symmetric());
        let terms = vec![Terms::default(); grid.basis.line.batches()];
        Self { grid, law: physics.law, builders: upper.map(|block| (block, builder(block))).collect(), terms }
    }

    /// Takes the next line of the grid.
    pub fn add(&mut self, line: &Line<'_>, coefficients: &[Evaluated]) {
        for (block, builder) in &mut self.builders {
            fill_terms(self.law, *block, line, coefficients, &mut self.terms);
            builder.add(line.index, &self.terms, form::active(&self.terms, self.grid.embedding));
        }
    }

    pub fn finish(self) -> Stencils {
        let blocks = self.builders.into_iter().map(|(block, builder)| (block, builder.finish())).collect();
        Stencils { nodes: self.grid.weights.len(), blocks }
    }
}

vectorized! {
    pub(in crate::assembly) fn fill_terms(law: Law, block: Block, line: &Line<'_>, coefficients: &[Evaluated], terms: &mut [Terms]) {
        for ((frame, evaluated), terms) in line.frames.iter().zip(coefficients).zip(terms) {
            *terms = Coefficients::of(evaluated).terms(law, frame, block);
        }
    }
}
