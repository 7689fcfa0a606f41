//! Knowledge embedding: what a protocol knows of the model.

use serde::Deserialize;

#[cfg(feature = "cli")]
use super::value::pick;
use super::value::{Value, span_mistake};
use crate::component::Span;
#[cfg(feature = "cli")]
use crate::model::Random;

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
pub(crate) enum Embedding {
    LinkDelays,
    Distances,
    Appointments,
    Period(Span),
}

impl Embedding {
    /// Whether Reynolds' Figure 2 counts this as embedded knowledge. He takes the delays of links
    /// to be known to every protocol.
    pub fn goes_beyond_delays(self) -> bool {
        match self {
            Self::LinkDelays | Self::Distances => false,
            Self::Appointments | Self::Period(_) => true,
        }
    }

    /// Draws a whole value of `embedding` at random: a list of at most one item.
    #[cfg(feature = "cli")]
    pub fn draw(random: &mut Random) -> Vec<Self> {
        use Embedding::*;
        let period = Period(Span::Lookaheads(1.0));
        pick(random, &[&[][..], &[LinkDelays], &[Distances], &[Appointments], &[period]]).to_vec()
    }
}

impl Value for Embedding {
    fn meaning(&self) -> String {
        match self {
            Self::LinkDelays => "Promises and minima add the declared delay of each link.".into(),
            Self::Distances => {
                "Each shard finds its own horizon from the shortest paths that lead to it.".into()
            }
            Self::Appointments => "The model says how soon each LP can next send.".into(),
            Self::Period(span) => format!(
                "What is sent in one period of {span} arrives in a later one.\n    \
                 This is knowledge if the links bear it out, and otherwise an assumption."
            ),
        }
    }

    fn mistake(&self) -> Option<String> {
        match self {
            Self::Period(length) => span_mistake(*length),
            Self::LinkDelays | Self::Distances | Self::Appointments => None,
        }
    }
}
