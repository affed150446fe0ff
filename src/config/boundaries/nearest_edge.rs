//! The selector `near_edge`, which picks an edge of a solid, or a vertex of a surface.

use crate::base::error::Result;
use crate::base::vector;
use crate::config::names::{Names, PatchEdge};
use crate::geometry::cad::RegionKind;
use crate::geometry::{Edge, Model, Shape, Side};
use crate::problem::NearPoint;

/// An edge of a shape is where two of its sides meet.
#[derive(Clone, Copy)]
struct ShapeEdge {
    shape: usize,
    sides: [Side; 2],
}

impl ShapeEdge {
    /// Whether the user has made it, and not the splitting of a region.
    fn is_drawn(&self, shape: &Shape) -> bool {
        let ([first, second], Some(drawn)) = (self.sides, &shape.drawn) else { return true };
        match second.axis() {
            _ if drawn.region.kind == RegionKind::Solid => drawn.file_edges.iter().any(|edge| edge.sides == self.sides),
            2 => drawn.edge(first).is_some(),
            _ => drawn.corners[usize::from(first.is_upper()) + 2 * usize::from(second.is_upper())],
        }
    }

    /// The edge as a curve. That of a surface is a single point.
    fn curve(&self, model: &Model) -> Edge {
        Edge::new(&model.shapes[self.shape].patch, &self.sides)
    }

    /// The edge of a region that it is a part of, if it may be one of several.
    fn whole_edge(&self, model: &Model) -> Option<WholeEdge> {
        let drawn = model.shapes[self.shape].drawn.as_ref()?;
        let region = drawn.region.number;
        match drawn.file_edges.iter().find(|edge| edge.sides == self.sides) {
            Some(edge) => Some(WholeEdge::OfFile { region, number: edge.number }),
            None if self.sides[1].axis() < 2 => None,
            None => Some(WholeEdge::AlongCap { region, edge: drawn.edges[self.sides[0].index()]?, cap: self.sides[1] }),
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum WholeEdge {
    /// It runs between a drawn edge and a cap of a swept region.
    AlongCap { region: usize, edge: usize, cap: Side },
    /// It is an edge of a solid in a CAD file.
    OfFile { region: usize, number: usize },
}

/// The parts of the edge that is nearest to a point, on all patches that share it.
pub fn find(names: &Names<'_>, near: &NearPoint) -> Result<Vec<PatchEdge>> {
    let (model, mut edges) = (names.model, Vec::new());
    for (index, shape) in model.shapes.iter().enumerate() {
        for first in model.sides() {
            let later = model.sides().filter(|second| second.axis() > first.axis());
            edges.extend(
                later
                    .map(|second| ShapeEdge { shape: index, sides: [first, second] })
                    .filter(|edge| edge.is_drawn(shape)),
            );
        }
    }
    let (tie, mut least, mut found) = (NearPoint::tie(model), f64::INFINITY, Vec::new());
    for edge in &edges {
        let curve = edge.curve(model);
        // A collapsed side has edges of no length.
        let has_length = model.dimension == 2 || curve.bounds.diagonal() > tie;
        if has_length && curve.bounds.distance_to(near.point) <= least + tie {
            let apart = curve.distance_to(near.point);
            least = least.min(apart);
            found.push((apart, *edge));
        }
    }
    found.retain(|(apart, _)| *apart <= least + tie);
    let Some(&(_, nearest)) = found.first() else {
        return Err(near.place.error("the model has no vertex, since all its edges are closed curves"));
    };
    let whole = |own: ShapeEdge| match own.whole_edge(model) {
        Some(key) => edges.iter().copied().filter(|edge| edge.whole_edge(model) == Some(key)).collect(),
        None => vec![own],
    };
    let middle = |edge: ShapeEdge| edge.curve(model).point(0.5);
    let lies_on = |own: ShapeEdge, other: ShapeEdge| {
        whole(other).iter().any(|part| part.curve(model).is_within(middle(own), tie))
    };
    if let Some(&(_, rival)) = found.iter().find(|&&(_, edge)| !lies_on(edge, nearest) && !lies_on(nearest, edge)) {
        let [point, first, second] =
            [near.point, middle(nearest), middle(rival)].map(|point| vector::show(point, model.space_dimension));
        let kind = if model.dimension == 2 { "vertices at" } else { "edges through" };
        return Err(near
            .place
            .error(format!("{point} is equally near to the {kind} {first} and {second}; move it towards one")));
    }
    let parts = found.into_iter().flat_map(|(_, edge)| whole(edge));
    Ok(parts.flat_map(|edge| names.edges(edge.shape..edge.shape + 1, &edge.sides, &near.place)).collect())
}
