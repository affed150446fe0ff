//! Dense Cholesky on matrices that are stored by strips of eight rows.
//!
//! Most fronts of a patch have some dozen columns. A general library spends half its time there on packing, on
//! unaligned rows and on the triangle above the diagonal. Strips are what the kernels read, and hold nothing else.

mod cholesky;
mod factor;
mod sweep;
#[cfg(test)]
mod tests;
mod tile;

pub use cholesky::Cholesky;
pub use factor::{factorize, negative_square};
pub use sweep::{backward, backward_eight, forward, forward_eight};

use crate::base::simd::WIDTH;
use std::ops::Range;

/// A batch is one column of a strip.
pub type Batch = [f64; WIDTH];

/// A panel's shape describes the first `width` columns of a lower triangle. A strip ends with the block that has its
/// part of the diagonal. One batch before the first strip and one after the last belong to no row, so that loops need
/// no special ends.
///
/// In a factor the diagonal has the reciprocals of its entries, and zeros stand above it.
#[derive(Clone, Copy)]
pub struct PanelShape {
    pub width: usize,
    pub strips: usize,
}

impl PanelShape {
    /// The pivots' rows are padded with zeros to whole strips, and so are the others.
    pub fn panel(pivots: usize, others: usize) -> Self {
        Self { width: pivots, strips: pivots.div_ceil(WIDTH) + others.div_ceil(WIDTH) }
    }

    pub fn triangle(size: usize) -> Self {
        Self::panel(size.next_multiple_of(WIDTH), 0)
    }

    /// Counts the strips that cross the diagonal.
    #[inline(always)]
    pub fn groups(self) -> usize {
        self.width.div_ceil(WIDTH)
    }

    #[inline(always)]
    pub fn length(self, strip: usize) -> usize {
        self.width.min(WIDTH * (strip + 1))
    }

    /// Gives the index of a strip's first batch.
    #[inline(always)]
    pub fn start(self, strip: usize) -> usize {
        let steps = strip.min(self.width / WIDTH);
        1 + WIDTH / 2 * steps * (steps + 1) + (strip - steps) * self.width
    }

    pub fn numbers(self) -> usize {
        WIDTH * (self.start(self.strips) + 1)
    }

    /// Gives the index of an entry among the panel's numbers.
    #[inline(always)]
    pub fn place(self, row: usize, column: usize) -> usize {
        WIDTH * (self.start(row / WIDTH) + column) + row % WIDTH
    }

    #[inline(always)]
    fn strip(self, batches: &[Batch], strip: usize) -> &[Batch] {
        &batches[self.start(strip)..][..self.length(strip)]
    }
}

/// This is a range of consecutive strips, which one thread may change.
pub struct StripRange<'a> {
    pub shape: PanelShape,
    pub strips: Range<usize>,
    pub batches: &'a mut [Batch],
}

impl<'a> StripRange<'a> {
    pub fn whole(shape: PanelShape, numbers: &'a mut [f64]) -> Self {
        Self { shape, strips: 0..shape.strips, batches: &mut numbers.as_chunks_mut().0[1..shape.start(shape.strips)] }
    }

    #[inline(always)]
    pub fn strip(&mut self, strip: usize) -> &mut [Batch] {
        &mut self.batches[self.shape.start(strip) - self.shape.start(self.strips.start)..][..self.shape.length(strip)]
    }

    /// Borrows a strip and those after it.
    #[inline(always)]
    fn several<const STRIPS: usize>(&mut self, first: usize) -> [&mut [Batch]; STRIPS] {
        let mut rest = &mut self.batches[self.shape.start(first) - self.shape.start(self.strips.start)..];
        let mut strips: [&mut [Batch]; STRIPS] = std::array::from_fn(|_| Default::default());
        for (offset, strip) in strips.iter_mut().enumerate() {
            (*strip, rest) = rest.split_at_mut(self.shape.length(first + offset));
        }
        strips
    }

    /// Gives each thread about the same number of batches. The threads come from the pool that this is called in.
    pub fn share(self, threads: usize, work: &(dyn Fn(StripRange<'_>) + Sync)) {
        /// Waking a thread takes longer than the work on fewer batches.
        const LEAST: usize = 1024;
        let Self { shape, strips, batches } = self;
        if threads == 1 || batches.len() < LEAST {
            return work(StripRange { shape, strips, batches });
        }
        let (before, early_threads) = (|strip: usize| shape.start(strip) - shape.start(strips.start), threads / 2);
        let cut = strips.clone().find(|&strip| before(strip) * threads >= batches.len() * early_threads);
        let cut = cut.unwrap_or(strips.end);
        let (early, late) = batches.split_at_mut(before(cut));
        rayon::join(
            || StripRange { shape, strips: strips.start..cut, batches: early }.share(early_threads, work),
            || StripRange { shape, strips: cut..strips.end, batches: late }.share(threads - early_threads, work),
        );
    }
}
