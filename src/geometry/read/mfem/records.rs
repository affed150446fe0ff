//! The records of an MFEM mesh that describe its topology.

use crate::geometry::Side;

/// Which end of each direction a corner lies at, in MFEM's order of corners.
pub const CORNERS: [[usize; 3]; 8] =
    [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1]];

/// An element is a record of `elements` or of `boundary`. It gives a whole patch, or a side of one, by its corner
/// vertices.
pub struct Element {
    pub attribute: usize,
    pub vertices: Vec<usize>,
    pub line: usize,
}

/// This record of `edges` assigns a knot vector, by its number, to the edge between two vertices.
pub struct MeshEdge {
    pub knots: usize,
    pub ends: [usize; 2],
    pub line: usize,
}

impl Element {
    pub fn side_vertices(&self, side: Side) -> Vec<usize> {
        let on_side = |(_, ends): &(&usize, [usize; 3])| ends[side.axis()] == usize::from(side.is_upper());
        self.vertices.iter().zip(CORNERS).filter(on_side).map(|(&vertex, _)| vertex).collect()
    }
}
