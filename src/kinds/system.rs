//! A wired set of LPs, as a model.

use indexmap::IndexMap;

use super::choice::Choice;
use super::dispatch::{KindList, Member};
use super::kind::Kinds;
use crate::model::{Context, Delay, Group, Links, LpId, Model, Summary, Ties, Time, Timescale};

/// The model that a [`Wiring`](super::Wiring) builds from the tuple of kinds `L`. The LPs of each kind are a
/// [`Group`] that has the name of the kind's type.
pub struct System<L: KindList> {
    pub(super) lps: Vec<L::Chain>,
    pub(super) outline: Outline,
}

/// All of a system that does not depend on its kinds.
#[derive(Debug)]
pub(super) struct Outline {
    pub names: Vec<String>,
    pub links: Links,
    pub timescale: Timescale,
    pub typical_delay: Delay,
    pub stop_interval: Option<Delay>,
    pub ties: Ties,
}

impl<L: KindList> Kinds for System<L> {
    type Event = <L::Chain as Member>::Event;
}

/// The name of a type, without its path or its parameters.
fn bare(name: &str) -> &str {
    name.split('<').next().and_then(|path| path.rsplit("::").next()).unwrap_or(name)
}

impl<L: KindList> Model for System<L> {
    type State = <L::Chain as Member>::State;
    type Event = <L::Chain as Member>::Event;

    fn lps(&self) -> u32 {
        self.lps.len() as u32
    }

    fn links(&self) -> Links {
        self.outline.links.clone()
    }

    fn timescale(&self) -> Timescale {
        self.outline.timescale
    }

    fn typical_delay(&self) -> Delay {
        self.outline.typical_delay
    }

    fn init(&self, context: &mut Context<'_, Self::Event>) -> Self::State {
        self.lps[context.lp().index()].init::<Self>(context)
    }

    #[inline]
    fn handle(
        &self,
        state: &mut Self::State,
        event: &Self::Event,
        context: &mut Context<'_, Self::Event>,
    ) {
        self.lps[context.lp().index()].handle::<Self>(state, event, context);
    }

    #[inline(always)]
    fn is_cancelled(&self, lp: LpId, state: &Self::State, event: &Self::Event) -> bool {
        self.lps.get(lp.index()).is_some_and(|member| member.is_cancelled(state, event))
    }

    #[inline(always)]
    fn ties(&self) -> Ties {
        self.outline.ties
    }

    fn lp_name(&self, lp: LpId) -> Option<String> {
        self.outline.names.get(lp.index()).cloned()
    }

    fn show_event(&self, event: &Self::Event) -> String {
        event.show()
    }

    fn stop_interval(&self) -> Option<Delay> {
        self.outline.stop_interval
    }

    fn groups(&self) -> Vec<Group> {
        let mut groups: IndexMap<&str, Vec<LpId>> = IndexMap::new();
        for (id, member) in (0..).zip(&self.lps) {
            groups.entry(bare(member.kind_name())).or_default().push(LpId(id));
        }
        groups.into_iter().map(|(name, lps)| Group::new(name, lps)).collect()
    }

    fn is_irreversible(&self, lp: LpId) -> bool {
        self.lps[lp.index()].is_irreversible()
    }

    fn summarise(&self, lp: LpId, state: &Self::State, end: Time, summary: &mut Summary) {
        self.lps[lp.index()].summarise(state, end, summary);
    }
}
