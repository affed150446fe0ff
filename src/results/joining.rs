//! Puts the pieces of a solution together into the user's patches. Pieces match across their cuts, so nothing is lost.

use crate::assembly::Domain;
use crate::context::Context;
use crate::layout::Layout;
use crate::solver::SolvedPatch;
use crate::vector::{add, flatten, indices};

/// From this rank's pieces to its parents.
pub fn join(context: &Context, layout: &Layout, pieces: Vec<SolvedPatch>) -> Vec<SolvedPatch> {
    let mut pieces = pieces.into_iter();
    let family = |parent: usize| (parent, pieces.by_ref().take(layout.model().pieces_of(parent).len()).collect());
    let families: Vec<(usize, Vec<SolvedPatch>)> = layout.local_parents().into_iter().map(family).collect();
    context.workers.map(families, |(parent, mut pieces)| {
        if pieces.len() == 1 {
            let SolvedPatch { domain, coefficients } = pieces.remove(0);
            let domain = Domain { mesh: layout.joined.clone(), index: parent, footprints: Vec::new(), ..domain };
            return SolvedPatch { domain, coefficients };
        }
        let (domain, starts) = (Domain::new(&layout.joined, parent), layout.first_dofs(parent));
        let columns = pieces[0].coefficients.len() / pieces[0].domain.nodes();
        let mut coefficients = vec![0.0; columns * domain.nodes()];
        for piece in pieces {
            let position = layout.model().position(piece.domain.index);
            let start = [0, 1, 2].map(|axis| starts[axis][position[axis]]);
            for (whole, part) in
                coefficients.chunks_mut(domain.nodes()).zip(piece.coefficients.chunks(piece.domain.nodes()))
            {
                for (index, &value) in indices(piece.domain.space.shape()).zip(part) {
                    whole[flatten(domain.space.shape(), add(start, index))] = value;
                }
            }
        }
        SolvedPatch { domain, coefficients }
    })
}
