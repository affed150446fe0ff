//! How well the adjacent sides cover an interface side.

use super::Face;
use crate::spline::{Projection, WHOLE};
use crate::vector::{Point, add, combine, scale, unit};

/// The faces nearest to a point, each with its position in `faces`: one, or all that tie to round-off.
///
/// Where a face reaches the point twice, at a seam or a pole, `hint` picks the branch: a point slightly off it.
pub fn nearest(faces: &[&Face], point: Point, hint: Option<Point>) -> Vec<(usize, Projection)> {
    let mut order: Vec<_> = faces.iter().map(|face| face.projector.bounds.distance_to(point)).zip(0..).collect();
    order.sort_by(|a, b| a.0.total_cmp(&b.0));
    let tie = faces.iter().map(|face| 10.0 * face.projector.bounds.round_off()).fold(0.0, f64::max);
    let (mut found, mut least) = (Vec::with_capacity(1), f64::INFINITY);
    for (at_least, index) in order {
        if at_least > least + tie {
            break;
        }
        let projector = &faces[index].projector;
        let mut projection = projector.project(point);
        if let Some(hint) = hint {
            let hinted = projector.descend(point, projector.project(hint).parameter, &WHOLE);
            // Printed coordinates may leave the two ends of a seam slightly apart.
            if hinted.distance <= projection.distance + 1e-5 * projector.bounds.diagonal() {
                projection = hinted;
            }
        }
        least = least.min(projection.distance);
        found.push((index, projection));
    }
    found.retain(|(_, projection): &(usize, Projection)| projection.distance <= least + tie);
    found
}

pub struct Coverage {
    /// Per neighbour, the widest distance to it from the points that it is nearest to.
    pub gaps: Vec<f64>,
    /// The point that is furthest from all neighbours, and that distance.
    pub worst: (Point, f64),
}

impl Coverage {
    pub fn new(face: &Face, neighbours: &[&Face], tolerance: f64) -> Self {
        let closest = |t: Point| {
            nearest(neighbours, face.point(t), None)
                .first()
                .map_or((0, f64::INFINITY), |(index, found)| (*index, found.distance))
        };
        let mut widest = vec![([0.5; 3], 0.0); neighbours.len()];
        for t in face.samples().into_iter().chain(beside_corners(face, neighbours, tolerance)) {
            let (index, distance) = closest(t);
            if distance > widest[index].1 {
                widest[index] = (t, distance);
            }
        }
        for (index, entry) in
            widest.iter_mut().enumerate().filter(|(_, entry)| entry.1 > 1e3 * face.projector.bounds.round_off())
        {
            *entry = face
                .projector
                .patch
                .climb(*entry, |t| Some(closest(t)).filter(|found| found.0 == index).map_or(0.0, |found| found.1));
        }
        let (t, distance) = widest.iter().copied().max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or(([0.5; 3], 0.0));
        Self { gaps: widest.iter().map(|entry| entry.1).collect(), worst: (face.point(t), distance) }
    }
}

/// A point of a face that lies well inside two of its neighbours, with their positions.
pub fn covered_twice(face: &Face, neighbours: &[&Face], tolerance: f64) -> Option<(Point, [usize; 2])> {
    let inside = |point: Point, neighbour: &Face| {
        let found = neighbour.projector.project(point);
        let window = neighbour.inset(&found, 2.0 * tolerance);
        found.distance <= tolerance
            && (0..face.dimension()).all(|axis| (window[axis][0]..window[axis][1]).contains(&found.parameter[axis]))
    };
    let probes = neighbours.iter().filter(|_| neighbours.len() > 1).flat_map(|neighbour| neighbour.projector.seeds());
    probes.filter(|&point| inside(point, face)).find_map(|point| {
        let near =
            (0..neighbours.len()).filter(|&index| neighbours[index].projector.bounds.distance_to(point) <= tolerance);
        let mut covering = near.filter(|&index| inside(point, neighbours[index]));
        Some((point, [covering.next()?, covering.next()?]))
    })
}

/// A hole between neighbours, however narrow, begins at a corner of one of them.
fn beside_corners(face: &Face, neighbours: &[&Face], tolerance: f64) -> Vec<Point> {
    let mut probes = Vec::new();
    for neighbour in neighbours {
        for corner in neighbour.corners().map(|t| neighbour.projector.patch.locate(t)) {
            let directions = corner.tangents.map(|tangent| scale(unit(tangent), 3.0 * tolerance));
            let signs = neighbour.corners().map(|bits| bits.map(|bit| 2.0 * bit - 1.0));
            probes.extend(
                signs.map(|signs| face.projector.project(add(corner.point, combine(&directions, signs))).parameter),
            );
        }
    }
    probes
}
