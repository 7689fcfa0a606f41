//! A shard's meter, and its rules at work.

use super::controller::Controller;
use super::controls::Controls;
use super::observations::new_observation;
use super::pause::Pause;
use crate::component::{Meter, Observation, Review, ShardView};
use crate::executor::bounds::Bounds;
use crate::executor::clock::{Activity, Nanoseconds};
use crate::executor::message::Batch;
use crate::executor::site::Site;
use crate::executor::sync::acquisition::Requests;
use crate::executor::sync::channels::ChannelClocks;
use crate::executor::telemetry::{SettingChange, Telemetry};
use crate::model::{Random, Time};
use crate::protocol::variables::{Adaptation, Control, ObservationKind};

/// The events between the reviews of a rule that gives no `every`, unless it observes the next event.
const EVENTS_A_REVIEW: u32 = 256;
/// A direct law has no damping of its own, so it sees this share of each earlier stretch too.
const MEMORY: f64 = 0.8;

/// A rule at work in one shard.
struct FeedbackLoop {
    observation: Box<dyn Observation>,
    control: Control,
    /// There is one, or under `Telling` one for each link in.
    controllers: Vec<Controller>,
    /// The events between its reviews.
    interval: f64,
    /// The share of each earlier stretch that it still sees.
    memory: f64,
    /// The shard's totals at its last review.
    reviewed: Meter,
    /// The stretch that it saw then.
    recent: Meter,
}

/// The time for which the shard has been blocked on each link in, since `Telling` was last reviewed.
struct LinkWaits {
    seconds: Vec<f64>,
    /// The links that held the shard back at the end of its last step.
    blocking: Vec<usize>,
}

pub(in crate::executor) struct Adapter {
    loops: Vec<FeedbackLoop>,
    totals: Meter,
    /// The last reading of the clock.
    now: Nanoseconds,
    /// The time of the shard's next event, or of its LBTS if it has none.
    reached: Time,
    /// Whether the last step ended in a wait for the LBTS to rise.
    is_blocked: bool,
    /// Whether it ended in a pause.
    is_paused: bool,
    /// It is `None` unless a rule switches each link by the time blocked on it.
    link_waits: Option<LinkWaits>,
    /// Whether any observation wants to hear of stragglers, which takes a look at every event that arrives.
    watches_stragglers: bool,
    pause: Pause,
    random: Random,
}

impl Adapter {
    /// It is `None` if the shard has no rules, and no rule of the whole run needs its meter.
    pub fn new(
        start: Time,
        requests: &Requests,
        controls: &mut Controls<'_, '_>,
    ) -> Option<Box<Self>> {
        let Site { id, plan, binding, least_delay_in, .. } = *controls.site;
        // A shard that nothing can reach has only safe events, and so nothing to adjust.
        let rules = || {
            binding
                .rules()
                .filter(|rule| least_delay_in.is_some() && !rule.adjust.is_of_whole_run())
        };
        if rules().next().is_none() && plan.parallel.is_none() && plan.migration.is_none() {
            return None;
        }
        let new_loop = |Adaptation { observe, adjust, law, every }: &Adaptation| FeedbackLoop {
            observation: new_observation(observe, start),
            control: *adjust,
            controllers: controls
                .starts(*adjust, requests)
                .into_iter()
                .map(|at| Controller::new(*adjust, law, at))
                .collect(),
            interval: every
                .unwrap_or(if observe.is_momentary() { 0 } else { EVENTS_A_REVIEW })
                .into(),
            memory: if law.is_direct() { MEMORY } else { 0.0 },
            reviewed: Meter::default(),
            recent: Meter::default(),
        };
        let is_custom = |rule: &Adaptation| matches!(rule.observe, ObservationKind::Custom(..));
        let by_link = |rule: &Adaptation| {
            rule.adjust == Control::Telling
                && (matches!(
                    rule.observe,
                    ObservationKind::Blocked | ObservationKind::BlockedIfAll
                ) || is_custom(rule))
        };
        let forecasts = |rule: &Adaptation| {
            matches!(rule.observe, ObservationKind::Stragglers | ObservationKind::Overshoot)
        };
        let no_waits = || LinkWaits {
            seconds: requests.tellings().map(|_| 0.0).collect(),
            blocking: Vec::new(),
        };
        let mut adapter = Box::new(Self {
            loops: rules().map(new_loop).collect(),
            totals: Meter::default(),
            now: Nanoseconds::NEVER,
            reached: start,
            is_blocked: false,
            is_paused: false,
            link_waits: rules().any(by_link).then(no_waits),
            watches_stragglers: rules().any(|rule| forecasts(rule) || is_custom(rule)),
            pause: Pause::default(),
            random: Random::new(id.0.into(), u64::MAX - 1),
        });
        adapter.apply(controls);
        Some(adapter)
    }

    /// The totals of the run so far, as of the last step.
    pub fn totals(&self, Telemetry { counters, lazy_hits, lazy_misses, .. }: &Telemetry) -> Meter {
        Meter {
            rolled_back: counters.rolled_back as f64,
            rollbacks: counters.rollbacks as f64,
            coasted: counters.coasted as f64,
            sent: counters.remote_events as f64,
            cancelled: counters.anti_messages as f64,
            lazy_hits: *lazy_hits as f64,
            lazy_misses: *lazy_misses as f64,
            ..self.totals
        }
    }

    /// Meters the time since the last step, and says whether any rule is due for review.
    pub fn begin_step(&mut self, now: Nanoseconds, bounds: &Bounds) -> bool {
        let seconds = self.read_clock(now);
        self.totals.blocked += if self.is_blocked { seconds } else { 0.0 };
        self.totals.paused += if self.is_paused { seconds } else { 0.0 };
        if let Some(waits) = &mut self.link_waits {
            waits.blocking.drain(..).for_each(|link| waits.seconds[link] += seconds);
        }
        if let Some(reached) =
            [bounds.next().time, bounds.lbts().time].into_iter().find(|&at| at <= Time::MAX)
        {
            self.totals.advance += reached.ticks() as f64 - self.reached.ticks() as f64;
            self.reached = reached;
        }
        self.loops.iter().any(|rule| rule.is_due(&self.totals))
    }

    /// Reviews the rules that are due. If it returns any changes, [`apply`](Self::apply) must follow.
    pub fn review(
        &mut self,
        view: ShardView<'_>,
        site: &Site<'_>,
        channels: &ChannelClocks,
        telemetry: &Telemetry,
    ) -> Vec<SettingChange> {
        let (totals, mut changes) = (self.totals(telemetry), Vec::new());
        for rule in self.loops.iter_mut().filter(|rule| rule.is_due(&totals)) {
            (rule.recent, rule.reviewed) =
                (totals.since(&rule.reviewed).mix(rule.memory, &rule.recent), totals);
            let by_link = rule.control == Control::Telling;
            for (index, controller) in rule.controllers.iter_mut().enumerate() {
                let (link, mut stretch) =
                    (by_link.then(|| &channels.inbound()[index]), rule.recent);
                if let Some(waits) = self.link_waits.as_mut().filter(|_| by_link) {
                    stretch.blocked = waits.seconds[index];
                    waits.seconds[index] *= rule.memory;
                }
                let delay = link.map(|link| link.delay).or(site.least_delay_in).unwrap_or_default();
                let observed = rule.observation.sample(&mut Review {
                    stretch,
                    shard: Some(view),
                    is_folded: false,
                    links: if by_link { channels.inbound().len() } else { 1 },
                    channel_clock: &|from| channels.clock_from(from).time,
                    lookahead: delay.ticks() as f64 / site.plan.graph.links_into(site.id) as f64,
                    typical_delay: site.plan.units.typical_delay,
                    random: &mut self.random,
                });
                if controller.review(observed) {
                    let (from, setting) = (link.map(|link| link.peer), controller.setting());
                    changes.push(SettingChange {
                        now: self.now,
                        reached: self.reached,
                        control: rule.control,
                        from,
                        observed,
                        setting,
                    });
                }
            }
        }
        changes
    }

    /// Brings the controls into line with the rules. A switch is on only if all its rules say so.
    pub fn apply(&mut self, controls: &mut Controls<'_, '_>) {
        for rule in &self.loops {
            let sharing = self.loops.iter().filter(|other| other.control == rule.control);
            let settings = sharing.flat_map(|other| &other.controllers).map(Controller::setting);
            settings
                .reduce(f64::min)
                .into_iter()
                .for_each(|setting| controls.set(rule.control, setting, &mut self.pause));
        }
    }

    /// When the shard may speculate, if a rule keeps it from doing so now.
    #[inline(never)]
    pub fn paused_until(&mut self) -> Option<Nanoseconds> {
        self.pause.until(self.now, self.totals.event_time()?, &mut self.random)
    }

    #[inline]
    pub fn note_arrival(&mut self, batch: &Batch, lbts: Time) {
        if self.watches_stragglers && batch.earliest_event().time < self.reached {
            self.loops.iter_mut().for_each(|rule| rule.observation.straggler(batch.from, lbts));
        }
    }

    #[inline(never)]
    pub fn note_final_events(&mut self, events: usize, now: Nanoseconds) {
        self.totals.safe_time += self.read_clock(now);
        self.totals.safe += events as f64;
    }

    #[inline(never)]
    pub fn note_speculation(&mut self, events: usize, now: Nanoseconds) {
        self.totals.speculation_time += self.read_clock(now);
        self.totals.speculated += events as f64;
        self.pause.last = (now, events);
    }

    #[inline(never)]
    pub fn end_step(&mut self, activity: Activity, bounds: &Bounds, channels: &ChannelClocks) {
        self.is_blocked =
            activity == Activity::Waiting && bounds.lacks_safe_event() && bounds.has_event_left();
        self.is_paused = matches!(activity, Activity::Pausing(_));
        if let Some(waits) = self.link_waits.as_mut().filter(|_| self.is_blocked) {
            let links = channels.inbound().iter().enumerate();
            waits.blocking.extend(
                links.filter(|(_, link)| link.clock <= bounds.next()).map(|(index, _)| index),
            );
        }
    }

    /// Returns the seconds since the last reading.
    fn read_clock(&mut self, now: Nanoseconds) -> f64 {
        let seconds = now.seconds_since(std::mem::replace(&mut self.now, now));
        self.totals.elapsed += seconds;
        seconds
    }
}

impl FeedbackLoop {
    fn is_due(&self, totals: &Meter) -> bool {
        totals.executed() - self.reviewed.executed() >= self.interval
    }
}
