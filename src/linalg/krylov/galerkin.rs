//! The flexible full orthogonalization method, for a system whose residual is too noisy to be minimized.
//!
//! Rounding the deflection of a slender part leaves a residual that is larger than its load, although it moves nothing.
//! GMRES would spend its steps on that. This method makes the residual orthogonal to its directions instead, which
//! minimizes the energy of the error if the operator is symmetric. The preconditioner may differ from step to step.

use crate::linalg::matrix::dense::add_scaled;

/// A direction that keeps less than this share of its size when it is made conjugate gets a new product.
const CANCELLED: f64 = 1e-3;

/// A flexible system has a preconditioner that need not be linear. Every call is collective.
pub trait FlexibleSystem {
    fn apply(&mut self, direction: &[f64]) -> Vec<f64>;
    fn precondition(&mut self, residual: &[f64]) -> Vec<f64>;
    /// The work of a residual along a direction.
    fn dot(&self, direction: &[f64], residual: &[f64]) -> f64;
    /// The largest absolute entry, which is infinite if any is not finite.
    fn size(&self, vector: &[f64]) -> f64;
}

/// A direction with its product, and the work of the one along the other.
struct Direction {
    values: Vec<f64>,
    product: Vec<f64>,
    work: f64,
}

/// This is the state of the method between its steps. The caller decides when to stop.
pub struct Galerkin {
    /// The sum of the steps so far, and the residual that it leaves.
    pub correction: Vec<f64>,
    pub residual: Vec<f64>,
    /// The preconditioner's answer to that residual, and its size.
    answer: Vec<f64>,
    pub answer_size: f64,
    /// The largest factor by which a step has exceeded the preconditioner's answer.
    pub gain: f64,
    directions: Vec<Direction>,
}

impl Galerkin {
    /// Collective.
    pub fn new(system: &mut dyn FlexibleSystem, residual: Vec<f64>) -> Self {
        let answer = system.precondition(&residual);
        let (correction, answer_size) = (vec![0.0; residual.len()], system.size(&answer));
        Self { correction, residual, answer, answer_size, gain: 1.0, directions: Vec::new() }
    }

    pub fn steps(&self) -> usize {
        self.directions.len()
    }

    /// Collective. Takes a step, and says whether there was one to take.
    pub fn step(&mut self, system: &mut dyn FlexibleSystem) -> bool {
        if !self.answer_size.is_normal() {
            return false;
        }
        let mut values: Vec<f64> = self.answer.iter().map(|value| value / self.answer_size).collect();
        let mut product = self.make_conjugate(system, &mut values);
        if system.size(&values) < CANCELLED {
            product = self.make_conjugate(system, &mut values);
        }
        let work = system.dot(&values, &product);
        let length = system.dot(&values, &self.residual) / work;
        if !length.is_finite() {
            return false;
        }
        add_scaled(&mut self.correction, length, &values);
        add_scaled(&mut self.residual, -length, &product);
        self.gain = self.gain.max(length.abs() * system.size(&values) / self.answer_size);
        self.directions.push(Direction { values, product, work });
        self.answer = system.precondition(&self.residual);
        self.answer_size = system.size(&self.answer);
        true
    }

    /// Collective. Changes a direction until its product does no work along the earlier ones, and gives that product.
    fn make_conjugate(&self, system: &mut dyn FlexibleSystem, values: &mut [f64]) -> Vec<f64> {
        let mut product = system.apply(values);
        for earlier in &self.directions {
            let share = system.dot(&earlier.values, &product) / earlier.work;
            add_scaled(values, -share, &earlier.values);
            add_scaled(&mut product, -share, &earlier.product);
        }
        product
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::matrix::dense::{column, dot};
    use faer::Mat;
    use faer::linalg::solvers::{PartialPivLu, Solve};

    struct Dense {
        matrix: Mat<f64>,
        approximation: PartialPivLu<f64>,
        random: fastrand::Rng,
    }

    impl FlexibleSystem for Dense {
        fn apply(&mut self, direction: &[f64]) -> Vec<f64> {
            (&self.matrix * column(direction)).col_as_slice(0).to_vec()
        }

        fn precondition(&mut self, residual: &[f64]) -> Vec<f64> {
            let factor = 0.5 + self.random.f64();
            self.approximation.solve(column(residual)).col_as_slice(0).iter().map(|value| factor * value).collect()
        }

        fn dot(&self, direction: &[f64], residual: &[f64]) -> f64 {
            dot(direction, residual)
        }

        fn size(&self, vector: &[f64]) -> f64 {
            column(vector).norm_max()
        }
    }

    #[test]
    fn each_spurious_spring_of_the_preconditioner_costs_one_step() {
        let mut random = fastrand::Rng::with_seed(3);
        for springs in 0..5 {
            let matrix = Mat::from_fn(30, 30, |i, j| random.f64() - 0.5 + 8.0 * f64::from(i == j));
            // The last step amplifies round-off by the product of the springs' factors, so these are modest.
            let spring = |i: usize, j: usize| if i == j && i < springs { [20.0, -30.0, 80.0, -100.0][i] } else { 0.0 };
            let approximation = (&matrix + Mat::from_fn(30, 30, spring)).partial_piv_lu();
            let known: Vec<f64> = (0..30).map(|_| random.f64()).collect();
            let mut system = Dense { matrix, approximation, random: random.fork() };
            let load = system.apply(&known);
            let mut method = Galerkin::new(&mut system, load);
            for _ in 0..=springs {
                assert!(method.answer_size > 1e-6 && method.step(&mut system));
            }
            add_scaled(&mut method.correction, -1.0, &known);
            assert!(system.size(&method.correction) < 1e-10, "{springs} springs");
        }
    }
}
