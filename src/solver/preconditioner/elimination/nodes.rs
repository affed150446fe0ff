//! Factorizes the nodes above the ranks. The host of a node finds its unknowns, and tells the ranks below it a plan.
//! A large front is then shared by those ranks, and a small one stays with the host. Where messages would cost more
//! than the work, a node is amalgamated with its parent.

use super::UnknownKey;
use super::extend_add::{Contribution, extend_add};
use super::gauss_jordan::{Candidates, GaussJordan};
use super::grid::{ProcessGrid, Tile};
use super::shared_front::SharedFront;
use super::stage::{Child, TreeStage};
use super::tree::Node;
use crate::linalg::direct::block_front::{Block, FrontPattern, Fronts, Unknown};
use crate::parallel::comm::Comm;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering};

/// A node is amalgamated with its parent if the cube of its updates' unknowns is at most this for each of its ranks.
const AMALGAMATED_WORK: f64 = 2.5e8;

/// This numbers the unknowns of one stage in the order in which they turn up.
pub struct Slots<K> {
    numbers: BTreeMap<K, usize>,
    keys: Vec<K>,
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
struct Update {
    unknowns: Vec<Unknown>,
    grid: ProcessGrid,
    /// The position of each unknown in the front on that grid.
    positions: Vec<usize>,
    path: f64,
    has_numbers: bool,
}

impl Update {
    /// The update of a `stage` that one rank has alone, and its tile.
    fn of_one_rank(rank: usize, Block { unknowns, matrix }: Block, stage: &mut TreeStage) -> (Self, Tile) {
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

/// This is an update on its way to the host of a node, with the key of each of its unknowns.
#[derive(Serialize, Deserialize)]
struct KeyedUpdate<K> {
    update: Update,
    keys: Vec<K>,
}

/// Whether a node leaves its two `updates` to its parent, which saves two steps in every solve but makes the parent's
/// front larger.
fn is_amalgamated<K>(node: &Node, updates: &[KeyedUpdate<K>]) -> bool {
    let size: usize = updates.iter().map(|keyed| keyed.keys.len()).sum();
    updates.len() == 2 && (size as f64).powi(3) < AMALGAMATED_WORK * node.0.len() as f64
}

/// This is a rank's way up the tree.
pub struct Ascent<K> {
    pub stages: Vec<TreeStage>,
    /// The host of the last node has its update, or those of its children if it is amalgamated.
    updates: Option<Vec<KeyedUpdate<K>>>,
    /// This rank's tile of its last front.
    tile: Tile,
}

impl<K: UnknownKey> Ascent<K> {
    /// Starts from the `fronts` of a rank's own patches, which leave the block `rest`.
    pub fn new(rank: usize, fronts: Fronts, rest: Block, slots: &Slots<K>) -> Self {
        let mut stage = TreeStage { fronts, ..TreeStage::default() };
        let (update, tile) = Update::of_one_rank(rank, rest, &mut stage);
        let mut ascent = Self { stages: Vec::new(), updates: None, tile };
        ascent.push_hosted(stage, update, slots);
        ascent
    }

    fn push_hosted(&mut self, stage: TreeStage, update: Update, slots: &Slots<K>) {
        let keys = update.unknowns.iter().map(|unknown| slots.keys[unknown.slot]).collect();
        self.stages.push(TreeStage { slots: slots.keys.len(), left: update.slots(), ..stage });
        self.updates = Some(vec![KeyedUpdate { update, keys }]);
    }

    /// Collective among the ranks of the `node`. Adds a stage if this rank has a part in its front.
    pub fn climb(&mut self, comm: &Comm, node: &Node, is_root: bool, stop: &AtomicBool) {
        let (mut stage, mut slots, rank) = (TreeStage::default(), Slots::new(), comm.rank());
        let (mut plan, mut unknowns) = (None, Vec::new());
        match self.gather_updates(comm, node) {
            Some(updates) if !is_root && is_amalgamated(node, &updates) => self.updates = Some(updates),
            Some(updates) => {
                let updates = updates.into_iter().map(|keyed| keyed.adopted(&mut slots, &mut stage)).collect();
                let (planned, summed) = FrontPlan::new(node, updates, stop);
                (plan, unknowns) = (Some(planned), summed);
            }
            None => {}
        }
        let Some(plan) = comm.broadcast_among(&node.ranks(), (rank == node.host()).then_some(plan)) else { return };
        if let Some(child) = self.stages.last_mut().filter(|_| plan.children.iter().any(|own| own.grid.host == rank)) {
            child.parent = Some(node.host());
        }
        if plan.has_numbers {
            self.tile = extend_add(comm, &plan.children, std::mem::take(&mut self.tile), &plan.grid, plan.size);
        }
        if plan.grid.position(rank).is_none() {
            return;
        }
        stage.has_numbers = plan.has_numbers;
        let update = if plan.grid.count() > 1 {
            plan.share(comm, &unknowns, &mut self.tile, &mut stage)
        } else {
            let matrix = plan.has_numbers.then(|| std::mem::take(&mut self.tile.values));
            let rest = stage.fronts.eliminate_complete(Block { unknowns, matrix });
            let (update, tile) = Update::of_one_rank(rank, rest, &mut stage);
            self.tile = tile;
            update
        };
        if rank == node.host() { self.push_hosted(stage, update, &slots) } else { self.stages.push(stage) }
    }

    /// The hosts of the children send their updates to that of the `node`, which alone returns them.
    fn gather_updates(&mut self, comm: &Comm, node: &Node) -> Option<Vec<KeyedUpdate<K>>> {
        let mut gathered = Vec::new();
        for child in node.children() {
            let own = || self.updates.take().expect("the host of a child has its updates");
            gathered.extend(comm.deliver([child.host(), node.host()], own).into_iter().flatten());
        }
        (comm.rank() == node.host()).then_some(gathered)
    }

    /// Whether every unknown has been eliminated, as it must be after the root.
    pub fn is_finished(&self) -> bool {
        self.updates.iter().flatten().all(|keyed| keyed.keys.is_empty())
    }
}

impl<K: UnknownKey> KeyedUpdate<K> {
    /// Makes it a child of a `stage`, with that stage's `slots` for its unknowns.
    fn adopted(self, slots: &mut Slots<K>, stage: &mut TreeStage) -> Update {
        let Self { mut update, keys } = self;
        for (unknown, key) in update.unknowns.iter_mut().zip(keys) {
            unknown.slot = slots.of(key);
        }
        stage.path = stage.path.max(update.path);
        stage.children.push(Child { rank: update.grid.host, slots: update.slots() });
        update
    }
}
