//! How well the adjacent sides cover an interface side.

use crate::base::vector::{Point, add, combine, scale, unit};
use crate::geometry::{Congruence, Face};
use crate::spline::{Projection, WHOLE};
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

/// The branch that a hint picks may be further off than the nearest by this share of the face's diagonal.
const SEAM_GAP: f64 = 1e-5;
/// The hint for a node on the rim of a face lies this far inside the face, in its parameters.
const HINT_INSET: f64 = 1e-3;
/// The widest point of a gap is sought only if the gap exceeds this multiple of the face's round-off.
const MEASURABLE_GAP: f64 = 1e3;

/// The faces nearest to a point, each with its position in `faces`: one, or all that tie to round-off.
///
/// Where a face reaches the point twice, at a seam or a pole, `hint` picks the branch: a point slightly off it.
pub fn nearest(faces: &[&Face], point: Point, hint: Option<Point>) -> Vec<(usize, Projection)> {
    let mut at_least: SmallVec<[f64; 8]> = faces.iter().map(|face| face.projector.bounds.distance_to(point)).collect();
    let (mut found, mut least, mut tie) = (Vec::with_capacity(1), f64::INFINITY, 0.0_f64);
    while let Some(index) = (0..faces.len()).min_by(|&a, &b| at_least[a].total_cmp(&at_least[b])) {
        tie = tie.max(10.0 * faces[index].projector.bounds.round_off());
        if at_least[index] >= least + tie {
            break;
        }
        at_least[index] = f64::INFINITY;
        let projector = &faces[index].projector;
        let mut projection = projector.project(point);
        if let Some(hint) = hint {
            let hinted = projector.descend(point, projector.project(hint).parameter, &WHOLE);
            // Printed coordinates may leave the two ends of a seam slightly apart.
            if hinted.distance <= projection.distance + SEAM_GAP * projector.bounds.diagonal() {
                projection = hinted;
            }
        }
        least = least.min(projection.distance);
        found.push((index, projection));
    }
    found.retain(|(_, projection): &(usize, Projection)| projection.distance <= least + tie);
    found
}

/// Applies `nearest` to the `point` that a face has at a `node`. For a node on the rim, it takes the branch that is
/// nearest to the inside of the face.
pub fn nearest_to_node(face: &Face, node: Point, point: Point, neighbours: &[&Face]) -> Vec<(usize, Projection)> {
    let inside = node.map(|t| t.clamp(HINT_INSET, 1.0 - HINT_INSET));
    nearest(neighbours, point, (inside != node).then(|| face.point(inside)))
}

/// This is a point of a side that no neighbour covers, which shows that the side is only partly an interface.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Bare {
    pub parameter: Point,
    /// The distance to the nearest neighbour.
    pub distance: f64,
    /// Whether all bare points are so near a neighbour that they may be meant to be on it. This point is then the
    /// furthest of them.
    pub is_narrow: bool,
}

impl Bare {
    /// The middle of a side that has no neighbour.
    pub const FAR: Self = Self { parameter: [0.5; 3], distance: f64::INFINITY, is_narrow: false };
}

/// A bare part counts as narrow up to this width, as a share of the size of the sides there.
const NARROW: f64 = 0.02;

/// This says whether the neighbours of a side cover all of it, and with what gaps, or leave a point bare.
pub enum Coverage {
    /// Per neighbour, the widest distance to it from the points that it is nearest to.
    Whole(Vec<f64>),
    Partial(Bare),
}

impl Coverage {
    /// Holes are sought at the scale of `tolerance`. A point is bare if it is `slack` further off than that.
    pub fn new(face: &Face, neighbours: &[&Face], tolerance: f64, slack: f64) -> Self {
        if let [only] = neighbours
            && let Some(congruence) = Congruence::of(face, only)
        {
            return Self::Whole(vec![congruence.gap]);
        }
        let closest = |t: Point| {
            nearest(neighbours, face.point(t), None)
                .first()
                .map_or((0, f64::INFINITY), |(index, found)| (*index, found.distance))
        };
        let bare = |index: usize, (parameter, distance): (Point, f64)| {
            let is_narrow = distance <= NARROW * face.diameter().min(neighbours[index].diameter());
            (distance > tolerance + slack).then_some(Bare { parameter, distance, is_narrow })
        };
        let mut widest = vec![([0.5; 3], 0.0); neighbours.len()];
        let probes = neighbours.iter().flat_map(|neighbour| beside_corners(face, neighbour, tolerance));
        for t in face.samples().into_iter().chain(probes) {
            let (index, distance) = closest(t);
            if let Some(wide) = bare(index, (t, distance)).filter(|bare| !bare.is_narrow) {
                return Self::Partial(wide);
            } else if distance > widest[index].1 {
                widest[index] = (t, distance);
            }
        }
        let mut worst: Option<Bare> = None;
        for (index, entry) in widest.iter_mut().enumerate() {
            if entry.1 > MEASURABLE_GAP * face.projector.bounds.round_off() {
                let height = |t| Some(closest(t)).filter(|found| found.0 == index).map_or(0.0, |found| found.1);
                *entry = face.projector.patch.climb(*entry, height);
            }
            match bare(index, *entry) {
                Some(wide) if !wide.is_narrow => return Self::Partial(wide),
                Some(narrow) if worst.is_none_or(|worst| worst.distance < narrow.distance) => worst = Some(narrow),
                _ => {}
            }
        }
        worst.map_or_else(|| Self::Whole(widest.iter().map(|entry| entry.1).collect()), Self::Partial)
    }
}

/// A point of a face that lies well inside two of its neighbours, with their positions.
pub fn covered_twice(face: &Face, neighbours: &[&Face], tolerance: f64) -> Option<(Point, [usize; 2])> {
    let inside = |point: Point, neighbour: &Face| {
        let found = neighbour.projector.project(point);
        let window = found.inset(neighbour.dimension(), 2.0 * tolerance);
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

/// Parameters of the face just beside each corner of a neighbour. A hole between neighbours, however narrow, begins at
/// a corner of one of them.
fn beside_corners(face: &Face, neighbour: &Face, tolerance: f64) -> Vec<Point> {
    let mut probes = Vec::new();
    for corner in neighbour.corners().map(|t| neighbour.projector.patch.locate(t)) {
        let directions = corner.tangents.map(|tangent| scale(unit(tangent), 3.0 * tolerance));
        for signs in neighbour.corners().map(|bits| bits.map(|bit| 2.0 * bit - 1.0)) {
            probes.push(face.projector.project(add(corner.point, combine(&directions, signs))).parameter);
        }
    }
    probes
}
