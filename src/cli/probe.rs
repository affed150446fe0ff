//! `probe`: a stored solution at given points.

use super::arguments::Probe;
use super::points;
use super::printing::print;
use crate::error::{Error, Result};
use crate::results::{Locator, ResultFile};
use crate::vector::{Bounds, Point, add, scale};
use crate::{limits, progress, text};

fn end_of_line(flag: &str, text: Option<&str>, dimension: usize) -> Result<Point> {
    let numbers: Option<Vec<f64>> = text
        .unwrap_or("")
        .split(',')
        .map(|field| field.trim().parse().ok().filter(|value: &f64| value.abs() < 1e100))
        .collect();
    let numbers = numbers.filter(|numbers| (dimension..=3).contains(&numbers.len()));
    let numbers =
        numbers.ok_or_else(|| Error::input(format!("`{flag}` needs {dimension} numbers with commas between them")))?;
    Ok([0, 1, 2].map(|axis| numbers.get(axis).copied().unwrap_or(0.0)))
}

/// The rows of a CSV file as text.
pub fn csv(rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let mut writer = csv::Writer::from_writer(Vec::new());
    rows.into_iter().for_each(|row| writer.write_record(row).expect("the rows are equally long"));
    String::from_utf8_lossy(&writer.into_inner().expect("memory takes any text")).into()
}

pub fn run(arguments: &Probe) -> Result<()> {
    let file = ResultFile::open(&arguments.result)?;
    let dimension = file.space_dimension;
    let points = match &arguments.points {
        Some(path) => points::parse(&path.display().to_string(), &text::read(path, limits::FILE_BYTES)?, dimension)?,
        None => {
            let (from, to) = (
                end_of_line("--from", arguments.from.as_deref(), dimension)?,
                end_of_line("--to", arguments.to.as_deref(), dimension)?,
            );
            let shares = (0..arguments.count).map(|step| f64::from(step) / f64::from(arguments.count - 1));
            shares.map(|share| add(scale(from, 1.0 - share), scale(to, share))).collect()
        }
    };
    if !file.converged {
        progress::say(&format!("warning: {} holds a solve that did not converge", arguments.result.display()));
    }
    let patches = (0..file.names.len()).map(|index| file.patch(index)).collect::<Result<Vec<_>>>()?;
    let bounds = Bounds::of(patches.iter().flat_map(|patch| patch.space.points.iter().copied()));
    let (locator, tolerance) = (Locator::new(patches), arguments.tolerance.unwrap_or(Locator::tolerance(bounds)));
    let axes = &["x", "y", "z"][..dimension];
    let header = axes
        .iter()
        .map(|axis| axis.to_string())
        .chain(["u".into()])
        .chain(axes.iter().map(|axis| format!("du_d{axis}")));
    print(&csv([header.chain(["patch".into(), "inside".into()]).collect()]))?;
    let mut outside = 0;
    let mut row = |point: &Point| {
        let hit = locator.find(*point, tolerance);
        outside += usize::from(hit.is_none());
        let (u, gradient) = hit.map_or((f64::NAN, [f64::NAN; 3]), |hit| (hit.value.u, hit.value.gradient));
        let numbers =
            point[..dimension].iter().chain([&u]).chain(&gradient[..dimension]).map(|value| format!("{value:?}"));
        numbers
            .chain([hit.map_or(String::new(), |hit| file.names[hit.patch].clone()), hit.is_some().to_string()])
            .collect()
    };
    points.chunks(4096).try_for_each(|points| print(&csv(points.iter().map(&mut row))))?;
    if outside > 0 {
        progress::say(&format!("note: {outside} of {} outside the domain", text::count(points.len(), "point")));
    }
    Ok(())
}
