//! What a shell asks of its layout: one top for each sheet, planes of symmetry, and joints without gaps.

use super::distribution::components::lowest_nodes;
use super::distribution::owners::refuse_first;
use super::queries::Layout;
use crate::base::error::Result;
use crate::base::text;
use crate::base::vector::{self, Point, cross, dot, grid, sub};
use crate::geometry::{Side, SideId, crossing_point};
use crate::parallel::context::Context;
use crate::problem::Condition;
use crate::spline::Rule;
use std::collections::BTreeMap;

/// A gap of this share of the thickness stiffens a shell by about a third of a percent.
const HARMLESS_GAP: f64 = 0.05;
/// An edge is on an oblique plane of symmetry if its conormal turns by no more than this angle.
const SAME_NORMAL: f64 = 1e-4;

/// Whether two neighbours run along their edge in the same sense, as they do if their normals point to opposite faces.
fn are_opposed(layout: &Layout, [own, other]: [SideId; 2]) -> bool {
    let model = layout.model();
    // The middle of the shorter side is on or beside their overlap.
    let shorter = if (model.face(own).diameter(), own) < (model.face(other).diameter(), other) { own } else { other };
    let point = model.face(shorter).point([0.5; 3]);
    let point = model.face(if shorter == own { other } else { own }).projector.project(point).location.point;
    let sense = |id: SideId| -> Point {
        let (piece, parameter) = (model.piece(id.patch), model.face(id).projector.project(point).parameter);
        cross(piece.patch.normal(id.side.embed(parameter)), piece.outward(id.side, parameter))
    };
    dot(sense(own), sense(other)) > 0.0
}

/// The part of three times the volume that a closed sheet holds, which one patch adds if its normal points outwards.
fn enclosed(layout: &Layout, patch: usize) -> f64 {
    let (geometry, origin) = (&layout.model().piece(patch).patch, layout.problem.model.bounds.min);
    let rules = geometry.knots.each_ref().map(|knots| Rule::gauss(knots, 2 * knots.degree + 2));
    let points = grid(&rules.each_ref().map(|rule| rule.points.clone())).collect::<Vec<_>>();
    let weights = rules.map(|rule| rule.weights);
    let part = |(&parameter, [u, v, w]): (&Point, Point)| {
        let location = geometry.locate(parameter);
        u * v * w * dot(sub(location.point, origin), cross(location.tangents[0], location.tangents[1]))
    };
    points.iter().zip(grid(&weights)).map(part).sum()
}

/// Collective. Turns the normals of each sheet to one face: the outer one if it is closed, and else that of its first patch.
/// A joint of three or more sides ends a sheet.
fn orient(context: &Context, layout: &Layout) -> Result<()> {
    // Face 2 k is the one that the tangents of patch k point to, and face 2 k + 1 is its other one.
    let mut across: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
    for &patch in &layout.local {
        let joined = layout.banks.range(SideId::all_of(patch)).filter(|(_, bank)| !bank.is_branched);
        let pairs = joined.flat_map(|(&id, bank)| bank.neighbours.iter().map(move |&other| [id, other]));
        let faces: Vec<usize> =
            pairs.map(|sides| 2 * sides[1].patch + usize::from(are_opposed(layout, sides))).collect();
        across.insert(2 * patch + 1, faces.iter().map(|face| face ^ 1).collect());
        across.insert(2 * patch, faces);
    }
    let faces = Vec::from_iter(across.keys().copied());
    let sheets =
        lowest_nodes(&context.comm, &faces, |face| across[&face].iter().copied(), |face| layout.owner(face / 2));
    // Per sheet: three times the volume under its top, and the number of sides at which it ends.
    let (mut own, mut errors) = (BTreeMap::<usize, [f64; 2]>::new(), Vec::new());
    for (&patch, faces) in layout.local.iter().zip(sheets.chunks(2)) {
        let is_rim = |id: &SideId| {
            layout.banks.get(id).is_none_or(|bank| bank.is_branched)
                && !layout.model().piece(patch).is_collapsed(id.side)
        };
        let sums = own.entry(faces[0] / 2).or_default();
        sums[0] += enclosed(layout, patch) * if faces[0] <= faces[1] { 1.0 } else { -1.0 };
        sums[1] += layout.sides(patch).filter(is_rim).count() as f64;
        if let Some(pressure) = layout.mesh.physics(patch).pressure.as_ref().filter(|_| faces[0] == faces[1]) {
            let complaint = format!(
                "the sheet of {} has only one face, so a pressure has no direction on it",
                layout.model().title(patch)
            );
            errors.push((Side::new(0, false).of(patch), pressure.place.error(complaint)));
        }
    }
    refuse_first(&context.comm, errors)?;
    let mut all = BTreeMap::<usize, [f64; 2]>::new();
    for (sheet, [volume, rims]) in context.comm.concatenate(Vec::from_iter(own)) {
        let sums = all.entry(sheet).or_default();
        *sums = [sums[0] + volume, sums[1] + rims];
    }
    let is_flipped = |(_, faces): &(&usize, &[usize])| {
        let [volume, rims] = all[&(faces[0] / 2)];
        (faces[0] > faces[1]) != (rims == 0.0 && volume < 0.0)
    };
    let own =
        layout.local.iter().zip(sheets.chunks(2)).filter(is_flipped).map(|(&patch, _)| layout.model().parent(patch));
    let mut flipped = context.comm.concatenate(own.collect());
    flipped.sort_unstable();
    flipped.dedup();
    layout.problem.flipped.get_or_init(|| flipped);
    Ok(())
}

/// Collective.
fn refuse_false_symmetry(context: &Context, layout: &Layout) -> Result<()> {
    let mut errors = Vec::new();
    let is_oblique = |id: &SideId| matches!(layout.condition(*id), Some(Condition::Slip));
    for id in layout.local_sides().filter(is_oblique) {
        let piece = layout.model().piece(id.patch);
        let (normal, samples) = (piece.outward(id.side, [0.5; 3]), piece.face(id.side).samples());
        if samples.into_iter().all(|t| vector::distance(piece.outward(id.side, t), normal) <= SAME_NORMAL) {
            continue;
        }
        let complaint = format!(
            "on a shell this is a plane of symmetry, and {} does not meet a plane at a right angle",
            layout.model().quote_side(id)
        );
        errors.extend(
            layout.kind(id).rule().flatten().map(|rule| (id, layout.problem.boundaries[rule].place.error(complaint))),
        );
    }
    refuse_first(&context.comm, errors)
}

/// Collective.
fn warn_of_stiffening(context: &Context, layout: &Layout) {
    let (model, mut gaps) = (layout.model(), Vec::new());
    for id in layout.local_sides() {
        let (Some(bank), Some(wall)) = (layout.banks.get(&id), layout.mesh.physics(id.patch).equation.wall_thickness())
        else {
            continue;
        };
        gaps.push((bank.gap / wall.typical_at(model.face(id).point([0.5; 3])), id));
    }
    let order = |a: &(f64, SideId), b: &(f64, SideId)| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1));
    if let Some((share, id)) =
        context.comm.first_by(gaps.into_iter().filter(|gap| gap.0 > HARMLESS_GAP).min_by(order), order)
    {
        context.warn(format!(
            "the gap at {} is {} times the thickness. A rigid turn strains the joint across such a gap, so the shell may come out far too stiff; close it",
            model.quote_side(id),
            text::significant(share, 2)
        ));
    }
    if layout.problem.lowest_degree() < 3 {
        context.warn(format!(
            "a thin shell locks at degree {}, and comes out too stiff; set `mesh.degree = 4`",
            layout.problem.lowest_degree()
        ));
    }
}

/// Collective.
fn refuse_crossing(context: &Context, layout: &Layout) -> Result<()> {
    let (model, gap) = (layout.model(), layout.coincidence);
    let found: Vec<Option<(usize, usize, Point)>> = context.workers.map(&layout.local, |&patch| {
        let is_joined = |other: usize| {
            layout.banks.range(SideId::all_of(patch)).flat_map(|(_, bank)| &bank.neighbours).any(|id| id.patch == other)
        };
        let mut others = layout
            .search()
            .touching(patch, gap)
            .into_iter()
            .filter(|&other| other > patch && !is_joined(other) && !model.are_skins([patch, other]));
        others.find_map(|other| Some((patch, other, crossing_point([model.piece(patch), model.piece(other)], gap)?)))
    });
    let error = |(first, second, point): (usize, usize, Point)| {
        let complaint = format!(
            "{} and {} pass through each other at {}. The program joins them only along a parameter line of both, if neither is drawn, split or graded; divide both along that line",
            model.title(first),
            model.title(second),
            vector::show(point, 3)
        );
        (Side::new(0, false).of(first), model.shape(first).place.error(complaint))
    };
    refuse_first(&context.comm, found.into_iter().flatten().map(error))
}

/// Collective. It does nothing unless the problem is a shell.
pub fn settle(context: &Context, layout: &Layout) -> Result<()> {
    if !layout.problem.is_shell() {
        return Ok(());
    }
    refuse_false_symmetry(context, layout)?;
    warn_of_stiffening(context, layout);
    refuse_crossing(context, layout)?;
    orient(context, layout)
}
