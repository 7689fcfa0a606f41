//! `audit`, on protocols that are right, inexact, and wrong on purpose.

use spectrum::component::{
    Colour, Gvt, GvtPort, GvtSignal, LocalMinimum, Registry, SentBatch, ShardId,
};
use spectrum::study::{Audit, AuditCase, CounterExample};
use spectrum::{Error, Protocol};

use crate::custom_components;
use crate::support::command::spectrum;
use crate::support::{protocol, variant};

fn audit(protocol: &Protocol, cases: u64) -> Audit {
    Audit::run(protocol, (0..cases).map(AuditCase::numbered)).unwrap()
}

fn reached(audit: &Audit, mechanism: &str) -> Option<u64> {
    audit.reached.iter().find(|reach| reach.mechanism == mechanism).map(|reach| reach.cases)
}

/// Requires that the counter-example is small, and that its text alone makes it fail again in the same way.
fn assert_repeats(protocol: &Protocol, CounterExample { case, failure, .. }: &CounterExample) {
    let text = case.to_string();
    assert!(
        !text.contains("lps:") && !text.contains("interrupt") && text.contains("end:"),
        "{text}"
    );
    let again = Audit::run(protocol, [text.parse().unwrap()]).unwrap().counter_example.unwrap();
    assert_eq!((&again.case, &again.failure), (case, failure));
}

#[test]
#[ignore = "takes a while"]
fn the_core_protocols_pass_and_the_cases_reach_all_that_they_have() {
    for protocol in Protocol::core().iter().chain(&["auto", "wolf", "cancelback"].map(protocol)) {
        let found = audit(protocol, 120);
        assert!(
            found.counter_example.is_none() && found.resumed > 0,
            "{}: {found:?}",
            protocol.name()
        );
        assert!(
            found.reached.iter().all(|reach| reach.cases > 0),
            "{}: {found:?}",
            protocol.name()
        );
        assert_eq!(found.passed + found.refused, 120);
        assert_eq!(
            found.inexactness.is_some_and(|own| own.cases > 0 && own.worst_share > 0.0),
            !protocol.is_accurate()
        );
    }
}

#[test]
fn a_mechanism_that_no_case_reached_is_owned_up_to() {
    let found = audit(&variant("time-warp", "aggressiveness: Budget(1000000)"), 30);
    assert_eq!(
        ["cancelback or resynchronisation", "null messages"].map(|own| reached(&found, own)),
        [Some(0), None]
    );
    let told = spectrum("audit time-warp --case (workers:1)", 0).stdout;
    assert!(told.contains("No case reached events between shards"), "{told}");
}

#[test]
fn clusters_that_are_meant_for_one_model_are_audited_in_equal_shares() {
    let inner =
        r#"partitioning: Clusters([(lps: Range(0, 900), protocol: "time-warp"), (lps: Rest)])"#;
    let clusters = format!(
        r#"partitioning: Clusters([(lps: Group("a")), (lps: Group("b")), (lps: Rest, {inner})])"#
    );
    let found = audit(&variant("yawns", &clusters), 40);
    assert!(
        found.has_equal_shares && found.passed == 40 && reached(&found, "rollbacks") > Some(0),
        "{found:?}"
    );
    assert!(!audit(&protocol("null-and-timestep"), 8).has_equal_shares);
}

#[test]
fn a_false_global_minimum_is_shrunk_to_a_case_that_repeats() {
    let careless =
        r#"dissemination: [AntiMessages(Aggressive), GlobalMinimum(Custom("careless"))]"#;
    let protocol = custom_components::custom("time-warp", careless).unwrap();
    let found = audit(&protocol, 200).counter_example.unwrap();
    assert!(found.failure.contains("global minimum"), "{found:?}");
    assert_repeats(&protocol, &found);
}

/// A GVT algorithm that never finds anything.
#[derive(Clone)]
struct Mute;

impl Gvt for Mute {
    fn sent(&mut self, _: &SentBatch<'_>) -> Colour {
        Colour::default()
    }

    fn received(&mut self, _: ShardId, _: Colour, _: &mut GvtPort) {}

    fn signal(&mut self, _: ShardId, _: GvtSignal, _: &mut GvtPort) {}

    fn advance(&mut self, _: LocalMinimum<'_>, _: &mut GvtPort) {}
}

#[test]
fn a_hang_is_a_counter_example_too() {
    let registry = Registry::new().gvt("mute", "Nothing.", |()| Ok(Mute));
    let protocol = Protocol::from_ron_with(
        r#"Protocol(dissemination: [GlobalMinimum(Custom("mute"))])"#,
        &registry,
    )
    .unwrap();
    let found = audit(&protocol, 8).counter_example.unwrap();
    assert!(found.failure.contains("stalled"), "{found:?}");
    assert_repeats(&protocol, &found);
}

#[test]
fn a_case_reads_back_and_a_bad_one_is_refused() {
    for case in (0..200).map(AuditCase::numbered).chain([AuditCase::default()]) {
        assert_eq!(case.to_string().parse::<AuditCase>().unwrap(), case);
    }
    for (case, cause) in
        [("(lps:0)", "`lps`: expected 1 to 1000"), ("(lsp:2)", "unknown field"), ("7", "expected")]
    {
        let error = spectrum(&format!("audit cmb --case {case}"), 2).stderr;
        assert!(error.contains(cause), "{error}");
    }
    let refused = Audit::run(&protocol("cmb"), ["(lookahead:0)".parse().unwrap()]);
    assert!(
        matches!(refused, Err(Error::Refused(_))),
        "an audit in which nothing ran must not pass"
    );
    let report = spectrum("audit cmb --cases 40 --format json", 0).json();
    assert!(
        report["passed"].as_u64() > Some(20)
            && report["refused"].as_u64() > Some(0)
            && report["counter_example"].is_null()
    );
}
