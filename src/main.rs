//! The `spectrum` command.

fn main() -> std::process::ExitCode {
    spectrum::cli::main()
}
