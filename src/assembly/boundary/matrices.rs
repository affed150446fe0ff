//! The matrices of integrals over the sides of a patch.

use crate::assembly::Domain;
use crate::assembly::form::{self, Block, Material, Terms};
use crate::assembly::quadrature::frame::{Frame, Vector};
use crate::assembly::quadrature::grid::{Grid, Line};
use crate::assembly::quadrature::products::Triplets;
use crate::assembly::quadrature::table::Table;
use crate::assembly::stored::stencil::{Stencil, StencilBuilder};
use crate::base::error::Result;
use crate::base::simd::Lanes;
use crate::base::vector::{add, dot, scale, unflatten};
use crate::formula::Program;
use crate::geometry::Side;
use crate::problem::{Coefficient, Named};
use crate::spline::Rule;
use faer::Mat;

/// A quadrature point's weight in the physical measure, and one over the NURBS denominator there.
#[derive(Clone, Copy)]
pub struct Measure {
    pub measure: f64,
    pub inverse_weight: f64,
}

/// b and α in `(b·∇u + α u) v`.
#[derive(Default)]
struct Integrand {
    slope: Vector,
    value: Lanes,
}

impl Integrand {
    fn mass(value: Lanes) -> Self {
        Self { value, ..Self::default() }
    }
}

impl Grid {
    /// In this grid's own numbering, from the integrand on each batch of a line.
    fn matrix(&self, mut integrands: impl FnMut(&Line<'_>) -> Result<Vec<Integrand>>) -> Result<Stencil> {
        let mut builder = StencilBuilder::new(self, false);
        self.walk(|line| {
            let batch = |(frame, Integrand { slope, value })| form::scalar_terms(frame, Lanes::ZERO, slope, value);
            let terms: Vec<Terms> = line.frames.iter().zip(integrands(line)?).map(batch).collect();
            builder.add(line.index, &terms, form::active(&terms, self.embedding));
            Ok(())
        })?;
        Ok(builder.finish())
    }

    fn in_patch_numbering(&self, matrix: &Stencil) -> Triplets {
        matrix.triplets().into_iter().map(|(row, column, value)| (self.dof(row), self.dof(column), value)).collect()
    }
}

impl Domain {
    /// Gives `work` a function that evaluates and checks some data on a line of a side.
    pub(in crate::assembly) fn with_data<T, const N: usize>(
        &self,
        side: Side,
        data: [Named<'_>; N],
        work: impl FnOnce(&mut dyn FnMut(&Line<'_>) -> Result<Vec<[Lanes; N]>>) -> T,
    ) -> T {
        let program = Program::new(data.map(|(given, _)| &given.formula));
        let (mut evaluator, hair) = (program.evaluator_at(self.time), Lanes::splat(-self.piece().hair(side)));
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

    /// On a grid of a side, from the integrand that some data give at a batch of points.
    fn side_matrix<const N: usize>(
        &self,
        side: Side,
        grid: &Grid,
        data: [Named<'_>; N],
        integrand: impl Fn(&[Lanes; N], &Frame) -> Integrand,
    ) -> Result<Stencil> {
        self.with_data(side, data, |values| {
            grid.matrix(|line| {
                Ok(values(line)?.iter().zip(line.frames).map(|(data, frame)| integrand(data, frame)).collect())
            })
        })
    }

    fn in_block(&self, Block { test, trial }: Block, (row, column, value): (usize, usize, f64)) -> (usize, usize, f64) {
        (test * self.nodes() + row, trial * self.nodes() + column, value)
    }

    /// The mass matrix of a side, in the side's numbering.
    pub fn side_mass(&self, side: Side) -> Result<Triplets> {
        self.side_quadrature(side, 1, 1)
            .matrix(|line| Ok(line.frames.iter().map(|_| Integrand::mass(Lanes::ONE)).collect()))
            .map(|matrix| matrix.triplets())
    }

    /// The same as one matrix per direction, if it is their Kronecker product.
    pub fn side_mass_factors(&self, side: Side) -> Result<Option<[Mat<f64>; 2]>> {
        const ROUND_OFF: f64 = 1e-13;
        let (space, rules) = (side.extract(&self.space), side.along().map(|axis| self.gauss(axis, 1)));
        let Some(weights) = space.weights_by_direction() else { return Ok(None) };
        let measures: Vec<f64> = self.side_measures(side, rules.clone())?.iter().map(|point| point.measure).collect();
        let lines: Vec<&[f64]> = measures.chunks(rules[0].points.len()).collect();
        let (first, middle) = (lines[lines.len() / 2], rules[0].points.len() / 2);
        let second: Vec<f64> = lines.iter().map(|line| line[middle] / first[middle]).collect();
        let fits = |(line, factor): (&[f64], &f64)| {
            line.iter().zip(first).all(|(measure, along)| (measure - along * factor).abs() <= ROUND_OFF * measure)
        };
        let factor = |axis: usize| {
            let table = Table::new(&space.knots[axis], &rules[axis].points).rational(&weights[axis]);
            table.integrals(0, 1.0, [first, &second][axis]).dense(&(0..table.functions))
        };
        Ok(lines.iter().copied().zip(&second).all(fits).then(|| [0, 1].map(factor)))
    }

    /// `side_mass` with one over a conductance for its weight.
    pub fn side_resistance(&self, side: Side, conductance: &Coefficient) -> Result<Triplets> {
        let named = (conductance, "the conductance");
        let matrix = self.with_data(side, [named], |values| {
            self.side_quadrature(side, 1, 1).matrix(|line| {
                let values = values(line)?;
                self.check(named, line, 0.0, |batch| values[batch][0])?;
                Ok(values.iter().map(|&[value]| Integrand::mass(Lanes::ONE / value)).collect())
            })
        });
        Ok(matrix?.triplets())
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

    /// `∫ c u·v` over the bare part of a side.
    pub fn robin_matrix(&self, side: Side, coefficient: &Coefficient) -> Result<Triplets> {
        let grid = self.side_quadrature(side, 1, 1);
        let matrix =
            self.side_matrix(side, &grid, [(coefficient, "the Robin coefficient")], |&[c], _| Integrand::mass(c))?;
        let entries = [grid.in_patch_numbering(&matrix), self.robin_under_footprints(side, coefficient)?].concat();
        let blocks = (0..self.components()).map(|component| Block { test: component, trial: component });
        Ok(blocks.flat_map(|block| entries.iter().map(move |&entry| self.in_block(block, entry))).collect())
    }

    /// Nitsche's terms for slip: `∫ γ u_n v_n − σ_nn(u) v_n − σ_nn(v) u_n`, where `γ = 4 (λ + 2μ) p² / h` for the
    /// element's length h across the side.
    pub fn slip_matrix(&self, side: Side) -> Result<Triplets> {
        let (grid, law, across) = (self.side_quadrature(side, 2, 1), self.law(), &self.space.knots[side.axis()]);
        let [start, end] = across.span_of(f64::from(side.is_upper()));
        // With degree 1, the strains along the side need more than p² would give.
        let penalty = 4.0 * across.degree.max(2).pow(2) as f64 / (end - start);
        let mut entries = Vec::new();
        for block in Block::all(law.components) {
            // The matrix is this and its transpose.
            let half = self.side_matrix(side, &grid, self.physics().material(), |data, frame| {
                let (material, normal) = (Material::of(data), frame.outward());
                let share = |test: usize| scale(material.conormal(law, normal, Block { test, ..block }), normal[test]);
                let normal_stress = (0..law.components).map(share).fold(Vector::default(), add);
                let gamma =
                    (material.lame + material.stiffness * 2.0) * dot(frame.dual[2], frame.dual[2]).sqrt() * penalty;
                let by_hoop = material.hoop_share(frame, normal, block);
                let value = gamma * normal[block.test] * normal[block.trial] * 0.5 - by_hoop;
                Integrand { slope: scale(normal_stress, -normal[block.test]), value }
            })?;
            for (row, column, value) in
                grid.in_patch_numbering(&half).into_iter().map(|entry| self.in_block(block, entry))
            {
                entries.extend([(row, column, value), (column, row, value)]);
            }
        }
        Ok(entries)
    }

    /// The paper's correction C: `−∫ q(u) n·v` over a Dirichlet side, for each `v` of one component that is also on
    /// the side `slave`.
    pub fn correction(&self, side: Side, slave: Side, component: usize) -> Result<Triplets> {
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
        let (grid, shape, mut triplets) = (self.side_grid(side, 2, along).trimmed(), self.space.shape(), Vec::new());
        for block in Block::all(self.components()).filter(|block| block.test == component) {
            let matrix = self.side_matrix(side, &grid, self.physics().material(), |data, frame| {
                let (material, normal) = (Material::of(data), frame.outward());
                let conormal = material.conormal(self.law(), normal, block);
                Integrand { slope: scale(conormal, -Lanes::ONE), value: -material.hoop_share(frame, normal, block) }
            })?;
            let nodes = (0..grid.weights.len()).map(|row| (row, grid.dof(row)));
            let is_on_both = |node: usize| [side, slave].iter().all(|own| own.holds(shape, unflatten(shape, node)));
            for (row, node) in nodes.filter(|&(_, node)| is_on_both(node)) {
                matrix.column(row, |column, _, value| {
                    triplets.extend((value != 0.0).then(|| self.in_block(block, (node, grid.dof(column), value))))
                });
            }
        }
        Ok(triplets)
    }

    /// `−½ ∫ b·n u v`, which keeps a Neumann problem with advection coercive.
    pub fn inflow_matrix(&self, side: Side) -> Result<Triplets> {
        let grid = self.side_quadrature(side, 1, 1);
        let advection = self.physics().advection.each_ref().map(|component| (component, "the advection"));
        let matrix =
            self.side_matrix(side, &grid, advection, |b, frame| Integrand::mass(dot(*b, frame.outward()) * -0.5))?;
        Ok(grid.in_patch_numbering(&matrix))
    }
}
