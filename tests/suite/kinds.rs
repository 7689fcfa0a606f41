//! Models that are wired from kinds of LP. The examples `starter` and `datacentre` test larger ones.

use serde::{Deserialize, Serialize};
use spectrum::kinds::{Handles, Kind, Kinds, Port, Scope, System, Wiring};
use spectrum::model::{Model, Priority, Timescale};
use spectrum::study::{Snapshot, verify};
use spectrum::{Error, LogFilter, Protocol, Setup, Simulation};

use crate::support::script::ticks;
use crate::support::*;

#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct Ball {
    hits: u8,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct Shout(String);

struct Player {
    ball: Port<Ball>,
    voice: Port<Shout>,
}

impl Kind for Player {
    type State = ();
    type Inputs = (Ball,);

    fn init(&self, context: &mut Scope<'_, Self, impl Kinds>) {
        context.schedule(ticks(1), Ball { hits: 0 });
    }
}

impl Handles<Ball> for Player {
    fn handle(&self, (): &mut (), ball: &Ball, context: &mut Scope<'_, Self, impl Kinds>) {
        assert!(ball.hits < 4, "out");
        context.send_after(self.ball, ticks(1), Ball { hits: ball.hits + 1 });
        context.send_with_priority(self.voice, ticks(0), Priority::HIGH, Shout("\tyes\n".into()));
    }
}

/// It shares a type of message with the player, so that the two have one place among the system's events.
struct Wall(Port<Ball>);

impl Kind for Wall {
    type State = u32;
    type Inputs = (Shout, Ball);

    fn init(&self, _: &mut Scope<'_, Self, impl Kinds>) -> u32 {
        0
    }
}

impl Handles<Ball> for Wall {
    fn handle(&self, _: &mut u32, ball: &Ball, context: &mut Scope<'_, Self, impl Kinds>) {
        context.send(self.0, ball.clone());
    }
}

impl Handles<Shout> for Wall {
    fn handle(&self, echoes: &mut u32, _: &Shout, _: &mut Scope<'_, Self, impl Kinds>) {
        *echoes += 1;
    }
}

fn wiring() -> Wiring<(Player, Wall)> {
    Wiring::new(ticks(3)).timescale(Timescale::WHOLE_UNITS)
}

fn court() -> System<(Player, Wall)> {
    court_with("north\u{1b}wall")
}

fn court_with(wall: &str) -> System<(Player, Wall)> {
    let mut wiring = wiring();
    let wall = wiring.declare::<Wall>(wall);
    let player = wiring.add("player", |ports| Player {
        ball: ports.to(wall, ticks(2)),
        voice: ports.to(wall, ticks(3)),
    });
    wiring.define(wall, |ports| Wall(ports.to(player, ticks(4))));
    wiring.build().unwrap()
}

#[test]
fn links_groups_and_names_follow_from_the_wiring() {
    assert_eq!(court().lps(), 2);
    let oracle = Oracle::new(Simulation::new(court()).unwrap().until(9.0).unwrap());
    let delays = verify(&oracle.simulation, &[], None).unwrap().delays;
    assert_eq!(Vec::from_iter(delays.iter().map(|used| used.declared)), [2.0, 4.0]);
    let by_kind = r#"Protocol(partitioning: Clusters([(lps: Group("Wall"), protocol: "cmb"), (lps: Rest, protocol: "local-rollback")]))"#;
    let setup = calm(&Protocol::from_ron(by_kind).unwrap(), 2);
    assert_eq!(oracle.judge(&setup).unwrap().clusters[0].lps, 1);
    assert_eq!(
        logged(&oracle.simulation, &setup, &LogFilter::default()).1,
        "1\tplayer\tplayer\tBall(hits: 0)\n4\tnorth wall\tplayer\tShout(\"\\tyes\\n\")\n\
         4\tnorth wall\tplayer\tBall(hits: 1)\n8\tplayer\tnorth wall\tBall(hits: 1)\n"
    );
    let snapshot = Snapshot::of(&protocol("cmb")).simulation(oracle.simulation).text().unwrap();
    assert!(snapshot.contains("ran player@1.000; sent north wall@4.000"), "{snapshot}");
}

#[test]
fn a_name_cannot_reverse_a_log_or_a_snapshot() {
    let simulation = Simulation::new(court_with("\u{202e}wall")).unwrap().until(9.0).unwrap();
    let log = logged(&simulation, &calm(&protocol("cmb"), 2), &LogFilter::default()).1;
    let snapshot = Snapshot::of(&protocol("cmb")).simulation(simulation).text().unwrap();
    for text in [log, snapshot] {
        assert!(text.contains("\\u202ewall") && !text.contains('\u{202e}'), "{text}");
    }
}

#[test]
fn a_fault_and_a_bug_name_their_lp() {
    let simulation = Simulation::new(court()).unwrap();
    let Err(Error::Fault(fault)) = simulation.run(&threads(&protocol("time-warp"), 2)) else {
        panic!()
    };
    assert_eq!(fault.to_string(), "LP 1 (player) at time 29: the handler panicked: out");
    assert_eq!(fault.lp_name(), Some("player"));
    assert!(
        matches!(simulation.run(&Setup::sequential()), Err(Error::Fault(same)) if same == fault)
    );
    let bug = verify(&simulation, &[], None).unwrap().bug.unwrap().to_string();
    assert!(bug.contains("LP 1 (player) at time 29, on the event Ball(hits: 4)"), "{bug}");
}

#[test]
fn mistakes_that_the_compiler_cannot_see_are_named() {
    let mistake = |names: [&str; 2], definitions: [usize; 2]| {
        let mut wiring = wiring();
        for (name, times) in names.into_iter().zip(definitions) {
            let wall = wiring.declare::<Wall>(name);
            (0..times).for_each(|_| wiring.define(wall, |ports| Wall(ports.to(wall, ticks(1)))));
        }
        wiring.build().err().map(|error| error.to_string()).unwrap_or_default()
    };
    assert_eq!(mistake(["a", "b"], [1, 1]), "");
    assert!(mistake(["a", "b"], [1, 0]).ends_with("\"b\" is declared, but never defined"));
    assert!(mistake(["a", "b"], [2, 1]).ends_with("\"a\" is defined twice"));
    assert!(mistake(["a", "a"], [1, 1]).ends_with("two LPs have the name \"a\""));
}
