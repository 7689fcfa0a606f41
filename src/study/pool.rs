//! Many runs at once, unless real time is what they measure.

use std::panic::{self, AssertUnwindSafe};
use std::thread;

use crate::setup::{Engine, cores};

/// Starts `count` jobs in order, and hands each result to `finished` on this thread as it comes.
pub(super) fn for_each<T: Send>(
    engine: Engine,
    count: usize,
    job: impl Fn(usize) -> T + Sync,
    finished: impl FnMut(usize, T),
) {
    on_threads(threads_for(engine), count, job, finished);
}

/// How many runs of an engine may go on at once.
pub(super) fn threads_for(engine: Engine) -> usize {
    if engine == Engine::Virtual { cores() as usize } else { 1 }
}

/// The same, with up to so many jobs at once.
pub(super) fn on_threads<T: Send>(
    threads: usize,
    count: usize,
    job: impl Fn(usize) -> T + Sync,
    mut finished: impl FnMut(usize, T),
) {
    let numbered = |index| (index, job(index));
    feed(threads.min(count), 0..count, numbered, |(index, result)| finished(index, result));
}

/// Runs a job for each input, up to `threads` at once. An input is drawn, on this thread, only when its job
/// can start, so one that is large takes no memory before then.
pub(super) fn feed<I: Send, T: Send>(
    threads: usize,
    inputs: impl Iterator<Item = I>,
    job: impl Fn(I) -> T + Sync,
    mut finished: impl FnMut(T),
) {
    if threads < 2 {
        return inputs.for_each(|input| finished(job(input)));
    }
    thread::scope(|scope| {
        let (start, started) = crossbeam_channel::unbounded();
        let (end, ended) = crossbeam_channel::unbounded();
        for (started, end) in vec![(started, end); threads] {
            // A panic is passed on as a result, or this thread would wait for that job for ever.
            let attempt = |input| panic::catch_unwind(AssertUnwindSafe(|| job(input)));
            scope.spawn(move || started.iter().for_each(|input| _ = end.send(attempt(input))));
        }
        let (mut inputs, mut running) = (inputs.fuse(), 0);
        loop {
            for input in inputs.by_ref().take(threads - running) {
                _ = start.send(input);
                running += 1;
            }
            let Some(result) = ended.iter().take(running).next() else { return };
            running -= 1;
            finished(result.unwrap_or_else(|panic| panic::resume_unwind(panic)));
        }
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

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::*;

    #[test]
    fn an_input_is_drawn_only_when_a_thread_is_free() {
        let (ended, mut sum) = (Cell::new(0), 0);
        let inputs = (0..50).inspect(|&drawn| assert!(drawn < ended.get() + 3));
        let finished = |square| {
            ended.set(ended.get() + 1);
            sum += square;
        };
        feed(3, inputs, |input| input * input, finished);
        assert_eq!(sum, 40_425);
    }

    #[test]
    #[should_panic = "job 7"]
    fn a_panic_in_a_job_reaches_the_caller() {
        feed(3, 0..50, |input| assert!(input != 7, "job {input}"), drop);
    }
}
