//! Factorizes the nodes above the ranks. The host of a node finds its unknowns, and tells the ranks below it a plan.
//! A large front is then shared by those ranks, and a small one stays with the host.

use super::UnknownKey;
use super::extend_add::{Contribution, extend_add};
use super::gauss_jordan::{Candidates, GaussJordan};
use super::grid::{ProcessGrid, Tile};
use super::shared_front::SharedFront;
use super::stage::{Link, TreeStage};
use super::tree::Node;
use crate::linalg::direct::block_front::{Block, FrontPattern, Unknown};
use crate::parallel::comm::Comm;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering};

/// This numbers the unknowns of one stage in the order in which they turn up.
pub struct Slots<K> {
    numbers: BTreeMap<K, usize>,
    pub keys: Vec<K>,
}

impl<K: UnknownKey> Slots<K> {
    pub fn new() -> Self {
        Self { numbers: BTreeMap::new(), keys: Vec::new() }
    }

    pub fn of(&mut self, key: K) -> usize {
        *self.numbers.entry(key).or_insert_with(|| {
            self.keys.push(key);
            self.keys.len() - 1
        })
    }
}

/// An update is what a stage leaves to its parent. Its numbers stay in the tiles of its grid.
#[derive(Serialize, Deserialize)]
pub struct Update {
    unknowns: Vec<Unknown>,
    grid: ProcessGrid,
    /// The position of each unknown in the front on that grid.
    positions: Vec<usize>,
    path: f64,
    has_numbers: bool,
}

impl Update {
    /// The update of a `stage` that one rank has alone, and its tile.
    pub fn of_one_rank(rank: usize, Block { unknowns, matrix }: Block, stage: &mut TreeStage) -> (Self, Tile) {
        (stage.path, stage.has_numbers) = (stage.path + stage.fronts.operations, matrix.is_some());
        let (tile, positions) = (Tile { rows: unknowns.len(), values: matrix.unwrap_or_default() }, 0..unknowns.len());
        let (grid, path, has_numbers) = (ProcessGrid::single(rank), stage.path, stage.has_numbers);
        (Self { unknowns, grid, positions: positions.collect(), path, has_numbers }, tile)
    }

    fn slots(&self) -> Vec<usize> {
        self.unknowns.iter().map(|unknown| unknown.slot).collect()
    }
}

/// This is all that the ranks below a node need to know of its front.
#[derive(Serialize, Deserialize)]
struct FrontPlan {
    grid: ProcessGrid,
    size: usize,
    candidates: Candidates,
    children: Vec<Contribution>,
    has_numbers: bool,
}

impl FrontPlan {
    /// Also gives the unknowns of the front, in its order.
    fn new(node: &Node, updates: Vec<Update>, stop: &AtomicBool) -> (Self, Vec<Unknown>) {
        let pattern = FrontPattern::new(updates.iter().flat_map(|update| &update.unknowns));
        let has_numbers = updates.iter().all(|update| update.has_numbers) && !stop.load(Ordering::Relaxed);
        let mut children = Vec::new();
        for Update { unknowns, grid, positions, .. } in updates {
            children.push(Contribution { grid, in_child: positions, in_parent: pattern.positions(&unknowns) });
        }
        let complete = Vec::from_iter(pattern.unknowns.iter().take_while(|unknown| unknown.is_complete()));
        let (size, early) = (pattern.unknowns.len(), complete.iter().filter(|unknown| !unknown.is_late).count());
        let candidates = Candidates {
            scales: complete.iter().map(|unknown| unknown.scale()).collect(),
            // A late unknown has nothing to wait for once all are complete.
            certain: if complete.len() == size { size } else { early },
            early,
        };
        let grid = ProcessGrid::for_front(node.0.clone(), node.host(), size, complete.len());
        (Self { grid, size, candidates, children, has_numbers }, pattern.unknowns)
    }

    /// Collective among the ranks of the grid. Only the host has the front's `unknowns`, so only its update has any.
    fn share(self, comm: &Comm, unknowns: &[Unknown], tile: &mut Tile, stage: &mut TreeStage) -> Update {
        let Self { grid, size, candidates, has_numbers, .. } = self;
        let mut is_pivot = Vec::from_iter((0..size).map(|index| index < candidates.scales.len()));
        if has_numbers {
            GaussJordan { is_pivot, is_singular: stage.fronts.is_singular, .. } =
                GaussJordan::run(comm, &grid, size, &candidates, tile);
            let slots = Vec::from_iter(unknowns.iter().map(|unknown| unknown.slot));
            stage.shared = Some(SharedFront::new(comm.rank(), &grid, tile, &is_pivot, &slots));
        }
        let positions = Vec::from_iter((0..unknowns.len()).filter(|&index| !is_pivot[index]));
        let pivots = is_pivot.iter().filter(|&&is_pivot| is_pivot).count();
        stage.fronts.count_share(size, pivots, grid.count());
        stage.fronts.pivots = unknowns.len() - positions.len();
        stage.path += grid.operations(size, pivots);
        let unknowns = positions.iter().map(|&index| unknowns[index]).collect();
        Update { unknowns, grid, positions, path: stage.path, has_numbers }
    }
}

/// This is what a rank carries from one node to the next: the update if it was the host, and its tile if it had one.
pub struct Ascent<K> {
    /// The update comes with the keys of its stage's slots.
    pub update: Option<(Update, Vec<K>)>,
    pub tile: Tile,
}

impl<K: UnknownKey> Ascent<K> {
    /// Collective among the ranks of the `node`. Adds a stage if this rank has a part in its front.
    pub fn climb(&mut self, comm: &Comm, node: &Node, stages: &mut Vec<TreeStage>, stop: &AtomicBool) {
        let (mut stage, mut slots, rank) = (TreeStage::default(), Slots::new(), comm.rank());
        let own = self.hand_over(comm, node, stages);
        let (plan, unknowns) = (rank == node.host())
            .then(|| FrontPlan::new(node, Self::receive(comm, node, own, &mut slots, &mut stage), stop))
            .unzip();
        let (plan, unknowns) = (comm.broadcast_among(&node.ranks(), plan), unknowns.unwrap_or_default());
        if plan.has_numbers {
            self.tile = extend_add(comm, &plan.children, std::mem::take(&mut self.tile), &plan.grid, plan.size);
        }
        if plan.grid.position(rank).is_none() {
            return;
        }
        (stage.slots, stage.has_numbers) = (slots.keys.len(), plan.has_numbers);
        let update = if plan.grid.count() > 1 {
            plan.share(comm, &unknowns, &mut self.tile, &mut stage)
        } else {
            let matrix = plan.has_numbers.then(|| std::mem::take(&mut self.tile.values));
            let rest = stage.fronts.eliminate_complete(Block { unknowns, matrix });
            let (update, tile) = Update::of_one_rank(rank, rest, &mut stage);
            self.tile = tile;
            update
        };
        self.update = (rank == node.host()).then_some((update, slots.keys));
        stages.push(stage);
    }

    /// The host of a child sends its update to that of the `node`. If those are one rank, it gets the update back.
    fn hand_over(&mut self, comm: &Comm, node: &Node, stages: &mut [TreeStage]) -> Option<(Update, Vec<K>)> {
        let ((update, keys), child) = self.update.take().zip(stages.last_mut())?;
        let keys: Vec<K> = update.unknowns.iter().map(|unknown| keys[unknown.slot]).collect();
        child.parent = Some(Link { rank: node.host(), slots: update.slots() });
        comm.deliver([comm.rank(), node.host()], || (update, keys))
    }

    /// On the host of a node, this takes the updates of both children, and gives their unknowns new slots.
    fn receive(
        comm: &Comm,
        node: &Node,
        mut own: Option<(Update, Vec<K>)>,
        slots: &mut Slots<K>,
        stage: &mut TreeStage,
    ) -> Vec<Update> {
        let mut updates = Vec::new();
        for rank in node.children().each_ref().map(Node::host) {
            let (mut update, keys) = own.take_if(|_| rank == comm.rank()).unwrap_or_else(|| comm.receive(rank));
            for (unknown, key) in update.unknowns.iter_mut().zip(keys) {
                unknown.slot = slots.of(key);
            }
            stage.path = stage.path.max(update.path);
            stage.children.push(Link { rank, slots: update.slots() });
            updates.push(update);
        }
        updates
    }

    /// Whether every unknown has been eliminated, as it must be after the root.
    pub fn is_finished(&self) -> bool {
        self.update.as_ref().is_none_or(|(update, _)| update.unknowns.is_empty())
    }
}
