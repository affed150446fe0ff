//! A patch's operator on far fewer quadrature points. It is within some thousandths of the true one, and only serves to
//! find corrections, which the true residual then judges.

use super::operator::FormScratch;
use super::weighted_quadrature::test_functions;
use crate::assembly::quadrature::table::Basis;
use crate::assembly::{Domain, Grid, MatrixFree};
use crate::base::simd::WIDTH;
use crate::spline::Rule;

/// The terms are kept to this relative precision, which is within the error of the quadrature.
const PRECISION: f64 = 2e-3;

/// This is a patch's matrix-free operator with reduced quadrature.
pub struct ReducedOperator {
    grid: Grid,
    tests: Basis,
    operator: MatrixFree,
}

impl ReducedOperator {
    /// Gives the share of the true operator's work and memory that this one takes, from the points per direction of
    /// both. Returns `None` if it would not pay.
    pub fn share(reduced: [f64; 3], exact: [f64; 3]) -> Option<f64> {
        const LARGEST_SHARE: f64 = 0.4;
        let batches = |[along, across, up]: [f64; 3]| (along / WIDTH as f64).ceil() * across * up;
        Some(batches(reduced) / batches(exact)).filter(|&share| share <= LARGEST_SHARE)
    }

    /// Returns `None` if it would not pay, or if the data are unsound at one of its points, which the true equations
    /// never visit.
    pub fn new(domain: &Domain, exact: &Grid) -> Option<Self> {
        let rules = domain.space.knots.each_ref().map(Rule::reduced);
        let points = |rules: &[Rule; 3]| rules.each_ref().map(|rule| rule.points.len() as f64);
        Self::share(points(&rules), points(&exact.rules))?;
        let (grid, mut scratch) = (domain.grid(rules), FormScratch::default());
        let mut operator = MatrixFree::of_form(domain, &grid, PRECISION);
        let walked = domain.walk_form(&grid, |_, points| {
            operator.add_form(domain.physics(), &grid, points, &mut scratch);
            Ok(())
        });
        walked.ok()?;
        let tests = Basis::new([0, 1, 2].map(|axis| test_functions(&domain.space.knots[axis], &grid.rules[axis])));
        Some(Self { grid, tests, operator })
    }

    pub fn apply(&self, coefficients: &[f64], product: &mut [f64]) {
        self.operator.apply_with_tests(&self.grid, &self.tests, coefficients, product);
    }
}
