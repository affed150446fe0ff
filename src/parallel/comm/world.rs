//! Starts MPI for the program, and makes sure that a panic ends every rank.

use super::{Comm, Launch};
use crate::base::error::{Error, Result};
use mpi::Threading;
use mpi::environment::Universe;
use mpi::topology::SimpleCommunicator;
use mpi::traits::Communicator;
use std::sync::Mutex;
use std::thread::ThreadId;

/// This owns the MPI environment of the program from start to end. Without a launcher it holds none.
pub struct World {
    universe: Option<Universe>,
    launch: Option<Launch>,
}

impl World {
    /// Without a launcher MPI is left alone, which saves its start-up time.
    pub fn start() -> Self {
        let launch = Launch::detect();
        // Only the main thread sends messages, but a worker that panics has to end the job.
        let universe =
            launch.and_then(|_| mpi::initialize_with_threading(Threading::Serialized)).map(|(universe, _)| universe);
        let threading = universe.as_ref().map(|_| mpi::environment::threading_support());
        let (report, main) = (std::panic::take_hook(), std::thread::current().id());
        // Unwinding would call `MPI_Finalize`, which waits for the other ranks for ever.
        std::panic::set_hook(Box::new(move |panic| {
            // Of several threads that panic, one goes on.
            static FIRST: Mutex<()> = Mutex::new(());
            let _first = FIRST.lock();
            report(panic);
            if threading.is_some_and(|threading| may_call_mpi(threading, main)) {
                SimpleCommunicator::world().abort(1);
            }
            // SAFETY: it only ends the process. `exit` would run the libraries' handlers while other threads use them.
            unsafe { libc::_exit(1) }
        }));
        Self { universe, launch }
    }

    /// Whether this process is the one that talks to the user.
    pub fn speaks(&self) -> bool {
        match self.universe.as_ref().map(Universe::world) {
            Some(world) if world.size() > 1 => world.rank() == 0,
            _ => self.launch.is_none_or(|launch| launch.rank == 0),
        }
    }

    /// Collective. Refuses a launch that made separate serial runs, which would all write one file.
    pub fn comm(&self) -> Result<Comm> {
        let comm = Comm::new(self.universe.as_ref().map(Universe::world).as_ref());
        if comm.size() == 1 && self.launch.is_some_and(|launch| launch.rank > 0 || launch.size > 1) {
            return Err(Error::system(format!(
                "the launcher started several processes, but MPI sees only one; use the `mpirun` of {}, or `srun --mpi=pmix`",
                library_version()
            )));
        }
        comm.may_abort.set(true);
        Ok(comm)
    }

    /// Collective. Ends MPI.
    pub fn finish(self) {
        // MPICH 4.0 on UCX over TCP hangs in `MPI_Finalize` if one rank gets through it before another has begun.
        // After a message between every pair and a pause, each has to wait there for all the others.
        const MOST_RANKS: usize = 256;
        let is_affected = mpi::environment::library_version().is_ok_and(|version| version.contains("ch4:ucx"));
        let comm = Comm::new(self.universe.as_ref().filter(|_| is_affected).map(Universe::world).as_ref());
        if (2..=MOST_RANKS).contains(&comm.size()) {
            let parcels: Vec<_> =
                (0..comm.size()).filter(|&rank| rank != comm.rank()).map(|rank| (rank, vec![0.0])).collect();
            comm.exchange(&parcels, &mut parcels.clone(), || ());
            drop(comm);
            std::thread::sleep(std::time::Duration::from_millis(100));
        }
    }
}

/// Whether the current thread may call MPI. While a worker of a pool runs, the main thread waits for it. While any
/// other thread runs, the main thread may be inside MPI.
fn may_call_mpi(threading: Threading, main: ThreadId) -> bool {
    let is_worker = rayon::current_thread_index().is_some();
    std::thread::current().id() == main || (is_worker && threading >= Threading::Serialized)
}

pub fn library_version() -> String {
    let text = mpi::environment::library_version().unwrap_or_default();
    let name = text.split([',', '\n', '\0']).next().unwrap_or_default();
    name.split_whitespace().collect::<Vec<_>>().join(" ")
}

#[cfg(test)]
mod tests {
    use super::super::testing::relaunch;
    use super::*;

    fn on_worker<T: Send>(work: impl FnOnce() -> T + Send) -> T {
        rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap().install(work)
    }

    /// One rank panics while the others wait for it.
    fn assert_panic_ends_the_job(panic: fn(), codes: &[i32]) {
        let Some(output) = relaunch(3) else {
            let world = World::start();
            assert!(mpi::environment::threading_support() >= Threading::Serialized);
            let comm = world.comm().unwrap();
            if comm.rank() == 1 {
                panic();
            }
            comm.max(0.0);
            return;
        };
        assert!(output.code.is_some_and(|code| codes.contains(&code)), "{:?}: {}", output.code, output.stderr);
        assert!(output.stderr.contains("planted") && !output.stdout.contains("test result"));
    }

    #[test]
    fn a_panic_on_one_rank_ends_the_job() {
        // This thread may not call `MPI_Abort`, so the launcher kills the other ranks. MPICH's may report that signal.
        assert_panic_ends_the_job(|| drop(std::thread::spawn(|| panic!("planted")).join()), &[1, libc::SIGKILL]);
    }

    #[test]
    fn a_panic_of_a_worker_ends_the_job() {
        assert_panic_ends_the_job(|| on_worker(|| panic!("planted")), &[1]);
    }

    #[test]
    fn a_thread_calls_mpi_only_as_far_as_the_library_allows() {
        let main = std::thread::current().id();
        assert!(may_call_mpi(Threading::Funneled, main));
        assert!(on_worker(|| may_call_mpi(Threading::Serialized, main) && !may_call_mpi(Threading::Funneled, main)));
        assert!(!std::thread::spawn(move || may_call_mpi(Threading::Serialized, main)).join().unwrap());
    }
}
