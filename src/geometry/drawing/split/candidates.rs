//! Proposes cuts through a cell, and finds the cheapest.

use super::cell::{Cell, Cut, SegmentId, Site};
use super::collar;
use super::cost::{self, cuts_at_angle, cuts_for_bending};
use crate::base::vector::{distance, dot, sub};
use crate::geometry::drawing::curve::{Curve, Sample};
use crate::geometry::drawing::intersection::Ray;
use crate::geometry::drawing::plane::rotated;
use std::f64::consts::{FRAC_PI_2, PI};

/// A site aims at so many of the segments nearest to it.
const TARGETS: usize = 10;
/// In a cell with more segments, only the segment whose cut was the cheapest before is searched again.
const SEARCHED_WHOLE: usize = 16;
/// The lines between holes are much alike, so the best of those beside so many holes will do.
const SEARCHED_HOLES: usize = 12;
/// Costs are compared in steps of this size, so that round-off does not choose between equal cuts.
const COST_STEP: f64 = 1e-6;
/// A cut that would end within this share of its length of a spline's knot ends at that knot.
const KNOT_REACH: f64 = 0.05;

/// A neck lies at least this far from the ends of its curve, where that comes close to its neighbours anyway.
const NECK_MARGIN: f64 = 0.02;

/// The stages say which cuts are sought. A later one begins when the earlier ones find none.
#[derive(Clone, Copy, PartialEq)]
enum Stage {
    /// These cuts leave the holes that get collars whole, and give each a cell of its own.
    Isolating,
    /// These cuts start at the vertices that need one.
    Needed,
    Any,
}

/// Up to `count` different cuts that stay inside a cell, beginning with the cheapest.
pub fn best_cuts(cell: &mut Cell, count: usize) -> Vec<Cut> {
    if (1..cell.loops.len()).any(|border| collar::is_waiting(cell, border)) {
        let cuts = search(cell, Stage::Isolating, count);
        if !cuts.is_empty() {
            return cuts;
        }
        collar::ask_for_spokes(cell);
    }
    let cuts = search(cell, Stage::Needed, count);
    if cuts.is_empty() { search(cell, Stage::Any, count) } else { cuts }
}

fn search(cell: &mut Cell, stage: Stage, count: usize) -> Vec<Cut> {
    let mut sources: Vec<SegmentId> =
        cell.segments().map(|(id, _)| id).filter(|&id| is_source(cell, id, stage)).collect();
    if cell.size() <= SEARCHED_WHOLE {
        let cuts = sources.iter().flat_map(|&id| proposals(cell, id, stage)).collect();
        return cheapest(cell, cuts, stage, count);
    }
    // A cut changes the costs of only a few others, so the earlier costs tell where to look.
    sources.sort_by_key(|&id| rank(cell.segment(id).known_cost));
    let mut best: Option<Cut> = None;
    for (searched, id) in sources.into_iter().enumerate() {
        let is_enough = stage == Stage::Isolating && searched >= SEARCHED_HOLES;
        if best.is_some_and(|best| is_enough || rank(best.cost) <= rank(cell.segment(id).known_cost)) {
            break;
        }
        let own = cheapest(cell, proposals(cell, id, stage), stage, 1).pop();
        cell.loops[id.border][id.index].known_cost = own.map_or(f64::INFINITY, |cut| cut.cost);
        best = best.into_iter().chain(own).min_by_key(|cut| rank(cut.cost));
    }
    best.into_iter().collect()
}

fn rank(cost: f64) -> i64 {
    (cost / COST_STEP).round() as i64
}

/// Adds to the cuts what they cost for passing things, as far as that is needed to find the cheapest `count`.
fn cheapest(cell: &Cell, mut cuts: Vec<Cut>, stage: Stage, count: usize) -> Vec<Cut> {
    cuts.sort_by_key(|cut| rank(cut.cost));
    let mut kept = Vec::<Cut>::new();
    for cut in cuts {
        if kept.len() == count && rank(cut.cost) >= rank(kept[count - 1].cost) {
            break;
        }
        let reach = 0.05 * distance(cut.ends[0].sample.point, cut.ends[1].sample.point);
        let has_end = |other: &Cut, end: &Site| {
            let is_same =
                |own: &Site| own.is_vertex == end.is_vertex && distance(own.sample.point, end.sample.point) <= reach;
            other.ends.iter().any(|own| own.id == end.id && is_same(own))
        };
        if kept.iter().any(|other| cut.ends.iter().all(|end| has_end(other, end))) {
            continue;
        }
        if let Some(penalty) = cost::passing_penalty(cell, &cut, stage == Stage::Isolating) {
            kept.push(Cut { cost: cut.cost + penalty, ..cut });
            kept.sort_by_key(|cut| rank(cut.cost));
            kept.truncate(count);
        }
    }
    kept
}

/// Whether the first vertex of a segment needs a cut.
pub fn is_too_wide(cell: &Cell, id: SegmentId) -> bool {
    let vertex = cell.vertex(id);
    vertex.is_vertex && cuts_at_angle(cell.angle(&vertex)) > 0
}

fn is_source(cell: &Cell, id: SegmentId, stage: Stage) -> bool {
    match stage {
        Stage::Isolating if cell.segment(id).is_collared && collar::is_waiting(cell, id.border) => id.index == 0,
        Stage::Isolating => is_too_wide(cell, id),
        Stage::Needed => cell.segment(id).lacks_spoke || is_too_wide(cell, id),
        Stage::Any => true,
    }
}

fn proposals(cell: &Cell, id: SegmentId, stage: Stage) -> Vec<Cut> {
    let curve = &cell.segment(id).curve;
    let mut pairs = Vec::new();
    if stage == Stage::Isolating && collar::is_waiting(cell, id.border) {
        pairs = collar::isolating_lines(cell, id.border);
    } else {
        let mut sites = vec![cell.vertex(id)];
        if stage == Stage::Any {
            let mut inner = divisions(curve);
            if cell.size() <= 4 {
                inner.extend([0.25, 0.5, 0.75].map(|at| curve.sample(at)));
            } else if inner.is_empty() && !curve.is_line() {
                inner.push(curve.after_bending(0.5));
            }
            sites.extend(inner.into_iter().chain(necks(cell, id)).map(|sample| cell.site(id, sample)));
        }
        for site in sites {
            pairs.extend(targets(cell, &site).into_iter().map(|target| [site, target]));
        }
        if stage == Stage::Needed && !is_too_wide(cell, id) {
            let is_collared = |site: &Site| cell.segment(site.id).is_collared;
            pairs.retain(|[_, target]| is_collared(target));
        }
    }
    let snapped = |ends: [Site; 2]| {
        let reach = KNOT_REACH * distance(ends[0].sample.point, ends[1].sample.point);
        let at_knot = |site: Site| Site { sample: cell.segment(site.id).curve.snapped(site.sample, reach), ..site };
        ends.map(|site| if site.is_vertex { site } else { at_knot(site) })
    };
    pairs.into_iter().filter_map(|ends| cost::proposed(cell, snapped(ends))).collect()
}

/// The points that divide a curve evenly into parts that need no further cut.
fn divisions(curve: &Curve) -> Vec<Sample> {
    let parts = cuts_for_bending(curve.bending) + 1;
    (1..parts).map(|part| curve.after_bending(part as f64 / parts as f64)).collect()
}

/// The points at which a curve comes closest to other segments, where the cell is narrow.
fn necks(cell: &Cell, id: SegmentId) -> Vec<Sample> {
    let (curve, mut necks) = (&cell.segment(id).curve, Vec::new());
    let reach = 0.25 * curve.length;
    for (_, other) in cell.segments().filter(|(other, _)| *other != id && !curve.is_line()) {
        let approach =
            |sample: &Sample| dot(sub(other.curve.nearest(sample.point).point, sample.point), sample.tangent);
        for span in curve.spans().filter(|span| span.bounds().distance(&other.curve.bounds) <= reach) {
            if approach(&span.from) > 0.0 && approach(&span.to) <= 0.0 {
                let neck = curve.root(span, approach);
                let is_inner = cell.is_seamless(id) || (NECK_MARGIN..1.0 - NECK_MARGIN).contains(&neck.at);
                necks.extend((is_inner && other.curve.distance_to(neck.point) <= reach).then_some(neck));
            }
        }
    }
    necks
}

/// The sites that a cut from `site` may aim at. It continues an edge, stands at right angles to one, halves the angle,
/// or goes to a vertex or to the nearest point of a segment.
fn targets(cell: &Cell, site: &Site) -> Vec<Site> {
    let (origin, whole) = (site.sample.point, cell.angle(site));
    let mut angles = vec![0.5 * whole];
    for angle in [FRAC_PI_2, whole - FRAC_PI_2, PI, whole - PI] {
        if (0.1..whole - 0.1).contains(&angle) && angles.iter().all(|known| (known - angle).abs() > 0.01) {
            angles.push(angle);
        }
    }
    let ray = |angle: f64| Ray { origin, direction: rotated(site.sample.tangent, angle) };
    let mut targets: Vec<Site> = angles.into_iter().filter_map(|angle| cell.exit(ray(angle))).collect();
    let mut near: Vec<SegmentId> = targets.iter().map(|target| target.id).collect();
    let mut all: Vec<(f64, SegmentId)> =
        cell.segments().map(|(id, segment)| (segment.curve.bounds.distance_to(origin), id)).collect();
    if all.len() > TARGETS {
        all.select_nth_unstable_by(TARGETS, |a, b| a.0.total_cmp(&b.0));
    }
    near.extend(all.iter().take(TARGETS).map(|entry| entry.1));
    near.sort_by_key(|id| (id.border, id.index));
    near.dedup();
    for &id in &near {
        let curve = &cell.segment(id).curve;
        let next = Some(cell.step(id, 1)).filter(|next| !near.contains(next));
        targets.extend([id].into_iter().chain(next).map(|id| cell.vertex(id)).filter(|site| site.is_vertex));
        let inner = divisions(curve).into_iter().filter(|_| !cell.is_seamless(id)).chain([curve.nearest(origin)]);
        targets.extend(inner.map(|sample| cell.site(id, sample)).filter(|site| !site.is_vertex));
    }
    targets
}
