//! The regions of drawings, and what ties a generated shape to its region.

use crate::geometry::Side;
use crate::geometry::cad::RegionKind;
use crate::geometry::drawing::{DrawnEdge, FileEdge};
use std::sync::Arc;

/// This is a region of a drawing, which the program has split into shapes.
#[derive(Debug)]
pub struct DrawnRegion {
    /// Its position among the regions of all drawings, from 1.
    pub number: usize,
    /// The `number` of the first region of its file, its outline or its face.
    pub source: usize,
    pub kind: RegionKind,
    pub edges: Vec<DrawnEdge>,
}

/// This ties a generated shape to its region.
#[derive(Clone, Debug)]
pub struct Drawn {
    pub region: Arc<DrawnRegion>,
    /// These three are as in `GeneratedPatch`.
    pub edges: [Option<usize>; 6],
    pub corners: [bool; 4],
    pub file_edges: Vec<FileEdge>,
    /// The `number` of the first region that this lies beside as it was drawn. A region that is moved by itself counts as
    /// a drawing of its own.
    pub drawing: usize,
    /// Whether all regions of its source are swept and placed alike, so that they cover each other's shared edges.
    pub is_placed_with_all: bool,
}

impl Drawn {
    /// A shape that lies where it was drawn.
    pub fn new(
        region: Arc<DrawnRegion>,
        edges: [Option<usize>; 6],
        corners: [bool; 4],
        file_edges: Vec<FileEdge>,
    ) -> Self {
        Self { drawing: region.source, is_placed_with_all: true, region, edges, corners, file_edges }
    }

    /// Whether a side is one of the two that `extrude` or `revolve` has made.
    pub fn is_cap(&self, side: Side) -> bool {
        side.axis() == 2 && self.region.kind != RegionKind::Solid
    }

    pub fn edge(&self, side: Side) -> Option<&DrawnEdge> {
        Some(&self.region.edges[self.edges[side.index()]?])
    }

    /// The name of a side after the colon. A side inside the region has none.
    pub fn side_name(&self, side: Side) -> Option<&str> {
        if self.is_cap(side) { Some(side.name()) } else { self.edge(side).map(|edge| edge.name.as_str()) }
    }
}
