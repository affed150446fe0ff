//! A patch's matrix, stored by offsets on its dof grid: the pattern is known, so it needs no indices.

use crate::assembly::form::Active;
use crate::assembly::quadrature::grid::Grid;
use crate::assembly::quadrature::table::Table;
use crate::base::simd::{Lanes, WIDTH, one_batch_at_a_time, vectorized};
use crate::base::vector::{flatten, indices, unflatten};
use crate::linalg::matrix::band::Band;
use crate::physics::Terms;

/// A stencil is a matrix on a grid of dofs, with its entries as `[row₂][offset₂][row₁][offset₁][row₀][offset₀]`. A
/// symmetric matrix keeps `offset₀ ≥ 0` only.
pub struct Stencil {
    layout: StencilLayout,
    entries: Vec<Lanes>,
    /// The entries are those of the B-splines, and get their NURBS weights when read.
    weights: Vec<f64>,
    /// The sum factorization took this many floating-point operations.
    pub operations: f64,
}

#[derive(Clone, Copy)]
struct StencilLayout {
    shape: [usize; 3],
    /// A row reaches this far each way.
    reach: [usize; 3],
    symmetric: bool,
}

impl StencilLayout {
    /// Counts the offsets before the diagonal that are stored.
    fn before(&self, axis: usize) -> usize {
        if axis == 0 && self.symmetric { 0 } else { self.reach[axis] }
    }

    fn width(&self, axis: usize) -> usize {
        self.before(axis) + 1 + self.reach[axis]
    }

    /// Gives the part that one direction has in the position of an entry.
    #[inline(always)]
    fn offset(&self, strides: [usize; 3], axis: usize, row: usize, column: usize) -> usize {
        (row * self.width(axis) + self.before(axis) + column - row) * strides[axis]
    }

    fn strides(&self) -> [usize; 3] {
        [1, WIDTH * self.batches(0), WIDTH * self.batches(1)]
    }

    /// The size, in batches, of the matrix of the first `axis + 1` directions.
    fn batches(&self, axis: usize) -> usize {
        let line = (self.shape[0] * self.width(0)).div_ceil(WIDTH);
        (1..=axis).fold(line, |size, axis| size * self.shape[axis] * self.width(axis))
    }
}

impl Stencil {
    /// Visits the entries `(i, A[i, j], A[j, i])` within reach of dof `j`.
    #[inline(always)]
    pub fn column(&self, j: usize, mut visit: impl FnMut(usize, f64, f64)) {
        let layout = &self.layout;
        let centre = unflatten(layout.shape, j);
        let range = |axis: usize| {
            centre[axis].saturating_sub(layout.reach[axis])
                ..layout.shape[axis].min(centre[axis] + layout.reach[axis] + 1)
        };
        let strides = layout.strides();
        let at = |axis: usize, row: usize, column: usize| layout.offset(strides, axis, row, column);
        let entry = |offset: usize| self.entries[offset / WIDTH].0[offset % WIDTH];
        for third in range(2) {
            for second in range(1) {
                let down = at(2, third, centre[2]) + at(1, second, centre[1]);
                let across = at(2, centre[2], third) + at(1, centre[1], second);
                let start = flatten(layout.shape, [0, second, third]);
                for first in range(0) {
                    let scale = self.weights[start + first] * self.weights[j];
                    let below = || scale * entry(down + at(0, first, centre[0]));
                    let beside = || scale * entry(across + at(0, centre[0], first));
                    if layout.symmetric {
                        let value = if first < centre[0] { below() } else { beside() };
                        visit(start + first, value, value);
                    } else {
                        visit(start + first, below(), beside());
                    }
                }
            }
        }
    }

    /// Adds to an unsymmetric matrix that of one element's B-splines, row by row, which begin at the dof `first`.
    pub fn add_element(&mut self, first: [usize; 3], entries: &[f64]) {
        let (layout, strides, orders) = (self.layout, self.layout.strides(), self.layout.reach.map(|reach| reach + 1));
        let mut runs = entries.chunks_exact(orders[0]);
        for row in indices(orders) {
            for (column, run) in indices([1, orders[1], orders[2]]).zip(&mut runs) {
                let part =
                    |axis: usize| layout.offset(strides, axis, first[axis] + row[axis], first[axis] + column[axis]);
                for (offset, value) in (part(0) + part(1) + part(2)..).zip(run) {
                    self.entries[offset / WIDTH].0[offset % WIDTH] += value;
                }
            }
        }
    }

    /// Lists the entries that are not zero, as `(row, column, value)`.
    pub fn triplets(&self) -> Vec<(usize, usize, f64)> {
        let band: usize = self.layout.reach.iter().map(|reach| 2 * reach + 1).product();
        let mut triplets = Vec::with_capacity(band * self.weights.len());
        for j in 0..self.weights.len() {
            self.column(j, |i, value, _| {
                if value != 0.0 {
                    triplets.push((i, j, value));
                }
            });
        }
        triplets
    }
}

/// There is one partial sum per pair of derivatives that later directions still have to apply.
#[derive(Default)]
struct PartialSums {
    sums: [Vec<Lanes>; 16],
    active: Active,
    /// This counts the arithmetic operations on batches, for the summary.
    operations: usize,
}

impl PartialSums {
    /// Gives a sum to add to, which is cleared at its first use.
    fn open(&mut self, pair: usize, size: usize) -> &mut [Lanes] {
        if self.active.0 >> pair & 1 == 0 {
            self.active.0 |= 1 << pair;
            self.sums[pair].clear();
            crate::base::memory::reserve(&mut self.sums[pair], size);
            self.sums[pair].resize(size, Lanes::ZERO);
        }
        &mut self.sums[pair]
    }
}

/// These are the orders of the derivatives that one direction may take of the test and of the trial function.
const DERIVATIVES: [[usize; 2]; 4] = [[0, 0], [0, 1], [1, 0], [1, 1]];

/// The pair that one is left as once direction `axis` has taken its derivatives. In a pair's number `4a + b`, a and b are
/// the directions, counted from one, in which the test and the trial function are differentiated.
#[inline(always)]
fn after(axis: usize, pair: usize) -> usize {
    let left = |direction: usize| if direction == axis + 1 { 0 } else { direction };
    4 * left(pair / 4) + left(pair % 4)
}

/// The pairs that the `active` ones become in direction `axis`.
#[inline(always)]
fn targets(active: Active, axis: usize) -> Active {
    Active(active.terms().fold(0, |bits, pair| bits | 1 << after(axis, pair)))
}

/// The active pair that becomes `target` in direction `axis`, if `test` and `trial` are the orders of the derivatives
/// that this direction takes.
#[inline(always)]
fn source(active: Active, axis: usize, target: usize, [test, trial]: [usize; 2]) -> Option<usize> {
    let (a, b) = (target / 4, target % 4);
    let is_possible = test * a == 0 && trial * b == 0;
    let (a, b) = (a + test * (axis + 1), b + trial * (axis + 1));
    (is_possible && active.has(a, b)).then_some(4 * a + b)
}

/// The builder takes the lines of a grid in order, and sums over one direction at a time.
pub struct StencilBuilder<'a> {
    grid: &'a Grid,
    layout: StencilLayout,
    stages: [PartialSums; 3],
    per_lane: Vec<Lanes>,
}

impl<'a> StencilBuilder<'a> {
    pub fn new(grid: &'a Grid, symmetric: bool) -> Self {
        let layout = StencilLayout {
            shape: grid.basis.shape(),
            reach: grid.basis.tables.each_ref().map(|table| table.order - 1),
            symmetric,
        };
        Self { grid, layout, stages: Default::default(), per_lane: vec![Lanes::ZERO; WIDTH * layout.batches(0)] }
    }

    pub fn add(&mut self, [second, third]: [usize; 2], terms: &[Terms], active: Active) {
        self.add_to_plane(second, terms, active);
        let ([_, plane, whole], tables) = (&mut self.stages, &self.grid.basis.tables);
        if second + 1 == tables[1].points() {
            spread(&self.layout, 2, &tables[2], third, plane, whole);
        }
    }

    /// Takes a line of the first plane of an extrusion, whose terms stand for those of all planes.
    pub fn add_extruded(&mut self, second: usize, terms: &[Terms], active: Active) {
        self.add_to_plane(second, terms, active);
        let [_, plane, whole] = &mut self.stages;
        if second + 1 == self.grid.basis.tables[1].points() {
            extrude(&self.layout, &integrals_along_extrusion(self.grid), plane, whole);
        }
    }

    fn add_to_plane(&mut self, second: usize, terms: &[Terms], active: Active) {
        sum_line(self, terms, active);
        let [line, plane, _] = &mut self.stages;
        spread(&self.layout, 1, &self.grid.basis.tables[1], second, line, plane);
    }

    pub fn finish(mut self) -> Stencil {
        self.stages[2].open(0, self.layout.batches(2));
        Stencil {
            operations: (WIDTH * self.stages.iter().map(|stage| stage.operations).sum::<usize>()) as f64,
            layout: self.layout,
            entries: std::mem::take(&mut self.stages[2].sums[0]),
            weights: self.grid.weights.clone(),
        }
    }
}

vectorized! {
    fn sum_line(builder: &mut StencilBuilder<'_>, terms: &[Terms], active: Active) {
        let layout = builder.layout;
        let (before, width) = (layout.before(0), layout.width(0));
        for target in targets(active, 0).terms() {
            for (batch, terms) in terms.iter().enumerate() {
                let mut factors = [[Lanes::ZERO; 2]; 2];
                for [test, trial] in DERIVATIVES {
                    if let Some(pair) = source(active, 0, target, [test, trial]) {
                        factors[test][trial] = terms[pair / 4][pair % 4];
                    }
                }
                let (first, functions) = builder.grid.basis.line.at(batch);
                for (i, test) in functions.iter().enumerate() {
                    let with_value = test[0].mul_add(factors[0][0], test[1] * factors[1][0]);
                    let with_slope = test[0].mul_add(factors[0][1], test[1] * factors[1][1]);
                    let lowest = i.saturating_sub(before);
                    builder.stages[0].operations += 6 + 4 * (functions.len() - lowest).min(width + i - before - lowest);
                    let row = &mut builder.per_lane[(first + i) * width..][..width];
                    for (sum, trial) in row[before + lowest - i..].iter_mut().zip(&functions[lowest..]) {
                        one_batch_at_a_time();
                        *sum = trial[1].mul_add(with_slope, trial[0].mul_add(with_value, *sum));
                    }
                }
            }
            let sums = builder.stages[0].open(target, layout.batches(0));
            for (sum, lanes) in sums.iter_mut().zip(builder.per_lane.as_chunks_mut::<WIDTH>().0) {
                one_batch_at_a_time();
                *sum = Lanes::sums(std::mem::take(lanes));
            }
        }
    }
}

vectorized! {
    /// Adds the sums of one point of direction `axis` to every pair of B-splines that meet there.
    fn spread(layout: &StencilLayout, axis: usize, table: &Table, point: usize, from: &mut PartialSums, to: &mut PartialSums) {
        let (first, functions) = table.at(point);
        let (size, width, reach) = (layout.batches(axis - 1), layout.width(axis), layout.reach[axis]);
        for target in targets(from.active, axis).terms() {
            let mut factors: [[&[Lanes]; 2]; 2] = Default::default();
            for [test, trial] in DERIVATIVES {
                if let Some(pair) = source(from.active, axis, target, [test, trial]) {
                    factors[test][trial] = &from.sums[pair];
                }
            }
            to.operations += size * functions.len() * (6 + 4 * functions.len());
            let sums = to.open(target, layout.batches(axis));
            for (i, test) in functions.iter().enumerate() {
                let (value, slope) = (Lanes::splat(test[0]), Lanes::splat(test[1]));
                let rows = &mut sums[((first + i) * width + reach - i) * size..][..functions.len() * size];
                for index in 0..size {
                    let at = |test: usize, trial: usize| factors[test][trial].get(index).unwrap_or(&Lanes::ZERO);
                    let with_value = at(0, 0).mul_add(value, *at(1, 0) * slope);
                    let with_slope = at(0, 1).mul_add(value, *at(1, 1) * slope);
                    for (j, trial) in functions.iter().enumerate() {
                        one_batch_at_a_time();
                        let sum = &mut rows[j * size + index];
                        *sum = with_slope.mul_add(Lanes::splat(trial[1]), with_value.mul_add(Lanes::splat(trial[0]), *sum));
                    }
                }
            }
        }
        from.active = Active::default();
    }
}

/// For each pair of `DERIVATIVES`, the integrals of the products of the third direction's B-splines. They are relative
/// to the weight of its first point, which the terms of the first plane already have.
fn integrals_along_extrusion(grid: &Grid) -> [Band; 4] {
    let (table, weights) = (&grid.basis.tables[2], &grid.rules[2].weights);
    DERIVATIVES.map(|derivatives| {
        let mut band = Band::zeros(table.functions, table.order - 1);
        table.add_integrals(derivatives, 1.0 / weights[0], weights, &mut band);
        band
    })
}

vectorized! {
    /// Forms the whole matrix as a sum of Kronecker products of these `integrals` with the sums of a plane.
    fn extrude(layout: &StencilLayout, integrals: &[Band; 4], plane: &mut PartialSums, whole: &mut PartialSums) {
        let size = layout.batches(1);
        for (derivatives, band) in DERIVATIVES.into_iter().zip(integrals) {
            let Some(pair) = source(plane.active, 2, 0, derivatives) else { continue };
            for row in 0..band.rows() {
                for column in band.columns_of(row) {
                    let (factor, start) = (Lanes::splat(band.at(row, column)), layout.offset([size; 3], 2, row, column));
                    for (sum, term) in whole.open(0, layout.batches(2))[start..].iter_mut().zip(&plane.sums[pair]) {
                        one_batch_at_a_time();
                        *sum = term.mul_add(factor, *sum);
                    }
                    whole.operations += 2 * size;
                }
            }
        }
    }
}
