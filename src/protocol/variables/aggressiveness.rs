//! Aggressiveness: how far past its LBTS a shard runs.

use serde::Deserialize;

#[cfg(feature = "cli")]
use super::value::{Sizes, pick};
use super::value::{Value, count_mistake, limits_mistake, span_mistake};
use crate::component::{Custom, Resolver, Span, Throttle};
use crate::input::InputError;
#[cfg(feature = "cli")]
use crate::model::Random;

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
pub(crate) enum Aggressiveness {
    #[default]
    Never,
    Unbounded,
    Window(Span),
    Events(u32),
    UntilPoll,
    /// Short for `All([Events(n), Cancelback])`.
    Budget(u32),
    Scratch,
    Initiate,
    Transfer(u32),
    Sinks,
    /// This sets no limit. It says what a shard does when it meets its limit on uncommitted events.
    Cancelback,
    All(Vec<Self>),
    Custom(String, #[serde(default)] Custom<dyn Throttle>),
}

impl Aggressiveness {
    /// Whether it, or any value in its list, passes `test`.
    pub fn any(&self, test: &dyn Fn(&Self) -> bool) -> bool {
        match self {
            Self::All(limits) => limits.iter().any(|limit| limit.any(test)),
            single => test(single),
        }
    }

    pub fn has(&self, value: &Self) -> bool {
        self.any(&|own| own == value)
    }

    pub fn has_window(&self) -> bool {
        self.any(&|own| matches!(own, Self::Window(_)))
    }

    pub fn counts_events(&self) -> bool {
        self.any(&|own| matches!(own, Self::Events(_) | Self::Budget(_)))
    }

    pub fn cancels_back(&self) -> bool {
        self.any(&|own| matches!(own, Self::Cancelback | Self::Budget(_)))
    }

    pub fn follows_risk(&self) -> bool {
        self.any(&|own| matches!(own, Self::Initiate | Self::Transfer(_)))
    }

    /// Whether it may keep a shard waiting for its LBTS even where every event commits as it runs.
    /// `polls` says that the binding has `Polling`.
    pub fn waits_for_lbts(&self, polls: bool) -> bool {
        match self {
            Self::Never | Self::Window(_) | Self::Transfer(_) | Self::Sinks | Self::Custom(..) => {
                true
            }
            Self::UntilPoll => !polls,
            Self::Unbounded
            | Self::Events(_)
            | Self::Budget(_)
            | Self::Scratch
            | Self::Initiate
            | Self::Cancelback => false,
            Self::All(limits) => limits.iter().any(|limit| limit.waits_for_lbts(polls)),
        }
    }

    #[cfg(feature = "cli")]
    pub fn draw(random: &mut Random, Sizes { span, count }: Sizes) -> Self {
        use Aggressiveness::*;
        let windows = [Window(span), Window(span)];
        let others = [Events(count), Budget(count), Scratch, Initiate];
        pick(random, &[&[Never, Unbounded][..], &windows, &others].concat())
    }

    /// Changes each of its spans and counts.
    #[cfg(feature = "cli")]
    pub fn resize(&mut self, span: &dyn Fn(&mut Span), count: &dyn Fn(&mut u32)) {
        match self {
            Self::Window(width) => span(width),
            Self::Events(events) | Self::Budget(events) => count(events),
            Self::All(limits) => limits.iter_mut().for_each(|limit| limit.resize(span, count)),
            Self::Never
            | Self::Unbounded
            | Self::UntilPoll
            | Self::Scratch
            | Self::Initiate
            | Self::Transfer(_)
            | Self::Sinks
            | Self::Cancelback
            | Self::Custom(..) => {}
        }
    }
}

impl Value for Aggressiveness {
    fn items(&self) -> Option<Vec<&dyn Value>> {
        if let Self::All(limits) = self { limits.items() } else { None }
    }

    fn meaning(&self) -> String {
        match self {
            Self::Never => "A shard runs only events that it knows to be safe.".into(),
            Self::Unbounded => {
                "A shard runs past its safe horizon, as far as it has events.".into()
            }
            Self::Window(span) => format!("A shard runs up to {span} past its safe horizon."),
            Self::Events(n) => format!("A shard runs ahead until {n} events are uncommitted."),
            Self::Budget(n) => format!(
                "A shard keeps at most {n} events uncommitted, and undoes the furthest to make room."
            ),
            Self::Scratch => {
                "A blocked shard runs ahead, but never into an event that speculation has made."
                    .into()
            }
            Self::Initiate => {
                "A shard runs ahead, but waits at any risk message until it is safe.".into()
            }
            Self::Transfer(n) => format!(
                "A shard runs ahead only on risk messages, but for the first {n}, which run freely."
            ),
            Self::Sinks => "A shard runs ahead only if no link leaves it, so that no mistake can spread.".into(),
            Self::UntilPoll => "A shard runs past its safe horizon, to the period's end.".into(),
            Self::Cancelback => {
                "A shard that may leave no more events uncommitted undoes the furthest to make room."
                    .into()
            }
            Self::All(limits) => format!("A shard keeps to all of these:\n    {}", limits.meaning()),
            Self::Custom(_, throttle) => throttle.about(),
        }
    }

    fn mistake(&self) -> Option<String> {
        match self {
            Self::Window(width) => span_mistake(*width),
            Self::Events(events) | Self::Budget(events) => count_mistake(*events),
            Self::All(limits) => limits_mistake(limits),
            Self::Never
            | Self::Unbounded
            | Self::UntilPoll
            | Self::Scratch
            | Self::Initiate
            | Self::Transfer(_)
            | Self::Sinks
            | Self::Cancelback
            | Self::Custom(..) => None,
        }
    }

    fn resolve(&mut self, resolver: &Resolver<'_>) -> Result<(), InputError> {
        match self {
            Self::All(limits) => limits.resolve(resolver),
            Self::Custom(name, throttle) => resolver.throttle("aggressiveness", name, throttle),
            _ => Ok(()),
        }
    }
}
