//! The command, in programs that bring components or a model of their own.
//!
//! The command reads its process's arguments, so this test has no harness. It starts itself again for each
//! command line, and is then one of those programs.

#[path = "../../examples/custom/components/mod.rs"]
mod components;
mod own_components;
mod own_model;

use std::env;
use std::path::Path;
use std::process::{Command, ExitCode};

const AS_COMMAND: &str = "SPECTRUM_TEST_AS_COMMAND";

fn main() -> ExitCode {
    match env::var(AS_COMMAND).as_deref() {
        Ok(own_components::PROGRAM) => {
            return spectrum::cli::Cli::with_components(components::registry()).main();
        }
        Ok(_) => return spectrum::cli::main_for::<own_model::Quirk>(),
        Err(_) => {}
    }
    // Cargo passes on what is meant for the harness: a filter on names, or a wish for other tests.
    let (options, filters): (Vec<_>, Vec<_>) =
        env::args().skip(1).partition(|word| word.starts_with('-'));
    let is_named =
        filters.is_empty() || filters.iter().any(|filter| "custom_commands".contains(filter));
    if is_named && !options.iter().any(|option| option == "--ignored" || option == "--list") {
        own_components::every_command_takes_custom_components();
        own_model::what_committed_before_a_failure_is_kept();
        own_model::every_command_ends_when_a_handler_does_not();
        own_model::reports_cope_with_odd_results();
        println!("test custom_commands ... ok");
    }
    ExitCode::SUCCESS
}

/// Runs a command line as one of the programs, with `@` for `folder`. Checks its exit status and that it prints
/// each of `expected`, and returns its standard output.
fn run(program: &str, folder: &Path, line: &str, status: i32, expected: &[&str]) -> String {
    let words = line.split(' ').map(|word| word.replace('@', &folder.to_string_lossy()));
    let output = Command::new(env::current_exe().unwrap())
        .args(words)
        .env(AS_COMMAND, program)
        .output()
        .unwrap();
    let text = String::from_utf8([&output.stdout[..], &output.stderr].concat()).unwrap();
    assert_eq!(output.status.code(), Some(status), "{line}\n{text}");
    expected.iter().for_each(|words| assert!(text.contains(words), "{line} lacks {words}\n{text}"));
    String::from_utf8(output.stdout).unwrap()
}
