//! The sides as the user has made them, and what the drawings say about which sides of patches meet.

use crate::base::vector::{Point, distance};
use crate::geometry::cad::RegionKind;
use crate::geometry::drawing::DrawnEdge;
use crate::geometry::{Drawn, Model, Shape, Side, SideId};

/// A whole side is a side as the user has made it, of which the sides of patches are parts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, serde::Serialize, serde::Deserialize)]
pub enum WholeSide {
    OfShape(SideId),
    /// An edge of a region, or the face that it sweeps.
    Edge {
        region: usize,
        edge: usize,
    },
    /// The side `w0` or `w1` of a swept region.
    Cap {
        region: usize,
        side: Side,
    },
}

impl Model {
    pub fn drawn(&self, patch: usize) -> Option<&Drawn> {
        self.shape(patch).drawn.as_ref()
    }

    /// The whole side that a side of a patch is a part of, unless the program has made it.
    pub fn whole_side(&self, id: SideId) -> Option<WholeSide> {
        let of_shape = self.shape_side(id)?;
        let Some(drawn) = self.drawn(id.patch) else { return Some(WholeSide::OfShape(of_shape)) };
        let region = drawn.region.number;
        match drawn.is_cap(id.side) {
            true => Some(WholeSide::Cap { region, side: id.side }),
            false => Some(WholeSide::Edge { region, edge: drawn.edges[id.side.index()]? }),
        }
    }

    /// The same for a generated patch. Any other patch has no drawn side.
    pub fn drawn_side(&self, id: SideId) -> Option<WholeSide> {
        self.drawn(id.patch).and_then(|_| self.whole_side(id))
    }

    /// Whether the splitting of a region has made a side.
    pub fn is_inside_region(&self, id: SideId) -> bool {
        self.drawn(id.patch).is_some() && self.whole_side(id).is_none()
    }

    pub fn are_in_one_drawing(&self, patches: [usize; 2]) -> bool {
        let [first, second] = patches.map(|patch| self.drawn(patch).map(|drawn| drawn.drawing));
        first.is_some() && first == second
    }

    pub fn is_one_drawing(&self) -> bool {
        let drawing = |shape: &Shape| shape.drawn.as_ref().map(|drawn| drawn.drawing);
        self.has_regions && self.shapes.iter().all(|shape| drawing(shape) == drawing(&self.shapes[0]))
    }

    /// Whether two sides are parts of one curve of a drawing, or else of one whole side.
    pub fn were_drawn_as_one(&self, sides: [SideId; 2]) -> bool {
        let [first, second] = sides.map(|id| self.drawn_edge(id).map(|edge| edge.stroke));
        match first.is_some() && self.are_in_one_drawing(sides.map(|id| id.patch)) {
            true => first == second,
            false => self.whole_side(sides[0]) == self.whole_side(sides[1]),
        }
    }

    fn drawn_edge(&self, id: SideId) -> Option<&DrawnEdge> {
        self.shape_side(id).and(self.drawn(id.patch))?.edge(id.side)
    }

    /// Whether both patches lie on the skins of solids, whose files say all about where those meet.
    pub fn are_skins(&self, patches: [usize; 2]) -> bool {
        patches.iter().all(|&patch| matches!(self.kind_of_region(patch), Some(RegionKind::Skin(_))))
    }

    fn kind_of_region(&self, patch: usize) -> Option<RegionKind> {
        self.drawn(patch).map(|drawn| drawn.region.kind)
    }

    /// Whether two sides may be joined. Within one drawing, the drawing says what touches, however narrow a slot is.
    pub fn may_meet(&self, sides: [SideId; 2]) -> bool {
        let patches = sides.map(|id| id.patch);
        let kinds = patches.map(|patch| self.kind_of_region(patch));
        let are_skins = self.are_skins(patches);
        if are_skins && kinds[0] != kinds[1] {
            return false;
        } else if !are_skins
            && (kinds[0] == Some(RegionKind::Solid)
                || !self.are_in_one_drawing(patches)
                || sides.iter().any(|id| id.side.axis() == 2))
        {
            return true;
        }
        let [first, second] = sides.map(|id| self.drawn(id.patch).map(|drawn| drawn.region.number));
        match sides.map(|id| self.drawn_edge(id)) {
            [None, None] => first == second,
            [Some(own), Some(other)] => {
                let is_same_edge = first == second && std::ptr::eq(own, other);
                !is_same_edge && own.shared.iter().any(|edge| other.shared.contains(edge))
            }
            _ => false,
        }
    }

    /// Whether the drawing says that other patches cover all of a side. `has_slits` leaves that open for drawn edges.
    pub fn must_be_joined(&self, id: SideId, has_slits: bool) -> bool {
        let Some(drawn) = self.drawn(id.patch).filter(|drawn| !drawn.is_cap(id.side)) else { return false };
        let is_closed = matches!(drawn.region.kind, RegionKind::Skin(_));
        self.drawn_edge(id)
            .is_none_or(|edge| (is_closed || !edge.shared.is_empty()) && drawn.is_placed_with_all && !has_slits)
    }

    /// The least width of a side of a generated patch that is not collapsed. A tolerance must stay well below it.
    pub fn narrowest_side(&self, patch: usize) -> f64 {
        if self.drawn(patch).is_none() {
            return f64::INFINITY;
        }
        let piece = self.piece(patch);
        let width = |side: Side| {
            // A side may be a closed curve.
            let [start, middle, end]: [Point; 3] =
                [0.0, 0.5, 1.0].map(|t| piece.patch.point(side.embed([t, 0.0, 0.0])));
            distance(start, end).max(distance(start, middle))
        };
        Side::all(2).filter(|&side| !piece.is_collapsed(side)).map(width).fold(f64::INFINITY, f64::min)
    }
}
