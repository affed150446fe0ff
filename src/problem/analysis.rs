//! The kind of run that is asked for, and what the other modules need to know of it.

use crate::base::error::Place;
use crate::physics::Coefficient;

/// The share of a step that its first stage takes.
pub const GAMMA: f64 = 1.0 - std::f64::consts::FRAC_1_SQRT_2;

/// This is the kind of solution that is sought. `analysis/` has a driver for each kind.
#[derive(Debug)]
pub enum Analysis {
    Stationary,
    Modes(ModeRequest),
    Transient(Time),
}

impl Analysis {
    /// The steps, if the solution is followed in time.
    pub fn time(&self) -> Option<&Time> {
        if let Self::Transient(time) = self { Some(time) } else { None }
    }

    /// The number of modes that are sought.
    pub fn modes(&self) -> usize {
        if let Self::Modes(modes) = self { modes.count } else { 0 }
    }

    /// Whether the solution answers the sources and the boundary data. A mode does not, and has no size of its own.
    pub fn is_loaded(&self) -> bool {
        !matches!(self, Self::Modes(_))
    }

    /// The factor of the mass in the first operator that is assembled. Where it is not zero, no body floats.
    pub fn mass_factor(&self) -> f64 {
        self.time().map_or(0.0, Time::rate)
    }

    /// The time at which the data are checked before the run.
    pub fn end(&self) -> f64 {
        self.time().map_or(0.0, |time| time.end)
    }
}

/// This asks for so many of the lowest natural modes.
#[derive(Debug)]
pub struct ModeRequest {
    pub count: usize,
    pub place: Place,
}

/// This describes the equal steps of a run in time, from t = 0 to `end`.
#[derive(Debug)]
pub struct Time {
    pub end: f64,
    pub steps: usize,
    /// The number of states that are kept besides the first. There are no more than steps.
    pub saves: usize,
    /// The initial value of each component. Without it, each patch starts at its `exact`, or else at zero.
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
