//! What the readers of all formats fill in.

use crate::base::error::{Place, Result};
use crate::base::limits;
use crate::base::vector::Point;
use crate::geometry::cad::CadModel;
use crate::geometry::drawing::Drawing;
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
    pub notes: Vec<String>,
    /// A STEP or IGES file has this in place of patches.
    pub cad: Option<CadModel>,
    /// A DXF file has this in place of patches, since the config says which of its regions hold material.
    pub drawing: Option<Drawing>,
}

/// This is the unit of length that a file states. It is only reported, and never applied to the coordinates.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Unit {
    /// The name of the unit, in the plural.
    pub name: String,
    pub metres: f64,
}

impl Unit {
    /// The unit of this length in metres.
    pub fn of_length(metres: f64) -> Self {
        const NAMES: [(&str, f64); 13] = [
            ("metres", 1.0),
            ("kilometres", 1e3),
            ("decimetres", 0.1),
            ("centimetres", 1e-2),
            ("millimetres", 1e-3),
            ("micrometres", 1e-6),
            ("nanometres", 1e-9),
            ("inches", 0.0254),
            ("feet", 0.3048),
            ("yards", 0.9144),
            ("miles", 1609.344),
            ("thousandths of an inch", 2.54e-5),
            ("millionths of an inch", 2.54e-8),
        ];
        match NAMES.into_iter().find(|known| (metres / known.1 - 1.0).abs() < 1e-9) {
            Some((name, metres)) => Self { name: name.into(), metres },
            None => Self { name: format!("units of {metres:e} metres"), metres },
        }
    }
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
    pub(super) fn of_cad(mut model: CadModel) -> Self {
        let (notes, warnings) = (std::mem::take(&mut model.notes), std::mem::take(&mut model.warnings));
        Self { notes, warnings, cad: Some(model), ..Self::default() }
    }

    pub(super) fn add_patch(&mut self, raw: crate::spline::RawPatch, place: &dyn Fn() -> Place) -> Result<()> {
        let number = self.patches.len() + 1;
        let fail = |cause: &dyn std::fmt::Display| place().error(format!("patch {number}: {cause}"));
        let patch = raw.validate().map_err(|cause| fail(&cause))?;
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
