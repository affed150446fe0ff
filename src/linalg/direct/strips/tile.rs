//! A tile holds some columns of one or a few strips in registers.

use super::Batch;
use crate::base::simd::{Lanes, WIDTH, one_batch_at_a_time};
use std::ops::Range;

/// A tiling gives the size of the tiles that the registers can hold beside their factors.
pub struct Tiling {
    pub strips: usize,
    pub columns: usize,
    /// A strip that is processed alone has tiles of this many columns.
    pub lone_columns: usize,
}

impl Tiling {
    pub const fn new(has_wide_registers: bool) -> Self {
        match has_wide_registers {
            true => Self { strips: 3, columns: 8, lone_columns: 8 },
            false => Self { strips: 3, columns: 2, lone_columns: 4 },
        }
    }
}

/// A tile has one batch per strip and column. A group of eight columns takes `PASSES` tiles.
pub struct Tile<const STRIPS: usize, const COLUMNS: usize>(pub [[Lanes; COLUMNS]; STRIPS]);

/// Repeats a block for each of a tile's `COLUMNS`. A loop that the compiler leaves rolled would put the tile into memory.
macro_rules! each_column {
    ($column:ident, $block:block) => {
        each_column!($column, $block, 0 1 2 3 4 5 6 7)
    };
    ($column:ident, $block:block, $($value:literal)*) => {{
        $(if const { $value < COLUMNS } {
            let $column: usize = $value % COLUMNS;
            $block
        })*
    }};
}

impl<const STRIPS: usize, const COLUMNS: usize> Tile<STRIPS, COLUMNS> {
    const ZERO: Self = Self([[Lanes::ZERO; COLUMNS]; STRIPS]);
    const PASSES: usize = WIDTH / COLUMNS;

    /// Sets a `group` of columns to `−rows otherᵀ`, or with `adds` adds that.
    #[inline(always)]
    pub fn put_product(
        strips: &mut [&mut [Batch]; STRIPS],
        group: usize,
        rows: [&[Batch]; STRIPS],
        other: &[Batch],
        adds: bool,
    ) {
        for pass in 0..Self::PASSES {
            let first = WIDTH * group + COLUMNS * pass;
            let mut tile = if adds { Self::load(strips, first) } else { Self::ZERO };
            tile.subtract(rows, other, pass);
            tile.store(strips, first);
        }
    }

    /// Takes from a `group` of columns what some `earlier` ones contribute. `other` is the factor's strip that has
    /// the group's pivots.
    #[inline(always)]
    pub fn update(strips: &mut [&mut [Batch]; STRIPS], group: usize, other: &[Batch], earlier: Range<usize>) {
        for pass in 0..Self::PASSES {
            let first = WIDTH * group + COLUMNS * pass;
            let mut tile = Self::load(strips, first);
            tile.subtract(rows(strips, earlier.clone()), &other[earlier.clone()], pass);
            tile.store(strips, first);
        }
    }

    /// Does what `update` does for all columns `from` one on, including those of the group, which finishes the group.
    #[inline(always)]
    pub fn finish(strips: &mut [&mut [Batch]; STRIPS], group: usize, other: &[Batch], from: usize) {
        for pass in 0..Self::PASSES {
            let first = WIDTH * group + COLUMNS * pass;
            let Some((earlier, block)) = other.split_at_checked(first) else { break };
            let mut tile = Self::load(strips, first);
            tile.subtract(rows(strips, from..first), &earlier[from..], pass);
            tile.solve(block, pass);
            tile.store(strips, first);
        }
    }

    /// Loads the columns from `first` on. Those that the strips lack are zero.
    #[inline(always)]
    pub fn load(strips: &[&mut [Batch]; STRIPS], first: usize) -> Self {
        let mut tile = Self::ZERO;
        for (own, strip) in tile.0.iter_mut().zip(strips) {
            each_column!(j, {
                if let Some(batch) = strip.get(first + j) {
                    own[j] = Lanes(*batch);
                }
            });
        }
        tile
    }

    #[inline(always)]
    fn store(&self, strips: &mut [&mut [Batch]; STRIPS], first: usize) {
        for (own, strip) in self.0.iter().zip(strips) {
            each_column!(j, {
                if let Some(batch) = strip.get_mut(first + j) {
                    *batch = own[j].0;
                }
            });
        }
    }

    /// Subtracts this pass's columns of `rows otherᵀ`.
    #[inline(always)]
    fn subtract(&mut self, mut rows: [&[Batch]; STRIPS], other: &[Batch], pass: usize) {
        for row in &mut rows {
            *row = &row[..other.len()];
        }
        // With an iterator, the rows would keep their bounds checks.
        for column in 0..other.len() {
            one_batch_at_a_time();
            let factors = &other[column];
            // Only the less numerous of the two kinds of factors waits in registers, since there is no room for both.
            if STRIPS < COLUMNS {
                each_column!(j, {
                    for (own, row) in self.0.iter_mut().zip(&rows) {
                        own[j] = (-Lanes(row[column])).mul_add(Lanes::splat(factors[COLUMNS * pass + j]), own[j]);
                    }
                });
            } else {
                for (own, row) in self.0.iter_mut().zip(&rows) {
                    each_column!(j, {
                        own[j] = (-Lanes(row[column])).mul_add(Lanes::splat(factors[COLUMNS * pass + j]), own[j]);
                    });
                }
            }
        }
    }

    /// Multiplies by the inverse transpose of the factor's diagonal block, whose columns begin the `block`.
    #[inline(always)]
    fn solve(&mut self, block: &[Batch], pass: usize) {
        each_column!(j, {
            if let Some(factors) = block.get(j) {
                for own in &mut self.0 {
                    own[j] = own[j] * factors[COLUMNS * pass + j];
                    each_column!(i, {
                        if i > j {
                            own[i] = (-own[j]).mul_add(Lanes::splat(factors[COLUMNS * pass + i]), own[i]);
                        }
                    });
                }
            }
        });
    }
}

#[inline(always)]
fn rows<'a, const STRIPS: usize>(strips: &'a [&mut [Batch]; STRIPS], columns: Range<usize>) -> [&'a [Batch]; STRIPS] {
    let mut rows: [&[Batch]; STRIPS] = [&[]; STRIPS];
    for (row, strip) in rows.iter_mut().zip(strips) {
        *row = &strip[columns.clone()];
    }
    rows
}
