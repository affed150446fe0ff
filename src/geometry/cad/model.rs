//! Makes the named patches and regions of a whole file from its bodies.

use super::RegionKind;
use super::face::CadFace;
use super::instances::{
    Body, GAP_OVER_ERROR, Instance, PlacedFace, Settings, as_solids, enclosed, inexact_face, place,
};
use super::names::{self, ItemGroup};
use super::sweep::{self, Failure, Obstacle, Skin};
use crate::base::error::{Error, Place, Result};
use crate::base::text;
use crate::base::vector::Point;
use crate::geometry::drawing::SplitRegion;
use crate::spline::Patch;
use serde::{Deserialize, Serialize};

/// This is a face or a solid that has been split into patches.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct CadRegion {
    pub kind: RegionKind,
    pub region: SplitRegion,
    /// The area of the face, or of the solid's skin.
    pub area: f64,
    /// A point inside it.
    pub point: Point,
}

/// An item is one patch with the usual sides, or a region of generated ones.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Content {
    Patch(Patch),
    Region(CadRegion),
}

/// An item is one face or one solid of the model.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct CadItem {
    pub name: String,
    pub content: Content,
    /// How far its patches may be from those that they meet.
    pub gap: f64,
}

/// This is the content of a STEP or IGES file.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct CadModel {
    pub items: Vec<CadItem>,
    /// The further names that stand for several items.
    pub groups: Vec<ItemGroup>,
    /// The name of each face of its solids, in the order of their numbers.
    pub face_names: Vec<Option<String>>,
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

/// Builds the model of the file with this `name`.
pub fn build(name: &str, mut bodies: Vec<Body>, settings: Settings) -> Result<CadModel> {
    let mut model = CadModel::default();
    bodies.retain(|body| !body.faces.is_empty());
    let has_solids = bodies.iter().any(|body| body.is_solid);
    let makes_solids = !settings.takes_skins && (has_solids || settings.fills_loose_faces);
    if makes_solids && !settings.fills_loose_faces {
        let left_out: usize =
            bodies.extract_if(.., |body| !body.is_solid).map(|body| body.faces.len() * body.instances.len()).sum();
        let warning = format!(
            "{name}: the model has its solids, and leaves out {} beside them; `geometry.skin = true` takes all faces",
            text::count(left_out, "loose face")
        );
        model.warnings.extend((left_out > 0).then_some(warning));
    }
    let instances = place(name, &bodies, settings)?;
    model.warnings.extend(inexact_face(name, &instances));
    if makes_solids {
        model.add_solids(name, as_solids(name, instances)?, settings)?;
        return Ok(model);
    }
    if has_solids {
        model.notes.push(format!("the model has only the skin of each solid of {name}"));
    } else if !settings.takes_skins && enclosed(&Vec::from_iter(instances.iter().flat_map(|own| &own.faces))).is_ok() {
        model.notes.push(format!(
            "the faces of {name} enclose a volume, but the model has only those faces; `geometry.solid = true` fills it"
        ));
    }
    model.add_faces(instances);
    Ok(model)
}

/// The error for a `solid` of a `file` that cannot be filled. `faces` has those of all solids, in the order of their numbers.
fn refusal(file: &str, solid: &str, faces: &[&CadFace], obstacle: Obstacle) -> Error {
    const REMEDIES: &str = "Take out what breaks the sweep in the CAD program, such as fillets, chamfers and cross holes, \
        or divide the part there into solids that are sweeps. For a thin wall, export its middle surface as a shell. \
        `geometry.skin = true` takes the faces of the solid in its place";
    let title = |number: usize| faces[number - 1].title(number);
    let (number, cause) = match obstacle {
        Obstacle::Face { number, sweep } => {
            let kinds = "extrusion, stack of extrusions or solid of revolution";
            let face = title(number);
            (number, format!("is no {kinds}, and only those can be filled with patches: {face} prevents {sweep}"))
        }
        Obstacle::Unfilled { sweep, failure: Failure::ChangingProfile(number) } => {
            (number, format!("looks like {sweep}, but its profile changes at {}", title(number)))
        }
        Obstacle::Unfilled { sweep, failure: Failure::MissedFace(number) } => {
            (number, format!("looks like {sweep}, but the patches of that would miss {}", title(number)))
        }
        Obstacle::Unfilled { sweep, failure: Failure::Section(cause) } => {
            let message = format!("{solid} looks like {sweep}, but its section cannot be filled: {cause}. {REMEDIES}");
            return Place::file(file).error(message);
        }
    };
    faces[number - 1].place.error(format!("{solid} {cause}. {REMEDIES}"))
}

impl CadModel {
    fn add_solids(&mut self, file: &str, instances: Vec<Instance<'_>>, settings: Settings) -> Result<()> {
        let groups = names::grouped(&Vec::from_iter(instances.iter().map(|own| own.name)), |position| position + 1);
        let mut sources: Vec<(usize, &CadFace)> =
            instances.iter().flat_map(|own| &own.faces).map(|own| (own.number, own.source)).collect();
        sources.sort_by_key(|(number, _)| *number);
        let sources: Vec<&CadFace> = sources.into_iter().map(|(_, source)| source).collect();
        self.face_names = sources.iter().map(|source| source.name.clone()).collect();
        let skin = |own: Instance<'_>| Skin::new(own.faces.into_iter().map(|own| (own.number, own.face)).collect());
        let skins: Vec<Skin> = instances.into_iter().map(skin).collect();
        let title = |position: usize| {
            let found = groups.iter().flat_map(|group| &group.members).find(|member| member.0 == position);
            format!("solid {}", text::quote(found.map_or("", |member| &member.1)))
        };
        let solids =
            sweep::fill(&skins).map_err(|(position, obstacle)| refusal(file, &title(position), &sources, obstacle))?;
        // Loose faces lie on each other wherever two parts touch.
        if let Some(number) = skins.iter().filter(|_| !settings.fills_loose_faces).find_map(Skin::doubled_face) {
            let face = sources[number - 1].title(number);
            self.warnings.push(format!(
                "{file}: {face} lies on another face of its solid, and the model is joined across both; widen a crack to keep it open"
            ));
        }
        for group in groups {
            let start = self.items.len();
            for (position, name) in group.members {
                let (solid, gap) = (&solids[position], if solids.len() > 1 { skins[position].tolerance } else { 0.0 });
                self.warnings.extend(solid.inexact_face.map(|number| {
                    let face = sources[number - 1].title(number);
                    format!("{file}: an edge of {face} runs across the sweep, and the patches do not follow it; a condition on that face acts on another area")
                }));
                let point = solid.region.patches[0].patch.point([0.5; 3]);
                let region =
                    CadRegion { kind: RegionKind::Solid, region: solid.region.clone(), area: solid.area, point };
                self.items.push(CadItem { name, content: Content::Region(region), gap });
            }
            self.close_group(group.name, start);
        }
        Ok(())
    }

    /// A face is named within its instance only if the file has several that have names or are solids.
    fn add_faces(&mut self, mut instances: Vec<Instance<'_>>) {
        let parts: Vec<Option<&str>> = instances.iter().map(|own| own.name).collect();
        let is_assembly = instances.len() > 1 && instances.iter().any(|own| own.is_solid || own.name.is_some());
        if !is_assembly {
            let is_solid = instances.iter().any(|own| own.is_solid);
            let faces = instances.into_iter().flat_map(|instance| instance.faces).collect();
            return self.add_instance("", if is_solid { RegionKind::Skin(0) } else { RegionKind::Sheet }, faces);
        }
        for group in names::grouped(&parts, |position| position + 1) {
            let (start, is_shared) = (self.items.len(), group.members.len() > 1);
            for (position, name) in group.members {
                let (first, instance) = (self.items.len(), &mut instances[position]);
                let kind = if instance.is_solid { RegionKind::Skin(position) } else { RegionKind::Sheet };
                self.add_instance(&format!("{name}."), kind, std::mem::take(&mut instance.faces));
                self.groups.extend(is_shared.then_some((name, first..self.items.len())));
            }
            self.groups.push((group.name, start..self.items.len()));
        }
    }

    fn add_instance(&mut self, prefix: &str, kind: RegionKind, faces: Vec<PlacedFace<'_>>) {
        let own_names: Vec<Option<&str>> = faces.iter().map(|own| own.source.name.as_deref()).collect();
        for group in names::grouped(&own_names, |position| position + 1) {
            let start = self.items.len();
            for (position, name) in group.members {
                let split = faces[position].face.split.clone();
                let content = match split.is_whole && kind == RegionKind::Sheet {
                    true => Content::Patch(split.region.patches[0].patch.clone()),
                    false => Content::Region(CadRegion {
                        kind,
                        area: split.area(),
                        region: split.region,
                        point: split.point,
                    }),
                };
                self.items.push(CadItem {
                    name: format!("{prefix}{name}"),
                    content,
                    gap: GAP_OVER_ERROR * split.error,
                });
            }
            self.close_group(format!("{prefix}{}", group.name), start);
        }
    }

    /// Names the items from `start` on, if there are several.
    fn close_group(&mut self, name: String, start: usize) {
        self.groups.extend((self.items.len() > start + 1).then_some((name, start..self.items.len())));
    }
}
