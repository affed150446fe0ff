//! Cholesky's elimination of one dense front.

use crate::lanes::{Lanes, WIDTH, vectorized};
use crate::linalg::Singular;
use crate::linalg::dense::scratch;
use faer::dyn_stack::MemStack;
use faer::linalg::cholesky::llt;
use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, MatMut, MatRef, Par};

/// A panel with more columns is halved. Most fronts have fewer, and faer's triangular solve is slow on those.
const NARROW: usize = 32;
/// So many columns are solved for at once, which keeps their sums in registers.
const GROUP: usize = 4;

/// Turns the pivot columns of a front, each `height` long and with its pivot in row `top` or below, into those of L.
pub fn factorize(columns: &mut [f64], height: usize, top: usize, threads: usize) -> Result<(), Singular> {
    let width = columns.len() / height.max(1);
    if width <= NARROW {
        let diagonal = MatMut::from_column_major_slice_mut(columns, height, width).subrows_mut(top, width);
        let (plain, mut buffer) = (Default::default(), scratch(width));
        llt::factor::cholesky_in_place(diagonal, plain, Par::Seq, MemStack::new(&mut buffer), Default::default())
            .map_err(|_| Singular)?;
        solve_below(columns, height, top, width);
        return Ok(());
    }
    let half = (width / 2).next_multiple_of(WIDTH);
    let (early, late) = columns.split_at_mut(half * height);
    factorize(early, height, top, threads)?;
    let done = MatRef::from_column_major_slice(early, height, half);
    let target = MatMut::from_column_major_slice_mut(late, height, width - half);
    subtract_square(target.get_mut(top + half.., ..), Accum::Add, done.get(top + half.., ..), threads);
    factorize(late, height, top + half, threads)
}

/// Puts or adds `−rows rowsᵀ` into the columns that the target has, on and below the diagonal.
pub fn subtract_square(target: MatMut<'_, f64>, accumulation: Accum, rows: MatRef<'_, f64>, threads: usize) {
    let (height, width) = target.shape();
    if threads > 1 && width > NARROW {
        // The first j columns have j (height − j / 2) entries.
        let (early_threads, full) = (threads / 2, height as f64);
        let share = (width * (2 * height - width) * early_threads / threads) as f64;
        let cut = (full - (full * full - share).sqrt()) as usize;
        let (early, late) = target.split_at_col_mut(cut);
        rayon::join(
            || subtract_square(early, accumulation, rows, early_threads),
            || subtract_square(late.get_mut(cut.., ..), accumulation, rows.get(cut.., ..), threads - early_threads),
        );
        return;
    }
    let ((mut triangle, rectangle), (upper, lower)) = (target.split_at_row_mut(width), rows.split_at_row(width));
    let (full, half) = (BlockStructure::Rectangular, BlockStructure::TriangularLower);
    triangular::matmul(triangle.rb_mut(), half, accumulation, upper, full, upper.transpose(), full, -1.0, Par::Seq);
    matmul(rectangle, accumulation, lower.rb(), upper.transpose(), -1.0, Par::Seq);
}

vectorized! {
    /// Multiplies the rows below a factorized diagonal block by the inverse of its transpose, eight at a time.
    fn solve_below(columns: &mut [f64], height: usize, top: usize, width: usize) {
        // Per group of rows of the block and per column: minus the entries, and one over those on the diagonal.
        let mut block = [[[0.0; GROUP]; NARROW]; NARROW / GROUP];
        for j in 0..width {
            block[j / GROUP][j][j % GROUP] = 1.0 / columns[j * height + top + j];
            for i in j + 1..width {
                block[i / GROUP][j][i % GROUP] = -columns[j * height + top + i];
            }
        }
        let mut tile = [Lanes::ZERO; NARROW];
        for row in (top + width..height).step_by(WIDTH) {
            for (lanes, column) in tile.iter_mut().zip(columns.chunks_exact(height)) {
                *lanes = Lanes::load(&column[row..]);
            }
            for (group, factors) in block.iter().enumerate().take(width.div_ceil(GROUP)) {
                let (solved, rest) = tile.split_at_mut(group * GROUP);
                let mut sums = [rest[0], rest[1], rest[2], rest[3]];
                for (earlier, factors) in solved.iter().zip(factors) {
                    for i in 0..GROUP {
                        sums[i] = earlier.mul_add(Lanes::splat(factors[i]), sums[i]);
                    }
                }
                for j in 0..GROUP {
                    let factors = factors[group * GROUP + j];
                    rest[j] = sums[j] * factors[j];
                    for i in j + 1..GROUP {
                        sums[i] = rest[j].mul_add(Lanes::splat(factors[i]), sums[i]);
                    }
                }
            }
            for (lanes, column) in tile.iter().zip(columns.chunks_exact_mut(height)) {
                lanes.store(&mut column[row..]);
            }
        }
    }
}
