//! Factorized patches that outlive their solve, for the next one on a mesh that is partly the same.

use super::operator::Operator;
use super::patch::Prepared;
use crate::assembly::Domain;
use crate::coupling::Border;
use crate::spline::Knots;
use std::collections::BTreeMap;

struct CachedPatch {
    knots: [Knots; 3],
    border: Border,
    prepared: Prepared,
}

/// They serve only for the same problem, cuts, roles and local solver.
#[derive(Default)]
pub struct FactorCache(BTreeMap<usize, CachedPatch>);

impl FactorCache {
    pub(super) fn new(domains: &[Domain], operator: Operator) -> Self {
        let mut cache = BTreeMap::new();
        for ((domain, coupled), prepared) in domains.iter().zip(operator.coupling.patches).zip(operator.patches) {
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
