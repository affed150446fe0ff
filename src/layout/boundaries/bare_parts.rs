//! The connected parts of a parent's side that no other patch covers. A selector judges each by itself.

use crate::base::vector::Point;
use crate::geometry::{DisjointSets, Side, SideId, nearest};
use crate::layout::distribution::placement::Placement;
use crate::layout::interfaces::adjacency::Adjacency;
use std::collections::BTreeMap;

/// A bare part consists of the sides of some pieces, which cuts join and no neighbour covers completely.
pub struct BarePart {
    pub parent: SideId,
    pub sides: Vec<SideId>,
}

/// These points resolve a bare part.
pub struct Samples {
    /// These lie well inside it.
    pub inside: Vec<Point>,
    /// These also reach its rim.
    pub all: Vec<Point>,
}

/// Whether no neighbour covers a point of a side.
pub fn is_bare_at(placement: &Placement, adjacency: &Adjacency, id: SideId, point: Point) -> bool {
    let covers: Vec<_> = adjacency.of(id).iter().map(|&other| placement.model().face(other)).collect();
    nearest(&covers, point, None).iter().all(|found| found.1.distance > adjacency.tolerance(id))
}

impl BarePart {
    /// The bare parts of a side of one of this rank's parents.
    pub fn all_of(placement: &Placement, adjacency: &Adjacency, parent: SideId) -> Vec<Self> {
        let model = placement.model();
        let is_bare = |id: &SideId| match adjacency.of(*id) {
            [] => !(model.piece(id.patch).is_collapsed(id.side) || placement.mesh.is_on_axis(*id)),
            _ => adjacency.partly_covered.contains_key(id),
        };
        let bare: Vec<SideId> = model.sides_on(parent).filter(is_bare).collect();
        let mut sets = DisjointSets::new(bare.len());
        for (position, id) in bare.iter().enumerate() {
            for axis in id.side.along().into_iter().filter(|&axis| axis < model.dimension) {
                let next = model.across_cut(Side::new(axis, true).of(id.patch));
                if let Some(next) = next.and_then(|cut| bare.binary_search(&id.side.of(cut.patch)).ok()) {
                    sets.join(position, next);
                }
            }
        }
        let mut parts = BTreeMap::<usize, Vec<SideId>>::new();
        for (position, &id) in bare.iter().enumerate() {
            parts.entry(sets.first(position)).or_default().push(id);
        }
        parts.into_values().map(|sides| Self { parent, sides }).collect()
    }

    pub fn samples(&self, placement: &Placement, adjacency: &Adjacency) -> Samples {
        let model = placement.model();
        if model.sides_on(self.parent).all(|id| adjacency.of(id).is_empty()) {
            let face = model.parents.face(self.parent);
            let all = face.samples().into_iter().map(|t| face.point(t)).collect();
            return Samples { inside: face.projector.seeds().collect(), all };
        }
        let mut samples = Samples { inside: Vec::new(), all: Vec::new() };
        for &id in &self.sides {
            let face = model.face(id);
            let point = |t: Point| model.exact_points(id, &t.map(|own| vec![own]))[0];
            let is_bare = |point: &Point| is_bare_at(placement, adjacency, id, *point);
            samples.inside.extend(face.projector.seed_parameters().map(point).filter(is_bare));
            samples.inside.extend(adjacency.partly_covered.get(&id).map(|bare| point(bare.parameter)));
            samples.all.extend(face.samples().into_iter().map(point).filter(is_bare));
        }
        samples
    }
}
