//! The boundary conditions as the summary lists them.

use crate::layout::Layout;
use serde::Serialize;

#[derive(Clone, Debug, Serialize)]
pub struct Boundary {
    /// `default` for the sides that no `[[boundary]]` selects.
    pub selector: String,
    pub condition: &'static str,
    pub sides: usize,
    /// The total of `ν ∂u/∂n` over them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub flux: Option<f64>,
}

/// One entry per `[[boundary]]`, and a last one for the other outer sides if there are any.
pub fn boundaries(layout: &Layout) -> Vec<Boundary> {
    let rules = layout.problem.boundaries.iter().map(|rule| (rule.label.clone(), rule.condition.name()));
    let mut all: Vec<_> = rules
        .chain([("default".into(), "dirichlet")])
        .map(|(selector, condition)| Boundary { selector, condition, sides: 0, flux: None })
        .collect();
    let sides = (0..layout.problem.model.patches()).flat_map(|parent| layout.sides(parent));
    for rule in sides.filter_map(|parent| layout.parent_rule(parent)) {
        all[rule.unwrap_or(layout.problem.boundaries.len())].sides += 1;
    }
    all.pop_if(|default| default.sides == 0);
    all
}
