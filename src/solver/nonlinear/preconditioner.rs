//! The factorized operator P, and when to factorize it again.

use crate::base::error::Result;
use crate::linalg::krylov::Ending;
use crate::parallel::context::Phase;
use crate::problem::Preconditioner;
use crate::solver::discretization::{Discretization, Factorization, Flops, MemoryLimit, SolverReport};
use crate::solver::factor_cache::FactorCache;
use crate::solver::preparation::Loads;

/// A solve on the skeleton within P lowers its residual by this factor, so that P is nearly linear.
const INNER_TOLERANCE: f64 = 1e-7;
/// P serves for mass factors that are up to this many times larger or smaller than its own.
const MASS_FACTOR_RATIO: f64 = 4.5;
/// An iteration of GMRES takes about so many operations per dof, in the units of a factorization's.
const OPERATIONS_PER_DOF: f64 = 3e4;
/// A factorization costs at least so many iterations, since small patches take longer to set up than to factorize.
const LEAST_PRICE: f64 = 6.0;
/// A stationary solve takes about so many products, and a run in time so many with each factorization.
const EXPECTED_PRODUCTS: [usize; 2] = [8, 40];

/// This holds P, and counts the iterations that its age has cost.
pub struct StaleFactors {
    memory: MemoryLimit,
    factorization: Option<Factorization>,
    /// Whether P solves on the skeleton, and does not just apply the preconditioner there.
    pub iterates: bool,
    /// The iterations per digit when P was new, once they are known, and those that have been taken beyond that rate.
    fresh_rate: Option<f64>,
    excess: f64,
    pub count: usize,
    flops: Flops,
}

impl StaleFactors {
    pub fn new(memory: MemoryLimit) -> Self {
        Self {
            memory,
            factorization: None,
            iterates: false,
            fresh_rate: None,
            excess: 0.0,
            count: 0,
            flops: Flops::default(),
        }
    }

    /// Whether no solve has used P yet.
    pub fn is_fresh(&self) -> bool {
        self.fresh_rate.is_none()
    }

    /// Whether a new P pays: once the old one has cost as many further iterations as a factorization does.
    pub fn is_due(&self, dofs: usize, mass_factor: f64) -> bool {
        self.factorization.as_ref().is_none_or(|own| {
            let price =
                LEAST_PRICE + (own.flops.assembly + own.flops.factorization) / (OPERATIONS_PER_DOF * dofs as f64);
            self.excess > price
                || own.mass_factor.max(mass_factor) > MASS_FACTOR_RATIO * own.mass_factor.min(mass_factor)
        })
    }

    /// Takes note of a solve that has gained so many `digits`.
    pub fn record(&mut self, iterations: usize, digits: f64) {
        let rate = *self.fresh_rate.get_or_insert(iterations as f64 / digits.max(1.0));
        // A new P would also grow old.
        self.excess += (iterations as f64 - rate * digits.max(1.0) - 1.0).max(0.0);
    }

    /// Collective. Factorizes at the domains' state and time. After a failure there is no P.
    pub fn renew(&mut self, discretization: &mut Discretization<'_>, mass_factor: f64) -> Result<()> {
        let context = discretization.context;
        (self.factorization, self.fresh_rate, self.excess) = (None, None, 0.0);
        let mut linear = discretization.linearize(mass_factor, Loads::Fixed, self.memory, FactorCache::default())?;
        linear.solver.expect_solves(EXPECTED_PRODUCTS[usize::from(mass_factor > 0.0)]);
        self.iterates |=
            matches!(linear.solver.system.setup.kind, Preconditioner::None | Preconditioner::MasterNeumann);
        self.flops += self.factorization.insert(linear.put_aside()).flops;
        self.count += 1;
        context.enter(Phase::Solve);
        Ok(())
    }

    /// Collective. `P⁻¹ loads`, where each patch of this rank has one load.
    pub fn respond(&mut self, discretization: &mut Discretization<'_>, loads: &[&[f64]]) -> Vec<f64> {
        let mut linear = discretization.resume(self.factorization.take().expect("P is factorized before it is used"));
        let (ending, mut answer) = linear.solver.respond(loads, self.iterates.then_some(INNER_TOLERANCE));
        if ending == Ending::Stalled {
            answer = linear.solver.respond(loads, None).1;
        }
        self.factorization = Some(linear.put_aside());
        answer
    }

    /// Collective.
    pub fn report(&mut self, discretization: &mut Discretization<'_>) -> SolverReport {
        match self.factorization.take() {
            Some(last) => SolverReport { flops: self.flops, ..discretization.resume(last).finish().0 },
            None => SolverReport::without_factors(discretization, self.flops),
        }
    }
}
