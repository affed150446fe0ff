//! The connected parts of a model, and which of them nothing holds in place.

use super::{Bank, Placement, SideKind};
use crate::context::Context;
use crate::geometry::{DisjointSets, SideId};
use crate::problem::{Condition, Datum};
use crate::spline::{Knots, Patch, Rule};
use crate::vector::grid;
use std::collections::BTreeMap;

pub struct Bodies {
    /// Per patch, the lowest patch of its body.
    pub bodies: Vec<usize>,
    /// Those with no Dirichlet side, Robin side or reaction.
    pub floating: Vec<usize>,
}

/// Collective.
pub fn find(
    context: &Context,
    placement: &Placement,
    banks: &BTreeMap<SideId, Bank>,
    kinds: &[[SideKind; 6]],
) -> Bodies {
    let (mesh, patches) = (&placement.mesh, placement.owners.len());
    let condition = |id: SideId| kinds[id.patch][id.side.index()].condition(&placement.problem);
    let mut sets = DisjointSets::new(patches);
    for (id, bank) in banks {
        for other in &bank.neighbours {
            sets.join(id.patch, other.patch);
        }
    }
    let bodies: Vec<usize> = (0..patches).map(|patch| sets.first(patch)).collect();
    let mut held = vec![false; patches];
    for (patch, &body) in bodies.iter().enumerate() {
        held[body] |= placement.sides(patch).any(|id| matches!(condition(id), Some(Condition::Dirichlet(_))));
    }
    let holds = |patch: usize| {
        let absorbs = |id| match condition(id) {
            Some(Condition::Natural { coefficient: Some(coefficient), .. }) => {
                acts(coefficient, &mesh.model.face(id).projector.patch, &id.side.knots(&mesh.knots(patch)))
            }
            _ => false,
        };
        acts(&mesh.physics(patch).reaction, &mesh.model.piece(patch).patch, &mesh.knots(patch))
            || placement.sides(patch).any(absorbs)
    };
    let found = placement.local.iter().filter(|&&patch| !held[bodies[patch]] && holds(patch));
    for body in context.comm.concatenate(found.map(|&patch| bodies[patch]).collect()) {
        held[body] = true;
    }
    let floating = (0..patches).filter(|&patch| bodies[patch] == patch && !held[patch]).collect();
    Bodies { bodies, floating }
}

/// Whether a coefficient is other than zero at a quadrature point of the mesh, which is what the matrix will see.
fn acts(coefficient: &Datum, geometry: &Patch, knots: &[Knots; 3]) -> bool {
    // Memory has not been estimated yet, and a mesh with more points than this has no chance to fit.
    const MOST_POINTS: usize = 1 << 30;
    coefficient.formula.as_constant().map_or_else(
        || {
            let points = knots.each_ref().map(|knots| Rule::gauss(knots, knots.degree + 1).points);
            grid(&points).take(MOST_POINTS).any(|t| coefficient.formula.evaluate(geometry.point(t)) != 0.0)
        },
        |value| value != 0.0,
    )
}
