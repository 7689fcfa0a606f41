//! A shard's meter, and its rules at work.

use bytesize::ByteSize;

use super::controls::Controls;
use super::feedback_loop::{FeedbackLoop, Surroundings};
use super::link_meters::LinkMeters;
use super::pause::Pause;
use crate::allocation::Allocation;
use crate::component::{Meter, ShardView};
use crate::counters::Counters;
use crate::executor::bounds::Bounds;
use crate::executor::clock::{Activity, Nanoseconds};
use crate::executor::message::Batch;
use crate::executor::outbox::Outbox;
use crate::executor::site::Site;
use crate::executor::sync::acquisition::Requests;
use crate::executor::sync::channels::ChannelClocks;
use crate::executor::telemetry::{SettingChange, Telemetry};
use crate::model::{Delay, Random, Time};
use crate::placement::{ShardId, ShardLink};
use crate::protocol::variables::{Adaptation, Control, ObservationKind};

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
    /// It is `None` unless a rule observes single links.
    link_meters: Option<Box<LinkMeters>>,
    /// The links in, if any observation wants to hear of the delays that they carry.
    watched_links: Vec<ShardLink>,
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
        let is_custom = |rule: &Adaptation| matches!(rule.observe, ObservationKind::Custom(..));
        let by_link = |rule: &Adaptation| {
            rule.on.is_some()
                || rule.adjust == Control::Telling
                    && (matches!(
                        rule.observe,
                        ObservationKind::Blocked | ObservationKind::BlockedIfAll
                    ) || is_custom(rule))
        };
        let forecasts = |rule: &Adaptation| {
            matches!(rule.observe, ObservationKind::Stragglers | ObservationKind::Overshoot)
        };
        let wants_slack =
            rules().any(|rule| rule.observe == ObservationKind::Slack || is_custom(rule));
        let mut adapter = Box::new(Self {
            loops: rules().map(|rule| FeedbackLoop::new(rule, start, requests, controls)).collect(),
            totals: Meter::default(),
            now: Nanoseconds::NEVER,
            reached: start,
            is_blocked: false,
            is_paused: false,
            link_meters: rules().any(by_link).then(Box::default),
            watched_links: if wants_slack { plan.graph.inbound(id) } else { Vec::new() },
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
        self.link_meters.iter_mut().for_each(|meters| meters.begin_step(seconds));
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
        let surroundings =
            Surroundings { view, site, channels, link_meters: self.link_meters.as_deref() };
        for rule in self.loops.iter_mut().filter(|rule| rule.is_due(&totals)) {
            let (now, reached, control) = (self.now, self.reached, rule.control);
            rule.review(totals, &surroundings, &mut self.random, &mut |from, observed, setting| {
                changes.push(SettingChange { now, reached, control, from, observed, setting });
            });
        }
        changes
    }

    /// Brings the controls into line with the rules. A switch is on only if all its rules say so, and a link's window
    /// is the narrowest of theirs.
    pub fn apply(&mut self, controls: &mut Controls<'_, '_>) {
        let of_shard = || self.loops.iter().filter(|rule| !rule.is_by_link);
        for rule in of_shard() {
            let sharing = of_shard().filter(|other| other.control == rule.control);
            let least = sharing.flat_map(FeedbackLoop::settings).map(|own| own.1).reduce(f64::min);
            least
                .into_iter()
                .for_each(|setting| controls.set(rule.control, setting, &mut self.pause));
        }
        if self.link_meters.is_some() {
            let of_links = self.loops.iter().filter(|rule| rule.is_by_link);
            controls.set_links(&mut of_links.flat_map(|rule| {
                rule.settings().filter_map(|(peer, setting)| Some((rule.control, peer?, setting)))
            }));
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
            let observers = self.loops.iter_mut().filter_map(|rule| rule.observer_of(batch.from));
            observers.for_each(|observation| observation.straggler(batch.from, lbts));
        }
        if !self.watched_links.is_empty() {
            self.note_slack(batch);
        }
    }

    #[inline(never)]
    fn note_slack(&mut self, batch: &Batch) {
        let link = self.watched_links.binary_search_by_key(&batch.from, |link| link.from);
        let declared = link.map_or(Delay::ZERO, |place| self.watched_links[place].delay);
        let slack = batch.least_delay().unwrap_or(declared) - declared;
        let observers = self.loops.iter_mut().filter_map(|rule| rule.observer_of(batch.from));
        observers.for_each(|observation| observation.arrival(batch.from, slack));
    }

    /// Is called before the shard takes in a batch of work, and [`note_rollbacks`](Self::note_rollbacks) after.
    #[inline]
    pub fn note_work(&mut self, counters: &Counters) {
        self.link_meters.iter_mut().for_each(|meters| meters.begin_batch(counters));
    }

    #[inline]
    pub fn note_rollbacks(&mut self, from: ShardId, counters: &Counters) {
        self.link_meters.iter_mut().for_each(|meters| meters.end_batch(from, counters));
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
    pub fn end_step(
        &mut self,
        activity: Activity,
        bounds: &Bounds,
        channels: &ChannelClocks,
        outbox: &Outbox,
    ) {
        self.is_blocked =
            activity == Activity::Waiting && bounds.lacks_safe_event() && bounds.has_event_left();
        self.is_paused = matches!(activity, Activity::Pausing(_));
        if let Some(meters) = &mut self.link_meters {
            if self.loops.iter().any(|rule| rule.is_by_link) {
                meters.note_sends(outbox);
            }
            if self.is_blocked {
                meters.note_block(bounds, channels);
            }
        }
    }

    /// Returns the seconds since the last reading.
    fn read_clock(&mut self, now: Nanoseconds) -> f64 {
        let seconds = now.seconds_since(std::mem::replace(&mut self.now, now));
        self.totals.elapsed += seconds;
        seconds
    }

    pub fn tables(&self) -> ByteSize {
        let meters = self.link_meters.as_deref().map(LinkMeters::tables);
        let loops = self.loops.iter().map(FeedbackLoop::tables);
        self.loops.allocated()
            + self.watched_links.allocated()
            + loops.chain(meters).sum::<ByteSize>()
    }
}
