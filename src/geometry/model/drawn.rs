//! The regions of drawings, and what ties a generated shape to its region.

use crate::geometry::Side;
use crate::geometry::drawing::DrawnEdge;
use std::sync::Arc;

/// This is a region of a drawing, which the program has split into shapes.
#[derive(Debug)]
pub struct DrawnRegion {
    /// Its position among the regions of all drawings, from 1.
    pub number: usize,
    /// The `number` of the first region of its file, its outline or its face.
    pub source: usize,
    pub edges: Vec<DrawnEdge>,
}

/// This ties a generated shape to its region.
#[derive(Clone, Debug)]
pub struct Drawn {
    pub region: Arc<DrawnRegion>,
    /// The region's edges that the sides u0, u1, v0 and v1 lie on. Any other side is inside the region, or collapsed.
    pub edges: [Option<usize>; 4],
    /// Whether each corner is a vertex of the drawing, with the first direction fastest.
    pub corners: [bool; 4],
    /// Shapes with the same number here lie beside each other as they were drawn. A region that is moved by itself
    /// counts as a drawing of its own.
    pub drawing: usize,
    /// Whether all regions of its source are swept and placed alike, so that they cover each other's shared edges.
    pub is_placed_with_all: bool,
}

impl Drawn {
    /// A shape that lies where it was drawn.
    pub fn new(region: Arc<DrawnRegion>, edges: [Option<usize>; 4], corners: [bool; 4]) -> Self {
        Self { drawing: region.source, is_placed_with_all: true, region, edges, corners }
    }

    pub fn edge(&self, side: Side) -> Option<&DrawnEdge> {
        Some(&self.region.edges[(*self.edges.get(side.index())?)?])
    }

    /// The name of a side after the colon. A side inside the region has none.
    pub fn side_name(&self, side: Side) -> Option<&str> {
        if side.axis() == 2 { Some(side.name()) } else { self.edge(side).map(|edge| edge.name.as_str()) }
    }
}
