//! Divides a surface where others stand on it, as a web does on a flange, or pass through it. They then meet edge to edge.

use super::cad;
use super::regions::Regions;
use crate::base::error::Result;
use crate::base::vector::{Bounds, size};
use crate::base::{limits, text};
use crate::config::document::entry::Entry;
use crate::config::document::numbers::Scope;
use crate::geometry::cad::{CadRegion, RegionKind, divided};
use crate::geometry::shapes::is_flat;
use crate::geometry::{Foot, Index, ParameterLine, Piece, Shape, Side, crossing_line, foot_on};
use crate::parallel::context::Context;
use crate::problem::{CouplingSettings, Resolution};
use crate::spline::{Grading, Patch, WHOLE};
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;

/// For each direction of a shape, the parameters at which it is to be divided.
type Borders = [Vec<f64>; 3];

/// These are the shapes of a model, with what is kept for each of them and for each of their patches.
#[derive(Default)]
pub struct MeshedShapes {
    pub shapes: Vec<Shape>,
    /// The position of each shape's `[[patch]]`, if it has one.
    pub entries: Vec<Option<usize>>,
    pub resolutions: Vec<Resolution>,
    /// The grading of each patch, up to the last that has any.
    pub gradings: Vec<[Grading; 3]>,
    /// The widest gap between patches that belong together.
    pub gap: f64,
}

#[derive(Serialize, Deserialize)]
enum Division {
    None,
    AlongParameterLines(Borders),
    /// The shape becomes a region, whose patches may have this gap.
    AsDrawing(CadRegion, f64),
}

/// This finds what stands on each shape.
struct Ribs<'a> {
    shapes: &'a [Shape],
    pieces: Vec<Piece>,
    index: Index,
    /// The sides that a `[[boundary]]` names. Such a foot is meant to stay unjoined.
    named: BTreeSet<String>,
    gap: f64,
    degree: usize,
}

fn named_sides(root: &Entry<'_>) -> BTreeSet<String> {
    let lists = root.tables("boundary").into_iter().filter_map(|table| table.get("sides"));
    lists.flat_map(|list| list.items()).filter_map(|entry| Some(entry.text().ok()?.to_owned())).collect()
}

impl Ribs<'_> {
    /// The parameter lines of the shape `base` on which others stand or through which they pass, and the feet that follow
    /// none. A line that misses a knot by less than the gap is moved onto it.
    fn feet(&self, base: usize) -> (Borders, Vec<Patch>) {
        let (own, gap, mut all, mut curves) = (&self.pieces[base], self.gap, Borders::default(), Vec::new());
        for other in self.index.near(own.bounds, gap).into_iter().filter(|&other| other != base) {
            let (shape, piece) = (&self.shapes[other], &self.pieces[other]);
            let is_foot = |side: &Side| {
                let name = shape.side_name(*side).map(|side| format!("{}:{side}", shape.name));
                !piece.is_collapsed(*side) && name.is_some_and(|name| !self.named.contains(&name))
            };
            let mut lines = Vec::from_iter(crossing_line(piece, own, gap));
            for side in Side::all(2).filter(is_foot) {
                match foot_on(piece, side, own, gap) {
                    Some(Foot::ParameterLine(line)) => lines.push(line),
                    Some(Foot::Curves(parts)) => curves.extend(parts),
                    None => {}
                }
            }
            for ParameterLine { across: axis, at } in lines {
                let is_near = |known: &f64| (known - at).abs() * own.extents[axis] <= gap;
                if !all[axis].iter().any(is_near) {
                    all[axis].push(own.patch.knots[axis].interior().iter().copied().find(is_near).unwrap_or(at));
                }
            }
        }
        all.iter_mut().for_each(|own| own.sort_by(f64::total_cmp));
        (all, curves)
    }

    fn division(&self, base: usize) -> Result<Division> {
        let ((borders, mut curves), shape) = (self.feet(base), &self.shapes[base]);
        if curves.is_empty() {
            return Ok(if borders.iter().all(Vec::is_empty) {
                Division::None
            } else {
                Division::AlongParameterLines(borders)
            });
        }
        for (axis, &at) in (0..2).flat_map(|axis| borders[axis].iter().map(move |at| (axis, at))) {
            let mut window = WHOLE;
            window[axis] = [0.0, at];
            curves.push(Side::new(axis, true).extract(&shape.patch.restricted(window)));
        }
        let split = divided(&shape.patch, curves, self.degree).map_err(|cause| {
            shape.place.error(format!("with the edges that stand on it, {} {cause}", shape.title()))
        })?;
        let (area, gap) = (split.area(), 2.0 * split.error);
        Ok(Division::AsDrawing(
            CadRegion { kind: RegionKind::Sheet, region: split.region, area, point: split.point },
            gap,
        ))
    }
}

/// The resolution of each part of a divided shape. The parts share out its elements.
fn shared_out(whole: Resolution, shape: &Shape) -> Vec<Resolution> {
    let elements = |axis: usize, position: usize| {
        let [start, end] = shape.window(axis, position);
        let share = if whole.is_automatic { 1.0 } else { end - start };
        ((share * whole.elements()[axis] as f64 - 1e-6).ceil() as usize).max(1)
    };
    let part = |position: [usize; 3]| {
        Resolution::new(whole.degrees(), [0, 1, 2].map(|axis| elements(axis, position[axis])), whole.is_automatic)
    };
    crate::base::vector::indices(shape.split).map(part).collect()
}

/// The resolution of a `part` of a `base` that has been split as a drawing. Its elements are as long as the shorter ones
/// of the base.
fn as_fine(whole: Resolution, base: &Piece, part: &Patch) -> Resolution {
    let per_length = (0..2).map(|axis| whole.elements()[axis] as f64 / base.extents[axis]).fold(0.0, f64::max);
    let (extents, mut degrees, mut elements) = (Piece::new(part.clone()).extents, [0; 3], [1; 3]);
    for axis in 0..2 {
        degrees[axis] = whole.degrees()[0].max(whole.degrees()[1]).max(part.knots[axis].degree);
        elements[axis] = ((per_length * extents[axis] - 1e-6).ceil() as usize).clamp(1, limits::ELEMENTS);
    }
    Resolution::new(degrees, elements, whole.is_automatic)
}

/// Collective. A shape that is drawn, split or graded is left as it is, since its patches have names or meshes of the user's.
pub fn divide(
    context: &Context,
    root: &Entry<'_>,
    scope: &Scope,
    regions: &mut Regions<'_>,
    given: MeshedShapes,
) -> Result<MeshedShapes> {
    let shapes = &given.shapes;
    if shapes[0].patch.dimension() != 2 || shapes.iter().all(|shape| is_flat(&shape.patch)) {
        return Ok(given);
    }
    let bounds = Bounds::of(shapes.iter().flat_map(|shape| shape.patch.points.iter().copied()));
    let stated = root.get("coupling").and_then(|table| table.get("gap"));
    let stated = stated.map(|gap| scope.checked(&gap, "0 or more", |gap| gap >= 0.0)).transpose()?;
    let gap = stated.unwrap_or(CouplingSettings::USUAL_GAP * bounds.diagonal()).max(bounds.round_off());
    let (mut firsts, mut count) = (Vec::new(), 0);
    for shape in shapes {
        firsts.push(count);
        count += size(shape.split);
    }
    let is_plain = |base: usize| {
        let is_even = given.gradings.get(firsts[base]).is_none_or(|own| *own == [Grading::Even; 3]);
        size(shapes[base].split) == 1 && shapes[base].drawn.is_none() && is_even
    };
    let divisions: Vec<Division> = context.comm.on_root(|| {
        let pieces: Vec<Piece> = shapes.iter().map(|shape| Piece::new(shape.patch.clone())).collect();
        let index = Index::new(pieces.iter().map(|piece| piece.bounds).enumerate());
        let ribs = Ribs { shapes, pieces, index, named: named_sides(root), gap, degree: cad::fit_degree(root, scope) };
        context
            .workers
            .map(0..shapes.len(), |base| if is_plain(base) { ribs.division(base) } else { Ok(Division::None) })
    })?;

    let (mut all, mut titles) = (MeshedShapes { gap: given.gap, ..MeshedShapes::default() }, Vec::new());
    for (((mut shape, entry), first), division) in
        given.shapes.into_iter().zip(given.entries).zip(firsts).zip(divisions)
    {
        let (own, place) = (first..first + size(shape.split), shape.place.clone());
        titles.extend((!matches!(division, Division::None)).then(|| shape.title()));
        match division {
            Division::None => {
                if first < given.gradings.len() {
                    all.gradings.resize(all.resolutions.len(), [Grading::Even; 3]);
                    all.gradings.extend(&given.gradings[first..own.end.min(given.gradings.len())]);
                }
                all.resolutions.extend(&given.resolutions[own]);
                all.shapes.push(shape);
            }
            Division::AlongParameterLines(borders) => {
                (shape.split, shape.borders) = (borders.each_ref().map(|own| own.len() + 1), borders);
                if all.resolutions.len() + size(shape.split) + count - own.end > limits::PATCHES {
                    return Err(place.error(format!(
                        "the edges that stand on this make more than the limit of {} patches",
                        limits::PATCHES
                    )));
                }
                all.resolutions.extend(shared_out(given.resolutions[first], &shape));
                all.shapes.push(shape);
            }
            Division::AsDrawing(region, gap) => {
                let base = Piece::new(shape.patch);
                all.gap = all.gap.max(gap);
                for part in regions.of_cad(&shape.name, region) {
                    all.resolutions.push(as_fine(given.resolutions[first], &base, &part.patch));
                    let (split, borders) = ([1; 3], Borders::default());
                    all.shapes.push(Shape {
                        name: part.name,
                        place: place.clone(),
                        patch: part.patch,
                        split,
                        borders,
                        drawn: part.drawn,
                    });
                }
            }
        }
        all.entries.resize(all.shapes.len(), entry);
    }
    if let [first, others @ ..] = &titles[..] {
        let others =
            if others.is_empty() { String::new() } else { format!(" and {}", text::count(others.len(), "other")) };
        context
            .note(&format!("other patches stand on or pass through {first}{others}, which the program divides there"));
    }
    Ok(all)
}
