//! The `rff` command.

fn main() -> std::process::ExitCode {
    rff::main()
}
