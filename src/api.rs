//! The library's interface.

use crate::analysis::adaptive::Estimation;
use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::config::Config;
use crate::parallel::comm::Comm;
use crate::parallel::context::Context;
use crate::physics::Value;
use crate::results::{ErrorNorms, Hit, Locator, Summary, Target};
use crate::run::{Options, Plan, Run};
use mpi::topology::SimpleCommunicator;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

#[derive(Clone, Debug)]
enum Origin {
    Text(String),
    File(PathBuf),
}

/// A problem, in the config language of the program. It is read and checked when it is solved.
#[derive(Clone, Debug)]
pub struct Problem {
    origin: Origin,
    overrides: Vec<(String, String)>,
    threads: Option<usize>,
    options: Options,
}

impl Problem {
    /// From the text of a config. Paths in it are relative to the working directory.
    pub fn from_toml(text: impl Into<String>) -> Self {
        Self { origin: Origin::Text(text.into()), overrides: Vec::new(), threads: None, options: Options::default() }
    }

    /// From a config file, which only rank 0 reads.
    pub fn from_file(path: impl Into<PathBuf>) -> Self {
        Self { origin: Origin::File(path.into()), overrides: Vec::new(), threads: None, options: Options::default() }
    }

    /// Overrides a parameter or a dotted key, as `--set` does.
    #[must_use]
    pub fn set(mut self, key: &str, value: impl ToString) -> Self {
        self.overrides.push((key.into(), value.to_string()));
        self
    }

    /// Sets the threads of each process. By default each takes its share of the node's cores.
    #[must_use]
    pub fn threads(mut self, threads: usize) -> Self {
        self.threads = Some(threads.clamp(1, crate::base::limits::THREADS));
        self
    }

    /// Turns the estimate of the error on or off, as `--estimate` and `--no-estimate` do. By default the error is
    /// estimated if that is cheap.
    #[must_use]
    pub fn estimate(mut self, is_wanted: bool) -> Self {
        self.options.estimation = if is_wanted { Estimation::Always } else { Estimation::Never };
        self
    }

    /// Solves in this process, without MPI. A solve that does not converge is an error.
    pub fn solve(&self) -> Result<Solution<'static>> {
        self.solve_with(None)
    }

    /// Solves on the ranks of a communicator, which must all call it with the same problem. An error on any rank
    /// is returned on all. Only the calling thread uses MPI, so `Threading::Funneled` is enough.
    pub fn solve_on<'c>(&self, communicator: &'c SimpleCommunicator) -> Result<Solution<'c>> {
        self.solve_with(Some(communicator))
    }

    fn solve_with<'c>(&self, communicator: Option<&'c SimpleCommunicator>) -> Result<Solution<'c>> {
        let context = Context::new(Comm::new(communicator), self.threads, Progress::silent())?;
        let config = match &self.origin {
            Origin::Text(text) => Config { path: None, text: text.clone() },
            Origin::File(path) => Config::read(&context, path)?,
        };
        let run =
            Plan::new(&context, config.problem(&context, &self.overrides)?, None)?.solve(&context, self.options)?;
        run.verdict(None)?;
        Ok(Solution { communicator, summary: run.summary(&context), run, locator: OnceLock::new() })
    }
}

/// A converged solution. Each rank holds its own patches of it.
pub struct Solution<'c> {
    communicator: Option<&'c SimpleCommunicator>,
    run: Run,
    summary: Summary,
    locator: OnceLock<Locator>,
}

impl Solution<'_> {
    /// The Krylov iterations that it took, or the steps of the search for modes. In time, those of the last stage.
    pub fn iterations(&self) -> usize {
        self.summary.iterations
    }

    /// Its distance from the problem's `exact`, if there is one.
    pub fn error(&self) -> Option<ErrorNorms> {
        self.summary.error
    }

    /// What the program would have warned of. The library prints nothing.
    pub fn warnings(&self) -> &[String] {
        &self.summary.warnings
    }

    /// The summary that `--json` prints.
    pub fn summary_json(&self) -> String {
        self.summary.json()
    }

    /// Those that `[modes]` asked for, in increasing order. In elasticity they are the squares of angular frequencies.
    pub fn eigenvalues(&self) -> &[f64] {
        &self.summary.spectrum.eigenvalues
    }

    /// The solution, or the first mode, at each point; `None` outside the domain. A flat model lies at z = 0.
    /// All ranks must call it with the same points, and all get all values.
    pub fn evaluate(&self, points: &[[f64; 3]]) -> Vec<Option<Value>> {
        self.values(0, points)
    }

    /// The same for the mode of `eigenvalues()[index]`, if there is one.
    pub fn evaluate_mode(&self, index: usize, points: &[[f64; 3]]) -> Option<Vec<Option<Value>>> {
        (index < self.eigenvalues().len()).then(|| self.values(index, points))
    }

    fn values(&self, mode: usize, points: &[[f64; 3]]) -> Vec<Option<Value>> {
        let (patches, bounds) = (&self.run.solved.patches, self.run.layout.problem.model.bounds);
        let locator =
            self.locator.get_or_init(|| Locator::new(patches.iter().map(|patch| patch.domain.space.clone()).collect()));
        let look = |hit: Hit| {
            let patch = &patches[hit.patch];
            (patch.domain.index, patch.field(mode).value(patch.domain.physics(), hit.parameter))
        };
        let found = locator.find_on_ranks(&Comm::new(self.communicator), points, bounds, look);
        found.into_iter().map(|found| found.map(|(_, value)| value)).collect()
    }

    /// Writes the result file. All ranks must call it. Of a run in time it holds the last state alone.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<()> {
        let context = Context::new(Comm::new(self.communicator), Some(1), Progress::silent())?;
        let target = context.comm.on_root(|| Target::new(path.as_ref(), &self.run.layout.problem.inputs))?;
        self.run.write(&context, &target, None, || self.summary.clone()).map(drop)
    }
}

impl std::fmt::Debug for Solution<'_> {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_tuple("Solution").field(&self.summary).finish()
    }
}
