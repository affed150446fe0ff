//! The shapes of a problem and the patches that `split` cuts them into.

use crate::base::error::Place;
use crate::base::text;
use crate::base::vector::{Bounds, Point, size, unflatten};
use crate::geometry::build::shapes;
use crate::geometry::{Drawn, Face, Piece, Side, SideId};
use crate::spline::{Knots, Patch, Window};
use std::ops::Range;
use std::sync::OnceLock;

/// A shape is a NURBS as the config or a geometry file gives it, before `split` divides it into patches.
#[derive(Debug)]
pub struct Shape {
    pub name: String,
    pub place: Place,
    pub patch: Patch,
    pub split: [usize; 3],
    /// The parameters between its patches in each direction, unless those are of equal size.
    pub borders: [Vec<f64>; 3],
    /// This is present if the shape is one of those that a region is split into. They all bear the region's name.
    pub drawn: Option<Drawn>,
}

impl Shape {
    /// The name of a side after the colon. A side inside a region has none.
    pub fn side_name(&self, side: Side) -> Option<&str> {
        self.drawn.as_ref().map_or(Some(side.name()), |drawn| drawn.side_name(side))
    }

    /// The parameters that the patches at one `position` cover in a direction.
    pub fn window(&self, axis: usize, position: usize) -> [f64; 2] {
        let pieces = self.split[axis];
        [position, position + 1].map(|cut| match cut {
            _ if cut % pieces == 0 => (cut / pieces) as f64,
            _ if !self.borders[axis].is_empty() => self.borders[axis][cut - 1],
            _ => self.patch.knots[axis].snapped(cut as f64 / pieces as f64, pieces),
        })
    }

    /// The shape as a message names it.
    pub fn title(&self) -> String {
        format!("{} {}", if self.drawn.is_some() { "region" } else { "patch" }, text::quote(&self.name))
    }
}

/// A model holds the shapes and the patches that `split` makes of them, which are numbered shape after shape. A rank
/// cuts out only the patches that it looks at.
#[derive(Debug)]
pub struct Model {
    pub shapes: Vec<Shape>,
    pub dimension: usize,
    /// The number of coordinates of a point.
    pub space_dimension: usize,
    pub bounds: Bounds,
    /// Whether any shape was generated from a drawing.
    pub has_regions: bool,
    starts: Vec<usize>,
    pieces: Vec<OnceLock<Box<Piece>>>,
}

impl Model {
    /// The shapes must all be surfaces or all be volumes, and there must be one at least. A model that `may_bend` out
    /// of its plane is a surface in space even if it is flat.
    pub fn new(mut shapes: Vec<Shape>, may_bend: bool) -> Self {
        let flat = !may_bend && shapes.iter().all(|shape| shapes::is_flat(&shape.patch));
        if flat {
            shapes.iter_mut().flat_map(|shape| &mut shape.patch.points).for_each(|point| point[2] = 0.0);
        }
        let mut starts = vec![0];
        for shape in &shapes {
            starts.push(starts[starts.len() - 1] + size(shape.split));
        }
        Self {
            dimension: shapes[0].patch.dimension(),
            space_dimension: if flat { 2 } else { 3 },
            bounds: Bounds::of(shapes.iter().flat_map(|shape| shape.patch.points.iter().copied())),
            has_regions: shapes.iter().any(|shape| shape.drawn.is_some()),
            pieces: (0..starts[shapes.len()]).map(|_| OnceLock::new()).collect(),
            starts,
            shapes,
        }
    }

    pub fn patches(&self) -> usize {
        self.pieces.len()
    }

    pub fn is_surface(&self) -> bool {
        self.dimension < self.space_dimension
    }

    pub fn sides(&self) -> impl Iterator<Item = Side> + Clone + use<> {
        Side::all(self.dimension)
    }

    pub fn shape_index(&self, patch: usize) -> usize {
        self.starts.partition_point(|&start| start <= patch) - 1
    }

    pub fn shape(&self, patch: usize) -> &Shape {
        &self.shapes[self.shape_index(patch)]
    }

    pub fn patches_of(&self, shape: usize) -> Range<usize> {
        self.starts[shape]..self.starts[shape + 1]
    }

    fn position(&self, patch: usize) -> [usize; 3] {
        unflatten(self.shape(patch).split, patch - self.starts[self.shape_index(patch)])
    }

    pub fn name(&self, patch: usize) -> String {
        let (shape, first) = (self.shape(patch), self.starts[self.shape_index(patch)]);
        let is_whole = size(shape.split) == 1 || shape.drawn.is_some();
        if is_whole { shape.name.clone() } else { format!("{}.{}", shape.name, patch - first + 1) }
    }

    /// A side inside a region goes by the name of that region.
    pub fn side_name(&self, id: SideId) -> String {
        match self.drawn(id.patch) {
            Some(_) => self.shape_side(id).map_or_else(|| self.name(id.patch), |whole| self.shape_side_name(whole)),
            None => format!("{}:{}", self.name(id.patch), id.side.name()),
        }
    }

    /// The name of a side of a shape. `side_name` gives that of a side of a patch.
    pub fn shape_side_name(&self, id: SideId) -> String {
        let shape = &self.shapes[id.patch];
        shape.side_name(id.side).map_or_else(|| shape.name.clone(), |side| format!("{}:{side}", shape.name))
    }

    /// The name of a patch as a message quotes it.
    pub fn quote(&self, patch: usize) -> String {
        text::quote(&self.name(patch))
    }

    /// That name after the word "patch", or after "region" for a generated patch.
    pub fn title(&self, patch: usize) -> String {
        if self.drawn(patch).is_some() { self.shape(patch).title() } else { format!("patch {}", self.quote(patch)) }
    }

    pub fn quote_side(&self, id: SideId) -> String {
        if self.is_inside_region(id) {
            return format!("a cut in {}", self.quote(id.patch));
        }
        text::quote(&self.side_name(id))
    }

    /// The side of the shape that this side is part of, unless `split` made it.
    pub fn shape_side(&self, id: SideId) -> Option<SideId> {
        id.side
            .holds(self.shape(id.patch).split, self.position(id.patch))
            .then(|| id.side.of(self.shape_index(id.patch)))
    }

    /// The sides of the patches that make up a side of a shape.
    pub fn sides_on(&self, shape_side: SideId) -> impl Iterator<Item = SideId> + '_ {
        let SideId { patch: shape, side } = shape_side;
        side.dofs(self.shapes[shape].split, 1).map(move |piece| side.of(self.starts[shape] + piece))
    }

    /// The part of its shape's parameter space that a patch covers.
    pub fn window(&self, patch: usize) -> Window {
        let (shape, position) = (self.shape(patch), self.position(patch));
        [0, 1, 2].map(|axis| shape.window(axis, position[axis]))
    }

    /// The knots that a patch has before refinement.
    pub fn knots(&self, patch: usize) -> [Knots; 3] {
        let window = self.window(patch);
        [0, 1, 2].map(|axis| self.shape(patch).patch.knots[axis].restricted(window[axis]))
    }

    pub fn centre(&self, patch: usize) -> Point {
        self.shape(patch).patch.point(self.window(patch).map(|[start, end]| 0.5 * (start + end)))
    }

    pub fn cut(&self, patch: usize) -> Patch {
        self.shape(patch).patch.restricted(self.window(patch))
    }

    pub fn piece(&self, patch: usize) -> &Piece {
        self.pieces[patch].get_or_init(|| Box::new(Piece::new(self.cut(patch))))
    }

    /// The bounding box of a patch. If its `Piece` has not been built, none is kept for this alone.
    pub fn bounds_of(&self, patch: usize) -> Bounds {
        self.pieces[patch].get().map_or_else(|| self.cut(patch).bounds(), |piece| piece.bounds)
    }

    pub fn face(&self, id: SideId) -> &Face {
        self.piece(id.patch).face(id.side)
    }
}
