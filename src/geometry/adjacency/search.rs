//! Decides whether two sides meet.
//!
//! Samples alone would miss a thin overlap. So the search projects back and forth between the two sides, kept
//! just inside their rims, until it finds two points that lie opposite each other. Such a witness exists exactly
//! when the overlap has positive measure.

use crate::base::vector::{Bounds, Point, distance, dot, indices, norm, sub, unit};
use crate::geometry::{Atlas, Congruence, CutModel, Face, SideId, Tied};
use crate::spline::Projection;
use serde::{Deserialize, Serialize};

/// The cosine of the widest angle, 30°, at which two sides face each other.
const FACING: f64 = 0.866;
/// The cosine of the widest angle at which two sides count as opposite while the gap between them is measured.
const IN_SIGHT: f64 = 0.3;
/// A start is not tried again if its parameters lie this near those of an earlier one.
const SAME_START: f64 = 1e-13;
/// The search for a witness gives up when a round changes the distance by no more than this share.
const STALLED: f64 = 1e-3;
/// Two sides are the same curve or surface where they lie within this share of `Search::coincidence`.
const IDENTICAL: f64 = 1e-3;
/// A gap is even if it nowhere narrows below this share of its greatest width.
const EVEN: f64 = 0.8;

/// This describes two sides that face each other over a part of positive measure, and the gap between them.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct AdjacentPair {
    pub sides: [SideId; 2],
    /// The widest distance between points that lie opposite each other.
    pub width: f64,
    /// The least such distance among the points that were sampled.
    pub least_width: f64,
    /// Half the thickness of the thicker patch.
    pub depth: f64,
    /// Whether they reach past each other where the search found them, or material lies between them.
    pub is_crossed: bool,
}

impl AdjacentPair {
    /// Whether the sides keep an even distance, as a designer would leave it and rounded numbers seldom do.
    pub fn is_clearance(&self) -> bool {
        !self.is_crossed && self.least_width >= EVEN * self.width
    }
}

/// A search answers which sides of a model are adjacent, from their geometry alone and without communication.
#[derive(Clone, Copy)]
pub struct Search<'a> {
    pub model: &'a CutModel,
    pub atlas: &'a Atlas,
    /// Lengths below this are noise.
    pub coincidence: f64,
}

impl Search<'_> {
    /// The patches whose boxes come within `reach` of this one's, which is among them, in increasing order.
    pub fn touching(&self, patch: usize, reach: f64) -> Vec<usize> {
        let bounds = self.model.piece(patch).bounds;
        let mut patches = self.atlas.near(self.model, bounds, 2.0 * reach);
        patches.retain(|&other| self.model.piece(other).bounds.distance(&bounds) <= reach);
        patches
    }

    /// The `wanted` sides that may be adjacent to `id`: their boxes come within `reach` of its box, and they may face
    /// it.
    pub fn candidates(&self, id: SideId, reach: f64, wanted: impl Fn(SideId) -> bool) -> Vec<SideId> {
        let own = self.model.face(id);
        let may_face = |other: &SideId| {
            let face = self.model.face(*other);
            let angle = (-dot(own.cone.0, face.cone.0)).clamp(-1.0, 1.0).acos();
            let turned_away = angle > 1.2 * (own.cone.1 + face.cone.1) + FACING.acos();
            own.projector.bounds.distance(&face.projector.bounds) <= reach && (self.model.is_surface() || !turned_away)
        };
        // A tied side meets only those of the other bank, whose patches are found where they really are.
        let partner = self.model.tied(id).map(|tied| Tied { is_slave: !tied.is_slave, ..tied });
        let (Bounds { min, max }, across) =
            (self.model.piece(id.patch).face(id.side).projector.bounds, self.model.across(id));
        let corners = indices([2; 3]).map(|ends| across.at([0, 1, 2].map(|axis| [min, max][ends[axis]][axis])));
        let patches = self.atlas.near(self.model, Bounds::of(corners), reach);
        patches
            .into_iter()
            .flat_map(|patch| self.model.sides().map(move |side| side.of(patch)))
            .filter(|&other| {
                other != id && wanted(other) && !self.model.is_cut(other) && self.model.tied(other) == partner
            })
            .filter(|&other| {
                self.model.may_meet([id, other]) && !self.model.piece(other.patch).is_collapsed(other.side)
            })
            .filter(may_face)
            .collect()
    }

    /// The adjacent pair of two sides, if they overlap somewhere within `reach` with none of `rivals` between them.
    pub fn adjacent_pair(&self, sides: [SideId; 2], reach: f64, rivals: &[SideId]) -> Option<AdjacentPair> {
        if let Some(pair) = self.congruent_pair(sides, reach) {
            return Some(pair);
        }
        let witness = self.first_witness(sides, reach)?;
        let apart = witness[1].distance;
        let screens = |&rival: &SideId| {
            rival != sides[1]
                && self.across([sides[0], rival], witness[0].parameter).is_some_and(|gap| gap < 0.5 * apart)
        };
        if apart > self.coincidence && rivals.iter().any(screens) {
            return None;
        }
        let depth = self.half_thickness(sides[0], &witness[0]).max(self.half_thickness(sides[1], &witness[1]));
        let mut pair = AdjacentPair {
            sides,
            width: apart,
            least_width: apart,
            depth,
            is_crossed: self.is_behind(sides, &witness, 0),
        };
        self.measure(&mut pair, sides, &witness[0], reach);
        self.measure(&mut pair, [sides[1], sides[0]], &witness[1], reach);
        Some(pair)
    }

    /// Settles the pair of two sides that have the same control net and face each other, without a search.
    fn congruent_pair(&self, sides: [SideId; 2], reach: f64) -> Option<AdjacentPair> {
        let faces = sides.map(|id| self.model.face(id));
        let congruence = Congruence::of(faces[0], faces[1]).filter(|found| found.gap <= reach.min(self.coincidence))?;
        let middles = [0, 1].map(|own| {
            let parameter = [0.5; 3];
            Projection { parameter, location: faces[own].projector.patch.locate(parameter), distance: 0.0 }
        });
        let depth = self.half_thickness(sides[0], &middles[0]).max(self.half_thickness(sides[1], &middles[1]));
        let pair = AdjacentPair { sides, width: congruence.gap, least_width: 0.0, depth, is_crossed: false };
        self.face_each_other(sides, &middles, FACING).then_some(pair)
    }

    /// Whether two sides overlap somewhere within `reach`.
    pub fn overlap(&self, sides: [SideId; 2], reach: f64) -> bool {
        self.first_witness(sides, reach).is_some()
    }

    fn first_witness(&self, sides: [SideId; 2], reach: f64) -> Option<[Projection; 2]> {
        if self.lie_beside_each_other(sides) {
            return None;
        }
        let (projector, mut tried) = (&self.model.face(sides[0]).projector, Vec::<Point>::new());
        self.starts(sides, reach).into_iter().find_map(|start| {
            // Many starts lead to the same corner.
            let first = projector.project(start);
            let is_new = tried.iter().all(|&earlier| distance(earlier, first.parameter) > SAME_START);
            tried.push(first.parameter);
            is_new.then(|| self.witness(sides, first, reach))?
        })
    }

    /// Settles the commonest case at once: sides in parallel coordinate planes whose boxes overlap in no more than a line.
    fn lie_beside_each_other(&self, sides: [SideId; 2]) -> bool {
        let [a, b] = sides.map(|id| self.model.face(id).projector.bounds);
        let noise = a.round_off().max(b.round_off());
        let is_flat = |axis: &usize| a.max[*axis] - a.min[*axis] <= noise && b.max[*axis] - b.min[*axis] <= noise;
        let is_apart = |axis: usize| a.max[axis].min(b.max[axis]) - a.min[axis].max(b.min[axis]) <= noise;
        (0..3).filter(is_flat).count() == 4 - self.model.dimension && (0..3).filter(|axis| !is_flat(axis)).any(is_apart)
    }

    fn half_thickness(&self, id: SideId, at: &Projection) -> f64 {
        self.model.piece(id.patch).half_thickness(id.side, at.parameter)
    }

    /// Points from which to search: the samples of either side that are nearest the other, the middle of the place
    /// where their boxes meet, and the corners there.
    fn starts(&self, sides: [SideId; 2], reach: f64) -> Vec<Point> {
        let faces = sides.map(|id| self.model.face(id));
        let boxes = faces.map(|face| face.projector.bounds);
        let mut starts = Vec::new();
        let pairs = [(faces[0], faces[1]), (faces[1], faces[0])];
        for (from, to) in pairs {
            let near = from.projector.seeds().filter(|&point| to.projector.bounds.distance_to(point) <= reach);
            let mut near: Vec<_> = near.map(|point| (to.projector.approximate_distance(point), point)).collect();
            near.sort_by(|a, b| a.0.total_cmp(&b.0));
            starts.extend(near.into_iter().take(4).map(|(_, point)| point));
        }
        starts.push([0, 1, 2].map(|axis| {
            0.5 * (boxes[0].min[axis].max(boxes[1].min[axis]) + boxes[0].max[axis].min(boxes[1].max[axis]))
        }));
        for (from, to) in pairs {
            starts.extend(
                from.corners().map(|t| from.point(t)).filter(|&point| to.projector.bounds.distance_to(point) <= reach),
            );
        }
        starts
    }

    fn witness(&self, sides: [SideId; 2], first: Projection, reach: f64) -> Option<[Projection; 2]> {
        let faces = sides.map(|id| self.model.face(id));
        let mut pair = [first, faces[1].projector.project(first.location.point)];
        let mut earlier = f64::INFINITY;
        for _ in 0..50 {
            // An overlap narrower than the gap across it is an accident of that gap.
            let across = (pair[1].distance.powi(2) - pair[1].slip(pair[0].location.point).powi(2)).max(0.0).sqrt();
            let margin = self.coincidence.max(across.min(reach));
            for i in 0..2 {
                let window = pair[i].inset(faces[i].dimension(), 0.4 * margin);
                pair[i] = faces[i].projector.descend(pair[1 - i].location.point, pair[i].parameter, &window);
            }
            let apart = pair[1].distance;
            // In a sharp or collapsed corner, the points are nearer to the rims than the margin.
            let clearances = pair[0].clearance(faces[0].dimension()) + pair[1].clearance(faces[1].dimension());
            let allowed_slip = (0.2 * margin).min(0.5 * clearances + faces[0].projector.bounds.round_off());
            if apart <= reach.min(2.0 * margin)
                && pair[1].slip(pair[0].location.point) <= allowed_slip
                && self.face_each_other(sides, &pair, FACING)
                && !self.is_too_deep(sides, &pair)
            {
                return Some(pair);
            }
            if (apart - earlier).abs() <= STALLED * apart {
                break;
            }
            earlier = apart;
        }
        None
    }

    fn outward(&self, id: SideId, at: &Projection) -> Point {
        self.model.outward(id, at.parameter)
    }

    fn face_each_other(&self, sides: [SideId; 2], pair: &[Projection; 2], cosine: f64) -> bool {
        let alignment = match self.model.is_surface() {
            true => dot(unit(pair[0].location.tangents[0]), unit(pair[1].location.tangents[0])).abs(),
            false => -dot(self.outward(sides[0], &pair[0]), self.outward(sides[1], &pair[1])),
        };
        alignment >= cosine
    }

    /// Whether the other point of a pair lies on the inner side of side `own`.
    fn is_behind(&self, sides: [SideId; 2], pair: &[Projection; 2], own: usize) -> bool {
        dot(sub(pair[1 - own].location.point, pair[own].location.point), self.outward(sides[own], &pair[own])) < 0.0
    }

    /// Patches may overlap, but the far side of a thin patch is no neighbour.
    fn is_too_deep(&self, sides: [SideId; 2], pair: &[Projection; 2]) -> bool {
        let apart = norm(sub(pair[1].location.point, pair[0].location.point));
        let too_deep =
            |own: usize| self.is_behind(sides, pair, own) && apart > self.half_thickness(sides[own], &pair[own]);
        apart > self.coincidence && (too_deep(0) || too_deep(1))
    }

    /// A point of the first side and the nearest of the second, if that lies opposite it, in front or behind.
    fn opposite(&self, sides: [SideId; 2], parameter: Point) -> Option<[Projection; 2]> {
        let [from, to] = sides.map(|id| &self.model.face(id).projector);
        let location = from.patch.locate(parameter);
        let pair = [Projection { parameter, location, distance: 0.0 }, to.project(location.point)];
        let apart = pair[1].distance;
        let opposite = || {
            pair[1].slip(location.point) <= 0.1 * apart
                && self.face_each_other(sides, &pair, IN_SIGHT)
                && from.project(pair[1].location.point).distance >= 0.5 * apart
        };
        (apart <= self.coincidence || opposite()).then_some(pair)
    }

    /// The distance from a point of the first side to the second, if the second lies opposite it and may be its neighbour.
    fn across(&self, sides: [SideId; 2], parameter: Point) -> Option<f64> {
        self.opposite(sides, parameter).filter(|pair| !self.is_too_deep(sides, pair)).map(|pair| pair[1].distance)
    }

    fn measure(&self, pair: &mut AdjacentPair, sides: [SideId; 2], witness: &Projection, reach: f64) {
        let face: &Face = self.model.face(sides[0]);
        let other = self.model.face(sides[1]).projector.bounds;
        let mut samples = face.samples();
        // Sides that part at an angle show it a few tolerances away from the witness.
        for axis in 0..face.dimension() {
            samples.extend([-8.0, -3.0, 3.0, 8.0].map(|steps| {
                let mut t = witness.parameter;
                t[axis] = (t[axis] + steps * reach / norm(witness.location.tangents[axis])).clamp(0.0, 1.0);
                t
            }));
        }
        // The two sides of a sharp tip touch there, and part with the material between them.
        let apart_at = |t: Point| self.opposite(sides, t).map(|pair| pair[1].distance);
        let mut widest = (witness.parameter, 0.0);
        for t in samples.into_iter().filter(|&t| other.distance_to(face.point(t)) <= reach + 0.5 * other.diagonal()) {
            let Some(apart) = apart_at(t) else { continue };
            pair.least_width = pair.least_width.min(apart);
            if apart > widest.1 {
                widest = (t, apart);
            }
        }
        if widest.1 > self.coincidence {
            widest = face.projector.patch.climb(widest, |t| apart_at(t).unwrap_or(0.0));
        }
        pair.width = pair.width.max(widest.1);
    }

    /// Whether two sides stay within `reach` of each other for much longer than a crossing or a tangency would.
    pub fn run_together(&self, sides: [SideId; 2], reach: f64) -> bool {
        self.share_a_stretch(sides, reach, |face, t, axis| {
            (5.0 * reach / norm(face.projector.patch.locate(t).tangents[axis])).max(0.03)
        })
    }

    /// Whether two sides are the same curve or surface over a span, however short.
    pub fn coincide(&self, sides: [SideId; 2]) -> bool {
        let noise = 10.0 * self.model.parents.bounds.round_off();
        self.share_a_stretch(sides, (IDENTICAL * self.coincidence).max(noise), |face, t, axis| {
            let [start, end] = face.projector.patch.knots[axis].span_of(t[axis]);
            0.2 * (end - start)
        })
    }

    /// Whether some sample of either side is `within` a distance of the other, and so are the points a `step` around it.
    fn share_a_stretch(&self, sides: [SideId; 2], within: f64, step: impl Fn(&Face, Point, usize) -> f64) -> bool {
        [sides, [sides[1], sides[0]]].into_iter().any(|sides| {
            let face = self.model.face(sides[0]);
            let is_near = |t: Point| self.across(sides, t).is_some_and(|apart| apart <= within);
            let stays = |t: Point, axis: usize| {
                [-1.0, 1.0].into_iter().all(|sign| {
                    let mut beside = t;
                    beside[axis] += sign * step(face, t, axis);
                    (0.0..=1.0).contains(&beside[axis]) && is_near(beside)
                })
            };
            face.samples().into_iter().any(|t| is_near(t) && (0..face.dimension()).all(|axis| stays(t, axis)))
        })
    }
}
