fn main() -> std::process::ExitCode {
    internodes_mpi::command_line()
}
