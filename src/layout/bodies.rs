//! The connected parts of a model, and which of them nothing holds in place.

use super::Layout;
use crate::context::Context;
use crate::geometry::DisjointSets;
use crate::problem::{Condition, Datum};
use crate::spline::{Knots, Patch, Rule};
use crate::vector::grid;

/// Collective. Per patch the lowest patch of its body, and the bodies with no Dirichlet side, Robin side or reaction.
pub fn find(context: &Context, layout: &Layout) -> (Vec<usize>, Vec<usize>) {
    let (problem, patches) = (&layout.problem, layout.owners.len());
    let mut sets = DisjointSets::new(patches);
    layout.interfaces.iter().for_each(|interface| sets.join(interface.master.patch, interface.slave.patch));
    let bodies: Vec<usize> = (0..patches).map(|patch| sets.first(patch)).collect();
    let mut held = vec![false; patches];
    (0..patches).for_each(|patch| held[bodies[patch]] |= layout.sides(patch).any(|id| layout.is_dirichlet(id)));
    let holds = |&patch: &usize| {
        let absorbs = |id| match layout.condition(id) {
            Some(Condition::Natural { coefficient: Some(coefficient), .. }) => {
                acts(coefficient, &problem.model.face(id).projector.patch, &id.side.knots(&problem.knots(patch)))
            }
            _ => false,
        };
        acts(&problem.physics(patch).reaction, &problem.model.piece(patch).patch, &problem.knots(patch))
            || layout.sides(patch).any(absorbs)
    };
    let found = layout
        .local
        .iter()
        .filter(|&&patch| !held[bodies[patch]])
        .filter(|patch| holds(patch))
        .map(|&patch| bodies[patch]);
    context.comm.concatenate(found.collect()).into_iter().for_each(|body| held[body] = true);
    let floating = (0..patches).filter(|&patch| bodies[patch] == patch && !held[patch]).collect();
    (bodies, floating)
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
