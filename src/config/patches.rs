//! The `[[patch]]` entries and the imported patches, each with its mesh and its data.

use super::entry::Entry;
use super::grading::Gradings;
use super::keys;
use super::numbers::{Counts, Scope};
use super::physics::{self, Ambient, inherited};
use super::shapes::Draft;
use crate::context::Context;
use crate::error::{Place, Result};
use crate::geometry::{Model, Shape, shapes};
use crate::problem::{Physics, Resolution};
use crate::spline::{Grading, Patch};
use crate::{limits, text, vector};
use std::sync::Arc;

struct Declaration<'a> {
    name: String,
    place: Place,
    draft: Draft<'a>,
    /// Its `[[patch]]`, and the position of that.
    entry: Option<(Entry<'a>, usize)>,
}

pub struct Patches {
    pub model: Model,
    /// Per shape.
    pub physics: Vec<Arc<Physics>>,
    pub entries: Vec<Option<usize>>,
    /// Per patch.
    pub resolutions: Vec<Resolution>,
    /// Per patch, up to the last that has any.
    pub gradings: Vec<[Grading; 3]>,
}

/// The file's patches first, then the config's shapes.
fn declarations<'a>(
    root: &Entry<'a>,
    scope: &Scope,
    (file, imported): (&str, Vec<Patch>),
) -> Result<Vec<Declaration<'a>>> {
    let declare = |(index, patch): (usize, Patch)| Declaration {
        name: (index + 1).to_string(),
        place: Place::file(file),
        draft: Draft::Ready(patch),
        entry: None,
    };
    let mut all: Vec<_> = imported.into_iter().enumerate().map(declare).collect();
    let (from_file, kinds) = (all.len(), keys::SHAPES.iter().map(|key| key.0).collect::<Vec<_>>());
    for (index, entry) in root.tables("patch").into_iter().enumerate() {
        let name = entry.title(index)?;
        if let Some((kind, shape)) = entry.one_of(&kinds)? {
            all.push(Declaration {
                name,
                place: shape.place(),
                draft: Draft::new(scope, kind, shape)?,
                entry: Some((entry, index)),
            });
            continue;
        }
        let number = name.parse::<usize>().ok().filter(|number| (1..=from_file).contains(number));
        let Some(number) = number else {
            let or_file = if from_file > 0 {
                format!(", or the name of a patch of the file, from \"1\" to \"{from_file}\"")
            } else {
                String::new()
            };
            return Err(entry.error(format!(
                "patch {} needs a shape, one of {}{or_file}",
                text::quote(&name),
                kinds.join(", ")
            )));
        };
        if all[number - 1].entry.replace((entry.clone(), index)).is_some() {
            return Err(entry.error(format!("patch {} is adjusted twice", text::quote(&name))));
        }
    }
    if all.is_empty() {
        return Err(root.error("there is no patch: add a `[[patch]]` with a shape, or a `[geometry]` with a `file`"));
    }
    Ok(all)
}

pub fn read(context: &Context, root: &Entry<'_>, scope: &Scope, imported: (&str, Vec<Patch>)) -> Result<Patches> {
    let (mut shapes, mut entries, mut resolutions) = (Vec::<Shape>::new(), Vec::new(), Vec::new());
    let (mut mapping_points, mut raised, mut gradings) = (0, Vec::new(), Vec::new());
    for Declaration { name, place, draft, entry } in declarations(root, scope, imported)? {
        let (entry, position) = entry.unzip();
        let extrude = entry.as_ref().and_then(|entry| entry.get("extrude"));
        let (dimension, first) = (if extrude.is_some() { 3 } else { draft.dimension() }, resolutions.len());
        if let Some(other) = shapes.first().filter(|other| other.patch.dimension() != dimension) {
            return Err(place.error(format!(
                "patch {} has {dimension} directions, but patch {} has {}",
                text::quote(&name),
                text::quote(&other.name),
                other.patch.dimension()
            )));
        }
        let mesh = |key: &str| inherited(root, entry.as_ref(), "mesh", key);
        let degrees = Counts::new(scope, mesh("degree"), dimension, (3, limits::DEGREE, false))?;
        let elements = Counts::new(scope, mesh("elements"), dimension, (8, limits::ELEMENTS, true))?;
        let pieces = Counts::new(scope, mesh("split"), dimension, (1, limits::PATCHES, true))?;
        let own_gradings = Gradings::new(scope, mesh("grading"), dimension)?;
        let mut split = [1; 3];
        (0..dimension).try_for_each(|axis| pieces.at(axis, first).map(|count| split[axis] = count))?;
        if first + vector::size(split) > limits::PATCHES {
            let place = mesh("split").map_or(place, |split| split.place());
            return Err(place.error(format!(
                "this makes {} patches, more than the limit of {}",
                first + vector::size(split),
                limits::PATCHES
            )));
        }
        let mut patch = draft.finish(scope, [&degrees, &elements], first, &mut mapping_points)?;
        if let Some(extrude) = extrude {
            patch = extruded(scope, &extrude, &patch)?;
        }
        patch.check_values().map_err(|cause| place.error(cause.to_string()))?;
        for k in first..first + vector::size(split) {
            let (mut own_degrees, mut own_elements) = ([0; 3], [1; 3]);
            for axis in 0..dimension {
                let (asked, own) = (degrees.at(axis, k)?, patch.knots[axis].degree);
                raised.extend((asked < own && raised.last() != Some(&shapes.len())).then_some(shapes.len()));
                (own_degrees[axis], own_elements[axis]) = (asked.max(own), elements.at(axis, k)?);
            }
            resolutions.push(Resolution::new(own_degrees, own_elements));
            let grading = own_gradings.at(k)?;
            if grading != [Grading::Even; 3] {
                gradings.resize(k, [Grading::Even; 3]);
                gradings.push(grading);
            }
        }
        shapes.push(Shape { name, place, patch, split });
        entries.push(position);
    }
    if let [first, others @ ..] = &raised[..] {
        let others =
            if others.is_empty() { String::new() } else { format!(" and {}", text::count(others.len(), "other")) };
        context.note(&format!(
            "the degree is raised to that of the shape itself in patch {}{others}",
            text::quote(&shapes[*first].name)
        ));
    }
    let model = Model::new(shapes);
    let ambient = Ambient { coordinates: model.space_dimension, is_surface: model.is_surface() };
    let physics = physics::read(root, scope, ambient, &entries)?;
    if let Some(bare) = physics
        .iter()
        .position(|physics| physics.exact.is_none())
        .filter(|_| physics.iter().any(|physics| physics.exact.is_some()))
    {
        context.warn(format!(
            "patch {} has no `exact` though others do, so no errors are measured",
            text::quote(&model.shapes[bare].name)
        ));
    }
    Ok(Patches { model, physics, entries, resolutions, gradings })
}

fn extruded(scope: &Scope, entry: &Entry<'_>, patch: &Patch) -> Result<Patch> {
    match scope.pair(entry)? {
        _ if !shapes::is_flat(patch) => Err(entry.error("only a flat shape in the plane z = 0 can be extruded")),
        [from, to] if from == to => Err(entry.error("the two heights must differ")),
        heights => Ok(shapes::extruded(patch, heights)),
    }
}
