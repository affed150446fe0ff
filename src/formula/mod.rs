//! Parses, differentiates and evaluates formulas, at points and over boxes.

mod derivative;
mod enclosure;
mod graph;
mod in_time;
mod operation;
mod parser;
mod parts;
mod program;
mod separation;
mod tokens;

pub use enclosure::{Enclosure, Interval, Switch, Variables};
pub use graph::{Formula, Graph, TIME, Term};
pub use parser::{is_reserved, parse};
pub use program::{BLOCK, DynProgram, Evaluator, Program};
pub use tokens::{Cause, SyntaxError};

#[cfg(test)]
mod tests;
