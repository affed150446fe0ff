//! Bodies with only Neumann data and no reaction, whose solution is fixed up to a constant.
//!
//! Their discrete equations are singular, and slightly inconsistent even for compatible data. A constant source μ
//! absorbs the inconsistency. Tying μ to the mean of the skeleton makes the system regular without a further unknown;
//! the solution is shifted to zero mean afterwards, which changes no equation.

use crate::assembly::Domain;
use crate::context::Context;
use crate::error::{Error, Result};
use crate::layout::Layout;
use crate::linalg::dense::{add_scaled, dot};
use crate::problem::Condition;

/// Gauss rules, as points beyond the degree. Their disagreement stands for the quadrature error.
const RULES: [usize; 3] = [1, 2, 4];

pub struct Floating {
    /// Per patch of this rank: its floating body, and the integral of each of its functions.
    pub patches: Vec<Option<(usize, Vec<f64>)>>,
    pub bodies: Vec<Body>,
}

pub struct Body {
    pub measure: f64,
    /// `∫|f| + ∫|h|`
    size: f64,
    is_advective: bool,
    /// That of its anchor.
    pub conductance: f64,
}

/// Collective. The share of the data that may fall into a gap, or beside a boundary printed with six digits.
fn leakage(context: &Context, layout: &Layout) -> f64 {
    let model = layout.model();
    let thickness =
        |parent: usize| model.pieces_of(parent).map(|patch| model.piece(patch).thickness()).fold(0.0, f64::max);
    let gaps = layout.interfaces.iter().map(|interface| interface.gap / thickness(interface.slave.patch));
    1e-5 + 4.0 * context.comm.max(gaps.fold(0.0, f64::max))
}

/// `∫f + ∫h` on a patch by the finest rule, how far the others are from that, and `∫|f| + ∫|h|`.
fn data_balance(layout: &Layout, domain: &Domain) -> Result<[f64; 3]> {
    let (mut totals, mut size) = (Vec::new(), 0.0);
    for rule in RULES {
        let [mut total, source_size] = domain.total_source(rule)?;
        size = source_size;
        for id in layout.sides(domain.index) {
            if let Some(Condition::Natural { value, .. }) = layout.condition(id) {
                let (moments, side_size) = domain.natural_load(id.side, None, value, rule)?;
                total += moments.iter().sum::<f64>();
                size += side_size;
            }
        }
        totals.push(total);
    }
    Ok([totals[2], (totals[0] - totals[2]).abs().max((totals[1] - totals[2]).abs()), size])
}

fn incompatible(layout: &Layout, body: usize, imbalance: f64, size: f64) -> Error {
    Error::input(format!(
        "the problem on patch {} and those joined to it has only Neumann data and no reaction, and its data are incompatible: \
         the source and the boundary flux must add up to zero, but leave an imbalance of {imbalance:.4e}, against {size:.4e} in absolute values. \
         Correct the data, or give a side a Dirichlet or Robin condition",
        layout.model().quote(layout.bodies.floating[body])
    ))
}

impl Floating {
    /// Collective. Refuses incompatible data.
    pub fn new(context: &Context, layout: &Layout, domains: &[Domain]) -> Result<Self> {
        let found: Result<Vec<_>> = context.workers.map(domains, |domain| {
            layout
                .floating_body(domain.index)
                .map(|body| Ok((body, domain.unit_load()?, data_balance(layout, domain)?)))
                .transpose()
        });
        let found = context.comm.agree(found)?;
        let mut sums = vec![[0.0; 6]; layout.bodies.floating.len()];
        for (domain, found) in domains.iter().zip(&found) {
            let Some((body, integrals, [total, error, size])) = found else { continue };
            let advective = f64::from(!domain.physics().is_symmetric());
            let conductance = if layout.is_anchor(domain.index) { layout.conductance(domain.index) } else { 0.0 };
            add_scaled(&mut sums[*body], 1.0, &[*total, *error, *size, integrals.iter().sum(), advective, conductance]);
        }
        context.comm.sum(sums.as_flattened_mut());
        let body = |&[_, _, size, measure, advective, conductance]: &[f64; 6]| Body {
            measure,
            size,
            is_advective: advective > 0.0,
            conductance,
        };
        let bodies: Vec<Body> = sums.iter().map(body).collect();
        let leakage = if bodies.is_empty() { 0.0 } else { leakage(context, layout) };
        for (body, &[total, error, size, ..]) in sums.iter().enumerate() {
            if total.abs() > 4.0 * error + leakage * size && !bodies[body].is_advective {
                return Err(incompatible(layout, body, total, size));
            }
        }
        if !sums.is_empty() {
            context.note("with only Neumann data and no reaction the solution is fixed up to a constant; the one with zero mean is given, and errors leave the constant out");
        }
        Ok(Self {
            patches: found.into_iter().map(|found| found.map(|(body, integrals, _)| (body, integrals))).collect(),
            bodies,
        })
    }

    /// With advection the data must balance against a weight that is not known beforehand, so μ has to tell.
    pub fn review(&self, context: &Context, layout: &Layout, sources: &[f64]) -> Result<()> {
        for (body, source) in sources.iter().enumerate().filter(|entry| self.bodies[entry.0].is_advective) {
            let (imbalance, size) = (source * self.bodies[body].measure, self.bodies[body].size);
            if imbalance.abs() > 0.05 * size {
                return Err(incompatible(layout, body, imbalance, size));
            } else if imbalance.abs() > 1e-4 * size {
                context.warn(format!("the Neumann problem is solvable only with {source:.3e} taken off the source; if that does not shrink with the mesh, its data are incompatible"));
            }
        }
        Ok(())
    }

    /// Collective.
    pub fn remove_means(&self, context: &Context, coefficients: &mut [Vec<f64>]) {
        let mut integrals = vec![0.0; self.bodies.len()];
        for (coefficients, floating) in coefficients.iter().zip(&self.patches) {
            if let Some((body, weights)) = floating {
                integrals[*body] += dot(weights, coefficients);
            }
        }
        context.comm.sum(&mut integrals);
        for (coefficients, floating) in coefficients.iter_mut().zip(&self.patches) {
            let Some((body, _)) = floating else { continue };
            for value in coefficients {
                *value -= integrals[*body] / self.bodies[*body].measure;
            }
        }
    }
}
