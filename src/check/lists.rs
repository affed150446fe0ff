//! The lists of a model's regions, patches, interfaces, cuts, sides and named boundaries.

use crate::base::vector;
use crate::geometry::SideId;
use crate::geometry::cad::RegionKind;
use crate::layout::{Interface, Layout, on_root_in_order};
use crate::parallel::context::Context;
use crate::problem::{Choice, FileBoundary, RegionListing};
use crate::results::report::table;
use serde_json::{Value, json};
use std::collections::BTreeSet;

/// This is what the root needs from the other ranks for its lists.
pub struct Inventory {
    /// The area or the volume of each parent.
    measures: Vec<f64>,
    interfaces: Vec<Interface>,
    /// The parents' sides that are not all interface, and whether a part of each is.
    sides: Vec<(SideId, bool)>,
}

impl Inventory {
    /// Collective.
    pub fn new(context: &Context, layout: &Layout) -> Self {
        let (comm, model, parents) = (&context.comm, layout.model(), layout.local_parents());
        let measure =
            |parent: usize| model.pieces_of(parent).map(|patch| layout.statistics(patch).measure).sum::<f64>();
        let side = |parent: SideId| {
            let is_covered = model.sides_on(parent).any(|id| layout.banks.contains_key(&id));
            (!is_covered || !layout.parent_rules(parent).is_empty()).then_some((parent, (parent, is_covered)))
        };
        Self {
            measures: on_root_in_order(comm, parents.iter().map(|&parent| (parent, measure(parent)))),
            interfaces: on_root_in_order(comm, layout.interfaces.iter().map(|pair| (pair.sides(), *pair))),
            sides: on_root_in_order(comm, parents.iter().flat_map(|&parent| layout.sides(parent)).filter_map(side)),
        }
    }
}

pub fn lists(layout: &Layout, inventory: &Inventory) -> [(&'static str, Vec<Value>); 6] {
    let (problem, model) = (&layout.problem, &layout.problem.model);
    let patch = |parent: usize| {
        let (degrees, sizes) = (problem.resolutions[parent].degrees(), layout.joined.sizes(parent));
        json!({
            "patch": model.name(parent),
            "degrees": degrees[..model.dimension],
            "elements": sizes.elements[..model.dimension],
            "dofs": problem.components() * vector::size(sizes.dofs),
            "measure": inventory.measures[parent],
            "rank": layout.parent_owner(parent),
        })
    };
    let mut listed = BTreeSet::new();
    let interface = |interface: &Interface| {
        let sides = [interface.master, interface.slave];
        let is_drawn = model.are_in_one_drawing(sides.map(|id| id.patch));
        let is_tied = problem.coupling.ties.iter().any(|tie| tie.slave.binary_search(&interface.slave).is_ok());
        let joint = if interface.is_contact {
            "contact"
        } else if is_tied {
            "periodic"
        } else {
            "perfect"
        };
        let transfer = interface.transfer.word();
        // Within a drawing, a plain interface is listed once for two regions, and not at all inside one.
        let is_plain = is_drawn && joint == "perfect";
        let [master, slave] = sides.map(|id| if is_plain { model.name(id.patch) } else { model.side_name(id) });
        if model.has_regions
            && ((is_plain && master == slave) || !listed.insert(BTreeSet::from([master.clone(), slave.clone()])))
        {
            return None;
        }
        Some(json!({ "master": master, "slave": slave, "gap": interface.gap, "transfer": transfer, "joint": joint }))
    };
    let is_on_axis = |id: SideId| layout.joined.is_on_axis(id) && !model.piece(id.patch).is_collapsed(id.side);
    let mut sides = Vec::new();
    let mut outer: Vec<_> = inventory.sides.iter().filter(|entry| !model.is_inside_region(entry.0)).collect();
    outer.sort_by_key(|entry| model.drawn_side(entry.0));
    for &(parent, is_covered) in outer {
        let condition = |rule: Option<usize>| {
            let selector = rule.map_or("default", |rule| problem.boundaries[rule].label.as_str());
            (rule.map_or(problem.condition(None, parent.patch).name(), |rule| problem.boundaries[rule].kind), selector)
        };
        let mut conditions: Vec<_> = layout.parent_rules(parent).into_iter().map(condition).collect();
        let part = match (conditions.len(), is_covered) {
            (2.., _) => "some",
            (_, true) => "bare",
            (_, false) => "whole",
        };
        if conditions.is_empty() {
            conditions.push((if is_on_axis(parent) { "axis" } else { "collapsed" }, ""));
        }
        for (condition, selector) in conditions {
            let side = model.side_name(parent);
            sides.push(json!({ "side": side, "condition": condition, "selector": selector, "part": part }));
        }
    }
    for (&parent, edges) in problem.held_edges.iter().chain(&problem.loaded_edges) {
        for edge in edges {
            let words = edge.sides.iter().filter_map(|&side| model.shape(parent).side_name(side));
            let name = words.fold(model.name(parent), |name, word| name + ":" + word);
            let rule = &problem.boundaries[edge.rule];
            sides.push(json!({ "side": name, "condition": rule.kind, "selector": rule.label, "part": "whole" }));
        }
    }
    let mut cuts = Vec::new();
    for (&parent, marks) in layout.mesh.marks.iter().filter(|(parent, _)| model.drawn(**parent).is_none()) {
        for mark in marks.iter().filter(|mark| mark.is_cut()) {
            let (direction, cause) = (["u", "v", "w"][mark.axis], mark.cause);
            cuts.push(json!({ "patch": model.name(parent), "cut": direction, "at": mark.at, "cause": cause }));
        }
    }
    let distinct = |mut entries: Vec<Value>| {
        let mut seen = BTreeSet::new();
        entries.retain(|entry| !model.has_regions || seen.insert(entry.to_string()));
        entries
    };
    let has_solids = model
        .shapes
        .iter()
        .filter_map(|shape| shape.drawn.as_ref())
        .any(|drawn| drawn.region.kind == RegionKind::Solid);
    let named = |boundary: &FileBoundary| {
        let mut own = boundary.sides.clone();
        own.sort_by_key(|id| {
            model.shapes[id.patch].drawn.as_ref().map(|drawn| (drawn.region.number, drawn.edges[id.side.index()]))
        });
        let sides = distinct(own.iter().map(|&id| json!(model.shape_side_name(id))).collect());
        let mut entry = json!({ "boundary": boundary.number, "name": boundary.name, "sides": sides });
        // Most faces of a solid have no name, so a point tells them apart.
        if has_solids {
            let middle = |id: &SideId| model.shapes[id.patch].patch.point(id.side.embed([0.5; 3]));
            entry["at"] =
                json!(own.first().map(|id| middle(id).map(|value| shortened(value, model.bounds.diagonal()))));
        }
        entry
    };
    // The patches of a region have the same entry for each of its sides.
    let sides = distinct(sides);
    [
        ("region_list", regions(layout)),
        ("patch_list", (0..model.patches()).filter(|&parent| model.drawn(parent).is_none()).map(patch).collect()),
        ("interface_list", inventory.interfaces.iter().filter_map(interface).collect()),
        ("cut_list", cuts),
        ("side_list", sides),
        ("boundary_list", problem.file_boundaries.iter().map(named).collect()),
    ]
}

/// A coordinate with the digits that tell it to a ten-millionth of a `size`.
fn shortened(value: f64, size: f64) -> f64 {
    let digits = (7.0 - size.log10()).ceil().max(0.0) as usize;
    // Adding zero turns −0 into 0.
    format!("{value:.digits$}").parse().unwrap_or(value) + 0.0
}

/// The regions as they are drawn. Where several share a name, the first has the patches of all.
fn regions(layout: &Layout) -> Vec<Value> {
    let (problem, mut patches) = (&layout.problem, vec![0; layout.problem.regions.len()]);
    for drawn in (0..problem.model.patches()).filter_map(|parent| problem.model.drawn(parent)) {
        patches[drawn.region.number - 1] += 1;
    }
    let entry = |(region, patches): (&RegionListing, usize)| {
        let patches = (patches > 0).then_some(patches);
        let RegionListing { name, area, point, is_void } = region;
        let point: Vec<f64> = point.iter().map(|&value| shortened(value, area.sqrt())).collect();
        json!({ "region": name, "area": area, "at": point, "void": is_void, "patches": patches })
    };
    problem.regions.iter().zip(patches).map(entry).collect()
}

/// JSON objects as a table under their keys.
pub fn listing(entries: &[Value]) -> Option<String> {
    let cell = |value: &Value| match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        Value::Array(names) if names.iter().all(Value::is_string) => {
            const MOST: usize = 8;
            let shown: Vec<&str> = names.iter().take(MOST).filter_map(Value::as_str).collect();
            let rest = if names.len() > MOST { format!(" and {} more", names.len() - MOST) } else { String::new() };
            shown.join(", ") + &rest
        }
        Value::Array(point) if point.iter().all(Value::is_f64) => value.to_string().replace(',', ", "),
        Value::Array(parts) => parts.iter().map(Value::to_string).collect::<Vec<_>>().join("×"),
        number if number.is_f64() => format!("{:.3e}", number.as_f64().unwrap_or_default()),
        other => other.to_string(),
    };
    let header = entries.first()?.as_object()?.keys().cloned().collect();
    let rows = entries.iter().filter_map(Value::as_object).map(|entry| entry.values().map(cell).collect());
    Some(table(&std::iter::once(header).chain(rows).collect::<Vec<_>>(), usize::MAX))
}
