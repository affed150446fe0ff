//! The readable report of a solve.

use crate::results::{Description, Summary, Worst};
use crate::solver::Balance;
use crate::text::{self, count};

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

fn four_digits(value: f64) -> String {
    match value.abs() {
        0.0 => "0".into(),
        size @ 1e-2..1e4 => format!("{value:.*}", (3.0 - size.log10().floor()) as usize),
        _ => format!("{value:.3e}"),
    }
}

pub fn overview(description: &Description) -> Vec<Vec<String>> {
    let Description { ranks, threads, patches, interfaces, dofs, measure, max_gap, imbalance, .. } = *description;
    let extent = if description.dimension == 2 { "area" } else { "volume" };
    let measure = if (1e-3..1e7).contains(&measure) { format!("{measure:.7}") } else { format!("{measure:.7e}") };
    vec![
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
    ]
}

pub fn solved(summary: &Summary, file: &str) -> String {
    let mut lines = overview(&summary.description);
    let (outcome, iterations) = (
        if summary.converged { "converged in" } else { "NOT CONVERGED after" },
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
    let Balance { inflow, outflow, sources, defect } = summary.balance;
    let [inflow, outflow, sources] = [inflow, outflow, sources].map(four_digits);
    lines.push(row(["Balance", &format!("{inflow} in, {outflow} out, {sources} from sources; defect {defect:.1e}")]));
    if let Some(Worst { value, scale, master, slave }) = &summary.worst_jump {
        lines.push(row([
            "Worst jump",
            &format!("{value:.2e} between {master} and {slave}, where the trace is {scale:.2e}"),
        ]));
    }
    lines.push(row(["Memory", &format!("{} on the largest rank", text::bytes(summary.peak_memory_bytes as f64))]));
    lines.push(row(["Result", file]));

    let mut boundaries = vec![row(["Boundary", "condition", "sides", "total ν ∂u/∂n"])];
    for boundary in &summary.description.boundaries {
        boundaries.push(row([
            &boundary.selector,
            boundary.condition,
            &boundary.sides.to_string(),
            &format!("{:.6e}", boundary.flux.unwrap_or(f64::NAN)),
        ]));
    }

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
    [table(&lines, 2), table(&boundaries, 2), table(&phases, 1)].join("\n")
}
