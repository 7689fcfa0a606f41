//! Space-time diagrams of a stretch of a run. The horizontal axis is the virtual machine's time.
//! Each shard has a lane that shows its events and messages, and a chart below shows how simulated
//! time advances.

use std::collections::{BTreeMap, BTreeSet};

use maud::{Markup, html};

use super::chart::{AxisScale, COLOURS, line_key, polyline};
use super::{key, swatch};
use crate::cold_sort::ColdSort;
use crate::engine::{Arrival, Turn};
use crate::executor::{Errand, Nanoseconds};
use crate::model::Time;
use crate::placement::ShardId;
use crate::study::recording::{Cargo, Fate, Recording, Step};

const STEPS_SHOWN: usize = 110;
const MOST_LANES: usize = 8;
const LEFT: f64 = 70.0;
const RIGHT: f64 = 990.0;
/// The distance between two lanes, in SVG units.
const LANE: f64 = 46.0;
/// The height of the blocks in a lane.
const THICKNESS: f64 = 16.0;
/// The height of the chart of simulated time.
const CLOCKS: f64 = 150.0;
const CARGOES: [Cargo; 6] = [
    Cargo::Other(Errand::Events),
    Cargo::Straggler,
    Cargo::Other(Errand::Cancellation),
    Cargo::Other(Errand::Promise),
    Cargo::Other(Errand::Request),
    Cargo::Other(Errand::Round),
];

/// A collapsible diagram for each recording. The first with null messages and the first with a
/// straggler start expanded. If none has a straggler, the first of all does.
pub(super) fn diagrams(recordings: &[Recording]) -> Markup {
    let first = |cargo| recordings.iter().position(|recording| count(&recording.steps, cargo) > 0);
    let open = [first(Cargo::Other(Errand::Promise)), first(Cargo::Straggler).or(Some(0))];
    html! {
        p.note {
            "The most eventful stretch near the start of a run on a few virtual processors, which look at their "
            "messages after every event. Times are predicted. A message ends in a dot."
        }
        @for (index, recording) in recordings.iter().enumerate().filter(|(_, recording)| !recording.steps.is_empty()) {
            details open[open.contains(&Some(index))] {
                summary { (recording.protocol) }
                (Diagram::new(recording).render())
            }
        }
    }
}

fn count(steps: &[Step], cargo: Cargo) -> usize {
    steps
        .iter()
        .flat_map(|step| &step.turn.arrivals)
        .filter(|arrival| Cargo::of(arrival) == cargo)
        .count()
}

/// The range of steps to draw: the earliest stretch that best shows a few of each kind of message,
/// and of undone or late events. If the run went on after the recording, the last quarter of the
/// steps is avoided, since their events may have been undone later.
fn most_eventful(recording: &Recording) -> std::ops::Range<usize> {
    let settled = recording.steps.len() * if recording.cut_short { 3 } else { 4 } / 4;
    let stretch = |start: usize| start..(start + STEPS_SHOWN).min(recording.steps.len());
    let interest = |&start: &usize| {
        // Only the middle of a stretch is scored, since a message's cause and effect can be seen
        // only if there is room on both sides of it.
        let steps = &recording.steps[stretch(start)];
        let steps = &steps[steps.len() / 5..steps.len() - steps.len() / 5];
        let events = steps.iter().flat_map(|step| &step.executions);
        let wrong = events.filter(|event| matches!(event.fate, Fate::Late | Fate::Undone)).count();
        let kinds = CARGOES.map(|cargo| count(steps, cargo)).into_iter().chain([wrong, wrong / 4]);
        kinds.map(|count| 2 * count.min(1) + count.min(3)).sum::<usize>()
    };
    let starts = (0..=settled.saturating_sub(STEPS_SHOWN)).step_by(STEPS_SHOWN / 5);
    stretch(starts.min_by_key(|start| std::cmp::Reverse(interest(start))).unwrap_or(0))
}

struct Diagram<'a> {
    recording: &'a Recording,
    steps: Vec<&'a Step>,
    /// The y coordinate of the middle of each shard's lane.
    lanes: BTreeMap<ShardId, f64>,
    /// Maps seconds on the virtual machine to x coordinates.
    x: AxisScale,
}

impl<'a> Diagram<'a> {
    fn new(recording: &'a Recording) -> Self {
        let shown = &recording.steps[most_eventful(recording)];
        let shards: BTreeSet<_> = recording.steps.iter().map(|step| step.turn.shard).collect();
        let lanes: BTreeMap<_, _> =
            shards.into_iter().zip((0..MOST_LANES).map(|lane| 22.0 + lane as f64 * LANE)).collect();
        let (began, ended) = (shown[0].turn.began, shown[shown.len() - 1].turn.ended);
        let overlaps = |step: &&Step| {
            step.turn.ended > began
                && step.turn.began < ended
                && lanes.contains_key(&step.turn.shard)
        };
        let steps = recording.steps.iter().filter(overlaps).collect();
        Self {
            recording,
            steps,
            lanes,
            x: AxisScale { from: (began.seconds(), ended.seconds()), onto: (LEFT, RIGHT) },
        }
    }

    fn x(&self, seconds: f64) -> f64 {
        self.x.at(seconds).clamp(LEFT, RIGHT)
    }

    fn clock(&self, time: Time) -> f64 {
        self.recording.timescale.clock(time)
    }

    fn render(&self) -> Markup {
        let top = self.lanes.len() as f64 * LANE + 14.0;
        let (unit, factor) =
            if self.x.from.1 - self.x.from.0 > 2e-3 { ("ms", 1e3) } else { ("µs", 1e6) };
        let axis = AxisScale { from: (self.x.from.0 * factor, self.x.from.1 * factor), ..self.x };
        html! {
            div.scroll {
                svg.diagram viewBox={ "0 0 1020 " (top + CLOCKS + 42.0) } role="img" aria-label={ "A run of " (self.recording.protocol) } {
                    @for (x, text) in axis.ticks(10.0) {
                        line.grid x1=(x) x2=(x) y1="4" y2=(top + CLOCKS + 5.0) {}
                        text x=(x) y=(top + CLOCKS + 19.0) text-anchor="middle" { (text) }
                    }
                    text x=((LEFT + RIGHT) / 2.0) y=(top + CLOCKS + 37.0) text-anchor="middle" { "predicted time on the machine, in " (unit) }
                    (self.lanes())
                    (self.flights())
                    (self.clocks(top))
                }
            }
            (self.legend())
        }
    }

    fn lanes(&self) -> Markup {
        let block = |class: &str, from: f64, to: f64, shard: ShardId, title: String| {
            let (x, width) = (self.x(from), format!("{:.1}", (self.x(to) - self.x(from)).max(1.2)));
            html! { rect class=(class) x=(x) y=(self.lanes[&shard] - THICKNESS / 2.0) width=(width) height=(THICKNESS) { title { (title) } } }
        };
        html! {
            @for (&shard, y) in &self.lanes {
                text x=(LEFT - 8.0) y=(y + 4.0) text-anchor="end" { (shard.to_string()) }
                (block("blocked", self.x.from.0, self.x.from.1, shard, "blocked".into()))
            }
            @for step @ Step { turn, executions } in &self.steps {
                @if executions.is_empty() {
                    (block("protocol_messages", turn.began.seconds(), turn.ended.seconds(), turn.shard, "messages only".into()))
                }
                @for (event, from, to) in step.slices() {
                    @let title = format!("{} at {}: {}", event.lp, self.clock(event.time), event.fate.name());
                    (block(&format!("slice {}", event.fate.name()), from, to, turn.shard, title))
                }
                @if let Some((lp, time)) = step.rollbacks().next() {
                    path.rollback d={ "M" (self.x(turn.began.seconds())) " " (self.lanes[&turn.shard] - 15.0) "l12 -7v14z" } {
                        title { "rollback of " (lp.to_string()) " to " (self.clock(time)) }
                    }
                }
            }
        }
    }

    fn arrivals(&self) -> impl Iterator<Item = (&Step, &Arrival)> {
        let all = self
            .steps
            .iter()
            .flat_map(|&step| step.turn.arrivals.iter().map(move |arrival| (step, arrival)));
        all.filter(|(_, arrival)| {
            arrival.sent.seconds() >= self.x.from.0 && self.lanes.contains_key(&arrival.from)
        })
    }

    fn flights(&self) -> Markup {
        html! {
            @for (Step { turn, .. }, arrival) in self.arrivals() {
                @let (from, to) = (self.lanes[&arrival.from], self.lanes[&turn.shard]);
                @let (edge, x) = ((THICKNESS / 2.0).copysign(to - from), self.x(turn.began.seconds()));
                g class={ "flight " (Cargo::of(arrival).name()) } {
                    title { (Cargo::of(arrival).name()) " from " (arrival.from.to_string()) }
                    line x1=(self.x(arrival.sent.seconds())) y1=(from + edge) x2=(x) y2=(to - edge) {}
                    circle cx=(x) cy=(to - edge) r="2.2" {}
                }
            }
        }
    }

    /// The exact GVT at the instant `now`: the least timestamp of any shard's next event or of any
    /// message in transit. The shards themselves know only a lower bound on it.
    fn true_gvt(&self, now: Nanoseconds) -> Time {
        let (mut latest, mut in_transit) = (BTreeMap::new(), Time::NEVER);
        for Step { turn, .. } in &self.recording.steps {
            if turn.ended <= now {
                latest.insert(turn.shard, turn.earliest);
            } else {
                latest.entry(turn.shard).or_insert(Time::ZERO);
                let sent = turn.arrivals.iter().filter(|arrival| arrival.sent <= now);
                in_transit = sent.map(|arrival| arrival.earliest).fold(in_transit, Time::min);
            }
        }
        latest.into_values().fold(in_transit, Time::min)
    }

    /// The chart of simulated time: each shard's next event, the exact GVT, and the latest GVT that
    /// a reduction has found.
    fn clocks(&self, top: f64) -> Markup {
        let mut ends: Vec<_> = self.steps.iter().map(|step| &step.turn).collect();
        ends.cold_sort_by_key(|turn| turn.ended);
        let point = |when: Nanoseconds, time: Time| {
            (time <= Time::MAX).then(|| (self.x(when.seconds()), self.clock(time)))
        };
        let own = |shard: &ShardId| {
            ends.iter()
                .filter(|turn| turn.shard == *shard)
                .filter_map(|turn| point(turn.ended, turn.earliest))
                .collect()
        };
        let shards: Vec<Vec<(f64, f64)>> = self.lanes.keys().map(own).collect();
        let truth: Vec<_> =
            ends.iter().filter_map(|turn| point(turn.ended, self.true_gvt(turn.ended))).collect();
        let mut heard = Time::ZERO;
        let hear = |turn: &&Turn| {
            heard = heard.max(turn.gvt);
            point(turn.ended, heard).filter(|_| heard > Time::ZERO)
        };
        let known: Vec<_> = ends.iter().filter_map(hear).collect();
        let times = || shards.iter().flatten().chain(&truth).chain(&known).map(|point| point.1);
        let (low, high) =
            (times().reduce(f64::min).unwrap_or(0.0), times().reduce(f64::max).unwrap_or(0.0));
        let y = AxisScale { from: (low, high), onto: (top + CLOCKS - 6.0, top) };
        let stairs = |points: &[(f64, f64)]| {
            let nexts = points.iter().skip(1).map(|point| point.0).chain([RIGHT]);
            polyline(
                points
                    .iter()
                    .zip(nexts)
                    .flat_map(|(&(x, time), next)| [(x, y.at(time)), (next, y.at(time))]),
            )
        };
        let floor =
            [RIGHT, truth.first().map_or(RIGHT, |first| first.0)].map(|x| (x, top + CLOCKS));
        html! {
            @for (height, text) in y.ticks(4.0) {
                line.grid x1=(LEFT) x2=(RIGHT) y1=(height) y2=(height) {}
                text x=(LEFT - 8.0) y=(height + 4.0) text-anchor="end" { (text) }
            }
            text transform={ "translate(12 " (top + CLOCKS / 2.0) ") rotate(-90)" } text-anchor="middle" { "simulated time" }
            polygon.past points={ (stairs(&truth)) (polyline(floor.into_iter())) } {}
            @for (lane, points) in shards.iter().enumerate() {
                polyline class={ "curve c" (lane % COLOURS) } stroke-opacity="0.85" points=(stairs(points)) {}
            }
            polyline.curve.known points=(stairs(&known)) {}
        }
    }

    /// The legend, which leaves out the kinds of event and message that this diagram does not show.
    fn legend(&self) -> Markup {
        let has = |fate| {
            self.steps.iter().flat_map(|step| &step.executions).any(|event| event.fate == fate)
        };
        html! {
            ul.legend {
                @for fate in [Fate::Safe, Fate::Speculative, Fate::Undone, Fate::Late].into_iter().filter(|&fate| has(fate)) {
                    (swatch(fate.name(), &format!("{} event", fate.name())))
                }
                (swatch("blocked", "blocked"))
                (swatch("protocol_messages", "messages only"))
                @if self.steps.iter().any(|step| step.rollbacks().next().is_some()) {
                    (key(html! { path.rollback d="M8 6l12 -6v12z" {} }, "rollback"))
                }
                @for cargo in CARGOES.into_iter().filter(|&cargo| self.arrivals().any(|(_, arrival)| Cargo::of(arrival) == cargo)) {
                    (line_key(&format!("flight {}", cargo.name()), &cargo.name().replace("null-message", "null message or answer")))
                }
            }
            ul.legend {
                @for (lane, shard) in self.lanes.keys().enumerate() {
                    (line_key(&format!("curve c{}", lane % COLOURS), &format!("{shard}'s next event")))
                }
                (key(html! { rect.past width="26" height="12" {} }, "below the true global minimum"))
                @if self.steps.iter().any(|step| step.turn.gvt > Time::ZERO) {
                    (line_key("curve known", "global minimum as last found"))
                }
            }
        }
    }
}
