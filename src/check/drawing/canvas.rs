//! The patches of a layout as shapes and labels, each at its depth.

use super::labels::{self, Label, coordinates};
use super::occlusion::Cell;
use super::regions::NameBearers;
use super::view::View;
use crate::base::vector::{self, Point, add, distance, dot, indices, scale, sub, unit};
use crate::geometry::{Side, SideId};
use crate::layout::{Layout, SideKind};
use crate::problem::Condition;
use crate::spline::{Knots, Patch};
use svg::Node;
use svg::node::element::Polygon;

/// A step of this share of a patch's diagonal finds the direction from a side into the drawn patch.
const INWARD_STEP: f64 = 1e-7;

const MESH_COLOUR: &str = "#8a8f98";
const NEAR_NORMAL_COLOUR: &str = "#7b1fa2";

/// Each kind of side, with a strong and a pale colour that stay apart for colour-blind readers.
pub const KINDS: [(&str, &str, &str); 8] = [
    ("master", "#d55e00", "#f6c9a6"),
    ("slave", "#0072b2", "#b3d6ee"),
    ("dirichlet", "#222222", "#e2e2e2"),
    ("neumann", "#009e73", "#b0e4d3"),
    ("robin", "#b8569b", "#edcbe2"),
    ("cut", "#e69f00", "#ffffff"),
    ("axis", "#56b4e9", "#ffffff"),
    ("collapsed", "#888888", "#ffffff"),
];

/// A canvas collects the SVG shapes and labels of all patches, so that they can be painted from back to front.
pub struct Canvas<'a> {
    layout: &'a Layout,
    kinds: &'a [SideKind],
    view: &'a View<'a>,
    bearers: NameBearers,
    /// The shapes, each with its depth. Nearer ones are painted later.
    pub items: Vec<(f64, Box<dyn Node>)>,
    pub labels: Vec<Label>,
    /// The names of patches that have no room for them.
    pub callouts: Vec<Label>,
    /// The cells of the faces of solids, and the names of the drawn ones among those faces.
    cells: Vec<Cell>,
    face_names: Vec<(SideId, Label)>,
}

/// The element boundaries, thinned out to at most about `most`.
fn mesh_lines(knots: &Knots, most: usize) -> Vec<f64> {
    let cuts = knots.cuts(1);
    let mut shown: Vec<f64> = cuts.iter().copied().step_by(cuts.len().div_ceil(most + 1)).chain([1.0]).collect();
    shown.dedup();
    shown
}

impl<'a> Canvas<'a> {
    pub fn new(layout: &'a Layout, kinds: &'a [SideKind], view: &'a View<'a>) -> Self {
        let bearers = NameBearers::new(&layout.problem.model, view.directions[2]);
        let mut canvas = Self {
            layout,
            kinds,
            view,
            bearers,
            items: Vec::new(),
            labels: Vec::new(),
            callouts: Vec::new(),
            cells: Vec::new(),
            face_names: Vec::new(),
        };
        for patch in 0..layout.model().patches() {
            canvas.patch(patch);
        }
        for (id, label) in std::mem::take(&mut canvas.face_names) {
            // A name reaches over the neighbouring patches, which must not cover it. So it is left out if its face is hidden.
            if !canvas.cells.iter().any(|cell| cell.side != id && cell.hides(label.at)) {
                canvas.labels.push(Label { at: add(label.at, [0.0, 0.0, view.drawn.diagonal()]), ..label });
            }
        }
        canvas
    }

    fn kind(&self, id: SideId) -> (&'static str, &'static str, &'static str) {
        let kind = self.kinds[2 * self.layout.model().dimension * id.patch + id.side.index()];
        let name = match kind {
            _ if self.layout.model().is_cut(id) => "cut",
            SideKind::Master | SideKind::Carrier(_) => "master",
            SideKind::Slave => "slave",
            SideKind::Axis => "axis",
            _ => kind.condition(&self.layout.mesh, id).map_or("collapsed", |condition| match condition {
                Condition::Dirichlet(_) | Condition::Slip => "dirichlet",
                Condition::Natural { coefficient: None, .. } => "neumann",
                Condition::Natural { .. } => "robin",
            }),
        };
        KINDS.into_iter().find(|kind| kind.0 == name).unwrap_or(KINDS[KINDS.len() - 1])
    }

    /// Draws a surface as its mesh cells, so that nearer cells can hide further ones.
    fn sheet(&mut self, patch: usize, side: Option<Side>, surface: &Patch, knots: &[Knots; 3], fill: &str) {
        let model = self.layout.model();
        let most =
            ((20_000.0 / model.patches() as f64).sqrt() as usize).clamp(1, if model.dimension == 2 { 140 } else { 40 });
        let [us, vs] = [0, 1].map(|axis| mesh_lines(&knots[axis], most));
        let steps = [(0, &us), (1, &vs)].map(|(axis, cuts)| {
            if surface.knots[axis].functions() == 2 && self.view.is_to_scale() {
                1
            } else {
                24_usize.min(4 * most).div_ceil(cuts.len())
            }
        });
        for [i, j, _] in indices([us.len() - 1, vs.len() - 1, 1]) {
            let corners = [[us[i], vs[j]], [us[i + 1], vs[j]], [us[i + 1], vs[j + 1]], [us[i], vs[j + 1]]];
            let edge = |edge: usize| {
                let (from, to, steps) = (corners[edge], corners[(edge + 1) % 4], steps[edge % 2]);
                (0..steps).map(move |step| {
                    [0, 1, 0].map(|axis| from[axis] + (to[axis] - from[axis]) * step as f64 / steps as f64)
                })
            };
            let points: Vec<Point> =
                (0..4).flat_map(edge).map(|t| self.view.project(patch, surface.point(t))).collect();
            let drawn_corners = corners.map(|[u, v]| self.view.project(patch, surface.point([u, v, 0.5])));
            self.cells.extend(side.map(|side| Cell { side: side.of(patch), corners: drawn_corners }));
            let cell = Polygon::new()
                .set("points", coordinates(&points))
                .set("fill", fill)
                .set("stroke", MESH_COLOUR)
                .set("stroke-width", 0.5);
            self.items.push((points.iter().map(|point| point[2]).sum::<f64>() / points.len() as f64, Box::new(cell)));
        }
    }

    /// Draws a curve in short runs, each at its own depth.
    fn stroke(&mut self, points: &[Point], lift: f64, colour: &str, width: f64) {
        for run in (0..points.len() - 1).step_by(4).map(|start| &points[start..points.len().min(start + 5)]) {
            self.items.push((run[run.len() / 2][2] + lift, Box::new(labels::line(run, colour, width))));
        }
    }

    /// Draws the lines along which cuts reach a face of a solid.
    fn cut_edges(&mut self, id: SideId, face: &Patch, lift: f64) {
        for (own, axis) in id.side.along().into_iter().enumerate() {
            let next = Side::new(axis, true).of(id.patch);
            if self.layout.model().is_cut(next) {
                let edge = |t: f64| face.point(if own == 0 { [1.0, t, 0.5] } else { [t, 1.0, 0.5] });
                let knots = &face.knots[1 - own];
                let points: Vec<Point> = knots
                    .resolving_cuts(1, 8 * knots.degree)
                    .into_iter()
                    .map(|t| self.view.project(id.patch, edge(t)))
                    .collect();
                self.stroke(&points, lift, self.kind(next).1, 2.0);
            }
        }
    }

    /// The drawn position of the point that the patch's parent has at the parameter `t`.
    fn on_parent(&self, patch: usize, t: Point) -> Point {
        let model = self.layout.model();
        self.view.project(patch, model.parents.piece(model.parent(patch)).patch.point(t))
    }

    /// The drawn length of the line through the middle of the patch's parent, along each direction.
    fn extents(&self, patch: usize) -> Point {
        [0, 1, 2].map(|axis| {
            let at = |step: u8| {
                self.on_parent(patch, [0, 1, 2].map(|own| if own == axis { f64::from(step) / 4.0 } else { 0.5 }))
            };
            (0..4).map(|step| distance(at(step), at(step + 1))).sum()
        })
    }

    /// Of the pieces of a patch or of a side, the one in the middle carries the name.
    fn is_middle(&self, patch: usize, axis: usize) -> bool {
        let [start, end] = self.layout.model().window(patch)[axis];
        (start..end).contains(&0.5)
    }

    fn named_side(&self, id: SideId) -> Option<SideId> {
        let is_middle = id.side.along().into_iter().all(|axis| self.is_middle(id.patch, axis));
        let bears_name = |parent: &SideId| !self.is_drawn(id.patch) || self.bearers.sides.contains(parent);
        self.layout.model().parent_side(id).filter(|parent| is_middle && bears_name(parent))
    }

    fn is_drawn(&self, patch: usize) -> bool {
        self.layout.model().shape(patch).drawn.is_some()
    }

    /// Whether a side lies inside a drawn region, where the program has split it.
    fn is_generated(&self, id: SideId) -> bool {
        let model = self.layout.model();
        self.is_drawn(id.patch) && model.parent_side(id).and_then(|parent| model.parents.whole_side(parent)).is_none()
    }

    fn patch(&mut self, patch: usize) {
        let (layout, model) = (self.layout, self.layout.model());
        let (knots, extents) = (layout.mesh.knots(patch), self.extents(patch));
        if model.dimension == 2 {
            self.sheet(patch, None, &model.piece(patch).patch, &knots, "#f4f5f7");
        }
        for id in layout.sides(patch) {
            if model.dimension == 2 {
                self.edge(id, extents);
            } else if !model.is_cut(id) && !self.is_generated(id) {
                self.face(id, &knots, vector::norm(extents));
            }
        }
        if (0..model.dimension).all(|axis| self.is_middle(patch, axis)) {
            self.held_edges(patch, vector::norm(extents));
            if layout.problem.is_shell() {
                self.normal(patch, vector::norm(extents));
            }
            if model.dimension == 2 && (!self.is_drawn(patch) || self.bearers.patches.contains(&model.parent(patch))) {
                self.name(patch, extents);
            }
        }
    }

    /// Each side is drawn just inside its patch, so that both banks of an interface show. A cut has no banks.
    fn edge(&mut self, id: SideId, extents: Point) {
        let (model, view, size) = (self.layout.model(), self.view, vector::norm(extents));
        let (piece, colour, thickness) = (model.piece(id.patch), self.kind(id).1, extents[id.side.axis()]);
        let curve = id.side.extract(&piece.patch);
        let inside = |t: f64, pixels: f64| {
            let point = curve.point([t, 0.5, 0.5]);
            let step = scale(piece.outward(id.side, [t, 0.5, 0.5]), INWARD_STEP * piece.bounds.diagonal());
            let [on, within] = [point, sub(point, step)].map(|point| view.project(id.patch, point));
            add(on, scale(unit(sub(within, on)), pixels))
        };
        if self.is_drawn(id.patch) {
            return self.drawn_edge(id, &curve.knots[0], thickness, inside);
        }
        let width = (size / 40.0).min(thickness.max(3.0) / 2.0).clamp(0.5, 3.0);
        let (width, depth) =
            if model.is_cut(id) { (0.5 * width, 0.0) } else { (width, (0.6 * width).min(thickness / 2.0)) };
        let share = piece.bounds.diagonal() / model.parents.piece(model.parent(id.patch)).bounds.diagonal();
        let parameters = curve.knots[0].resolving_cuts(2, (share * size / 8.0) as usize);
        self.stroke(&parameters.into_iter().map(|t| inside(t, depth)).collect::<Vec<_>>(), 0.1 * size, colour, width);
        if size > 90.0 && thickness > 36.0 && extents[1 - id.side.axis()] > 18.0 && self.named_side(id).is_some() {
            // Across a thin patch there is no room for two sides and its name.
            let at = inside(if thickness < 80.0 { 0.3 } else { 0.5 }, 14.0);
            self.label(id.side.name().into(), at, 0.15 * size, colour);
        }
    }

    /// Draws a side of a generated patch. `inside` gives the point so many pixels inside it, at a parameter.
    fn drawn_edge(&mut self, id: SideId, knots: &Knots, thickness: f64, inside: impl Fn(f64, f64) -> Point) {
        let points: Vec<Point> = knots.resolving_cuts(2, 16).into_iter().map(|t| inside(t, 0.0)).collect();
        if self.is_generated(id) {
            return self.stroke(&points, 1.0, MESH_COLOUR, 1.0);
        }
        let ((kind, colour, _), length) = (self.kind(id), distance(points[0], points[points.len() - 1]));
        self.stroke(&points, 2.0, colour, 2.5);
        let Some(name) = self.named_side(id).and_then(|_| self.layout.model().shape(id.patch).side_name(id.side))
        else {
            return;
        };
        // An outer edge has its name outside. Where names overlap, that of the longer edge stays.
        let is_shared = kind == "master" || kind == "slave";
        let clearance = 10.0 + 3.5 * name.len() as f64 * (inside(0.5, 1.0)[0] - inside(0.5, 0.0)[0]).abs();
        if length > 8.0 && (!is_shared || thickness > 2.0 * clearance) {
            self.label(
                name.into(),
                inside(0.5, if is_shared { clearance } else { -clearance }),
                3.0 + 0.01 * length,
                colour,
            );
        }
    }

    fn face(&mut self, id: SideId, knots: &[Knots; 3], size: f64) {
        let (model, (name, colour, pale)) = (self.layout.model(), self.kind(id));
        let piece = model.piece(id.patch);
        let face = id.side.extract(&piece.patch);
        self.sheet(id.patch, Some(id.side), &face, &id.side.knots(knots), pale);
        if dot(piece.outward(id.side, [0.5; 3]), self.view.directions[2]) <= 0.15 {
            return;
        }
        self.cut_edges(id, &face, 0.1 * size);
        if let Some(named) = self.named_side(id).filter(|_| size > 150.0 || self.is_drawn(id.patch)) {
            let (text, at) = (
                format!("{} {name}", model.parents.side_name(named)),
                self.view.project(id.patch, face.point([0.5; 3])),
            );
            match self.is_drawn(id.patch) {
                true => self.face_names.push((id, Label { text, at, size: 12.0, colour, anchor: "middle" })),
                false => self.label(text, at, 0.2 * size, colour),
            }
        }
    }

    /// Draws a pin on the top of a shell, with its head away from the face.
    fn normal(&mut self, patch: usize, size: f64) {
        let (model, parameter) = (self.layout.model(), [0.3; 3]);
        let (parent, foot) = (model.parent(patch), self.on_parent(patch, parameter));
        let sign = if self.layout.problem.is_flipped(parent) { -1.0 } else { 1.0 };
        let normal = scale(model.parents.piece(parent).patch.normal(parameter), sign);
        let [right, up, near] = self.view.directions.map(|direction| dot(direction, normal));
        let head = add(foot, scale([right, -up, near], (0.15 * size).min(40.0)));
        // A pin that points away lies behind its patch, and would be hidden.
        let (depth, colour) = (foot[2] + 0.3 * size, if near > 0.0 { NEAR_NORMAL_COLOUR } else { MESH_COLOUR });
        self.items.push((depth, Box::new(labels::line(&[foot, head], colour, 1.5))));
        self.items.push((depth, Box::new(labels::dot(head, colour, 3.0))));
    }

    fn label(&mut self, text: String, at: Point, lift: f64, colour: &'static str) {
        self.labels.push(Label { text, at: add(at, [0.0, 0.0, lift]), size: 12.0, colour, anchor: "middle" });
    }

    /// Puts the name of a patch in the middle of its surface, or beside the model if it does not fit there.
    fn name(&mut self, patch: usize, extents: Point) {
        let (model, size) = (self.layout.model(), vector::norm(extents));
        let (text, at) = (model.parents.name(model.parent(patch)), self.on_parent(patch, [0.5; 3]));
        let mut label =
            Label { text, at: add(at, [0.0, 0.0, 0.3 * size]), size: 15.0, colour: "#000000", anchor: "middle" };
        let across = |axis: usize| {
            let ends =
                [0.45, 0.55].map(|t| self.on_parent(patch, if axis == 0 { [t, 0.5, 0.5] } else { [0.5, t, 0.5] }));
            let [right, down, _] = unit(sub(ends[1], ends[0]));
            right.abs() * label.width() + down.abs() * label.size
        };
        if size > 50.0 && (0..2).all(|axis| across(axis) < extents[axis]) {
            self.labels.push(label);
        } else {
            // Layers that lie on each other get their points in different places.
            let along = 0.3 + 0.1 * (self.callouts.len() % 5) as f64;
            label.at =
                self.on_parent(patch, if extents[0] > extents[1] { [along, 0.5, 0.5] } else { [0.5, along, 0.5] });
            self.callouts.push(label);
        }
    }

    /// Draws the edges and vertices of the patch's parent that a Dirichlet condition holds.
    fn held_edges(&mut self, patch: usize, size: f64) {
        let (layout, model, colour) = (self.layout, self.layout.model(), KINDS[2].1);
        for edge in layout.problem.held_edges.get(&model.parent(patch)).into_iter().flatten() {
            let at = |step: u8| {
                let mut t = [f64::from(step) / 32.0; 3];
                for side in &edge.sides {
                    t[side.axis()] = f64::from(side.is_upper());
                }
                self.on_parent(patch, t)
            };
            let points: Vec<Point> = (0..=32).map(at).collect();
            if edge.sides.len() == model.dimension {
                self.items.push((points[0][2] + 0.12 * size, Box::new(labels::dot(points[0], colour, 6.0))));
            } else {
                self.stroke(&points, 0.04 * size, colour, 4.0);
            }
        }
    }
}
