//! From B-spline coefficients to the points of a grid, and back.
//!
//! Both go through the same stages: the first direction for all rows of coefficients, the third for one plane of
//! points, and the second for one line.

use super::table::{Basis, Scattered};
use crate::base::simd::{Lanes, WIDTH, one_batch_at_a_time, vectorized};
use crate::geometry::Jet;

#[derive(Default)]
struct Stages {
    /// `[third function mod order][second function][batch]`: the value and the first derivative.
    /// Only the layers that the current plane sees are kept, which keeps them in cache.
    rows: Vec<[Lanes; 2]>,
    /// `[second function][batch]`: the value, the first and the third derivative.
    plane: Vec<[Lanes; 3]>,
    /// The point of the third direction that `plane` belongs to.
    current: Option<usize>,
    /// The layers before this one have been through the first direction.
    next_layer: usize,
}

impl Stages {
    fn reset(&mut self, basis: &Basis) {
        let size = basis.tables[1].functions * basis.line.batches();
        self.rows.resize(size * basis.tables[2].order, [Lanes::ZERO; 2]);
        self.plane.resize(size, [Lanes::ZERO; 3]);
        (self.current, self.next_layer) = (None, 0);
    }
}

/// A sampler evaluates a spline on the lines of a grid, which must be visited in order.
#[derive(Default)]
pub struct Sampler {
    stages: Stages,
    coefficients: Vec<f64>,
}

impl Sampler {
    pub fn new(basis: &Basis, coefficients: impl IntoIterator<Item = f64>) -> Self {
        let mut sampler = Self::default();
        sampler.load(basis, coefficients);
        sampler
    }

    pub fn load(&mut self, basis: &Basis, coefficients: impl IntoIterator<Item = f64>) {
        self.stages.reset(basis);
        self.coefficients.clear();
        self.coefficients.extend(coefficients);
    }

    /// The spline's jet at one batch of scattered points. The last point fills the last batch.
    pub fn scattered_jet(&self, points: &Scattered, batch: usize) -> Jet {
        let mut jet = [Lanes::ZERO; 4];
        for lane in 0..WIDTH {
            points.visit((batch * WIDTH + lane).min(points.parameters.len() - 1), |index, spline| {
                for (sum, part) in jet.iter_mut().zip(spline) {
                    sum.0[lane] += self.coefficients[index] * part;
                }
            });
        }
        jet
    }

    #[inline(always)]
    pub fn line<'a>(&'a mut self, basis: &'a Basis, [second, third]: [usize; 2]) -> LineSampler<'a> {
        if self.stages.current.replace(third) != Some(third) {
            sample_plane(basis, &self.coefficients, &mut self.stages, third);
        }
        let ((first, entries), batches) = (basis.tables[1].at(second), basis.line.batches());
        LineSampler { rows: &self.stages.plane[first * batches..], entries, batches }
    }
}

/// This is a `Sampler` that has been moved to one line, and gives the spline's jet at each batch of it.
#[derive(Clone, Copy)]
pub struct LineSampler<'a> {
    rows: &'a [[Lanes; 3]],
    entries: &'a [[f64; 2]],
    batches: usize,
}

impl LineSampler<'_> {
    #[inline(always)]
    pub fn jet(&self, batch: usize) -> Jet {
        let mut jet = [Lanes::ZERO; 4];
        for (i, entry) in self.entries.iter().enumerate() {
            let (row, value, slope) =
                (&self.rows[i * self.batches + batch], Lanes::splat(entry[0]), Lanes::splat(entry[1]));
            jet = [
                row[0].mul_add(value, jet[0]),
                row[1].mul_add(value, jet[1]),
                row[0].mul_add(slope, jet[2]),
                row[2].mul_add(value, jet[3]),
            ];
        }
        jet
    }
}

vectorized! {
    fn sample_plane(basis: &Basis, coefficients: &[f64], stages: &mut Stages, point: usize) {
        let ([along, across, _], size) = (basis.shape(), stages.plane.len());
        let (first, entries) = basis.tables[2].at(point);
        let order = entries.len();
        for layer in stages.next_layer.max(first)..first + order {
            let rows = stages.rows[layer % order * size..][..size].chunks_exact_mut(basis.line.batches());
            for (row, coefficients) in rows.zip(coefficients[layer * along * across..].chunks_exact(along)) {
                for (batch, target) in row.iter_mut().enumerate() {
                    let (start, functions) = basis.line.at(batch);
                    let mut sum = [Lanes::ZERO; 2];
                    for (function, &coefficient) in functions.iter().zip(&coefficients[start..]) {
                        let coefficient = Lanes::splat(coefficient);
                        sum = [function[0].mul_add(coefficient, sum[0]), function[1].mul_add(coefficient, sum[1])];
                    }
                    *target = sum;
                }
            }
        }
        stages.next_layer = first + order;
        let offsets = layer_offsets(first, order, size);
        for (index, target) in stages.plane.iter_mut().enumerate() {
            let mut sum = [Lanes::ZERO; 3];
            for (entry, offset) in entries.iter().zip(&offsets) {
                let (row, value, slope) = (&stages.rows[offset + index], Lanes::splat(entry[0]), Lanes::splat(entry[1]));
                sum = [row[0].mul_add(value, sum[0]), row[1].mul_add(value, sum[1]), row[0].mul_add(slope, sum[2])];
            }
            *target = sum;
        }
    }
}

#[inline(always)]
fn layer_offsets(first: usize, order: usize, size: usize) -> [usize; crate::base::limits::RAISED_DEGREE + 1] {
    std::array::from_fn(|i| (first + i) % order * size)
}

/// An integrator is the transpose of a `Sampler`: it sums jets against every B-spline's. Its stages are zero between
/// uses.
#[derive(Default)]
pub struct Integrator {
    stages: Stages,
    sums: Vec<f64>,
    per_lane: Vec<Lanes>,
}

impl Integrator {
    pub fn new(basis: &Basis) -> Self {
        let mut integrator = Self::default();
        integrator.reset(basis);
        integrator
    }

    pub fn reset(&mut self, basis: &Basis) {
        self.stages.reset(basis);
        self.sums.clear();
        self.sums.resize(basis.shape().iter().product(), 0.0);
        self.per_lane.resize(basis.tables[0].functions, Lanes::ZERO);
    }

    #[inline(always)]
    pub fn line<'a>(&'a mut self, basis: &'a Basis, [second, third]: [usize; 2]) -> LineIntegrator<'a> {
        if self.stages.current != Some(third) {
            leave_plane(basis, self, basis.tables[2].at(third).0);
            self.stages.current = Some(third);
        }
        let ((first, entries), batches) = (basis.tables[1].at(second), basis.line.batches());
        LineIntegrator { rows: &mut self.stages.plane[first * batches..], entries, batches }
    }

    /// Takes the jet of each batch of scattered points. They must come after all lines of the grid.
    pub fn add_scattered(&mut self, basis: &Basis, points: &Scattered, jets: &dyn Fn(usize) -> Jet) {
        self.finish(basis);
        for (batch, parameters) in points.parameters.chunks(WIDTH).enumerate() {
            let jet = jets(batch);
            for lane in (0..parameters.len()).filter(|&lane| jet.iter().any(|part| part.0[lane] != 0.0)) {
                let [value, by_u, by_v, by_w] = jet.map(|part| part.0[lane]);
                points.visit(batch * WIDTH + lane, |index, spline| {
                    self.sums[index] += value * spline[0] + by_u * spline[1] + by_v * spline[2] + by_w * spline[3];
                });
            }
        }
    }

    pub fn finish(&mut self, basis: &Basis) -> &[f64] {
        leave_plane(basis, self, basis.tables[2].functions);
        self.stages.current = None;
        &self.sums
    }
}

/// This is an `Integrator` that has been moved to one line, and takes a jet for each batch of it.
pub struct LineIntegrator<'a> {
    rows: &'a mut [[Lanes; 3]],
    entries: &'a [[f64; 2]],
    batches: usize,
}

impl LineIntegrator<'_> {
    #[inline(always)]
    pub fn add(&mut self, batch: usize, jet: Jet) {
        for (i, entry) in self.entries.iter().enumerate() {
            let (row, value, slope) =
                (&mut self.rows[i * self.batches + batch], Lanes::splat(entry[0]), Lanes::splat(entry[1]));
            *row = [
                jet[2].mul_add(slope, jet[0].mul_add(value, row[0])),
                jet[1].mul_add(value, row[1]),
                jet[3].mul_add(value, row[2]),
            ];
        }
    }
}

vectorized! {
    /// Folds the current plane into its layers, and finishes the layers before `keep`.
    fn leave_plane(basis: &Basis, integrator: &mut Integrator, keep: usize) {
        let Integrator { stages, sums, per_lane } = integrator;
        let Some(point) = stages.current else { return };
        let ([along, across, _], size) = (basis.shape(), stages.plane.len());
        let (first, entries) = basis.tables[2].at(point);
        let order = entries.len();
        let offsets = layer_offsets(first, order, size);
        for (index, source) in stages.plane.iter_mut().enumerate() {
            let jet = std::mem::take(source);
            for (entry, offset) in entries.iter().zip(&offsets) {
                let (row, value, slope) = (&mut stages.rows[offset + index], Lanes::splat(entry[0]), Lanes::splat(entry[1]));
                *row = [jet[2].mul_add(slope, jet[0].mul_add(value, row[0])), jet[1].mul_add(value, row[1])];
            }
        }
        for layer in first..keep.min(first + order) {
            let rows = stages.rows[layer % order * size..][..size].chunks_exact_mut(basis.line.batches());
            for (row, sums) in rows.zip(sums[layer * along * across..].chunks_exact_mut(along)) {
                for (batch, source) in row.iter_mut().enumerate() {
                    let ((start, functions), jet) = (basis.line.at(batch), std::mem::take(source));
                    for (function, sum) in functions.iter().zip(&mut per_lane[start..]) {
                        one_batch_at_a_time();
                        *sum = function[1].mul_add(jet[1], function[0].mul_add(jet[0], *sum));
                    }
                }
                for (sum, lanes) in sums.iter_mut().zip(per_lane.iter_mut()) {
                    one_batch_at_a_time();
                    *sum = std::mem::take(lanes).sum();
                }
            }
        }
    }
}
