//! The readable report of a solve.

use crate::analysis::adaptive::Estimate;
use crate::base::text::{self, count};
use crate::results::{Description, Extreme, Quantities, Statistics, Summary, Worst};
use crate::solver::Balance;

/// A coordinate below this share of the point's largest is printed as zero.
const PRINTED_AS_ZERO: f64 = 1e-6;

/// Lines the cells up in columns. The first `labels` columns are set to the left, the others to the right.
pub fn table(rows: &[Vec<String>], labels: usize) -> String {
    let width = |column: usize| {
        rows.iter().filter_map(|row| row.get(column)).map(|cell| cell.chars().count()).max().unwrap_or(0)
    };
    let widths: Vec<usize> = (0..rows.iter().map(Vec::len).max().unwrap_or(0)).map(width).collect();
    rows.iter().map(|row| line(row, &widths, labels)).collect()
}

pub fn line(cells: &[String], widths: &[usize], labels: usize) -> String {
    let cell = |(column, (cell, &width)): (usize, (&String, &usize))| {
        let (cell, padding) = (text::printable(cell), " ".repeat(width.saturating_sub(cell.chars().count())));
        if column < labels { cell + &padding } else { padding + &cell }
    };
    cells.iter().zip(widths).enumerate().map(cell).collect::<Vec<_>>().join("  ").trim_end().to_owned() + "\n"
}

pub fn row<const N: usize>(cells: [&str; N]) -> Vec<String> {
    cells.map(String::from).into()
}

/// Prints a value with so many significant digits.
pub fn rounded(value: f64, digits: usize) -> String {
    match value.abs() {
        0.0 => "0".into(),
        size @ 1e-2..1e4 => format!("{value:.*}", (digits as f64 - 1.0 - size.log10().floor()) as usize),
        _ => format!("{value:.*e}", digits - 1),
    }
}

fn four_digits(value: f64) -> String {
    rounded(value, 4)
}

pub fn overview(description: &Description) -> Vec<Vec<String>> {
    let Description { ranks, threads, patches, interfaces, dofs, measure, max_gap, imbalance, .. } = *description;
    let extent = if description.dimension == 2 && !description.axisymmetric { "area" } else { "volume" };
    let measure = if (1e-3..1e7).contains(&measure) { format!("{measure:.7}") } else { format!("{measure:.7e}") };
    let mut lines = vec![
        row([
            "Model",
            &format!(
                "{}, {}, {dofs} dofs, {extent} {measure}, widest gap {max_gap:.2e}",
                count(patches, "patch"),
                count(interfaces, "interface")
            ),
        ]),
        row([
            "Ranks",
            &format!(
                "{ranks}, with up to {} each; the busiest has {imbalance:.2} times the mean work",
                count(threads, "thread")
            ),
        ]),
    ];
    if let Some(time) = &description.time {
        let mut line =
            format!("{} of {} to t = {}", count(time.steps, "step"), text::rounded(time.step), text::rounded(time.end));
        if let Some((reached, iterations)) = time.reached.zip(time.iterations) {
            if reached < time.end {
                line += &format!(", STOPPED at t = {}", text::rounded(reached));
            }
            line += &format!(", {} in all", count(iterations, "iteration"));
        }
        lines.push(row(["Time", &line]));
    }
    lines
}

fn balance(balance: &Balance) -> String {
    match balance {
        Balance::Flows { inflow, outflow, sources, storage, defect } => {
            let stored = storage.map(|stored| format!(", {} into storage", four_digits(stored))).unwrap_or_default();
            let [inflow, outflow, sources] = [*inflow, *outflow, *sources].map(four_digits);
            format!("{inflow} in, {outflow} out, {sources} from sources{stored}; defect {defect:.1e}")
        }
        Balance::Forces { boundary_force, body_force, defect } => {
            let [boundary, body] = [boundary_force, body_force]
                .map(|force| force.iter().map(|&part| four_digits(part)).collect::<Vec<_>>().join(", "));
            format!("({boundary}) on the boundary, ({body}) on the body; defect {defect:.1e}")
        }
    }
}

fn boundaries(description: &Description) -> String {
    let fields = description.fields;
    let totals = fields.unknowns.iter().flat_map(|unknown| &unknown.total_titles[..fields.width(&unknown.field)]);
    let mut rows =
        vec![["Boundary", "condition", "sides"].iter().chain(totals).map(|title| title.to_string()).collect()];
    for boundary in description.boundaries.iter().chain(&description.ties) {
        let mut cells = row([&boundary.selector, boundary.condition, &boundary.sides.to_string()]);
        cells.extend(boundary.totals.iter().flat_map(|total| &total.values).map(|total| format!("{total:.6e}")));
        rows.push(cells);
    }
    table(&rows, 2)
}

fn modes(summary: &Summary) -> String {
    let mut rows = vec![row(["Mode", "eigenvalue", if summary.spectrum.frequencies.is_empty() { "" } else { "Hz" }])];
    for (index, eigenvalue) in summary.spectrum.eigenvalues.iter().enumerate() {
        let frequency =
            summary.spectrum.frequencies.get(index).map_or(String::new(), |frequency| format!("{frequency:.6e}"));
        rows.push(vec![(index + 1).to_string(), format!("{eigenvalue:.9e}"), frequency]);
    }
    table(&rows, 1)
}

fn statistics(Statistics { min, max, mean, .. }: &Statistics) -> String {
    let extreme = |extreme: &Option<Extreme>| {
        let Some(Extreme { value, at }) = extreme else { return "none".into() };
        let size = at.iter().fold(0.0, |size, coordinate| coordinate.abs().max(size));
        let point = [0, 1, 2].map(|axis| {
            at.get(axis).copied().filter(|coordinate| coordinate.abs() > PRINTED_AS_ZERO * size).unwrap_or(0.0)
        });
        format!("{} at {}", rounded(*value, 7), crate::base::vector::show(point, at.len()))
    };
    format!("min {}, max {}, mean {}", extreme(min), extreme(max), rounded(*mean, 7))
}

fn estimate(Estimate { energy, cycles }: &Estimate) -> String {
    let error = energy.map_or("none".into(), |energy| format!("{energy:.2e} relative error in the energy norm"));
    if cycles.len() > 1 { format!("{error}, after {} cycles", cycles.len()) } else { error }
}

/// A table of the probes and one of the integrals, if there are any.
fn requests(Quantities { probes, integrals, .. }: &Quantities) -> Vec<String> {
    let mut tables = Vec::new();
    if let Some((_, first)) = probes.first() {
        let mut rows =
            vec![["Probe"].into_iter().chain(first.columns.iter().map(|column| column.0)).map(String::from).collect()];
        for (name, reading) in probes {
            rows.push(
                [name.clone()].into_iter().chain(reading.columns.iter().map(|column| rounded(column.1, 7))).collect(),
            );
        }
        tables.push(table(&rows, 1));
    }
    if !integrals.is_empty() {
        let rows = integrals.iter().map(|(name, value)| row([name, &rounded(*value, 7)]));
        tables.push(table(&[row(["Integral", "value"])].into_iter().chain(rows).collect::<Vec<_>>(), 1));
    }
    tables
}

fn seconds(summary: &Summary) -> String {
    let phases = summary.phases.iter().map(|(name, cost)| format!("{name} {:.2}", cost.seconds.max));
    format!("{:.2}: {}", summary.total_seconds(), phases.collect::<Vec<_>>().join(", "))
}

pub fn solved(summary: &Summary, file: &str, is_verbose: bool) -> String {
    let mut lines = overview(&summary.description);
    let (outcome, iterations) = (
        match summary.converged {
            true if summary.description.time.is_some() => "the last stage converged in",
            true => "converged in",
            false if summary.estimate.is_some() || summary.description.time.is_some() => {
                "NOT FINISHED; the last solve took"
            }
            false => "NOT CONVERGED after",
        },
        count(summary.iterations, "iteration"),
    );
    lines.push(row([
        "Solver",
        &format!(
            "{}, {}, {}, on {} skeleton dofs",
            summary.method, summary.preconditioner, summary.local, summary.skeleton_dofs
        ),
    ]));
    lines.push(row(["Outcome", &format!("{outcome} {iterations}, residual {:.2e}", summary.residual)]));
    lines.extend(summary.error.map(|error| {
        row(["Error", &format!("L2 {:.5e}, H1 {:.5e}, broken {:.5e}", error.l2, error.h1, error.broken)])
    }));
    lines.extend(summary.estimate.as_ref().map(|found| row(["Estimate", &estimate(found)])));
    let subject = summary.description.fields.primary().title;
    lines.extend(summary.quantities.solution.as_ref().map(|found| row([subject, &statistics(found)])));
    lines.extend(summary.balance.as_ref().map(|found| row(["Balance", &balance(found)])));
    if let Some(Worst { value, scale, master, slave }) = &summary.worst_jump {
        lines.push(row([
            "Worst jump",
            &format!("{value:.2e} between {master} and {slave}, where the trace is {scale:.2e}"),
        ]));
    }
    lines.push(row(["Memory", &format!("{} on the largest rank", text::bytes(summary.peak_memory_bytes as f64))]));
    lines.extend((!is_verbose).then(|| row(["Seconds", &seconds(summary)])));
    lines.push(row(["Result", file]));
    let findings =
        if summary.spectrum.eigenvalues.is_empty() { boundaries(&summary.description) } else { modes(summary) };
    let mut tables = [vec![table(&lines, 2), findings], requests(&summary.quantities)].concat();
    tables.extend(is_verbose.then(|| timings(summary)));
    tables.join("\n")
}

fn timings(summary: &Summary) -> String {
    let mut phases = vec![row(["Seconds", "least", "mean", "most", "mean waiting", "most messages", "most bytes"])];
    for (name, cost) in &summary.phases {
        let seconds = [cost.seconds.min, cost.seconds.mean, cost.seconds.max, cost.waiting.mean]
            .map(|seconds| format!("{seconds:.3}"));
        phases.push(
            [
                &[name.to_string()][..],
                &seconds,
                &[cost.communication.messages.max, cost.communication.bytes.max].map(|most| most.to_string()),
            ]
            .concat(),
        );
    }
    phases.push(row(["total", "", "", &format!("{:.3}", summary.total_seconds())]));
    if summary.description.ranks == 1 {
        phases = summary.seconds.iter().map(|(name, seconds)| row([name, &format!("{seconds:.3} s")])).collect();
    }
    table(&phases, 1)
}
