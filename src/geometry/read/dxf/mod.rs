//! DXF drawings, in text or binary form. Their curves become the regions of a `Drawing`.

mod document;
mod entities;
mod groups;
mod model_space;

use super::drawings::{FileCurve, Source};
use super::imported::{Imported, Unit};
use crate::base::error::{Place, Result};
use crate::base::text;
use document::Document;
use groups::{BINARY_SIGNATURE, Origin};
use model_space::{LayerChoice, ModelSpace, PlacedCurve};

/// These are the values of `$INSUNITS` that parts are drawn in, with their lengths in metres.
const UNITS: [(usize, f64); 10] = [
    (1, 0.0254),
    (2, 0.3048),
    (4, 1e-3),
    (5, 1e-2),
    (6, 1.0),
    (7, 1e3),
    (9, 2.54e-5),
    (12, 1e-9),
    (13, 1e-6),
    (14, 0.1),
];

pub fn is_binary(bytes: &[u8]) -> bool {
    bytes.starts_with(BINARY_SIGNATURE)
}

pub fn recognizes(content: &str) -> bool {
    let first = groups::of_text(Origin { name: "", is_binary: false }, content).next();
    let is_section =
        |value: &groups::Value<'_>| matches!(value, groups::Value::Text(kind) if kind.eq_ignore_ascii_case("SECTION"));
    first.is_some_and(|group| group.is_ok_and(|group| group.code == 0 && is_section(&group.value)))
}

/// Reads the given `layers`, or else all that are visible.
pub fn parse_text(name: &str, content: &str, layers: Option<&[String]>) -> Result<Imported> {
    let origin = Origin { name, is_binary: false };
    import(origin, &Document::new(origin, groups::of_text(origin, content))?, layers)
}

pub fn parse_binary(name: &str, bytes: &[u8], layers: Option<&[String]>) -> Result<Imported> {
    let origin = Origin { name, is_binary: true };
    import(origin, &Document::new(origin, groups::of_bytes(origin, bytes))?, layers)
}

fn import(origin: Origin<'_>, document: &Document<'_>, layers: Option<&[String]>) -> Result<Imported> {
    let (name, mut warnings) = (origin.name, Vec::new());
    let keys: Vec<String> = layers.into_iter().flatten().map(|layer| layer.trim().to_uppercase()).collect();
    let mut space =
        ModelSpace::new(document, if layers.is_some() { LayerChoice::Named(&keys) } else { LayerChoice::Visible })?;
    if let Some((missing, _)) =
        layers.into_iter().flatten().zip(&keys).find(|(_, key)| !space.layers.contains_key(*key))
    {
        let known: Vec<String> = space.layers.values().take(20).map(|layer| text::quote(layer)).collect();
        let message =
            format!("nothing is drawn on a layer {}; its layers are {}", text::quote(missing), known.join(", "));
        return Err(Place::file(name).error(message));
    }
    if space.curves.is_empty() && layers.is_none() {
        space = ModelSpace::new(document, LayerChoice::All)?;
        warnings
            .push(format!("{name}: all its curves are on hidden layers, and so all are read; `layers` chooses some"));
    }
    let counts: Vec<String> = space.unread.iter().take(10).map(|(kind, count)| format!("{count} {kind}")).collect();
    let unread = (!counts.is_empty()).then(|| format!("entities that are not read: {}", counts.join(", ")));
    if space.curves.is_empty() {
        let hint = unread.map(|unread| format!(". It has {unread}")).unwrap_or_default();
        return Err(Place::file(name).error(format!("it has no line, arc, circle, ellipse, spline or polyline{hint}")));
    }
    warnings.extend(unread.map(|unread| format!("{name}: it has {unread}. Explode those that belong to the shape")));

    let entities: Vec<_> = space.curves.iter().map(|curve| curve.entity).collect();
    let curves =
        space.curves.into_iter().map(|PlacedCurve { primitive, layer, .. }| FileCurve { primitive, layer }).collect();
    let source = Source {
        name,
        place: &|curve| origin.place(entities[curve].position),
        error: &|curve, complaint| entities[curve].error(complaint),
    };
    let drawing = source.drawing(curves, &mut warnings)?;
    let unit =
        UNITS.into_iter().find(|&(code, _)| code == document.unit_code).map(|(_, metres)| Unit::of_length(metres));
    Ok(Imported { drawing: Some(drawing), warnings, unit, ..Imported::default() })
}
