//! Warns of layouts that are valid, but probably not what the user meant.

use super::{Layout, SideKind, by_side};
use crate::context::Context;
use crate::geometry::{Contact, SideId, nearest};
use crate::problem::Selector;
use crate::spline::Knots;
use crate::text;
use crate::vector::{self, grid, size};

/// Collective. Sides that nearly meet and patches that meet nothing would silently be walls.
pub fn on_walls(context: &Context, layout: &Layout) {
    let model = &layout.problem.model;
    let is_outer = |id: SideId| matches!(layout.kind(id), SideKind::Outer(_));
    let is_named = |id: SideId| matches!(layout.kind(id), SideKind::Outer(Some(rule)) if matches!(layout.problem.boundaries[rule].selector, Selector::Named(_)));
    let describe = |contact: &Contact| {
        let [a, b] = contact.sides.map(|id| model.quote_side(id));
        format!(
            "{a} and {b} are up to {:.2e} apart, so both are outer boundaries; {} would join them",
            contact.width,
            layout.setting_to_join(contact)
        )
    };
    let outer: Vec<SideId> = layout.local_sides().filter(|&id| is_outer(id)).collect();
    let misses: Vec<Vec<_>> = context.workers.map(outer, |id| {
        let misses =
            layout.near_misses(id, |other| other > id && is_outer(other) && !(is_named(id) && is_named(other)));
        misses.iter().map(|miss| (id, format!("sides {}", describe(miss)))).collect()
    });
    context.warn_all(by_side(context, misses.concat()));

    let is_alone = |&patch: &usize| {
        layout
            .sides(patch)
            .filter_map(|id| layout.banks.get(&id))
            .flat_map(|bank| &bank.neighbours)
            .all(|other| other.patch == patch)
    };
    let alone: Vec<usize> = (0..model.patches()).filter(is_alone).collect();
    let bodies = layout.bodies.iter().enumerate().filter(|(patch, body)| patch == *body).count();
    if model.patches() > 1 {
        let warning = |(position, &patch): (usize, &usize)| {
            // Only the first few are shown, so only those are worth a search.
            let nearest = (position < 8).then(|| nearest_side(layout, patch, is_outer)).flatten();
            let hint = nearest.map(|contact| format!(": {}", describe(&contact))).unwrap_or_default();
            (
                model.sides().next().map(|side| side.of(patch)).expect("a patch has sides"),
                format!("patch {} touches no other{hint}", model.quote(patch)),
            )
        };
        context.warn_all(by_side(
            context,
            alone
                .iter()
                .enumerate()
                .filter(|entry| layout.owners[*entry.1] == context.comm.rank())
                .map(warning)
                .collect(),
        ));
    }
    if bodies > alone.len() + 1 {
        context.warn(format!("the model falls into {bodies} separate bodies"));
    }
}

/// The narrowest contact of a patch with any outer side in its wider surroundings.
fn nearest_side(layout: &Layout, patch: usize, is_outer: impl Fn(SideId) -> bool) -> Option<Contact> {
    let (search, bounds) = (layout.search(), layout.surveys[patch].bounds);
    let others = layout.surveys.iter().enumerate().filter(|entry| entry.0 != patch);
    let reach =
        others.map(|(_, survey)| survey.bounds.distance(&bounds)).fold(f64::INFINITY, f64::min) + bounds.diagonal();
    let pairs = layout
        .sides(patch)
        .filter(|&id| is_outer(id))
        .flat_map(|id| search.candidates(id, reach).into_iter().map(move |other| [id, other]));
    let contacts = pairs
        .filter(|[_, other]| other.patch != patch && is_outer(*other))
        .filter_map(|sides| search.contact(sides, reach, &[]));
    contacts.min_by(|a, b| a.width.total_cmp(&b.width))
}

/// Collective. A master learns its slaves' fluxes at its nodes only.
pub fn on_roles(context: &Context, layout: &Layout) {
    let model = &layout.problem.model;
    let masters: Vec<SideId> = layout
        .local_sides()
        .filter(|id| layout.banks.get(id).is_some_and(|bank| bank.is_master && bank.neighbours.len() > 1))
        .collect();
    let unseen: Vec<Vec<(SideId, SideId)>> = context.workers.map(masters, |id| {
        let slaves = &layout.banks[&id].neighbours;
        let (faces, mut seen) =
            (slaves.iter().map(|&slave| model.face(slave)).collect::<Vec<_>>(), vec![false; slaves.len()]);
        for node in grid(&id.side.knots(&layout.problem.knots(id.patch)).each_ref().map(Knots::greville)) {
            nearest(&faces, model.face(id).point(node), None).into_iter().for_each(|(index, _)| seen[index] = true);
            if !seen.contains(&false) {
                break;
            }
        }
        slaves.iter().zip(seen).filter(|entry| !entry.1).map(|(&slave, _)| (slave, id)).collect()
    });
    let mut unseen = context.comm.concatenate(unseen.concat());
    unseen.sort_unstable();
    let lost =
        unseen.chunk_by(|a, b| a.0 == b.0).filter(|pairs| pairs.len() == layout.banks[&pairs[0].0].neighbours.len());
    let warning = |pairs: &[(SideId, SideId)]| {
        let (slave, master) = (model.quote_side(pairs[0].0), model.quote_side(pairs[0].1));
        format!(
            "slave side {slave} holds none of the nodes of its master {master}, so its flux is never sampled and accuracy may suffer; refine the master, or swap the roles"
        )
    };
    context.warn_all(lost.map(warning).collect());
}

/// Collective. The flux jumps at a kink, and a side's splines cannot follow it. Only equal meshes hide that.
pub fn on_kinks(context: &Context, layout: &Layout) {
    let model = &layout.problem.model;
    let differs = |id: &SideId| {
        layout.banks.get(id).is_some_and(|bank| {
            !bank.is_master && bank.neighbours.iter().any(|&other| layout.side_dofs(other) != layout.side_dofs(*id))
        })
    };
    let warning = |id: SideId| {
        let (side, point) =
            (model.quote_side(id), vector::show(model.piece(id.patch).kink(id.side)?, model.space_dimension));
        Some((
            id,
            format!(
                "interface side {side} has a kink at {point}, which can lower the order to 1; split its patch there, or match its master's mesh"
            ),
        ))
    };
    context.warn_all(by_side(context, layout.local_sides().filter(differs).filter_map(warning).collect()));
}

/// Says which `split` would put idle ranks to work.
pub fn on_distribution(context: &Context, layout: &Layout, costs: &[f64]) {
    let (model, ranks) = (&layout.problem.model, context.comm.size());
    let heaviest = (0..costs.len()).rev().max_by(|&a, &b| costs[a].total_cmp(&costs[b])).unwrap_or(0);
    let excess = costs[heaviest] * ranks as f64 / costs.iter().sum::<f64>();
    let cause = match ranks.saturating_sub(model.patches()) {
        0 if excess < 1.6 => return,
        0 => format!("patch {} is {excess:.1} times one rank's share of the work", model.quote(heaviest)),
        idle => format!("{idle} of the {ranks} ranks have no patch"),
    };
    let (shape, elements) = (model.shape(heaviest), layout.problem.resolutions[heaviest].elements);
    let mut cuts = [1; 3];
    while (size(cuts) as f64) < excess - 1e-9 {
        let longest = (0..model.dimension)
            .rev()
            .max_by(|&a, &b| (elements[a] * cuts[b]).cmp(&(elements[b] * cuts[a])))
            .unwrap_or(0);
        cuts[longest] += 1;
    }
    let split: Vec<_> = (0..model.dimension).map(|axis| shape.split[axis] * cuts[axis]).collect();
    let elements: Vec<_> = (0..model.dimension).map(|axis| elements[axis].div_ceil(cuts[axis])).collect();
    context.note(&format!("{cause}; `split = {split:?}` with `elements = {elements:?}` on {}, and likewise on patches as large, would spread the work", text::quote(&shape.name)));
}
