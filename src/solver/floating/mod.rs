//! Bodies that their supports do not hold, whose solution is fixed only up to a constant or to some rigid motions.
//!
//! Their discrete equations are singular, and slightly inconsistent even for compatible data. A source in the shape of
//! each free motion, of size μ, absorbs the inconsistency. Tying μ to that motion's mean on one patch makes the system
//! regular without a further unknown. The means over the body are taken off afterwards, which changes no equation.

pub mod compatibility;
pub mod motion_sources;

use crate::assembly::{Domain, Mass};
use crate::base::error::{Error, Result};
use crate::layout::Layout;
use crate::linalg::matrix::dense::{add_scaled, dot};
use crate::parallel::context::Context;
use crate::physics::Motion;
use compatibility::LoadWork;
use faer::linalg::triangular_solve::solve_upper_triangular_in_place;
use faer::{Mat, MatRef, Par};

/// With advection, data that are out of balance by more than this share of their size are refused.
const REFUSED_IMBALANCE: f64 = 0.05;
/// With advection, an imbalance above this share gets a warning.
const NOTABLE_IMBALANCE: f64 = 1e-4;

/// This holds the floating bodies of all ranks, and what this rank's patches contribute to them. It is often empty.
#[derive(Default)]
pub struct Floating {
    /// Each patch of this rank has an entry, which is `None` unless its body floats.
    pub patches: Vec<Option<Afloat>>,
    pub bodies: Vec<Body>,
    /// The room that each body has in a vector with an entry per motion.
    pub stride: usize,
}

/// This is one patch's part in a floating body.
pub struct Afloat {
    pub body: usize,
    /// The mass matrix times each free motion.
    pub loads: Vec<Vec<f64>>,
}

/// This is a floating body, with the basis of its null space.
pub struct Body {
    /// The free motions are orthogonal, and the integral of the square of each is `measure`. For modes, these integrals
    /// are weighted by the equation's mass.
    pub motions: Vec<Motion>,
    pub measure: f64,
    is_advective: bool,
    /// `∫|f| + ∫|h|`
    size: f64,
}

impl Afloat {
    fn new(layout: &Layout, domain: &Domain, body: usize) -> Result<Self> {
        let mass = if layout.problem.analysis.is_loaded() { Mass::unit(domain)? } else { Mass::new(domain)? };
        let load = |motion: &Motion| {
            let mut load = vec![0.0; domain.dofs()];
            mass.apply(&motion.coefficients(&domain.space.points), &mut load);
            load
        };
        Ok(Self { body, loads: layout.bodies.free_motions[body].iter().map(load).collect() })
    }

    /// Replaces the loads by those of the combinations of motions that the columns of `factors` give.
    fn combine(&mut self, factors: &Mat<f64>) {
        let combined = |j: usize| {
            let mut sum = vec![0.0; self.loads[0].len()];
            for (load, &factor) in self.loads.iter().zip(factors.col_as_slice(j)) {
                add_scaled(&mut sum, factor, load);
            }
            sum
        };
        self.loads = (0..factors.ncols()).map(combined).collect();
    }
}

impl Floating {
    /// Collective. Refuses data that violate the compatibility condition.
    pub fn new(context: &Context, layout: &Layout, domains: &[Domain]) -> Result<Self> {
        if layout.bodies.floating.is_empty() {
            return Ok(Self { patches: domains.iter().map(|_| None).collect(), ..Self::default() });
        }
        let patches: Result<Vec<_>> = context.workers.map(domains, |domain| {
            layout.floating_body(domain.index).map(|body| Afloat::new(layout, domain, body)).transpose()
        });
        let stride = layout.problem.equation().null_space().count();
        let mut floating = Self { patches: context.comm.agree(patches)?, bodies: Vec::new(), stride };
        floating.find_bodies(context, layout, domains)?;
        if !layout.problem.analysis.is_loaded() {
            return Ok(floating);
        }
        let motions: Vec<_> = floating.bodies.iter().map(|body| body.motions.clone()).collect();
        let (works, leakage) =
            (LoadWork::of_bodies(context, layout, domains, &motions)?, compatibility::leakage(context, layout));
        for (index, (body, work)) in floating.bodies.iter_mut().zip(works).enumerate() {
            body.size = work.size;
            if !body.is_advective {
                work.review(layout, index, &body.motions, leakage)?;
            }
        }
        context.note(&layout.problem.equation().null_space().note(floating.motions()));
        Ok(floating)
    }

    /// Collective. Makes each body's motions orthogonal.
    fn find_bodies(&mut self, context: &Context, layout: &Layout, domains: &[Domain]) -> Result<()> {
        // Per body: whether it has advection, and the products of its motions.
        let (free, width) = (&layout.bodies.free_motions, 1 + self.stride * self.stride);
        let mut sums = vec![0.0; width * free.len()];
        for (domain, Afloat { body, loads }) in
            domains.iter().zip(&self.patches).filter_map(|(domain, own)| Some((domain, own.as_ref()?)))
        {
            let mut row = vec![f64::from(!domain.physics().is_symmetric())];
            for motion in &free[*body] {
                let coefficients = motion.coefficients(&domain.space.points);
                row.extend(loads.iter().map(|load| dot(load, &coefficients)));
            }
            add_scaled(&mut sums[width * body..], 1.0, &row);
        }
        context.comm.sum(&mut sums);
        let mut combinations = Vec::new();
        for ((motions, row), &patch) in free.iter().zip(sums.chunks(width)).zip(&layout.bodies.floating) {
            let count = motions.len();
            let products = MatRef::from_column_major_slice(&row[1..][..count * count], count, count);
            let measure = products.diagonal().column_vector().norm_max();
            let root = (products / measure).llt(faer::Side::Lower).map_err(|_| {
                Error::input(format!(
                    "the body of {} is too thin to float; give it a support",
                    layout.model().title(patch)
                ))
            })?;
            let mut factors = Mat::identity(count, count);
            solve_upper_triangular_in_place(root.L().transpose(), factors.as_mut(), Par::Seq);
            let motions = (0..count).map(|j| Motion::combined(motions, factors.col_as_slice(j))).collect();
            self.bodies.push(Body { motions, measure, is_advective: row[0] > 0.0, size: 0.0 });
            combinations.push(factors);
        }
        for afloat in self.patches.iter_mut().flatten() {
            afloat.combine(&combinations[afloat.body]);
        }
        Ok(())
    }

    /// The number of free motions of all bodies together.
    pub fn motions(&self) -> usize {
        self.bodies.iter().map(|body| body.motions.len()).sum()
    }

    /// With advection the data must balance against a weight that is not known beforehand, so μ has to tell.
    /// What flows through the `ties` counts among the data.
    pub fn review(&self, context: &Context, layout: &Layout, sources: &[f64], ties: &[Vec<f64>]) -> Result<()> {
        for (index, body) in self.bodies.iter().enumerate().filter(|(_, body)| body.is_advective) {
            let sources = &sources[self.stride * index..][..body.motions.len()];
            let source = sources.iter().copied().max_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(0.0);
            let (imbalance, size) =
                (source * body.measure, body.size + ties.iter().flatten().map(|total| total.abs()).sum::<f64>());
            if imbalance.abs() > REFUSED_IMBALANCE * size {
                let work: Vec<f64> = sources.iter().map(|source| source * body.measure).collect();
                return Err(compatibility::refusal(layout, index, &body.motions, &work, size));
            } else if imbalance.abs() > NOTABLE_IMBALANCE * size {
                context.warn(format!("the Neumann problem is solvable only with {source:.3e} taken off the source; if that does not shrink with the mesh, its data are incompatible"));
            }
        }
        Ok(())
    }

    /// Collective. Per component, the integral of the sources of these sizes.
    pub fn absorbed(&self, context: &Context, layout: &Layout, domains: &[Domain], sources: &[f64]) -> Vec<f64> {
        let mut totals = vec![0.0; layout.mesh.components()];
        for (domain, afloat) in domains.iter().zip(&self.patches) {
            let Some(Afloat { body, loads }) = afloat else { continue };
            for (load, source) in loads.iter().zip(&sources[self.stride * body..]) {
                for (total, load) in totals.iter_mut().zip(load.chunks(domain.nodes())) {
                    *total += source * load.iter().sum::<f64>();
                }
            }
        }
        if !self.bodies.is_empty() {
            context.comm.sum(&mut totals);
        }
        totals
    }

    /// Collective. The sizes of the sources that cancel the work of each patch's `residuals` in the free motions.
    pub fn balancing_sources(&self, context: &Context, domains: &[Domain], residuals: &[&mut [f64]]) -> Vec<f64> {
        let mut sources = vec![0.0; self.stride * self.bodies.len()];
        for ((residual, afloat), domain) in residuals.iter().zip(&self.patches).zip(domains) {
            let Some(Afloat { body, .. }) = afloat else { continue };
            let Body { motions, measure, .. } = &self.bodies[*body];
            for (source, motion) in sources[self.stride * body..].iter_mut().zip(motions) {
                *source -= dot(&motion.coefficients(&domain.space.points), residual) / measure;
            }
        }
        context.comm.sum(&mut sources);
        sources
    }

    /// Adds the sources of these sizes to each patch's `residuals`.
    pub fn add_sources(&self, sources: &[f64], residuals: &mut [&mut [f64]]) {
        for (residual, afloat) in residuals.iter_mut().zip(&self.patches) {
            let Some(Afloat { body, loads }) = afloat else { continue };
            for (load, &source) in loads.iter().zip(&sources[self.stride * body..]) {
                add_scaled(residual, source, load);
            }
        }
    }

    /// Collective. Takes each body's mean free motions off the `coefficients`, which are those of each patch of this
    /// rank.
    pub fn remove_means(&self, context: &Context, domains: &[Domain], coefficients: &mut [&mut [f64]]) {
        if self.bodies.is_empty() {
            return;
        }
        let mut means = vec![0.0; self.stride * self.bodies.len()];
        for (coefficients, afloat) in coefficients.iter().zip(&self.patches) {
            let Some(Afloat { body, loads }) = afloat else { continue };
            for (mean, load) in means[self.stride * body..].iter_mut().zip(loads) {
                *mean += dot(load, coefficients) / self.bodies[*body].measure;
            }
        }
        context.comm.sum(&mut means);
        for ((coefficients, afloat), domain) in coefficients.iter_mut().zip(&self.patches).zip(domains) {
            let Some(Afloat { body, .. }) = afloat else { continue };
            let mean = Motion::combined(&self.bodies[*body].motions, &means[self.stride * body..]);
            add_scaled(coefficients, -1.0, &mean.coefficients(&domain.space.points));
        }
    }
}
