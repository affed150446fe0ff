//! The surfaces that faces lie on, and a bounded NURBS for each that holds a given face.

mod profile;
mod seam;

use crate::base::vector::{Bounds, Point, add, cross, distance, dot, indices, norm, scale, sub, unit};
use crate::geometry::Affine;
use crate::geometry::build::{coons, shapes};
use crate::geometry::cad::sampling::samples;
use crate::spline::{Knots, Patch};

/// An endless surface is cut off this share of the face's size beyond the face.
const MARGIN: f64 = 0.1;
/// A cone reaches its apex if that is within so many times the face's size.
const APEX_IN_REACH: f64 = 1e3;
/// A point has no angle about an axis if it is within this share of the face's size of that axis.
const ON_AXIS: f64 = 1e-5;
/// A spline is a plane if its control points leave one by at most this share of their size and position.
const FLATNESS: f64 = 1e-7;
/// A profile can be told from a straight line if it leaves its chord by so many tolerances.
const LEAST_SAGITTA: f64 = 100.0;

/// A surface of revolution turns about the z axis of its `frame`. Its normal is ∂/∂angle × ∂/∂profile, which points
/// outwards on a cone, a sphere and a torus.
#[derive(Clone)]
pub enum Surface {
    /// The edges of the face say where it is.
    Plane,
    /// Its radius grows by the `slope` along the axis, and is constant on a cylinder.
    Cone {
        frame: Affine,
        radius: f64,
        slope: f64,
    },
    /// A sphere has the major radius zero. A negative one gives the inner part of a torus that crosses its axis.
    Torus {
        frame: Affine,
        major: f64,
        minor: f64,
    },
    Revolved {
        frame: Affine,
        profile: Patch,
    },
    Extruded {
        curve: Patch,
        direction: Point,
    },
    Spline(Patch),
}

impl Surface {
    pub fn is_flat(&self) -> bool {
        match self {
            Self::Plane => true,
            Self::Spline(patch) => is_plane(&patch.points),
            Self::Extruded { curve, direction } => {
                is_plane(&extruded(curve, *direction, [0.0, curve.bounds().diagonal()]).points)
            }
            _ => false,
        }
    }

    /// The map must keep all angles, unless this is a spline.
    pub fn moved(self, map: &Affine) -> Self {
        let factor = map.stretch();
        let placed =
            |own: Affine| Affine::frame(map.at(own.shift), map.turned(own.column(2)), map.turned(own.column(0)));
        match self {
            Self::Plane => Self::Plane,
            Self::Cone { frame, radius, slope } => Self::Cone { frame: placed(frame), radius: factor * radius, slope },
            Self::Torus { frame, major, minor } => {
                Self::Torus { frame: placed(frame), major: factor * major, minor: factor * minor }
            }
            Self::Revolved { frame, profile } => Self::Revolved { frame: placed(frame), profile: map.moved(profile) },
            Self::Extruded { curve, direction } => {
                Self::Extruded { curve: map.moved(curve), direction: map.turned(direction) }
            }
            Self::Spline(patch) => Self::Spline(map.moved(patch)),
        }
    }

    /// The whole sphere that a surface of revolution is a part of. Unlike that surface, it may have its poles anywhere.
    pub fn as_sphere(&self, tolerance: f64) -> Option<Self> {
        let Self::Revolved { frame, profile } = self else { return None };
        let points = samples(&[frame.rigid_inverse().moved(profile.clone())], 8);
        let (first, last) = (points[0], points[points.len() - 1]);
        let centre = [0.0, 0.0, 0.5 * (dot(last, last) - dot(first, first)) / (last[2] - first[2])];
        let (radius, frame) = (distance(first, centre), Affine { shift: frame.at(centre), ..*frame });
        let is_sphere = points.iter().all(|&point| (distance(point, centre) - radius).abs() <= tolerance);
        // A narrow band of any surface of revolution is as near to some sphere.
        let is_curved = distance(first, last).powi(2) > 8.0 * radius * LEAST_SAGITTA * tolerance;
        (is_sphere && is_curved).then_some(Self::Torus { frame, major: 0.0, minor: radius })
    }

    /// Points of the line along which the file cuts the surface open.
    pub fn points_of_seam(&self) -> Vec<Point> {
        let point = |t: f64| match self {
            Self::Torus { frame, major, minor } => {
                let (sin, cos) = (2.0 * t - 1.0).sin_cos();
                Some(frame.at([major + minor * cos, 0.0, minor * sin]))
            }
            Self::Revolved { profile, .. } => Some(profile.point([t, 0.5, 0.5])),
            Self::Spline(patch) => Some(patch.point([0.0, t, 0.5])),
            _ => None,
        };
        [0.37, 0.61, 0.13, 0.87].into_iter().filter_map(point).collect()
    }

    /// A NURBS that holds the face whose `edges` run through these points. Each `attempt` has another seam, and there is
    /// none if the surface leaves no further choice.
    pub fn bounded(&self, edges: &[Vec<Point>], attempt: usize) -> Option<Patch> {
        let size = Bounds::of(edges.iter().flatten().copied()).diagonal();
        let local = |frame: &Affine| {
            let inverse = frame.rigid_inverse();
            Vec::from_iter(edges.iter().map(|edge| Vec::from_iter(edge.iter().map(|&point| inverse.at(point)))))
        };
        let (frame, profile) = match *self {
            Self::Cone { frame, radius, slope } => {
                (frame, frame.moved(generator(radius, slope, &local(&frame), size)?))
            }
            Self::Torus { mut frame, major, minor } => {
                if major == 0.0 {
                    let axis = frame.turned(seam::axis_of_sphere(minor, &local(&frame)));
                    frame = Affine::frame(frame.shift, axis, frame.column(0));
                }
                (frame, frame.moved(meridian(major, minor, &local(&frame), attempt)))
            }
            Self::Revolved { frame, profile: ref whole } => {
                (frame, frame.moved(profile::part_for(&frame.rigid_inverse().moved(whole.clone()), &local(&frame))))
            }
            _ if attempt > 0 => return None,
            Self::Spline(ref patch) => return Some(patch.clone()),
            Self::Extruded { ref curve, direction } => {
                let height = |point: &Point| dot(*point, unit(direction));
                let [own, face] = [range(curve.points.iter().map(height)), range(edges.iter().flatten().map(height))];
                let heights = [face[0] - own[1] - MARGIN * size, face[1] - own[0] + MARGIN * size];
                return (!edges.is_empty()).then(|| extruded(curve, direction, heights));
            }
            Self::Plane => return around(edges.iter().flatten().copied().collect(), size),
        };
        let has_angle = |point: &&Point| point[0].hypot(point[1]) > ON_AXIS * size;
        let angles = |edge: &Vec<Point>| {
            edge.iter().filter(has_angle).map(|point| point[1].atan2(point[0]).to_degrees()).collect()
        };
        let angles: Vec<Vec<f64>> = local(&frame).iter().map(angles).collect();
        let start = seam::ranked(&angles)[attempt];
        Some(revolved_along(&frame, &profile, &arc(&seam::breaks([start, start + 360.0], &angles))))
    }
}

fn range(values: impl Iterator<Item = f64>) -> [f64; 2] {
    values.fold([f64::INFINITY, f64::NEG_INFINITY], |[least, most], value| [least.min(value), most.max(value)])
}

/// A line of a cone in its own frame.
fn generator(radius: f64, slope: f64, edges: &[Vec<Point>], size: f64) -> Option<Patch> {
    let ([low, high], margin) = (range(edges.iter().flatten().map(|point| point[2])), MARGIN * size / slope.hypot(1.0));
    let mut ends = [low - margin, high + margin].map(|z| [radius + slope * z, 0.0, z]);
    let apex = -radius / slope;
    if (apex - low).abs() < APEX_IN_REACH * size {
        ends[usize::from(apex > 0.5 * (low + high))] = [0.0, 0.0, apex];
    }
    (low <= high).then(|| shapes::multilinear(ends.into()))
}

/// The circle of a torus in its own frame, or the part of it that does not cross the axis.
fn meridian(major: f64, minor: f64, edges: &[Vec<Point>], attempt: usize) -> Patch {
    let angle = |point: &Point| point[2].atan2(point[0].hypot(point[1]) - major).to_degrees();
    let angles: Vec<Vec<f64>> = edges.iter().map(|edge| edge.iter().map(angle).collect()).collect();
    let whole = if major > minor {
        let start = seam::ranked(&angles)[attempt];
        [start, start + 360.0]
    } else {
        let end = (-major / minor).min(1.0).acos().to_degrees();
        [-end, end]
    };
    let upright = Affine { rows: [[minor, 0.0, 0.0], [0.0; 3], [0.0, minor, 0.0]], shift: [major, 0.0, 0.0] };
    upright.moved(arc(&seam::breaks(whole, &angles)))
}

/// An arc of the unit circle with knots at these angles, and wherever else it needs them.
fn arc(angles: &[f64]) -> Patch {
    let (mut knots, mut points, mut weights) = (Vec::new(), Vec::new(), Vec::new());
    let share = |angle: f64| (angle - angles[0]) / (angles[angles.len() - 1] - angles[0]);
    for pair in angles.windows(2) {
        let (part, is_later) = (shapes::quarters([pair[0], pair[1]]), !points.is_empty());
        knots.extend([share(pair[0]); 2].into_iter().filter(|_| is_later));
        knots.extend(part.knots[0].interior().iter().map(|t| share(pair[0] + t * (pair[1] - pair[0]))));
        points.extend(&part.points[usize::from(is_later)..]);
        weights.extend(&part.weights[usize::from(is_later)..]);
    }
    coons::curve(Knots::open(2, knots), points, weights)
}

/// Turns a curve about the z axis of a `frame`, between two angles in degrees. The angle is its first direction.
pub fn revolved(frame: &Affine, profile: &Patch, angles: [f64; 2]) -> Patch {
    revolved_along(frame, profile, &shapes::quarters(angles))
}

fn revolved_along(frame: &Affine, profile: &Patch, arc: &Patch) -> Patch {
    let inverse = frame.rigid_inverse();
    let control = |[i, j, _]: [usize; 3]| {
        let ([cos, sin, _], [x, y, z]) = (arc.points[i], inverse.at(profile.points[j]));
        (frame.at([x * cos - y * sin, x * sin + y * cos, z]), arc.weights[i] * profile.weights[j])
    };
    let (points, weights) = indices([arc.points.len(), profile.points.len(), 1]).map(control).unzip();
    Patch { knots: [arc.knots[0].clone(), profile.knots[0].clone(), Knots::constant()], points, weights }
}

/// Moves a curve along a direction, between two distances.
pub fn extruded(curve: &Patch, direction: Point, distances: [f64; 2]) -> Patch {
    let row = |distance: f64| curve.points.iter().map(move |&point| add(point, scale(unit(direction), distance)));
    Patch {
        knots: [curve.knots[0].clone(), Knots::uniform(1, 1), Knots::constant()],
        points: distances.into_iter().flat_map(row).collect(),
        weights: curve.weights.repeat(2),
    }
}

/// A square around some points of a plane.
fn around(points: Vec<Point>, size: f64) -> Option<Patch> {
    let frame = Affine::frame(*points.first()?, normal_of(&points), [0.0; 3]);
    Some(frame.moved(shapes::brick(&[-2.0 * size; 2], &[2.0 * size; 2])))
}

/// A normal of the plane through some points, of either sign. It is zero if they lie on one line.
pub fn normal_of(points: &[Point]) -> Point {
    let longest = |a: &Point, b: &Point| norm(*a).total_cmp(&norm(*b));
    let offsets = || points.iter().map(|&point| sub(point, points[0]));
    let along = offsets().max_by(longest).unwrap_or_default();
    unit(offsets().map(|offset| cross(along, offset)).max_by(longest).unwrap_or_default())
}

fn is_plane(points: &[Point]) -> bool {
    let (normal, size) = (normal_of(points), Bounds::of(points.iter().copied()).diagonal());
    points.iter().all(|&point| dot(sub(point, points[0]), normal).abs() <= FLATNESS * (size + norm(points[0])))
}
