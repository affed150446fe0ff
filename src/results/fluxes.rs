//! The total of `ν ∂u/∂n` over the sides of each boundary condition.

use crate::context::Context;
use crate::error::Result;
use crate::geometry::SideId;
use crate::layout::{Layout, SideKind};
use crate::problem::Condition;
use crate::solver::SolvedPatch;
use serde::Serialize;
use std::collections::BTreeMap;

#[derive(Clone, Debug, Serialize)]
pub struct Boundary {
    /// `default` for the sides that no `[[boundary]]` selects.
    pub selector: String,
    pub condition: &'static str,
    pub sides: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub flux: Option<f64>,
}

/// The position of an outer side's entry in `boundaries`.
fn entry(layout: &Layout, id: SideId) -> Option<usize> {
    if let SideKind::Outer(rule) = layout.kind(id) {
        Some(rule.unwrap_or(layout.problem.boundaries.len()))
    } else {
        None
    }
}

/// One entry per `[[boundary]]`, and a last one for the other outer sides if there are any.
pub fn boundaries(layout: &Layout) -> Vec<Boundary> {
    let rules = layout.problem.boundaries.iter().map(|rule| (rule.label.clone(), rule.condition.name()));
    let mut all: Vec<_> = rules
        .chain([("default".into(), "dirichlet")])
        .map(|(selector, condition)| Boundary { selector, condition, sides: 0, flux: None })
        .collect();
    (0..layout.owners.len())
        .flat_map(|patch| layout.sides(patch))
        .filter_map(|id| entry(layout, id))
        .for_each(|entry| all[entry].sides += 1);
    all.pop_if(|default| default.sides == 0);
    all
}

/// Collective. In the order of `boundaries`.
pub fn totals(context: &Context, layout: &Layout, patches: &[SolvedPatch]) -> Result<Vec<f64>> {
    let fluxes: Result<Vec<_>> = context.workers.map(patches, |patch| through_sides(layout, patch));
    let mut totals = vec![0.0; layout.problem.boundaries.len() + 1];
    for (id, flux) in context.comm.agree(fluxes)?.into_iter().flatten() {
        entry(layout, id).into_iter().for_each(|entry| totals[entry] += flux);
    }
    context.comm.sum(&mut totals);
    Ok(totals)
}

fn through_sides(
    layout: &Layout,
    SolvedPatch { domain, coefficients, reactions }: &SolvedPatch,
) -> Result<Vec<(SideId, f64)>> {
    let (shape, mut fluxes) = (domain.space.shape(), Vec::new());
    for id in layout.sides(domain.index) {
        if let Some(Condition::Natural { coefficient, value }) = layout.condition(id) {
            let robin =
                coefficient.as_ref().map(|coefficient| domain.robin_matrix(id.side, coefficient)).transpose()?;
            let absorbed: f64 = robin.iter().flatten().map(|&(_, column, value)| value * coefficients[column]).sum();
            fluxes.push((
                id,
                domain.natural_load(id.side, coefficient.as_ref(), value, 1)?.0.iter().sum::<f64>() - absorbed,
            ));
        }
    }
    if !layout.sides(domain.index).any(|id| layout.is_dirichlet(id)) {
        return Ok(fluxes);
    }
    // The residual gives a Dirichlet side's flux far more accurately than the gradient does. Only where two sides
    // share a dof does the gradient help, to divide the residual between them.
    let carriers = layout.sides(domain.index).filter(|id| layout.is_dirichlet(*id) || layout.banks.contains_key(id));
    let (mut moments, mut shared) = (Vec::new(), BTreeMap::<usize, (f64, f64)>::new());
    for id in carriers {
        let own = if domain.piece().is_stalled(id.side) {
            vec![0.0; layout.side_dofs(id)]
        } else {
            domain.flux_moments(id.side, coefficients)?
        };
        for (dof, moment) in id.side.dofs(shape, 1).zip(&own) {
            let (count, sum) = shared.entry(dof).or_default();
            (*count, *sum) = (*count + 1.0, *sum + moment);
        }
        moments.push((id, own));
    }
    for (id, own) in moments.into_iter().filter(|(id, _)| layout.is_dirichlet(*id)) {
        fluxes.push((
            id,
            id.side
                .dofs(shape, 1)
                .zip(own)
                .map(|(dof, moment)| moment + (reactions[dof] - shared[&dof].1) / shared[&dof].0)
                .sum(),
        ));
    }
    Ok(fluxes)
}
