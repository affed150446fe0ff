//! Points along one direction, with quadrature weights.

use super::Knots;
use std::borrow::Cow;
use std::sync::OnceLock;

/// A rule is a list of parameters along one direction, each with a quadrature weight.
#[derive(Clone, Debug)]
pub struct Rule {
    pub points: Vec<f64>,
    pub weights: Vec<f64>,
}

impl Rule {
    /// Makes a rule of points to evaluate at, each of weight one.
    pub fn at(points: Vec<f64>) -> Self {
        Self { weights: vec![1.0; points.len()], points }
    }

    /// The Gauss rule of `count` points on each element.
    pub fn gauss(knots: &Knots, count: usize) -> Self {
        Self::on_cells(&knots.cuts(1), if knots.degree == 0 { 1 } else { count })
    }

    /// Puts the Gauss rule of `count` points on each cell between these borders.
    pub fn on_cells(borders: &[f64], count: usize) -> Self {
        let (nodes, length) = (legendre_nodes(count), count * borders.len().saturating_sub(1));
        let mut rule = Self { points: Vec::with_capacity(length), weights: Vec::with_capacity(length) };
        for ends in borders.windows(2) {
            for (x, weight) in nodes.iter() {
                rule.points.push(ends[0] + (ends[1] - ends[0]) * x);
                rule.weights.push((ends[1] - ends[0]) * weight);
            }
        }
        rule
    }

    /// Gives the points of reduced quadrature. On them, weighted quadrature integrates the products of these B-splines
    /// and their slopes within a per cent.
    ///
    /// Smooth splines have one function per element, which two or three points resolve. An end or a repeated knot has
    /// more, so the element beside it gets p + 1. Below degree 2 there is nothing to save.
    pub fn reduced(knots: &Knots) -> Self {
        let degree = knots.degree;
        if degree < 2 {
            return Self::gauss(knots, degree + 1);
        }
        let (cuts, mut rule) = (knots.cuts(1), Self::at(Vec::new()));
        let is_crowded = |cut: usize| knots.multiplicity(cuts[cut]) > 1;
        for (element, ends) in cuts.windows(2).enumerate() {
            let own = if is_crowded(element) || is_crowded(element + 1) {
                Self::on_cells(ends, degree + 1)
            } else if degree == 3 {
                Self::for_smooth_quartics(ends[0], ends[1])
            } else {
                Self::on_cells(ends, Self::reduced_per_element(degree))
            };
            rule.points.extend(own.points);
            rule.weights.extend(own.weights);
        }
        rule
    }

    /// Counts the points that `reduced` has, if no inner knot repeats.
    pub fn reduced_count(degree: usize, elements: usize) -> usize {
        let crowded = if degree < 2 { elements } else { elements.min(2) };
        (degree + 1) * crowded + Self::reduced_per_element(degree) * (elements - crowded)
    }

    fn reduced_per_element(degree: usize) -> usize {
        if degree > 3 { 3 } else { 2 }
    }

    /// Places two points at the roots of the Bernoulli polynomial B₄. On a row of equal elements their errors cancel
    /// for every C¹ quartic, such as the product of two cubic splines' slopes, which Gauss's two points miss by up to
    /// 16 %.
    fn for_smooth_quartics(start: f64, end: f64) -> Self {
        let (middle, length) = (0.5 * (start + end), end - start);
        let offset = length * (0.25 - 30_f64.sqrt().recip()).sqrt();
        Self { points: vec![middle - offset, middle + offset], weights: vec![0.5 * length; 2] }
    }
}

/// The nodes and weights on [0, 1]. Those of the usual counts are kept, since every side of every patch asks for them.
fn legendre_nodes(count: usize) -> Cow<'static, [(f64, f64)]> {
    static KEPT: [OnceLock<Vec<(f64, f64)>>; 32] = [const { OnceLock::new() }; 32];
    let find = || (0..count).map(|index| legendre_node(count, index)).collect();
    KEPT.get(count).map_or_else(|| Cow::Owned(find()), |kept| Cow::Borrowed(&kept.get_or_init(find)[..]))
}

/// One node and weight on [0, 1], by Newton's method on the Legendre polynomial.
fn legendre_node(count: usize, index: usize) -> (f64, f64) {
    let n = count as f64;
    let mut x = -(std::f64::consts::PI * (index as f64 + 0.75) / (n + 0.5)).cos();
    let mut slope = 1.0;
    for _ in 0..6 {
        let (mut lower, mut value) = (1.0, x);
        for k in (2..=count).map(|k| k as f64) {
            (lower, value) = (value, ((2.0 * k - 1.0) * x * value - (k - 1.0) * lower) / k);
        }
        slope = n * (x * value - lower) / (x * x - 1.0);
        x -= value / slope;
    }
    (0.5 * (x + 1.0), 1.0 / ((1.0 - x * x) * slope * slope))
}
