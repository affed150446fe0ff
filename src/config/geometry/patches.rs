//! The `[[patch]]` entries and the imported patches, each with its mesh and its data.

use super::elements::Elements;
use super::files::FilePart;
use super::grading::Gradings;
use super::outlines;
use super::placement::{ShapeTransform, compare_placings};
use super::regions::{DrawingSource, NamedShape, Regions};
use super::ribs::{self, MeshedShapes};
use super::shapes::ShapeDraft;
use crate::base::error::{Place, Result};
use crate::base::{limits, text, vector};
use crate::config::document::entry::Entry;
use crate::config::document::keys;
use crate::config::document::numbers::{Counts, Scope};
use crate::config::physics::{self, Ambient, inherited};
use crate::geometry::{Drawn, Model, Shape};
use crate::parallel::context::Context;
use crate::physics::Physics;
use crate::problem::Resolution;
use crate::spline::Grading;
use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

struct Declaration<'a> {
    name: String,
    place: Place,
    draft: ShapeDraft<'a>,
    drawn: Option<Drawn>,
    gap: f64,
    /// Its `[[patch]]` or `[[region]]`, and the position of that.
    entry: Option<(Entry<'a>, usize)>,
    /// The tables of its geometry file or its outline, which may transform it too.
    outer_tables: Vec<Entry<'a>>,
}

impl<'a> Declaration<'a> {
    fn of(
        NamedShape { name, patch, drawn, gap, entry }: NamedShape<'a>,
        place: &Place,
        outer_tables: &[Entry<'a>],
    ) -> Self {
        Self {
            name,
            place: place.clone(),
            draft: ShapeDraft::Ready(patch),
            drawn,
            gap,
            entry,
            outer_tables: outer_tables.into(),
        }
    }
}

/// This is the model that the config and its geometry files describe, with the equation and the mesh of each patch.
pub struct Patches {
    pub model: Model,
    /// The equation of each shape, and the position of its `[[patch]]` if it has one.
    pub physics: Vec<Arc<Physics>>,
    pub entries: Vec<Option<usize>>,
    /// The degrees and the elements of each patch.
    pub resolutions: Vec<Resolution>,
    /// The grading of each patch, up to the last that has any.
    pub gradings: Vec<[Grading; 3]>,
    /// Whether some region has no mesh but the one that the program refines for it.
    pub needs_accuracy: bool,
    pub gap_of_files: f64,
}

/// Lists the files' patches first, and then the config's shapes.
fn declarations<'a>(
    context: &Context,
    root: &Entry<'a>,
    scope: &Scope,
    parts: &[FilePart<'a>],
    imported: Vec<NamedShape<'a>>,
    regions: &mut Regions<'a>,
) -> Result<Vec<Declaration<'a>>> {
    let (mut all, mut by_name) = (Vec::new(), HashMap::<String, Range<usize>>::new());
    let owners = parts.iter().flat_map(|part| part.shapes.clone().map(move |index| (part, index)));
    for ((part, index), shape) in owners.zip(imported) {
        by_name.entry(shape.name.clone()).or_insert(index..index).end = index + 1;
        all.push(Declaration::of(shape, &Place::file(&part.file), &part.tables));
    }
    by_name.extend(parts.iter().flat_map(FilePart::groups));
    let kinds = keys::SHAPES.iter().map(|key| key.0).collect::<Vec<_>>();
    for (index, entry) in root.tables("patch").into_iter().enumerate() {
        let name = entry.title(index)?;
        if let Some((kind, shape)) = entry.one_of(&kinds)? {
            let (place, own) = (shape.place(), Some((entry.clone(), index)));
            if kind != "outline" {
                let draft = ShapeDraft::new(scope, kind, shape)?;
                all.push(Declaration {
                    name,
                    place,
                    draft,
                    drawn: None,
                    gap: 0.0,
                    entry: own,
                    outer_tables: Vec::new(),
                });
                continue;
            }
            let (drawing, is_filled) = outlines::read(context, scope, &shape)?;
            let source = DrawingSource { name: Some(&name), place, is_outline: true };
            for mut shape in regions.split(context, &drawing, is_filled, &source)? {
                shape.entry = shape.entry.or_else(|| own.clone());
                all.push(Declaration::of(shape, &source.place, std::slice::from_ref(&entry)));
            }
            continue;
        }
        // A number may be written as "01".
        let Some(shapes) = by_name.get(&name.parse::<usize>().map_or(name.clone(), |number| number.to_string())) else {
            let (name, kinds) = (text::quote(&name), kinds.join(", "));
            return Err(entry.error(format!("patch {name} needs a shape, one of {kinds}{}", or_imported(parts, &all))));
        };
        for declaration in &mut all[shapes.clone()] {
            if let Some((earlier, _)) = declaration.entry.replace((entry.clone(), index)) {
                let (name, earlier) = (text::quote(&declaration.name), earlier.key);
                return Err(entry.error(format!("patch {name} is adjusted twice, here and in `{earlier}`")));
            }
        }
    }
    if all.is_empty() {
        return Err(root.error("there is no patch: add a `[[patch]]` with a shape, or a `[geometry]` with a `file`"));
    }
    Ok(all)
}

fn or_imported(parts: &[FilePart<'_>], all: &[Declaration<'_>]) -> String {
    let Some(first) = parts.first() else { return String::new() };
    let range = format!("from \"{}\" to \"{}\"", all[0].name, all[first.shapes.end - 1].name);
    let names: Vec<String> = parts.iter().take(20).filter_map(|part| part.name.as_deref()).map(text::quote).collect();
    if names.is_empty() {
        return format!(", or the name of a patch of the file, {range}");
    }
    format!(", or the name of a part, one of {}, or of a patch of one, such as {range}", names.join(", "))
}

/// `imported` has the patches of all `parts`.
pub fn read<'a>(
    context: &Context,
    root: &Entry<'a>,
    scope: &Scope,
    parts: &[FilePart<'a>],
    imported: Vec<NamedShape<'a>>,
    regions: &mut Regions<'a>,
) -> Result<Patches> {
    let (mut shapes, mut entries, mut resolutions) = (Vec::<Shape>::new(), Vec::new(), Vec::new());
    let (mut mapping_points, mut raised, mut gradings, mut needs_accuracy) = (0, Vec::new(), Vec::new(), false);
    let (mut placings, mut gap_of_files) = (Vec::new(), 0.0_f64);
    for declaration in declarations(context, root, scope, parts, imported, regions)? {
        let Declaration { name, place, draft, drawn, gap, entry, outer_tables } = declaration;
        let title = format!("{} {}", if drawn.is_some() { "region" } else { "patch" }, text::quote(&name));
        let (entry, position) = entry.unzip();
        let transform = ShapeTransform::new(entry.iter().chain(&outer_tables))?;
        let (dimension, first) = (if transform.makes_a_solid() { 3 } else { draft.dimension() }, resolutions.len());
        if let Some(other) = shapes.first().filter(|other| other.patch.dimension() != dimension) {
            return Err(place.error(format!(
                "{title} has {dimension} directions, but {} has {}",
                other.title(),
                other.patch.dimension()
            )));
        }
        let mesh = |key: &str| inherited(root, entry.as_ref(), "mesh", key);
        let degrees =
            Counts::new(scope, mesh("degree"), dimension, (physics::usual_degree(root), limits::DEGREE, false))?;
        let elements = Elements::new(scope, root, entry.as_ref(), dimension, drawn.is_some())?;
        needs_accuracy |= drawn.is_some() && elements.is_by_shape();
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
        let patch = draft.finish(scope, [&degrees, &elements.counts], first, &mut mapping_points)?;
        let patch = transform.applied(scope, &title, patch)?;
        patch.check_values().map_err(|cause| place.error(cause.to_string()))?;
        gap_of_files = gap_of_files.max(gap * transform.scaling(scope, dimension)?.stretch());
        let by_geometry = elements.by_geometry(&patch, split)?;
        for k in first..first + vector::size(split) {
            let (mut own_degrees, mut own_elements) = ([0; 3], [1; 3]);
            for axis in 0..dimension {
                let (asked, own) = (degrees.at(axis, k)?, patch.knots[axis].degree);
                raised.extend((asked < own && raised.last() != Some(&title)).then(|| title.clone()));
                (own_degrees[axis], own_elements[axis]) = (asked.max(own), elements.counts.at(axis, k)?);
            }
            resolutions.push(Resolution::new(own_degrees, by_geometry.unwrap_or(own_elements), elements.is_by_shape()));
            let grading = own_gradings.at(k)?;
            if let Some(entry) = mesh("grading").filter(|_| drawn.is_some() && grading[..2] != [Grading::Even; 2]) {
                return Err(
                    entry.error(format!("{title} has no directions u and v to grade; `mesh.accuracy` refines it"))
                );
            } else if grading != [Grading::Even; 3] {
                gradings.resize(k, [Grading::Even; 3]);
                gradings.push(grading);
            }
        }
        placings.extend(drawn.is_some().then(|| transform.keys()));
        shapes.push(Shape { name, place, patch, split, borders: Default::default(), drawn });
        entries.push(position);
    }
    if let [first, others @ ..] = &raised[..] {
        let others =
            if others.is_empty() { String::new() } else { format!(" and {}", text::count(others.len(), "other")) };
        context.note(&format!("the degree is raised to that of the shape itself in {first}{others}"));
    }
    compare_placings(&mut shapes, &placings);
    let meshed = MeshedShapes { shapes, entries, resolutions, gradings, gap: gap_of_files };
    let MeshedShapes { shapes, entries, resolutions, gradings, gap: gap_of_files } =
        ribs::divide(context, root, scope, regions, meshed)?;
    let model = Model::new(shapes, physics::is_shell(root));
    let ambient = Ambient {
        coordinates: model.space_dimension,
        is_surface: model.is_surface(),
        diagonal: model.bounds.diagonal(),
    };
    let physics = physics::read(root, scope, ambient, &entries, physics::BodyLoads::of(root))?;
    if let Some(bare) = physics
        .iter()
        .position(|physics| physics.exact.is_none())
        .filter(|_| physics.iter().any(|physics| physics.exact.is_some()))
    {
        let title = model.shapes[bare].title();
        context.warn(format!("{title} has no `exact` though others do, so no errors are measured"));
    }
    Ok(Patches { model, physics, entries, resolutions, gradings, needs_accuracy, gap_of_files })
}
