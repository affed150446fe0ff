//! Collects the curves of a DXF file's model space from the chosen layers, with all blocks inserted.

use super::document::{Document, LARGEST_NUMBER, Record};
use super::entities::{object_coordinates, primitives};
use crate::base::error::Result;
use crate::base::vector::scale;
use crate::base::{limits, text};
use crate::geometry::Affine;
use crate::geometry::drawing::Primitive;
use std::collections::BTreeMap;

/// This says which layers are read.
#[derive(Clone, Copy)]
pub enum LayerChoice<'a> {
    Visible,
    All,
    /// These names are in upper case.
    Named(&'a [String]),
}

/// This is a curve in its final place.
pub struct PlacedCurve<'a> {
    pub primitive: Primitive,
    pub layer: String,
    pub entity: &'a Record<'a>,
}

/// The model space is the part of a DXF file that holds the model, as against its sheets of paper.
pub struct ModelSpace<'a> {
    document: &'a Document<'a>,
    choice: LayerChoice<'a>,
    pub curves: Vec<PlacedCurve<'a>>,
    /// The number of entities of each kind that is not read.
    pub unread: BTreeMap<String, usize>,
    /// All layers that hold anything, chosen or not, by their names in upper case.
    pub layers: BTreeMap<String, String>,
    visits: usize,
    spans: usize,
}

/// What the entities of a block get from the INSERT that places it.
struct Insertion<'a> {
    map: Affine,
    /// The layer of those entities that are on the layer 0.
    layer: &'a str,
    /// Whether the INSERT is on a layer that is named in the config, which chooses all of its block.
    is_named: bool,
    depth: usize,
}

impl<'a> ModelSpace<'a> {
    pub fn new(document: &'a Document<'a>, choice: LayerChoice<'a>) -> Result<Self> {
        let (unread, layers) = (BTreeMap::new(), BTreeMap::new());
        let mut space = Self { document, choice, curves: Vec::new(), unread, layers, visits: 0, spans: 0 };
        space.add(&document.entities, &Insertion { map: Affine::IDENTITY, layer: "0", is_named: false, depth: 0 })?;
        Ok(space)
    }

    fn count_visit(&mut self, entity: &Record<'_>) -> Result<()> {
        self.visits += 1;
        if self.visits > limits::DXF_ENTITIES {
            let limit = limits::DXF_ENTITIES;
            return Err(entity.error(&format!("is past the limit of {limit} entities, with the blocks inserted")));
        }
        Ok(())
    }

    fn add(&mut self, entities: &'a [Record<'a>], insertion: &Insertion<'_>) -> Result<()> {
        for entity in entities {
            self.count_visit(entity)?;
            let (is_invisible, is_on_paper) = (entity.number_or(60, 0.0)? != 0.0, entity.number_or(67, 0.0)? != 0.0);
            if is_invisible || is_on_paper {
                continue;
            }
            let own = entity.name(8).filter(|name| name != "0" && !name.is_empty());
            let layer = own.unwrap_or_else(|| insertion.layer.into());
            let key = layer.to_uppercase();
            let is_visible = !self.document.hidden_layers.contains(&key);
            let (is_chosen, is_named) = match self.choice {
                LayerChoice::Visible => (is_visible, false),
                LayerChoice::All => (true, false),
                LayerChoice::Named(names) => (names.contains(&key) || (insertion.is_named && is_visible), true),
            };
            let layer = self.layers.entry(key).or_insert(layer).clone();
            if entity.kind == "INSERT" && (is_chosen || is_named) {
                self.insert(entity, &Insertion { layer: &layer, is_named: is_named && is_chosen, ..*insertion })?;
            } else if is_chosen {
                self.add_curves(entity, &layer, &insertion.map)?;
            }
        }
        Ok(())
    }

    fn add_curves(&mut self, entity: &'a Record<'a>, layer: &str, map: &Affine) -> Result<()> {
        let Some(found) = primitives(entity)? else {
            *self.unread.entry(text::printable(&entity.kind)).or_default() += 1;
            return Ok(());
        };
        for primitive in found.into_iter().map(|primitive| primitive.moved(map)) {
            let nurbs = primitive.nurbs();
            if !nurbs.points.as_flattened().iter().all(|value| value.abs() <= LARGEST_NUMBER) {
                return Err(entity.error("reaches further than 1e30 from the origin"));
            }
            self.spans += if matches!(primitive, Primitive::Spline(_)) { nurbs.knots[0].elements().count() } else { 1 };
            if self.spans > limits::DRAWN_CURVES {
                let limit = limits::DRAWN_CURVES;
                return Err(entity.error(&format!("is past the limit of {limit} curves; choose fewer `layers`")));
            }
            self.curves.push(PlacedCurve { primitive, layer: layer.into(), entity });
        }
        Ok(())
    }

    fn insert(&mut self, entity: &'a Record<'a>, outer: &Insertion<'_>) -> Result<()> {
        let name = entity.name(2).unwrap_or_default();
        let complain = |complaint: &str| entity.error(&format!("places the block {}, {complaint}", text::quote(&name)));
        let block =
            self.document.blocks.get(&name.to_uppercase()).ok_or_else(|| complain("which the file does not hold"))?;
        if block.header.has_flag(4)? && block.entities.is_empty() {
            *self.unread.entry(format!("INSERT of the external {}", text::quote(&name))).or_default() += 1;
            return Ok(());
        } else if outer.depth == limits::DXF_DEPTH {
            return Err(complain(&format!("past the limit of {} blocks inside each other", limits::DXF_DEPTH)));
        }
        let factors = [entity.number_or(41, 1.0)?, entity.number_or(42, 1.0)?, entity.number_or(43, 1.0)?];
        let scaled =
            Affine::translation(scale(block.header.point_or(10, [0.0; 3])?, -1.0)).then(&Affine::scaling(factors));
        let placing = Affine::rotation(entity.number_or(50, 0.0)?, [0.0, 0.0, 1.0], [0.0; 3])
            .then(&Affine::translation(entity.point_or(10, [0.0; 3])?))
            .then(&object_coordinates(entity)?)
            .then(&outer.map);
        let [columns, rows] =
            [entity.number_or(70, 1.0)?, entity.number_or(71, 1.0)?].map(|count| (count as usize).max(1));
        let spacing = [entity.number_or(44, 0.0)?, entity.number_or(45, 0.0)?];
        for row in 0..rows {
            for column in 0..columns {
                self.count_visit(entity)?;
                let shift = Affine::translation([column as f64 * spacing[0], row as f64 * spacing[1], 0.0]);
                let map = scaled.then(&shift).then(&placing);
                self.add(&block.entities, &Insertion { map, depth: outer.depth + 1, ..*outer })?;
            }
        }
        Ok(())
    }
}
