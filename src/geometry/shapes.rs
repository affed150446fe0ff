//! The shapes that a config can describe in a line.

use crate::spline::{Interpolator, Knots, Patch};
use crate::vector::{Point, indices, size};

fn linear() -> Knots {
    Knots::uniform(1, 1)
}

pub fn brick(min: &[f64], max: &[f64]) -> Patch {
    let knots = [0, 1, 2].map(|axis| if axis < min.len() { linear() } else { Knots::constant() });
    let corner = |index: [usize; 3]| [0, 1, 2].map(|axis| [min, max][index[axis]].get(axis).copied().unwrap_or(0.0));
    let points: Vec<Point> = indices(knots.each_ref().map(Knots::functions)).map(corner).collect();
    Patch { knots, weights: vec![1.0; points.len()], points }
}

/// Exact at multiples of 90°, so that `where = "x <= 0"` means what it says.
fn direction(degrees: f64) -> [f64; 2] {
    let quarters = (degrees / 90.0).round();
    let (sin, cos) = (degrees - 90.0 * quarters).to_radians().sin_cos();
    [[cos, sin], [-sin, cos], [-cos, -sin], [sin, -cos]][quarters.rem_euclid(4.0) as usize]
}

/// The first direction is radial. Angles are in degrees.
pub fn sector(radii: [f64; 2], [start, end]: [f64; 2], center: [f64; 2]) -> Patch {
    let arcs = (((end - start).abs() / 90.0 - 1e-9).ceil() as usize).max(1);
    let half = (end - start) / (2 * arcs) as f64;
    let control = |[i, j, _]: [usize; 3]| {
        let weight = if j % 2 == 0 { 1.0 } else { half.to_radians().cos() };
        let [x, y] = direction(if j == 2 * arcs { end } else { start + half * j as f64 });
        ([center[0] + radii[i] * x / weight, center[1] + radii[i] * y / weight, 0.0], weight)
    };
    let (points, weights) = indices([2, 2 * arcs + 1, 1]).map(control).unzip();
    Patch { knots: [linear(), Knots::uniform(1, arcs).elevated(2), Knots::constant()], points, weights }
}

/// The B-spline patch that agrees with `mapping` at the Greville nodes.
pub fn interpolated<E>(knots: [Knots; 3], mapping: impl Fn(Point) -> Result<Point, E>) -> Result<Patch, E> {
    let count = size(knots.each_ref().map(Knots::functions));
    let mut patch = Patch { knots, points: Vec::new(), weights: vec![1.0; count] };
    let interpolator = Interpolator::new(&patch);
    patch.points = interpolator.nodes.iter().map(|&node| mapping(node)).collect::<Result<_, _>>()?;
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

/// Whether a surface lies in the plane z = 0.
pub fn is_flat(patch: &Patch) -> bool {
    let tolerance = 1e-12 * patch.bounds().diagonal();
    patch.dimension() == 2 && patch.points.iter().all(|point| point[2].abs() <= tolerance)
}
