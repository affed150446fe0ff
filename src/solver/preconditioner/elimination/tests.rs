//! Shared fronts against a dense factorization, on grids that the choice by size would reach only on many ranks.

use super::extend_add::{Contribution, extend_add};
use super::gauss_jordan::{Candidates, GaussJordan};
use super::grid::{ProcessGrid, Tile};
use super::shared_front::SharedFront;
use crate::parallel::comm::Comm;
use crate::parallel::comm::testing::on_ranks;
use faer::Mat;
use faer::linalg::solvers::Solve;

const RANKS: usize = 6;

/// Moves the rows and columns `kept` of a matrix from one grid to another.
fn moved(comm: &Comm, from: &ProcessGrid, tile: Tile, kept: &[usize], to: &ProcessGrid) -> Tile {
    let whole = Contribution { grid: from.clone(), in_child: kept.to_vec(), in_parent: (0..kept.len()).collect() };
    extend_add(comm, &[whole], tile, to, kept.len())
}

/// The unknowns before `early` are eliminated, and of the next ten all but the two that have no pivot.
fn solve_on_grid(comm: &Comm, shape: [usize; 2], size: usize, early: usize) {
    let mut random = fastrand::Rng::with_seed(size as u64);
    let scales: Vec<f64> = (0..size).map(|_| 10_f64.powf(6.0 * random.f64() - 3.0)).collect();
    let (late, waiting) = (early + 10, [early + 2, early + 7]);
    // Neighbours are coupled more strongly than the diagonal, so that the first pivots need a swap of rows.
    let mut scaled = Mat::from_fn(size, size, |i, j| match (i, j) {
        (0, 0) | (1, 1) if early > 1 => 0.0,
        (0, 1) | (1, 0) => 1.0,
        _ => (random.f64() - 0.5) / size as f64 + f64::from(i == j),
    });
    for (index, other) in waiting.into_iter().zip(late..) {
        scaled.row_mut(index).fill(0.0);
        scaled.col_mut(index).fill(0.0);
        (scaled[(index, other)], scaled[(other, index)]) = (1.0, 1.0);
    }
    let matrix = Mat::from_fn(size, size, |i, j| scaled[(i, j)] / (scales[i] * scales[j]));
    let exact = Mat::from_fn(size, 1, |i, _| scales[i] * (1.0 + random.f64()));
    let mut values = (&matrix * &exact).col_as_slice(0).to_vec();

    let (grid, all) = (ProcessGrid::new(0..RANKS, 4, shape), Vec::from_iter(0..size));
    let whole = Tile { rows: size, values: (0..size).flat_map(|j| matrix.col_as_slice(j)).copied().collect() };
    let mut tile = moved(comm, &ProcessGrid::single(0), whole, &all, &grid);
    if grid.position(comm.rank()).is_none() {
        return;
    }
    let candidates = Candidates { scales: scales[..late].to_vec(), certain: early, early };
    let GaussJordan { is_pivot, is_singular, .. } = GaussJordan::run(comm, &grid, size, &candidates, &mut tile);
    let left = Vec::from_iter((0..size).filter(|&index| !is_pivot[index]));
    assert!(!is_singular && left == Vec::from_iter(waiting.into_iter().chain(late..size)), "{left:?}");
    let mut front = SharedFront::new(comm.rank(), &grid, &tile, &is_pivot, &all);
    let update = moved(comm, &grid, tile, &left, &ProcessGrid::single(grid.host));

    front.forward(comm, &mut values);
    if comm.rank() == grid.host {
        // The update is solved in the scaled unknowns, since its rows differ by orders of magnitude.
        let entry = |i: usize, j: usize| update.values[i + left.len() * j] * scales[left[i]] * scales[left[j]];
        let loads = Mat::from_fn(left.len(), 1, |i, _| values[left[i]] * scales[left[i]]);
        let solution = Mat::from_fn(left.len(), left.len(), entry).partial_piv_lu().solve(loads);
        for (&index, value) in left.iter().zip(solution.col_as_slice(0)) {
            values[index] = value * scales[index];
        }
    }
    front.backward(comm, &mut values);
    for (value, exact) in values.iter().zip(exact.col_as_slice(0)).filter(|_| comm.rank() == grid.host) {
        assert!((value / exact - 1.0).abs() < 1e-11, "{value} against {exact} on {shape:?}, with size {size}");
    }
}

#[test]
fn a_shared_front_solves_exactly_and_delays_late_unknowns_without_a_pivot() {
    on_ranks(RANKS, |comm| {
        for shape in [[2, 1], [2, 2], [3, 2], [6, 1], [1, 6]] {
            // Some of these leave ranks with an empty tile, and some put the late unknowns into two blocks.
            for (size, early) in [(30, 5), (100, 43), (250, 96), (333, 320)] {
                solve_on_grid(&comm, shape, size, early);
            }
        }
    });
}

#[test]
fn only_large_fronts_are_shared_and_only_where_that_saves_time() {
    let count = |ranks: usize, size: usize, pivots: usize| ProcessGrid::for_front(0..ranks, 0, size, pivots).count();
    assert_eq!([count(1000, 150, 150), count(1000, 5000, 0), count(2, 5000, 5000)], [1, 1, 1]);
    assert_eq!([count(2, 5000, 500), count(9, 5000, 5000), count(10_000, 100_000, 50_000)], [2, 9, 10_000]);
}
