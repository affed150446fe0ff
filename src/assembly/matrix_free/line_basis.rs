//! A few lines of values, of which one term of a weak form is a combination along any line of its grid.
//!
//! A smooth term takes about a dozen to round-off, however fine the mesh. They are drawn from samples, so they follow
//! kinks, jumps and uneven elements too.

use crate::base::simd::{Lanes, WIDTH, one_batch_at_a_time, vectorized};

/// This holds one term of a weak form along one line.
#[derive(Clone, Default)]
pub struct TermLine {
    pub values: Vec<Lanes>,
    /// A combination may be this far from each value.
    pub allowed: Vec<Lanes>,
}

/// A line basis is a few vectors, whose combinations give a term along any line of its grid.
pub struct LineBasis {
    /// Each vector is one at its own point, and zero at the others'. So a line's values there are its coefficients.
    pivots: Vec<usize>,
    /// The vectors are stored as `[vector][batch]`.
    vectors: Vec<Lanes>,
}

fn at(line: &[Lanes], point: usize) -> f64 {
    line[point / WIDTH].0[point % WIDTH]
}

impl LineBasis {
    /// Builds the basis by Gauss's elimination, each time at the value that is fitted worst. Returns `None` if `most`
    /// vectors are too few.
    pub fn new(mut samples: Vec<TermLine>, most: usize) -> Option<Self> {
        // The other lines lie between the samples, and fit a little worse than those.
        const MARGIN: f64 = 0.5;
        let mut basis = Self { pivots: Vec::new(), vectors: Vec::new() };
        loop {
            let (worst, size) = samples.iter().map(|rest| (rest, misfit(rest))).max_by(|a, b| a.1.total_cmp(&b.1))?;
            if size <= MARGIN {
                return Some(basis);
            } else if basis.rank() == most {
                return None;
            }
            let TermLine { values, allowed } = worst;
            let pivot =
                (0..values.len() * WIDTH).find(|&point| at(values, point).abs() / at(allowed, point) == size)?;
            let vector: Vec<Lanes> = values.iter().map(|value| *value / Lanes::splat(at(values, pivot))).collect();
            for line in
                samples.iter_mut().map(|rest| &mut rest.values[..]).chain(basis.vectors.chunks_mut(vector.len()))
            {
                subtract(at(line, pivot), &vector, line);
            }
            basis.pivots.push(pivot);
            basis.vectors.extend(vector);
        }
    }

    #[inline(always)]
    pub fn rank(&self) -> usize {
        self.pivots.len()
    }

    /// Appends the coefficients of a line, if it fits.
    pub fn fit(&self, term_line: &TermLine, coefficients: &mut Vec<f64>, scratch: &mut Vec<Lanes>) -> bool {
        let start = coefficients.len();
        scratch.resize(term_line.values.len(), Lanes::ZERO);
        coefficients.extend(self.pivots.iter().map(|&pivot| at(&term_line.values, pivot)));
        let fits = is_combination(self, term_line, &coefficients[start..], scratch);
        if !fits {
            coefficients.truncate(start);
        }
        fits
    }

    /// Sets one entry of each batch of a `line` to a combination. A line has four batches or more.
    #[inline(always)]
    pub fn combine<const N: usize>(&self, coefficients: &[f64], line: &mut [[Lanes; N]], entry: usize) {
        // Each sum waits for its last step, so many run side by side.
        let mut start = 0;
        while start < line.len() {
            start += match line.len() - start {
                4 | 9..12 => self.combine_group::<4, N>(coefficients, line, entry, start),
                5 => self.combine_group::<5, N>(coefficients, line, entry, start),
                6 => self.combine_group::<6, N>(coefficients, line, entry, start),
                7 => self.combine_group::<7, N>(coefficients, line, entry, start),
                _ => self.combine_group::<8, N>(coefficients, line, entry, start),
            };
        }
    }

    /// Returns the number of batches that it has done.
    #[inline(always)]
    fn combine_group<const GROUP: usize, const N: usize>(
        &self,
        coefficients: &[f64],
        line: &mut [[Lanes; N]],
        entry: usize,
        start: usize,
    ) -> usize {
        let (mut sums, mut rest) = ([Lanes::ZERO; GROUP], &self.vectors[start.min(self.vectors.len())..]);
        for &coefficient in coefficients {
            one_batch_at_a_time();
            for (sum, value) in sums.iter_mut().zip(&rest[..GROUP]) {
                *sum = value.mul_add(Lanes::splat(coefficient), *sum);
            }
            rest = rest.get(line.len()..).unwrap_or_default();
        }
        for (batch, sum) in line[start..][..GROUP].iter_mut().zip(&sums) {
            batch[entry] = *sum;
        }
        GROUP
    }
}

vectorized! {
    fn subtract(factor: f64, vector: &[Lanes], line: &mut [Lanes]) {
        for (value, entry) in line.iter_mut().zip(vector) {
            one_batch_at_a_time();
            *value = entry.mul_add(Lanes::splat(-factor), *value);
        }
    }
}

vectorized! {
    /// The largest ratio of a value to what is allowed there.
    fn misfit(TermLine { values, allowed }: &TermLine) -> f64 {
        let mut largest = Lanes::ZERO;
        for (value, allowed) in values.iter().zip(allowed) {
            one_batch_at_a_time();
            largest = largest.zip(value.abs() / *allowed, |most, ratio| if ratio > most { ratio } else { most });
        }
        largest.0.into_iter().fold(0.0, f64::max)
    }
}

vectorized! {
    fn is_combination(basis: &LineBasis, TermLine { values, allowed }: &TermLine, coefficients: &[f64], found: &mut [Lanes]) -> bool {
        basis.combine(coefficients, found.as_chunks_mut::<1>().0, 0);
        let mut excess = Lanes::ZERO;
        for ((found, value), allowed) in found.iter().zip(values).zip(allowed) {
            one_batch_at_a_time();
            // A NaN stays one.
            excess += ((*found - *value).abs() - *allowed).map(|over| if over < 0.0 { 0.0 } else { over });
        }
        excess.sum() == 0.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn term_line(batches: usize, function: impl Fn(f64) -> f64) -> TermLine {
        let batch =
            |batch: usize| Lanes::from_fn(|lane| function((batch * WIDTH + lane) as f64 / (batches * WIDTH) as f64));
        let values: Vec<Lanes> = (0..batches).map(batch).collect();
        TermLine { allowed: values.iter().map(|value| value.abs() * 1e-13).collect(), values }
    }

    #[test]
    fn lines_like_the_samples_take_few_numbers_and_others_are_refused() {
        let mut random = fastrand::Rng::with_seed(2);
        // Smooth in y, across a jump and over many orders of magnitude.
        let term = |y: f64| move |x: f64| (2.0 + (x * y).sin()) * (20.0 * x).exp() * if x < 0.3 { 1e6 } else { 1.0 };
        for batches in (4..20).chain([50]) {
            let samples: Vec<TermLine> = (0..32).map(|step| term_line(batches, term(f64::from(step) / 31.0))).collect();
            let basis = LineBasis::new(samples.clone(), 12).unwrap();
            assert!(LineBasis::new(samples, 4).is_none());
            let (mut coefficients, mut scratch, y) = (Vec::new(), Vec::new(), random.f64());
            let dented = term_line(batches, |x| term(y)(x) * if x == 0.5 { 1.0 + 1e-11 } else { 1.0 });
            for unlike in [dented, term_line(batches, |x| if x == 0.5 { f64::NAN } else { term(y)(x) })] {
                assert!(!basis.fit(&unlike, &mut coefficients, &mut scratch) && coefficients.is_empty());
            }
            let (like, mut found) = (term_line(batches, term(y)), vec![[Lanes::ZERO; 2]; batches]);
            assert!(basis.fit(&like, &mut coefficients, &mut scratch), "{batches} {y}");
            basis.combine(&coefficients, &mut found, 1);
            assert!(
                (0..batches).all(|batch| (found[batch][1] - like.values[batch]).abs().all_below(like.allowed[batch]))
            );
        }
    }
}
