//! The files of `[geometry]`, each of which holds one part of the model.

use super::placement::ShapeTransform;
use crate::base::error::{Place, Result};
use crate::base::{limits, text};
use crate::config::document::entry::Entry;
use crate::config::document::numbers::Scope;
use crate::geometry::SideId;
use crate::geometry::read::{self, Imported, Unit};
use crate::parallel::context::Context;
use crate::problem::FileBoundary;
use crate::spline::Patch;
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
}

impl FilePart<'_> {
    /// The model's name for one of the file's patches or boundaries.
    pub fn qualified(&self, own: impl Display) -> String {
        self.name.as_ref().map_or(own.to_string(), |name| format!("{name}.{own}"))
    }
}

/// This is the merged content of all geometry files. The patches are numbered through all of them.
#[derive(Default)]
pub struct Files<'a> {
    pub parts: Vec<FilePart<'a>>,
    pub patches: Vec<Patch>,
    pub boundaries: Vec<FileBoundary>,
    pub declared: Vec<([SideId; 2], Place)>,
    pub paths: Vec<PathBuf>,
}

/// Collective. Only the root reads.
pub fn read<'a>(context: &Context, root: &Entry<'a>, scope: &Scope, folder: &Path) -> Result<Files<'a>> {
    let (mut files, mut names) = (Files::default(), HashSet::new());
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
        let mut imported = context.comm.on_root(|| {
            path.metadata().map_err(|cause| entry.error(format!("cannot read {file}: {cause}")))?;
            read::parse(&file, text::read_bytes(&path, limits::FILE_BYTES)?)
        })?;
        context.warn_all(std::mem::take(&mut imported.warnings));
        let shapes = files.patches.len()..files.patches.len() + imported.patches.len();
        if shapes.end > limits::PATCHES {
            return Err(entry.error(format!("the files have more than the limit of {} patches", limits::PATCHES)));
        }
        let tables = own_table.into_iter().chain([geometry.clone()]).collect();
        files.add(FilePart { name, file, shapes, tables, unit: imported.unit.take() }, imported);
        files.paths.push(path);
    }
    review_units(context, scope, &files.parts)?;
    Ok(files)
}

fn stem(path: &Path) -> String {
    let unpacked = if path.extension().is_some_and(|end| end == "gz") { path.with_extension("") } else { path.into() };
    text::printable(&unpacked.file_stem().unwrap_or_default().to_string_lossy())
}

impl<'a> Files<'a> {
    fn add(&mut self, part: FilePart<'a>, imported: Imported) {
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
        self.patches.extend(imported.patches);
        self.parts.push(part);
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
