//! Splits the faces of the bodies of a file, and puts each instance in its place.

use super::face::{BodyFace, CadFace, Precision};
use super::sampling::samples;
use super::{loose, topology};
use crate::base::error::{Place, Result};
use crate::base::limits;
use crate::base::vector::{self, Bounds, Point};
use crate::geometry::Affine;

/// Two faces may be so many times as far from each other as one is from the file's geometry.
pub const GAP_OVER_ERROR: f64 = 2.5;
/// Loose faces meet within this share of their size, or within their own error.
const LOOSE_GAP: f64 = 1e-5;
/// A file gets a warning if a face misses its edges by more than this share of the model's size.
const INEXACT: f64 = 1e-4;

/// A body is a solid, or some faces that belong together.
pub struct Body {
    pub name: Option<String>,
    pub is_solid: bool,
    pub faces: Vec<CadFace>,
    /// The map from its own coordinates to the model's, for each time that it is placed.
    pub instances: Vec<Affine>,
}

/// This is what the config says about reading faces and solids.
#[derive(Clone, Copy)]
pub struct Settings {
    /// Whether a solid stands for its faces.
    pub takes_skins: bool,
    /// Whether loose faces stand for the solids that they enclose.
    pub fills_loose_faces: bool,
    /// The degree of the patches that are fitted.
    pub degree: usize,
}

/// This is one face of one instance of a body.
pub struct PlacedFace<'a> {
    pub source: &'a CadFace,
    /// Its position among the faces of the model, from 1.
    pub number: usize,
    pub face: BodyFace,
}

/// This is one instance of a body.
pub struct Instance<'a> {
    pub name: Option<&'a str>,
    pub is_solid: bool,
    pub faces: Vec<PlacedFace<'a>>,
}

/// Splits the faces of each body once, and puts them in the places of its instances.
pub fn place<'a>(name: &str, bodies: &'a [Body], settings: Settings) -> Result<Vec<Instance<'a>>> {
    let excess = |limit: usize, what: &str| {
        Place::file(name).error(format!("its faces need more than the limit of {limit} {what}"))
    };
    if bodies.iter().map(|body| body.faces.len() * body.instances.len()).sum::<usize>() > limits::PATCHES {
        return Err(excess(limits::PATCHES, "patches"));
    }
    let (mut instances, mut number, mut generated, mut points) = (Vec::new(), 0, 0, 0);
    for body in bodies {
        let corners = body.faces.iter().map(CadFace::bounds).filter(|own| own.min[0] <= own.max[0]);
        let precision = Precision::new(settings.degree, Bounds::of(corners.flat_map(|own| [own.min, own.max])));
        let mut faces = Vec::new();
        for (position, source) in body.faces.iter().enumerate() {
            let face = source.split(number + position + 1, precision)?;
            let patches = face.split.region.patches.iter().map(|own| &own.patch);
            if let Some(cause) = patches.clone().find_map(|patch| patch.check_values().err()) {
                return Err(source.refusal(number + position + 1, &format!("has patches that are not valid: {cause}")));
            }
            // The file's size bounds only the faces that it holds whole, and holds once.
            if !source.is_whole() || body.instances.len() > 1 {
                generated += body.instances.len() * if face.split.is_whole { 0 } else { patches.len() };
                points += body.instances.len() * patches.map(|patch| patch.points.len()).sum::<usize>();
            }
            if generated > limits::GENERATED_PATCHES {
                return Err(excess(limits::GENERATED_PATCHES, "patches"));
            } else if points > limits::CAD_POINTS {
                return Err(excess(limits::CAD_POINTS, "control points"));
            }
            faces.push(face);
        }
        if body.is_solid && settings.takes_skins {
            topology::mark_shared_edges(&mut faces, 10.0 * precision.tolerance);
        }
        for placing in &body.instances {
            let placed = |((source, face), number): ((&'a CadFace, &BodyFace), usize)| PlacedFace {
                source,
                number,
                face: face.clone().moved(placing),
            };
            let faces: Vec<PlacedFace<'a>> = body.faces.iter().zip(&faces).zip(number + 1..).map(placed).collect();
            let mut patches = faces.iter().flat_map(|own| &own.face.split.region.patches);
            if let Some(cause) = patches.find_map(|own| own.patch.check_values().err()) {
                return Err(Place::file(name).error(format!("it places a part out of range: {cause}")));
            }
            number += faces.len();
            instances.push(Instance { name: body.name.as_deref(), is_solid: body.is_solid, faces });
        }
    }
    Ok(instances)
}

/// A warning of the face that is furthest from its own edges, if that is far.
pub fn inexact_face(name: &str, instances: &[Instance<'_>]) -> Option<String> {
    let faces = || instances.iter().flat_map(|instance| &instance.faces);
    let size = Bounds::of(faces().flat_map(|own| samples(&own.face.edges, 2))).diagonal();
    let worst = faces().max_by(|a, b| a.face.split.error.total_cmp(&b.face.split.error))?;
    (worst.face.split.error > INEXACT * size && size > 0.0).then(|| {
        format!(
            "{name}: {} misses its own edges by up to {:.2e}. The model is no more exact than that, and gaps of that width are bridged",
            worst.source.title(worst.number),
            worst.face.split.error
        )
    })
}

/// The positions of the faces of each closed shell among some loose faces, or else a point at which they are open.
pub fn enclosed(faces: &[&PlacedFace<'_>]) -> std::result::Result<Vec<Vec<usize>>, Point> {
    let faces: Vec<&BodyFace> = faces.iter().map(|own| &own.face).collect();
    let bounds = Bounds::of(faces.iter().flat_map(|face| &face.edges).flat_map(|edge| edge.points.iter().copied()));
    let error = faces.iter().map(|face| face.split.error).fold(0.0, f64::max);
    loose::shells(&faces, (LOOSE_GAP * bounds.diagonal()).max(GAP_OVER_ERROR * error))
}

/// Replaces the loose faces of all instances by the solids that they enclose.
pub fn as_solids<'a>(name: &str, instances: Vec<Instance<'a>>) -> Result<Vec<Instance<'a>>> {
    let (mut solids, loose): (Vec<_>, Vec<_>) = instances.into_iter().partition(|instance| instance.is_solid);
    let names: Vec<Option<&str>> = loose.iter().flat_map(|own| vec![own.name; own.faces.len()]).collect();
    let faces: Vec<PlacedFace<'a>> = loose.into_iter().flat_map(|instance| instance.faces).collect();
    let shells = enclosed(&Vec::from_iter(&faces)).map_err(|point| {
        let point = vector::show(point, 3);
        Place::file(name).error(format!(
            "`geometry.solid` needs faces that enclose a volume, but the edge through {point} meets no other"
        ))
    })?;
    let groups = loose::solids(&Vec::from_iter(faces.iter().map(|own| &own.face)), shells);
    let mut faces: Vec<Option<PlacedFace<'a>>> = faces.into_iter().map(Some).collect();
    for group in groups {
        let own = group.iter().filter_map(|&position| faces[position].take()).collect();
        solids.push(Instance { name: names[group[0]], is_solid: true, faces: own });
    }
    Ok(solids)
}
