//! Factorized patches that outlive their solve, for the next one on a mesh that is partly the same.

use super::patch::Prepared;
use crate::assembly::Domain;
use crate::coupling::{Border, Coupling};
use crate::spline::Knots;
use std::collections::BTreeMap;

struct CachedPatch {
    knots: [Knots; 3],
    border: Border,
    prepared: Prepared,
}

/// The cache keeps the factorized patches of this rank. They serve only for the same problem, mass factor, cuts, roles
/// and local solver.
#[derive(Default)]
pub struct FactorCache(BTreeMap<usize, CachedPatch>);

impl FactorCache {
    pub(super) fn new(domains: &[Domain], coupling: Coupling, factors: Vec<Prepared>) -> Self {
        let mut cache = BTreeMap::new();
        for ((domain, coupled), prepared) in domains.iter().zip(coupling.patches).zip(factors) {
            // Footprints are integrated on the meshes of other patches.
            if domain.footprints.is_empty() {
                cache.insert(
                    domain.index,
                    CachedPatch { knots: domain.space.knots.clone(), border: coupled.border, prepared },
                );
            }
        }
        Self(cache)
    }

    /// The patch as it was prepared, if its mesh and its data are the same.
    pub(super) fn take(&mut self, domain: &Domain, border: &Border) -> Option<Prepared> {
        let CachedPatch { knots, border: earlier, mut prepared } = self.0.remove(&domain.index)?;
        (prepared.assembly, prepared.factorization) = Default::default();
        (knots == domain.space.knots && earlier.has_data_of(border)).then_some(prepared)
    }
}
