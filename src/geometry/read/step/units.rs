//! The units of length and of angle that a shape of a STEP file is given in.

use super::document::Record;
use crate::base::error::Result;
use crate::base::limits;
use crate::geometry::read::Unit;

const PREFIXES: [(&str, f64); 6] =
    [("KILO", 1e3), ("DECI", 0.1), ("CENTI", 1e-2), ("MILLI", 1e-3), ("MICRO", 1e-6), ("NANO", 1e-9)];

/// These are the units of one representation of a shape.
#[derive(Clone)]
pub struct Units {
    /// There is none if the file states none.
    pub length: Option<Unit>,
    /// The size of the unit of angle.
    pub radians: f64,
}

impl Units {
    pub fn of_shape(representation: Record<'_>) -> Result<Self> {
        let mut units = Self { length: None, radians: 1.0 };
        let context = representation.get(2).record().ok().and_then(|own| own.as_kind("GLOBAL_UNIT_ASSIGNED_CONTEXT"));
        let Some(context) = context else { return Ok(units) };
        for unit in context.get(if context.is_complex() { 0 } else { 2 }).records()? {
            if unit.as_kind("LENGTH_UNIT").is_some() {
                units.length = Some(Unit::of_length(in_si(unit)?));
            } else if unit.as_kind("PLANE_ANGLE_UNIT").is_some() {
                units.radians = in_si(unit)?;
            }
        }
        Ok(units)
    }

    /// What a length in these units is multiplied by to be one in `other` units.
    pub fn factor_to(&self, other: &Self) -> f64 {
        self.length.as_ref().zip(other.length.as_ref()).map_or(1.0, |(own, other)| own.metres / other.metres)
    }
}

/// The size of a unit in metres or in radians.
fn in_si(first: Record<'_>) -> Result<f64> {
    let (mut unit, mut factor) = (first, 1.0);
    for _ in 0..limits::STEP_DEPTH {
        if let Some(own) = unit.as_kind("SI_UNIT") {
            let Some(word) = own.get(0).word() else { return Ok(factor) };
            let prefix = PREFIXES.iter().find(|prefix| prefix.0 == word);
            return prefix.map(|prefix| factor * prefix.1).ok_or_else(|| own.error("this prefix is not supported"));
        }
        let converted = unit.as_kind("CONVERSION_BASED_UNIT").ok_or_else(|| unit.error("this unit has no size"))?;
        let measure = converted.get(1).record()?;
        let measure = measure.as_kind("MEASURE_WITH_UNIT").unwrap_or(measure);
        (factor, unit) = (factor * measure.get(0).positive()?, measure.get(1).record()?);
    }
    Err(first.error("this unit refers to itself"))
}
