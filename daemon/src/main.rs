//! The `seinhuis` command: the daemon, and the tools around it.

fn main() -> std::process::ExitCode {
    // Windows leaves `*.drill` for the program to expand.
    seinhuis::run(wild::args_os())
}
