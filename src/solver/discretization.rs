//! The spaces and the transfers of one mesh, which are built once, and the operators that are assembled on them.

use super::balance::flows::BoundaryFlows;
use super::factor_cache::FactorCache;
use super::floating::Floating;
use super::iteration::all_dofs::AllDofs;
use super::iteration::krylov_solver::{Fallback, KrylovSolver};
use super::iteration::round_off::RoundOff;
use super::operator::Operator;
use super::patch::{PatchSolverKind, Prepared};
use super::preconditioner::CoarseCost;
use super::preparation::{self, Loads};
use super::resultants;
use super::system::{CoupledSystem, SystemParts};
use crate::assembly::Domain;
use crate::base::error::Result;
use crate::base::vector::add;
use crate::coupling::Coupling;
use crate::layout::{Budget, Layout};
use crate::linalg::matrix::dense::add_scaled;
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
    pub context: &'a Context,
    pub layout: &'a Layout,
    pub domains: Vec<Domain>,
    pub(super) coupling: Coupling,
    pub floating: Floating,
}

/// This is the memory that a run is predicted to need, and whether the run is refused if that is not there.
#[derive(Clone, Copy)]
pub struct MemoryLimit {
    pub budget: Budget,
    /// If the limit is not enforced, the budget only decides whether the program may change to `direct`.
    pub is_enforced: bool,
}

/// This works on one domain, given a function that computes the patch's load at the domain's time.
pub type LoadWork<'a> = &'a (dyn Fn(&mut Domain, &dyn Fn(&Domain) -> Result<Vec<f64>>) -> Result<Vec<f64>> + Sync);

/// A linearization is an operator on a discretization, assembled and factorized, with the solver for it.
pub struct Linearization<'a> {
    pub solver: KrylovSolver<'a>,
    pub layout: &'a Layout,
    pub domains: &'a mut [Domain],
    pub floating: &'a Floating,
    flops: Flops,
    reused: usize,
    mass_factor: f64,
}

/// A factorization is a linearization that has let go of its discretization, so that several can be kept.
pub struct Factorization {
    system: SystemParts,
    round_off: RoundOff,
    fallback: Option<Fallback>,
    pub flops: Flops,
    pub mass_factor: f64,
}

/// This counts the floating-point operations of all ranks.
#[derive(Clone, Copy, Debug, Default, serde::Serialize)]
pub struct Flops {
    /// The operations of assembly by sum factorization.
    pub assembly: f64,
    /// The operations of factorizing the patches' matrices.
    pub factorization: f64,
}

impl std::ops::AddAssign for Flops {
    fn add_assign(&mut self, other: Self) {
        self.assembly += other.assembly;
        self.factorization += other.factorization;
    }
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

impl SolverReport {
    /// The report of a run whose last factorization has failed.
    pub fn without_factors(discretization: &Discretization<'_>, flops: Flops) -> Self {
        Self {
            preconditioner: discretization.layout.solver.preconditioner,
            is_ill_conditioned: false,
            skeleton_dofs: discretization.coupling.skeleton.total,
            coarse: CoarseCost::default(),
            per_iteration: Traffic::default(),
            flops,
            reused: 0,
        }
    }
}

/// Collective. The lowest and the highest of all ranks' values.
fn extremes(context: &Context, values: impl Iterator<Item = f64>) -> [f64; 2] {
    let mut found = values.fold([f64::MIN; 2], |[low, high], value| [low.max(-value), high.max(value)]);
    context.comm.max_of_each(&mut found);
    [-found[0], found[1]]
}

/// Collective. A good conductor turns the round-off of a temperature like 300 into flows that may swamp those through
/// the insulator beside it. So a level that the Dirichlet data have in common is kept out of the products. Several
/// components have no level in common, and a nonlinear problem needs its true values.
fn take_off_level(context: &Context, layout: &Layout, coupling: &mut Coupling) {
    const CONTRAST: f64 = 1e4;
    if layout.mesh.components() > 1
        || layout.problem.is_nonlinear
        || layout.problem.physics.iter().any(|physics| physics.is_stabilized())
    {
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
        resultants::spread(context, layout, &domains)?;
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
            mass_factor,
        })
    }

    /// Takes up a factorization that it has made. The domains keep their own mass factor.
    pub fn resume(&mut self, factorization: Factorization) -> Linearization<'_> {
        let Self { context, layout, domains, coupling, floating } = self;
        let Factorization { system, round_off, fallback, flops, mass_factor } = factorization;
        let system = CoupledSystem::from_parts(context, layout, coupling, floating, system);
        let solver = KrylovSolver { context, settings: &layout.solver, system, round_off, fallback };
        Linearization { solver, layout, domains, floating, flops, reused: 0, mass_factor }
    }

    /// Collective.
    pub fn boundary_flows(&mut self) -> Result<BoundaryFlows<'a>> {
        BoundaryFlows::new(self.context, self.layout, &self.domains, &mut self.coupling)
    }

    /// Collective. Takes new Dirichlet values for each patch.
    pub fn renew_dirichlet(&mut self, dirichlet: Vec<BTreeMap<usize, f64>>) {
        self.coupling.renew_data(self.context, dirichlet);
    }

    /// Collective. How far some coefficients are from meeting the Dirichlet data and the conditions on the interfaces.
    pub fn mismatch(&mut self, coefficients: &[Vec<f64>]) -> f64 {
        let level = self.coupling.patches.first().map_or(0.0, |patch| patch.border.level);
        let given: Vec<f64> = coefficients.iter().flatten().map(|value| value - level).collect();
        let (dofs, mut change) = (AllDofs::new(self.context, &mut self.coupling, &self.domains), given.clone());
        dofs.conform(&mut self.coupling, &mut change);
        add_scaled(&mut change, -1.0, &given);
        dofs.size(&change)
    }

    /// Collective. Makes the traces of a function agree across the interfaces. It keeps its values on the supports.
    pub fn conform(&mut self, coefficients: &mut [Vec<f64>]) {
        let earlier: Vec<BTreeMap<usize, f64>> =
            self.coupling.patches.iter().map(|patch| patch.border.dirichlet.clone()).collect();
        let own =
            |(held, values): (&BTreeMap<usize, f64>, &Vec<f64>)| held.keys().map(|&dof| (dof, values[dof])).collect();
        self.renew_dirichlet(earlier.iter().zip(&*coefficients).map(own).collect());
        let (dofs, mut values) = (AllDofs::new(self.context, &mut self.coupling, &self.domains), coefficients.concat());
        dofs.conform(&mut self.coupling, &mut values);
        for (own, part) in coefficients.iter_mut().zip(dofs.parts(&values)) {
            own.copy_from_slice(part);
        }
        self.renew_dirichlet(earlier);
    }

    /// Gives up its domains, and puts the `factors` of its last linearization into a cache for the next mesh.
    pub fn into_cache(self, factors: Vec<Prepared>) -> (Vec<Domain>, FactorCache) {
        let cache = FactorCache::new(&self.domains, self.coupling, factors);
        (self.domains, cache)
    }
}

impl Linearization<'_> {
    pub fn put_aside(self) -> Factorization {
        let KrylovSolver { system, round_off, fallback, .. } = self.solver;
        Factorization {
            system: system.into_parts(),
            round_off,
            fallback,
            flops: self.flops,
            mass_factor: self.mass_factor,
        }
    }

    /// Collective. Takes the data at the domains' time, and the Dirichlet values that the discretization has now. The
    /// loads must be `Renewed` ones.
    pub fn renew_data(&mut self) -> Result<()> {
        let (context, layout, operator) = (self.solver.context, self.layout, &mut self.solver.system.operator);
        let patches = operator.patches.iter_mut().zip(&operator.coupling.patches).zip(&*self.domains);
        context.comm.agree(context.workers.map(patches, |((patch, coupled), domain)| {
            patch.renew(&preparation::setting(layout, domain.index, PatchSolverKind::Dense), domain, &coupled.border)
        }))
    }

    /// Collective. The coefficients of a stage's vector `x`, and the `flows` through the boundaries if they are wanted.
    pub fn stage(&mut self, x: &[f64], flows: Option<&BoundaryFlows<'_>>) -> Result<(Vec<Vec<f64>>, Vec<f64>)> {
        let Some(flows) = flows.filter(|flows| flows.needs_reactions) else {
            let coefficients = self.solver.system.coefficients(x);
            let parts: Vec<&[f64]> = coefficients.iter().map(Vec::as_slice).collect();
            let totals = flows.map(|flows| flows.of_coefficients(self.domains, &parts)).transpose()?;
            return Ok((coefficients, totals.unwrap_or_default()));
        };
        let (mut states, coupling) = self.solver.system.states(x, &[]);
        let totals = flows.of_states(self.domains, coupling, &mut states)?;
        let mut coefficients: Vec<Vec<f64>> = states.into_iter().map(|state| state.coefficients).collect();
        for (own, patch) in coefficients.iter_mut().zip(&self.solver.system.operator.patches) {
            add_scaled(own, 1.0, patch.refinement());
        }
        Ok((coefficients, totals))
    }

    /// Collective. The work that the supports do along a `motion`, with their reactions in the stage that has the vector `x`.
    pub fn work_of_supports(&mut self, x: &[f64], motion: &[Vec<f64>]) -> f64 {
        let (context, layout, mut work) = (self.solver.context, self.layout, 0.0);
        let (states, coupling) = self.solver.system.states(x, &[]);
        let terms = coupling.interface_terms(context, layout);
        for (((patch, state), terms), motion) in coupling.patches.iter().zip(states).zip(terms).zip(motion) {
            for dof in patch.border.held() {
                let term = patch.border.position(dof).map_or(0.0, |position| terms.on_border[position]);
                work += (state.reactions[dof] + term) * motion[dof];
            }
        }
        context.comm.total(work)
    }

    /// Collective. Does some `work` on each domain, with a function that gives the patch's load at the domain's time.
    /// The loads must be `Renewed` ones.
    pub fn with_loads(&mut self, work: LoadWork<'_>) -> Result<Vec<Vec<f64>>> {
        let (context, layout) = (self.solver.context, self.layout);
        let patches = self.solver.system.operator.patches.iter().zip(&mut *self.domains);
        context.comm.agree(context.workers.map(patches, |(patch, domain)| {
            let setting = preparation::setting(layout, domain.index, PatchSolverKind::Dense);
            work(domain, &|domain| patch.load_at(&setting, domain))
        }))
    }

    /// Collective. Gives up the solver, and leaves its report and the factorized patches.
    pub fn finish(self) -> (SolverReport, Vec<Prepared>) {
        let (system, products) =
            (self.solver.system, if self.solver.settings.method == Method::BiCgStab { 2 } else { 1 });
        let report = SolverReport {
            preconditioner: system.setup.kind,
            is_ill_conditioned: self.solver.round_off.is_severe(),
            skeleton_dofs: system.operator.coupling.skeleton.total,
            coarse: system.coarse_cost(),
            per_iteration: Traffic::default().plus(products, system.setup.traffic_per_step),
            flops: self.flops,
            reused: self.reused,
        };
        (report, system.operator.patches)
    }
}
