//! Sides that nearly meet, and the setting that would join them.

use crate::geometry::{AdjacentPair, CutModel, Search, Side, SideId};
use crate::layout::distribution::placement::Placement;
use crate::layout::interfaces::adjacency::ordered;
use crate::layout::interfaces::meeting::{NEAR_MISS, Reach, meet};

/// A proposed tolerance is this much wider than the gap that was measured, so that rounding it does no harm.
const ALLOWANCE: f64 = 1.2;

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

/// The setting that joins two sides, if there is a safe one. It allows for ends that overshoot each other by about the
/// gap, and has been tried on these sides.
fn setting_to_join(placement: &Placement, pair: &AdjacentPair) -> Option<String> {
    let (search, [a, b]) = (placement.search(), pair.sides.map(|id| placement.model().face(id)));
    let overshoots = [(a, b), (b, a)]
        .into_iter()
        .flat_map(|(from, to)| from.corners().map(|t| to.projector.project(from.point(t)).distance));
    let distance =
        overshoots.filter(|&distance| distance <= (4.0 * pair.width).min(pair.depth)).fold(pair.width, f64::max);
    let (setting, gap) = (gap_setting(placement, distance)?, ALLOWANCE * distance);
    let sides = ordered(pair.sides[0], pair.sides[1]);
    let meeting = meet(search, sides, &search.candidates(sides[0], gap, |_| true), Reach::of_gap(gap))?;
    (!meeting.parts).then_some(setting)
}

/// The advice for two sides that may be meant to meet.
pub fn how_to_join(placement: &Placement, pair: &AdjacentPair) -> String {
    match setting_to_join(placement, pair) {
        Some(setting) => format!("{setting} would join them"),
        None => MEND_GEOMETRY.into(),
    }
}

/// The advice for a gap that no tolerance bridges safely.
pub const MEND_GEOMETRY: &str = "if they should meet, close the gap in the geometry";

/// The setting that bridges a distance. There is none if it would be as wide as some patch is thick, since the
/// tolerance holds for the whole model, and would swallow that patch.
pub fn gap_setting(placement: &Placement, distance: f64) -> Option<String> {
    let printed = format!("{:.1e}", ALLOWANCE * distance);
    let gap: f64 = printed.parse().ok()?;
    (placement.gap() < gap && gap < placement.thinnest).then(|| format!("`coupling.gap = {printed}`"))
}
