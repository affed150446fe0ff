//! Finds which edges the faces of a solid share, so that only the sides on one edge are joined. Where two edges touch at
//! a sharp tip, nearness alone would join them too.

use super::face::BodyFace;
use super::sampling::Finder;
use crate::geometry::Side;
use crate::spline::Patch;

/// An edge is known by its point at this parameter, which avoids a vertex that another face may have at its middle.
const WITNESS: [f64; 3] = [0.43, 0.5, 0.5];

/// Lists, as `shared` in each drawn edge, numbers for the edges of the file that run along it. Edges within a `tolerance`
/// of each other are one.
pub fn mark_shared_edges(faces: &mut [BodyFace], tolerance: f64) {
    let all = Finder::new(faces.iter().flat_map(|face| face.edges.iter().cloned()).collect());
    for BodyFace { split, edges } in faces {
        let (mut sides, mut drawn_edges) = (Vec::<Patch>::new(), Vec::new());
        for generated in &split.region.patches {
            for (side, edge) in Side::all(2).filter_map(|side| Some((side, generated.edges[side.index()]?))) {
                sides.push(side.extract(&generated.patch));
                drawn_edges.push(edge);
            }
        }
        let (sides, own, reach) = (Finder::new(sides), Finder::new(edges.clone()), tolerance + 2.0 * split.error);
        // One side may run along several edges, and one edge along several sides.
        let nearest = |from: &Finder, to: &Finder| -> Vec<(usize, usize)> {
            let points = from.projectors.iter().map(|curve| curve.patch.point(WITNESS)).enumerate();
            points.filter_map(|(position, point)| Some((position, to.nearest(point, reach)?.0))).collect()
        };
        for (side, edge) in
            nearest(&sides, &own).into_iter().chain(nearest(&own, &sides).into_iter().map(|(edge, side)| (side, edge)))
        {
            let shared = &mut split.region.edges[drawn_edges[side]].shared;
            shared.extend(all.near(edges[edge].point(WITNESS), tolerance).into_iter().map(|(number, _)| number));
            shared.sort_unstable();
            shared.dedup();
        }
    }
}
