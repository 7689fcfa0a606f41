//! A thread for each worker. The calling thread writes the output and watches the time limit.

mod crew;
mod shared;
mod timesheet;
mod worker;

use std::sync::Mutex;
use std::thread;
use std::time::Duration;

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender};

use super::legs::{self, Host, Plans};
use super::merge::{Merge, all_built};
use super::outcome::Finished;
use super::{Job, Setup};
use crate::executor::{Cut, Lines, Nanoseconds, Plan, Shard};
use crate::model::Model;
use crate::model::event::Key;
use crate::model::lp::Handlers;
use crate::{Counters, Error};
use crew::Crew;
pub(crate) use crew::PACE;
use shared::{Census, Shared, lock};

const SUPERVISION_INTERVAL: Duration = Duration::from_millis(20);

/// The threads last the whole run, since a new one can take milliseconds to find a core. Between
/// legs they hand their crews back.
struct Threads<'a, 's, M: Model> {
    handlers: Handlers<'a, M>,
    setup: &'s Setup,
    shared: &'s Shared<M::Event>,
    orders: Vec<Sender<(Crew<'a, M>, Key)>>,
    returned: Receiver<Crew<'a, M>>,
    crews: Vec<Crew<'a, M>>,
}

pub(super) fn run<'a, M: Model>(
    job: Job<'a, '_, M>,
    plans: &'a Plans,
    setup: &Setup,
) -> Result<Finished<M::State>, Error> {
    let Job { handlers, outlet, stopwatch } = job;
    let workers = plans.wide.placement.worker_count();
    let (mailboxes, inboxes) = (0..workers).map(|_| crossbeam_channel::unbounded()).unzip();
    let shared = &Shared {
        mailboxes,
        inboxes,
        outputs: (0..workers).map(|_| Mutex::new((Lines::new(), Key::MIN))).collect(),
        census: Mutex::default(),
        spent: Mutex::default(),
        stopwatch,
        error: Mutex::new(None),
        crowded: thread::available_parallelism().is_ok_and(|cores| cores.get() < workers),
    };
    thread::scope(|scope| {
        let (hand_back, returned) = crossbeam_channel::unbounded();
        let mut host =
            Threads { handlers, setup, shared, orders: Vec::new(), returned, crews: Vec::new() };
        for index in 0..workers {
            let ((order, orders), hand_back) = (crossbeam_channel::unbounded(), hand_back.clone());
            host.orders.push(order);
            let work = move || {
                while let Some((mut crew, fence)) = shared.await_next::<(Crew<'a, M>, Key)>(&orders)
                {
                    crew.serve(fence, handlers, setup, shared);
                    _ = hand_back.send(crew);
                }
            };
            let thread = thread::Builder::new().name(format!("worker {index}"));
            let refused = |error| Error::Aborted(format!("cannot start a thread: {error}"));
            thread.spawn_scoped(scope, work).map_err(refused)?;
        }
        let finished = legs::run(&mut host, plans, Merge::new(outlet, &plans.wide))?;
        let (seconds, counters) = (host.now().seconds(), Counters::sum(&finished.counters));
        let time = setup.timed_against.map(|event| {
            timesheet::apportion(*lock(&shared.spent), &counters, event)
                .filling(seconds * workers as f64)
        });
        Ok(Finished { wall: Duration::from_secs_f64(seconds), time, ..finished })
    })
}

impl<'a, M: Model> Host<'a, M> for Threads<'a, '_, M> {
    /// A scheduler takes about this long to give each thread a core.
    const RESOLUTION: f64 = 0.008;

    fn install(&mut self, plan: &'a Plan, cut: Option<Cut<M>>) -> Result<(), Error> {
        for (id, share) in plan.placement.shards().zip(legs::shares(plan, cut)) {
            let worker = plan.placement.worker_of(id);
            if worker == self.crews.len() {
                self.crews.push(Crew::new(plan, id));
            }
            self.crews[worker].unbuilt.push(share);
        }
        // What the shards before them were still telling each other means nothing to these.
        self.shared.inboxes.iter().for_each(|inbox| inbox.try_iter().for_each(drop));
        Ok(())
    }

    fn run_until(&mut self, fence: Key, merge: &mut Merge<'_, '_>) -> Result<f64, Error> {
        let (shared, workers) = (self.shared, self.crews.len());
        shared.stopwatch.check()?;
        *lock(&shared.census) = Census::default();
        match &mut self.crews[..] {
            // Waking this thread at each fence would cost a lone worker more than the fence does.
            [lone] if fence < merge.outlet.end => {
                lone.serve(fence, self.handlers, self.setup, shared)
            }
            _ => self
                .crews
                .drain(..)
                .zip(&self.orders)
                .for_each(|(crew, order)| _ = order.send((crew, fence))),
        }
        while self.crews.len() < workers {
            match self.returned.recv_timeout(SUPERVISION_INTERVAL) {
                Ok(crew) => self.crews.push(crew),
                Err(RecvTimeoutError::Timeout) => {
                    let write = |()| merge.advance(shared.take_outputs(workers));
                    // A writer that panics must not leave the workers running.
                    shared.guard(|| shared.stopwatch.check().and_then(write));
                }
                Err(RecvTimeoutError::Disconnected) => unreachable!("the threads outlive this"),
            }
        }
        lock(&shared.error).take().map_or(Ok(()), Err)?;
        self.crews.sort_by_key(|crew| crew.first);
        all_built(
            self.crews.iter_mut().flat_map(|crew| crew.failures.drain(..)).map(Err::<(), _>),
        )?;
        merge.advance(shared.take_outputs(workers))?;
        let census = lock(&shared.census);
        Ok(census.ended.seconds_since(census.began))
    }

    fn shards(&mut self) -> Vec<&mut Shard<'a, M>> {
        self.crews.iter_mut().flat_map(|crew| &mut crew.shards).collect()
    }

    fn vacate(&mut self) -> Vec<Shard<'a, M>> {
        self.crews.drain(..).flat_map(|crew| crew.shards).collect()
    }

    fn now(&self) -> Nanoseconds {
        lock(&self.shared.census).ended
    }
}
