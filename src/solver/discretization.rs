//! The spaces and the transfers of one mesh, which are built once, and the operators that are assembled on them.

use super::factor_cache::FactorCache;
use super::floating::Floating;
use super::iteration::krylov_solver::KrylovSolver;
use super::iteration::round_off::RoundOff;
use super::operator::Operator;
use super::patch::{PatchSolverKind, Prepared};
use super::preconditioner::CoarseCost;
use super::preparation::{self, Loads};
use super::system::CoupledSystem;
use crate::assembly::Domain;
use crate::base::error::Result;
use crate::base::vector::add;
use crate::coupling::Coupling;
use crate::layout::{Budget, Layout};
use crate::parallel::comm::Traffic;
use crate::parallel::context::{Context, Phase};
use crate::problem::{Method, Preconditioner};
use std::collections::BTreeMap;

/// The discrete space of each patch of this rank.
pub fn domains(context: &Context, layout: &Layout) -> Vec<Domain> {
    context.workers.map(&layout.local, |&patch| Domain::new(&layout.mesh, patch))
}

/// A discretization holds all of a discrete problem that does not depend on its operator.
pub struct Discretization<'a> {
    context: &'a Context,
    layout: &'a Layout,
    pub domains: Vec<Domain>,
    coupling: Coupling,
    pub floating: Floating,
}

/// This is the memory that a run is predicted to need, and whether the run is refused if that is not there.
#[derive(Clone, Copy)]
pub struct MemoryLimit {
    pub budget: Budget,
    /// If the limit is not enforced, the budget only decides whether the program may change to `direct`.
    pub is_enforced: bool,
}

/// A linearization is an operator on a discretization, assembled and factorized, with the solver for it.
pub struct Linearization<'a> {
    pub solver: KrylovSolver<'a>,
    pub layout: &'a Layout,
    pub domains: &'a mut [Domain],
    pub floating: &'a Floating,
    flops: Flops,
    reused: usize,
}

/// This counts the floating-point operations of all ranks.
#[derive(Clone, Copy, Debug, serde::Serialize)]
pub struct Flops {
    /// The operations of assembly by sum factorization.
    pub assembly: f64,
    /// The operations of factorizing the patches' matrices.
    pub factorization: f64,
}

/// This is what the summary tells of the linear solver.
#[derive(Clone, Copy)]
pub struct SolverReport {
    /// The preconditioner that the solver ended with.
    pub preconditioner: Preconditioner,
    /// Whether round-off may be so severe that only the strongest settings can succeed.
    pub is_ill_conditioned: bool,
    pub skeleton_dofs: usize,
    pub coarse: CoarseCost,
    /// What this rank sends in one iteration, reductions aside.
    pub per_iteration: Traffic,
    pub flops: Flops,
    /// How many patches of all ranks kept the factors of an earlier solve.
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
    let stiffnesses = layout.patch_statistics.iter().map(|statistics| statistics.mean_stiffness);
    let [least, most] = extremes(context, stiffnesses);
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

impl<'a> Discretization<'a> {
    /// Collective. Builds the transfers between the `domains`, and refuses floating bodies whose loads do not balance.
    pub fn new(context: &'a Context, layout: &'a Layout, mut domains: Vec<Domain>) -> Result<Self> {
        context.enter(Phase::Assembly);
        let mut coupling = Coupling::new(context, layout, &mut domains)?;
        take_off_level(context, layout, &mut coupling);
        let floating = Floating::new(context, layout, &domains)?;
        Ok(Self { context, layout, domains, coupling, floating })
    }

    /// Collective. Assembles and factorizes the tangent plus `mass_factor` times the mass, at the domains' time. It may
    /// be called again once the last result is dropped. Patches that are in the `cache` keep their factors.
    pub fn linearize(
        &mut self,
        mass_factor: f64,
        loads: Loads,
        memory: MemoryLimit,
        mut cache: FactorCache,
    ) -> Result<Linearization<'_>> {
        let Self { context, layout, domains, coupling, floating } = self;
        context.enter(Phase::Assembly);
        let mut known = Vec::with_capacity(domains.len());
        for (domain, patch) in domains.iter_mut().zip(&coupling.patches) {
            domain.mass_factor = mass_factor;
            known.push(cache.take(domain, &patch.border));
        }
        drop(cache);
        let mut sums = [0.0, 0.0, known.iter().flatten().count() as f64];
        let patches = preparation::prepare_all(context, layout, domains, coupling, loads, known)?;
        for patch in &patches {
            sums = add(sums, [patch.assembly.operations, patch.factorization.operations, 0.0]);
        }
        context.comm.sum(&mut sums);
        let [assembly, factorization, reused] = sums;
        context.enter(Phase::Factorization);
        let round_off = RoundOff::new(context, layout, domains, &patches, mass_factor)?;
        let limit = memory.is_enforced.then_some(memory.budget);
        let system = CoupledSystem::new(context, layout, Operator::new(coupling, patches), floating, limit)?;
        let solver = KrylovSolver::new(context, &layout.solver, system, round_off, memory.budget);
        Ok(Linearization {
            solver,
            layout,
            domains,
            floating,
            flops: Flops { assembly, factorization },
            reused: reused as usize,
        })
    }

    /// Gives up its domains, and puts the `factors` of its last linearization into a cache for the next mesh.
    pub fn into_cache(self, factors: Vec<Prepared>) -> (Vec<Domain>, FactorCache) {
        let cache = FactorCache::new(&self.domains, self.coupling, factors);
        (self.domains, cache)
    }
}

impl Linearization<'_> {
    /// Collective. Takes new Dirichlet values for each patch, and all other data at the domains' time. The loads must
    /// be `Renewed` ones.
    pub fn renew_data(&mut self, dirichlet: Vec<BTreeMap<usize, f64>>) -> Result<()> {
        let (context, layout, operator) = (self.solver.context, self.layout, &mut self.solver.system.operator);
        operator.coupling.renew_data(context, dirichlet);
        let patches = operator.patches.iter_mut().zip(&operator.coupling.patches).zip(&*self.domains);
        context.comm.agree(context.workers.map(patches, |((patch, coupled), domain)| {
            patch.renew(&preparation::setting(layout, domain.index, PatchSolverKind::Dense), domain, &coupled.border)
        }))
    }

    /// Collective. Does some `work` on each patch, with a function that gives the patch's load at any time. The loads
    /// must be `Renewed` ones. Afterwards the domains are at any time.
    pub fn with_loads<T: Send>(
        &mut self,
        work: impl Fn(usize, &mut dyn FnMut(f64) -> Result<Vec<f64>>) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let (context, layout) = (self.solver.context, self.layout);
        let patches = self.solver.system.operator.patches.iter_mut().zip(&mut *self.domains);
        context.comm.agree(context.workers.map(patches, |(patch, domain)| {
            let setting = preparation::setting(layout, domain.index, PatchSolverKind::Dense);
            work(domain.index, &mut |time| {
                domain.time = time;
                patch.load_at(&setting, domain)
            })
        }))
    }

    /// Collective. Gives up the solver, and leaves its report and the factorized patches.
    pub fn finish(self) -> (SolverReport, Vec<Prepared>) {
        let (system, products) =
            (self.solver.system, if self.solver.settings.method == Method::BiCgStab { 2 } else { 1 });
        let report = SolverReport {
            preconditioner: system.kind,
            is_ill_conditioned: self.solver.round_off.is_severe(),
            skeleton_dofs: system.operator.coupling.skeleton.total,
            coarse: system.coarse_cost(),
            per_iteration: Traffic::default().plus(products, system.traffic_per_step),
            flops: self.flops,
            reused: self.reused,
        };
        (report, system.operator.patches)
    }
}
