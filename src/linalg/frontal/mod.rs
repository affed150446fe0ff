//! Cholesky or LU along a nested dissection, one dense front at a time.
//!
//! What is left when the interior is eliminated is the border's Schur complement, so one factorization gives both.

mod panel;
mod tree;

use super::Singular;
use super::dense::{add_product, add_scaled, column_mut, multiply};
use super::dissection::{ABSENT, Dissection, Front};
use faer::linalg::triangular_solve as solve;
use faer::reborrow::Reborrow;
use faer::{Mat, MatMut, MatRef, Par};
use std::sync::Arc;
pub use tree::{Columns, LOST, Workspace};
use tree::{Storage, Tree};

pub struct Factor {
    dissection: Arc<Dissection>,
    symmetric: bool,
    /// Per front: its pivot columns, and for LU the rest of its pivot rows.
    values: Vec<f64>,
    /// For LU, the row of its front that each position was swapped with.
    swaps: Vec<u32>,
}

impl Factor {
    /// Also returns `−A_BI A_II⁻¹ A_IB` for the border B and the interior I. More `threads` than one come from
    /// the pool that it is called in.
    pub fn new(
        dissection: Arc<Dissection>,
        matrix: &impl Columns,
        symmetric: bool,
        threads: usize,
        workspace: &mut Workspace,
    ) -> Result<(Self, Mat<f64>), Singular> {
        let Dissection { order, interior, fronts, .. } = &*dissection;
        let mut values = crate::memory::zeros(fronts.iter().map(|front| front.stored(symmetric)).sum());
        let mut swaps = vec![0; if symmetric { 0 } else { *interior }];
        let (tree, storage) =
            (Tree { dissection: &dissection, matrix, symmetric }, Storage { values: &mut values, swaps: &mut swaps });
        tree.eliminate(0..fronts.len(), storage, threads, workspace)?;
        let mut schur = Mat::zeros(order.len() - interior, order.len() - interior);
        if let Some(root) = fronts.last() {
            let update = workspace.update(root.rim.len());
            for (j, &column) in root.rim.iter().enumerate() {
                for (i, &row) in root.rim.iter().enumerate() {
                    schur[(row as usize - interior, column as usize - interior)] =
                        if symmetric && i < j { update[(j, i)] } else { update[(i, j)] };
                }
            }
        }
        Ok((Self { dissection, symmetric, values, swaps }, schur))
    }

    /// Each front with its diagonal block, the block below it and the block beside it, of the matrix or its transpose.
    fn blocks(&self, transposed: bool) -> Vec<(&Front, [MatRef<'_, f64>; 3])> {
        let mut rest = &self.values[..];
        let blocks = self.dissection.fronts.iter().map(|front| {
            let (k, h, stored) = (front.pivots.len(), front.rim.len(), &rest[..front.stored(self.symmetric)]);
            rest = &rest[stored.len()..];
            let (left, right) = stored.split_at(k * (k + h));
            let (diagonal, below) = MatRef::from_column_major_slice(left, k + h, k).split_at_row(k);
            let beside = if self.symmetric { below.transpose() } else { MatRef::from_column_major_slice(right, k, h) };
            (
                front,
                if transposed { [diagonal, beside, below].map(MatRef::transpose) } else { [diagonal, below, beside] },
            )
        });
        blocks.collect()
    }

    /// Floating-point operations that the factorization took.
    pub fn operations(&self) -> f64 {
        let cholesky =
            |front: &Front| super::dissection::front_operations(front.pivots.len() as f64, front.rim.len() as f64);
        self.dissection.fronts.iter().map(cholesky).sum::<f64>() * if self.symmetric { 1.0 } else { 2.0 }
    }

    pub fn interior(&self) -> usize {
        self.dissection.interior
    }

    /// The position of a dof among the border's.
    #[inline(always)]
    pub fn border_position(&self, dof: usize) -> Option<usize> {
        let position = self.dissection.position[dof];
        (position as usize).checked_sub(self.interior()).filter(|_| position != ABSENT)
    }

    /// The forward half of a solve, by position. Its border part is the load that the Schur complement sees.
    pub fn forward<const W: usize>(&self, loads: &[[f64; W]]) -> Vec<[f64; W]> {
        self.sweep_forward(loads, false)
    }

    /// Finishes a solve, given the border's values. Dofs that are neither interior nor border get zero.
    pub fn backward<const W: usize>(&self, x: &mut [[f64; W]], border: &[[f64; W]]) -> Vec<[f64; W]> {
        x[self.interior()..].copy_from_slice(border);
        self.sweep_backward(x, false)
    }

    /// For a factor without a border. It takes `W` loads side by side, which is far faster than one after another.
    pub fn solve<const W: usize>(&self, loads: &[[f64; W]], transposed: bool) -> Vec<[f64; W]> {
        let transposed = transposed && !self.symmetric;
        self.sweep_backward(&mut self.sweep_forward(loads, transposed), transposed)
    }

    fn sweep_forward<const W: usize>(&self, loads: &[[f64; W]], transposed: bool) -> Vec<[f64; W]> {
        let mut x: Vec<[f64; W]> = self.dissection.order.iter().map(|&dof| loads[dof as usize]).collect();
        let mut scratch = Vec::new();
        for (front, [diagonal, below, _]) in self.blocks(transposed) {
            let pivots = &mut x[front.pivots.clone()];
            if self.symmetric || transposed {
                solve::solve_lower_triangular_in_place(diagonal, rows_mut(pivots), Par::Seq);
            } else {
                scratch.clear();
                scratch.extend(self.swaps[front.pivots.clone()].iter().map(|&row| pivots[row as usize]));
                pivots.copy_from_slice(&scratch);
                solve::solve_unit_lower_triangular_in_place(diagonal, rows_mut(pivots), Par::Seq);
            }
            scratch.resize(front.rim.len(), [0.0; W]);
            multiply(rows_mut(&mut scratch), below, rows_mut(pivots).rb());
            for (&position, values) in front.rim.iter().zip(&scratch) {
                add_scaled(&mut x[position as usize], -1.0, values);
            }
        }
        x
    }

    fn sweep_backward<const W: usize>(&self, x: &mut [[f64; W]], transposed: bool) -> Vec<[f64; W]> {
        let mut scratch = Vec::new();
        for (front, [diagonal, _, beside]) in self.blocks(transposed).into_iter().rev() {
            scratch.clear();
            scratch.extend(front.rim.iter().map(|&position| x[position as usize]));
            let pivots = &mut x[front.pivots.clone()];
            add_product(rows_mut(pivots), -1.0, beside, rows_mut(&mut scratch).rb());
            if transposed {
                scratch.clear();
                scratch.extend_from_slice(pivots);
                solve::solve_unit_upper_triangular_in_place(diagonal, rows_mut(&mut scratch), Par::Seq);
                for (&row, &values) in self.swaps[front.pivots.clone()].iter().zip(&scratch) {
                    pivots[row as usize] = values;
                }
            } else {
                let upper = if self.symmetric { diagonal.transpose() } else { diagonal };
                solve::solve_upper_triangular_in_place(upper, rows_mut(pivots), Par::Seq);
            }
        }
        let values = |&position: &u32| if position == ABSENT { [0.0; W] } else { x[position as usize] };
        self.dissection.position.iter().map(values).collect()
    }
}

fn rows_mut<const W: usize>(rows: &mut [[f64; W]]) -> MatMut<'_, f64> {
    let count = rows.len();
    match W {
        1 => column_mut(rows.as_flattened_mut()),
        _ => MatMut::from_row_major_slice_mut(rows.as_flattened_mut(), count, W),
    }
}
