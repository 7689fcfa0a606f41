//! Clusters with different bindings in one run, and LPs that cannot be undone.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use spectrum::model::{Context, Delay, Links, LpId, Model, Time};
use spectrum::{Engine, Error, Outcome, Protocol, Rule, Setup, Simulation};

use crate::support::coverage::{Coverage, MECHANISMS};
use crate::support::dice::{Dice, cases};
use crate::support::script::{Script, ticks};
use crate::support::*;

fn clusters(entries: &str) -> Result<Protocol, Error> {
    Protocol::from_ron(&format!("Protocol(partitioning: Clusters([{entries}]))"))
}

fn halves(first: &str, second: &str) -> Protocol {
    let entries =
        format!("(lps: Share(0.5), protocol: {first:?}), (lps: Rest, protocol: {second:?})");
    clusters(&entries).unwrap()
}

/// Runs a mix of two or three clusters for each case, and counts the verdicts.
fn mixes(
    usual: u64,
    mut binding: impl FnMut(&mut Dice) -> String,
) -> BTreeMap<Result<bool, Rule>, u64> {
    let (mut verdicts, mut coverage) = (BTreeMap::new(), Coverage::of_cases(usual));
    for case in cases(usual) {
        let mut dice = Dice::new(case);
        let shares =
            dice.pick(&[&["Share(0.5)", "Rest"][..], &["Range(1, 2)", "Share(0.4)", "Rest"]]);
        let entry = |lps| format!("(lps: {lps}, name: \"case {case}\", {})", binding(&mut dice));
        let verdict = match clusters(&shares.iter().map(entry).collect::<Vec<_>>().join(", ")) {
            Err(Error::Refused(refusal)) => Err(refusal.rule),
            mix => {
                let setup = dice.setup(&mix.unwrap());
                dice.model().judge(&setup).map(|outcome| {
                    coverage.sometimes_counts(MECHANISMS, &outcome);
                    coverage.sometimes_counts(&["adaptations"], &outcome);
                    outcome.exact
                })
            }
        };
        *verdicts.entry(verdict).or_default() += 1;
    }
    coverage.assert_reached();
    verdicts
}

fn random_pairs_and_triples_of_accurate_protocols_give_the_sequential_digest(extent: Extent) {
    let usual = extent.pick(50, 4000);
    let catalogue = accurate_protocols();
    let names: Vec<&str> = catalogue.iter().map(Protocol::name).collect();
    let verdicts = mixes(usual, |dice| format!("protocol: {:?}", dice.pick(&names)));
    assert!(!verdicts.contains_key(&Ok(false)));
    let drawn = cases(usual).count() as u64;
    assert!(drawn < 1000 || verdicts[&Ok(true)] * 10 > drawn * 8, "{verdicts:?}");
}
sample_and_whole!(random_pairs_and_triples_of_accurate_protocols_give_the_sequential_digest);

fn clusters_with_any_values_and_fidgeting_rules_are_refused_by_name_or_right(extent: Extent) {
    let usual = extent.pick(150, 10_000);
    let verdicts = mixes(usual, |dice| match dice.0.chance(0.5) {
        true => dice.variables(),
        false => format!("{}, {}", dice.variables(), dice.fidgets()),
    });
    let drawn = cases(usual).count() as u64;
    assert!(drawn < 1000 || verdicts[&Ok(true)] * 5 > drawn, "{verdicts:?}");
}
sample_and_whole!(clusters_with_any_values_and_fidgeting_rules_are_refused_by_name_or_right);

#[test]
fn cmb_progresses_beside_clusters_that_send_no_promises_of_their_own() {
    for (neighbour, has_rounds) in [("time-warp", true), ("blocking-table", false)] {
        for model in [queueing("Tandem(12)", 0.1, 60.0), phold(24, 0.1, 30.0)] {
            let run = Oracle::new(model).judge(&jittered(&halves(neighbour, "cmb"), 3, 1)).unwrap();
            let [upstream, cmb] = [0, 1].map(|index| run.clusters[index].counters);
            assert!(upstream.null_messages > 0, "{neighbour}");
            assert_eq!(
                (cmb.requests, cmb.states_saved, run.counters.rounds > 0),
                (0, 0, has_rounds)
            );
        }
    }
}

#[test]
fn a_conservative_cluster_drops_cancelled_messages_without_running_them() {
    let oracle = Oracle::new(phold(32, 0.1, 30.0));
    for name in ["cmb", "blocking-table", "timestep", "deadlock-recovery", "feed-forward"] {
        // With one shard each, every anti-message goes to the conservative cluster.
        let run = oracle.judge(&jittered(&halves("time-warp", name), 2, 1)).unwrap();
        let [optimistic, conservative] = [0, 1].map(|index| run.clusters[index].counters);
        assert!(optimistic.anti_messages > 0, "{name}");
        assert_eq!((conservative.executed, conservative.rollbacks), (conservative.committed, 0));
    }
}

#[test]
fn risk_within_a_cluster_never_leaves_it() {
    let cancelled = |workers| {
        let setup = jittered(&protocol("local-time-warp"), workers, 1);
        let paid = Oracle::new(phold(32, 0.1, 30.0)).judge(&setup).unwrap().counters;
        assert!(paid.rollbacks > 0);
        paid.anti_messages
    };
    assert_eq!(cancelled(2), 0, "each cluster is one shard");
    assert!(cancelled(4) > 0);
}

/// LP 0 is slow, and near LP 1 but far from LP 2. So LP 3 may run what LP 2 sends long before the
/// global minimum gets there, and LP 2 must not then take it back.
#[test]
fn a_resynchronisation_spares_what_a_neighbour_has_run_by_its_distances() {
    let links =
        [(0, 1, 1), (0, 2, 400), (2, 3, 40)].map(|(a, b, delay)| (LpId(a), LpId(b), ticks(delay)));
    let script = Script {
        links: Links::from_iter(links),
        init: |scene| scene.schedule(ticks(1), 0),
        handle: |_, event, scene| match (scene.lp().0, event) {
            (0, 0) => (0..8).for_each(|chore| scene.schedule(ticks(1), chore)),
            (2, 0) => {
                scene.send(LpId(3), ticks(40), 1);
                scene.schedule(ticks(2), 0);
            }
            _ => {}
        },
        ..Script::default()
    };
    let mix =
        clusters("(lps: Range(0, 3), protocol: \"mimdix\"), (lps: Rest, protocol: \"distance\")");
    let (oracle, mix) = (Oracle::new(script.simulation().until(2000.0).unwrap()), mix.unwrap());
    let mut coverage = Coverage::default();
    for seed in 0..4 {
        // No event is ever sent to LP 2, so only a resynchronisation can roll it back.
        let outcome = oracle.judge(&jittered(&mix, 4, seed)).unwrap();
        coverage.sometimes_counts(&["rolled_back", "anti_messages"], &outcome);
    }
    coverage.assert_reached();
}

#[test]
fn shares_round_to_the_nearest_lp() {
    let sizes = |entries: &str| -> Vec<u32> {
        let mix = clusters(&entries.replace("))", "), protocol: \"mtw\")")).unwrap();
        let outcome = phold(10_000, 0.1, 0.01).run(&calm(&mix, 1)).unwrap();
        outcome.clusters.iter().map(|cluster| cluster.lps).collect()
    };
    assert_eq!(sizes("(lps: Share(0.999)), (lps: Rest)"), [9990, 10]);
    assert_eq!(sizes(&"(lps: Share(0.333)),".repeat(3)), [3333, 3334, 3333]);
}

#[test]
fn clusters_nest_need_not_follow_workers_and_have_their_own_counters() {
    let mix = clusters(
        "(lps: Range(3, 8), protocol: \"time-warp\", name: \"few\"),
         (lps: Share(0.25), protocol: \"cmb\"), (lps: Rest, protocol: \"null-and-timestep\")",
    );
    let (oracle, mix) = (Oracle::new(phold(40, 0.1, 20.0)), mix.unwrap());
    for setup in [calm(&mix, 1), calm(&mix, 3), threads(&mix, 2)] {
        let Outcome { clusters, counters, engine, .. } = oracle.judge(&setup).unwrap();
        let sizes: Vec<_> = clusters.iter().map(|own| (own.name.as_str(), own.lps)).collect();
        let inner = [("null-and-timestep/cmb", 13), ("null-and-timestep/timestep", 12)];
        assert_eq!(sizes, [[("few", 5), ("cmb", 10)], inner].concat());
        assert_eq!(
            clusters.iter().map(|own| own.counters.committed).sum::<u64>(),
            counters.committed
        );
        assert_eq!(clusters[0].counters.states_saved, counters.states_saved);
        assert!(engine != Engine::Virtual || counters.states_saved > 0);
    }
}

#[test]
fn a_bad_division_is_refused_with_its_cause() {
    let mistakes = [
        "(lps: Range(0, 9)), (lps: Range(8, 256))",
        "(lps: Share(0.7)), (lps: Share(0.4))",
        "(lps: Rest), (lps: Rest)",
        "(lps: Range(4, 4))",
        "(lps: Share(NaN))",
        "",
        "(lps: Share(0.5), protocol: \"cmb\"), (lps: Rest, protocol: \"time-wrap\")",
        "(lps: Rest, protocol: \"cmb\", aggressiveness: Unbounded)",
        "(lps: Group(\"heavy\")), (lps: Range(100, 256))",
        "(lps: Group(\"heavy\")), (lps: Share(0.6))",
        "(lps: Range(0, 100)), (lps: Group(\"tight\"))",
        "(lps: Group(\"Tihgt\")), (lps: Rest)",
        "(lps: Range(0, 4000000000))",
    ];
    let complaint = |entries| {
        let error =
            clusters(entries).and_then(|mix| regions(1.0).check(&calm(&mix, 2))).unwrap_err();
        assert!(error.is_bad_input());
        error.to_string()
    };
    insta::assert_snapshot!(mistakes.map(complaint).join("\n\n"));
}

#[test]
fn files_that_are_clusters_of_each_other_are_refused() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, other: &str, copies: usize| {
        let entries = format!("(lps: Share(0.01), protocol: {other:?}),").repeat(copies);
        let text = format!("Protocol(partitioning: Clusters([{entries} (lps: Rest)]))");
        std::fs::write(folder.path().join(name), text).unwrap();
        Protocol::load(folder.path().join(name)).map_err(|error| error.to_string())
    };
    _ = write("a.ron", "b.ron", 1);
    assert!(write("b.ron", "a.ron", 1).unwrap_err().contains("is a cluster of itself"));
    write("b.ron", "cmb", 40).unwrap();
    assert!(write("a.ron", "b.ron", 40).unwrap_err().contains("more than 1024 clusters"));
}

/// PHOLD in which every fourth LP writes to a diary that no rollback reaches.
struct Diarists(Arc<Mutex<Vec<(LpId, Time)>>>);

impl Model for Diarists {
    type State = ();
    type Event = ();

    fn lps(&self) -> u32 {
        16
    }

    fn links(&self) -> Links {
        Links::any_to_any(Delay::from_ticks(10))
    }

    fn typical_delay(&self) -> Delay {
        Delay::from_ticks(100)
    }

    fn is_irreversible(&self, lp: LpId) -> bool {
        lp.0.is_multiple_of(4)
    }

    fn is_reversible(&self) -> bool {
        true
    }

    fn init(&self, context: &mut Context<'_, ()>) {
        context.schedule(Delay::TICK, ());
    }

    fn handle(&self, (): &mut (), (): &(), context: &mut Context<'_, ()>) {
        if self.is_irreversible(context.lp()) {
            self.0.lock().unwrap().push((context.lp(), context.now()));
        }
        let delay = Delay::from_ticks(10) + context.random().exponential(self.typical_delay());
        let to = LpId(context.random().below(16));
        context.send(to, delay, ());
    }
}

fn an_irreversible_lp_runs_each_event_once_and_in_order_under_every_protocol(extent: Extent) {
    let diary = Arc::default();
    let simulation = Simulation::new(Diarists(Arc::clone(&diary))).unwrap().until(5e-6).unwrap();
    let entries = |setup: &Setup| {
        let outcome = simulation.run(setup).unwrap();
        let mut entries: Vec<_> = std::mem::take(&mut diary.lock().unwrap());
        entries.sort_by_key(|&(lp, _)| lp);
        // Rollbacks on threads are down to luck, so they are not counted.
        (entries, if outcome.engine == Engine::Virtual { outcome.counters.rolled_back } else { 0 })
    };
    let ((expected, _), mut rolled_back) = (entries(&Setup::sequential()), 0);
    for protocol in extent.protocols().iter().filter(|p| p.classification().aggressiveness) {
        for setup in [jittered(protocol, 3, 1), jittered(protocol, 4, 2), threads(protocol, 2)] {
            let (found, undone) = entries(&setup);
            assert!(
                found.is_sorted() && (found == expected || !protocol.is_accurate()),
                "{setup:?}"
            );
            rolled_back += undone;
        }
    }
    assert!(expected.len() > 100 && rolled_back > 100);
}
sample_and_whole!(an_irreversible_lp_runs_each_event_once_and_in_order_under_every_protocol);

#[test]
#[ignore = "takes a while"]
fn a_mix_beats_both_of_its_parts_on_regions_that_differ() {
    let oracle = Oracle::new(regions(200.0));
    let on_sixteen = |protocol: Protocol| speedup(&oracle, &calm(&protocol, 16)).unwrap();
    let mixed = on_sixteen(Protocol::load("examples/regions-mixed.ron").unwrap());
    assert!(mixed > on_sixteen(protocol("cmb")) && mixed > on_sixteen(protocol("mtw")));
}
