//! One patch with its discrete space and its data.

use super::grid::{Grid, Line};
use crate::error::{Error, Result};
use crate::geometry::{Piece, Side};
use crate::lanes::Lanes;
use crate::problem::{Datum, Physics, Problem};
use crate::spline::{Patch, Rule, WHOLE};
use crate::vector::{self, Point};
use std::sync::Arc;

pub struct Domain {
    pub problem: Arc<Problem>,
    pub index: usize,
    /// The same geometry, in the knots of the discrete space.
    pub space: Patch,
}

impl Domain {
    pub fn new(problem: &Arc<Problem>, index: usize) -> Self {
        Self {
            problem: problem.clone(),
            index,
            space: problem.model.piece(index).patch.represented(&problem.knots(index), WHOLE),
        }
    }

    /// With the geometry's own space, for questions that the mesh has no part in.
    pub fn unrefined(problem: &Arc<Problem>, index: usize) -> Self {
        Self { problem: problem.clone(), index, space: problem.model.piece(index).patch.clone() }
    }

    pub fn piece(&self) -> &Piece {
        self.problem.model.piece(self.index)
    }

    pub fn physics(&self) -> &Physics {
        self.problem.physics(self.index)
    }

    pub fn dofs(&self) -> usize {
        self.space.points.len()
    }

    pub(super) fn gauss(&self, axis: usize, beyond_degree: usize) -> Rule {
        Rule::gauss(&self.space.knots[axis], self.space.knots[axis].degree + beyond_degree)
    }

    pub fn grid(&self, rules: [Rule; 3]) -> Grid {
        Grid::volume(&self.piece().patch, &self.space, self.problem.model.is_surface(), rules)
    }

    /// The Gauss rule with `beyond_degree` more points than the degree.
    pub fn quadrature(&self, beyond_degree: usize) -> Grid {
        self.grid([0, 1, 2].map(|axis| self.gauss(axis, beyond_degree)))
    }

    pub fn side_quadrature(&self, side: Side, layers: usize, beyond_degree: usize) -> Grid {
        self.side_grid(side, layers, side.along().map(|axis| self.gauss(axis, beyond_degree)))
    }

    pub(super) fn side_grid(&self, side: Side, layers: usize, along: [Rule; 2]) -> Grid {
        let depth = if self.piece().is_stalled(side) { 1e-6 } else { 0.0 };
        Grid::side(&self.piece().patch, &self.space, self.problem.model.is_surface(), side, layers, along, depth)
    }

    pub fn show(&self, point: Point) -> String {
        vector::show(point, self.problem.model.space_dimension)
    }

    /// An error in the shape of this patch.
    pub fn shape_error(&self, complaint: &str) -> Error {
        let model = &self.problem.model;
        model.shape(self.index).place.error(format!("patch {} {complaint}", model.quote(self.index)))
    }

    pub fn fold_error(&self, point: Point) -> Error {
        let (middle, point) = (self.show(self.piece().patch.point([0.5; 3])), self.show(point));
        self.shape_error(&format!("is folded: its Jacobian changes sign between its middle {middle} and {point}"))
    }

    pub fn data_error(&self, datum: &Datum, name: &str, value: f64, point: Point) -> Error {
        let wanted = if value.is_finite() { "positive" } else { "finite" };
        let patch = self.problem.model.quote(self.index);
        datum.place.error(format!("{name} must be {wanted}, but is {value:?} at {} in patch {patch}", self.show(point)))
    }

    /// Refuses values of a datum on a line that are not finite, or not above `floor`.
    #[inline(always)]
    pub fn check(
        &self,
        (datum, name): (&Datum, &str),
        line: &Line<'_>,
        floor: f64,
        values: impl Fn(usize) -> Lanes,
    ) -> Result<()> {
        for batch in 0..line.points.len() {
            let values = values(batch);
            if !(values.is_finite() && Lanes::splat(floor).all_below(values)) {
                let lane = values.0.iter().position(|value| !(value.is_finite() && *value > floor)).unwrap_or(0);
                return Err(self.data_error(datum, name, values.0[lane], line.point(batch, lane)));
            }
        }
        Ok(())
    }
}
