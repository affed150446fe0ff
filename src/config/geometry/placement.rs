//! The keys that make a solid of a flat shape, and put a shape in its place.

use super::shapes::angles;
use crate::base::error::Result;
use crate::base::vector::{self, Bounds};
use crate::config::document::entry::Entry;
use crate::config::document::numbers::Scope;
use crate::geometry::{Affine, Shape, shapes};
use crate::spline::Patch;
use std::collections::HashMap;

/// A shape that is revolved may reach across the axis by this share of its diagonal.
const AXIS_OVERSHOOT: f64 = 1e-6;
/// A factor of `scale` that is smaller than this in size is refused like zero. The message repeats the value.
const LEAST_SCALE: f64 = 1e-30;

/// This holds the keys that sweep, scale, rotate and translate a shape, which apply in that order.
#[derive(Default)]
pub struct ShapeTransform<'a> {
    /// `extrude` or `revolve`.
    sweep: Option<(&'static str, Entry<'a>)>,
    pub scale: Option<Entry<'a>>,
    rotate: Option<Entry<'a>>,
    translate: Option<Entry<'a>>,
}

/// These are the dotted keys of a `ShapeTransform`.
#[derive(PartialEq)]
pub struct PlacingKeys {
    sweep: Option<String>,
    moves: [Option<String>; 3],
}

/// Tells the generated shapes which of them still lie beside each other as they were drawn. `keys` has an entry for
/// each of them.
pub fn compare_placings(shapes: &mut [Shape], keys: &[PlacingKeys]) {
    let mut all: Vec<_> = shapes.iter_mut().filter_map(|shape| shape.drawn.as_mut()).zip(keys).collect();
    let mut drawings = HashMap::new();
    for source in all.chunk_by_mut(|a, b| a.0.region.source == b.0.region.source) {
        let are_alike = source.iter().all(|(_, own)| *own == source[0].1);
        for (drawn, own) in source {
            drawn.drawing = *drawings.entry((drawn.region.source, &own.moves)).or_insert(drawn.region.number);
            drawn.is_placed_with_all = are_alike;
        }
    }
}

impl<'a> ShapeTransform<'a> {
    /// Each key comes from the first of the tables that has it.
    pub fn new<'t>(tables: impl IntoIterator<Item = &'t Entry<'a>>) -> Result<Self>
    where
        'a: 't,
    {
        let mut found = Self::default();
        for table in tables {
            found = Self {
                sweep: found.sweep.or(table.one_of(&["extrude", "revolve"])?),
                scale: found.scale.or(table.get("scale")),
                rotate: found.rotate.or(table.get("rotate")),
                translate: found.translate.or(table.get("translate")),
            };
        }
        Ok(found)
    }

    pub fn makes_a_solid(&self) -> bool {
        self.sweep.is_some()
    }

    /// The keys that it comes from. Two shapes with the same keys are swept or moved alike.
    pub fn keys(&self) -> PlacingKeys {
        let key = |entry: Option<&Entry<'_>>| entry.map(|entry| entry.key.clone());
        PlacingKeys {
            sweep: key(self.sweep.as_ref().map(|sweep| &sweep.1)),
            moves: [&self.scale, &self.rotate, &self.translate].map(|entry| key(entry.as_ref())),
        }
    }

    pub fn scaling(&self, scope: &Scope, dimension: usize) -> Result<Affine> {
        let Some(entry) = &self.scale else { return Ok(Affine::IDENTITY) };
        let lengths: &[usize] = if dimension == 3 { &[3] } else { &[2, 3] };
        let factors = if entry.is_list() { scope.point(entry, lengths, 1.0)? } else { [scope.number(entry)?; 3] };
        if factors.iter().any(|factor| factor.abs() < LEAST_SCALE) {
            return Err(entry.error("a factor must not be 0, or below 1e-30 in size"));
        }
        Ok(Affine::scaling(factors))
    }

    /// `name` is the shape as a message names it.
    pub fn applied(&self, scope: &Scope, name: &str, mut patch: Patch) -> Result<Patch> {
        if let Some((kind, entry)) = &self.sweep {
            patch = swept(scope, kind, entry, name, &patch)?;
        }
        let lengths: &[usize] = if patch.dimension() == 3 { &[3] } else { &[2, 3] };
        if self.scale.is_some() {
            patch = self.scaling(scope, patch.dimension())?.moved(patch);
        }
        if let Some(table) = &self.rotate {
            let (axis, centre) = scope.axis(table, patch.dimension(), [0.0, 0.0, 1.0])?;
            patch = Affine::rotation(scope.number(&table.require("angle")?)?, axis, centre).moved(patch);
        }
        if let Some(entry) = &self.translate {
            patch = Affine::translation(scope.point(entry, lengths, 0.0)?).moved(patch);
        }
        Ok(patch)
    }
}

fn swept(scope: &Scope, kind: &str, entry: &Entry<'_>, name: &str, flat: &Patch) -> Result<Patch> {
    if !shapes::is_flat(flat) {
        let Bounds { min, max } = flat.bounds();
        let found = match flat.dimension() {
            3 => "is a solid".into(),
            _ => format!("reaches from z = {:e} to {:e}", min[2], max[2]),
        };
        return Err(entry.error(format!("only a flat shape in the plane z = 0 can be {kind}d, but {name} {found}")));
    }
    if kind == "extrude" {
        return match scope.pair(entry)? {
            [from, to] if from == to => Err(entry.error("the two heights must differ")),
            heights => Ok(shapes::extruded(flat, heights)),
        };
    }
    // Control points may lie across the axis where the shape does not.
    let cuts = flat.knots.each_ref().map(|knots| knots.resolving_cuts(2, 16));
    let reach = Bounds::of(vector::grid(&cuts).map(|t| flat.point(t)));
    if reach.max[0].min(-reach.min[0]) > AXIS_OVERSHOOT * reach.diagonal() {
        let (from, to) = (reach.min[0], reach.max[0]);
        return Err(entry.error(format!(
            "{name} lies on both sides of the y axis, from x = {from:.3e} to {to:.3e}; revolve one half of it"
        )));
    }
    Ok(shapes::revolved(flat, angles(scope, entry)?))
}
