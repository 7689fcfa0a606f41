//! Each way of placing LPs gives the same answer, and does what it is for.

use spectrum::model::{Links, LpId};
use spectrum::{PlacementQuality, Placer, Rule, Setup, Simulation};

use crate::support::script::{Script, ticks};
use crate::support::stress_model::{Shape, stress_model};
use crate::support::*;

const NAMES: [&str; 8] =
    ["block", "round-robin", "random", "min-cut", "annealing", "multilevel", "scattered", "waves"];

fn placed(name: &str, workers: u32) -> Setup {
    calm(&protocol("mtw"), workers).placement(Placer::find(name).unwrap())
}

fn quality(simulation: &Simulation, setup: &Setup) -> PlacementQuality {
    simulation.run(setup).unwrap().placement.unwrap()
}

fn every_placement_gives_the_sequential_digest(extent: Extent) {
    let shapes = [Shape::AnyToAny, Shape::Web, Shape::Acyclic, Shape::Islands];
    let sizes = extent.pick(&[1, 5][..], &[1, 5, 300]);
    for (shape, lps) in
        shapes.into_iter().flat_map(|shape| sizes.iter().map(move |&lps| (shape, lps)))
    {
        let oracle = Oracle::new(stress_model(shape, lps, (lps % 2).into(), 1).until(8.0).unwrap());
        for (name, workers) in NAMES.into_iter().flat_map(|name| [(name, 2), (name, 7)]) {
            oracle.judge(&placed(name, workers)).unwrap();
            oracle.judge(&placed(name, workers).weigh_by_trial(200)).unwrap();
        }
    }
}
sample_and_whole!(every_placement_gives_the_sequential_digest);

#[test]
fn the_partitioners_cut_a_torus_far_less_than_chance_does() {
    let torus = queueing("Torus(48, 48)", 0.1, 0.1);
    let [block, round_robin, random, min_cut, annealing, multilevel, ..] =
        NAMES.map(|name| quality(&torus, &placed(name, 16)));
    // The torus has 96 closed lines of links. Sixteen strips cut as many links as 16 of those lines
    // hold, and sixteen squares, which are the best division, cut half as many.
    assert_eq!((block.cut, round_robin.cut), (1.0 / 6.0, 0.5));
    assert!(random.cut > 0.9 && multilevel.cut < 1.25 / 12.0, "{multilevel:?}");
    assert!(min_cut.cut < 0.25 && annealing.cut < 0.25, "{min_cut:?} {annealing:?}");
    assert_eq!([block, random, min_cut, multilevel].map(|found| found.balance), [1.0; 4]);
    assert!(annealing.balance < 1.1, "{annealing:?}");
    assert_eq!(quality(&torus, &calm(&protocol("mtw"), 16)), multilevel);
}

/// A ring in which only the first eighth has any work.
fn lopsided() -> Simulation {
    let script = Script {
        lps: 1024,
        links: (0..1024).map(|lp| (LpId(lp), LpId((lp + 1) % 1024), ticks(2))).collect(),
        init: |scene| (scene.lp().0..128).take(1).for_each(|_| scene.schedule(ticks(1), 0)),
        handle: |_, _, scene| scene.schedule(ticks(1), 0),
        ..Script::default()
    };
    script.simulation().until(300.0).unwrap()
}

#[test]
fn a_trial_spreads_the_work_and_not_the_lps() {
    let oracle = Oracle::new(lopsided());
    for name in ["block", "min-cut", "annealing", "multilevel"] {
        let weighed = placed(name, 4).weigh_by_trial(12_000);
        assert!(
            speedup(&oracle, &weighed).unwrap()
                > 1.4 * speedup(&oracle, &placed("block", 4)).unwrap()
        );
        assert!(quality(&oracle.simulation, &weighed).balance < 1.2, "{name}");
    }
}

#[test]
fn scattering_shares_out_a_busy_region_with_no_trial() {
    let oracle = Oracle::new(lopsided());
    let [compact, scattered] =
        ["multilevel", "scattered"].map(|name| speedup(&oracle, &placed(name, 4)).unwrap());
    assert!(scattered > 1.5 * compact, "{scattered} {compact}");
}

#[test]
fn cycles_of_zero_lookahead_stay_whole_where_balance_allows() {
    // The model has four rings of zero delay, and three times as many slower links between them, so
    // a placer that only counted cut links would split the rings.
    let ring = |lp: u32| (LpId(lp), LpId(lp / 12 * 12 + (lp + 1) % 12), ticks(0));
    let rungs = |lp: u32| (1..4).map(move |step| (LpId(lp), LpId((lp + 12 * step) % 48), ticks(2)));
    let links: Links = (0..48).map(ring).chain((0..48).flat_map(rungs)).collect();
    let simulation = Script { lps: 48, links, ..Script::default() }.simulation();
    let verdict = |name, workers| {
        let setup = calm(&protocol("cmb"), workers).placement(Placer::find(name).unwrap());
        Oracle::new(simulation.clone()).judge(&setup).map(|run| run.placement.unwrap().balance)
    };
    for name in ["default", "min-cut", "annealing"] {
        assert_eq!((verdict(name, 2), verdict(name, 4)), (Ok(1.0), Ok(1.0)), "{name}");
        assert_eq!(verdict(name, 8), Err(Rule::ZeroLookaheadCycle));
    }
}

#[test]
fn a_file_places_each_lp_or_is_refused_with_the_cause() {
    let (file, ring) = (tempfile::NamedTempFile::new().unwrap(), queueing("Ring(4)", 0.1, 5.0));
    let run = |text: &str| {
        std::fs::write(&file, text).unwrap();
        let placer = Placer::find(file.path().to_str().unwrap())?;
        ring.run(&threads(&protocol("auto"), 3).placement(placer)).map(|run| run.placement.unwrap())
    };
    let found = run("\u{feff}2\r\n0 # alone\r\n\r\n2\r\n2").unwrap();
    assert_eq!((found.cut, found.balance), (0.5, 2.25));
    for (text, cause) in [
        ("0\n1\n2", "lists 3 LPs"),
        ("0\n1\n3\n0", "LP 2 on worker 3"),
        ("0\n-1", "worker's number"),
    ] {
        let error = run(text).unwrap_err();
        assert!(error.is_bad_input() && error.to_string().contains(cause), "{error}");
    }
    assert!(Placer::find("mincut").unwrap_err().to_string().contains("did you mean `min-cut`"));
}

/// A grid of 16 columns and 128 rows, down which one wave passes. Each LP sends to the one below, and
/// has an idle link to the next in its row. The smallest cut therefore lies between two rows.
fn wave() -> Simulation {
    let below = (0..2032).map(|lp| (LpId(lp), LpId(lp + 16), ticks(1)));
    let beside = (0..2048).filter(|lp| lp % 16 < 15).map(|lp| (LpId(lp), LpId(lp + 1), ticks(1)));
    let script = Script {
        lps: 2048,
        links: below.chain(beside).collect(),
        init: |scene| (scene.lp().0..16).take(1).for_each(|_| scene.schedule(ticks(1), 0)),
        handle: |_, repeats, scene| match repeats {
            0..8 => scene.schedule(ticks(0), repeats + 1),
            _ if scene.lp().0 < 2032 => scene.send(LpId(scene.lp().0 + 16), ticks(1), 0),
            _ => {}
        },
        ..Script::default()
    };
    script.simulation()
}

#[test]
fn waves_keeps_both_workers_busy_where_the_smallest_cut_has_them_take_turns() {
    let oracle = Oracle::new(wave());
    let cmb = |placer| calm(&protocol("cmb"), 2).placement(placer);
    let smallest_cut = speedup(&oracle, &cmb(Placer::Multilevel).weigh_by_trial(200_000)).unwrap();
    let waves = speedup(&oracle, &cmb(Placer::Waves)).unwrap();
    assert!(smallest_cut < 1.2 && waves > 1.6, "{smallest_cut} and {waves}");
}
