//! The integral of a user's formula of the solution.

use super::field::stresses;
use crate::assembly::Domain;
use crate::assembly::form::Material;
use crate::assembly::quadrature::grid::{Grid, sample_line};
use crate::base::error::Result;
use crate::base::simd::Lanes;
use crate::base::vector::{add, scale};
use crate::formula::Program;
use crate::geometry::Side;
use crate::problem::Integral;

impl Domain {
    /// Over the patch, or over one of its sides.
    pub fn integral(&self, integrand: &Program<1>, solution: &[f64], side: Option<Side>) -> Result<f64> {
        let grid: Grid = side.map_or_else(|| self.quadrature(2), |side| self.side_quadrature(side, 2, 2));
        let (mut samplers, mut locals) = (self.samplers(&grid, solution), Vec::new());
        let material = Program::new(self.physics().material().map(|(coefficient, _)| &coefficient.formula));
        let (mut materials, mut integrand) = (material.evaluator(), integrand.evaluator_at(self.time));
        let (mut variables, mut total) = (Vec::new(), 0.0);
        // A material that jumps on a side must have this patch's value.
        let hair = Lanes::splat(side.map_or(0.0, |side| -self.piece().hair(side)));
        grid.walk(|line| {
            sample_line(&grid, line, &mut samplers, &mut locals);
            variables.resize(locals.len(), [Lanes::ZERO; Integral::VARIABLES]);
            for (batch, (variables, local)) in variables.iter_mut().zip(&locals).enumerate() {
                let (point, normal) = (line.points[batch], line.frames[batch].outward());
                variables[..Integral::FIRST_COLUMN].copy_from_slice([point, normal].as_flattened());
                let columns = &mut variables[Integral::FIRST_COLUMN..];
                if self.law().is_elastic() {
                    let material = Material::of(&materials.evaluate(&[add(point, scale(normal, hair))])[0]);
                    columns[..3].copy_from_slice(&local.values);
                    columns[3..].copy_from_slice(&stresses(self.law(), material, &local.gradients));
                } else {
                    columns[0] = local.values[0];
                    columns[1..4].copy_from_slice(&local.gradients[0]);
                }
            }
            for (frame, [value]) in line.frames.iter().zip(integrand.evaluate(&variables)) {
                total += (frame.measure * *value).sum();
            }
            Ok(())
        })?;
        Ok(total)
    }
}
