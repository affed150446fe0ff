//! Neumann solves on all patches, tied together by a few moments of the jump on each slave side.
//!
//! With B those constraints and λ their multipliers, a patch answers `u = N (g − Bᵀλ) + c right`. The coarse system
//! asks for `Σ B u = 0`, and for `left·(g − Bᵀλ) = stiffness c` on each patch that has a constant mode.

use super::coarse::{Coarse, Unknown};
use super::patch::Prepared;
use crate::context::Context;
use crate::coupling::Coupling;
use crate::error::Result;
use crate::layout::Layout;
use crate::linalg::dense::{add_product, column, column_mut, dot, multiply};
use faer::Mat;
use std::collections::BTreeMap;

struct Part {
    /// Its share of each of its copies.
    shares: Vec<f64>,
    /// Columns `Bᵀ` and `−left`, whose products with a patch's answer or load are its coarse right-hand side.
    probes: Mat<f64>,
    /// Columns `N Bᵀ` and `−right`.
    responses: Mat<f64>,
    /// The place of each column among this rank's coarse unknowns.
    places: Vec<usize>,
    answer: Vec<f64>,
    coarse_load: Vec<f64>,
}

pub struct TwoLevel {
    parts: Vec<Part>,
    coarse: Coarse,
    coarse_values: Vec<f64>,
}

impl TwoLevel {
    /// Collective.
    pub fn new(context: &Context, layout: &Layout, coupling: &mut Coupling, patches: &[Prepared]) -> Result<Self> {
        let mut totals = vec![0.0; coupling.skeleton.length];
        for border in coupling.patches.iter().map(|patch| &patch.border) {
            border
                .copies
                .iter()
                .for_each(|&(_, unknown)| totals[unknown] += layout.surveys[border.patch].mean_diffusion);
        }
        coupling.skeleton.sum(&context.comm, &mut totals);
        let work = coupling.patches.iter().zip(patches).zip(coupling.constraints(context, layout));
        let built: Vec<_> = context.workers.map(work, |((patch, prepared), constraints)| {
            let (border, mode, count) = (&patch.border, prepared.solver.constant_mode(), constraints.len());
            let (size, columns, survey) =
                (border.dofs.len(), count + usize::from(mode.is_some()), &layout.surveys[border.patch]);
            let (mut probes, mut block) = (Mat::zeros(size, columns), Mat::zeros(columns, columns));
            constraints.values().enumerate().for_each(|(j, row)| probes.col_as_slice_mut(j).copy_from_slice(row));
            let mut responses = probes.clone();
            prepared.solver.solve_neumann(responses.subcols_mut(0, count));
            for (mode, i) in mode.iter().flat_map(|mode| (0..size).map(move |i| (mode, i))) {
                (probes[(i, count)], responses[(i, count)]) = (-mode.left[i], -mode.right[i]);
            }
            multiply(block.subrows_mut(0, count), probes.subcols(0, count).transpose(), responses.as_ref());
            let mut unknowns: Vec<_> = constraints
                .keys()
                .zip(0..)
                .map(|(&(id, moment), j)| (Unknown::Multiplier(id, moment), block[(j, j)].abs()))
                .collect();
            if let Some(mode) = mode {
                let conductance = survey.conductance(layout.problem.model.dimension);
                // One patch of a floating body is held by a spring, in place of the zero mean.
                let spring = if layout.floating.binary_search(&border.patch).is_ok() { conductance } else { 0.0 };
                (0..count).for_each(|j| block[(count, j)] = dot(probes.col_as_slice(count), probes.col_as_slice(j)));
                block[(count, count)] = -mode.stiffness - spring;
                unknowns.push((Unknown::Constant(border.patch), conductance + mode.stiffness.abs()));
            }
            let shares = border.copies.iter().map(|&(_, unknown)| survey.mean_diffusion / totals[unknown]).collect();
            (
                Part {
                    shares,
                    probes,
                    responses,
                    places: Vec::new(),
                    answer: vec![0.0; size],
                    coarse_load: vec![0.0; columns],
                },
                unknowns,
                block,
            )
        });
        let (mut places, mut unknowns, mut entries, mut parts) = (BTreeMap::new(), Vec::new(), Vec::new(), Vec::new());
        for (mut part, own, block) in built {
            for (unknown, size) in own {
                let place = *places.entry(unknown).or_insert(unknowns.len());
                unknowns.extend((place == unknowns.len()).then_some((unknown, 0.0)));
                unknowns[place].1 += size;
                part.places.push(place);
            }
            for (j, &column) in part.places.iter().enumerate() {
                entries
                    .extend(part.places.iter().zip(block.col_as_slice(j)).map(|(&row, &value)| (row, column, value)));
            }
            parts.push(part);
        }
        Ok(Self {
            parts,
            coarse_values: vec![0.0; unknowns.len()],
            coarse: Coarse::new(&context.comm, unknowns, entries)?,
        })
    }

    /// Collective.
    pub fn apply(
        &mut self,
        context: &Context,
        coupling: &mut Coupling,
        patches: &[Prepared],
        residual: &[f64],
        correction: &mut [f64],
    ) {
        context.workers.for_each(
            self.parts.iter_mut().zip(&coupling.patches).zip(patches),
            |((part, patch), prepared)| {
                part.answer.fill(0.0);
                patch
                    .border
                    .copies
                    .iter()
                    .zip(&part.shares)
                    .for_each(|(&(position, unknown), share)| part.answer[position] = share * residual[unknown]);
                let count = part.places.len() - usize::from(prepared.solver.constant_mode().is_some());
                (count..part.places.len())
                    .for_each(|j| part.coarse_load[j] = dot(part.probes.col_as_slice(j), &part.answer));
                prepared.solver.solve_neumann(column_mut(&mut part.answer));
                (0..count).for_each(|j| part.coarse_load[j] = dot(part.probes.col_as_slice(j), &part.answer));
            },
        );
        self.coarse_values.fill(0.0);
        for part in &self.parts {
            part.places.iter().zip(&part.coarse_load).for_each(|(&place, load)| self.coarse_values[place] += load);
        }
        self.coarse.solve(&context.comm, &mut self.coarse_values);
        correction.fill(0.0);
        for (part, patch) in self.parts.iter_mut().zip(&coupling.patches) {
            part.places
                .iter()
                .zip(&mut part.coarse_load)
                .for_each(|(&place, value)| *value = self.coarse_values[place]);
            add_product(column_mut(&mut part.answer), -1.0, part.responses.as_ref(), column(&part.coarse_load));
            patch
                .border
                .copies
                .iter()
                .zip(&part.shares)
                .for_each(|(&(position, unknown), share)| correction[unknown] += share * part.answer[position]);
        }
        coupling.skeleton.sum(&context.comm, correction);
    }
}
