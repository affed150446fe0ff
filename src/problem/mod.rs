//! The validated description of what to solve, free of TOML.

mod boundary;
mod physics;
mod settings;

pub use boundary::{BoundaryRule, Condition, Data, Selection, Selector};
pub use physics::{Datum, Physics};
pub use settings::{Choice, CouplingSettings, InterfaceRule, Local, Method, Preconditioner, SolverSettings, Transfer};

use crate::error::Place;
use crate::geometry::{Model, SideId};
use crate::spline::Knots;
use std::path::PathBuf;
use std::sync::Arc;

/// The mesh of one patch. No degree is below the shape's own; a missing direction has degree 0 and one element.
#[derive(Clone, Copy, Debug)]
pub struct Resolution {
    pub degrees: [usize; 3],
    pub elements: [usize; 3],
}

#[derive(Debug)]
pub struct Problem {
    pub model: Model,
    /// Per shape.
    pub physics: Vec<Arc<Physics>>,
    /// Per patch.
    pub resolutions: Vec<Resolution>,
    pub boundaries: Vec<BoundaryRule>,
    /// The sides of shapes that a geometry file says are joined.
    pub declared: Vec<([SideId; 2], Place)>,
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
        &self.physics[self.model.shape_index(patch)]
    }

    fn elevated(&self, patch: usize) -> [Knots; 3] {
        let (degrees, knots) = (self.resolutions[patch].degrees, self.model.knots(patch));
        [0, 1, 2].map(|axis| knots[axis].elevated(degrees[axis]))
    }

    /// The knots of a patch's discrete space: the degree is raised first, then knots are inserted.
    pub fn knots(&self, patch: usize) -> [Knots; 3] {
        let (elements, knots) = (self.resolutions[patch].elements, self.elevated(patch));
        [0, 1, 2].map(|axis| knots[axis].subdivided(elements[axis]))
    }

    /// The number of dofs per direction.
    pub fn shape(&self, patch: usize) -> [usize; 3] {
        let (elements, knots) = (self.resolutions[patch].elements, self.elevated(patch));
        [0, 1, 2].map(|axis| {
            knots[axis].functions() + knots[axis].elements_if_subdivided(elements[axis]).0
                - knots[axis].elements().count()
        })
    }

    /// Per direction: the number of elements, and the size of the largest.
    fn elements_and_sizes(&self, patch: usize) -> [(usize, f64); 3] {
        let (elements, knots) = (self.resolutions[patch].elements, self.model.knots(patch));
        [0, 1, 2].map(|axis| knots[axis].elements_if_subdivided(elements[axis]))
    }

    pub fn elements(&self, patch: usize) -> [usize; 3] {
        self.elements_and_sizes(patch).map(|direction| direction.0)
    }

    /// In the patch's parameter space.
    pub fn largest_element(&self, patch: usize) -> f64 {
        self.elements_and_sizes(patch)[..self.model.dimension].iter().map(|direction| direction.1).fold(0.0, f64::max)
    }

    pub fn has_exact(&self) -> bool {
        self.physics.iter().all(|physics| physics.exact.is_some())
    }
}
