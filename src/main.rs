//! The `rff` command.

#[global_allocator]
static ALLOCATOR: rff::Allocator = rff::Allocator;

fn main() -> std::process::ExitCode {
    rff::main()
}
