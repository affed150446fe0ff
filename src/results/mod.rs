//! What is made of a solution: norms, checks, the summary, samples, and the result file.

mod boundaries;
mod datasets;
mod extremes;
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

pub use extremes::Extreme;
pub use locator::{Hit, Locator};
pub use norms::{ErrorNorms, against_reference};
pub use quantities::{Quantities, Statistics, locate_probes};
pub use reading::{ResultFile, StoredPatch};
pub use restart::{restart, stored_refinement};
pub use summary::{Description, Findings, Summary, Worst};
pub use target::Target;
pub use writing::write;

/// The newest layout of the result file. Stationary diffusion needs nothing that version 1 lacks, and keeps that.
const FORMAT_VERSION: i64 = 2;
