//! The messages that carry traces, fluxes and shared sums between ranks.

pub mod channel;
pub mod shared;
