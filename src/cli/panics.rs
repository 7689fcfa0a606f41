//! A handler may panic on a wrong guess and then be rolled back, which is nothing to print. So the
//! command keeps the places of panics, and tells one only with the error that it caused.

use std::collections::VecDeque;
use std::sync::{Mutex, PoisonError};

const MOST_KEPT: usize = 64;

/// Each message, and where it came from.
static PANICS: Mutex<VecDeque<(String, String)>> = Mutex::new(VecDeque::new());

/// With `RUST_BACKTRACE` set, the user wants to see them all.
pub(super) fn silence() {
    if std::env::var_os("RUST_BACKTRACE").is_some_and(|level| level != "0") {
        return;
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
