//! What a cheap look at a solution tells of its mesh.

use super::indicator;
use super::missed::{self, Culprit, Missed};
use super::spans::{DirectionSpans, Parent, SINGULAR_WEIGHT, Span};
use crate::analysis::{Solved, SolvedPatch};
use crate::assembly::{Domain, EnergyIntegrals};
use crate::base::error::Result;
use crate::geometry::{Side, SideId};
use crate::layout::Layout;
use crate::parallel::context::Context;
use crate::problem::{Condition, Load};
use crate::solver::Totals;
use crate::spline::Knots;

/// A finer quadrature that changes the loads by more than this share gets a warning.
const NOTABLY_MISSED: f64 = 0.02;
/// A number of points that is whole but for this much round-off is not rounded up.
const POINT_COUNT_SLACK: f64 = 1e-6;
/// The solution's energy counts as at least this share of that of its prestress.
const LEAST_ENERGY_SHARE: f64 = 1e-4;
/// An indicator up to this shows a solution that the space holds exactly.
const EXACT_INDICATOR: f64 = 1e-9;

/// An assessment is what the error indicator and a check of the quadrature say of one solution, without a second solve.
pub struct Assessment {
    /// These are taken over the model: the square of the solution's energy norm, its measure, and the integral of the
    /// primary field, or of that field's length.
    pub energy: f64,
    pub measure: f64,
    pub integral: f64,
    /// The root of the sum of all spans' shares, over the energy norm.
    pub indicator: f64,
    /// The indicator with more weight on the spans that end in a singularity.
    pub weighted: f64,
    /// Whether the solution is a constant or a rigid motion, whose shares are round-off.
    pub is_constant: bool,
    /// The share of the loads that a finer quadrature changes.
    pub missed: f64,
    /// Why the data are not to be trusted, if they are not.
    pub(super) data_warning: Option<String>,
    /// The spans of this rank's parents, with their shares.
    pub(super) parents: Vec<Parent>,
}

/// The number of Gauss points per element: few, but enough in all to integrate the geometry. They are never those of
/// the assembly, which they check.
fn cheap_points(knots: &Knots) -> usize {
    let largest = knots.elements().map(|[start, end]| end - start).fold(0.0, f64::max);
    let points = ((24.0 * largest - POINT_COUNT_SLACK).ceil() as usize).clamp(knots.degree / 2 + 1, knots.degree + 3);
    points + usize::from(points == knots.degree + 1)
}

/// In the parent's parameter, how long the span at a side of a piece may be. What disturbs a thin piece there fades within
/// its thickness. A much longer span suppresses that, and neither the indicator nor one halving shows the error.
fn longest_at(layout: &Layout, id: SideId) -> f64 {
    const THICKNESSES: f64 = 2.001;
    let (model, axis) = (layout.model(), id.side.axis());
    let (piece, width) =
        (model.piece(id.patch), |patch: usize| model.window(patch)[axis][1] - model.window(patch)[axis][0]);
    let own = width(id.patch) * piece.thickness() / piece.extents[axis];
    THICKNESSES * model.across_cut(id).map_or(own, |other| own.min(width(other.patch)))
}

/// The integrals of a function on a patch, with the Robin terms in its energy. Boundary data count only if it
/// `is_solution`.
pub(super) fn energy_integrals(
    layout: &Layout,
    domain: &Domain,
    function: &[f64],
    is_solution: bool,
) -> Result<EnergyIntegrals> {
    let full = || domain.energy_integrals(function, domain.space.knots.each_ref().map(|knots| knots.degree + 1));
    // The data may be singular at a point that the assembly did not visit.
    let mut integrals = match is_solution {
        true => {
            domain.energy_integrals(function, domain.space.knots.each_ref().map(cheap_points)).or_else(|_| full())?
        }
        false => full()?,
    };
    for id in layout.sides(domain.index) {
        if let Some(Condition::Natural { coefficient: Some(coefficient), value }) = layout.condition(id) {
            let load = if is_solution && layout.problem.analysis.is_loaded() { value } else { &Load::ZERO };
            integrals.energy += domain.robin_energy(id.side, coefficient, load, function)?;
        }
    }
    Ok(integrals)
}

/// The shares of the squared error, per direction and span of a piece.
type Shares = Vec<Vec<Option<f64>>>;

fn look_at(layout: &Layout, domain: &Domain, solution: &[f64]) -> Result<(EnergyIntegrals, Shares)> {
    let mut integrals = energy_integrals(layout, domain, solution, true)?;
    let (weights, axes) = (std::mem::take(&mut integrals.weights), 0..layout.model().dimension);
    Ok((integrals, axes.map(|axis| indicator::shares(domain, solution, &weights, axis)).collect()))
}

/// Adds up the `shares` of this rank's pieces in their parents. Those of a constant are round-off.
fn on_parents(layout: &Layout, shares: Vec<Shares>, is_constant: bool) -> Vec<Parent> {
    let parent = |index: usize| Parent { index, directions: DirectionSpans::all(&layout.joined, index) };
    let mut parents: Vec<Parent> = layout.local_parents().into_iter().map(parent).collect();
    for (&patch, shares) in layout.local.iter().zip(shares) {
        for (axis, shares) in shares.into_iter().enumerate() {
            let spans = spans_of(&mut parents, layout, patch, axis);
            for (end, index) in [0, spans.len() - 1].into_iter().enumerate() {
                let longest = &mut spans[index].longest[end];
                *longest = longest.min(longest_at(layout, Side::new(axis, end == 1).of(patch)));
            }
            for (span, share) in spans.iter_mut().zip(shares) {
                span.is_blind |= share.is_none();
                span.share += share.filter(|_| !is_constant).unwrap_or(0.0);
            }
        }
    }
    parents
}

impl Assessment {
    /// Collective. If the solution consists of modes, the highest one is assessed.
    pub fn new(context: &Context, layout: &Layout, solved: &Solved) -> Result<Self> {
        let mode = solved.spectrum.eigenvalues.len().saturating_sub(1);
        let found: Result<Vec<_>> = context
            .workers
            .map(&solved.patches, |patch| look_at(layout, &patch.domain, patch.field(mode).coefficients));
        let (integrals, shares): (Vec<EnergyIntegrals>, Vec<Shares>) = context.comm.agree(found)?.into_iter().unzip();
        let is_constant = solved
            .totals
            .as_ref()
            .map_or(solved.spectrum.eigenvalues.last() == Some(&0.0), |totals| totals.is_constant);
        let parents = on_parents(layout, shares, is_constant);

        let total = |part: fn(&EnergyIntegrals) -> f64| integrals.iter().map(part).sum::<f64>();
        let tips = parents.iter().flat_map(|parent| &parent.directions).flat_map(DirectionSpans::tips);
        let mut sums = [
            total(|patch| patch.energy),
            total(|patch| patch.prestress_energy),
            total(|patch| patch.measure),
            total(|patch| patch.integral),
            parents.iter().flat_map(Parent::spans).map(|span| span.share).sum(),
            tips.filter(|tip| tip.is_singular).map(|tip| tip.share).sum(),
        ];
        context.comm.sum(&mut sums);
        let [energy, prestress_energy, measure, integral, total_share, singular_share] = sums;
        // A prestressed body that is held all round, such as a heated one, has stresses but only round-off for a
        // displacement.
        let energy = if solved.totals.is_some() { energy.max(LEAST_ENERGY_SHARE * prestress_energy) } else { energy };
        let relative = |share: f64| if share == 0.0 { 0.0 } else { (share / energy).sqrt() };
        let mut assessment = Self {
            energy,
            measure,
            integral,
            indicator: relative(total_share),
            weighted: relative(total_share + (SINGULAR_WEIGHT - 1.0) * singular_share),
            is_constant,
            missed: 0.0,
            data_warning: None,
            parents,
        };
        if let Some(totals) = &solved.totals {
            assessment.check_data(context, layout, &solved.patches, totals, &integrals);
        }
        Ok(assessment)
    }

    /// Whether an error could hide in a span that is too long. A solution that the space holds exactly has none.
    pub(super) fn hides(&self, span: &Span) -> bool {
        self.indicator > EXACT_INDICATOR && span.is_too_long()
    }

    /// The share of the data that may be missed.
    pub(super) fn tolerated(layout: &Layout) -> f64 {
        layout.problem.accuracy.as_ref().map_or(NOTABLY_MISSED, |accuracy| NOTABLY_MISSED.min(10.0 * accuracy.goal))
    }

    /// Collective.
    fn check_data(
        &mut self,
        context: &Context,
        layout: &Layout,
        patches: &[SolvedPatch],
        totals: &Totals,
        integrals: &[EnergyIntegrals],
    ) {
        let parts = missed::parts_for_source(context, layout, totals, integrals, 0.1 * Self::tolerated(layout));
        let found: Vec<Missed> = context.workers.map(patches, |patch| Missed::new(layout, &patch.domain, parts));
        let mut sums = [0.0; 2];
        for (SolvedPatch { domain, .. }, missed) in
            patches.iter().zip(&found).filter(|(_, missed)| missed.worst.is_some())
        {
            sums = [sums[0] + missed.total(), sums[1] + missed.size];
            for axis in 0..layout.model().dimension {
                for (span, share) in
                    spans_of(&mut self.parents, layout, domain.index, axis).iter_mut().zip(missed.along(domain, axis))
                {
                    span.missed += share;
                }
            }
        }
        context.comm.sum(&mut sums);
        let [change, size] = sums;
        // The source that is derived from a harmonic function is round-off.
        self.missed = if change > 0.0 { change / size.max(change).max(totals.scale) } else { 0.0 };
        if self.missed > Self::tolerated(layout) {
            let own = found.iter().filter_map(|missed| missed.worst.clone());
            let order = |a: &Culprit, b: &Culprit| b.change.total_cmp(&a.change);
            self.data_warning = context.comm.first_by(own.min_by(order), order).map(|Culprit { place, patch, .. }| format!(
                "{place}: the mesh is too coarse for this: a finer quadrature changes the load by {:.1} %, most of all in patch {}",
                100.0 * self.missed,
                layout.model().quote(patch)
            ));
        } else if parts.is_some() && totals.source_size == 0.0 && size == 0.0 {
            let own = patches
                .iter()
                .find_map(|patch| Some((patch.domain.index, missed::stated_source(&patch.domain)?.place.clone())));
            self.data_warning = context.comm.first_by(own, |a, b| a.0.cmp(&b.0)).map(|(_, place)| format!(
                "{place}: this is zero at every quadrature point, so it has no effect; a narrow source needs a patch of its own"
            ));
        }
    }
}

/// The spans of a piece in one direction, as a part of its parent's.
fn spans_of<'a>(parents: &'a mut [Parent], layout: &Layout, patch: usize, axis: usize) -> &'a mut [Span] {
    let index = layout.model().parent(patch);
    let position = parents.partition_point(|parent| parent.index < index);
    parents[position].directions[axis].within(layout.model().window(patch)[axis])
}
