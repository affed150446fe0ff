//! Eliminates the pivots of a front that a grid of ranks shares.
//!
//! Gauss-Jordan elimination turns `[A B; C D]` into `[A⁻¹, A⁻¹ B; −C A⁻¹, D − C A⁻¹ B]` in place. Each step changes
//! the whole front, so all ranks have the same work, and a solve needs no chain of triangular steps. Rows are swapped
//! only within the block of one step.

use super::grid::{BLOCK, COLUMNS, ProcessGrid, ROWS, Tile};
use crate::linalg::direct::block_front::sound_pivots_of_block;
use crate::linalg::matrix::dense::add_product;
use crate::parallel::comm::Comm;
use faer::linalg::solvers::Solve;
use faer::reborrow::ReborrowMut;
use faer::{Mat, MatMut, MatRef};
use serde::{Deserialize, Serialize};
use std::ops::Range;

/// The candidates are the first unknowns of a front, which stand in no other block.
#[derive(Serialize, Deserialize)]
pub struct Candidates {
    /// The factor that scales the row and the column of each.
    pub scales: Vec<f64>,
    /// So many are eliminated in any case. The others are eliminated if their pivots are sound.
    pub certain: usize,
    /// So many are not late. No step mixes the two kinds, since the pivots of the late ones come from the others.
    pub early: usize,
}

impl Candidates {
    fn steps(&self) -> Vec<Range<usize>> {
        let mut bounds = Vec::from_iter((0..self.scales.len()).step_by(BLOCK).chain([self.early, self.scales.len()]));
        bounds.sort_unstable();
        bounds.dedup();
        bounds.windows(2).map(|ends| ends[0]..ends[1]).collect()
    }
}

/// This is one rank's view of an elimination on a grid.
pub struct GaussJordan<'a> {
    tile: MatMut<'a, f64>,
    /// These hold the columns and the rows of a step. A last number for each pivot is one if it is taken.
    column_panel: Vec<f64>,
    row_panel: Vec<f64>,
    /// For each unknown of the front, whether it has been eliminated.
    pub is_pivot: Vec<bool>,
    /// Whether this rank has met a singular block.
    pub is_singular: bool,
}

impl<'a> GaussJordan<'a> {
    /// Collective among the ranks of the grid.
    pub fn run(comm: &Comm, grid: &ProcessGrid, size: usize, candidates: &Candidates, tile: &'a mut Tile) -> Self {
        let [rows, columns] = grid.tile_shape(comm.rank(), size);
        let position = grid.position(comm.rank()).expect("only the ranks of the grid take part");
        let mut elimination = Self {
            tile: MatMut::from_column_major_slice_mut(&mut tile.values, rows, columns),
            column_panel: Vec::new(),
            row_panel: Vec::new(),
            is_pivot: vec![false; size],
            is_singular: false,
        };
        for step in candidates.steps() {
            // The row and the column at which the step begins in this tile, if the tile has them.
            let starts = [ROWS, COLUMNS]
                .map(|axis| (grid.owner(axis, step.start) == position[axis]).then(|| grid.in_tile(axis, step.start)));
            let scales = &candidates.scales[step.clone()];
            elimination.take_columns(starts, scales, step.start < candidates.certain);
            let along_row = grid.line(position, COLUMNS, grid.owner(COLUMNS, step.start));
            comm.copy_among(&along_row, &mut elimination.column_panel);
            elimination.solve_rows(starts, scales);
            let along_column = grid.line(position, ROWS, grid.owner(ROWS, step.start));
            comm.copy_among(&along_column, &mut elimination.row_panel);
            elimination.update(starts, step);
        }
        elimination
    }

    /// Fills the column panel, on the ranks that have the step's columns. The one with its rows too chooses the pivots.
    fn take_columns(&mut self, [row, column]: [Option<usize>; 2], scales: &[f64], is_certain: bool) {
        let (rows, width) = (self.tile.nrows(), scales.len());
        self.column_panel.resize((rows + 1) * width, 0.0);
        let Some(column) = column else { return };
        let (panel, taken) = self.column_panel.split_at_mut(rows * width);
        MatMut::from_column_major_slice_mut(panel, rows, width).copy_from(self.tile.as_ref().subcols(column, width));
        taken.fill(f64::from(is_certain));
        if let Some(row) = row.filter(|_| !is_certain) {
            let scaled = Mat::from_fn(width, width, |i, j| self.tile[(row + i, column + j)] * scales[i] * scales[j]);
            for pivot in sound_pivots_of_block(scaled) {
                taken[pivot] = 1.0;
            }
        }
    }

    /// Fills the row panel, on the ranks that have the step's rows: those rows, times the inverse of the pivots' block.
    fn solve_rows(&mut self, [row, column]: [Option<usize>; 2], scales: &[f64]) {
        let (rows, columns, width) = (self.tile.nrows(), self.tile.ncols(), scales.len());
        self.row_panel.resize(width * (columns + 1), 0.0);
        let Some(row) = row else { return };
        let (column_panel, taken) = self.column_panel.split_at(rows * width);
        let (panel, passed_on) = self.row_panel.split_at_mut(width * columns);
        passed_on.copy_from_slice(taken);
        // An unknown that waits, or that has the size zero, gets the scale zero and the pivot one. Its row comes to zero.
        let scales: Vec<f64> = scales.iter().zip(taken).map(|(scale, taken)| scale * taken).collect();
        let block = Mat::from_fn(width, width, |i, j| {
            column_panel[row + i + rows * j] * scales[i] * scales[j] + f64::from(i == j && scales[j] == 0.0)
        });
        let factors = block.partial_piv_lu();
        self.is_singular |= !factors.U().diagonal().column_vector().iter().all(|pivot| pivot.is_normal());

        MatMut::from_column_major_slice_mut(panel, width, columns).copy_from(self.tile.as_ref().subrows(row, width));
        if let Some(column) = column {
            for pivot in (0..width).filter(|&pivot| taken[pivot] != 0.0) {
                let unit = &mut panel[(column + pivot) * width..][..width];
                unit.fill(0.0);
                unit[pivot] = 1.0;
            }
        }
        scale_rows(panel, &scales);
        factors.solve_in_place(MatMut::from_column_major_slice_mut(panel, width, columns));
        scale_rows(panel, &scales);
    }

    fn update(&mut self, [row, column]: [Option<usize>; 2], step: Range<usize>) {
        let (rows, columns, width) = (self.tile.nrows(), self.tile.ncols(), step.len());
        let (row_panel, taken) = self.row_panel.split_at(width * columns);
        let row_panel = MatRef::from_column_major_slice(row_panel, width, columns);
        let column_panel = MatRef::from_column_major_slice(&self.column_panel[..rows * width], rows, width);
        let pivots = || (0..width).filter(|&pivot| taken[pivot] != 0.0);
        for pivot in pivots() {
            self.is_pivot[step.start + pivot] = true;
            if let Some(column) = column {
                self.tile.rb_mut().col_mut(column + pivot).fill(0.0);
            }
        }
        add_product(self.tile.rb_mut(), -1.0, column_panel, row_panel);
        let Some(row) = row else { return };
        for j in 0..columns {
            for pivot in pivots() {
                self.tile[(row + pivot, j)] = row_panel[(pivot, j)];
            }
        }
    }
}

fn scale_rows(matrix: &mut [f64], scales: &[f64]) {
    for column in matrix.chunks_exact_mut(scales.len()) {
        for (entry, scale) in column.iter_mut().zip(scales) {
            *entry *= scale;
        }
    }
}
