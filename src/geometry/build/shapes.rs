//! The shapes that a config can describe in a line.

use super::affine::direction;
use crate::base::vector::{Point, indices, size};
use crate::spline::{Interpolator, Knots, Patch};

/// An arc gets no further segment for exceeding a whole number of quarter turns by this share of one.
const QUARTER_SLACK: f64 = 1e-9;
/// A surface lies in the plane z = 0 if its control points are within this share of its diagonal of that plane.
const FLATNESS: f64 = 1e-12;

fn linear() -> Knots {
    Knots::uniform(1, 1)
}

pub fn brick(min: &[f64], max: &[f64]) -> Patch {
    let corner = |index: [usize; 3]| [0, 1, 2].map(|axis| [min, max][index[axis]].get(axis).copied().unwrap_or(0.0));
    multilinear(indices([2, 2, min.len() - 1]).map(corner).collect())
}

/// A line, a quadrilateral or a hexahedron from its 2, 4 or 8 corners, first direction fastest.
pub fn multilinear(corners: Vec<Point>) -> Patch {
    let knots = [0, 1, 2].map(|axis| if 1 << axis < corners.len() { linear() } else { Knots::constant() });
    Patch { knots, weights: vec![1.0; corners.len()], points: corners }
}

/// A part of the unit circle in equal segments, each of less than 180°. Angles are in degrees.
pub fn unit_arc([start, end]: [f64; 2], segments: usize) -> Patch {
    let half = (end - start) / (2 * segments) as f64;
    let control = |j: usize| {
        let weight = if j.is_multiple_of(2) { 1.0 } else { half.to_radians().cos() };
        let [x, y] = direction(if j == 2 * segments { end } else { start + half * j as f64 });
        ([x / weight, y / weight, 0.0], weight)
    };
    let (points, weights) = (0..=2 * segments).map(control).unzip();
    Patch { knots: [Knots::uniform(1, segments).elevated(2), Knots::constant(), Knots::constant()], points, weights }
}

/// A part of the unit circle in segments of at most 90°.
pub fn quarters(angles: [f64; 2]) -> Patch {
    unit_arc(angles, (((angles[1] - angles[0]).abs() / 90.0 - QUARTER_SLACK).ceil() as usize).max(1))
}

/// An exact sector of a ring, whose first direction is radial.
pub fn sector(radii: [f64; 2], angles: [f64; 2], center: [f64; 2]) -> Patch {
    let arc = quarters(angles);
    let control = |[i, j, _]: [usize; 3]| {
        let [x, y, _] = arc.points[j];
        ([center[0] + radii[i] * x, center[1] + radii[i] * y, 0.0], arc.weights[j])
    };
    let (points, weights) = indices([2, arc.points.len(), 1]).map(control).unzip();
    Patch { knots: [linear(), arc.knots[0].clone(), Knots::constant()], points, weights }
}

/// The B-spline patch that agrees with `mapping` at the Greville nodes.
pub fn interpolated<E>(knots: [Knots; 3], mapping: impl Fn(Point) -> Result<Point, E>) -> Result<Patch, E> {
    let count = size(knots.each_ref().map(Knots::functions));
    let mut patch = Patch { knots, points: Vec::new(), weights: vec![1.0; count] };
    let interpolator = Interpolator::new(&patch);
    patch.points = interpolator.nodes().map(mapping).collect::<Result<_, _>>()?;
    for axis in 0..3 {
        let origin = patch.points[0][axis];
        let mut values: Vec<f64> = patch.points.iter().map(|point| point[axis] - origin).collect();
        interpolator.solve(&mut values);
        patch.points.iter_mut().zip(values).for_each(|(point, value)| point[axis] = origin + value);
    }
    Ok(patch)
}

/// Sweeps a flat patch along z.
pub fn extruded(flat: &Patch, heights: [f64; 2]) -> Patch {
    Patch {
        knots: [flat.knots[0].clone(), flat.knots[1].clone(), linear()],
        points: heights.iter().flat_map(|&z| flat.points.iter().map(move |&[x, y, _]| [x, y, z])).collect(),
        weights: flat.weights.repeat(2),
    }
}

/// Turns a flat patch about the y axis, from x towards z.
pub fn revolved(flat: &Patch, angles: [f64; 2]) -> Patch {
    let arc = quarters(angles);
    let control = |[i, j, _]: [usize; 3]| {
        let ([radius, height, _], [cos, sin, _]) = (flat.points[i], arc.points[j]);
        ([radius * cos, height, radius * sin], flat.weights[i] * arc.weights[j])
    };
    let (points, weights) = indices([flat.points.len(), arc.points.len(), 1]).map(control).unzip();
    Patch { knots: [flat.knots[0].clone(), flat.knots[1].clone(), arc.knots[0].clone()], points, weights }
}

/// Whether a surface lies in the plane z = 0.
pub fn is_flat(patch: &Patch) -> bool {
    let tolerance = FLATNESS * patch.bounds().diagonal();
    patch.dimension() == 2 && patch.points.iter().all(|point| point[2].abs() <= tolerance)
}
