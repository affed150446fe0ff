//! What gives a driver its start, and follows it from step to step.

use crate::assembly::Domain;
use crate::base::error::Result;
use crate::layout::Layout;

/// A snapshot is the solution after some time steps. In a run that is not in time, `steps` is zero.
#[derive(Clone)]
pub struct Snapshot {
    pub steps: usize,
    /// The coefficients of each patch of this rank.
    pub coefficients: Vec<Vec<f64>>,
}

/// An observer gives a driver its start, and is told of each state. Both calls are collective. By default a run starts
/// from nothing, and nothing is recorded.
pub trait Observer {
    /// The state to begin from, in the spaces of this rank's `domains`. A driver does not pass it to `record`.
    fn start(&mut self, _layout: &Layout, _domains: &[Domain]) -> Result<Option<Snapshot>> {
        Ok(None)
    }

    /// Receives the initial state of a run in time, and the state after each step.
    fn record(&mut self, _layout: &Layout, _snapshot: &Snapshot) -> Result<()> {
        Ok(())
    }
}
