//! The numbers of a run that a study follows from mesh to mesh, and what they tend to.

use crate::results::{Summary, Total};

/// Differences below this share of a quantity's scale may be the solver's, and say nothing of the mesh.
const NOISE: f64 = 1e-9;
/// An order outside this range is no order of convergence.
const ORDERS: [f64; 2] = [0.25, 25.0];

/// A quantity is one number of a run's summary, such as a probe's value, that a study follows from mesh to mesh.
pub struct Quantity {
    /// The name is a path into the summary.
    pub name: String,
    pub value: f64,
    /// The size of others of its kind, beside which it may be round-off.
    scale: f64,
}

impl Quantity {
    pub fn all(summary: &Summary) -> Vec<Self> {
        let mut all = Vec::new();
        let mut add_alike = |entries: Vec<(String, f64)>, least_scale: f64| {
            let scale = entries.iter().fold(least_scale, |scale, entry| entry.1.abs().max(scale));
            all.extend(entries.into_iter().map(|(name, value)| Self { name, value, scale }));
        };
        let mut statistics = Vec::new();
        if let Some(solution) = &summary.quantities.solution {
            for (name, extreme) in [("solution.min", &solution.min), ("solution.max", &solution.max)] {
                statistics.extend(extreme.as_ref().map(|extreme| (name.to_owned(), extreme.value)));
            }
            statistics.push(("solution.mean".into(), solution.mean));
        }
        let size = statistics.iter().fold(0.0, |size, entry| entry.1.abs().max(size));
        // All derivatives may vanish at a probe, so their scale comes from the whole model.
        let (description, forces) =
            (&summary.description, summary.balance.as_ref().map_or(0.0, |balance| balance.size()));
        let length = description.measure.powf(1.0 / description.dimension as f64);
        // The derived fields of a scalar are gradients, and those of a vector are stresses.
        let slope = if description.fields.primary().is_vector() {
            forces * length / description.measure
        } else {
            size / length
        };
        for (probe, reading) in &summary.quantities.probes {
            let columns = reading.columns.iter().map(|(column, value)| (format!("probes.{probe}.{column}"), *value));
            let mut values: Vec<_> = columns.collect();
            let derivatives = values.split_off(summary.description.components);
            add_alike(values, size);
            add_alike(derivatives, slope);
        }
        for (name, value) in &summary.quantities.integrals {
            add_alike(vec![(format!("integrals.{name}"), *value)], 0.0);
        }
        let mut totals = Vec::new();
        for (list, entries) in [("boundaries", &description.boundaries), ("ties", &description.ties)] {
            for (boundary, number) in entries.iter().zip(1..) {
                for Total { of, values } in &boundary.totals {
                    let suffixes = if of.is_vector() { &["_x", "_y", "_z"][..] } else { &[""] };
                    for (suffix, value) in suffixes.iter().zip(values) {
                        totals.push((format!("{list}.{number}.{}{suffix}", of.total), *value));
                    }
                }
            }
        }
        add_alike(totals, forces);
        add_alike(statistics, 0.0);
        all
    }

    /// The frequencies or else the eigenvalues.
    pub fn modes(summary: &Summary) -> Vec<Self> {
        let (kind, values) = match summary.spectrum.frequencies.is_empty() {
            true => ("eigenvalue", &summary.spectrum.eigenvalues),
            false => ("frequency", &summary.spectrum.frequencies),
        };
        values
            .iter()
            .zip(1..)
            .map(|(&value, number)| Self { name: format!("{kind}_{number}"), value, scale: value })
            .collect()
    }
}

/// A trend is the q and the limit of `value = limit + c h^q`, as Richardson extrapolation gives them.
#[derive(Clone, Copy)]
pub struct Trend {
    pub order: f64,
    pub limit: f64,
}

impl Trend {
    /// Fits a trend through three runs, each with its h. There is none unless the values close in from one side.
    pub fn through(mut runs: [(f64, &Quantity); 3]) -> Option<Self> {
        runs.sort_by(|a, b| b.0.total_cmp(&a.0));
        let [coarse, middle, fine] = runs.map(|(_, quantity)| quantity.value);
        let [first, second] = [runs[0].0 / runs[2].0, runs[1].0 / runs[2].0];
        let steps_for = |order: f64| (first.powf(order) - second.powf(order)) / (second.powf(order) - 1.0);
        let (steps, [mut low, mut high]) = ((coarse - middle) / (middle - fine), ORDERS);
        let is_clear = (middle - fine).abs() > NOISE * runs[2].1.scale && first > 1.001 * second && second > 1.001;
        if !(is_clear && (steps_for(low)..steps_for(high)).contains(&steps)) {
            return None;
        }
        for _ in 0..60 {
            let order = 0.5 * (low + high);
            *(if steps_for(order) < steps { &mut low } else { &mut high }) = order;
        }
        Some(Self { order: low, limit: fine - (middle - fine) / (second.powf(low) - 1.0) })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn trend(sizes: [f64; 3], values: [f64; 3]) -> Option<Trend> {
        let quantities = values.map(|value| Quantity { name: String::new(), value, scale: 1.0 });
        Trend::through([0, 1, 2].map(|run| (sizes[run], &quantities[run])))
    }

    #[test]
    fn a_power_law_is_found_from_any_three_sizes() {
        let mut random = fastrand::Rng::with_seed(3);
        for _ in 0..200 {
            let (order, factor) = (0.5 + 5.0 * random.f64(), random.f64() - 1.5 + 2.0 * f64::from(random.bool()));
            let mut sizes = [0.5, 0.25 + 0.2 * random.f64(), 0.1 + 0.1 * random.f64()];
            random.shuffle(&mut sizes);
            let found = trend(sizes, sizes.map(|h| 0.7 + factor * h.powf(order))).unwrap();
            assert!((found.order - order).abs() < 1e-7 && (found.limit - 0.7).abs() < 1e-9);
        }
    }

    #[test]
    fn values_that_swing_diverge_or_stand_still_have_no_trend() {
        for values in [[1.0, 0.9, 0.95], [1.0, 1.1, 1.3], [1.0, 1.1, 1.2], [1.0; 3], [1.0, 1.0 + 8e-11, 1.0 + 9e-11]] {
            assert!(trend([0.4, 0.2, 0.1], values).is_none(), "{values:?}");
        }
    }
}
