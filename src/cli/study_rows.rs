//! The rows of a study, their rates, and the forms in which they are printed.

use super::{probe, report};
use crate::error::{Error, ErrorKind};
use crate::results::{ErrorNorms, Summary};
use serde_json::{Map, Value, json};

const NORMS: [&str; 3] = ["l2", "h1", "broken"];

pub struct Row {
    /// One per varied key.
    pub values: Vec<String>,
    pub summary: Option<Summary>,
    pub failure: Option<Error>,
    /// Against the exact solution, or against the reference run.
    pub error: Option<ErrorNorms>,
    pub is_reference: bool,
}

impl Row {
    /// The mesh size and the three norms of the error.
    pub fn point(&self) -> Option<(f64, [f64; 3])> {
        Some((self.summary.as_ref()?.description.h, self.error.map(|error| [error.l2, error.h1, error.broken])?))
    }

    /// The frequencies or else the eigenvalues, with the name of their columns.
    fn modes(&self) -> (&'static str, &[f64]) {
        match self.summary.as_ref().filter(|_| self.failure.is_none()) {
            Some(summary) if summary.frequencies.is_empty() => ("eigenvalue", &summary.eigenvalues),
            Some(summary) => ("frequency", &summary.frequencies),
            None => ("", &[]),
        }
    }

    pub fn was_stopped(&self) -> bool {
        self.failure.as_ref().is_some_and(|failure| failure.kind() == ErrorKind::Interrupted)
    }

    fn status(&self) -> &'static str {
        match (&self.failure, &self.summary) {
            _ if self.was_stopped() => "stopped",
            (Some(_), Some(summary)) if !summary.converged => "not converged",
            (Some(_), _) => "failed",
            _ if self.is_reference => "reference",
            _ => "ok",
        }
    }
}

pub struct Rows {
    pub keys: Vec<String>,
    pub rows: Vec<Row>,
}

impl Rows {
    fn differ_only_in(&self, key: usize, a: &Row, b: &Row) -> bool {
        (0..self.keys.len()).all(|other| other == key || a.values[other] == b.values[other])
    }

    /// The first varied key that changes the mesh size, along which rates are taken.
    fn refining_key(&self) -> Option<usize> {
        let h = |row: &Row| row.summary.as_ref().map(|summary| summary.description.h);
        let refines = |key: usize, a: &Row, b: &Row| {
            h(a).zip(h(b)).is_some_and(|(a, b)| (a / b - 1.0).abs() > 1e-6) && self.differ_only_in(key, a, b)
        };
        (0..self.keys.len()).find(|&key| self.rows.iter().any(|a| self.rows.iter().any(|b| refines(key, a, b))))
    }

    /// The rows that differ only in their mesh size, each set with a label.
    pub fn series(&self) -> Vec<(String, Vec<&Row>)> {
        let (key, mut series) = (self.refining_key().unwrap_or(usize::MAX), Vec::<(String, Vec<&Row>)>::new());
        for row in &self.rows {
            let others = self.keys.iter().zip(&row.values).enumerate().filter(|entry| entry.0 != key);
            let label = others.map(|(_, (key, value))| format!("{key} = {value}")).collect::<Vec<_>>().join(", ");
            match series.iter_mut().find(|series| series.0 == label) {
                Some(series) => series.1.push(row),
                None => series.push((label, vec![row])),
            }
        }
        series
    }

    /// Per row, the rates against the row before it in its series.
    fn rates(&self) -> Vec<[Option<f64>; 3]> {
        let key = self.refining_key();
        let rates = |index: usize| {
            let row = &self.rows[index];
            let earlier = self.rows[..index]
                .iter()
                .rev()
                .filter(|other| key.is_some_and(|key| self.differ_only_in(key, row, other)))
                .find_map(Row::point);
            let rate = |norm: usize| {
                row.point()
                    .zip(earlier)
                    .map(|((h, errors), (h0, errors0))| (errors[norm] / errors0[norm]).ln() / (h / h0).ln())
            };
            [0, 1, 2].map(|norm| rate(norm).filter(|rate| rate.is_finite()))
        };
        (0..self.rows.len()).map(rates).collect()
    }

    /// The header and the rows, with numbers in full or short.
    fn cells(&self, short: bool) -> Vec<Vec<String>> {
        let norms = NORMS.iter().flat_map(|norm| [format!("error_{norm}"), format!("rate_{norm}")]);
        let header = self.keys.iter().cloned().chain(report::row(["h", "dofs"])).chain(norms).chain(report::row([
            "iterations",
            "seconds",
            "status",
        ]));
        let modes = self.rows.iter().map(|row| row.modes().1.len()).max().unwrap_or(0);
        let kind = self.rows.iter().map(Row::modes).find(|(_, values)| !values.is_empty()).map_or("", |(kind, _)| kind);
        let header = header.chain((1..=modes).map(|number| format!("{kind}_{number}")));
        let number = |value: Option<f64>, brief: fn(f64) -> String| {
            value.map_or(String::new(), |value| if short { brief(value) } else { format!("{value:?}") })
        };
        let cells = |(row, rates): (&Row, [Option<f64>; 3])| {
            let (summary, mut cells) = (row.summary.as_ref(), row.values.clone());
            cells.push(number(summary.map(|summary| summary.description.h), |h| format!("{h:.3e}")));
            cells.push(summary.map_or(String::new(), |summary| summary.description.dofs.to_string()));
            for (norm, rate) in rates.into_iter().enumerate() {
                cells.extend([
                    number(row.point().map(|point| point.1[norm]), |error| format!("{error:.4e}")),
                    number(rate, |rate| format!("{rate:.2}")),
                ]);
            }
            cells.push(summary.map_or(String::new(), |summary| summary.iterations.to_string()));
            cells.extend([
                number(summary.map(Summary::total_seconds), |seconds| format!("{seconds:.2}")),
                row.status().into(),
            ]);
            cells.extend(
                (0..modes).map(|mode| number(row.modes().1.get(mode).copied(), |value| format!("{value:.7e}"))),
            );
            cells
        };
        std::iter::once(header.collect()).chain(self.rows.iter().zip(self.rates()).map(cells)).collect()
    }

    /// The lines of the table, in columns whose widths do not change as rows arrive.
    pub fn lines(&self, value_widths: &[usize]) -> Vec<String> {
        let cells = self.cells(true);
        let least =
            value_widths.iter().copied().chain([9, 9, 10, 0, 10, 0, 10, 0, 0, 0, 0]).chain(std::iter::repeat(12));
        let widths: Vec<usize> =
            cells[0].iter().zip(least).map(|(title, least)| title.chars().count().max(least)).collect();
        cells.iter().map(|row| report::line(row, &widths, self.keys.len())).collect()
    }

    pub fn csv(&self) -> String {
        probe::csv(self.cells(false))
    }

    pub fn json(&self) -> String {
        let entry = |(row, rates): (&Row, [Option<f64>; 3])| {
            let typed = |text: &String| serde_json::from_str(text).unwrap_or_else(|_| json!(text));
            let values: Map<_, _> = self.keys.iter().cloned().zip(row.values.iter().map(typed)).collect();
            let mut entry = row.summary.as_ref().map_or(json!({ "converged": false }), |summary| json!(summary));
            entry["values"] = values.into();
            entry["status"] = row.status().into();
            entry["error"] = json!(row.error);
            entry["rate"] =
                Value::Object(NORMS.iter().map(|norm| norm.to_string()).zip(rates.map(|rate| json!(rate))).collect());
            entry["failure"] = json!(row.failure.as_ref().map(Error::to_string));
            entry
        };
        format!(
            "{:#}\n",
            json!({ "vary": self.keys, "runs": self.rows.iter().zip(self.rates()).map(entry).collect::<Vec<_>>() })
        )
    }
}
