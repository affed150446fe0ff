//! The steps of a run in time.

use crate::base::error::Place;
use crate::physics::Coefficient;

/// The share of a step that its first stage takes.
pub const GAMMA: f64 = 1.0 - std::f64::consts::FRAC_1_SQRT_2;

#[derive(Debug)]
pub struct Time {
    pub end: f64,
    pub steps: usize,
    /// The states that are kept besides the first. There are no more than steps.
    pub saves: usize,
    /// The value of each component. Without it, each patch starts at its `exact`, or else at zero.
    pub initial: Option<Vec<Coefficient>>,
    pub place: Place,
}

impl Time {
    pub fn step(&self) -> f64 {
        self.end / self.steps as f64
    }

    /// The time after so many steps.
    pub fn after(&self, steps: usize) -> f64 {
        if steps == self.steps { self.end } else { self.end * steps as f64 / self.steps as f64 }
    }

    /// The factor of the mass matrix in every stage.
    pub fn rate(&self) -> f64 {
        1.0 / (GAMMA * self.step())
    }

    /// Whether the state after so many steps is kept.
    pub fn is_saved(&self, steps: usize) -> bool {
        steps == 0 || steps * self.saves / self.steps > (steps - 1) * self.saves / self.steps
    }
}
