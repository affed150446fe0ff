//! The solution on a grid of cells, for viewing.

use crate::assembly::Field;
use crate::error::Result;
use crate::lanes::lane;
use crate::layout::Layout;
use crate::solver::SolvedPatch;
use crate::spline::Rule;
use crate::vector::{Point, add, flatten, indices, norm, size};
use serde::{Deserialize, Serialize};

/// The default keeps to about this many cells, or to one per element.
const CELL_BUDGET: f64 = 250_000.0;

/// Cells per element and direction.
pub fn density(layout: &Layout) -> usize {
    let problem = &layout.problem;
    let degree = problem.resolutions.iter().flat_map(|resolution| resolution.degrees()).max().unwrap_or(1);
    let affordable = (CELL_BUDGET / layout.dofs as f64).powf(1.0 / problem.model.dimension as f64);
    problem.samples.unwrap_or((affordable as usize).clamp(1, degree))
}

/// The parameters of a patch's points, per direction.
pub fn parameters(patch: &SolvedPatch, density: usize) -> [Vec<f64>; 3] {
    patch.domain.space.knots.each_ref().map(|knots| if knots.degree == 0 { vec![0.5] } else { knots.cuts(density) })
}

pub fn cells(points: [usize; 3]) -> [usize; 3] {
    points.map(|count| (count - 1).max(1))
}

#[derive(Serialize, Deserialize)]
pub struct Samples {
    pub shape: [usize; 3],
    pub left_handed: bool,
    pub points: Vec<Point>,
    pub u: Vec<f64>,
    pub gradient: Vec<Point>,
    /// `u` less the exact solution, if there is one.
    pub error: Vec<f64>,
}

impl Samples {
    pub fn new(patch: &SolvedPatch, density: usize, exact_mean: f64) -> Result<Self> {
        let (domain, parameters) = (&patch.domain, parameters(patch, density));
        let shape = parameters.each_ref().map(Vec::len);
        let (grid, field) =
            (domain.grid(parameters.map(Rule::at)), Field { space: &domain.space, coefficients: &patch.coefficients });
        let (mut sampler, count) = (grid.sampler(&patch.coefficients), size(shape));
        let mut exact = domain
            .physics()
            .exact
            .as_ref()
            .filter(|_| domain.mesh.problem.has_exact())
            .map(|exact| exact.jet.evaluator());
        let (points, u, gradient) = (Vec::with_capacity(count), Vec::with_capacity(count), Vec::with_capacity(count));
        let mut samples = Self { shape, left_handed: false, points, u, gradient, error: Vec::new() };
        let (extents, mut volume) = (domain.piece().extents, 0.0);
        grid.walk(|line| {
            let jets = sampler.line(&grid.basis, line.index);
            let values: Vec<_> =
                line.frames.iter().enumerate().map(|(batch, frame)| frame.field(jets.jet(batch))).collect();
            let exact = exact.as_mut().map(|evaluator| evaluator.evaluate(line.points));
            for (position, (batch, i)) in line.lanes().enumerate() {
                let (frame, (u, gradient)) = (&line.frames[batch], &values[batch]);
                let is_regular = (0..3).all(|axis| norm(lane(&frame.dual[axis], i)) * extents[axis] < 1e5);
                volume += if is_regular { frame.determinant.0[i] } else { 0.0 };
                samples.points.push(line.point(batch, i));
                samples.u.push(u.0[i]);
                samples.gradient.push(if is_regular {
                    lane(gradient, i)
                } else {
                    field.at(grid.parameter(line.index, position)).gradient
                });
                samples.error.extend(exact.map(|exact| u.0[i] - exact[batch][0].0[i] + exact_mean));
            }
            Ok(())
        })?;
        samples.left_handed = volume < 0.0;
        Ok(samples)
    }

    /// The points of each cell in VTK's order, turned so that its volume is positive.
    pub fn connectivity(&self, first_point: usize) -> Vec<i64> {
        let ring = if self.left_handed { [[0, 0], [0, 1], [1, 1], [1, 0]] } else { [[0, 0], [1, 0], [1, 1], [0, 1]] };
        let corners: Vec<[usize; 3]> = (0..self.shape[2].min(2)).flat_map(|k| ring.map(|[i, j]| [i, j, k])).collect();
        let mut connectivity = Vec::with_capacity(corners.len() * size(cells(self.shape)));
        for cell in indices(cells(self.shape)) {
            connectivity
                .extend(corners.iter().map(|&corner| (first_point + flatten(self.shape, add(cell, corner))) as i64));
        }
        connectivity
    }
}
