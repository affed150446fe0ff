//! Tells the user what is going on: a live line on a terminal, and an occasional plain line in a log.

use indicatif::{ProgressBar, ProgressStyle};
use std::io::{IsTerminal, Write};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

/// Writes a line to standard error in one piece. A closed stream is no reason to lose a solve.
pub fn say(line: &str) {
    let _ = std::io::stderr().write_all(format!("{line}\n").as_bytes());
}

/// This display shows the current phase of a run on standard error, and prints lines without garbling it. A silent one
/// shows nothing.
pub struct Progress {
    /// The bar also holds the state when the output goes to a log. It is then hidden.
    bar: ProgressBar,
    audible: bool,
    /// Dropping this sender ends the thread that writes the log.
    _logger: Option<mpsc::Sender<()>>,
}

impl Progress {
    pub fn silent() -> Self {
        Self { bar: ProgressBar::hidden(), audible: false, _logger: None }
    }

    pub fn on_stderr() -> Self {
        if std::io::stderr().is_terminal() {
            let style = ProgressStyle::with_template("{spinner} [{elapsed}] {prefix} {wide_msg}")
                .expect("the template is valid");
            let bar = ProgressBar::new_spinner().with_style(style);
            bar.enable_steady_tick(Duration::from_millis(150));
            return Self { bar, audible: true, _logger: None };
        }
        let (bar, (logger, ended)) = (ProgressBar::hidden(), mpsc::channel());
        let state = bar.clone();
        std::thread::spawn(move || {
            let mut pause = Duration::from_secs(2);
            while ended.recv_timeout(pause) == Err(RecvTimeoutError::Timeout) {
                if !state.prefix().is_empty() {
                    say(format!("[{:.0} s] {} {}", state.elapsed().as_secs_f64(), state.prefix(), state.message())
                        .trim_end());
                }
                pause = (pause * 3 / 2).min(Duration::from_secs(60));
            }
        });
        Self { bar, audible: true, _logger: Some(logger) }
    }

    pub fn phase(&self, name: impl Into<std::borrow::Cow<'static, str>>) {
        self.bar.set_prefix(name);
        self.bar.set_message("");
        self.bar.set_position(0);
    }

    pub fn detail(&self, detail: impl FnOnce() -> String) {
        if self.audible {
            self.bar.set_message(detail());
        }
    }

    /// Counts one of this rank's `total` patches as done.
    pub fn patch_done(&self, total: usize) {
        self.bar.inc(1);
        self.detail(|| format!("{} of this rank's {total} patches", self.bar.position()));
    }

    pub fn say(&self, line: &str) {
        if self.audible {
            self.suspended(|| say(line));
        }
    }

    /// Runs `print` with the live line out of its way.
    pub fn suspended<T>(&self, print: impl FnOnce() -> T) -> T {
        self.bar.suspend(print)
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
