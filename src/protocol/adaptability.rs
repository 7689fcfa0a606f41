//! Adaptability, after Das (1996): a rule is an observation, a control, and the law between them.

use std::fmt;
use std::mem::discriminant;

use serde::Deserialize;

use super::variables::{Aggressiveness, Risk, Saving};
use super::{Binding, Span};

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Adaptation {
    pub observe: Observation,
    pub adjust: Control,
    pub law: Law,
    /// Events between reviews.
    pub every: Option<u32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
pub(crate) enum Observation {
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
}

/// A number with its least and greatest setting, or a switch.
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
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
pub(crate) enum Law {
    Proportional(f64),
    SquareRoot(f64),
    Sigmoid(f64, f64),
    Follow(f64, f64),
    Oppose(f64, f64),
    Minimise,
    Maximise,
    Backoff(f64),
}

impl fmt::Debug for Adaptation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { observe, adjust, law, every } = self;
        let every = every.map(|events| format!(", every: {events}")).unwrap_or_default();
        write!(f, "(observe: {observe:?}, adjust: {adjust:?}, law: {law:?}{every})")
    }
}

impl Observation {
    /// Whether it describes the next event, and not the time since the last review.
    pub fn is_momentary(self) -> bool {
        matches!(self, Self::Lead | Self::Stragglers | Self::Overshoot)
    }
}

impl Control {
    pub fn is_switch(self) -> bool {
        matches!(self, Self::Aggressive | Self::Lazy | Self::Telling | Self::Parallel)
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
        }
    }

    /// What the binding lacks, if this control has nothing to move in it.
    pub fn lack(self, binding: &Binding) -> Option<&'static str> {
        use Aggressiveness::{Budget, Events, Window};
        let (present, need) = match self {
            Self::Window(..) => {
                (matches!(binding.aggressiveness, Window(_)), "`aggressiveness: Window(..)`")
            }
            Self::Risk(..) => (
                binding.rolls_back() && matches!(binding.risk, Risk::Window(_) | Risk::Buffered(_)),
                "rollback, and `risk: Window(..)` or `Buffered(..)`",
            ),
            Self::Memory(..) => (
                binding.rolls_back() && matches!(binding.aggressiveness, Events(_) | Budget(_)),
                "rollback, and `aggressiveness: Events(..)` or `Budget(..)`",
            ),
            Self::SavingInterval(..) => (
                matches!(binding.saving(), Some(Saving::Every(_) | Saving::Cheapest)),
                "rollback with `Every(..)` or `Cheapest`",
            ),
            Self::Quantum(..) | Self::Delay(..) | Self::Blocking(..) => {
                (binding.rolls_back(), "an aggressive binding with rollback")
            }
            Self::Aggressive => (binding.is_aggressive(), "an aggressive binding"),
            Self::Lazy => (binding.cancels(), "rollback with risk"),
            Self::Telling | Self::Parallel => return None,
        };
        (!present).then_some(need)
    }

    /// Its least and greatest setting. A switch is 0 or 1.
    pub fn bounds(self) -> (f64, f64) {
        match self {
            Self::Window(least, most) | Self::Risk(least, most) => (least.factor(), most.factor()),
            Self::Memory(least, most)
            | Self::SavingInterval(least, most)
            | Self::Quantum(least, most) => (least.into(), most.into()),
            Self::Delay(least, most) | Self::Blocking(least, most) => (least, most),
            Self::Aggressive | Self::Lazy | Self::Telling | Self::Parallel => (0.0, 1.0),
        }
    }

    fn mistake(self) -> Option<&'static str> {
        let (least, most) = self.bounds();
        match self {
            _ if self.is_switch() => None,
            Self::Window(a, b) | Self::Risk(a, b) if discriminant(&a) != discriminant(&b) => {
                Some("both bounds in one unit")
            }
            _ if !(least < most && most.is_finite()) => {
                Some("a least setting, and then a greater one")
            }
            Self::Delay(..) if least < 0.0 || most > 1e6 => Some("0 to a million event times"),
            Self::Blocking(..) if least < 0.0 || most > 0.999 => {
                Some("probabilities from 0 to 0.999")
            }
            Self::Delay(..) | Self::Blocking(..) => None,
            _ => (least <= 0.0).then_some("a least setting above zero"),
        }
    }
}

impl Law {
    /// Whether the setting is a function of the observation alone.
    pub fn is_direct(self) -> bool {
        matches!(self, Self::Proportional(_) | Self::SquareRoot(_) | Self::Sigmoid(..))
    }

    fn mistake(self) -> Option<&'static str> {
        let (valid, expected) = match self {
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
            Self::Backoff(threshold) => {
                (threshold.is_finite() && threshold > 0.0, "a finite threshold above zero")
            }
            Self::Minimise | Self::Maximise => return None,
        };
        (!valid).then_some(expected)
    }
}

impl Binding {
    /// The rules that have something to move.
    pub fn rules(&self) -> impl Iterator<Item = &Adaptation> {
        self.adaptability.iter().filter(|rule| rule.adjust.lack(self).is_none())
    }

    /// Whether a link on which `Telling` is off gets requests. Only a global minimum can spare them.
    pub fn asks_when_untold(&self) -> bool {
        self.switches(Control::Telling) && (self.requests() || self.global_minimum().is_none())
    }

    pub fn switches(&self, switch: Control) -> bool {
        self.rules().any(|rule| rule.adjust == switch)
    }
}

/// What is wrong with a list of rules, whatever the rest of the binding.
pub(super) fn mistake(rules: &[Adaptation]) -> Option<String> {
    rules.iter().enumerate().find_map(|(index, &Adaptation { observe, adjust, law, every })| {
        let twice = rules[..index].iter().any(|earlier| earlier.adjust.name() == adjust.name());
        if let Some(expected) = adjust.mistake() {
            Some(format!("expected {expected}, found `{adjust:?}`"))
        } else if let Some(expected) = law.mistake() {
            Some(format!("expected {expected}, found `{law:?}`"))
        } else if every == Some(0) {
            Some("expected at least one event in `every`, found 0".into())
        } else if twice && !matches!(adjust, Control::Aggressive | Control::Lazy) {
            Some(format!("two rules adjust `{}`: keep one", adjust.name()))
        } else if adjust == Control::Parallel && observe.is_momentary() {
            Some(format!(
                "`Parallel` moves the whole run, and `{observe:?}` is of one shard's next event"
            ))
        } else {
            None
        }
    })
}
