//! Standard output.

use crate::base::error::{Error, Result};
use crate::parallel::context::Context;
use std::io::Write;

/// A reader that has seen enough, such as `head`, is no error.
pub fn print(text: &str) -> Result<()> {
    let mut out = std::io::stdout().lock();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Err(cause) if cause.kind() != std::io::ErrorKind::BrokenPipe => {
            Err(Error::system(format!("cannot write to standard output: {cause}")))
        }
        _ => Ok(()),
    }
}

/// Collective. Prints what the root's `text` returns.
pub fn print_once(context: &Context, text: impl FnOnce() -> String) -> Result<()> {
    context.comm.on_root(|| context.progress.suspended(|| print(&text())))
}
