//! What the solves of one run share.

use crate::layout::Budget;
use crate::parallel::context::Context;
use crate::solver::{FactorCache, MemoryLimit};

/// A session holds what the solves of one run share: the ranks, whether the memory limit is enforced, and the cache of
/// factors that the last solve has left.
pub struct SolveSession<'a> {
    pub context: &'a Context,
    /// Whether a solve that is predicted not to fit into memory is refused.
    pub within_memory: bool,
    pub(super) cache: FactorCache,
}

impl<'a> SolveSession<'a> {
    pub fn new(context: &'a Context, within_memory: bool) -> Self {
        Self { context, within_memory, cache: FactorCache::default() }
    }

    pub(super) fn limit(&self, budget: Budget) -> MemoryLimit {
        MemoryLimit { budget, is_enforced: self.within_memory }
    }

    /// Collective.
    pub(super) fn fits(&self, budget: Budget) -> bool {
        !self.within_memory || budget.enforce(self.context).is_ok()
    }
}
