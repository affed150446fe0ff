//! Points along one direction, with quadrature weights.

use super::Knots;

#[derive(Clone, Debug)]
pub struct Rule {
    pub points: Vec<f64>,
    pub weights: Vec<f64>,
}

impl Rule {
    /// Points to evaluate at, each of weight one.
    pub fn at(points: Vec<f64>) -> Self {
        Self { weights: vec![1.0; points.len()], points }
    }

    /// The Gauss rule of `count` points on each element.
    pub fn gauss(knots: &Knots, count: usize) -> Self {
        Self::on_cells(&knots.cuts(1), if knots.degree == 0 { 1 } else { count })
    }

    /// The same on the cells between these borders.
    pub fn on_cells(borders: &[f64], count: usize) -> Self {
        let nodes: Vec<_> = (0..count).map(|index| legendre_node(count, index)).collect();
        let map = |[a, b]: [f64; 2]| nodes.iter().map(move |(x, weight)| (a + (b - a) * x, (b - a) * weight));
        let (points, weights) = borders.windows(2).flat_map(|ends| map([ends[0], ends[1]])).unzip();
        Self { points, weights }
    }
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
