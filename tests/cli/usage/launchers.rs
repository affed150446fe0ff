//! What a launcher or a scheduler does to the program, as far as it takes no Slurm. `scripts/test-cluster.sh` has the rest.

use crate::common::support::*;
use crate::launch::{Job, Output, mpirun};
use std::process::Command;

/// Task 0 of `srun -n 4`. MPI would find no server under these variables.
const SLURM_TASK: [(&str, &str); 4] =
    [("SLURM_STEP_NUM_TASKS", "4"), ("SLURM_PROCID", "0"), ("PMIX_RANK", "0"), ("SLURM_PTY_PORT", "1")];

#[test]
fn small_commands_start_no_mpi_and_print_once() {
    let case = Case::new(shipped("case1"));
    case.solve(&[]);
    // With this, neither MPI could start. Open MPI gives a rank a terminal, on which the help would have colours.
    let broken = "export NO_COLOR=1 OMPI_MCA_pml=missing UCX_TLS=missing";
    assert_ne!(case.start(2, broken, &["check", "run.toml"]).finish().code, Some(0));
    for arguments in [
        &["--version"][..],
        &["--help"],
        &["example"],
        &["schema"],
        &["completions", "bash"],
        &["probe", "run.hdf", "--from", "1,1", "--to", "1.2,1"],
    ] {
        let (alone, launched) = (case.run(0, arguments), case.start(3, broken, arguments).finish());
        assert_eq!(launched.code, Some(0), "{arguments:?}: {}", launched.stderr);
        assert!(!alone.stdout.is_empty() && launched.stdout == alone.stdout, "{arguments:?}: {}", launched.stdout);
    }
    assert_fails(&case.start(3, broken, &["run.toml", "--no-such-flag"]).finish(), 2, &["--no-such-flag"]);
    assert_fails(&case.start(3, broken, &["example", "missing"]).finish(), 2, &["missing"]);
}

/// Runs `line` as Slurm's task would: a shell that is started by `shell`, and reads the file `typed`.
fn as_slurm_task(case: &Case, shell: &str, line: &str) -> Output {
    case.write("typed", format!("{line}\nexit $?\n"));
    let mut command = Command::new("sh");
    command.args(["-c", &format!("export SLURM_TASK_PID=$$; exec {shell}")]).current_dir(case.path(""));
    let launcher = mpirun(2, PROGRAM);
    command.envs(launcher.get_envs().filter_map(|(name, value)| Some((name, value?))));
    command.envs(SLURM_TASK).env("LAUNCHER", launcher.get_program()).env("PROGRAM", PROGRAM);
    Job::start(command).finish()
}

#[test]
fn a_command_typed_into_a_slurm_shell_is_no_rank_of_that_step() {
    let case = Case::new(shipped("case1"));
    for (launcher, ranks) in [("", 1), ("\"$LAUNCHER\" -n 2", 2)] {
        let output =
            as_slurm_task(&case, "sh < typed", &format!("{launcher} \"$PROGRAM\" run.toml --json < /dev/null"));
        assert_eq!(output.code, Some(0), "{}", output.stderr);
        assert_eq!(serde_json::from_str::<serde_json::Value>(&output.stdout).unwrap()["ranks"], ranks);
    }
}

/// Every task runs a script, so a serial solve would be one of four.
#[test]
fn a_script_under_srun_does_not_become_a_serial_run() {
    let case = Case::new(shipped("case1"));
    let output = as_slurm_task(&case, "sh typed", "unset PMIX_RANK; \"$PROGRAM\" run.toml");
    assert_fails(&output, 1, &["MPI sees only one"]);
    assert!(!case.path("run.hdf").exists());
}

#[test]
fn more_threads_than_cores_get_one_warning() {
    let case = Case::new(shipped("case1"));
    // Rank 1 is bound to the first of its cores, and only it has two threads.
    let bind = r#"core=$(taskset -cp $$ | sed 's/.*: //; s/[-,].*//'); taskset -cp $core $$ > /dev/null
        set -- "$@" --threads $((RANK + 1))"#;
    let output = case.start(2, bind, &["study", "run.toml", "--vary", "n=16,32", "--json"]).finish();
    assert_eq!(output.stderr.matches("warning:").count(), 1, "{}", output.stderr);
    let study: serde_json::Value = serde_json::from_str(&output.stdout).unwrap();
    for run in [0, 1] {
        assert_warns(&study["runs"][run], &["2 threads of rank 1", "1 core;", "slot:PE=2"]);
    }
    // More ranks than cores are a launcher's business, which has to be told to allow them.
    assert_eq!(case.solve_on(5, &[])["warnings"], serde_json::json!([]));
}

#[test]
fn ranks_that_are_started_on_different_jobs_are_refused() {
    let (config, case) = (shipped("case1"), Case::new(shipped("case1")));
    for (folder, text) in [("copy", config.clone()), ("other", config.replace("n = 16", "n = 12"))] {
        std::fs::create_dir(case.path(folder)).unwrap();
        case.write(&format!("{folder}/run.toml"), text);
    }
    let on_last = |change: &str| case.start(3, &format!("[ $RANK -lt 2 ] || {change}"), &["run.toml"]).finish();
    for (change, words) in [
        (r#"set -- "$@" --set n=12"#, "differ in `--set`"),
        (r#"set -- "$@" -o own.hdf"#, "differ in `--output`"),
        (r#"set -- check "$@""#, "differ in the command"),
        ("set -- other/run.toml", "different configs"),
        ("set -- missing.toml", "different configs"),
        ("cd other", "other/run.toml"),
    ] {
        assert_fails(&on_last(change), 2, &["ranks 0 and 2", words]);
        assert!(!case.path("run.hdf").exists());
    }
    // A node may have its own copy of the config, or none.
    for change in ["cd copy", "set -- copy/run.toml", "cd /"] {
        assert_eq!(on_last(change).code, Some(0), "{change}");
    }
}

/// The loader says where it searches. On Debian the libraries lie in its own folders too, so loading proves nothing.
#[test]
fn the_program_knows_where_its_libraries_were_at_build_time() {
    let output = Case::new("").start(0, "unset LD_LIBRARY_PATH; export LD_DEBUG=libs", &["--version"]).finish();
    assert_eq!(output.code, Some(0), "{}", output.stderr);
    let wrapper = Command::new(option_env!("MPICC").unwrap_or("mpicc")).arg("-show").output().unwrap();
    let flags = String::from_utf8(wrapper.stdout).unwrap();
    let of_mpi = flags.split_whitespace().filter_map(|flag| flag.strip_prefix("-L")).map(String::from);
    let searches: Vec<&str> =
        output.stderr.lines().filter(|line| line.contains("RUNPATH from file") && line.contains(PROGRAM)).collect();
    for folder in of_mpi.chain(option_env!("HDF5_DIR").map(|root| format!("{}/lib", root.trim_end_matches('/')))) {
        let is_system_folder = folder.starts_with("/usr/lib") && folder.matches('/').count() <= 3;
        assert!(is_system_folder || searches.iter().any(|line| line.contains(&folder)), "{folder} not in {searches:?}");
    }
}
