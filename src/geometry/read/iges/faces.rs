//! The loose faces of an IGES file: surfaces by themselves, and trimmed or bounded ones.

use super::entities::{IgesEntity, IgesFile};
use super::rims::{TrimLoop, sides};
use super::splines::{SURFACE, Spline, spline};
use super::surfaces::{self, BOUNDED};
use crate::base::error::Result;
use crate::base::vector::{Bounds, norm};
use crate::geometry::cad::{CadFace, FaceGeometry, Surface, TrimmedFace, samples};
use crate::spline::Patch;

pub const BOUNDED_SURFACE: usize = 143;
pub const TRIMMED_SURFACE: usize = 144;
/// The resolution that a file states is raised to at least this share of a face's diagonal.
const LEAST_TOLERANCE: f64 = 1e-5;
/// The resolution that a file states is lowered to at most this share of a face's diagonal.
const MOST_TOLERANCE: f64 = 1e-3;
/// Printing may have moved a point by this share of its distance from the origin.
const PRINTED_DIGITS: f64 = 1e-8;

pub fn is_face(entity: &IgesEntity) -> bool {
    BOUNDED.contains(&entity.kind) || [BOUNDED_SURFACE, TRIMMED_SURFACE].contains(&entity.kind)
}

pub fn cad_face(file: &IgesFile<'_>, entity: &IgesEntity, geometry: FaceGeometry) -> Result<CadFace> {
    let placing = file.transform(entity)?;
    Ok(CadFace {
        name: None,
        place: file.place(entity),
        entity: format!("entity {}", entity.pointer),
        geometry,
        placing,
    })
}

/// This is a face that belongs to no shell.
pub struct LooseFace {
    pub face: CadFace,
    /// Whether it ends at a parameter range of 0 to 1 that its writer may not have meant.
    pub is_cut_to_unit_range: bool,
}

pub fn face(file: &IgesFile<'_>, entity: &IgesEntity) -> Result<LooseFace> {
    let (geometry, is_cut_to_unit_range) = match entity.kind {
        SURFACE => {
            let whole = spline(file, entity, 2)?;
            (FaceGeometry::Whole(whole.patch), whole.is_cut_to_unit_range)
        }
        kind if BOUNDED.contains(&kind) => (FaceGeometry::Whole(surfaces::own_patch(file, entity)?), false),
        _ => {
            let trimming = trimming(file, entity)?;
            let spline = followed_spline(file, trimming.base)?;
            let is_cut = trimming.rim.is_none() && spline.as_ref().is_some_and(|own| own.is_cut_to_unit_range);
            (trimmed(file, entity, trimming, spline)?, is_cut)
        }
    };
    Ok(LooseFace { face: cad_face(file, entity, geometry)?, is_cut_to_unit_range })
}

/// The `base` of a trimmed face, if it is a B-spline. Writers disagree about the parameters of the other surfaces, so
/// those are not followed.
fn followed_spline(file: &IgesFile<'_>, base: &IgesEntity) -> Result<Option<Spline>> {
    if base.kind != SURFACE {
        return Ok(None);
    }
    let own = spline(file, base, 2)?;
    Ok(Some(Spline { patch: file.transform(base)?.moved(own.patch), ..own }))
}

/// How far apart two points within some `bounds` may lie that the writer meant to be one.
fn tolerance(file: &IgesFile<'_>, bounds: Bounds) -> f64 {
    let size = bounds.diagonal();
    file.global.resolution.max(LEAST_TOLERANCE * size).min(MOST_TOLERANCE * size)
        + PRINTED_DIGITS * norm(bounds.max).max(norm(bounds.min))
}

/// The loops of a face. It has no `rim` if that is the rim of its surface.
struct Trimming<'f> {
    base: &'f IgesEntity,
    rim: Option<TrimLoop>,
    holes: Vec<TrimLoop>,
}

fn trimming<'f>(file: &'f IgesFile<'f>, entity: &'f IgesEntity) -> Result<Trimming<'f>> {
    let mut record = file.record(entity)?;
    if entity.kind == BOUNDED_SURFACE {
        record.real("its kind")?;
    }
    let base = record.entity("the surface")?;
    let is_cut = entity.kind == TRIMMED_SURFACE && record.count("the flag for its rim")? != 0;
    let count = record.count("the number of loops")?;
    let mut rim = is_cut.then(|| TrimLoop::new(file, record.entity("the rim")?)).transpose()?;
    if entity.kind == TRIMMED_SURFACE && !is_cut && count > 0 {
        record.optional_entity("the rim")?;
    }
    let mut holes = (0..count).map(|_| TrimLoop::new(file, record.entity("a loop")?)).collect::<Result<Vec<_>>>()?;
    if entity.kind == BOUNDED_SURFACE {
        // Its loops come in any order.
        holes.sort_by_cached_key(|own| Bounds::of(samples(&own.in_space, 4)).diagonal().to_bits());
        rim = holes.pop();
    }
    Ok(Trimming { base, rim, holes })
}

fn trimmed(
    file: &IgesFile<'_>,
    entity: &IgesEntity,
    Trimming { base, rim, holes }: Trimming<'_>,
    spline: Option<Spline>,
) -> Result<FaceGeometry> {
    let inside_rim: Option<Patch> = match (&rim, &spline) {
        (Some(rim), Some(spline)) => rim.along_parameter_lines(spline, tolerance(file, spline.patch.bounds())),
        (None, Some(spline)) => Some(spline.patch.clone()),
        (None, None) if BOUNDED.contains(&base.kind) => {
            Some(file.transform(base)?.moved(surfaces::own_patch(file, base)?))
        }
        (_, None) => None,
    };
    if let Some(patch) = inside_rim.clone().filter(|_| holes.is_empty()) {
        return Ok(FaceGeometry::Whole(patch));
    }
    let in_space = |own: &TrimLoop| match &spline {
        Some(spline) => own.on(spline, tolerance(file, spline.patch.bounds())),
        None => own.in_space.clone(),
    };
    let of_surface = |patch: Patch| [2, 1, 3, 0].map(|side| sides(&patch).swap_remove(side)).into();
    let mut loops: Vec<Vec<Patch>> =
        vec![rim.as_ref().map(in_space).or(inside_rim.map(of_surface)).unwrap_or_default()];
    loops.extend(holes.iter().map(in_space));
    if loops.iter().any(Vec::is_empty) {
        return Err(file.error(entity, "this face has no rim in space. Export it with 3D curves"));
    }
    let surface = match spline {
        Some(spline) => Surface::Spline(spline.patch),
        None => surfaces::surface(file, base)?.0,
    };
    let tolerance = tolerance(file, Bounds::of(samples(&loops[0], 4)));
    Ok(FaceGeometry::Trimmed(TrimmedFace { surface, loops, inner: Vec::new(), sense: None, tolerance }))
}
