//! Sorts the interface sides into groups of two banks, makes one bank of each the master, and picks its transfer.

use super::Placement;
use super::adjacency::{Adjacency, ordered};
use super::likeness::{ALIKE, Material, are_alike};
use super::near_misses::gap_setting;
use super::wishes::{self, Wish, Wishes};
use crate::context::Context;
use crate::error::{Error, Place, Result};
use crate::geometry::SideId;
use crate::problem::{Cause, Choice, Transfer};
use crate::vector;
use std::cmp::Ordering;
use std::collections::{BTreeMap, BTreeSet};

/// A pair of adjacent sides.
#[derive(Clone, Copy, Debug)]
pub struct Interface {
    pub master: SideId,
    pub slave: SideId,
    pub gap: f64,
    pub transfer: Transfer,
}

/// What an interface side has from its group.
#[derive(Clone, Debug)]
pub struct Bank {
    pub is_master: bool,
    /// In increasing order.
    pub neighbours: Vec<SideId>,
    /// Never `Auto`. Across a cut every transfer is the identity, which counts as a projection.
    pub transfer: Transfer,
    /// The key of an `[[interface]]` that sets it.
    pub transfer_place: Option<Place>,
    pub radius: Option<(f64, Place)>,
    /// The widest gap to any neighbour.
    pub gap: f64,
}

pub struct Roles {
    /// Every interface side, cuts included.
    pub banks: BTreeMap<SideId, Bank>,
    /// Between the parents' sides, as users know them. Where its pieces differ in their roles, the first speaks.
    pub interfaces: Vec<Interface>,
}

impl Roles {
    /// Collective.
    pub fn new(context: &Context, placement: &Placement, adjacency: &Adjacency, wishes: &Wishes<'_>) -> Result<Self> {
        let model = placement.model();
        let (unlike, mut banks) = (unlike_pairs(context, placement, adjacency, wishes), BTreeMap::new());
        for &first in adjacency.neighbours.keys() {
            if banks.contains_key(&first) {
                continue;
            }
            let sides = wishes::banks(&adjacency.neighbours, first).map_err(|sides| {
                wishes::crowded(&model.shape(sides[0].patch).place, sides.map(|id| model.quote_side(id)))
            })?;
            let group = Group { placement, adjacency, wish: wishes.of(model.on_parent(first)), sides };
            let (master, transfer) = (group.master()?, group.transfer(unlike.contains(&first))?);
            let radius = group.wish.and_then(|wish| wish.radius).or(placement.problem.coupling.radius.as_ref());
            for (bank, sides) in group.sides.iter().enumerate() {
                let entry = |id: SideId| Bank {
                    is_master: bank == master,
                    neighbours: adjacency.of(id).to_vec(),
                    transfer,
                    transfer_place: group.wish.and_then(|wish| wish.transfer).map(|transfer| transfer.1.clone()),
                    radius: radius.cloned(),
                    gap: adjacency.meetings_of(id).map(|(_, meeting)| meeting.gap).fold(0.0, f64::max),
                };
                banks.extend(sides.iter().map(|&id| (id, entry(id))));
            }
        }
        let interfaces = between_parents(placement, adjacency, &banks);
        for &parent in placement.mesh.marks.keys() {
            let sides = model.pieces_of(parent).flat_map(|patch| placement.sides(patch));
            banks.extend(sides.filter_map(|id| Some((id, at_cut(id, model.across_cut(id)?)))));
        }
        Ok(Self { banks, interfaces })
    }
}

fn at_cut(id: SideId, other: SideId) -> Bank {
    let (transfer, neighbours) = (Transfer::Projection, vec![other]);
    Bank { is_master: id < other, neighbours, transfer, transfer_place: None, radius: None, gap: 0.0 }
}

fn between_parents(placement: &Placement, adjacency: &Adjacency, banks: &BTreeMap<SideId, Bank>) -> Vec<Interface> {
    let mut interfaces = BTreeMap::new();
    for meeting in &adjacency.meetings {
        let (bank, [a, b]) = (&banks[&meeting.sides[0]], meeting.sides.map(|id| placement.model().on_parent(id)));
        let (master, slave) = if bank.is_master { (a, b) } else { (b, a) };
        let first = Interface { master, slave, gap: 0.0, transfer: bank.transfer };
        let interface = interfaces.entry(ordered(a, b)).or_insert(first);
        interface.gap = interface.gap.max(meeting.gap);
    }
    interfaces.into_values().collect()
}

/// Collective. The lower side of each pair that is all of its interface, and that `auto` must project all the same.
fn unlike_pairs(
    context: &Context,
    placement: &Placement,
    adjacency: &Adjacency,
    wishes: &Wishes<'_>,
) -> BTreeSet<SideId> {
    let pairs = placement
        .local_sides()
        .filter_map(|id| Some([id, adjacency.only_partner(id)?]))
        .filter(|&[id, other]| id < other && wishes.transfer(placement.model().on_parent(id)) == Transfer::Auto);
    let model = placement.model();
    // The flux peaks where unlike materials meet in a T-junction, and is still far from smooth one patch further on.
    let has_peak = |patch: usize| {
        let marks = placement.mesh.marks.get(&model.parent(patch));
        marks.is_some_and(|marks| marks.iter().any(|mark| mark.cause == Cause::Material))
    };
    let is_near_peak = |id: SideId| {
        let neighbours = placement.sides(id.patch).flat_map(|side| adjacency.of(side));
        neighbours.chain([&id]).any(|other| has_peak(other.patch))
    };
    let is_unsafe = |id: SideId| model.divides(model.on_parent(id)) || is_near_peak(id);
    let unlike: Vec<Option<SideId>> = context
        .workers
        .map(pairs, |sides| (sides.into_iter().any(is_unsafe) || !are_alike(placement, sides)).then_some(sides[0]));
    context.comm.concatenate(unlike.into_iter().flatten().collect()).into_iter().collect()
}

struct Group<'a> {
    placement: &'a Placement,
    adjacency: &'a Adjacency,
    /// That of the first side of the first bank.
    wish: Option<&'a Wish<'a>>,
    sides: [Vec<SideId>; 2],
}

impl Group<'_> {
    fn partly_covered(&self, bank: usize) -> Option<SideId> {
        self.sides[bank].iter().copied().find(|id| self.adjacency.partly_covered.contains_key(id))
    }

    /// The bank that is master. One that carries footprints has no choice.
    fn master(&self) -> Result<usize> {
        let wished = self.wish.map(|wish| usize::from(!wish.is_master));
        let (bank, carrier) = match [0, 1].map(|bank| self.partly_covered(bank)) {
            [None, None] => return Ok(wished.unwrap_or_else(|| self.default_master())),
            [Some(a), Some(b)] => return Err(self.both_partly_covered([a, b])),
            [Some(carrier), None] => (0, carrier),
            [None, Some(carrier)] => (1, carrier),
        };
        match self.wish.filter(|_| wished != Some(bank)) {
            None => Ok(bank),
            Some(wish) => Err(wish.selection.place.error(format!(
                "this makes {} a slave, but it is only partly covered, and such a side must be master; swap `master` and `slave`",
                self.placement.model().quote_side(carrier)
            ))),
        }
    }

    fn both_partly_covered(&self, sides: [SideId; 2]) -> Error {
        let (problem, model) = (&self.placement.problem, self.placement.model());
        let ([a, b], bare) = (sides.map(|id| model.quote_side(id)), sides.map(|id| self.adjacency.partly_covered[&id]));
        let [first, second] =
            [0, 1].map(|i| vector::show(model.face(sides[i]).point(bare[i].parameter), model.space_dimension));
        let remedy = match problem.coupling.cuts {
            true => "Their overlap follows no parameter line, so no cut can isolate it. Model the overlap as a side of its own in one of them".into(),
            false => format!("One of them must be cut; {}", problem.setting_to_cut()),
        };
        let gap = match bare.iter().all(|bare| bare.is_narrow) {
            true => format!(". If that is only a gap, set {}", gap_setting(bare[0].distance.max(bare[1].distance))),
            false => String::new(),
        };
        model.shape(sides[0].patch).place.error(format!(
            "sides {a} and {b} belong to one interface and are both only partly covered: {first} and {second} are bare. {remedy}{gap}"
        ))
    }

    /// By `masters`, then the lesser contrast, the larger mean ν, a sliver, fewer dofs, and the lowest side, which bank 0 has.
    fn default_master(&self) -> usize {
        struct Merits {
            precedence: Option<usize>,
            contrast: f64,
            diffusion: f64,
            /// A slave must follow its master even across a sliver, which is very stiff.
            has_sliver: bool,
            dofs: usize,
        }
        let (placement, settings) = (self.placement, &self.placement.problem.coupling);
        let [first, second] = self.sides.each_ref().map(|sides| {
            let surveys = || sides.iter().map(|id| &placement.surveys[id.patch]);
            // A border of materials that is left after the cuts follows no parameter line. As slaves, the sides on
            // its two hands each have a flux of their own.
            let materials = sides.iter().map(|&id| Material::of(placement, id));
            let contrast = if settings.cuts && sides.len() > 1 { Material::mixed(materials).factor() } else { 1.0 };
            Merits {
                precedence: sides.iter().map(|id| settings.precedence[placement.model().parent(id.patch)]).min(),
                contrast: contrast.max(ALIKE),
                diffusion: surveys().map(|survey| survey.mean_diffusion * survey.measure).sum::<f64>()
                    / surveys().map(|survey| survey.measure).sum::<f64>(),
                has_sliver: sides.iter().any(|id| placement.surveys[id.patch].has_sliver),
                dofs: sides.iter().map(|&id| placement.side_dofs(id)).sum(),
            }
        });
        let roughly = |a: f64, b: f64| if (a - b).abs() <= 1e-6 * a.min(b) { Ordering::Equal } else { a.total_cmp(&b) };
        let order = (first.precedence.cmp(&second.precedence))
            .then(roughly(first.contrast, second.contrast))
            .then(roughly(second.diffusion, first.diffusion))
            .then(second.has_sliver.cmp(&first.has_sliver))
            .then(first.dofs.cmp(&second.dofs));
        usize::from(order.is_gt())
    }

    fn transfer(&self, is_unlike: bool) -> Result<Transfer> {
        let model = self.placement.model();
        let (asked, place) =
            self.wish.and_then(|wish| wish.transfer).unwrap_or(&self.placement.problem.coupling.transfer);
        let carrier = self.partly_covered(0).or(self.partly_covered(1));
        let crowded = self.sides.iter().flatten().copied().find(|&id| self.adjacency.of(id).len() > 1);
        let cause = match (*asked, carrier, crowded) {
            (Transfer::Auto, None, None) if !is_unlike => return Ok(Transfer::Closest),
            (Transfer::Auto | Transfer::Projection, ..) => return Ok(Transfer::Projection),
            (_, Some(id), _) => {
                format!("needs sides that cover each other, but {} is partly bare", model.quote_side(id))
            }
            (Transfer::Rbf, _, Some(id)) => format!(
                "needs one side on each bank, but {} meets {} sides or pieces of one",
                model.quote_side(id),
                self.adjacency.of(id).len()
            ),
            _ => return Ok(*asked),
        };
        Err(place.error(format!("`{}` {cause}; give that interface `transfer = \"projection\"`", asked.word())))
    }
}
