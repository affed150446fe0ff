//! Warns of coefficients that the mesh cannot follow.

use crate::assembly::Pullback;
use crate::base::vector;
use crate::formula::Interval;
use crate::geometry::{Side, SideId};
use crate::layout::distribution::owners::by_side;
use crate::layout::queries::Layout;
use crate::parallel::context::Context;
use crate::physics::Coefficient;
use crate::spline::{WHOLE, Window};

/// The part of a patch in which a jump counts. One that is within the gap of an interface lies on that interface.
fn inner_window(layout: &Layout, patch: usize) -> Window {
    let (model, mut window) = (layout.model(), WHOLE);
    for id in layout.sides(patch).filter(|&id| layout.banks.contains_key(&id) && !model.is_cut(id)) {
        let inset = (layout.gap() / model.piece(patch).extents[id.side.axis()]).min(0.25);
        window[id.side.axis()][usize::from(id.side.is_upper())] = if id.side.is_upper() { 1.0 - inset } else { inset };
    }
    window
}

fn on_jump(layout: &Layout, patch: usize, coefficient: &Coefficient) -> Option<String> {
    let (model, formula) = (layout.model(), Some(&coefficient.formula).filter(|formula| formula.has_switches())?);
    let pullback = Pullback { geometry: &model.piece(patch).patch, times: Interval::ZERO };
    let point = pullback.geometry.point(pullback.find_jump(formula, inner_window(layout, patch))?);
    let remedy = match layout.problem.coupling.cuts || pullback.switch_lines(formula).is_empty() {
        true => "give each material a patch of its own",
        false => layout.problem.setting_to_cut(),
    };
    Some(format!(
        "{}: this jumps inside {}, as at {}, and no cut follows the jump, so the solution can be far off; {remedy}",
        coefficient.place,
        model.title(patch),
        vector::show(point, model.space_dimension),
    ))
}

/// Collective. Gives one warning for each parent in which a coefficient jumps between the cuts.
pub fn on_jumps(context: &Context, layout: &Layout) {
    let model = layout.model();
    let found: Vec<Option<(SideId, String)>> = context.workers.map(layout.local_parents(), |parent| {
        let on_piece =
            |patch: usize| layout.mesh.coefficients(patch).into_iter().find_map(|(own, _)| on_jump(layout, patch, own));
        Some((Side::new(0, false).of(parent), model.pieces_of(parent).find_map(on_piece)?))
    });
    context.warn_all(by_side(&context.comm, found.into_iter().flatten().collect()));
}
