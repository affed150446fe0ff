//! The drawing that is swept, and the levels between which each of its regions holds material.

use crate::base::limits;
use crate::base::vector::{Bounds, distance};
use crate::geometry::Affine;
use crate::geometry::build::shapes;
use crate::geometry::drawing::{Arrangement, BoxTree, Curve, Drawing, Stroke};
use crate::spline::Patch;

/// This says why a sweep that all faces of a solid fit does not fill it.
pub enum Failure {
    /// The face with this number ends a part of the profile of a revolution.
    ChangingProfile(usize),
    /// The patches would not lie on the face with this number.
    MissedFace(usize),
    /// The section cannot be drawn or split, for this cause.
    Section(String),
}

impl From<String> for Failure {
    fn from(cause: String) -> Self {
        Self::Section(cause)
    }
}

/// This is how a section moves in its own frame.
#[derive(Clone, Copy)]
pub enum Motion {
    /// Its levels are heights along z.
    Extrusion,
    /// Its levels are angles about y, in degrees from x towards z.
    Revolution,
}

/// A layer is the part of one solid between two levels.
pub struct Layer {
    pub levels: [f64; 2],
    /// The faces of the drawing that hold material.
    pub filled: Vec<usize>,
}

/// A section describes some solids as sweeps of one drawing.
pub struct Section {
    pub drawing: Drawing,
    pub motion: Motion,
    /// The map from its own frame to space.
    pub frame: Affine,
    /// The layers of each solid.
    pub solids: Vec<Vec<Layer>>,
}

impl Section {
    pub fn swept(&self, flat: &Patch, levels: [f64; 2]) -> Patch {
        self.frame.moved(match self.motion {
            Motion::Extrusion => shapes::extruded(flat, levels),
            Motion::Revolution => shapes::revolved(flat, levels),
        })
    }
}

/// Drops each curve that repeats an earlier one.
pub fn distinct(curves: Vec<Curve>, tolerance: f64) -> Vec<Curve> {
    let tree = BoxTree::new(curves.iter().map(|curve| Bounds::of([curve.start().point, curve.end().point])));
    let repeats = |own: &Curve, other: &Curve| {
        let is_end = |point| [other.start(), other.end()].iter().any(|end| distance(end.point, point) <= tolerance);
        [own.start(), own.end()].iter().all(|end| is_end(end.point))
            && (own.length - other.length).abs() <= 0.1 * own.length
            && [0.3, 0.6].iter().all(|&at| other.distance_to(own.sample(at).point) <= tolerance)
    };
    let is_new = |&(position, own): &(usize, &Curve)| {
        let mut others = tree.overlapping(Bounds::of([own.start().point]).grown(tolerance)).into_iter();
        own.length > tolerance && !others.any(|other| other < position && repeats(own, &curves[other]))
    };
    curves.iter().enumerate().filter(is_new).map(|(_, curve)| curve.clone()).collect()
}

/// The drawing of some curves, in which no two of them are joined into one edge.
pub fn drawing(curves: &[Curve], tolerance: f64) -> Result<Drawing, String> {
    if curves.len() > limits::DRAWN_CURVES {
        return Err(format!("it has more than the limit of {} curves", limits::DRAWN_CURVES));
    }
    let strokes = vec![Stroke { layer: None, name: Some(String::new()) }; curves.len()];
    Ok(Drawing { arrangement: Arrangement::new(curves, tolerance)?, strokes, layers: Vec::new() })
}

/// The values in increasing order, without those that are within a `tolerance` of the one before.
pub fn levels(mut values: Vec<f64>, tolerance: f64) -> Vec<f64> {
    values.sort_by(f64::total_cmp);
    values.dedup_by(|later, earlier| *later - *earlier <= tolerance);
    values
}
