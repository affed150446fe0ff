//! Eight columns of one or a few strips, held in registers.

use super::Batch;
use crate::lanes::{Lanes, WIDTH, one_batch_at_a_time};

/// Per strip and column.
pub struct Tile<const STRIPS: usize>(pub [[Lanes; WIDTH]; STRIPS]);

/// Repeats a block for each lane. A loop that the compiler leaves rolled would put the tile into memory.
macro_rules! each_lane {
    ($lane:ident, $block:block) => {
        each_lane!($lane, $block, 0 1 2 3 4 5 6 7)
    };
    ($lane:ident, $block:block, $($value:literal)*) => {{
        $({
            let $lane: usize = $value;
            $block
        })*
    }};
}

impl<const STRIPS: usize> Tile<STRIPS> {
    pub const ZERO: Self = Self([[Lanes::ZERO; WIDTH]; STRIPS]);

    /// The columns from `first` on. Those that the strips lack are zero.
    #[inline(always)]
    pub fn load(strips: &[&mut [Batch]; STRIPS], first: usize) -> Self {
        let mut tile = Self::ZERO;
        for (own, strip) in tile.0.iter_mut().zip(strips) {
            each_lane!(j, {
                if let Some(batch) = strip.get(first + j) {
                    own[j] = Lanes(*batch);
                }
            });
        }
        tile
    }

    #[inline(always)]
    pub fn store(&self, strips: &mut [&mut [Batch]; STRIPS], first: usize) {
        for (own, strip) in self.0.iter().zip(strips) {
            each_lane!(j, {
                if let Some(batch) = strip.get_mut(first + j) {
                    *batch = own[j].0;
                }
            });
        }
    }

    /// Subtracts `rows otherᵀ`, over the columns of `other`. Only AVX-512 is wide enough for all the sums at once.
    #[inline(always)]
    pub fn subtract(&mut self, rows: [&[Batch]; STRIPS], other: &[Batch], is_wide: bool) {
        if is_wide {
            subtract_products(&mut self.0, rows, other, 0);
        } else if STRIPS == 1 {
            self.subtract_in_passes::<4>(rows, other);
        } else {
            self.subtract_in_passes::<2>(rows, other);
        }
    }

    #[inline(always)]
    fn subtract_in_passes<const COLUMNS: usize>(&mut self, rows: [&[Batch]; STRIPS], other: &[Batch]) {
        for pass in 0..WIDTH / COLUMNS {
            // This keeps the other columns in memory. The compiler would spill the sums that the loop needs instead.
            let first = COLUMNS * (std::hint::black_box(pass) % (WIDTH / COLUMNS));
            let mut sums = [[Lanes::ZERO; COLUMNS]; STRIPS];
            for (sums, own) in sums.iter_mut().zip(&self.0) {
                sums.copy_from_slice(&own[first..first + COLUMNS]);
            }
            subtract_products(&mut sums, rows, other, first);
            for (sums, own) in sums.iter().zip(&mut self.0) {
                own[first..first + COLUMNS].copy_from_slice(sums);
            }
        }
    }

    /// Multiplies by the inverse transpose of a factor's diagonal block, which has up to eight columns.
    #[inline(always)]
    pub fn solve(&mut self, block: &[Batch]) {
        each_lane!(j, {
            if let Some(factors) = block.get(j) {
                for own in &mut self.0 {
                    own[j] = own[j] * factors[j];
                    each_lane!(i, {
                        if i > j {
                            own[i] = (-own[j]).mul_add(Lanes::splat(factors[i]), own[i]);
                        }
                    });
                }
            }
        });
    }
}

/// For so many `COLUMNS` of a tile from the `first` on.
#[inline(always)]
fn subtract_products<const STRIPS: usize, const COLUMNS: usize>(
    sums: &mut [[Lanes; COLUMNS]; STRIPS],
    mut rows: [&[Batch]; STRIPS],
    other: &[Batch],
    first: usize,
) {
    for row in &mut rows {
        *row = &row[..other.len()];
    }
    for (column, factors) in other.iter().enumerate() {
        one_batch_at_a_time();
        for (own, row) in sums.iter_mut().zip(&rows) {
            let negated = -Lanes(row[column]);
            each_lane!(j, {
                if let Some(sum) = own.get_mut(j) {
                    *sum = negated.mul_add(Lanes::splat(factors[first + j]), *sum);
                }
            });
        }
    }
}
