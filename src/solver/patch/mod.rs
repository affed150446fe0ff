//! Solves one patch. Each solver sees its patch's space, its border and its `Setting`, and nothing of the other patches.

mod dense;
mod factorizer;
mod interface;
mod loose;
mod prepared;
mod separated;
mod setting;
mod slender;
mod tensor;
mod terms;
mod turns;
mod twin;

pub use factorizer::Factorizer;
pub use interface::{Condensed, Expandable, PatchSolver};
pub use loose::LooseModes;
pub use prepared::{Prepared, State};
pub use setting::{ComponentSetting, OuterSide, Setting, Way};
pub use terms::WeakCondition;
