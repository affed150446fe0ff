//! Neumann solves on all patches, tied together at shared vertices and by a few moments on each slave side.
//!
//! With B the moments and λ their multipliers, C a patch's vertices and μ theirs, the patch answers
//! `u = N (g − Bᵀλ − Cᵀμ) + right c`. The coarse system asks for `Σ B u = 0`, for `C u = v` with `Σ μ = 0` at each
//! vertex, and for `leftᵀ (g − Bᵀλ − Cᵀμ) = stiffness c` on each patch that has loose modes. The μ belong to one
//! patch each, and are eliminated there. A contact yields: it asks for `Σ B u = G λ`, with its resistance G. Every
//! other moment yields a little too.

use super::elimination::{CoarseCost, Elimination, Numbers, Occurrence};
use super::interface::SkeletonPreconditioner;
use crate::base::error::Result;
use crate::coupling::{Border, Constraint, CopyOf, CoupledPatch, Coupling, Vertex};
use crate::geometry::{DofKey, SideId};
use crate::layout::Layout;
use crate::linalg::matrix::dense::{add_product, add_scaled, column, column_mut, dot, multiply, orthonormal};
use crate::parallel::comm::Comm;
use crate::parallel::context::Context;
use crate::solver::patch::{LooseModes, PatchSolver, Prepared};
use faer::Mat;
use faer::linalg::solvers::{DenseSolveCore, Solve};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::AtomicBool;
use std::sync::{Mutex, PoisonError};

/// The N of a fast diagonalization lacks a mode, which shows where the vertices are all its dofs. This share of the
/// diagonal keeps their multipliers finite.
const SHIFT: f64 = 1e-10;
/// A moment yields by this share of the compliance of the dofs that it ties. On a coarse side, the moments and the
/// vertices together can ask for more than the coupling does, and rigid ones would then lock some of its unknowns.
const YIELDING: f64 = 0.02;
/// A free motion gets no spring if less than this share of it is independent of the others.
const DEPENDENT_MOTION: f64 = 1e-8;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
enum CoarseUnknown {
    /// The multiplier of one moment on a slave side.
    Multiplier(Constraint),
    /// The value at a shared vertex.
    Vertex(DofKey),
    /// The size of one loose mode of a patch.
    Motion { patch: usize, mode: usize },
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
    /// `springs` is a stiffness for the loose modes.
    fn new(
        solver: &dyn PatchSolver,
        size: usize,
        tied: &[TiedVertex],
        moments: &BTreeMap<Constraint, Vec<f64>>,
        resistances: Vec<(Constraint, Mat<f64>)>,
        springs: Mat<f64>,
    ) -> Self {
        let (held, constraints, modes) = (tied.len(), tied.len() + moments.len(), solver.loose_modes());
        let (first_mode, count) = (constraints + held, constraints + held + modes.count());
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
        // leftᵀ (g − Bᵀλ − Cᵀμ) = stiffness c
        responses.get_mut(.., first_mode..).copy_from(-&modes.right);
        let on_modes = matrix.get_mut(first_mode.., ..constraints);
        add_product(on_modes, -1.0, modes.left.transpose(), probes.subcols(0, constraints));
        matrix.get_mut(first_mode.., first_mode..).copy_from(-(&modes.stiffness + springs));
        // C u = v with Σ μ = 0, and Σ B u = 0.
        multiply(matrix.subrows_mut(0, constraints), probes.subcols(0, constraints).transpose(), responses.as_ref());
        for j in 0..held {
            (matrix[(j, constraints + j)], matrix[(constraints + j, j)]) = (1.0, 1.0);
        }
        for (first, resistance) in resistances {
            let (start, count) = (held + moments.range(..first).count(), resistance.nrows());
            let mut block = matrix.submatrix_mut(start, start, count, count);
            block += resistance;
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

/// This is one patch's part of the preconditioner, with the buffers for its answer.
struct LocalProblem {
    /// The patch's share of each unknown that it has a copy of, by its stiffness.
    shares: Vec<f64>,
    tied: Vec<TiedVertex>,
    holding: Mat<f64>,
    /// These have a column for each coarse unknown, of which the loose modes come last.
    probes: Mat<f64>,
    responses: Mat<f64>,
    answer: Vec<f64>,
    coarse_values: Vec<f64>,
}

/// For each unknown of the skeleton, these are sums over its copies.
struct CopySums {
    copies: Vec<f64>,
    vertices: Vec<f64>,
    stiffness: Vec<f64>,
}

/// The patch's part in the resistance by which each of its `moments` yields. A contact has a resistance of its own.
fn yielding(
    layout: &Layout,
    border: &Border,
    solver: &dyn PatchSolver,
    moments: &BTreeMap<Constraint, Vec<f64>>,
) -> Vec<(Constraint, Mat<f64>)> {
    let (mut resistances, mut decided) = (Vec::new(), BTreeMap::new());
    for (&constraint @ Constraint { slave, .. }, weights) in moments {
        // The slave takes up what is left of a jump, so a far softer master must not add to that.
        let is_soft = |master: &SideId| master.patch == border.patch && layout.is_far_stiffer(slave, *master);
        let yields = || !layout.is_contact(slave) && !layout.banks[&slave].neighbours.iter().any(is_soft);
        if *decided.entry(slave).or_insert_with(yields) {
            let entries = weights.iter().enumerate().filter(|(_, weight)| **weight != 0.0);
            let compliance: f64 = entries.map(|(at, weight)| weight * weight / solver.diagonal(at).abs()).sum();
            resistances.push((constraint, Mat::full(1, 1, YIELDING * compliance)));
        }
    }
    resistances
}

/// Holds one patch of a floating body against the body's free motions, in place of their zero means.
fn anchor_springs(layout: &Layout, border: &Border, modes: &LooseModes) -> Mat<f64> {
    let motions = layout.anchored_motions(border.patch);
    if motions.is_empty() || modes.count() == 0 {
        return Mat::zeros(modes.count(), modes.count());
    }
    // The sizes of the modes that come nearest to each motion.
    let span = border.span_of(motions);
    let sizes = (modes.right.transpose() * &modes.right).partial_piv_lu().solve(modes.right.transpose() * span);
    let directions = orthonormal(sizes.as_ref(), DEPENDENT_MOTION * sizes.norm_max());
    layout.conductance(border.patch) * &directions * directions.transpose()
}

impl LocalProblem {
    /// Also gives the patch's block of the coarse matrix.
    fn new(
        layout: &Layout,
        patch: &CoupledPatch,
        solver: &dyn PatchSolver,
        moments: &BTreeMap<Constraint, Vec<f64>>,
        sums: &CopySums,
    ) -> (Self, Vec<Occurrence<CoarseUnknown>>, Numbers) {
        let border = &patch.border;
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
        let modes = solver.loose_modes();
        let equations = Equations::new(
            solver,
            border.dofs.len(),
            &tied,
            moments,
            patch.resistances(layout).into_iter().chain(yielding(layout, border, solver, moments)).collect(),
            anchor_springs(layout, border, modes),
        );

        let (mut pattern, mut sizes) = (Vec::new(), Vec::new());
        for (j, &constraint @ Constraint { slave, .. }) in (tied.len()..).zip(moments.keys()) {
            let patches: BTreeSet<usize> =
                layout.banks[&slave].neighbours.iter().chain([&slave]).map(|id| id.patch).collect();
            pattern.push(Occurrence {
                key: CoarseUnknown::Multiplier(constraint),
                total: patches.len(),
                is_late: false,
            });
            sizes.push(equations.matrix[(j, j)].abs());
        }
        let (Equations { probes, responses, matrix }, holding) = equations.without_vertex_multipliers(tied.len());
        // A group of patches that few vertices tie to the rest can move freely, or turn about those vertices, until its
        // multipliers are eliminated. The last of its own vertices then has no pivot.
        for (j, vertex) in (moments.len()..).zip(&tied) {
            pattern.push(Occurrence { key: CoarseUnknown::Vertex(vertex.key), total: vertex.vertices, is_late: true });
            sizes.push(matrix[(j, j)].abs());
        }
        for mode in 0..modes.count() {
            pattern.push(Occurrence {
                key: CoarseUnknown::Motion { patch: border.patch, mode },
                total: 1,
                is_late: true,
            });
            sizes.push(conductance + modes.stiffness[(mode, mode)].abs());
        }

        let stiffness = layout.statistics(border.patch).mean_stiffness;
        let shares = border.copies.iter().map(|&CopyOf { unknown, .. }| stiffness / sums.stiffness[unknown]).collect();
        let (answer, coarse_values) = (vec![0.0; border.dofs.len()], vec![0.0; pattern.len()]);
        (Self { shares, tied, holding, probes, responses, answer, coarse_values }, pattern, Numbers { matrix, sizes })
    }

    /// Solves with all coarse unknowns at zero, and finds the load on them.
    fn answer_alone(&mut self, border: &Border, solver: &dyn PatchSolver, residual: &[f64]) {
        self.answer.fill(0.0);
        for (&CopyOf { position, unknown }, share) in border.copies.iter().zip(&self.shares) {
            self.answer[position] = share * residual[unknown];
        }
        let left = &solver.loose_modes().left;
        let totals: smallvec::SmallVec<[f64; 6]> =
            (0..left.ncols()).map(|j| dot(left.col_as_slice(j), &self.answer)).collect();
        solver.solve_neumann(column_mut(&mut self.answer));
        multiply(column_mut(&mut self.coarse_values), self.probes.transpose(), column(&self.answer));
        let first_mode = self.coarse_values.len() - totals.len();
        add_scaled(&mut self.coarse_values[first_mode..], -1.0, &totals);
        let at_vertices: smallvec::SmallVec<[f64; 8]> =
            self.tied.iter().map(|vertex| self.answer[vertex.position]).collect();
        add_product(column_mut(&mut self.answer), -1.0, self.holding.as_ref(), column(&at_vertices));
    }
}

/// This is the default preconditioner: a constrained Neumann solve on every patch, and one coarse system for all.
pub struct TwoLevel {
    parts: Vec<LocalProblem>,
    coarse: Elimination,
    weight: f64,
}

impl TwoLevel {
    /// Collective.
    pub fn new(context: &Context, layout: &Layout, coupling: &mut Coupling, patches: &[Prepared]) -> Result<Self> {
        let positions =
            |border: &Border| border.vertices.iter().map(|vertex| border.copies[vertex.copy].position).collect();
        let vertices: Vec<Vec<usize>> = coupling.patches.iter().map(|patch| positions(&patch.border)).collect();
        let sums = CopySums {
            vertices: coupling
                .sum_over_copies(context, |local, position| f64::from(vertices[local].contains(&position))),
            copies: coupling.sum_over_copies(context, |_, _| 1.0),
            stiffness: coupling.sum_over_copies(context, |local, _| layout.patch_statistics[local].mean_stiffness),
        };
        let work = coupling.patches.iter().zip(patches).zip(coupling.constraints(context, layout));
        let built: Vec<_> = context.workers.map(work, |((patch, prepared), moments)| {
            LocalProblem::new(layout, patch, &*prepared.solver, &moments, &sums)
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
        // The preconditioner answers no residual too weakly, and some several times too strongly, the more so in a
        // solid.
        let weight = if layout.model().dimension == 3 { 0.4 } else { 0.6 };
        Ok(Self { parts, coarse, weight })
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

    fn weight_beside_inner_unknowns(&self) -> f64 {
        self.weight
    }

    fn cost(&self, comm: &Comm) -> CoarseCost {
        self.coarse.cost(comm)
    }
}
