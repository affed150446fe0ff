//! How well the solution meets the interface conditions, which needs no exact solution.

use crate::assembly::Field;
use crate::context::Context;
use crate::error::Result;
use crate::geometry::{SideId, nearest};
use crate::layout::{Layout, SideKind, ordered};
use crate::linalg::dense::add_scaled;
use crate::solver::SolvedPatch;
use crate::vector::{Point, dot};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// Root mean squares over the part of a slave side that is nearest to one master.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Mismatch {
    /// Of `u_slave − u_master`, and of `u_slave`.
    pub jump: f64,
    pub trace: f64,
    /// Of the sum of the two outward fluxes `ν ∂u/∂n`, and of the slave's.
    pub flux_imbalance: f64,
    pub flux: f64,
}

/// The quadrature points of a slave side that one master has to answer for.
#[derive(Default)]
struct Samples {
    on_master: Vec<Point>,
    /// The weight, the trace and the flux.
    on_slave: Vec<[f64; 3]>,
}

fn sample_slave(layout: &Layout, patch: &SolvedPatch, id: SideId) -> Result<Vec<([SideId; 2], Samples)>> {
    let masters = &layout.banks[&id].neighbours;
    let faces: Vec<_> = masters.iter().map(|&master| layout.model().face(master)).collect();
    let mut samples: Vec<_> = masters.iter().map(|&master| ([master, id], Samples::default())).collect();
    patch.domain.walk_trace(id.side, &patch.coefficients, |_, line, values| {
        for (batch, lane) in line.lanes() {
            if let Some((index, projection)) = nearest(&faces, line.point(batch, lane), None).first() {
                samples[*index].1.on_master.push(projection.parameter);
                samples[*index].1.on_slave.push([
                    line.frames[batch].measure.0[lane],
                    values[batch][0].0[lane],
                    values[batch][1].0[lane],
                ]);
            }
        }
    })?;
    Ok(samples)
}

fn answer(patch: &SolvedPatch, id: SideId, parameter: Point) -> [f64; 2] {
    let (domain, field) = (&patch.domain, Field { space: &patch.domain.space, coefficients: &patch.coefficients });
    let (value, outward) = (field.at(id.side.embed(parameter)), domain.piece().outward(id.side, parameter));
    let inside = domain.piece().just_inside(id.side, parameter);
    [value.u, domain.physics().diffusion.formula.evaluate(inside) * dot(value.gradient, outward)]
}

/// Collective. From the pieces. One entry per interface of this rank.
pub fn mismatches(context: &Context, layout: &Layout, patches: &[SolvedPatch]) -> Result<Vec<Mismatch>> {
    let patch = |id: SideId| &patches[layout.local_index(id.patch)];
    let slaves = layout.local_sides().filter(|&id| layout.kind(id) == SideKind::Slave && !layout.model().is_cut(id));
    let samples: Result<Vec<_>> = context.workers.map(slaves, |id| sample_slave(layout, patch(id), id));
    let mut samples: BTreeMap<[SideId; 2], Samples> = context.comm.agree(samples)?.into_iter().flatten().collect();
    let question =
        |(&sides, samples): (&[SideId; 2], &mut Samples)| (sides[0], (sides, std::mem::take(&mut samples.on_master)));
    let questions = layout.hand_over(context, samples.iter_mut().map(question));
    let answers: Vec<(SideId, (_, Vec<_>))> = context.workers.map(questions, |(sides, points)| {
        (sides[1], (sides, points.into_iter().map(|t| answer(patch(sides[0]), sides[0], t)).collect()))
    });
    // The measure, and the integrals of the squares in the order of `Mismatch`.
    let integrals = |(sides, answers): ([SideId; 2], Vec<[f64; 2]>)| {
        let mut sums = [0.0; 5];
        for ([weight, u, flux], [master_u, master_flux]) in samples[&sides].on_slave.iter().zip(answers) {
            add_scaled(
                &mut sums,
                *weight,
                &[1.0, u - master_u, *u, flux + master_flux, *flux].map(|value| value * value),
            );
        }
        (sides[0].min(sides[1]), (sides, sums))
    };
    let own: Vec<_> = layout.hand_over(context, answers).into_iter().map(integrals).collect();
    let mut all: BTreeMap<[SideId; 2], [f64; 5]> = BTreeMap::new();
    for (sides, sums) in layout.hand_over(context, own) {
        let [a, b] = sides.map(|id| layout.model().on_parent(id));
        add_scaled(all.entry(ordered(a, b)).or_default(), 1.0, &sums);
    }
    let mismatch = |sums: &[f64; 5]| {
        let [_, jump, trace, flux_imbalance, flux] = sums.map(|sum| (sum / sums[0].max(f64::MIN_POSITIVE)).sqrt());
        Mismatch { jump, trace, flux_imbalance, flux }
    };
    let sums = layout.interfaces.iter().map(|interface| all.get(&interface.sides()));
    Ok(sums.map(|sums| sums.map(mismatch).unwrap_or_default()).collect())
}
