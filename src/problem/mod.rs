//! The validated description of what to solve, free of TOML.

mod analysis;
mod boundary;
mod mesh;
mod requests;
mod resultant;
mod rules;
mod settings;
mod time;

pub use analysis::{Analysis, ModeRequest};
pub use boundary::{Condition, Data, Held, Load, SLIP_ACROSS};
pub use mesh::{Enrichment, Mark, MarkCause, Marks, Mesh, Refinement, cuts_along};
pub use requests::{Integral, NamedParts, Probe, Region, Section};
pub use resultant::{AreaMoments, Resultant};
pub use rules::{BoundaryRule, FileBoundary, NearPoint, RuledEdge, Selection, Selector};
pub use settings::{
    Accuracy, Choice, CouplingSettings, EquationName, Fill, InterfaceRule, Joint, Local, Method, Plane, Preconditioner,
    SolverSettings, Stabilization, TemperatureUnit, Transfer,
};
pub use time::{Dynamics, GAMMA, Newmark, StepControl, Time};

use crate::base::error::Place;
use crate::base::vector::Point;
use crate::formula::Definitions;
use crate::geometry::{Model, Rotation, SideId};
use crate::physics::{Coefficient, Equation, Fields, ImportedField, Physics};
use crate::spline::Grading;
use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

/// A point is on the axis if its radius is within this share of the model's diagonal.
const AXIS_SHARE: f64 = 1e-9;

/// A resolution is the degree and the number of elements of one patch, per direction. No degree is below the shape's
/// own; a missing direction has degree 0 and one element.
#[derive(Clone, Copy, Debug)]
pub struct Resolution {
    degrees: [u8; 3],
    elements: [u32; 3],
    /// Whether the program has chosen the elements, as the first mesh for `mesh.accuracy`.
    pub is_automatic: bool,
}

impl Resolution {
    /// Every rank has one for each patch, so it is kept small. The limits on input leave room for that.
    pub fn new(degrees: [usize; 3], elements: [usize; 3], is_automatic: bool) -> Self {
        Self { degrees: degrees.map(|degree| degree as u8), elements: elements.map(|count| count as u32), is_automatic }
    }

    pub fn degrees(self) -> [usize; 3] {
        self.degrees.map(usize::from)
    }

    pub fn elements(self) -> [usize; 3] {
        self.elements.map(|count| count as usize)
    }
}

/// This describes one connected region of a drawing as it is drawn, before it is placed. A `[[region]]` with several
/// points gives its name to several.
#[derive(Clone, Debug)]
pub struct RegionListing {
    pub name: String,
    pub area: f64,
    /// A point inside it.
    pub point: Vec<f64>,
    pub is_void: bool,
}

/// This is a steady rotation of the whole model.
#[derive(Clone, Copy, Debug)]
pub struct Spin {
    /// In radians per unit of time.
    pub speed: f64,
    /// A unit vector along the axis, and a point on it.
    pub axis: Point,
    pub centre: Point,
}

/// A problem is all that a config asks for, parsed and validated. Its patches and sides are the user's, before any cut.
#[derive(Clone, Debug)]
pub struct Problem {
    pub model: Arc<Model>,
    /// Whether the model is the section of a body of revolution about the y axis.
    pub is_axisymmetric: bool,
    /// Per shape: its equation, and the position of its `[[patch]]` if it has one. The `[[region]]` entries are
    /// numbered after those.
    pub physics: Vec<Arc<Physics>>,
    pub entries: Vec<Option<usize>>,
    /// The patches of a shell whose normal points against the cross product of their tangents, in increasing order. The
    /// layout finds them.
    pub flipped: Arc<OnceLock<Vec<usize>>>,
    pub analysis: Analysis,
    /// The stationary problem whose stresses stiffen this one: all loads for modes, and the fixed ones for buckling.
    pub preload: Option<Arc<Problem>>,
    /// Its centrifugal force is in the sources.
    pub spin: Option<Spin>,
    /// Whether Newton's method solves it, since a coefficient depends on the solution or its operator on time.
    pub is_nonlinear: bool,
    /// The u of absolute zero, if a boundary radiates.
    pub absolute_zero: Option<f64>,
    /// The tables and the inputs of its formulas.
    pub definitions: Arc<Definitions>,
    /// The degrees and the elements of each patch.
    pub resolutions: Vec<Resolution>,
    /// The grading of each patch, up to the last that has any.
    pub gradings: Vec<[Grading; 3]>,
    /// This is present if the program refines the meshes.
    pub accuracy: Option<Accuracy>,
    pub probes: Vec<Probe>,
    pub integrals: Vec<Integral>,
    pub sections: Vec<Section>,
    pub parts: NamedParts,
    pub boundaries: Vec<BoundaryRule>,
    /// The held and the loaded edges and vertices of each patch that has any.
    pub held_edges: BTreeMap<usize, Vec<RuledEdge>>,
    pub loaded_edges: BTreeMap<usize, Vec<RuledEdge>>,
    /// The sides of shapes that a geometry file says are joined.
    pub declared: Vec<([SideId; 2], Place)>,
    pub file_boundaries: Vec<FileBoundary>,
    /// The regions of all drawings, void ones too.
    pub regions: Vec<RegionListing>,
    pub coupling: CouplingSettings,
    pub solver: SolverSettings,
    pub output: Option<PathBuf>,
    pub samples: Option<usize>,
    /// The config as run, with overrides.
    pub text: String,
    /// The files that it was read from.
    pub inputs: Vec<PathBuf>,
    /// The parameters that shape the problem itself, and not only its mesh or its solver.
    pub physical_parameters: Vec<String>,
}

impl Problem {
    pub fn physics(&self, patch: usize) -> &Physics {
        let own = &self.physics[self.model.shape_index(patch)];
        own.flipped.as_deref().filter(|_| self.is_flipped(patch)).unwrap_or(own)
    }

    pub fn is_shell(&self) -> bool {
        self.equation().wall_thickness().is_some()
    }

    pub fn is_flipped(&self, patch: usize) -> bool {
        self.flipped.get().is_some_and(|patches| patches.binary_search(&patch).is_ok())
    }

    /// The equation of the first patch, which answers the questions on which all patches agree.
    pub fn equation(&self) -> &dyn Equation {
        &*self.physics[0].equation
    }

    pub fn fields(&self) -> Fields {
        self.equation().fields()
    }

    /// The number of unknowns at each node.
    pub fn components(&self) -> usize {
        self.physics[0].components()
    }

    /// The lowest degree of any patch and direction.
    pub fn lowest_degree(&self) -> usize {
        let degrees = self.resolutions.iter().flat_map(|resolution| resolution.degrees());
        degrees.filter(|&degree| degree > 0).min().unwrap_or(0)
    }

    pub fn grading(&self, patch: usize) -> [Grading; 3] {
        self.gradings.get(patch).copied().unwrap_or([Grading::Even; 3])
    }

    pub fn is_graded(&self, patch: usize) -> bool {
        self.grading(patch) != [Grading::Even; 3]
    }

    /// The advice for a problem that needs cuts, and has them turned off.
    pub fn setting_to_cut(&self) -> &'static str {
        match self.solver.preconditioner {
            Preconditioner::MasterNeumann => "set `coupling.cuts = true` and `solver.preconditioner = \"two-level\"`",
            _ => "set `coupling.cuts = true`",
        }
    }

    /// In an axisymmetric model, the x up to which a point is on the axis. It leaves room for a very thin bore.
    pub fn axis_reach(&self) -> Option<f64> {
        self.is_axisymmetric.then(|| AXIS_SHARE * self.model.bounds.diagonal())
    }

    /// Whether any source or boundary value depends on t.
    pub fn has_changing_data(&self) -> bool {
        let in_body = |physics: &Arc<Physics>| {
            physics.source_depends_on_time()
                || physics.exact.iter().flatten().any(|exact| exact.value.depends_on_time())
        };
        self.physics.iter().any(in_body) || self.boundaries.iter().any(|rule| rule.condition.depends_on_time())
    }

    /// Whether the coupled operator must be symmetric. Otherwise undamped motion would grow without bound.
    pub fn needs_symmetry(&self) -> bool {
        self.preload.is_some() || matches!(self.analysis, Analysis::Buckling(_)) || self.analysis.dynamics().is_some()
    }

    /// The axis of the ties that make the model a sector of a wheel.
    pub fn cyclic_axis(&self) -> Option<Rotation> {
        self.coupling.ties.iter().find_map(|tie| tie.rotation)
    }

    /// Whether its forces have moments. Those of a body of revolution cancel.
    pub fn has_moments(&self) -> bool {
        self.equation().null_space().has_rotations() && !self.is_axisymmetric
    }

    /// The fields that it takes from earlier runs.
    pub fn imported(&self) -> &[ImportedField] {
        &self.physics[0].imported
    }

    /// Whether errors can be measured.
    pub fn has_exact(&self) -> bool {
        self.analysis.is_loaded() && self.physics.iter().all(|physics| physics.exact.is_some())
    }

    /// The formula that limits a `[[boundary]]` to a part of its sides. The default condition has none.
    pub fn within(&self, rule: Option<usize>) -> Option<&Coefficient> {
        self.boundaries[rule?].within.as_ref()
    }

    /// The condition that a `[[boundary]]` names, or else the default on a patch.
    pub fn condition(&self, rule: Option<usize>, patch: usize) -> &Condition {
        match rule {
            Some(rule) => &self.boundaries[rule].condition,
            None if self.equation().holds_unselected_sides() || self.physics(patch).exact.is_some() => {
                &boundary::HELD_EXACTLY
            }
            None => &boundary::FREE,
        }
    }
}
