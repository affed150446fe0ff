//! MFEM's global numbering of control points: vertices, then the insides of edges, of faces and of patches.

use super::directions::PatchDirections;
use super::records::{CORNERS, Element, MeshEdge};
use crate::base::error::Result;
use crate::base::vector::{flatten, indices, size};
use crate::geometry::read::words::Lines;
use crate::spline::Knots;
use std::collections::{HashMap, HashSet};

/// The corners of a hexahedron's faces, in the order in which MFEM numbers them.
const FACES: [[usize; 4]; 6] = [[3, 2, 1, 0], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7], [4, 5, 6, 7]];

/// This is a patch whose control points are still given by their numbers in the file's global list.
pub struct NumberedPatch {
    pub knots: Vec<Knots>,
    pub points: Vec<usize>,
    pub line: usize,
}

/// A numbering tells which of the file's `size` shared control points belong to each patch.
pub struct Numbering {
    pub size: usize,
    pub patches: Vec<NumberedPatch>,
    pub warning: Option<String>,
}

/// The inside of an edge or a face. Its points run from `origin` towards each vertex of `towards`, the first fastest.
struct PointBlock {
    start: usize,
    origin: usize,
    /// A vertex, and the number of points on the way to it.
    towards: Vec<(usize, usize)>,
}

fn key<const N: usize>(mut vertices: [usize; N]) -> Vec<usize> {
    vertices.sort_unstable();
    vertices.to_vec()
}

impl Numbering {
    pub fn new(
        lines: &Lines<'_>,
        dimension: usize,
        vertices: usize,
        elements: &[Element],
        edges: &[MeshEdge],
        knots: &[Knots],
    ) -> Result<Self> {
        if edges.is_empty() {
            return Err(lines.error(
                "`edges 0` is supported only in the `patches` form; list the edges, or save the mesh again with MFEM",
            ));
        }
        let mut next = vertices;
        let mut blocks = HashMap::new();
        let mut add_block = |key: Vec<usize>, origin: usize, towards: Vec<(usize, usize)>| {
            blocks.entry(key).or_insert_with(|| {
                let start = next;
                next = next.saturating_add(towards.iter().map(|way| way.1).product());
                PointBlock { start, origin, towards }
            });
        };
        let mut listed = HashSet::new();
        for edge in edges {
            let (ends, place) = (key(edge.ends), || lines.place_of(edge.line));
            let own = knots
                .get(edge.knots)
                .ok_or_else(|| place().error(format!("there is no knot vector {}", edge.knots)))?;
            if !listed.insert(ends.clone()) {
                return Err(place().error("this edge is listed twice"));
            }
            // Points run from the lower vertex to the higher, whichever way the edge is written.
            add_block(ends.clone(), ends[0], vec![(ends[1], own.functions() - 2)]);
        }
        let mut patches = Vec::new();
        let mut total = 0_usize;
        let directions = PatchDirections::new(dimension, elements, edges);
        let (rule, warning) = directions.choose(lines, knots);
        for (patch, element) in elements.iter().enumerate() {
            let place = || lines.place_of(element.line);
            let along = |axis: usize| {
                let missing = || place().error("an edge of this element's first vertex is not among the `edges`");
                let direction = directions.of(patch, axis).ok_or_else(missing)?;
                Ok(direction.knots(&knots[direction.edge.knots], rule))
            };
            let own = (0..dimension).map(along).collect::<Result<Vec<_>>>()?;
            let shape = shape(&own);
            total = total.saturating_add(shape.into_iter().fold(1, usize::saturating_mul));
            if total > 2 * lines.file_size {
                return Err(place().error("the knot vectors call for more control points than the file can hold"));
            }
            for face in FACES.iter().filter(|_| dimension == 3) {
                let way = |to: usize| (element.vertices[to], shape[differing(face[0], to)] - 2);
                add_block(
                    key(face.map(|corner| element.vertices[corner])),
                    element.vertices[face[0]],
                    vec![way(face[1]), way(face[3])],
                );
            }
            patches.push(NumberedPatch { knots: own, points: Vec::new(), line: element.line });
        }
        for (patch, element) in patches.iter_mut().zip(elements) {
            let shape = shape(&patch.knots);
            let inner = shape.map(|count| if count > 1 { count - 2 } else { 1 });
            let number =
                |index: [usize; 3]| match (0..dimension).all(|axis| (1..shape[axis] - 1).contains(&index[axis])) {
                    true => Some(next.saturating_add(flatten(inner, index.map(|i| i.saturating_sub(1))))),
                    false => number_on_rim(element, &blocks, shape, index),
                };
            let mismatch = || {
                lines
                    .place_of(element.line)
                    .error("this element does not fit the `edges`, or its neighbours' knot vectors")
            };
            patch.points = indices(shape).map(number).collect::<Option<_>>().ok_or_else(mismatch)?;
            next = next.saturating_add(size(inner));
        }
        Ok(Self { size: next, patches, warning })
    }
}

fn shape(knots: &[Knots]) -> [usize; 3] {
    [0, 1, 2].map(|axis| knots.get(axis).map_or(1, Knots::functions))
}

/// The first direction in which two corners differ.
fn differing(a: usize, b: usize) -> usize {
    (0..2).find(|&axis| CORNERS[a][axis] != CORNERS[b][axis]).unwrap_or(2)
}

fn number_on_rim(
    element: &Element,
    blocks: &HashMap<Vec<usize>, PointBlock>,
    shape: [usize; 3],
    index: [usize; 3],
) -> Option<usize> {
    // The corners of the vertex, edge or face whose inside holds the point.
    let reaches =
        |corner: usize, axis: usize| shape[axis] == 1 || index[axis] != (1 - CORNERS[corner][axis]) * (shape[axis] - 1);
    let corners: Vec<usize> =
        (0..element.vertices.len()).filter(|&corner| (0..3).all(|axis| reaches(corner, axis))).collect();
    let mut vertices: Vec<usize> = corners.iter().map(|&corner| element.vertices[corner]).collect();
    if let [vertex] = vertices[..] {
        return Some(vertex);
    }
    vertices.sort_unstable();
    let block = blocks.get(&vertices)?;
    let corner_of = |vertex: usize| corners.iter().copied().find(|&corner| element.vertices[corner] == vertex);
    let origin = corner_of(block.origin)?;
    let (mut number, mut stride) = (block.start, 1);
    for &(vertex, count) in &block.towards {
        let axis = differing(origin, corner_of(vertex)?);
        let steps = index[axis].abs_diff(CORNERS[origin][axis] * (shape[axis] - 1));
        if shape[axis] != count + 2 || !(1..=count).contains(&steps) {
            return None;
        }
        number = number.saturating_add(stride * (steps - 1));
        stride *= count;
    }
    Some(number)
}
