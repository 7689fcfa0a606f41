//! A thread for each worker. The calling thread writes the output and watches the time limit.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};
use std::{hint, mem, thread};

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender};

use super::Job;
use super::merge::{Merge, all_built};
use super::outcome::Finished;
use crate::Error;
use crate::executor::{Activity, Failure, Lines, Pace, Parcel, Plan, Shard};
use crate::model::event::Key;
use crate::model::{Model, panic_message};
use crate::placement::ShardId;

/// The limit on speculation keeps the log in the cache, and keeps a worker from running far ahead
/// of one that has lost its core.
const PACE: Pace = Pace { batch: 192, round_interval: 512, most_uncommitted: 4096 };
/// A waiting worker looks at its mail this many times, then yields for a while, then parks.
const SPINS: u32 = 1000;
/// Longer than it takes to wake a parked thread on a busy host. Otherwise the worker that woke it
/// parks meanwhile, and the two take turns to sleep for the rest of the run.
const YIELDING: Duration = Duration::from_millis(10);
const TURNS_BETWEEN_HANDOVERS: u32 = 64;
const SUPERVISION_INTERVAL: Duration = Duration::from_millis(20);

enum Mail<E> {
    Batch(Parcel<E>),
    /// A shard has met a fault here.
    EndBefore(Key),
    Stop,
}

/// Detects termination. A worker that is given work leaves the count of those at rest before it
/// sends anything, so when all are at rest, `in_transit` is exact.
#[derive(Default)]
struct Census {
    at_rest: usize,
    in_transit: i64,
}

struct Shared<E> {
    mailboxes: Vec<Sender<Mail<E>>>,
    /// Each worker's committed output, and its bound.
    outputs: Vec<Mutex<(Lines, Key)>>,
    census: Mutex<Census>,
    finished_at: OnceLock<Instant>,
    error: Mutex<Option<Error>>,
    /// There are more workers than cores, so none may spin, or speculate for long.
    crowded: bool,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<E> Shared<E> {
    /// A worker that has already stopped needs no mail.
    fn post(&self, to: usize, mail: Mail<E>) {
        _ = self.mailboxes[to].send(mail);
    }

    fn broadcast(&self, mail: impl Fn() -> Mail<E>) {
        (0..self.mailboxes.len()).for_each(|to| self.post(to, mail()));
    }

    fn abort(&self, error: Error) {
        lock(&self.error).get_or_insert(error);
        self.broadcast(|| Mail::Stop);
    }

    fn take_outputs(&self) -> impl Iterator<Item = (Lines, Key)> {
        self.outputs.iter().map(lock).map(|mut output| (mem::take(&mut output.0), output.1))
    }
}

pub(super) fn run<M: Model>(job: Job<'_, M>, plan: &Plan) -> Result<Finished<M::State>, Error> {
    let Job { handlers, end, output, stopwatch } = job;
    let (mailboxes, inboxes): (Vec<_>, Vec<_>) =
        (0..plan.placement.worker_count()).map(|_| crossbeam_channel::unbounded()).unzip();
    let shared = &Shared {
        outputs: mailboxes.iter().map(|_| Mutex::new((Lines::new(), Key::MIN))).collect(),
        crowded: thread::available_parallelism().is_ok_and(|cores| cores.get() < mailboxes.len()),
        mailboxes,
        census: Mutex::default(),
        finished_at: OnceLock::new(),
        error: Mutex::new(None),
    };
    // A lone shard has nobody to listen to.
    let pace = if plan.placement.shard_count() == 1 { Pace { batch: 4096, ..PACE } } else { PACE };
    let mut merge = Merge::new(output);
    let mut shards = Vec::new();
    thread::scope(|scope| {
        let (results, ended) = crossbeam_channel::unbounded();
        for (id, inbox) in inboxes.into_iter().enumerate() {
            let results = results.clone();
            let work = move || {
                let hosted =
                    plan.placement.shards().filter(|&shard| plan.placement.worker_of(shard) == id);
                let built =
                    hosted.map(|shard| Ok((shard, Shard::new(shard, plan, handlers, pace, end)?)));
                match catch_unwind(AssertUnwindSafe(|| serve(built, id, inbox, plan, shared))) {
                    Ok(shard) => _ = results.send((id, shard)),
                    Err(panic) => shared.abort(Error::Aborted(panic_message(panic))),
                }
            };
            if let Err(error) =
                thread::Builder::new().name(format!("worker {id}")).spawn_scoped(scope, work)
            {
                shared.abort(Error::Aborted(format!("cannot start a thread: {error}")));
                break;
            }
        }
        drop(results);
        loop {
            match ended.recv_timeout(SUPERVISION_INTERVAL) {
                Ok(shard) => shards.push(shard),
                Err(RecvTimeoutError::Disconnected) => break,
                Err(RecvTimeoutError::Timeout) => {
                    let healthy =
                        stopwatch.check().and_then(|()| merge.advance(shared.take_outputs()));
                    healthy.unwrap_or_else(|error| shared.abort(error));
                }
            }
        }
    });
    if let Some(error) = lock(&shared.error).take() {
        return Err(error);
    }
    shards.sort_by_key(|(id, _)| *id);
    let shards = all_built(shards.into_iter().flat_map(|(_, hosted)| hosted))?;
    merge.advance(shared.take_outputs())?;
    merge.finish(shards, *shared.finished_at.get_or_init(Instant::now) - stopwatch.start)
}

/// Drives a worker's shards until the run stops, and hands them back.
fn serve<'a, M: Model>(
    built: impl Iterator<Item = Result<(ShardId, Shard<'a, M>), Failure>>,
    index: usize,
    inbox: Receiver<Mail<M::Event>>,
    plan: &Plan,
    shared: &Shared<M::Event>,
) -> Vec<Result<Shard<'a, M>, Failure>> {
    let built: Vec<_> = built.collect();
    if built.iter().any(Result::is_err) {
        shared.broadcast(|| Mail::Stop);
        return built.into_iter().filter_map(Result::err).map(Err).collect();
    }
    let (ids, shards): (Vec<ShardId>, Vec<_>) = built.into_iter().flatten().unzip();
    let (first, activity) = (ids[0], vec![Activity::Busy; shards.len()]);
    let mut worker = Worker {
        shards,
        first,
        activity,
        index,
        inbox,
        plan,
        shared,
        at_rest: false,
        uncounted: 0,
    };
    worker.run().unwrap_or_else(|error| shared.abort(error));
    worker.shards.into_iter().map(Ok).collect()
}

struct Worker<'a, 's, M: Model> {
    /// Their ids count up from `first`.
    shards: Vec<Shard<'a, M>>,
    first: ShardId,
    activity: Vec<Activity>,
    index: usize,
    inbox: Receiver<Mail<M::Event>>,
    plan: &'s Plan,
    shared: &'s Shared<M::Event>,
    at_rest: bool,
    /// Batches of work sent less those received, since the census last heard.
    uncounted: i64,
}

impl<M: Model> Worker<'_, '_, M> {
    fn run(&mut self) -> Result<(), Error> {
        let (mut turns, mut announced) = (0u32, Key::MAX);
        loop {
            for (shard, activity) in self.shards.iter_mut().zip(&mut self.activity) {
                if *activity == Activity::Waiting {
                    continue;
                }
                *activity = shard.step();
                for batch in shard.outgoing() {
                    self.uncounted += i64::from(batch.carries_work());
                    self.shared.post(self.plan.placement.worker_of(batch.to), Mail::Batch(batch));
                }
                if let Some(failure) = shard.failure().filter(|failure| failure.key < announced) {
                    announced = failure.key;
                    self.shared.broadcast(|| Mail::EndBefore(announced));
                }
            }
            if !self.at_rest && self.shards.iter().all(Shard::is_at_rest) {
                self.come_to_rest();
            }
            turns = turns.wrapping_add(1);
            if turns % TURNS_BETWEEN_HANDOVERS == 0 {
                self.hand_over_output();
            }
            let mut mail = self.first_mail();
            while let Some(letter) = mail {
                match letter {
                    Mail::Batch(batch) => self.receive(batch)?,
                    Mail::EndBefore(fault) => {
                        self.shards.iter_mut().for_each(|shard| shard.end_before(fault));
                        self.activity.fill(Activity::Busy);
                    }
                    Mail::Stop => return Ok(()),
                }
                mail = self.inbox.try_recv().ok();
            }
        }
    }

    fn first_mail(&mut self) -> Option<Mail<M::Event>> {
        if self.activity.contains(&Activity::Busy) {
            if self.shared.crowded && self.shards.iter().any(Shard::is_speculating) {
                thread::yield_now();
            }
            return self.inbox.try_recv().ok();
        }
        let spins = if self.shared.crowded { 0 } else { SPINS };
        if self.shared.crowded {
            // Letting the others go first means that more mail has come by the next step.
            thread::yield_now();
        }
        for _ in 0..spins {
            if let Ok(mail) = self.inbox.try_recv() {
                return Some(mail);
            }
            hint::spin_loop();
        }
        let since = Instant::now();
        while since.elapsed() < YIELDING {
            if let Ok(mail) = self.inbox.try_recv() {
                return Some(mail);
            }
            thread::yield_now();
        }
        self.hand_over_output();
        Some(self.inbox.recv().unwrap_or(Mail::Stop))
    }

    fn receive(&mut self, batch: Parcel<M::Event>) -> Result<(), Error> {
        if batch.carries_work() {
            self.uncounted -= 1;
            if mem::take(&mut self.at_rest) {
                lock(&self.shared.census).at_rest -= 1;
            }
        }
        let index = batch.to.index() - self.first.index();
        self.activity[index] = Activity::Busy;
        self.shards[index].receive(batch)
    }

    fn come_to_rest(&mut self) {
        self.at_rest = true;
        let mut census = lock(&self.shared.census);
        census.at_rest += 1;
        census.in_transit += mem::take(&mut self.uncounted);
        if census.at_rest == self.shared.mailboxes.len() && census.in_transit == 0 {
            self.shared.finished_at.get_or_init(Instant::now);
            self.shared.broadcast(|| Mail::Stop);
        }
    }

    fn hand_over_output(&mut self) {
        let mut output = lock(&self.shared.outputs[self.index]);
        output.1 = Key::MAX;
        for (lines, bound) in self.shards.iter_mut().map(Shard::take_output) {
            output.0.extend(lines);
            output.1 = output.1.min(bound);
        }
    }
}
