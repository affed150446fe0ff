//! Warns of a mesh that even the cheap look shows to be too coarse, and says what would mend a coarse mesh.

use super::assessment::Assessment;
use crate::base::vector;
use crate::layout::Layout;
use crate::parallel::context::Context;
use crate::problem::{Accuracy, Analysis};

/// An indicator above the first gets a warning, and so does a weighted one above the second.
const COARSE: f64 = 0.05;
const COARSE_IF_WEIGHTED: f64 = 0.25;

/// In 3D, advice caps the dofs at this many, or else at the factor over the present ones. A singular edge that follows
/// no parameter line would otherwise be refined until the memory is full.
const AFFORDABLE_DOFS: usize = 40_000;
const AFFORDABLE_GROWTH: usize = 4;

pub fn affordable_dofs(present: usize) -> usize {
    AFFORDABLE_DOFS.max(AFFORDABLE_GROWTH * present).next_multiple_of(10_000)
}

/// The settings that mend a mesh that is too coarse. They ask for an error of `wanted` in the energy norm, as far as
/// that is affordable in one go.
pub fn mesh_remedy(layout: &Layout, wanted: f64) -> String {
    let problem = &layout.problem;
    // These are the usual request, and the factor by which one piece of advice may go below it.
    let (usual, reach) = match (problem.model.dimension, &problem.analysis) {
        (3, _) => (2e-2, 2.0),
        (_, Analysis::Stationary) => (1e-3, 100.0),
        _ => (1e-2, 10.0),
    };
    let most = problem.accuracy.as_ref().map_or(usual, |accuracy| f64::min(usual, 0.3 * accuracy.goal));
    let goal = crate::base::text::round_down(wanted.min(most).max(most / reach));
    let mut remedy = format!("set `mesh.accuracy = {goal:.0e}`");
    if let Some(tolerance) = Accuracy::tolerance_needed(goal, problem.solver.tolerance) {
        remedy += &format!(" and `solver.tolerance = {tolerance:.0e}`");
    }
    if problem.model.dimension == 3 && problem.accuracy.as_ref().is_none_or(|accuracy| accuracy.max_dofs.is_none()) {
        let dofs = affordable_dofs(layout.dofs);
        remedy += &format!(" and `mesh.max_dofs = {dofs}`");
    }
    if problem.lowest_degree() == 1 {
        remedy += " with `mesh.degree = 3`";
    }
    remedy
}

impl Assessment {
    /// Collective. Warns of what the mesh plainly does not resolve. An estimate knows better than the indicator.
    pub fn review(&self, context: &Context, layout: &Layout, has_estimate: bool) {
        let (problem, is_coarse) = (&layout.problem, self.indicator > COARSE || self.weighted > COARSE_IF_WEIGHTED);
        let remedy = if problem.accuracy.is_some() { String::new() } else { format!("; {}", mesh_remedy(layout, 1.0)) };
        if let Some(warning) = &self.data_warning {
            context.warn(format!("{warning}{}", if self.missed > 0.0 { &remedy } else { "" }));
        } else if is_coarse && !has_estimate && problem.accuracy.is_none() {
            let (subject, place) = (
                if problem.analysis.is_loaded() { "solution" } else { "highest mode" },
                self.worst_place(context, layout),
            );
            context.warn(format!("the mesh is too coarse for the {subject}, most of all {place}{remedy}"));
        }
    }

    /// Collective.
    pub(super) fn note_long_spans(&self, context: &Context, layout: &Layout) {
        let own = self.parents.iter().find(|parent| parent.spans().any(|span| self.hides(span)));
        if let Some(parent) = context.comm.first_by(own.map(|parent| parent.index), Ord::cmp) {
            context.note(&format!(
                "the estimate may be too low, since {} ends in elements that are much longer than it is thick; `mesh.accuracy` divides those",
                layout.problem.model.title(parent)
            ));
        }
    }

    /// Collective. The patch and the point in which the spans of the largest shares cross.
    pub fn worst_place(&self, context: &Context, layout: &Layout) -> String {
        let (model, mut places) = (&layout.problem.model, Vec::new());
        for parent in &self.parents {
            let (mut middle, share) = ([0.5; 3], parent.spans().map(|span| span.share).sum::<f64>());
            for (t, direction) in middle.iter_mut().zip(&parent.directions) {
                let worst = direction.spans.iter().max_by(|a, b| a.share.total_cmp(&b.share));
                *t = worst.map_or(0.5, |span| 0.5 * (span.start + span.end));
            }
            // Rounded, so that round-off does not choose among mirror images.
            places.push((share as f32, parent.index, middle));
        }
        let order = |a: &(f32, usize, _), b: &(f32, usize, _)| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1));
        let Some((_, parent, middle)) = context.comm.first_by(places.into_iter().min_by(order), order) else {
            return String::new();
        };
        format!(
            "around {} in {}",
            vector::show(model.piece(parent).patch.point(middle), model.space_dimension),
            model.title(parent)
        )
    }
}
