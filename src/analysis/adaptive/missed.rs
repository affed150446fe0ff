//! Sources and boundary loads that fall between the quadrature points. No error estimate sees those.

use crate::assembly::{Domain, EnergyIntegrals};
use crate::base::error::{Place, Result};
use crate::base::vector::unflatten;
use crate::layout::Layout;
use crate::parallel::context::Context;
use crate::physics::Coefficient;
use crate::problem::Condition;
use crate::solver::Totals;

/// The finer rule for sources has about this many cells in the whole model, unless that is under two per element and direction.
const CELLS: f64 = 1e5;
/// That rule has at most so many cells per element and direction: to check a source, and to look for one that the
/// assembly has not seen.
const PARTS: usize = 4;
const PARTS_TO_SEARCH: usize = 16;
/// The finer rule for boundary loads has so many points beyond the degree, per element and direction.
const POINTS_ON_SIDES: usize = 12;

/// This records what a finer quadrature rule changes in the load of one patch.
#[derive(Default)]
pub struct Missed {
    /// The size of the change per node. It is empty if no coefficient was checked.
    changes: Vec<f64>,
    /// The size of the whole load that was checked.
    pub size: f64,
    pub worst: Option<Culprit>,
}

/// The culprit is the coefficient whose load changes most under the finer rule.
#[derive(Clone, serde::Serialize, serde::Deserialize)]
pub struct Culprit {
    pub change: f64,
    pub place: Place,
    pub patch: usize,
}

fn varying<'a>(data: impl IntoIterator<Item = &'a Coefficient>) -> Option<&'a Coefficient> {
    data.into_iter().find(|coefficient| coefficient.formula.as_constant().is_none())
}

/// A source that varies in space alone, and that the user has stated as such.
pub fn stated_source(domain: &Domain) -> Option<&Coefficient> {
    varying(&domain.physics().source).filter(|source| domain.physics().exact.is_none() && !source.depends_on_time())
}

/// Collective. The cells per element and direction of a finer rule for the source, if the rule of the `integrals` and that of the
/// assembly disagree on it by a share `notable`, or if neither sees it.
pub fn parts_for_source(
    context: &Context,
    layout: &Layout,
    totals: &Totals,
    integrals: &[EnergyIntegrals],
    notable: f64,
) -> Option<usize> {
    let mut sums = vec![0.0; layout.mesh.components() + 1];
    for patch in integrals {
        for (sum, value) in sums.iter_mut().zip(patch.source.iter().chain([&patch.source_size])) {
            *sum += value;
        }
    }
    context.comm.sum(&mut sums);
    let size = sums[layout.mesh.components()];
    let (larger, smaller) = (size.max(totals.source_size), size.min(totals.source_size));
    // The two halves of a dipole cancel in both sums.
    let doubt = sums
        .iter()
        .zip(&totals.source)
        .map(|(checked, assembled)| (checked - assembled).powi(2))
        .sum::<f64>()
        .sqrt()
        .max(larger - 2.0 * smaller);
    let nodes = (layout.dofs / layout.mesh.components()) as f64;
    let affordable = (CELLS / nodes).powf(1.0 / layout.model().dimension as f64) as usize;
    let parts = affordable.clamp(2, if totals.source_size == 0.0 { PARTS_TO_SEARCH } else { PARTS });
    (larger == 0.0 || doubt > notable * larger.max(totals.scale)).then_some(parts)
}

impl Missed {
    /// A coefficient that is singular at a point of the finer rule goes unchecked.
    pub fn new(layout: &Layout, domain: &Domain, parts_for_source: Option<usize>) -> Self {
        let mut missed = Self::default();
        if let Some((source, parts)) = varying(&domain.physics().source).zip(parts_for_source) {
            missed.compare(domain, source, 0..domain.dofs(), [1, parts].map(|parts| domain.load(parts)));
        }
        for id in layout.sides(domain.index) {
            let Some(Condition::Natural { coefficient, value }) = layout.condition(id) else { continue };
            let Some(boundary_value) = varying(value.given()) else { continue };
            let load =
                |beyond_degree: usize| Ok(domain.natural_load(id.side, coefficient.as_ref(), value, beyond_degree)?.0);
            missed.compare(domain, boundary_value, domain.all_side_dofs(id.side), [1, POINTS_ON_SIDES].map(load));
        }
        missed
    }

    fn compare(
        &mut self,
        domain: &Domain,
        coefficient: &Coefficient,
        dofs: impl IntoIterator<Item = usize>,
        loads: [Result<Vec<f64>>; 2],
    ) {
        let [Ok(coarse), Ok(fine)] = loads else { return };
        self.changes.resize(domain.nodes(), 0.0);
        let mut total = 0.0;
        for ((dof, coarse), fine) in dofs.into_iter().zip(coarse).zip(fine) {
            self.changes[dof % domain.nodes()] += (fine - coarse).abs();
            total += (fine - coarse).abs();
            self.size += fine.abs();
        }
        if self.worst.as_ref().is_none_or(|worst| total > worst.change) {
            self.worst = Some(Culprit { change: total, place: coefficient.place.clone(), patch: domain.index });
        }
    }

    pub fn total(&self) -> f64 {
        self.changes.iter().sum()
    }

    /// The change of the load in each span of one direction. Each node's change is shared by the spans of its support.
    pub fn along(&self, domain: &Domain, axis: usize) -> Vec<f64> {
        let knots = &domain.space.knots[axis];
        let mut layers = vec![0.0; knots.functions()];
        for (node, change) in self.changes.iter().enumerate() {
            layers[unflatten(domain.space.shape(), node)[axis]] += change;
        }
        let share = |[start, _]: [f64; 2]| {
            layers[knots.first(start)..][..=knots.degree].iter().sum::<f64>() / (knots.degree + 1) as f64
        };
        knots.elements().map(share).collect()
    }
}
