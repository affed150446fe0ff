//! Finds patches and sides by their names.

use super::entry::Entry;
use crate::error::Result;
use crate::geometry::{Model, SideId};
use crate::problem::Selection;
use crate::text;
use std::collections::HashMap;
use std::ops::Range;

pub struct Names<'a> {
    pub model: &'a Model,
    shapes: HashMap<&'a str, usize>,
}

enum Named {
    Shape(usize),
    Piece(usize),
}

impl<'a> Names<'a> {
    /// Refuses a name that stands for two things.
    pub fn new(model: &'a Model) -> Result<Self> {
        let names = Self {
            model,
            shapes: model.shapes.iter().enumerate().rev().map(|(index, shape)| (shape.name.as_str(), index)).collect(),
        };
        match model
            .shapes
            .iter()
            .enumerate()
            .find(|(index, shape)| names.shapes[shape.name.as_str()] != *index || names.piece(&shape.name).is_some())
        {
            Some((_, shape)) => Err(shape.place.error(format!(
                "another patch has the name {} too; give this one a `name` of its own",
                text::quote(&shape.name)
            ))),
            None => Ok(names),
        }
    }

    fn piece(&self, name: &str) -> Option<usize> {
        let (parent, number) = name.rsplit_once('.')?;
        let patch =
            self.model.patches_of(*self.shapes.get(parent)?).nth(number.parse::<usize>().ok()?.checked_sub(1)?)?;
        (self.model.name(patch) == name).then_some(patch)
    }

    fn find(&self, entry: &Entry<'_>, name: &str) -> Result<Named> {
        let found =
            self.shapes.get(name).map(|&shape| Named::Shape(shape)).or_else(|| self.piece(name).map(Named::Piece));
        let known = self.model.shapes.iter().map(|shape| shape.name.as_str());
        found.ok_or_else(|| {
            entry.error(format!("there is no patch {}{}", text::quote(name), text::suggestion(name, known)))
        })
    }

    pub fn patches(&self, entry: &Entry<'_>) -> Result<Range<usize>> {
        Ok(match self.find(entry, &entry.name()?)? {
            Named::Shape(shape) => self.model.patches_of(shape),
            Named::Piece(patch) => patch..patch + 1,
        })
    }

    /// A list such as `["inner:u0", "outer.2:v1"]`.
    pub fn sides(&self, list: &Entry<'_>) -> Result<Vec<Selection>> {
        let selection = |entry: &Entry<'_>| {
            let name = entry.text()?;
            let side = |word: &str| self.model.sides().find(|side| side.name().eq_ignore_ascii_case(word.trim()));
            let (patch, side) =
                name.rsplit_once(':').and_then(|(patch, word)| Some((patch, side(word)?))).ok_or_else(|| {
                    entry.mismatch(&format!(
                        "a patch's name, a colon and one of {}",
                        self.model.sides().map(|side| side.name()).collect::<Vec<_>>().join(", ")
                    ))
                })?;
            Ok(match self.find(entry, patch)? {
                Named::Shape(shape) => self.selection(entry, name, &[side.of(shape)]),
                Named::Piece(patch) => {
                    Selection { name: name.into(), place: entry.place(), sides: vec![side.of(patch)] }
                }
            })
        };
        match list.items() {
            items if items.is_empty() => Err(list.error("this names no side")),
            items => items.iter().map(selection).collect(),
        }
    }

    /// The sides of the patches on some sides of shapes.
    pub fn selection(&self, entry: &Entry<'_>, name: &str, shape_sides: &[SideId]) -> Selection {
        let mut sides: Vec<SideId> = shape_sides.iter().flat_map(|&id| self.model.sides_on(id)).collect();
        sides.sort_unstable();
        Selection { name: name.into(), place: entry.place(), sides }
    }
}
