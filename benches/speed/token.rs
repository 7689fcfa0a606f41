//! A model with no parallelism at all: one token, which hops between LPs at random.

use spectrum::model::{Context, Delay, Links, LpId, Model};
use spectrum::{Error, Simulation};

const LPS: u32 = 1024;
const MEAN: Delay = Delay::from_ticks(1_000_000_000);

struct Token;

pub fn simulation() -> Result<Simulation, Error> {
    Simulation::new(Token)?.until(4e6)
}

impl Model for Token {
    /// The number of times that the token has visited the LP.
    type State = u32;
    type Event = ();

    fn lps(&self) -> u32 {
        LPS
    }

    fn links(&self) -> Links {
        Links::any_to_any(Delay::ZERO)
    }

    fn typical_delay(&self) -> Delay {
        MEAN
    }

    fn init(&self, context: &mut Context<'_, ()>) -> u32 {
        if context.lp() == LpId(0) {
            context.schedule(MEAN, ());
        }
        0
    }

    fn handle(&self, visits: &mut u32, (): &(), context: &mut Context<'_, ()>) {
        *visits += 1;
        let (to, delay) = (context.random().below(LPS), context.random().exponential(MEAN));
        context.send(LpId(to), delay, ());
    }
}
