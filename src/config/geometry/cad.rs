//! The keys for STEP and IGES files, and the shapes and the boundaries that such a file adds to the model.

use super::regions::{NamedShape, Regions};
use crate::base::error::Result;
use crate::config::document::entry::Entry;
use crate::config::document::numbers::Scope;
use crate::config::physics;
use crate::geometry::Side;
use crate::geometry::cad::{CadModel, Content, RegionKind, Settings};
use crate::problem::FileBoundary;
use std::ops::Range;

/// A fit has the degree of the mesh within this range. A lower one would need too many spans.
const FIT_DEGREES: [usize; 2] = [3, 5];

/// `get` gives a key of the file's own table, or else of `[geometry]`.
pub fn settings<'a>(root: &Entry<'a>, scope: &Scope, get: &dyn Fn(&str) -> Option<Entry<'a>>) -> Result<Settings> {
    let flag = |key: &str| get(key).map_or(Ok(false), |entry| entry.flag());
    let (takes_skins, fills_loose_faces) = (flag("skin")?, flag("solid")?);
    if let Some(entry) = get("solid").filter(|_| takes_skins && fills_loose_faces) {
        return Err(entry.error("this cannot stand together with `skin`"));
    }
    Ok(Settings { takes_skins, fills_loose_faces, degree: fit_degree(root, scope) })
}

/// A degree of the mesh that differs between patches or directions leaves the fit at the usual one.
pub fn fit_degree(root: &Entry<'_>, scope: &Scope) -> usize {
    let stated = root.get("mesh").and_then(|table| scope.whole(&table.get("degree")?, 1..=usize::MAX).ok());
    stated.unwrap_or(physics::usual_degree(root)).clamp(FIT_DEGREES[0], FIT_DEGREES[1])
}

/// This is what one file adds.
pub struct Added<'a> {
    pub shapes: Vec<NamedShape<'a>>,
    pub groups: Vec<(String, Range<usize>)>,
    /// The faces of its solids.
    pub boundaries: Vec<FileBoundary>,
}

impl<'a> Added<'a> {
    /// Its first shape is at the position `start` in the model. `qualified` gives the model's name for one of the file's.
    pub fn new(model: CadModel, start: usize, qualified: &dyn Fn(&str) -> String, regions: &mut Regions<'a>) -> Self {
        let (mut shapes, mut starts) = (Vec::new(), vec![start]);
        for item in model.items {
            let (name, gap) = (qualified(&item.name), item.gap);
            match item.content {
                Content::Patch(patch) => shapes.push(NamedShape { name, patch, drawn: None, gap, entry: None }),
                Content::Region(region) => {
                    shapes.extend(regions.of_cad(&name, region).into_iter().map(|shape| NamedShape { gap, ..shape }));
                }
            }
            starts.push(start + shapes.len());
        }
        let boundary = |(name, number): (Option<String>, usize)| FileBoundary {
            number: qualified(&number.to_string()),
            name: name.map(|name| qualified(&name)),
            sides: Vec::new(),
        };
        let mut boundaries: Vec<FileBoundary> = model.face_names.into_iter().zip(1..).map(boundary).collect();
        for (shape, index) in shapes.iter().zip(start..) {
            let Some(drawn) = shape.drawn.as_ref().filter(|drawn| drawn.region.kind == RegionKind::Solid) else {
                continue;
            };
            for (side, face) in Side::all(3).filter_map(|side| Some((side, drawn.edge(side)?))) {
                boundaries[face.stroke - 1].sides.push(side.of(index));
            }
        }
        let groups =
            model.groups.into_iter().map(|(name, items)| (qualified(&name), starts[items.start]..starts[items.end]));
        Self { shapes, groups: groups.collect(), boundaries }
    }
}
