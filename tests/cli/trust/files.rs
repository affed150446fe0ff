//! Output that must not mislead: checkpoints, damaged results, and text in spreadsheets.

use crate::common::support::*;
use fastrand::Rng;

const BARS: &str = r#"
problem.source = "1 + x"
probe = [{ at = [0.3, 0.4] }]
patch = [
    { name = "left", box = { min = [0, 0], max = [1.1, 0.7] }, elements = 3 },
    { name = "right", box = { min = [1.1, 0], max = [2.3, 0.7] }, elements = 5 },
]
"#;

#[test]
fn outputs_that_differ_after_a_dot_have_their_own_checkpoints() {
    let case = Case::new(BARS);
    for (output, checkpoint) in [("nu0.3", "nu0.3"), ("nu0.4", "nu0.4"), ("nu0.5.hdf", "nu0.5"), ("nu0.6.h5", "nu0.6")]
    {
        let checkpoint = format!("{checkpoint}.partial.hdf");
        let slow = ["run.toml", "-o", output, "--set", "solver={max_iterations=1, preconditioner='none'}"];
        assert_fails(&case.run(0, &slow), 3, &[&format!("--restart {checkpoint}")]);
        assert!(case.path(&checkpoint).exists());
    }
}

/// Writes the result as `damaged.hdf`, with one random bit of a dataset flipped. The dataset's numbers must lie in the
/// file as one run of bytes.
fn flip_a_bit(case: &Case, name: &str, random: &mut Rng) {
    let (mut bytes, dataset) =
        (case.read("run.hdf"), hdf5::File::open(case.path("run.hdf")).unwrap().dataset(name).unwrap());
    let mut numbers: Vec<f64> = dataset.read_raw().unwrap();
    if let [layers, _, _] = dataset.shape()[..] {
        numbers = numbers.chunks(numbers.len() / layers).nth(1).unwrap().to_vec();
    }
    let own: Vec<u8> = numbers.iter().flat_map(|number| number.to_le_bytes()).collect();
    let search = || bytes.windows(own.len()).position(|window| window == own).unwrap();
    let start = dataset.offset().filter(|_| dataset.ndim() < 3).map_or_else(search, |offset| offset as usize);
    bytes[start + random.usize(..own.len())] ^= 1 << random.u8(..8);
    case.write("damaged.hdf", bytes);
}

#[test]
fn one_flipped_bit_is_an_error_in_probe_and_in_a_restart() {
    let (case, random) = (Case::new(BARS), &mut Rng::with_seed(3));
    case.write("points.csv", "0.5,0.5\n");
    let (time, spline) = ("time={end=1, step=0.5}", ["solution", "patches/knots", "patches/points", "patches/weights"]);
    for (ranks, setting, names, flags) in [
        (2, "mesh.degree=2", &spline[..], &["points.csv"][..]),
        (0, "modes.count=3", &["modes/shapes"], &["points.csv", "--mode", "2"]),
        (2, time, &["solution", "time/times"], &["points.csv"]),
        (0, time, &["time/states"], &["points.csv", "--time", "0.5"]),
        (0, time, &["time/history"], &["--history"]),
    ] {
        case.solve_on(ranks, &[setting]);
        assert_eq!(case.run(0, &[&["probe", "run.hdf"], flags].concat()).code, Some(0));
        for name in names {
            flip_a_bit(&case, name, random);
            let words = ["damaged.hdf", "not a whole result file"];
            assert_fails(&case.run(0, &[&["probe", "damaged.hdf"], flags].concat()), 2, &words);
            let longer = setting.replace("end=1", "end=2");
            let restart = ["run.toml", "-o", "next.hdf", "--restart", "damaged.hdf", "--set", &longer];
            assert_fails(&case.run(0, &restart), 2, &words);
        }
    }
}

#[test]
fn a_changed_material_in_a_result_is_an_error() {
    let case = Case::new(
        "problem = { equation = 'elasticity', young = 2345, poisson = 0.3 }\nboundary = [{ where = 'x < 1e-9', dirichlet = [0, 0] }]\n"
            .to_owned() + &brick(&[0.0, 0.0], &[1.0, 1.0], ""),
    );
    case.solve(&[]);
    let mut bytes = case.read("run.hdf");
    let start = bytes.windows(12).position(|window| window == b"young = 2345").unwrap();
    bytes[start + 8] ^= 1;
    let output = case.write("run.hdf", bytes).run(0, &["probe", "run.hdf", "--from", "0,0", "--to", "1,1"]);
    assert_fails(&output, 2, &["config", "checksum"]);
}

#[test]
fn names_stay_text_in_a_spreadsheet_and_numbers_stay_numbers() {
    let case = Case::new(job("formula-names"));
    case.solve(&[]);
    case.write("points.csv", "x,y,=title,note\n1.5,0.5,@SUM(1),-2.5e-3\n-1,0.5,-A1,left-hand\n1.5,0.1,+A1,-\n");
    let cells = |arguments: &[&str]| -> Vec<String> {
        let output = case.run(0, arguments);
        assert_eq!(output.code, Some(0), "{}", output.stderr);
        let mut reader = csv::ReaderBuilder::new().has_headers(false).from_reader(output.stdout.as_bytes());
        reader.deserialize::<Vec<String>>().flat_map(Result::unwrap).collect()
    };
    let points = cells(&["probe", "run.hdf", "points.csv"]);
    for cell in ["'=1+1,x", "'=title", "'@SUM(1)", "'-A1", "'+A1", "-2.5e-3", "-1.0", "left-hand", "-"] {
        assert!(points.iter().any(|found| found == cell), "{cell} not in {points:?}");
    }
    let study = cells(&["study", "run.toml", "--csv", "--vary", "problem.source=-x,-2"]);
    assert!(study.iter().any(|cell| cell == "'-x") && study.iter().any(|cell| cell == "-2"), "{study:?}");
    for cell in [points, study, cells(&["probe", "run.hdf", "--history"])].concat() {
        assert!(!cell.starts_with(['=', '@']), "{cell}");
    }
}
