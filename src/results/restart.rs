//! Takes the solution of an earlier run as the start of the iteration.

use super::reading::damaged;
use super::{ResultFile, StoredPatch};
use crate::assembly::Domain;
use crate::context::Context;
use crate::error::{Error, Place, Result};
use crate::layout::Layout;
use crate::spline::{Patch, WHOLE};
use crate::text;
use crate::vector::distance;
use std::path::Path;

fn refusal(place: &Place, difference: String) -> Error {
    place.error(format!("cannot restart from a different discretization: {difference}"))
}

/// Collective. The coefficients of this rank's patches. The root reads the parents one at a time.
pub fn restart(context: &Context, layout: &Layout, path: &Path, domains: &[Domain]) -> Result<Vec<Vec<f64>>> {
    let (comm, parents, place) =
        (&context.comm, layout.problem.model.patches(), Place::file(&path.display().to_string()));
    let components = layout.mesh.components();
    let wanted = layout.problem.modes.as_ref().map_or(1, |modes| modes.count);
    let open = || match ResultFile::open(path)? {
        file if file.components != components => Err(refusal(
            &place,
            format!("it has {}, and the config has {components}", text::count(file.components, "component")),
        )),
        file if file.names.len() == parents => Ok(file),
        file => Err(refusal(&place, format!("it has {} patches, and the config has {parents}", file.names.len()))),
    };
    let file = comm.agree(comm.is_root().then(open).transpose())?;
    let fetch = |parent: usize| {
        let read = || {
            let file = file.as_ref().expect("the root has the file");
            file.patch(parent, 0..wanted.min(file.modes()))
        };
        Some((parent, comm.deliver([0, layout.parent_owner(parent)], read)?))
    };
    let stored: Vec<(usize, Result<StoredPatch>)> = (0..parents).filter_map(fetch).collect();
    let divide = || {
        let mut pieces = Vec::new();
        for (parent, stored) in stored {
            let stored = stored?;
            for patch in layout.model().pieces_of(parent) {
                pieces.push(on_piece(layout, &place, &stored, &domains[layout.local_index(patch)])?);
            }
        }
        Ok(pieces)
    };
    comm.agree(divide())
}

/// The stored run may have had other cuts and repeated knots, or none. Its solution is then interpolated.
fn on_piece(layout: &Layout, place: &Place, stored: &StoredPatch, domain: &Domain) -> Result<Vec<f64>> {
    let (StoredPatch { space, coefficients }, own, model) = (stored, &domain.space, layout.model());
    let (name, window) = (model.quote(domain.index), model.window(domain.index));
    let parent = model.parent(domain.index);
    let has_knots = layout.joined.knots(parent).iter().zip(&space.knots).all(|(own, stored)| own.matches(stored));
    let is_same_mesh = has_knots && window == WHOLE;
    if !has_knots && !layout.problem.may_have_knots(parent, &space.knots) {
        return Err(refusal(place, format!("patch {name} has other degrees or knots there")));
    }
    let on_own_mesh = |patch: Patch| if is_same_mesh { patch } else { patch.represented(&own.knots, window) };
    let shape = on_own_mesh(space.clone());
    let is_same_point = |i: usize| {
        distance(shape.points[i], own.points[i]) <= 1e3 * model.parents.bounds.round_off()
            && (shape.weights[i] / own.weights[i] - 1.0).abs() < 1e-9
    };
    if !(0..own.points.len()).all(is_same_point) {
        return Err(refusal(place, format!("patch {name} has another shape there")));
    } else if !coefficients.iter().all(|value| value.is_finite()) {
        return Err(damaged(place, &"its solution is not finite"));
    }
    let mut own_coefficients = Vec::new();
    for column in coefficients.chunks(space.points.len()) {
        let graph = Patch { points: column.iter().map(|&value| [value, 0.0, 0.0]).collect(), ..space.clone() };
        own_coefficients.extend(on_own_mesh(graph).points.iter().map(|point| point[0]));
    }
    Ok(own_coefficients)
}
