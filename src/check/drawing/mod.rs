//! Draws a layout as SVG: patches, mesh lines, and each side with its name and its role or condition.
//!
//! A flat model is drawn from above. Any other is seen from a corner, with solid patches drawn apart so that the
//! interfaces show.

mod axes;
mod canvas;
mod labels;
mod occlusion;
mod regions;
mod stretch;
mod view;

use crate::layout::{Layout, SideKind};
use canvas::{Canvas, KINDS};
use labels::Label;
use svg::Node;
use svg::node::element::Rectangle;
use view::View;

const MARGIN: f64 = 30.0;
const LEGEND_WIDTH: f64 = 830.0;
/// More names than this beside the model would hide it behind their lines.
const MOST_CALLOUTS: usize = 40;

/// `kinds` has the kind of every side, patch after patch.
pub fn layout(layout: &Layout, kinds: &[SideKind]) -> String {
    let view = &View::new(layout.model());
    let Canvas { mut items, labels, mut callouts, .. } = Canvas::new(layout, kinds, view);
    for label in labels::without_overlaps(labels) {
        items.push((label.at[2], Box::new(label.with_halo())));
    }
    items.sort_by(|a, b| a.0.total_cmp(&b.0));
    if callouts.len() > MOST_CALLOUTS {
        callouts.clear();
    }
    let (callouts, reach) = labels::callouts(callouts, view.drawn);
    let width = (reach[0] + MARGIN).max(LEGEND_WIDTH).round();
    let height = (reach[1] + MARGIN).max(view.drawn.max[1] + axes::height(view)).round();
    let mut document = svg::Document::new().set("viewBox", (0, 0, width, height)).set("font-family", "sans-serif");
    document.append(Rectangle::new().set("width", width).set("height", height).set("fill", "white"));
    for (_, item) in items {
        document.append(item);
    }
    document.append(callouts);
    document.append(axes::draw(view));
    // A side of an axisymmetric model collapses only rarely, and the legend has room for seven.
    let unused = if layout.problem.is_axisymmetric { "collapsed" } else { "axis" };
    for (index, (name, colour, _)) in KINDS.into_iter().filter(|kind| kind.0 != unused).enumerate() {
        let left = MARGIN + 112.0 * index as f64;
        document
            .append(Rectangle::new().set("x", left).set("y", 17).set("width", 22).set("height", 6).set("fill", colour));
        let at = [left + 28.0, 20.0, 0.0];
        document.append(Label { text: name.into(), at, size: 14.0, colour: "#000000", anchor: "start" }.plain());
    }
    document.to_string() + "\n"
}
