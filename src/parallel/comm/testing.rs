//! Lets a unit test run itself on several ranks, under the real `mpirun`.

#[path = "../../../tests/cli/launch.rs"]
mod launch;

use super::{Comm, Launch, World};

/// Runs the calling test again on so many ranks. There it returns `None`.
pub fn relaunch(ranks: usize) -> Option<launch::Output> {
    if Launch::detect().is_some() {
        return None;
    }
    let mut command = launch::mpirun(ranks, std::env::current_exe().unwrap());
    let test = std::thread::current();
    command.args(["--nocapture", "--include-ignored", "--exact", test.name().expect("a test names its thread")]);
    Some(launch::Job::start(command).finish())
}

/// The calling test passes if `test` returns on each of so many ranks.
pub fn on_ranks(ranks: usize, test: impl FnOnce(Comm)) {
    let Some(output) = relaunch(ranks) else {
        let world = World::start();
        test(world.comm().unwrap());
        return world.finish();
    };
    assert_eq!(output.code, Some(0), "{}", output.stderr);
    assert_eq!(output.stdout.matches("1 passed").count(), ranks, "{}", output.stdout);
}
