//! Divides a surface where others stand on it, as a web does on a flange, or pass through it. They then meet edge to edge.

use crate::base::error::Result;
use crate::base::vector::{Bounds, size};
use crate::base::{limits, text};
use crate::config::document::entry::Entry;
use crate::config::document::numbers::Scope;
use crate::geometry::shapes::is_flat;
use crate::geometry::{Index, Piece, Shape, Side, crossing_line, standing_line};
use crate::parallel::context::Context;
use crate::problem::{CouplingSettings, Resolution};
use crate::spline::Grading;
use std::collections::BTreeSet;

/// For each direction of a shape, the parameters at which it is to be divided.
type Borders = [Vec<f64>; 3];

/// The sides that a `[[boundary]]` names. Such a foot is meant to stay unjoined.
fn named_sides(root: &Entry<'_>) -> BTreeSet<String> {
    let lists = root.tables("boundary").into_iter().filter_map(|table| table.get("sides"));
    lists.flat_map(|list| list.items()).filter_map(|entry| Some(entry.text().ok()?.to_owned())).collect()
}

/// The lines of the shape `base` on which others stand, or through which they pass. One that misses a knot by less than the `gap` is moved onto it.
fn borders(
    shapes: &[Shape],
    pieces: &[Piece],
    index: &Index,
    named: &BTreeSet<String>,
    base: usize,
    gap: f64,
) -> Borders {
    let (own, mut all) = (&pieces[base], Borders::default());
    for other in index.near(own.bounds, gap).into_iter().filter(|&other| other != base) {
        let is_foot = |side: &Side| {
            let name = shapes[other].side_name(*side).map(|side| format!("{}:{side}", shapes[other].name));
            !pieces[other].is_collapsed(*side) && name.is_some_and(|name| !named.contains(&name))
        };
        let feet = Side::all(2).filter(is_foot).filter_map(|side| standing_line(&pieces[other], side, own, gap));
        for (axis, at) in feet.chain(crossing_line(&pieces[other], own, gap)) {
            let is_near = |known: &f64| (known - at).abs() * own.extents[axis] <= gap;
            if !all[axis].iter().any(is_near) {
                all[axis].push(own.patch.knots[axis].interior().iter().copied().find(is_near).unwrap_or(at));
            }
        }
    }
    all.iter_mut().for_each(|own| own.sort_by(f64::total_cmp));
    all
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

/// Collective. A shape that is drawn, split or graded is left as it is, since its patches have names or meshes of the user's.
pub fn divide(
    context: &Context,
    (root, scope): (&Entry<'_>, &Scope),
    shapes: &mut [Shape],
    resolutions: &mut Vec<Resolution>,
    gradings: &mut Vec<[Grading; 3]>,
) -> Result<()> {
    if shapes[0].patch.dimension() != 2 || shapes.iter().all(|shape| is_flat(&shape.patch)) {
        return Ok(());
    }
    let bounds = Bounds::of(shapes.iter().flat_map(|shape| shape.patch.points.iter().copied()));
    let given = root.get("coupling").and_then(|table| table.get("gap"));
    let given = given.map(|gap| scope.checked(&gap, "0 or more", |gap| gap >= 0.0)).transpose()?;
    let gap = given.unwrap_or(CouplingSettings::USUAL_GAP * bounds.diagonal()).max(bounds.round_off());
    let found: Vec<Borders> = context.comm.on_root(|| {
        let (shapes, named) = (&*shapes, named_sides(root));
        let pieces: Vec<Piece> = shapes.iter().map(|shape| Piece::new(shape.patch.clone())).collect();
        let index = Index::new(pieces.iter().map(|piece| piece.bounds).enumerate());
        Ok(context.workers.map(0..shapes.len(), |base| {
            match size(shapes[base].split) == 1 && shapes[base].drawn.is_none() {
                true => borders(shapes, &pieces, &index, &named, base, gap),
                false => Borders::default(),
            }
        }))
    })?;
    let (mut earlier, mut earlier_gradings) =
        (std::mem::take(resolutions).into_iter(), std::mem::take(gradings).into_iter());
    let mut divided = Vec::new();
    for (shape, borders) in shapes.iter_mut().zip(found) {
        let mut own: Vec<Resolution> = earlier.by_ref().take(size(shape.split)).collect();
        let own_gradings: Vec<[Grading; 3]> = earlier_gradings.by_ref().take(own.len()).collect();
        if borders.iter().any(|own| !own.is_empty()) && own_gradings.iter().all(|own| *own == [Grading::Even; 3]) {
            (shape.split, shape.borders) = (borders.each_ref().map(|own| own.len() + 1), borders);
            if resolutions.len() + size(shape.split) + earlier.len() > limits::PATCHES {
                return Err(shape.place.error(format!(
                    "the edges that stand on this make more than the limit of {} patches",
                    limits::PATCHES
                )));
            }
            own = shared_out(own[0], shape);
            divided.push(shape.title());
        } else if !own_gradings.is_empty() {
            gradings.resize(resolutions.len(), [Grading::Even; 3]);
            gradings.extend(own_gradings);
        }
        resolutions.extend(own);
    }
    if let [first, others @ ..] = &divided[..] {
        let others =
            if others.is_empty() { String::new() } else { format!(" and {}", text::count(others.len(), "other")) };
        context
            .note(&format!("other patches stand on or pass through {first}{others}, which the program divides there"));
    }
    Ok(())
}
