//! Neumann solves on all patches, tied together at shared vertices and by a few moments on each slave side.
//!
//! With B the moments and λ their multipliers, C a patch's vertices and μ theirs, the patch answers
//! `u = N (g − Bᵀλ − Cᵀμ) + c right`. The coarse system asks for `Σ B u = 0`, for `C u = v` with `Σ μ = 0` at each
//! vertex, and for `left·(g − Bᵀλ − Cᵀμ) = stiffness c` on each patch that has a constant mode. The μ belong to one
//! patch each, and are eliminated there.

use super::coarse::{Coarse, Unknown};
use super::patch::{PatchSolver, Prepared};
use crate::context::Context;
use crate::coupling::{Border, Constraint, Coupling};
use crate::error::Result;
use crate::layout::Layout;
use crate::linalg::dense::{add_product, column, column_mut, dot, multiply};
use faer::Mat;
use faer::linalg::solvers::DenseSolveCore;
use std::collections::BTreeMap;

struct Part {
    /// Its share of each of its copies.
    shares: Vec<f64>,
    /// The positions of its tied vertices, and the columns by which holding them changes `N g`.
    vertices: Vec<usize>,
    holding: Mat<f64>,
    /// Per coarse unknown: the column whose product with `N g` is its load, and its column in the answer.
    probes: Mat<f64>,
    responses: Mat<f64>,
    /// The place of each among this rank's coarse unknowns. A constant comes last.
    places: Vec<usize>,
    answer: Vec<f64>,
    coarse_values: Vec<f64>,
}

/// A patch's coarse unknowns, each with the size of its entries, and its block of the coarse matrix.
type Block = (Vec<(Unknown, f64)>, Mat<f64>);

impl Part {
    /// `sums` has, per unknown of the skeleton, the number of its copies and the sum of their ν.
    fn new(
        layout: &Layout,
        border: &Border,
        solver: &dyn PatchSolver,
        moments: &BTreeMap<Constraint, Vec<f64>>,
        [copies, totals]: &[Vec<f64>; 2],
    ) -> (Self, Block) {
        let (survey, mode) = (&layout.surveys[border.patch], solver.constant_mode());
        let tied: Vec<_> = border.vertices.iter().filter(|vertex| copies[border.copies[vertex.0].1] > 1.0).collect();
        let vertices: Vec<usize> = tied.iter().map(|vertex| border.copies[vertex.0].0).collect();
        // Rows and columns run over μ, λ, v and c.
        let (size, held, constraints) = (border.dofs.len(), vertices.len(), vertices.len() + moments.len());
        let count = constraints + held + usize::from(mode.is_some());
        let (mut probes, mut block) = (Mat::zeros(size, count), Mat::zeros(count, count));
        vertices.iter().enumerate().for_each(|(j, &position)| probes[(position, j)] = 1.0);
        moments.values().enumerate().for_each(|(j, row)| probes.col_as_slice_mut(held + j).copy_from_slice(row));
        let mut responses = probes.clone();
        solver.solve_neumann(responses.subcols_mut(0, constraints));
        let conductance = survey.conductance(layout.problem.model.dimension);
        if let Some(mode) = mode {
            responses
                .col_as_slice_mut(count - 1)
                .iter_mut()
                .zip(&mode.right)
                .for_each(|(entry, right)| *entry = -right);
            (0..constraints).for_each(|j| block[(count - 1, j)] = -dot(&mode.left, probes.col_as_slice(j)));
            // One patch of a floating body is held by a spring, in place of the zero mean.
            let spring = if layout.floating.binary_search(&border.patch).is_ok() { conductance } else { 0.0 };
            block[(count - 1, count - 1)] = -mode.stiffness - spring;
        }
        multiply(block.subrows_mut(0, constraints), probes.subcols(0, constraints).transpose(), responses.as_ref());
        for j in 0..held {
            (block[(j, constraints + j)], block[(constraints + j, j)]) = (1.0, 1.0);
            // A twin's N lacks a mode, which shows where the vertices are all its dofs.
            block[(j, j)] *= 1.0 + 1e-10;
        }
        let multipliers =
            moments.keys().zip(held..).map(|(&(id, moment), j)| (Unknown::Multiplier(id, moment), block[(j, j)].abs()));
        let constant = mode.map(|mode| (Unknown::Constant(border.patch), conductance + mode.stiffness.abs()));
        let unknowns: Vec<_> = multipliers
            .chain(tied.iter().map(|vertex| (Unknown::Vertex(vertex.1), conductance)))
            .chain(constant)
            .collect();

        let (own, beside, below, rest) = block.split_at(held, held);
        let ((vertex_probes, probes), (vertex_responses, responses)) =
            (probes.split_at_col(held), responses.split_at_col(held));
        let inverse = own.partial_piv_lu().inverse();
        let (holding, passed) = (vertex_responses * &inverse, below * &inverse);
        let part = Self {
            shares: border.copies.iter().map(|&(_, unknown)| survey.mean_diffusion / totals[unknown]).collect(),
            probes: probes - vertex_probes * passed.transpose(),
            responses: responses - &holding * beside,
            places: Vec::new(),
            answer: vec![0.0; size],
            coarse_values: vec![0.0; unknowns.len()],
            vertices,
            holding,
        };
        (part, (unknowns, rest - &passed * beside))
    }

    /// Solves with all coarse unknowns at zero, and finds the load on them.
    fn answer_alone(&mut self, border: &Border, solver: &dyn PatchSolver, residual: &[f64]) {
        self.answer.fill(0.0);
        border
            .copies
            .iter()
            .zip(&self.shares)
            .for_each(|(&(position, unknown), share)| self.answer[position] = share * residual[unknown]);
        let total = solver.constant_mode().map(|mode| dot(&mode.left, &self.answer));
        solver.solve_neumann(column_mut(&mut self.answer));
        multiply(column_mut(&mut self.coarse_values), self.probes.transpose(), column(&self.answer));
        self.coarse_values.last_mut().zip(total).into_iter().for_each(|(load, total)| *load -= total);
        let at_vertices: smallvec::SmallVec<[f64; 8]> =
            self.vertices.iter().map(|&position| self.answer[position]).collect();
        add_product(column_mut(&mut self.answer), -1.0, self.holding.as_ref(), column(&at_vertices));
    }
}

pub struct TwoLevel {
    parts: Vec<Part>,
    pub coarse: Coarse,
    coarse_values: Vec<f64>,
}

impl TwoLevel {
    /// Collective.
    pub fn new(context: &Context, layout: &Layout, coupling: &mut Coupling, patches: &[Prepared]) -> Result<Self> {
        let sums = [
            coupling.sum_over_copies(context, |_, _| 1.0),
            coupling.sum_over_copies(context, |local, _| layout.surveys[layout.local[local]].mean_diffusion),
        ];
        let work = coupling.patches.iter().zip(patches).zip(coupling.constraints(context, layout));
        let built: Vec<_> = context.workers.map(work, |((patch, prepared), moments)| {
            Part::new(layout, &patch.border, &*prepared.solver, &moments, &sums)
        });
        let (mut places, mut unknowns, mut entries, mut parts) = (BTreeMap::new(), Vec::new(), Vec::new(), Vec::new());
        for (mut part, (own, block)) in built {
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
        let work = self.parts.iter_mut().zip(&coupling.patches).zip(patches);
        context
            .workers
            .for_each(work, |((part, patch), prepared)| part.answer_alone(&patch.border, &*prepared.solver, residual));
        self.coarse_values.fill(0.0);
        for part in &self.parts {
            part.places.iter().zip(&part.coarse_values).for_each(|(&place, load)| self.coarse_values[place] += load);
        }
        self.coarse.solve(&context.comm, &mut self.coarse_values);
        context.workers.for_each(&mut self.parts, |part| {
            part.places
                .iter()
                .zip(&mut part.coarse_values)
                .for_each(|(&place, value)| *value = self.coarse_values[place]);
            add_product(column_mut(&mut part.answer), -1.0, part.responses.as_ref(), column(&part.coarse_values));
        });
        correction.fill(0.0);
        for (part, patch) in self.parts.iter().zip(&coupling.patches) {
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
