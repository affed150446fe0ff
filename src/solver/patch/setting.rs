//! What a patch solver is told of its patch's place in the model.

use crate::geometry::Side;
use crate::problem::Condition;
use std::ops::Range;

#[derive(Clone, Copy, PartialEq)]
pub enum PatchSolverKind {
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

pub struct ComponentSetting {
    /// The box of the nodes that lie on no side that holds it, and that of those that are not on the border either.
    pub unheld: [Range<usize>; 3],
    pub interior: [Range<usize>; 3],
    /// Whether an edge or a vertex holds it.
    pub is_pinned: bool,
}

pub struct Setting<'a> {
    pub kind: PatchSolverKind,
    /// How many share its factorization.
    pub threads: usize,
    pub outer: Vec<OuterSide<'a>>,
    pub interfaces: Vec<Side>,
    pub components: Vec<ComponentSetting>,
    /// The order of size of the stiffness that its neighbours oppose to a shift of its values.
    pub conductance: f64,
    /// Whether the preconditioner solves its Neumann problem.
    pub solves_neumann: bool,
    /// Whether its load is formed anew for each solve, as in time.
    pub renews_load: bool,
}

impl Setting<'_> {
    pub fn is_clamped(&self) -> bool {
        self.outer.iter().any(|outer| outer.condition.holds_all(self.components.len()))
    }

    /// The least box around one of each component's.
    pub fn hull(&self, pick: impl Fn(&ComponentSetting) -> &[Range<usize>; 3]) -> [Range<usize>; 3] {
        let hull = |axis: usize| {
            let ranges = self.components.iter().map(|component| pick(component)[axis].clone());
            ranges.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)).unwrap_or_default()
        };
        [0, 1, 2].map(hull)
    }
}
