//! Splits a flat face that has holes or many corners into patches, in its own plane.

use crate::base::limits;
use crate::base::vector::{self, Point, add, cross, dot, norm, scale, sub, unit};
use crate::geometry::Affine;
use crate::geometry::build::coons;
use crate::geometry::drawing::{Curve, Drawing, Primitive, Stroke};
use crate::geometry::read::SplitFace;
use crate::spline::Patch;

/// Splits the face inside the first of the `loops` and outside the others, and puts it in its place by a `transform`.
/// `rim` has points along the first loop. An error says what the face has that it should not.
pub fn split(loops: Vec<Vec<Patch>>, rim: &[Point], tolerance: f64, transform: &Affine) -> Result<SplitFace, String> {
    let [to_plane, to_space] = plane_coordinates(rim).ok_or("has a rim that encloses nothing")?;
    let (mut chains, mut count) = (Vec::new(), 0);
    for curves in loops {
        let mut chain = Vec::new();
        for curve in coons::chained(curves, tolerance)?.into_iter().map(|curve| to_plane.moved(curve)) {
            count += curve.knots[0].elements().count();
            if count > limits::DRAWN_CURVES {
                return Err(format!("has more than the limit of {} curves", limits::DRAWN_CURVES));
            } else if let Some(&point) = curve.points.iter().find(|point| point[2].abs() > tolerance) {
                return Err(format!("leaves its plane near {}", vector::show(transform.at(to_space.at(point)), 3)));
            }
            chain.extend(Curve::between_kinks(Primitive::Spline(Affine::scaling([1.0, 1.0, 0.0]).moved(curve))));
        }
        chains.push(chain);
    }
    let strokes = vec![Stroke::default(); chains.iter().map(Vec::len).sum()];
    let in_plane = |cause: String| format!("cannot be split, in the coordinates of its plane: {cause}");
    let (drawing, is_filled) =
        Drawing::of_loops(chains, strokes, Some(tolerance)).map_err(|error| in_plane(error.message))?;
    let (faces, placing) =
        (Vec::from_iter((0..is_filled.len()).filter(|&face| is_filled[face])), to_space.then(transform));
    let mut region = drawing.split(&faces, &is_filled, limits::GENERATED_PATCHES).map_err(in_plane)?;
    for point in region.patches.iter_mut().flat_map(|generated| &mut generated.patch.points) {
        *point = placing.at(*point);
    }
    let own = |face: &usize| &drawing.arrangement.faces[*face];
    let point = placing.at(faces.first().map(own).ok_or("has a rim that encloses nothing")?.point);
    let [first, second] = [0, 1].map(|axis| placing.rows.map(|row| row[axis]));
    let area = norm(cross(first, second)) * faces.iter().map(|face| own(face).area).sum::<f64>();
    Ok(SplitFace { position: 0, region, area, point })
}

/// The maps from space to coordinates in the plane of a closed path, and back. A plane z = c keeps its x and y.
fn plane_coordinates(path: &[Point]) -> Option<[Affine; 2]> {
    let origin = *path.first()?;
    let longest = |a: &Point, b: &Point| norm(*a).total_cmp(&norm(*b));
    let along = path.iter().map(|&point| sub(point, origin)).max_by(longest)?;
    let normal = path.iter().map(|&point| cross(along, sub(point, origin))).max_by(longest)?;
    if !norm(normal).is_normal() {
        return None;
    }
    let z = scale(unit(normal), normal[2].signum());
    let reference = if z[0].abs() < 0.9 { [1.0, 0.0, 0.0] } else { [0.0, 1.0, 0.0] };
    let x = unit(add(reference, scale(z, -dot(reference, z))));
    let (rows, height) = ([x, cross(z, x), z], dot(origin, z));
    let transposed = [0, 1, 2].map(|axis| rows.map(|row| row[axis]));
    Some([Affine { rows, shift: [0.0, 0.0, -height] }, Affine { rows: transposed, shift: scale(z, height) }])
}
