//! What a rule of adaptation does.

use super::Component;
use crate::protocol::adaptability::{Adaptation, Control, Law, Observation};

impl Component for Adaptation {
    fn meaning(&self) -> String {
        let Self { observe, adjust, law, .. } = self;
        let (observed, control) = (observe.meaning(), adjust.meaning());
        format!("It observes {observed},\n      and adjusts {control}:\n      {}.", law.meaning())
    }
}

impl Component for Observation {
    fn meaning(&self) -> String {
        match self {
            Self::UsefulWork => "the share of executed events that stand",
            Self::RunLength => "the events executed between rollbacks",
            Self::RollbackCost => "the events undone or coasted over, for each that stands",
            Self::Cancelled => "the share of messages sent that are cancelled",
            Self::LazyHits => "the share of undone messages that running again sends anew",
            Self::Blocked => "the share of real time spent waiting for a promise",
            Self::Faulted => "the time in undone events, as a share of that and the time paused",
            Self::LostTime => "the share of real time spent on anything but events that stand",
            Self::Payoff => "the work gained by speculation, over the real time that it takes",
            Self::Concurrency => "the mean number of processors doing work that stands",
            Self::Lookahead => "the events run within a link's delay, for each link in",
            Self::Chance => "a random number from 0 to 1",
            Self::Lead => "how far the next event lies past the horizon, in mean delays",
            Self::Stragglers => {
                "the batches that its channels should yet bring from before the next event"
            }
            Self::Overshoot => "how far the next event lies past the next straggler's forecast",
        }
        .into()
    }
}

impl Component for Control {
    fn meaning(&self) -> String {
        match self {
            Self::Window(least, most) => format!("the window, from {least} to {most}"),
            Self::Risk(least, most) => format!("the span of risk, from {least} to {most}"),
            Self::Memory(least, most) => format!("the uncommitted events, from {least} to {most}"),
            Self::SavingInterval(least, most) => {
                format!("the events between copies, from {least} to {most}")
            }
            Self::Quantum(least, most) => {
                format!("the speculative events in a step, from {least} to {most}")
            }
            Self::Delay(least, most) => {
                format!("a pause for each speculative event, from {least} to {most} event times")
            }
            Self::Blocking(least, most) => {
                format!("the chance of a pause before it speculates, from {least} to {most}")
            }
            Self::Aggressive => "whether the shard runs past its horizon".into(),
            Self::Lazy => "whether it cancels lazily".into(),
            Self::Telling => "whether each link into the shard brings null messages".into(),
            Self::Parallel => "whether the run uses all its workers, or one".into(),
        }
    }
}

impl Component for Law {
    fn meaning(&self) -> String {
        match self {
            Self::Proportional(gain) => format!("to {gain} times what it observes"),
            Self::SquareRoot(gain) => format!("to {gain} times the root of what it observes"),
            Self::Sigmoid(middle, width) => {
                format!("along a sigmoid of width {width}, which is halfway at {middle}")
            }
            Self::Follow(low, high) => format!("down below {low}, and up above {high}"),
            Self::Oppose(low, high) => format!("up below {low}, and down above {high}"),
            Self::Minimise => "onwards, and back when what it observes rises".into(),
            Self::Maximise => "onwards, and back when what it observes falls".into(),
            Self::Backoff(threshold) => {
                format!("off below {threshold}, to be tried again ever less often")
            }
        }
    }
}
