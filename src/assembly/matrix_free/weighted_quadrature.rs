//! Weighted quadrature: each test function has weights of its own, which make up for a rule with too few points.

use crate::assembly::quadrature::table::Table;
use crate::spline::{Knots, Rule};
use faer::Mat;
use faer::linalg::solvers::Solve;
use std::ops::Range;

/// The damping keeps the weights from growing for the sake of an error that no longer matters.
const DAMPING: f64 = 1e-8;

/// This is a rule with the B-splines at its points.
struct Sampled<'a> {
    table: Table,
    weights: &'a [f64],
}

impl Sampled<'_> {
    /// The value or slope of a function at a point.
    fn at(&self, point: usize, function: usize, derivative: usize) -> f64 {
        let (first, entries) = self.table.at(point);
        entries.get(function.wrapping_sub(first)).map_or(0.0, |entry| entry[derivative])
    }

    /// Gives, for each function, the points at which it is not zero.
    fn supports(&self) -> Vec<Range<usize>> {
        let firsts: Vec<usize> = (0..self.table.points()).map(|point| self.table.at(point).0).collect();
        let support = |function: usize| {
            firsts.partition_point(|first| first + self.table.order <= function)
                ..firsts.partition_point(|&first| first <= function)
        };
        (0..self.table.functions).map(support).collect()
    }

    fn integral(&self, points: &Range<usize>, test: SplineDerivative, trial: SplineDerivative) -> f64 {
        let term = |point: usize| {
            self.weights[point]
                * self.at(point, test.function, test.derivative)
                * self.at(point, trial.function, trial.derivative)
        };
        points.clone().map(term).sum()
    }
}

#[derive(Clone, Copy)]
struct SplineDerivative {
    function: usize,
    derivative: usize,
}

/// Gives the B-splines at the points of a `rule`, each changed so that its integrals against the values and slopes of
/// all others come out as nearly right as they can.
pub fn test_functions(knots: &Knots, rule: &Rule) -> Table {
    let (gauss, mut tests) = (Rule::gauss(knots, knots.degree + 1), Table::new(knots, &rule.points));
    if rule.points == gauss.points {
        return tests;
    }
    let reduced = Sampled { table: tests.clone(), weights: &rule.weights };
    let exact = Sampled { table: Table::new(knots, &gauss.points), weights: &gauss.weights };
    let (reduced_supports, exact_supports) = (reduced.supports(), exact.supports());
    let factors = |function: usize| [0, 1].map(|derivative| SplineDerivative { function, derivative });
    let norms: Vec<[f64; 2]> = (0..knots.functions())
        .map(|function| factors(function).map(|own| exact.integral(&exact_supports[function], own, own).sqrt()))
        .collect();
    for (function, points) in reduced_supports.iter().enumerate() {
        let trials: Vec<SplineDerivative> = knots.neighbours(function).flat_map(factors).collect();
        let norm = |trial: usize| norms[trials[trial].function][trials[trial].derivative];
        let root = |point: usize| rule.weights[points.start + point].sqrt();
        let effects = Mat::from_fn(points.len(), trials.len(), |point, trial| {
            root(point) * reduced.at(points.start + point, trials[trial].function, trials[trial].derivative)
                / norm(trial)
        });
        let errors = Mat::from_fn(trials.len(), 2, |trial, derivative| {
            let (test, other) = (SplineDerivative { function, derivative }, trials[trial]);
            (exact.integral(&exact_supports[function], test, other) - reduced.integral(points, test, other))
                / norm(trial)
        });
        let normal = &effects * effects.transpose() + DAMPING * Mat::<f64>::identity(points.len(), points.len());
        let Ok(factor) = normal.llt(faer::Side::Lower) else { continue };
        let changes = factor.solve(&effects * errors);
        for (own, point) in points.clone().enumerate() {
            let entry = tests.entry_mut(point, function);
            *entry = [0, 1].map(|derivative| entry[derivative] + changes[(own, derivative)] / root(own));
        }
    }
    tests
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The sum with these coefficients, or its slope, at each point.
    fn spline(table: &Table, coefficients: &[f64], derivative: usize) -> Vec<f64> {
        let sum = |(first, entries): (usize, &[[f64; 2]])| {
            entries.iter().zip(&coefficients[first..]).map(|(entry, own)| entry[derivative] * own).sum()
        };
        (0..table.points()).map(|point| sum(table.at(point))).collect()
    }

    #[test]
    fn few_points_nearly_give_the_products_of_splines_and_their_slopes() {
        let mut random = fastrand::Rng::with_seed(8);
        let graded = |degree: usize| Knots::open(degree, (1..12).map(|i| (f64::from(i) / 12.0).powi(2)));
        let kinked = |degree: usize| Knots::open(degree, [0.1, 0.2, 0.3, 0.5, 0.5, 0.6, 0.7, 0.8, 0.9]);
        for degree in 1..=10 {
            let uniform = [1, 2, 3, 4, 5, 16].map(|elements| Knots::uniform(degree, elements));
            for knots in &uniform {
                assert_eq!(Rule::reduced(knots).points.len(), Rule::reduced_count(degree, knots.elements().count()));
            }
            for knots in uniform.into_iter().chain([graded(degree), kinked(degree.max(2))]) {
                let (rule, gauss) = (Rule::reduced(&knots), Rule::gauss(&knots, knots.degree + 2));
                let [trials, exact] = [&rule, &gauss].map(|own| Table::new(&knots, &own.points));
                let tests = test_functions(&knots, &rule);
                // Alternating coefficients are the hardest to see on few points.
                let signs: Vec<f64> = (0..knots.functions()).map(|i| if i % 2 == 0 { 1.0 } else { -1.0 }).collect();
                let noise: Vec<f64> = signs.iter().map(|_| random.f64() - 0.5).collect();
                for (v, u) in [(&signs, &signs), (&noise, &noise), (&signs, &noise)] {
                    let integral = |rule: &Rule, a: &[f64], b: &[f64]| -> f64 {
                        (0..a.len()).map(|i| rule.weights[i] * (1.0 + rule.points[i]) * a[i] * b[i]).sum()
                    };
                    for [of_v, of_u] in [[0, 0], [0, 1], [1, 0], [1, 1]] {
                        let (a, b) = (spline(&exact, v, of_v), spline(&exact, u, of_u));
                        let reduced = integral(&rule, &spline(&tests, v, of_v), &spline(&trials, u, of_u));
                        let size = (integral(&gauss, &a, &a) * integral(&gauss, &b, &b)).sqrt();
                        let error = (reduced - integral(&gauss, &a, &b)).abs() / size;
                        assert!(error < 1e-2, "{knots:?} {of_v} {of_u}: {error}");
                    }
                }
            }
        }
    }
}
