//! One front's part in a solve with `W` vectors side by side, which is one or a multiple of eight.

use crate::base::simd::{Lanes, WIDTH};
use crate::linalg::direct::dissection::{Dissection, Front};
use crate::linalg::direct::strips;

/// This is the state of the forward half of a solve, on its way through the fronts.
pub struct Forward<const W: usize> {
    /// The vectors are ordered by position.
    pub x: Vec<[f64; W]>,
    sweep: Sweep<W>,
    unswapped: Vec<[f64; W]>,
}

impl<const W: usize> Forward<W> {
    pub fn new(dissection: &Dissection, loads: &[[f64; W]]) -> Self {
        let x = dissection.order.iter().map(|&dof| loads[dof as usize]).collect();
        Self { x, sweep: Sweep::default(), unswapped: Vec::new() }
    }

    /// The `swaps` are those of this front's pivots, or none.
    pub fn pass(&mut self, front: &Front, swaps: &[u32], panel: &[f64]) {
        let pivots = &mut self.x[front.pivots.clone()][..swaps.len()];
        pivots.clone_into(&mut self.unswapped);
        for (pivot, &row) in pivots.iter_mut().zip(swaps) {
            *pivot = self.unswapped[row as usize];
        }
        self.sweep.forward(front, panel, &mut self.x);
    }
}

/// A sweep holds the scratch memory in which vectors pass through one front after another.
#[derive(Default)]
pub struct Sweep<const W: usize> {
    /// These are the front's rows of the vectors that are solved together.
    rows: Vec<f64>,
    sums: Vec<Lanes>,
}

impl<const W: usize> Sweep<W> {
    const TOGETHER: usize = {
        assert!(W == 1 || W.is_multiple_of(WIDTH));
        if W == 1 { 1 } else { WIDTH }
    };

    fn forward(&mut self, front: &Front, panel: &[f64], x: &mut [[f64; W]]) {
        for first in (0..W).step_by(WIDTH) {
            self.gather(front, x, first);
            let (panel, rows) = (panel.as_chunks().0, self.rows.as_chunks_mut().0);
            match W {
                1 => strips::forward(front.shape(), panel, rows),
                _ => strips::forward_eight(front.shape(), panel, rows),
            }
            self.scatter(front, &front.rim, x, first);
        }
    }

    pub fn backward(&mut self, front: &Front, panel: &[f64], x: &mut [[f64; W]]) {
        for first in (0..W).step_by(WIDTH) {
            self.gather(front, x, first);
            let (panel, rows) = (panel.as_chunks().0, self.rows.as_chunks_mut().0);
            match W {
                1 => strips::backward(front.shape(), panel, rows, &mut self.sums),
                _ => strips::backward_eight(front.shape(), panel, rows),
            }
            self.scatter(front, &[], x, first);
        }
    }

    /// Takes the vectors from the `first` on.
    fn gather(&mut self, front: &Front, x: &[[f64; W]], first: usize) {
        let (shape, count) = (front.shape(), Self::TOGETHER);
        self.rows.clear();
        self.rows.resize(count * WIDTH * shape.strips, 0.0);
        let (pivots, rim) = self.rows.split_at_mut(count * WIDTH * shape.groups());
        for (own, row) in pivots.chunks_exact_mut(count).zip(&x[front.pivots.clone()]) {
            own.copy_from_slice(&row[first..first + count]);
        }
        for (own, &position) in rim.chunks_exact_mut(count).zip(&front.rim) {
            own.copy_from_slice(&x[position as usize][first..first + count]);
        }
    }

    /// Reverses `gather`, for the pivots and the given `rim`.
    fn scatter(&self, front: &Front, rim: &[u32], x: &mut [[f64; W]], first: usize) {
        let count = Self::TOGETHER;
        let (pivots, others) = self.rows.split_at(count * WIDTH * front.shape().groups());
        for (own, row) in pivots.chunks_exact(count).zip(&mut x[front.pivots.clone()]) {
            row[first..first + count].copy_from_slice(own);
        }
        for (own, &position) in others.chunks_exact(count).zip(rim) {
            x[position as usize][first..first + count].copy_from_slice(own);
        }
    }
}
