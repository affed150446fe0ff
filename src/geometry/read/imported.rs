//! What the readers of all formats fill in.

use crate::base::error::{Place, Result};
use crate::base::limits;
use crate::base::vector::Point;
use crate::geometry::drawing::{Drawing, SplitRegion};
use crate::geometry::{Side, SideId};
use crate::spline::Patch;
use serde::{Deserialize, Serialize};

/// This is the content of one geometry file, in a form that is the same for all formats.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Imported {
    pub patches: Vec<Patch>,
    pub boundaries: Vec<NamedBoundary>,
    pub interfaces: Vec<DeclaredInterface>,
    pub warnings: Vec<String>,
    pub unit: Option<Unit>,
    /// The flat faces that no single patch can fill.
    pub split_faces: Vec<SplitFace>,
    /// A DXF file has this in place of patches, since the config says which of its regions hold material.
    pub drawing: Option<Drawing>,
}

/// This is a face of a file that has been split into several patches.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SplitFace {
    /// Its position among all faces of the file, from 0.
    pub position: usize,
    pub region: SplitRegion,
    pub area: f64,
    /// A point inside it.
    pub point: Point,
}

/// This is the unit of length that a file states. It is only reported, and never applied to the coordinates.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Unit {
    /// The name of the unit, in the plural.
    pub name: String,
    pub metres: f64,
}

/// This is a set of sides that a geometry file groups, and that a `[[boundary]]` can select by number or by name.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct NamedBoundary {
    pub number: usize,
    pub name: Option<String>,
    pub sides: Vec<SideId>,
}

/// This is a pair of sides that a geometry file says are joined, with the line of the file that says so.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct DeclaredInterface {
    pub sides: [SideId; 2],
    pub line: usize,
}

impl Imported {
    pub(super) fn add_patch(&mut self, raw: crate::spline::RawPatch, place: &dyn Fn() -> Place) -> Result<()> {
        let number = self.patches.len() + 1;
        self.add_valid_patch(raw.validate().map_err(|cause| place().error(format!("patch {number}: {cause}")))?, place)
    }

    /// Adds a patch that already has open knots on [0, 1].
    pub(super) fn add_valid_patch(&mut self, patch: Patch, place: &dyn Fn() -> Place) -> Result<()> {
        let number = self.patches.len() + 1;
        let fail = |cause: &dyn std::fmt::Display| place().error(format!("patch {number}: {cause}"));
        patch.check_values().map_err(|cause| fail(&cause))?;
        if self.patches.first().is_some_and(|first| first.dimension() != patch.dimension()) {
            return Err(fail(&"surfaces and volumes cannot be mixed in one model"));
        }
        if number > limits::PATCHES {
            return Err(fail(&format!("the limit is {} patches", limits::PATCHES)));
        }
        self.patches.push(patch);
        Ok(())
    }

    /// A side by the numbering of GeoPDEs and G+Smo, from 1.
    pub(super) fn side(&self, patch: usize, number: i64) -> std::result::Result<SideId, String> {
        let dimension = self.patches[patch].dimension();
        match Side::all(dimension).find(|side| side.index() as i64 + 1 == number) {
            Some(side) => Ok(side.of(patch)),
            None => Err(format!("there is no side {number}: sides run from 1 to {}", 2 * dimension)),
        }
    }
}

/// Pads coordinates to three.
pub fn point(coordinates: impl IntoIterator<Item = f64>) -> Point {
    let mut coordinates = coordinates.into_iter();
    [(); 3].map(|()| coordinates.next().unwrap_or(0.0))
}

pub fn check_dimensions(parametric: usize, physical: usize) -> std::result::Result<(), String> {
    match (parametric, physical) {
        (2, 2 | 3) | (3, 3) => Ok(()),
        (1, _) => Err("curves are not supported, only surfaces and volumes".into()),
        _ => Err(format!("a patch of dimension {parametric} with {physical} coordinates per point is not supported")),
    }
}
