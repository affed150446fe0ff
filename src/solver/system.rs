//! The coupled equations as a Krylov method sees them.
//!
//! A vector holds the inner unknowns of this rank's patches, then its part of the skeleton. Factorized patches have
//! no inner unknowns, and the system is then the paper's Schur complement.

use super::CoarseCost;
use super::floating::Floating;
use super::master_neumann::MasterNeumann;
use super::patch::{Condensed, Prepared, State};
use super::totals::Totals;
use super::two_level::TwoLevel;
use crate::assembly::Domain;
use crate::comm::Traffic;
use crate::context::Context;
use crate::coupling::{Coupling, Dirichlet};
use crate::error::Result;
use crate::layout::Layout;
use crate::linalg::dense::{add_scaled, dot};
use crate::linalg::krylov::System;
use crate::problem::{Local, Preconditioner};
use std::ops::Range;
use std::sync::atomic::Ordering;

enum SkeletonPreconditioner {
    TwoLevel(Box<TwoLevel>),
    MasterNeumann(MasterNeumann),
    None,
}

/// What a floating body's constant source μ adds to the system; see `floating`.
#[derive(Default)]
struct Multipliers {
    /// The floating body of each entry of a vector.
    bodies: Vec<Option<usize>>,
    /// Per body: μ over the sum of its skeleton unknowns.
    gains: Vec<f64>,
    /// The right-hand side of a unit source, and per patch its load.
    response: Vec<f64>,
    loads: Vec<Condensed>,
}

pub struct CoupledSystem<'a> {
    context: &'a Context,
    layout: &'a Layout,
    coupling: Coupling,
    patches: Vec<Prepared>,
    /// Each patch's inner unknowns within a vector, and their total.
    ranges: Vec<Range<usize>>,
    inner: usize,
    preconditioner: SkeletonPreconditioner,
    pub floating: Floating,
    multipliers: Multipliers,
    interrupted: bool,
    /// Of the last product and the last preconditioning.
    traffic: [Traffic; 2],
    /// The iterations and the relative residual from which the present Krylov run goes on, for the progress line.
    earlier: (usize, f64),
}

pub struct Solution {
    /// Per patch of this rank.
    pub coefficients: Vec<Vec<f64>>,
    /// Each floating body's μ.
    pub sources: Vec<f64>,
    pub totals: Totals,
}

/// Pairs each patch with its inner unknowns in two vectors.
fn with_inner<'b>(
    patches: &'b [Prepared],
    ranges: &[Range<usize>],
    x: &'b [f64],
    mut y: &'b mut [f64],
) -> Vec<(&'b Prepared, &'b [f64], &'b mut [f64])> {
    let pair = |(patch, range): (&'b Prepared, &Range<usize>)| {
        (patch, &x[range.clone()], y.split_off_mut(..range.len()).unwrap_or_default())
    };
    patches.iter().zip(ranges).map(pair).collect()
}

impl<'a> CoupledSystem<'a> {
    /// Collective.
    pub fn new(
        context: &'a Context,
        layout: &'a Layout,
        mut coupling: Coupling,
        patches: Vec<Prepared>,
        floating: Floating,
    ) -> Result<Self> {
        let preconditioner = match layout.problem.solver.preconditioner {
            Preconditioner::TwoLevel => {
                SkeletonPreconditioner::TwoLevel(Box::new(TwoLevel::new(context, layout, &mut coupling, &patches)?))
            }
            Preconditioner::MasterNeumann => {
                SkeletonPreconditioner::MasterNeumann(MasterNeumann::new(context, layout, &mut coupling, &patches))
            }
            Preconditioner::None => SkeletonPreconditioner::None,
        };
        let (mut inner, mut ranges) = (0, Vec::new());
        for patch in &patches {
            ranges.push(inner..inner + patch.solver.inner_dofs().len());
            inner += patch.solver.inner_dofs().len();
        }
        let (multipliers, traffic) = Default::default();
        let mut system = Self {
            context,
            layout,
            coupling,
            patches,
            ranges,
            inner,
            preconditioner,
            floating,
            multipliers,
            interrupted: false,
            traffic,
            earlier: (0, 1.0),
        };
        if !layout.floating.is_empty() {
            system.add_multipliers();
        }
        Ok(system)
    }

    fn length(&self) -> usize {
        self.inner + self.coupling.skeleton.length
    }

    pub fn skeleton_dofs(&self) -> usize {
        self.coupling.skeleton.total
    }

    /// Collective.
    pub fn coarse_cost(&self) -> CoarseCost {
        match &self.preconditioner {
            SkeletonPreconditioner::TwoLevel(method) => self.context.comm.broadcast(0, || method.coarse.cost),
            _ => CoarseCost::default(),
        }
    }

    pub fn traffic_per_step(&self) -> Traffic {
        self.traffic[0].plus(1, self.traffic[1])
    }

    fn add_multipliers(&mut self) {
        let mut bodies = vec![None; self.length()];
        for ((patch, range), floating) in self.coupling.patches.iter().zip(&self.ranges).zip(&self.floating.patches) {
            let entries = range.clone().chain(patch.border.copies.iter().map(|copy| self.inner + copy.1));
            entries.for_each(|entry| bodies[entry] = floating.as_ref().map(|floating| floating.0));
        }
        let loads: Vec<Condensed> = self.context.workers.map(
            self.patches.iter().zip(&self.floating.patches),
            |(patch, floating)| match floating {
                Some((_, integrals)) => patch.solver.condense(integrals),
                None => patch.solver.condense(&vec![0.0; patch.load.len()]),
            },
        );
        let response = load_vector(
            self.context,
            &mut self.coupling,
            &self.patches,
            &loads.iter().collect::<Vec<_>>(),
            Dirichlet::Zero,
        );
        self.multipliers = Multipliers { bodies, gains: vec![1.0; self.layout.floating.len()], response, loads };
        // With this gain the constant has about the eigenvalue that the preconditioner's spring expects.
        let conductance = |body: usize| {
            self.layout.surveys[self.layout.floating[body]].conductance(self.layout.problem.model.dimension)
        };
        let counts = self.sources(&vec![1.0; self.length()]);
        self.multipliers.gains = counts
            .iter()
            .enumerate()
            .map(|(body, count)| conductance(body) / (self.floating.measures[body] * count))
            .collect();
    }

    /// Collective. Each floating body's μ.
    fn sources(&self, x: &[f64]) -> Vec<f64> {
        let Multipliers { bodies, gains, .. } = &self.multipliers;
        let mut sources = vec![0.0; gains.len()];
        for (body, value) in bodies.iter().zip(x).skip(self.inner).take(self.coupling.skeleton.owned) {
            body.iter().for_each(|&body| sources[body] += gains[body] * value);
        }
        self.context.comm.sum(&mut sources);
        sources
    }

    /// Collective.
    pub fn right_hand_side(&mut self) -> Vec<f64> {
        let loads: Vec<_> = self.patches.iter().map(|patch| &patch.condensed).collect();
        load_vector(self.context, &mut self.coupling, &self.patches, &loads, Dirichlet::Data)
    }

    /// Collective. The vector that stands for these coefficients of the patches.
    pub fn unknowns(&mut self, coefficients: &[Vec<f64>]) -> Vec<f64> {
        let dofs: Vec<Vec<usize>> = self.coupling.patches.iter().map(|patch| patch.border.dofs.clone()).collect();
        let sums =
            self.coupling.sum_over_copies(self.context, |local, position| coefficients[local][dofs[local][position]]);
        let copies = self.coupling.sum_over_copies(self.context, |_, _| 1.0);
        let inner = self
            .patches
            .iter()
            .zip(coefficients)
            .flat_map(|(patch, coefficients)| patch.solver.inner_dofs().iter().map(|&dof| coefficients[dof]));
        let level = self.coupling.patches.first().map_or(0.0, |patch| patch.border.level);
        inner.chain(sums.iter().zip(copies).map(|(sum, copies)| sum / copies)).map(|value| value - level).collect()
    }

    pub fn continue_from(&mut self, iterations: usize, residual: f64) {
        self.earlier = (iterations, residual);
    }

    /// Collective. What the vector `x` stands for.
    pub fn solution(&mut self, x: &[f64], domains: &[Domain]) -> Result<Solution> {
        let (context, sources) = (self.context, self.sources(x));
        let mut partners = Vec::new();
        for (local, (patch, range)) in self.patches.iter().zip(&self.ranges).enumerate() {
            let constant =
                self.floating.patches[local].as_ref().map(|(body, _)| (sources[*body], &self.multipliers.loads[local]));
            partners.push((patch, &x[range.clone()], constant, State::default()));
        }
        self.coupling.spread(context, &x[self.inner..], Dirichlet::Data, &mut partners, |coupled, partner| {
            let (patch, inner, constant, state) = partner;
            let mut load = patch.condensed.clone();
            if let Some((source, unit)) = constant {
                add_scaled(&mut load.border, -*source, &unit.border);
                add_scaled(&mut load.interior, -*source, &unit.interior);
            }
            *state = patch.state(coupled, inner, load);
        });
        let states: Vec<State<'_>> = partners.into_iter().map(|partner| partner.3).collect();
        let absorbed = dot(&sources, &self.floating.measures);
        let totals = Totals::new(context, self.layout, domains, &mut self.coupling, &states, absorbed)?;
        Ok(Solution { coefficients: states.into_iter().map(|state| state.coefficients).collect(), sources, totals })
    }

    fn precondition_skeleton(&mut self, residual: &[f64], correction: &mut [f64]) {
        let Self { context, layout, coupling, patches, .. } = self;
        match &mut self.preconditioner {
            SkeletonPreconditioner::TwoLevel(method) => method.apply(context, coupling, patches, residual, correction),
            SkeletonPreconditioner::MasterNeumann(method) => {
                method.apply(context, layout, coupling, patches, residual, correction)
            }
            SkeletonPreconditioner::None => correction.copy_from_slice(residual),
        }
    }
}

/// Collective. The negative of the equations' residual where all unknowns are zero.
fn load_vector(
    context: &Context,
    coupling: &mut Coupling,
    patches: &[Prepared],
    loads: &[&Condensed],
    dirichlet: Dirichlet,
) -> Vec<f64> {
    let mut skeleton = vec![0.0; coupling.skeleton.length];
    let mut partners: Vec<_> = patches
        .iter()
        .zip(loads)
        .map(|(patch, load)| (patch, load, vec![0.0; patch.solver.inner_dofs().len()]))
        .collect();
    coupling.spread(context, &skeleton, dirichlet, &mut partners, |coupled, (patch, load, inner)| {
        patch.solver.apply(&coupled.trace, &inner.clone(), &mut coupled.residual, inner);
        add_scaled(&mut coupled.residual, -1.0, &load.border);
        add_scaled(inner, -1.0, &load.interior);
    });
    coupling.balance(context, &mut skeleton);
    partners.into_iter().flat_map(|partner| partner.2).chain(skeleton).map(|value| -value).collect()
}

impl System for CoupledSystem<'_> {
    /// The paper's Algorithm 3: traces go to the slaves, each patch answers, and fluxes go to the masters.
    fn apply(&mut self, x: &[f64], product: &mut [f64]) {
        let before = self.context.comm.traffic();
        let (inner, skeleton) = product.split_at_mut(self.inner);
        let mut partners = with_inner(&self.patches, &self.ranges, x, inner);
        self.coupling.spread(
            self.context,
            &x[self.inner..],
            Dirichlet::Zero,
            &mut partners,
            |coupled, (patch, x, y)| {
                patch.solver.apply(&coupled.trace, x, &mut coupled.residual, y);
            },
        );
        self.coupling.balance(self.context, skeleton);
        let sources = self.sources(x);
        for ((value, body), response) in
            product.iter_mut().zip(&self.multipliers.bodies).zip(&self.multipliers.response)
        {
            *value += body.map_or(0.0, |body| sources[body] * response);
        }
        self.traffic[0] = self.context.comm.traffic().plus(-1, before);
    }

    fn precondition(&mut self, residual: &[f64], correction: &mut [f64]) {
        let before = self.context.comm.traffic();
        if self.layout.problem.solver.local == Local::Cholesky {
            self.precondition_skeleton(residual, correction);
        } else {
            // Block elimination with the twins: interiors to the skeleton, the skeleton, and back into the interiors.
            let (inner, skeleton) = correction.split_at_mut(self.inner);
            let mut partners = with_inner(&self.patches, &self.ranges, residual, inner);
            self.coupling.visit(self.context, &mut partners, |coupled, (patch, load, _)| {
                patch.solver.eliminate(load, &mut coupled.residual)
            });
            self.coupling.balance(self.context, skeleton);
            let reduced: Vec<f64> =
                residual[self.inner..].iter().zip(&*skeleton).map(|(own, moved)| own - moved).collect();
            self.precondition_skeleton(&reduced, skeleton);
            let mut partners = with_inner(&self.patches, &self.ranges, residual, inner);
            self.coupling.spread(
                self.context,
                skeleton,
                Dirichlet::Zero,
                &mut partners,
                |coupled, (patch, load, inner)| {
                    patch.solver.extend(load, &coupled.trace, inner);
                },
            );
        }
        self.traffic[1] = self.context.comm.traffic().plus(-1, before);
    }

    /// A request to stop travels with the sums, so that all ranks stop at the same step.
    fn dots(&mut self, pairs: &[[&[f64]; 2]]) -> Vec<f64> {
        let owned = self.inner + self.coupling.skeleton.owned;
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
