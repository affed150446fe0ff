//! The boundary conditions as the summary lists them.

use crate::geometry::Tie;
use crate::layout::Layout;
use crate::parallel::context::Context;
use serde::Serialize;

#[derive(Clone, Debug, Serialize)]
pub struct Boundary {
    /// `default` for the sides that no `[[boundary]]` selects.
    pub selector: String,
    pub condition: &'static str,
    /// With the edges and vertices that it holds.
    pub sides: usize,
    /// The total of `ν ∂u/∂n` over them, or that of `σ n`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub flux: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub force: Option<Vec<f64>>,
}

/// Collective. One entry per `[[boundary]]`, and a last one for the other outer sides if there are any.
pub fn boundaries(context: &Context, layout: &Layout) -> Vec<Boundary> {
    let rules = layout.problem.boundaries.iter().map(|rule| (rule.label.clone(), rule.condition.name()));
    let mut counts = vec![0.0; layout.problem.boundaries.len() + 1];
    let sides = layout.local_parents().into_iter().flat_map(|parent| layout.sides(parent));
    for rule in sides.filter_map(|parent| layout.parent_rule(parent)) {
        counts[rule.unwrap_or(layout.problem.boundaries.len())] += 1.0;
    }
    context.comm.sum(&mut counts);
    for edge in layout.problem.held_edges.values().flatten() {
        counts[edge.rule] += 1.0;
    }
    let mut all: Vec<_> = rules
        .chain([("default".into(), layout.problem.condition(None, 0).name())])
        .zip(counts)
        .map(|((selector, condition), sides)| Boundary {
            selector,
            condition,
            sides: sides as usize,
            flux: None,
            force: None,
        })
        .collect();
    all.pop_if(|default| default.sides == 0);
    all
}

/// One entry per periodic tie, for its slave sides.
pub fn ties(layout: &Layout) -> Vec<Boundary> {
    let entry = |tie: &Tie| Boundary {
        selector: tie.label.clone(),
        condition: "periodic",
        sides: tie.slave.len(),
        flux: None,
        force: None,
    };
    layout.model().ties.iter().map(entry).collect()
}
