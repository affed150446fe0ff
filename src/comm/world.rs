//! Starts MPI for the program, and makes sure that a panic ends every rank.

use super::{Comm, Launch};
use crate::error::{Error, Result};
use mpi::environment::Universe;
use mpi::topology::SimpleCommunicator;
use mpi::traits::Communicator;

pub struct World {
    universe: Option<Universe>,
    launch: Option<Launch>,
}

impl World {
    /// Without a launcher MPI is left alone, which saves its start-up time.
    pub fn start() -> Self {
        let launch = Launch::detect();
        let universe =
            launch.and_then(|_| mpi::initialize_with_threading(mpi::Threading::Funneled)).map(|(universe, _)| universe);
        let (report, parallel) = (std::panic::take_hook(), universe.is_some());
        // Unwinding would call `MPI_Finalize`, which waits for the other ranks for ever.
        std::panic::set_hook(Box::new(move |panic| {
            report(panic);
            if parallel {
                SimpleCommunicator::world().abort(1);
            }
            std::process::exit(1);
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

pub fn library_version() -> String {
    let text = mpi::environment::library_version().unwrap_or_default();
    let name = text.split([',', '\n', '\0']).next().unwrap_or_default();
    name.split_whitespace().collect::<Vec<_>>().join(" ")
}

#[cfg(test)]
#[path = "../../tests/cli/launch.rs"]
mod launch;

#[cfg(test)]
mod tests {
    use super::*;

    /// Launches itself: under `mpirun`, one rank panics on a worker thread while the others wait for it.
    #[test]
    fn a_panic_on_one_rank_ends_the_job() {
        if Launch::detect().is_some() {
            let world = World::start();
            let comm = world.comm().unwrap();
            if comm.rank() == 1 {
                let _ = std::thread::spawn(|| panic!("planted")).join();
            }
            comm.max(0.0);
            return;
        }
        let mut command = launch::mpirun(3, std::env::current_exe().unwrap());
        command.args(["--nocapture", "--exact", "comm::world::tests::a_panic_on_one_rank_ends_the_job"]);
        let output = launch::Job::start(command).finish();
        assert_eq!(output.code, Some(1), "{}", output.stderr);
        assert!(output.stderr.contains("planted") && !output.stdout.contains("test result"));
    }
}
