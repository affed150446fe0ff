//! A part of a region that is still to be split, and what a cut makes of it.

use crate::base::vector::{Bounds, Point, scale};
use crate::geometry::drawing::curve::{self, Curve, Sample};
use crate::geometry::drawing::intersection::{Ray, encloses};
use crate::geometry::drawing::plane::{anticlockwise, determinant};
use std::f64::consts::{PI, TAU};
use std::rc::Rc;

/// If the tangents at a vertex are opposite up to this angle, they cannot tell a cusp from the tip of a crack.
const CUSP: f64 = 0.02;
/// A point of a curve is its end if their parameters are this near.
const SAME_PARAMETER: f64 = 1e-9;

/// A segment is a curve of a cell's border. The cell lies on its left.
#[derive(Clone)]
pub struct Segment {
    pub curve: Rc<Curve>,
    /// The drawn edge that it is a part of, unless it is a part of a cut.
    pub edge: Option<usize>,
    /// Whether it belongs to a hole that gets a collar.
    pub is_collared: bool,
    /// Whether its first vertex is a corner of a collar that has no cut to the hole yet.
    pub lacks_spoke: bool,
    /// What the cheapest cut from this segment cost when it was last sought.
    pub known_cost: f64,
}

impl Segment {
    pub fn new(curve: Curve, edge: Option<usize>) -> Self {
        Self { curve: Rc::new(curve), edge, is_collared: false, lacks_spoke: false, known_cost: f64::NEG_INFINITY }
    }

    pub fn cut(from: Point, to: Point) -> Self {
        Self::new(Curve::line(from, to), None)
    }

    pub fn part(&self, from: Sample, to: Sample) -> Self {
        Self { is_collared: self.is_collared, ..Self::new(self.curve.part(from, to), self.edge) }
    }
}

/// This identifies a segment within its cell.
#[derive(Clone, Copy, PartialEq)]
pub struct SegmentId {
    /// The position of its loop.
    pub border: usize,
    pub index: usize,
}

/// A site is a point of a cell's border at which a cut may end.
#[derive(Clone, Copy)]
pub struct Site {
    pub id: SegmentId,
    pub sample: Sample,
    /// Whether it is the first vertex of its segment.
    pub is_vertex: bool,
}

/// A cut is a straight line through a cell.
#[derive(Clone, Copy)]
pub struct Cut {
    pub ends: [Site; 2],
    pub cost: f64,
}

/// A cell is a connected part of a region.
#[derive(Clone)]
pub struct Cell {
    /// The rim, and then the holes.
    pub loops: Vec<Vec<Segment>>,
    /// Round-off may have moved a point by less than this.
    pub noise: f64,
}

pub fn curves(segments: &[Segment]) -> impl Iterator<Item = &Curve> {
    segments.iter().map(|segment| &*segment.curve)
}

pub fn bounds(segments: &[Segment]) -> Bounds {
    Bounds::of(curves(segments).flat_map(|curve| [curve.bounds.min, curve.bounds.max]))
}

impl Cell {
    pub fn new(loops: Vec<Vec<Segment>>) -> Self {
        Self { noise: 100.0 * bounds(&loops[0]).round_off(), loops }
    }

    /// The number of its segments.
    pub fn size(&self) -> usize {
        self.loops.iter().map(Vec::len).sum()
    }

    pub fn segments(&self) -> impl Iterator<Item = (SegmentId, &Segment)> {
        self.loops.iter().enumerate().flat_map(|(border, segments)| {
            segments.iter().enumerate().map(move |(index, segment)| (SegmentId { border, index }, segment))
        })
    }

    pub fn segment(&self, id: SegmentId) -> &Segment {
        &self.loops[id.border][id.index]
    }

    /// The segment so many `steps` further along the same loop.
    pub fn step(&self, id: SegmentId, steps: isize) -> SegmentId {
        let count = self.loops[id.border].len() as isize;
        SegmentId { index: (id.index as isize + steps).rem_euclid(count) as usize, ..id }
    }

    /// Whether a segment is a whole circle or ellipse that nothing touches, and so has no vertex.
    pub fn is_seamless(&self, id: SegmentId) -> bool {
        self.loops[id.border].len() == 1 && self.segment(id).curve.is_whole_ellipse()
    }

    /// The site at a point of a segment. Its end is the first vertex of the next one.
    pub fn site(&self, id: SegmentId, sample: Sample) -> Site {
        if self.is_seamless(id) || (SAME_PARAMETER..1.0 - SAME_PARAMETER).contains(&sample.at) {
            return Site { id, sample, is_vertex: false };
        }
        self.vertex(if sample.at < 0.5 { id } else { self.step(id, 1) })
    }

    /// The site at the start of a segment.
    pub fn vertex(&self, id: SegmentId) -> Site {
        Site { id, sample: self.segment(id).curve.start(), is_vertex: !self.is_seamless(id) }
    }

    /// The inner angle at a site, from 0 at a cusp to 2π at the tip of a crack.
    pub fn angle(&self, site: &Site) -> f64 {
        if !site.is_vertex {
            return PI;
        }
        let (before, after) = (&self.segment(self.step(site.id, -1)).curve, &self.segment(site.id).curve);
        let angle = anticlockwise(after.start().tangent, scale(before.end().tangent, -1.0));
        if (CUSP..TAU - CUSP).contains(&angle) {
            return angle;
        }
        let radius = 0.3 * before.reach_from(site.sample.point).min(after.reach_from(site.sample.point));
        let is_cusp = determinant(after.heading(radius), before.reversed().heading(radius)) > 0.0;
        match (is_cusp, angle < PI) {
            (true, false) => 0.0,
            (false, true) => TAU,
            _ => angle,
        }
    }

    /// The site at which a ray leaves the cell.
    pub fn exit(&self, ray: Ray) -> Option<Site> {
        let (id, sample) = ray.exit(self.segments().map(|(id, segment)| (id, &*segment.curve)), self.noise)?;
        Some(self.site(id, sample))
    }

    /// The cells that a cut leaves. That is one cell if it joins two loops, and else two.
    pub fn divided(&self, cut: &Cut) -> Vec<Self> {
        let (mut loops, mut sites) = (self.loops.clone(), cut.ends);
        let key = |site: &Site| (site.id.border, site.id.index, site.sample.at);
        if key(&sites[0]) > key(&sites[1]) {
            sites.reverse();
        }
        let [from, to] = sites.map(|site| site.sample.point);
        if sites[0].id.border != sites[1].id.border {
            let mut joined = self.opened_at(&sites[0]);
            joined.push(Segment::cut(from, to));
            joined.extend(self.opened_at(&sites[1]));
            joined.push(Segment::cut(to, from));
            loops[sites[0].id.border] = self.straightened(joined);
            loops.remove(sites[1].id.border);
            return vec![Self { loops, ..*self }];
        }
        let [mut first, mut second] = [[0, 1], [1, 0]].map(|ends| self.between(&sites[ends[0]], &sites[ends[1]]));
        first.push(Segment::cut(to, from));
        second.push(Segment::cut(from, to));
        let (mut first, mut second) = (self.straightened(first), self.straightened(second));
        // A cut between two points of a hole closes a bay of it, which is the new cell.
        let is_first_kept = match sites[0].id.border {
            0 => first.len() > second.len(),
            _ => curve::area(curves(&first)) < 0.0,
        };
        if is_first_kept {
            std::mem::swap(&mut first, &mut second);
        }
        loops[sites[0].id.border] = second;
        let (mut kept, mut parted, box_of_parted) = (Vec::new(), vec![first.clone()], bounds(&first));
        for (border, segments) in loops.into_iter().enumerate() {
            let point = segments[0].curve.start().point;
            let is_other_hole = border != 0 && border != sites[0].id.border;
            if is_other_hole && box_of_parted.distance_to(point) == 0.0 && encloses(curves(&first), point) {
                parted.push(segments);
            } else {
                kept.push(segments);
            }
        }
        vec![Self { loops: kept, ..*self }, Self { loops: parted, ..*self }]
    }

    /// The whole loop of a site, from there on.
    fn opened_at(&self, site: &Site) -> Vec<Segment> {
        self.between(site, site)
    }

    /// The border from one site of a loop to another, or all around if they are the same.
    fn between(&self, from: &Site, to: &Site) -> Vec<Segment> {
        let first = self.segment(from.id);
        let is_ahead = from.id == to.id && from.sample.at < to.sample.at;
        if is_ahead {
            return vec![first.part(from.sample, to.sample)];
        } else if self.is_seamless(from.id) {
            return vec![first.part(from.sample, Sample { at: to.sample.at + 1.0, ..to.sample })];
        }
        let whole = Segment { lacks_spoke: false, known_cost: f64::NEG_INFINITY, ..first.clone() };
        let mut segments = vec![if from.is_vertex { whole } else { first.part(from.sample, first.curve.end()) }];
        let mut id = self.step(from.id, 1);
        while id != to.id {
            segments.push(self.segment(id).clone());
            id = self.step(id, 1);
        }
        if !to.is_vertex {
            let last = self.segment(to.id);
            segments.push(Segment { lacks_spoke: last.lacks_spoke, ..last.part(last.curve.start(), to.sample) });
        }
        segments
    }

    /// Joins the cuts of a loop that continue each other.
    fn straightened(&self, mut segments: Vec<Segment>) -> Vec<Segment> {
        let mut index = 0;
        while index < segments.len() && segments.len() > 2 {
            let next = (index + 1) % segments.len();
            let (first, second) = (&segments[index], &segments[next]);
            let turns = determinant(first.curve.end().tangent, second.curve.start().tangent).abs() > CUSP;
            let are_cuts = first.edge.is_none() && second.edge.is_none();
            match (are_cuts && !turns).then(|| first.curve.continued_by(&second.curve, self.noise)).flatten() {
                Some(curve) => {
                    segments[index].curve = Rc::new(curve);
                    segments.remove(next);
                }
                None => index += 1,
            }
        }
        segments
    }
}
