//! Arguments in, text out.

mod arguments;
mod check;
mod examples;
mod printing;
mod probe;
mod same_job;
mod signals;
mod solve;
mod study;

use crate::base::error::{Error, Result};
use crate::base::progress::{self, Progress};
use crate::config::{self, Config};
use crate::parallel::comm::{Launch, World};
use crate::parallel::context::Context;
use arguments::{Arguments, Command, Common};
use clap::{CommandFactory, FromArgMatches};
use printing::print;
use std::process::ExitCode;

/// The whole program. It is public for the binary's sake alone, and no part of the library's interface.
pub fn main() -> ExitCode {
    crate::base::memory::tune_allocator(Launch::detect().is_none_or(|launch| launch.size == 1));
    signals::ignore_file_size_limit();
    let mut command = Arguments::command().version(version());
    let matches = command.try_get_matches_from_mut(std::env::args_os());
    let code = match matches.and_then(|matches| Ok((Arguments::from_arg_matches(&matches)?, matches))) {
        Ok((arguments, matches)) => dispatch(arguments, &same_job::options(&command, &matches)),
        // Had the others failed too, the launcher might end this process before it has said why.
        Err(usage) if Launch::speaks() => {
            let _ = usage.print();
            usage.exit_code() as u8
        }
        Err(_) => 0,
    };
    ExitCode::from(code)
}

fn version() -> String {
    let (major, minor, patch) = hdf5::library_version();
    let kind = if cfg!(feature = "parallel-hdf5") { "parallel" } else { "serial" };
    format!(
        "{}\nMPI: {}\nHDF5: {major}.{minor}.{patch}, {kind} output",
        env!("CARGO_PKG_VERSION"),
        crate::parallel::comm::library_version()
    )
}

/// Returns the exit code. The `options` are the arguments that all ranks must share.
fn dispatch(arguments: Arguments, options: &[Vec<String>]) -> u8 {
    match arguments.command {
        None => on_all_ranks(&arguments.solve.common, options, OnSignal::Stop, |context, config| {
            solve::run(context, config, &arguments.solve)
        }),
        Some(Command::Check(check)) => {
            on_all_ranks(&check.common, options, OnSignal::Die, |context, config| check::run(context, config, &check))
        }
        Some(Command::Study(study)) => {
            on_all_ranks(&study.common, options, OnSignal::Stop, |context, config| study::run(context, config, &study))
        }
        Some(Command::Probe(probe)) => without_mpi(|| probe::run(&probe)),
        Some(Command::Example { name }) => without_mpi(|| print(&examples::text(name.as_deref())?)),
        Some(Command::Schema) => without_mpi(|| print(&format!("{:#}\n", config::schema()))),
        Some(Command::Completions { shell }) => without_mpi(|| {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "internodes-mpi", &mut script);
            print(&String::from_utf8_lossy(&script))
        }),
    }
}

/// Under a launcher, only its first process does the work.
fn without_mpi(command: impl FnOnce() -> Result<()>) -> u8 {
    if Launch::speaks() { conclude(command(), true) } else { 0 }
}

#[derive(Clone, Copy, PartialEq)]
enum OnSignal {
    Die,
    /// The command looks at `Context::stop`, and saves what it has.
    Stop,
}

/// Collective. Runs a command between the start and the end of MPI.
fn on_all_ranks(
    common: &Common,
    options: &[Vec<String>],
    on_signal: OnSignal,
    command: impl FnOnce(&Context, &Config) -> Result<()>,
) -> u8 {
    let catch_signals = || {
        if on_signal == OnSignal::Stop {
            signals::catch_stop_requests();
        }
    };
    // MPI can take long to start, and MPICH takes SIGUSR1 for itself while it does.
    catch_signals();
    let world = World::start();
    catch_signals();
    let run = || {
        let progress = if world.speaks() { Progress::on_stderr() } else { Progress::silent() };
        let mut context = Context::new(world.comm()?, common.threads, progress)?;
        context.stop = signals::STOP.clone();
        let path = common.config.as_deref().ok_or_else(|| Error::input("name a config file"))?;
        let config = Config::read(&context, path)?;
        same_job::enforce(&context.comm, options, path, &config)?;
        command(&context, &config)
    };
    let code = conclude(run(), world.speaks());
    world.finish();
    code
}

fn conclude(result: Result<()>, speaks: bool) -> u8 {
    let Err(error) = result else { return 0 };
    if speaks {
        progress::say(&format!("error: {error}"));
    }
    error.kind().exit_code()
}
