//! Knowledge embedding: what a protocol knows of the model.

use serde::Deserialize;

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
    InnerPaths,
    LinkAppointments,
    OpaquePeriods,
}

impl Embedding {
    /// Whether Reynolds' Figure 2 counts this as embedded knowledge. He takes the delays of links
    /// to be known to every protocol.
    pub fn goes_beyond_delays(self) -> bool {
        match self {
            Self::LinkDelays | Self::Distances | Self::InnerPaths => false,
            Self::Appointments | Self::Period(_) | Self::LinkAppointments | Self::OpaquePeriods => {
                true
            }
        }
    }

    /// Draws a whole value of `embedding` at random: a list of at most one item.
    #[cfg(feature = "cli")]
    pub fn draw(random: &mut Random) -> Vec<Self> {
        use Embedding::*;
        let period = Period(Span::Lookaheads(1.0));
        let known = [
            LinkDelays,
            Distances,
            Appointments,
            period,
            InnerPaths,
            LinkAppointments,
            OpaquePeriods,
        ];
        known.get(random.below(known.len() as u32 + 1) as usize).into_iter().copied().collect()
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
            Self::InnerPaths => "A promise adds the shortest path within its shard, from each event and each link in.".into(),
            Self::LinkAppointments => "The model says how soon each LP can next send to each other.".into(),
            Self::OpaquePeriods => "Each shard finds its horizon from the paths that lead to it, and from when their first shards can next send.".into(),
            Self::Period(span) => format!(
                "What is sent in one period of {span} arrives in a later one.\n    \
                 This is knowledge if the links bear it out, and otherwise an assumption."
            ),
        }
    }

    fn mistake(&self) -> Option<String> {
        match self {
            Self::Period(length) => span_mistake(*length),
            Self::LinkDelays
            | Self::Distances
            | Self::Appointments
            | Self::InnerPaths
            | Self::LinkAppointments
            | Self::OpaquePeriods => None,
        }
    }
}
