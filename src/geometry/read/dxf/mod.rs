//! DXF drawings, in text or binary form. Their curves become the regions of a `Drawing`.

mod document;
mod entities;
mod groups;
mod model_space;

use super::imported::{Imported, Unit};
use crate::base::error::{Place, Result};
use crate::base::text;
use crate::base::vector::{self, Bounds};
use crate::geometry::Affine;
use crate::geometry::drawing::{Arrangement, Curve, Drawing, Stroke};
use document::Document;
use groups::{BINARY_SIGNATURE, Origin};
use model_space::{LayerChoice, ModelSpace, PlacedCurve};

/// Ends are joined within this share of the drawing's size. Much less loses regions of real drawings, and much more
/// changes them.
const TOLERANCE: f64 = 1e-5;
/// So many loose ends get a warning each.
const NAMED_ENDS: usize = 3;
/// These are the values of `$INSUNITS` that parts are drawn in, with their names and their lengths in metres.
const UNITS: [(usize, &str, f64); 10] = [
    (1, "inches", 0.0254),
    (2, "feet", 0.3048),
    (4, "millimetres", 1e-3),
    (5, "centimetres", 1e-2),
    (6, "metres", 1.0),
    (7, "kilometres", 1e3),
    (9, "mils", 2.54e-5),
    (12, "nanometres", 1e-9),
    (13, "micrometres", 1e-6),
    (14, "decimetres", 0.1),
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

    let (drawing, positions) = arrange(name, space.curves)?;
    let ends = &drawing.arrangement.loose_ends;
    let describe = |index: usize| {
        let (end, place) = (ends[index], origin.place(positions[ends[index].source]));
        let apart = end.distance.map(|distance| format!(", {distance:.2e} from the next curve")).unwrap_or_default();
        (place, format!("a curve has a loose end at {}{apart}", vector::show(end.point, 2)))
    };
    if drawing.arrangement.faces.is_empty() {
        let tolerance = drawing.arrangement.tolerance;
        return Err(match (!ends.is_empty()).then(|| describe(0)) {
            Some((place, end)) => {
                place.error(format!("no loop is closed: {end}. Ends are joined within {tolerance:.1e}"))
            }
            None => Place::file(name).error("its curves enclose no region"),
        });
    }
    for (place, end) in (0..ends.len().min(NAMED_ENDS)).map(describe) {
        warnings.push(format!("{place}: {end}. It bounds nothing, so a region may be missing"));
    }
    if ends.len() > NAMED_ENDS {
        warnings.push(format!("{name}: it has {}", text::count(ends.len() - NAMED_ENDS, "more loose end")));
    }
    let unit = UNITS.iter().find(|unit| unit.0 == document.unit_code);
    let unit = unit.map(|&(_, name, metres)| Unit { name: name.into(), metres });
    Ok(Imported { drawing: Some(drawing), warnings, unit, ..Imported::default() })
}

/// The drawing that some curves make in the plane z = 0, and the position in the file of each of its strokes.
fn arrange(name: &str, placed: Vec<PlacedCurve<'_>>) -> Result<(Drawing, Vec<usize>)> {
    let points =
        |curve: &PlacedCurve<'_>| Vec::from_iter((0..=8).map(|step| curve.primitive.locate(f64::from(step) / 8.0)[0]));
    let bounds = Bounds::of(placed.iter().flat_map(points));
    let tolerance = (TOLERANCE * bounds.diagonal()).max(100.0 * bounds.round_off());
    if tolerance < 1e-35 {
        return Err(Place::file(name).error("its curves have no extent"));
    }
    let height = placed[0].primitive.locate(0.0)[0][2];
    let (mut curves, mut strokes, mut positions, mut layers) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for PlacedCurve { primitive, layer, entity } in placed {
        if let Some(&point) = primitive.nurbs().points.iter().find(|point| (point[2] - height).abs() > tolerance) {
            return Err(entity.error(&format!(
                "reaches z = {:?}, but the drawing begins at z = {height:?}. A drawing must be flat and parallel to the \
                 xy plane; flatten it in the CAD program, or choose other `layers`",
                point[2]
            )));
        }
        let known = layers.iter().position(|known| *known == layer);
        layers.extend(known.is_none().then_some(layer));
        curves.extend(Curve::between_kinks(primitive.moved(&Affine::scaling([1.0, 1.0, 0.0]))));
        strokes.resize(curves.len(), Stroke { layer: known.or(Some(layers.len() - 1)), name: None });
        positions.resize(curves.len(), entity.position);
    }
    let arrangement = Arrangement::new(&curves, tolerance).map_err(|cause| Place::file(name).error(cause))?;
    Ok((Drawing { arrangement, strokes, layers }, positions))
}
