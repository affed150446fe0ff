//! Which rank owns each patch, and what that rank knows of it before any side has met another.
//!
//! The geometry and the mesh of any patch follow from the problem, so a rank works out those of others when it needs them.

use super::owners::Owners;
use super::partition::{LoadBalance, Partition};
use crate::assembly::PatchStatistics;
use crate::base::error::Result;
use crate::base::vector::{Bounds, size};
use crate::geometry::{Atlas, CutModel, Search, SideId};
use crate::layout::cost::operations;
use crate::parallel::context::Context;
use crate::problem::{CouplingSettings, Mesh, Problem, SolverSettings};
use std::sync::Arc;

/// The patches of one drawing have no gaps, so there even very short overlaps of sides are real.
const COINCIDENCE_IN_A_DRAWING: f64 = 1e-7;

/// A placement assigns the patches of one mesh to the ranks. It is the first stage of a layout, and knows no
/// interfaces.
#[derive(Clone)]
pub struct Placement {
    pub problem: Arc<Problem>,
    pub mesh: Arc<Mesh>,
    /// These are the problem's settings, unless the program has found better ones for a mesh of its own making.
    pub solver: SolverSettings,
    /// Per parent: the rank of all its pieces.
    ranks: Arc<[u32]>,
    /// This rank's patches in increasing order, with their dofs per direction and what else is known of them.
    pub local: Vec<usize>,
    shapes: Vec<[usize; 3]>,
    pub patch_statistics: Vec<PatchStatistics>,
    atlas: Arc<Atlas>,
    /// Points nearer than this are the same point.
    pub coincidence: f64,
    /// The thickness of the thinnest of the user's patches.
    pub thinnest: f64,
    pub load: LoadBalance,
}

impl Placement {
    /// Collective. The tolerance of an `earlier` placement carries over, so that thin pieces do not change it.
    pub fn new(context: &Context, mesh: Mesh, solver: SolverSettings, earlier: Option<&Self>) -> Result<Self> {
        let (comm, problem, mesh) = (&context.comm, mesh.problem.clone(), Arc::new(mesh));
        let (model, parents) = (&mesh.model, &problem.model);
        let Partition { ranks, load } = Partition::new(comm, parents.patches(), |share| {
            let mut work = operations::WorkEstimator::new(solver.local, &mesh);
            let mut cost = |parent: usize| model.pieces_of(parent).map(|patch| work.of(patch)).sum();
            share.map(|parent| (parents.centre(parent), cost(parent))).collect()
        });
        let own = (0..parents.patches()).filter(|&parent| ranks[parent] as usize == comm.rank());
        let local: Vec<usize> = own.flat_map(|parent| model.pieces_of(parent)).collect();
        let statistics = |&patch: &usize| {
            let parent = model.parent(patch);
            let pieces = model.pieces_of(parent);
            let known = earlier
                .filter(|earlier| {
                    earlier.model().pieces_of(parent).len() == pieces.len() && earlier.ranks[parent] == ranks[parent]
                })
                .map(|earlier| *earlier.statistics(earlier.model().pieces_of(parent).start + patch - pieces.start));
            known.map_or_else(|| PatchStatistics::new(&mesh, patch), Ok)
        };
        let patch_statistics = comm.agree(context.workers.map(&local, statistics))?;
        let corners = local.iter().map(|&patch| model.piece(patch).bounds).flat_map(|bounds| [bounds.min, bounds.max]);
        let ranks: Arc<[u32]> = ranks.into();
        let thinnest = match earlier {
            Some(earlier) => earlier.thinnest,
            None => {
                let width =
                    |&patch: &usize| model.piece(patch).thickness().min(parents.narrowest_side(model.parent(patch)));
                -comm.max(local.iter().map(|patch| -width(patch)).fold(f64::MIN, f64::max))
            }
        };
        Ok(Self {
            thinnest,
            atlas: Arc::new(Atlas::new(ranks.clone(), comm.all_gather(Bounds::of(corners)))),
            coincidence: coincidence(&problem, thinnest, problem.coupling.gap),
            shapes: context.workers.map(&local, |&patch| mesh.sizes(patch).dofs),
            problem,
            mesh,
            solver,
            ranks,
            local,
            patch_statistics,
            load,
        })
    }

    /// The same placement for a problem that differs only in its loads.
    pub fn with_loads_of(&self, problem: Arc<Problem>) -> Self {
        let mesh = Mesh::new(problem.clone(), self.mesh.marks.clone()).refined(self.mesh.refinement.clone());
        Self { problem, mesh: Arc::new(mesh), ..self.clone() }
    }

    pub fn model(&self) -> &CutModel {
        &self.mesh.model
    }

    pub fn owners<'a>(&'a self, context: &'a Context) -> Owners<'a> {
        Owners { comm: &context.comm, ranks: &self.ranks, pieces: Some(self.model()) }
    }

    pub fn parent_owners<'a>(&'a self, context: &'a Context) -> Owners<'a> {
        Owners { pieces: None, ..self.owners(context) }
    }

    pub fn owner(&self, patch: usize) -> usize {
        self.parent_owner(self.model().parent(patch))
    }

    pub fn parent_owner(&self, parent: usize) -> usize {
        self.ranks[parent] as usize
    }

    pub fn sides(&self, patch: usize) -> impl Iterator<Item = SideId> + Clone + use<> {
        self.model().sides().map(move |side| side.of(patch))
    }

    pub fn local_sides(&self) -> impl Iterator<Item = SideId> + '_ {
        self.local.iter().flat_map(|&patch| self.sides(patch))
    }

    /// This rank's parents, in increasing order.
    pub fn local_parents(&self) -> Vec<usize> {
        let mut parents: Vec<usize> = self.local.iter().map(|&patch| self.model().parent(patch)).collect();
        parents.dedup();
        parents
    }

    /// The position of one of this rank's patches among them.
    pub fn local_index(&self, patch: usize) -> usize {
        self.local.binary_search(&patch).expect("the patch is this rank's")
    }

    /// The statistics of a patch, which must be one of this rank's.
    pub fn statistics(&self, patch: usize) -> &PatchStatistics {
        &self.patch_statistics[self.local_index(patch)]
    }

    /// The dofs per direction of any patch.
    pub fn shape(&self, patch: usize) -> [usize; 3] {
        self.local.binary_search(&patch).map_or_else(|_| self.mesh.sizes(patch).dofs, |local| self.shapes[local])
    }

    /// The number of dofs of one component on a side.
    pub fn side_dofs(&self, id: SideId) -> usize {
        let shape = self.shape(id.patch);
        size(shape) / shape[id.side.axis()]
    }

    /// Per direction of a parent: the dof at which each of its pieces begins, and its last dof.
    pub fn first_dofs(&self, parent: usize) -> [Vec<usize>; 3] {
        let (first, counts) = (self.model().pieces_of(parent).start, self.model().counts(parent));
        [0, 1, 2].map(|axis| {
            let (stride, mut starts) = (counts[..axis].iter().product::<usize>(), vec![0]);
            for piece in 0..counts[axis] {
                starts.push(starts[piece] + self.shape(first + piece * stride)[axis] - 1);
            }
            starts
        })
    }

    /// The dofs per direction of a parent. Those on a cut count once.
    pub fn parent_shape(&self, parent: usize) -> [usize; 3] {
        self.first_dofs(parent).map(|starts| starts[starts.len() - 1] + 1)
    }

    /// The order of size of the stiffness that its neighbours oppose to a shift of the values of one of this rank's patches.
    pub fn conductance(&self, patch: usize) -> f64 {
        let statistics = self.statistics(patch);
        statistics.mean_stiffness
            * statistics.girth
            * statistics.measure.powf(1.0 - 2.0 / self.model().dimension as f64)
    }

    pub fn search(&self) -> Search<'_> {
        Search { model: self.model(), atlas: &self.atlas, coincidence: self.coincidence }
    }

    /// The widest gap to bridge.
    pub(in crate::layout) fn gap(&self) -> f64 {
        self.problem.coupling.gap.unwrap_or(self.problem.coupling.gap_of_files).max(self.coincidence)
    }

    /// The widest gap that would be bridged without `coupling.gap`.
    pub(in crate::layout) fn default_gap(&self) -> f64 {
        coincidence(&self.problem, self.thinnest, None).max(self.problem.coupling.gap_of_files)
    }
}

fn coincidence(problem: &Problem, thinnest: f64, gap: Option<f64>) -> f64 {
    let (bounds, gap) = (problem.model.bounds, gap.unwrap_or(f64::INFINITY));
    let is_gapless =
        problem.model.is_one_drawing() && problem.coupling.ties.is_empty() && problem.coupling.gap_of_files == 0.0;
    let share = if is_gapless { COINCIDENCE_IN_A_DRAWING } else { CouplingSettings::USUAL_GAP };
    (share * bounds.diagonal()).min(0.02 * thinnest).min(gap).max(100.0 * bounds.round_off())
}
