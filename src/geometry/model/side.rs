//! The sides of a patch.

use crate::base::vector::{Point, flatten, indices, unflatten};
use crate::spline::{Knots, Patch};
use serde::{Deserialize, Serialize};

const NAMES: [&str; 6] = ["u0", "u1", "v0", "v1", "w0", "w1"];

/// A side is where one parameter of a patch is 0 or 1. Sides are numbered in the order u0, u1, v0, v1, w0, w1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Side(u8);

/// This identifies a side within the whole model. Such identifiers are ordered by patch, and then by side.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct SideId {
    pub patch: usize,
    pub side: Side,
}

impl SideId {
    /// Picks the sides of one patch from an ordered collection.
    pub fn all_of(patch: usize) -> std::ops::Range<Self> {
        Side(0).of(patch)..Side(0).of(patch + 1)
    }
}

impl Side {
    pub fn new(axis: usize, upper: bool) -> Self {
        Self(2 * axis as u8 + u8::from(upper))
    }

    pub fn all(dimension: usize) -> impl Iterator<Item = Self> + Clone {
        (0..2 * dimension as u8).map(Self)
    }

    pub fn index(self) -> usize {
        self.0.into()
    }

    pub fn name(self) -> &'static str {
        NAMES[self.index()]
    }

    /// The direction that crosses this side.
    pub fn axis(self) -> usize {
        self.index() / 2
    }

    pub fn is_upper(self) -> bool {
        self.0 % 2 == 1
    }

    pub fn of(self, patch: usize) -> SideId {
        SideId { patch, side: self }
    }

    /// The patch's directions that are the side's own first and second. A curve's second is constant.
    pub fn along(self) -> [usize; 2] {
        [[1, 2], [0, 2], [0, 1]][self.axis()]
    }

    /// The patch's parameter of a point of this side.
    pub fn embed(self, parameter: Point) -> Point {
        let mut t = [f64::from(self.is_upper()); 3];
        (t[self.along()[0]], t[self.along()[1]]) = (parameter[0], parameter[1]);
        t
    }

    /// The index, in the direction across this side, of the dofs that lie `depth` layers below it in a patch of this
    /// shape.
    pub fn layer(self, shape: [usize; 3], depth: usize) -> usize {
        if self.is_upper() { shape[self.axis()] - 1 - depth } else { depth }
    }

    /// Whether a dof of a patch of this shape lies on the side.
    pub fn holds(self, shape: [usize; 3], index: [usize; 3]) -> bool {
        index[self.axis()] == self.layer(shape, 0)
    }

    /// The patch's dofs in the `layers` nearest to this side, in the side's own order and layer after layer.
    pub fn dofs(self, shape: [usize; 3], layers: usize) -> impl Iterator<Item = usize> {
        let [first, second] = self.along();
        indices([shape[first], shape[second], layers]).map(move |[i, j, layer]| {
            let mut index = [self.layer(shape, layer); 3];
            (index[first], index[second]) = (i, j);
            flatten(shape, index)
        })
    }

    pub fn knots(self, knots: &[Knots; 3]) -> [Knots; 3] {
        let [first, second] = self.along();
        [knots[first].clone(), knots[second].clone(), Knots::constant()]
    }

    /// This side as a curve or surface of its own.
    pub fn extract(self, patch: &Patch) -> Patch {
        patch.gathered(self.knots(&patch.knots), self.dofs(patch.shape(), 1))
    }
}

/// The dofs of a patch that lie on all of some sides, of which there must be one at least.
pub fn shared_dofs(sides: &[Side], shape: [usize; 3]) -> impl Iterator<Item = usize> {
    sides[0].dofs(shape, 1).filter(move |&dof| sides.iter().all(|side| side.holds(shape, unflatten(shape, dof))))
}
