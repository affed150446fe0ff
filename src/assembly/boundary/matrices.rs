//! The matrices of integrals over the sides of a patch.

use crate::assembly::Domain;
use crate::assembly::form::{self};
use crate::assembly::quadrature::grid::{Grid, Line, sample_line};
use crate::assembly::quadrature::products::{Products, Triplets};
use crate::assembly::quadrature::table::Table;
use crate::assembly::stored::stencil::{Stencil, StencilBuilder};
use crate::base::error::Result;
use crate::base::simd::Lanes;
use crate::base::vector::{add, combine, dot, scale, unflatten};
use crate::formula::DynProgram;
use crate::geometry::{Frame, Side, Vector};
use crate::physics::{Block, Coefficient, Named, Needs, Points, Tangent, Terms};
use crate::spline::Rule;
use faer::Mat;

/// This holds a quadrature point's weight in the physical measure, and one over the NURBS denominator there.
#[derive(Clone, Copy)]
pub struct Measure {
    pub measure: f64,
    pub inverse_weight: f64,
}

/// These are the b and the α in `(b·∇u + α u) v`.
#[derive(Default)]
pub(super) struct Integrand {
    pub slope: Vector,
    pub value: Lanes,
}

impl Integrand {
    fn mass(value: Lanes) -> Self {
        Self { value, ..Self::default() }
    }

    pub fn add(&mut self, other: Self, factor: Lanes) {
        self.slope = add(self.slope, scale(other.slope, factor));
        self.value += other.value * factor;
    }
}

/// The `values` on a line of a side, each times two components of the normal.
pub(super) fn with_normals(line: &Line<'_>, values: &[Lanes], block: Block) -> Vec<Lanes> {
    let normals = line.frames.iter().map(Frame::outward);
    values.iter().zip(normals).map(|(&value, normal)| value * normal[block.test] * normal[block.trial]).collect()
}

impl Grid {
    pub(super) fn in_patch_numbering(&self, matrix: &Stencil) -> Triplets {
        matrix.triplets().into_iter().map(|(row, column, value)| (self.dof(row), self.dof(column), value)).collect()
    }
}

impl Domain {
    /// Visits each line of a grid on a side with the checked values of some coefficients, as `[batch][coefficient]`.
    /// They are evaluated just inside the patch, since they may jump on the side.
    pub(in crate::assembly) fn walk_side(
        &self,
        side: Side,
        grid: &Grid,
        data: &[Named<'_>],
        visit: impl FnMut(&Line<'_>, &[Lanes]) -> Result<()>,
    ) -> Result<()> {
        self.walk_side_with(side, grid, data, self.state.as_deref(), visit)
    }

    /// The same with another `solution` than the domain's state.
    pub(in crate::assembly) fn walk_side_with(
        &self,
        side: Side,
        grid: &Grid,
        data: &[Named<'_>],
        solution: Option<&[f64]>,
        mut visit: impl FnMut(&Line<'_>, &[Lanes]) -> Result<()>,
    ) -> Result<()> {
        if data.is_empty() {
            return grid.walk(|line| visit(line, &[]));
        }
        let program = DynProgram::new(data.iter().map(|(coefficient, _)| &coefficient.formula));
        let (mut evaluator, hair) =
            (self.evaluator_with(grid, &program, solution), Lanes::splat(-self.piece().hair(side)));
        grid.walk(|line| {
            let inside =
                line.points.iter().zip(line.frames).map(|(&point, frame)| add(point, scale(frame.outward(), hair)));
            let values = evaluator.evaluate_at(line, &inside.collect::<Vec<_>>());
            for (index, &named) in data.iter().enumerate() {
                self.check(named, line, f64::NEG_INFINITY, |batch| values[batch * data.len() + index])?;
            }
            visit(line, values)
        })
    }

    /// A matrix in the numbering of a side's grid. `integrands` turns the values of the `data` on a line into the
    /// integrand on each of its batches.
    pub(super) fn side_matrix(
        &self,
        side: Side,
        grid: &Grid,
        data: &[Named<'_>],
        mut integrands: impl FnMut(&Line<'_>, &[Lanes]) -> Result<Vec<Integrand>>,
    ) -> Result<Stencil> {
        let mut builder = StencilBuilder::new(grid, false);
        self.walk_side(side, grid, data, |line, values| {
            let batch = |(frame, Integrand { slope, value })| form::lower_order_terms(frame, slope, value);
            let terms: Vec<Terms> = line.frames.iter().zip(integrands(line, values)?).map(batch).collect();
            builder.add(line.index, &terms, form::active(&terms, grid.embedding));
            Ok(())
        })?;
        Ok(builder.finish())
    }

    /// For each batch of a line on a side, how the trial component enters the test component of `q n`.
    pub(super) fn traction_tangents(&self, points: &Points<'_>, block: Block) -> Vec<Integrand> {
        let mut tangents = Vec::new();
        self.physics().tangent(points, block, &mut tangents);
        let on_normal = |(tangent, frame): (&Tangent, &Frame)| {
            let normal = frame.outward();
            Integrand { slope: combine(&tangent.flux_by_gradient, normal), value: dot(tangent.flux_by_value, normal) }
        };
        tangents.iter().zip(points.frames).map(on_normal).collect()
    }

    pub(super) fn in_block(
        &self,
        Block { test, trial }: Block,
        (row, column, value): (usize, usize, f64),
    ) -> (usize, usize, f64) {
        (test * self.nodes() + row, trial * self.nodes() + column, value)
    }

    /// The mass matrix of a side, in the side's numbering.
    pub fn side_mass(&self, side: Side) -> Result<Triplets> {
        let ones = |line: &Line<'_>, _: &[Lanes]| Ok(line.frames.iter().map(|_| Integrand::mass(Lanes::ONE)).collect());
        Ok(self.side_matrix(side, &self.side_quadrature(side, 1, 1), &[], ones)?.triplets())
    }

    /// The mass matrix of a side as one matrix per direction, if it is their Kronecker product.
    pub fn side_mass_factors(&self, side: Side) -> Result<Option<[Mat<f64>; 2]>> {
        const LARGEST_MISFIT: f64 = 1e-13;
        let (space, rules) = (side.extract(&self.space), side.along().map(|axis| self.gauss(axis, 1)));
        let Some(weights) = space.weights_by_direction() else { return Ok(None) };
        let measures: Vec<f64> = self.side_measures(side, rules.clone())?.iter().map(|point| point.measure).collect();
        let lines: Vec<&[f64]> = measures.chunks(rules[0].points.len()).collect();
        let (first, middle) = (lines[lines.len() / 2], rules[0].points.len() / 2);
        let second: Vec<f64> = lines.iter().map(|line| line[middle] / first[middle]).collect();
        let fits = |(line, factor): (&[f64], &f64)| {
            line.iter().zip(first).all(|(measure, along)| (measure - along * factor).abs() <= LARGEST_MISFIT * measure)
        };
        let factor = |axis: usize| {
            let table = Table::new(&space.knots[axis], &rules[axis].points).rational(&weights[axis]);
            table.integrals(0, 1.0, [first, &second][axis]).dense(&(0..table.functions))
        };
        Ok(lines.iter().copied().zip(&second).all(fits).then(|| [0, 1].map(factor)))
    }

    /// `side_mass` with one over a conductance for its weight. `contact` has the coefficients of its u.
    pub fn side_resistance(&self, side: Side, conductance: &Coefficient, contact: Option<&[f64]>) -> Result<Triplets> {
        let named = (conductance, "the conductance");
        self.weighted_side_mass(side, named, contact, |line, values| {
            self.check(named, line, 0.0, |batch| values[batch])?;
            Ok(values.iter().map(|&value| Lanes::ONE / value).collect())
        })
    }

    /// The derivative of `side_resistance` times a `flux`, by the u of the `contact`. Both are functions on the patch.
    pub fn side_resistance_slope(
        &self,
        side: Side,
        conductance: &Coefficient,
        contact: &[f64],
        flux: &[f64],
    ) -> Result<Triplets> {
        let slope = conductance.with(conductance.formula.reciprocal().slope_in_solution());
        let grid = self.side_quadrature(side, 1, 1);
        let (mut samplers, mut fluxes) = (self.samplers(&grid, flux), Vec::new());
        self.weighted_side_mass(side, (&slope, "the conductance"), Some(contact), |line, values| {
            sample_line(&grid, line, &mut samplers, &mut fluxes);
            Ok(values.iter().zip(&fluxes).map(|(&slope, flux)| slope * flux.value).collect())
        })
    }

    /// `side_mass` with a weight, which `weights` makes of the values of a coefficient on a line.
    pub(super) fn weighted_side_mass(
        &self,
        side: Side,
        named: Named<'_>,
        solution: Option<&[f64]>,
        mut weights: impl FnMut(&Line<'_>, &[Lanes]) -> Result<Vec<Lanes>>,
    ) -> Result<Triplets> {
        let grid = self.side_quadrature(side, 1, 1).subdivided(self.subdivision(Some(side), &[named.0], 1));
        let (mut builder, mut products, mut functions) =
            (StencilBuilder::new(&grid, false), Products::default(), Vec::new());
        self.walk_side_with(side, &grid, &[named], solution, |line, values| {
            let batch = |(frame, weight)| form::lower_order_terms(frame, Vector::default(), weight);
            let terms: Vec<Terms> = line.frames.iter().zip(weights(line, values)?).map(batch).collect();
            let Some(points) = line.scattered else {
                builder.add(line.index, &terms, form::active(&terms, grid.embedding));
                return Ok(());
            };
            for (point, (batch, lane)) in line.lanes().enumerate() {
                functions.clear();
                points.visit(point, |index, [value, ..]| functions.push((index, value * grid.weights[index])));
                products.add(terms[batch][0][0].0[lane], &functions, &functions);
            }
            Ok(())
        })?;
        let mut entries = builder.finish().triplets();
        entries.extend(products.into_triplets());
        Ok(entries)
    }

    /// The measure at each point of a grid on a side, first direction fastest.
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
        Ok(self.in_each_component(&self.bare_side_mass(side, coefficient, None)?))
    }

    /// `∫ c u v` over the bare part of a side, between the patch's nodes. With a `block`, c is multiplied by those two
    /// components of the normal.
    pub(super) fn bare_side_mass(
        &self,
        side: Side,
        coefficient: &Coefficient,
        block: Option<Block>,
    ) -> Result<Triplets> {
        let (coefficient, dofs) =
            (self.physics().through_thickness(coefficient), Vec::from_iter(side.dofs(self.space.shape(), 1)));
        let own = self.weighted_side_mass(
            side,
            (&coefficient, "the Robin coefficient"),
            self.state.as_deref(),
            |line, values| Ok(block.map_or_else(|| values.to_vec(), |block| with_normals(line, values, block))),
        )?;
        let mut entries: Triplets =
            own.into_iter().map(|(row, column, value)| (dofs[row], dofs[column], value)).collect();
        entries.extend(self.robin_under_footprints(side, &coefficient, block)?);
        Ok(entries)
    }

    fn in_each_component(&self, entries: &Triplets) -> Triplets {
        let blocks = (0..self.components()).map(Block::diagonal);
        blocks.flat_map(|block| entries.iter().map(move |&entry| self.in_block(block, entry))).collect()
    }

    /// The paper's correction C: `−∫ q(u) n·v` over a Dirichlet side, for each `v` of one component that is also on
    /// the side `slave`.
    pub fn correction(&self, side: Side, slave: Side, component: usize) -> Result<Triplets> {
        let along = side.along().map(|axis| {
            let (mut rule, per_element) = (self.gauss(axis, 1), self.gauss_points(axis, 1));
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
        let material = self.physics().coefficients(Needs::Material);
        for block in Block::all(self.components()).filter(|block| block.test == component) {
            let matrix = self.side_matrix(side, &grid, &material, |line, values| {
                let tractions =
                    self.traction_tangents(&self.physics().points(Needs::Material, line.frames, values), block);
                let negated =
                    |Integrand { slope, value }| Integrand { slope: scale(slope, -Lanes::ONE), value: -value };
                Ok(tractions.into_iter().map(negated).collect())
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
        let Some(advection) = self.physics().equation.advection() else { return Ok(Vec::new()) };
        let (grid, advection) =
            (self.side_quadrature(side, 1, 1), advection.each_ref().map(|own| (own, "the advection")));
        let matrix = self.side_matrix(side, &grid, &advection, |line, values| {
            let inflow = |(&b, frame): (&Vector, &Frame)| Integrand::mass(dot(b, frame.outward()) * -0.5);
            Ok(values.as_chunks().0.iter().zip(line.frames).map(inflow).collect())
        })?;
        Ok(self.in_each_component(&grid.in_patch_numbering(&matrix)))
    }
}
