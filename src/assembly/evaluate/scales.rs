//! The sizes of a patch's matrix that say how much its round-off can matter, from one point in each element.

use crate::assembly::Domain;
use crate::base::error::Result;
use crate::base::simd::{Lanes, WIDTH, vectorized};
use crate::base::vector::dot;
use crate::physics::{Block, Points, Tangent};
use crate::spline::{Knots, Rule};

/// These are orders of size of a patch's matrix, which are known without assembling it.
#[derive(Clone, Copy, Debug)]
pub struct MatrixScales {
    /// A generous estimate of the sum of the stiffness matrix's diagonal.
    pub trace: f64,
    /// The least stiffness of the material across any parameter line.
    pub least_stiffness: f64,
    /// The largest ratio of an element's stiffness to its mass term. It is infinite without a mass term.
    pub stiffness_over_mass: f64,
}

/// The same in each lane.
struct Extremes {
    trace: Lanes,
    least_stiffness: Lanes,
    stiffness_over_mass: Lanes,
}

/// One of the assembly's Gauss points in each element, with the element's length for its weight. A coefficient may be
/// singular at the midpoint.
fn one_point_each(knots: &Knots) -> Rule {
    let (order, weights) = (knots.degree + 1, Rule::gauss(knots, 1).weights);
    Rule { points: Rule::gauss(knots, order).points.chunks(order).map(|points| points[order / 2]).collect(), weights }
}

vectorized! {
    /// `squares` has the square of a basis function's slope by each parameter, for each batch.
    fn add_line(points: &Points<'_>, component: usize, tangents: &[Tangent], squares: &[[Lanes; 3]], dimension: usize, found: &mut Extremes) {
        for (batch, (frame, tangent)) in points.frames.iter().zip(tangents).enumerate() {
            let mut diagonal = Lanes::ZERO;
            for (&dual, &square) in frame.dual.iter().zip(&squares[batch]).take(dimension) {
                let across = dot(dual, tangent.flux(dual));
                diagonal += across * square;
                found.least_stiffness = found.least_stiffness.zip(across / dot(dual, dual), f64::min);
            }
            found.trace += diagonal * frame.measure;
            let ratio = diagonal / points.mass_term(batch, component).abs();
            found.stiffness_over_mass = found.stiffness_over_mass.zip(ratio, f64::max);
        }
    }
}

impl Domain {
    pub fn matrix_scales(&self) -> Result<MatrixScales> {
        let grid = self.grid(self.space.knots.each_ref().map(one_point_each));
        let square = |axis: usize, element: usize| {
            let lengths = &grid.rules[axis].weights;
            self.space.knots[axis].degree as f64 / lengths[element.min(lengths.len() - 1)].powi(2)
        };
        let along = |batch: usize| [Lanes::from_fn(|lane| square(0, batch * WIDTH + lane)); 3];
        let mut squares: Vec<[Lanes; 3]> = (0..grid.basis.line.batches()).map(along).collect();
        let mut found =
            Extremes { trace: Lanes::ZERO, least_stiffness: Lanes::splat(f64::MAX), stiffness_over_mass: Lanes::ZERO };
        let mut tangents = Vec::new();
        self.walk_form(&grid, |line, points| {
            let across = [1, 2].map(|axis| Lanes::splat(square(axis, line.index[axis - 1])));
            for batch in &mut squares {
                batch[1..].copy_from_slice(&across);
            }
            for component in 0..self.components() {
                self.physics().tangent(points, Block::diagonal(component), &mut tangents);
                add_line(points, component, &tangents, &squares, self.space.dimension(), &mut found);
            }
            Ok(())
        })?;
        Ok(MatrixScales {
            trace: found.trace.sum(),
            least_stiffness: found.least_stiffness.0.into_iter().fold(f64::MAX, f64::min),
            stiffness_over_mass: found.stiffness_over_mass.0.into_iter().fold(0.0, f64::max),
        })
    }
}
