//! The `cutloop` command.

fn main() -> std::process::ExitCode {
    cutloop::Cutloop::new().main()
}
