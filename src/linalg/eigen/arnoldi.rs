//! The largest eigenvalues of `T = K⁻¹ M`, by Arnoldi's method on blocks, with thick restarts.
//!
//! M is symmetric and gives the inner product. K need not be quite symmetric. A block of b vectors finds an eigenvalue
//! b times at most, so one that is found that often sends the search off again with a block for all that are sought.

pub use super::ritz::{Ritz, RitzValue};

use crate::linalg::krylov::Ending;
use crate::linalg::matrix::dense::{add_product, add_scaled, column, column_mut, dot, multiply};
use faer::{Mat, MatMut, MatRef};
use std::ops::Range;

pub const BLOCK: usize = 8;
/// A vector that loses more than this share of its length to the basis is made orthogonal once more.
const CANCELLED: f64 = 1e-3;
/// A vector that keeps less than this share of its length adds nothing but round-off.
const SPENT: f64 = 1e-14;

/// A pencil gives the products with M and the solves with K. Every call is collective, and a vector is this rank's part
/// of it.
pub trait Pencil {
    /// `products = M vectors`
    fn weigh(&mut self, vectors: MatRef<'_, f64>, products: MatMut<'_, f64>);
    /// `answers = K⁻¹ loads`
    fn solve(&mut self, loads: MatRef<'_, f64>, answers: MatMut<'_, f64>) -> Ending;
    /// Sums the values over all ranks.
    fn sum(&mut self, values: &mut [f64]);
    /// Has one rank compute a result and hands it to all, so that they decide alike.
    fn shared(&mut self, compute: impl FnOnce() -> Option<Ritz>) -> Option<Ritz>;
    /// Gives one of a fixed series of vectors that have some of every eigenvector in them.
    fn scattered(&self, number: usize) -> Vec<f64>;
    fn report(&self, step: usize, residual: f64);
}

/// A goal says how many eigenvalues are sought, and when the search ends.
#[derive(Clone, Copy)]
pub struct Goal {
    pub count: usize,
    /// This is the rank of T, which is at least `count`.
    pub rank: usize,
    pub tolerance: f64,
    pub max_steps: usize,
}

/// These are the eigenvalues and eigenvectors that a search found, and how it ended.
pub struct Eigenpairs {
    pub ending: Ending,
    /// The history has the largest residual at the start and after each step.
    pub history: Vec<f64>,
    /// The values and the vectors are empty if the search ended before it had as many as were sought. The vectors are
    /// orthonormal.
    pub values: Vec<RitzValue>,
    pub vectors: Mat<f64>,
}

/// Counts the vectors that the search holds, each with its product with M.
pub fn capacity(count: usize, block: usize) -> usize {
    (2 * count + 12 * BLOCK).max(count + 4 * block) + block
}

/// Collective. `guesses` may hold approximate eigenvectors.
pub fn largest(pencil: &mut impl Pencil, goal: Goal, guesses: &[Vec<f64>]) -> Eigenpairs {
    let (mut block, mut history) = (BLOCK.min(goal.count), vec![1.0]);
    loop {
        let start: Vec<Vec<f64>> =
            guesses.iter().cloned().chain((0..block).map(|number| pencil.scattered(number))).collect();
        let mut space = Space::new(start[0].len(), capacity(goal.count, start.len()), goal.rank);
        let (ending, ritz) = space.search(pencil, goal, start, &mut history);
        let is_too_narrow = match &ritz {
            Some(ritz) => ending == Ending::Converged && ritz.multiplicity(goal.count) >= block,
            None => 0 < space.done && space.done == space.size,
        };
        if is_too_narrow && block < goal.count {
            block = goal.count;
            continue;
        }
        let Some(ritz) = ritz else { return Eigenpairs { ending, history, values: Vec::new(), vectors: Mat::new() } };
        let vectors = space.basis.subcols(0, ritz.vectors().nrows()) * ritz.vectors().subcols(0, goal.count);
        return Eigenpairs { ending, history, values: ritz.values[..goal.count].to_vec(), vectors };
    }
}

/// `T basis[:, ..done] = basis[:, ..size] images[..size, ..done]`
struct Space {
    basis: Mat<f64>,
    weighed: Mat<f64>,
    images: Mat<f64>,
    done: usize,
    size: usize,
    rank: usize,
}

impl Space {
    fn new(length: usize, capacity: usize, rank: usize) -> Self {
        let [basis, weighed] = [(); 2].map(|()| Mat::zeros(length, capacity));
        Self { basis, weighed, images: Mat::zeros(capacity, capacity), done: 0, size: 0, rank }
    }

    fn search(
        &mut self,
        pencil: &mut impl Pencil,
        goal: Goal,
        start: Vec<Vec<f64>>,
        history: &mut Vec<f64>,
    ) -> (Ending, Option<Ritz>) {
        // The search begins with the images of the start, which meet the interface and boundary conditions.
        let (block, mut ritz) = (start.len(), None);
        let start = Mat::from_fn(self.basis.nrows(), block, |i, j| start[j][i]);
        let mut loads = start.clone();
        pencil.weigh(start.as_ref(), loads.as_mut());
        match pencil.solve(loads.as_ref(), self.basis.subcols_mut(0, block)) {
            Ending::Converged => self.take_in(pencil, block),
            ending => return (ending, None),
        };
        drop((start, loads));
        let mut next_look = goal.count;
        while self.done < self.size {
            if history.len() > goal.max_steps {
                return (Ending::OutOfIterations, ritz);
            }
            let width = self.size - self.done;
            let ending = pencil.solve(self.weighed.subcols(self.done, width), self.basis.subcols_mut(self.size, width));
            if ending != Ending::Converged {
                return (ending, ritz);
            }
            let coordinates = self.take_in(pencil, width);
            self.images.subcols_mut(self.done, width).copy_from(coordinates);
            self.done += width;

            let (is_full, mut residual) = (self.size + block > self.basis.ncols(), history[history.len() - 1]);
            if self.done >= goal.count && (self.done >= next_look || is_full || self.done == self.size) {
                ritz =
                    pencil.shared(|| Ritz::new(self.images.submatrix(0, 0, self.size, self.done), goal.count + block));
                let Some(found) = &ritz else { return (Ending::Stalled, None) };
                residual = found.values[..goal.count].iter().map(|value| value.residual).fold(0.0, f64::max);
                if residual <= goal.tolerance {
                    history.push(residual);
                    return (Ending::Converged, ritz);
                } else if is_full {
                    self.restart(found);
                    ritz = pencil.shared(|| Ritz::new(self.images.submatrix(0, 0, self.size, self.done), goal.count));
                }
                // Computing the Ritz pairs costs the cube of the size.
                next_look = self.done + self.done / 16;
            }
            history.push(residual);
            pencil.report(history.len() - 1, residual);
        }
        (Ending::Stalled, None)
    }

    /// Takes from the columns `targets` their shares in the columns `from`, which it adds to `coordinates`.
    fn project_out(
        &mut self,
        pencil: &mut impl Pencil,
        from: Range<usize>,
        targets: Range<usize>,
        coordinates: MatMut<'_, f64>,
    ) {
        let (earlier, later) = self.basis.split_at_col_mut(targets.start);
        let (later, mut sums) = (later.subcols_mut(0, targets.len()), vec![0.0; from.len() * targets.len()]);
        let shares = MatMut::from_column_major_slice_mut(&mut sums, from.len(), targets.len());
        multiply(shares, self.weighed.subcols(from.start, from.len()).transpose(), later.as_ref());
        pencil.sum(&mut sums);
        let shares = MatRef::from_column_major_slice(&sums, from.len(), targets.len());
        add_product(later, -1.0, earlier.as_ref().subcols(from.start, from.len()), shares);
        let mut coordinates = coordinates.subrows_mut(from.start, from.len());
        coordinates += shares;
    }

    fn length(&self, pencil: &mut impl Pencil, index: usize) -> f64 {
        let mut square = [dot(self.basis.col_as_slice(index), self.weighed.col_as_slice(index))];
        pencil.sum(&mut square);
        square[0].max(0.0).sqrt()
    }

    /// Makes the `width` columns after the basis a part of it, and gives the coordinates that they had.
    fn take_in(&mut self, pencil: &mut impl Pencil, width: usize) -> Mat<f64> {
        let (first, mut coordinates) = (self.size, Mat::zeros(self.basis.ncols(), width));
        // T is nearly symmetric, so the last two blocks hold nearly all, and one pass over the others is enough.
        self.project_out(pencil, first.saturating_sub(2 * width)..first, first..first + width, coordinates.as_mut());
        let mut late = Mat::zeros(self.basis.ncols(), width);
        self.project_out(pencil, 0..first, first..first + width, late.as_mut());
        coordinates += &late;
        pencil.weigh(self.basis.subcols(first, width), self.weighed.subcols_mut(first, width));
        for j in 0..width {
            let next = self.size;
            for matrix in [&mut self.basis, &mut self.weighed].into_iter().filter(|_| next != first + j) {
                faer::perm::swap_cols_idx(matrix.as_mut(), next, first + j);
            }
            let mut shares = vec![0.0; self.basis.ncols()];
            self.project_out(pencil, first..next, next..next + 1, column_mut(&mut shares));
            let (earlier, later) = self.weighed.split_at_col_mut(next);
            add_product(
                later.subcols_mut(0, 1),
                -1.0,
                earlier.as_ref().subcols(first, next - first),
                column(&shares[first..next]),
            );
            let (mut length, mut lost) =
                (self.length(pencil, next), dot(&shares, &shares).sqrt().hypot(late.col(j).norm_l2()));
            let whole = coordinates.col(j).norm_l2().hypot(lost).hypot(length);
            while length < CANCELLED * lost && lost > SPENT * whole {
                let mut more = vec![0.0; shares.len()];
                self.project_out(pencil, 0..next, next..next + 1, column_mut(&mut more));
                pencil.weigh(self.basis.subcols(next, 1), self.weighed.subcols_mut(next, 1));
                (length, lost) = (self.length(pencil, next), dot(&more, &more).sqrt());
                add_scaled(&mut shares, 1.0, &more);
            }
            add_scaled(coordinates.col_as_slice_mut(j), 1.0, &shares);
            if length > SPENT * whole && self.size < self.rank {
                for entry in self.basis.col_as_slice_mut(next).iter_mut().chain(self.weighed.col_as_slice_mut(next)) {
                    *entry /= length;
                }
                coordinates[(next, j)] = length;
                self.size += 1;
            }
        }
        coordinates
    }

    /// Keeps the Ritz vectors and the last block.
    fn restart(&mut self, ritz: &Ritz) {
        let (vectors, kept, width) = (ritz.vectors(), ritz.values.len(), self.size - self.done);
        for matrix in [&mut self.basis, &mut self.weighed] {
            let (combined, last) =
                (matrix.subcols(0, self.done) * vectors, matrix.subcols(self.done, width).to_owned());
            matrix.subcols_mut(0, kept).copy_from(combined);
            matrix.subcols_mut(kept, width).copy_from(last);
        }
        let images = self.images.submatrix(0, 0, self.size, self.done) * vectors;
        self.images.fill(0.0);
        self.images.submatrix_mut(0, 0, kept, kept).copy_from(vectors.transpose() * images.subrows(0, self.done));
        self.images.submatrix_mut(kept, 0, width, kept).copy_from(images.subrows(self.done, width));
        (self.done, self.size) = (kept, kept + width);
    }
}
