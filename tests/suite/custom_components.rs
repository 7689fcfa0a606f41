//! Components from outside the crate: they take effect, cannot make a run wrong unless they find GVT, and
//! are caught if they do.

#[path = "../../examples/custom/components/mod.rs"]
pub mod example;

use spectrum::component::{
    Colour, Gvt, GvtPort, GvtSignal, Law, Limit, LocalMinimum, Minimum, Observation, Registry,
    Review, SentBatch, Setting, ShardId, ShardView, Span, Throttle,
};
use spectrum::model::{Delay, Random, Time};
use spectrum::{Error, Protocol};

use crate::support::coverage::{Coverage, MECHANISMS};
use crate::support::dice::{Dice, cases};
use crate::support::*;

/// The same limit as `Window`.
#[derive(Clone)]
struct OwnWindow(Span);

impl Throttle for OwnWindow {
    fn limit(&mut self, view: &ShardView<'_>) -> Limit {
        Limit::before(view.lbts() + view.measure(self.0))
    }
}

/// Answers at random, as a throttle, an observation or a law.
#[derive(Clone)]
struct Erratic(Random);

impl Erratic {
    fn number(&mut self) -> f64 {
        [f64::NAN, f64::INFINITY, -1e300, 0.0, 1.0, 4.0 * self.0.uniform()]
            [self.0.below(6) as usize]
    }
}

impl Throttle for Erratic {
    fn limit(&mut self, view: &ShardView<'_>) -> Limit {
        let near = Limit::before(
            view.next_event().unwrap_or(Time::ZERO) + Delay::from_ticks(self.0.below(3).into()),
        );
        let few = Limit::uncommitted(self.0.below(5) as usize);
        [Limit::NOTHING, Limit::UNBOUNDED, Limit::UNBOUNDED, near, few, near.and(few)]
            [self.0.below(6) as usize]
    }
}

impl Observation for Erratic {
    fn sample(&mut self, _: &mut Review<'_>) -> Option<f64> {
        self.0.chance(0.8).then(|| self.number())
    }
}

impl Law for Erratic {
    fn update(&mut self, _: f64, _: Setting) -> f64 {
        self.number()
    }
}

/// The same figure as `UsefulWork`.
#[derive(Clone)]
struct OwnUsefulWork;

impl Observation for OwnUsefulWork {
    fn sample(&mut self, review: &mut Review<'_>) -> Option<f64> {
        Some(review.stretch().standing() / review.stretch().executed())
    }
}

/// Sets a control to its parameter, whatever it observes.
#[derive(Clone)]
struct Constant(f64);

impl Law for Constant {
    fn update(&mut self, _: f64, _: Setting) -> f64 {
        self.0
    }
}

/// It is wrong on purpose: a token collects the shards' minima, and nothing covers the messages in transit.
#[derive(Clone, Default)]
struct Careless {
    token: Option<Minimum>,
    has_reported: bool,
}

impl Gvt for Careless {
    fn sent(&mut self, _: &SentBatch<'_>) -> Colour {
        Colour::default()
    }

    fn received(&mut self, _: ShardId, _: Colour, _: &mut GvtPort) {}

    fn signal(&mut self, _: ShardId, signal: GvtSignal, port: &mut GvtPort) {
        if signal.kind() == 0 {
            self.token = signal.minimum().cloned();
        } else {
            self.has_reported = false;
            port.heard(signal.minimum().cloned());
        }
    }

    fn advance(&mut self, local: LocalMinimum<'_>, port: &mut GvtPort) {
        let ShardId(own) = port.shard();
        let token = if own == 0 { Some(Minimum::default()) } else { self.token.take() };
        let Some(mut token) = token.filter(|_| !self.has_reported) else { return };
        token.include(local.take());
        if own + 1 < port.shards() {
            self.has_reported = true;
            return port.report(ShardId(own + 1), GvtSignal::new(0).with_minimum(token));
        }
        (0..own).for_each(|other| {
            port.send(ShardId(other), GvtSignal::new(1).with_minimum(token.clone()))
        });
        port.found(Some(token));
    }
}

fn registry() -> Registry {
    let erratic = |seed: u64| Ok(Erratic(Random::new(seed, 0)));
    example::registry()
        .throttle("window", "A window.", |span| Ok(OwnWindow(span)))
        .throttle("erratic", "Any limit.", erratic)
        .observation("erratic", "any number", erratic)
        .observation("useful", "useful work", |()| Ok(OwnUsefulWork))
        .law("erratic", "to any number", erratic)
        .law("constant", "to one number", |value| Ok(Constant(value)))
        .gvt("careless", "A token.", |()| Ok(Careless::default()))
}

pub fn custom(base: &str, changes: &str) -> Result<Protocol, Error> {
    Protocol::from_ron_with(&format!("Protocol(\nextends: {base:?},\n{changes})"), &registry())
}

#[test]
fn a_custom_component_that_copies_a_built_in_one_behaves_as_it_does() {
    let rule = |observe| {
        format!(
            "adaptability: [(observe: {observe}, adjust: Window(Time(0.1), Time(9.0)), law: Follow(0.9, 0.95), every: 20)]"
        )
    };
    let pairs = [
        [
            "aggressiveness: Window(Time(0.7))".into(),
            r#"aggressiveness: Custom("window", Time(0.7))"#.into(),
        ],
        ["risk: Window(Time(0.2))".into(), r#"risk: Custom("window", Time(0.2))"#.into()],
        [rule("UsefulWork"), rule(r#"Custom("useful")"#)],
    ];
    let oracle = Oracle::new(phold(32, 0.1, 40.0));
    let paid = |changes: &str| {
        oracle.judge(&jittered(&custom("mtw", changes).unwrap(), 4, 1)).unwrap().counters
    };
    for [built_in, own] in pairs {
        assert_eq!(paid(&own), paid(&built_in), "{own}");
        assert_ne!(paid(&own), paid(""), "{own} had no effect");
    }
}

#[test]
fn a_custom_law_is_held_to_the_bounds_of_its_control() {
    for (wanted, held) in [(7.0, 7.0), (-5.0, 3.0), (1e9, 40.0)] {
        let rule = format!(
            r#"(observe: Chance, adjust: Memory(3, 40), law: Custom("constant", {wanted:?}), every: 1)"#
        );
        let protocol =
            custom("time-warp", &format!("aggressiveness: Events(20), adaptability: [{rule}]"))
                .unwrap();
        let outcome = Oracle::new(phold(32, 0.1, 20.0))
            .judge(&jittered(&protocol, 4, 1).log_adjustments())
            .unwrap();
        assert_eq!(
            Vec::from_iter(outcome.adjustments.iter().map(|change| change.setting)),
            [held; 4]
        );
    }
}

#[test]
fn the_example_speculates_within_its_limit_and_finds_gvt_with_no_leader() {
    let protocol =
        Protocol::load_with("examples/custom/gossip-warp.ron", &example::registry()).unwrap();
    let oracle = Oracle::new(phold(256, 0.0, 20.0));
    let paid = oracle.judge(&jittered(&protocol, 4, 0)).unwrap().counters;
    assert!(
        paid.rollbacks > 0 && paid.rounds > 10 && paid.round_messages > 12 * paid.rounds,
        "{paid:?}"
    );
    let unthrottled = oracle.judge(&jittered(&self::protocol("time-warp"), 4, 0)).unwrap().counters;
    assert!(
        paid.peak_uncommitted <= 256 && unthrottled.peak_uncommitted > 256,
        "{paid:?} {unthrottled:?}"
    );
    oracle.judge(&threads(&protocol, 2)).unwrap();
}

fn no_throttle_observation_or_law_can_make_a_run_wrong_and_the_example_gvt_is_true(extent: Extent) {
    let usual = extent.pick(100, 2500);
    let (mut coverage, registry) = (Coverage::of_cases(usual), registry());
    for case in cases(usual) {
        let mut dice = Dice::new(case);
        let erratic = format!(r#"Custom("erratic", {case})"#);
        let mut text = format!(
            "Protocol({}, {})",
            dice.variables(),
            dice.fidgets().replace("Chance", &erratic)
        );
        let substitutes = [
            ("aggressiveness: ", ", accuracy: ", erratic.clone()),
            ("risk: ", ", embedding: ", erratic.clone()),
            ("law: ", ", every: ", erratic.clone()),
            ("GlobalMinimum(", ")", r#"Custom("gossip")"#.into()),
        ];
        for (before, after, value) in substitutes {
            if let Some((head, rest)) = text
                .split_once(before)
                .filter(|(_, rest)| !rest.starts_with("Reduction") && dice.0.chance(0.7))
            {
                text = format!("{head}{before}{value}{}", &rest[rest.find(after).unwrap()..]);
            }
        }
        let protocol = match Protocol::from_ron_with(&text, &registry) {
            Err(Error::Refused(_)) => continue,
            protocol => protocol.unwrap(),
        };
        let setup = dice.setup(&protocol);
        if let Ok(outcome) = dice.model().judge(&setup) {
            coverage.sometimes_counts(MECHANISMS, &outcome);
            coverage.sometimes_counts(&["adaptations"], &outcome);
            coverage.sometimes(
                "a round of gossip",
                text.contains("gossip") && outcome.counters.rounds > 0,
            );
        }
    }
    coverage.assert_reached();
}
sample_and_whole!(no_throttle_observation_or_law_can_make_a_run_wrong_and_the_example_gvt_is_true);

#[test]
fn the_audit_catches_a_gvt_algorithm_that_ignores_the_messages_in_transit() {
    let careless =
        r#"dissemination: [AntiMessages(Aggressive), GlobalMinimum(Custom("careless"))]"#;
    let protocol = custom("time-warp", careless).unwrap();
    for seed in 0..6 {
        let error = phold(16, 0.1, 50.0).run(&jittered(&protocol, 3, seed)).unwrap_err();
        assert!(error.to_string().contains("the audit found a global minimum at tick"), "{error}");
        // With no audit, the message that was missed still arrives below the LBTS.
        let unaudited = calm(&protocol, 3).machine(jittered_machine(seed)).schedule_seed(seed);
        let error = phold(16, 0.1, 50.0).run(&unaudited).unwrap_err();
        assert!(matches!(error, Error::BrokenPromise { .. }), "{error}");
    }
    // Where no message ever crosses, the same algorithm is right, so it is the omission that is caught.
    let apart = scenario(
        "model: Phold(lps: 16, population: 2, remote: 0.0, lookahead: 0.1, mean: 1.0), end: 50.0",
    );
    assert!(Oracle::new(apart).judge(&jittered(&protocol, 3, 1)).unwrap().counters.rounds > 0);
}

#[test]
fn a_mistake_in_a_custom_value_is_refused_with_its_place_and_what_is_on_offer() {
    let rule = |observe: &str, law: &str| {
        format!("adaptability: [(observe: {observe}, adjust: Lazy, law: {law})]")
    };
    let mistakes = [
        r#"aggressiveness: Custom("aimed", (least: 1, most: 2))"#.into(),
        r#"aggressiveness: Custom("aimd", (least: 1, most: 2)), risk: All([Always, Custom("aimd", (least: 3, most: 2))])"#.into(),
        r#"risk: Custom("aimd", (least: 1, mots: 2))"#.into(),
        "risk: Custom(\"aimd\", (\n    least: 1,\n    most: -2,\n))".into(),
        r#"risk: Custom("aimd")"#.into(),
        r#"risk: Custom("gossip")"#.into(),
        r#"dissemination: [GlobalMinimum(Custom("gossip", 3))]"#.into(),
        r#"dissemination: [GlobalMinimum(Custom("aimd"))]"#.into(),
        r#"partitioning: Clusters([(lps: Rest, risk: Custom("windows"))])"#.into(),
        rule(r#"Custom("usefull")"#, "Minimise"),
        rule("Chance", r#"Custom("constant", "high")"#),
    ];
    let told =
        mistakes.map(|changes: String| custom("time-warp", &changes).unwrap_err().to_string());
    let unregistered = Protocol::load("examples/custom/gossip-warp.ron").unwrap_err();
    insta::assert_snapshot!(format!("{}\n\n{unregistered}", told.join("\n\n")));
}
