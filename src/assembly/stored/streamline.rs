//! Streamline upwinding: `∫ τ (b·∇v) (L u − f)` for the whole operator L, element by element.
//!
//! L has second derivatives, without which the order would be lost. Sum factorization knows only the first, so this
//! matrix is summed point by point.

use super::stencil::{Stencil, StencilBuilder};
use crate::assembly::Domain;
use crate::assembly::quadrature::grid::{Grid, Line};
use crate::assembly::quadrature::products::Triplets;
use crate::base::error::Result;
use crate::base::simd::{Lanes, WIDTH, lane};
use crate::base::vector::{Point, add, combine, dot, flatten, indices, scale, size, sub};
use crate::geometry::{Frame, Vector};
use crate::physics::{Block, Points, Tangent};
use crate::spline::{Knots, Rule};

/// This holds the coefficients of streamline upwinding at a batch of points.
pub(in crate::assembly) struct Upwinding {
    /// The lead is τ b.
    pub lead: Vector,
    /// L u is `−ν : ∇∇u + drift·∇u + α u`.
    drift: Vector,
}

/// These are the B-splines of one direction at a point of its rule.
struct Splines {
    first: usize,
    /// Each function has its value and two derivatives.
    jets: Vec<[f64; 3]>,
    span: f64,
}

fn splines(knots: &Knots, rule: &Rule) -> Vec<Splines> {
    let at = |&t: &f64| {
        let (rows, [start, end]) = ([0, 1, 2].map(|order| knots.derivative(t, order)), knots.span_of(t));
        let jets = (0..=knots.degree).map(|i| rows.each_ref().map(|row| row[i])).collect();
        Splines { first: knots.first(t), jets, span: end - start }
    };
    rule.points.iter().map(at).collect()
}

/// This is a B-spline divided by the NURBS denominator, at one point.
#[derive(Clone, Copy)]
struct RationalFunction {
    value: f64,
    /// The slopes are the derivatives by the parameters.
    slopes: Point,
    /// `Σ (∇ξ_a·ν ∇ξ_b) ∂_a ∂_b`
    bending: f64,
}

impl Domain {
    /// Visits each line of the assembly's grid with the tangent and the upwinding on it.
    pub(in crate::assembly) fn walk_upwind(
        &self,
        grid: &Grid,
        mut visit: impl FnMut(&Line<'_>, &Points<'_>, &[Tangent], &[Upwinding]),
    ) -> Result<()> {
        let Some(program) = self.physics().equation.upwinding() else { return Ok(()) };
        let (knots, mut evaluator, mut tangents) = (&self.space.knots, program.evaluator(), Vec::new());
        let tables = [0, 1, 2].map(|axis| splines(&knots[axis], &grid.rules[axis]));
        // This is the constant of the inverse inequality, which bounds τ where diffusion matters.
        let bound = (0.75 * knots.iter().map(|knots| knots.degree.pow(4)).max().unwrap_or(1) as f64).max(12.0);
        self.walk_data(grid, |line, points| {
            self.physics().tangent(points, Block::diagonal(0), &mut tangents);
            let mut all = Vec::with_capacity(points.batches());
            for (batch, &[x, y, z, reaction]) in evaluator.evaluate(line.points).iter().enumerate() {
                let (frame, tangent, b) = (&line.frames[batch], &tangents[batch], points.advection(batch));
                let span = |axis: usize, point: usize| match line.scattered {
                    Some(scattered) => {
                        let [start, end] = knots[axis].span_of(scattered.parameters[point][axis]);
                        end - start
                    }
                    None => tables[axis][[point, line.index[0], line.index[1]][axis]].span,
                };
                let spans =
                    [0, 1, 2].map(|axis| Lanes::from_fn(|i| span(axis, (batch * WIDTH + i).min(line.length - 1))));
                // The flow crosses this many elements in unit time.
                let crossings =
                    [0, 1, 2].map(|axis| dot(b, frame.dual[axis]) / spans[axis] * f64::from(knots[axis].degree > 0));
                let (square, speed) = (dot(crossings, crossings), dot(b, b));
                let fading = dot(b, tangent.flux(b)) / speed * square / speed * bound;
                let rate = (square * 4.0 + fading * fading + reaction * reaction).sqrt();
                let spreading = tangent.flux([frame.hoop, Lanes::ZERO, Lanes::ZERO]);
                let lead = scale(b, rate.map(|rate| if rate > 0.0 { 1.0 / rate } else { 0.0 }));
                all.push(Upwinding { lead, drift: sub(sub(b, [x, y, z]), spreading) });
            }
            visit(line, points, &tangents, &all);
            Ok(())
        })
    }

    /// `∫ τ f b·∇v`
    pub fn upwind_load(&self) -> Result<Vec<f64>> {
        let grid = self.source_grid(1).unwrap_or_else(|| self.quadrature(1));
        let mut loads = grid.integrators(1);
        self.walk_upwind(&grid, |line, points, _, upwinding| {
            grid.add(line, &mut loads[0], |batch| {
                line.frames[batch].load_with_flux(Lanes::ZERO, scale(upwinding[batch].lead, points.source(batch, 0)))
            });
        })?;
        Ok(grid.all_integrals(&mut loads))
    }

    /// The upwind terms of the matrix alone.
    pub fn upwind_matrix(&self) -> Result<Triplets> {
        let grid = self.quadrature(1);
        let mut matrix = StencilBuilder::new(&grid, false).finish();
        self.add_upwind_matrix(&grid, &mut matrix)?;
        Ok(matrix.triplets())
    }

    pub(in crate::assembly) fn add_upwind_matrix(&self, grid: &Grid, matrix: &mut Stencil) -> Result<()> {
        let tables = [0, 1, 2].map(|axis| splines(&self.space.knots[axis], &grid.rules[axis]));
        let orders = self.space.knots.each_ref().map(|knots| knots.degree + 1);
        let (mut element, mut functions, mut trials) = (vec![0.0; size(orders).pow(2)], Vec::new(), Vec::new());
        self.walk_upwind(grid, |line, _, tangents, upwinding| {
            for (point, (batch, i)) in line.lanes().enumerate() {
                let (frame, tangent) = (&line.frames[batch], &tangents[batch]);
                let here = [&tables[0][point], &tables[1][line.index[0]], &tables[2][line.index[1]]];
                let dual = frame.dual.each_ref().map(|dual| lane(dual, i));
                let fluxes = frame.dual.map(|dual| lane(&tangent.flux(dual), i));
                let metric = dual.map(|dual| fluxes.map(|flux| dot(dual, flux)));
                let curvature = self.fill_functions(here, frame, i, &metric, &mut functions);
                let (lead, drift) = (lane(&upwinding[batch].lead, i), add(lane(&upwinding[batch].drift, i), curvature));
                let [lead, drift] = [lead, drift].map(|vector| dual.map(|dual| dot(vector, dual)));
                trials.clear();
                trials.extend(
                    functions
                        .iter()
                        .map(|u| tangent.density_by_value.0[i] * u.value + dot(drift, u.slopes) - u.bending),
                );
                for (row, v) in element.chunks_exact_mut(trials.len()).zip(&functions) {
                    let factor = frame.measure.0[i] * dot(lead, v.slopes);
                    for (entry, trial) in row.iter_mut().zip(&trials) {
                        *entry += factor * trial;
                    }
                }
                if (point + 1).is_multiple_of(self.gauss_points(0, 1)) {
                    matrix.add_element(here.map(|splines| splines.first), &element);
                    element.fill(0.0);
                }
            }
        })
    }

    /// Finds the functions at lane `i` of a frame. It gives the `bending` of the geometry, since `ν : ∇∇u` is that of
    /// u less this times ∇u.
    fn fill_functions(
        &self,
        here: [&Splines; 3],
        frame: &Frame,
        i: usize,
        metric: &[Point; 3],
        functions: &mut Vec<RationalFunction>,
    ) -> Point {
        let (orders, first) = (here.map(|splines| splines.jets.len()), here.map(|splines| splines.first));
        let nodes = || indices(orders).map(|index| flatten(self.space.shape(), add(first, index)));
        let (inverse, drift) = (frame.inverse_weight.0[i], lane(&frame.drift, i));
        let (pull, mut of_denominator) = (combine(metric, drift), 0.0);
        functions.clear();
        for (index, node) in indices(orders).zip(nodes()) {
            let [a, b, c] = [0, 1, 2].map(|axis| here[axis].jets[index[axis]]);
            let value = a[0] * b[0] * c[0];
            let slopes = sub([a[1] * b[0] * c[0], a[0] * b[1] * c[0], a[0] * b[0] * c[1]], scale(drift, value));
            let pure = [a[2] * b[0] * c[0], a[0] * b[2] * c[0], a[0] * b[0] * c[2]];
            let mixed = [a[1] * b[1] * c[0], a[0] * b[1] * c[1], a[1] * b[0] * c[1]];
            let bending = dot([metric[0][0], metric[1][1], metric[2][2]], pure)
                + 2.0 * dot([metric[0][1], metric[1][2], metric[0][2]], mixed);
            of_denominator += self.space.weights[node] * bending * inverse;
            let bending = (bending - 2.0 * dot(pull, slopes)) * inverse;
            functions.push(RationalFunction { value: value * inverse, slopes: scale(slopes, inverse), bending });
        }
        let (origin, mut curvature) = (self.space.points[flatten(self.space.shape(), first)], [0.0; 3]);
        for (function, node) in functions.iter_mut().zip(nodes()) {
            function.bending -= function.value * of_denominator;
            curvature = add(
                curvature,
                scale(sub(self.space.points[node], origin), self.space.weights[node] * function.bending),
            );
        }
        curvature
    }
}
