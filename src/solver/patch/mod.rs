//! Solves one patch. Each solver sees its patch's space, its border and its `Setting`, and nothing of the other patches.

mod dense;
mod factorizer;
mod interface;
mod prepared;
mod setting;
mod slender;
mod tensor;
mod terms;

pub use factorizer::Factorizer;
pub use interface::{Condensed, PatchSolver};
pub use prepared::{Prepared, State};
pub use setting::{OuterSide, Setting, Way};
