//! Finds the pairs of sides that meet. Each rank searches around its own patches.

use super::{Layout, by_side};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::geometry::{Contact, Coverage, Search, SideId, covered_twice, nearest};
use crate::vector;
use std::collections::{BTreeMap, BTreeSet, HashMap};

/// The widest gap, as a share of its sides' size, across which a file's word joins them.
const DECLARED: f64 = 0.05;
/// The widest gap, as a share of its sides' size, that looks like an accident.
pub const NEAR_MISS: f64 = 0.15;

impl Layout {
    pub(super) fn search(&self) -> Search<'_> {
        Search { model: &self.problem.model, index: &self.index, coincidence: self.coincidence }
    }

    pub(super) fn gap(&self) -> f64 {
        self.problem.coupling.gap.unwrap_or(0.0).max(self.coincidence)
    }

    /// The sides that `id` nearly meets.
    pub(super) fn near_misses(&self, id: SideId, wanted: impl Fn(SideId) -> bool) -> Vec<Contact> {
        let (search, model) = (self.search(), &self.problem.model);
        let rivals = search.candidates(id, NEAR_MISS * model.face(id).diameter());
        let miss = |&other: &SideId| {
            let reach = NEAR_MISS * model.face(id).diameter().min(model.face(other).diameter());
            search.contact([id, other], reach, &rivals).filter(|contact| contact.width <= reach.min(contact.depth))
        };
        rivals.iter().filter(|&&other| wanted(other)).filter_map(miss).collect()
    }

    /// The setting that joins two sides. It allows for ends that overshoot each other by about the gap.
    pub(super) fn setting_to_join(&self, contact: &Contact) -> String {
        let [a, b] = contact.sides.map(|id| self.problem.model.face(id));
        let overshoots = [(a, b), (b, a)]
            .into_iter()
            .flat_map(|(from, to)| from.corners().map(|t| to.projector.project(from.point(t)).distance));
        setting(overshoots.filter(|&distance| distance <= 4.0 * contact.width).fold(contact.width, f64::max))
    }
}

fn setting(distance: f64) -> String {
    format!("`coupling.gap = {:.1e}`", 1.2 * distance)
}

/// Collective. The contacts in increasing order, each as wide as the gap between the points that it couples.
pub fn find(context: &Context, layout: &Layout) -> Result<Vec<Contact>> {
    let (model, search) = (&layout.problem.model, layout.search());
    let declared = Declared::new(layout);
    let sides: Vec<SideId> = layout.local_sides().collect();
    let found: Vec<Vec<Contact>> = context.workers.map(sides, |id| {
        if model.piece(id.patch).is_collapsed(id.side) {
            return Vec::new();
        }
        let rivals = search.candidates(id, layout.gap().max(declared.reach(id, None)));
        let meets = |&other: &SideId| {
            let reach = layout.gap().max(declared.reach(id, Some(other)));
            // Sides that touch and then part are adjacent unless they merely have too wide a gap.
            let parts = |contact: &Contact| {
                contact.width > NEAR_MISS * model.face(id).diameter().min(model.face(other).diameter())
                    || contact.width > contact.depth
            };
            search
                .contact([id, other], reach, &rivals)
                .filter(|contact| contact.width <= reach || (contact.touching && parts(contact)))
        };
        rivals.iter().filter(|&&other| other > id).filter_map(meets).collect()
    });
    let mut contacts = context.comm.concatenate(found.concat());
    contacts.sort_by_key(|contact| contact.sides);
    let gaps = context.comm.agree(measure_gaps(context, layout, &contacts, &declared))?;
    contacts.iter_mut().for_each(|contact| contact.width = 0.0);
    for (index, gap) in context.comm.concatenate(gaps) {
        contacts[index].width = gap.max(contacts[index].width);
    }
    declared.review(context, &contacts);
    Ok(contacts)
}

/// Checks that each of this rank's interface sides is covered, and returns its gap to each of its contacts.
fn measure_gaps(
    context: &Context,
    layout: &Layout,
    contacts: &[Contact],
    declared: &Declared<'_>,
) -> Result<Vec<(usize, f64)>> {
    let model = &layout.problem.model;
    let mut own: BTreeMap<SideId, Vec<(usize, SideId)>> = BTreeMap::new();
    for (index, &Contact { sides: [a, b], .. }) in contacts.iter().enumerate() {
        for (id, other) in [(a, b), (b, a)].into_iter().filter(|(id, _)| layout.owners[id.patch] == context.comm.rank())
        {
            own.entry(id).or_default().push((index, other));
        }
    }
    let gaps: Result<Vec<Vec<_>>> = context.workers.map(&own, |(&id, touched)| {
        let bridged =
            touched.iter().map(|&(index, other)| (4.0 * contacts[index].width).min(declared.reach(id, Some(other))));
        let tolerance = bridged.fold(layout.gap(), f64::max);
        let faces: Vec<_> = touched.iter().map(|&(_, other)| model.face(other)).collect();
        let coverage = Coverage::new(model.face(id), &faces, tolerance);
        if coverage.worst.1 > tolerance + layout.coincidence {
            return Err(uncovered(layout, id, &touched.iter().map(|entry| entry.1).collect::<Vec<_>>(), &coverage));
        }
        if let Some((point, both)) = covered_twice(model.face(id), &faces, tolerance) {
            let ([a, b], point) =
                (both.map(|index| model.quote_side(touched[index].1)), vector::show(point, model.space_dimension));
            return Err(model.shape(id.patch).place.error(format!(
                "side {} meets both {a} and {b} around {point}; patches overlap there, or more than two share an edge",
                model.quote_side(id)
            )));
        }
        Ok(touched.iter().map(|entry| entry.0).zip(coverage.gaps).collect())
    });
    Ok(gaps?.concat())
}

fn uncovered(layout: &Layout, id: SideId, neighbours: &[SideId], coverage: &Coverage) -> Error {
    let (model, (point, distance)) = (&layout.problem.model, coverage.worst);
    let face = model.face(id);
    // The rim of the neighbour that is nearest to the uncovered point tells where to cut.
    let faces: Vec<_> = neighbours.iter().map(|&other| model.face(other)).collect();
    let rim = nearest(&faces, point, None).first().map_or(point, |found| found.1.location.point);
    let (cut, bare) = (face.projector.project(rim).parameter, face.projector.project(point).parameter);
    let along = (0..face.dimension())
        .max_by(|&a, &b| (cut[a] - bare[a]).abs().total_cmp(&(cut[b] - bare[b]).abs()))
        .unwrap_or(0);
    let gap = match layout.near_misses(id, |other| !neighbours.contains(&other)).first() {
        Some(miss) => format!(
            " If it should meet {}, {:.2e} away, set {}",
            model.quote_side(miss.sides[1]),
            miss.width,
            layout.setting_to_join(miss)
        ),
        None if distance < NEAR_MISS * face.diameter() => format!(" If that is only a gap, set {}", setting(distance)),
        None => String::new(),
    };
    model.shape(id.patch).place.error(format!(
        "side {} is part interface and part boundary: it meets {}, but its point {} is {distance:.2e} from every adjacent side. \
         Split patch {} into two at {} = {:.6}, so that each side is one or the other.{gap}",
        model.quote_side(id),
        model.quote_side(neighbours[0]),
        vector::show(point, model.space_dimension),
        model.quote(id.patch),
        ["u", "v", "w"][id.side.along()[along]],
        cut[along],
    ))
}

/// The interfaces that a geometry file declares, between sides of shapes.
struct Declared<'a> {
    layout: &'a Layout,
    partners: HashMap<SideId, Vec<SideId>>,
}

impl<'a> Declared<'a> {
    fn new(layout: &'a Layout) -> Self {
        let mut partners: HashMap<SideId, Vec<SideId>> = HashMap::new();
        for &([a, b], _) in &layout.problem.declared {
            partners.entry(a).or_default().push(b);
            partners.entry(b).or_default().push(a);
        }
        Self { layout, partners }
    }

    /// How far a side may lie from `other`, or from any side, on the file's word.
    fn reach(&self, id: SideId, other: Option<SideId>) -> f64 {
        let model = &self.layout.problem.model;
        let diameter = |SideId { patch, side }: SideId| {
            let shape = &model.shapes[patch].patch;
            vector::Bounds::of(side.dofs(shape.shape(), 1).map(|dof| shape.points[dof])).diagonal()
        };
        let Some((own, partners)) = model.shape_side(id).and_then(|own| Some((own, self.partners.get(&own)?))) else {
            return 0.0;
        };
        let meant =
            partners.iter().filter(|&&partner| other.is_none_or(|other| model.shape_side(other) == Some(partner)));
        meant.map(|&partner| DECLARED * diameter(own).min(diameter(partner))).fold(0.0, f64::max)
    }

    fn review(&self, context: &Context, contacts: &[Contact]) {
        let (layout, model) = (self.layout, &self.layout.problem.model);
        let joined: BTreeSet<_> = contacts.iter().map(|contact| contact.sides.map(|id| model.shape_side(id))).collect();
        let mut wrong = Vec::new();
        for ([a, b], place) in &layout.problem.declared {
            let first = |shape_side: &SideId| model.sides_on(*shape_side).next().unwrap_or(*shape_side);
            let is_own = layout.owners[first(a).patch] == context.comm.rank();
            let is_joined = joined.contains(&[Some(*a), Some(*b)]) || joined.contains(&[Some(*b), Some(*a)]);
            if is_own && !is_joined && ![a, b].iter().all(|side| model.piece(first(side).patch).is_collapsed(side.side))
            {
                let [first_name, second_name] =
                    [a, b].map(|id| crate::text::quote(&format!("{}:{}", model.shapes[id.patch].name, id.side.name())));
                wrong.push((*a, format!("{place}: the file declares an interface between {first_name} and {second_name}, but they do not meet; it is ignored")));
            }
        }
        context.warn_all(by_side(context, wrong));
        let bridged: Vec<_> =
            contacts.iter().filter(|contact| contact.width > layout.gap() + layout.coincidence).collect();
        if let Some(widest) = bridged.iter().max_by(|a, b| a.width.total_cmp(&b.width)) {
            let [a, b] = widest.sides.map(|id| model.quote_side(id));
            context.note(&format!(
                "the geometry file declares {} with a gap, joined all the same; the widest gap is {:.2e}, between {a} and {b}",
                crate::text::count(bridged.len(), "interface"),
                widest.width
            ));
        }
    }
}
