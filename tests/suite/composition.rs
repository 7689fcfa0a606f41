//! Any combination of values is either refused by a named rule, or runs and is right.

use std::collections::BTreeMap;

use spectrum::{Error, Protocol, Rule};

use crate::support::coverage::{Coverage, MECHANISMS};
use crate::support::dice::{Dice, cases};
use crate::support::stress_model::{Shape, stress_model};
use crate::support::*;

fn every_combination_is_refused_by_name_or_is_right(extent: Extent) {
    let usual = extent.pick(150, 12_000);
    let mut verdicts: BTreeMap<Result<bool, Rule>, u32> = BTreeMap::new();
    let mut coverage = Coverage::of_cases(usual);
    for case in cases(usual) {
        let mut dice = Dice::new(case);
        let descriptor = format!("Protocol(name: \"case {case}\", {})", dice.variables());
        let verdict = match Protocol::from_ron(&descriptor) {
            Err(Error::Refused(refusal)) => Err(refusal.rule),
            protocol => {
                let setup = dice.setup(&protocol.unwrap());
                dice.model().judge(&setup).map(|outcome| {
                    coverage.sometimes_counts(MECHANISMS, &outcome);
                    outcome.exact
                })
            }
        };
        *verdicts.entry(verdict).or_default() += 1;
    }
    coverage.assert_reached();
    let drawn = cases(usual).count() as u32;
    if drawn >= 1000 {
        assert_eq!(verdicts.len(), 9, "exact and inexact runs, and all seven rules: {verdicts:?}");
        assert!(verdicts[&Ok(true)] > drawn / 3, "{verdicts:?}");
    }
}
sample_and_whole!(every_combination_is_refused_by_name_or_is_right);

#[test]
fn time_warp_can_commit_by_null_messages_alone() {
    let protocol = variant(
        "time-warp",
        "embedding: [LinkDelays], aggressiveness: Events(50),
         dissemination: [AntiMessages(Aggressive), NullMessages(WhenBlocked)]",
    );
    let paid =
        Oracle::new(phold(32, 0.1, 50.0)).judge(&jittered(&protocol, 4, 1)).unwrap().counters;
    assert!(paid.anti_messages > 0 && paid.null_messages > 0 && paid.rounds == 0);
    assert!(paid.peak_uncommitted <= 50 && paid.committed > 1000);
}

#[test]
fn local_rollback_can_run_in_fixed_steps() {
    for knowledge in ["", "dissemination: [GlobalMinimum(Barrier)], acquisition: []"] {
        let protocol =
            variant("local-rollback", &format!("synchrony: Steps(Time(1.0)), {knowledge}"));
        let paid = Oracle::new(phold(32, 0.1, 50.0)).judge(&calm(&protocol, 4)).unwrap().counters;
        assert!(paid.rollbacks > 0 && paid.anti_messages == 0 && paid.rounds >= 49);
    }
}

#[test]
fn an_acyclic_model_needs_no_knowledge_but_the_closing_of_links() {
    let bare = Protocol::from_ron("Protocol()").unwrap();
    let outcome = Oracle::new(queueing("Tandem(12)", 0.0, 50.0)).judge(&jittered(&bare, 4, 1));
    let paid = outcome.unwrap().counters;
    assert!(paid.null_messages <= 3 && paid.remote_events > 0, "{paid:?}");
    // A shard closes a link by promising never to send on it again.
    let steps = jittered_steps(queueing("Tandem(12)", 0.0, 50.0), &bare, 4, 1);
    let closes = |note: &str| note.contains("promised shard") && note.contains("never");
    assert!(steps.split([';', '\n']).any(closes), "no link was closed: {steps}");
    Oracle::new(stress_model(Shape::Acyclic, 40, 0, 1)).judge(&jittered(&bare, 5, 1)).unwrap();
    let refused = Oracle::new(queueing("Ring(12)", 0.5, 5.0)).judge(&calm(&bare, 4));
    assert_eq!(refused.err(), Some(Rule::CycleWithoutKnowledge));
}

#[test]
fn a_name_changes_nothing() {
    for original in Protocol::core() {
        let renamed = variant(original.name(), "name: \"cmb\"");
        let paid = |protocol| phold(16, 0.2, 10.0).run(&jittered(protocol, 3, 1)).unwrap().counters;
        assert_eq!(paid(&original), paid(&renamed));
    }
}

#[test]
fn each_value_has_a_behaviour_of_its_own() {
    let everything =
        "aggressiveness: Window(Time(2.0)), embedding: [LinkDelays, Period(Time(0.7))]";
    let changes = [
        "",
        "risk: Never",
        "risk: Window(Time(0.5))",
        "accuracy: Tolerate",
        "dissemination: [AntiMessages(Lazy), GlobalMinimum(Mattern)]",
        "dissemination: [AntiMessages(Lazy), GlobalMinimum(Barrier)]",
        "dissemination: [AntiMessages(Lazy), GlobalMinimum(Marker)]",
        "dissemination: [AntiMessages(Lazy), NullMessages(Eager)]",
        "dissemination: [AntiMessages(Lazy), NullMessages(WhenBlocked)]",
        "acquisition: [Requests]",
        "acquisition: [Polling]",
        "synchrony: UntilBlocked",
        "synchrony: Lag(Time(1.0))",
        "synchrony: EventHorizon, risk: Never",
        "synchrony: UntilBlocked, risk: Never",
        "risk: FirstEvents(4)",
        "risk: Initiate",
        "adaptability: [(observe: Chance, adjust: Quantum(1, 9), law: Proportional(9.0))]",
        "adaptability: [(observe: Chance, adjust: Delay(0.0, 9.0), law: Proportional(9.0))]",
        "adaptability: [(observe: Chance, adjust: Blocking(0.0, 0.9), law: Proportional(1.0))]",
        "risk: Transfer(1)",
        "accuracy: History",
        "accuracy: Reevaluate(Copy)",
        "accuracy: Rollback(Every(4))",
        "accuracy: Rollback(Reverse)",
        "dissemination: [AntiMessages(Lazy), GlobalMinimum(Samadi)]",
        "dissemination: [AntiMessages(Lazy), GlobalMinimum(TokenRing)]",
        "dissemination: [AntiMessages(Lazy), GlobalMinimum(Snapshot)]",
        "synchrony: Steps(Time(1.0))",
    ];
    let reaches = [
        "Never",
        "Unbounded",
        "Events(4)",
        "UntilPoll",
        "Budget(4)",
        "Scratch",
        "Initiate",
        "Transfer(1)",
    ];
    let descriptors = (changes.iter().map(|change| format!("{everything}, {change}")))
        .chain(reaches.map(|reach| everything.replace("Window(Time(2.0))", reach)));
    let mut seen = Vec::new();
    for descriptor in descriptors {
        let setup = jittered(&variant("time-warp", &descriptor), 4, 4);
        let paid = queueing("Torus(6, 6)", 0.3, 30.0).run(&setup).unwrap().counters;
        assert!(!seen.contains(&paid), "{descriptor}");
        seen.push(paid);
    }
}
