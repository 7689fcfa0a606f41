//! The smallest model: a token goes round a ring.
//!
//! `cargo run --release --example ring -- compare examples/ring/eight.ron`

use spectrum::model::{Context, Delay, Links, LpId, Model, Timescale};

#[derive(serde::Deserialize)]
struct Ring {
    stations: u32,
}

impl Ring {
    fn after(&self, lp: LpId) -> LpId {
        LpId((lp.0 + 1) % self.stations)
    }
}

impl Model for Ring {
    /// Visits.
    type State = u64;
    type Event = ();

    fn lps(&self) -> u32 {
        self.stations
    }

    fn links(&self) -> Links {
        (0..self.stations).map(LpId).map(|lp| (lp, self.after(lp), Delay::TICK)).collect()
    }

    fn timescale(&self) -> Timescale {
        Timescale::WHOLE_UNITS
    }

    fn typical_delay(&self) -> Delay {
        Delay::TICK
    }

    fn init(&self, context: &mut Context<'_, ()>) -> u64 {
        if context.lp() == LpId(0) {
            context.schedule(Delay::ZERO, ());
        }
        0
    }

    fn handle(&self, visits: &mut u64, (): &(), context: &mut Context<'_, ()>) {
        *visits += 1;
        context.send(self.after(context.lp()), Delay::TICK, ());
    }
}

fn main() -> std::process::ExitCode {
    spectrum::cli::main_for::<Ring>()
}
