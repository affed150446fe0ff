//! A patch's mass matrix, which acts on each component alone.

use super::form::{Active, Terms, scalar_terms};
use super::frame::Vector;
use super::{Domain, Grid, MatrixFree};
use crate::error::Result;
use crate::formula::Program;
use crate::lanes::Lanes;
use crate::problem::{Datum, Law};

pub struct Mass {
    grid: Grid,
    operator: MatrixFree,
}

impl Mass {
    /// For `∫ weight u·v`.
    pub fn new(domain: &Domain, weight: &Datum) -> Result<Self> {
        let (grid, program) = (domain.quadrature(1), Program::new([&weight.formula]));
        let (mut operator, mut evaluator) = (MatrixFree::new(Law::DIFFUSION, true), program.evaluator());
        let name = if domain.law().is_elastic() { "the density" } else { "the capacity" };
        grid.walk(|line| {
            let weights = evaluator.evaluate(line.points);
            domain.check((weight, name), line, 0.0, |batch| weights[batch][0])?;
            let term =
                |(frame, &[weight]): (_, &[Lanes; 1])| scalar_terms(frame, Lanes::ZERO, Vector::default(), weight);
            operator.add(&grid, &line.frames.iter().zip(weights).map(term).collect::<Vec<Terms>>(), Active(1));
            Ok(())
        })?;
        Ok(Self { grid, operator })
    }

    pub fn apply(&self, coefficients: &[f64], product: &mut [f64]) {
        let nodes = self.grid.weights.len();
        for (coefficients, product) in coefficients.chunks(nodes).zip(product.chunks_mut(nodes)) {
            self.operator.apply(&self.grid, coefficients, product);
        }
    }
}
