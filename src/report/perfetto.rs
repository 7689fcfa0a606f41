//! A recording in the Trace Event Format, which Perfetto opens.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use crate::model::{LpId, Time};
use crate::study::recording::{Cargo, Recording, Step};

/// The trace as JSON. Each processor appears as a process, each shard as a thread, and each batch
/// of messages as a flow arrow.
pub(crate) fn trace(recording: &Recording) -> String {
    // Times are rounded to whole nanoseconds, so that rounding errors do not make an event's slice
    // stick out of its step's.
    let micros = |seconds: f64| (seconds * 1e9).round() / 1e3;
    let clock = |time: Time| recording.timescale.clock(time);
    let about = |lp: LpId, what: &str, time: Time| {
        let mut args = json!({"lp": lp, what: clock(time)});
        recording.names.of(lp).into_iter().for_each(|name| args["name"] = json!(name));
        args
    };
    let (mut events, mut last_steps) = (TraceEventText::default(), BTreeMap::new());
    let (mut flows, mut gvt) = (0, Time::ZERO);
    for step @ Step { turn, executions } in &recording.steps {
        let (pid, tid, began) = (turn.processor + 1, turn.shard.0 + 1, turn.began.seconds());
        let slice = |name: &str, category: &str, from: f64, to: f64, args: Value| json!({"ph": "X", "name": name, "cat": category, "pid": pid, "tid": tid, "ts": micros(from), "dur": micros((micros(to) - micros(from)) / 1e6), "args": args});
        match last_steps.insert(turn.shard, (pid, turn.ended)) {
            Some((_, ended)) => events.extend(
                (ended < turn.began)
                    .then(|| slice("blocked", "waiting", ended.seconds(), began, json!({}))),
            ),
            None => {
                let process =
                    format!("{} (predicted): processor {}", recording.protocol, turn.processor);
                events.push(json!({"ph": "M", "name": "process_name", "pid": pid, "args": {"name": process}}));
                events.push(json!({"ph": "M", "name": "thread_name", "pid": pid, "tid": tid, "args": {"name": turn.shard.to_string()}}));
            }
        }
        let name = if executions.is_empty() { "protocol" } else { "step" };
        events.push(slice(name, "step", began, turn.ended.seconds(), json!({})));
        events.extend(step.slices().map(|(event, from, to)| {
            slice(event.fate.name(), "event", from, to, about(event.lp, "time", event.time))
        }));
        events.extend(step.rollbacks().map(|(lp, time)| {
            json!({"ph": "i", "s": "t", "name": "rollback", "pid": pid, "tid": tid, "ts": micros(began), "args": about(lp, "to", time)})
        }));
        for arrival in &turn.arrivals {
            let Some(&(sender, _)) = last_steps.get(&arrival.from) else { continue };
            let (name, sent) = (Cargo::of(arrival).name(), micros(arrival.sent.seconds() - 1e-9));
            flows += 1;
            // A flow must start inside a slice. The sender's step ends as the batch leaves, so
            // `sent` is one nanosecond before that.
            events.push(json!({"ph": "s", "id": flows, "name": name, "cat": "message", "pid": sender, "tid": arrival.from.0 + 1, "ts": sent}));
            events.push(json!({"ph": "f", "bp": "e", "id": flows, "name": name, "cat": "message", "pid": pid, "tid": tid, "ts": micros(began)}));
        }
        let counter = |name: String, pid: usize, time: Time| {
            (time <= Time::MAX).then(|| json!({"ph": "C", "name": name, "pid": pid, "ts": micros(turn.ended.seconds()), "args": {"time": clock(time)}}))
        };
        events.extend(counter(format!("{} next event", turn.shard), pid, turn.earliest));
        if turn.gvt > gvt {
            gvt = turn.gvt;
            events.extend(counter("global minimum".into(), 1, gvt));
        }
    }
    format!(
        "{{\"displayTimeUnit\": \"ns\", \"traceEvents\": [{}\n]}}\n",
        events.0.trim_start_matches(',')
    )
}

/// The trace events so far, each preceded by a comma. They are kept as text, which takes far less
/// memory than JSON values.
#[derive(Default)]
struct TraceEventText(String);

impl TraceEventText {
    fn push(&mut self, event: Value) {
        self.0 += &format!(",\n{event}");
    }

    fn extend(&mut self, events: impl IntoIterator<Item = Value>) {
        events.into_iter().for_each(|event| self.push(event));
    }
}
