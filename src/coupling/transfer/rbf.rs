//! The paper's rescaled localized RBF interpolation, with Wendland's C² function.

use crate::base::error::Result;
use crate::base::vector::{self, Point, distance, grid};
use crate::geometry::SideId;
use crate::layout::Layout;
use crate::linalg::matrix::dense::add_scaled;
use crate::spline::{Knots, Patch};
use faer::Mat;
use faer::linalg::solvers::Solve;

fn wendland(a: Point, b: Point, radius: f64) -> f64 {
    let d = distance(a, b) / radius;
    (1.0 - d).max(0.0).powi(4) * (1.0 + 4.0 * d)
}

/// Forms the matrix from the coefficients of `source` to values at the `targets`, which are the nodes of side `id`.
///
/// A radius that keeps the order of convergence spans the whole side, so the matrix is dense whatever is done. It is
/// formed once: solving with the ill-conditioned kernel in every product would add noise to the iteration.
pub fn evaluation(layout: &Layout, id: SideId, targets: &[Point], source: &Patch) -> Result<Mat<f64>> {
    /// Nodes count as one point only if they are within this share of the side's diagonal.
    const SAME_NODE: f64 = 1e-6;
    let (model, bank) = (layout.model(), &layout.banks[&id]);
    // At a seam or a pole several nodes are one point, which the kernel can take only once.
    let mut centres: Vec<(Point, Point)> = Vec::new();
    let same = layout.coincidence.min(SAME_NODE * source.bounds().diagonal());
    for node in grid(&source.knots.each_ref().map(Knots::greville)) {
        let point = source.point(node);
        if centres.iter().all(|centre| distance(centre.1, point) > same) {
            centres.push((node, point));
        }
    }
    let diameter = centres.iter().flat_map(|a| centres.iter().map(|b| distance(a.1, b.1))).fold(0.0, f64::max);
    let given = layout.problem.coupling.radius_of(bank.radius_rule);
    let (mut radius, place) =
        given.map_or((diameter, &layout.problem.coupling.transfer.1), |(radius, place)| (*radius, place));
    let kernel = loop {
        match Mat::from_fn(centres.len(), centres.len(), |i, j| wendland(centres[i].1, centres[j].1, radius))
            .llt(faer::Side::Lower)
        {
            Ok(kernel) => break kernel,
            Err(_) if given.is_none() => radius *= 0.5,
            Err(_) => {
                return Err(place.error(format!(
                    "this radius is too large for the nodes of {}: their kernel matrix is singular",
                    model.quote_side(bank.neighbours[0])
                )));
            }
        }
    };
    let mut weights = Mat::from_fn(centres.len(), targets.len(), |centre, target| {
        wendland(centres[centre].1, targets[target], radius)
    });
    kernel.solve_in_place(weights.as_mut());
    drop(kernel);
    for (target, &point) in targets.iter().enumerate() {
        let sum: f64 = weights.col_as_slice(target).iter().sum();
        if sum.is_nan() || sum <= 0.0 {
            return Err(place.error(format!(
                "the node {} of {} lies outside the support of every RBF of {}; raise `radius` above {radius:.2e}, towards {diameter:.2e}",
                vector::show(point, model.space_dimension),
                model.quote_side(id),
                model.quote_side(bank.neighbours[0])
            )));
        }
        for weight in weights.col_as_slice_mut(target).iter_mut() {
            *weight /= sum;
        }
    }
    let mut matrix = Mat::zeros(targets.len(), source.points.len());
    for (centre, (node, _)) in centres.iter().enumerate() {
        let row: Vec<f64> = weights.row(centre).iter().copied().collect();
        source
            .functions_at(*node)
            .into_iter()
            .for_each(|(function, value)| add_scaled(matrix.col_as_slice_mut(function), value, &row));
    }
    Ok(matrix)
}
