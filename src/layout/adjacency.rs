//! Finds the pairs of sides that meet, and how much of each side they cover. Each rank searches around its own patches.

use super::Placement;
use super::declared::Declared;
use super::near_misses::NEAR_MISS;
use crate::context::Context;
use crate::error::Result;
use crate::geometry::{Bare, Contact, Coverage, Face, Search, SideId, covered_twice, nearest};
use crate::vector;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Meeting {
    /// In increasing order.
    pub sides: [SideId; 2],
    /// The widest distance between the points that it couples.
    pub gap: f64,
    /// Points within this distance of one side are on it.
    pub tolerance: f64,
    /// Whether the sides lie on each other for a stretch, and then go separate ways.
    pub parts: bool,
}

/// Per side that has any, in increasing order.
pub type Neighbours = BTreeMap<SideId, Vec<SideId>>;

pub fn neighbours(pairs: impl IntoIterator<Item = [SideId; 2]>) -> Neighbours {
    let mut neighbours = Neighbours::new();
    for [a, b] in pairs {
        neighbours.entry(a).or_default().push(b);
        neighbours.entry(b).or_default().push(a);
    }
    neighbours
}

/// Cuts are no part of it.
#[derive(Clone)]
pub struct Adjacency {
    /// In the order of their sides.
    pub meetings: Vec<Meeting>,
    pub neighbours: Neighbours,
    pub partly_covered: BTreeMap<SideId, Bare>,
}

impl Adjacency {
    fn new(mut meetings: Vec<Meeting>) -> Self {
        meetings.sort_by_key(|meeting| meeting.sides);
        meetings.dedup_by_key(|meeting| meeting.sides);
        let neighbours = neighbours(meetings.iter().map(|meeting| meeting.sides));
        Self { meetings, neighbours, partly_covered: BTreeMap::new() }
    }

    fn position(&self, a: SideId, b: SideId) -> Option<usize> {
        self.meetings.binary_search_by_key(&ordered(a, b), |meeting| meeting.sides).ok()
    }

    pub fn meeting(&self, a: SideId, b: SideId) -> Option<&Meeting> {
        self.position(a, b).map(|position| &self.meetings[position])
    }

    pub fn of(&self, id: SideId) -> &[SideId] {
        self.neighbours.get(&id).map_or(&[], Vec::as_slice)
    }

    /// The neighbours of a side, each with its meeting.
    pub fn meetings_of(&self, id: SideId) -> impl Iterator<Item = (SideId, &Meeting)> {
        self.of(id).iter().filter_map(move |&other| Some((other, self.meeting(id, other)?)))
    }

    pub fn tolerance(&self, id: SideId) -> f64 {
        self.meetings_of(id).map(|(_, meeting)| meeting.tolerance).fold(0.0, f64::max)
    }

    /// The side that covers all of this one, and is all covered by it.
    pub fn only_partner(&self, id: SideId) -> Option<SideId> {
        let &[other] = self.of(id) else { return None };
        let is_whole = |id: &SideId| !self.partly_covered.contains_key(id);
        (self.of(other).len() == 1 && is_whole(&id) && is_whole(&other)).then_some(other)
    }

    fn faces<'a>(&self, placement: &'a Placement, id: SideId) -> Vec<&'a Face> {
        self.of(id).iter().map(|&other| placement.model().face(other)).collect()
    }

    fn coverage(&self, placement: &Placement, id: SideId) -> Coverage {
        let (face, neighbours) = (placement.model().face(id), self.faces(placement, id));
        match Coverage::new(face, &neighbours, self.tolerance(id), placement.coincidence) {
            Coverage::Partial(bare) => {
                // A gap as wide as the patches are thick is no accident.
                let patches = self.of(id).iter().chain([&id]).map(|side| placement.surveys[side.patch].thickness);
                let is_narrow = bare.is_narrow && bare.distance <= 0.5 * patches.fold(0.0, f64::max);
                Coverage::Partial(Bare { is_narrow, ..bare })
            }
            whole => whole,
        }
    }

    /// Collective. Takes in what each rank has found of its own sides.
    fn cover(&mut self, context: &Context, found: Vec<(SideId, Coverage)>) {
        let (mut gaps, mut bare) = (Vec::new(), Vec::new());
        for (id, coverage) in found {
            match coverage {
                Coverage::Partial(point) => bare.push((id, point)),
                Coverage::Whole(widths) => {
                    gaps.extend(self.of(id).iter().filter_map(|&other| self.position(id, other)).zip(widths))
                }
            }
        }
        self.partly_covered = context.comm.concatenate(bare).into_iter().collect();
        for (position, gap) in context.comm.concatenate(gaps) {
            self.meetings[position].gap = gap.max(self.meetings[position].gap);
        }
    }

    /// Collective. Searches the whole model.
    pub fn find(context: &Context, placement: &Placement) -> Result<Self> {
        let declared = Declared::new(placement);
        let found: Vec<Vec<Meeting>> =
            context.workers.map(placement.local_sides(), |id| search_around(placement, &declared, id));
        let mut adjacency = Self::new(context.comm.concatenate(found.concat()));
        let own = placement.local_sides().filter(|id| adjacency.neighbours.contains_key(id));
        let coverages: Result<Vec<_>> = context.workers.map(own, |id| {
            adjacency.refuse_double_cover(placement, id)?;
            Ok((id, adjacency.coverage(placement, id)))
        });
        let coverages = context.comm.agree(coverages)?;
        // A side that is all covered tells the gap better than the search does.
        let searched: Vec<f64> =
            adjacency.meetings.iter_mut().map(|meeting| std::mem::take(&mut meeting.gap)).collect();
        adjacency.cover(context, coverages);
        for (meeting, gap) in adjacency.meetings.iter_mut().zip(searched) {
            if !meeting.parts && meeting.sides.iter().all(|id| adjacency.partly_covered.contains_key(id)) {
                meeting.gap = gap;
            }
        }
        declared.review(context, &adjacency.meetings);
        Ok(adjacency)
    }

    fn refuse_double_cover(&self, placement: &Placement, id: SideId) -> Result<()> {
        let model = placement.model();
        let Some((point, both)) = covered_twice(model.face(id), &self.faces(placement, id), self.tolerance(id)) else {
            return Ok(());
        };
        let [a, b] = both.map(|index| model.quote_side(self.of(id)[index]));
        Err(model.shape(id.patch).place.error(format!(
            "side {} meets both {a} and {b} around {}; patches overlap there, or more than two share an edge",
            model.quote_side(id),
            vector::show(point, model.space_dimension)
        )))
    }

    /// The same between the sides of the parents.
    pub fn between_parents(&self, placement: &Placement) -> Self {
        let parent = |id: SideId| placement.model().on_parent(id);
        let mut merged: BTreeMap<[SideId; 2], Meeting> = BTreeMap::new();
        for meeting in &self.meetings {
            let sides = ordered(parent(meeting.sides[0]), parent(meeting.sides[1]));
            let entry = merged.entry(sides).or_insert(Meeting { sides, ..*meeting });
            (entry.gap, entry.parts) = (entry.gap.max(meeting.gap), entry.parts || meeting.parts);
        }
        let mut parents = Self::new(merged.into_values().collect());
        parents.partly_covered = self.partly_covered.iter().map(|(&id, &bare)| (parent(id), bare)).collect();
        for &id in parents.neighbours.keys() {
            if placement.model().sides_on(id).any(|piece| self.of(piece).is_empty()) {
                parents.partly_covered.entry(id).or_insert(Bare::FAR);
            }
        }
        parents
    }

    /// Collective. From the meetings of the parents to those of their pieces.
    pub fn between_pieces(&self, context: &Context, placement: &Placement) -> Self {
        let model = placement.model();
        let parent = |id: SideId| model.parent_side(id).filter(|parent| self.neighbours.contains_key(parent));
        let own: Vec<(SideId, SideId)> = placement
            .local_sides()
            .filter(|id| !model.piece(id.patch).is_collapsed(id.side))
            .filter_map(|id| Some((id, parent(id)?)))
            .collect();
        let found: Vec<Vec<Meeting>> = context.workers.map(&own, |&(id, parent)| self.divide(placement, id, parent));
        let mut pieces = Self::new(context.comm.concatenate(found.concat()));

        let doubtful = |pieces: &Self| {
            let partial = own.iter().filter(|(_, parent)| self.partly_covered.contains_key(parent));
            partial.map(|entry| entry.0).filter(|id| pieces.neighbours.contains_key(id)).collect::<Vec<_>>()
        };
        let mut coverages: BTreeMap<SideId, Coverage> =
            context.workers.map(doubtful(&pieces), |id| (id, pieces.coverage(placement, id)));
        let partial = coverages.iter().filter(|entry| matches!(entry.1, Coverage::Partial(_))).map(|entry| *entry.0);
        let slivers: Vec<Vec<_>> = context.workers.map(partial, |id| pieces.slivers(placement, id));
        let slivers: BTreeSet<[SideId; 2]> = context.comm.concatenate(slivers.concat()).into_iter().collect();
        let mut meetings = pieces.meetings.clone();
        meetings.retain(|meeting| !slivers.contains(&meeting.sides));

        // A piece of a covered side may be thin enough to fall into a gap. It must not become a wall.
        let met: BTreeSet<SideId> = meetings.iter().flat_map(|meeting| meeting.sides).collect();
        let lost = own.iter().filter(|(id, parent)| !met.contains(id) && !self.partly_covered.contains_key(parent));
        let adopted = lost.filter_map(|&(id, parent)| self.nearest_piece(placement, id, parent)).collect();
        meetings.extend(context.comm.concatenate(adopted));
        let earlier = std::mem::replace(&mut pieces, Self::new(meetings));
        let coverage = |id: SideId| match coverages.remove(&id) {
            Some(known) if earlier.of(id) == pieces.of(id) => (id, known),
            _ => (id, pieces.coverage(placement, id)),
        };
        let coverages = doubtful(&pieces).into_iter().map(coverage).collect();
        pieces.cover(context, coverages);
        pieces
    }

    /// The meetings of a piece of the side `parent` with higher pieces of that side's neighbours.
    fn divide(&self, placement: &Placement, id: SideId, parent: SideId) -> Vec<Meeting> {
        let (model, search) = (placement.model(), placement.search());
        let inherited = |other: SideId| self.meeting(parent, model.parent_side(other)?);
        let is_intact = !model.divides(parent) && !self.of(parent).iter().any(|&other| model.divides(other));
        let others = match is_intact {
            true => {
                self.of(parent).iter().flat_map(|&other| model.sides_on(other)).filter(|&other| other > id).collect()
            }
            false => search.candidates(id, self.tolerance(parent), |other| other > id && inherited(other).is_some()),
        };
        let meet = |other: SideId| {
            let meeting = Meeting { sides: [id, other], ..*inherited(other)? };
            if is_intact || !meeting.parts {
                return (is_intact || search.overlap(meeting.sides, meeting.tolerance)).then_some(meeting);
            }
            let parts = search.contact(meeting.sides, meeting.tolerance, &[])?.width > 2.0 * meeting.tolerance;
            (!parts || search.coincide(meeting.sides) || search.run_together(meeting.sides, meeting.tolerance))
                .then_some(Meeting { parts, ..meeting })
        };
        others.into_iter().filter_map(meet).collect()
    }

    /// A cut stands for all rims within the tolerance of it, so some neighbours reach a little across it.
    fn slivers(&self, placement: &Placement, id: SideId) -> Vec<[SideId; 2]> {
        let model = placement.model();
        let is_sliver = |meeting: &Meeting| {
            let search = Search { coincidence: 2.5 * meeting.tolerance, ..placement.search() };
            meeting.sides.iter().any(|&id| model.divides(model.on_parent(id)))
                && !search.overlap(meeting.sides, meeting.tolerance)
        };
        self.meetings_of(id).filter(|(_, meeting)| is_sliver(meeting)).map(|(_, meeting)| meeting.sides).collect()
    }

    fn nearest_piece(&self, placement: &Placement, id: SideId, parent: SideId) -> Option<Meeting> {
        let model = placement.model();
        let pieces = self.of(parent).iter().flat_map(|&other| model.sides_on(other));
        let pieces: Vec<SideId> = pieces.filter(|&other| other != id).collect();
        let faces: Vec<_> = pieces.iter().map(|&other| model.face(other)).collect();
        let other = pieces[nearest(&faces, model.face(id).point([0.5; 3]), None).first()?.0];
        Some(Meeting { sides: ordered(id, other), ..*self.meeting(parent, model.parent_side(other)?)? })
    }
}

pub fn ordered(a: SideId, b: SideId) -> [SideId; 2] {
    [a.min(b), a.max(b)]
}

/// The meetings of a side with higher ones.
fn search_around(placement: &Placement, declared: &Declared<'_>, id: SideId) -> Vec<Meeting> {
    let (model, search) = (placement.model(), placement.search());
    if model.is_cut(id) || model.piece(id.patch).is_collapsed(id.side) {
        return Vec::new();
    }
    let rivals = search.candidates(id, placement.gap().max(declared.reach(id, None)), |_| true);
    let meet = |&other: &SideId| {
        let (sides, on_its_word) = ([id, other], declared.reach(id, Some(other)));
        let reach = placement.gap().max(on_its_word);
        let Contact { width, depth, .. } = search.contact(sides, reach, &rivals)?;
        // Sides that stay close and dip within the tolerance here and there merely have too wide a gap.
        let is_wide = width > depth.min(NEAR_MISS * model.face(id).diameter().min(model.face(other).diameter()));
        // Normals do not tell edges that follow each other on a surface from those that meet, so their ends must not.
        let normals = [id, other].map(|id| model.face(id).cone.0);
        let is_folded = model.is_surface() && vector::dot(normals[0], normals[1]) > -0.866;
        if is_folded && !(Search { coincidence: 2.5 * placement.gap(), ..search }).overlap(sides, reach) {
            return None;
        }
        let parts = width > reach;
        let tolerance = placement.gap().max(on_its_word.min(4.0 * width));
        (!parts || search.coincide(sides) || (is_wide && search.run_together(sides, placement.gap())))
            .then_some(Meeting { sides, gap: width, tolerance: if parts { placement.gap() } else { tolerance }, parts })
    };
    rivals.iter().filter(|&&other| other > id).filter_map(meet).collect()
}
