//! A formula of the config, which knows where it came from.

use crate::base::error::Place;
use crate::formula::{Formula, TIME};
use std::sync::LazyLock;

/// A function of x, y, z and perhaps t, with the place that set it.
#[derive(Clone, Debug)]
pub struct Coefficient {
    pub formula: Formula,
    pub place: Place,
}

/// With its name in messages.
pub type Named<'a> = (&'a Coefficient, &'static str);

impl Coefficient {
    pub fn constant(value: f64) -> Self {
        Self { formula: Formula::constant(value), place: Place::default() }
    }

    pub fn changes(&self) -> bool {
        self.formula.uses(TIME)
    }

    pub fn zero() -> &'static Self {
        static ZERO: LazyLock<Coefficient> = LazyLock::new(|| Coefficient::constant(0.0));
        &ZERO
    }
}
