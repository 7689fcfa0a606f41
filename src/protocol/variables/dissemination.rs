//! Knowledge dissemination: what a shard tells unasked.

use serde::Deserialize;

use super::gvt_algorithm::GvtAlgorithm;
use super::links::{LinkSet, LinkTiming};
#[cfg(feature = "cli")]
use super::value::{Sizes, pick};
use super::value::{Value, count_mistake, same_kind_clash, span_mistake};
use crate::component::{Resolver, Span};
use crate::input::InputError;
#[cfg(feature = "cli")]
use crate::model::Random;

#[derive(Clone, Debug, PartialEq, Deserialize)]
pub(crate) enum Dissemination {
    NullMessages(NullTiming),
    AntiMessages(Cancellation),
    GlobalMinimum(GvtAlgorithm),
    Trigger(Trigger),
    RollbackCalls,
    Resynchronise(f64, Span),
    /// Null messages hold carriers, whenever they are sent.
    Carriers,
    /// Null messages go only on links shorter than this.
    LinksBelow(Span),
    HorizonCalls,
    /// These links have a timing of their own. Of several such items, the first that selects a link holds.
    NullMessagesOn(LinkSet, LinkTiming),
    /// Each knot of shards holds its own rounds of the minimum.
    WithinKnots,
    Corrections,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
pub(crate) enum NullTiming {
    Eager,
    WhenBlocked,
    /// Short for `WhenBlocked`, with `Carriers`.
    Carrier,
    /// Short for `WhenBlocked`, with `LinksBelow(span)`.
    Below(Span),
    /// When blocked, and also on each link whose last promise the shard has caught up with.
    WhenDue,
}

/// When a shard that could go on is ready for a GVT reduction. A blocked one always is.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
pub(crate) enum Trigger {
    Events(u32),
    Uncommitted(u32),
    Blocked,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
pub(crate) enum Cancellation {
    Aggressive,
    Lazy,
}

#[cfg(feature = "cli")]
impl Dissemination {
    pub fn draw_null_messages(random: &mut Random, Sizes { span, .. }: Sizes) -> Self {
        use NullTiming::*;
        match random.chance(0.2) {
            true => Self::NullMessagesOn(LinkSet::draw(random, span), LinkTiming::OnlyWhenDue),
            false => Self::NullMessages(pick(
                random,
                &[WhenBlocked, WhenDue, Eager, Carrier, Below(span)],
            )),
        }
    }

    pub fn draw_gvt(random: &mut Random) -> Self {
        use GvtAlgorithm::*;
        Self::GlobalMinimum(pick(
            random,
            &[
                Barrier,
                Mattern,
                Marker,
                Samadi,
                TokenRing,
                Snapshot,
                Bellenot,
                LinLazowska,
                TomlinsonGarg,
                Passive,
                BauerSporrer,
                Varghese,
                Speedes,
            ],
        ))
    }

    /// Draws at random an item that only refines others, and is no source of knowledge by itself.
    pub fn draw_refinement(random: &mut Random, Sizes { span, count }: Sizes) -> Self {
        let triggers = [Trigger::Events(count), Trigger::Uncommitted(count), Trigger::Blocked];
        let trigger = Self::Trigger(pick(random, &triggers));
        let lazy = Self::AntiMessages(Cancellation::Lazy);
        let rarer = [
            Self::RollbackCalls,
            Self::Resynchronise(0.5, span),
            Self::WithinKnots,
            Self::Corrections,
        ];
        pick(random, &[&[lazy.clone(), lazy, trigger.clone(), trigger][..], &rarer].concat())
    }
}

impl Value for Dissemination {
    fn meaning(&self) -> String {
        match self {
            Self::NullMessages(NullTiming::Eager) => {
                "A shard sends a promise downstream whenever that promise rises."
            }
            Self::NullMessages(NullTiming::WhenBlocked) => {
                "A shard that has no safe event sends its promises downstream."
            }
            Self::NullMessages(NullTiming::WhenDue) => {
                "A shard sends a promise when it has no safe event, or has caught up with its last."
            }
            Self::LinksBelow(span) => return format!("Null messages go only on links shorter than {span}."),
            Self::HorizonCalls => "A shard that reaches its event horizon tells all others, who report once they are there.",
            Self::NullMessages(NullTiming::Carrier) => "A blocked shard's promises carry the least event time on their way, to leap cycles.",
            Self::NullMessages(NullTiming::Below(span)) => return format!("A blocked shard sends its promises on links shorter than {span}."),
            Self::Trigger(Trigger::Events(n)) => return format!("A busy shard joins a round after {n} events."),
            Self::Trigger(Trigger::Uncommitted(n)) => return format!("A busy shard joins a round when {n} events are uncommitted."),
            Self::Trigger(Trigger::Blocked) => "A shard joins a round only when it is blocked.",
            Self::RollbackCalls => "A shard that starts a cascade tells all that it may reach to stop speculating.",
            Self::Resynchronise(chance, span) => return format!("With probability {chance}, a global minimum sends all back to {span} above it."),
            Self::AntiMessages(Cancellation::Aggressive) => {
                "A rollback at once cancels the messages of the events that it undoes."
            }
            Self::AntiMessages(Cancellation::Lazy) => {
                "A rollback cancels a message only if running again does not produce it."
            }
            Self::NullMessagesOn(links, timing) => {
                let when = match timing {
                    LinkTiming::Never => "never",
                    LinkTiming::WhenBlocked => "when their sender has no safe event",
                    LinkTiming::WhenDue => "when their sender has no safe event, or has caught up with its last",
                    LinkTiming::OnlyWhenDue => "only when their sender has caught up with its last",
                    LinkTiming::Eager => "whenever the promise rises",
                };
                return format!("On {links}, null messages go {when}.");
            }
            Self::WithinKnots => "Shards that can all reach each other find their own minimum. Null messages join such knots.",
            Self::Corrections => "A shard that starts a cascade tells all downstream, and those that depend on it stop speculating.",
            Self::GlobalMinimum(algorithm) => return algorithm.meaning(),
            Self::Carriers => "Null messages carry the least event time on their way, to leap cycles.",
        }
        .into()
    }

    fn mistake(&self) -> Option<String> {
        match *self {
            Self::NullMessagesOn(ref links, _) => links.mistake(),
            Self::NullMessages(NullTiming::Below(threshold)) | Self::LinksBelow(threshold) => {
                span_mistake(threshold)
            }
            Self::Trigger(Trigger::Events(n) | Trigger::Uncommitted(n)) => count_mistake(n),
            Self::Resynchronise(chance, margin) => span_mistake(margin).or_else(|| {
                let valid = chance > 0.0 && chance <= 1.0;
                (!valid).then(|| {
                    format!("expected a probability above 0 and up to 1, found {chance:?}")
                })
            }),
            Self::NullMessages(
                NullTiming::Eager
                | NullTiming::WhenBlocked
                | NullTiming::WhenDue
                | NullTiming::Carrier,
            )
            | Self::Trigger(Trigger::Blocked)
            | Self::AntiMessages(_)
            | Self::GlobalMinimum(_)
            | Self::RollbackCalls
            | Self::HorizonCalls
            | Self::WithinKnots
            | Self::Corrections
            | Self::Carriers => None,
        }
    }

    fn clash(&self, earlier: &Self) -> Option<String> {
        match (self, earlier) {
            (Self::NullMessagesOn(links, _), Self::NullMessagesOn(others, _))
                if links != others =>
            {
                None
            }
            _ => same_kind_clash(self, earlier),
        }
    }

    fn resolve(&mut self, resolver: &Resolver<'_>) -> Result<(), InputError> {
        match self {
            Self::GlobalMinimum(GvtAlgorithm::Custom(name, gvt)) => resolver.gvt(name, gvt),
            _ => Ok(()),
        }
    }
}
