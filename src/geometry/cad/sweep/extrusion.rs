//! Solids that are extrusions, or stacks of extrusions along one direction. Each of their faces is a cap, which is normal
//! to that direction, or a wall, which runs along it.

use super::section::{self, Failure, Layer, Motion, Section};
use super::skin::{PROPOSALS, SAME_DIRECTION, Skin, SkinFace};
use crate::base::vector::{Bounds, Point, cross, dot, norm, scale};
use crate::geometry::Affine;
use crate::geometry::cad::face::in_plane;
use crate::geometry::cad::sampling::samples;

/// A direction within this angle of a coordinate axis is that axis, so that the section keeps its exact coordinates.
const ALONG_AXIS: f64 = 1e-10;

fn is_cap(face: &SkinFace, direction: Point) -> bool {
    face.samples.iter().all(|sample| norm(cross(sample.normal, direction)) <= SAME_DIRECTION)
}

/// Whether a face is a cap or a wall.
pub fn fits(face: &SkinFace, direction: Point) -> bool {
    face.samples.iter().all(|sample| dot(sample.normal, direction).abs() <= sample.tilt) || is_cap(face, direction)
}

/// The normals of the largest flat faces. Those that would need the fewest layers come first, and then the thinnest.
pub fn directions(skin: &Skin) -> Vec<Point> {
    let mut faces: Vec<&SkinFace> = skin.faces.iter().filter(|face| is_cap(face, face.samples[0].normal)).collect();
    faces.sort_by(|a, b| b.area.total_cmp(&a.area));
    let mut directions = Vec::<Point>::new();
    for normal in faces.iter().map(|face| face.samples[0].normal) {
        if directions.len() < PROPOSALS && directions.iter().all(|&known| norm(cross(known, normal)) > SAME_DIRECTION) {
            let largest = normal.into_iter().max_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(1.0);
            let cleaned = |part: f64| if part.abs() < ALONG_AXIS { 0.0 } else { part };
            directions.push(crate::base::vector::unit(scale(normal, largest.signum()).map(cleaned)));
        }
    }
    directions.sort_by_cached_key(|&direction| {
        let heights = section::levels(caps(skin, direction), skin.tolerance);
        let thickness = (heights[heights.len() - 1] - heights[0]) / skin.bounds.diagonal();
        (heights.len(), (1e3 * thickness).round() as i64, -(10.0 * direction[2].abs()) as i64)
    });
    directions
}

fn height(cap: &SkinFace, direction: Point) -> f64 {
    dot(cap.patches[0].points[0], direction)
}

/// The height of each cap.
fn caps(skin: &Skin, direction: Point) -> Vec<f64> {
    let caps = skin.faces.iter().filter(|face| is_cap(face, direction));
    caps.map(|face| height(face, direction)).collect()
}

/// The common section of some solids, all of whose faces fit the `direction`.
pub fn section(skins: &[&Skin], direction: Point) -> Result<Section, Failure> {
    let tolerance = skins.iter().map(|skin| skin.tolerance).fold(0.0, f64::max);
    let frame = Affine::frame([0.0; 3], direction, [0.0; 3]);
    let (inverse, mut curves) = (frame.rigid_inverse(), Vec::new());
    let mut heights: Vec<f64> = skins.iter().flat_map(|skin| caps(skin, direction)).collect();
    let of_caps = section::levels(heights.clone(), tolerance);
    for edge in skins.iter().flat_map(|skin| &skin.faces).flat_map(|face| &face.edges) {
        let edge = inverse.moved(edge.clone());
        let Bounds { min, max } = Bounds::of(samples(std::slice::from_ref(&edge), 4));
        if max[2] - min[2] <= tolerance {
            // An edge may only divide a wall.
            heights.extend(of_caps.iter().all(|cap| (cap - min[2]).abs() > 2.0 * tolerance).then_some(min[2]));
            curves.extend(in_plane(edge));
        }
    }
    let (drawing, heights) =
        (section::drawing(&section::distinct(curves, tolerance), tolerance)?, section::levels(heights, tolerance));
    let mut solids = Vec::new();
    for skin in skins {
        let (faces, mut layers) = (&drawing.arrangement.faces, Vec::new());
        let mut is_inside = vec![false; faces.len()];
        for pair in heights.windows(2) {
            // A vertical line enters or leaves the solid at each cap. That of the next level may be in reach too.
            let is_cap_here = |own: &SkinFace| {
                is_cap(own, direction) && (0.0..=tolerance).contains(&(height(own, direction) - pair[0]))
            };
            for (is_inside, face) in is_inside.iter_mut().zip(faces) {
                let found = skin.faces_at(frame.at([face.point[0], face.point[1], pair[0]]), skin.slack());
                *is_inside ^= found.into_iter().filter(|&own| is_cap_here(&skin.faces[own])).count() % 2 == 1;
            }
            layers.push(Layer {
                levels: [pair[0], pair[1]],
                filled: (0..faces.len()).filter(|&face| is_inside[face]).collect(),
            });
        }
        solids.push(layers);
    }
    Ok(Section { drawing, motion: Motion::Extrusion, frame, solids })
}
