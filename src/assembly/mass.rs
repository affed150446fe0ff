//! A patch's mass matrix, which acts on each component alone.

use super::form::{Active, active, scalar_terms};
use super::quadrature::frame::Vector;
use super::{Domain, Grid, MatrixFree};
use crate::base::error::Result;
use crate::base::simd::Lanes;
use crate::base::vector::scale;
use crate::formula::Program;
use crate::linalg::matrix::band::{Band, add_banded};
use crate::problem::{Coefficient, Law};

pub enum Mass {
    /// The Kronecker product of one matrix per direction.
    Separable([Band; 3]),
    AtPoints {
        grid: Box<Grid>,
        operator: Box<MatrixFree>,
    },
}

impl Mass {
    /// For `∫ weight u·v`.
    pub fn new(domain: &Domain, weight: &Coefficient) -> Result<Self> {
        let constant = weight.formula.as_constant().filter(|&value| value > 0.0 && value.is_finite());
        if let Some(bands) = constant.and_then(|value| Some(domain.separable_form()?.masses(value))) {
            return Ok(Self::Separable(bands));
        }
        let (grid, program) = (domain.quadrature(1), Program::new([&weight.formula]));
        let (mut operator, mut evaluator) = (MatrixFree::new(Law::DIFFUSION, true, &grid), program.evaluator());
        let name = if domain.law().is_elastic() { "the density" } else { "the capacity" };
        grid.walk(|line| {
            let weights = evaluator.evaluate(line.points);
            domain.check((weight, name), line, 0.0, |batch| weights[batch][0])?;
            let term =
                |(frame, &[weight]): (_, &[Lanes; 1])| scalar_terms(frame, Lanes::ZERO, Vector::default(), weight);
            operator.add(line.frames.iter().zip(weights).map(term).collect(), Active(1));
            Ok(())
        })?;
        Ok(Self::AtPoints { grid: Box::new(grid), operator: Box::new(operator) })
    }

    /// That of the capacity, with the test functions that the patch's equations have.
    pub fn in_time(domain: &Domain) -> Result<Self> {
        let (physics, plain) = (domain.physics(), Self::new(domain, &domain.physics().mass)?);
        if !physics.is_stabilized() {
            return Ok(plain);
        }
        let (grid, program) = (domain.quadrature(1), Program::new([&physics.mass.formula]));
        let (mut operator, mut evaluator) = (MatrixFree::new(Law::DIFFUSION, false, &grid), program.evaluator());
        domain.walk_upwind(&grid, |line, _, upwinding| {
            let mut all = Vec::with_capacity(line.frames.len());
            for ((frame, &[capacity]), upwinding) in
                line.frames.iter().zip(evaluator.evaluate(line.points)).zip(upwinding)
            {
                let tests = frame.load_with_flux(capacity, scale(upwinding.lead, capacity));
                all.push(tests.map(|test| [test * frame.inverse_weight, Lanes::ZERO, Lanes::ZERO, Lanes::ZERO]));
            }
            let active = active(&all, grid.embedding);
            operator.add(all, active);
        })?;
        Ok(Self::AtPoints { grid: Box::new(grid), operator: Box::new(operator) })
    }

    pub fn apply(&self, coefficients: &[f64], product: &mut [f64]) {
        match self {
            Self::Separable(bands) => {
                product.copy_from_slice(coefficients);
                let (mut factor, mut stride) = (vec![0.0; product.len()], 1);
                for band in bands {
                    factor.copy_from_slice(product);
                    product.fill(0.0);
                    add_banded(band, stride, &factor, product);
                    stride *= band.rows();
                }
            }
            Self::AtPoints { grid, operator } => {
                let nodes = grid.weights.len();
                for (coefficients, product) in coefficients.chunks(nodes).zip(product.chunks_mut(nodes)) {
                    operator.apply(grid, coefficients, product);
                }
            }
        }
    }
}
