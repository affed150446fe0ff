//! Finds patches and sides by their names.

use super::document::entry::Entry;
use super::drawn_names::{DrawnName, DrawnSides};
use super::geometry::files::FilePart;
use crate::base::error::{Place, Result};
use crate::base::text;
use crate::geometry::{Model, Shape, Side, SideId};
use crate::problem::Selection;
use std::collections::HashMap;
use std::ops::Range;

/// This index finds the patches and the sides that a config refers to by names such as `inner:u0`.
pub struct Names<'a> {
    pub model: &'a Model,
    /// A region has several shapes under its name.
    shapes: HashMap<&'a str, Range<usize>>,
    /// The shapes of each file that has a name, and of each part or group of faces in a file.
    parts: HashMap<String, Range<usize>>,
}

/// This is an edge or a vertex of one patch, given by the sides that meet there.
pub struct PatchEdge {
    pub patch: usize,
    /// The sides that share this edge or vertex, in increasing order.
    pub sides: Vec<Side>,
    pub place: Place,
}

enum NamedPatches {
    Shapes(Range<usize>),
    Piece(usize),
}

impl<'a> Names<'a> {
    /// Refuses a name that stands for two things.
    pub fn new(model: &'a Model, parts: &[FilePart<'_>]) -> Result<Self> {
        let region = |index: usize| model.shapes[index].drawn.as_ref().map(|drawn| drawn.region.number);
        let mut shapes = HashMap::<&str, Range<usize>>::new();
        for (index, shape) in model.shapes.iter().enumerate() {
            let known = shapes.entry(&shape.name).or_insert(index..index + 1);
            if region(index).is_some() && region(index) == region(known.start) {
                known.end = index + 1;
            }
        }
        let parts = parts.iter().flat_map(FilePart::groups).collect();
        let names = Self { model, shapes, parts };
        let is_taken = |&(index, shape): &(usize, &Shape)| {
            let name = shape.name.as_str();
            !names.shapes[name].contains(&index) || names.piece(name).is_some() || names.parts.contains_key(name)
        };
        match model.shapes.iter().enumerate().find(is_taken) {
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
            self.model.patches_of(self.shapes.get(parent)?.start).nth(number.parse::<usize>().ok()?.checked_sub(1)?)?;
        (self.model.name(patch) == name).then_some(patch)
    }

    fn shapes_named(&self, name: &str) -> Option<Range<usize>> {
        self.shapes.get(name).or_else(|| self.parts.get(name)).cloned()
    }

    fn find(&self, entry: &Entry<'_>, name: &str) -> Result<NamedPatches> {
        let shapes = self.shapes_named(name);
        let found = shapes.map(NamedPatches::Shapes).or_else(|| self.piece(name).map(NamedPatches::Piece));
        let known = self.model.shapes.iter().map(|shape| shape.name.as_str());
        found.ok_or_else(|| {
            entry.error(format!("there is no patch {}{}", text::quote(name), text::suggestion(name, known)))
        })
    }

    pub fn patches(&self, entry: &Entry<'_>) -> Result<Range<usize>> {
        Ok(match self.find(entry, &entry.name()?)? {
            NamedPatches::Shapes(shapes) => self.patches_of(shapes),
            NamedPatches::Piece(patch) => patch..patch + 1,
        })
    }

    fn patches_of(&self, shapes: Range<usize>) -> Range<usize> {
        self.model.patches_of(shapes.start).start..self.model.patches_of(shapes.end - 1).end
    }

    /// Splits a name such as `plate:u1:w1` into its patch and its sides. A patch's name may hold colons itself.
    fn with_sides(&self, entry: &Entry<'_>) -> Result<(NamedPatches, Vec<Side>)> {
        let last_side = |name| {
            let (patch, word) = str::rsplit_once(name, ':')?;
            Some((patch, self.model.sides().find(|side| side.name().eq_ignore_ascii_case(word.trim()))?))
        };
        let (mut patch, side) = last_side(entry.text()?).ok_or_else(|| {
            let unknown = entry.text().ok().and_then(|text| self.find(entry, text.split_once(':')?.0).err());
            if let Some(error) = unknown.filter(|_| self.model.has_regions) {
                return error;
            }
            let sides: Vec<_> = self.model.sides().map(|side| side.name()).collect();
            entry.mismatch(&format!("a patch's name, a colon and one of {}", sides.join(", ")))
        })?;
        let mut sides = vec![side];
        while let Some((shorter, side)) = last_side(patch).filter(|_| self.find(entry, patch).is_err()) {
            if sides.iter().any(|other| other.axis() == side.axis()) {
                return Err(entry.error("the sides that share an edge or a vertex must be of different directions"));
            }
            sides.push(side);
            patch = shorter;
        }
        sides.sort_unstable();
        Ok((self.find(entry, patch)?, sides))
    }

    /// Reads a list such as `["inner:u0", "outer.2:v1", "plate:u1:w1"]`, which may name sides, edges and vertices.
    pub fn sides_and_edges(&self, list: &Entry<'_>) -> Result<(Vec<Selection>, Vec<PatchEdge>)> {
        let (items, mut selections, mut edges) = (list.items(), Vec::new(), Vec::new());
        if items.is_empty() {
            return Err(list.error("this names no side"));
        }
        for entry in &items {
            if let Some(drawn) = DrawnName::new(self.model, entry.text()?, |name| self.shapes_named(name)) {
                match drawn.resolve(self.model, entry)? {
                    DrawnSides::Sides(sides) => selections.push(self.selection(entry, entry.text()?, &sides)),
                    DrawnSides::Edges { sides, cap } => {
                        for id in sides {
                            edges.extend(self.edges(id.patch..id.patch + 1, &[id.side, cap], &entry.place()));
                        }
                    }
                }
                continue;
            }
            let (name, place, (named, sides)) = (entry.text()?, entry.place(), self.with_sides(entry)?);
            match (named, &sides[..]) {
                (NamedPatches::Shapes(shapes), [side]) => {
                    let shape_sides: Vec<SideId> = shapes.map(|shape| side.of(shape)).collect();
                    selections.push(self.selection(entry, name, &shape_sides))
                }
                (NamedPatches::Piece(patch), [side]) => {
                    selections.push(Selection { name: name.into(), place, sides: vec![side.of(patch)] })
                }
                (NamedPatches::Piece(patch), _) => edges.push(PatchEdge { patch, sides, place }),
                (NamedPatches::Shapes(shapes), _) => edges.extend(self.edges(shapes, &sides, &place)),
            }
        }
        Ok((selections, edges))
    }

    /// The parts of the edge or the vertex in which some sides of each of the `shapes` meet.
    pub fn edges(&self, shapes: Range<usize>, sides: &[Side], place: &Place) -> Vec<PatchEdge> {
        let has_it = |patch: &usize| sides.iter().all(|side| self.model.shape_side(side.of(*patch)).is_some());
        let edge = |patch: usize| PatchEdge { patch, sides: sides.to_vec(), place: place.clone() };
        self.patches_of(shapes).filter(has_it).map(edge).collect()
    }

    pub fn sides(&self, list: &Entry<'_>) -> Result<Vec<Selection>> {
        let (sides, edges) = self.sides_and_edges(list)?;
        edges.first().map_or(Ok(sides), |edge| Err(edge.place.error("this is an edge or a vertex, and no side")))
    }

    /// Selects the sides of all patches that lie on the given sides of shapes.
    pub fn selection(&self, entry: &Entry<'_>, name: &str, shape_sides: &[SideId]) -> Selection {
        let mut sides: Vec<SideId> = shape_sides.iter().flat_map(|&id| self.model.sides_on(id)).collect();
        sides.sort_unstable();
        Selection { name: name.into(), place: entry.place(), sides }
    }
}
