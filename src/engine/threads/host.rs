//! Starts the threads, and hands them each epoch.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;
use std::{mem, thread};

use bytesize::ByteSize;
use crossbeam_channel::{Receiver, RecvTimeoutError, Sender, TryRecvError};

use super::lock::lock;
use super::shared::{Shared, Termination};
use super::transport::ThreadTransport;
use crate::cold_sort::ColdSort;
use crate::coordinator::{self, Epoch, EpochEnd, Host, Launch, Merge, Plans, RunContext};
use crate::counters::Counters;
use crate::engine::report::EngineReport;
use crate::engine::worker::{Mail, THREAD, Worker, spin};
use crate::error::Error;
use crate::executor::{Cut, InitError, Nanoseconds, Needs, Plan, Shard};

const SUPERVISION_INTERVAL: Duration = Duration::from_millis(20);
/// A scheduler takes about this many seconds to give each thread a core.
pub(crate) const SCHEDULING_DELAY: f64 = 0.008;

/// A worker, its epoch, and the number of workers in that epoch.
type Assignment<'a> = (Worker<'a>, Epoch, usize);

/// The threads last the whole run, since a new one can take milliseconds to find a core. Between
/// epochs they hand their workers back.
struct Threads<'a, 's> {
    context: RunContext<'a>,
    shared: &'s Shared,
    assignments: Vec<Sender<Assignment<'a>>>,
    returned: Receiver<Worker<'a>>,
    workers: Vec<Worker<'a>>,
}

pub(crate) fn run<'a>(launch: Launch<'a, '_>, plans: &'a Plans) -> Result<EngineReport, Error> {
    let (context, threads) = (launch.context, plans.wide.placement.worker_count());
    let tables = THREAD * threads as u64;
    context.fit_shards(Needs { tables, ..Needs::default() }, &plans.wide, None)?;
    let shared = &Shared::new(threads, context.stopwatch, context.memory_limit);
    thread::scope(|scope| {
        let (hand_back, returned) = crossbeam_channel::unbounded();
        let mut host =
            Threads { context, shared, assignments: Vec::new(), returned, workers: Vec::new() };
        for index in 0..threads {
            let ((assign, assignments), hand_back) =
                (crossbeam_channel::unbounded(), hand_back.clone());
            host.assignments.push(assign);
            let work = move || {
                while let Some((mut worker, epoch, workers)) = await_next(&assignments, shared) {
                    shared.cores.iter().for_each(|cores| cores.take(index));
                    serve(&mut worker, epoch, index, workers, shared);
                    shared.cores.iter().for_each(|cores| cores.give_up(index));
                    _ = hand_back.send(worker);
                }
            };
            let thread = thread::Builder::new().name(format!("worker {index}"));
            let refused = |error| Error::Aborted(format!("cannot start a thread: {error}"));
            thread.spawn_scoped(scope, work).map_err(refused)?;
        }
        let state = coordinator::run(&mut host, plans, launch)?;
        let (seconds, counters) = (host.now().seconds(), Counters::sum(&state.counters));
        let readings = mem::take(&mut *lock(&shared.readings));
        let time = context.setup.timed_against.map(|event| {
            let spent = (readings.together() + readings.alone).apportion(&counters, event);
            spent.filling(seconds * threads as f64)
        });
        Ok(EngineReport {
            time,
            readings,
            ..EngineReport::new(state, Duration::from_secs_f64(seconds))
        })
    })
}

/// A thread that spun while a lone worker runs would take turns with it on its core, and halve its speed.
fn await_next<T>(channel: &Receiver<T>, shared: &Shared) -> Option<T> {
    let look = || match channel.try_recv() {
        Err(TryRecvError::Empty) if !shared.has_lone_worker.load(Relaxed) => None,
        found => Some(found.ok()),
    };
    spin(shared.crowded, look).flatten().or_else(|| channel.recv().ok())
}

fn serve(worker: &mut Worker<'_>, epoch: Epoch, index: usize, workers: usize, shared: &Shared) {
    shared.guard(workers, || {
        let counted = worker.footprint();
        worker.build(&shared.built);
        lock(&shared.termination).began = shared.now();
        let ledger = worker
            .run(epoch, &mut ThreadTransport::new(shared, index, workers, &epoch, counted))?;
        let readings = &mut *lock(&shared.readings);
        let account =
            if workers > 1 { &mut readings.side_by_side[index] } else { &mut readings.alone };
        *account = *account + ledger;
        Ok(())
    });
}

impl<'a> Host<'a> for Threads<'a, '_> {
    fn resolution(&self) -> f64 {
        SCHEDULING_DELAY
    }

    fn install(&mut self, plan: &'a Plan, cut: Option<Cut>) -> Result<(), Error> {
        self.shared.built.clear();
        for (id, share) in plan.placement.shards().zip(Cut::shares(cut, &plan.placement)) {
            let index = plan.placement.worker_of(id);
            if index == self.workers.len() {
                self.workers.push(Worker::new(plan, self.context, index, id));
            }
            self.workers[index].unbuilt.push(share);
        }
        Ok(())
    }

    fn run(&mut self, epoch: Epoch, merge: &mut Merge<'_, '_>) -> Result<(EpochEnd, f64), Error> {
        let (shared, workers) = (self.shared, self.workers.len());
        shared.stopwatch.check()?;
        *lock(&shared.termination) = Termination::default();
        let mut merging = merge.weight().0 as i64;
        let held: ByteSize = self.workers.iter().map(Worker::footprint).sum();
        shared.held.store(merging + held.0 as i64, Relaxed);
        shared.has_lone_worker.store(workers == 1, Relaxed);
        match &mut self.workers[..] {
            // Waking this thread at each fence would cost a lone worker more than the fence does.
            [lone] if epoch.fence < merge.outlet.end => serve(lone, epoch, 0, 1, shared),
            _ => self
                .workers
                .drain(..)
                .zip(&self.assignments)
                .for_each(|(worker, assign)| _ = assign.send((worker, epoch, workers))),
        }
        while self.workers.len() < workers {
            match self.returned.recv_timeout(SUPERVISION_INTERVAL) {
                Ok(worker) => self.workers.push(worker),
                Err(RecvTimeoutError::Timeout) => {
                    let write = |()| merge.advance(shared.take_outputs(workers));
                    // A writer that panics must not leave the workers running.
                    shared.guard(workers, || shared.stopwatch.check().and_then(write));
                    let weight = merge.weight().0 as i64;
                    shared.held.fetch_add(weight - mem::replace(&mut merging, weight), Relaxed);
                }
                Err(RecvTimeoutError::Disconnected) => unreachable!("the threads outlive this"),
            }
        }
        lock(&shared.error).take().map_or(Ok(()), Err)?;
        self.workers.cold_sort_by_key(|worker| worker.first);
        if let Some(failed) = InitError::first(
            self.workers.iter_mut().flat_map(|worker| worker.init_errors.drain(..)),
        ) {
            return Err(failed.error);
        }
        for (index, worker) in self.workers.iter_mut().enumerate() {
            while let Some(mail) = lock(&shared.mailboxes[index]).receive(&shared.addresses[index])
            {
                if let Mail::Batch(batch, _) = mail {
                    worker.accept(batch)?;
                }
            }
        }
        merge.advance(shared.take_outputs(workers))?;
        let (termination, mut readings) = (lock(&shared.termination), lock(&shared.readings));
        if readings.set_up.is_zero() {
            readings.set_up = Duration::from_secs_f64(termination.began.seconds());
        }
        Ok((
            termination.ending.unwrap_or(EpochEnd::Interrupted),
            termination.ended.seconds_since(termination.began),
        ))
    }

    fn shards(&mut self) -> Vec<&mut Shard<'a>> {
        self.workers.iter_mut().flat_map(|worker| &mut worker.shards).collect()
    }

    fn vacate(&mut self) -> Vec<Shard<'a>> {
        self.workers.drain(..).flat_map(|worker| worker.shards).collect()
    }

    fn now(&self) -> Nanoseconds {
        lock(&self.shared.termination).ended
    }
}
