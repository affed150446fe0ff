//! Finds the sides of regions by names such as `link:hole.1`.

use super::document::entry::Entry;
use crate::base::error::Result;
use crate::base::text;
use crate::geometry::{Model, Side, SideId};
use std::ops::Range;

/// A message lists so many of the sides that a region has.
const LISTED: usize = 12;

/// This is a name of sides that begins with the name of a region, or of a part that has regions.
pub struct DrawnName<'a> {
    owner: &'a str,
    shapes: Range<usize>,
    /// The words after the colons.
    words: Vec<String>,
}

/// This is what such a name stands for, as sides of shapes.
pub enum DrawnSides {
    Sides(Vec<SideId>),
    /// The edges in which these sides meet a cap.
    Edges {
        sides: Vec<SideId>,
        cap: Side,
    },
}

/// Whether a word stands for a side. `rim` stands for `rim.1` and `rim.fillet.2` too.
fn stands_for(word: &str, side: &str) -> bool {
    let word = if word == "holes" { "hole" } else { word };
    side.strip_prefix(word).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
}

impl<'a> DrawnName<'a> {
    /// `shapes_named` gives the shapes of a region, a patch or a part.
    pub fn new(model: &Model, text: &'a str, shapes_named: impl Fn(&str) -> Option<Range<usize>>) -> Option<Self> {
        // The name of a region may hold colons itself.
        let found = |(end, _): (usize, &str)| Some((end, shapes_named(&text[..end])?));
        let (end, shapes) = text.rmatch_indices(':').find_map(found)?;
        let words = text[end + 1..].split(':').map(|word| word.trim().to_lowercase()).collect();
        let has_regions = model.shapes[shapes.clone()].iter().any(|shape| shape.drawn.is_some());
        has_regions.then_some(Self { owner: &text[..end], shapes, words })
    }

    pub fn resolve(&self, model: &Model, entry: &Entry<'_>) -> Result<DrawnSides> {
        let mut sides = self.words.iter().map(|word| self.sides(model, entry, word)).collect::<Result<Vec<_>>>()?;
        sides.sort_by_key(|own| own[0].side);
        let is_cap = |id: SideId| {
            model.shapes[id.patch].drawn.as_ref().map_or(id.side.axis() == 2, |drawn| drawn.is_cap(id.side))
        };
        match &sides[..] {
            [own] => Ok(DrawnSides::Sides(own.clone())),
            [around, caps] if !is_cap(around[0]) && is_cap(caps[0]) => {
                Ok(DrawnSides::Edges { sides: around.clone(), cap: caps[0].side })
            }
            _ => Err(entry.error(
                "an edge of a region is named by a drawn side and `w0` or `w1`; `near_edge` picks any other, or a vertex",
            )),
        }
    }

    /// The sides of shapes that a word stands for, of which there is one at least.
    fn sides(&self, model: &Model, entry: &Entry<'_>, word: &str) -> Result<Vec<SideId>> {
        let all = || self.shapes.clone().flat_map(|shape| model.sides().map(move |side| side.of(shape)));
        let name = |id: &SideId| model.shapes[id.patch].side_name(id.side);
        let found: Vec<SideId> = all().filter(|id| name(id).is_some_and(|name| stands_for(word, name))).collect();
        if !found.is_empty() {
            return Ok(found);
        }
        let mut known: Vec<&str> = all().filter_map(|id| name(&id)).collect();
        known.sort_by_key(|name| (!name.starts_with("rim"), name.len(), *name));
        known.dedup();
        let rest = if known.len() > LISTED { format!(" and {} more", known.len() - LISTED) } else { String::new() };
        known.truncate(LISTED);
        let (owner, word) = (text::quote(self.owner), text::quote(word));
        Err(entry.error(format!("{owner} has no side {word}; its sides are {}{rest}", known.join(", "))))
    }
}
