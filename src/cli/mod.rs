//! Arguments in, text out.

mod arguments;
mod check;
mod drawing;
mod examples;
mod points;
mod probe;
mod rates_plot;
mod report;
mod signals;
mod study;
mod study_rows;

use crate::comm::{Launch, World};
use crate::config::{self, Config};
use crate::context::{Context, Phase};
use crate::error::{Error, Result};
use crate::progress::{self, Progress};
use crate::results::Target;
use crate::run::Plan;
use arguments::{Arguments, Command, Common, Solve};
use clap::{CommandFactory, FromArgMatches};
use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

/// The whole program. It is public for the binary's sake alone, and no part of the library's interface.
pub fn main() -> ExitCode {
    // Results are written under a private name and then renamed, so locks add nothing, and many cluster file systems have none.
    if std::env::var_os("HDF5_USE_FILE_LOCKING").is_none() {
        // SAFETY: no other thread exists yet.
        unsafe { std::env::set_var("HDF5_USE_FILE_LOCKING", "FALSE") };
    }
    signals::ignore_file_size_limit();
    let matches = Arguments::command().version(version()).try_get_matches();
    let code = match matches.and_then(|matches| Arguments::from_arg_matches(&matches)) {
        Ok(arguments) => dispatch(arguments),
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
        crate::comm::library_version()
    )
}

/// Returns the exit code.
fn dispatch(arguments: Arguments) -> u8 {
    match arguments.command {
        None => on_all_ranks(&arguments.solve.common, OnSignal::Stop, |context, config| {
            solve(context, config, &arguments.solve)
        }),
        Some(Command::Check(check)) => {
            on_all_ranks(&check.common, OnSignal::Die, |context, config| check::run(context, config, &check))
        }
        Some(Command::Study(study)) => {
            on_all_ranks(&study.common, OnSignal::Stop, |context, config| study::run(context, config, &study))
        }
        Some(Command::Probe(probe)) => without_mpi(|| probe::run(&probe)),
        Some(Command::Example { name }) => without_mpi(|| print(&examples::text(name.as_deref())?)),
        Some(Command::Schema) => without_mpi(|| print(&format!("{:#}\n", config::keys::schema()))),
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
fn on_all_ranks(common: &Common, on_signal: OnSignal, command: impl FnOnce(&Context, &Config) -> Result<()>) -> u8 {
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
        context.stop = &signals::STOP;
        let path = common.config.as_deref().ok_or_else(|| Error::input("name a config file"))?;
        command(&context, &Config::read(&context, path)?)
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

/// A reader that has seen enough, such as `head`, is no error.
fn print(text: &str) -> Result<()> {
    let mut out = std::io::stdout().lock();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Err(cause) if cause.kind() != std::io::ErrorKind::BrokenPipe => {
            Err(Error::system(format!("cannot write to standard output: {cause}")))
        }
        _ => Ok(()),
    }
}

/// Collective. Prints what the root's `text` returns.
fn print_once(context: &Context, text: impl FnOnce() -> String) -> Result<()> {
    context.comm.on_root(|| context.progress.suspended(|| print(&text())))
}

fn solve(context: &Context, config: &Config, arguments: &Solve) -> Result<()> {
    let problem = config.problem(context, &arguments.common.set)?;
    let default = || {
        PathBuf::from(config.path.as_ref().and_then(|path| path.file_name()).unwrap_or_default()).with_extension("hdf")
    };
    let path = arguments.output.clone().or(problem.output.clone()).unwrap_or_else(default);
    let targets = context.comm.on_root(|| {
        if arguments.no_output {
            return Ok(None);
        }
        // A later state may replace the one that it went on from, as in a chain of jobs.
        let with_restart: Vec<PathBuf> = problem.inputs.iter().chain(&arguments.restart).cloned().collect();
        let whole = Target::new(&path, &with_restart)?;
        Ok(Some((whole, Target::new(&path.with_extension("partial.hdf"), &problem.inputs)?)))
    })?;
    let run =
        Plan::new(context, problem)?.solve(context, !arguments.ignore_memory_limit, arguments.restart.as_deref())?;
    let target = targets.as_ref().map(|(whole, partial)| if run.has_converged() { whole } else { partial });
    let summary = match target {
        Some(target) => run.write(context, target, || run.summary(context))?,
        None => run.summary(context),
    };
    let (writing, total) = (summary.seconds[Phase::Output as usize].1, summary.total_seconds());
    if let Some(note) = slow_output(context.comm.size(), writing, total) {
        context.note(&note);
    }
    let name = target.map(|target| target.name.as_str());
    print_once(context, || {
        if arguments.common.json { summary.json() + "\n" } else { report::solved(&summary, name.unwrap_or("none")) }
    })?;
    run.verdict(name)
}

/// A note for a run that spent most of its seconds writing through rank 0.
fn slow_output(ranks: usize, writing: f64, total: f64) -> Option<String> {
    let is_slow = ranks > 1 && !cfg!(feature = "parallel-hdf5") && writing > (0.5 * total).max(1.0);
    is_slow.then(|| {
        format!(
            "{writing:.1} of the {total:.1} seconds went into writing through rank 0; `output.samples = 0`, \
             `--no-output` or a build with parallel HDF5 would save time"
        )
    })
}

#[cfg(test)]
mod tests {
    use super::slow_output;

    #[test]
    fn only_a_long_write_through_rank_0_gets_a_note() {
        let note = slow_output(4, 6.0, 10.0);
        assert_eq!(note.is_some_and(|note| note.starts_with("6.0 of the 10.0")), !cfg!(feature = "parallel-hdf5"));
        assert_eq!(
            [slow_output(1, 6.0, 10.0), slow_output(4, 4.0, 10.0), slow_output(4, 0.6, 1.0)],
            [None, None, None]
        );
    }
}
