//! Warns of a model that falls apart, unless the user has named the sides of its gaps or kept them open.

use super::clearances::is_kept_open;
use super::unjoined_sides::UnjoinedSides;
use crate::geometry::{AdjacentPair, DisjointSets, SideId};
use crate::layout::distribution::owners::by_side;
use crate::parallel::context::Context;
use std::collections::BTreeSet;

impl UnjoinedSides<'_> {
    /// Collective. Warns of patches that touch no other, and of a model that falls into separate bodies.
    pub fn on_bodies(&self, context: &Context) {
        let (layout, parents) = (self.layout, &self.layout.problem.model);
        let (model, lowest) = (self.uncut.model(), layout.local.iter().zip(&layout.bodies.own));
        let mut bodies = context.comm.total(lowest.filter(|(patch, body)| patch == body).count() as f64) as usize;
        let meant = if bodies > 1 { self.meant_gaps(context) } else { Vec::new() };
        // The regions of a drawing touch as they were drawn, so they count only towards the number of bodies.
        let mut alone: BTreeSet<usize> =
            self.uncut.local_parents().into_iter().filter(|&parent| parents.drawn(parent).is_none()).collect();
        for meeting in &self.adjacency.meetings {
            let [a, b] = meeting.sides.map(|id| model.parent(id.patch));
            if a != b {
                alone.remove(&a);
                alone.remove(&b);
            }
        }
        let mut alone = context.comm.concatenate(Vec::from_iter(alone));
        alone.sort_unstable();
        let mut sets = DisjointSets::new(if meant.is_empty() { 0 } else { layout.model().patches() });
        for &[a, b] in &meant {
            bodies -= usize::from(sets.first(a) != sets.first(b));
            sets.join(a, b);
        }
        let beside_a_gap: BTreeSet<usize> = meant.into_iter().flatten().collect();
        alone.retain(|&parent| !beside_a_gap.contains(&layout.model().pieces_of(parent).start));
        let mut warnings = Vec::new();
        for (position, &parent) in alone.iter().enumerate() {
            if parents.patches() > 1 && self.uncut.parent_owner(parent) == context.comm.rank() {
                // Only the first few are shown, so only those are worth a search.
                let nearest = (position < 8).then(|| self.nearest_side(parent)).flatten();
                let hint = nearest.map(|pair| format!(": {}", self.describe(&pair))).unwrap_or_default();
                let warning = format!("patch {} touches no other{hint}", parents.quote(parent));
                warnings.extend(parents.sides().next().map(|side| (side.of(parent), warning)));
            }
        }
        context.warn_all(by_side(&context.comm, warnings));
        if bodies > alone.len() + 1 {
            context.warn(format!("the model falls into {bodies} separate bodies"));
        }
    }

    /// Collective. The pairs of bodies that face each other with sides that the user has named, or across a
    /// clearance that the user has kept open.
    fn meant_gaps(&self, context: &Context) -> Vec<[usize; 2]> {
        let (layout, model, search) = (self.layout, self.uncut.model(), self.uncut.search());
        let named = self.uncut.local_sides().filter(|&id| self.is_named(id));
        let candidates: Vec<Vec<[SideId; 2]>> = context.workers.map(named, |id| {
            let others = search.candidates(id, model.face(id).diameter(), |other| self.is_named(other));
            others.into_iter().map(|other| [id, other]).collect()
        });
        let candidates = [candidates.concat(), self.open_clearances(context)].concat();
        let body_of = |parent: usize| layout.bodies.own[layout.local_index(layout.model().pieces_of(parent).start)];
        let parents = candidates.iter().flatten().map(|id| model.parent(id.patch));
        let (bodies, mut pairs) = (layout.parent_owners(context).ask(parents, body_of), BTreeSet::new());
        for sides in candidates {
            let pair = sides.map(|id| bodies[&model.parent(id.patch)]);
            if pair[0] != pair[1] && !pairs.contains(&pair) && search.overlap(sides, model.face(sides[0]).diameter()) {
                pairs.insert(pair);
            }
        }
        context.comm.concatenate(Vec::from_iter(pairs))
    }

    fn open_clearances(&self, context: &Context) -> Vec<[SideId; 2]> {
        let (search, reach) = (self.uncut.search(), self.uncut.default_gap());
        if self.uncut.gap() >= reach {
            return Vec::new();
        }
        let outer = self.uncut.local_sides().filter(|&id| self.is_outer(id));
        let found: Vec<Vec<[SideId; 2]>> = context.workers.map(outer, |id| {
            let others = search.candidates(id, reach, |other| self.is_outer(other));
            let pairs = others.into_iter().filter_map(|other| search.adjacent_pair([id, other], reach, &[]));
            pairs.filter(|pair| is_kept_open(self.uncut, pair)).map(|pair| pair.sides).collect()
        });
        found.concat()
    }

    /// The narrowest adjacent pair that a patch forms with any outer side in its wider surroundings.
    fn nearest_side(&self, parent: usize) -> Option<AdjacentPair> {
        let (uncut, search, own) = (self.uncut, self.uncut.search(), self.uncut.model().pieces_of(parent));
        let bounds = uncut.problem.model.piece(parent).bounds;
        // There is another patch, so a wide enough search finds one.
        let (mut radius, mut distance) = (bounds.diagonal(), f64::INFINITY);
        while distance > radius {
            radius *= 2.0;
            let others =
                search.atlas.near(search.model, bounds, radius).into_iter().filter(|other| !own.contains(other));
            distance = others.map(|other| search.model.bounds(other).distance(&bounds)).fold(f64::INFINITY, f64::min);
        }
        let reach = distance + bounds.diagonal();
        let mut pairs = Vec::new();
        for id in own.clone().flat_map(|patch| uncut.sides(patch)).filter(|&id| self.is_outer(id)) {
            let others = search.candidates(id, reach, |other| !own.contains(&other.patch) && self.is_outer(other));
            pairs.extend(others.into_iter().filter_map(|other| search.adjacent_pair([id, other], reach, &[])));
        }
        pairs.into_iter().min_by(|a, b| a.width.total_cmp(&b.width))
    }
}
