//! A few lines of values, of which one term of a weak form is a combination along any line of its grid.
//!
//! A smooth term takes about a dozen to round-off, however fine the mesh. They are drawn from samples, so they follow
//! kinks, jumps and uneven elements too.

use crate::lanes::{Lanes, WIDTH, one_batch_at_a_time, vectorized};

/// A term along one line.
#[derive(Clone, Default)]
pub struct Course {
    pub values: Vec<Lanes>,
    /// How far from each value a combination may be.
    pub allowed: Vec<Lanes>,
}

#[derive(Default)]
pub struct LineBasis {
    pub rank: usize,
    /// `[vector][batch]`: the vectors, and those whose products with a line give its coefficients.
    vectors: Vec<Lanes>,
    duals: Vec<Lanes>,
}

impl LineBasis {
    /// By Gram and Schmidt, each time from the sample that is fitted worst. `None` if `most` vectors are too few.
    pub fn new(samples: &[Course], most: usize) -> Option<Self> {
        // The other lines lie between the samples, and fit a little worse than those.
        const MARGIN: f64 = 0.25;
        let units = mean_allowance(samples)?;
        let in_units = |line: &[Lanes]| line.iter().zip(&units).map(|(value, unit)| *value / *unit).collect::<Vec<_>>();
        let mut rests: Vec<Vec<Lanes>> = samples.iter().map(|sample| in_units(&sample.values)).collect();
        let allowances: Vec<Vec<Lanes>> = samples.iter().map(|sample| in_units(&sample.allowed)).collect();
        let mut orthonormal: Vec<Vec<Lanes>> = Vec::new();
        loop {
            let misfits = rests.iter().zip(&allowances).map(|(rest, allowed)| misfit(rest, allowed));
            let (worst, size) = misfits.enumerate().max_by(|a, b| a.1.total_cmp(&b.1))?;
            if size <= MARGIN {
                break;
            } else if orthonormal.len() == most {
                return None;
            }
            let mut vector = rests[worst].clone();
            // Far below the sample's own size, round-off has put some of the earlier vectors back.
            for earlier in &orthonormal {
                remove_part(earlier, &mut vector);
            }
            let length = lanewise_product(&vector, &vector).sum().sqrt();
            if !length.is_normal() {
                return None;
            }
            for value in &mut vector {
                *value = *value * length.recip();
            }
            for rest in &mut rests {
                remove_part(&vector, rest);
            }
            orthonormal.push(vector);
        }
        let plain = orthonormal.iter().flat_map(|vector| vector.iter().zip(&units).map(|(value, unit)| *value * *unit));
        let duals = orthonormal.iter().flat_map(|vector| in_units(vector)).collect();
        Some(Self { rank: orthonormal.len(), vectors: plain.collect(), duals })
    }

    /// Appends the coefficients of a line, if it fits.
    pub fn fit(&self, course: &Course, coefficients: &mut Vec<f64>, scratch: &mut Vec<Lanes>) -> bool {
        scratch.resize(course.values.len(), Lanes::ZERO);
        let start = coefficients.len();
        coefficients.resize(start + self.rank, 0.0);
        let fits = project(self, course, &mut coefficients[start..], scratch);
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

/// The unit in which each point counts alike. `None` without samples.
fn mean_allowance(samples: &[Course]) -> Option<Vec<Lanes>> {
    let mut units = vec![Lanes::ZERO; samples.first()?.allowed.len()];
    for sample in samples {
        for (unit, allowed) in units.iter_mut().zip(&sample.allowed) {
            *unit += *allowed;
        }
    }
    // The lanes beyond the last point may be allowed nothing.
    Some(units.iter().map(|unit| unit.map(|size| if size > 1e-250 { size } else { 1.0 })).collect())
}

#[inline(always)]
fn lanewise_product(a: &[Lanes], b: &[Lanes]) -> Lanes {
    let mut sum = Lanes::ZERO;
    for (a, b) in a.iter().zip(b) {
        one_batch_at_a_time();
        sum = a.mul_add(*b, sum);
    }
    sum
}

vectorized! {
    fn remove_part(unit: &[Lanes], line: &mut [Lanes]) {
        let share = Lanes::splat(-lanewise_product(unit, line).sum());
        for (value, unit) in line.iter_mut().zip(unit) {
            one_batch_at_a_time();
            *value = unit.mul_add(share, *value);
        }
    }
}

vectorized! {
    /// The largest ratio of a value to what is allowed there.
    fn misfit(line: &[Lanes], allowed: &[Lanes]) -> f64 {
        let mut largest = Lanes::ZERO;
        for (value, allowed) in line.iter().zip(allowed) {
            one_batch_at_a_time();
            largest = largest.zip(value.abs() / *allowed, |most, ratio| if ratio > most { ratio } else { most });
        }
        largest.0.into_iter().fold(0.0, f64::max)
    }
}

vectorized! {
    fn project(basis: &LineBasis, Course { values, allowed }: &Course, coefficients: &mut [f64], found: &mut [Lanes]) -> bool {
        let mut duals = basis.duals.chunks_exact(values.len());
        for coefficients in coefficients.chunks_mut(WIDTH) {
            let mut products = [Lanes::ZERO; WIDTH];
            for (product, dual) in products.iter_mut().zip(&mut duals) {
                *product = lanewise_product(dual, values);
            }
            Lanes::sums(products).store(coefficients);
        }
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

    fn course(batches: usize, function: impl Fn(f64) -> f64) -> Course {
        let batch =
            |batch: usize| Lanes::from_fn(|lane| function((batch * WIDTH + lane) as f64 / (batches * WIDTH) as f64));
        let values: Vec<Lanes> = (0..batches).map(batch).collect();
        Course { allowed: values.iter().map(|value| value.abs() * 1e-13).collect(), values }
    }

    #[test]
    fn lines_like_the_samples_take_few_numbers_and_others_are_refused() {
        let mut random = fastrand::Rng::with_seed(2);
        // Smooth in y, across a jump and over many orders of magnitude.
        let term = |y: f64| move |x: f64| (2.0 + (x * y).sin()) * (20.0 * x).exp() * if x < 0.3 { 1e6 } else { 1.0 };
        for batches in (4..20).chain([50]) {
            let samples: Vec<Course> = (0..32).map(|step| course(batches, term(f64::from(step) / 31.0))).collect();
            let basis = LineBasis::new(&samples, 12).unwrap();
            assert!(LineBasis::new(&samples, 4).is_none());
            let (mut coefficients, mut scratch, y) = (Vec::new(), Vec::new(), random.f64());
            let dented = course(batches, |x| term(y)(x) * if x == 0.5 { 1.0 + 1e-11 } else { 1.0 });
            for unlike in [dented, course(batches, |x| if x == 0.5 { f64::NAN } else { term(y)(x) })] {
                assert!(!basis.fit(&unlike, &mut coefficients, &mut scratch) && coefficients.is_empty());
            }
            let (like, mut found) = (course(batches, term(y)), vec![[Lanes::ZERO; 2]; batches]);
            assert!(basis.fit(&like, &mut coefficients, &mut scratch), "{batches} {y}");
            basis.combine(&coefficients, &mut found, 1);
            assert!(
                (0..batches).all(|batch| (found[batch][1] - like.values[batch]).abs().all_below(like.allowed[batch]))
            );
        }
    }
}
