//! The solution at a point, as the library's users get it.

use super::fields::Fields;
use super::points::Sample;
use crate::base::simd::lane;
use crate::base::vector::{Point, combine, norm, unit};

/// The solution at a point.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub struct Value {
    /// The value of u; in elasticity, the length of the displacement.
    pub u: f64,
    /// Its gradient; on a surface, the tangential one. A flat model leaves the third component at zero.
    pub gradient: [f64; 3],
    /// Present in elasticity.
    pub deformation: Option<Deformation>,
}

/// An elastic solution at a point.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub struct Deformation {
    /// A flat model leaves the third component at zero.
    pub displacement: [f64; 3],
    /// In the order xx, yy, zz, xy, yz, xz, with tension positive.
    pub stress: [f64; 6],
    /// The equivalent stress of von Mises.
    pub von_mises: f64,
}

impl Value {
    /// From the columns of all fields by their slots, and the solution in the first lane of each component's sample.
    pub(crate) fn new(fields: Fields, columns: &[f64], samples: &[Sample]) -> Self {
        let gradients = [0, 1, 2].map(|axis| samples.get(axis).map_or([0.0; 3], |own| lane(&own.gradient, 0)));
        if !fields.primary().is_vector() {
            return Self { u: columns[0], gradient: gradients[0], deformation: None };
        }
        let field =
            |name: &str| fields.with_slots().find(|(field, _)| field.name == name).map(|(_, slots)| &columns[slots]);
        let displacement: Point = [columns[0], columns[1], columns[2]];
        let deformation = || {
            let (stress, von_mises) = (field("stress")?.try_into().ok()?, field("von_mises")?[0]);
            Some(Deformation { displacement, stress, von_mises })
        };
        Self { u: norm(displacement), gradient: combine(&gradients, unit(displacement)), deformation: deformation() }
    }
}
