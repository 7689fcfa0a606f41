//! The built-in throttles, one to a file. Aggressiveness and risk are both made of these.
//!
//! A throttle only answers with a [`Limit`], once a step. The kernel's loops then compare plain
//! numbers, so no throttle costs anything for each event, and a custom one is as fast as these.

mod events;
mod fixed;
mod transfer;
mod until_poll;
mod window;

use crate::component::{Limit, ShardView, Span, Throttle};
use crate::executor::site::Site;
use crate::protocol::variables::{Aggressiveness, Risk};
use events::EventCount;
use transfer::Transfer;
use until_poll::UntilPoll;
use window::{Origin, Window};

/// All the throttles of one variable. An event passes only if each of them lets it.
#[derive(Default)]
pub(in crate::executor) struct Throttles {
    /// The first window, which an adaptive rule may move.
    pub window: Option<Window>,
    /// The first count of events, which an adaptive rule may move.
    pub events: Option<EventCount>,
    /// All the limits that never change, as one.
    fixed: Option<Limit>,
    others: Vec<Box<dyn Throttle>>,
}

impl Throttles {
    pub fn of_aggressiveness(site: &Site<'_>) -> Self {
        let mut all = Self::default();
        all.add_aggressiveness(&site.binding.aggressiveness, site);
        all
    }

    pub fn of_risk(site: &Site<'_>) -> Self {
        let (mut all, risk) = (Self::default(), &site.policy.risk);
        match risk.is_only_within_cluster() {
            true => all.fix(fixed::NEVER),
            false => all.add_risk(risk, site),
        }
        all
    }

    fn add_aggressiveness(&mut self, value: &Aggressiveness, site: &Site<'_>) {
        match *value {
            Aggressiveness::Unbounded
            | Aggressiveness::Cancelback
            | Aggressiveness::On(..)
            | Aggressiveness::Likeliest(_)
            | Aggressiveness::Sendback(_) => {}
            Aggressiveness::Never => self.fix(fixed::NEVER),
            Aggressiveness::Window(width) => self.add_window(width, Origin::Lbts, site),
            Aggressiveness::Events(most) | Aggressiveness::Budget(most) => {
                self.add_count(EventCount { most, judges_again: false })
            }
            Aggressiveness::UntilPoll => self.add(UntilPoll { period: site.policy.period }),
            Aggressiveness::Scratch => self.fix(fixed::SCRATCH),
            Aggressiveness::Initiate => self.fix(fixed::INITIATE),
            Aggressiveness::Transfer(sources) => self.add(Transfer { sources }),
            Aggressiveness::Sinks if site.least_delay_out.is_some() => self.fix(fixed::NEVER),
            Aggressiveness::Sinks => {}
            Aggressiveness::All(ref values) => {
                values.iter().for_each(|each| self.add_aggressiveness(each, site))
            }
            Aggressiveness::Custom(_, ref custom) => self.others.push(custom.make()),
        }
    }

    fn add_risk(&mut self, value: &Risk, site: &Site<'_>) {
        match *value {
            Risk::Always | Risk::WithinCluster | Risk::On(..) => {}
            Risk::Never => self.fix(fixed::NEVER),
            Risk::Window(width) | Risk::Buffered(width) => {
                self.add_window(width, Origin::Lbts, site)
            }
            Risk::FirstEvents(most) => self.add_count(EventCount { most, judges_again: false }),
            Risk::Due(width) => self.add_window(width, Origin::NextEvent, site),
            Risk::EarliestEvents(most) => self.add_count(EventCount { most, judges_again: true }),
            Risk::Initiate => self.fix(fixed::INITIATE),
            Risk::Transfer(sources) => self.add(Transfer { sources }),
            Risk::All(ref values) => values.iter().for_each(|each| self.add_risk(each, site)),
            Risk::Custom(_, ref custom) => self.others.push(custom.make()),
        }
    }

    fn fix(&mut self, limit: Limit) {
        self.fixed = Some(self.fixed.map_or(limit, |others| others.and(limit)));
    }

    fn add(&mut self, throttle: impl Throttle + 'static) {
        self.others.push(Box::new(throttle));
    }

    fn add_window(&mut self, width: Span, origin: Origin, site: &Site<'_>) {
        let window = Window { width: width.measure(&site.plan.units), origin };
        if self.window.is_some() { self.add(window) } else { self.window = Some(window) }
    }

    fn add_count(&mut self, count: EventCount) {
        if self.events.is_some() { self.add(count) } else { self.events = Some(count) }
    }

    /// The view is made only if there is a throttle to show it to.
    #[inline(always)]
    pub fn limit<'s>(&mut self, view: impl FnOnce() -> ShardView<'s>) -> Limit {
        let is_empty = self.window.is_none() && self.events.is_none() && self.others.is_empty();
        if is_empty { self.fixed.unwrap_or(Limit::UNBOUNDED) } else { self.ask_each(&view()) }
    }

    fn ask_each(&mut self, view: &ShardView<'_>) -> Limit {
        let mut limit = self.window.as_mut().map_or(Limit::UNBOUNDED, |window| window.limit(view));
        if let Some(fixed) = self.fixed {
            limit = limit.and(fixed);
        }
        if let Some(events) = &mut self.events {
            limit = limit.and(events.limit(view));
        }
        self.others.iter_mut().fold(limit, |limit, other| limit.and(other.limit(view)))
    }
}
