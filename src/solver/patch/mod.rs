//! Solves one patch. Each solver sees its patch's space, its border and its `Setting`, and nothing of the other patches.

pub mod factorized;
mod interface;
mod loose;
mod prepared;
pub mod separable;
mod setting;
mod tensor;
mod terms;

pub use factorized::factorizer::Factorizer;
pub use interface::{Condensed, Expandable, PatchSolver};
pub use loose::LooseModes;
pub use prepared::{Prepared, State};
pub use setting::{ComponentSetting, OuterSide, PatchSolverKind, Setting};
pub use terms::WeakCondition;
