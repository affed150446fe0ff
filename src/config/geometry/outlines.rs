//! The `outline` of a `[[patch]]`.

use crate::base::error::Result;
use crate::base::limits;
use crate::config::document::entry::Entry;
use crate::config::document::numbers::Scope;
use crate::geometry::drawing::{Drawing, Loop, OutlineError, Vertex, arrange_outline};
use crate::parallel::context::Context;

/// Collective. The drawing of an outline, and which of its faces hold material.
pub fn read(context: &Context, scope: &Scope, outline: &Entry<'_>) -> Result<(Drawing, Vec<bool>)> {
    let tables: Vec<Entry<'_>> = [outline.clone()].into_iter().chain(outline.tables("holes")).collect();
    let (mut loops, mut curves) = (Vec::new(), 0);
    for table in &tables {
        curves += table.get("points").map_or(1, |points| points.items().len());
        if curves > limits::DRAWN_CURVES {
            return Err(outline.error(format!("it has more than the limit of {} curves", limits::DRAWN_CURVES)));
        }
        loops.push(one_loop(scope, table)?);
    }
    let placed = |OutlineError { position, is_about_fillets, message }| {
        let table: &Entry<'_> = &tables[position];
        table.get(if is_about_fillets { "fillets" } else { "points" }).unwrap_or_else(|| table.clone()).error(message)
    };
    // Only the root decides what touches what, so that all ranks get the same model from any maths library.
    context.comm.on_root(|| arrange_outline(&loops).map_err(placed))
}

fn one_loop(scope: &Scope, table: &Entry<'_>) -> Result<Loop> {
    let missing = || table.error("a loop needs `points`, or a `radius` if it is a circle");
    let (kind, entry) = table.one_of(&["points", "radius"])?.ok_or_else(missing)?;
    if let Some(foreign) = table.get(if kind == "points" { "center" } else { "fillets" }) {
        return Err(foreign.error(format!("this cannot stand together with `{kind}`")));
    } else if kind == "points" {
        return vertices(scope, &entry, table.get("fillets")).map(Loop::Polygon);
    }
    let centre = table.get("center").map_or(Ok([0.0; 3]), |center| scope.position(&center, 2))?;
    let radius = scope.checked(&entry, "from 1e-30 to 1e30", |radius| (1e-30..=1e30).contains(&radius))?;
    Ok(Loop::Circle { centre, radius })
}

fn vertices(scope: &Scope, points: &Entry<'_>, fillets: Option<Entry<'_>>) -> Result<Vec<Vertex>> {
    let mut vertices = Vec::<Vertex>::new();
    for item in points.items() {
        if !item.item.is_table_like() {
            vertices.push(Vertex { point: scope.position(&item, 2)?, through: None, fillet: 0.0 });
            continue;
        }
        let Some(before) = vertices.last_mut().filter(|before| before.through.is_none()) else {
            return Err(item.error("`through` must follow a point, from which its arc begins"));
        };
        before.through = Some(scope.position(&item.require("through")?, 2)?);
    }
    let given = vertices.len();
    // A loop closes by itself, but its first point is often repeated at its end.
    if matches!(&vertices[..], [first, .., last] if first.point == last.point && last.through.is_none()) {
        vertices.pop();
    }
    if vertices.len() < 3 - usize::from(vertices.iter().any(|vertex| vertex.through.is_some())) {
        return Err(points.error("this loop is open: it needs three points, or two and an arc"));
    }
    if let Some(fillets) = fillets {
        let mut lengths = vec![vertices.len(), given];
        lengths.dedup();
        let radii = if fillets.is_list() { fillets.list(&lengths)? } else { vec![fillets; given] };
        let count = vertices.len();
        for (index, entry) in radii.iter().enumerate() {
            let radius = scope.checked(entry, "from 0 to 1e30", |radius| (0.0..=1e30).contains(&radius))?;
            if index == count && radius != vertices[0].fillet {
                return Err(entry.error("the last point repeats the first, but has another fillet"));
            }
            vertices[index % count].fillet = radius;
        }
    }
    Ok(vertices)
}
