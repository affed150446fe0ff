//! What gives a driver its start, and follows it from step to step.

use crate::assembly::Domain;
use crate::base::error::Result;
use crate::layout::Layout;

/// The solution after some time steps. A run that is not in time has none.
pub struct Snapshot {
    pub steps: usize,
    /// The coefficients of each patch of this rank.
    pub coefficients: Vec<Vec<f64>>,
}

/// Both calls are collective. By default a run starts from nothing, and nothing is recorded.
pub trait Observer {
    /// The state to begin from, in the spaces of this rank's `domains`. A driver does not pass it to `record`.
    fn start(&mut self, _layout: &Layout, _domains: &[Domain]) -> Result<Option<Snapshot>> {
        Ok(None)
    }

    /// Is told of the initial state of a run in time, and of the state after each step.
    fn record(&mut self, _layout: &Layout, _snapshot: &Snapshot) -> Result<()> {
        Ok(())
    }
}

/// The observer of a solve that starts from nothing.
pub struct Unobserved;

impl Observer for Unobserved {}
