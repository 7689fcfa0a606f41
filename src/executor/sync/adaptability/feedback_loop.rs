//! One rule at work in one shard: what it has observed, and the settings that it has come to.

use bytesize::ByteSize;

use super::controller::Controller;
use super::controls::Controls;
use super::link_meters::{LinkMeters, seen_from};
use super::observations::new_observation;
use crate::allocation::Allocation;
use crate::component::{Meter, Observation, Review, ShardView};
use crate::executor::site::Site;
use crate::executor::sync::acquisition::Requests;
use crate::executor::sync::channels::ChannelClocks;
use crate::model::{Delay, Random, Time};
use crate::placement::ShardId;
use crate::protocol::variables::{Adaptation, Control};

/// The events between the reviews of a rule that gives no `every`, unless it observes the next event.
const EVENTS_A_REVIEW: u32 = 256;

/// A direct law has no damping of its own, so it sees this share of each earlier stretch too.
const MEMORY: f64 = 0.8;

/// What a rule has seen of some running totals.
#[derive(Default)]
struct Seen {
    /// The totals at its last review.
    reviewed: Meter,
    /// The stretch that it saw then.
    recent: Meter,
}

impl Seen {
    fn review(&mut self, totals: Meter, memory: f64) -> Meter {
        (self.recent, self.reviewed) =
            (totals.since(&self.reviewed).mix(memory, &self.recent), totals);
        self.recent
    }
}

struct RuledLink {
    peer: ShardId,
    delay: Delay,
    seen: Seen,
}

/// About what an observation or a law takes on the heap.
const BOXED_PART: ByteSize = ByteSize(96);

/// What a review may read, besides the shard's totals.
pub(super) struct Surroundings<'s> {
    pub view: ShardView<'s>,
    pub site: &'s Site<'s>,
    pub channels: &'s ChannelClocks,
    pub link_meters: Option<&'s LinkMeters>,
}

pub(super) struct FeedbackLoop {
    pub control: Control,
    /// Whether the rule has `on`. Without that, `Telling` is still set for each link, but it sees the whole shard in all
    /// but the time blocked.
    pub is_by_link: bool,
    /// There is one for each link under `on`, and otherwise one.
    observations: Vec<Box<dyn Observation>>,
    /// There is one for each of `links`, if the control is a link's, and otherwise one or none.
    controllers: Vec<Controller>,
    /// In order of peer.
    links: Vec<RuledLink>,
    /// The events between its reviews.
    interval: f64,
    /// The share of each earlier stretch that it still sees.
    memory: f64,
    seen: Seen,
}

impl FeedbackLoop {
    pub fn new(
        rule: &Adaptation,
        start: Time,
        requests: &Requests,
        controls: &Controls<'_, '_>,
    ) -> Self {
        let Adaptation { observe, adjust, law, every, on, ceases } = rule;
        let starts = controls.starts(rule, requests);
        let ruled = |(peer, delay)| RuledLink { peer, delay, seen: Seen::default() };
        let observers = if on.is_some() { starts.len() } else { 1 };
        Self {
            control: *adjust,
            is_by_link: on.is_some(),
            observations: (0..observers).map(|_| new_observation(observe, start)).collect(),
            controllers: starts
                .iter()
                .map(|at| Controller::new(*adjust, law, at.setting).ceasing(*ceases))
                .collect(),
            links: starts.iter().filter_map(|at| at.link).map(ruled).collect(),
            interval: every
                .unwrap_or(if observe.is_momentary() { 0 } else { EVENTS_A_REVIEW })
                .into(),
            memory: if law.is_direct() { MEMORY } else { 0.0 },
            seen: Seen::default(),
        }
    }

    pub fn is_due(&self, totals: &Meter) -> bool {
        totals.executed() - self.seen.reviewed.executed() >= self.interval
    }

    /// Each setting, with the peer whose link it is for.
    pub fn settings(&self) -> impl Iterator<Item = (Option<ShardId>, f64)> {
        let peer = |index: usize| self.links.get(index).map(|link| link.peer);
        self.controllers.iter().enumerate().map(move |(index, own)| (peer(index), own.setting()))
    }

    /// The observation that should hear of a batch from this shard.
    pub fn observer_of(&mut self, from: ShardId) -> Option<&mut Box<dyn Observation>> {
        let own = || self.links.binary_search_by_key(&from, |link| link.peer).ok();
        self.observations.get_mut(if self.is_by_link { own()? } else { 0 })
    }

    /// Tells `changed` of each setting that changes: its link's peer, what was observed, and its new value.
    pub fn review(
        &mut self,
        totals: Meter,
        &Surroundings { view, site, channels, link_meters }: &Surroundings<'_>,
        random: &mut Random,
        changed: &mut dyn FnMut(Option<ShardId>, Option<f64>, f64),
    ) {
        let (whole, links_in) =
            (self.seen.review(totals, self.memory), site.plan.graph.links_into(site.id));
        for (index, controller) in self.controllers.iter_mut().enumerate() {
            let (mut link, mut stretch) = (self.links.get_mut(index), whole);
            if let Some((link, meters)) = link.as_mut().zip(link_meters) {
                let own = link.seen.review(meters.of(link.peer), self.memory);
                stretch = if self.is_by_link {
                    seen_from(&own, whole)
                } else {
                    Meter { blocked: own.blocked, ..whole }
                };
            }
            let delay =
                link.as_ref().map(|link| link.delay).or(site.least_delay_in).unwrap_or_default();
            let observed =
                self.observations[if self.is_by_link { index } else { 0 }].sample(&mut Review {
                    stretch,
                    shard: Some(view),
                    is_folded: false,
                    links: if link.is_some() { links_in } else { 1 },
                    channel_clock: &|from| channels.clock_from(from).time,
                    lookahead: delay.ticks() as f64 / links_in as f64,
                    typical_delay: site.plan.units.typical_delay,
                    random,
                });
            if controller.review(observed) {
                changed(link.map(|link| link.peer), observed, controller.setting());
            }
        }
        if self.controllers.iter().all(Controller::has_ceased) {
            self.interval = f64::INFINITY;
        }
    }

    pub fn tables(&self) -> ByteSize {
        let parts = self.observations.len() + self.controllers.len();
        self.controllers.allocated() + self.links.allocated() + BOXED_PART * parts as u64
    }
}
