//! Solids of revolution. Each of their faces turns about the axis, or is a cap in a plane through it.

use super::section::{self, Failure, Layer, Motion, Section};
use super::skin::{PROPOSALS, SAME_DIRECTION, Sample, Skin, SkinFace};
use crate::base::vector::{Point, add, cross, distance, dot, norm, scale, sub, unit};
use crate::geometry::build::affine::direction;
use crate::geometry::cad::face::in_plane;
use crate::geometry::cad::sampling::{Finder, samples};
use crate::geometry::drawing::{Curve, HalfEdge};
use crate::geometry::{Affine, Side};
use crate::spline::Patch;

/// Two caps or edges are at the same angle within so many degrees.
const SAME_ANGLE: f64 = 0.01;
/// A part of a direction or of a position is round-off if it is below this share.
const NOISE: f64 = 1e-10;

/// An axis is a line with a unit direction.
#[derive(Clone, Copy)]
pub struct Axis {
    pub origin: Point,
    pub direction: Point,
}

impl Axis {
    /// The axis of a curve that is an arc of a circle.
    fn of_arc(curve: &Patch, tolerance: f64) -> Option<Self> {
        let [first, second, third] = [0.0, 0.35, 0.7].map(|t| curve.point([t, 0.5, 0.5]));
        let (a, b) = (sub(second, first), sub(third, first));
        let normal = cross(a, b);
        if norm(normal) <= 100.0 * tolerance * norm(b) {
            return None;
        }
        let offset = cross(sub(scale(b, dot(a, a)), scale(a, dot(b, b))), normal);
        let centre = add(first, scale(offset, 0.5 / dot(normal, normal)));
        let is_on_circle = |point: Point| (distance(point, centre) - distance(first, centre)).abs() <= tolerance;
        let cleaned = |vector: Point, size: f64| vector.map(|part| if part.abs() < NOISE * size { 0.0 } else { part });
        let direction = unit(cleaned(unit(normal), 1.0));
        let origin = cleaned(sub(centre, scale(direction, dot(centre, direction))), norm(b));
        samples(std::slice::from_ref(curve), 6).into_iter().all(is_on_circle).then_some(Self { origin, direction })
    }

    /// The velocity of a point that turns about the axis.
    fn velocity(&self, point: Point) -> Point {
        cross(self.direction, sub(point, self.origin))
    }

    fn turns(&self, face: &SkinFace, tolerance: f64) -> bool {
        face.samples.iter().all(|&Sample { point, normal, tilt }| {
            dot(self.velocity(point), normal).abs() <= tilt * norm(self.velocity(point)) + tolerance
        })
    }

    /// Whether a face turns about the axis, or is a cap.
    pub fn fits(&self, face: &SkinFace, tolerance: f64) -> bool {
        let is_cap = |&Sample { point, normal, .. }: &Sample| {
            norm(cross(self.velocity(point), normal)) <= SAME_DIRECTION * norm(self.velocity(point)) + tolerance
        };
        self.turns(face, tolerance) || face.samples.iter().all(is_cap)
    }
}

fn sides(face: &SkinFace) -> impl Iterator<Item = Patch> + '_ {
    face.patches.iter().flat_map(|patch| Side::all(2).map(|side| side.extract(patch)))
}

/// The axes of the largest arcs among the edges, and among the sides of the faces that have none.
pub fn axes(skin: &Skin) -> Vec<Axis> {
    let of_face = |face: &SkinFace| if face.edges.is_empty() { sides(face).collect() } else { face.edges.clone() };
    let mut curves: Vec<Patch> = skin.faces.iter().flat_map(of_face).collect();
    // A ball has no side that turns about its axis, so each face also proposes the lines through its middle.
    for patch in skin.faces.iter().flat_map(|face| face.patches.first()) {
        let halves = [[[0.0, 0.4], [0.0, 1.0], [0.0, 1.0]], [[0.0, 1.0], [0.0, 0.4], [0.0, 1.0]]];
        curves.extend([0, 1].map(|axis| Side::new(axis, true).extract(&patch.restricted(halves[axis]))));
    }
    curves.sort_by_cached_key(|curve| std::cmp::Reverse(curve.bounds().diagonal().to_bits()));
    let mut axes = Vec::<Axis>::new();
    for own in curves.iter().filter_map(|curve| Axis::of_arc(curve, skin.tolerance)) {
        let is_other = |known: &Axis| {
            norm(cross(known.direction, own.direction)) > SAME_DIRECTION
                || norm(known.velocity(own.origin)) > skin.tolerance
        };
        if axes.len() < PROPOSALS && axes.iter().all(is_other) {
            axes.push(own);
        }
    }
    axes
}

/// The angles of those points of a curve that are off the y axis, if it lies in a plane through that axis.
fn meridian_angles(curve: &Patch, tolerance: f64) -> Option<Vec<f64>> {
    let (mut points, radius) = (samples(std::slice::from_ref(curve), 4), |point: &Point| point[0].hypot(point[2]));
    let outermost = *points.iter().max_by(|a, b| radius(a).total_cmp(&radius(b)))?;
    let is_in_plane =
        |point: &Point| (point[0] * outermost[2] - point[2] * outermost[0]).abs() <= tolerance * radius(&outermost);
    points.iter().all(is_in_plane).then_some(())?;
    points.retain(|point| radius(point) > 10.0 * tolerance);
    let angle = outermost[2].atan2(outermost[0]).to_degrees();
    let side =
        |point: &Point| if point[0] * outermost[0] + point[2] * outermost[2] > 0.0 { angle } else { angle + 180.0 };
    Some(points.iter().map(|point| (side(point) + SAME_ANGLE).rem_euclid(360.0) - SAME_ANGLE).collect())
}

/// The curves that a face which turns about the y axis has in the half plane of the section.
fn profile(face: &SkinFace, to_frame: &Affine, tolerance: f64) -> Vec<Curve> {
    let direction_in_frame = |sample: &Sample| to_frame.turned(sample.normal)[1].abs();
    if face.samples.iter().all(|sample| direction_in_frame(sample) >= 1.0 - SAME_DIRECTION * SAME_DIRECTION) {
        // The patches of a flat face do not follow its radii.
        let patches = Finder::new(face.patches.iter().map(|patch| to_frame.moved(patch.clone())).collect());
        let points =
            face.edges.iter().flat_map(|edge| samples(std::slice::from_ref(edge), 4)).map(|point| to_frame.at(point));
        let height = to_frame.at(face.samples[0].point)[1];
        let mut radii: Vec<f64> = points.map(|point| point[0].hypot(point[2])).collect();
        radii.extend(patches.nearest([0.0, height, 0.0], tolerance).map(|_| 0.0));
        let [inner, outer] = [f64::min, f64::max].map(|extreme| radii.iter().copied().reduce(extreme).unwrap_or(0.0));
        return vec![Curve::line([inner, height, 0.0], [outer, height, 0.0])];
    }
    let mut curves = Vec::new();
    for side in sides(face).map(|side| to_frame.moved(side)) {
        let angles = meridian_angles(&side, tolerance).unwrap_or_default();
        if !angles.is_empty() && angles.iter().all(|&angle| angle == angles[0]) {
            let [cos, sin] = direction(angles[0]);
            curves.extend(in_plane(
                Affine { rows: [[cos, 0.0, sin], [0.0, 1.0, 0.0], [0.0; 3]], shift: [0.0; 3] }.moved(side),
            ));
        }
    }
    curves
}

/// The section of a solid, all of whose faces fit the `axis`.
pub fn section(skin: &Skin, axis: Axis) -> Result<Section, Failure> {
    let (upright, tolerance) = (Affine::frame(axis.origin, axis.direction, [0.0; 3]), skin.tolerance);
    let frame = Affine::of_columns([upright.column(0), upright.column(2), scale(upright.column(1), -1.0)], axis.origin);
    let to_frame = frame.rigid_inverse();
    let (turning, caps): (Vec<&SkinFace>, Vec<_>) = skin.faces.iter().partition(|face| axis.turns(face, tolerance));
    let mut curves =
        section::distinct(turning.iter().flat_map(|face| profile(face, &to_frame, tolerance)).collect(), tolerance);
    let longest = curves.iter().max_by(|a, b| a.length.total_cmp(&b.length));
    let longest = longest.ok_or_else(|| Failure::Section("it has no profile".into()))?.sample(0.43).point;

    let ends = curves.iter().flat_map(|curve| [curve.start().point, curve.end().point]);
    let on_axis = section::levels(ends.filter(|end| end[0].abs() <= tolerance).map(|end| end[1]).collect(), tolerance);
    let of_faces = curves.len();
    // The axis comes last, so that it is the first source of no edge that a face has.
    curves.extend(on_axis.windows(2).map(|pair| Curve::line([0.0, pair[0], 0.0], [0.0, pair[1], 0.0])));
    let drawing = section::drawing(&curves, tolerance)?;
    let arrangement = &drawing.arrangement;
    let is_border = |edge: usize| arrangement.edges[edge].sources[0] < of_faces;
    let halves =
        (0..arrangement.edges.len()).flat_map(|edge| [false, true].map(|is_reversed| HalfEdge { edge, is_reversed }));
    let outermost = halves.filter(|half| is_border(half.edge) && arrangement.face_of(half.twin()).is_none());
    let seeds = outermost.filter_map(|half| Some((arrangement.face_of(half)?, true))).collect();
    // The caps of a sector cover its whole profile, and those of a notch or a lug only a part.
    let is_filled = arrangement.fill_by_parity(seeds, is_border, |_| true).map_err(|_| {
        match caps.iter().min_by(|a, b| a.area.total_cmp(&b.area)) {
            Some(smallest) => Failure::ChangingProfile(smallest.number),
            None => Failure::Section("its profile does not close".into()),
        }
    })?;
    let filled: Vec<usize> = (0..is_filled.len()).filter(|&face| is_filled[face]).collect();

    let edges = skin.faces.iter().flat_map(|face| &face.edges).map(|edge| to_frame.moved(edge.clone()));
    let mut angles =
        section::levels(edges.filter_map(|edge| meridian_angles(&edge, tolerance)).flatten().collect(), SAME_ANGLE);
    angles.extend(angles.is_empty().then_some(0.0));
    angles.push(angles[0] + 360.0);
    let holds_material = |pair: &&[f64]| {
        let [cos, sin] = direction(0.5 * (pair[0] + pair[1]));
        !skin.faces_at(frame.at([longest[0] * cos, longest[1], longest[0] * sin]), skin.slack()).is_empty()
    };
    let layer = |pair: &[f64]| Layer { levels: [pair[0], pair[1]], filled: filled.clone() };
    let solids = vec![angles.windows(2).filter(holds_material).map(layer).collect()];
    Ok(Section { drawing, motion: Motion::Revolution, frame, solids })
}
