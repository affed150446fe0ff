//! Integrals over the inside of a patch.

use super::form::{Coefficients, Evaluated, Local};
use super::matrix_free::term_store::{FormLine, ROUND_OFF};
use super::quadrature::frame::{Frame, Vector};
use super::quadrature::grid::{Grid, Line, sample_line};
use super::quadrature::sampler::Integrator;
use super::separable::matrix::SeparableMatrix;
use super::stored::blocks::{Stiffness, StiffnessBuilder};
use super::{Domain, MatrixFree};
use crate::base::error::Result;
use crate::base::simd::{Lanes, WIDTH, lane, vectorized};
use crate::base::vector::{add, dot, scale};
use crate::formula::Program;
use crate::geometry::{Jacobian, Motion};
use crate::problem::{Coefficient, Law, Named};
use crate::spline::{Knots, Rule};

/// The integrals of a source against some motions, and that of its size.
pub struct Work {
    pub totals: Vec<f64>,
    pub size: f64,
}

impl Domain {
    /// Visits each line with the checked coefficients on it.
    pub fn walk_data(&self, grid: &Grid, mut visit: impl FnMut(&Line<'_>, &[Evaluated]) -> Result<()>) -> Result<()> {
        self.walk_programs(grid, &self.physics().coefficients, self.physics().surface_terms.as_ref(), &mut visit)
    }

    /// The same without the source, which often costs the most.
    pub fn walk_form(&self, grid: &Grid, mut visit: impl FnMut(&Line<'_>, &[Evaluated]) -> Result<()>) -> Result<()> {
        self.walk_programs(grid, &self.physics().without_source, None, &mut visit)
    }

    fn walk_programs(
        &self,
        grid: &Grid,
        program: &Program<16>,
        surface_terms: Option<&Program<12>>,
        visit: &mut dyn FnMut(&Line<'_>, &[Evaluated]) -> Result<()>,
    ) -> Result<()> {
        let (physics, mut evaluator) = (self.physics(), program.evaluator_at(self.time));
        let mut surface_evaluator = surface_terms.map(|program| program.evaluator_at(self.time));
        let mut corrected = Vec::new();
        let jacobian = Jacobian::new(self.piece(), self.mesh.model.is_surface());
        grid.walk(|line| {
            let mut coefficients = evaluator.evaluate(line.points);
            if let Some(surface_evaluator) = &mut surface_evaluator {
                let terms = surface_evaluator.evaluate(line.points);
                corrected.clear();
                corrected.extend(
                    (0..terms.len())
                        .map(|batch| self.on_surface(grid, line, batch, coefficients[batch], &terms[batch])),
                );
                coefficients = &corrected;
            }
            if !is_sound(line.frames, coefficients, jacobian.sign) {
                for (batch, lane) in line.lanes() {
                    let (determinant, point) = (line.frames[batch].determinant.0[lane], line.point(batch, lane));
                    if !determinant.is_normal() {
                        let complaint = format!("is degenerate: its Jacobian vanishes at {}", self.show(point));
                        return Err(self.shape_error(&complaint));
                    } else if jacobian.is_reversed(determinant) {
                        return Err(self.fold_error(point));
                    }
                }
                for (index, coefficient) in physics.data().into_iter().enumerate() {
                    self.check(coefficient, line, if index == 0 { 0.0 } else { f64::NEG_INFINITY }, |batch| {
                        coefficients[batch][index]
                    })?;
                }
            }
            visit(line, coefficients)
        })
    }

    /// Turns the source that the exact solution has in space into the one that it has on the surface.
    fn on_surface(
        &self,
        grid: &Grid,
        line: &Line<'_>,
        batch: usize,
        mut evaluated: Evaluated,
        terms: &[Lanes; 12],
    ) -> Evaluated {
        let [ux, uy, uz, nu_x, nu_y, nu_z, xx, xy, xz, yy, yz, zz] = *terms;
        let Coefficients { material, advection: [bx, by, bz], .. } = Coefficients::of(&evaluated);
        let (nu, dual) = (material.stiffness, &line.frames[batch].dual);
        let normal = dual[2];
        let curvature = Lanes::from_fn(|i| {
            let t = grid.parameter(line.index, batch * WIDTH + i);
            let part = |a: usize, b: usize| {
                scale(self.piece().patch.bending(t, a, b), dot(lane(&dual[a], i), lane(&dual[b], i)))
            };
            dot(add(add(part(0, 0), part(1, 1)), scale(part(0, 1), 2.0)), lane(&normal, i))
        });
        let bent = dot([dot([xx, xy, xz], normal), dot([xy, yy, yz], normal), dot([xz, yz, zz], normal)], normal);
        let leaving = dot([nu_x - bx, nu_y - by, nu_z - bz], normal) - nu * curvature;
        let [.., source, _, _] = &mut evaluated;
        *source += nu * bent + leaving * dot([ux, uy, uz], normal);
        evaluated
    }

    /// Hands the coefficients to `take`, line by line, and returns the load vector.
    fn assemble(&self, grid: &Grid, mut take: impl FnMut(&Line<'_>, &[Evaluated])) -> Result<Vec<f64>> {
        let (mut loads, is_heated) =
            (grid.integrators(self.components()), !self.physics().thermal_stress.formula.is_zero());
        self.walk_data(grid, |line, coefficients| {
            add_sources(grid, line, coefficients, is_heated, &mut loads);
            take(line, coefficients);
            Ok(())
        })?;
        Ok(grid.all_integrals(&mut loads))
    }

    /// The load vector alone, with each element cut into so many `parts` per direction for the quadrature.
    pub fn load(&self, parts: usize) -> Result<Vec<f64>> {
        let rule =
            |knots: &Knots| Rule::on_cells(&knots.cuts(if knots.degree == 0 { 1 } else { parts }), knots.degree + 1);
        self.assemble(&self.grid(self.space.knots.each_ref().map(rule)), |_, _| ())
    }

    /// `∫ weight value v` for each function v.
    pub fn moments(&self, weight: &Coefficient, value: Named<'_>) -> Result<Vec<f64>> {
        let (grid, program) = (&self.quadrature(1), Program::new([&weight.formula, &value.0.formula]));
        let (mut sums, mut evaluator) = (grid.integrators(1), program.evaluator_at(self.time));
        grid.walk(|line| {
            let (values, mut sum) = (evaluator.evaluate(line.points), sums[0].line(&grid.basis, line.index));
            for (batch, (frame, &[weight, value])) in line.frames.iter().zip(values).enumerate() {
                sum.add(batch, frame.load(weight * value));
            }
            self.check(value, line, f64::NEG_INFINITY, |batch| values[batch][1])
        })?;
        Ok(grid.all_integrals(&mut sums))
    }

    /// The stiffness matrix and the load vector, without boundary terms. The load has that of the thermal stress.
    pub fn stiffness(&self) -> Result<(Stiffness, Vec<f64>)> {
        if let Some(separable_form) = self.separable_form() {
            return Ok((
                Stiffness::Separable(SeparableMatrix::new(&separable_form)),
                self.separable_load(&separable_form)?,
            ));
        }
        let grid = self.quadrature(1);
        let mut builder = StiffnessBuilder::new(&grid, self.physics());
        let load = self.assemble(&grid, |line, coefficients| builder.add(line, coefficients))?;
        let mut stiffness = builder.finish();
        if self.physics().is_stabilized() {
            self.add_upwind_matrix(&grid, stiffness.scalar())?;
        }
        Ok((Stiffness::Stored(stiffness), load))
    }

    /// The same without a matrix.
    pub fn matrix_free(&self, grid: &Grid) -> Result<(MatrixFree, Vec<f64>)> {
        let (mut operator, mut scratch) = (MatrixFree::of_form(self, grid, ROUND_OFF), FormLine::default());
        let load =
            self.assemble(grid, |line, coefficients| operator.add_form(self, grid, line, coefficients, &mut scratch))?;
        Ok((operator, load))
    }

    /// `∫ (b·∇u + α u)·v` for each basis function `v`, and `with_flux` the whole stiffness matrix times `u`.
    pub fn weak_product(&self, solution: &[f64], with_flux: bool) -> Result<Vec<f64>> {
        let grid = self.quadrature(1);
        let (mut samplers, mut products) = (self.samplers(&grid, solution), grid.integrators(self.components()));
        let mut locals = Vec::new();
        self.walk_data(&grid, |line, coefficients| {
            sample_line(&grid, line, &mut samplers, &mut locals);
            add_weak_product(&grid, line, coefficients, &locals, with_flux.then(|| self.law()), &mut products);
            Ok(())
        })?;
        Ok(grid.all_integrals(&mut products))
    }

    pub fn work_of_source(&self, motions: &[Motion], beyond_degree: usize) -> Result<Work> {
        let mut work = Work { totals: vec![0.0; motions.len()], size: 0.0 };
        self.walk_data(&self.quadrature(beyond_degree), |line, coefficients| {
            for ((frame, evaluated), &points) in line.frames.iter().zip(coefficients).zip(line.points) {
                let force = scale(Coefficients::of(evaluated).source, frame.measure);
                for (total, motion) in work.totals.iter_mut().zip(motions) {
                    *total += dot(force, motion.on_batch(points)).sum();
                }
                work.size += (force[0].abs() + force[1].abs() + force[2].abs()).sum();
            }
            Ok(())
        })?;
        Ok(work)
    }
}

vectorized! {
    fn is_sound(frames: &[Frame], coefficients: &[Evaluated], sign: f64) -> bool {
        // A product with zero stays zero unless a factor is infinite or NaN.
        let (mut least, mut poison) = (Lanes::ONE, Lanes::ZERO);
        for (frame, coefficients) in frames.iter().zip(coefficients) {
            let lower = |a: f64, b: f64| if b < a { b } else { a };
            least = least.zip(frame.determinant * sign, lower).zip(coefficients[0], lower);
            poison = frame.determinant.mul_add(Lanes::ZERO, poison);
            // A matrix ν shows in its mean.
            for value in coefficients[..3].iter().chain(&coefficients[9..]) {
                poison = value.mul_add(Lanes::ZERO, poison);
            }
        }
        Lanes::ZERO.all_below(least + poison)
    }
}

vectorized! {
    fn add_sources(grid: &Grid, line: &Line<'_>, coefficients: &[Evaluated], is_heated: bool, loads: &mut [Integrator]) {
        for (component, load) in loads.iter_mut().enumerate() {
            let mut load = load.line(&grid.basis, line.index);
            for (batch, (frame, evaluated)) in line.frames.iter().zip(coefficients).enumerate() {
                let Coefficients { material, source, .. } = Coefficients::of(evaluated);
                if is_heated {
                    let mut stress = Vector::default();
                    stress[component] = material.thermal_stress;
                    let hoop = if component == 0 { material.thermal_stress * frame.hoop } else { Lanes::ZERO };
                    load.add(batch, frame.load_with_flux(source[component] + hoop, stress));
                } else {
                    load.add(batch, frame.load(source[component]));
                }
            }
        }
    }
}

vectorized! {
    /// Without a law, the flux is left out.
    fn add_weak_product(grid: &Grid, line: &Line<'_>, coefficients: &[Evaluated], locals: &[Local], law: Option<Law>, products: &mut [Integrator]) {
        for (component, product) in products.iter_mut().enumerate() {
            let mut product = product.line(&grid.basis, line.index);
            for (batch, ((frame, evaluated), local)) in line.frames.iter().zip(coefficients).zip(locals).enumerate() {
                let Coefficients { mut material, advection, reaction, .. } = Coefficients::of(evaluated);
                material.thermal_stress = Lanes::ZERO;
                let mut density = reaction * local.values[component] + dot(advection, local.gradients[component]);
                if let Some(law) = law && law.has_hoop_strain() && component == 0 {
                    density += material.flux(law, &local.gradients, 2)[2] * frame.hoop;
                }
                let flux = if let Some(law) = law { material.flux(law, &local.gradients, component) } else { Vector::default() };
                product.add(batch, frame.load_with_flux(density, flux));
            }
        }
    }
}
