//! What is made of a solution: norms, checks, the summary, samples, and the result file.

mod boundaries;
mod chronicle;
mod datasets;
mod extremes;
mod history;
mod interfaces;
mod joining;
mod locator;
mod norms;
mod quantities;
mod reading;
mod restart;
mod sampling;
mod summary;
mod target;
mod view;
mod writing;

pub use chronicle::{Chronicle, resumption};
pub use extremes::Extreme;
pub use history::StoredHistory;
pub use locator::{Hit, Locator};
pub use norms::{ErrorNorms, against_reference};
pub use quantities::{Quantities, Statistics, locate_probes};
pub use reading::{Layers, ResultFile, StoredPatch};
pub use restart::{restart, stored_refinement};
pub use summary::{Description, Findings, Summary, Worst};
pub use target::Target;
pub use writing::Draft;

/// The newest layout of the result file. A run takes the oldest that has all it needs.
const FORMAT_VERSION: i64 = 3;
