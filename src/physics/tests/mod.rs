//! Tests that every equation must pass, and a small equation that shows how to add one.

mod exchange;
mod four_components;
mod kernels;

use crate::base::progress::Progress;
use crate::config::Config;
use crate::parallel::comm::Comm;
use crate::parallel::context::Context;
use crate::problem::Problem;

fn context(comm: Comm) -> Context {
    Context::new(comm, Some(1), Progress::silent()).unwrap()
}

fn problem(context: &Context, text: &str) -> Problem {
    Config { path: None, text: text.into() }.problem(context, &[]).unwrap()
}
