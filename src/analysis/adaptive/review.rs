//! Warns of a mesh that even the cheap look shows to be too coarse.

use super::assessment::Assessment;
use crate::base::vector;
use crate::layout::Layout;
use crate::parallel::context::Context;

/// An indicator above the first gets a warning, and so does a weighted one above the second.
const COARSE: f64 = 0.05;
const COARSE_IF_WEIGHTED: f64 = 0.25;

impl Assessment {
    /// Collective. Warns of what the mesh plainly does not resolve.
    pub fn review(&self, context: &Context, layout: &Layout) {
        let (problem, is_coarse) = (&layout.problem, self.indicator > COARSE || self.weighted > COARSE_IF_WEIGHTED);
        let remedy = match (&problem.accuracy, problem.analysis.time()) {
            (Some(_), _) => "",
            (_, Some(_)) => "; set more `elements`, or `grading`",
            _ => "; set `mesh.accuracy = 1e-3`, or more `elements`",
        };
        if let Some(warning) = &self.data_warning {
            context.warn(format!("{warning}{}", if self.missed > 0.0 { remedy } else { "" }));
        } else if is_coarse && problem.accuracy.is_none() {
            let place = self.worst_place(context, layout);
            context.warn(match problem.analysis.is_loaded() {
                false => {
                    format!("the mesh is too coarse for the highest mode, most of all {place}; set more `elements`")
                }
                true => format!("the mesh is too coarse for the solution, most of all {place}{remedy}"),
            });
        }
    }

    /// Collective.
    pub(super) fn note_long_spans(&self, context: &Context, layout: &Layout) {
        let own = self.parents.iter().find(|parent| parent.spans().any(|span| self.hides(span)));
        if let Some(parent) = context.comm.first_by(own.map(|parent| parent.index), Ord::cmp) {
            context.note(&format!(
                "the estimate may be too low, since patch {} ends in elements that are much longer than it is thick; `mesh.accuracy` divides those",
                layout.problem.model.quote(parent)
            ));
        }
    }

    /// Collective. The patch and the point in which the spans of the largest shares cross.
    fn worst_place(&self, context: &Context, layout: &Layout) -> String {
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
            "around {} in patch {}",
            vector::show(model.piece(parent).patch.point(middle), model.space_dimension),
            model.quote(parent)
        )
    }
}
