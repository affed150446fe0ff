//! Sides that nearly meet, and the setting that would join them.

use crate::geometry::{Contact, CutModel, Search, SideId};

/// The widest gap, as a share of its sides' size, that looks like an accident.
pub const NEAR_MISS: f64 = 0.15;

/// The sides that `id` nearly meets. Their size is that of their parents.
pub fn near_misses(search: Search<'_>, id: SideId, wanted: impl Fn(SideId) -> bool) -> Vec<Contact> {
    let diameter = |id: SideId| search.model.parents.face(search.model.on_parent(id)).diameter();
    let rivals = search.candidates(id, NEAR_MISS * diameter(id), |_| true);
    let miss = |&other: &SideId| {
        let reach = NEAR_MISS * diameter(id).min(diameter(other));
        search.contact([id, other], reach, &rivals).filter(|contact| contact.width <= reach.min(contact.depth))
    };
    rivals.iter().filter(|&&other| wanted(other)).filter_map(miss).collect()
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
