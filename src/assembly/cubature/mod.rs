//! Integrates data that the Gauss points of the elements would miss: narrow peaks, jumps and kinks.
//!
//! `subdivision` finds the elements that have such data, and divides them into cells. `cut_cell` places the points of
//! a cell between its switches. A `Grid` that is given a subdivision walks those points in place of the elements' own.

pub mod cut_cell;
mod data;
pub mod pullback;
mod roots;
pub mod subdivision;
mod switch_lines;
