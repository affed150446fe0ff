//! Finds a point that lies inside two patches.

use crate::base::vector::{Point, cross, distance, dot, norm, sub, unit};
use crate::geometry::{Piece, Side};
use crate::spline::{Projection, Projector, WHOLE};

/// Two surfaces can overlap only where the cosine between their normals is larger than this in size.
const PARALLEL: f64 = 0.999;

/// Finds a point that lies deeper than `margin` inside both patches. The margin is `least_margin` or more. The search
/// projects back and forth between the patches, so it also finds where two thin ones cross.
pub fn shared_point(
    pieces: [&Piece; 2],
    least_margin: f64,
    margin: impl Fn() -> f64,
    is_surface: bool,
) -> Option<Point> {
    let dimension = pieces[0].patch.dimension();
    let [a, b] = pieces.map(|piece| piece.bounds);
    let common = [0, 1, 2].map(|axis| [a.min[axis].max(b.min[axis]), a.max[axis].min(b.max[axis])]);
    if common.iter().filter(|[from, to]| to - from > least_margin).count() < dimension {
        return None;
    }
    if !is_surface && are_separated(pieces, least_margin) {
        return None;
    }
    let margin = margin();
    // The search keeps no more than a quarter of a thin patch away from its sides.
    let extents = pieces.iter().flat_map(|piece| &piece.extents[..dimension]);
    let depth = 0.1 * extents.fold(margin, |least, extent| least.min(0.25 * extent));
    let insides = pieces.map(Piece::inside);
    let mut starts = vec![common.map(|[from, to]| 0.5 * (from + to))];
    for (from, to) in [(insides[0], insides[1]), (insides[1], insides[0])] {
        let near = from.seeds().filter(|&point| to.bounds.distance_to(point) == 0.0);
        let mut near: Vec<_> = near.map(|point| (distance(point, to.nearest_seed(point)), point)).collect();
        near.sort_by(|a, b| a.0.total_cmp(&b.0));
        starts.extend(near.iter().step_by(near.len().div_ceil(8).max(1)).take(2).map(|entry| entry.1));
    }
    let normal = |at: &Projection| unit(cross(at.location.tangents[0], at.location.tangents[1]));
    let is_deep = |piece: &Piece, point: Point| {
        let mut sides = Side::all(dimension).filter(|&side| !piece.is_collapsed(side));
        sides.all(|side| piece.face(side).projector.project(point).distance > depth)
    };
    let overlap = |[a, b]: &[Projection; 2]| {
        // Surfaces that merely cross share no area.
        (!is_surface || dot(normal(a), normal(b)).abs() > PARALLEL)
            && pieces.iter().all(|piece| is_deep(piece, a.location.point))
    };
    let mut pairs = starts.into_iter().filter_map(|start| meet(insides, start, margin, 0.1 * depth));
    pairs.find(overlap).map(|pair| pair[0].location.point)
}

/// Whether a plane along some side of the first patch lies between the two control nets. That is so for most
/// neighbours, also where their boxes overlap.
fn are_separated([own, other]: [&Piece; 2], margin: f64) -> bool {
    /// The nets may cross the plane by the margin, but by no more than this share of the thinner patch.
    const CROSSING: f64 = 1e-3;
    let slack = margin.min(CROSSING * own.thickness().min(other.thickness()));
    Side::all(own.patch.dimension()).filter(|&side| !own.is_collapsed(side)).any(|side| {
        let normal = own.face(side).cone.0;
        let height = |point: &Point| dot(normal, sub(*point, own.bounds.min));
        let top = own.patch.points.iter().map(height).fold(f64::NEG_INFINITY, f64::max);
        // The normals of a closed side cancel, and give no direction.
        norm(normal) > 0.5 && other.patch.points.iter().all(|point| height(point) >= top - slack)
    })
}

fn meet(insides: [&Projector; 2], start: Point, margin: f64, within: f64) -> Option<[Projection; 2]> {
    let mut pair = insides.map(|inside| inside.descend(start, inside.seed(start), &WHOLE));
    let mut earlier = f64::INFINITY;
    for _ in 0..30 {
        for i in 0..2 {
            let window = pair[i].inset(insides[i].patch.dimension(), margin);
            pair[i] = insides[i].descend(pair[1 - i].location.point, pair[i].parameter, &window);
        }
        let apart = pair[1].distance;
        if apart <= within {
            return Some(pair);
        } else if apart > 0.99 * earlier {
            break;
        }
        earlier = apart;
    }
    None
}
