//! Which way a knot vector runs in each patch of an MFEM mesh. MFEM's versions disagree on that.
//!
//! Up to 4.8 it runs as the edge from the patch's first corner is written. Since 4.9, opposite edges are first turned
//! the same way, and an edge that is written from the higher vertex to the lower then reverses its knot vector.

use super::records::{CORNERS, Element, MeshEdge};
use crate::geometry::read::words::Lines;
use crate::spline::Knots;
use std::collections::{HashMap, HashSet};

/// The corner next to the first along each direction.
const NEIGHBOURS: [usize; 3] = [1, 3, 4];
/// The corners of the edge that the others of its direction are turned to agree with.
const LEADERS: [[usize; 2]; 3] = [[0, 1], [1, 2], [0, 4]];
/// A knot vector is symmetric if mirroring moves no knot by more than this share of its range.
const SYMMETRY: f64 = 1e-5;

/// This says which way the knot vector runs along one direction of one patch, under each of MFEM's two rules.
#[derive(Clone, Copy)]
pub struct PatchDirection<'a> {
    /// The edge along this direction that starts at the patch's first corner.
    pub edge: &'a MeshEdge,
    is_reversed_in_old: bool,
    is_reversed_in_new: bool,
    /// Whether the new rule gives a patch along the same edges these knots the other way round.
    is_torn: bool,
    /// Whether its edge is written against the leader.
    is_turned: bool,
}

/// This table holds the orientation of each direction of each patch. An entry is `None` where the file lists no edge.
pub struct PatchDirections<'a>(Vec<[Option<PatchDirection<'a>>; 3]>);

/// This selects how knot vectors are oriented: `Old` as MFEM does up to 4.8, and `New` as it does since 4.9.
#[derive(Clone, Copy, PartialEq)]
pub enum DirectionRule {
    Old,
    New,
}

fn unordered([a, b]: [usize; 2]) -> [usize; 2] {
    [a.min(b), a.max(b)]
}

/// The ends of all edges along a direction.
fn parallel_edges(element: &Element, axis: usize) -> Vec<[usize; 2]> {
    let corners = &CORNERS[..element.vertices.len()];
    let mut edges = Vec::new();
    for (start, from) in corners.iter().enumerate().filter(|corner| corner.1[axis] == 0) {
        let end = corners.iter().position(|to| (0..3).all(|other| (to[other] != from[other]) == (other == axis)));
        edges.extend(end.map(|end| [element.vertices[start], element.vertices[end]]));
    }
    edges
}

/// A direction of a patch, and whether it runs against some other one.
#[derive(Clone, Copy)]
struct LinkedDirection {
    patch: usize,
    axis: usize,
    is_against: bool,
}

/// The first patch that MFEM 4.10 visits leads those that share its edges. The order was found by trial, and is that of
/// a hash set of GCC's library: the last patch comes first, and the order reverses each time that the set grows.
fn visiting_order(patches: usize) -> Vec<usize> {
    const GROWS_AT: [usize; 16] =
        [13, 29, 59, 127, 257, 541, 1109, 2357, 5087, 10273, 20753, 42043, 85229, 172933, 351061, 712697];
    let mut backwards = Vec::new();
    for patch in 0..patches {
        if GROWS_AT.contains(&patch) {
            backwards.reverse();
        }
        backwards.push(patch);
    }
    backwards.reverse();
    backwards
}

/// The directions that shared edges link, in sets. Each is compared with the first of its set.
fn families(dimension: usize, elements: &[Element]) -> Vec<Vec<LinkedDirection>> {
    let order = visiting_order(elements.len());
    let all = || order.iter().flat_map(|&patch| (0..dimension).map(move |axis| (patch, axis)));
    // In this map, each direction is compared with the way from the edge's lower vertex to its higher.
    let mut along_edge: HashMap<[usize; 2], Vec<LinkedDirection>> = HashMap::new();
    for (patch, axis) in all() {
        for ends in parallel_edges(&elements[patch], axis) {
            along_edge.entry(unordered(ends)).or_default().push(LinkedDirection {
                patch,
                axis,
                is_against: ends[0] > ends[1],
            });
        }
    }
    let (mut families, mut seen) = (Vec::new(), HashSet::new());
    for (patch, axis) in all() {
        if !seen.insert((patch, axis)) {
            continue;
        }
        let (mut family, mut next) = (vec![LinkedDirection { patch, axis, is_against: false }], 0);
        while let Some(&own) = family.get(next) {
            for ends in parallel_edges(&elements[own.patch], own.axis) {
                let is_edge_against = own.is_against != (ends[0] > ends[1]);
                for other in along_edge.remove(&unordered(ends)).unwrap_or_default() {
                    if seen.insert((other.patch, other.axis)) {
                        family.push(LinkedDirection { is_against: other.is_against != is_edge_against, ..other });
                    }
                }
            }
            next += 1;
        }
        families.push(family);
    }
    families
}

impl<'a> PatchDirections<'a> {
    pub fn new(dimension: usize, elements: &[Element], edges: &'a [MeshEdge]) -> Self {
        let listed: HashMap<[usize; 2], &MeshEdge> = edges.iter().map(|edge| (unordered(edge.ends), edge)).collect();
        let mut found = vec![[None; 3]; elements.len()];
        for family in families(dimension, elements) {
            let leader = LEADERS[family[0].axis].map(|corner| elements[family[0].patch].vertices[corner]);
            let is_leader_against = listed.get(&unordered(leader)).is_some_and(|edge| edge.ends != leader);
            let mut first_way = None;
            for LinkedDirection { patch, axis, is_against } in family {
                let ends = [0, NEIGHBOURS[axis]].map(|corner| elements[patch].vertices[corner]);
                let Some(&edge) = listed.get(&unordered(ends)) else { continue };
                let is_reversed_in_old = edge.ends != ends;
                let is_turned = is_reversed_in_old != (is_against != is_leader_against);
                let is_reversed_in_new = (ends[0] > ends[1]) != is_turned;
                let way = is_reversed_in_new != is_against;
                let is_torn = *first_way.get_or_insert(way) != way;
                found[patch][axis] =
                    Some(PatchDirection { edge, is_reversed_in_old, is_reversed_in_new, is_torn, is_turned });
            }
        }
        Self(found)
    }

    pub fn of(&self, patch: usize, axis: usize) -> Option<&PatchDirection<'a>> {
        self.0[patch][axis].as_ref()
    }

    /// The directions whose knot vectors are not symmetric, so that their orientation matters.
    fn lopsided(&self, knots: impl Fn(usize, usize, &MeshEdge) -> Option<&'a Knots>) -> Vec<&PatchDirection<'a>> {
        let mut lopsided = Vec::new();
        for (patch, directions) in self.0.iter().enumerate() {
            for (axis, direction) in directions.iter().enumerate() {
                let is_lopsided = |own: &&PatchDirection<'a>| knots(patch, axis, own.edge).is_some_and(is_lopsided);
                lopsided.extend(direction.as_ref().filter(is_lopsided));
            }
        }
        lopsided
    }

    /// Chooses the rule for a file in the `knotvectors` form: the new one, unless only the old one makes the patches
    /// fit. A warning comes with it if the choice matters.
    pub fn choose(&self, lines: &Lines<'_>, knots: &'a [Knots]) -> (DirectionRule, Option<String>) {
        let lopsided = self.lopsided(|_, _, edge| knots.get(edge.knots));
        let Some(disputed) = lopsided.iter().find(|own| own.is_reversed_in_old != own.is_reversed_in_new) else {
            return (DirectionRule::New, None);
        };
        let (rule, choice) = match (lopsided.iter().any(|own| own.is_torn), lopsided.iter().any(|own| own.is_turned)) {
            (true, false) => (DirectionRule::Old, "as 4.8 does, since later ones would tear its patches apart"),
            (true, true) => (DirectionRule::New, "as 4.10 does, which tears its patches apart"),
            (false, _) => (DirectionRule::New, "as 4.10 does"),
        };
        let warning = format!(
            "{}: MFEM's versions disagree on which way knot vector {} runs along this edge. The file is read {choice}; \
             compare the measure with yours, or save the mesh in the `patches` form",
            lines.place_of(disputed.edge.line),
            disputed.edge.knots
        );
        (rule, Some(warning))
    }

    /// Gives a warning if MFEM 4.10 would reverse knots of a file in the `patches` form, which states each patch's
    /// knots.
    pub fn review(&self, lines: &Lines<'_>, knots: impl Fn(usize, usize) -> &'a Knots) -> Option<String> {
        let torn = self.lopsided(|patch, axis, _| Some(knots(patch, axis))).into_iter().find(|own| own.is_torn)?;
        Some(format!(
            "{}: MFEM's versions disagree on which way the knots run along this edge. They are read as each patch \
             states them, but 4.10 reverses some; with `edges 0` it does not",
            lines.place_of(torn.edge.line)
        ))
    }
}

impl PatchDirection<'_> {
    pub fn knots(&self, listed: &Knots, rule: DirectionRule) -> Knots {
        let is_reversed = if rule == DirectionRule::Old { self.is_reversed_in_old } else { self.is_reversed_in_new };
        if is_reversed { mirrored(listed) } else { listed.clone() }
    }
}

fn mirrored(knots: &Knots) -> Knots {
    let sum = knots.values[0] + knots.values[knots.values.len() - 1];
    Knots { degree: knots.degree, values: knots.values.iter().rev().map(|knot| sum - knot).collect() }
}

fn is_lopsided(knots: &Knots) -> bool {
    let range = knots.values[knots.values.len() - 1] - knots.values[0];
    knots.values.iter().zip(mirrored(knots).values).any(|(own, mirrored)| (own - mirrored).abs() > SYMMETRY * range)
}
