//! Fills solids with the swept patches of their section, and finds the faces and the edges of the file on those.

use super::section::{Failure, Layer, Section};
use super::skin::{Skin, SkinFace};
use crate::base::limits;
use crate::base::vector::Point;
use crate::geometry::Side;
use crate::geometry::cad::sampling::{Finder, area};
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
pub fn solids(section: &Section, skins: &[&Skin]) -> Result<Vec<SweptSolid>, Failure> {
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
        let cause = format!("its layers need more than the limit of {} patches", limits::GENERATED_PATCHES);
        return Err(Failure::Section(cause));
    }
    let mut solids = Vec::new();
    for (layers, skin) in section.solids.iter().zip(skins) {
        let within = |reach: f64| solid(section, &regions, layers, skin, reach);
        let is_exact = |own: &SweptSolid| own.inexact_face.is_none();
        // The slack that an inexact file needs also reaches a face from the sides beneath a very fine step.
        let lenient = within(skin.slack());
        solids.push(match lenient.as_ref().is_ok_and(is_exact) {
            true => lenient?,
            false => within(skin.tolerance).ok().filter(is_exact).map_or(lenient, Ok)?,
        });
    }
    Ok(solids)
}

/// A side lies on a face if it is within `reach` of that.
fn solid(
    section: &Section,
    regions: &[Vec<GeneratedPatch>],
    layers: &[Layer],
    skin: &Skin,
    reach: f64,
) -> Result<SweptSolid, Failure> {
    let (mut patches, mut areas) = (Vec::new(), vec![0.0; skin.faces.len()]);
    for Layer { levels, filled } in layers {
        for flat in filled.iter().flat_map(|&face| &regions[face]) {
            let patch = section.swept(&flat.patch, *levels);
            let (mut edges, mut file_edges) = ([None; 6], Vec::new());
            for side in Side::all(3).filter(|side| side.axis() == 2 || flat.edges[side.index()].is_some()) {
                let faces = skin.faces_at(patch.point(side.embed([0.5; 3])), reach);
                let share = if faces.is_empty() { 0.0 } else { area(&side.extract(&patch)) / faces.len() as f64 };
                faces.iter().for_each(|&face| areas[face] += share);
                // A side that has collapsed onto the axis lies on no face.
                edges[side.index()] = faces.first().copied().filter(|_| share > skin.tolerance * skin.tolerance);
            }
            for (first, second) in Side::all(3).flat_map(|first| Side::all(3).map(move |second| (first, second))) {
                if first.axis() < second.axis() {
                    let number = skin.edge_at(patch.point(middle_of_edge([first, second])), reach);
                    file_edges.extend(number.map(|number| FileEdge { sides: [first, second], number }));
                }
            }
            patches.push(GeneratedPatch { patch, edges, corners: flat.corners, file_edges });
        }
    }
    if patches.is_empty() {
        return Err(Failure::Section("it encloses nothing".into()));
    }
    let inexact_face = compare_with_skin(&patches, &areas, skin, reach)?;
    let edge = |number: usize| DrawnEdge { name: format!("face.{number}"), stroke: number, ..DrawnEdge::default() };
    let region = SplitRegion { edges: skin.faces.iter().map(|face| edge(face.number)).collect(), patches };
    Ok(SweptSolid { region, area: skin.faces.iter().map(|face| face.area).sum(), inexact_face })
}

/// Refuses a sweep that has another skin than the solid. The sides that lie on each face have these `areas`. Gives the
/// number of a face that the patches cover, but whose rim they do not follow.
fn compare_with_skin(
    patches: &[GeneratedPatch],
    areas: &[f64],
    skin: &Skin,
    reach: f64,
) -> Result<Option<usize>, Failure> {
    let excess = |position: usize| (areas[position] - skin.faces[position].area).abs();
    let doubtful = Vec::from_iter((0..areas.len()).filter(|&own| excess(own) > SAME_AREA * skin.faces[own].area));
    let Some(&worst) = doubtful.iter().max_by(|&&a, &&b| excess(a).total_cmp(&excess(b))) else { return Ok(None) };

    // A small face that the sweep has lost hardly changes the whole area.
    let mut sides = Vec::new();
    for GeneratedPatch { patch, edges, .. } in patches {
        sides.extend(Side::all(3).filter(|side| edges[side.index()].is_some()).map(|side| side.extract(patch)));
    }
    let sides = Finder::new(sides);
    let is_missed = |face: &&SkinFace| face.samples.iter().any(|sample| sides.nearest(sample.point, reach).is_none());
    if let Some(face) = doubtful.iter().map(|&own| &skin.faces[own]).find(is_missed) {
        return Err(Failure::MissedFace(face.number));
    }
    let whole: f64 = skin.faces.iter().map(|face| face.area).sum();
    if (areas.iter().sum::<f64>() - whole).abs() > SAME_AREA * whole {
        return Err(Failure::MissedFace(skin.faces[worst].number));
    }
    let is_inexact =
        |&own: &usize| excess(own) > SAME_AREA * skin.faces[own].area + skin.slack() * skin.bounds.diagonal();
    Ok(doubtful.into_iter().find(is_inexact).map(|own| skin.faces[own].number))
}

/// The parameters of a point of the edge in which two sides meet. It avoids the middle, where a vertex is likely.
fn middle_of_edge(sides: [Side; 2]) -> Point {
    let mut parameter = [0.43; 3];
    for side in sides {
        parameter[side.axis()] = f64::from(side.is_upper());
    }
    parameter
}
