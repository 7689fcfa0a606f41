//! Saves results as they come, so that they outlive a kill.

use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use super::progress;
use crate::error::Error;

/// After a save, the next waits this many times as long as that save took, up to `LONGEST_PAUSE`.
const PAUSE_FACTOR: u32 = 9;
const LONGEST_PAUSE: Duration = Duration::from_secs(10);
/// How often a save that was put off is tried again.
const RETRY: Duration = Duration::from_millis(100);

/// Extends `whole` with the parts that `work` hands in. Each is saved soon, even if none follows it.
/// The caller saves the result, and so reports any failure.
pub(super) fn gathered<Part, Whole: Extend<Part> + Send>(
    whole: &mut Whole,
    save: impl FnMut(&Whole) -> Result<(), Error> + Send,
    work: impl FnOnce(&mut dyn FnMut(Part)),
) {
    let interim = Mutex::new(Interim { whole, save, unsaved: false, not_before: Instant::now() });
    let lock = || interim.lock().unwrap_or_else(PoisonError::into_inner);
    let mut add = |part| {
        let mut interim = lock();
        interim.whole.extend([part]);
        interim.unsaved = true;
        // This is called between two runs, so a save here disturbs no timing.
        interim.save_if_due();
    };
    progress::beside(RETRY, RETRY, || lock().save_if_due(), || work(&mut add));
}

struct Interim<'a, Whole, Save> {
    whole: &'a mut Whole,
    save: Save,
    unsaved: bool,
    not_before: Instant,
}

impl<Whole, Save: FnMut(&Whole) -> Result<(), Error>> Interim<'_, Whole, Save> {
    fn save_if_due(&mut self) {
        let start = Instant::now();
        if self.unsaved && start >= self.not_before {
            self.unsaved = (self.save)(self.whole).is_err();
            self.not_before = Instant::now() + LONGEST_PAUSE.min(PAUSE_FACTOR * start.elapsed());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Hands in `parts` at once, and waits until `disk` has taken them all. Returns the number of saves.
    fn saves_of(parts: usize, mut disk: impl FnMut() -> Result<(), Error> + Send) -> usize {
        let (sender, saved) = crossbeam_channel::unbounded();
        let save = |whole: &Vec<usize>| disk().map(|()| sender.send(whole.len()).unwrap());
        let mut saves = 1;
        gathered(&mut Vec::new(), save, |add| {
            (0..parts).for_each(add);
            while saved.recv_timeout(6 * LONGEST_PAUSE).expect("a part was never saved") < parts {
                saves += 1;
            }
        });
        saves
    }

    #[test]
    fn a_slow_disk_gets_fewer_saves_and_still_the_last_part() {
        let slow = || {
            std::thread::sleep(Duration::from_millis(30));
            Ok(())
        };
        assert!(saves_of(100, slow) < 50);
    }

    #[test]
    fn a_failed_save_is_tried_again() {
        let mut failure = Some(Error::Output(std::io::ErrorKind::StorageFull.into()));
        assert_eq!(saves_of(1, || failure.take().map_or(Ok(()), Err)), 1);
    }
}
