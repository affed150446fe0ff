//! Which rank owns each patch, and what all ranks know of it before any side has met another.

use super::{costs, partition};
use crate::assembly::Survey;
use crate::context::Context;
use crate::error::Result;
use crate::geometry::{CutModel, Index, Search, SideId};
use crate::problem::{Mesh, Problem};
use crate::vector::size;
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::sync::Arc;

pub struct Placement {
    pub problem: Arc<Problem>,
    pub mesh: Arc<Mesh>,
    /// Per patch: its rank, which all pieces of a parent share, its dofs per direction, and what else is known of it.
    pub owners: Vec<usize>,
    pub shapes: Vec<[usize; 3]>,
    pub surveys: Vec<Survey>,
    /// This rank's patches, in increasing order.
    pub local: Vec<usize>,
    pub index: Index,
    /// Points nearer than this are the same point.
    pub coincidence: f64,
    /// The estimated work of each parent, and that of the busiest rank over the mean.
    pub costs: Vec<f64>,
    pub imbalance: f64,
}

/// Collective. Puts together what each rank has found for some numbered things, in the order of their numbers.
pub fn in_order<T: Serialize + DeserializeOwned>(context: &Context, numbers: &[usize], values: Vec<T>) -> Vec<T> {
    let mut all = context.comm.concatenate(numbers.iter().copied().zip(values).collect());
    all.sort_by_key(|entry| entry.0);
    all.into_iter().map(|entry| entry.1).collect()
}

impl Placement {
    /// Collective. The tolerance of an `uncut` placement carries over, so that thin pieces do not change it.
    pub fn new(context: &Context, mesh: Mesh, uncut: Option<&Self>) -> Result<Self> {
        let (comm, problem, mesh) = (&context.comm, mesh.problem.clone(), Arc::new(mesh));
        let (model, parents) = (&mesh.model, &problem.model);
        let shapes: Vec<_> = (0..model.patches()).map(|patch| mesh.sizes(patch).dofs).collect();
        let work = costs::work(problem.solver.local, &mesh, &shapes);
        let costs: Vec<f64> = (0..parents.patches()).map(|parent| work[model.pieces_of(parent)].iter().sum()).collect();
        let ranks = comm.broadcast(0, || partition::assign(parents, &costs, comm.size()));
        let owners: Vec<usize> = (0..model.patches()).map(|patch| ranks[model.parent(patch)]).collect();
        let local: Vec<usize> = (0..model.patches()).filter(|&patch| owners[patch] == comm.rank()).collect();
        let survey = |&patch: &usize| match uncut.filter(|_| model.pieces_of(model.parent(patch)).len() == 1) {
            Some(uncut) => Ok(uncut.surveys[uncut.model().pieces_of(model.parent(patch)).start]),
            None => Survey::new(&mesh, patch),
        };
        let surveys = in_order(context, &local, comm.agree(context.workers.map(&local, survey))?);
        Ok(Self {
            index: Index::new(surveys.iter().map(|survey| survey.bounds)),
            coincidence: uncut.map_or_else(|| coincidence(&problem, &surveys), |uncut| uncut.coincidence),
            imbalance: partition::imbalance(&ranks, &costs, comm.size()),
            problem,
            mesh,
            owners,
            shapes,
            surveys,
            local,
            costs,
        })
    }

    pub fn model(&self) -> &CutModel {
        &self.mesh.model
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

    pub fn parent_owner(&self, parent: usize) -> usize {
        self.owners[self.model().pieces_of(parent).start]
    }

    /// The position of one of this rank's patches among them.
    pub fn local_index(&self, patch: usize) -> usize {
        self.local.partition_point(|&own| own < patch)
    }

    pub fn side_dofs(&self, id: SideId) -> usize {
        size(self.shapes[id.patch]) / self.shapes[id.patch][id.side.axis()]
    }

    /// The order of size of the stiffness that its neighbours oppose to a shift of a patch's values.
    pub fn conductance(&self, patch: usize) -> f64 {
        let survey = &self.surveys[patch];
        survey.mean_diffusion * survey.measure.powf(1.0 - 2.0 / self.model().dimension as f64)
    }

    pub fn measure(&self) -> f64 {
        self.surveys.iter().map(|survey| survey.measure).sum()
    }

    pub(super) fn search(&self) -> Search<'_> {
        Search { model: self.model(), index: &self.index, coincidence: self.coincidence }
    }

    /// The widest gap to bridge.
    pub(super) fn gap(&self) -> f64 {
        self.problem.coupling.gap.unwrap_or(0.0).max(self.coincidence)
    }
}

fn coincidence(problem: &Problem, surveys: &[Survey]) -> f64 {
    let (bounds, gap) = (problem.model.bounds, problem.coupling.gap.unwrap_or(f64::INFINITY));
    let thinnest = surveys.iter().map(|survey| survey.thickness).fold(f64::INFINITY, f64::min);
    (1e-5 * bounds.diagonal()).min(0.02 * thinnest).min(gap).max(100.0 * bounds.round_off())
}
