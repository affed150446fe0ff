//! A model whose patches are cut into pieces along parameter lines.
//!
//! To the coupling and the solver each piece is a patch, numbered in the order of the user's patches. These are their
//! *parents*, and every name that a user sees is a parent's.

use crate::base::vector::{Bounds, Point, flatten, size, unflatten};
use crate::geometry::{Affine, Face, Model, Offset, Piece, Rotation, Shape, Side, SideId, Tie, Tied};
use crate::spline::{WHOLE, Window};
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

/// This gives the parameters of the cuts in increasing order, for each parent that is cut and each direction.
pub type Cuts = BTreeMap<usize, [Vec<f64>; 3]>;

#[derive(Debug)]
struct Division {
    parent: usize,
    /// The number of its first piece.
    first: usize,
    /// The cuts, between 0 and 1.
    borders: [Vec<f64>; 3],
    pieces: Vec<OnceLock<Box<Piece>>>,
}

impl Division {
    fn counts(&self) -> [usize; 3] {
        self.borders.each_ref().map(|borders| borders.len() - 1)
    }
}

/// This is the model as the coupling and the solver see it: each piece of a user's patch is a patch of its own. A
/// piece's geometry is made when it is first asked for.
#[derive(Debug)]
pub struct CutModel {
    pub parents: Arc<Model>,
    pub dimension: usize,
    pub space_dimension: usize,
    divisions: Vec<Division>,
    pub ties: Arc<[Tie]>,
    /// The slave sides of the ties, moved onto their masters.
    moved: BTreeMap<SideId, OnceLock<Face>>,
}

impl CutModel {
    pub fn new(parents: Arc<Model>, cuts: &Cuts) -> Self {
        let (mut divisions, mut added) = (Vec::new(), 0);
        for (&parent, cuts) in cuts {
            let borders = cuts.each_ref().map(|cuts| [&[0.0], &cuts[..], &[1.0]].concat());
            let count = size(cuts.each_ref().map(|cuts| cuts.len() + 1));
            let pieces = (0..count).map(|_| OnceLock::new()).collect();
            divisions.push(Division { parent, first: parent + added, borders, pieces });
            added += count - 1;
        }
        Self {
            dimension: parents.dimension,
            space_dimension: parents.space_dimension,
            parents,
            divisions,
            ties: Arc::new([]),
            moved: BTreeMap::new(),
        }
    }

    pub fn with_ties(self, ties: Arc<[Tie]>) -> Self {
        let slaves = ties.iter().flat_map(|tie| &tie.slave).flat_map(|&parent| self.sides_on(parent));
        Self { moved: slaves.map(|id| (id, OnceLock::new())).collect(), ties, ..self }
    }

    /// The same pieces, with every side where it really is.
    pub fn untied(&self) -> Self {
        let cuts = |division: &Division| {
            (division.parent, division.borders.each_ref().map(|borders| borders[1..borders.len() - 1].to_vec()))
        };
        Self::new(self.parents.clone(), &self.divisions.iter().map(cuts).collect())
    }

    pub fn tied(&self, id: SideId) -> Option<Tied> {
        let place = |(index, tie): (usize, &Tie)| {
            let parent = self.parent_side(id)?;
            let is_slave = tie.slave.binary_search(&parent).is_ok();
            (is_slave || tie.master.binary_search(&parent).is_ok()).then_some(Tied { tie: index, is_slave })
        };
        self.ties.iter().enumerate().find_map(place)
    }

    /// The offset from a side to those across from it. It is zero unless the side is tied.
    pub fn offset(&self, id: SideId) -> Offset {
        let Some(Tied { tie, is_slave }) = self.tied(id) else { return Offset::default() };
        if is_slave { self.ties[tie].offset.reversed() } else { self.ties[tie].offset.clone() }
    }

    /// The rotation from a side to those across from it, if its tie has one.
    pub fn rotation(&self, id: SideId) -> Option<Rotation> {
        let Tied { tie, is_slave } = self.tied(id)?;
        self.ties[tie].rotation.map(|rotation| if is_slave { rotation.reversed() } else { rotation })
    }

    /// The map from a side to those across from it. It moves nothing unless the side is tied.
    pub fn across(&self, id: SideId) -> Affine {
        self.rotation(id).map_or_else(|| Affine::translation(self.offset(id).shift), Rotation::map)
    }

    /// The outward normal of a side's `face`.
    pub fn outward(&self, id: SideId, parameter: Point) -> Point {
        let normal = self.piece(id.patch).outward(id.side, parameter);
        if self.moved.contains_key(&id) { self.across(id).turned(normal) } else { normal }
    }

    pub fn patches(&self) -> usize {
        self.pieces_of(self.parents.patches() - 1).end
    }

    pub fn is_surface(&self) -> bool {
        self.parents.is_surface()
    }

    pub fn sides(&self) -> impl Iterator<Item = Side> + Clone + use<> {
        self.parents.sides()
    }

    /// The last division that begins at this patch or before it.
    fn division_before(&self, patch: usize) -> Option<&Division> {
        self.divisions[..self.divisions.partition_point(|division| division.first <= patch)].last()
    }

    fn division(&self, patch: usize) -> Option<&Division> {
        self.division_before(patch).filter(|division| patch < division.first + division.pieces.len())
    }

    pub fn parent(&self, patch: usize) -> usize {
        self.division_before(patch).map_or(patch, |division| {
            division.parent + (patch + 1).saturating_sub(division.first + division.pieces.len())
        })
    }

    pub fn pieces_of(&self, parent: usize) -> Range<usize> {
        match self.divisions[..self.divisions.partition_point(|division| division.parent <= parent)].last() {
            None => parent..parent + 1,
            Some(division) if division.parent == parent => division.first..division.first + division.pieces.len(),
            Some(division) => {
                let patch = division.first + division.pieces.len() + parent - division.parent - 1;
                patch..patch + 1
            }
        }
    }

    /// How many pieces a parent has along each direction.
    pub fn counts(&self, parent: usize) -> [usize; 3] {
        self.division(self.pieces_of(parent).start).map_or([1; 3], Division::counts)
    }

    /// Where a patch stands among the pieces of its parent.
    pub fn position(&self, patch: usize) -> [usize; 3] {
        self.division(patch).map_or([0; 3], |division| unflatten(division.counts(), patch - division.first))
    }

    /// The part of its parent's parameter space that a patch covers.
    pub fn window(&self, patch: usize) -> Window {
        let (Some(division), position) = (self.division(patch), self.position(patch)) else { return WHOLE };
        [0, 1, 2].map(|axis| [0, 1].map(|end| division.borders[axis][position[axis] + end]))
    }

    /// A parameter of a patch in those of its parent. Both pieces at a cut get the same number.
    pub fn in_parent(&self, patch: usize, parameter: Point) -> Point {
        let window = self.window(patch);
        [0, 1, 2].map(|axis| (1.0 - parameter[axis]) * window[axis][0] + parameter[axis] * window[axis][1])
    }

    /// The same side of the parent, for a side that is known to be no cut.
    pub fn on_parent(&self, id: SideId) -> SideId {
        id.side.of(self.parent(id.patch))
    }

    /// The side of the parent that this side is part of, unless it is a cut.
    pub fn parent_side(&self, id: SideId) -> Option<SideId> {
        let counts = self.division(id.patch).map_or([1; 3], Division::counts);
        id.side.holds(counts, self.position(id.patch)).then(|| self.on_parent(id))
    }

    pub fn is_cut(&self, id: SideId) -> bool {
        self.parent_side(id).is_none()
    }

    /// The side that lies across a cut.
    pub fn across_cut(&self, id: SideId) -> Option<SideId> {
        let division = self.division(id.patch).filter(|_| self.is_cut(id))?;
        let (axis, mut position) = (id.side.axis(), self.position(id.patch));
        position[axis] = if id.side.is_upper() { position[axis] + 1 } else { position[axis] - 1 };
        Some(Side::new(axis, !id.side.is_upper()).of(division.first + flatten(division.counts(), position)))
    }

    /// The sides of the pieces that make up a side of a parent.
    pub fn sides_on(&self, SideId { patch: parent, side }: SideId) -> impl Iterator<Item = SideId> + use<> {
        let first = self.pieces_of(parent).start;
        side.dofs(self.counts(parent), 1).map(move |piece| side.of(first + piece))
    }

    /// Whether a cut runs through a side of a parent.
    pub fn divides(&self, parent_side: SideId) -> bool {
        self.sides_on(parent_side).nth(1).is_some()
    }

    pub fn piece(&self, patch: usize) -> &Piece {
        let parent = self.parents.piece(self.parent(patch));
        let Some(division) = self.division(patch) else { return parent };
        let cut_out = || Box::new(Piece::new(parent.patch.restricted(self.window(patch))));
        division.pieces[patch - division.first].get_or_init(cut_out)
    }

    pub fn bounds(&self, patch: usize) -> Bounds {
        match self.division(patch) {
            Some(_) => self.piece(patch).bounds,
            None => self.parents.bounds_of(self.parent(patch)),
        }
    }

    /// The face of a tie's slave side is moved onto its master, so that the two meet as any sides do.
    pub fn face(&self, id: SideId) -> &Face {
        let piece = self.piece(id.patch);
        let Some(moved) = self.moved.get(&id) else { return piece.face(id.side) };
        moved.get_or_init(|| Face::new(self.across(id).moved(id.side.extract(&piece.patch)), |t| self.outward(id, t)))
    }

    /// A grid of points of a side, from its parent's control points. A formula such as `y == 1` holds on those, while a
    /// piece's own carry round-off.
    pub fn exact_points(&self, id: SideId, axes: &[Vec<f64>; 3]) -> Vec<Point> {
        let points = match self.parent_side(id) {
            None => self.face(id).projector.patch.on_grid(axes),
            Some(parent) => {
                let [first, second] = [0, 1].map(|own| {
                    axes[own].iter().map(|&t| self.in_parent(id.patch, [t; 3])[id.side.along()[own]]).collect()
                });
                self.parents.face(parent).projector.patch.on_grid(&[first, second, vec![0.5]])
            }
        };
        points.iter().map(|own| own.point).collect()
    }

    pub fn shape(&self, patch: usize) -> &Shape {
        self.parents.shape(self.parent(patch))
    }

    /// A patch as a message names it.
    pub fn quote(&self, patch: usize) -> String {
        self.parents.quote(self.parent(patch))
    }

    pub fn title(&self, patch: usize) -> String {
        self.parents.title(self.parent(patch))
    }

    pub fn are_in_one_drawing(&self, patches: [usize; 2]) -> bool {
        self.parents.has_regions && self.parents.are_in_one_drawing(patches.map(|patch| self.parent(patch)))
    }

    pub fn are_skins(&self, patches: [usize; 2]) -> bool {
        self.parents.has_regions && self.parents.are_skins(patches.map(|patch| self.parent(patch)))
    }

    /// Whether the drawings allow two sides to be joined. A tie joins sides wherever they were drawn.
    pub fn may_meet(&self, sides: [SideId; 2]) -> bool {
        !self.parents.has_regions
            || self.tied(sides[0]).is_some()
            || self.parents.may_meet(sides.map(|id| self.on_parent(id)))
    }

    pub fn quote_side(&self, id: SideId) -> String {
        match self.parent_side(id) {
            Some(parent) => self.parents.quote_side(parent),
            None => format!("a cut in {}", self.quote(id.patch)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::vector::distance;
    use crate::geometry::build::shapes::brick;

    #[test]
    fn pieces_are_numbered_parent_after_parent_and_meet_across_their_cuts() {
        let patch = brick(&[0.0, 0.0], &[5.0, 1.0]);
        let shape = Shape {
            name: "a".into(),
            place: Default::default(),
            patch,
            split: [5, 1, 1],
            borders: Default::default(),
            drawn: None,
        };
        let cuts = Cuts::from([(1, [vec![0.3], vec![0.2, 0.9], vec![]]), (3, [vec![], vec![0.5], vec![]])]);
        let model = CutModel::new(Arc::new(Model::new(vec![shape], false)), &cuts);
        let parents: Vec<usize> = (0..model.patches()).map(|patch| model.parent(patch)).collect();
        assert_eq!(parents, [0, 1, 1, 1, 1, 1, 1, 2, 3, 3, 4]);
        let mut cut_sides = 0;
        for (patch, &parent) in parents.iter().enumerate() {
            assert!(model.pieces_of(parent).contains(&patch));
            for id in model.sides().map(|side| side.of(patch)) {
                let Some(other) = model.across_cut(id) else {
                    assert!(model.sides_on(id.side.of(parent)).any(|piece| piece == id));
                    continue;
                };
                assert_eq!(model.across_cut(other), Some(id));
                assert!(distance(model.face(id).point([0.3; 3]), model.face(other).point([0.3; 3])) < 1e-15);
                cut_sides += 1;
            }
        }
        assert_eq!(cut_sides, 2 * (7 + 1));
    }
}
