//! Risk: which sends of speculative events leave their shard.

use serde::Deserialize;

use super::links::{LinkSet, PairLimit};
#[cfg(feature = "cli")]
use super::value::{Sizes, pick};
use super::value::{Value, count_mistake, limits_mistake, span_mistake};
use crate::component::{Custom, Resolver, Span, Throttle};
use crate::input::InputError;
#[cfg(feature = "cli")]
use crate::model::Random;

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
pub(crate) enum Risk {
    #[default]
    Never,
    Always,
    FirstEvents(u32),
    Window(Span),
    /// Sends to the shard's own cluster leave at once. Other sends obey the limits listed with this
    /// in `All`. If there is no such limit, they wait for their causes to commit.
    WithinCluster,
    /// Short for `All([WithinCluster, Window(span)])`.
    Buffered(Span),
    Initiate,
    Transfer(u32),
    All(Vec<Self>),
    Custom(String, #[serde(default)] Custom<dyn Throttle>),
    /// Unlike `FirstEvents`, it judges a held send again as events commit.
    EarliestEvents(u32),
    /// A send leaves when its own timestamp is within this span of the shard's next event.
    Due(Span),
    /// A limit on the sends over each of these links out.
    On(LinkSet, PairLimit),
}

impl Risk {
    /// Whether it, or any value in its list, passes `test`.
    pub fn any(&self, test: &dyn Fn(&Self) -> bool) -> bool {
        match self {
            Self::All(limits) => limits.iter().any(|limit| limit.any(test)),
            single => test(single),
        }
    }

    pub fn is_never(&self) -> bool {
        self.any(&|own| *own == Self::Never)
    }

    pub fn is_always(&self) -> bool {
        !self.any(&|own| *own != Self::Always)
    }

    pub fn has_window(&self) -> bool {
        self.any(&|own| matches!(own, Self::Window(_) | Self::Buffered(_) | Self::Due(_)))
    }

    pub fn follows_risk(&self) -> bool {
        self.any(&|own| matches!(own, Self::Initiate | Self::Transfer(_)))
            || self.of_links().iter().any(|(_, limit)| limit.follows_risk())
    }

    pub fn of_links(&self) -> Vec<(&LinkSet, PairLimit)> {
        match self {
            Self::All(limits) => limits.iter().flat_map(Self::of_links).collect(),
            Self::On(links, limit) => vec![(links, *limit)],
            _ => Vec::new(),
        }
    }

    /// Whether it lets sends to the shard's own cluster pass its limits.
    pub fn trusts_cluster(&self) -> bool {
        !self.is_never() && self.any(&|own| matches!(own, Self::WithinCluster | Self::Buffered(_)))
    }

    /// Whether it is `WithinCluster`, with no limit beside it.
    pub fn is_only_within_cluster(&self) -> bool {
        self.trusts_cluster()
            && !self.any(&|own| !matches!(own, Self::WithinCluster | Self::Always))
    }

    /// What this value is reduced to if speculative sends may not leave the cluster.
    pub fn confined_to_cluster(&self) -> Self {
        if self.is_always() || self.trusts_cluster() { Self::WithinCluster } else { Self::Never }
    }

    #[cfg(feature = "cli")]
    pub fn draw(random: &mut Random, Sizes { span, count }: Sizes) -> Self {
        use Risk::*;
        let on_links = On(LinkSet::draw(random, span), PairLimit::draw(random, span));
        let limited =
            [Window(span), Due(span), EarliestEvents(count), Initiate, WithinCluster, on_links];
        pick(random, &[&[Never, Always, Always][..], &limited].concat())
    }

    /// Changes each of its spans and counts.
    #[cfg(feature = "cli")]
    pub fn resize(&mut self, span: &dyn Fn(&mut Span), count: &dyn Fn(&mut u32)) {
        match self {
            Self::Window(width)
            | Self::Buffered(width)
            | Self::Due(width)
            | Self::On(_, PairLimit::Window(width)) => span(width),
            Self::FirstEvents(events) | Self::EarliestEvents(events) => count(events),
            Self::All(limits) => limits.iter_mut().for_each(|limit| limit.resize(span, count)),
            Self::Never
            | Self::Always
            | Self::WithinCluster
            | Self::Initiate
            | Self::Transfer(_)
            | Self::On(..)
            | Self::Custom(..) => {}
        }
    }
}

impl Value for Risk {
    fn items(&self) -> Option<Vec<&dyn Value>> {
        if let Self::All(limits) = self { limits.items() } else { None }
    }

    fn meaning(&self) -> String {
        match self {
            Self::Never => "A message leaves its shard only when its cause has committed.".into(),
            Self::FirstEvents(n) => {
                format!("The first {n} uncommitted events send at once, and later ones on commit.")
            }
            Self::EarliestEvents(n) => {
                format!(
                    "A message leaves once its cause is among the {n} earliest uncommitted events."
                )
            }
            Self::Due(span) => {
                format!("A message leaves once its timestamp is within {span} of the next event.")
            }
            Self::Initiate => {
                "A message leaves at once, unless it follows from a risk message.".into()
            }
            Self::Transfer(n) => format!(
                "A message leaves at once only if it follows from a risk message.\n    The first {n} shards take every risk, so that there is some to pass on."
            ),
            Self::WithinCluster => {
                "A message leaves its shard at once, but its cluster only when it is certain."
                    .into()
            }
            Self::Buffered(span) => format!(
                "A message leaves its shard at once, and its cluster within {span} of the horizon."
            ),
            Self::Always => "A message leaves its shard at once, though it may be wrong.".into(),
            Self::Window(span) => {
                format!("A message leaves once its cause is within {span} of the safe horizon.")
            }
            Self::All(limits) => {
                let heading = match self.trusts_cluster() && !self.is_only_within_cluster() {
                    true => {
                        "A message leaves its shard at once, and its cluster as all of these allow:"
                    }
                    false => "A message leaves as all of these allow:",
                };
                let is_told =
                    |limit: &&Self| **limit != Self::WithinCluster || self.is_only_within_cluster();
                let told =
                    limits.iter().filter(is_told).map(|limit| format!("\n    {}", limit.meaning()));
                told.fold(heading.into(), |text: String, line| text + &line)
            }
            Self::Custom(_, throttle) => throttle.about(),
            Self::On(links, limit) => {
                let when = match limit {
                    PairLimit::Never => "only when its cause has committed".into(),
                    PairLimit::Window(span) => {
                        format!("once its cause is within {span} of the safe horizon")
                    }
                    PairLimit::Initiate => "at once, unless it follows from a risk message".into(),
                    PairLimit::Transfer => "at once only if it follows from a risk message".into(),
                };
                format!("On {links}, a message leaves {when}.")
            }
        }
    }

    fn mistake(&self) -> Option<String> {
        match self {
            Self::Window(width) | Self::Buffered(width) | Self::Due(width) => span_mistake(*width),
            Self::FirstEvents(events) | Self::EarliestEvents(events) => count_mistake(*events),
            Self::All(limits) => limits_mistake(limits),
            Self::On(links, limit) => links.mistake().or(limit.mistake()),
            Self::Never
            | Self::Always
            | Self::WithinCluster
            | Self::Initiate
            | Self::Transfer(_)
            | Self::Custom(..) => None,
        }
    }

    fn resolve(&mut self, resolver: &Resolver<'_>) -> Result<(), InputError> {
        match self {
            Self::All(limits) => limits.resolve(resolver),
            Self::Custom(name, throttle) => resolver.throttle("risk", name, throttle),
            _ => Ok(()),
        }
    }
}
