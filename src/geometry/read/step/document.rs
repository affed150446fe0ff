//! The entities of a STEP file, and their attributes by position.

use super::syntax::{self, Entity, Part, Value};
use crate::base::error::{Error, Place, Result};
use crate::base::vector::{Point, norm, unit};
use crate::base::{limits, text};
use crate::geometry::Affine;
use crate::geometry::read::imported::point;
use std::cell::Cell;
use std::collections::HashMap;

/// A name is cut off after so many characters.
const LONGEST_NAME: usize = 200;

/// A document holds the entities of one file, and finds them by their numbers.
pub struct Document<'a> {
    name: &'a str,
    entities: Vec<Entity<'a>>,
    positions: HashMap<u64, usize>,
    /// The number of values that may still be read. Without it, reading entities that refer to each other many times
    /// over would never end.
    allowance: Cell<usize>,
}

/// A record is an entity as one of its types.
#[derive(Clone, Copy)]
pub struct Record<'a> {
    document: &'a Document<'a>,
    entity: &'a Entity<'a>,
    part: &'a Part<'a>,
}

/// An attribute is one value of a record, or an element of one of its lists.
#[derive(Clone, Copy)]
pub struct Attribute<'a> {
    record: Record<'a>,
    position: usize,
    value: &'a Value<'a>,
}

impl<'a> Document<'a> {
    /// `length` is that of the file, which has fewer values than characters.
    pub fn new(name: &'a str, entities: Vec<Entity<'a>>, length: usize) -> Result<Self> {
        let mut positions = HashMap::with_capacity(entities.len());
        for (position, entity) in entities.iter().enumerate() {
            if let Some(earlier) = positions.insert(entity.number, position) {
                let message = format!("#{} is defined here and in line {}", entity.number, entities[earlier].line);
                return Err(Place::line(name, entity.line).error(message));
            }
        }
        Ok(Self { name, entities, positions, allowance: Cell::new(limits::STEP_READINGS * length / 4) })
    }

    /// All entities, in the order of the file.
    pub fn records(&'a self) -> impl Iterator<Item = Record<'a>> {
        self.entities.iter().map(|entity| Record { document: self, entity, part: &entity.parts[0] })
    }

    pub fn of_kind(&'a self, kind: &'a str) -> impl Iterator<Item = Record<'a>> {
        self.records().filter_map(move |record| record.as_kind(kind))
    }
}

impl<'a> Record<'a> {
    pub fn number(&self) -> u64 {
        self.entity.number
    }

    pub fn kind(&self) -> &'a str {
        self.part.kind
    }

    /// Whether it lists its types, each with only the attributes that this type adds.
    pub fn is_complex(&self) -> bool {
        self.entity.parts.len() > 1
    }

    pub fn as_kind(self, kind: &str) -> Option<Self> {
        self.entity.parts.iter().find(|part| part.kind == kind).map(|part| Self { part, ..self })
    }

    pub fn place(&self) -> Place {
        Place::line(self.document.name, self.entity.line)
    }

    pub fn error(&self, message: &str) -> Error {
        self.place().error(format!("#{} ({}): {message}", self.number(), text::printable(self.kind())))
    }

    pub fn get(self, position: usize) -> Attribute<'a> {
        Attribute { record: self, position, value: self.part.values.get(position).unwrap_or(&Value::Missing) }
    }

    /// The name that the user has given it, as against one that its writer has made up.
    pub fn name(self) -> Option<String> {
        self.get(0).name()
    }
}

impl<'a> Attribute<'a> {
    pub fn mismatch(&self, wanted: &str) -> Error {
        self.record.error(&format!("expected {wanted} in its attribute {}", self.position + 1))
    }

    fn spend(&self, values: usize) -> Result<()> {
        let allowance = &self.record.document.allowance;
        let excess = || self.record.error(&format!("the limit is {} readings of the file", limits::STEP_READINGS));
        allowance.set(allowance.get().checked_sub(values).ok_or_else(excess)?);
        Ok(())
    }

    pub fn is_missing(&self) -> bool {
        matches!(self.value, Value::Missing)
    }

    pub fn real(self) -> Result<f64> {
        match *self.value {
            Value::Number(number) if number.abs() <= 1e30 => Ok(number),
            _ => Err(self.mismatch("a number below 1e30")),
        }
    }

    pub fn positive(self) -> Result<f64> {
        self.real().ok().filter(|&number| number >= 1e-30).ok_or_else(|| self.mismatch("a positive number"))
    }

    pub fn count(self, most: usize) -> Result<usize> {
        let number = self.real().ok().filter(|number| number.fract() == 0.0 && (1.0..=most as f64).contains(number));
        number
            .map(|number| number as usize)
            .ok_or_else(|| self.mismatch(&format!("a whole number from 1 to the limit of {most}")))
    }

    pub fn word(self) -> Option<&'a str> {
        if let Value::Word(word) = self.value { Some(word) } else { None }
    }

    pub fn flag(self) -> Result<bool> {
        self.word()
            .filter(|word| ["T", "F"].contains(word))
            .map(|word| word == "T")
            .ok_or_else(|| self.mismatch("`.T.` or `.F.`"))
    }

    pub fn name(self) -> Option<String> {
        let Value::Text(written) = self.value else { return None };
        let written: String = written.chars().take(8 * LONGEST_NAME).collect();
        let name: String = text::printable(syntax::unescaped(&written).trim()).chars().take(LONGEST_NAME).collect();
        let is_made_up = ["", "NONE", "NAUO", "SOLID", "COMPOUND"].contains(&name.to_uppercase().as_str())
            || name.starts_with('#')
            || name.starts_with("Open CASCADE STEP translator");
        (!is_made_up).then_some(name)
    }

    pub fn list(self) -> Result<Vec<Self>> {
        let Value::List(values) = self.value else { return Err(self.mismatch("a list")) };
        self.spend(values.len())?;
        Ok(values.iter().map(|value| Self { value, ..self }).collect())
    }

    pub fn reals(self) -> Result<Vec<f64>> {
        self.list()?.into_iter().map(Self::real).collect()
    }

    pub fn record(self) -> Result<Record<'a>> {
        let (Value::Reference(number), document) = (self.value, self.record.document) else {
            return Err(self.mismatch("an entity"));
        };
        self.spend(1)?;
        let position = document
            .positions
            .get(number)
            .ok_or_else(|| self.record.error(&format!("there is no entity #{number}")))?;
        let entity = &document.entities[*position];
        Ok(Record { document, entity, part: &entity.parts[0] })
    }

    pub fn records(self) -> Result<Vec<Record<'a>>> {
        self.list()?.into_iter().map(Self::record).collect()
    }

    /// The entity that it refers to, which must be of this type.
    pub fn of_kind(self, kind: &str) -> Result<Record<'a>> {
        self.record()?.as_kind(kind).ok_or_else(|| self.mismatch(&format!("an entity {kind}")))
    }

    pub fn point(self) -> Result<Point> {
        let record = self.of_kind("CARTESIAN_POINT")?;
        Ok(point(record.get(usize::from(!record.is_complex())).reals()?))
    }

    pub fn direction(self) -> Result<Point> {
        let record = self.of_kind("DIRECTION")?;
        let direction = point(record.get(usize::from(!record.is_complex())).reals()?);
        if norm(direction).is_normal() { Ok(unit(direction)) } else { Err(record.error("it has no length")) }
    }

    fn direction_or(self, default: Point) -> Result<Point> {
        if self.is_missing() { Ok(default) } else { self.direction() }
    }

    /// The map from the frame that it refers to into the coordinates around that.
    pub fn frame(self) -> Result<Affine> {
        let record = self.record()?;
        if !["AXIS2_PLACEMENT_3D", "AXIS1_PLACEMENT"].contains(&record.kind()) {
            return Err(self.mismatch("an entity AXIS2_PLACEMENT_3D"));
        }
        let [z, x] = [record.get(2).direction_or([0.0, 0.0, 1.0])?, record.get(3).direction_or([1.0, 0.0, 0.0])?];
        Ok(Affine::frame(record.get(1).point()?, z, x))
    }
}
