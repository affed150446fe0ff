//! Solves with a sum of dense blocks, one per patch, by multifrontal elimination on all ranks.
//!
//! The tree is the recursive bisection that assigns patches to ranks, continued inside each rank. An unknown is
//! eliminated at the lowest node that has all its blocks. The ranks below a large node share its front. A solve is one
//! sweep up and one down, with no collective.

mod extend_add;
mod gauss_jordan;
mod grid;
mod nodes;
mod shared_front;
mod stage;
#[cfg(test)]
mod tests;
mod tree;

use crate::base::error::{Error, ErrorKind, Result};
use crate::base::vector::{Point, add, scale, sort_along_longest_axis};
use crate::layout::Layout;
use crate::linalg::direct::block_front::{Block, Fronts, Unknown};
use crate::parallel::comm::{Comm, Message};
use crate::parallel::context::Context;
use crate::parallel::workers::Workers;
use faer::Mat;
use nodes::{Ascent, Slots};
use serde::{Deserialize, Serialize};
use stage::{Buffers, TreeStage};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;
use tree::Node;

/// Blocks with this few unknowns between them are summed at once.
const LEAF: usize = 80;

/// Such a key names an unknown alike on all ranks.
pub trait UnknownKey: Copy + Ord + Message + Sync {}
impl<K: Copy + Ord + Message + Sync> UnknownKey for K {}

/// An occurrence is one row and column of a patch's block. A key may stand there more than once.
#[derive(Clone, Copy)]
pub struct Occurrence<K> {
    pub key: K,
    /// How often it stands in all blocks.
    pub total: usize,
    pub is_late: bool,
}

/// These are the entries of a patch's block, with each unknown's share of the size that it is scaled by.
pub struct Numbers {
    pub matrix: Mat<f64>,
    pub sizes: Vec<f64>,
}

/// This gives the size of the system, and the slowest rank's seconds on it, waiting included.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct CoarseCost {
    pub dofs: usize,
    pub factorization: f64,
    pub solves: f64,
}

/// This predicts the memory and the operations that a factorization would take.
pub struct EliminationForecast {
    /// The bytes on this rank.
    pub bytes: f64,
    /// The operations on the longest path through the tree.
    pub operations: f64,
}

/// This is one rank's part of a multifrontal factorization.
pub struct Elimination {
    /// The first stage has the rank's own patches. The others are the nodes above that it has a part in, lowest first.
    stages: Vec<TreeStage>,
    /// Per patch, the slot of each of its unknowns.
    pub places: Vec<Vec<usize>>,
    cost: CoarseCost,
    /// The vector of each stage but the first.
    node_values: Vec<Vec<f64>>,
    buffers: Buffers,
}

fn by_columns(matrix: &Mat<f64>) -> Vec<f64> {
    (0..matrix.ncols()).map(|j| matrix.col_as_slice(j)).collect::<Vec<_>>().concat()
}

/// Blocks without their numbers cost no time, and still bring every rank to the end.
fn unless_stopped(mut blocks: Vec<Block>, stop: &AtomicBool) -> Vec<Block> {
    for block in blocks.iter_mut().filter(|_| stop.load(Ordering::Relaxed)) {
        block.matrix = None;
    }
    blocks
}

/// The tree inside one rank.
struct Subtree<'a> {
    workers: &'a Workers,
    centres: Vec<Point>,
    places: &'a [Vec<usize>],
    block: &'a (dyn Fn(usize) -> Block + Sync),
    stop: &'a AtomicBool,
}

impl Subtree<'_> {
    fn eliminate(&self, patches: &mut [usize]) -> (Fronts, Block) {
        let is_leaf =
            patches.len() <= 1 || patches.iter().map(|&local| self.places[local].len()).sum::<usize>() <= LEAF;
        let (mut fronts, blocks) = if is_leaf {
            (Fronts::default(), patches.iter().map(|&local| (self.block)(local)).collect())
        } else {
            sort_along_longest_axis(patches, &self.centres);
            let (lower, upper) = patches.split_at_mut(patches.len() / 2);
            let ((mut fronts, first), (more, second)) =
                self.workers.join(|| self.eliminate(lower), || self.eliminate(upper));
            fronts.append(more);
            (fronts, vec![first, second])
        };
        let rest = fronts.merge(unless_stopped(blocks, self.stop));
        (fronts, rest)
    }
}

impl Elimination {
    /// Collective. `patterns` and `numbers` are those of this rank's patches. `name` is the system's, for an error.
    /// It gives up at the next front once `stop` is set.
    pub fn new<K: UnknownKey>(
        context: &Context,
        layout: &Layout,
        patterns: &[Vec<Occurrence<K>>],
        numbers: impl Fn(usize) -> Numbers + Sync,
        name: &str,
        stop: &AtomicBool,
    ) -> Result<Self> {
        let start = Instant::now();
        let mut elimination = Self::build(context, layout, patterns, &numbers, stop);
        elimination.cost.factorization = start.elapsed().as_secs_f64();
        context.comm.agree(if !elimination.stages.iter().all(|stage| stage.has_numbers) {
            Err(Error::new(ErrorKind::Interrupted, "a signal has stopped its factorization"))
        } else if elimination.stages.iter().any(|stage| stage.fronts.is_singular) {
            Err(Error::system(format!("{name} is singular; try `solver.preconditioner = \"none\"`")))
        } else {
            Ok(elimination)
        })
    }

    /// Collective. An elimination that is stopped from the start only counts.
    pub fn forecast<K: UnknownKey>(
        context: &Context,
        layout: &Layout,
        patterns: &[Vec<Occurrence<K>>],
    ) -> EliminationForecast {
        let no_numbers = |_| Numbers { matrix: Mat::new(), sizes: Vec::new() };
        let counted = Self::build(context, layout, patterns, &no_numbers, &AtomicBool::new(true));
        let workspace = counted.stages.iter().map(|stage| stage.fronts.workspace).fold(0.0, f64::max);
        EliminationForecast {
            bytes: 8.0 * (counted.stages.iter().map(|stage| stage.fronts.kept).sum::<f64>() + workspace),
            operations: context.comm.max(counted.stages.iter().map(|stage| stage.path).fold(0.0, f64::max)),
        }
    }

    fn build<K: UnknownKey>(
        context: &Context,
        layout: &Layout,
        patterns: &[Vec<Occurrence<K>>],
        numbers: &(dyn Fn(usize) -> Numbers + Sync),
        stop: &AtomicBool,
    ) -> Self {
        let (comm, mut slots) = (&context.comm, Slots::new());
        let places: Vec<Vec<usize>> = patterns
            .iter()
            .map(|pattern| pattern.iter().map(|occurrence| slots.of(occurrence.key)).collect())
            .collect();
        let block = |local: usize| {
            let numbers = (!stop.load(Ordering::Relaxed)).then(|| numbers(local));
            let (matrix, sizes) = numbers.map(|numbers| (by_columns(&numbers.matrix), numbers.sizes)).unzip();
            let unknown = |(position, (occurrence, &slot)): (usize, (&Occurrence<K>, &usize))| {
                let size = sizes.as_ref().map_or(0.0, |sizes: &Vec<f64>| sizes[position]);
                Unknown { slot, seen: 1, total: occurrence.total, size, is_late: occurrence.is_late }
            };
            Block { unknowns: patterns[local].iter().zip(&places[local]).enumerate().map(unknown).collect(), matrix }
        };
        let bounds = layout.local.iter().map(|&patch| layout.model().piece(patch).bounds);
        let centres = bounds.map(|bounds| scale(add(bounds.min, bounds.max), 0.5)).collect();
        let subtree = Subtree { workers: &context.workers, centres, places: &places, block: &block, stop };
        let (fronts, rest) = subtree.eliminate(&mut Vec::from_iter(0..patterns.len()));
        let mut ascent = Ascent::new(comm.rank(), fronts, rest, &slots);
        let ranks = comm.size().min(layout.problem.model.patches());
        for node in Node::above(comm.rank(), ranks) {
            ascent.climb(comm, &node, node.0.len() == ranks, stop);
        }
        debug_assert!(ascent.is_finished(), "an unknown stands in fewer blocks than its total says");
        let stages = ascent.stages;
        let node_values = stages[1..].iter().map(|stage| vec![0.0; stage.slots]).collect();
        Self { stages, places, cost: CoarseCost::default(), node_values, buffers: Buffers::default() }
    }

    /// The length of the vectors that `solve` takes.
    pub fn slots(&self) -> usize {
        self.stages[0].slots
    }

    /// Collective.
    pub fn cost(&self, comm: &Comm) -> CoarseCost {
        let own: usize = self.stages.iter().map(|stage| stage.fronts.pivots).sum();
        CoarseCost {
            dofs: comm.total(own as f64) as usize,
            factorization: comm.max(self.cost.factorization),
            solves: comm.max(self.cost.solves),
        }
    }

    /// Collective. Turns this rank's share of the right-hand side into the solution at its unknowns.
    pub fn solve(&mut self, comm: &Comm, values: &mut [f64]) {
        let (start, buffers) = (Instant::now(), &mut self.buffers);
        let (own, nodes) = self.stages.split_first_mut().expect("every rank has a stage of its own");
        own.up(comm, buffers, values);
        for (node, values) in nodes.iter_mut().zip(&mut self.node_values) {
            values.fill(0.0);
            node.up(comm, buffers, values);
        }
        for (node, values) in nodes.iter_mut().zip(&mut self.node_values).rev() {
            node.down(comm, buffers, values);
        }
        own.down(comm, buffers, values);
        self.cost.solves += start.elapsed().as_secs_f64();
    }
}
