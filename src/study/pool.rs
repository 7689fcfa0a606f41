//! Many runs at once, unless real time is what they measure.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

use crate::setup::{Engine, cores};

/// Starts `count` jobs in order, and hands each result to `finished` on this thread as it comes.
pub(super) fn for_each<T: Send>(
    engine: Engine,
    count: usize,
    job: impl Fn(usize) -> T + Sync,
    finished: impl FnMut(usize, T),
) {
    on_threads(if engine == Engine::Virtual { cores() as usize } else { 1 }, count, job, finished);
}

/// The same, with up to so many jobs at once.
pub(super) fn on_threads<T: Send>(
    threads: usize,
    count: usize,
    job: impl Fn(usize) -> T + Sync,
    mut finished: impl FnMut(usize, T),
) {
    if threads.min(count) < 2 {
        return (0..count).for_each(|index| finished(index, job(index)));
    }
    let (next, job, (sender, results)) =
        (&AtomicUsize::new(0), &job, crossbeam_channel::unbounded());
    thread::scope(|scope| {
        for sender in vec![sender; threads.min(count)] {
            scope.spawn(move || {
                let indices = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
                indices
                    .take_while(|&index| index < count)
                    .for_each(|index| _ = sender.send((index, job(index))));
            });
        }
        results.iter().for_each(|(index, result)| finished(index, result));
    });
}

/// Like `for_each`, but runs a job for each input and returns the results in order.
#[cfg(feature = "cli")]
pub(super) fn map<I: Sync, T: Send>(
    engine: Engine,
    inputs: &[I],
    job: impl Fn(&I) -> T + Sync,
) -> Vec<T> {
    let mut results: Vec<Option<T>> = inputs.iter().map(|_| None).collect();
    for_each(
        engine,
        inputs.len(),
        |index| job(&inputs[index]),
        |index, result| results[index] = Some(result),
    );
    results.into_iter().flatten().collect()
}
