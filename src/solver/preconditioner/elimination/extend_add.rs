//! Adds the updates of a node's children to its front. Each of these matrices may be spread over its own grid.

use super::grid::{COLUMNS, ProcessGrid, ROWS, Tile};
use crate::base::memory;
use crate::parallel::comm::{Comm, Parcel};
use serde::{Deserialize, Serialize};

/// A contribution says where the update of one child is, and where it goes.
#[derive(Serialize, Deserialize)]
pub struct Contribution {
    pub grid: ProcessGrid,
    /// For each unknown of the update, these are its positions in the child's front, which increase, and in the
    /// parent's.
    pub in_child: Vec<usize>,
    pub in_parent: Vec<usize>,
}

/// This is one end of the move of an update: a grid, and the positions of the unknowns in its front.
#[derive(Clone, Copy)]
struct End<'a> {
    grid: &'a ProcessGrid,
    positions: &'a [usize],
}

/// A route lists the entries of this rank's tile that go to one rank of the other end, or come from it.
struct Route<'a> {
    rank: usize,
    rows: &'a [usize],
    columns: &'a [usize],
}

/// For each row of the other end's grid, these are the rows of this rank's tile that belong with it. So for the columns.
struct Routes<'a> {
    other: &'a ProcessGrid,
    by_owner: [Vec<Vec<usize>>; 2],
}

impl<'a> Routes<'a> {
    /// There are none if the `rank` is not in the grid of its `own` end.
    fn new(rank: usize, own: End<'_>, other: End<'a>) -> Option<Self> {
        let position = own.grid.position(rank)?;
        let by_owner = [ROWS, COLUMNS].map(|axis| {
            let mut lists = vec![Vec::new(); other.grid.shape[axis]];
            for (&here, &there) in own.positions.iter().zip(other.positions) {
                if own.grid.owner(axis, here) == position[axis] {
                    lists[other.grid.owner(axis, there)].push(own.grid.in_tile(axis, here));
                }
            }
            lists
        });
        Some(Self { other: other.grid, by_owner })
    }

    fn all(&self) -> Vec<Route<'_>> {
        let mut routes = Vec::new();
        for (column, columns) in self.by_owner[COLUMNS].iter().enumerate().filter(|(_, list)| !list.is_empty()) {
            for (row, rows) in self.by_owner[ROWS].iter().enumerate().filter(|(_, list)| !list.is_empty()) {
                routes.push(Route { rank: self.other.rank_at([row, column]), rows, columns });
            }
        }
        routes
    }
}

impl Route<'_> {
    fn length(&self) -> usize {
        self.rows.len() * self.columns.len()
    }

    /// A route that takes the whole tile is its only one, and takes its memory too.
    fn pack(&self, tile: &mut Tile) -> Vec<f64> {
        if self.length() == tile.values.len() {
            return std::mem::take(&mut tile.values);
        }
        let mut packed = Vec::with_capacity(self.length());
        for &column in self.columns {
            let source = &tile.values[column * tile.rows..][..tile.rows];
            packed.extend(self.rows.iter().map(|&row| source[row]));
        }
        packed
    }

    fn add(&self, packed: &[f64], tile: &mut Tile) {
        for (&column, values) in self.columns.iter().zip(packed.chunks_exact(self.rows.len())) {
            let target = &mut tile.values[column * tile.rows..][..tile.rows];
            for (&row, value) in self.rows.iter().zip(values) {
                target[row] += value;
            }
        }
    }
}

/// Collective among the ranks of all these grids. `below` is this rank's tile of a child, if it has one. Returns its
/// tile of the parent, a front of this `size` on this `grid`.
pub fn extend_add(comm: &Comm, children: &[Contribution], mut below: Tile, grid: &ProcessGrid, size: usize) -> Tile {
    let (rank, mut outgoing, mut arriving) = (comm.rank(), Vec::<Parcel>::new(), Vec::new());
    for child in children {
        let source = End { grid: &child.grid, positions: &child.in_child };
        let target = End { grid, positions: &child.in_parent };
        if let Some(leaving) = Routes::new(rank, source, target) {
            outgoing.extend(leaving.all().iter().map(|route| (route.rank, route.pack(&mut below))));
        }
        arriving.extend(Routes::new(rank, target, source));
    }
    drop(below);
    let (mut routes, mut kept) = (Vec::from_iter(arriving.iter().flat_map(Routes::all)), None);
    if let Some(own) = routes.iter().position(|route| route.rank == rank) {
        let parcel = outgoing.iter().position(|(to, _)| *to == rank).expect("both ends find the same routes");
        kept = Some((routes.remove(own), outgoing.remove(parcel).1));
    }
    let mut incoming: Vec<Parcel> = routes.iter().map(|route| (route.rank, vec![0.0; route.length()])).collect();
    comm.exchange(&outgoing, &mut incoming, || ());
    drop(outgoing);

    let [rows, columns] = grid.tile_shape(rank, size);
    let mut tile = Tile { rows, values: memory::zeros(rows * columns) };
    // A fresh page that is read before it is written faults twice.
    tile.values.fill(0.0);
    for (route, packed) in routes.into_iter().zip(incoming.into_iter().map(|(_, packed)| packed)).chain(kept) {
        route.add(&packed, &mut tile);
    }
    tile
}
