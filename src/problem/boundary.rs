//! Boundary conditions, and the sides that they select.

use super::Datum;
use crate::error::Place;
use crate::geometry::SideId;

#[derive(Clone, Debug)]
pub enum Data {
    Given(Datum),
    /// Derived from the exact solution of the patch.
    Exact,
}

#[derive(Clone, Debug)]
pub enum Condition {
    Dirichlet(Data),
    /// ν ∂u/∂n + c u = h. Without the coefficient c it is a Neumann condition.
    Natural {
        coefficient: Option<Datum>,
        value: Data,
    },
}

impl Condition {
    pub fn name(&self) -> &'static str {
        match self {
            Self::Dirichlet(_) => "dirichlet",
            Self::Natural { coefficient: None, .. } => "neumann",
            Self::Natural { .. } => "robin",
        }
    }

    pub fn data(&self) -> &Data {
        let (Self::Dirichlet(data) | Self::Natural { value: data, .. }) = self;
        data
    }
}

/// The sides that one name in the config stands for.
#[derive(Clone, Debug)]
pub struct Selection {
    pub name: String,
    pub place: Place,
    /// In increasing order.
    pub sides: Vec<SideId>,
}

impl Selection {
    pub fn contains(&self, id: SideId) -> bool {
        self.sides.binary_search(&id).is_ok()
    }
}

#[derive(Debug)]
pub enum Selector {
    Named(Vec<Selection>),
    Where(Datum),
}

#[derive(Debug)]
pub struct BoundaryRule {
    /// The selector as the user wrote it.
    pub label: String,
    /// Of its condition.
    pub place: Place,
    pub selector: Selector,
    pub condition: Condition,
}
