//! The factorization of a panel, and its update to the rows below.

use super::tile::{Tile, Tiling};
use super::{Batch, PanelShape, StripRange};
use crate::base::simd::{Lanes, WIDTH, has_wide_registers, one_batch_at_a_time, vectorized};
use std::ops::Range;

/// A block has this many groups of eight columns: a few strips of them fit the first cache, and a square the second.
const BLOCK: usize = 16;

/// Turns a panel into its columns of L, block after block.
pub fn factorize(shape: PanelShape, numbers: &mut [f64], threads: usize) {
    let batches = numbers.as_chunks_mut().0;
    for first in (0..shape.groups()).step_by(BLOCK) {
        let groups = first..shape.groups().min(first + BLOCK);
        for strip in groups.clone() {
            let (done, rest) = batches.split_at_mut(shape.start(strip));
            let own = &mut rest[..shape.length(strip)];
            solve(done, first..strip, StripRange { shape, strips: strip..strip + 1, batches: own });
            factorize_diagonal(own, WIDTH * strip);
        }
        let (done, rest) = batches[..shape.start(shape.strips)].split_at_mut(shape.start(groups.end));
        let below = StripRange { shape, strips: groups.end..shape.strips, batches: rest };
        below.share(threads, &|part| solve(done, groups.clone(), part));
    }
}

vectorized! {
    /// Factorizes the diagonal block from the column `first` on. A pivot that is not positive leaves no finite number.
    fn factorize_diagonal(strip: &mut [Batch], first: usize) {
        const TILING: Tiling = Tiling::new(has_wide_registers!());
        let (earlier, block) = strip.split_at_mut(first);
        Tile::<1, { TILING.lone_columns }>::put_product(&mut [&mut *block], 0, [earlier], earlier, true);
        for j in 0..block.len().min(WIDTH) {
            one_batch_at_a_time();
            let (column, pivot) = (Lanes(block[j]).only(&Lanes::mask(j + 1..WIDTH)), block[j][j]);
            for i in j + 1..block.len().min(WIDTH) {
                one_batch_at_a_time();
                block[i] = column.mul_add(Lanes::splat(-block[j][i] / pivot), Lanes(block[i])).0;
            }
            let reciprocal = pivot.sqrt().recip();
            block[j] = (column * reciprocal).0;
            block[j][j] = reciprocal;
        }
    }
}

vectorized! {
    /// Finishes some `groups` of columns in strips that lie below those which are `done`.
    fn solve(done: &[Batch], groups: Range<usize>, mut part: StripRange<'_>) {
        const TILING: Tiling = Tiling::new(has_wide_registers!());
        for first in (0..=groups.start).step_by(BLOCK) {
            let step = Step { shape: part.shape, done, groups: groups.clone(), first };
            let mut strip = part.strips.start;
            while strip + TILING.strips <= part.strips.end {
                step.take::<{ TILING.strips }, { TILING.columns }>(part.several(strip));
                strip += TILING.strips;
            }
            for strip in strip..part.strips.end {
                step.take::<1, { TILING.lone_columns }>([part.strip(strip)]);
            }
        }
    }
}

/// A step applies one block of columns, from the group `first` on, to some groups. Their own block finishes them.
struct Step<'a> {
    shape: PanelShape,
    done: &'a [Batch],
    groups: Range<usize>,
    first: usize,
}

impl Step<'_> {
    #[inline(always)]
    fn take<const STRIPS: usize, const COLUMNS: usize>(&self, mut strips: [&mut [Batch]; STRIPS]) {
        for group in self.groups.clone() {
            let (other, from) = (self.shape.strip(self.done, group), WIDTH * self.first);
            if self.first == self.groups.start {
                Tile::<STRIPS, COLUMNS>::finish(&mut strips, group, other, from);
            } else {
                Tile::<STRIPS, COLUMNS>::update(&mut strips, group, other, from..from + WIDTH * BLOCK);
            }
        }
    }
}

vectorized! {
    /// Sets a part of a triangle to `−B Bᵀ`, where B is what a panel has below its pivots.
    pub fn negative_square(shape: PanelShape, panel: &[Batch], part: &mut StripRange<'_>) {
        const TILING: Tiling = Tiling::new(has_wide_registers!());
        let below = &panel[shape.start(shape.groups())..];
        for first_group in (0..part.strips.end).step_by(2 * BLOCK) {
            for first in (0..shape.width.max(1)).step_by(WIDTH * BLOCK) {
                let columns = first..shape.width.min(first + WIDTH * BLOCK);
                let square = Square { below, width: shape.width, columns };
                let end = |strip: usize| (strip + 1).min(first_group + 2 * BLOCK);
                // The short strips come first, so those are the ones to go alone.
                let strips = part.strips.start.max(first_group)..part.strips.end;
                let (mut next_tile, mut done) = (strips.start + strips.len() % TILING.strips, first_group);
                for strip in strips {
                    if strip == next_tile {
                        square.take::<{ TILING.strips }, { TILING.columns }>(part.several(strip), strip, first_group..end(strip));
                        (next_tile, done) = (strip + TILING.strips, end(strip));
                    }
                    square.take::<1, { TILING.lone_columns }>([part.strip(strip)], strip, done..end(strip));
                }
            }
        }
    }
}

/// This is what some columns of B add to `−B Bᵀ`. The first ones overwrite the triangle, which saves clearing it.
struct Square<'a> {
    below: &'a [Batch],
    width: usize,
    columns: Range<usize>,
}

impl Square<'_> {
    #[inline(always)]
    fn strip(&self, strip: usize) -> &[Batch] {
        &self.below[strip * self.width..][self.columns.clone()]
    }

    #[inline(always)]
    fn take<const STRIPS: usize, const COLUMNS: usize>(
        &self,
        mut strips: [&mut [Batch]; STRIPS],
        first: usize,
        groups: Range<usize>,
    ) {
        let mut rows: [&[Batch]; STRIPS] = [&[]; STRIPS];
        for (offset, row) in rows.iter_mut().enumerate() {
            *row = self.strip(first + offset);
        }
        for group in groups {
            Tile::<STRIPS, COLUMNS>::put_product(&mut strips, group, rows, self.strip(group), self.columns.start > 0);
        }
    }
}
