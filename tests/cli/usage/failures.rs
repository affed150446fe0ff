//! Failures end every rank, with one message, and lose no earlier result.

use crate::common::support::*;
use crate::launch::Job;

/// Three patches in a row, one per rank. The faults go into the last.
const ROW: &str = r#"problem.source = 1
[[patch]]
box = { min = [0, 0], max = [1, 1] }
[[patch]]
box = { min = [1, 0], max = [2, 1] }
elements = 7
[[patch]]
name = "last"
nurbs = { degrees = 1, knots = [[0, 0, 1, 1], [0, 0, 1, 1]], points = [[2, 0], [3, 0], [2, 1], [3, 1]] }
"#;

/// A case with a good result, and that result's bytes.
fn with_result(config: &str) -> (Case, Vec<u8>) {
    let case = Case::new(ROW);
    case.solve(&[]);
    let earlier = case.write("run.toml", config).read("run.hdf");
    (case, earlier)
}

fn scratch_sizes(case: &Case) -> Vec<u64> {
    let entries = std::fs::read_dir(case.path("")).unwrap().flatten();
    entries
        .filter(|entry| entry.file_name().to_string_lossy().ends_with(".tmp"))
        .filter_map(|entry| Some(entry.metadata().ok()?.len()))
        .collect()
}

#[test]
fn a_fault_in_one_patch_ends_all_ranks() {
    let singular = format!("{ROW}degree = 1\nelements = 2\nreaction = -24\n");
    for (config, words) in [
        (format!("{ROW}diffusion = \"3.9 - x - y\"\n"), &["line 10", "diffusion", "positive", "`last`"][..]),
        (format!("{ROW}source = \"sqrt(3.97 - x - y)\"\nelements = 30\n"), &["line 10", "NaN", "`last`"]),
        (
            format!("{ROW}[[boundary]]\nsides = [\"last:u1\"]\ndirichlet = \"log(0.9 - y)\"\n"),
            &["line 12", "Dirichlet", "NaN"],
        ),
        (format!("{ROW}[[boundary]]\nsides = [\"last:u1\"]\nneumann = \"log(0.9 - y)\"\n"), &["line 12", "NaN"]),
        (ROW.replace("[3, 1]] }", "[2.2, 0.2]] }"), &["line 9", "`last` is folded"]),
        (singular.clone(), &["line 9", "`last`", "singular"]),
        (ROW.replace("elements = 7", "element = 7"), &["line 6", "`patch.2.element`", "did you mean `elements`"]),
        // Rank 0 is busy for far longer than a failed rank waits for it.
        (
            singular.replacen("max = [1, 1] }", "max = [1, 1] }\ndegree = 10\nelements = 220", 1),
            &["`last`", "singular"],
        ),
    ] {
        let (case, earlier) = with_result(&config);
        assert_fails(&case.run(3, &["run.toml", "--ignore-memory-limit"]), 2, words);
        assert!(case.read("run.hdf") == earlier);
    }
}

#[test]
fn no_convergence_leaves_a_marked_partial_result_to_go_on_from() {
    let (case, earlier) = with_result(&shipped("nine-patches"));
    let output = case.run(3, &["run.toml", "--json", "--set", "solver.max_iterations=6"]);
    assert_fails(&output, 3, &["no convergence", "the residual is", "max_iterations", "run.partial.hdf"]);
    let summary: serde_json::Value = serde_json::from_str(&output.stdout).unwrap();
    assert!(summary["converged"] == false && summary["iterations"] == 6 && case.read("run.hdf") == earlier);
    let flag = hdf5::File::open(case.path("run.partial.hdf"))
        .unwrap()
        .attr("converged")
        .unwrap()
        .read_scalar::<i64>()
        .unwrap();
    assert_eq!(flag, 0);
    for local in ["solver.local=cholesky", "solver.local=tensor"] {
        let [resumed, fresh] = [&["run.toml", "--restart", "run.partial.hdf"][..], &["run.toml"]]
            .map(|arguments| case.json(2, arguments, &[local]));
        assert!(number(&resumed, "iterations") < number(&fresh, "iterations"), "{local}");
    }
    for setting in ["n=9", "p=2", "patch.ring.split=2", "patch.ring.sector.radii=[1,2.1]"] {
        assert_fails(
            &case.run(2, &["run.toml", "--restart", "run.partial.hdf", "--set", setting]),
            2,
            &["different discretization"],
        );
    }
}

/// A long chain of patches, which takes thousands of iterations without a preconditioner.
const CHAIN: &str = r#"problem.exact = "sin(x/100)"
solver = { preconditioner = "none", max_iterations = 1000000 }
boundary = [{ sides = ["1:v0", "1:v1"], neumann = 0 }]
patch = [{ box = { min = [0, 0], max = [3000, 1] }, split = [3000, 1], degree = 2, elements = [1, "6 + mod(k, 2)"] }]
"#;

fn iterating(case: &Case, ranks: usize) -> Job {
    let mut job = case.start(ranks, &format!("{RECORD_PID}; exec 2> log.$RANK"), &["run.toml"]);
    job.wait_for(|_| {
        std::fs::read_to_string(case.path("log.0")).is_ok_and(|log| log.contains("iteration")).then_some(())
    });
    job
}

#[test]
fn a_signal_saves_the_state_and_other_ranks_go_on_from_it() {
    for (name, rank) in [("TERM", 1), ("USR1", 2), ("USR2", 0)] {
        let (case, earlier) = with_result(CHAIN);
        let job = iterating(&case, 3);
        signal(&case, name, rank);
        assert_eq!(job.finish().code, Some(4));
        assert!(case.read("run.hdf") == earlier);
        let stopped = case.dataset("run.partial.hdf", "solver/residuals");
        let resumed = case.json(2, &["run.toml", "--restart", "run.partial.hdf"], &["solver.preconditioner=two-level"]);
        let (last, first) = (stopped[stopped.len() - 1], case.dataset("run.hdf", "solver/residuals")[0]);
        assert!(stopped.len() > 1 && last != 1.0 && (first / last - 1.0).abs() < 1e-6, "{last} against {first}");
        assert!(number(&resumed, "error.h1") < 1e-4);
    }
}

#[test]
fn a_signal_ends_a_study_and_keeps_its_rows() {
    let case = Case::new(format!("parameters.length = 1\n{}", CHAIN.replace("3000", "\"length\"")));
    for (ranks, name, rank) in [(0, "TERM", 0), (3, "USR1", 2)] {
        let arguments = ["study", "run.toml", "--vary", "length=4,0,3000,5", "--csv", "rows.csv", "--json"];
        let mut job = case.start(ranks, RECORD_PID, &arguments);
        let table = || std::fs::read_to_string(case.path("rows.csv")).unwrap_or_default();
        job.wait_for(|_| table().contains("failed").then_some(()));
        signal(&case, name, rank);
        let output = job.finish();
        assert_fails(&output, 4, &["stopped by a signal after 2 of 4 runs"]);
        let table = table();
        let statuses: Vec<&str> = table.lines().skip(1).filter_map(|line| line.rsplit(',').next()).collect();
        // The signal may come before the third run has begun.
        assert!(statuses == ["ok", "failed", "stopped"] || statuses == ["ok", "failed"], "{table}");
        let study: serde_json::Value = serde_json::from_str(&output.stdout).unwrap();
        assert!(study["runs"].as_array().unwrap().len() == statuses.len() && number(&study["runs"][0], "dofs") > 0.0);
        std::fs::remove_file(case.path("rows.csv")).unwrap();
    }
}

#[test]
fn a_killed_rank_ends_the_job() {
    let (case, earlier) = with_result(CHAIN);
    let job = iterating(&case, 3);
    signal(&case, "KILL", 1);
    assert_ne!(job.finish().code, Some(0));
    assert!(case.read("run.hdf") == earlier);
}

/// Its result file has about 300 MB.
fn bulky() -> String {
    format!("output.samples = 32\nmesh.elements = 36\n{ROW}")
}

#[test]
fn a_kill_during_writing_leaves_the_earlier_result() {
    for rank in [0, 2] {
        let (case, earlier) = with_result(&bulky());
        let mut job = case.start(3, RECORD_PID, &["run.toml"]);
        job.wait_for(|_| scratch_sizes(&case).iter().any(|&size| size > 0).then_some(()));
        signal(&case, "KILL", rank);
        assert_ne!(job.finish().code, Some(0));
        assert!(case.read("run.hdf") == earlier);
    }
}

/// A limit on file sizes fails a write as a full disk does, and needs no privilege.
#[test]
fn a_full_disk_ends_all_ranks_and_leaves_no_litter() {
    let (case, earlier) = with_result(&bulky());
    assert_fails(&case.start(3, "ulimit -f 100000", &["run.toml"]).finish(), 1, &["cannot write run.hdf"]);
    assert!(case.read("run.hdf") == earlier && scratch_sizes(&case).is_empty());
}

#[test]
fn a_bad_output_path_is_found_before_the_solve() {
    // The solve itself would fail, with another message.
    let case = Case::new(format!("{ROW}reaction = -1e6\n"));
    std::fs::create_dir(case.path("folder")).unwrap();
    std::os::unix::fs::symlink("run.toml", case.path("link.hdf")).unwrap();
    for (path, reason) in [
        ("missing/run.hdf", "not found"),
        ("folder", "not a regular file"),
        ("./run.toml", "overwrite the input"),
        ("link.hdf", "overwrite the input"),
    ] {
        assert_fails(&case.run(2, &["run.toml", "--output", path]), 2, &[path, reason]);
    }
    assert_fails(&case.run(0, &["check", "run.toml", "--plot", "run.toml"]), 2, &["overwrite the input"]);
}

#[test]
fn a_launcher_of_another_mpi_does_not_become_many_serial_runs() {
    let case = Case::new(ROW);
    assert_fails(
        &case.start(0, "export MV2_COMM_WORLD_RANK=0 MV2_COMM_WORLD_SIZE=4", &["run.toml"]).finish(),
        1,
        &["MPI sees only one"],
    );
    assert!(!case.path("run.hdf").exists());
}
