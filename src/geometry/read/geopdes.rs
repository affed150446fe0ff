//! GeoPDEs text files, versions 0.6, 0.7 and 2.1. Their coordinates are multiplied by the weights.

use super::imported::{DeclaredInterface, Imported, NamedBoundary, check_dimensions, point};
use super::words::{FileNumber, Lines};
use crate::base::error::Result;
use crate::geometry::{Side, SideId};
use crate::spline::{Knots, RawPatch};

#[derive(Clone, Copy, PartialEq)]
struct Header {
    parametric: usize,
    physical: usize,
    patches: usize,
    interfaces: usize,
    subdomains: usize,
}

impl Header {
    /// Before 2.1, one number stood for both dimensions.
    fn new(numbers: &[usize], modern: bool) -> Self {
        let count = |index: usize| numbers.get(index + usize::from(modern)).copied();
        Self {
            parametric: numbers[0],
            physical: numbers[usize::from(modern)],
            patches: count(1).unwrap_or(1),
            interfaces: count(2).unwrap_or(0),
            subdomains: count(3).unwrap_or(0),
        }
    }
}

pub fn parse(header: &str, lines: Lines<'_>, content: &str) -> Result<Imported> {
    let numbers = header.split_whitespace().map(|word| usize::read(word, "the header"));
    let numbers: Vec<usize> = numbers.collect::<std::result::Result<_, _>>().map_err(|cause| lines.error(cause))?;
    if !(2..=5).contains(&numbers.len()) {
        return Err(lines.error(format!("a GeoPDEs header has 2 to 5 numbers, but this has {}", numbers.len())));
    }
    let read = |modern: bool| {
        let mut lines = lines.clone();
        (body(Header::new(&numbers, modern), &mut lines), lines.line)
    };
    let says = |version: &str| {
        content.lines().take(lines.line).any(|line| line.to_lowercase().replace(' ', "").contains(version))
    };
    if numbers.len() == 5 || says("v.2.1") {
        return read(true).0;
    }
    if says("v.0.6") || says("v.0.7") {
        return read(false).0;
    }
    match (read(true), read(false)) {
        ((Ok(_), _), (Ok(_), _)) => Err(lines
            .error("this header fits two versions of the format; name one in a comment such as `# nurbs mesh v.2.1`")),
        ((Ok(imported), _), _) | (_, (Ok(imported), _)) => Ok(imported),
        // The reading that got further is the one that was meant.
        ((modern, modern_line), (old, old_line)) => {
            if modern_line >= old_line {
                modern
            } else {
                old
            }
        }
    }
}

fn body(header: Header, lines: &mut Lines<'_>) -> Result<Imported> {
    check_dimensions(header.parametric, header.physical).map_err(|cause| lines.error(cause))?;
    let mut imported = Imported::default();
    for _ in 0..header.patches {
        let raw = patch(header, lines)?;
        imported.add_patch(raw, &|| lines.place())?;
    }
    for _ in 0..header.interfaces {
        lines.next("an interface")?;
        let line = lines.line;
        let sides = [side(&imported, lines)?, side(&imported, lines)?];
        lines.values::<i64>(2 * header.parametric - 3, "the orientation of an interface")?;
        imported.interfaces.push(DeclaredInterface { sides, line });
    }
    // Files often hold subdomains that their header does not count.
    let mut subdomains = 0;
    while subdomains < header.subdomains
        || lines.peek().is_some_and(|name| name.to_uppercase().starts_with("SUBDOMAIN"))
    {
        lines.next("a subdomain")?;
        lines.any_values::<usize>("the patches of a subdomain")?;
        subdomains += 1;
    }
    while let Some(name) = lines.advance() {
        let count = lines.values::<usize>(1, "the number of sides of a boundary")?[0];
        let sides = (0..count).map(|_| side(&imported, lines)).collect::<Result<_>>()?;
        imported.boundaries.push(NamedBoundary {
            number: imported.boundaries.len() + 1,
            name: Some(name.into()),
            sides,
        });
    }
    if imported.boundaries.is_empty() && header.patches == 1 {
        let numbered = |side: Side| NamedBoundary { number: side.index() + 1, name: None, sides: vec![side.of(0)] };
        imported.boundaries = Side::all(header.parametric).map(numbered).collect();
    }
    Ok(imported)
}

fn patch(header: Header, lines: &mut Lines<'_>) -> Result<RawPatch> {
    let is_name = |line: &str| line.split_whitespace().next().is_some_and(|word| word.parse::<f64>().is_err());
    if lines.peek().is_some_and(is_name) {
        lines.advance();
    }
    let degrees = lines.values::<usize>(header.parametric, "the degrees")?;
    let counts = lines.values::<usize>(header.parametric, "the numbers of control points")?;
    let mut knots = Vec::new();
    for (degree, count) in degrees.into_iter().zip(counts) {
        let direction = Knots { degree, values: lines.values(count + degree + 1, "a knot vector")? };
        RawPatch::checked_functions(&direction).map_err(|cause| lines.error(cause.to_string()))?;
        knots.push(direction);
    }
    let size = RawPatch::size(&knots).map_err(|cause| lines.error(cause.to_string()))?;
    let rows = ["the x coordinates", "the y coordinates", "the z coordinates"][..header.physical].iter();
    let weighted = rows.map(|what| lines.values::<f64>(size, what)).collect::<Result<Vec<_>>>()?;
    let weights = lines.values::<f64>(size, "the weights")?;
    let points = (0..size).map(|i| point(weighted.iter().map(|row| row[i] / weights[i]))).collect();
    Ok(RawPatch { knots, points, weights })
}

fn side(imported: &Imported, lines: &mut Lines<'_>) -> Result<SideId> {
    let numbers = lines.values::<usize>(2, "a patch and its side")?;
    let patches = imported.patches.len();
    if !(1..=patches).contains(&numbers[0]) {
        return Err(lines.error(format!("there is no patch {}: patches run from 1 to {patches}", numbers[0])));
    }
    imported.side(numbers[0] - 1, numbers[1] as i64).map_err(|cause| lines.error(cause))
}
