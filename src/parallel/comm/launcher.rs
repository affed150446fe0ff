//! What the environment says about how this process was started. None of it needs MPI.

/// Every MPI library learns its rank from one of these, so a launch that sets none is not an MPI launch.
const RANK_VARIABLES: [&str; 9] = [
    "OMPI_COMM_WORLD_RANK",
    "PMIX_RANK",
    "PMI_RANK",
    "PMI_ID",
    "MV2_COMM_WORLD_RANK",
    "MPIRUN_RANK",
    "PALS_RANKID",
    "ALPS_APP_PE",
    "FLUX_TASK_RANK",
];
const SIZE_VARIABLES: [&str; 6] = [
    "OMPI_COMM_WORLD_SIZE",
    "PMI_SIZE",
    "MV2_COMM_WORLD_SIZE",
    "MPIRUN_NPROCS",
    "FLUX_JOB_SIZE",
    "SLURM_STEP_NUM_TASKS",
];
/// MPICH's launcher sets this and Slurm does not, while their other variables can be equal.
const HYDRA_VARIABLE: &str = "MPI_LOCALRANKID";

/// This gives the rank and the number of processes that a launcher such as `mpirun` has put into the environment.
#[derive(Clone, Copy)]
pub struct Launch {
    pub rank: usize,
    pub size: usize,
}

impl Launch {
    /// Reads the launch from the environment. It is `None` if no launcher started this process.
    pub fn detect() -> Option<Self> {
        let (rank, size) = (first_set(&RANK_VARIABLES), first_set(&SIZE_VARIABLES).unwrap_or(1));
        if (rank.is_none() && size <= 1) || is_left_over_from_slurm() {
            return None;
        }
        Some(Self { rank: rank.or(first_set(&["SLURM_PROCID"])).unwrap_or(0), size })
    }

    /// Whether this process is the one that talks to the user, where MPI is not there to say.
    pub fn speaks() -> bool {
        Self::detect().is_none_or(|launch| launch.rank == 0)
    }
}

fn first_set(names: &[&str]) -> Option<usize> {
    names.iter().find_map(|name| std::env::var(name).ok()?.parse().ok())
}

/// The shell of `srun -n 4 --pty bash` is task 0 of 4. It hands those variables on to every command, and to every
/// job that it submits, though no other task will run them. A launcher that is used there sets variables of its own.
fn is_left_over_from_slurm() -> bool {
    let Some(task) = first_set(&["SLURM_TASK_PID"]) else { return false };
    let Some(environment) = process_list(task, "environ") else { return false };
    let is_inherited = |name: &&str| match std::env::var(name) {
        Ok(value) => environment.contains(&format!("{name}={value}")),
        Err(_) => true,
    };
    (is_interactive(task) || is_batch_script(task)) && RANK_VARIABLES.iter().chain([&HYDRA_VARIABLE]).all(is_inherited)
}

/// A task that was given a script or a config runs on the other ranks too, even with a terminal.
fn is_interactive(task: usize) -> bool {
    let has_terminal = std::env::var_os("SLURM_PTY_PORT").is_some() && first_set(&["SLURM_PROCID"]) == Some(0);
    let has_only_options = |command: Vec<String>| command.iter().skip(1).all(|argument| argument.starts_with('-'));
    has_terminal && process_list(task, "cmdline").is_some_and(has_only_options)
}

/// Whether a task is a batch script. The parent of one calls itself `slurmstepd: [JOB.batch]`.
fn is_batch_script(task: usize) -> bool {
    let status = std::fs::read_to_string(format!("/proc/{task}/status")).unwrap_or_default();
    let parent = status.lines().find_map(|line| line.strip_prefix("PPid:")?.trim().parse().ok());
    let title = parent.and_then(|parent| process_list(parent, "cmdline")).unwrap_or_default().concat();
    title.starts_with("slurmstepd") && title.contains(".batch]")
}

/// The arguments or the environment that a process was started with.
fn process_list(process: usize, name: &str) -> Option<Vec<String>> {
    let bytes = std::fs::read(format!("/proc/{process}/{name}")).ok()?;
    Some(String::from_utf8_lossy(&bytes).split_terminator('\0').map(String::from).collect())
}
