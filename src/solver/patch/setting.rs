//! What a patch solver is told of its patch's place in the model.

use crate::geometry::Side;
use crate::problem::Condition;
use std::ops::Range;

#[derive(Clone, Copy, PartialEq)]
pub enum Way {
    /// One factor, and the dense Schur complement.
    Dense,
    /// Two sparse factors.
    Slender,
    /// No factor.
    Tensor,
}

pub struct OuterSide<'a> {
    pub side: Side,
    pub condition: &'a Condition,
    /// On a Dirichlet side: the slave sides whose ends on it take the correction C.
    pub corrected: Vec<Side>,
}

pub struct Setting<'a> {
    pub way: Way,
    pub outer: Vec<OuterSide<'a>>,
    pub interfaces: Vec<Side>,
    /// The box of the dofs that lie on no Dirichlet side, and that of those that are not on the border either.
    pub unheld: [Range<usize>; 3],
    pub interior: [Range<usize>; 3],
    /// The order of size of the stiffness that its neighbours oppose to a shift of its values.
    pub conductance: f64,
    /// Whether the preconditioner solves its Neumann problem.
    pub solves_neumann: bool,
}

impl Setting<'_> {
    pub fn has_dirichlet_side(&self) -> bool {
        self.outer.iter().any(|outer| matches!(outer.condition, Condition::Dirichlet(_)))
    }
}
