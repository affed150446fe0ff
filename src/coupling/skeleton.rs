//! Numbers this rank's part of the unknowns of the Schur system.

use super::border::{Border, CopyOf, Vertex};
use super::exchange::shared::Shared;
use crate::base::error::Result;
use crate::base::vector::{self, size, unflatten};
use crate::geometry::{DofKey, Junctions, SideId};
use crate::layout::Layout;
use crate::parallel::comm::Comm;
use crate::parallel::context::Context;
use std::collections::{BTreeMap, BTreeSet};

/// The skeleton numbers the unknowns on the interfaces. A rank holds every unknown that one of its patches has a copy
/// of. The lowest such rank owns it.
pub struct Skeleton {
    pub length: usize,
    /// The owned unknowns come first, and only they count in inner products.
    pub owned: usize,
    /// All ranks together have this many unknowns.
    pub total: usize,
    shared: Shared,
    pub coincident: Coincident,
}

/// A dof that may have copies is given by its patch among this rank's, its position on the border, and its key.
type Keyed = (usize, usize, DofKey);

fn numbered(keyed: &[Keyed]) -> BTreeMap<DofKey, usize> {
    keyed.iter().map(|entry| entry.2).collect::<BTreeSet<_>>().into_iter().zip(0..).collect()
}

/// Collective. Lists this rank's patches and all that share a point with them, each with its perfect interfaces.
fn surroundings(context: &Context, layout: &Layout) -> BTreeMap<usize, Vec<[SideId; 2]>> {
    // The margin is wide enough for a chain of vertices, each of which coincides with the next.
    let (model, reach) = (layout.model(), 16.0 * layout.coincidence);
    let (mut known, mut centres) = (BTreeMap::new(), BTreeSet::from_iter(layout.local.iter().copied()));
    // The corner of a periodic cell is one tie further from its images with each direction.
    for _ in 0..=model.ties.len().min(model.dimension) {
        let touching = centres.iter().flat_map(|&patch| layout.search().touching(patch, reach));
        let found = layout
            .owners(context)
            .ask(touching.filter(|patch| !known.contains_key(patch)), |patch| layout.perfect_joints(patch));
        let tied = found.values().flatten().filter(|[id, _]| model.tied(*id).is_some());
        centres = tied.map(|[_, other]| other.patch).collect();
        known.extend(found);
    }
    known
}

/// Collective.
fn refuse_contradiction(comm: &Comm, layout: &Layout, junctions: &Junctions) -> Result<()> {
    let model = layout.model();
    let Some(tie) = model.ties.iter().find(|tie| tie.offset.jump_size() != 0.0) else { return Ok(()) };
    comm.first_by(junctions.contradiction, |a, b| a.0.cmp(&b.0)).map_or(Ok(()), |(patch, point)| {
        Err(tie.place.error(format!(
            "the jumps of the periodic ties contradict each other at {} in {}",
            vector::show(point, model.space_dimension),
            model.title(patch)
        )))
    })
}

impl Skeleton {
    /// Collective. Fills in the borders' copies, and the Dirichlet data that copies pass on.
    pub fn new(context: &Context, layout: &Layout, borders: &mut [&mut Border]) -> Result<Self> {
        let (comm, model) = (&context.comm, layout.model());
        let halo = surroundings(context, layout);
        let nearby = comm.partners(halo.keys().map(|&patch| layout.owner(patch)).collect());
        let nearby: Vec<usize> = nearby.into_iter().filter(|&rank| rank != comm.rank()).collect();
        let junctions = Junctions::new(model, &halo, |patch| layout.mesh.knots(patch), layout.coincidence);
        refuse_contradiction(comm, layout, &junctions)?;
        let mut keyed: Vec<Keyed> = Vec::new();
        for (local, border) in borders.iter_mut().enumerate() {
            let shape = layout.shape(border.patch);
            for position in 0..border.dofs.len() {
                let (index, component) =
                    (unflatten(shape, border.dofs[position] % size(shape)), border.component(position));
                if let Some(shared) = junctions.shared(model, border.patch, shape, index) {
                    keyed.push((local, position, shared.key.of_component(component)));
                    border.jumps[position] = shared.offset.jump(component);
                    border.crossings.extend(shared.crossed.into_iter().map(|tied| (position, tied)));
                }
            }
        }
        let mut coincident = Coincident::new(comm, &nearby, &keyed);
        coincident.share_dirichlet_data(comm, borders);

        let is_unknown = |border: &Border, position: usize| !border.fixed[position] && border.independent[position];
        keyed.retain(|&(local, position, _)| is_unknown(borders[local], position));
        let keys = numbered(&keyed);
        let mut shared = Shared::new(comm, &keys, &nearby);
        let mut unknowns: Vec<Vec<Option<usize>>> =
            borders.iter().map(|border| vec![None; border.dofs.len()]).collect();
        for (local, position, key) in keyed.iter() {
            unknowns[*local][*position] = Some(keys[key]);
        }
        let mut length = keys.len();
        for (border, unknowns) in borders.iter_mut().zip(unknowns) {
            let fresh = |(position, unknown): (usize, Option<usize>)| {
                length += usize::from(unknown.is_none());
                CopyOf { position, unknown: unknown.unwrap_or(length - 1) }
            };
            border.copies =
                unknowns.into_iter().enumerate().filter(|entry| is_unknown(border, entry.0)).map(fresh).collect();
        }

        for &(local, position, key) in &keyed {
            let (border, shape) = (&mut *borders[local], layout.shape(layout.local[local]));
            if unflatten(shape, border.dofs[position] % size(shape))
                .iter()
                .zip(shape)
                .all(|(&i, count)| i == 0 || i == count - 1)
            {
                border
                    .vertices
                    .push(Vertex { copy: border.copies.partition_point(|copy| copy.position < position), key });
            }
        }

        let ghosts: BTreeSet<usize> = shared.entries[..shared.below(comm)].iter().flatten().copied().collect();
        let mut renumbered = vec![0; length];
        let order = (0..length).filter(|unknown| !ghosts.contains(unknown)).chain(ghosts.iter().copied());
        for (new, old) in order.enumerate() {
            renumbered[old] = new;
        }
        let copies = borders.iter_mut().flat_map(|border| &mut border.copies).map(|copy| &mut copy.unknown);
        for unknown in copies.chain(shared.entries.iter_mut().flatten()) {
            *unknown = renumbered[*unknown];
        }
        let owned = length - ghosts.len();
        Ok(Self { length, owned, total: comm.total(owned as f64) as usize, shared, coincident })
    }

    /// Collective. Gives each unknown a number that is the same on all ranks: its owner's rank, and its place there.
    pub fn names(&mut self, comm: &Comm) -> Vec<u64> {
        let name = |unknown: usize| if unknown < self.owned { ((comm.rank() << 32) + unknown) as f64 } else { 0.0 };
        let mut names: Vec<f64> = (0..self.length).map(name).collect();
        self.sum(comm, &mut names);
        names.into_iter().map(|name| name as u64).collect()
    }

    /// Collective. Turns each rank's share of a skeleton vector into the whole.
    pub fn sum(&mut self, comm: &Comm, values: &mut [f64]) {
        self.shared.sum(comm, values);
    }
}

/// These are all dofs that may have copies, including Dirichlet dofs and those that a slave's trace sets.
pub struct Coincident {
    members: Vec<CoincidentDof>,
    classes: usize,
    shared: Shared,
}

struct CoincidentDof {
    /// These are the dof's patch among this rank's, and its position on the border.
    local: usize,
    position: usize,
    class: usize,
}

impl Coincident {
    /// Collective.
    fn new(comm: &Comm, nearby: &[usize], keyed: &[Keyed]) -> Self {
        let keys = numbered(keyed);
        let members =
            keyed.iter().map(|&(local, position, key)| CoincidentDof { local, position, class: keys[&key] }).collect();
        Self { members, classes: keys.len(), shared: Shared::new(comm, &keys, nearby) }
    }

    /// Collective. `values` is on the border of each of this rank's patches. Each copy gets the sum over all.
    pub fn sum(&mut self, comm: &Comm, values: &mut [Vec<f64>]) {
        let mut sums = vec![0.0; self.classes];
        for member in &self.members {
            sums[member.class] += values[member.local][member.position];
        }
        self.shared.sum(comm, &mut sums);
        for member in &self.members {
            values[member.local][member.position] = sums[member.class];
        }
    }

    /// Collective. If one copy is Dirichlet, all are. Those without data of their own take the mean of the others'.
    pub fn share_dirichlet_data(&mut self, comm: &Comm, borders: &mut [&mut Border]) {
        let mut counts: Vec<Vec<f64>> =
            borders.iter().map(|border| border.fixed.iter().map(|&fixed| f64::from(fixed)).collect()).collect();
        let unknowns = |border: &Border| {
            let mut values: Vec<f64> =
                border.data.iter().zip(&border.jumps).map(|(value, jump)| value - jump).collect();
            for position in border.free() {
                values[position] = 0.0;
            }
            values
        };
        let mut sums: Vec<Vec<f64>> = borders.iter().map(|border| unknowns(border)).collect();
        self.sum(comm, &mut counts);
        self.sum(comm, &mut sums);
        for ((border, counts), sums) in borders.iter_mut().zip(counts).zip(sums) {
            for (position, (count, sum)) in counts.into_iter().zip(sums).enumerate() {
                if count > 0.0 && !border.fixed[position] {
                    (border.fixed[position], border.data[position]) = (true, sum / count + border.jumps[position]);
                }
            }
        }
    }
}
