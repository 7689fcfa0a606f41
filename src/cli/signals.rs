//! The signals that ask the command to stop, and those that it must survive.

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use super::console::Status;
use crate::coordinator::Watch;

/// Catches SIGXFSZ, so that a write past the limit on a file's size fails as on a full disk and
/// does not kill the process.
pub(super) fn survive_size_limit() {
    #[cfg(unix)]
    let _ = flag::register(signal_hook::consts::SIGXFSZ, std::sync::Arc::new(false.into()));
}

/// From now on, a signal to stop lets the work end in good order. Only Ctrl-C can then end the
/// process at once. The others repeat with nobody asking: a hang-up comes from both the shell and the
/// system, and SIGXCPU comes every second.
pub(super) fn hear_interrupts(watch: &Watch) {
    // If a handler cannot be set, the signal ends the process as it would have.
    _ = flag::register_conditional_shutdown(
        SIGINT,
        Status::Interrupted as i32,
        watch.interrupted.clone(),
    );
    let signals = [SIGINT, SIGTERM].into_iter();
    #[cfg(unix)]
    let signals = signals.chain(unix::stop_signals());
    for signal in signals {
        _ = flag::register(signal, watch.interrupted.clone());
    }
}

#[cfg(unix)]
mod unix {
    use std::ffi::c_int;
    use std::io::{self, IsTerminal};

    use signal_hook::consts::{SIGHUP, SIGUSR1, SIGXCPU};

    /// SIGUSR1 is among them because `mpirun` passes it on to the ranks, and gives them time to stop.
    pub fn stop_signals() -> impl Iterator<Item = c_int> {
        // Where the system does not tell what is ignored, a terminal shows that `nohup` is not in use,
        // since it always takes both streams away from one.
        let has_terminal = || io::stdout().is_terminal() || io::stderr().is_terminal();
        let hears_hang_up = is_ignored(SIGHUP).map_or_else(has_terminal, |ignored| !ignored);
        [SIGUSR1, SIGXCPU].into_iter().chain(hears_hang_up.then_some(SIGHUP))
    }

    /// Whether the process ignores `signal`, if the system tells. Asking `sigaction` would need `unsafe`.
    fn is_ignored(signal: c_int) -> Option<bool> {
        let status = std::fs::read("/proc/self/status").ok()?;
        let status = String::from_utf8_lossy(&status);
        let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"))?;
        Some(u128::from_str_radix(mask.trim(), 16).ok()? & (1 << (signal - 1)) != 0)
    }
}
