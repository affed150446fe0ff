//! Finds the seams among the edges of a face, which its loops run along twice.

use crate::base::vector::Point;
use crate::geometry::cad::sampling::Finder;
use crate::spline::Patch;

/// Drops the edges that have no length, and those that a face has twice. Also gives a point of one of the latter, which
/// is inside the face.
pub fn without_seams(mut edges: Vec<Patch>, tolerance: f64) -> (Vec<Patch>, Option<Point>) {
    edges.retain(|edge| edge.bounds().diagonal() > tolerance);
    let (curves, mut kept, mut on_seam) = (Finder::new(edges), Vec::new(), None);
    for (position, edge) in curves.projectors.iter().map(|own| &own.patch).enumerate() {
        let points = [0.43, 0.0, 0.2, 0.8, 1.0].map(|t| edge.point([t, 0.5, 0.5]));
        let runs_along = |&other: &usize| {
            other != position
                && points.iter().all(|&point| curves.projectors[other].project(point).distance <= tolerance)
        };
        match curves.around(points[0], tolerance).iter().any(runs_along) {
            true => on_seam = Some(points[0]),
            false => kept.push(edge.clone()),
        }
    }
    (kept, on_seam)
}
