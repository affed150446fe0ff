//! The `[[region]]` entries, and the shapes that the regions of drawings are split into.

use crate::base::error::{Place, Result};
use crate::base::vector::{self, Point};
use crate::base::{limits, text};
use crate::config::document::entry::Entry;
use crate::config::document::numbers::Scope;
use crate::geometry::cad::{CadRegion, RegionKind};
use crate::geometry::drawing::{Drawing, GeneratedPatch, SplitRegion};
use crate::geometry::{Drawn, DrawnRegion};
use crate::parallel::context::Context;
use crate::problem::RegionListing;
use crate::spline::Patch;
use std::sync::Arc;

/// This is a shape that is ready but for its placing: a patch of a file, or a part of a region.
pub struct NamedShape<'a> {
    pub name: String,
    pub patch: Patch,
    pub drawn: Option<Drawn>,
    /// How far it may be from the shapes of its file that it meets.
    pub gap: f64,
    /// Its `[[region]]`, with the position of that after all `[[patch]]` entries.
    pub entry: Option<(Entry<'a>, usize)>,
}

/// This says where a drawing comes from, and so what its regions are called.
pub struct DrawingSource<'s> {
    /// The name of the outline or of the part. A single file has none.
    pub name: Option<&'s str>,
    pub place: Place,
    /// The faces of an outline that hold material are one region, while those of a file are one each.
    pub is_outline: bool,
}

impl DrawingSource<'_> {
    fn name_of_face(&self, face: usize) -> String {
        self.name.map_or((face + 1).to_string(), |name| format!("{name}.{}", face + 1))
    }
}

/// One point of an `at`.
struct RegionPoint<'a> {
    table: usize,
    entry: Entry<'a>,
    point: Point,
    /// The drawing in which it has been found.
    found_in: Option<Place>,
}

/// The faces of a drawing that make one region.
struct Group {
    name: String,
    table: Option<usize>,
    faces: Vec<usize>,
    number: usize,
}

/// This applies the `[[region]]` entries to one drawing after another, and lists all their regions.
pub struct Regions<'a> {
    tables: Vec<Entry<'a>>,
    first_position: usize,
    points: Vec<RegionPoint<'a>>,
    listings: Vec<RegionListing>,
    generated: usize,
}

impl<'a> Regions<'a> {
    pub fn new(root: &Entry<'a>, scope: &Scope) -> Result<Self> {
        let (tables, mut points) = (root.tables("region"), Vec::new());
        for (table, region) in tables.iter().enumerate() {
            for entry in region.require("at")?.points()? {
                points.push(RegionPoint { table, point: scope.position(&entry, 2)?, entry, found_in: None });
            }
            let is_idle = |(key, _): &(&str, Entry<'_>)| !["at", "name", "part", "void"].contains(key);
            if let Some((_, entry)) =
                region.members()?.into_iter().find(is_idle).filter(|_| is_void(region).unwrap_or(false))
            {
                return Err(entry.error("this cannot stand together with `void`"));
            }
        }
        Ok(Self { tables, first_position: root.tables("patch").len(), points, listings: Vec::new(), generated: 0 })
    }

    /// The `[[region]]` of each face of a drawing.
    fn claims(
        &mut self,
        drawing: &Drawing,
        is_filled: &[bool],
        source: &DrawingSource<'_>,
    ) -> Result<Vec<Option<usize>>> {
        let mut claims = vec![None; is_filled.len()];
        for RegionPoint { table, entry, point, found_in } in &mut self.points {
            let part = self.tables[*table].get("part").map(|part| part.name()).transpose()?;
            if part.is_some_and(|part| Some(part.as_str()) != source.name) {
                continue;
            }
            let shown = vector::show(*point, 2);
            if drawing.arrangement.is_on_border(*point) {
                return Err(entry.error(format!("{shown} lies on an edge; choose a point inside the region")));
            }
            let Some(face) = drawing.arrangement.face_at(*point) else { continue };
            if let Some(earlier) = found_in.replace(source.place.clone()) {
                let later = &source.place;
                return Err(
                    entry.error(format!("{shown} lies in two drawings, {earlier} and {later}; name one with `part`"))
                );
            } else if source.is_outline && is_filled[face] {
                let name = text::quote(source.name.unwrap_or_default());
                return Err(entry.error(format!(
                    "{shown} lies in the outline {name}, whose keys belong in its `[[patch]]`; a `[[region]]` can fill its holes"
                )));
            } else if let Some(earlier) = claims[face].replace(*table).filter(|earlier| earlier != table) {
                return Err(entry.error(format!("{shown} lies in a region that `[[region]]` {} has too", earlier + 1)));
            }
        }
        Ok(claims)
    }

    /// Collective. Splits the regions of a drawing. `is_filled` says which faces hold material unless a `[[region]]`
    /// says otherwise.
    pub fn split(
        &mut self,
        context: &Context,
        drawing: &Drawing,
        mut is_filled: Vec<bool>,
        source: &DrawingSource<'_>,
    ) -> Result<Vec<NamedShape<'a>>> {
        let (claims, mut groups) = (self.claims(drawing, &is_filled, source)?, Vec::<Group>::new());
        let first_number = self.listings.len() + 1;
        for (face, table) in claims.into_iter().enumerate() {
            let entry = table.map(|table| &self.tables[table]);
            is_filled[face] = entry.map_or(Ok(is_filled[face]), |entry| is_void(entry).map(|is_void| !is_void))?;
            let shares_name = is_filled[face] && (table.is_some() || source.is_outline);
            let known = shares_name.then(|| groups.iter().position(|group| group.table == table)).flatten();
            let name = match (known, entry) {
                (Some(known), _) => groups[known].name.clone(),
                (_, Some(entry)) if entry.get("name").is_some() => entry.title(0)?,
                (_, None) if source.is_outline && !is_filled[face] => continue,
                (_, None) if source.is_outline => source.name.unwrap_or_default().into(),
                _ => source.name_of_face(face),
            };
            let own = &drawing.arrangement.faces[face];
            let point = own.point[..2].to_vec();
            self.listings.push(RegionListing { name: name.clone(), area: own.area, point, is_void: !is_filled[face] });
            match known {
                Some(known) => groups[known].faces.push(face),
                None if is_filled[face] => {
                    groups.push(Group { name, table, faces: vec![face], number: self.listings.len() })
                }
                None => {}
            }
        }
        if groups.is_empty() {
            return Err(source.place.error("all its regions are void"));
        }
        let split: Vec<SplitRegion> = context.comm.on_root(|| {
            let (mut all, mut room) = (Vec::new(), limits::GENERATED_PATCHES.saturating_sub(self.generated));
            for Group { name, faces, .. } in &groups {
                let failure = |cause: String| source.place.error(format!("region {}: {cause}", text::quote(name)));
                let region = drawing.split(faces, &is_filled, room).map_err(failure)?;
                room -= region.patches.len();
                all.push(region);
            }
            Ok(all)
        })?;
        let mut shapes = Vec::new();
        for (Group { name, table, number, .. }, region) in groups.into_iter().zip(split) {
            let entry = table.map(|table| (self.tables[table].clone(), self.first_position + table));
            let drawn = DrawnRegion { number, source: first_number, kind: RegionKind::Sheet, edges: region.edges };
            shapes.extend(self.shapes(&name, entry, drawn, region.patches));
        }
        Ok(shapes)
    }

    /// The shapes of a face or a solid that its file's reader has split.
    pub fn of_cad(&mut self, name: &str, CadRegion { kind, region, area, point }: CadRegion) -> Vec<NamedShape<'a>> {
        let point = point[..if point[2] == 0.0 && kind == RegionKind::Sheet { 2 } else { 3 }].to_vec();
        self.listings.push(RegionListing { name: name.into(), area, point, is_void: false });
        let number = self.listings.len();
        let drawn = DrawnRegion { number, source: number, kind, edges: region.edges };
        self.shapes(name, None, drawn, region.patches)
    }

    fn shapes(
        &mut self,
        name: &str,
        entry: Option<(Entry<'a>, usize)>,
        region: DrawnRegion,
        patches: Vec<GeneratedPatch>,
    ) -> Vec<NamedShape<'a>> {
        self.generated += patches.len();
        let region = Arc::new(region);
        let shape = |GeneratedPatch { patch, edges, corners, file_edges }| {
            let drawn = Some(Drawn::new(region.clone(), edges, corners, file_edges));
            NamedShape { name: name.into(), patch, drawn, gap: 0.0, entry: entry.clone() }
        };
        patches.into_iter().map(shape).collect()
    }

    /// Refuses the points that lie in no region, and gives the list of all regions.
    pub fn finish(self) -> Result<Vec<RegionListing>> {
        let Some(lost) = self.points.iter().find(|point| point.found_in.is_none()) else { return Ok(self.listings) };
        let part = self.tables[lost.table].get("part").map(|part| part.name()).transpose()?;
        Err(lost.entry.error(format!(
            "{} lies in no region of {}. The point is given as drawn, before `scale` and the other placing keys; without \
             this entry, `check` lists a point of each region",
            vector::show(lost.point, 2),
            part.map_or("any DXF file or outline".into(), |part| format!("a part named {}", text::quote(&part)))
        )))
    }
}

fn is_void(region: &Entry<'_>) -> Result<bool> {
    region.get("void").map_or(Ok(false), |entry| entry.flag())
}
