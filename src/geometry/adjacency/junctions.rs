//! Finds the dofs that are one unknown: on vertices and equal edges that perfect interfaces join, and on collapsed
//! sides and edges.
//!
//! It is not enough that they coincide: the ends of a contact and the mouth of a slit would be shorted.

use crate::base::vector::{Point, add, distance, flatten, indices, sub};
use crate::geometry::{CutModel, Offset, Side, SideId, Tied};
use crate::spline::{Knots, Patch, WHOLE};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, HashMap};

/// The jumps along two ways to one point contradict each other if they differ by more than this share of the largest
/// jump.
const JUMP_MISMATCH: f64 = 1e-9;
/// Two edges have the same NURBS weights if these differ by no more than this share, apart from a common factor.
const SAME_WEIGHT: f64 = 1e-5;

/// A vertex, or an edge with the direction that it runs in. `ends` tells which one of its patch.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
struct Entity {
    patch: usize,
    ends: [bool; 3],
    along: Option<usize>,
}

/// This key names a shared dof by its first copy, and is the same on every rank.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct DofKey {
    entity: Entity,
    position: usize,
    component: u32,
}

impl DofKey {
    pub fn of_component(self, component: usize) -> Self {
        Self { component: component as u32, ..self }
    }
}

impl Entity {
    /// The vertices of a side, and in a volume its edges.
    fn all_on(dimension: usize, SideId { patch, side }: SideId) -> Vec<Self> {
        let mut entities = Vec::new();
        for ends in indices([2, 2, dimension - 1]).filter(|ends| ends[side.axis()] == usize::from(side.is_upper())) {
            let ends = ends.map(|end| end == 1);
            entities.push(Self { patch, ends, along: None });
            for axis in side.along().into_iter().filter(|&axis| dimension == 3 && !ends[axis]) {
                entities.push(Self { patch, ends, along: Some(axis) });
            }
        }
        entities
    }

    /// Where it begins and ends. A patch passes through the corners of its control net.
    fn extent(self, model: &CutModel) -> [Point; 2] {
        let (patch, shape) = (&model.piece(self.patch).patch, model.piece(self.patch).patch.shape());
        [false, true].map(|is_last| {
            let is_upper = |axis: usize| if self.along == Some(axis) { is_last } else { self.ends[axis] };
            patch.points[flatten(shape, [0, 1, 2].map(|axis| usize::from(is_upper(axis)) * (shape[axis] - 1)))]
        })
    }
}

/// A member is a vertex or an edge that has copies.
#[derive(Clone)]
struct JunctionMember {
    /// The first of the entities that are the same unknowns, and whether this edge runs against it.
    first: Entity,
    is_reversed: bool,
    /// The offset from the first of all entities that this one is joined to.
    offset: Offset,
    /// The last step of the way from there: the entity that it came from, and the side that it crossed.
    reached: Option<(Entity, SideId)>,
}

/// This is one copy of an unknown that several patches may share, with what periodic ties add to it.
pub struct SharedDof {
    pub key: DofKey,
    /// What periodic ties add to the unknown in this copy.
    pub offset: Offset,
    /// The tied sides through which the way to it leaves.
    pub crossed: Vec<Tied>,
}

/// The junctions are the classes of coinciding vertices and edges of some patches.
pub struct Junctions {
    members: HashMap<Entity, JunctionMember>,
    /// A patch and a point at which the jumps of some ties do not add up.
    pub contradiction: Option<(usize, Point)>,
}

/// Per entity: those that coincide with it across an interface, each with the side that it crosses.
type Joins = BTreeMap<Entity, Vec<(Entity, SideId)>>;

fn joins(model: &CutModel, interfaces: impl Iterator<Item = [SideId; 2]>, tolerance: f64) -> Joins {
    let mut joins = Joins::new();
    let placed = |id: SideId| -> Vec<_> {
        Entity::all_on(model.dimension, id).into_iter().map(|entity| (entity, entity.extent(model))).collect()
    };
    for [own, other] in interfaces {
        let (shift, theirs) = (model.offset(own).shift, placed(other));
        let is_at = |a: Point, b: Point| distance(add(a, shift), b) <= tolerance;
        for (entity, [a, b]) in placed(own) {
            for &(partner, [c, d]) in &theirs {
                let is_alike = partner != entity && partner.along.is_some() == entity.along.is_some();
                if is_alike && ((is_at(a, c) && is_at(b, d)) || (is_at(a, d) && is_at(b, c))) {
                    joins.entry(entity).or_default().push((partner, own));
                }
            }
        }
    }
    joins
}

/// Joins the two vertices of each collapsed edge of a patch.
fn join_collapsed_edges(model: &CutModel, patch: usize, joins: &mut Joins) {
    for edge in &model.piece(patch).collapsed_edges {
        // The way across a tied side would add its jump.
        let Some(id) = edge.sides.iter().map(|side| side.of(patch)).find(|&id| model.tied(id).is_none()) else {
            continue;
        };
        let [first, last] = [false, true].map(|is_last| {
            let mut ends = [is_last; 3];
            for side in edge.sides {
                ends[side.axis()] = side.is_upper();
            }
            Entity { patch, ends, along: None }
        });
        joins.entry(first).or_default().push((last, id));
        joins.entry(last).or_default().push((first, id));
    }
}

impl Junctions {
    /// `patches` holds those of interest and all that share a point with them, also across ties. Each has the sides that
    /// meet in its perfect interfaces, its own first.
    pub fn new(
        model: &CutModel,
        patches: &BTreeMap<usize, Vec<[SideId; 2]>>,
        knots: impl Fn(usize) -> [Knots; 3],
        tolerance: f64,
    ) -> Self {
        let known = patches.values().flatten().filter(|[_, other]| patches.contains_key(&other.patch)).copied();
        let sides = patches.keys().flat_map(|&patch| model.sides().map(move |side| side.of(patch)));
        let collapsed = sides.filter(|id| model.piece(id.patch).is_collapsed(id.side) && model.tied(*id).is_none());
        let mut joins = joins(model, known.chain(collapsed.map(|id| [id, id])), tolerance);
        for &patch in patches.keys() {
            join_collapsed_edges(model, patch, &mut joins);
        }
        let mut junctions = Self { members: HashMap::new(), contradiction: None };
        for &first in joins.keys() {
            if !junctions.members.contains_key(&first) {
                let class = junctions.gather(model, &joins, first);
                if first.along.is_some() {
                    junctions.divide_by_space(model, class, &knots, tolerance);
                }
            }
        }
        junctions
    }

    /// Makes members of all that are joined to `first`, and lists them.
    fn gather(&mut self, model: &CutModel, joins: &Joins, first: Entity) -> Vec<Entity> {
        self.members
            .insert(first, JunctionMember { first, is_reversed: false, offset: Offset::default(), reached: None });
        let (mut class, mut done) = (vec![first], 0);
        while let Some(&entity) = class.get(done) {
            let member = self.members[&entity].clone();
            for &(partner, side) in joins.get(&entity).into_iter().flatten() {
                let offset = member.offset.then(&model.offset(side));
                let known = self.members.entry(partner).or_insert_with(|| {
                    class.push(partner);
                    JunctionMember { offset: offset.clone(), reached: Some((entity, side)), ..member }
                });
                let size = model.ties.iter().map(|tie| tie.offset.jump_size()).fold(0.0, f64::max);
                if known.offset.then(&offset.reversed()).jump_size() > JUMP_MISMATCH * size {
                    self.contradiction.get_or_insert((partner.patch, partner.extent(model)[0]));
                }
            }
            done += 1;
        }
        class
    }

    /// Edges that lie on each other are the same unknowns only if they have the same splines.
    fn divide_by_space(
        &mut self,
        model: &CutModel,
        mut edges: Vec<Entity>,
        knots: impl Fn(usize) -> [Knots; 3],
        tolerance: f64,
    ) {
        edges.sort_unstable();
        let mut known: Vec<(Entity, Patch)> = Vec::new();
        for edge in edges {
            let Some((axis, member)) = edge.along.zip(self.members.get_mut(&edge)) else { continue };
            let mut curve = refined_edge(&model.piece(edge.patch).patch, edge.ends, axis, &knots(edge.patch)[axis]);
            for point in &mut curve.points {
                *point = sub(*point, member.offset.shift);
            }
            let equal = |(first, other): &(Entity, Patch)| {
                let same = |reversed: &bool| {
                    same_space(&curve.reoriented([0, 1, 2], [*reversed, false, false]), other, tolerance)
                };
                Some((*first, [false, true].into_iter().find(same)?))
            };
            let found = known.iter().find_map(equal);
            (member.first, member.is_reversed) = found.unwrap_or((edge, false));
            if found.is_none() {
                known.push((edge, curve));
            }
        }
    }

    /// Describes a dof of the first component, if it may have copies. All other dofs are unknowns of their own.
    pub fn shared(
        &self,
        model: &CutModel,
        patch: usize,
        shape: [usize; 3],
        mut index: [usize; 3],
    ) -> Option<SharedDof> {
        // A second round follows a dof that the first has moved onto another collapsed side.
        for side in model.sides().chain(model.sides()) {
            if side.holds(shape, index) {
                let collapsed = model.piece(patch).collapsed_directions(side);
                index = [0, 1, 2].map(|axis| if collapsed[axis] { 0 } else { index[axis] });
            }
        }
        for edge in &model.piece(patch).collapsed_edges {
            if edge.sides.iter().all(|side| side.holds(shape, index)) {
                index[edge.along] = 0;
            }
        }
        let inside = |axis: &usize| ![false, true].iter().any(|&upper| Side::new(*axis, upper).holds(shape, index));
        let mut inner = (0..model.dimension).filter(inside);
        let along = inner.next();
        let ends = [0, 1, 2].map(|axis| index[axis] > 0 && Some(axis) != along);
        let entity = inner
            .next()
            .is_none()
            .then_some(Entity { patch, ends, along })
            .filter(|_| model.dimension == 3 || along.is_none())?;
        let alone = JunctionMember { first: entity, is_reversed: false, offset: Offset::default(), reached: None };
        let JunctionMember { first, is_reversed, offset, reached } =
            self.members.get(&entity).cloned().unwrap_or(alone);
        let position = along.map_or(0, |axis| if is_reversed { shape[axis] - 1 - index[axis] } else { index[axis] });
        let way = std::iter::successors(reached, |(entity, _)| self.members[entity].reached);
        let crossed = way.filter_map(|(_, side)| model.tied(side)).collect();
        Some(SharedDof { crossed, key: DofKey { entity: first, position, component: 0 }, offset })
    }
}

fn refined_edge(patch: &Patch, ends: [bool; 3], axis: usize, knots: &Knots) -> Patch {
    let shape = patch.shape();
    let dof =
        |i: usize| flatten(shape, [0, 1, 2].map(|a| if a == axis { i } else { usize::from(ends[a]) * (shape[a] - 1) }));
    let curve = |knots: &Knots| [knots.clone(), Knots::constant(), Knots::constant()];
    patch.gathered(curve(&patch.knots[axis]), (0..shape[axis]).map(dof)).represented(&curve(knots), WHOLE)
}

fn same_space(a: &Patch, b: &Patch, tolerance: f64) -> bool {
    let same_weight =
        |i: usize| (a.weights[i] * b.weights[0] / (a.weights[0] * b.weights[i]) - 1.0).abs() <= SAME_WEIGHT;
    a.knots[0].matches(&b.knots[0])
        && (0..a.points.len()).all(|i| distance(a.points[i], b.points[i]) <= tolerance && same_weight(i))
}
