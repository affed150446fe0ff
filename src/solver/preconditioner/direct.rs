//! Factorizes the skeleton's own matrix, so that the iteration ends in a step or two whatever the shapes and materials.

use super::elimination::{CoarseCost, Elimination, EliminationForecast, Numbers, Occurrence};
use super::interface::SkeletonPreconditioner;
use crate::base::error::Result;
use crate::coupling::{CopyOf, Coupling, NamedUnknown, SkeletonBlock};
use crate::layout::Layout;
use crate::linalg::matrix::dense::add_product;
use crate::parallel::comm::Comm;
use crate::parallel::context::Context;
use crate::solver::patch::Prepared;
use std::sync::atomic::AtomicBool;

/// This preconditioner is a distributed factorization of the skeleton's matrix, the assembled Schur complement.
pub struct Direct {
    elimination: Elimination,
    /// The slot in the elimination of each unknown of this rank's part of the skeleton.
    slots: Vec<usize>,
}

fn patterns(blocks: &[SkeletonBlock]) -> Vec<Vec<Occurrence<u64>>> {
    let occurrence =
        |unknown: &NamedUnknown| Occurrence { key: unknown.name, total: unknown.occurrences, is_late: false };
    blocks.iter().map(|block| block.unknowns.iter().map(occurrence).collect()).collect()
}

impl Direct {
    /// Collective.
    pub fn forecast(context: &Context, layout: &Layout, coupling: &mut Coupling) -> EliminationForecast {
        let blocks = SkeletonBlock::all(context, layout, coupling).0;
        let fronts = Elimination::forecast(context, layout, &patterns(&blocks));
        let forming: f64 = blocks.iter().map(|block| 4.0 * (block.unknowns.len() as f64).powi(2)).sum();
        EliminationForecast { bytes: fronts.bytes + forming, ..fronts }
    }

    /// Collective. It gives up soon after `stop` is set.
    pub fn new(
        context: &Context,
        layout: &Layout,
        coupling: &mut Coupling,
        patches: &[Prepared],
        stop: &AtomicBool,
    ) -> Result<Self> {
        let (blocks, links) = SkeletonBlock::all(context, layout, coupling);
        let spreads = links.spreads(context, layout, coupling);
        let numbers = |local: usize| {
            let coupled = &coupling.patches[local];
            // One patch of a floating body is held by springs on its mean motions, in place of the sources.
            let border = &coupled.border;
            let functionals = border.span_of(layout.anchored_motions(border.patch));
            let spring = layout.conductance(border.patch) / border.free().count().max(1) as f64;
            let matrix = blocks[local].matrix(coupled, &spreads, |traces| {
                let mut residuals = patches[local].solver.respond(traces);
                add_product(
                    residuals.as_mut(),
                    spring,
                    functionals.as_ref(),
                    (functionals.transpose() * traces).as_ref(),
                );
                residuals
            });
            Numbers { sizes: matrix.diagonal().column_vector().iter().map(|entry| entry.abs()).collect(), matrix }
        };
        let elimination =
            Elimination::new(context, layout, &patterns(&blocks), numbers, "the skeleton's matrix", stop)?;
        let mut slots = vec![0; coupling.skeleton.length];
        for (patch, places) in coupling.patches.iter().zip(&elimination.places) {
            for (&CopyOf { unknown, .. }, &slot) in patch.border.copies.iter().zip(places) {
                slots[unknown] = slot;
            }
        }
        Ok(Self { elimination, slots })
    }
}

impl SkeletonPreconditioner for Direct {
    fn apply(
        &mut self,
        context: &Context,
        coupling: &mut Coupling,
        _: &[Prepared],
        residual: &[f64],
        correction: &mut [f64],
    ) {
        let mut values = vec![0.0; self.elimination.slots()];
        for (&slot, &load) in self.slots.iter().zip(&residual[..coupling.skeleton.owned]) {
            values[slot] = load;
        }
        self.elimination.solve(&context.comm, &mut values);
        for (value, &slot) in correction.iter_mut().zip(&self.slots) {
            *value = values[slot];
        }
    }

    fn cost(&self, comm: &Comm) -> CoarseCost {
        self.elimination.cost(comm)
    }
}
