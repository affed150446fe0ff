//! Uniform B-splines straight from their definition, as a check that shares no code with the program.

use faer::Mat;

pub struct Line {
    degree: usize,
    knots: Vec<f64>,
}

impl Line {
    pub fn new(degree: usize, elements: usize) -> Self {
        let knot = |i: usize| (i.saturating_sub(degree) as f64 / elements as f64).min(1.0);
        Self { degree, knots: (0..=elements + 2 * degree).map(knot).collect() }
    }

    pub fn size(&self) -> usize {
        self.knots.len() - self.degree - 1
    }

    fn recursive(&self, i: usize, degree: usize, t: f64, slope: bool) -> f64 {
        let k = &self.knots;
        if degree == 0 {
            return f64::from(k[i] <= t && t < k[i + 1] || (t == 1.0 && k[i] < 1.0 && k[i + 1] == 1.0));
        }
        let term = |j: usize, factor: f64| {
            if k[j + degree] > k[j] {
                factor * self.recursive(j, degree - 1, t, false) / (k[j + degree] - k[j])
            } else {
                0.0
            }
        };
        if slope {
            degree as f64 * (term(i, 1.0) - term(i + 1, 1.0))
        } else {
            term(i, t - k[i]) + term(i + 1, k[i + degree + 1] - t)
        }
    }

    pub fn at(&self, i: usize, t: f64, slope: bool) -> f64 {
        self.recursive(i, self.degree, t, slope)
    }

    /// These functions at the Greville nodes of `other`.
    pub fn at_nodes_of(&self, other: &Self) -> Mat<f64> {
        let node = |i: usize| other.knots[i + 1..=i + other.degree].iter().sum::<f64>() / other.degree as f64;
        Mat::from_fn(other.size(), self.size(), |i, j| self.at(j, node(i), false))
    }

    /// The mass or the stiffness matrix, exact up to degree 2.
    pub fn matrix(&self, slope: bool) -> Mat<f64> {
        let rule = [(0.5 - 0.15_f64.sqrt(), 5.0 / 18.0), (0.5, 8.0 / 18.0), (0.5 + 0.15_f64.sqrt(), 5.0 / 18.0)];
        let points = || {
            self.knots.windows(2).flat_map(|ends| {
                rule.map(|(x, weight)| (ends[0] + x * (ends[1] - ends[0]), weight * (ends[1] - ends[0])))
            })
        };
        Mat::from_fn(self.size(), self.size(), |i, j| {
            points().map(|(t, weight)| weight * self.at(i, t, slope) * self.at(j, t, slope)).sum()
        })
    }
}
