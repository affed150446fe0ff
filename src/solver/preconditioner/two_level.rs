//! Neumann solves on all patches, tied together at shared vertices and by a few moments on each slave side.
//!
//! With B the moments and λ their multipliers, C a patch's vertices and μ theirs, the patch answers
//! `u = N (g − Bᵀλ − Cᵀμ) + c right`. The coarse system asks for `Σ B u = 0`, for `C u = v` with `Σ μ = 0` at each
//! vertex, and for `left·(g − Bᵀλ − Cᵀμ) = stiffness c` on each patch that has a constant mode. The μ belong to one
//! patch each, and are eliminated there.

use super::elimination::{CoarseCost, Elimination, Numbers, Occurrence};
use super::interface::SkeletonPreconditioner;
use crate::comm::Comm;
use crate::context::Context;
use crate::coupling::{Border, Constraint, CopyOf, Coupling, Vertex};
use crate::error::Result;
use crate::geometry::{DofKey, SideId};
use crate::layout::Layout;
use crate::linalg::dense::{add_product, column, column_mut, dot, multiply};
use crate::solver::patch::{PatchSolver, Prepared};
use faer::Mat;
use faer::linalg::solvers::DenseSolveCore;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::AtomicBool;
use std::sync::{Mutex, PoisonError};

/// A side with fewer free dofs than moments repeats a constraint, and a twin's N lacks a mode, which shows where the
/// vertices are all its dofs. This share of the diagonal keeps their multipliers finite.
const SHIFT: f64 = 1e-10;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
enum Unknown {
    /// Of one moment on a slave side.
    Multiplier(SideId, usize),
    /// The value at a shared vertex.
    Vertex(DofKey),
    /// Of a patch.
    Constant(usize),
}

/// A vertex of a patch that has other copies.
struct TiedVertex {
    position: usize,
    key: DofKey,
    /// How many of its copies are vertices. Those along a collapsed edge are not.
    vertices: usize,
}

/// A patch's equations in μ, λ, v and c, in that order.
struct Equations {
    /// Per unknown: the column whose product with `N g` is its load, and its column in the answer.
    probes: Mat<f64>,
    responses: Mat<f64>,
    matrix: Mat<f64>,
}

impl Equations {
    /// `spring` holds the constant of one patch of a floating body, in place of the zero mean.
    fn new(
        solver: &dyn PatchSolver,
        size: usize,
        tied: &[TiedVertex],
        moments: &BTreeMap<Constraint, Vec<f64>>,
        spring: f64,
    ) -> Self {
        let (held, constraints, mode) = (tied.len(), tied.len() + moments.len(), solver.constant_mode());
        let count = constraints + held + usize::from(mode.is_some());
        // [Cᵀ Bᵀ], and N times that.
        let (mut probes, mut matrix) = (Mat::zeros(size, count), Mat::zeros(count, count));
        for (j, vertex) in tied.iter().enumerate() {
            probes[(vertex.position, j)] = 1.0;
        }
        for (j, weights) in (held..).zip(moments.values()) {
            probes.col_as_slice_mut(j).copy_from_slice(weights);
        }
        let mut responses = probes.clone();
        solver.solve_neumann(responses.subcols_mut(0, constraints));
        // left·(g − Bᵀλ − Cᵀμ) = stiffness c
        if let Some(mode) = mode {
            for (entry, right) in responses.col_as_slice_mut(count - 1).iter_mut().zip(&mode.right) {
                *entry = -right;
            }
            for j in 0..constraints {
                matrix[(count - 1, j)] = -dot(&mode.left, probes.col_as_slice(j));
            }
            matrix[(count - 1, count - 1)] = -mode.stiffness - spring;
        }
        // C u = v with Σ μ = 0, and Σ B u = 0.
        multiply(matrix.subrows_mut(0, constraints), probes.subcols(0, constraints).transpose(), responses.as_ref());
        for j in 0..held {
            (matrix[(j, constraints + j)], matrix[(constraints + j, j)]) = (1.0, 1.0);
        }
        for j in 0..constraints {
            matrix[(j, j)] *= 1.0 + SHIFT;
        }
        Self { probes, responses, matrix }
    }

    /// Eliminates the first `held` unknowns, the μ. Also gives the columns by which holding the vertices changes `N g`.
    fn without_vertex_multipliers(self, held: usize) -> (Self, Mat<f64>) {
        let (own, beside, below, rest) = self.matrix.split_at(held, held);
        let (vertex_probes, probes) = self.probes.split_at_col(held);
        let (vertex_responses, responses) = self.responses.split_at_col(held);
        let inverse = own.partial_piv_lu().inverse();
        let (holding, passed) = (vertex_responses * &inverse, below * &inverse);
        let probes = probes - vertex_probes * passed.transpose();
        (Self { probes, responses: responses - &holding * beside, matrix: rest - &passed * beside }, holding)
    }
}

struct Part {
    /// Its share of each of its copies.
    shares: Vec<f64>,
    tied: Vec<TiedVertex>,
    holding: Mat<f64>,
    /// Per coarse unknown, of which a constant comes last.
    probes: Mat<f64>,
    responses: Mat<f64>,
    answer: Vec<f64>,
    coarse_values: Vec<f64>,
}

/// Per unknown of the skeleton.
struct Sums {
    copies: Vec<f64>,
    vertices: Vec<f64>,
    diffusion: Vec<f64>,
}

impl Part {
    /// Also gives its block of the coarse matrix.
    fn new(
        layout: &Layout,
        border: &Border,
        solver: &dyn PatchSolver,
        moments: &BTreeMap<Constraint, Vec<f64>>,
        sums: &Sums,
    ) -> (Self, Vec<Occurrence<Unknown>>, Numbers) {
        let vertex = |&Vertex { copy, key }: &Vertex| {
            let CopyOf { position, unknown } = border.copies[copy];
            (sums.copies[unknown] > 1.0).then(|| TiedVertex {
                position,
                key,
                vertices: sums.vertices[unknown] as usize,
            })
        };
        let tied: Vec<TiedVertex> = border.vertices.iter().filter_map(vertex).collect();
        let conductance = layout.conductance(border.patch);
        let spring = if layout.is_anchor(border.patch) { conductance } else { 0.0 };
        let equations = Equations::new(solver, border.dofs.len(), &tied, moments, spring);

        let (mut pattern, mut sizes) = (Vec::new(), Vec::new());
        for (j, &(slave, moment)) in (tied.len()..).zip(moments.keys()) {
            let patches: BTreeSet<usize> =
                layout.banks[&slave].neighbours.iter().chain([&slave]).map(|id| id.patch).collect();
            pattern.push(Occurrence { key: Unknown::Multiplier(slave, moment), total: patches.len(), is_late: false });
            sizes.push(equations.matrix[(j, j)].abs());
        }
        for vertex in &tied {
            pattern.push(Occurrence { key: Unknown::Vertex(vertex.key), total: vertex.vertices, is_late: false });
            sizes.push(conductance);
        }
        if let Some(mode) = solver.constant_mode() {
            pattern.push(Occurrence { key: Unknown::Constant(border.patch), total: 1, is_late: true });
            sizes.push(conductance + mode.stiffness.abs());
        }

        let (Equations { probes, responses, matrix }, holding) = equations.without_vertex_multipliers(tied.len());
        let diffusion = layout.survey(border.patch).mean_diffusion;
        let shares = border.copies.iter().map(|&CopyOf { unknown, .. }| diffusion / sums.diffusion[unknown]).collect();
        let (answer, coarse_values) = (vec![0.0; border.dofs.len()], vec![0.0; pattern.len()]);
        (Self { shares, tied, holding, probes, responses, answer, coarse_values }, pattern, Numbers { matrix, sizes })
    }

    /// Solves with all coarse unknowns at zero, and finds the load on them.
    fn answer_alone(&mut self, border: &Border, solver: &dyn PatchSolver, residual: &[f64]) {
        self.answer.fill(0.0);
        for (&CopyOf { position, unknown }, share) in border.copies.iter().zip(&self.shares) {
            self.answer[position] = share * residual[unknown];
        }
        let total = solver.constant_mode().map(|mode| dot(&mode.left, &self.answer));
        solver.solve_neumann(column_mut(&mut self.answer));
        multiply(column_mut(&mut self.coarse_values), self.probes.transpose(), column(&self.answer));
        if let (Some(load), Some(total)) = (self.coarse_values.last_mut(), total) {
            *load -= total;
        }
        let at_vertices: smallvec::SmallVec<[f64; 8]> =
            self.tied.iter().map(|vertex| self.answer[vertex.position]).collect();
        add_product(column_mut(&mut self.answer), -1.0, self.holding.as_ref(), column(&at_vertices));
    }
}

pub struct TwoLevel {
    parts: Vec<Part>,
    coarse: Elimination,
}

impl TwoLevel {
    /// Collective.
    pub fn new(context: &Context, layout: &Layout, coupling: &mut Coupling, patches: &[Prepared]) -> Result<Self> {
        let positions =
            |border: &Border| border.vertices.iter().map(|vertex| border.copies[vertex.copy].position).collect();
        let vertices: Vec<Vec<usize>> = coupling.patches.iter().map(|patch| positions(&patch.border)).collect();
        let sums = Sums {
            vertices: coupling
                .sum_over_copies(context, |local, position| f64::from(vertices[local].contains(&position))),
            copies: coupling.sum_over_copies(context, |_, _| 1.0),
            diffusion: coupling.sum_over_copies(context, |local, _| layout.surveys[local].mean_diffusion),
        };
        let work = coupling.patches.iter().zip(patches).zip(coupling.constraints(context, layout));
        let built: Vec<_> = context.workers.map(work, |((patch, prepared), moments)| {
            Part::new(layout, &patch.border, &*prepared.solver, &moments, &sums)
        });
        let (mut parts, mut patterns, mut blocks) = (Vec::new(), Vec::new(), Vec::new());
        for (part, pattern, block) in built {
            parts.push(part);
            patterns.push(pattern);
            blocks.push(Mutex::new(Some(block)));
        }
        let take = |local: usize| {
            blocks[local].lock().unwrap_or_else(PoisonError::into_inner).take().expect("each block is summed once")
        };
        let coarse = Elimination::new(context, layout, &patterns, take, "the coarse system", &AtomicBool::new(false))?;
        Ok(Self { parts, coarse })
    }
}

impl SkeletonPreconditioner for TwoLevel {
    fn apply(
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
        let mut coarse = vec![0.0; self.coarse.slots()];
        for (part, places) in self.parts.iter().zip(&self.coarse.places) {
            for (&place, load) in places.iter().zip(&part.coarse_values) {
                coarse[place] += load;
            }
        }
        self.coarse.solve(&context.comm, &mut coarse);
        context.workers.for_each(self.parts.iter_mut().zip(&self.coarse.places), |(part, places)| {
            for (value, &place) in part.coarse_values.iter_mut().zip(places) {
                *value = coarse[place];
            }
            add_product(column_mut(&mut part.answer), -1.0, part.responses.as_ref(), column(&part.coarse_values));
        });
        correction.fill(0.0);
        for (part, patch) in self.parts.iter().zip(&coupling.patches) {
            for (&CopyOf { position, unknown }, share) in patch.border.copies.iter().zip(&part.shares) {
                correction[unknown] += share * part.answer[position];
            }
        }
        coupling.skeleton.sum(&context.comm, correction);
    }

    fn cost(&self, comm: &Comm) -> CoarseCost {
        self.coarse.cost(comm)
    }
}
