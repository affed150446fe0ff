//! Draws a layout as SVG: patches, mesh lines, and each side with its name and its role or condition.
//!
//! A flat model is drawn as it is. Any other is seen from a corner, with its patches drawn apart so that the
//! interfaces show.

use crate::geometry::{Side, SideId};
use crate::layout::{Layout, SideKind};
use crate::problem::Condition;
use crate::spline::{Knots, Patch};
use crate::vector::{Bounds, Point, add, dot, indices, scale, sub};
use svg::Node;
use svg::node::element::{Polygon, Polyline, Rectangle, Text};

const SIZE: f64 = 900.0;
const MARGIN: f64 = 30.0;
/// Right, up, and towards the viewer.
const CORNER_VIEW: [Point; 3] = [[0.8660, 0.5, 0.0], [-0.2347, 0.4066, 0.8829], [0.4415, -0.7647, 0.4695]];
/// Each kind of side, with a strong and a pale colour that stay apart for colour-blind readers.
const KINDS: [(&str, &str, &str); 8] = [
    ("master", "#d55e00", "#f6c9a6"),
    ("slave", "#0072b2", "#b3d6ee"),
    ("dirichlet", "#222222", "#e2e2e2"),
    ("neumann", "#009e73", "#b0e4d3"),
    ("robin", "#b8569b", "#edcbe2"),
    ("cut", "#e69f00", "#ffffff"),
    ("axis", "#56b4e9", "#ffffff"),
    ("collapsed", "#888888", "#ffffff"),
];

struct Canvas<'a> {
    layout: &'a Layout,
    kinds: &'a [SideKind],
    view: [Point; 3],
    origin: Point,
    zoom: f64,
    /// Each with its depth: nearer ones are painted later.
    items: Vec<(f64, Box<dyn Node>)>,
}

/// `kinds` has that of every side, patch after patch.
pub fn layout(layout: &Layout, kinds: &[SideKind]) -> String {
    let model = layout.model();
    let view =
        if model.space_dimension == 2 { [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]] } else { CORNER_VIEW };
    let mut canvas = Canvas { layout, kinds, view, origin: [0.0; 3], zoom: 1.0, items: Vec::new() };
    let outline = |patch: usize| {
        let (geometry, canvas) = (&model.piece(patch).patch, &canvas);
        let cuts = geometry.knots.each_ref().map(|knots| knots.resolving_cuts(1, 4 * knots.degree));
        crate::vector::grid(&cuts).map(|t| canvas.project(patch, geometry.point(t))).collect::<Vec<_>>()
    };
    let Bounds { min, max } = Bounds::of((0..model.patches()).flat_map(outline));
    canvas.zoom = SIZE / (max[0] - min[0]).max(max[1] - min[1]);
    canvas.origin = sub(min, scale([MARGIN, MARGIN + 30.0, 0.0], 1.0 / canvas.zoom));
    (0..model.patches()).for_each(|patch| canvas.patch(patch));
    let [width, height, _] = add(scale(sub(max, min), canvas.zoom), [2.0 * MARGIN, 2.0 * MARGIN + 30.0, 0.0]);
    let mut document = svg::Document::new()
        .set("viewBox", (0, 0, width.max(830.0).round(), height.round()))
        .set("font-family", "sans-serif");
    document.append(Rectangle::new().set("width", "100%").set("height", "100%").set("fill", "white"));
    canvas.items.sort_by(|a, b| a.0.total_cmp(&b.0));
    canvas.items.into_iter().for_each(|(_, item)| document.append(item));
    // A side of an axisymmetric model collapses only rarely, and the legend has room for seven.
    let unused = if layout.problem.law.is_axisymmetric { "collapsed" } else { "axis" };
    for (index, (name, colour, _)) in KINDS.into_iter().filter(|kind| kind.0 != unused).enumerate() {
        let left = MARGIN + 112.0 * index as f64;
        document
            .append(Rectangle::new().set("x", left).set("y", 17).set("width", 22).set("height", 6).set("fill", colour));
        document.append(Text::new(name).set("x", left + 28.0).set("y", 25).set("font-size", 14));
    }
    document.to_string() + "\n"
}

fn coordinates(points: &[Point]) -> String {
    points.iter().map(|point| format!("{:.1},{:.1}", point[0], point[1])).collect::<Vec<_>>().join(" ")
}

/// The element boundaries, thinned out to at most about `most`.
fn mesh_lines(knots: &Knots, most: usize) -> Vec<f64> {
    let cuts = knots.cuts(1);
    let mut shown: Vec<f64> = cuts.iter().copied().step_by(cuts.len().div_ceil(most + 1)).chain([1.0]).collect();
    shown.dedup();
    shown
}

impl Canvas<'_> {
    fn project(&self, patch: usize, mut point: Point) -> Point {
        let model = self.layout.model();
        if model.dimension == 3 {
            point = add(point, scale(model.parents.centre(model.parent(patch)), 0.7));
        }
        let [right, up, near] = self.view.map(|direction| dot(direction, point));
        scale(sub([right, -up, near], self.origin), self.zoom)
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

    fn label(&mut self, text: &str, at: Point, lift: f64, size: f64, colour: &str) {
        let text = Text::new(crate::text::printable(text))
            .set("x", at[0].round())
            .set("y", (at[1] + 0.35 * size).round())
            .set("text-anchor", "middle");
        let halo = text
            .set("font-size", size)
            .set("fill", colour)
            .set("stroke", "white")
            .set("stroke-width", 3)
            .set("paint-order", "stroke");
        self.items.push((at[2] + lift, Box::new(halo)));
    }

    /// A surface as its mesh cells, so that nearer cells can hide further ones.
    fn sheet(&mut self, patch: usize, surface: &Patch, knots: &[Knots; 3], fill: &str) {
        let model = self.layout.model();
        let most =
            ((20_000.0 / model.patches() as f64).sqrt() as usize).clamp(1, if model.dimension == 2 { 140 } else { 40 });
        let [us, vs] = [0, 1].map(|axis| mesh_lines(&knots[axis], most));
        let steps = [(0, &us), (1, &vs)].map(|(axis, cuts)| {
            if surface.knots[axis].functions() == 2 { 1 } else { 24_usize.min(4 * most).div_ceil(cuts.len()) }
        });
        for [i, j, _] in indices([us.len() - 1, vs.len() - 1, 1]) {
            let corners = [[us[i], vs[j]], [us[i + 1], vs[j]], [us[i + 1], vs[j + 1]], [us[i], vs[j + 1]]];
            let edge = |edge: usize| {
                let (from, to, steps) = (corners[edge], corners[(edge + 1) % 4], steps[edge % 2]);
                (0..steps).map(move |step| {
                    [0, 1, 0].map(|axis| from[axis] + (to[axis] - from[axis]) * step as f64 / steps as f64)
                })
            };
            let points: Vec<Point> = (0..4).flat_map(edge).map(|t| self.project(patch, surface.point(t))).collect();
            let cell = Polygon::new()
                .set("points", coordinates(&points))
                .set("fill", fill)
                .set("stroke", "#8a8f98")
                .set("stroke-width", 0.5);
            self.items.push((points.iter().map(|point| point[2]).sum::<f64>() / points.len() as f64, Box::new(cell)));
        }
    }

    /// A curve in short runs, each at its own depth.
    fn stroke(&mut self, points: &[Point], lift: f64, colour: &str, width: f64) {
        for run in (0..points.len() - 1).step_by(4).map(|start| &points[start..points.len().min(start + 5)]) {
            let line = Polyline::new()
                .set("points", coordinates(run))
                .set("fill", "none")
                .set("stroke", colour)
                .set("stroke-width", width)
                .set("stroke-linecap", "round");
            self.items.push((run[run.len() / 2][2] + lift, Box::new(line)));
        }
    }

    /// Where cuts reach a face of a solid.
    fn cut_edges(&mut self, id: SideId, face: &Patch, lift: f64) {
        for (own, axis) in id.side.along().into_iter().enumerate() {
            let next = Side::new(axis, true).of(id.patch);
            if self.layout.model().is_cut(next) {
                let edge = |t: f64| face.point(if own == 0 { [1.0, t, 0.5] } else { [t, 1.0, 0.5] });
                let knots = &face.knots[1 - own];
                let points: Vec<Point> = knots
                    .resolving_cuts(1, 8 * knots.degree)
                    .into_iter()
                    .map(|t| self.project(id.patch, edge(t)))
                    .collect();
                self.stroke(&points, lift, self.kind(next).1, 2.0);
            }
        }
    }

    fn patch(&mut self, patch: usize) {
        let (layout, model) = (self.layout, self.layout.model());
        let (piece, knots, parent) = (model.piece(patch), layout.mesh.knots(patch), model.parent(patch));
        let size = self.zoom * model.parents.piece(parent).bounds.diagonal();
        // Of the pieces of a patch or of a side, the one in the middle carries the name.
        let is_middle = |axis: usize| (model.window(patch)[axis][0]..model.window(patch)[axis][1]).contains(&0.5);
        if model.dimension == 2 {
            self.sheet(patch, &piece.patch, &knots, "#f4f5f7");
        }
        for id in layout.sides(patch) {
            let ((name, colour, pale), face) = (self.kind(id), id.side.extract(&piece.patch));
            let named = model.parent_side(id).filter(|_| id.side.along().into_iter().all(is_middle));
            let inside = |canvas: &Self, t: Point, pixels: f64| {
                canvas.project(patch, sub(face.point(t), scale(piece.outward(id.side, t), pixels / canvas.zoom)))
            };
            if model.dimension == 2 {
                // Each side is drawn just inside its patch, so that both banks of an interface show. A cut has no banks.
                let width = (size / 40.0).clamp(0.5, 3.0) * if model.is_cut(id) { 0.5 } else { 1.0 };
                let depth = if model.is_cut(id) { 0.0 } else { 0.6 * width };
                let parameters = face.knots[0].resolving_cuts(2, (self.zoom * piece.bounds.diagonal() / 8.0) as usize);
                let points: Vec<Point> = parameters.into_iter().map(|t| inside(self, [t, 0.5, 0.5], depth)).collect();
                self.stroke(&points, 0.1 * size, colour, width);
                if size > 90.0 && named.is_some() {
                    self.label(id.side.name(), inside(self, [0.5; 3], 14.0), 0.15 * size, 12.0, colour);
                }
            } else if !model.is_cut(id) {
                self.sheet(patch, &face, &id.side.knots(&knots), pale);
                if dot(piece.outward(id.side, [0.5; 3]), self.view[2]) <= 0.15 {
                    continue;
                }
                self.cut_edges(id, &face, 0.1 * size);
                if let Some(named) = named.filter(|_| size > 150.0) {
                    let text = format!("{} {name}", model.parents.side_name(named));
                    self.label(&text, inside(self, [0.5; 3], 0.0), 0.2 * size, 12.0, colour);
                }
            }
        }
        if model.dimension == 2 && size > 50.0 && (0..2).all(is_middle) {
            let centre = self.project(patch, model.parents.centre(parent));
            self.label(&model.parents.name(parent), centre, 0.3 * size, 15.0, "#000000");
        }
    }
}
