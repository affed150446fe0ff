//! The files of `[geometry]`, each of which holds one part of the model.

use super::cad;
use super::placement::ShapeTransform;
use super::regions::{DrawingSource, NamedShape, Regions};
use crate::base::error::{Place, Result};
use crate::base::{limits, text};
use crate::config::document::entry::Entry;
use crate::config::document::numbers::Scope;
use crate::geometry::drawing::Drawing;
use crate::geometry::read::{self, Imported, Unit};
use crate::geometry::{Side, SideId};
use crate::parallel::context::Context;
use crate::problem::{FileBoundary, Fill};
use std::collections::HashSet;
use std::fmt::Display;
use std::ops::Range;
use std::path::{Path, PathBuf};

/// A `scale` converts a file's unit to metres if it has the right value up to this relative error.
const SAME_SCALE: f64 = 1e-9;

/// A part is the range of the model's shapes that one geometry file contributes, with the tables that place them.
pub struct FilePart<'a> {
    /// The name that goes before those of its patches and boundaries. A single file that is in no list has none.
    pub name: Option<String>,
    pub file: String,
    pub shapes: Range<usize>,
    /// The tables that may place the part: its own, if it has one, and `[geometry]`.
    pub tables: Vec<Entry<'a>>,
    unit: Option<Unit>,
    /// The names that the file gives to several of its shapes together.
    groups: Vec<(String, Range<usize>)>,
}

impl FilePart<'_> {
    /// The names that stand for the whole part or for several of its shapes, each with those shapes.
    pub fn groups(&self) -> impl Iterator<Item = (String, Range<usize>)> + '_ {
        self.name.iter().map(|name| (name.clone(), self.shapes.clone())).chain(self.groups.iter().cloned())
    }

    /// The model's name for one of the file's patches or boundaries.
    pub fn qualified(&self, own: impl Display) -> String {
        self.name.as_ref().map_or(own.to_string(), |name| format!("{name}.{own}"))
    }
}

/// This is the merged content of all geometry files. The shapes are numbered through all of them.
#[derive(Default)]
pub struct Files<'a> {
    pub parts: Vec<FilePart<'a>>,
    pub shapes: Vec<NamedShape<'a>>,
    pub boundaries: Vec<FileBoundary>,
    pub declared: Vec<([SideId; 2], Place)>,
    pub paths: Vec<PathBuf>,
}

/// Collective. Only the root reads.
pub fn read<'a>(
    context: &Context,
    root: &Entry<'a>,
    scope: &Scope,
    folder: &Path,
    regions: &mut Regions<'a>,
) -> Result<Files<'a>> {
    let (mut files, mut names, [mut has_drawing, mut has_cad]) = (Files::default(), HashSet::new(), [false; 2]);
    let Some(geometry) = root.get("geometry") else { return Ok(files) };
    let list = geometry.require("file")?;
    for item in list.items() {
        let own_table = item.item.is_table_like().then(|| item.clone());
        let entry = own_table.as_ref().map_or(Ok(item.clone()), |table| table.require("path"))?;
        let path = folder.join(entry.text()?);
        let file = path.display().to_string();
        let name = if item.get("name").is_some() { Some(item.title(0)?) } else { list.is_list().then(|| stem(&path)) };
        if !names.insert(name.clone()) {
            let name = text::quote(&name.unwrap_or_default());
            return Err(item.error(format!("another file has the name {name} too; write `{{ path = …, name = … }}`")));
        }
        let tables: Vec<Entry<'a>> = own_table.iter().chain([&geometry]).cloned().collect();
        let get = |key: &str| tables.iter().find_map(|table| table.get(key));
        let layers =
            get("layers").map(|list| list.items().iter().map(Entry::name).collect::<Result<Vec<_>>>()).transpose()?;
        if let Some(list) = get("layers").filter(|list| list.items().is_empty()) {
            return Err(list.error("this names no layer"));
        }
        let fill = get("fill").map_or(Ok(Fill::EvenOdd), |fill| fill.choice())?;
        let settings = cad::settings(root, scope, &get)?;
        let mut imported = context.comm.on_root(|| {
            path.metadata().map_err(|cause| entry.error(format!("cannot read {file}: {cause}")))?;
            read::parse(&file, text::read_bytes(&path, limits::FILE_BYTES)?, layers.as_deref(), settings)
        })?;
        context.warn_all(std::mem::take(&mut imported.warnings));
        imported.notes.iter().for_each(|note| context.note(note));
        let start = files.shapes.len();
        let mut part =
            FilePart { name, file, shapes: start..start, tables, unit: imported.unit.take(), groups: Vec::new() };
        let (is_drawing, is_cad) = (imported.drawing.is_some(), imported.cad.is_some());
        own_table.as_ref().map_or(Ok(()), |table| refuse_idle_keys(table, is_drawing, is_cad))?;
        (has_drawing, has_cad) = (has_drawing || is_drawing, has_cad || is_cad);
        if let Some(drawing) = &imported.drawing {
            let is_filled = drawing.arrangement.faces.iter().map(|face| fill == Fill::All || face.depth % 2 == 1);
            let source =
                DrawingSource { name: part.name.as_deref(), place: Place::file(&part.file), is_outline: false };
            files.shapes.extend(regions.split(context, drawing, is_filled.collect(), &source)?);
            files.add_layers(&part, drawing);
        } else if let Some(model) = imported.cad.take() {
            let added = cad::Added::new(model, start, &|name| part.qualified(name), regions);
            part.groups = added.groups;
            files.shapes.extend(added.shapes);
            files.boundaries.extend(added.boundaries);
        } else {
            files.add(&part, imported);
        }
        part.shapes.end = files.shapes.len();
        if part.shapes.end > limits::PATCHES {
            return Err(entry.error(format!("the files have more than the limit of {} patches", limits::PATCHES)));
        }
        files.parts.push(part);
        files.paths.push(path);
    }
    refuse_idle_keys(&geometry, has_drawing, has_cad)?;
    review_units(context, scope, &files.parts)?;
    Ok(files)
}

fn refuse_idle_keys(table: &Entry<'_>, has_drawing: bool, has_cad: bool) -> Result<()> {
    let of_drawings =
        (["layers", "fill"], has_drawing, "this is for DXF files only, and for IGES files that hold only curves");
    for (keys, is_used, complaint) in
        [of_drawings, (["skin", "solid"], has_cad, "this is for the faces and solids of STEP and IGES files only")]
    {
        if let Some(entry) = keys.into_iter().find_map(|key| table.get(key)).filter(|_| !is_used) {
            return Err(entry.error(complaint));
        }
    }
    Ok(())
}

fn stem(path: &Path) -> String {
    let unpacked = if path.extension().is_some_and(|end| end == "gz") { path.with_extension("") } else { path.into() };
    text::printable(&unpacked.file_stem().unwrap_or_default().to_string_lossy())
}

impl<'a> Files<'a> {
    fn add(&mut self, part: &FilePart<'a>, imported: Imported) {
        let in_model = |id: SideId| id.side.of(part.shapes.start + id.patch);
        for boundary in imported.boundaries {
            self.boundaries.push(FileBoundary {
                number: part.qualified(boundary.number),
                name: boundary.name.map(|name| part.qualified(name)),
                sides: boundary.sides.into_iter().map(in_model).collect(),
            });
        }
        for interface in imported.interfaces {
            self.declared.push((interface.sides.map(in_model), Place::line(&part.file, interface.line)));
        }
        for (patch, number) in imported.patches.into_iter().zip(1..) {
            self.shapes.push(NamedShape { name: part.qualified(number), patch, drawn: None, gap: 0.0, entry: None });
        }
    }

    /// Makes a boundary of each layer of the last drawing. It has the layer's outer edges, or else its inner ones.
    fn add_layers(&mut self, part: &FilePart<'a>, drawing: &Drawing) {
        let mut sides = vec![[Vec::new(), Vec::new()]; drawing.layers.len()];
        for (index, shape) in self.shapes.iter().enumerate().skip(part.shapes.start) {
            for side in Side::all(2) {
                let Some(edge) = shape.drawn.as_ref().and_then(|drawn| drawn.edge(side)) else { continue };
                for &layer in &edge.layers {
                    sides[layer][usize::from(!edge.shared.is_empty())].push(side.of(index));
                }
            }
        }
        for ((name, [outer, inner]), number) in drawing.layers.iter().zip(sides).zip(1..) {
            let (number, name) = (part.qualified(number), Some(part.qualified(name)));
            self.boundaries.push(FileBoundary { number, name, sides: if outer.is_empty() { inner } else { outer } });
        }
    }
}

/// Says what unit a file states, and warns of parts in different units that are scaled alike.
fn review_units(context: &Context, scope: &Scope, parts: &[FilePart<'_>]) -> Result<()> {
    let mut first: Option<(&FilePart<'_>, &Unit, Option<f64>)> = None;
    for part in parts {
        let Some(unit) = &part.unit else { continue };
        let factor = match ShapeTransform::new(&part.tables)?.scale {
            Some(entry) if entry.is_list() => None,
            Some(entry) => Some(scope.number(&entry)?),
            None => Some(1.0),
        };
        let consequence = match factor {
            _ if factor == Some(1.0) && unit.metres == 1.0 => String::new(),
            Some(1.0) => format!(", and stays so; `scale = {:e}` would give metres", unit.metres),
            Some(factor) if (factor / unit.metres - 1.0).abs() < SAME_SCALE => ", and is scaled to metres".into(),
            _ => ", before `scale`".into(),
        };
        context.note(&format!("{} is in {}{consequence}", part.file, unit.name));
        let (other, other_unit, other_factor) = *first.get_or_insert((part, unit, factor));
        if unit.metres != other_unit.metres && factor.is_some() && factor == other_factor {
            context.warn(format!(
                "{} is in {}, but {} is in {}; give each a `scale` of its own",
                part.file, unit.name, other.file, other_unit.name
            ));
        }
    }
    Ok(())
}
