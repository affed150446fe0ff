//! Makes patches of a flat face, in its own plane.

use super::patches::SplitFace;
use super::surface::normal_of;
use crate::base::limits;
use crate::base::vector::{self, Point, add, cross, dot, norm, scale, sub};
use crate::geometry::Affine;
use crate::geometry::build::coons::{self, Outline};
use crate::geometry::cad::sampling::samples;
use crate::geometry::drawing::{Curve, Drawing, Primitive, Stroke};
use crate::spline::Patch;

/// Fills the face inside the first of the `loops` and outside the others. If it `is_oriented`, its normal is that about
/// which the first runs anticlockwise. An error says what the face has that it should not.
pub fn split(loops: &[Vec<Patch>], tolerance: f64, is_oriented: bool) -> Result<SplitFace, String> {
    if let [rim] = loops
        && let Ok(patch) = Outline::new(rim, tolerance).and_then(|outline| coons::patch(&outline))
    {
        return Ok(SplitFace::whole(patch));
    }
    let rim = samples(&loops[0], 4);
    let to_space = plane_of(&rim).ok_or("has a rim that encloses nothing")?;
    let (to_plane, mut chains, mut count) = (to_space.rigid_inverse(), Vec::new(), 0);
    for curves in loops {
        let mut chain = Vec::new();
        for curve in coons::chained(curves.clone(), tolerance)?.into_iter().map(|curve| to_plane.moved(curve)) {
            count += curve.knots[0].elements().count();
            if count > limits::DRAWN_CURVES {
                return Err(format!("has more than the limit of {} curves", limits::DRAWN_CURVES));
            } else if let Some(&point) = curve.points.iter().find(|point| point[2].abs() > tolerance) {
                return Err(format!("leaves its plane near {}", vector::show(to_space.at(point), 3)));
            }
            chain.extend(in_plane(curve));
        }
        chains.push(chain);
    }
    let strokes = vec![Stroke::default(); chains.iter().map(Vec::len).sum()];
    let failure = |cause: String| format!("cannot be split, in the coordinates of its plane: {cause}");
    let (drawing, is_filled) =
        Drawing::of_loops(chains, strokes, Some(tolerance)).map_err(|error| failure(error.message))?;
    let faces = Vec::from_iter((0..is_filled.len()).filter(|&face| is_filled[face]));
    let first = &drawing.arrangement.faces[*faces.first().ok_or("has a rim that encloses nothing")?];
    let mut region = drawing.split(&faces, &is_filled, limits::GENERATED_PATCHES).map_err(failure)?;
    let swept = |pair: &[Point]| cross(sub(pair[0], rim[0]), sub(pair[1], rim[0]));
    let is_turned = is_oriented && dot(rim.windows(2).map(swept).fold([0.0; 3], add), to_space.column(2)) < 0.0;
    for generated in &mut region.patches {
        generated.patch = to_space.moved(generated.patch.clone());
        if is_turned {
            *generated = generated.transposed();
        }
    }
    Ok(SplitFace { region, point: to_space.at(first.point), is_whole: false, error: 0.0 })
}

/// The curves of a spline that is projected along z.
pub fn in_plane(curve: Patch) -> Vec<Curve> {
    Curve::between_kinks(Primitive::Spline(Affine::scaling([1.0, 1.0, 0.0]).moved(curve)))
}

/// The map from coordinates in the plane of some points to space. A plane z = c keeps its x and y.
pub fn plane_of(points: &[Point]) -> Option<Affine> {
    let normal = normal_of(points);
    let z = scale(normal, normal[2].signum());
    norm(z).is_normal().then(|| Affine::frame(scale(z, dot(points[0], z)), z, [0.0; 3]))
}
