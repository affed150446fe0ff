//! Gaps of even width that are narrower than the default tolerance. They may be flaws, or clearances between parts.

use crate::base::text;
use crate::geometry::AdjacentPair;
use crate::layout::distribution::placement::Placement;
use crate::layout::interfaces::adjacency::{Adjacency, Meeting};
use crate::layout::interfaces::declared::Declared;
use crate::parallel::context::Context;

/// A gap is put down to rounded numbers if it is below both this share of the model's diagonal, and that of the
/// thickness of its thinner patch.
const ROUNDING_OF_MODEL: f64 = 1e-6;
const ROUNDING_OF_PATCH: f64 = 1e-4;
/// A narrower gap than this multiple of the model's round-off cannot be kept open.
const RESOLVABLE: f64 = 1e3;

/// Whether the user has set `coupling.gap` so small as to leave open a gap that the default would bridge.
pub fn is_below_default_gap(placement: &Placement, width: f64) -> bool {
    placement.gap() < width && width <= placement.default_gap()
}

/// Whether two sides have a clearance that the user has kept open on purpose.
pub fn is_kept_open(placement: &Placement, pair: &AdjacentPair) -> bool {
    pair.is_clearance() && is_below_default_gap(placement, pair.width)
}

/// Collective. Warns of clearances that the default tolerance has bridged, unless the user or a file has joined them.
pub fn on_bridged(context: &Context, placement: &Placement, adjacency: &Adjacency) {
    if placement.problem.coupling.gap.is_some() {
        return;
    }
    let (model, declared, bounds) = (placement.model(), Declared::new(placement), placement.problem.model.bounds);
    let bridged = |meeting: &Meeting| {
        let [a, b] = meeting.sides;
        let thickness = model.piece(a.patch).thickness().min(model.piece(b.patch).thickness());
        let rounding = (ROUNDING_OF_MODEL * bounds.diagonal()).min(ROUNDING_OF_PATCH * thickness);
        let noise = rounding.max(RESOLVABLE * bounds.round_off()).max(placement.problem.coupling.gap_of_files);
        let is_asked_for = || meeting.joint.is_some() || model.tied(a).is_some() || declared.reach(a, Some(b)) > 0.0;
        if meeting.gap <= noise || meeting.parts || is_asked_for() || model.are_in_one_drawing([a.patch, b.patch]) {
            return None;
        }
        let pair = placement.search().adjacent_pair(meeting.sides, meeting.tolerance, &[])?;
        (pair.is_clearance() && pair.width > noise).then_some(pair)
    };
    let own = adjacency.meetings.iter().filter(|meeting| placement.owners(context).is_own(meeting.sides[0].patch));
    let found: Vec<Option<AdjacentPair>> = context.workers.map(own, bridged);
    let count = context.comm.total(found.iter().flatten().count() as f64) as usize;
    let narrower = |a: &AdjacentPair, b: &AdjacentPair| a.width.total_cmp(&b.width).then(a.sides.cmp(&b.sides));
    if let Some(pair) = context.comm.first_by(found.into_iter().flatten().min_by(narrower), narrower) {
        let [a, b] = pair.sides.map(|id| model.quote_side(id));
        let others =
            if count > 1 { format!(", as are {}", text::count(count - 1, "other pair")) } else { String::new() };
        context.warn(format!(
            "sides {a} and {b} have a gap of even width, {:.2e}, and are joined across it{others}. If that is a clearance, \
             set `coupling.gap = {:.1e}`; if they belong together, set `coupling.gap` to {:.1e} to say so",
            pair.width,
            0.5 * pair.width,
            1.05 * placement.default_gap()
        ));
    }
}
