//! Sides that nearly meet, and the setting that would join them.

use crate::geometry::{AdjacentPair, CutModel, Search, Side, SideId};

/// The widest gap, as a share of its sides' size, that looks like an accident.
pub const NEAR_MISS: f64 = 0.15;

/// The sides that `id` nearly meets. What counts as near is judged by the size of the parents' sides.
pub fn near_misses(search: Search<'_>, id: SideId, wanted: impl Fn(SideId) -> bool) -> Vec<AdjacentPair> {
    let diameter = |id: SideId| search.model.parents.face(search.model.on_parent(id)).diameter();
    let rivals = search.candidates(id, NEAR_MISS * diameter(id), |_| true);
    let miss = |&other: &SideId| {
        let reach = NEAR_MISS * diameter(id).min(diameter(other));
        let pair = search.adjacent_pair([id, other], reach, &rivals)?;
        (pair.width <= reach.min(pair.depth) && !is_sharp_tip(search.model, &pair)).then_some(pair)
    };
    rivals.iter().filter(|&&other| wanted(other)).filter_map(miss).collect()
}

/// Whether two sides have their own patch between them. To reach past each other instead, it would have to bend round.
fn is_sharp_tip(model: &CutModel, pair: &AdjacentPair) -> bool {
    let (patch, piece) = (pair.sides[0].patch, model.piece(pair.sides[0].patch));
    let bends_round = |side: Side| !piece.is_collapsed(side) && piece.face(side).cone.1 > 1.0;
    pair.is_crossed && pair.sides[1].patch == patch && !model.sides().any(bends_round)
}

/// The setting that joins two sides. It allows for ends that overshoot each other by about the gap.
pub fn setting_to_join(model: &CutModel, pair: &AdjacentPair) -> String {
    let [a, b] = pair.sides.map(|id| model.face(id));
    let overshoots = [(a, b), (b, a)]
        .into_iter()
        .flat_map(|(from, to)| from.corners().map(|t| to.projector.project(from.point(t)).distance));
    gap_setting(
        overshoots.filter(|&distance| distance <= (4.0 * pair.width).min(pair.depth)).fold(pair.width, f64::max),
    )
}

pub fn gap_setting(distance: f64) -> String {
    format!("`coupling.gap = {:.1e}`", 1.2 * distance)
}
