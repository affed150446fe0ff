//! GoTools `.g2` files, as IFEM and Splipy write them. Their coordinates are multiplied by the weights.

use super::imported::{Imported, check_dimensions, point};
use super::words::{FileNumber, Lines, Words};
use crate::base::error::Result;
use crate::spline::{Knots, RawPatch};

/// Whether a file is a `.g2` file. Such a file begins with a class, where a GeoPDEs file has a dimension.
pub fn recognizes(first_line: &str) -> bool {
    let class = first_line.split_whitespace().next().and_then(|word| word.parse::<usize>().ok());
    class.is_some_and(|class| (100..1000).contains(&class))
}

pub fn parse(lines: Lines<'_>) -> Result<Imported> {
    let (words, mut imported) = (&mut Words::new(lines), Imported::default());
    while let Some(word) = words.advance() {
        let (start, number) = (words.lines.place(), imported.patches.len() + 1);
        let class = usize::read(word, "the class of an object").map_err(|cause| start.error(cause))?;
        let dimension = dimension_of(class).map_err(|kind| {
            start.error(format!(
                "object {number} is {kind} (class {class}), which is not supported; only spline surfaces (200) and \
                 volumes (700) are"
            ))
        })?;
        let version: Vec<usize> = words.values(2, "the version")?;
        if version != [1, 0] {
            return Err(words
                .lines
                .error(format!("expected the version 1 0, but found {} {}", version[0], version[1])));
        }
        let extras = words.value("the number of further values of the header")?;
        words.values::<i64>(extras, "the header")?;
        imported.add_patch(patch(words, dimension)?, &|| start.clone())?;
    }
    Ok(imported)
}

/// The dimension of the objects of a class, or else a description of the unsupported object for the message.
fn dimension_of(class: usize) -> std::result::Result<usize, &'static str> {
    match class {
        200 => Ok(2),
        700 => Ok(3),
        100..=199 => Err("a curve"),
        210 | 710 => Err("trimmed"),
        250..=292 | 720..=724 => Err("an analytic shape"),
        293 | 793 => Err("an LR spline"),
        _ => Err("of an unknown kind"),
    }
}

fn patch(words: &mut Words<'_>, dimension: usize) -> Result<RawPatch> {
    let physical = words.value("the number of coordinates")?;
    check_dimensions(dimension, physical).map_err(|cause| words.lines.error(cause))?;
    let is_rational = match words.next("the flag for weights")? {
        "0" => false,
        "1" => true,
        other => return Err(words.unexpected("0, or 1 for a patch with weights", other)),
    };
    let mut knots = Vec::new();
    for _ in 0..dimension {
        let (functions, order): (usize, usize) = (words.value("a number of control points")?, words.value("an order")?);
        let direction = Knots { degree: order.saturating_sub(1), values: words.values(functions + order, "a knot")? };
        RawPatch::checked_functions(&direction).map_err(|cause| words.lines.error(cause.to_string()))?;
        knots.push(direction);
    }
    let size = RawPatch::size(&knots).map_err(|cause| words.lines.error(cause.to_string()))?;
    let (mut points, mut weights) = (Vec::new(), Vec::new());
    for _ in 0..size {
        let weighted: Vec<f64> = words.values(physical, "a coordinate")?;
        let weight = if is_rational { words.value("a weight")? } else { 1.0 };
        points.push(point(weighted.iter().map(|value| value / weight)));
        weights.push(weight);
    }
    Ok(RawPatch { knots, points, weights })
}
