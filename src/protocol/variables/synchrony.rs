//! Synchrony: when all shards wait for each other.

use serde::Deserialize;

#[cfg(feature = "cli")]
use super::value::{Sizes, pick};
use super::value::{Value, span_mistake};
use crate::component::Span;
#[cfg(feature = "cli")]
use crate::model::Random;

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
pub(crate) enum Synchrony {
    #[default]
    Asynchronous,
    UntilBlocked,
    Steps(Span),
    Lag(Span),
    EventHorizon,
}

impl Synchrony {
    pub fn waits(self) -> bool {
        self != Self::Asynchronous
    }

    /// The length of its step or its lag.
    pub fn span(self) -> Option<Span> {
        match self {
            Self::Steps(span) | Self::Lag(span) => Some(span),
            Self::Asynchronous | Self::UntilBlocked | Self::EventHorizon => None,
        }
    }

    #[cfg(feature = "cli")]
    pub fn draw(random: &mut Random, Sizes { span, .. }: Sizes) -> Self {
        use Synchrony::*;
        pick(
            random,
            &[Asynchronous, Asynchronous, UntilBlocked, Steps(span), Lag(span), EventHorizon],
        )
    }

    #[cfg(feature = "cli")]
    pub fn resize(&mut self, span: &dyn Fn(&mut Span)) {
        match self {
            Self::Steps(length) | Self::Lag(length) => span(length),
            Self::Asynchronous | Self::UntilBlocked | Self::EventHorizon => {}
        }
    }
}

impl Value for Synchrony {
    fn meaning(&self) -> String {
        match self {
            Self::Asynchronous => "No point in simulated time makes all shards wait.".into(),
            Self::UntilBlocked => "Shards run until all are blocked, and then go on.".into(),
            Self::Lag(span) => format!("All shards wait at {span} past the last global minimum."),
            Self::EventHorizon => {
                "A shard runs up to the earliest message that it holds, and then waits for all."
                    .into()
            }
            Self::Steps(span) => format!("All shards finish a step of {span} before the next."),
        }
    }

    fn mistake(&self) -> Option<String> {
        span_mistake(self.span()?)
    }
}
