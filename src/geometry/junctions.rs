//! Finds the dofs that are one unknown: on vertices that coincide, on equal edges, and on collapsed sides.

use super::{CutModel, DisjointSets, Side};
use crate::spline::{Knots, Patch, WHOLE};
use crate::vector::{Point, distance, flatten, indices};
use rstar::{RTree, primitives::GeomWithData};
use serde::{Deserialize, Serialize};
use std::collections::HashMap;

/// A vertex, or an edge with the direction that it runs in. `ends` tells which one of its patch.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
struct Entity {
    patch: usize,
    ends: [bool; 3],
    along: Option<usize>,
}

/// Names a shared dof by its first copy, the same on every rank.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct DofKey {
    entity: Entity,
    position: usize,
    component: u8,
}

impl DofKey {
    pub fn of_component(self, component: usize) -> Self {
        Self { component: component as u8, ..self }
    }
}

/// The classes of the vertices and edges of some patches.
pub struct Junctions {
    /// The first entity of each class, and whether an edge runs against it.
    first: HashMap<Entity, (Entity, bool)>,
}

impl Junctions {
    /// `patches` holds, in increasing order, those of interest and all that touch them. Only patches of one
    /// `component` are joined, since bodies that touch in a point exchange no flux.
    pub fn new(
        model: &CutModel,
        patches: &[usize],
        knots: impl Fn(usize) -> [Knots; 3],
        component: impl Fn(usize) -> usize,
        tolerance: f64,
    ) -> Self {
        let corners = indices([2, 2, model.dimension - 1]).map(|ends| ends.map(|end| end == 1));
        let vertices: Vec<Entity> = patches
            .iter()
            .flat_map(|&patch| corners.clone().map(move |ends| Entity { patch, ends, along: None }))
            .collect();
        let point = |vertex: &Entity| model.piece(vertex.patch).patch.point(vertex.ends.map(f64::from));
        let points: Vec<Point> = vertices.iter().map(point).collect();
        let tree = RTree::bulk_load(points.iter().enumerate().map(|(i, &point)| GeomWithData::new(point, i)).collect());
        let mut classes = DisjointSets::new(vertices.len());
        for (i, &point) in points.iter().enumerate() {
            for near in tree.locate_within_distance(point, tolerance * tolerance) {
                if component(vertices[i].patch) == component(vertices[near.data].patch) {
                    classes.join(i, near.data);
                }
            }
        }
        let mut junctions =
            Self { first: (0..vertices.len()).map(|i| (vertices[i], (vertices[classes.first(i)], false))).collect() };
        if model.dimension == 3 {
            junctions.join_edges(model, patches, knots, tolerance);
        }
        junctions
    }

    fn join_edges(&mut self, model: &CutModel, patches: &[usize], knots: impl Fn(usize) -> [Knots; 3], tolerance: f64) {
        let mut between: HashMap<[Entity; 2], Vec<(Entity, Patch)>> = HashMap::new();
        for &patch in patches {
            let knots = knots(patch);
            for (axis, ends) in (0..3)
                .flat_map(|axis| indices([2; 3]).filter(move |ends| ends[axis] == 0).map(move |ends| (axis, ends)))
            {
                let edge = Entity { patch, ends: ends.map(|end| end == 1), along: Some(axis) };
                let mut vertices = [false, true].map(|end| {
                    let mut vertex = Entity { along: None, ..edge };
                    vertex.ends[axis] = end;
                    self.first[&vertex].0
                });
                vertices.sort_unstable();
                let curve = refined_edge(&model.piece(patch).patch, edge.ends, axis, &knots[axis]);
                let known = between.entry(vertices).or_default();
                let equal = |(first, other): &(Entity, Patch)| {
                    let same = |reversed: &bool| {
                        same_space(&curve.reoriented([0, 1, 2], [*reversed, false, false]), other, tolerance)
                    };
                    Some((*first, [false, true].into_iter().find(same)?))
                };
                let found = known.iter().find_map(equal);
                self.first.insert(edge, found.unwrap_or((edge, false)));
                if found.is_none() {
                    known.push((edge, curve));
                }
            }
        }
    }

    /// The key of a dof of the first component that may have copies. The others are unknowns of their own.
    pub fn key(&self, model: &CutModel, patch: usize, shape: [usize; 3], mut index: [usize; 3]) -> Option<DofKey> {
        // A second round follows a dof that the first has moved onto another collapsed side.
        for side in model.sides().chain(model.sides()) {
            if side.holds(shape, index) {
                let collapsed = model.piece(patch).collapsed_directions(side);
                index = [0, 1, 2].map(|axis| if collapsed[axis] { 0 } else { index[axis] });
            }
        }
        let inside = |axis: &usize| ![false, true].iter().any(|&upper| Side::new(*axis, upper).holds(shape, index));
        let mut inner = (0..model.dimension).filter(inside);
        let along = inner.next();
        let ends = [0, 1, 2].map(|axis| index[axis] > 0 && Some(axis) != along);
        let &(entity, reversed) = self.first.get(&Entity { patch, ends, along }).filter(|_| inner.next().is_none())?;
        let position = along.map_or(0, |axis| if reversed { shape[axis] - 1 - index[axis] } else { index[axis] });
        Some(DofKey { entity, position, component: 0 })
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
    let same_weight = |i: usize| (a.weights[i] * b.weights[0] / (a.weights[0] * b.weights[i]) - 1.0).abs() <= 1e-5;
    a.knots[0].matches(&b.knots[0])
        && (0..a.points.len()).all(|i| distance(a.points[i], b.points[i]) <= tolerance && same_weight(i))
}
