//! MFEM NURBS meshes, in the `patches` form and the `knotvectors` form.

mod directions;
mod numbering;
mod records;

use super::imported::{DeclaredInterface, Imported, NamedBoundary, check_dimensions, point};
use super::words::{Lines, Words};
use crate::base::error::Result;
use crate::base::text;
use crate::geometry::{Side, SideId};
use crate::spline::{Knots, RawPatch};
use directions::PatchDirections;
use numbering::Numbering;
use records::{Element, MeshEdge};
use std::collections::BTreeMap;

pub fn parse(header: &str, lines: Lines<'_>) -> Result<Imported> {
    if !matches!(header.split_whitespace().collect::<Vec<_>>()[..], ["MFEM", "NURBS", "mesh", "v1.0" | "v1.1"]) {
        return Err(
            lines.error(format!("{} is not supported, only `MFEM NURBS mesh` v1.0 and v1.1", text::quote(header)))
        );
    }
    let words = &mut Words::new(lines);
    words.keyword("dimension")?;
    let dimension = words.value("the dimension")?;
    check_dimensions(dimension, 3).map_err(|cause| words.lines.error(cause))?;
    let elements = section(words, "elements", |words| element(words, dimension))?;
    let boundary = section(words, "boundary", |words| element(words, dimension - 1))?;
    let edges = section(words, "edges", |words| {
        let numbers = words.values(3, "an edge")?;
        Ok(MeshEdge { knots: numbers[0], ends: [numbers[1], numbers[2]], line: words.lines.line })
    })?;
    words.keyword("vertices")?;
    let vertices = words.value("the number of vertices")?;
    for element in &elements {
        if let Some(vertex) = element.vertices.iter().find(|&&vertex| vertex >= vertices) {
            return Err(words
                .lines
                .place_of(element.line)
                .error(format!("there is no vertex {vertex} among the file's {vertices}")));
        }
    }
    let mut imported = Imported::default();
    match words.next("`patches` or `knotvectors`")?.to_lowercase().as_str() {
        "patches" => {
            for _ in &elements {
                imported.add_patch(patch(words, dimension)?, &|| words.lines.place())?;
            }
            let directions = PatchDirections::new(dimension, &elements, &edges);
            let warning = directions.review(&words.lines, |patch, axis| &imported.patches[patch].knots[axis]);
            imported.warnings.extend(warning);
        }
        "knotvectors" => {
            let knots = knot_vectors(words)?;
            let numbering = Numbering::new(&words.lines, dimension, vertices, &elements, &edges, &knots)?;
            shared_points(words, dimension, knots.len(), &numbering, &mut imported)?;
            imported.warnings.extend(numbering.warning);
        }
        other => return Err(words.unexpected("`patches` or `knotvectors`", other)),
    }
    match words.advance() {
        Some(word) if word != "mfem_mesh_end" => Err(refusal(words, "the end of the file", word)),
        _ => topology(&words.lines, dimension, &elements, &boundary, imported),
    }
}

fn refusal(words: &Words<'_>, expected: &str, found: &str) -> crate::base::error::Error {
    match found {
        "mesh_elements" | "periodic" => words.lines.error(format!("meshes with a `{found}` section are not supported")),
        _ => words.unexpected(expected, found),
    }
}

fn section<T>(words: &mut Words<'_>, keyword: &str, record: impl Fn(&mut Words<'_>) -> Result<T>) -> Result<Vec<T>> {
    words.keyword(keyword)?;
    let count: usize = words.value(&format!("the number of `{keyword}`"))?;
    (0..count).map(|_| record(words)).collect()
}

fn element(words: &mut Words<'_>, dimension: usize) -> Result<Element> {
    let attribute = words.value("an attribute")?;
    let (shape, expected) = (words.value::<usize>("a shape")?, 2 * dimension - 1);
    if shape != expected {
        return Err(words.lines.error(format!("expected the shape {expected}, but found {shape}")));
    }
    Ok(Element { attribute, vertices: words.values(1 << dimension, "a vertex")?, line: words.lines.line })
}

fn knot_vectors(words: &mut Words<'_>) -> Result<Vec<Knots>> {
    let count: usize = words.value("the number of knot vectors")?;
    let record = |_| {
        let (degree, points): (usize, usize) = (words.value("a degree")?, words.value("a number of control points")?);
        let knots = Knots { degree, values: words.values(points + degree + 1, "a knot")? };
        RawPatch::checked_functions(&knots).map_err(|cause| words.lines.error(cause.to_string()))?;
        Ok(knots)
    };
    (0..count).map(record).collect()
}

fn physical_dimension(words: &mut Words<'_>, keyword: &str, dimension: usize) -> Result<usize> {
    words.keyword(keyword)?;
    let physical = words.value("the number of coordinates")?;
    check_dimensions(dimension, physical).map(|()| physical).map_err(|cause| words.lines.error(cause))
}

fn patch(words: &mut Words<'_>, dimension: usize) -> Result<RawPatch> {
    words.keyword("knotvectors")?;
    let knots = knot_vectors(words)?;
    if knots.len() != dimension {
        return Err(words.lines.error(format!("expected {dimension} knot vectors, but found {}", knots.len())));
    }
    let size = RawPatch::size(&knots).map_err(|cause| words.lines.error(cause.to_string()))?;
    let physical = physical_dimension(words, "dimension", dimension)?;
    let weighted = match words.next("`controlpoints`")?.to_lowercase().as_str() {
        "controlpoints" | "controlpoints_homogeneous" => true,
        "controlpoints_cartesian" => false,
        other => return Err(words.unexpected("`controlpoints`", other)),
    };
    let values: Vec<f64> = words.values(size.saturating_mul(physical + 1), "a control point")?;
    let plain = |record: &[f64]| {
        let weight = record[physical];
        (point(record[..physical].iter().map(|value| if weighted { value / weight } else { *value })), weight)
    };
    let (points, weights) = values.chunks(physical + 1).map(plain).unzip();
    Ok(RawPatch { knots, points, weights })
}

/// The rest of the `knotvectors` form, in which neighbouring patches share their control points.
fn shared_points(
    words: &mut Words<'_>,
    dimension: usize,
    vectors: usize,
    numbering: &Numbering,
    imported: &mut Imported,
) -> Result<()> {
    let weights: Option<Vec<f64>> = loop {
        // The first three steer MFEM's own refinement.
        match words.next("`weights`")?.to_lowercase().as_str() {
            "refinements" => drop(words.values::<f64>(dimension, "a refinement factor")?),
            "knotvector_refinements" => {
                for _ in 0..vectors {
                    let count = words.value("a number of refinement factors")?;
                    words.values::<f64>(count, "a refinement factor")?;
                }
            }
            "spacing" => {
                for _ in 0..words.value::<usize>("the number of spacing records")? {
                    let head: Vec<usize> = words.values(4, "a spacing record")?;
                    words.values::<f64>(head[2] + head[3], "a spacing record")?;
                }
            }
            "weights" => break Some(words.values(numbering.size, "a weight")?),
            "unitweights" | "autoweights" => break None,
            other => return Err(refusal(words, "`weights`", other)),
        }
    };
    // MFEM gives the space a header and an end line where the degrees differ.
    let is_versioned = match words.next("`FiniteElementSpace`")? {
        "MFEM" => true,
        word if word.eq_ignore_ascii_case("FiniteElementSpace") => false,
        other => return Err(words.unexpected("`FiniteElementSpace`", other)),
    };
    if is_versioned {
        words.keywords("FiniteElementSpace v1.0")?;
    }
    words.keyword("FiniteElementCollection:")?;
    match words.next("`NURBS`")? {
        collection if collection.to_uppercase().starts_with("NURBS") => {}
        other => return Err(words.unexpected("a `NURBS` collection", other)),
    }
    let physical = physical_dimension(words, "VDim:", dimension)?;
    words.keyword("Ordering:")?;
    let (per_point, per_coordinate) = match words.next("the ordering")? {
        "0" => (1, numbering.size),
        "1" => (physical, 1),
        other => return Err(words.unexpected("the ordering 0 or 1", other)),
    };
    if is_versioned {
        words.keywords("End: MFEM FiniteElementSpace v1.0")?;
    }
    let values: Vec<f64> = words.values(numbering.size.saturating_mul(physical), "a coordinate")?;
    for patch in &numbering.patches {
        let points =
            patch.points.iter().map(|i| point((0..physical).map(|axis| values[i * per_point + axis * per_coordinate])));
        let weights = patch.points.iter().map(|&i| weights.as_ref().map_or(1.0, |weights| weights[i]));
        let raw = RawPatch { knots: patch.knots.clone(), points: points.collect(), weights: weights.collect() };
        imported.add_patch(raw, &|| words.lines.place_of(patch.line))?;
    }
    Ok(())
}

/// Sides with the same vertices are joined, and boundary records name sides by their vertices.
fn topology(
    lines: &Lines<'_>,
    dimension: usize,
    elements: &[Element],
    boundary: &[Element],
    mut imported: Imported,
) -> Result<Imported> {
    let sorted = |mut vertices: Vec<usize>| {
        vertices.sort_unstable();
        vertices
    };
    let mut by_vertices: BTreeMap<Vec<usize>, Vec<SideId>> = BTreeMap::new();
    for (patch, element) in elements.iter().enumerate() {
        for side in Side::all(dimension) {
            let sides = by_vertices.entry(sorted(element.side_vertices(side))).or_default();
            sides.push(side.of(patch));
            match sides[..] {
                [first, second] => {
                    imported.interfaces.push(DeclaredInterface { sides: [first, second], line: element.line })
                }
                [_, _, _] => return Err(lines.place_of(element.line).error("three sides have the same vertices")),
                _ => {}
            }
        }
    }
    let mut by_attribute: BTreeMap<usize, Vec<SideId>> = BTreeMap::new();
    for record in boundary {
        let sides = by_vertices.get(&sorted(record.vertices.clone()));
        let sides =
            sides.ok_or_else(|| lines.place_of(record.line).error("no side of an element has these vertices"))?;
        by_attribute.entry(record.attribute).or_default().extend(sides);
    }
    if boundary.is_empty() {
        by_attribute.insert(1, by_vertices.into_values().filter(|sides| sides.len() == 1).flatten().collect());
    }
    imported.boundaries =
        by_attribute.into_iter().map(|(number, sides)| NamedBoundary { number, name: None, sides }).collect();
    Ok(imported)
}
