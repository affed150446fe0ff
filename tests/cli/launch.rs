//! Starts programs, under the real `mpirun` too, and never waits for ever.

use std::ffi::OsStr;
use std::fs::File;
use std::io::{Read, Seek};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

const TIME_OUT: Duration = Duration::from_secs(240);

/// `MPIRUN` names another launcher. Open MPI has to be allowed to run as root, and with more ranks than cores.
pub fn mpirun(ranks: usize, program: impl AsRef<OsStr>) -> Command {
    let mut command = Command::new(std::env::var_os("MPIRUN").unwrap_or("mpirun".into()));
    command.args(["-n", &ranks.to_string()]).arg(program);
    command.envs([("OMPI_ALLOW_RUN_AS_ROOT", "1"), ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1")]);
    command.envs([
        ("OMPI_MCA_rmaps_base_oversubscribe", "1"),
        ("PRTE_MCA_rmaps_default_mapping_policy", ":oversubscribe"),
    ]);
    // All ranks are on one node. Open MPI's search for networks and other devices takes longer than most runs.
    command.envs([
        ("OMPI_MCA_pml", "ob1"),
        ("HWLOC_PLUGINS_PATH", ""),
        ("HWLOC_COMPONENTS", "-linux:pci,-linux:io,-x86"),
    ]);
    // It cannot know that other tests share the cores, and would hold on to one while it waits.
    command.env("OMPI_MCA_mpi_yield_when_idle", "1");
    command
}

#[derive(Debug)]
pub struct Output {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

pub struct Job {
    pub child: Child,
    streams: [File; 2],
}

impl Job {
    pub fn start(mut command: Command) -> Self {
        let streams = [(); 2].map(|()| tempfile::tempfile().unwrap());
        command.stdin(Stdio::null()).stdout(streams[0].try_clone().unwrap()).stderr(streams[1].try_clone().unwrap());
        Self { child: command.spawn().unwrap_or_else(|cause| panic!("cannot start {command:?}: {cause}")), streams }
    }

    /// Polls until `condition` gives a value.
    pub fn wait_for<T>(&mut self, mut condition: impl FnMut(&mut Child) -> Option<T>) -> T {
        let start = Instant::now();
        loop {
            if let Some(value) = condition(&mut self.child) {
                return value;
            }
            assert!(start.elapsed() < TIME_OUT, "the job hangs");
            std::thread::sleep(Duration::from_millis(2));
        }
    }

    pub fn finish(mut self) -> Output {
        let code = self.wait_for(|child| child.try_wait().unwrap()).code();
        let [stdout, stderr] = self.streams.each_mut().map(|file| {
            let mut bytes = Vec::new();
            file.rewind().and_then(|()| file.read_to_end(&mut bytes)).unwrap();
            String::from_utf8_lossy(&bytes).into_owned()
        });
        Output { code, stdout, stderr }
    }
}

impl Drop for Job {
    /// A launcher that is interrupted takes its ranks with it.
    fn drop(&mut self) {
        if let Ok(None) = self.child.try_wait() {
            let _ = Command::new("kill").args(["-INT", &self.child.id().to_string()]).status();
        }
    }
}
