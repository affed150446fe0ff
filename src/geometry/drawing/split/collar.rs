//! Gives each convex hole a collar: a convex cell around it, with a spoke from each corner to the hole.
//!
//! Short cuts from hole to hole would leave cells with many curved sides, and those take many patches.

use super::cell::{Cell, Segment, Site, bounds, curves};
use crate::base::vector::{Point, add, distance, dot, scale, sub, unit};
use crate::geometry::drawing::curve::{self, Sample};
use crate::geometry::drawing::intersection::Ray;
use crate::geometry::drawing::plane::{between, left, turn};
use std::f64::consts::{PI, TAU};

/// A hole is round if its area is at least this share of that of a circle with its perimeter.
const ROUNDNESS: f64 = 0.9;
/// A hole that is not round gets a collar only if all else is this share of its diagonal away. Thin walls between
/// chambers are best cut across, and not along.
const LEAST_WALL: f64 = 0.25;
/// A cell is trimmed where it reaches so many times as far from its hole as the collar needs to.
const TRIMMED_BEYOND: f64 = 1.8;
/// A hole is parted from so many of its nearest neighbours.
const NEIGHBOURS: usize = 4;
/// A sharper corner of a collar gets no spoke.
const SHARPEST_SPOKED: f64 = 50.0 * PI / 180.0;

/// Marks the holes of a region that get collars.
pub fn choose_holes(region: &mut Cell) {
    for border in 1..region.loops.len() {
        let hole = &region.loops[border];
        let following = curves(hole).zip(curves(&hole[1..]).chain(curves(&hole[..1])));
        let at_vertices: f64 =
            following.map(|(before, after)| turn(before.end().tangent, after.start().tangent).abs()).sum();
        let is_convex = at_vertices + curves(hole).map(|curve| curve.bending).sum::<f64>() < TAU + 0.1;
        let perimeter: f64 = curves(hole).map(|curve| curve.length).sum();
        let is_round = -2.0 * TAU * curve::area(curves(hole)) >= ROUNDNESS * perimeter * perimeter;
        if is_convex && (is_round || has_thick_walls(region, border)) {
            region.loops[border].iter_mut().for_each(|segment| segment.is_collared = true);
        }
    }
}

fn has_thick_walls(region: &Cell, border: usize) -> bool {
    let (hole, own) = (&region.loops[border], bounds(&region.loops[border]));
    let wall = LEAST_WALL * own.diagonal();
    let mut near =
        region.segments().filter(|(id, other)| id.border != border && other.curve.bounds.distance(&own) < wall);
    near.all(|(_, other)| samples(hole).all(|sample| other.curve.distance_to(sample.point) >= wall))
}

fn samples(segments: &[Segment]) -> impl Iterator<Item = &Sample> {
    curves(segments).flat_map(|curve| &curve.samples)
}

/// Whether a loop is a hole that gets a collar, and that no cut has reached yet.
pub fn is_waiting(cell: &Cell, border: usize) -> bool {
    border > 0 && cell.loops[border].iter().all(|segment| segment.is_collared)
}

/// Whether a cell has a hole that waits for its collar, or a collar that lacks spokes.
pub fn is_unfinished(cell: &Cell) -> bool {
    let has = |test: fn(&Segment) -> bool| cell.segments().any(|(_, segment)| test(segment));
    (1..cell.loops.len()).any(|border| is_waiting(cell, border))
        || (has(|own| own.lacks_spoke) && has(|own| own.is_collared))
}

fn centre(hole: &[Segment]) -> Point {
    let own = bounds(hole);
    between(own.min, own.max, 0.5)
}

/// How far a hole reaches from a point in a direction.
fn extent(hole: &[Segment], from: Point, direction: Point) -> f64 {
    samples(hole).map(|sample| dot(sub(sample.point, from), direction)).fold(f64::NEG_INFINITY, f64::max)
}

/// The ends of the lines that part a hole from its neighbours, or trim its cell to the size of a collar.
pub fn isolating_lines(cell: &Cell, border: usize) -> Vec<[Site; 2]> {
    let (hole, middle) = (&cell.loops[border], centre(&cell.loops[border]));
    let (mut wall, mut to_wall, mut neighbours) = (f64::INFINITY, [1.0, 0.0, 0.0], Vec::new());
    for (other, segments) in cell.loops.iter().enumerate().filter(|(other, _)| *other != border) {
        if is_waiting(cell, other) {
            neighbours.push((distance(centre(segments), middle), segments));
            continue;
        }
        for curve in curves(segments) {
            let foot = (curve.bounds.distance_to(middle) < wall).then(|| curve.nearest(middle).point);
            if let Some(foot) = foot.filter(|&foot| distance(foot, middle) < wall - cell.noise) {
                (wall, to_wall) = (distance(foot, middle), unit(sub(foot, middle)));
            }
        }
    }
    neighbours.sort_by(|a, b| a.0.total_cmp(&b.0));
    neighbours.truncate(NEIGHBOURS);
    let square = [to_wall, left(to_wall), scale(to_wall, -1.0), scale(left(to_wall), -1.0)];
    let mut lines = Vec::new();
    for (_, other) in &neighbours {
        let offset = sub(centre(other), middle);
        for direction in square.into_iter().chain([unit(offset)]) {
            let (from, to) = (extent(hole, middle, direction), -extent(other, middle, scale(direction, -1.0)));
            // Half way between the centres, the lines of a regular pattern meet whatever the sizes of its holes.
            if to - from > cell.noise {
                let quarter = 0.25 * (to - from);
                let across = (0.5 * dot(offset, direction)).clamp(from + quarter, to - quarter);
                let along = 0.5 * dot(offset, left(direction));
                lines.push((add(middle, add(scale(direction, across), scale(left(direction), along))), direction));
            }
        }
    }
    for direction in square.into_iter().filter(|_| neighbours.first().is_none_or(|nearest| nearest.0 > wall)) {
        let own = extent(hole, middle, direction);
        let wall_thickness = wall - extent(hole, middle, to_wall);
        let reach = own + wall_thickness.max(extent(hole, middle, to_wall).min(own));
        let free = cell.exit(Ray { origin: add(middle, scale(direction, 0.5 * (own + reach))), direction });
        if free.is_some_and(|site| distance(site.sample.point, middle) > TRIMMED_BEYOND * reach) {
            lines.push((add(middle, scale(direction, reach)), direction));
        }
    }
    let ends = |(origin, normal): (Point, Point)| {
        let [first, second] = [1.0, -1.0].map(|sign| cell.exit(Ray { origin, direction: scale(left(normal), sign) }));
        Some([first?, second?])
    };
    lines.into_iter().filter_map(ends).collect()
}

/// Has each corner of a cell with one hole ask for a cut to that hole.
pub fn ask_for_spokes(cell: &mut Cell) {
    if cell.loops.len() == 2 {
        let corners: Vec<Site> =
            cell.segments().filter(|(id, _)| id.border == 0).map(|(id, _)| cell.vertex(id)).collect();
        for corner in corners {
            cell.loops[0][corner.id.index].lacks_spoke = corner.is_vertex && cell.angle(&corner) >= SHARPEST_SPOKED;
        }
    }
}

/// Divides a disc or an ellipse into a four-sided core and a collar of four cells, none of which has a collapsed side.
pub fn around_core(cell: &Cell) -> Option<Vec<Cell>> {
    let [rim] = &cell.loops[..] else { return None };
    let [whole] = &rim[..] else { return None };
    if !whole.curve.is_whole_ellipse() {
        return None;
    }
    let outer = [0.125, 0.375, 0.625, 0.875].map(|at| whole.curve.sample(at));
    let inner = outer.map(|sample| between(between(outer[0].point, outer[2].point, 0.5), sample.point, 0.55));
    let (mut core, mut cells) = (Vec::new(), Vec::new());
    for (index, from) in outer.into_iter().enumerate() {
        let next = (index + 1) % 4;
        let to = Sample { at: from.at + 0.25, ..outer[next] };
        let path = [to.point, inner[next], inner[index], from.point];
        let cuts = path.windows(2).map(|ends| Segment::cut(ends[0], ends[1]));
        cells.push(vec![whole.part(from, to)].into_iter().chain(cuts).collect());
        core.push(Segment::cut(inner[index], inner[next]));
    }
    Some(cells.into_iter().chain([core]).map(|rim| Cell { loops: vec![rim], ..*cell }).collect())
}
