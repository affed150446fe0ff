//! Nested dissection of a tensor grid of dofs.
//!
//! A box of dofs is cut across its longest direction by a separator as thick as the degree, and each half again.
//! The dofs that a box is coupled to are the shell around it, so the fronts of the factorization are known
//! without a symbolic analysis. The border dofs come last and are never eliminated. The components of a point of the
//! grid stay together.

use super::strips::PanelShape;
use crate::base::simd::WIDTH;
use crate::base::vector::{flatten, size};
use std::collections::HashMap;
use std::ops::Range;

pub const ABSENT: u32 = u32::MAX;
/// A box with no more dofs than this is one dense block.
const LEAF: usize = 40;

type IndexBox = [Range<usize>; 3];

/// A pattern is all that the ordering depends on, so patches with equal patterns share one ordering.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Pattern {
    /// For each direction and index, this has the range of indices that it is coupled to.
    pub neighbours: [Vec<Range<usize>>; 3],
    /// The dofs of each component follow those of the component before.
    pub components: usize,
    /// The dofs in this box are eliminated, except for those that `held` lists in increasing order.
    pub interior: IndexBox,
    pub held: Vec<usize>,
    /// These are the dofs of the Schur complement. Dofs that are neither interior nor border are left out.
    pub border: Vec<usize>,
}

/// A run is a set of rows that are consecutive both in a child's update and in its parent's front.
#[derive(Clone, Copy)]
pub struct RowRun {
    pub from: u32,
    pub to: u32,
    pub length: u32,
}

/// A front is one node of the elimination tree: a separator or a leaf, with the dofs that it is coupled to.
pub struct Front {
    /// The front eliminates these positions.
    pub pivots: Range<usize>,
    /// The pivots are coupled to these later positions, which are in increasing order.
    pub rim: Vec<u32>,
    /// Each child comes with the place of its rim in this front. No run crosses from the pivots to the rim.
    pub children: Vec<(usize, Vec<RowRun>)>,
    pub depth: usize,
}

/// A dissection is the order in which a patch's dofs are eliminated, with the tree of its fronts.
pub struct Dissection {
    /// This has the dof at each position: first the interior, then the border.
    pub order: Vec<u32>,
    /// This has the position of each dof, or `ABSENT`.
    pub position: Vec<u32>,
    pub interior: usize,
    /// Children come before their parent.
    pub fronts: Vec<Front>,
}

fn extents(block: &IndexBox) -> [usize; 3] {
    block.each_ref().map(Range::len)
}

/// Chooses the direction to cut: the one with the smallest separator, if any leaves two halves.
fn direction(extents: [usize; 3], thickness: [usize; 3]) -> Option<usize> {
    let cuttable = (0..3).filter(|&axis| extents[axis] >= thickness[axis] + 2 && size(extents) > LEAF);
    cuttable.max_by(|&a, &b| (extents[a] * thickness[b]).cmp(&(extents[b] * thickness[a])))
}

impl Pattern {
    fn shape(&self) -> [usize; 3] {
        self.neighbours.each_ref().map(Vec::len)
    }

    /// Appends the dofs of a block that are not held, with direction `fastest` running first.
    fn list(&self, block: &IndexBox, fastest: usize, dofs: &mut Vec<u32>) {
        let ([inner, middle, outer], shape) = ([[0, 1, 2], [1, 0, 2], [2, 0, 1]][fastest], self.shape());
        let strides = [1, shape[0], shape[0] * shape[1]];
        for k in block[outer].clone() {
            for j in block[middle].clone() {
                for i in block[inner].clone() {
                    let node = i * strides[inner] + j * strides[middle] + k * strides[outer];
                    for dof in (0..self.components).map(|component| component * size(shape) + node) {
                        if self.held.binary_search(&dof).is_err() {
                            dofs.push(dof as u32);
                        }
                    }
                }
            }
        }
    }

    /// Lists the dofs outside a box that it is coupled to.
    fn shell(&self, block: &IndexBox) -> Vec<usize> {
        let [along, across, up] = [0, 1, 2]
            .map(|axis| self.neighbours[axis][block[axis].start].start..self.neighbours[axis][block[axis].end - 1].end);
        let (shape, mut dofs) = (self.shape(), Vec::new());
        for component in 0..self.components {
            for k in up.clone() {
                for j in across.clone() {
                    let line = component * size(shape) + flatten(shape, [0, j, k]);
                    let is_through = block[1].contains(&j) && block[2].contains(&k);
                    let gap = if is_through { block[0].clone() } else { along.end..along.end };
                    dofs.extend(line + along.start..line + gap.start);
                    dofs.extend(line + gap.end..line + along.end);
                }
            }
        }
        dofs
    }

    /// Finds the thinnest separator near the middle. A repeated knot offers one that is thinner than the degree.
    fn separator(&self, axis: usize, range: &Range<usize>) -> Range<usize> {
        let (neighbours, middle, slack) = (&self.neighbours[axis], range.start + range.len() / 2, range.len() / 8);
        let nearby = middle.saturating_sub(slack + crate::base::limits::DEGREE).max(range.start + 1)
            ..range.end.min(middle + slack + 1);
        let badness = |cut: &Range<usize>| {
            let offset = (cut.start + cut.end).abs_diff(range.start + range.end);
            (offset > 2 * slack + 1, cut.len(), offset)
        };
        nearby
            .map(|start| start..neighbours[start - 1].end)
            .filter(|cut| cut.end < range.end)
            .min_by_key(badness)
            .unwrap_or(range.clone())
    }
}

/// Lists the positions from `first` on that are in either of two increasing lists.
fn union_from(first: usize, a: &[u32], b: &[u32]) -> Vec<u32> {
    let [mut i, mut j] = [a, b].map(|list| list.partition_point(|&position| (position as usize) < first));
    let mut union = Vec::with_capacity(a.len() - i + b.len() - j);
    while i < a.len() && j < b.len() {
        union.push(a[i].min(b[j]));
        (i, j) = (i + usize::from(a[i] <= b[j]), j + usize::from(b[j] <= a[i]));
    }
    union.extend(a[i..].iter().chain(&b[j..]));
    union
}

impl Dissection {
    pub fn new(pattern: &Pattern) -> Self {
        let position = vec![ABSENT; pattern.components * size(pattern.shape())];
        let mut this = Self { order: Vec::new(), position, interior: 0, fronts: Vec::new() };
        let mut blocks = Vec::new();
        if size(extents(&pattern.interior)) > 0 {
            this.dissect(pattern, pattern.interior.clone(), 0, &mut blocks);
        }
        this.interior = this.order.len();
        this.order.extend(pattern.border.iter().map(|&dof| dof as u32));
        for (position, &dof) in this.order.iter().enumerate() {
            this.position[dof as usize] = position as u32;
        }
        let mut row = vec![0; this.order.len()];
        for (index, block) in blocks.iter().enumerate() {
            let (earlier, [front, ..]) = this.fronts.split_at_mut(index) else { continue };
            front.rim = match &front.children[..] {
                // The shells of two halves cover that of the whole.
                [(early, _), (late, _)] => union_from(front.pivots.end, &earlier[*early].rim, &earlier[*late].rim),
                _ => {
                    let mut rim: Vec<u32> = pattern.shell(block).into_iter().map(|dof| this.position[dof]).collect();
                    rim.retain(|&position| position != ABSENT && position as usize >= front.pivots.end);
                    rim.sort_unstable();
                    rim
                }
            };
            for (index, position) in front.positions().enumerate() {
                row[position] = index as u32;
            }
            for (child, runs) in &mut front.children {
                let mut from = 0;
                for run in earlier[*child].rim.chunk_by(|&a, &b| {
                    row[a as usize] + 1 == row[b as usize] && row[b as usize] as usize != front.pivots.len()
                }) {
                    runs.push(RowRun { from, to: row[run[0] as usize], length: run.len() as u32 });
                    from += run.len() as u32;
                }
            }
        }
        this
    }

    fn dissect(&mut self, pattern: &Pattern, block: IndexBox, depth: usize, blocks: &mut Vec<IndexBox>) -> usize {
        let cuts = [0, 1, 2].map(|axis| pattern.separator(axis, &block[axis]));
        let (mut pivots, mut children) = (block.clone(), Vec::new());
        let axis = direction(extents(&block), extents(&cuts));
        if let Some(axis) = axis {
            for half in [block[axis].start..cuts[axis].start, cuts[axis].end..block[axis].end] {
                pivots[axis] = half;
                children.push((self.dissect(pattern, pivots.clone(), depth + 1, blocks), Vec::new()));
            }
            pivots[axis] = cuts[axis].clone();
        }
        let start = self.order.len();
        pattern.list(&pivots, axis.unwrap_or(0), &mut self.order);
        self.fronts.push(Front { pivots: start..self.order.len(), rim: Vec::new(), children, depth });
        blocks.push(block);
        self.fronts.len() - 1
    }
}

impl Front {
    /// Gives the shape of the panel of the front's pivot columns.
    pub fn shape(&self) -> PanelShape {
        PanelShape::panel(self.pivots.len(), self.rim.len())
    }

    /// Lists the positions of the front's rows.
    pub fn positions(&self) -> impl Iterator<Item = usize> {
        self.pivots.clone().chain(self.rim.iter().map(|&position| position as usize))
    }
}

/// Counts the floating-point operations of Cholesky's factorization on one front.
pub fn front_operations(pivots: f64, rim: f64) -> f64 {
    pivots * (pivots * pivots / 3.0 + pivots * rim + rim * rim)
}

/// A cost is what a Cholesky factorization needs. LU needs twice the entries and the operations, and thrice the
/// workspace.
#[derive(Clone, Copy, Debug, Default)]
pub struct Cost {
    /// The factor has this many numbers.
    pub entries: f64,
    /// The factorization holds this many more numbers for a while.
    pub workspace: f64,
    pub operations: f64,
}

impl Cost {
    pub fn with_components(self, components: usize) -> Self {
        let [square, cube] = [2, 3].map(|power| components.pow(power) as f64);
        Self { entries: square * self.entries, workspace: square * self.workspace, operations: cube * self.operations }
    }
}

/// The cost model predicts costs from sizes alone, in a time that does not grow with them.
#[derive(Default)]
pub struct CostModel(HashMap<[[usize; 3]; 3], Cost>);

impl CostModel {
    /// Predicts the cost of a box of dofs with `shell[axis][end]` layers of border beyond each end.
    pub fn cost(&mut self, extents: [usize; 3], degrees: [usize; 3], shell: [[usize; 2]; 3]) -> Cost {
        // A box and its mirror image cost the same.
        let key = [extents, degrees, shell.map(|[a, b]| a.min(b) * 100 + a.max(b))];
        if let Some(&cost) = self.0.get(&key) {
            return cost;
        }
        let volume = |extents: [usize; 3]| extents.iter().map(|&extent| extent as f64).product::<f64>();
        let rim = volume([0, 1, 2].map(|axis| extents[axis] + shell[axis][0] + shell[axis][1])) - volume(extents);
        let (mut pivots, mut halves) = (volume(extents), [Cost::default(); 2]);
        if let Some(axis) = direction(extents, degrees) {
            pivots *= degrees[axis] as f64 / extents[axis] as f64;
            halves = [0, 1].map(|end| {
                let (mut half, mut shell) = (extents, shell);
                (half[axis], shell[axis][1 - end]) = ((extents[axis] - degrees[axis] + end) / 2, degrees[axis]);
                self.cost(half, degrees, shell)
            });
        }
        let [a, b] = halves;
        let cost = Cost {
            // The padding of the strips comes to about one more strip.
            entries: a.entries + b.entries + pivots * (pivots / 2.0 + rim + WIDTH as f64),
            workspace: a.workspace.max(b.workspace).max(rim * rim / 2.0 + (pivots + 0.6 * rim).powi(2)),
            operations: a.operations + b.operations + front_operations(pivots, rim),
        };
        self.0.insert(key, cost);
        cost
    }
}
