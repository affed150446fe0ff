//! What every kind of run does before it solves.

use super::factor_cache::FactorCache;
use super::floating::Floating;
use super::operator::Operator;
use super::preparation;
use super::solved::Flops;
use crate::assembly::Domain;
use crate::base::error::Result;
use crate::base::vector::add;
use crate::coupling::Coupling;
use crate::layout::Layout;
use crate::parallel::context::{Context, Phase};

pub struct Setup {
    pub operator: Operator,
    pub floating: Floating,
    pub flops: Flops,
    /// How many patches of all ranks kept their factors.
    pub reused: usize,
}

/// Collective. The lowest and the highest of all ranks' values.
fn extremes(context: &Context, values: impl Iterator<Item = f64>) -> [f64; 2] {
    let mut found = values.fold([f64::MIN; 2], |[low, high], value| [low.max(-value), high.max(value)]);
    context.comm.max_of_each(&mut found);
    [-found[0], found[1]]
}

/// Collective. A good conductor turns the round-off of a temperature like 300 into flows that may swamp those through
/// the insulator beside it. So a level that the Dirichlet data have in common is kept out of the products. Several
/// components have no level in common.
fn take_off_level(context: &Context, layout: &Layout, coupling: &mut Coupling) {
    const CONTRAST: f64 = 1e4;
    if layout.mesh.components() > 1 || layout.problem.physics.iter().any(|physics| physics.is_stabilized()) {
        return;
    }
    let diffusions = layout.patch_statistics.iter().map(|statistics| statistics.mean_stiffness);
    let [least, most] = extremes(context, diffusions);
    if most < CONTRAST * least {
        return;
    }
    let data = coupling.patches.iter().flat_map(|patch| patch.border.dirichlet.values().copied());
    let [lowest, highest] = extremes(context, data);
    if lowest <= highest && (lowest > 0.0 || highest < 0.0) {
        for patch in &mut coupling.patches {
            patch.border.lower_by(0.5 * (lowest + highest));
        }
    }
}

impl Setup {
    /// Collective. It uses up what is `cache`.
    pub fn new(context: &Context, layout: &Layout, domains: &mut [Domain], mut cache: FactorCache) -> Result<Self> {
        context.enter(Phase::Assembly);
        let mut coupling = Coupling::new(context, layout, domains)?;
        take_off_level(context, layout, &mut coupling);
        let floating = Floating::new(context, layout, domains)?;
        let known: Vec<_> =
            domains.iter().zip(&coupling.patches).map(|(domain, patch)| cache.take(domain, &patch.border)).collect();
        drop(cache);
        let mut sums = [0.0, 0.0, known.iter().flatten().count() as f64];
        let patches = preparation::prepare_all(context, layout, domains, &coupling, known)?;
        for patch in &patches {
            sums = add(sums, [patch.assembly.operations, patch.factorization.operations, 0.0]);
        }
        context.comm.sum(&mut sums);
        let [assembly, factorization, reused] = sums;
        context.enter(Phase::Factorization);
        Ok(Self {
            operator: Operator::new(coupling, patches),
            floating,
            flops: Flops { assembly, factorization },
            reused: reused as usize,
        })
    }
}
