//! The progress bar of long work.

use std::io::{self, IsTerminal};
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::Duration;

use crossbeam_channel::RecvTimeoutError;
use indicatif::{ProgressBar, ProgressStyle};

use super::console::SILENT;
use crate::coordinator::Watch;

/// The bar appears only after this long, so that short work shows none.
const GRACE: Duration = Duration::from_millis(400);
const REDRAW: Duration = Duration::from_millis(100);
const LENGTH: u64 = 1000;

/// Shows a bar on standard error while `work` runs, if that is a terminal.
pub(super) fn shown<T>(watch: &Watch, label: &'static str, work: impl FnOnce() -> T) -> T {
    watch.begin_work();
    if !io::stderr().is_terminal() || SILENT.load(Relaxed) {
        return work();
    }
    let style = |template| ProgressStyle::with_template(template).expect("the templates are valid");
    let mut shown = None;
    let draw = || {
        let bar = shown.get_or_insert_with(|| ProgressBar::new(LENGTH).with_message(label));
        // A run with no end time reports no progress, so it gets a spinner.
        bar.set_style(style(match watch.progress() {
            0.0 => "{msg} {spinner} {elapsed}",
            _ => "{msg} {wide_bar} {percent:>3}% {elapsed}",
        }));
        bar.set_position((watch.progress() * LENGTH as f64) as u64);
        bar.tick();
    };
    let result = beside(GRACE, REDRAW, draw, work);
    shown.iter().for_each(ProgressBar::finish_and_clear);
    result
}

/// Calls `chore` from another thread while `work` runs: after `first`, and then at each `interval`.
pub(super) fn beside<T>(
    first: Duration,
    interval: Duration,
    mut chore: impl FnMut() + Send,
    work: impl FnOnce() -> T,
) -> T {
    let (working, done) = crossbeam_channel::bounded::<()>(0);
    let repeat = move || {
        let mut wait = first;
        while done.recv_timeout(wait) == Err(RecvTimeoutError::Timeout) {
            chore();
            wait = interval;
        }
    };
    thread::scope(|scope| {
        // If the thread cannot be started, the work goes on without the chore.
        _ = thread::Builder::new().spawn_scoped(scope, repeat);
        let _working = working;
        work()
    })
}
