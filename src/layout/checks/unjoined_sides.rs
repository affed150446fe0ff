//! Warns of outer sides that are probably not meant to be: they nearly meet, or lie inside another patch.

use super::clearances::{is_below_default_gap, is_kept_open};
use super::near_misses::{MEND_GEOMETRY, gap_setting, how_to_join, near_misses};
use crate::base::vector;
use crate::geometry::{AdjacentPair, SideId, shared_point};
use crate::layout::boundaries::kinds::SideKind;
use crate::layout::distribution::owners::by_side;
use crate::layout::distribution::placement::Placement;
use crate::layout::interfaces::adjacency::Adjacency;
use crate::layout::queries::Layout;
use crate::parallel::context::Context;
use crate::problem::Selector;
use std::collections::{BTreeMap, BTreeSet};

/// This check looks for outer sides that were probably meant to be joined. It runs on the patches as they were before
/// the cuts, whose sizes tell what is near.
pub struct UnjoinedSides<'a> {
    pub layout: &'a Layout,
    pub uncut: &'a Placement,
    pub adjacency: &'a Adjacency,
    pub slits: &'a BTreeSet<SideId>,
}

impl UnjoinedSides<'_> {
    /// Collective.
    pub fn review(&self, context: &Context) {
        let outer = self.uncut.local_sides().filter(|&id| self.is_outer(id));
        let warnings: Vec<Vec<_>> = context.workers.map(outer, |id| {
            let warnings = self.near_misses(id).into_iter().chain(self.narrow_bare_parts(id));
            warnings.map(|warning| (id, warning)).collect()
        });
        context.warn_all(by_side(&context.comm, warnings.concat()));
        let exposed: Vec<usize> =
            self.uncut.local.iter().copied().filter(|&patch| self.has_outer_side(patch)).collect();
        let bridged = |patch: usize| {
            self.uncut.sides(patch).map(|id| self.adjacency.tolerance(id)).fold(self.uncut.gap(), f64::max)
        };
        let touching = exposed.iter().flat_map(|&patch| self.uncut.search().touching(patch, 0.0));
        let bridged = self.uncut.owners(context).ask(touching, bridged);
        let overlaps: Vec<Vec<_>> = context.workers.map(exposed, |patch| self.overlaps(patch, &bridged));
        context.warn_all(by_side(&context.comm, overlaps.concat()));
    }

    fn rules(&self, id: SideId) -> BTreeSet<Option<usize>> {
        self.uncut.model().parent_side(id).map(|parent| self.layout.parent_rules(parent)).unwrap_or_default()
    }

    pub(super) fn is_outer(&self, id: SideId) -> bool {
        !self.rules(id).is_empty()
    }

    fn has_outer_side(&self, patch: usize) -> bool {
        self.uncut.sides(patch).any(|id| self.is_outer(id))
    }

    /// Whether the user has named a side, or made it a bank of a slit. A gap between two such sides is meant.
    pub(super) fn is_named(&self, id: SideId) -> bool {
        let rules = &self.layout.problem.boundaries;
        self.slits.contains(&id)
            || self.rules(id).into_iter().flatten().any(|rule| !matches!(rules[rule].selector, Selector::Where(_)))
    }

    pub(super) fn describe(&self, pair: &AdjacentPair) -> String {
        let [a, b] = pair.sides.map(|id| self.uncut.model().quote_side(id));
        format!(
            "{a} and {b} are up to {:.2e} apart, so both are outer boundaries; {}",
            pair.width,
            how_to_join(self.uncut, pair)
        )
    }

    fn near_misses(&self, id: SideId) -> Vec<String> {
        // A patch that stands between two sides shows their distance to be meant.
        let is_spaced = |other: SideId| {
            let mut spacers = self.adjacency.of(id).iter().flat_map(|spacer| self.uncut.sides(spacer.patch));
            spacers.any(|side| self.adjacency.meeting(side, other).is_some())
        };
        let wanted = |other: SideId| {
            other > id
                && !self.uncut.model().are_in_one_drawing([id.patch, other.patch])
                && !is_spaced(other)
                && self.adjacency.meeting(id, other).is_none()
                && self.is_outer(other)
                && !(self.is_named(id) && self.is_named(other))
        };
        near_misses(self.uncut.search(), id, wanted)
            .iter()
            .filter(|miss| !is_kept_open(self.uncut, miss))
            .map(|miss| format!("sides {}", self.describe(miss)))
            .collect()
    }

    /// Warns of the narrow bare parts of a side, since a gap that is a little too wide looks like the end of its
    /// coverage.
    fn narrow_bare_parts(&self, id: SideId) -> Vec<String> {
        let (model, mut warnings) = (self.uncut.model(), Vec::new());
        let Some(bare) = self.adjacency.partly_covered.get(&id) else { return warnings };
        if self.adjacency.of(id).iter().all(|other| model.are_in_one_drawing([id.patch, other.patch])) {
            return warnings;
        }
        let parting: Vec<_> = self.adjacency.meetings_of(id).filter(|(_, meeting)| meeting.parts).collect();
        if parting.is_empty()
            && bare.is_narrow
            && !self.is_named(id)
            && !is_below_default_gap(self.uncut, bare.distance)
        {
            let setting = gap_setting(self.uncut, bare.distance);
            warnings.push(format!(
                "side {} meets {}, but a narrow part of it around {} is up to {:.2e} from its neighbours, and so is an outer boundary; {}",
                model.quote_side(id),
                model.quote_side(self.adjacency.of(id)[0]),
                vector::show(model.face(id).point(bare.parameter), model.space_dimension),
                bare.distance,
                setting.map_or(MEND_GEOMETRY.into(), |setting| format!("{setting} would join all of it"))
            ));
        }
        for (other, _) in parting {
            if id < other && !(self.is_named(id) && self.is_named(other)) {
                warnings.extend(self.widest_miss([id, other]).map(|miss| {
                    format!(
                        "sides {} and {} meet, but also run up to {:.2e} apart, where both are outer boundaries; {}",
                        model.quote_side(id),
                        model.quote_side(other),
                        miss.width,
                        how_to_join(self.layout, &miss)
                    )
                }));
            }
        }
        warnings
    }

    /// The widest near miss between the bare pieces of two sides.
    fn widest_miss(&self, sides: [SideId; 2]) -> Option<AdjacentPair> {
        let (layout, [own, other]) = (self.layout, sides.map(|id| self.uncut.model().parent_side(id)));
        let is_bare = |id: &SideId| matches!(layout.kinds.of_bare(*id), Some(SideKind::Outer(_)));
        let wanted = |id: SideId| layout.model().parent_side(id) == other && is_bare(&id);
        let misses =
            layout.model().sides_on(own?).filter(is_bare).flat_map(|id| near_misses(layout.search(), id, wanted));
        misses.max_by(|a, b| a.width.total_cmp(&b.width))
    }

    /// Warns of patches that overlap this one. Wherever patches overlap, an outer side lies inside one of them, or on
    /// another outer side. `bridged` has, for each patch nearby, the widest gap that its sides bridge.
    fn overlaps(&self, patch: usize, bridged: &BTreeMap<usize, f64>) -> Vec<(SideId, String)> {
        let (uncut, model, mut warnings) = (self.uncut, self.uncut.model(), Vec::new());
        let Some(first) = uncut.sides(patch).find(|&id| self.is_outer(id)) else { return warnings };
        for other in uncut.search().touching(patch, 0.0) {
            if other == patch
                || (other < patch && self.has_outer_side(other))
                || model.are_in_one_drawing([patch, other])
            {
                continue;
            }
            let pieces = [patch, other].map(|patch| model.piece(patch));
            let margin = || bridged[&patch].max(bridged[&other]);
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
}
