//! Aggressiveness: how far past its LBTS a shard runs.

use serde::Deserialize;

use super::links::{LinkSet, PairLimit};
#[cfg(feature = "cli")]
use super::value::{Sizes, pick};
use super::value::{Value, count_mistake, limits_mistake, span_mistake};
use crate::component::{Custom, Resolver, Span, Throttle};
use crate::input::InputError;
#[cfg(feature = "cli")]
use crate::model::Random;

/// `Likeliest` makes no more shards than this of each, since their links grow with the square of their number.
const MOST_PARTS: u32 = 64;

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
    /// A limit that is measured from the channel clock of each of these links in.
    On(LinkSet, PairLimit),
    /// This sets no limit. It splits each shard into so many, and says which of a worker's shards speculates first.
    Likeliest(u32),
    /// This sets no limit. A shard with more pending events than this returns messages to their senders.
    Sendback(u32),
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
            || self.of_links().iter().any(|(_, limit)| limit.follows_risk())
    }

    /// The values in its list, or itself if it has none.
    fn parts(&self) -> Vec<&Self> {
        match self {
            Self::All(limits) => limits.iter().flat_map(Self::parts).collect(),
            single => vec![single],
        }
    }

    pub fn of_links(&self) -> Vec<(&LinkSet, PairLimit)> {
        let parts = self.parts().into_iter();
        parts
            .filter_map(
                |own| if let Self::On(links, limit) = own { Some((links, *limit)) } else { None },
            )
            .collect()
    }

    /// The shards that it makes of each, if the likeliest of them speculates first.
    pub fn likeliest_of(&self) -> Option<u32> {
        let parts = self.parts().into_iter();
        parts
            .filter_map(|own| if let Self::Likeliest(shards) = *own { Some(shards) } else { None })
            .max()
    }

    /// The pending events above which a shard returns messages, if it ever does.
    pub fn most_pending(&self) -> Option<u32> {
        let parts = self.parts().into_iter();
        parts
            .filter_map(|own| if let Self::Sendback(events) = *own { Some(events) } else { None })
            .min()
    }

    /// Whether it may keep a shard waiting for its LBTS even where every event commits as it runs.
    /// `polls` says that the binding has `Polling`.
    pub fn waits_for_lbts(&self, polls: bool) -> bool {
        match self {
            Self::Never
            | Self::Window(_)
            | Self::Transfer(_)
            | Self::Sinks
            | Self::Custom(..)
            | Self::On(..) => true,
            Self::UntilPoll => !polls,
            Self::Unbounded
            | Self::Events(_)
            | Self::Budget(_)
            | Self::Scratch
            | Self::Initiate
            | Self::Likeliest(_)
            | Self::Sendback(_)
            | Self::Cancelback => false,
            Self::All(limits) => limits.iter().any(|limit| limit.waits_for_lbts(polls)),
        }
    }

    #[cfg(feature = "cli")]
    pub fn draw(random: &mut Random, Sizes { span, count }: Sizes) -> Self {
        use Aggressiveness::*;
        let windows = [Window(span), Window(span)];
        let on_links = On(LinkSet::draw(random, span), PairLimit::draw(random, span));
        let others = [
            Events(count),
            Budget(count),
            Scratch,
            Initiate,
            on_links,
            Likeliest(2),
            Sendback(count),
        ];
        pick(random, &[&[Never, Unbounded][..], &windows, &others].concat())
    }

    /// Changes each of its spans and counts.
    #[cfg(feature = "cli")]
    pub fn resize(&mut self, span: &dyn Fn(&mut Span), count: &dyn Fn(&mut u32)) {
        match self {
            Self::Window(width) | Self::On(_, PairLimit::Window(width)) => span(width),
            Self::Events(events) | Self::Budget(events) | Self::Sendback(events) => count(events),
            Self::All(limits) => limits.iter_mut().for_each(|limit| limit.resize(span, count)),
            Self::Never
            | Self::Unbounded
            | Self::UntilPoll
            | Self::Scratch
            | Self::Initiate
            | Self::Transfer(_)
            | Self::Sinks
            | Self::Cancelback
            | Self::On(..)
            | Self::Likeliest(_)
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
            Self::On(links, limit) => {
                let events = match limit {
                    PairLimit::Never => "no event".into(),
                    PairLimit::Window(span) => format!("the events within {span}"),
                    PairLimit::Initiate => "no risk message".into(),
                    PairLimit::Transfer => "only risk messages".into(),
                };
                format!("Past the promise of {links}, a shard runs {events}.")
            }
            Self::Likeliest(n) => format!(
                "Each shard is split into {n}. A worker speculates first in the one that is likeliest to be right."
            ),
            Self::Sendback(n) => format!(
                "A shard with over {n} pending events returns new messages, and their senders roll back."
            ),
        }
    }

    fn mistake(&self) -> Option<String> {
        match self {
            Self::Window(width) => span_mistake(*width),
            Self::Events(events) | Self::Budget(events) | Self::Sendback(events) => {
                count_mistake(*events)
            }
            Self::On(links, limit) => links.mistake().or(limit.mistake()),
            Self::Likeliest(shards) => (!(1..=MOST_PARTS).contains(shards))
                .then(|| format!("expected 1 to {MOST_PARTS} shards, found {shards}")),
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
