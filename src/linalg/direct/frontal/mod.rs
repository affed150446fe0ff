//! Cholesky or LU along a nested dissection, one dense front at a time.
//!
//! What is left when the interior is eliminated is the border's Schur complement, so one factorization gives both.

mod cholesky;
mod lu;
mod sweep;
mod task;
mod tree;

use super::dissection::{ABSENT, Dissection, Front};
use super::strips::PanelShape;
use crate::base::memory::Aligned;
use crate::linalg::Singular;
use faer::Mat;
use std::sync::Arc;
use sweep::{Forward, Sweep};
pub use task::{Columns, LOST};
pub use tree::Workspace;
use tree::{Storage, Tree};

/// This is the sparse Cholesky or LU factor of a matrix's interior, with its coupling to the border.
pub struct Factor {
    dissection: Arc<Dissection>,
    symmetric: bool,
    /// The values are stored front after front.
    values: Aligned,
    /// For LU, this has the row of its front that each position was swapped with.
    swaps: Vec<u32>,
}

/// This is all that a factorization gives: the factor, and what it adds to the Schur complement and makes of a load.
pub struct Factored {
    pub factor: Factor,
    /// This is `−A_BI A_II⁻¹ A_IB`, for the border B and the interior I.
    pub schur: Mat<f64>,
    /// This is what `forward` makes of the load, if there is one.
    pub half_solved: Option<Vec<f64>>,
}

impl Factored {
    /// If there are several `threads`, they come from the pool that this is called in. A single thread takes the `load`
    /// through each front while that is still in the cache.
    pub fn new(
        dissection: Arc<Dissection>,
        matrix: &impl Columns,
        load: Option<&[f64]>,
        symmetric: bool,
        threads: usize,
        workspace: &mut Workspace,
    ) -> Result<Self, Singular> {
        let Dissection { order, interior, fronts, .. } = &*dissection;
        let mut values = Aligned::zeros(fronts.iter().map(|front| front.stored(symmetric)).sum());
        let mut swaps = vec![0; if symmetric { 0 } else { *interior }];
        let (tree, storage) =
            (Tree { dissection: &dissection, matrix, symmetric }, Storage { values: &mut values, swaps: &mut swaps });
        let load = load.map(|load| load.as_chunks::<1>().0);
        let mut forward = load.filter(|_| threads == 1).map(|load| Forward::new(&dissection, load));
        tree.eliminate(0..fronts.len(), storage, threads, workspace, forward.as_mut())?;
        let mut schur = Mat::zeros(order.len() - interior, order.len() - interior);
        let (rim, update) = (fronts.last().map_or(&[][..], |root| &root.rim), workspace.update());
        let shape = PanelShape::triangle(rim.len());
        for (j, &column) in rim.iter().enumerate() {
            let column = schur.col_as_slice_mut(column as usize - interior);
            for (i, &row) in rim.iter().enumerate() {
                let place = if symmetric { shape.place(i.max(j), i.min(j)) } else { i + j * rim.len() };
                column[row as usize - interior] = update[place];
            }
        }
        let factor = Factor { dissection, symmetric, values, swaps };
        let half_solved = forward.map(|forward| forward.x).or_else(|| Some(factor.forward(load?)));
        Ok(Self { factor, schur, half_solved: half_solved.map(Vec::into_flattened) })
    }
}

impl Factor {
    /// Counts the floating-point operations that the factorization took.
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

    /// Does the forward half of a solve. The result is ordered by position, and its border part is the load that the
    /// Schur complement sees.
    pub fn forward<const W: usize>(&self, loads: &[[f64; W]]) -> Vec<[f64; W]> {
        self.sweep_forward(loads, false)
    }

    /// Finishes a solve, given the border's values. Dofs that are neither interior nor border get zero.
    pub fn backward<const W: usize>(&self, x: &mut [[f64; W]], border: &[[f64; W]]) -> Vec<[f64; W]> {
        x[self.interior()..].copy_from_slice(border);
        self.sweep_backward(x, false)
    }

    /// Solves with a factor that has no border. It takes `W` loads side by side, which is far faster than one after
    /// another.
    pub fn solve<const W: usize>(&self, loads: &[[f64; W]], transposed: bool) -> Vec<[f64; W]> {
        self.sweep_backward(&mut self.sweep_forward(loads, transposed), transposed)
    }

    fn sweep_forward<const W: usize>(&self, loads: &[[f64; W]], transposed: bool) -> Vec<[f64; W]> {
        let (mut rest, mut forward) = (&self.values[..], Forward::new(&self.dissection, loads));
        for front in &self.dissection.fronts {
            let values = rest.split_off(..front.stored(self.symmetric)).expect("each front is stored");
            let swaps = if self.symmetric || transposed { &[] } else { &self.swaps[front.pivots.clone()] };
            forward.pass(front, swaps, self.panel(values, transposed));
        }
        forward.x
    }

    /// Picks the panel of L or that of U from the values of one front.
    fn panel<'a>(&self, values: &'a [f64], is_upper: bool) -> &'a [f64] {
        if is_upper && !self.symmetric { &values[values.len() / 2..] } else { values }
    }

    fn sweep_backward<const W: usize>(&self, x: &mut [[f64; W]], transposed: bool) -> Vec<[f64; W]> {
        let (mut rest, mut sweep, mut pivots) = (&self.values[..], Sweep::default(), Vec::new());
        for front in self.dissection.fronts.iter().rev() {
            let values = rest.split_off(rest.len() - front.stored(self.symmetric)..).expect("each front is stored");
            sweep.backward(front, self.panel(values, !transposed), x);
            if !self.symmetric && transposed {
                x[front.pivots.clone()].clone_into(&mut pivots);
                for (&row, &values) in self.swaps[front.pivots.clone()].iter().zip(&pivots) {
                    x[front.pivots.start + row as usize] = values;
                }
            }
        }
        let values = |&position: &u32| if position == ABSENT { [0.0; W] } else { x[position as usize] };
        self.dissection.position.iter().map(values).collect()
    }
}
