//! Makes a drawing of the loose curves of a file.

use crate::base::error::{Error, Place, Result};
use crate::base::text;
use crate::base::vector::{self, Bounds};
use crate::geometry::Affine;
use crate::geometry::drawing::{Arrangement, Curve, Drawing, Primitive, Stroke};

/// Ends are joined within this share of the drawing's size. Much less loses regions of real drawings, and much more
/// changes them.
const TOLERANCE: f64 = 1e-5;
/// So many loose ends get a warning each.
const NAMED_ENDS: usize = 3;

/// This is one curve of a file, in the coordinates of its model.
pub struct FileCurve {
    pub primitive: Primitive,
    pub layer: String,
}

/// This tells where in its file each curve is, by the position of that curve.
pub struct Source<'a> {
    pub name: &'a str,
    pub place: &'a dyn Fn(usize) -> Place,
    /// The error for a complaint about a curve, which begins with a verb.
    pub error: &'a dyn Fn(usize, &str) -> Error,
}

impl Source<'_> {
    /// There must be one curve at least.
    pub fn drawing(&self, curves: Vec<FileCurve>, warnings: &mut Vec<String>) -> Result<Drawing> {
        let name = self.name;
        let (drawing, positions) = self.arrange(curves)?;
        let ends = &drawing.arrangement.loose_ends;
        let describe = |index: usize| {
            let (end, place) = (ends[index], (self.place)(positions[ends[index].source]));
            let apart =
                end.distance.map(|distance| format!(", {distance:.2e} from the next curve")).unwrap_or_default();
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
        Ok(drawing)
    }

    /// The drawing that some curves make in the plane z = 0, and the position of the curve of each of its strokes.
    fn arrange(&self, placed: Vec<FileCurve>) -> Result<(Drawing, Vec<usize>)> {
        let name = self.name;
        let points =
            |curve: &FileCurve| Vec::from_iter((0..=8).map(|step| curve.primitive.locate(f64::from(step) / 8.0)[0]));
        let bounds = Bounds::of(placed.iter().flat_map(points));
        let tolerance = (TOLERANCE * bounds.diagonal()).max(100.0 * bounds.round_off());
        if tolerance < 1e-35 {
            return Err(Place::file(name).error("its curves have no extent"));
        }
        let height = placed[0].primitive.locate(0.0)[0][2];
        let (mut curves, mut strokes, mut positions, mut layers) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for (position, FileCurve { primitive, layer }) in placed.into_iter().enumerate() {
            if let Some(&point) = primitive.nurbs().points.iter().find(|point| (point[2] - height).abs() > tolerance) {
                return Err((self.error)(
                    position,
                    &format!(
                        "reaches z = {:?}, but the drawing begins at z = {height:?}. A drawing must be flat and parallel to the \
                 xy plane; flatten it in the CAD program, or choose other `layers`",
                        point[2]
                    ),
                ));
            }
            let known = layers.iter().position(|known| *known == layer);
            layers.extend(known.is_none().then_some(layer));
            curves.extend(Curve::between_kinks(primitive.moved(&Affine::scaling([1.0, 1.0, 0.0]))));
            strokes.resize(curves.len(), Stroke { layer: known.or(Some(layers.len() - 1)), name: None });
            positions.resize(curves.len(), position);
        }
        let arrangement = Arrangement::new(&curves, tolerance).map_err(|cause| Place::file(name).error(cause))?;
        Ok((Drawing { arrangement, strokes, layers }, positions))
    }
}
