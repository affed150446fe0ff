//! The preconditioners of the skeleton.

mod direct;
mod elimination;
mod interface;
mod master_neumann;
mod two_level;

pub use direct::Direct;
pub use elimination::CoarseCost;
pub use interface::SkeletonPreconditioner;
pub use master_neumann::review;

use super::patch::Prepared;
use crate::base::error::Result;
use crate::coupling::Coupling;
use crate::layout::{Budget, Layout};
use crate::parallel::context::Context;
use crate::problem::Preconditioner;
use std::sync::atomic::AtomicBool;

/// Collective. Builds the preconditioner that the settings name. With a `budget`, a factorization that would not fit
/// into memory beside it is refused.
pub fn build(
    context: &Context,
    layout: &Layout,
    coupling: &mut Coupling,
    patches: &[Prepared],
    budget: Option<Budget>,
) -> Result<Box<dyn SkeletonPreconditioner>> {
    Ok(match layout.solver.preconditioner {
        Preconditioner::TwoLevel => Box::new(two_level::TwoLevel::new(context, layout, coupling, patches)?),
        Preconditioner::Direct => {
            if let Some(budget) = budget {
                budget.with_direct(Direct::forecast(context, layout, coupling).bytes).enforce(context)?;
            }
            // There is no state to save yet, so a signal waits for the iteration.
            Box::new(Direct::new(context, layout, coupling, patches, &AtomicBool::new(false))?)
        }
        Preconditioner::MasterNeumann => {
            Box::new(master_neumann::MasterNeumann::new(context, layout, coupling, patches))
        }
        Preconditioner::None => Box::new(interface::Identity),
    })
}
