//! Warns of outer sides that are probably not meant to be: they nearly meet, or lie inside another patch.

use super::adjacency::Adjacency;
use super::near_misses::gap_setting;
use super::{Layout, Placement, by_side};
use crate::context::Context;
use crate::geometry::{Contact, SideId, shared_point};
use crate::problem::Selector;
use crate::vector;

/// The search runs on the patches as they were before the cuts, whose sizes tell what is near.
pub struct Walls<'a> {
    pub layout: &'a Layout,
    pub uncut: &'a Placement,
    pub adjacency: &'a Adjacency,
}

impl Walls<'_> {
    /// Collective.
    pub fn review(&self, context: &Context) {
        let outer = self.uncut.local_sides().filter(|&id| self.is_outer(id));
        let warnings: Vec<Vec<_>> = context.workers.map(outer, |id| {
            let warnings = self.near_misses(id).into_iter().chain(self.narrow_bare_parts(id));
            warnings.map(|warning| (id, warning)).collect()
        });
        context.warn_all(by_side(context, warnings.concat()));
        let overlaps: Vec<Vec<_>> = context.workers.map(&self.uncut.local, |&patch| self.overlaps(patch));
        context.warn_all(by_side(context, overlaps.concat()));
        self.on_bodies(context);
    }

    fn rule(&self, id: SideId) -> Option<Option<usize>> {
        self.layout.parent_rule(self.uncut.model().parent_side(id)?)
    }

    fn is_outer(&self, id: SideId) -> bool {
        self.rule(id).is_some()
    }

    /// A gap between sides that the user has named is meant.
    fn is_named(&self, id: SideId) -> bool {
        let rules = &self.layout.problem.boundaries;
        self.rule(id).flatten().is_some_and(|rule| matches!(rules[rule].selector, Selector::Named(_)))
    }

    fn describe(&self, contact: &Contact) -> String {
        let [a, b] = contact.sides.map(|id| self.uncut.model().quote_side(id));
        format!(
            "{a} and {b} are up to {:.2e} apart, so both are outer boundaries; {} would join them",
            contact.width,
            self.uncut.setting_to_join(contact)
        )
    }

    fn near_misses(&self, id: SideId) -> Vec<String> {
        // A patch that stands between two sides shows their distance to be meant.
        let is_spaced = |other: SideId| {
            let spacers = self.adjacency.of(id);
            self.adjacency.of(other).iter().any(|side| spacers.iter().any(|spacer| spacer.patch == side.patch))
        };
        let wanted = |other: SideId| {
            other > id
                && !is_spaced(other)
                && self.adjacency.meeting(id, other).is_none()
                && self.is_outer(other)
                && !(self.is_named(id) && self.is_named(other))
        };
        self.uncut.near_misses(id, wanted).iter().map(|miss| format!("sides {}", self.describe(miss))).collect()
    }

    /// A gap that is a little too wide looks like the end of a side's coverage.
    fn narrow_bare_parts(&self, id: SideId) -> Vec<String> {
        let (model, mut warnings) = (self.uncut.model(), Vec::new());
        let Some(bare) = self.adjacency.partly_covered.get(&id) else { return warnings };
        let parting: Vec<_> = self.adjacency.meetings_of(id).filter(|(_, meeting)| meeting.parts).collect();
        if parting.is_empty() && bare.is_narrow && !self.is_named(id) {
            warnings.push(format!(
                "side {} meets {}, but a narrow part of it around {} is up to {:.2e} from its neighbours, and so is an outer boundary; {} would join all of it",
                model.quote_side(id),
                model.quote_side(self.adjacency.of(id)[0]),
                vector::show(model.face(id).point(bare.parameter), model.space_dimension),
                bare.distance,
                gap_setting(bare.distance)
            ));
        }
        for (other, _) in parting {
            if id < other && !(self.is_named(id) && self.is_named(other)) {
                warnings.extend(self.widest_miss([id, other]).map(|miss| format!(
                    "sides {} and {} meet, but also run up to {:.2e} apart, where both are outer boundaries; {} would join them there",
                    model.quote_side(id),
                    model.quote_side(other),
                    miss.width,
                    self.layout.setting_to_join(&miss)
                )));
            }
        }
        warnings
    }

    /// Between the bare pieces of two sides.
    fn widest_miss(&self, sides: [SideId; 2]) -> Option<Contact> {
        let (layout, [own, other]) = (self.layout, sides.map(|id| self.uncut.model().parent_side(id)));
        let is_bare = |id: &SideId| !layout.banks.contains_key(id) && layout.kind(*id).rule().is_some();
        let wanted = |id: SideId| layout.model().parent_side(id) == other && is_bare(&id);
        let misses = layout.model().sides_on(own?).filter(is_bare).flat_map(|id| layout.near_misses(id, wanted));
        misses.max_by(|a, b| a.width.total_cmp(&b.width))
    }

    /// Wherever patches overlap, an outer side lies inside one of them, or on another outer side.
    fn overlaps(&self, patch: usize) -> Vec<(SideId, String)> {
        let (uncut, model, mut warnings) = (self.uncut, self.uncut.model(), Vec::new());
        let has_outer_side = |patch: usize| uncut.sides(patch).any(|id| self.is_outer(id));
        let bridged =
            |patch: usize| uncut.sides(patch).map(|id| self.adjacency.tolerance(id)).fold(uncut.gap(), f64::max);
        let Some(first) = uncut.sides(patch).find(|&id| self.is_outer(id)) else { return warnings };
        let own = bridged(patch);
        for other in uncut.index.near(uncut.surveys[patch].bounds, 0.0) {
            if other == patch || (other < patch && has_outer_side(other)) {
                continue;
            }
            let pieces = [patch, other].map(|patch| model.piece(patch));
            let margin = || own.max(bridged(other));
            if let Some(point) = shared_point(pieces, uncut.gap(), margin, model.is_surface()) {
                let ([a, b], point) =
                    ([patch, other].map(|patch| model.quote(patch)), vector::show(point, model.space_dimension));
                warnings.push((first, format!(
                    "patches {a} and {b} overlap: {point} lies inside both. Each is solved as if the other were not there; patches are joined only where their sides meet"
                )));
            }
        }
        warnings
    }

    /// Collective.
    fn on_bodies(&self, context: &Context) {
        let (layout, parents) = (self.layout, &self.layout.problem.model);
        let mut is_alone = vec![true; parents.patches()];
        for interface in layout.interfaces.iter().filter(|interface| interface.master.patch != interface.slave.patch) {
            (is_alone[interface.master.patch], is_alone[interface.slave.patch]) = (false, false);
        }
        let alone: Vec<usize> = (0..parents.patches()).filter(|&parent| is_alone[parent]).collect();
        let mut warnings = Vec::new();
        for (position, &parent) in alone.iter().enumerate() {
            if parents.patches() > 1 && self.uncut.parent_owner(parent) == context.comm.rank() {
                // Only the first few are shown, so only those are worth a search.
                let nearest = (position < 8).then(|| self.nearest_side(parent)).flatten();
                let hint = nearest.map(|contact| format!(": {}", self.describe(&contact))).unwrap_or_default();
                let warning = format!("patch {} touches no other{hint}", parents.quote(parent));
                warnings.extend(parents.sides().next().map(|side| (side.of(parent), warning)));
            }
        }
        context.warn_all(by_side(context, warnings));
        let bodies = layout.bodies.iter().enumerate().filter(|(patch, body)| patch == *body).count();
        if bodies > alone.len() + 1 {
            context.warn(format!("the model falls into {bodies} separate bodies"));
        }
    }

    /// The narrowest contact of a patch with any outer side in its wider surroundings.
    fn nearest_side(&self, parent: usize) -> Option<Contact> {
        let (uncut, search, own) = (self.uncut, self.uncut.search(), self.uncut.model().pieces_of(parent));
        let bounds = uncut.problem.model.piece(parent).bounds;
        let others = uncut.surveys.iter().enumerate().filter(|entry| !own.contains(&entry.0));
        let reach =
            others.map(|(_, survey)| survey.bounds.distance(&bounds)).fold(f64::INFINITY, f64::min) + bounds.diagonal();
        let mut contacts = Vec::new();
        for id in own.clone().flat_map(|patch| uncut.sides(patch)).filter(|&id| self.is_outer(id)) {
            let others = search.candidates(id, reach, |other| !own.contains(&other.patch) && self.is_outer(other));
            contacts.extend(others.into_iter().filter_map(|other| search.contact([id, other], reach, &[])));
        }
        contacts.into_iter().min_by(|a, b| a.width.total_cmp(&b.width))
    }
}
