//! Describes each patch of this rank to its solver, and has it assembled and factorized.

use super::patch::{Factorizer, OuterSide, Prepared, Setting, Way};
use crate::assembly::Domain;
use crate::context::{Context, Phase};
use crate::coupling::Coupling;
use crate::error::Result;
use crate::geometry::SideId;
use crate::layout::{Layout, SideKind};
use crate::linalg::CostModel;
use crate::problem::{Local, Preconditioner};
use std::time::Instant;

fn setting(layout: &Layout, patch: usize, is_slender: bool) -> Setting<'_> {
    let solver = &layout.problem.solver;
    let outer = |id: SideId| {
        let slaves =
            layout.sides(patch).filter(|&other| layout.is_dirichlet(id) && layout.kind(other) == SideKind::Slave);
        let corrected = slaves.filter(|&slave| slave.side.axis() != id.side.axis() && !layout.is_loose(slave, id.side));
        Some(OuterSide {
            side: id.side,
            condition: layout.condition(id)?,
            corrected: corrected.map(|id| id.side).collect(),
        })
    };
    Setting {
        way: match solver.local {
            Local::Tensor => Way::Tensor,
            Local::Cholesky if is_slender => Way::Slender,
            Local::Cholesky => Way::Dense,
        },
        outer: layout.sides(patch).filter_map(outer).collect(),
        interfaces: layout.sides(patch).filter(|id| layout.banks.contains_key(id)).map(|id| id.side).collect(),
        unheld: layout.box_without(patch, |id| layout.is_dirichlet(id)),
        interior: layout.interior(patch),
        conductance: layout.conductance(patch),
        solves_neumann: match solver.preconditioner {
            Preconditioner::TwoLevel => true,
            Preconditioner::MasterNeumann => layout.is_all_master(patch),
            Preconditioner::Direct | Preconditioner::None => false,
        },
    }
}

/// Collective. A patch is factorized as soon as it is assembled, so a thread holds one matrix at a time.
pub fn prepare_all(
    context: &Context,
    layout: &Layout,
    domains: &[Domain],
    coupling: &Coupling,
) -> Result<Vec<Prepared>> {
    let (factorizer, progress, start) = (Factorizer::default(), &context.progress, Instant::now());
    progress.phase("assembly and factorization");
    let mut model = CostModel::default();
    let plan = |local: usize| {
        let plan = layout.factorization(domains[local].index, &mut model);
        (plan.cost.operations, (local, plan.is_slender))
    };
    let prepared = context.workers.map_by_cost((0..domains.len()).map(plan), |(local, is_slender)| {
        let (domain, border) = (&domains[local], &coupling.patches[local].border);
        Prepared::new(&setting(layout, domain.index, is_slender), domain, border, &factorizer)
            .inspect(|_| progress.patch_done(domains.len()))
    });
    let elapsed = start.elapsed().as_secs_f64();
    context.enter(Phase::Factorization);
    let patches: Vec<Prepared> = context.comm.agree(prepared)?;
    let assembly: f64 = patches.iter().map(|patch| patch.assembly.seconds).sum();
    let factorization: f64 = patches.iter().map(|patch| patch.factorization.seconds).sum();
    let share = factorization / (assembly + factorization).max(f64::MIN_POSITIVE);
    context.rebook(elapsed * share, Phase::Assembly, Phase::Factorization);
    Ok(patches)
}
