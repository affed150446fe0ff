//! Finds a stiff part on a soft one, whose rim the soft part's mesh cannot follow.

use crate::geometry::SideId;
use crate::layout::distribution::owners::by_side;
use crate::layout::queries::Layout;
use crate::parallel::context::Context;

/// Collective. Describes the first footprint of a part that is far stiffer than the one on which it stands.
pub fn of_stiff_part(context: &Context, layout: &Layout) -> Option<String> {
    let model = layout.model();
    let describe = |id: SideId| {
        let bank = layout.banks.get(&id).filter(|_| layout.takes_trace(id))?;
        let is_soft_carrier = |&&other: &&SideId| layout.is_carrier(other) && layout.is_far_stiffer(id, other);
        let carrier = bank.neighbours.iter().find(is_soft_carrier)?;
        Some((id, format!("{} on the much softer {}", model.title(id.patch), model.title(carrier.patch))))
    };
    by_side(&context.comm, layout.local_sides().filter_map(describe).collect()).into_iter().next()
}
