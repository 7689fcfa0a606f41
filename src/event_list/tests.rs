use std::collections::BTreeSet;

use super::{EventList, FirstEvents};
use crate::model::event::{Event, EventId, Key, Serial, Slot};
use crate::model::{Delay, LpId, Random, Time};

/// An event list beside a sorted set, with which it must always agree.
struct Twins {
    list: EventList<()>,
    sorted: BTreeSet<EventId>,
    now: Key,
    sent: u32,
    random: Random,
}

impl Twins {
    fn new(seed: u64) -> Self {
        let (list, random) = (FirstEvents::default().into_list(), Random::new(seed, 0));
        Self { list, sorted: BTreeSet::new(), now: Key::MIN, sent: 0, random }
    }

    fn insert(&mut self, id: EventId) {
        self.sorted.insert(id);
        self.list.push(Event { id, payload: () });
    }

    fn send(&mut self, delay: u64) {
        self.sent += 1;
        let key = self.now.caused(Delay::from_ticks(delay), LpId(self.random.below(50)), self.sent);
        self.insert(EventId { key, serial: Serial::default(), to: Slot(0) });
    }

    fn send_exponential(&mut self, mean: u64) {
        let delay = self.random.exponential(Delay::from_ticks(mean));
        self.send(delay.ticks());
    }

    fn pop(&mut self) -> Option<EventId> {
        let popped = self.list.pop().map(|event| event.id);
        assert_eq!(popped, self.sorted.pop_first());
        self.now = popped.map_or(self.now, |id| id.key);
        popped
    }

    fn hold(&mut self, events: usize, mean: u64) {
        for _ in 0..events {
            self.pop();
            self.send_exponential(mean);
        }
    }

    /// The share of the pending events that lie on the wheel, which is high if the calendar is well
    /// sized.
    fn share_on_wheel(&self) -> f64 {
        assert_eq!(self.list.len(), self.sorted.len());
        self.list.wheel.iter().count() as f64 / self.sorted.len() as f64
    }
}

#[test]
fn any_mix_of_ties_outliers_and_rollbacks_comes_out_in_order() {
    for seed in 0..60 {
        let mut twins = Twins::new(seed);
        let mut ran = Vec::new();
        for _ in 0..12 {
            let (mean, growth) = (1 << twins.random.below(36), twins.random.uniform());
            for _ in 0..1500 {
                match twins.random.below(100) {
                    0 => twins.send(1 << 45),
                    1..10 => twins.send(0),
                    10..20 => twins.send(mean),
                    20 => ran.drain(ran.len().saturating_sub(20)..).for_each(|id| twins.insert(id)),
                    21..25 => assert_eq!(twins.list.peek(), twins.sorted.first()),
                    25..28 => {
                        let wait = twins.random.exponential(Delay::from_ticks(mean / 64));
                        let limit = Key::at(twins.now.time + wait);
                        let first = twins.sorted.first().filter(|first| first.key < limit);
                        assert_eq!(twins.list.peek_before(&limit), first);
                    }
                    _ if twins.random.chance(growth) => twins.send_exponential(mean),
                    _ => ran.extend(twins.pop()),
                }
            }
        }
        while twins.pop().is_some() {}
    }
}

#[test]
fn the_calendar_follows_the_population_and_the_delays() {
    let mut twins = Twins::new(1);
    for (population, mean) in [(300, 1 << 20), (30_000, 1 << 20), (30_000, 1 << 32), (300, 1 << 9)]
    {
        while twins.sorted.len() > population {
            twins.pop();
        }
        while twins.sorted.len() < population {
            twins.send_exponential(mean);
        }
        twins.hold(120_000, mean);
        if mean >= 1 << 20 {
            assert!(twins.share_on_wheel() > 0.7, "{population} events of mean {mean}");
        }
        assert!(twins.list.shape.bucket_of(Time::from_ticks(mean)) >= 2);
        assert!(twins.list.shape.buckets <= population as u64);
    }
}

#[test]
fn a_distant_event_at_the_front_does_not_strand_the_calendar() {
    let mut twins = Twins::new(1);
    (0..2000).for_each(|_| twins.send_exponential(1 << 20));
    twins.hold(10_000, 1 << 20);
    twins.send(1 << 50);
    (0..2000).for_each(|_| _ = twins.pop());
    assert_eq!(twins.list.peek_before(&Key::MAX), twins.sorted.first());
    (0..2000).for_each(|_| twins.send_exponential(1 << 20));
    twins.hold(10_000, 1 << 20);
    assert!(twins.share_on_wheel() > 0.9);
}

#[test]
fn a_list_that_only_waits_files_every_arrival_on_the_wheel() {
    let mut twins = Twins::new(1);
    (0..2000).for_each(|_| twins.send_exponential(1 << 20));
    twins.hold(10_000, 1 << 20);
    twins.send(1 << 50);
    (0..2000).for_each(|_| _ = twins.pop());
    for _ in 0..100 {
        assert_eq!(twins.list.peek(), twins.sorted.first());
        assert_eq!(twins.list.peek_before(&twins.now), None);
        twins.send(1 << 19);
    }
    assert_eq!(twins.list.wheel.iter().count(), 100);
}

#[test]
fn the_events_of_a_cut_start_on_the_wheel_however_late_the_cut_is() {
    let mut twins = Twins::new(1);
    twins.now = Key::at(Time::ZERO + Delay::from_ticks(1 << 50));
    (0..2000).for_each(|_| twins.send_exponential(1 << 20));
    let events = twins.sorted.iter().map(|&id| Event { id, payload: () }).collect();
    twins.list = FirstEvents::of_cut(events, 1).into_list();
    assert!(twins.share_on_wheel() > 0.9);
    twins.hold(10_000, 1 << 20);
}
