//! How accurate to be, how to couple and how to solve.

use super::Selection;
use crate::base::error::Place;
use crate::geometry::{SideId, Tie};
use crate::physics::Coefficient;
use std::sync::Arc;

/// A choice is an option that the config sets by a word. The first of its words is the default.
pub trait Choice: Copy + PartialEq + 'static {
    const WORDS: &[(&str, Self)];

    fn word(self) -> &'static str {
        Self::WORDS.iter().find(|entry| entry.1 == self).map_or("", |entry| entry.0)
    }
}

macro_rules! choice {
    ($(#[$doc:meta])* $name:ident { $($variant:ident = $word:literal),* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
        pub enum $name { $($variant),* }

        impl Choice for $name {
            const WORDS: &[(&str, Self)] = &[$(($word, Self::$variant)),*];
        }
    };
}

choice!(
    /// This names the equation that `problem.equation` selects.
    EquationName { Diffusion = "diffusion", Elasticity = "elasticity", Shell = "shell" }
);
choice!(
    /// This says what vanishes along z in a flat elastic model.
    Plane { Strain = "strain", Stress = "stress" }
);
choice!(
    /// This is the unit of u and of the surroundings' temperatures, which radiation must know.
    TemperatureUnit { Kelvin = "kelvin", Celsius = "celsius" }
);
choice!(
    /// This says which regions of a DXF file hold material, unless a `[[region]]` says otherwise.
    Fill { EvenOdd = "even-odd", All = "all" }
);
choice!(
    /// This says whether advection gets streamline upwinding.
    Stabilization { None = "none", Supg = "supg" }
);
choice!(
    /// A transfer is the way in which traces and fluxes cross an interface between meshes that need not match.
    Transfer { Auto = "auto", Closest = "closest", Projection = "projection", Rbf = "rbf" }
);
choice!(
    /// This is the Krylov method that solves the coupled system.
    Method { BiCgStab = "bicgstab", Gmres = "gmres" }
);
choice!(
    /// This selects the preconditioner of the skeleton.
    Preconditioner { TwoLevel = "two-level", Direct = "direct", MasterNeumann = "master-neumann", None = "none" }
);
choice!(
    /// This selects how a patch is solved: by factorizing its matrix, or matrix-free with fast diagonalization.
    Local { Cholesky = "cholesky", Tensor = "tensor" }
);

/// This is the request to refine the meshes until the estimated error is below a goal.
#[derive(Clone, Debug)]
pub struct Accuracy {
    /// The energy norm of the error over that of the solution.
    pub goal: f64,
    pub max_dofs: Option<(usize, Place)>,
    /// Whether the user has set the goal, and not the default for drawn shapes.
    pub is_stated: bool,
    /// Whether the largest peak of the stress that converges must be as accurate too.
    pub refines_peak: bool,
}

impl Accuracy {
    /// The solver's tolerance that this `goal` needs, unless the given one is low enough.
    pub fn tolerance_needed(goal: f64, tolerance: f64) -> Option<f64> {
        /// The tolerance may be a hundredth of the goal at most. This has room for round-off.
        const TOLERANCE_PER_ACCURACY: f64 = 0.010_001;
        let most = TOLERANCE_PER_ACCURACY * goal;
        (tolerance > most).then(|| 10_f64.powf(most.log10().floor()))
    }
}

/// These settings come from `[coupling]` and the `[[interface]]` entries, and say how the patches are joined.
#[derive(Clone, Debug)]
pub struct CouplingSettings {
    pub gap: Option<f64>,
    /// The widest gap between the faces of CAD files that belong together. It serves in place of `gap`.
    pub gap_of_files: f64,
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
    /// Sides coincide if they are within this share of the model's diagonal, unless its patches are very thin.
    pub const USUAL_GAP: f64 = 1e-5;

    pub fn precedence(&self, patch: usize) -> usize {
        self.precedences.get(patch).copied().unwrap_or(usize::MAX)
    }

    /// The transfer of an `[[interface]]` entry, or the default.
    pub fn transfer_of(&self, rule: Option<usize>) -> &(Transfer, Place) {
        rule.and_then(|rule| self.interfaces[rule].transfer.as_ref()).unwrap_or(&self.transfer)
    }

    pub fn radius_of(&self, rule: Option<usize>) -> Option<&(f64, Place)> {
        rule.and_then(|rule| self.interfaces[rule].radius.as_ref()).or(self.radius.as_ref())
    }
}

/// A joint is an `[[interface]]` that is not perfect: one with a contact conductance, a glue line, or a slit.
#[derive(Clone, Debug)]
pub struct Joint {
    pub sides: Vec<Selection>,
    pub place: Place,
    /// A slit has no conductance. That of a glue line is its tangential stiffness.
    pub conductance: Option<Coefficient>,
    pub normal_stiffness: Option<Coefficient>,
}

impl Joint {
    pub fn names(&self, id: SideId) -> bool {
        self.sides.iter().any(|selection| selection.contains(id))
    }
}

/// This `[[interface]]` entry fixes which sides are master and which are slave, and may choose their transfer.
#[derive(Clone, Debug)]
pub struct InterfaceRule {
    pub master: Vec<Selection>,
    pub slave: Vec<Selection>,
    pub transfer: Option<(Transfer, Place)>,
    pub radius: Option<(f64, Place)>,
}

/// These settings come from `[solver]`, and say how the coupled linear system is solved.
#[derive(Clone, Debug)]
pub struct SolverSettings {
    pub method: Method,
    pub preconditioner: Preconditioner,
    pub preconditioner_place: Place,
    /// Whether the user has left the choice of the preconditioner to the program.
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
