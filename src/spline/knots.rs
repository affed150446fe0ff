//! A knot vector and its B-splines.

use crate::base::limits;
use serde::{Deserialize, Serialize};
use std::ops::Range;

/// A knot of a refined vector stands for a knot of the coarse one if it is this near.
const SAME_KNOT: f64 = 1e-11;

/// A row holds the values, or derivatives, of the degree + 1 B-splines that do not vanish at a point.
pub type BasisRow = [f64; limits::RAISED_DEGREE + 1];
pub const ZERO_ROW: BasisRow = [0.0; limits::RAISED_DEGREE + 1];

/// How far a knot printed with six digits may lie from the one that was meant.
const PRINTED: f64 = 2e-5;

/// This is an open knot vector on [0, 1], with its degree. Only `RawPatch` makes others, on its way to these.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Knots {
    pub degree: usize,
    pub values: Vec<f64>,
}

/// A break is a distinct interior knot, with the number of times that it repeats.
#[derive(Clone, Copy, Debug)]
pub struct Break {
    pub at: f64,
    pub multiplicity: usize,
}

impl Knots {
    pub fn open(degree: usize, interior: impl IntoIterator<Item = f64>) -> Self {
        let end = |value: f64| std::iter::repeat_n(value, degree + 1);
        Self { degree, values: end(0.0).chain(interior).chain(end(1.0)).collect() }
    }

    pub fn uniform(degree: usize, elements: usize) -> Self {
        Self::open(degree, (1..elements).map(|i| i as f64 / elements as f64))
    }

    /// The single function of a direction that a patch does not have.
    pub fn constant() -> Self {
        Self::uniform(0, 1)
    }

    pub fn functions(&self) -> usize {
        self.values.len() - self.degree - 1
    }

    pub fn interior(&self) -> &[f64] {
        &self.values[self.degree + 1..self.functions()]
    }

    /// The ends of each element.
    pub fn elements(&self) -> impl Iterator<Item = [f64; 2]> + '_ {
        self.values.windows(2).filter(|pair| pair[0] < pair[1]).map(|pair| [pair[0], pair[1]])
    }

    /// Cuts each element into `parts`, and lists the cuts with both ends.
    pub fn cuts(&self, parts: usize) -> Vec<f64> {
        let cut = |[a, b]: [f64; 2]| (0..parts).map(move |i| a + (b - a) * i as f64 / parts as f64);
        self.elements().flat_map(cut).chain([1.0]).collect()
    }

    /// Cuts that resolve the curves these knots describe: `parts` or more per element, and `total` or more in all.
    pub fn resolving_cuts(&self, parts: usize, total: usize) -> Vec<f64> {
        if self.degree == 0 {
            return vec![0.5];
        }
        self.cuts(parts.max(total.div_ceil(self.elements().count())))
    }

    pub fn greville(&self) -> Vec<f64> {
        if self.degree == 0 {
            return vec![0.5];
        }
        let mean = |i: usize| {
            // The mean is measured from the first knot, so that a node on a repeated knot is that knot exactly.
            let knots = &self.values[i + 1..=i + self.degree];
            knots[0] + knots.iter().map(|knot| knot - knots[0]).sum::<f64>() / self.degree as f64
        };
        (0..self.functions()).map(mean).collect()
    }

    /// The index of the first B-spline that does not vanish on the element of `t`.
    pub fn first(&self, t: f64) -> usize {
        let end = self.values[self.functions()];
        self.interior().partition_point(|&knot| knot <= t && knot < end)
    }

    /// The B-splines that share an element with B-spline `i`.
    pub fn neighbours(&self, i: usize) -> Range<usize> {
        let last = self.interior().partition_point(|&knot| knot < self.values[i + self.degree + 1]);
        self.first(self.values[i])..last + self.degree + 1
    }

    /// Turns the B-splines of degree `k − 1` in `row` into those of degree `k`, or into their derivatives.
    #[inline(always)]
    fn raise(&self, row: &mut BasisRow, first: usize, k: usize, t: Option<f64>) {
        let knots = &self.values[first + self.degree + 1 - k..][..2 * k];
        let mut carried = 0.0;
        for j in 0..k {
            let (left, right) = (knots[j], knots[j + k]);
            let share = row[j] / (right - left);
            let (down, up) = t.map_or((-(k as f64), k as f64), |t| (right - t, t - left));
            row[j] = carried + down * share;
            carried = up * share;
        }
        row[k] = carried;
    }

    /// The derivative of the given order of the B-splines from `self.first(t)` on.
    pub fn derivative(&self, t: f64, order: usize) -> BasisRow {
        let (first, mut row) = (self.first(t), BasisRow::default());
        row[0] = f64::from(order <= self.degree);
        for k in 1..=self.degree {
            self.raise(&mut row, first, k, (k + order <= self.degree).then_some(t));
        }
        row
    }

    /// The first B-spline at `t`, and the values and slopes from there on.
    pub fn basis(&self, t: f64) -> (usize, [BasisRow; 2]) {
        let mut rows = Default::default();
        (self.fill_basis(t, &mut rows), rows)
    }

    /// Does what `basis` does in place, for loops in which copying the rows would cost as much as finding them.
    #[inline(always)]
    pub fn fill_basis(&self, t: f64, rows: &mut [BasisRow; 2]) -> usize {
        if self.degree == 0 {
            (rows[0][0], rows[1][0]) = (1.0, 0.0);
            return 0;
        }
        self.fill_basis_of_any_degree(t, rows)
    }

    /// With a constant degree the compiler unrolls the recursion, so that its divisions overlap.
    fn fill_basis_of_any_degree(&self, t: f64, rows: &mut [BasisRow; 2]) -> usize {
        let first = self.first(t);
        let knots = &self.values[first + 1..];
        match self.degree {
            1 => cox_de_boor(knots, 1, t, rows),
            2 => cox_de_boor(knots, 2, t, rows),
            3 => cox_de_boor(knots, 3, t, rows),
            4 => cox_de_boor(knots, 4, t, rows),
            5 => cox_de_boor(knots, 5, t, rows),
            degree => cox_de_boor(knots, degree, t, rows),
        }
        first
    }

    /// The knots of the same splines at a degree that is no lower.
    pub fn elevated(&self, degree: usize) -> Self {
        let repeat = |run: &[f64]| std::iter::repeat_n(run[0], run.len() + degree - self.degree);
        Self::open(degree, self.interior().chunk_by(|a, b| a == b).flat_map(repeat))
    }

    /// One degree more on the same elements. A simple knot stays simple, and so adds no function, unless the splines
    /// must keep their smoothness there because it `is_fixed`.
    pub fn raised(&self, is_fixed: impl Fn(f64) -> bool) -> Self {
        let repeat = |Break { at, multiplicity }: Break| {
            std::iter::repeat_n(at, multiplicity + usize::from(multiplicity > 1 || is_fixed(at)))
        };
        Self::open(self.degree + 1, self.breaks().flat_map(repeat))
    }

    /// The knots of the smallest space that holds the splines of both.
    pub fn union(&self, other: &Self) -> Self {
        let [own, other] = [self, other].map(|knots| knots.elevated(self.degree.max(other.degree)));
        let missing = |Break { at, multiplicity }: Break| {
            std::iter::repeat_n(at, multiplicity.saturating_sub(own.multiplicity(at)))
        };
        own.with_knots(other.breaks().flat_map(missing))
    }

    pub fn with_knots(&self, added: impl IntoIterator<Item = f64>) -> Self {
        let mut interior: Vec<f64> = self.interior().iter().copied().chain(added).collect();
        interior.sort_by(f64::total_cmp);
        Self::open(self.degree, interior)
    }

    /// Each distinct inner knot, with how often it repeats.
    pub fn breaks(&self) -> impl Iterator<Item = Break> + '_ {
        self.interior().chunk_by(|a, b| a == b).map(|run| Break { at: run[0], multiplicity: run.len() })
    }

    pub fn multiplicity(&self, knot: f64) -> usize {
        self.values.partition_point(|&value| value <= knot) - self.values.partition_point(|&value| value < knot)
    }

    /// The first element that is less than `share` of one next to it.
    pub fn sliver(&self, share: f64) -> Option<[f64; 2]> {
        let spans: Vec<[f64; 2]> = self.elements().collect();
        let width = |index: usize| spans.get(index).map_or(0.0, |[start, end]| end - start);
        let is_sliver = |&index: &usize| width(index) < share * width(index.wrapping_sub(1)).max(width(index + 1));
        (0..spans.len()).find(is_sliver).map(|index| spans[index])
    }

    /// The ends of the element of `t`.
    pub fn span_of(&self, t: f64) -> [f64; 2] {
        let start = self.first(t) + self.degree;
        [self.values[start], self.values[start + 1]]
    }

    /// Cuts each element into `ceil(elements × its length)` parts.
    pub fn subdivided(&self, elements: usize) -> Self {
        self.with_knots(self.elements().flat_map(|[a, b]| {
            let parts = parts(elements, b - a);
            (1..parts).map(move |i| a + (b - a) * i as f64 / parts as f64)
        }))
    }

    /// Cuts each element in two. A direction that the patch lacks stays as it is.
    pub fn halved(&self) -> Self {
        self.with_knots(self.elements().filter(|_| self.degree > 0).map(|[start, end]| 0.5 * (start + end)))
    }

    /// Whether there is a knot at `t`, up to round-off.
    pub fn has_knot(&self, t: f64) -> bool {
        let next = self.values.get(self.values.partition_point(|&value| value < t - SAME_KNOT));
        next.is_some_and(|&value| value <= t + SAME_KNOT)
    }

    /// These knots with the further ones of `finer`, if that has them all up to round-off.
    pub fn refined_to(&self, finer: &Self) -> Option<Self> {
        let (mut own, mut added) = (self.interior().iter().peekable(), Vec::new());
        for knot in finer.breaks() {
            let shared = std::iter::from_fn(|| own.next_if(|at| (**at - knot.at).abs() <= SAME_KNOT)).count();
            match (shared, knot.multiplicity) {
                (0, 1) => added.push(knot.at),
                (shared, wanted) if shared == wanted => {}
                _ => return None,
            }
        }
        (self.degree == finer.degree && own.next().is_none()).then(|| self.with_knots(added))
    }

    /// The number of elements that `subdivided` would give, and the size of the largest, without the memory.
    pub fn elements_if_subdivided(&self, elements: usize) -> (usize, f64) {
        let spans = self.elements().map(|[a, b]| (parts(elements, b - a), b - a));
        spans.fold((0, 0.0), |(count, largest), (parts, length)| {
            (count + parts, f64::max(largest, length / parts as f64))
        })
    }

    /// The knot that `t` stands for if one is that near, so that a cut at `t` leaves no sliver; else `t`.
    pub fn snapped(&self, t: f64, pieces: usize) -> f64 {
        let reach = PRINTED.min(0.01 / pieces as f64);
        let interior = self.interior();
        let near = interior[interior.partition_point(|&knot| knot < t - reach)..]
            .iter()
            .take_while(|&&knot| knot <= t + reach);
        near.copied().min_by(|a, b| (a - t).abs().total_cmp(&(b - t).abs())).unwrap_or(t)
    }

    /// The knots of the part over `[start, end]`, stretched to [0, 1].
    pub fn restricted(&self, [start, end]: [f64; 2]) -> Self {
        let inside =
            self.values[self.values.partition_point(|&knot| knot <= start)..].iter().take_while(|&&knot| knot < end);
        Self::open(self.degree, inside.map(|knot| (knot - start) / (end - start)))
    }

    pub fn reversed(&self) -> Self {
        Self { degree: self.degree, values: self.values.iter().rev().map(|knot| 1.0 - knot).collect() }
    }

    /// Whether these are the same knots, as far as six digits tell.
    pub fn matches(&self, other: &Self) -> bool {
        self.degree == other.degree
            && self.values.len() == other.values.len()
            && self.values.iter().zip(&other.values).all(|(a, b)| (a - b).abs() <= 0.1 * PRINTED)
    }
}

/// The values and slopes of the B-splines that do not vanish at `t`. The element of `t` is in the middle of the first
/// `2 × degree` of the `knots`.
#[inline(always)]
fn cox_de_boor(knots: &[f64], degree: usize, t: f64, [values, slopes]: &mut [BasisRow; 2]) {
    let knots = &knots[..2 * degree];
    values[0] = 1.0;
    for k in 1..degree + 1 {
        let (mut carried, mut carried_slope) = (0.0, 0.0);
        for j in 0..k {
            let (left, right) = (knots[degree - k + j], knots[degree + j]);
            let share = values[j] / (right - left);
            (values[j], carried) = (carried + (right - t) * share, (t - left) * share);
            if k == degree {
                (slopes[j], carried_slope) = (carried_slope - k as f64 * share, k as f64 * share);
            }
        }
        (values[k], slopes[k]) = (carried, carried_slope);
    }
}

pub(super) fn parts(elements: usize, length: f64) -> usize {
    let slack = (PRINTED * elements as f64).min(0.05);
    ((elements as f64 * length - slack).ceil() as usize).max(1)
}
