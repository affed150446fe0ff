//! The coupled equations as a Krylov method sees them: with their preconditioner, and with the sources of floating
//! bodies.

use super::balance::totals::Totals;
use super::floating::Floating;
use super::floating::motion_sources::MotionSources;
use super::operator::Operator;
use super::patch::{Condensed, Expandable, Prepared, State};
use super::preconditioner::{self, CoarseCost, Direct, SkeletonPreconditioner};
use crate::assembly::Domain;
use crate::base::error::{Error, Result};
use crate::coupling::{Coupling, Dirichlet};
use crate::layout::{Budget, Layout};
use crate::linalg::krylov::{Fidelity, System};
use crate::linalg::matrix::dense::dot;
use crate::parallel::comm::Traffic;
use crate::parallel::context::Context;
use crate::problem::{Local, Preconditioner};
use std::ops::Range;
use std::sync::atomic::Ordering;

/// This is the linear system that the Krylov methods solve: the operator, its preconditioner, and the sources that make
/// floating bodies regular.
pub struct CoupledSystem<'a> {
    context: &'a Context,
    pub layout: &'a Layout,
    pub operator: Operator<'a>,
    pub floating: &'a Floating,
    pub setup: SystemSetup,
    interrupted: bool,
    /// The iterations and the relative residual from which the present Krylov run goes on, for the progress line.
    earlier: (usize, f64),
}

/// This is what a coupled system has prepared for its solves, apart from the patches.
pub struct SystemSetup {
    /// Whether any rank has inner unknowns.
    pub has_inner_unknowns: bool,
    is_mostly_reduced: bool,
    sources: MotionSources,
    pub kind: Preconditioner,
    preconditioner: Box<dyn SkeletonPreconditioner>,
    pub traffic_per_step: Traffic,
}

/// This is what a coupled system owns, so that it can be put aside while the coupling serves another.
pub struct SystemParts {
    patches: Vec<Prepared>,
    setup: SystemSetup,
}

/// This is what a vector of the coupled system stands for: the coefficients of the patches, and their totals.
pub struct SystemSolution {
    /// The coefficients of each patch of this rank.
    pub coefficients: Vec<Vec<f64>>,
    /// Each floating body's μ.
    pub sources: Vec<f64>,
    pub totals: Totals,
}

impl<'a> CoupledSystem<'a> {
    /// Collective. With a `budget`, a preconditioner that would not fit beside it is refused.
    pub fn new(
        context: &'a Context,
        layout: &'a Layout,
        mut operator: Operator<'a>,
        floating: &'a Floating,
        budget: Option<Budget>,
    ) -> Result<Self> {
        let kind = layout.solver.preconditioner;
        let preconditioner = preconditioner::build(context, layout, operator.coupling, &operator.patches, budget)?;
        let setup = SystemSetup {
            sources: MotionSources::new(context, layout, &mut operator, floating),
            has_inner_unknowns: layout.solver.local == Local::Tensor && context.comm.max(operator.inner as f64) > 0.0,
            is_mostly_reduced: operator.is_mostly_reduced(context),
            kind,
            preconditioner,
            traffic_per_step: Traffic::default(),
        };
        Ok(Self { context, layout, operator, floating, setup, interrupted: false, earlier: (0, 1.0) })
    }

    pub fn into_parts(self) -> SystemParts {
        SystemParts { patches: self.operator.patches, setup: self.setup }
    }

    pub fn from_parts(
        context: &'a Context,
        layout: &'a Layout,
        coupling: &'a mut Coupling,
        floating: &'a Floating,
        SystemParts { patches, setup }: SystemParts,
    ) -> Self {
        let operator = Operator::new(coupling, patches);
        Self { context, layout, operator, floating, setup, interrupted: false, earlier: (0, 1.0) }
    }

    /// Collective. How many Bi-CGStab iterations the factorization of `direct` is worth, if it fits beside the `budget`.
    pub fn price_of_direct(&mut self, budget: Budget) -> Result<usize> {
        // An iteration reads a rank's memory about twice, and a dense kernel does this much in the time of one byte.
        const OPERATIONS_PER_BYTE: f64 = 2.0 * 5.0;
        let forecast = Direct::forecast(self.context, self.layout, self.operator.coupling);
        // The remedies for a run that is refused do not apply to one that goes on.
        budget
            .with_direct(forecast.bytes)
            .enforce(self.context)
            .map_err(|_| Error::system("it would not fit into memory"))?;
        Ok((forecast.operations / (OPERATIONS_PER_BYTE * self.context.comm.max(budget.bytes))) as usize)
    }

    /// Collective. A failure leaves the present preconditioner in place.
    pub fn change_to_direct(&mut self) -> Result<()> {
        let Operator { coupling, patches, .. } = &mut self.operator;
        self.setup.preconditioner =
            Box::new(Direct::new(self.context, self.layout, coupling, patches, &self.context.stop)?);
        self.setup.kind = Preconditioner::Direct;
        Ok(())
    }

    /// Collective.
    pub fn coarse_cost(&self) -> CoarseCost {
        self.setup.preconditioner.cost(&self.context.comm)
    }

    pub fn continue_from(&mut self, iterations: usize, residual: f64) {
        self.earlier = (iterations, residual);
    }

    /// Each patch's load, less the sources of these sizes.
    fn net_loads(&self, sources: &[f64], mut loads: Vec<Condensed>) -> Vec<Condensed> {
        for (local, (load, afloat)) in loads.iter_mut().zip(&self.floating.patches).enumerate() {
            if let Some(afloat) = afloat {
                self.setup.sources.take_off(sources, local, afloat.body, load);
            }
        }
        loads
    }

    /// Collective. What each patch needs to find its coefficients, where `x` solves for these loads and no Dirichlet data.
    pub fn on_patches(&mut self, x: &[f64], loads: Vec<Condensed>) -> Vec<Expandable> {
        let sources = self.setup.sources.of(self.context, &mut self.operator, x);
        let loads = self.net_loads(&sources, loads);
        let Operator { coupling, ranges, inner, .. } = &mut self.operator;
        let part = |(load, range): (_, &Range<usize>)| Expandable {
            trace: Vec::new(),
            inner: x[range.clone()].to_vec(),
            load,
        };
        let mut parts: Vec<Expandable> = loads.into_iter().zip(&*ranges).map(part).collect();
        coupling.spread(self.context, &x[*inner..], Dirichlet::Zero, &mut parts, |coupled, part| {
            part.trace = coupled.trace.clone()
        });
        parts
    }

    /// Collective. The coefficients of a `solution` in which no body floats, at a fraction of its cost.
    pub fn coefficients(&mut self, x: &[f64]) -> Vec<Vec<f64>> {
        let Operator { coupling, patches, ranges, inner } = &mut self.operator;
        let mut partners: Vec<_> =
            patches.iter().zip(&*ranges).map(|(patch, range)| (patch, &x[range.clone()], Vec::new())).collect();
        coupling.spread(
            self.context,
            &x[*inner..],
            Dirichlet::Data,
            &mut partners,
            |coupled, (patch, inner, found)| {
                *found = patch.coefficients(coupled, inner);
            },
        );
        partners.into_iter().map(|partner| partner.2).collect()
    }

    /// Collective. The state of each patch for the vector `x` and the floating bodies' `sources`. The coupling is left
    /// with its fluxes.
    pub fn states(&mut self, x: &[f64], sources: &[f64]) -> (Vec<State<'_>>, &mut Coupling) {
        let context = self.context;
        let loads =
            self.net_loads(sources, self.operator.patches.iter().map(|patch| patch.condensed.clone()).collect());
        let (Operator { coupling, patches, ranges, inner }, mut partners) = (&mut self.operator, Vec::new());
        for ((patch, range), load) in patches.iter().zip(&*ranges).zip(loads) {
            partners.push((patch, &x[range.clone()], load, State::default()));
        }
        coupling.spread(
            context,
            &x[*inner..],
            Dirichlet::Data,
            &mut partners,
            |coupled, (patch, inner, load, state)| {
                *state = patch.state(coupled, inner, std::mem::take(load));
            },
        );
        (partners.into_iter().map(|partner| partner.3).collect(), coupling)
    }

    /// Collective. What the vector `x` stands for.
    pub fn solution(&mut self, x: &[f64], domains: &[Domain]) -> Result<SystemSolution> {
        let (context, layout, sources) =
            (self.context, self.layout, self.setup.sources.of(self.context, &mut self.operator, x));
        let absorbed = self.floating.absorbed(context, layout, domains, &sources);
        let (states, coupling) = self.states(x, &sources);
        let totals = Totals::new(context, layout, domains, coupling, &states, &absorbed)?;
        Ok(SystemSolution {
            coefficients: states.into_iter().map(|state| state.coefficients).collect(),
            sources,
            totals,
        })
    }
}

impl System for CoupledSystem<'_> {
    fn apply(&mut self, x: &[f64], product: &mut [f64]) {
        self.operator.apply(self.context, x, product);
        self.setup.sources.add_product(self.context, &self.operator, product);
    }

    fn has_reduced_operator(&self) -> bool {
        self.setup.is_mostly_reduced
    }

    fn precondition(&mut self, residual: &[f64], correction: &mut [f64]) {
        let (context, operator, preconditioner) = (self.context, &mut self.operator, &mut self.setup.preconditioner);
        if self.setup.has_inner_unknowns {
            operator.precondition_with_inner_unknowns(context, &mut **preconditioner, residual, correction, None);
        } else {
            preconditioner.apply(context, operator.coupling, &operator.patches, residual, correction);
        }
    }

    fn step(&mut self, residual: &[f64], correction: &mut [f64], product: &mut [f64], fidelity: Fidelity) {
        let (context, before) = (self.context, self.context.comm.traffic());
        if self.setup.has_inner_unknowns {
            let wanted = Some((&mut *product, fidelity));
            self.operator.precondition_with_inner_unknowns(
                context,
                &mut *self.setup.preconditioner,
                residual,
                correction,
                wanted,
            );
            self.setup.sources.add_product(context, &self.operator, product);
        } else {
            self.precondition(residual, correction);
            self.apply(correction, product);
        }
        self.setup.traffic_per_step = context.comm.traffic().plus(-1, before);
    }

    /// A request to stop travels with the sums, so that all ranks stop at the same step.
    fn dots(&mut self, pairs: &[[&[f64]; 2]]) -> Vec<f64> {
        let owned = self.operator.owned();
        let mut sums: Vec<f64> = pairs.iter().map(|[a, b]| dot(&a[..owned], &b[..owned])).collect();
        sums.push(f64::from(self.context.stop.load(Ordering::Relaxed)));
        self.context.comm.sum(&mut sums);
        self.interrupted = sums.pop() != Some(0.0);
        sums
    }

    fn interrupted(&self) -> bool {
        self.interrupted
    }

    fn report(&self, iteration: usize, residual: f64) {
        let (iteration, residual) = (self.earlier.0 + iteration, self.earlier.1 * residual);
        self.context.progress.detail(|| format!("iteration {iteration}, residual {residual:.1e}"));
    }
}
