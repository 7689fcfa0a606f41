//! Values and rules that hold for some links only. The random tests draw them too.

use spectrum::model::LpId;
use spectrum::study::Snapshot;
use spectrum::{Error, Placer, Protocol, Rule};

use crate::support::duels::*;
use crate::support::scenes::{links, two_rings};
use crate::support::script::{Script, ticks};
use crate::support::*;

const HALVES: &str =
    r#"partitioning: Clusters([(name: "first", lps: Range(0, 2)), (name: "second", lps: Rest)])"#;

/// The links of [`two_rings`] that a rule with `on: selection` controls.
fn selected(selection: &str) -> Vec<(u32, u32)> {
    let rule = format!(
        "(on: {selection}, observe: Chance, adjust: Aggressive, law: Proportional(0.01), every: 1)"
    );
    let protocol = variant("time-warp", &format!("{HALVES}, adaptability: [{rule}]"));
    let run = Oracle::new(two_rings().until(100.0).unwrap())
        .judge(&calm(&protocol, 4).placement(Placer::Block).log_adjustments());
    let mut links: Vec<_> =
        run.unwrap().adjustments.iter().map(|one| (one.from.unwrap(), one.shard)).collect();
    links.sort_unstable();
    links
}

#[test]
fn links_are_selected_by_cluster_by_delay_and_by_their_place_on_a_cycle() {
    let rings = [(0, 1), (1, 0), (2, 3), (3, 2)];
    assert_eq!(selected("Every"), [(0, 1), (1, 0), (1, 2), (2, 3), (3, 2)]);
    for same in ["OnCycle", "WithinCluster", "Below(Time(400.0))"] {
        assert_eq!(selected(same), rings, "{same}");
    }
    assert_eq!(selected("ClosingCycle"), [(1, 0), (3, 2)]);
    assert_eq!(selected("Not(OnCycle)"), [(1, 2)]);
    assert_eq!(selected(r#"From("first")"#), [(0, 1), (1, 0), (1, 2)]);
    assert_eq!(selected(r#"All([To("second"), Not(ClosingCycle)])"#), [(1, 2), (2, 3)]);
}

#[test]
fn a_limit_of_risk_holds_only_the_sends_on_its_links() {
    let protocol = variant("time-warp", "risk: On(ClosingCycle, Never)");
    let text = Snapshot::of(&protocol).simulation(phold(4, 0.01, 9.0)).text().unwrap();
    let does = |shard: u32, deed: &str| {
        text.lines().any(|line| line.contains(&format!("us  shard {shard}")) && line.contains(deed))
    };
    assert_eq!([does(0, "; held "), does(0, "cancelled ")], [false, true], "{text}");
    assert_eq!([does(1, "; held "), does(1, "cancelled ")], [true, false], "{text}");
}

/// Reynolds: a shard initiates if it runs a certain message while at risk, and transfers if it runs a risk message.
#[test]
#[ignore = "takes a while"]
fn initiating_and_transferring_hold_between_pairs() {
    let oracle = Oracle::new(phold(32, 0.05, 50.0));
    let paid = |changes: &str| {
        oracle.judge(&jittered(&variant("time-warp", changes), 4, 1)).unwrap().counters
    };
    // If no pair initiates, there is nothing to transfer.
    assert_eq!(paid("aggressiveness: On(Every, Transfer)").anti_messages, 0);
    assert_eq!(paid("risk: On(Every, Transfer)").anti_messages, 0);
    // A limit on every pair is the shard's own, and a limit on some is a point between that and none.
    for variable in ["aggressiveness", "risk"] {
        let [own, every, some, none] = [
            "Initiate",
            "On(Every, Initiate)",
            "On(ClosingCycle, Initiate)",
            "On(Not(Every), Initiate)",
        ]
        .map(|value| paid(&format!("{variable}: {value}")));
        assert!(own == every && every != some && some != none && none != every, "{variable}");
    }
    // Those that may initiate give the others risks to pass on.
    let [passing_on, holding] = ["Transfer", "Never"]
        .map(|limit| paid(&format!("risk: On(ClosingCycle, {limit})")).anti_messages);
    assert!(passing_on > holding, "{passing_on}, {holding}");
}

#[test]
fn a_link_that_null_messages_leave_out_is_refused_only_on_a_cycle() {
    let oracle = Oracle::new(two_rings().until(300.0).unwrap());
    let verdict = |changes: &str| oracle.judge(&calm(&variant("cmb", changes), 4)).err();
    let closing = "dissemination: [NullMessagesOn(ClosingCycle, WhenDue)]";
    assert_eq!(verdict(closing), Some(Rule::CycleWithoutKnowledge));
    assert_eq!(verdict(&format!("{closing}, acquisition: [Requests]")), None);
    assert_eq!(
        verdict("dissemination: [NullMessagesOn(Not(OnCycle), Never), NullMessages(Eager)]"),
        None
    );
}

/// The ring upstream runs dry, but its null messages circle for ever, so it never closes its links.
#[test]
fn a_run_with_no_end_time_ends_though_a_link_gets_no_null_messages() {
    let script = Script {
        lps: 3,
        links: links(&[(0, 1), (1, 0), (1, 2)], 1),
        init: |scene| scene.schedule(ticks(if scene.lp() == LpId(2) { 90 } else { 5 }), 0),
        ..Script::default()
    };
    let oracle = Oracle::new(script.simulation());
    for name in ["feedback-nulls", "local-deadlock-recovery"] {
        for setup in [calm(&protocol(name), 3), threads(&protocol(name), 3)] {
            assert_eq!(oracle.judge(&setup).unwrap().counters.committed, 3);
        }
    }
}

#[test]
fn a_rule_ceases_to_adapt() {
    let changes = |ceases: &str| {
        let rule = format!(
            "adaptability: [(observe: Chance, adjust: Aggressive, law: Proportional(1.0), every: 8{ceases})]"
        );
        let [run, _] = variants(phold(32, 0.1, 50.0), "time-warp", [&rule, ""], 2);
        [0, 1].map(|shard| run.adjustments.iter().filter(|one| one.shard == shard).count())
    };
    assert!(changes("").iter().all(|&count| count > 50));
    assert_eq!(changes(", ceases: AfterChanges(3)"), [3, 3]);
    assert!(changes(", ceases: AfterReviews(20)").iter().all(|count| (1..20).contains(count)));
    assert!(changes(", ceases: WhenSteady(2)").iter().all(|&count| count < 20));
}

#[test]
fn mistakes_in_bindings_for_links_are_named() {
    let rule = |fields: &str| format!("adaptability: [(observe: Chance, law: Minimise, {fields})]");
    let mistakes = [
        (format!(r#"{HALVES}, risk: On(From("frist"), Never)"#), "did you mean `first`"),
        (r#"risk: On(To("edge"), Never)"#.into(), "there is none of that name"),
        ("aggressiveness: On(All([]), Never)".into(), "at least one test of a link"),
        ("aggressiveness: On(Every, Window(Time(0.0)))".into(), "a finite span above zero"),
        ("aggressiveness: Likeliest(0)".into(), "1 to 64 shards"),
        (
            "dissemination: [NullMessagesOn(Every, Eager), NullMessagesOn(Every, Never)]".into(),
            "keep one",
        ),
        (rule("adjust: Lazy, on: Every"), "not set for each link"),
        (rule("adjust: Withholding(Time(0.0), Time(1.0))"), "add `on: Every`"),
        (rule("adjust: Parallel, ceases: AfterChanges(1)"), "only a shard's rule"),
        (rule("adjust: Lazy, ceases: WhenSteady(0)"), "a count above zero"),
    ];
    for (fields, cause) in mistakes {
        let error: Error =
            Protocol::from_ron(&format!(r#"Protocol(extends: "time-warp", {fields})"#))
                .unwrap_err();
        assert!(error.to_string().contains(cause), "{fields}: {error}");
    }
}

#[test]
fn a_knot_that_has_finished_or_waits_for_another_holds_no_rounds() {
    let script = Script {
        lps: 3,
        links: links(&[(0, 1), (1, 2), (2, 1)], 1),
        init: |scene| scene.schedule(ticks(1), 0),
        handle: |_, event, scene| {
            if scene.lp() == LpId(0) && event < 5000 {
                scene.schedule(ticks(0), event + 1);
            }
        },
        ..Script::default()
    };
    let oracle = Oracle::new(script.simulation().until(10.0).unwrap());
    let paid = oracle.judge(&calm(&protocol("local-deadlock-recovery"), 3)).unwrap().counters;
    assert!((1..20).contains(&paid.rounds), "{paid:?}");
}

/// A knot holds no rounds while it waits for a promise from outside, so it must not sleep through that promise.
#[test]
fn a_knot_is_woken_from_outside_whichever_link_is_critical() {
    let sleepy =
        variant("local-deadlock-recovery", "embedding: [], acquisition: [CriticalChannel]");
    let oracle = Oracle::new(accumulator(3));
    for seed in 0..12 {
        oracle.judge(&jittered(&sleepy, 6, seed).shard_per_lp()).unwrap();
    }
}
