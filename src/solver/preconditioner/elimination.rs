//! Solves with a sum of dense blocks, one per patch, by multifrontal elimination on all ranks.
//!
//! The tree is the recursive bisection that assigns patches to ranks, continued inside each rank. An unknown is
//! eliminated at the lowest node that has all its blocks. The node above a range of ranks lives on the first rank of
//! its upper half, so no rank has two. A solve is one sweep up and one down, with no collective.

use crate::base::error::{Error, ErrorKind, Result};
use crate::base::vector::{Point, add, scale, sort_along_longest_axis};
use crate::layout::Layout;
use crate::linalg::direct::block_front::{Block, Fronts, Unknown};
use crate::parallel::comm::{Comm, Message, Parcel};
use crate::parallel::context::Context;
use crate::parallel::workers::Workers;
use faer::Mat;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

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

/// A stage eliminates either this rank's own patches, or the node that the rank has above them.
#[derive(Default)]
struct TreeStage {
    fronts: Fronts,
    slots: usize,
    /// The slots of the unknowns that it leaves to its parent, and that one's rank.
    left: Vec<usize>,
    parent: Option<usize>,
    /// Each child's rank, and the slots of what it leaves.
    children: Vec<(usize, Vec<usize>)>,
    /// The operations on the longest path from a leaf to its end.
    path: f64,
    has_numbers: bool,
}

/// This is one rank's part of a multifrontal factorization: the fronts of its own patches, and at most one node above.
pub struct Elimination {
    own: TreeStage,
    node: Option<TreeStage>,
    /// Per patch, the slot of each of its unknowns.
    pub places: Vec<Vec<usize>>,
    cost: CoarseCost,
    node_values: Vec<f64>,
    buffers: Buffers,
}

/// Where a rank stands in the tree.
#[derive(Default)]
struct TreePosition {
    /// The rank of the node above its own patches.
    parent: Option<usize>,
    /// For its node, if it has one: the ranks of the two children, and that of the parent.
    children: Option<[usize; 2]>,
    grandparent: Option<usize>,
}

impl TreePosition {
    fn new(rank: usize, ranks: usize) -> Self {
        let host = |range: &Range<usize>| range.start + range.len() / 2;
        let (mut tree, mut range) = (Self::default(), 0..ranks);
        while range.len() > 1 && range.contains(&rank) {
            let halves = [range.start..host(&range), host(&range)..range.end];
            if host(&range) == rank {
                (tree.children, tree.grandparent) = (Some(halves.each_ref().map(host)), tree.parent);
            }
            tree.parent = Some(host(&range));
            range = halves[usize::from(rank >= host(&range))].clone();
        }
        tree
    }
}

/// A block on its way to the rank of its parent.
#[derive(Serialize, Deserialize)]
struct Update<K> {
    keys: Vec<K>,
    unknowns: Vec<Unknown>,
    path: f64,
    has_numbers: bool,
    /// The values follow in a message of their own, which needs no encoding.
    #[serde(skip)]
    values: Vec<f64>,
}

impl<K: UnknownKey> Update<K> {
    fn send(self, comm: &Comm, to: usize) {
        comm.send(to, &self);
        comm.exchange(&[(to, self.values)], &mut [], || ());
    }

    fn receive(comm: &Comm, from: usize) -> Self {
        let update: Self = comm.receive(from);
        let length = if update.has_numbers { update.keys.len().pow(2) } else { 0 };
        let mut parcels = [(from, vec![0.0; length])];
        comm.exchange(&[], &mut parcels, || ());
        let [(_, values)] = parcels;
        Self { values, ..update }
    }
}

struct Slots<K> {
    numbers: BTreeMap<K, usize>,
    keys: Vec<K>,
}

impl<K: UnknownKey> Slots<K> {
    fn new() -> Self {
        Self { numbers: BTreeMap::new(), keys: Vec::new() }
    }

    fn of(&mut self, key: K) -> usize {
        *self.numbers.entry(key).or_insert_with(|| {
            self.keys.push(key);
            self.keys.len() - 1
        })
    }

    fn pack(&self, Block { unknowns, matrix }: Block, path: f64) -> Update<K> {
        let keys = unknowns.iter().map(|unknown| self.keys[unknown.slot]).collect();
        Update { keys, unknowns, path, has_numbers: matrix.is_some(), values: matrix.unwrap_or_default() }
    }

    fn unpack(&mut self, Update { keys, mut unknowns, has_numbers, values, .. }: Update<K>) -> Block {
        for (unknown, key) in unknowns.iter_mut().zip(keys) {
            unknown.slot = self.of(key);
        }
        Block { unknowns, matrix: has_numbers.then_some(values) }
    }
}

fn by_columns(matrix: &Mat<f64>) -> Vec<f64> {
    (0..matrix.ncols()).map(|j| matrix.col_as_slice(j)).collect::<Vec<_>>().concat()
}

fn slots_of(block: &Block) -> Vec<usize> {
    block.unknowns.iter().map(|unknown| unknown.slot).collect()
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
        context.comm.agree(if !elimination.stages().all(|stage| stage.has_numbers) {
            Err(Error::new(ErrorKind::Interrupted, "a signal has stopped its factorization"))
        } else if elimination.stages().any(|stage| stage.fronts.is_singular) {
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
        let workspace = counted.stages().map(|stage| stage.fronts.workspace).fold(0.0, f64::max);
        EliminationForecast {
            bytes: 8.0 * (counted.stages().map(|stage| stage.fronts.kept).sum::<f64>() + workspace),
            operations: context.comm.max(counted.stages().map(|stage| stage.path).fold(0.0, f64::max)),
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
        let tree = TreePosition::new(comm.rank(), comm.size().min(layout.problem.model.patches()));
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
        let own = TreeStage {
            slots: slots.keys.len(),
            left: slots_of(&rest),
            parent: tree.parent,
            children: Vec::new(),
            path: fronts.operations,
            has_numbers: rest.matrix.is_some(),
            fronts,
        };
        let mut kept = Some(slots.pack(rest, own.path));
        if let Some(parent) = tree.parent
            && let Some(update) = kept.take_if(|_| parent != comm.rank())
        {
            update.send(comm, parent);
        }

        let node = tree.children.map(|ranks| {
            let (mut slots, mut stage, mut blocks) = (Slots::<K>::new(), TreeStage::default(), Vec::new());
            for child in ranks {
                let update = kept.take_if(|_| child == comm.rank()).unwrap_or_else(|| Update::receive(comm, child));
                stage.path = stage.path.max(update.path);
                let block = slots.unpack(update);
                stage.children.push((child, slots_of(&block)));
                blocks.push(block);
            }
            let rest = stage.fronts.merge(unless_stopped(blocks, stop));
            (stage.slots, stage.left, stage.parent) = (slots.keys.len(), slots_of(&rest), tree.grandparent);
            (stage.path, stage.has_numbers) = (stage.path + stage.fronts.operations, rest.matrix.is_some());
            if let Some(parent) = stage.parent {
                slots.pack(rest, stage.path).send(comm, parent);
            }
            stage
        });
        let mut roots = std::iter::once(&own).chain(&node).filter(|stage| stage.parent.is_none());
        debug_assert!(roots.all(|root| root.left.is_empty()), "an unknown stands in fewer blocks than its total says");
        Self { own, node, places, cost: CoarseCost::default(), node_values: Vec::new(), buffers: Buffers::default() }
    }

    fn stages(&self) -> impl Iterator<Item = &TreeStage> {
        std::iter::once(&self.own).chain(&self.node)
    }

    /// The length of the vectors that `solve` takes.
    pub fn slots(&self) -> usize {
        self.own.slots
    }

    /// Collective.
    pub fn cost(&self, comm: &Comm) -> CoarseCost {
        let own: usize = self.stages().map(|stage| stage.fronts.pivots).sum();
        CoarseCost {
            dofs: comm.total(own as f64) as usize,
            factorization: comm.max(self.cost.factorization),
            solves: comm.max(self.cost.solves),
        }
    }

    /// Collective. Turns this rank's share of the right-hand side into the solution at its unknowns.
    pub fn solve(&mut self, comm: &Comm, values: &mut [f64]) {
        let (start, buffers) = (Instant::now(), &mut self.buffers);
        self.own.up(comm, buffers, values);
        if let Some(node) = &self.node {
            self.node_values.clear();
            self.node_values.resize(node.slots, 0.0);
            node.up(comm, buffers, &mut self.node_values);
            node.down(comm, buffers, &mut self.node_values);
        }
        self.own.down(comm, buffers, values);
        self.cost.solves += start.elapsed().as_secs_f64();
    }
}

/// These buffers are kept between solves, since every rank waits for each step of a solve's path.
#[derive(Default)]
struct Buffers {
    outgoing: [Parcel; 1],
    incoming: [Parcel; 1],
    /// This carries values from one of this rank's stages to the other.
    to_self: Vec<f64>,
    scratch: Vec<f64>,
}

impl Buffers {
    fn send(&mut self, comm: &Comm, to: usize, values: &[f64], slots: &[usize]) {
        let buffer = if to == comm.rank() { &mut self.to_self } else { &mut self.outgoing[0].1 };
        buffer.clear();
        buffer.extend(slots.iter().map(|&slot| values[slot]));
        if to != comm.rank() {
            self.outgoing[0].0 = to;
            comm.exchange(&self.outgoing, &mut [], || ());
        }
    }

    fn receive(&mut self, comm: &Comm, from: usize, count: usize) -> &[f64] {
        if from == comm.rank() {
            return &self.to_self;
        }
        self.incoming[0].0 = from;
        self.incoming[0].1.resize(count, 0.0);
        comm.exchange(&[], &mut self.incoming, || ());
        &self.incoming[0].1
    }
}

impl TreeStage {
    fn up(&self, comm: &Comm, buffers: &mut Buffers, values: &mut [f64]) {
        for (child, slots) in &self.children {
            for (&slot, load) in slots.iter().zip(buffers.receive(comm, *child, slots.len())) {
                values[slot] += load;
            }
        }
        self.fronts.forward(values, &mut buffers.scratch);
        if let Some(parent) = self.parent {
            buffers.send(comm, parent, values, &self.left);
        }
    }

    fn down(&self, comm: &Comm, buffers: &mut Buffers, values: &mut [f64]) {
        if let Some(parent) = self.parent {
            for (&slot, &value) in self.left.iter().zip(buffers.receive(comm, parent, self.left.len())) {
                values[slot] = value;
            }
        }
        self.fronts.backward(values, &mut buffers.scratch);
        for (child, slots) in &self.children {
            buffers.send(comm, *child, values, slots);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::TreePosition;

    #[test]
    fn the_ranks_form_one_tree_in_which_none_has_two_nodes() {
        for ranks in 1..70 {
            let families: Vec<TreePosition> = (0..ranks).map(|rank| TreePosition::new(rank, ranks)).collect();
            let mut sent: Vec<[usize; 2]> = Vec::new();
            let mut expected: Vec<[usize; 2]> = Vec::new();
            for (rank, tree) in families.iter().enumerate() {
                sent.extend(tree.parent.into_iter().chain(tree.grandparent).map(|parent| [rank, parent]));
                expected.extend(tree.children.into_iter().flatten().map(|child| [child, rank]));
            }
            sent.sort_unstable();
            expected.sort_unstable();
            assert!(sent == expected && sent.len() == 2 * (ranks - 1), "{ranks} ranks");
            assert!(TreePosition::new(ranks, ranks).parent.is_none());
        }
    }
}
