//! The hold model, in which each event schedules another at its own LP, so that the time goes to
//! the event list. Its variants are patterns of pending events that defeat a naive calendar queue.

use spectrum::model::{Context, Delay, Links, Model};
use spectrum::{Error, Simulation};

const LPS: u32 = 20_000;
const MEAN: Delay = Delay::from_ticks(1_000_000_000);
/// How long the population of `Swings` stays high, and then low, in mean delays.
const SEASON: u64 = 25;

#[derive(Clone, Copy, PartialEq)]
pub enum Hold {
    Steady,
    Ties,
    Outliers,
    Swings,
}

impl Hold {
    pub fn simulation(self) -> Result<Simulation, Error> {
        Simulation::new(self)?.until(if self == Self::Swings { 400.0 } else { 200.0 })
    }

    fn schedule(self, context: &mut Context<'_, ()>) {
        let delay = if self == Self::Ties { MEAN } else { context.random().exponential(MEAN) };
        context.schedule(delay, ());
    }
}

impl Model for Hold {
    /// The number of events that are pending at the LP.
    type State = u32;
    type Event = ();

    fn lps(&self) -> u32 {
        if *self == Self::Swings { LPS / 100 } else { LPS }
    }

    fn links(&self) -> Links {
        Links::new()
    }

    fn typical_delay(&self) -> Delay {
        MEAN
    }

    fn init(&self, context: &mut Context<'_, ()>) -> u32 {
        if *self == Self::Outliers && context.lp().0.is_multiple_of(1000) {
            context.schedule(MEAN.scaled(1e9), ());
        }
        self.schedule(context);
        1
    }

    fn handle(&self, pending: &mut u32, (): &(), context: &mut Context<'_, ()>) {
        let high = (context.now().ticks() / MEAN.ticks() / SEASON).is_multiple_of(2);
        let wanted = if *self == Self::Swings && high { 100 } else { 1 };
        *pending -= 1;
        while *pending < wanted {
            *pending += 1;
            self.schedule(context);
        }
    }
}
