//! Whether the data of a floating body do no work in its free motions, without which it has no solution.

use crate::assembly::Domain;
use crate::base::error::{Error, Result};
use crate::base::vector::{self, norm, scale, unit};
use crate::geometry::Motion;
use crate::layout::Layout;
use crate::linalg::matrix::dense::{add_scaled, dot};
use crate::parallel::context::Context;
use crate::problem::Condition;

/// Gauss rules, as points beyond the degree. Their disagreement stands for the quadrature error.
const RULES: [usize; 3] = [1, 2, 4];

/// Of the source and the boundary data.
pub struct Work {
    /// Per free motion: by the finest rule, and how far the others are from that.
    totals: Vec<f64>,
    errors: Vec<f64>,
    /// `∫|f| + ∫|h|`
    pub size: f64,
}

/// Collective. The share of the data that may fall into a gap, or beside a boundary printed with six digits.
pub fn leakage(context: &Context, layout: &Layout) -> f64 {
    let model = layout.model();
    let thickness =
        |parent: usize| model.pieces_of(parent).map(|patch| model.piece(patch).thickness()).fold(0.0, f64::max);
    let gaps = layout.interfaces.iter().map(|interface| interface.gap / thickness(interface.slave.patch));
    1e-5 + 4.0 * context.comm.max(gaps.fold(0.0, f64::max))
}

/// One patch's work as a row of numbers, which adds up over a body.
fn on_patch(layout: &Layout, domain: &Domain, motions: &[Motion]) -> Result<Vec<f64>> {
    let (mut by_rule, mut size) = (Vec::new(), 0.0);
    for rule in RULES {
        let mut work = domain.work_of_source(motions, rule)?;
        for id in layout.sides(domain.index) {
            let Some(Condition::Natural { value, .. }) = layout.condition(id) else { continue };
            let (moments, side_size) = domain.natural_load(id.side, None, value, rule)?;
            let points = id.side.extract(&domain.space).points;
            for (total, motion) in work.totals.iter_mut().zip(motions) {
                *total += dot(&moments, &motion.coefficients(&points, domain.components()));
            }
            work.size += side_size;
        }
        size = work.size;
        by_rule.push(work.totals);
    }
    let error = |j: usize| (by_rule[0][j] - by_rule[2][j]).abs().max((by_rule[1][j] - by_rule[2][j]).abs());
    Ok(by_rule[2].iter().copied().chain((0..motions.len()).map(error)).chain([size]).collect())
}

impl Work {
    /// Collective. Per floating body, which has these `motions`.
    pub fn of_bodies(
        context: &Context,
        layout: &Layout,
        domains: &[Domain],
        motions: &[Vec<Motion>],
    ) -> Result<Vec<Self>> {
        let afloat = domains.iter().filter_map(|domain| Some((domain, layout.floating_body(domain.index)?)));
        let rows: Result<Vec<_>> =
            context.workers.map(afloat, |(domain, body)| Ok((body, on_patch(layout, domain, &motions[body])?)));
        let width = 2 * Motion::count(layout.mesh.components()) + 1;
        let mut sums = vec![0.0; width * motions.len()];
        for (body, row) in context.comm.agree(rows)? {
            add_scaled(&mut sums[width * body..], 1.0, &row);
        }
        context.comm.sum(&mut sums);
        let work = |(row, count): (&[f64], usize)| Self {
            totals: row[..count].to_vec(),
            errors: row[count..2 * count].to_vec(),
            size: row[2 * count],
        };
        Ok(sums.chunks(width).zip(motions.iter().map(Vec::len)).map(work).collect())
    }

    /// Refuses work that neither quadrature nor the `leakage` explains.
    pub fn review(&self, layout: &Layout, body: usize, motions: &[Motion], leakage: f64) -> Result<()> {
        if self.totals.iter().zip(&self.errors).all(|(total, error)| total.abs() <= 4.0 * error + leakage * self.size) {
            return Ok(());
        } else if !layout.problem.law.is_elastic() {
            return Err(incompatible(layout, body, self.totals[0], self.size));
        }
        let (model, imbalance) = (layout.model(), dot(&self.totals, &self.totals).sqrt());
        let Motion { shift, turn, .. } = Motion::combined(motions, &self.totals);
        let along =
            |vector| vector::show(unit(vector).map(|entry| (1e3 * entry).round() / 1e3 + 0.0), model.space_dimension);
        let motion = match norm(scale(turn, 1e3 * model.parents.bounds.diagonal())) > norm(shift) {
            true if model.dimension == 2 => "turn it".into(),
            true => format!("turn it about an axis along {}", along(turn)),
            false => format!("move it along {}", along(shift)),
        };
        Err(Error::input(format!(
            "the loads on patch {} and those joined to it are not in equilibrium, and no support holds the body against them: \
             an imbalance of {imbalance:.4e}, against {:.4e} in absolute values, would {motion}. \
             Correct the loads, or add a `dirichlet`, `slip` or `robin` condition",
            model.quote(layout.bodies.floating[body]),
            self.size
        )))
    }
}

pub fn incompatible(layout: &Layout, body: usize, imbalance: f64, size: f64) -> Error {
    Error::input(format!(
        "the problem on patch {} and those joined to it has only Neumann data and no reaction, and its data are incompatible: \
         the source and the boundary flux must add up to zero, but leave an imbalance of {imbalance:.4e}, against {size:.4e} in absolute values. \
         Correct the data, or give a side a Dirichlet or Robin condition",
        layout.model().quote(layout.bodies.floating[body])
    ))
}
