//! How well the solution meets the interface conditions, which needs no exact solution.

use crate::base::error::Result;
use crate::base::simd;
use crate::base::vector::{Point, add, dot, sub};
use crate::geometry::{SideId, nearest};
use crate::layout::{Layout, SideKind, ordered};
use crate::linalg::matrix::dense::add_scaled;
use crate::parallel::context::Context;
use crate::solver::SolvedPatch;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// Root mean squares over the part of a slave side that is nearest to one master.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Mismatch {
    /// Of `u_slave − u_master`, and of `u_slave`.
    pub jump: f64,
    pub trace: f64,
    /// Of the sum of the two outward fluxes or tractions, and of the slave's.
    pub flux_imbalance: f64,
    pub flux: f64,
}

/// The quadrature points of a slave side that one master has to answer for.
#[derive(Default)]
struct Samples {
    on_master: Vec<Point>,
    on_slave: Vec<(f64, OnSide)>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct OnSide {
    trace: Point,
    flux: Point,
}

fn sample_slave(layout: &Layout, patch: &SolvedPatch, id: SideId) -> Result<Vec<([SideId; 2], Samples)>> {
    let masters = &layout.banks[&id].neighbours;
    let faces: Vec<_> = masters.iter().map(|&master| layout.model().face(master)).collect();
    let mut samples: Vec<_> = masters.iter().map(|&master| ([master, id], Samples::default())).collect();
    let offset = layout.model().offset(id);
    patch.domain.walk_trace(id.side, &patch.coefficients, |line, values| {
        for (batch, lane) in line.lanes() {
            if let Some((index, projection)) = nearest(&faces, add(line.point(batch, lane), offset.shift), None).first()
            {
                samples[*index].1.on_master.push(projection.parameter);
                let [trace, flux] = [&values[batch].values, &values[batch].fluxes].map(|all| simd::lane(all, lane));
                samples[*index]
                    .1
                    .on_slave
                    .push((line.frames[batch].measure.0[lane], OnSide { trace: add(trace, offset.jump), flux }));
            }
        }
    })?;
    Ok(samples)
}

fn answer(patch: &SolvedPatch, id: SideId, parameter: Point) -> OnSide {
    let (piece, sample) = (patch.domain.piece(), patch.field(0).at(id.side.embed(parameter)));
    let (inside, outward) = (piece.just_inside(id.side, parameter), piece.outward(id.side, parameter));
    OnSide { trace: sample.values, flux: sample.traction(patch.domain.physics(), inside, outward) }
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
    let integrals = |(sides, answers): ([SideId; 2], Vec<OnSide>)| {
        let mut sums = [0.0; 5];
        for ((weight, slave), master) in samples[&sides].on_slave.iter().zip(answers) {
            let parts = [sub(slave.trace, master.trace), slave.trace, add(slave.flux, master.flux), slave.flux];
            sums[0] += weight;
            add_scaled(&mut sums[1..], *weight, &parts.map(|part| dot(part, part)));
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
