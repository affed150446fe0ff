//! The directory of an IGES file, and each entity's parameters and transform.

use super::sections::{Card, Global, Sections, real};
use crate::base::error::{Error, Place, Result};
use crate::base::vector::Point;
use crate::base::{limits, text};
use crate::geometry::Affine;
use std::cell::Cell;

const TRANSFORM: usize = 124;
pub const SUBFIGURE: usize = 308;

/// This is the directory entry of one entity. `IgesFile::record` gives the entity's parameters.
#[derive(Clone, Copy)]
pub struct IgesEntity {
    pub kind: usize,
    pub form: i64,
    /// The number of its first line in the directory, by which others point to it.
    pub pointer: usize,
    pub is_hidden: bool,
    /// Whether it exists only as a part of another.
    pub is_dependent: bool,
    /// Whether it is a part of the shape, as against an annotation or an aid to its construction.
    pub is_geometry: bool,
    /// Whether the file calls it such an aid.
    pub is_construction: bool,
    pub level: i64,
    pub transform: usize,
    first_parameters: usize,
    line: usize,
}

/// This is an IGES file with its Global section and its directory parsed. Parameters are parsed on demand.
pub struct IgesFile<'a> {
    name: &'a str,
    pub global: Global,
    pub entities: Vec<IgesEntity>,
    parameters: Vec<Card<'a>>,
    /// The number of lines that may still be read. Without it, reading entities that point to each other many times
    /// over would never end.
    allowance: Cell<usize>,
}

impl<'a> IgesFile<'a> {
    pub fn new(name: &'a str, content: &'a str) -> Result<Self> {
        let Sections { global, directory, parameters } = Sections::new(name, content)?;
        let mut entities = Vec::new();
        for cards in directory.chunks(2) {
            entities.push(entity(name, cards, 2 * entities.len() + 1)?);
        }
        let allowance = Cell::new(limits::IGES_READINGS * parameters.len());
        Ok(Self { name, global: Global::new(name, &global)?, entities, parameters, allowance })
    }

    pub fn place(&self, entity: &IgesEntity) -> Place {
        Place::line(self.name, entity.line)
    }

    pub fn error(&self, entity: &IgesEntity, message: &str) -> Error {
        self.place(entity).error(format!("entity {} of type {}: {message}", entity.pointer, entity.kind))
    }

    fn at(&self, pointer: usize) -> Option<&IgesEntity> {
        self.entities.get(pointer / 2).filter(|entity| entity.pointer == pointer)
    }

    pub fn record<'f>(&'f self, entity: &'f IgesEntity) -> Result<ParameterRecord<'f>> {
        let mut fields = Vec::<Card<'f>>::new();
        for card in self.parameters.get(entity.first_parameters.wrapping_sub(1)..).unwrap_or_default() {
            let excess = || self.error(entity, &format!("the limit is {} readings of the file", limits::IGES_READINGS));
            self.allowance.set(self.allowance.get().checked_sub(1).ok_or_else(excess)?);
            // The pointer back to the directory fills the last eight columns, unless a delimiter strays into the first.
            let stray = card.text.bytes().nth_back(7).is_some_and(|byte| byte.is_ascii_punctuation());
            let data = card.text.get(..card.text.len().saturating_sub(8 - usize::from(stray))).unwrap_or(card.text);
            let (data, is_last) =
                data.split_once(self.global.terminator).map_or((data, false), |(data, _)| (data, true));
            let mut own = data.split(self.global.separator).map(|text| Card { text, line: card.line });
            // A field that ends a line goes on in the next, up to its separator.
            let is_in_name = fields.len() == 3;
            match (fields.last_mut(), own.next()) {
                (None, first) => fields.extend(first),
                (Some(last), Some(first)) if last.text.trim().is_empty() => *last = first,
                // Only the start of a long name is kept.
                (Some(_), _) if entity.kind == SUBFIGURE && is_in_name => {}
                (Some(_), first) if first.is_some_and(|first| !first.text.trim().is_empty()) => {
                    return Err(Place::line(self.name, card.line).error("no separator ends the line before this one"));
                }
                _ => {}
            }
            fields.extend(own);
            if !is_last {
                continue;
            }
            let mut record = ParameterRecord { file: self, entity, fields: fields.into_iter(), line: card.line };
            return match record.count("its type")? {
                kind if kind == entity.kind => Ok(record),
                kind => Err(record.error(&format!("its parameters are those of type {kind}"))),
            };
        }
        Err(self.error(entity, "its parameters are missing, or have no end"))
    }

    /// The map from the entity's own coordinates to those of the entity that it is part of.
    pub fn transform(&self, entity: &IgesEntity) -> Result<Affine> {
        let (mut whole, mut inner) = (Affine::IDENTITY, entity);
        for _ in 0..=limits::IGES_DEPTH {
            if inner.transform == 0 {
                return Ok(whole);
            }
            let found = self.at(inner.transform).filter(|outer| outer.kind == TRANSFORM);
            inner = found.ok_or_else(|| self.error(inner, &format!("there is no transform {}", inner.transform)))?;
            let (mut record, mut own) = (self.record(inner)?, Affine::IDENTITY);
            for axis in 0..3 {
                own.rows[axis] = record.point("the matrix")?;
                own.shift[axis] = record.real("the shift")?;
            }
            whole = whole.then(&own);
        }
        Err(self.error(entity, &format!("the limit is a chain of {} transforms", limits::IGES_DEPTH)))
    }
}

fn entity(name: &str, cards: &[Card<'_>], pointer: usize) -> Result<IgesEntity> {
    let line = cards[0].line;
    let field = |row: usize, number: usize| {
        let card = cards.get(row).ok_or_else(|| Place::line(name, line).error("this entity has no second line"))?;
        let text = card.text.get(8 * (number - 1)..8 * number).unwrap_or("?");
        // The status is four numbers of two digits, and may have blanks for zeros anywhere.
        let digits = if number == 9 { text.replace(' ', "0") } else { text.trim().into() };
        let value = if digits.is_empty() { Some(0) } else { digits.parse::<i64>().ok() };
        value.ok_or_else(|| {
            let found = text::quote(text);
            Place::line(name, card.line).error(format!("expected a whole number in field {number}, but found {found}"))
        })
    };
    let (kind, status) = (field(0, 1)?, field(0, 9)?);
    if kind != field(1, 1)? {
        return Err(Place::line(name, line).error("the two lines of this entity have different types"));
    }
    let index = |value: i64| usize::try_from(value).unwrap_or(usize::MAX);
    Ok(IgesEntity {
        kind: index(kind),
        form: field(1, 5)?,
        pointer,
        is_hidden: status / 1_000_000 == 1,
        is_dependent: status / 10_000 % 2 == 1,
        is_geometry: status / 100 % 100 == 0,
        is_construction: status / 100 % 100 == 6,
        level: field(0, 5).unwrap_or(0),
        transform: index(field(0, 7)?),
        first_parameters: index(field(0, 2)?),
        line,
    })
}

/// A record yields the parameters of one entity in order, and holds those that have not been taken yet.
pub struct ParameterRecord<'f> {
    file: &'f IgesFile<'f>,
    entity: &'f IgesEntity,
    fields: std::vec::IntoIter<Card<'f>>,
    line: usize,
}

impl<'f> ParameterRecord<'f> {
    pub fn error(&self, message: &str) -> Error {
        self.file.error(&IgesEntity { line: self.line, ..*self.entity }, message)
    }

    pub fn is_at_end(&self) -> bool {
        self.fields.len() == 0
    }

    pub fn real(&mut self, what: &str) -> Result<f64> {
        let field = self.fields.next().ok_or_else(|| self.error(&format!("it ends where {what} should follow")))?;
        self.line = field.line;
        real(field.text).ok_or_else(|| {
            self.error(&format!("expected a finite number for {what}, but found {}", text::quote(field.text.trim())))
        })
    }

    /// The list grows as it is read, so that a false count allocates nothing.
    pub fn reals(&mut self, count: usize, what: &str) -> Result<Vec<f64>> {
        (0..count).map(|_| self.real(what)).collect()
    }

    pub fn point(&mut self, what: &str) -> Result<Point> {
        Ok([self.real(what)?, self.real_or_zero(what)?, self.real_or_zero(what)?])
    }

    /// A record may end early, if its last parameters are zero.
    pub fn real_or_zero(&mut self, what: &str) -> Result<f64> {
        if self.is_at_end() { Ok(0.0) } else { self.real(what) }
    }

    /// A text, which is followed by a number. Only its part before any separator is kept.
    pub fn name(&mut self) -> Option<String> {
        let name = self.fields.next()?.text.split_once('H').map(|(_, name)| text::printable(name.trim()));
        while self.fields.as_slice().first().is_some_and(|field| real(field.text).is_none()) {
            self.fields.next();
        }
        name.filter(|name| !name.is_empty())
    }

    pub fn count(&mut self, what: &str) -> Result<usize> {
        match self.real(what)? {
            value if value.fract() == 0.0 && (0.0..1e9).contains(&value) => Ok(value as usize),
            value => Err(self.error(&format!("expected a whole number from 0 up for {what}, but found {value:?}"))),
        }
    }

    pub fn optional_entity(&mut self, what: &str) -> Result<Option<&'f IgesEntity>> {
        match if self.is_at_end() { 0 } else { self.count(what)? } {
            0 => Ok(None),
            pointer => match self.file.at(pointer) {
                None => Err(self.error(&format!("there is no entity {pointer} for {what}"))),
                found => Ok(found),
            },
        }
    }

    pub fn entity(&mut self, what: &str) -> Result<&'f IgesEntity> {
        self.optional_entity(what)?.ok_or_else(|| self.error(&format!("{what} is missing")))
    }
}
