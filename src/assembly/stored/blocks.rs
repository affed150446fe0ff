//! A patch's stiffness matrix: unless it separates, one stencil for each pair of components.

use super::stencil::{Stencil, StencilBuilder};
use crate::assembly::form::{self, BlockTerms};
use crate::assembly::quadrature::grid::{Grid, Line};
use crate::assembly::separable::exact::SeparableMatrix;
use crate::physics::{Block, Physics, Points, Terms};

/// A stiffness matrix is either computed from a separable form as it is read, or assembled and stored.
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

    /// Counts the floating-point operations that the entries take.
    pub fn operations(&self) -> f64 {
        match self {
            Self::Separable(matrix) => matrix.operations(),
            Self::Stored(stencils) => stencils.blocks.iter().map(|(_, stencil)| stencil.operations).sum(),
        }
    }
}

/// These are the blocks of a matrix. A symmetric matrix keeps only those on and above the diagonal.
pub struct Stencils {
    nodes: usize,
    is_symmetric: bool,
    blocks: Vec<(Block, Stencil)>,
}

impl Stencils {
    /// In an unsymmetric matrix an entry and its mirror image may come in two visits, each with zero for the other.
    #[inline(always)]
    fn column(&self, j: usize, mut visit: impl FnMut(usize, f64, f64)) {
        if let [(_, scalar)] = &self.blocks[..] {
            return scalar.column(j, visit);
        }
        let (component, node, mirror) = (j / self.nodes, j % self.nodes, f64::from(self.is_symmetric));
        for (Block { test, trial }, stencil) in &self.blocks {
            if *test == component && *trial == component {
                stencil.column(node, |i, below, beside| visit(test * self.nodes + i, below, beside));
            } else if *trial == component {
                stencil.column(node, |i, below, _| visit(test * self.nodes + i, below, mirror * below));
            } else if *test == component {
                stencil.column(node, |i, _, beside| visit(trial * self.nodes + i, mirror * beside, beside));
            }
        }
    }

    /// Gives the one block of a scalar equation.
    pub(in crate::assembly) fn scalar(&mut self) -> &mut Stencil {
        &mut self.blocks[0].1
    }
}

/// The builder sums the blocks of a patch's matrix, one line of its grid after another.
pub struct StiffnessBuilder<'a> {
    grid: &'a Grid,
    physics: &'a Physics,
    /// Whether the terms are the same in every plane of the grid, so that the first is enough.
    is_extruded: bool,
    builders: Vec<(Block, StencilBuilder<'a>)>,
    scratch: BlockTerms,
    terms: Vec<Terms>,
}

impl<'a> StiffnessBuilder<'a> {
    pub fn new(grid: &'a Grid, physics: &'a Physics, is_extruded: bool) -> Self {
        let (is_symmetric, mut builders) = (physics.is_symmetric(), Vec::new());
        for block in Block::all(physics.components()).filter(|block| !is_symmetric || block.test <= block.trial) {
            builders.push((block, StencilBuilder::new(grid, is_symmetric && block.is_diagonal())));
        }
        Self { grid, physics, is_extruded, builders, scratch: BlockTerms::default(), terms: Vec::new() }
    }

    /// Takes the next line of the grid.
    pub fn add(&mut self, line: &Line<'_>, points: &Points<'_>) {
        if self.is_extruded && line.index[1] > 0 {
            return;
        }
        for (block, builder) in &mut self.builders {
            self.scratch.fill(self.physics, points, *block, &mut self.terms);
            let active = form::active(&self.terms, self.grid.embedding);
            match self.is_extruded {
                true => builder.add_extruded(line.index[0], &self.terms, active),
                false => builder.add(line.index, &self.terms, active),
            }
        }
    }

    pub fn finish(self) -> Stencils {
        let blocks = self.builders.into_iter().map(|(block, builder)| (block, builder.finish())).collect();
        Stencils { nodes: self.grid.weights.len(), is_symmetric: self.physics.is_symmetric(), blocks }
    }
}
