//! Lets a unit test run itself on several ranks, under the real `mpirun`.

#[path = "../../tests/cli/launch.rs"]
mod launch;

use super::Launch;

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
