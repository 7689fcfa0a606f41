//! The `spectrum` command, for the bundled models or for your own.
//!
//! It is a library, so that a program with its own model or its own protocol components gets every
//! command in one line. The commands only read options, call the studies and print reports. All that
//! they can do is therefore also open to a program.

mod allocator;
mod arguments;
mod atlas;
mod audit;
mod check;
mod compare;
mod console;
mod entry;
mod inputs;
mod interim;
mod log_filter;
mod machines;
mod new;
mod options;
mod page;
mod panics;
mod progress;
mod run;
mod run_arguments;
mod run_files;
mod shared_file;
mod signals;
mod studies;
mod verify;
mod watchdog;
mod workbench;

pub use entry::{Cli, main, main_for, main_with};
