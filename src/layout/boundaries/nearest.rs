//! The selector `near`: finds the outer side that is nearest to each of its points.

use super::bare_parts::{BarePart, is_bare_at};
use crate::base::error::Result;
use crate::base::vector::{self, distance};
use crate::geometry::SideId;
use crate::layout::distribution::placement::Placement;
use crate::layout::interfaces::adjacency::Adjacency;
use crate::parallel::context::Context;
use crate::problem::{NearPoint, Selector};
use serde::{Deserialize, Serialize};

/// This is an outer side that one rank has found near a point.
#[derive(Serialize, Deserialize)]
struct NearSide {
    /// The position of the point among those of all entries.
    point: usize,
    distance: f64,
    parent: SideId,
}

/// Collective. For each `[[boundary]]`, one side of a parent for each point of its `near`. `parts` are this rank's.
pub fn sides(
    context: &Context,
    placement: &Placement,
    adjacency: &Adjacency,
    parts: &[BarePart],
) -> Result<Vec<Vec<SideId>>> {
    let (problem, mut points) = (&placement.problem, Vec::new());
    for (rule, boundary) in problem.boundaries.iter().enumerate() {
        if let Selector::Near(own) = &boundary.selector {
            points.extend(own.iter().map(|near| (rule, near)));
        }
    }
    let mut chosen = vec![Vec::new(); problem.boundaries.len()];
    if points.is_empty() {
        return Ok(chosen);
    }
    let (model, tie, mut own) = (&problem.model, NearPoint::tie(&problem.model), Vec::new());
    for (point, (_, near)) in points.iter().enumerate() {
        let (mut least, mut found) = (f64::INFINITY, Vec::new());
        for part in parts.iter().filter(|part| model.whole_side(part.parent).is_some()) {
            if model.face(part.parent).projector.bounds.distance_to(near.point) <= least + tie {
                let distance = distance_to(placement, adjacency, part, near);
                least = least.min(distance);
                found.push(NearSide { point, distance, parent: part.parent });
            }
        }
        own.extend(found.into_iter().filter(|side| side.distance <= least + tie));
    }
    let mut all = context.comm.concatenate(own);
    all.sort_by(|a, b| a.point.cmp(&b.point).then(a.distance.total_cmp(&b.distance)).then(a.parent.cmp(&b.parent)));
    let mut by_point = all.chunk_by(|a, b| a.point == b.point);
    for (rule, near) in points {
        let found = by_point.next().ok_or_else(|| near.place.error("the model has no outer side"))?;
        let (best, mut tied) = (&found[0], found.iter().take_while(|side| side.distance <= found[0].distance + tie));
        if let Some(rival) = tied.find(|side| !model.were_drawn_as_one([best.parent, side.parent])) {
            let (point, mut names) = (
                vector::show(near.point, model.space_dimension),
                [best, rival].map(|side| model.quote_side(side.parent)),
            );
            names.sort();
            return Err(near.place.error(format!(
                "{point} is equally near to {} and {}; move it towards the middle of one",
                names[0], names[1]
            )));
        }
        chosen[rule].push(best.parent);
    }
    Ok(chosen)
}

fn distance_to(placement: &Placement, adjacency: &Adjacency, part: &BarePart, near: &NearPoint) -> f64 {
    let of_side = |&id: &SideId| {
        let foot = placement.model().face(id).projector.project(near.point);
        if is_bare_at(placement, adjacency, id, foot.location.point) {
            return foot.distance;
        }
        // The nearest point lies under a neighbour, so the samples of what is bare stand in for it.
        let samples = part.samples(placement, adjacency);
        samples
            .inside
            .iter()
            .chain(&samples.all)
            .map(|&point| distance(point, near.point))
            .fold(f64::INFINITY, f64::min)
    };
    part.sides.iter().map(of_side).fold(f64::INFINITY, f64::min)
}
