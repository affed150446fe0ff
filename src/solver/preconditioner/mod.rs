//! The preconditioners of the skeleton.

mod direct;
mod elimination;
mod interface;
mod master_neumann;
mod two_level;

pub use elimination::CoarseCost;
pub use interface::SkeletonPreconditioner;
pub use master_neumann::review;

use super::patch::Prepared;
use crate::context::Context;
use crate::coupling::Coupling;
use crate::error::Result;
use crate::layout::{Budget, Layout};
use crate::problem::Preconditioner;

/// Collective. With a `budget`, a factorization that would not fit into memory beside it is refused.
pub fn build(
    context: &Context,
    layout: &Layout,
    kind: Preconditioner,
    coupling: &mut Coupling,
    patches: &[Prepared],
    budget: Option<Budget>,
) -> Result<Box<dyn SkeletonPreconditioner>> {
    Ok(match kind {
        Preconditioner::TwoLevel => Box::new(two_level::TwoLevel::new(context, layout, coupling, patches)?),
        Preconditioner::Direct => Box::new(direct::Direct::new(context, layout, coupling, patches, budget)?),
        Preconditioner::MasterNeumann => {
            Box::new(master_neumann::MasterNeumann::new(context, layout, coupling, patches))
        }
        Preconditioner::None => Box::new(interface::Identity),
    })
}
