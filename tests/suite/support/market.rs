//! A model that uses all that a model can at once: priorities, fair ties, cancelled timers, statistics and names.
//! Its delays are a few ticks, so that most events tie, and what it sends depends on their order.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use spectrum::Simulation;
use spectrum::model::{
    Alarm, Context, Delay, Histogram, Level, Links, LpId, Model, Priority, Random, Summary, Tally,
    Ties, Time, Timer, Timescale, Undoing,
};

use super::fuse::Fuse;
use super::script::ticks;

pub struct Market {
    pub lps: u32,
    pub lookahead: u64,
    pub ties: Ties,
    /// It burns at each event, cancelled or not.
    pub fuse: Arc<Fuse>,
}

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Books {
    history: u32,
    offer: Timer,
    lapsed: u64,
    gaps: Tally,
    prices: Histogram,
    stock: Level,
    last: Time,
}

/// The books, and those before each event that changed them, for `reverse`.
type Stall = (Books, Vec<Books>);

/// Postcard cannot read a tagged enum back, so checkpoints and ranks need their other encoding for it.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(tag = "kind")]
pub enum Visit {
    /// A buyer, who starts or cancels the stall's timer, and goes on.
    Buyer,
    /// One who changes nothing, so that re-evaluation has stragglers to slip in.
    Browser,
    Lapse {
        alarm: Alarm,
    },
}

impl Market {
    pub fn new(lps: u32, lookahead: u64, ties: Ties) -> Self {
        Self { lps, lookahead, ties, fuse: Arc::default() }
    }

    pub fn until(self, end: f64) -> Simulation {
        Simulation::new(self).unwrap().until(end).unwrap()
    }

    fn pass_on(&self, choice: u32, visit: Visit, context: &mut Context<'_, Visit>) {
        let (to, delay) = (
            LpId(choice % self.lps),
            ticks(self.lookahead + [0, 1, 1, 3][(choice >> 8) as usize % 4]),
        );
        context.send_with_priority(
            to,
            delay,
            Priority([-100, 0, 0, 7][(choice >> 12) as usize % 4]),
            visit,
        );
    }
}

impl Model for Market {
    type State = Stall;
    type Event = Visit;

    fn lps(&self) -> u32 {
        self.lps
    }

    fn links(&self) -> Links {
        Links::any_to_any(ticks(self.lookahead))
    }

    fn timescale(&self) -> Timescale {
        Timescale::WHOLE_UNITS
    }

    fn typical_delay(&self) -> Delay {
        ticks(2)
    }

    fn ties(&self) -> Ties {
        self.ties
    }

    fn lp_name(&self, lp: LpId) -> Option<String> {
        Some(format!("stall{}", lp.0))
    }

    fn init(&self, context: &mut Context<'_, Visit>) -> Stall {
        let choice = context.random().bits() as u32;
        self.pass_on(choice, Visit::Buyer, context);
        Stall::default()
    }

    fn handle(
        &self,
        (books, earlier): &mut Stall,
        visit: &Visit,
        context: &mut Context<'_, Visit>,
    ) {
        if *visit == Visit::Browser {
            return;
        }
        earlier.push(books.clone());
        books.history = Random::new(books.history.into(), context.random().bits()).bits() as u32;
        if let Visit::Lapse { alarm } = *visit {
            // An inexact protocol may run a timer's event out of order, but never one that is cancelled.
            assert!(books.offer.rings(alarm), "a cancelled event was handled");
            books.lapsed += 1;
            return;
        }
        match books.history >> 30 {
            0 => books.offer.cancel(),
            _ => books.offer.start(context, ticks(u64::from(books.history >> 20) % 5), |alarm| {
                Visit::Lapse { alarm }
            }),
        }
        let gap = context.since(std::mem::replace(&mut books.last, context.now()));
        books.gaps.record(context, gap);
        books.prices.record(context, books.history.into());
        books.stock.set(context, (books.history % 9).into());
        self.pass_on(books.history, Visit::Buyer, context);
        self.pass_on(books.history >> 3, Visit::Browser, context);
    }

    fn is_cancelled(&self, _: LpId, (books, _): &Stall, visit: &Visit) -> bool {
        self.fuse.burn();
        matches!(*visit, Visit::Lapse { alarm } if !books.offer.awaits(alarm))
    }

    fn is_reversible(&self) -> bool {
        true
    }

    fn reverse(&self, (books, earlier): &mut Stall, visit: &Visit, _: &Undoing) {
        if *visit != Visit::Browser {
            *books = earlier.pop().unwrap();
        }
    }

    fn summarise(&self, _: LpId, (books, _): &Stall, end: Time, summary: &mut Summary) {
        summary.count("lapsed", books.lapsed);
        summary.tally("gap", &books.gaps);
        summary.histogram("price", &books.prices);
        summary.level("stock", &books.stock, end);
    }
}
