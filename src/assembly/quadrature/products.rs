//! Sums of products of two sets of functions, at points that form no grid.

use std::collections::BTreeMap;

/// These are the entries of a sparse matrix as `(row, column, value)`. Entries at equal positions add up.
pub type Triplets = Vec<(usize, usize, f64)>;

/// This lists the number and the value of each function that may not vanish at a point, as `Patch::functions_at` does.
pub type Functions = [(usize, f64)];

/// This holds the sums that one pair of elements has gathered.
struct ElementBlock {
    rows: Vec<usize>,
    columns: Vec<usize>,
    /// `[column][row]`
    values: Vec<f64>,
}

/// This sums weighted products of functions into one dense block per pair of elements. An element is known by its first
/// function.
#[derive(Default)]
pub struct Products(BTreeMap<[usize; 2], ElementBlock>);

impl Products {
    pub fn add(&mut self, weight: f64, rows: &Functions, columns: &Functions) {
        let indices = |functions: &Functions| functions.iter().map(|function| function.0).collect();
        let block = self.0.entry([columns[0].0, rows[0].0]).or_insert_with(|| ElementBlock {
            rows: indices(rows),
            columns: indices(columns),
            values: vec![0.0; rows.len() * columns.len()],
        });
        for (sums, (_, factor)) in block.values.chunks_exact_mut(rows.len()).zip(columns) {
            for (sum, (_, value)) in sums.iter_mut().zip(rows) {
                *sum += weight * factor * value;
            }
        }
    }

    pub fn into_triplets(self) -> Triplets {
        let mut triplets = Vec::new();
        for ElementBlock { rows, columns, values } in self.0.into_values() {
            for (sums, column) in values.chunks_exact(rows.len()).zip(columns) {
                triplets.extend(rows.iter().zip(sums).map(|(&row, &sum)| (row, column, sum)));
            }
        }
        triplets
    }
}
