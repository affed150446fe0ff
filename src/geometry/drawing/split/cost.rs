//! What a cut costs. The cost is the logarithm of its length plus penalties, so a penalty of 0.7 weighs as much as
//! twice the length.

use super::cell::{Cell, Cut, Site, bounds};
use crate::base::vector::{Bounds, Point, distance, scale, sub, unit};
use crate::geometry::drawing::intersection::{Event, Ray};
use crate::geometry::drawing::plane::anticlockwise;
use std::f64::consts::{FRAC_PI_2, PI};

/// A vertex with a wider inner angle needs a cut.
const WIDEST_CORNER: f64 = 165.0 * PI / 180.0;
/// A curve that bends further needs a cut.
const MOST_BENDING: f64 = 100.0 * PI / 180.0;
/// A vertex with a smaller angle can be the collapsed side of a patch, but no corner of one.
pub const SHARPEST_CORNER: f64 = 3.0 * PI / 180.0;
/// No cut leaves a smaller angle.
const SHARPEST_CUT: f64 = 0.01;
/// This is the penalty for each corner that a cut makes and the patches could have done without. Four make a patch.
const SPARE_CORNER: f64 = 0.45;
/// This is the penalty for a cut that leaves a cell no simpler than it was.
const NO_PROGRESS: f64 = 2.0;
/// A cut is penalized for ending nearer to a vertex, or for passing nearer to anything, than this share of its length.
const ROOM: f64 = 0.3;
/// A cut must keep this share of its length away from all that it passes.
const LEAST_ROOM: f64 = 1e-6;

/// The number of cuts that a vertex with this inner angle needs.
pub fn cuts_at_angle(angle: f64) -> usize {
    (angle / WIDEST_CORNER) as usize
}

/// The number of cuts that a curve needs for its bending.
pub fn cuts_for_bending(bending: f64) -> usize {
    (bending / MOST_BENDING) as usize
}

/// The logarithm of a ratio, or zero if that is below one.
fn excess(ratio: f64) -> f64 {
    ratio.max(1.0).ln()
}

fn angle_penalty(angle: f64) -> f64 {
    match angle {
        ..FRAC_PI_2 => -angle.sin().ln(),
        ..WIDEST_CORNER => -0.7 * angle.sin().ln(),
        _ => 0.0,
    }
}

/// What one end of a cut adds.
struct EndCost {
    penalty: f64,
    /// Whether the vertex or the curve there needed it.
    is_needed: bool,
}

/// The cut leaves the site in the given `direction`. The result is `None` if that does not lead into the cell.
fn end_cost(cell: &Cell, site: &Site, direction: Point, length: f64) -> Option<EndCost> {
    let (segment, whole) = (cell.segment(site.id), cell.angle(site));
    let first = anticlockwise(site.sample.tangent, direction);
    let second = whole - first;
    if first.min(second) < SHARPEST_CUT {
        return None;
    }
    let (curve, mut penalty) = (&segment.curve, angle_penalty(first) + angle_penalty(second));
    let left = cuts_at_angle(first) + cuts_at_angle(second);
    if site.is_vertex {
        let is_needed = left < cuts_at_angle(whole) || (segment.lacks_spoke && left == 0);
        // A vertex that is left too wide takes another cut, whose far end makes corners too.
        let spare = if is_needed { 0.0 } else { 1.0 + f64::from(u8::from(left > 0)) };
        return Some(EndCost { penalty: penalty + SPARE_CORNER * spare, is_needed });
    }
    let before = curve.bending_until(site.sample.at);
    let parts = cuts_for_bending(before) + cuts_for_bending(curve.bending - before);
    let is_needed = cell.is_seamless(site.id) || parts < cuts_for_bending(curve.bending);
    if !cell.is_seamless(site.id) {
        let room = distance(site.sample.point, curve.start().point).min(distance(site.sample.point, curve.end().point));
        if room <= cell.noise + LEAST_ROOM * length {
            return None;
        }
        penalty += 0.7 * excess(ROOM * length.min(curve.length) / room);
    }
    let spare = if is_needed { 0.0 } else { 2.0 } + 2.0 * left as f64;
    Some(EndCost { penalty: penalty + SPARE_CORNER * spare, is_needed })
}

/// The cut between two sites, with the cost that its length and its ends give it. There is none if it does not lead
/// into the cell at both.
pub fn proposed(cell: &Cell, ends: [Site; 2]) -> Option<Cut> {
    let chord = sub(ends[1].sample.point, ends[0].sample.point);
    let length = distance(ends[0].sample.point, ends[1].sample.point);
    if length <= cell.noise {
        return None;
    }
    let first = end_cost(cell, &ends[0], unit(chord), length)?;
    let second = end_cost(cell, &ends[1], scale(unit(chord), -1.0), length)?;
    let mut cost = length.ln() + first.penalty + second.penalty;
    if ends[0].id.border == ends[1].id.border {
        cost += shape_penalty(cell, &ends, first.is_needed || second.is_needed);
    }
    Some(Cut { ends, cost })
}

/// Penalizes a cut within one loop for the numbers of corners that it leaves.
fn shape_penalty(cell: &Cell, ends: &[Site; 2], is_needed: bool) -> f64 {
    let count = cell.loops[ends[0].id.border].len();
    let corners = |from: &Site, to: &Site| {
        let is_behind = from.id == to.id && from.sample.at > to.sample.at;
        let passed = if is_behind { count } else { (to.id.index + count - from.id.index) % count };
        passed + 1 + usize::from(!to.is_vertex)
    };
    let (mut penalty, mut has_progress) = (0.0, is_needed || count <= 4);
    let counts = [corners(&ends[0], &ends[1]), corners(&ends[1], &ends[0])];
    for (start, own) in ends.iter().zip(counts) {
        if own == 3 && cell.angle(&cell.vertex(cell.step(start.id, 1))) < SHARPEST_CORNER {
            (penalty, has_progress) = (penalty - 2.0 * SPARE_CORNER, true);
        } else if own < 4 {
            penalty += SPARE_CORNER * ((4 - own) * (4 - own)) as f64;
        }
    }
    if has_progress || counts[0].max(counts[1]) < count { penalty } else { penalty + NO_PROGRESS }
}

/// The penalty of a cut for what it passes on its way, or `None` if it crosses the border.
pub fn passing_penalty(cell: &Cell, cut: &Cut, is_isolating: bool) -> Option<f64> {
    let [from, to] = cut.ends.map(|site| site.sample.point);
    let (ray, length) = (Ray { origin: from, direction: unit(sub(to, from)) }, distance(from, to));
    let (margin, reach) = (cell.noise + 0.1 * LEAST_ROOM * length, Bounds::of([from, to]).grown(ROOM * length));
    let (mut worst, mut is_blocked, mut for_landing) = (0.0_f64, false, 0.0);
    for (border, segments) in cell.loops.iter().enumerate() {
        let radius =
            (is_isolating && super::collar::is_waiting(cell, border)).then(|| 0.35 * bounds(segments).diagonal());
        let is_reached = cut.ends.iter().any(|site| site.id.border == border);
        if let Some(radius) = radius.filter(|_| is_reached) {
            // A vertex may have no better cut, but a line between holes should end only on one that is large beside it.
            let is_from_vertex = cut.ends.iter().any(|site| site.is_vertex);
            for_landing +=
                if is_from_vertex { 1.0 + (1.0 + length / radius).ln() } else { 0.5 + 4.0 * excess(length / radius) };
        }
        let mut pass = |point: Point, event: Event| {
            let (aside, from_ends) = (ray.aside(point).abs(), ray.along(point).min(length - ray.along(point)));
            if from_ends > margin {
                is_blocked |= event == Event::Crossing || aside <= (10.0 * margin).min(0.5 * SHARPEST_CUT * from_ends);
                let wanted = radius.filter(|_| !is_reached).map_or(ROOM * from_ends, |radius| 0.5 * radius);
                worst = worst.max(wanted / aside);
            }
        };
        for segment in segments.iter().filter(|segment| segment.curve.bounds.distance(&reach) == 0.0) {
            ray.visit(&segment.curve, |sample, event| pass(sample.point, event));
            for sample in &segment.curve.samples {
                pass(sample.point, Event::Extremum);
            }
        }
        if is_blocked {
            return None;
        }
    }
    Some(0.6 * excess(worst) + for_landing)
}
