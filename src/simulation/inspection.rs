//! A sequential run that tests the model at every event, for what parallel protocols rely on.

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};

use super::findings::{Bug, BugKind, DelayUse, Inspection};
use super::walk::{Walk, WalkSetup, quote, shortened};
use crate::error::Error;
use crate::model::event::Event;
use crate::model::{
    Data, Delay, Digest, Effects, EventDigest, FaultKind, LinkTable, LpId, Model, Time, Timescale,
    Undoing, panic_message,
};
use crate::process::encoding::{DIFFERS, Encoding, Why, holds_nan, survives};
use crate::process::lp::{Handlers, Lp};

type Finding = (BugKind, String);

fn fingerprint(value: &impl Data) -> Option<Digest> {
    Digest::default().value(value).ok()
}

/// How two values differ, if they do in any way that a run can see.
fn difference<T: Data>(what: &str, first: &T, second: &T) -> Option<String> {
    match (fingerprint(first) == fingerprint(second), first == second) {
        (true, true) => None,
        (false, true) => {
            Some(format!("{what} is equal but is serialised in another order, as a `HashMap` is"))
        }
        (true, false) if holds_nan(first) && holds_nan(second) => None,
        (true, false) => {
            Some(format!("{what} is not equal, but is serialised alike: a field is skipped"))
        }
        (false, false) => Some(format!("{what} is {} and then {}", quote(first), quote(second))),
    }
}

/// A value as it comes back from a checkpoint, or as near to that as can be had. If it does not come back
/// whole, `unstorable` is told why, unless it has a reason already.
fn restored<T: Data>(what: &str, value: &T, unstorable: &mut Option<Why>) -> T {
    let compact = Encoding::Compact.copy(value).ok().filter(|copy| survives(value, copy));
    let (copy, why) = match compact.map_or_else(|| Encoding::SelfDescribing.copy(value), Ok) {
        Ok(copy) if survives(value, &copy) => return copy,
        Ok(copy) => (copy, DIFFERS.into()),
        Err(why) => (value.clone(), why),
    };
    unstorable.get_or_insert_with(|| format!("{what} cannot be stored: {why}"));
    copy
}

/// An LP after an event, and what the event did.
type Aftermath<'r, M> = (&'r Lp<<M as Model>::State>, &'r Effects<<M as Model>::Event>);

fn disagreement<M: Model>(
    (lp, effects): Aftermath<'_, M>,
    (twin, again): Aftermath<'_, M>,
) -> Option<String> {
    let sends = |effects: &Effects<M::Event>| -> Vec<(u32, u64, M::Event)> {
        effects
            .sends
            .iter()
            .map(|sent| (sent.id.to.0, sent.time().ticks(), sent.payload.clone()))
            .collect()
    };
    difference("its state", &lp.state, &twin.state)
        .or_else(|| {
            difference("what it sends, as (LP, tick, event),", &sends(effects), &sends(again))
        })
        .or_else(|| {
            (!lp.has_drawn_as(twin)).then(|| "it draws a different number of random numbers".into())
        })
        .or_else(|| (effects.output != again.output).then(|| "its output differs".into()))
}

struct Inspector<'a, M: Model> {
    handlers: Handlers<'a, M>,
    /// For each LP, the latest time that it has promised in an appointment.
    appointments: Vec<Time>,
    delays: DelaysSeen,
    /// Why the state or the event that was checked last cannot be stored, if it cannot.
    unstorable: Option<Why>,
}

/// Tests every event of a sequential run, and stops at the first bug.
pub(super) fn inspect<M: Model>(model: &M, setup: WalkSetup<'_>) -> Result<Inspection, Error> {
    let handlers = setup.environment.with(model);
    let appointments = vec![Time::ZERO; handlers.links.lps() as usize];
    let mut inspector =
        Inspector { handlers, appointments, delays: DelaysSeen::default(), unstorable: None };
    let mut unstorable = None;
    let (mut bug, mut steps, mut until) = (None, Vec::<EventDigest>::new(), None);
    let found = |lp, time, event, (kind, detail)| Bug {
        kind,
        lp,
        name: model.lp_name(lp),
        time: handlers.model.timescale().clock(time),
        event,
        detail,
    };
    let walk = Walk::new(handlers, setup, &mut |lp, effects| {
        let finding = inspector.check_init(lp, effects);
        bug = bug.take().or(finding.map(|finding| found(lp.id, Time::ZERO, None, finding)));
    });
    match walk {
        Err(Error::Fault(fault)) => {
            bug = bug.or(Some(found(fault.lp, Time::ZERO, None, of_fault(fault.kind))))
        }
        Err(other) => return Err(other),
        Ok(mut walk) => {
            while bug.is_none() {
                let event = match (walk.next(), steps.last()) {
                    (Ok(Some(event)), _) => event,
                    (Ok(None), _) => break,
                    (Err(Error::TimedOut(_)), Some(&last)) if last.time > steps[0].time => {
                        steps.truncate(steps.partition_point(|step| step.time < last.time));
                        until = Some(last.time);
                        break;
                    }
                    (Err(error), _) => return Err(error),
                };
                let lp = &mut walk.lps[event.id.to.0 as usize];
                let (id, checked) = (lp.id, inspector.check(lp, &event));
                let found = |finding| {
                    found(
                        id,
                        event.time(),
                        Some(shortened(model.show_event(&event.payload))),
                        finding,
                    )
                };
                if let Some(why) = inspector.unstorable.take() {
                    unstorable.get_or_insert_with(|| found((BugKind::NotStorable, why)));
                }
                match checked {
                    Ok(mut effects) => {
                        steps.push(EventDigest::of(lp, &event.id.key, &effects.sends));
                        walk.file(&event, &mut effects)?;
                    }
                    Err(finding) => bug = Some(found(finding)),
                }
            }
            unstorable = unstorable.or_else(|| {
                walk.lps.iter().find_map(|lp| {
                    let mut why = None;
                    restored("its last state", &lp.state, &mut why);
                    Some(found(
                        lp.id,
                        lp.clock,
                        Some("that it ran last".into()),
                        (BugKind::NotStorable, why?),
                    ))
                })
            });
        }
    }
    Ok(Inspection {
        bug,
        unstorable,
        delays: inspector.delays.into_uses(handlers.links, model.timescale()),
        steps,
        until,
    })
}

fn of_fault(kind: FaultKind) -> Finding {
    let short = matches!(kind, FaultKind::BelowLinkDelay { .. } | FaultKind::NoLink(_));
    (if short { BugKind::UndeclaredSend } else { BugKind::Fault }, format!("it failed: {kind}"))
}

impl<M: Model> Inspector<'_, M> {
    fn check_init(&mut self, lp: &Lp<M::State>, effects: &Effects<M::Event>) -> Option<Finding> {
        self.note_sends(lp.id, Time::ZERO, effects);
        if self.handlers.model.is_irreversible(lp.id) {
            return None;
        }
        let mut again = Effects::default();
        let detail = match self.handlers.init(lp.id, &mut again) {
            Ok(twin) => disagreement::<M>((lp, effects), (&twin, &again))?,
            Err(fault) => format!("it fails the second time: {}", fault.kind),
        };
        Some((BugKind::NotRepeatable, format!("when it is built twice, {detail}")))
    }

    fn check(
        &mut self,
        lp: &mut Lp<M::State>,
        event: &Event<M::Event>,
    ) -> Result<Effects<M::Event>, Finding> {
        let (model, id, now) = (self.handlers.model, lp.id, event.time());
        // A shard may ask for an appointment with any bound on the LP's inputs, from the time of
        // its last event to that of this one. Both ends of that range are tried.
        let asked = [lp.clock, now].map(|input| model.appointment(id, &lp.state, input));
        let promised = asked.into_iter().fold(self.appointments[id.index()], Time::max);
        self.appointments[id.index()] = promised;

        let before = (lp.clone(), fingerprint(&lp.state));
        let twin = lp.with(restored("its state", &lp.state, &mut self.unstorable));
        restored("the event", &event.payload, &mut self.unstorable);
        let effects = self.handlers.handle_alone(lp, event).map_err(of_fault)?;
        self.note_sends(id, now, &effects);
        if !model.is_irreversible(id) {
            self.check_repeat(&before, twin, (lp, &effects), event)
                .map_err(|detail| (BugKind::NotRepeatable, detail))?;
            self.check_reverse(&before.0, (lp, &effects), event)
                .map_err(|detail| (BugKind::WrongReverse, detail))?;
        }
        let promised = promised.max(now + model.appointment_lead());
        match effects.sends.iter().find(|sent| sent.id.to.0 != id.0 && sent.time() < promised) {
            None => Ok(effects),
            Some(sent) => {
                let [sent_for, promised] =
                    [sent.time(), promised].map(|time| model.timescale().clock(time));
                let to = LpId(sent.id.to.0);
                let detail = format!(
                    "it sent {to} an event for time {sent_for}, after promising none before {promised}"
                );
                Err((BugKind::BrokenAppointment, detail))
            }
        }
    }

    /// Runs the event again, on `twin`, which is the LP as it comes back from its serialised form. That gives each
    /// hash table a new order, and drops whatever the digest does not see.
    fn check_repeat(
        &self,
        (before, print): &(Lp<M::State>, Option<Digest>),
        mut twin: Lp<M::State>,
        first: Aftermath<'_, M>,
        event: &Event<M::Event>,
    ) -> Result<(), String> {
        if fingerprint(&before.state) != *print {
            return Err("it changed a copy of its state too, so `clone` shares something".into());
        }
        let detail = match self.handlers.handle_alone(&mut twin, event) {
            Ok(again) => disagreement::<M>(first, (&twin, &again)),
            Err(kind) => Some(format!("it fails the second time: {kind}")),
        };
        detail.map_or(Ok(()), |detail| Err(format!("when it runs twice from one state, {detail}")))
    }

    fn check_reverse(
        &self,
        before: &Lp<M::State>,
        (lp, effects): Aftermath<'_, M>,
        event: &Event<M::Event>,
    ) -> Result<(), String> {
        let model = self.handlers.model;
        if !model.is_reversible() {
            return Ok(());
        }
        let (mut state, undoing) =
            (lp.state.clone(), Undoing { lp: lp.id, now: event.time(), memo: effects.memo });
        catch_unwind(AssertUnwindSafe(|| model.reverse(&mut state, &event.payload, &undoing)))
            .map_err(|panic| format!("`reverse` panicked: {}", panic_message(panic)))?;
        let detail = difference("its state", &before.state, &state);
        detail
            .map_or(Ok(()), |detail| Err(format!("before the event and after `reverse`, {detail}")))
    }

    fn note_sends(&mut self, from: LpId, now: Time, effects: &Effects<M::Event>) {
        for sent in effects.sends.iter().filter(|sent| sent.id.to.0 != from.0) {
            self.delays.add(self.handlers.links.delay(from, LpId(sent.id.to.0)), sent.time() - now);
        }
    }
}

/// For each declared delay, the number of sends over such links, and their least delay.
#[derive(Default)]
struct DelaysSeen(BTreeMap<Delay, (u64, Delay)>);

impl DelaysSeen {
    fn add(&mut self, declared: Option<Delay>, seen: Delay) {
        if let Some(declared) = declared {
            let (sends, least) = self.0.entry(declared).or_insert((0, seen));
            (*sends, *least) = (*sends + 1, seen.min(*least));
        }
    }

    fn into_uses(self, links: &LinkTable, timescale: Timescale) -> Vec<DelayUse> {
        let mut declared: Vec<Delay> =
            links.listed().map(|link| link.2).chain(links.any_to_any()).collect();
        declared.sort_unstable();
        declared.dedup();
        let row = |delay: Delay| DelayUse {
            declared: timescale.units(delay),
            sends: self.0.get(&delay).map_or(0, |seen| seen.0),
            least_seen: self.0.get(&delay).map(|seen| timescale.units(seen.1)),
        };
        declared.into_iter().map(row).collect()
    }
}
