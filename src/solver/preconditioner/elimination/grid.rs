//! The two-dimensional block-cyclic distribution of a front, as in ScaLAPACK.

use serde::{Deserialize, Serialize};
use std::ops::Range;

/// Rows and columns are dealt out, and eliminated, in blocks of this many.
pub const BLOCK: usize = 48;
/// A rank's tile has about this many rows and columns at least, since a smaller one costs more in messages than in work.
const LEAST_TILE: usize = 3 * BLOCK;
/// Gauss-Jordan elimination takes up to three times the operations of LU. A front is shared only if that leaves each
/// rank at most this share of the operations that one rank would have.
const WORTH_SHARING: f64 = 0.7;

/// These name the two axes of a front, and of a grid.
pub const ROWS: usize = 0;
pub const COLUMNS: usize = 1;

/// A process grid arranges the ranks that share a front. Each has a *tile*: the entries in its rows and its columns.
#[derive(Clone, Serialize, Deserialize)]
pub struct ProcessGrid {
    /// The grid takes its ranks from this range, beginning with the host.
    ranks: Range<usize>,
    pub host: usize,
    pub shape: [usize; 2],
}

impl ProcessGrid {
    pub fn new(ranks: Range<usize>, host: usize, shape: [usize; 2]) -> Self {
        Self { ranks, host, shape }
    }

    pub fn single(rank: usize) -> Self {
        Self::new(rank..rank + 1, rank, [1, 1])
    }

    /// The grid for a front of this `size`, of which `pivots` can be eliminated.
    pub fn for_front(ranks: Range<usize>, host: usize, size: usize, pivots: usize) -> Self {
        let most = ranks.len().min(size * size / LEAST_TILE.pow(2)).max(1);
        let grid = Self::new(ranks, host, [most / most.isqrt(), most.isqrt()]);
        let alone = crate::linalg::direct::block_front::operations(size, pivots);
        if grid.operations(size, pivots) < WORTH_SHARING * alone { grid } else { Self::single(host) }
    }

    pub fn count(&self) -> usize {
        self.shape[ROWS] * self.shape[COLUMNS]
    }

    /// The operations of each rank in a Gauss-Jordan elimination.
    pub fn operations(&self, size: usize, pivots: usize) -> f64 {
        2.0 * pivots as f64 * (size as f64).powi(2) / self.count() as f64
    }

    pub fn rank_at(&self, [row, column]: [usize; 2]) -> usize {
        self.ranks.start + (self.host - self.ranks.start + row + column * self.shape[ROWS]) % self.ranks.len()
    }

    /// The row and the column of a rank, if it is in the grid.
    pub fn position(&self, rank: usize) -> Option<[usize; 2]> {
        let index = (rank + self.ranks.len()).wrapping_sub(self.host) % self.ranks.len();
        (self.ranks.contains(&rank) && index < self.count())
            .then(|| [index % self.shape[ROWS], index / self.shape[ROWS]])
    }

    /// The ranks whose position differs from this one along `axis` alone, beginning with the one at `first`.
    pub fn line(&self, mut position: [usize; 2], axis: usize, first: usize) -> Vec<usize> {
        let mut ranks = Vec::with_capacity(self.shape[axis]);
        for step in 0..self.shape[axis] {
            position[axis] = (first + step) % self.shape[axis];
            ranks.push(self.rank_at(position));
        }
        ranks
    }

    /// The row of the grid that has a row of the front, or likewise the column.
    pub fn owner(&self, axis: usize, index: usize) -> usize {
        index / BLOCK % self.shape[axis]
    }

    /// The place of a row or a column of the front in the tiles that have it.
    pub fn in_tile(&self, axis: usize, index: usize) -> usize {
        index / BLOCK / self.shape[axis] * BLOCK + index % BLOCK
    }

    /// The rows or the columns that one `owner` has of a front of this `size`.
    pub fn owned(&self, axis: usize, owner: usize, size: usize) -> impl Iterator<Item = usize> + use<> {
        let starts = (owner * BLOCK..size).step_by(BLOCK * self.shape[axis]);
        starts.flat_map(move |start| start..size.min(start + BLOCK))
    }

    /// The numbers of rows and columns of a rank's tile. A rank outside the grid has none.
    pub fn tile_shape(&self, rank: usize, size: usize) -> [usize; 2] {
        let Some(position) = self.position(rank) else { return [0, 0] };
        [ROWS, COLUMNS].map(|axis| self.owned(axis, position[axis], size).count())
    }
}

/// A tile is one rank's part of a front, stored by columns.
#[derive(Default)]
pub struct Tile {
    pub rows: usize,
    pub values: Vec<f64>,
}
