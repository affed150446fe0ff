//! Integrals over the sides of a patch, and Dirichlet data.

use super::Domain;
use super::form::{self, Terms};
use super::frame::{Frame, Vector};
use super::grid::{Grid, Line};
use super::products::Triplets;
use super::sampler::Integrator;
use super::stencil::{Stencil, StencilBuilder};
use crate::error::Result;
use crate::formula::Program;
use crate::geometry::Side;
use crate::lanes::Lanes;
use crate::problem::{Data, Datum};
use crate::spline::{Interpolator, Rule};
use crate::vector::{add, dot, scale, unflatten};

/// A quadrature point's weight in the physical measure, and one over the NURBS denominator there.
#[derive(Clone, Copy)]
pub struct Measure {
    pub measure: f64,
    pub inverse_weight: f64,
}

impl Grid {
    pub fn add_load(&self, integrator: &mut Integrator, line: &Line<'_>, density: impl Fn(usize) -> Lanes) {
        let mut target = integrator.line(&self.basis, line.index);
        line.frames.iter().enumerate().for_each(|(batch, frame)| target.add(batch, frame.load(density(batch))));
    }

    /// The matrix of `(b·∇u + α u) v` in this grid's own numbering, for `(b, α)` on each batch of a line.
    fn matrix(&self, mut coefficients: impl FnMut(&Line<'_>) -> Result<Vec<(Vector, Lanes)>>) -> Result<Stencil> {
        let mut builder = StencilBuilder::new(self, false);
        self.walk(|line| {
            let batch =
                |(frame, (advection, reaction)): (&Frame, _)| form::terms(frame, Lanes::ZERO, advection, reaction);
            let terms: Vec<Terms> = line.frames.iter().zip(coefficients(line)?).map(batch).collect();
            builder.add(line.index, &terms, form::active(&terms, self.embedding));
            Ok(())
        })?;
        Ok(builder.finish())
    }

    fn in_patch_numbering(&self, matrix: &Stencil) -> Triplets {
        matrix.triplets().into_iter().map(|(row, column, value)| (self.dof(row), self.dof(column), value)).collect()
    }
}

fn mass_only(weight: Lanes) -> (Vector, Lanes) {
    ([Lanes::ZERO; 3], weight)
}

impl Domain {
    /// Gives `work` a function that evaluates and checks some data on a line of a side.
    fn with_data<T, const N: usize>(
        &self,
        side: Side,
        data: [(&Datum, &str); N],
        work: impl FnOnce(&mut dyn FnMut(&Line<'_>) -> Result<Vec<[Lanes; N]>>) -> T,
    ) -> T {
        let program = Program::new(data.map(|(datum, _)| &datum.formula));
        let (mut evaluator, hair) = (program.evaluator(), Lanes::splat(-self.piece().hair(side)));
        work(&mut |line| {
            let inside: Vec<Vector> = line
                .points
                .iter()
                .zip(line.frames)
                .map(|(&point, frame)| add(point, scale(frame.outward(), hair)))
                .collect();
            let values = evaluator.evaluate(&inside);
            (0..N)
                .try_for_each(|index| self.check(data[index], line, f64::NEG_INFINITY, |batch| values[batch][index]))?;
            Ok(values.to_vec())
        })
    }

    /// The mass matrix of a side, in the side's numbering.
    pub fn side_mass(&self, side: Side) -> Result<Triplets> {
        self.side_quadrature(side, 1, 1)
            .matrix(|line| Ok(vec![mass_only(Lanes::ONE); line.frames.len()]))
            .map(|matrix| matrix.triplets())
    }

    /// At each point of a grid on a side, first direction fastest.
    pub fn side_measures(&self, side: Side, rules: [Rule; 2]) -> Result<Vec<Measure>> {
        let mut measures = Vec::with_capacity(rules[0].points.len() * rules[1].points.len());
        self.side_grid(side, 1, rules).walk(|line| {
            for (batch, lane) in line.lanes() {
                let frame = &line.frames[batch];
                measures.push(Measure { measure: frame.measure.0[lane], inverse_weight: frame.inverse_weight.0[lane] });
            }
            Ok(())
        })?;
        Ok(measures)
    }

    /// `∫ c u v` over the bare part of a side.
    pub fn robin_matrix(&self, side: Side, coefficient: &Datum) -> Result<Triplets> {
        let grid = self.side_quadrature(side, 1, 1);
        let matrix = self.with_data(side, [(coefficient, "the Robin coefficient")], |values| {
            grid.matrix(|line| Ok(values(line)?.into_iter().map(|[c]| mass_only(c)).collect()))
        })?;
        Ok([grid.in_patch_numbering(&matrix), self.robin_under_footprints(side, coefficient)?].concat())
    }

    /// The paper's correction C: `−∫ ν ∂u/∂n v` over a Dirichlet side, for each `v` that is also on the side `slave`.
    pub fn correction(&self, side: Side, slave: Side) -> Result<Triplets> {
        let along = side.along().map(|axis| {
            let (mut rule, per_element) = (self.gauss(axis, 1), self.space.knots[axis].degree + 1);
            if axis == slave.axis() {
                let start = if slave.is_upper() { rule.points.len() - per_element } else { 0 };
                rule = Rule {
                    points: rule.points[start..][..per_element].into(),
                    weights: rule.weights[start..][..per_element].into(),
                };
            }
            rule
        });
        let grid = self.side_grid(side, 2, along);
        let matrix = self.with_data(side, [self.physics().data()[0]], |values| {
            grid.matrix(|line| {
                Ok(values(line)?
                    .iter()
                    .zip(line.frames)
                    .map(|([nu], frame)| (scale(frame.outward(), -*nu), Lanes::ZERO))
                    .collect())
            })
        })?;
        let (shape, mut triplets) = (self.space.shape(), Vec::new());
        for (row, dof) in side.dofs(shape, 1).enumerate().filter(|&(_, dof)| slave.holds(shape, unflatten(shape, dof)))
        {
            matrix.column(row, |column, _, value| {
                triplets.extend((value != 0.0).then_some((dof, grid.dof(column), value)))
            });
        }
        Ok(triplets)
    }

    /// `−½ ∫ b·n u v`, which keeps a Neumann problem with advection coercive.
    pub fn inflow_matrix(&self, side: Side) -> Result<Triplets> {
        let (grid, [_, bx, by, bz, ..]) = (self.side_quadrature(side, 1, 1), self.physics().data());
        self.with_data(side, [bx, by, bz], |values| {
            grid.matrix(|line| {
                Ok(values(line)?
                    .iter()
                    .zip(line.frames)
                    .map(|(b, frame)| mass_only(dot(*b, frame.outward()) * -0.5))
                    .collect())
            })
        })
        .map(|matrix| grid.in_patch_numbering(&matrix))
    }

    /// `∫ h v` for each function of a side, and `∫ |h|`, over its bare part, where `ν ∂u/∂n + c u = h`.
    pub fn natural_load(
        &self,
        side: Side,
        coefficient: Option<&Datum>,
        value: &Data,
        beyond_degree: usize,
    ) -> Result<(Vec<f64>, f64)> {
        let (grid, physics, zero) =
            (self.side_quadrature(side, 1, beyond_degree), self.physics(), Datum::constant(0.0));
        let (given, mut exact) = match (value, &physics.exact) {
            (Data::Given(datum), _) => (datum, None),
            (Data::Exact, exact) => (&zero, exact.as_ref().map(|exact| (&exact.value, exact.jet.evaluator()))),
        };
        let data =
            [physics.data()[0], (coefficient.unwrap_or(&zero), "the Robin coefficient"), (given, "the boundary value")];
        let (mut integrator, mut size) = (Integrator::new(&grid.basis), 0.0);
        self.with_data(side, data, |values| {
            grid.walk(|line| {
                let mut values = values(line)?;
                if let Some((datum, evaluator)) = &mut exact {
                    for (([nu, c, h], &[u, x, y, z]), frame) in
                        values.iter_mut().zip(evaluator.evaluate(line.points)).zip(line.frames)
                    {
                        *h = *nu * dot([x, y, z], frame.outward()) + *c * u;
                    }
                    self.check((datum, "the flux of the exact solution"), line, f64::NEG_INFINITY, |batch| {
                        values[batch][2]
                    })?;
                }
                size += line
                    .frames
                    .iter()
                    .zip(&values)
                    .map(|(frame, [.., h])| (frame.measure * h.abs()).sum())
                    .sum::<f64>();
                grid.add_load(&mut integrator, line, |batch| values[batch][2]);
                Ok(())
            })
        })?;
        let mut load = grid.integrals(&mut integrator);
        size -= self.unload_footprints(side, data[1].0, value, &mut load)?;
        Ok((load, size))
    }

    /// Visits each line of a side with a solution's trace and its flux `ν ∂u/∂n` on it.
    pub fn walk_trace(
        &self,
        side: Side,
        solution: &[f64],
        mut visit: impl FnMut(&Grid, &Line<'_>, &[[Lanes; 2]]),
    ) -> Result<()> {
        let grid = self.side_quadrature(side, 2, 1);
        let mut sampler = grid.sampler(solution);
        self.with_data(side, [self.physics().data()[0]], |diffusion| {
            grid.walk(|line| {
                let (jets, diffusion) = (sampler.line(&grid.basis, line.index), diffusion(line)?);
                let trace = |(batch, frame): (usize, &Frame)| {
                    let (value, gradient) = frame.field(jets.jet(batch));
                    [value, diffusion[batch][0] * dot(gradient, frame.outward())]
                };
                visit(&grid, line, &line.frames.iter().enumerate().map(trace).collect::<Vec<_>>());
                Ok(())
            })
        })
    }

    /// `∫ ν ∂u/∂n v` for each function of a side.
    pub fn flux_moments(&self, side: Side, solution: &[f64]) -> Result<Vec<f64>> {
        let grid = self.side_quadrature(side, 1, 1);
        let mut integrator = Integrator::new(&grid.basis);
        self.walk_trace(side, solution, |_, line, values| {
            grid.add_load(&mut integrator, line, |batch| values[batch][1])
        })?;
        Ok(grid.integrals(&mut integrator))
    }

    /// The coefficients on a side that interpolate Dirichlet data at its Greville nodes.
    pub fn dirichlet_values(&self, side: Side, data: &Data) -> Result<Vec<f64>> {
        let trace = side.extract(&self.space);
        let datum = match (data, &self.physics().exact) {
            (Data::Given(datum), _) => datum,
            (Data::Exact, Some(exact)) => &exact.value,
            (Data::Exact, None) => return Ok(vec![0.0; trace.points.len()]),
        };
        let interpolator = Interpolator::new(&trace);
        let value = |&node: &crate::vector::Point| {
            let point = self.mesh.model.exact_point(side.of(self.index), node);
            match datum.formula.evaluate(point) {
                value if value.is_finite() => Ok(value),
                value => Err(self.data_error(datum, "the Dirichlet value", value, point)),
            }
        };
        let mut values = interpolator.nodes.iter().map(value).collect::<Result<Vec<_>>>()?;
        interpolator.solve(&mut values);
        Ok(values)
    }
}
