//! A thread for each worker. The calling thread writes the output and watches the time limit.

mod channels;
mod shared;

use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;
use std::{mem, thread};

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender, TryRecvError};

use super::legs::{self, Ending, Host, Leg, Plans};
use super::merge::Merge;
use super::outcome::Finished;
use super::worker::{Crew, Mail, spin, timesheet};
use super::{Job, Terms};
use crate::executor::{Cut, Nanoseconds, Plan, Shard};
use crate::model::Model;
use crate::{Counters, Error};
use channels::Channels;
use shared::{Census, Shared, lock};

const SUPERVISION_INTERVAL: Duration = Duration::from_millis(20);

/// A crew, its leg, and the number of crews in that leg.
type Order<'a, M> = (Crew<'a, M>, Leg, usize);

/// The threads last the whole run, since a new one can take milliseconds to find a core. Between
/// legs they hand their crews back.
struct Threads<'a, 's, M: Model> {
    terms: Terms<'a, M>,
    shared: &'s Shared<M::Event>,
    orders: Vec<Sender<Order<'a, M>>>,
    returned: Receiver<Crew<'a, M>>,
    crews: Vec<Crew<'a, M>>,
}

pub(super) fn run<'a, M: Model>(
    job: Job<'a, '_, M>,
    plans: &'a Plans,
) -> Result<Finished<M::State>, Error> {
    let (terms, workers) = (job.terms, plans.wide.placement.worker_count());
    let shared = &Shared::new(workers, terms.stopwatch);
    thread::scope(|scope| {
        let (hand_back, returned) = crossbeam_channel::unbounded();
        let mut host = Threads { terms, shared, orders: Vec::new(), returned, crews: Vec::new() };
        for index in 0..workers {
            let ((order, orders), hand_back) = (crossbeam_channel::unbounded(), hand_back.clone());
            host.orders.push(order);
            let work = move || {
                while let Some((mut crew, leg, crews)) =
                    await_next::<Order<'a, M>>(&orders, shared.crowded)
                {
                    serve(&mut crew, leg, index, crews, shared);
                    _ = hand_back.send(crew);
                }
            };
            let thread = thread::Builder::new().name(format!("worker {index}"));
            let refused = |error| Error::Aborted(format!("cannot start a thread: {error}"));
            thread.spawn_scoped(scope, work).map_err(refused)?;
        }
        let finished = legs::run(&mut host, plans, job)?;
        let (seconds, counters) = (host.now().seconds(), Counters::sum(&finished.counters));
        let time = terms.setup.timed_against.map(|event| {
            timesheet::apportion(*lock(&shared.spent), &counters, event)
                .filling(seconds * workers as f64)
        });
        Ok(Finished { wall: Duration::from_secs_f64(seconds), time, ..finished })
    })
}

fn await_next<T>(channel: &Receiver<T>, crowded: bool) -> Option<T> {
    let look =
        || Some(channel.try_recv()).filter(|found| !matches!(found, Err(TryRecvError::Empty)));
    spin(crowded, look).map_or_else(|| channel.recv().ok(), Result::ok)
}

fn serve<M: Model>(
    crew: &mut Crew<'_, M>,
    leg: Leg,
    index: usize,
    crews: usize,
    shared: &Shared<M::Event>,
) {
    shared.guard(crews, || {
        crew.build(&shared.built);
        lock(&shared.census).began = shared.now();
        let spent = crew.serve(leg, &mut Channels::new(shared, index, crews, &leg))?;
        *lock(&shared.spent) += spent;
        Ok(())
    });
}

impl<'a, M: Model> Host<'a, M> for Threads<'a, '_, M> {
    /// A scheduler takes about this long to give each thread a core.
    const RESOLUTION: f64 = 0.008;

    fn install(&mut self, plan: &'a Plan, cut: Option<Cut<M>>) -> Result<(), Error> {
        for (id, share) in plan.placement.shards().zip(legs::shares(plan, cut)) {
            let worker = plan.placement.worker_of(id);
            if worker == self.crews.len() {
                self.crews.push(Crew::new(plan, self.terms, worker, id));
            }
            self.crews[worker].unbuilt.push(share);
        }
        Ok(())
    }

    fn run(&mut self, leg: Leg, merge: &mut Merge<'_, '_>) -> Result<(Ending, f64), Error> {
        let (shared, workers) = (self.shared, self.crews.len());
        shared.stopwatch.check()?;
        *lock(&shared.census) = Census::default();
        let mut merging = merge.weight().0 as i64;
        shared.held.store(merging, Relaxed);
        match &mut self.crews[..] {
            // Waking this thread at each fence would cost a lone worker more than the fence does.
            [lone] if leg.fence < merge.outlet.end => serve(lone, leg, 0, 1, shared),
            _ => self
                .crews
                .drain(..)
                .zip(&self.orders)
                .for_each(|(crew, order)| _ = order.send((crew, leg, workers))),
        }
        while self.crews.len() < workers {
            match self.returned.recv_timeout(SUPERVISION_INTERVAL) {
                Ok(crew) => self.crews.push(crew),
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
        self.crews.sort_by_key(|crew| crew.first);
        if let Some(setback) =
            legs::first_of(self.crews.iter_mut().flat_map(|crew| crew.setbacks.drain(..)))
        {
            return Err(setback.error);
        }
        for (crew, inbox) in self.crews.iter_mut().zip(&shared.inboxes) {
            for mail in inbox.try_iter() {
                if let Mail::Batch(batch, _) = mail {
                    crew.accept(batch)?;
                }
            }
        }
        merge.advance(shared.take_outputs(workers))?;
        let census = lock(&shared.census);
        Ok((census.ending.unwrap_or(Ending::Interrupted), census.ended.seconds_since(census.began)))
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
