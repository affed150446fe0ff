//! Evaluates the functions of adjacent sides at the Greville nodes of a side.

use super::rbf;
use crate::error::Result;
use crate::geometry::{SideId, nearest};
use crate::layout::Layout;
use crate::linalg::{Sparse, dense};
use crate::problem::Transfer;
use crate::spline::{Patch, WHOLE};
use crate::vector::Point;
use faer::Mat;

/// From the coefficients of one adjacent side to values at the nodes.
pub enum Evaluation {
    Sparse(Sparse),
    Dense(Mat<f64>),
}

impl Evaluation {
    pub fn add_product(&self, values: &mut [f64], coefficients: &[f64]) {
        match self {
            Self::Sparse(matrix) => matrix.add_product(values, coefficients),
            Self::Dense(matrix) => {
                dense::add_product(dense::column_mut(values), 1.0, matrix.as_ref(), dense::column(coefficients))
            }
        }
    }

    pub fn transposed_product(&self, values: &[f64]) -> Vec<f64> {
        match self {
            Self::Sparse(matrix) => matrix.transposed_product(values),
            Self::Dense(matrix) => {
                (0..matrix.ncols()).map(|column| dense::dot(matrix.col_as_slice(column), values)).collect()
            }
        }
    }
}

/// The discrete space of any side of the model. Refining a side is cheap, so no rank needs to be asked for it.
pub fn trace_space(layout: &Layout, id: SideId) -> Patch {
    layout.problem.model.face(id).projector.patch.represented(&id.side.knots(&layout.problem.knots(id.patch)), WHOLE)
}

/// One evaluation per neighbour of `id`, whose nodes have these parameters.
pub fn evaluations(layout: &Layout, id: SideId, nodes: &[Point]) -> Result<Vec<Evaluation>> {
    let (model, bank) = (&layout.problem.model, &layout.banks[&id]);
    let (face, spaces) =
        (model.face(id), bank.neighbours.iter().map(|&other| trace_space(layout, other)).collect::<Vec<_>>());
    if bank.transfer == Transfer::Rbf {
        let points: Vec<Point> = nodes.iter().map(|&node| face.point(node)).collect();
        return Ok(vec![Evaluation::Dense(rbf::evaluation(layout, id, &points, &spaces[0])?)]);
    }
    let faces: Vec<_> = bank.neighbours.iter().map(|&other| model.face(other)).collect();
    let mut entries = vec![Vec::new(); faces.len()];
    for (row, &node) in nodes.iter().enumerate() {
        let inside = node.map(|t| t.clamp(1e-3, 1.0 - 1e-3));
        let found = nearest(&faces, face.point(node), (inside != node).then(|| face.point(inside)));
        for (index, projection) in &found {
            let functions =
                spaces[*index].functions_at(projection.parameter).into_iter().filter(|function| function.1 != 0.0);
            entries[*index].extend(functions.map(|(column, value)| (row, column, value / found.len() as f64)));
        }
    }
    Ok(entries
        .into_iter()
        .zip(&spaces)
        .map(|(entries, space)| Evaluation::Sparse(Sparse::new(nodes.len(), space.points.len(), entries)))
        .collect())
}
