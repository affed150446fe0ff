//! Solves two problems at once, each on half of the ranks.
//!
//!     cargo build --release --example on_communicator
//!     mpirun -n 4 target/release/examples/on_communicator
//!
//! The equation is `-Δu = 1` on a plate of width 2 or 4, with `u = 0` on its long sides and no flux through the
//! others. Along the middle, `u` is width²/8.

use internodes_mpi::Problem;
use internodes_mpi::mpi::{self, topology::Color, traits::Communicator};

const PLATE: &str = r#"
parameters = { width = 1 }
problem = { source = 1 }
patch = [{ name = "plate", box = { min = [0, 0], max = [6, "width"] }, split = [3, 1], elements = "4 + k" }]
boundary = [{ sides = ["plate:u0", "plate:u1"], neumann = 0 }]
"#;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (universe, _) = mpi::initialize_with_threading(mpi::Threading::Funneled).ok_or("MPI is already running")?;
    let team = universe.world().rank() % 2;
    let half = universe.world().split_by_color(Color::with_value(team)).ok_or("every rank has a colour")?;

    let width = f64::from(2 + 2 * team);
    let solution = Problem::from_toml(PLATE).set("width", width).threads(1).solve_on(&half)?;
    let middle = solution.evaluate(&[[5.0, width / 2.0, 0.0]])[0].ok_or("the point lies on the plate")?;
    if half.rank() == 0 {
        println!("width {width}: u = {:.6}", middle.u);
    }
    Ok(())
}
