//! Solves with a factorized panel. A vector has the panel's rows, with zeros for their padding.

use super::tile::{Tile, Tiling};
use super::{Batch, PanelShape};
use crate::base::simd::{Lanes, WIDTH, has_wide_registers, one_batch_at_a_time, prefetch, vectorized};

/// The sweeps prefetch this many batches ahead, since the hardware's own prefetch loses the stream at the end of each
/// short loop.
const AHEAD: usize = 48;

vectorized! {
    /// Solves with L for the pivots' rows, and takes what they contribute from the others.
    pub fn forward(shape: PanelShape, panel: &[Batch], x: &mut [Batch]) {
        for strip in 0..shape.strips {
            let (known, rest) = x.split_at_mut(strip);
            let (columns, block) = shape.strip(panel, strip).split_at(shape.width.min(WIDTH * strip));
            let (mut sum, mut other_sum) = (Lanes::ZERO, Lanes::ZERO);
            for (j, (column, &value)) in columns.iter().zip(known.as_flattened()).enumerate() {
                one_batch_at_a_time();
                prefetch(columns, j + AHEAD);
                (sum, other_sum) = (other_sum, Lanes(*column).mul_add(Lanes::splat(value), sum));
            }
            let mut left = Lanes(rest[0]) - (sum + other_sum);
            rest[0] = left.0;
            for j in 0..WIDTH {
                let Some(column) = block.get(j) else { break };
                rest[0][j] = left.0[j] * column[j];
                left = (-Lanes(*column)).mul_add(Lanes::splat(rest[0][j]), left);
            }
        }
    }
}

vectorized! {
    /// Solves with the transpose for the pivots' rows, given the others.
    pub fn backward(shape: PanelShape, panel: &[Batch], x: &mut [Batch], sums: &mut Vec<Lanes>) {
        sums.clear();
        sums.resize(WIDTH * shape.groups(), Lanes::ZERO);
        for strip in (0..shape.strips).rev() {
            let (columns, block) = shape.strip(panel, strip).split_at(shape.width.min(WIDTH * strip));
            if !block.is_empty() {
                let own = &mut x[strip];
                *own = (Lanes(*own) - Lanes::sums(sums.as_chunks().0[strip])).0;
                for (j, column) in block.iter().enumerate().rev() {
                    own[j] *= column[j];
                    for i in 0..j {
                        own[i] -= block[i][j] * own[j];
                    }
                }
            }
            let known = Lanes(x[strip]);
            for (j, (sum, column)) in sums.iter_mut().zip(columns).enumerate().rev() {
                one_batch_at_a_time();
                prefetch(columns, j.wrapping_sub(AHEAD));
                *sum = Lanes(*column).mul_add(known, *sum);
            }
        }
    }
}

vectorized! {
    /// Does what `forward` does for eight vectors, with one batch per row.
    pub fn forward_eight(shape: PanelShape, panel: &[Batch], x: &mut [Batch]) {
        const COLUMNS: usize = Tiling::new(has_wide_registers!()).lone_columns;
        let mut x = [x];
        for strip in 0..shape.groups() {
            Tile::<1, COLUMNS>::finish(&mut x, strip, shape.strip(panel, strip), 0);
        }
        for strip in shape.groups()..shape.strips {
            Tile::<1, COLUMNS>::update(&mut x, strip, shape.strip(panel, strip), 0..shape.width);
        }
    }
}

vectorized! {
    /// Does what `backward` does for eight vectors, with one batch per row.
    pub fn backward_eight(shape: PanelShape, panel: &[Batch], x: &mut [Batch]) {
        for strip in (0..shape.strips).rev() {
            let (columns, block) = shape.strip(panel, strip).split_at(shape.width.min(WIDTH * strip));
            let (earlier, own) = x.split_at_mut(WIDTH * strip);
            for (j, column) in block.iter().enumerate().rev() {
                let mut left = Lanes(own[j]);
                for i in j + 1..WIDTH {
                    one_batch_at_a_time();
                    left = (-Lanes(own[i])).mul_add(Lanes::splat(column[i]), left);
                }
                own[j] = (left * column[j]).0;
            }
            let Tile([known]) = Tile::<1, WIDTH>::load(&[own], 0);
            for (j, (row, column)) in earlier.iter_mut().zip(columns).enumerate().rev() {
                one_batch_at_a_time();
                prefetch(columns, j.wrapping_sub(AHEAD));
                let mut left = Lanes(*row);
                for (known, &entry) in known.iter().zip(column) {
                    left = (-*known).mul_add(Lanes::splat(entry), left);
                }
                *row = left.0;
            }
        }
    }
}
