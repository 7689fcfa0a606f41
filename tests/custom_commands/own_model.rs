//! What the commands make of a user's model that misbehaves.

use std::fs;

use serde::Deserialize;
use serde_json::Value;
use spectrum::model::{Context, Delay, Links, LpId, Model, Summary, Time, Timescale};

/// The reader ticks alone, and checks at time 40 that the writer's one message has come. The writer is slow, so
/// under speculation it has not.
#[derive(Clone, Copy, PartialEq, Deserialize)]
pub enum Quirk {
    PanicsAtThree,
    LoopsAtThree,
    LoopsOnAGuess,
    OddResults,
    ManyResults,
}

const WRITER: LpId = LpId(0);
const READER: LpId = LpId(1);
const MANY: u64 = 80_000;

impl Model for Quirk {
    /// Whether the message has come, or for the writer a toss of a coin.
    type State = bool;
    type Event = bool;

    fn lps(&self) -> u32 {
        2
    }

    fn links(&self) -> Links {
        Links::any_to_any(Delay::TICK)
    }

    fn timescale(&self) -> Timescale {
        Timescale::WHOLE_UNITS
    }

    fn typical_delay(&self) -> Delay {
        Delay::from_ticks(100)
    }

    fn lp_name(&self, lp: LpId) -> Option<String> {
        Some(if lp == READER { "reader" } else { "writer" }.into())
    }

    fn init(&self, context: &mut Context<'_, bool>) -> bool {
        (0..if context.lp() == WRITER { 200 } else { 1 })
            .for_each(|_| context.schedule(Delay::TICK, false));
        if context.lp() == WRITER {
            context.schedule(Delay::from_ticks(5), true);
        }
        context.lp() == WRITER && context.random().chance(0.5)
    }

    fn handle(&self, has_come: &mut bool, &is_message: &bool, context: &mut Context<'_, bool>) {
        let now = context.now().ticks();
        match (context.lp(), is_message) {
            (WRITER, true) => context.send(READER, Delay::TICK, true),
            (WRITER, false) => {}
            (_, true) => *has_come = true,
            (_, false) => {
                assert!(*self != Self::PanicsAtThree || now != 3, "three");
                if *self == Self::LoopsAtThree && now == 3
                    || *self == Self::LoopsOnAGuess && now == 40 && !*has_come
                {
                    loop {
                        std::thread::park();
                    }
                }
                context.emit(now);
                context.schedule(Delay::TICK, false);
            }
        }
    }

    fn summarise(&self, lp: LpId, &toss: &bool, _: Time, summary: &mut Summary) {
        match self {
            Self::ManyResults => {
                (0..MANY).for_each(|index| summary.count(&format!("r{index}"), index))
            }
            _ if lp == WRITER => {
                summary.count("wait", 1);
                summary.ratio("wait", if toss { 340.0 } else { 0.0 }, toss.into());
            }
            _ => {}
        }
    }
}

struct Scene(tempfile::TempDir);

impl Scene {
    fn of(quirk: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join("s.ron"), format!("Scenario(model: {quirk}, end: 50.0)"))
            .unwrap();
        Self(folder)
    }

    fn run(&self, line: &str, status: i32, expected: &[&str]) -> String {
        crate::run("model", self.0.path(), line, status, expected)
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }
}

pub fn what_committed_before_a_failure_is_kept() {
    for (quirk, engine, cause) in [
        ("PanicsAtThree", "sequential", "LP 1 (reader) at time 3: the handler panicked: three"),
        ("PanicsAtThree", "threads --protocol time-warp", "LP 1 (reader) at time 3"),
        ("LoopsAtThree", "sequential --stall-limit 0.3", "LP 1 (reader) has not returned"),
    ] {
        let scene = Scene::of(quirk);
        fs::write(scene.0.path().join("out"), "an earlier run's").unwrap();
        let line =
            format!("run @/s.ron --output @/out --log @/log --log-lps reader --engine {engine}");
        scene.run(&line, 1, &[cause, "out.partial"]);
        assert_eq!([scene.read("out"), scene.read("out.partial")], ["an earlier run's", "1\n2\n"]);
        assert_eq!(
            scene.read("log.partial"),
            "1\treader\treader\tfalse\n2\treader\treader\tfalse\n"
        );
    }
}

pub fn every_command_ends_when_a_handler_does_not() {
    let guess = Scene::of("LoopsOnAGuess");
    guess.run("run @/s.ron --protocol cmb", 0, &[]);
    for command in ["verify", "compare", "sweep --vary seed=1,2"] {
        let line =
            format!("{command} @/s.ron --protocols cmb,time-warp --workers 2 --stall-limit 0.3");
        guess.run(&line, 1, &["LP 1 (reader) has not returned", "at time 40 under time-warp"]);
    }
    guess.run(
        "verify @/s.ron --protocols time-warp --time-limit 1",
        1,
        &["within the time limit of 1 s"],
    );
    for command in ["verify", "analyze"] {
        let line = format!("{command} @/s.ron --stall-limit 0.3");
        Scene::of("LoopsAtThree").run(
            &line,
            1,
            &["LP 1 (reader)", "at time 3 in a sequential run"],
        );
    }
}

pub fn reports_cope_with_odd_results() {
    let json = |text: String| serde_json::from_str::<Value>(&text).unwrap();
    let (odd, clash) = (Scene::of("OddResults"), ["`wait` as `wait_mean`"]);
    let each = (1..=8)
        .map(|seed| json(odd.run(&format!("run @/s.ron --seed {seed} --format json"), 0, &clash)));
    assert!((1..8).contains(&each.filter(|run| run["results"]["wait_mean"].is_null()).count()));
    let sweep = json(odd.run("sweep @/s.ron --vary workers=1 --seeds 8 --format json", 0, &clash));
    assert_eq!(sweep["rows"][0]["results.wait_mean"], 340.0);

    let many = Scene::of("ManyResults");
    for command in ["run", "run --replications 2", "sweep --vary workers=1 --seeds 2"] {
        many.run(&format!("{command} @/s.ron --format csv"), 0, &["r79999", "159998"]);
    }
}
