//! Adaptability, after Das (1996): a rule is an observation, a control, and the law between them.

use std::fmt;
use std::mem::discriminant;

use serde::Deserialize;

use super::links::LinkSet;
use super::value::Value;
use crate::component::{Custom, Law, Observation, Resolver, Span};
use crate::input::InputError;

#[derive(Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Adaptation {
    pub observe: ObservationKind,
    pub adjust: Control,
    pub law: LawKind,
    /// The number of events that run between one review and the next.
    pub every: Option<u32>,
    /// The links of which it observes and controls each on its own. Without any, it is the whole shard's.
    pub on: Option<LinkSet>,
    pub ceases: Option<Ceasing>,
}

/// When a rule stops for good, and leaves its control as it stands.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
pub(crate) enum Ceasing {
    AfterReviews(u32),
    AfterChanges(u32),
    /// After so many reviews in a row that have changed nothing.
    WhenSteady(u32),
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
pub(crate) enum ObservationKind {
    UsefulWork,
    RunLength,
    RollbackCost,
    Cancelled,
    LazyHits,
    Blocked,
    Faulted,
    LostTime,
    Payoff,
    Concurrency,
    Lookahead,
    Chance,
    Lead,
    Stragglers,
    Overshoot,
    Custom(String, #[serde(default)] Custom<dyn Observation>),
    Speedup,
    BlockedIfAll,
    Slowness,
    Slack,
    RollbackChance,
    /// The number is what undoing an event costs, as a share of what one that stands gains.
    BreakEven(f64),
}

/// What a rule adjusts: a number with its least and greatest setting, or a switch.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
pub(crate) enum Control {
    Window(Span, Span),
    Risk(Span, Span),
    Memory(u32, u32),
    SavingInterval(u32, u32),
    Quantum(u32, u32),
    Delay(f64, f64),
    Blocking(f64, f64),
    Aggressive,
    Lazy,
    Telling,
    Parallel,
    Migration(Migrants),
    Withholding(Span, Span),
}

/// Which LPs leave a worker that has too much to do.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
pub(crate) enum Migrants {
    /// Busy LPs that are linked to each other, from the worker's border inwards.
    Border,
    /// Those with the most work, wherever their links lead.
    Slowest,
    /// Of the LPs with the most work, as many as there are workers, each gets a worker of its own.
    Laggards,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
pub(crate) enum LawKind {
    Proportional(f64),
    SquareRoot(f64),
    Sigmoid(f64, f64),
    Follow(f64, f64),
    Oppose(f64, f64),
    Minimise,
    Maximise,
    Backoff(f64),
    Custom(String, #[serde(default)] Custom<dyn Law>),
    Trial(f64),
}

impl fmt::Debug for Adaptation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { observe, adjust, law, every, on, ceases } = self;
        let on = on.as_ref().map(|links| format!("on: {links:?}, ")).unwrap_or_default();
        let ceases = ceases.map(|when| format!(", ceases: {when:?}")).unwrap_or_default();
        let every = every.map(|events| format!(", every: {events}")).unwrap_or_default();
        write!(f, "({on}observe: {observe:?}, adjust: {adjust:?}, law: {law:?}{every}{ceases})")
    }
}

impl Value for Adaptation {
    fn meaning(&self) -> String {
        let Self { observe, adjust, law, on, ceases, .. } = self;
        let (observed, control) = (observe.meaning(), adjust.meaning());
        let subject = on.as_ref().map_or("It".into(), |links| format!("For {links}, it"));
        let end = match ceases {
            None => String::new(),
            Some(Ceasing::AfterReviews(n)) => format!("\n      It ceases after {n} reviews."),
            Some(Ceasing::AfterChanges(n)) => format!("\n      It ceases after {n} changes."),
            Some(Ceasing::WhenSteady(n)) => {
                format!("\n      It ceases once {n} reviews in a row have changed nothing.")
            }
        };
        format!(
            "{subject} observes {observed},\n      and adjusts {control}:\n      {}.{end}",
            law.meaning()
        )
    }

    fn mistake(&self) -> Option<String> {
        let Self { observe, adjust, law, every, on, ceases } = self;
        if let Some(expected) = adjust.mistake() {
            Some(format!("expected {expected}, found `{adjust:?}`"))
        } else if let Some(expected) = law.mistake() {
            Some(format!("expected {expected}, found `{law:?}`"))
        } else if matches!(*observe, ObservationKind::BreakEven(cost) if !(cost > 0.0 && cost.is_finite()))
        {
            Some(format!("expected a finite cost above zero, found `{observe:?}`"))
        } else if *every == Some(0) {
            Some("expected at least one event in `every`, found 0".into())
        } else if let Some(
            Ceasing::AfterReviews(0) | Ceasing::AfterChanges(0) | Ceasing::WhenSteady(0),
        ) = ceases
        {
            Some("expected a count above zero in `ceases`, found 0".into())
        } else if ceases.is_some() && adjust.is_of_whole_run() {
            Some(format!(
                "`{}` moves the whole run, and only a shard's rule takes `ceases`",
                adjust.name()
            ))
        } else if on.is_some() && !adjust.can_be_of_one_link() {
            Some(format!(
                "`{}` is not set for each link: with `on`, expected `Aggressive`, `Window`, `Risk`, `Telling` or `Withholding`",
                adjust.name()
            ))
        } else if on.is_none() && matches!(adjust, Control::Withholding(..)) {
            Some("`Withholding` is set for each link: add `on: Every`, or other links".into())
        } else if adjust.is_of_whole_run() && *observe == ObservationKind::Slack {
            Some(format!(
                "`{}` moves the whole run, and `Slack` is of one shard's links",
                adjust.name()
            ))
        } else if adjust.is_of_whole_run() && observe.is_momentary() {
            Some(format!(
                "`{}` moves the whole run, and `{observe:?}` is of one shard's next event",
                adjust.name()
            ))
        } else {
            on.as_ref()?.mistake()
        }
    }

    fn resolve(&mut self, resolver: &Resolver<'_>) -> Result<(), InputError> {
        if let ObservationKind::Custom(name, observation) = &mut self.observe {
            resolver.observation(name, observation)?;
        }
        if let LawKind::Custom(name, law) = &mut self.law {
            resolver.law(name, law)?;
        }
        Ok(())
    }

    fn clash(&self, earlier: &Self) -> Option<String> {
        let name = self.adjust.name();
        let may_be_shared = matches!(self.adjust, Control::Aggressive | Control::Lazy)
            || matches!(self.adjust, Control::Window(..) | Control::Risk(..))
                && self.on != earlier.on;
        (name == earlier.adjust.name() && !may_be_shared)
            .then(|| format!("two rules adjust `{name}`: keep one"))
    }
}

impl ObservationKind {
    /// Whether it describes the next event, and not the time since the last review.
    pub fn is_momentary(&self) -> bool {
        matches!(
            self,
            Self::Lead
                | Self::Stragglers
                | Self::Overshoot
                | Self::RollbackChance
                | Self::BreakEven(_)
        )
    }

    fn meaning(&self) -> String {
        match self {
            Self::UsefulWork => "the share of executed events that stand",
            Self::RunLength => "the events executed between rollbacks",
            Self::RollbackCost => "the events undone or coasted over, for each that stands",
            Self::Cancelled => "the share of messages sent that are cancelled",
            Self::LazyHits => "the share of undone messages that running again sends anew",
            Self::Blocked => "the share of real time spent waiting for a promise",
            Self::BlockedIfAll => {
                "the share of real time spent waiting for a link, times the links in"
            }
            Self::Faulted => "the time in undone events, as a share of that and the time paused",
            Self::LostTime => "the share of real time spent on anything but events that stand",
            Self::Payoff => "the work gained by speculation, over the real time that it takes",
            Self::Concurrency => "the mean number of processors doing work that stands",
            Self::Speedup => "how many times faster the run is than on one worker",
            Self::Lookahead => "the events run within a link's delay, for each link in",
            Self::Slowness => "the events that stand, for each mean delay of simulated progress",
            Self::Slack => {
                "how far the least delay that has come exceeds the declared one, in mean delays"
            }
            Self::RollbackChance => {
                "the share of events undone at the next event's distance from the horizon"
            }
            Self::BreakEven(cost) => return format!("the mean delays past the horizon at which a guess stops paying, if undoing one costs {cost} events"),
            Self::Chance => "a random number from 0 to 1",
            Self::Lead => "how far the next event lies past the horizon, in mean delays",
            Self::Stragglers => {
                "the batches that its channels should yet bring from before the next event"
            }
            Self::Overshoot => "how far the next event lies past the next straggler's forecast",
            Self::Custom(_, observation) => return observation.about(),
        }
        .into()
    }
}

impl Control {
    pub fn is_switch(self) -> bool {
        matches!(self, Self::Aggressive | Self::Lazy | Self::Telling) || self.is_of_whole_run()
    }

    /// Whether the coordinator follows its rule, at fences, and no shard does.
    pub fn is_of_whole_run(self) -> bool {
        matches!(self, Self::Parallel | Self::Migration(_))
    }

    fn can_be_of_one_link(self) -> bool {
        matches!(
            self,
            Self::Aggressive
                | Self::Window(..)
                | Self::Risk(..)
                | Self::Telling
                | Self::Withholding(..)
        )
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Window(..) => "Window",
            Self::Risk(..) => "Risk",
            Self::Memory(..) => "Memory",
            Self::SavingInterval(..) => "SavingInterval",
            Self::Quantum(..) => "Quantum",
            Self::Delay(..) => "Delay",
            Self::Blocking(..) => "Blocking",
            Self::Aggressive => "Aggressive",
            Self::Lazy => "Lazy",
            Self::Telling => "Telling",
            Self::Parallel => "Parallel",
            Self::Migration(_) => "Migration",
            Self::Withholding(..) => "Withholding",
        }
    }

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
            Self::Withholding(least, most) => {
                format!("how much of its promise a busy sender holds back, from {least} to {most}")
            }
            Self::Aggressive => "whether the shard runs past its horizon".into(),
            Self::Lazy => "whether it cancels lazily".into(),
            Self::Telling => "whether each link into the shard brings null messages".into(),
            Self::Parallel => "whether the run uses all its workers, or one".into(),
            Self::Migration(migrants) => {
                let moves = match migrants {
                    Migrants::Border => "linked LPs move to workers with less",
                    Migrants::Slowest => "the slowest LPs move to workers with less",
                    Migrants::Laggards => "the slowest LPs are parted",
                };
                format!("whether {moves}, by the greatest worker's figure over the mean")
            }
        }
    }

    /// Its least and greatest setting. A switch is 0 or 1.
    pub fn bounds(self) -> (f64, f64) {
        match self {
            Self::Window(least, most)
            | Self::Risk(least, most)
            | Self::Withholding(least, most) => (least.factor(), most.factor()),
            Self::Memory(least, most)
            | Self::SavingInterval(least, most)
            | Self::Quantum(least, most) => (least.into(), most.into()),
            Self::Delay(least, most) | Self::Blocking(least, most) => (least, most),
            Self::Aggressive | Self::Lazy | Self::Telling | Self::Parallel | Self::Migration(_) => {
                (0.0, 1.0)
            }
        }
    }

    fn mistake(self) -> Option<&'static str> {
        let (least, most) = self.bounds();
        match self {
            _ if self.is_switch() => None,
            Self::Window(a, b) | Self::Risk(a, b) | Self::Withholding(a, b)
                if discriminant(&a) != discriminant(&b) =>
            {
                Some("both bounds in one unit")
            }
            _ if !(least < most && most.is_finite()) => {
                Some("a least setting, and then a greater one")
            }
            Self::Delay(..) if least < 0.0 || most > 1e6 => Some("0 to a million event times"),
            Self::Blocking(..) if least < 0.0 || most > 0.999 => {
                Some("probabilities from 0 to 0.999")
            }
            Self::Withholding(..) if least != 0.0 => Some("a least setting of zero"),
            Self::Delay(..) | Self::Blocking(..) | Self::Withholding(..) => None,
            _ => (least <= 0.0).then_some("a least setting above zero"),
        }
    }
}

impl LawKind {
    /// Whether the setting is a function of the observation alone.
    pub fn is_direct(&self) -> bool {
        matches!(self, Self::Proportional(_) | Self::SquareRoot(_) | Self::Sigmoid(..))
    }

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
            Self::Trial(threshold) => {
                format!("off below {threshold}, and on again above it or for ever rarer trials")
            }
            Self::Custom(_, law) => law.about(),
        }
    }

    fn mistake(&self) -> Option<&'static str> {
        let (valid, expected) = match *self {
            Self::Proportional(gain) | Self::SquareRoot(gain) => {
                (gain.is_finite() && gain > 0.0, "a finite gain above zero")
            }
            Self::Sigmoid(middle, width) => (
                middle.is_finite() && width.is_finite() && width != 0.0,
                "a finite middle, and a width that is not zero",
            ),
            Self::Follow(low, high) | Self::Oppose(low, high) => {
                (low <= high && (high - low).is_finite(), "a finite band, with its low end first")
            }
            Self::Backoff(threshold) | Self::Trial(threshold) => {
                (threshold.is_finite() && threshold > 0.0, "a finite threshold above zero")
            }
            Self::Minimise | Self::Maximise | Self::Custom(..) => return None,
        };
        (!valid).then_some(expected)
    }
}
