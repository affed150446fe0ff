//! The single numbers of a run, under the names by which `study` follows them and the estimate gives their errors.

use super::Quantities;
use super::boundaries::Total;
use crate::analysis::Solved;
use crate::layout::Layout;
use crate::problem::Problem;

/// Numbers of one kind have the same unit, so that the largest of them says what is small.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum QuantityKind {
    /// A component of the solution at a probe, or one of its statistics.
    Value,
    /// A derivative or a stress at a probe.
    Derived,
    /// The integral with this index, which is a kind of its own.
    Integral(usize),
    /// What passes through a boundary or a tie.
    Total,
    /// A frequency or an eigenvalue, which is a kind of its own too.
    Mode,
}

/// A quantity is one number of a run's summary, such as a probe's value.
#[derive(Clone, Debug)]
pub struct Quantity {
    /// The name is a path into the summary.
    pub name: String,
    pub value: f64,
    pub kind: QuantityKind,
}

/// The name and the kind of each number that `read_step` gives.
pub fn history_columns(problem: &Problem) -> Vec<(String, QuantityKind)> {
    let mut columns = Vec::new();
    for probe in &problem.probes {
        for (position, column) in problem.fields().columns().iter().enumerate() {
            let kind = if position < problem.components() { QuantityKind::Value } else { QuantityKind::Derived };
            columns.push((format!("probes.{}.{}", probe.name, column.name), kind));
        }
    }
    for (index, integral) in problem.integrals.iter().enumerate() {
        columns.push((format!("integrals.{}", integral.name), QuantityKind::Integral(index)));
    }
    columns
}

impl Quantity {
    /// All numbers of a run. `boundaries` is the number of entries that the summary lists under that key.
    pub fn all(layout: &Layout, solved: &Solved, quantities: &Quantities, boundaries: usize) -> Vec<Self> {
        let (spectrum, mut all) = (&solved.spectrum, Vec::new());
        let mut add = |name: String, value: f64, kind: QuantityKind| all.push(Self { name, value, kind });
        let (word, values) = match spectrum.frequencies.is_empty() {
            true => ("eigenvalue", &spectrum.eigenvalues),
            false => ("frequency", &spectrum.frequencies),
        };
        for (&value, number) in values.iter().zip(1..) {
            add(format!("{word}_{number}"), value, QuantityKind::Mode);
        }
        let probed = quantities.probes.iter().flat_map(|(_, reading)| &reading.columns).map(|column| column.1);
        let values = probed.chain(quantities.integrals.iter().map(|integral| integral.1));
        for ((name, kind), value) in history_columns(&layout.problem).into_iter().zip(values) {
            add(name, value, kind);
        }
        let lists = solved
            .totals
            .iter()
            .flat_map(|totals| [("boundaries", &totals.fluxes[..boundaries]), ("ties", &totals.ties)]);
        for (list, entries) in lists {
            for (entry, number) in entries.iter().zip(1..) {
                for total in Total::all(layout.problem.fields(), entry) {
                    for (name, &value) in total_names(list, number, &total).zip(&total.values) {
                        add(name, value, QuantityKind::Total);
                    }
                }
            }
        }
        if let Some(solution) = &quantities.solution {
            for (name, extreme) in [("solution.min", &solution.min), ("solution.max", &solution.max)] {
                if let Some(extreme) = extreme {
                    add(name.into(), extreme.value, QuantityKind::Value);
                }
            }
            add("solution.mean".into(), solution.mean, QuantityKind::Value);
        }
        if let Some(steps) = &quantities.all_steps {
            add("all_steps.min".into(), steps.min.extreme.value, QuantityKind::Value);
            add("all_steps.max".into(), steps.max.extreme.value, QuantityKind::Value);
        }
        all
    }
}

/// The name of each component of a total, for the entry of a `list` that has this `number`, counted from 1.
pub fn total_names<'a>(list: &'a str, number: usize, total: &'a Total) -> impl Iterator<Item = String> + 'a {
    let suffixes = if total.of.is_vector() { &["_x", "_y", "_z"][..] } else { &[""] };
    suffixes.iter().map(move |suffix| format!("{list}.{number}.{}{suffix}", total.of.total))
}
