//! Solves with a front that a grid of ranks has eliminated. Each sweep is one distributed product.
//!
//! The host of the grid has the node's vector. It hands each column of the grid its part, and each row of the grid
//! returns the sum of its products.

use super::grid::{COLUMNS, ProcessGrid, ROWS, Tile};
use crate::linalg::matrix::dense::add_small_product;
use crate::parallel::comm::Comm;
use faer::Mat;

/// This is a line of the grid as its host sees it: the line's first rank, and the slots of its entries.
struct Line {
    rank: usize,
    slots: Vec<usize>,
}

/// This is one rank's part of the product with some rows and columns of a front.
struct Product {
    matrix: Mat<f64>,
    /// Only the host knows the columns of the grid, which take the inputs, and its rows, which give the outputs.
    inputs: Vec<Line>,
    outputs: Vec<Line>,
}

/// This is one rank's part of a shared front.
pub struct SharedFront {
    host: usize,
    /// The ranks in this one's row of the grid, and those in its column.
    row: Vec<usize>,
    column: Vec<usize>,
    /// These are `[A⁻¹; −C A⁻¹]` and `−A⁻¹ B`. The root has no B.
    forward: Product,
    backward: Option<Product>,
    buffers: Buffers,
}

#[derive(Default)]
struct Buffers {
    input: Vec<f64>,
    output: Vec<f64>,
    scratch: Vec<f64>,
}

impl SharedFront {
    /// `tile` is this rank's part of the eliminated front. Only the host gives the `slots` of the front's unknowns.
    pub fn new(rank: usize, grid: &ProcessGrid, tile: &Tile, is_pivot: &[bool], slots: &[usize]) -> Self {
        let position = grid.position(rank).expect("only the ranks of the grid take part");
        let product = |factor: f64, is_chosen: [&dyn Fn(usize) -> bool; 2]| {
            let chosen = |axis: usize, owner: usize| {
                grid.owned(axis, owner, is_pivot.len()).filter(move |&index| is_chosen[axis](index))
            };
            let [rows, columns] = [ROWS, COLUMNS]
                .map(|axis| Vec::from_iter(chosen(axis, position[axis]).map(|index| grid.in_tile(axis, index))));
            let entry = |i: usize, j: usize| factor * tile.values[rows[i] + tile.rows * columns[j]];
            let [outputs, inputs] = [ROWS, COLUMNS].map(|axis| {
                let ranks = if rank == grid.host { grid.line([0, 0], axis, 0) } else { Vec::new() };
                let line =
                    |(owner, rank)| Line { rank, slots: chosen(axis, owner).map(|index| slots[index]).collect() };
                ranks.into_iter().enumerate().map(line).collect()
            });
            Product { matrix: Mat::from_fn(rows.len(), columns.len(), entry), inputs, outputs }
        };
        Self {
            host: grid.host,
            row: grid.line(position, COLUMNS, 0),
            column: grid.line(position, ROWS, 0),
            forward: product(1.0, [&|_| true, &|index| is_pivot[index]]),
            backward: is_pivot
                .contains(&false)
                .then(|| product(-1.0, [&|index| is_pivot[index], &|index| !is_pivot[index]])),
            buffers: Buffers::default(),
        }
    }

    /// Collective among the ranks of the grid. Turns the host's loads into the loads on the unknowns that are left.
    pub fn forward(&mut self, comm: &Comm, values: &mut [f64]) {
        let mut buffers = std::mem::take(&mut self.buffers);
        self.hand_out(comm, &self.forward, values, &mut buffers);
        for &slot in self.forward.inputs.iter().flat_map(|line| &line.slots) {
            values[slot] = 0.0;
        }
        self.add_products(comm, &self.forward, values, &mut buffers);
        self.buffers = buffers;
    }

    /// Collective among the ranks of the grid. Completes the host's solution at the unknowns that are left.
    pub fn backward(&mut self, comm: &Comm, values: &mut [f64]) {
        let Some(backward) = &self.backward else { return };
        let mut buffers = std::mem::take(&mut self.buffers);
        self.hand_out(comm, backward, values, &mut buffers);
        self.add_products(comm, backward, values, &mut buffers);
        self.buffers = buffers;
    }

    /// Gives each rank the entries of the host's `values` that its columns of the product take.
    fn hand_out(&self, comm: &Comm, product: &Product, values: &[f64], Buffers { input, .. }: &mut Buffers) {
        // The host's own part is the first, so going backwards leaves that one in the buffer.
        for Line { rank, slots } in product.inputs.iter().rev() {
            input.clear();
            input.extend(slots.iter().map(|&slot| values[slot]));
            if *rank != self.host {
                comm.send_numbers(*rank, input);
            }
        }
        input.resize(product.matrix.ncols(), 0.0);
        if comm.rank() == self.column[0] && comm.rank() != self.host {
            comm.receive_numbers(self.host, input);
        }
        comm.copy_among(&self.column, input);
    }

    fn add_products(&self, comm: &Comm, product: &Product, values: &mut [f64], buffers: &mut Buffers) {
        let Buffers { input, output, scratch } = buffers;
        output.resize(product.matrix.nrows(), 0.0);
        output.fill(0.0);
        add_small_product(output, &product.matrix, input);
        comm.sum_among(&self.row, output, scratch);
        if comm.rank() == self.row[0] && comm.rank() != self.host {
            comm.send_numbers(self.host, output);
        }
        for Line { rank, slots } in &product.outputs {
            if *rank != self.host {
                output.resize(slots.len(), 0.0);
                comm.receive_numbers(*rank, output);
            }
            for (&slot, term) in slots.iter().zip(&*output) {
                values[slot] += term;
            }
        }
    }
}
