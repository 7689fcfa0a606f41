//! A handler may panic on a speculative state and then be rolled back, which is not worth printing.
//! So the command records where each panic happened, and prints that only with an error that the
//! panic caused.

use std::backtrace::Backtrace;
use std::collections::VecDeque;
use std::io::{self, Write};
use std::sync::{Mutex, PoisonError};

use crate::input::escape_controls;

const MOST_KEPT: usize = 64;

/// The message of each recent panic, and its place in the source.
static PANICS: Mutex<VecDeque<(String, String)>> = Mutex::new(VecDeque::new());

/// Records panics and does not print them, unless `RUST_BACKTRACE` shows that the user wants to see
/// them all.
pub(super) fn silence() {
    if std::env::var_os("RUST_BACKTRACE").is_some_and(|level| level != "0") {
        // The usual hook would print the message raw, and a model's message may quote a file.
        return std::panic::set_hook(Box::new(|panic| {
            let report = format!("{panic}\n{}", Backtrace::capture());
            _ = writeln!(io::stderr(), "{}", escape_controls(&report));
        }));
    }
    std::panic::set_hook(Box::new(|panic| {
        let payload = panic.payload();
        let message = payload
            .downcast_ref::<String>()
            .map(String::as_str)
            .or(payload.downcast_ref::<&str>().copied());
        let mut panics = PANICS.lock().unwrap_or_else(PoisonError::into_inner);
        panics.truncate(MOST_KEPT);
        if let Some((message, place)) = message.zip(panic.location()) {
            panics.push_front((message.into(), place.to_string()));
        }
    }));
}

/// A line that says where the panic in an error's text came from, or nothing.
pub(super) fn place_of(error: &str) -> String {
    let panics = PANICS.lock().unwrap_or_else(PoisonError::into_inner);
    let cause = panics.iter().find(|(message, _)| error.contains(message.as_str()));
    cause.map(|(_, place)| format!("\n  it panicked at {place}")).unwrap_or_default()
}
