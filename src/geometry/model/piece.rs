//! The unrefined geometry of one patch, and how its sides degenerate.

use crate::base::vector::{Bounds, Point, distance, dot, flatten, indices, norm, scale, sub, unit};
use crate::geometry::{Face, Side};
use crate::spline::{Patch, Projector};
use std::sync::OnceLock;

/// A length counts as none below this share of the patch's extent. Six printed digits stay under it.
const COLLAPSED: f64 = 2e-5;
/// A knot span is a sliver if it is shorter than this share of a span next to it.
const SLIVER: f64 = 1e-3;
/// A side is normal to a coordinate axis if it extends along that axis by at most this share of its diagonal.
const FLATNESS: f64 = 1e-10;
/// The normal of a side is evaluated this far inside the patch, in its parameters.
const NORMAL_INSET: f64 = 1e-7;
/// Coefficients on a side are read this share of the patch's extent inside it.
const COEFFICIENT_INSET: f64 = 1e-11;

/// This is an edge of a volume that has shrunk to a point.
#[derive(Clone, Copy, Debug)]
pub struct CollapsedEdge {
    /// The two sides that meet in it, and the direction in which it runs.
    pub sides: [Side; 2],
    pub along: usize,
}

/// A piece is the unrefined geometry of one patch, with its extents and its collapsed sides. Its faces are built on
/// first use.
#[derive(Debug)]
pub struct Piece {
    pub patch: Patch,
    pub bounds: Bounds,
    /// The longest line of the control net in each direction.
    pub extents: [f64; 3],
    /// Per side: the patch's directions along which it has no length.
    collapsed: [[bool; 3]; 6],
    /// The other edges of a volume that have no length, as where a corner of a revolved shape lies on the axis.
    pub collapsed_edges: Vec<CollapsedEdge>,
    faces: [OnceLock<Face>; 6],
    inside: OnceLock<Box<Projector>>,
}

impl Piece {
    pub fn new(patch: Patch) -> Self {
        let extents = [0, 1, 2].map(|axis| longest_line(&patch, axis, |_| true));
        let mut collapsed = [[false; 3]; 6];
        for side in Side::all(patch.dimension()) {
            for axis in side.along().into_iter().filter(|&axis| axis < patch.dimension()) {
                let length = longest_line(&patch, axis, |start| side.holds(patch.shape(), start));
                collapsed[side.index()][axis] = length <= COLLAPSED * extents[axis];
            }
        }
        let mut collapsed_edges = Vec::new();
        for first in Side::all(3).filter(|_| patch.dimension() == 3) {
            for second in Side::all(3).filter(|second| first.axis() < second.axis()) {
                let (sides, along) = ([first, second], 3 - first.axis() - second.axis());
                let length =
                    longest_line(&patch, along, |start| sides.iter().all(|side| side.holds(patch.shape(), start)));
                if length <= COLLAPSED * extents[along] && !sides.iter().any(|side| collapsed[side.index()][along]) {
                    collapsed_edges.push(CollapsedEdge { sides, along });
                }
            }
        }
        let (bounds, faces, inside) = (patch.bounds(), Default::default(), OnceLock::new());
        Self { bounds, patch, extents, collapsed, collapsed_edges, faces, inside }
    }

    /// The least of its extents.
    pub fn thickness(&self) -> f64 {
        self.extents[..self.patch.dimension()].iter().copied().fold(f64::INFINITY, f64::min)
    }

    /// Whether one of its knot spans is under a thousandth of the next.
    pub fn has_sliver(&self) -> bool {
        self.patch.knots.iter().any(|knots| knots.sliver(SLIVER).is_some())
    }

    pub fn collapsed_directions(&self, side: Side) -> [bool; 3] {
        self.collapsed[side.index()]
    }

    /// Whether a side has shrunk to a point or a curve.
    pub fn is_collapsed(&self, side: Side) -> bool {
        self.collapsed_directions(side).contains(&true)
    }

    /// Whether the parametrization stands still across a side, as it does where a whole row of points is repeated.
    /// Discrete functions have no normal derivative there.
    pub fn is_stalled(&self, side: Side) -> bool {
        norm(self.patch.locate(side.embed([0.47; 3])).tangents[side.axis()]) <= COLLAPSED * self.extents[side.axis()]
    }

    /// The coordinate axis that is normal to the whole of a side, if one is.
    pub fn normal_axis(&self, side: Side) -> Option<usize> {
        let bounds = Bounds::of(side.dofs(self.patch.shape(), 1).map(|dof| self.patch.points[dof]));
        let flat = (FLATNESS * bounds.diagonal()).max(bounds.round_off());
        (0..self.patch.dimension()).find(|&axis| bounds.max[axis] - bounds.min[axis] <= flat)
    }

    /// The same for an edge of a surface: the axis that its conormal follows, and along which it does not extend.
    pub fn conormal_axis(&self, side: Side) -> Option<usize> {
        /// The sine of the angle by which a surface that has been fitted may miss a plane of symmetry.
        const ASKEW: f64 = 0.01;
        let (bounds, face) = (self.face(side).projector.bounds, self.face(side));
        let flat = (FLATNESS * self.bounds.diagonal()).max(bounds.round_off());
        let follows = |axis: usize| {
            face.corners().chain([[0.5; 3]]).all(|t| self.outward(side, t)[axis].powi(2) > 1.0 - ASKEW * ASKEW)
        };
        (0..3).find(|&axis| bounds.max[axis] - bounds.min[axis] <= flat && follows(axis))
    }

    pub fn face(&self, side: Side) -> &Face {
        self.faces[side.index()].get_or_init(|| Face::new(side.extract(&self.patch), |t| self.outward(side, t)))
    }

    /// Finds points in the patch itself.
    pub fn inside(&self) -> &Projector {
        self.inside.get_or_init(|| Box::new(Projector::new(self.patch.clone())))
    }

    fn below(side: Side, parameter: Point, depth: f64) -> Point {
        let mut t = side.embed(parameter);
        t[side.axis()] = if side.is_upper() { 1.0 - depth } else { depth };
        t
    }

    /// The outward unit normal of a side; on a surface, the conormal.
    pub fn outward(&self, side: Side, parameter: Point) -> Point {
        // The tangents are taken slightly inside, where even a stalled or pinched parametrization has its directions.
        let tangents = self
            .patch
            .locate(Self::below(side, parameter.map(|t| t.clamp(NORMAL_INSET, 1.0 - NORMAL_INSET)), NORMAL_INSET))
            .tangents;
        let reject = |vector: Point, direction: Point| sub(vector, scale(direction, dot(vector, direction)));
        let first = unit(tangents[side.along()[0]]);
        let second = unit(reject(tangents[side.along()[1]], first));
        scale(unit(reject(reject(tangents[side.axis()], first), second)), if side.is_upper() { 1.0 } else { -1.0 })
    }

    /// How far inside a side its coefficients are read, so that one that jumps there has this patch's value.
    pub fn hair(&self, side: Side) -> f64 {
        (COEFFICIENT_INSET * self.extents[side.axis()]).max(self.face(side).projector.bounds.round_off())
    }

    /// The point that lies the distance `hair` inside a point of a side.
    pub fn just_inside(&self, side: Side, parameter: Point) -> Point {
        sub(self.face(side).point(parameter), scale(self.outward(side, parameter), self.hair(side)))
    }

    /// The distance from a point of a side to the middle of the patch.
    pub fn half_thickness(&self, side: Side, parameter: Point) -> f64 {
        distance(self.patch.point(side.embed(parameter)), self.patch.point(Self::below(side, parameter, 0.5)))
    }
}

/// The length of the longest control polygon along `axis` whose first point is `wanted`.
fn longest_line(patch: &Patch, axis: usize, wanted: impl Fn([usize; 3]) -> bool) -> f64 {
    let (shape, mut starts) = (patch.shape(), patch.shape());
    starts[axis] = 1;
    let stride: usize = shape[..axis].iter().product();
    let length = |start: [usize; 3]| {
        let point = |i: usize| patch.points[flatten(shape, start) + i * stride];
        (1..shape[axis]).map(|i| distance(point(i - 1), point(i))).sum()
    };
    indices(starts).filter(|&start| wanted(start)).map(length).fold(0.0, f64::max)
}
