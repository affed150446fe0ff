//! Fills solids with the swept patches of their section, and finds the faces and the edges of the file on those.

use super::section::{Layer, Section};
use super::skin::Skin;
use crate::base::limits;
use crate::base::vector::Point;
use crate::geometry::Side;
use crate::geometry::cad::sampling::area;
use crate::geometry::drawing::{DrawnEdge, FileEdge, GeneratedPatch, SplitRegion};

/// The sides that lie on a face must have its area up to this share.
const SAME_AREA: f64 = 1e-3;

/// This is a solid as patches. The drawn edges of its region are its faces, whose numbers are their strokes.
pub struct SweptSolid {
    pub region: SplitRegion,
    /// The area of its skin.
    pub area: f64,
    /// The number of a face whose rim the patches do not follow.
    pub inexact_face: Option<usize>,
}

/// The solids of a `section`, which have these `skins`.
pub fn solids(section: &Section, skins: &[&Skin]) -> Result<Vec<SweptSolid>, String> {
    let mut is_filled = vec![false; section.drawing.arrangement.faces.len()];
    for &face in section.solids.iter().flatten().flat_map(|layer| &layer.filled) {
        is_filled[face] = true;
    }
    let (mut regions, mut count) = (Vec::new(), 0);
    for face in 0..is_filled.len() {
        let room = limits::GENERATED_PATCHES - count;
        regions.push(if is_filled[face] {
            section.drawing.split(&[face], &is_filled, room)?.patches
        } else {
            Vec::new()
        });
        count += regions[face].len();
    }
    let swept = section.solids.iter().flatten().flat_map(|layer| &layer.filled).map(|&face| regions[face].len());
    if swept.sum::<usize>() > limits::GENERATED_PATCHES {
        return Err(format!("its layers need more than the limit of {} patches", limits::GENERATED_PATCHES));
    }
    section.solids.iter().zip(skins).map(|(layers, skin)| solid(section, &regions, layers, skin)).collect()
}

fn solid(
    section: &Section,
    regions: &[Vec<GeneratedPatch>],
    layers: &[Layer],
    skin: &Skin,
) -> Result<SweptSolid, String> {
    let (mut patches, mut areas) = (Vec::new(), vec![0.0; skin.faces.len()]);
    for Layer { levels, filled } in layers {
        for flat in filled.iter().flat_map(|&face| &regions[face]) {
            let patch = section.swept(&flat.patch, *levels);
            let (mut edges, mut file_edges) = ([None; 6], Vec::new());
            for side in Side::all(3).filter(|side| side.axis() == 2 || flat.edges[side.index()].is_some()) {
                let faces = skin.faces_at(patch.point(side.embed([0.5; 3])));
                let share = if faces.is_empty() { 0.0 } else { area(&side.extract(&patch)) / faces.len() as f64 };
                faces.iter().for_each(|&face| areas[face] += share);
                // A side that has collapsed onto the axis lies on no face.
                edges[side.index()] = faces.first().copied().filter(|_| share > skin.tolerance * skin.tolerance);
            }
            for (first, second) in Side::all(3).flat_map(|first| Side::all(3).map(move |second| (first, second))) {
                if first.axis() < second.axis() {
                    let number = skin.edge_at(patch.point(middle_of_edge([first, second])));
                    file_edges.extend(number.map(|number| FileEdge { sides: [first, second], number }));
                }
            }
            patches.push(GeneratedPatch { patch, edges, corners: flat.corners, file_edges });
        }
    }
    // A sweep that has gone wrong would have another skin.
    let (whole, covered) = (skin.faces.iter().map(|face| face.area).sum::<f64>(), areas.iter().sum::<f64>());
    if patches.is_empty() || (covered - whole).abs() > SAME_AREA * whole {
        return Err(format!("its patches would have {:.1} % of the area of its faces", 100.0 * covered / whole));
    }
    let slack = |area: f64| SAME_AREA * area + 10.0 * skin.tolerance * skin.bounds.diagonal();
    let inexact = skin.faces.iter().zip(areas).find(|(face, area)| (area - face.area).abs() > slack(face.area));
    let edge = |number: usize| DrawnEdge { name: format!("face.{number}"), stroke: number, ..DrawnEdge::default() };
    let region = SplitRegion { edges: skin.faces.iter().map(|face| edge(face.number)).collect(), patches };
    Ok(SweptSolid { region, area: whole, inexact_face: inexact.map(|(face, _)| face.number) })
}

/// The parameters of a point of the edge in which two sides meet. It avoids the middle, where a vertex is likely.
fn middle_of_edge(sides: [Side; 2]) -> Point {
    let mut parameter = [0.43; 3];
    for side in sides {
        parameter[side.axis()] = f64::from(side.is_upper());
    }
    parameter
}
