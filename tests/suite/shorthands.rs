//! A value that bundles several choices behaves exactly as its parts do, and limits combine.

use spectrum::Counters;

use crate::support::script::slow_token;
use crate::support::*;

fn paid(oracle: &Oracle, changes: &str) -> Counters {
    oracle.judge(&jittered(&variant("time-warp", changes), 4, 1)).unwrap().counters
}

#[test]
fn each_shorthand_behaves_as_its_parts() {
    let clusters = "partitioning: Clusters([(lps: Share(0.5)), (lps: Rest)])";
    let gvt = |algorithm: &str| {
        format!("dissemination: [AntiMessages(Lazy), GlobalMinimum({algorithm})]")
    };
    let mut pairs = vec![
        ["aggressiveness: Budget(6)".into(), "aggressiveness: All([Events(6), Cancelback])".into()],
        [
            "aggressiveness: Events(6)".into(),
            "aggressiveness: All([Unbounded, Events(9), Events(6)])".into(),
        ],
        [
            format!("risk: Buffered(Time(0.3)), {clusters}"),
            format!("risk: All([WithinCluster, Window(Time(0.3))]), {clusters}"),
        ],
        [
            format!("risk: WithinCluster, {clusters}"),
            format!("risk: All([WithinCluster]), {clusters}"),
        ],
    ];
    let algorithms = [
        ("Barrier", "route: Tree, transit: Counts, trigger: Stopped"),
        ("Mattern", "route: Tree, transit: Counts"),
        ("Marker", "route: Ring, transit: Counts, trigger: Idle"),
        ("Samadi", "route: Star, transit: Intervals"),
        ("TokenRing", "route: Ring, transit: Acknowledgements"),
        ("Snapshot", "route: Star, transit: Markers"),
    ];
    pairs.extend(algorithms.map(|(name, parts)| [gvt(name), gvt(&format!("Reduction({parts})"))]));
    let (oracle, mut seen) = (Oracle::new(queueing("Ring(12)", 0.01, 20.0)), Vec::new());
    for [shorthand, parts] in pairs {
        let counters = paid(&oracle, &shorthand);
        assert_eq!(paid(&oracle, &parts), counters, "{parts}");
        assert!(!seen.contains(&counters), "{shorthand} has no behaviour of its own here");
        seen.push(counters);
    }
}

#[test]
fn carriers_go_with_null_messages_of_any_timing() {
    let oracle = Oracle::new(slow_token().until(9000.0).unwrap());
    let paid = |items: &str| {
        let protocol = variant("cmb", &format!("dissemination: [{items}]"));
        oracle.judge(&jittered(&protocol, 4, 1)).unwrap().counters
    };
    assert_eq!(paid("NullMessages(Carrier)"), paid("NullMessages(WhenBlocked), Carriers"));
    for plain in ["NullMessages(WhenBlocked)", "NullMessages(Eager)"] {
        assert!(paid(&format!("{plain}, Carriers")).null_messages * 20 < paid(plain).null_messages);
    }
}

#[test]
fn null_messages_of_any_timing_can_keep_to_short_links() {
    let oracle = Oracle::new(queueing("Ring(8)", 0.5, 50.0));
    let paid = |items: &str| {
        let protocol =
            variant("composite", &format!("dissemination: [{items}, GlobalMinimum(Mattern)]"));
        oracle.judge(&jittered(&protocol, 4, 1)).unwrap().counters
    };
    for span in ["Time(0.4)", "Time(0.6)"] {
        let spelt_out = paid(&format!("NullMessages(WhenBlocked), LinksBelow({span})"));
        assert_eq!(paid(&format!("NullMessages(Below({span}))")), spelt_out);
        let due = paid(&format!("NullMessages(WhenDue), LinksBelow({span})"));
        assert_eq!(due.null_messages > 0, span == "Time(0.6)");
    }
}

#[test]
fn each_limit_in_a_list_holds() {
    let oracle = Oracle::new(phold(64, 0.1, 30.0));
    for (variable, limits) in [
        ("aggressiveness", ["Window(Time(0.8))", "Events(22)"]),
        ("risk", ["Window(Time(0.8))", "FirstEvents(22)"]),
    ] {
        let [window, count] = limits.map(|limit| paid(&oracle, &format!("{variable}: {limit}")));
        let both = paid(&oracle, &format!("{variable}: All([{}])", limits.join(", ")));
        assert!(both != window && both != count, "{variable}: one of the limits never held");
        let unlimited = paid(&oracle, "");
        assert!(both.anti_messages < unlimited.anti_messages, "{variable}: {both:?}");
        assert!(variable == "risk" || both.peak_uncommitted <= 22 && window.peak_uncommitted > 22);
    }
}
