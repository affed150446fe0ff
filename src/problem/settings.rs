//! How accurate to be, how to couple and how to solve.

use super::Selection;
use crate::base::error::Place;
use crate::geometry::{SideId, Tie};
use crate::physics::Coefficient;
use std::sync::Arc;

/// An option that the config sets by a word. The first is the default.
pub trait Choice: Copy + PartialEq + 'static {
    const WORDS: &[(&str, Self)];

    fn word(self) -> &'static str {
        Self::WORDS.iter().find(|entry| entry.1 == self).map_or("", |entry| entry.0)
    }
}

macro_rules! choice {
    ($name:ident { $($variant:ident = $word:literal),* }) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
        pub enum $name { $($variant),* }

        impl Choice for $name {
            const WORDS: &[(&str, Self)] = &[$(($word, Self::$variant)),*];
        }
    };
}

choice!(EquationName { Diffusion = "diffusion", Elasticity = "elasticity" });
choice!(Plane { Strain = "strain", Stress = "stress" });
choice!(Stabilization { None = "none", Supg = "supg" });
choice!(Transfer { Auto = "auto", Closest = "closest", Projection = "projection", Rbf = "rbf" });
choice!(Method { BiCgStab = "bicgstab", Gmres = "gmres" });
choice!(Preconditioner { TwoLevel = "two-level", Direct = "direct", MasterNeumann = "master-neumann", None = "none" });
choice!(Local { Cholesky = "cholesky", Tensor = "tensor" });

#[derive(Debug)]
pub struct Accuracy {
    /// The energy norm of the error over that of the solution.
    pub goal: f64,
    pub max_dofs: Option<(usize, Place)>,
}

#[derive(Debug)]
pub struct CouplingSettings {
    pub gap: Option<f64>,
    /// Whether the program may cut patches and repeat knots.
    pub cuts: bool,
    pub transfer: (Transfer, Place),
    pub radius: Option<(f64, Place)>,
    /// Per patch, its position in `masters`; those not listed come last. It is empty if none is.
    pub precedences: Vec<usize>,
    pub interfaces: Vec<InterfaceRule>,
    pub joints: Vec<Joint>,
    pub ties: Arc<[Tie]>,
}

impl CouplingSettings {
    pub fn precedence(&self, patch: usize) -> usize {
        self.precedences.get(patch).copied().unwrap_or(usize::MAX)
    }

    /// That of an `[[interface]]` entry, or the default.
    pub fn transfer_of(&self, rule: Option<usize>) -> &(Transfer, Place) {
        rule.and_then(|rule| self.interfaces[rule].transfer.as_ref()).unwrap_or(&self.transfer)
    }

    pub fn radius_of(&self, rule: Option<usize>) -> Option<&(f64, Place)> {
        rule.and_then(|rule| self.interfaces[rule].radius.as_ref()).or(self.radius.as_ref())
    }
}

/// An `[[interface]]` that is not perfect.
#[derive(Debug)]
pub struct Joint {
    pub sides: Vec<Selection>,
    pub place: Place,
    /// A slit has none.
    pub conductance: Option<Coefficient>,
}

impl Joint {
    pub fn names(&self, id: SideId) -> bool {
        self.sides.iter().any(|selection| selection.contains(id))
    }
}

#[derive(Debug)]
pub struct InterfaceRule {
    pub master: Vec<Selection>,
    pub slave: Vec<Selection>,
    pub transfer: Option<(Transfer, Place)>,
    pub radius: Option<(f64, Place)>,
}

#[derive(Clone, Debug)]
pub struct SolverSettings {
    pub method: Method,
    pub preconditioner: Preconditioner,
    pub preconditioner_place: Place,
    /// Whether the user has left the choice of it to the program.
    pub may_change: bool,
    pub local: Local,
    pub tolerance: f64,
    pub max_iterations: usize,
}

impl SolverSettings {
    /// The length of GMRES's basis, which is shorter where its vectors span whole patches.
    pub fn restart(&self) -> usize {
        if self.local == Local::Tensor { 50 } else { 200 }.min(self.max_iterations.max(1))
    }
}
