//! Integrals over the inside of a patch.

use super::form::{self, Active, Terms};
use super::frame::Frame;
use super::grid::{Grid, Line};
use super::sampler::{Integrator, LineIntegrator, LineSampler};
use super::stencil::StencilBuilder;
use super::{Domain, MatrixFree, Stencil};
use crate::error::Result;
use crate::geometry::Jacobian;
use crate::lanes::{Lanes, WIDTH, lane, vectorized};
use crate::vector::{add, dot, scale};

/// ν, the three components of b, α and f.
pub type Coefficients = [Lanes; 6];

impl Domain {
    /// Visits each line with the checked coefficients on it.
    pub fn walk_data(
        &self,
        grid: &Grid,
        mut visit: impl FnMut(&Line<'_>, &[Coefficients]) -> Result<()>,
    ) -> Result<()> {
        let physics = self.physics();
        let mut evaluator = physics.coefficients.evaluator();
        let mut surface_evaluator = physics.surface_terms.as_ref().map(|program| program.evaluator());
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
                for (index, datum) in physics.data().into_iter().enumerate() {
                    self.check(datum, line, if index == 0 { 0.0 } else { f64::NEG_INFINITY }, |batch| {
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
        mut coefficients: Coefficients,
        terms: &[Lanes; 12],
    ) -> Coefficients {
        let [ux, uy, uz, nu_x, nu_y, nu_z, xx, xy, xz, yy, yz, zz] = *terms;
        let ([nu, bx, by, bz, ..], dual) = (coefficients, &line.frames[batch].dual);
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
        coefficients[5] += nu * bent + leaving * dot([ux, uy, uz], normal);
        coefficients
    }

    /// Hands the weak form to `take`, line by line, and returns the load vector.
    fn assemble(&self, grid: &Grid, mut take: impl FnMut([usize; 2], &[Terms], Active)) -> Result<Vec<f64>> {
        let mut load = Integrator::new(&grid.basis);
        let mut terms = vec![Terms::default(); grid.basis.line.batches()];
        self.walk_data(grid, |line, coefficients| {
            weak_form(grid, line, coefficients, &mut terms, &mut load);
            take(line.index, &terms, form::active(&terms, grid.embedding));
            Ok(())
        })?;
        Ok(grid.integrals(&mut load))
    }

    /// The stiffness matrix and the load vector, without boundary terms.
    pub fn stiffness(&self) -> Result<(Stencil, Vec<f64>)> {
        let grid = self.quadrature(1);
        let mut builder = StencilBuilder::new(&grid, self.physics().is_symmetric());
        let load = self.assemble(&grid, |index, terms, active| builder.add(index, terms, active))?;
        Ok((builder.finish(), load))
    }

    /// The same without a matrix.
    pub fn matrix_free(&self, grid: &Grid) -> Result<(MatrixFree, Vec<f64>)> {
        let mut operator = MatrixFree::new(self.physics().is_symmetric());
        let load = self.assemble(grid, |_, terms, active| operator.add(grid, terms, active))?;
        Ok((operator, load))
    }

    /// `∫ (b·∇u + α u) v` for each basis function `v`, and with `diffuses` also `∫ ν ∇u·∇v`.
    pub fn weak_product(&self, solution: &[f64], diffuses: bool) -> Result<Vec<f64>> {
        let grid = self.quadrature(1);
        let (mut sampler, mut integrator) = (grid.sampler(solution), Integrator::new(&grid.basis));
        self.walk_data(&grid, |line, coefficients| {
            let (solution, target) = (sampler.line(&grid.basis, line.index), integrator.line(&grid.basis, line.index));
            add_weak_product(line.frames, coefficients, f64::from(diffuses), solution, target);
            Ok(())
        })?;
        Ok(grid.integrals(&mut integrator))
    }

    /// The integral of each basis function.
    pub fn unit_load(&self) -> Result<Vec<f64>> {
        let grid = self.quadrature(1);
        let mut integrator = Integrator::new(&grid.basis);
        grid.walk(|line| {
            grid.add_load(&mut integrator, line, |_| Lanes::ONE);
            Ok(())
        })?;
        Ok(grid.integrals(&mut integrator))
    }

    /// The integrals of the source and of its size.
    pub fn total_source(&self, beyond_degree: usize) -> Result<[f64; 2]> {
        let mut totals = [0.0; 2];
        self.walk_data(&self.quadrature(beyond_degree), |line, coefficients| {
            for (frame, [.., source]) in line.frames.iter().zip(coefficients) {
                totals =
                    [totals[0] + (frame.measure * *source).sum(), totals[1] + (frame.measure * source.abs()).sum()];
            }
            Ok(())
        })?;
        Ok(totals)
    }
}

vectorized! {
    fn is_sound(frames: &[Frame], coefficients: &[Coefficients], sign: f64) -> bool {
        // A product with zero stays zero unless a factor is infinite or NaN.
        let (mut least, mut poison) = (Lanes::ONE, Lanes::ZERO);
        for (frame, coefficients) in frames.iter().zip(coefficients) {
            let lower = |a: f64, b: f64| if b < a { b } else { a };
            least = least.zip(frame.determinant * sign, lower).zip(coefficients[0], lower);
            poison = frame.determinant.mul_add(Lanes::ZERO, poison);
            for value in coefficients {
                poison = value.mul_add(Lanes::ZERO, poison);
            }
        }
        Lanes::ZERO.all_below(least + poison)
    }
}

vectorized! {
    pub(super) fn weak_form(grid: &Grid, line: &Line<'_>, coefficients: &[Coefficients], terms: &mut [Terms], load: &mut Integrator) {
        let mut load = load.line(&grid.basis, line.index);
        for (batch, ((frame, &[nu, bx, by, bz, alpha, source]), terms)) in line.frames.iter().zip(coefficients).zip(terms).enumerate() {
            *terms = form::terms(frame, nu, [bx, by, bz], alpha);
            load.add(batch, frame.load(source));
        }
    }
}

vectorized! {
    fn add_weak_product(frames: &[Frame], coefficients: &[Coefficients], diffusion_share: f64, solution: LineSampler<'_>, target: LineIntegrator<'_>) {
        let mut target = target;
        for (batch, (frame, &[nu, bx, by, bz, alpha, _])) in frames.iter().zip(coefficients).enumerate() {
            let (terms, jet) = (form::terms(frame, nu * diffusion_share, [bx, by, bz], alpha), solution.jet(batch));
            let mut flux = [Lanes::ZERO; 4];
            for (flux, row) in flux.iter_mut().zip(&terms) {
                *flux = row[0] * jet[0] + row[1] * jet[1] + row[2] * jet[2] + row[3] * jet[3];
            }
            target.add(batch, flux);
        }
    }
}
