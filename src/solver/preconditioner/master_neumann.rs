//! The paper's preconditioner: Neumann solves on the master patches, averaged on shared unknowns.

use super::interface::SkeletonPreconditioner;
use crate::base::error::Result;
use crate::coupling::{CopyOf, Coupling};
use crate::geometry::SideId;
use crate::layout::{Layout, refuse_first};
use crate::linalg::matrix::dense::{add_product, column, column_mut};
use crate::parallel::context::Context;
use crate::problem::Preconditioner;
use crate::solver::patch::{LooseModes, Prepared};
use faer::Mat;

/// A loose mode floats if its stiffness is below this share of the patch's conductance.
const FLOATING_STIFFNESS: f64 = 1e-8;

/// Collective. Refuses a layout that it cannot serve.
pub fn review(context: &Context, layout: &Layout) -> Result<()> {
    let settings = &layout.solver;
    if settings.preconditioner != Preconditioner::MasterNeumann {
        return Ok(());
    }
    let is_mixed =
        |id: &SideId| layout.banks.get(id).is_some_and(|bank| bank.is_master) && !layout.is_all_master(id.patch);
    let is_cut = layout.model().patches() > layout.problem.model.patches();
    let refusal = |id: SideId| {
        settings.preconditioner_place.error(format!(
        "`master-neumann` needs every patch to be all master or all slave, but {} is both; {}list a chessboard of patches in `coupling.masters`, or use \"two-level\"",
        layout.model().quote(id.patch),
        if is_cut { "set `coupling.cuts = false` and " } else { "" }
    ))
    };
    refuse_first(&context.comm, layout.local_sides().find(is_mixed).map(|id| (id, refusal(id))))
}

/// This preconditioner solves a Neumann problem on each patch that is all master. It has no coarse system.
pub struct MasterNeumann {
    /// Per unknown: how many master patches hold it, and the sum of its copies' diagonal entries.
    masters: Vec<f64>,
    diagonal: Vec<f64>,
    /// This rank's master patches, each by its position on the rank and with the compliance of its loose modes.
    own: Vec<(usize, Mat<f64>)>,
}

/// The inverse of the loose modes' stiffness. A floating patch is given a stiffness, as adding its mass matrix would
/// do.
fn compliance(modes: &LooseModes, conductance: f64) -> Mat<f64> {
    let Some(Ok(eigen)) = (modes.count() > 0).then(|| modes.stiffness.self_adjoint_eigen(faer::Side::Lower)) else {
        return Mat::zeros(modes.count(), modes.count());
    };
    let stiffness = |j: usize| {
        Some(eigen.S()[j]).filter(|own| own.abs() >= FLOATING_STIFFNESS * conductance).unwrap_or(conductance)
    };
    Mat::from_fn(modes.count(), modes.count(), |i, j| eigen.U()[(i, j)] / stiffness(j)) * eigen.U().transpose()
}

impl MasterNeumann {
    /// Collective.
    pub fn new(context: &Context, layout: &Layout, coupling: &mut Coupling, patches: &[Prepared]) -> Self {
        let own = layout.local.iter().enumerate().filter(|(_, patch)| layout.is_all_master(**patch));
        Self {
            masters: coupling.sum_over_copies(context, |local, _| f64::from(layout.is_all_master(layout.local[local]))),
            diagonal: coupling.sum_over_copies(context, |local, position| patches[local].solver.diagonal(position)),
            own: own
                .map(|(local, &patch)| {
                    (local, compliance(patches[local].solver.loose_modes(), layout.conductance(patch)))
                })
                .collect(),
        }
    }
}

impl SkeletonPreconditioner for MasterNeumann {
    fn apply(
        &mut self,
        context: &Context,
        coupling: &mut Coupling,
        patches: &[Prepared],
        residual: &[f64],
        correction: &mut [f64],
    ) {
        let answers: Vec<_> = context.workers.map(&self.own, |&(local, ref compliance)| {
            let (border, solver) = (&coupling.patches[local].border, &patches[local].solver);
            let mut values = vec![0.0; border.dofs.len()];
            for &CopyOf { position, unknown } in &border.copies {
                values[position] = residual[unknown];
            }
            let modes = solver.loose_modes();
            let sizes = compliance * (modes.left.transpose() * column(&values));
            solver.solve_neumann(column_mut(&mut values));
            add_product(column_mut(&mut values), 1.0, modes.right.as_ref(), sizes.as_ref());
            (border, values)
        });
        correction.fill(0.0);
        for (border, values) in answers {
            for &CopyOf { position, unknown } in &border.copies {
                correction[unknown] += values[position];
            }
        }
        coupling.skeleton.sum(&context.comm, correction);
        for (unknown, value) in correction.iter_mut().enumerate() {
            *value = if self.masters[unknown] > 0.0 {
                *value / self.masters[unknown]
            } else {
                residual[unknown] / self.diagonal[unknown]
            };
        }
    }
}
