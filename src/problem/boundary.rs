//! Boundary conditions, and the sides that they select.

use super::Coefficient;
use crate::base::error::Place;
use crate::geometry::{Side, SideId};

/// Of one component.
#[derive(Clone, Debug)]
pub enum Data {
    Zero,
    Given(Coefficient),
    /// Derived from the exact solution of the patch.
    Exact,
}

impl Data {
    pub fn new(given: Coefficient) -> Self {
        if given.formula.is_zero() { Self::Zero } else { Self::Given(given) }
    }
}

#[derive(Clone, Debug)]
pub enum Load {
    PerComponent([Data; 3]),
    /// The traction −p n.
    Pressure(Coefficient),
}

impl Load {
    pub const ZERO: Self = Self::PerComponent([Data::Zero, Data::Zero, Data::Zero]);

    pub fn is_zero(&self) -> bool {
        match self {
            Self::PerComponent(data) => data.iter().all(|data| matches!(data, Data::Zero)),
            Self::Pressure(pressure) => pressure.formula.is_zero(),
        }
    }

    pub fn uses_exact(&self) -> bool {
        matches!(self, Self::PerComponent(data) if data.iter().any(|data| matches!(data, Data::Exact)))
    }
}

#[derive(Clone, Debug)]
pub enum Condition {
    /// A component without data is free of traction.
    Dirichlet([Option<Data>; 3]),
    /// No normal displacement, and no tangential traction.
    Slip,
    /// q n + c u = h, for the flux or the stress q. Without the coefficient c it is a Neumann condition.
    Natural { coefficient: Option<Coefficient>, value: Load },
}

/// What a side has that no rule selects.
pub static HELD_EXACTLY: Condition = Condition::Dirichlet([Some(Data::Exact), Some(Data::Exact), Some(Data::Exact)]);
pub static FREE: Condition = Condition::Natural { coefficient: None, value: Load::ZERO };

/// What `Slip` is on a side that is normal to a coordinate axis.
pub static SLIP_ACROSS: [Condition; 3] = [
    Condition::Dirichlet([Some(Data::Zero), None, None]),
    Condition::Dirichlet([None, Some(Data::Zero), None]),
    Condition::Dirichlet([None, None, Some(Data::Zero)]),
];

impl Condition {
    pub fn name(&self) -> &'static str {
        match self {
            Self::Dirichlet(_) => "dirichlet",
            Self::Slip => "slip",
            Self::Natural { value: Load::Pressure(_), .. } => "pressure",
            Self::Natural { coefficient: None, .. } => "neumann",
            Self::Natural { .. } => "robin",
        }
    }

    pub fn uses_exact(&self) -> bool {
        match self {
            Self::Dirichlet(data) => data.iter().any(|data| matches!(data, Some(Data::Exact))),
            Self::Slip => false,
            Self::Natural { value, .. } => value.uses_exact(),
        }
    }

    /// Whether a value that it gives itself depends on t.
    pub fn changes(&self) -> bool {
        matches!(self, Self::Dirichlet([Some(Data::Given(given)), ..]) | Self::Natural { value: Load::PerComponent([Data::Given(given), ..]), .. } if given.changes())
    }

    /// The Dirichlet data of a component.
    pub fn held(&self, component: usize) -> Option<&Data> {
        if let Self::Dirichlet(data) = self { data[component].as_ref() } else { None }
    }

    pub fn holds_all(&self, components: usize) -> bool {
        (0..components).all(|component| self.held(component).is_some())
    }
}

/// An edge or a vertex of a patch with a Dirichlet condition.
#[derive(Clone, Debug)]
pub struct HeldEdge {
    /// Those that share it, in increasing order.
    pub sides: Vec<Side>,
    /// Its `[[boundary]]`.
    pub rule: usize,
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
    Where(Coefficient),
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

/// A boundary that a geometry file names. Both its names begin with that of its part, if there is one.
#[derive(Debug)]
pub struct FileBoundary {
    pub number: String,
    pub name: Option<String>,
    /// Of shapes.
    pub sides: Vec<SideId>,
}
