//! The B-splines of one direction at the points of a rule.

use crate::base::simd::{Lanes, WIDTH};
use crate::base::vector::Point;
use crate::linalg::matrix::band::Band;
use crate::spline::Knots;
use std::ops::Range;

/// A table holds the value and the slope of each B-spline of one direction, at the points where it is not zero.
#[derive(Clone, Debug)]
pub struct Table {
    pub functions: usize,
    /// How many functions are not zero at a point.
    pub order: usize,
    first: Vec<usize>,
    /// `[point][function − first]`: the value and the slope.
    entries: Vec<[f64; 2]>,
}

impl Table {
    pub fn new(knots: &Knots, points: &[f64]) -> Self {
        let order = knots.degree + 1;
        let (mut first, mut entries) = (Vec::with_capacity(points.len()), Vec::with_capacity(order * points.len()));
        let mut rows = Default::default();
        for &point in points {
            first.push(knots.fill_basis(point, &mut rows));
            entries.extend((0..order).map(|i| [rows[0][i], rows[1][i]]));
        }
        Self { functions: knots.functions(), order, first, entries }
    }

    /// The NURBS with these weights, in place of the B-splines.
    pub fn rational(mut self, weights: &[f64]) -> Self {
        for (entries, &first) in self.entries.chunks_mut(self.order).zip(&self.first) {
            let sum =
                |order: usize| entries.iter().zip(&weights[first..]).map(|(own, weight)| own[order] * weight).sum();
            let (denominator, slope): (f64, f64) = (sum(0), sum(1));
            for (entry, weight) in entries.iter_mut().zip(&weights[first..]) {
                *entry = [entry[0], entry[1] - entry[0] * slope / denominator].map(|part| part * weight / denominator);
            }
        }
        self
    }

    /// The first one or two functions at the start of the knots. No other has a value or a slope there.
    pub fn at_start(knots: &Knots, functions: usize) -> Self {
        let mut table = Self { functions, order: functions, ..Self::new(knots, &[0.0]) };
        table.entries.truncate(functions);
        table
    }

    /// A table that has the first point of this one so many times.
    pub fn repeated(&self, count: usize) -> Self {
        Self { first: vec![self.first[0]; count], entries: self.entries[..self.order].repeat(count), ..*self }
    }

    /// Drops the functions that vanish at all its points, and returns the former numbers of the rest.
    pub fn trim(&mut self) -> Range<usize> {
        let kept = self.first[0]..self.first[self.points() - 1] + self.order;
        for first in &mut self.first {
            *first -= kept.start;
        }
        self.functions = kept.len();
        kept
    }

    /// Evaluates splines at the points: `[any][function][stride]` becomes `[any][point][stride]`.
    pub fn evaluate(&self, coefficients: &[f64], stride: usize) -> Vec<f64> {
        let mut values = Vec::with_capacity(coefficients.len() / self.functions * self.points());
        for block in coefficients.chunks_exact(self.functions * stride) {
            for (first, entries) in (0..self.points()).map(|point| self.at(point)) {
                let value = |offset: usize| {
                    entries.iter().zip(first..).map(|(entry, row)| entry[0] * block[row * stride + offset]).sum::<f64>()
                };
                values.extend((0..stride).map(value));
            }
        }
        values
    }

    /// `Σ size × weights × R_i R_j` over its points, for its functions or their slopes.
    pub fn integrals(&self, derivative: usize, size: f64, weights: &[f64]) -> Band {
        let mut band = Band::zeros(self.functions, self.order - 1);
        self.add_integrals([derivative; 2], size, weights, &mut band);
        band
    }

    /// `derivatives` has the orders for R_i and for R_j.
    pub fn add_integrals(&self, derivatives: [usize; 2], size: f64, weights: &[f64], band: &mut Band) {
        for (point, weight) in weights.iter().enumerate() {
            let (first, functions) = self.at(point);
            for (i, test) in functions.iter().enumerate() {
                for (j, trial) in functions.iter().enumerate() {
                    band.add(first + i, first + j, size * weight * (test[derivatives[0]] * trial[derivatives[1]]));
                }
            }
        }
    }

    /// The value and the slope of a function at a point where it is not zero.
    pub fn entry_mut(&mut self, point: usize, function: usize) -> &mut [f64; 2] {
        &mut self.entries[point * self.order + function - self.first[point]]
    }

    pub fn points(&self) -> usize {
        self.first.len()
    }

    #[inline(always)]
    pub fn at(&self, point: usize) -> (usize, &[[f64; 2]]) {
        (self.first[point], &self.entries[point * self.order..][..self.order])
    }
}

/// This is the table for the direction of the lines, in SIMD batches. The last point is repeated to fill the last
/// batch.
#[derive(Clone, Debug)]
pub struct BatchedTable {
    /// Per batch: the first function that any of its points sees, and their entries.
    batches: Vec<(usize, Range<usize>)>,
    entries: Vec<[Lanes; 2]>,
}

impl BatchedTable {
    pub fn new(table: &Table) -> Self {
        let count = table.points().div_ceil(WIDTH);
        // Growing an aligned vector always copies it. A batch seldom sees more than three elements.
        let entries = Vec::with_capacity(count * table.functions.min(table.order + 2));
        let mut batched = Self { batches: Vec::with_capacity(count), entries };
        for start in (0..table.points()).step_by(WIDTH) {
            let point = |lane: usize| table.at((start + lane).min(table.points() - 1));
            let (first, offset) = (point(0).0, batched.entries.len());
            batched.entries.resize(offset + point(WIDTH - 1).0 + table.order - first, [Lanes::ZERO; 2]);
            for lane in 0..WIDTH {
                let (own, entries) = point(lane);
                for (target, entry) in batched.entries[offset + own - first..].iter_mut().zip(entries) {
                    (target[0].0[lane], target[1].0[lane]) = (entry[0], entry[1]);
                }
            }
            batched.batches.push((first, offset..batched.entries.len()));
        }
        batched
    }

    #[inline(always)]
    pub fn batches(&self) -> usize {
        self.batches.len()
    }

    #[inline(always)]
    pub fn at(&self, batch: usize) -> (usize, &[[Lanes; 2]]) {
        let (first, range) = &self.batches[batch];
        (*first, &self.entries[range.clone()])
    }
}

/// This is a tensor-product basis on a tensor grid, held as one table per direction.
#[derive(Clone, Debug)]
pub struct Basis {
    pub tables: [Table; 3],
    pub line: BatchedTable,
}

impl Basis {
    pub fn new(tables: [Table; 3]) -> Self {
        Self { line: BatchedTable::new(&tables[0]), tables }
    }

    pub fn shape(&self) -> [usize; 3] {
        self.tables.each_ref().map(|table| table.functions)
    }
}

/// These are the B-splines at points that form no grid. Each table has one entry for each point.
pub struct Scattered {
    pub parameters: Vec<Point>,
    pub tables: [Table; 3],
}

impl Scattered {
    /// Visits the B-splines of a basis that do not vanish at one point: the index, and the value with its derivatives.
    #[inline(always)]
    pub fn visit(&self, point: usize, mut visitor: impl FnMut(usize, [f64; 4])) {
        let [(first, along), (second, across), (third, through)] = [0, 1, 2].map(|axis| self.tables[axis].at(point));
        for (k, c) in (third..).zip(through) {
            for (j, b) in (second..).zip(across) {
                let row = first + self.tables[0].functions * (j + self.tables[1].functions * k);
                for (index, a) in (row..).zip(along) {
                    visitor(
                        index,
                        [a[0] * (b[0] * c[0]), a[1] * (b[0] * c[0]), a[0] * (b[1] * c[0]), a[0] * (b[0] * c[1])],
                    );
                }
            }
        }
    }
}
