//! Sides that nearly meet, and the setting that would join them.

use crate::geometry::{Contact, CutModel, Search, Side, SideId};

/// The widest gap, as a share of its sides' size, that looks like an accident.
pub const NEAR_MISS: f64 = 0.15;

/// The sides that `id` nearly meets. Their size is that of their parents.
pub fn near_misses(search: Search<'_>, id: SideId, wanted: impl Fn(SideId) -> bool) -> Vec<Contact> {
    let diameter = |id: SideId| search.model.parents.face(search.model.on_parent(id)).diameter();
    let rivals = search.candidates(id, NEAR_MISS * diameter(id), |_| true);
    let miss = |&other: &SideId| {
        let reach = NEAR_MISS * diameter(id).min(diameter(other));
        let contact = search.contact([id, other], reach, &rivals)?;
        (contact.width <= reach.min(contact.depth) && !is_sharp_tip(search.model, &contact)).then_some(contact)
    };
    rivals.iter().filter(|&&other| wanted(other)).filter_map(miss).collect()
}

/// Whether two sides have their own patch between them. To reach past each other instead, it would have to bend round.
fn is_sharp_tip(model: &CutModel, contact: &Contact) -> bool {
    let (patch, piece) = (contact.sides[0].patch, model.piece(contact.sides[0].patch));
    let bends_round = |side: Side| !piece.is_collapsed(side) && piece.face(side).cone.1 > 1.0;
    contact.is_crossed && contact.sides[1].patch == patch && !model.sides().any(bends_round)
}

/// The setting that joins two sides. It allows for ends that overshoot each other by about the gap.
pub fn setting_to_join(model: &CutModel, contact: &Contact) -> String {
    let [a, b] = contact.sides.map(|id| model.face(id));
    let overshoots = [(a, b), (b, a)]
        .into_iter()
        .flat_map(|(from, to)| from.corners().map(|t| to.projector.project(from.point(t)).distance));
    gap_setting(
        overshoots
            .filter(|&distance| distance <= (4.0 * contact.width).min(contact.depth))
            .fold(contact.width, f64::max),
    )
}

pub fn gap_setting(distance: f64) -> String {
    format!("`coupling.gap = {:.1e}`", 1.2 * distance)
}
