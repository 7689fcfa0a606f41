//! Long work: its progress bar, and Ctrl-C.

use std::io::{self, IsTerminal};
use std::thread;
use std::time::Duration;

use crossbeam_channel::RecvTimeoutError;
use indicatif::{ProgressBar, ProgressStyle};
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use super::Status;
use crate::engine::Watch;

/// Work that ends sooner shows no bar.
const GRACE: Duration = Duration::from_millis(400);
const REDRAW: Duration = Duration::from_millis(100);
const LENGTH: u64 = 1000;

/// Shows a bar on standard error while `work` runs, if that is a terminal.
pub(super) fn shown<T>(watch: &Watch, label: &'static str, work: impl FnOnce() -> T) -> T {
    if !io::stderr().is_terminal() {
        return work();
    }
    let (working, done) = crossbeam_channel::bounded::<()>(0);
    let draw = move || {
        let style =
            |template| ProgressStyle::with_template(template).expect("the templates are valid");
        let (bar, mut wait) = (ProgressBar::new(LENGTH).with_message(label), GRACE);
        while done.recv_timeout(wait) == Err(RecvTimeoutError::Timeout) {
            // A run with no end time has no length.
            bar.set_style(style(match watch.progress() {
                0.0 => "{msg} {spinner} {elapsed}",
                _ => "{msg} {wide_bar} {percent:>3}% {elapsed}",
            }));
            bar.set_position((watch.progress() * LENGTH as f64) as u64);
            bar.tick();
            wait = REDRAW;
        }
        if wait == REDRAW {
            bar.finish_and_clear();
        }
    };
    thread::scope(|scope| {
        // With no thread to spare, the work goes on with no bar.
        _ = thread::Builder::new().spawn_scoped(scope, draw);
        let _working = working;
        work()
    })
}

/// From now on, a first Ctrl-C asks the work to stop, and a second ends the process.
pub(super) fn hear_interrupts(watch: &Watch) {
    // If a handler cannot be set, the signal ends the process as it would have.
    _ = flag::register_conditional_shutdown(
        SIGINT,
        Status::Interrupted as i32,
        watch.interrupted.clone(),
    );
    for signal in [SIGINT, SIGTERM] {
        _ = flag::register(signal, watch.interrupted.clone());
    }
}
