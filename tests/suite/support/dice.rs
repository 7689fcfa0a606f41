//! Random descriptors, models and schedules.

use spectrum::model::Random;
use spectrum::{Protocol, Setup};

use super::stress_model::{Shape, stress_model};
use super::{Oracle, accumulator, jittered, queueing, threads};

/// The numbers of the cases that a random test runs: `0..usual`, unless
/// `SPECTRUM_CASES=first..last` chooses others.
pub fn cases(usual: u64) -> std::ops::Range<u64> {
    let Ok(range) = std::env::var("SPECTRUM_CASES") else { return 0..usual };
    let (first, last) = range.split_once("..").expect("a range");
    first.parse().unwrap()..last.parse().unwrap()
}

const LINKS: [&str; 7] = [
    "Every",
    "OnCycle",
    "ClosingCycle",
    "Not(ClosingCycle)",
    "Below(_)",
    "Not(WithinCluster)",
    "All([OnCycle, Not(Below(_))])",
];

/// The source of every random choice in one case.
pub struct Dice(pub Random);

impl Dice {
    pub fn new(case: u64) -> Self {
        Self(Random::new(case, 0))
    }

    pub fn pick<T: Copy>(&mut self, options: &[T]) -> T {
        options[self.0.below(options.len() as u32) as usize]
    }

    /// Picks one of the options, and replaces any `_` in it with a random span of time, and any `@` with some links.
    pub fn value(&mut self, options: &[&str]) -> String {
        let span =
            self.pick(&["Lookaheads(1.0)", "Time(1.0)", "MeanDelays(0.5)", "MeanDelays(3.0)"]);
        let links = self.pick(&LINKS);
        self.pick(options).replace('@', links).replace("(_)", &format!("({span})"))
    }

    /// A RON list with one pick from each group. An empty option leaves its group out.
    pub fn list(&mut self, groups: &[&[&str]]) -> String {
        let values = groups.iter().map(|group| self.value(group)).filter(|value| !value.is_empty());
        format!("[{}]", values.collect::<Vec<_>>().join(", "))
    }

    pub fn variables(&mut self) -> String {
        let saving = self.pick(&[
            "Copy",
            "Copy",
            "Every(3)",
            "Incremental",
            "Reverse",
            "Cheapest",
            "Pruned(2)",
        ]);
        let (rollback, reevaluate) =
            (format!("Rollback({saving})"), format!("Reevaluate({saving})"));
        let reduction = format!(
            "Reduction(route: {}, transit: {}, trigger: {})",
            self.pick(&["Tree", "Ring", "Star"]),
            self.pick(&["Counts", "Intervals", "Acknowledgements", "Markers", "Sequences"]),
            self.pick(&["Running", "Idle", "Stopped"]),
        );
        let algorithm = self.pick(&[
            "Barrier",
            "Mattern",
            "Marker",
            "Samadi",
            "TokenRing",
            "Snapshot",
            "Bellenot",
            "LinLazowska",
            "TomlinsonGarg",
            "Passive",
            "BauerSporrer",
            "Varghese",
            "Speedes",
            &reduction,
            &reduction,
            &reduction,
        ]);
        let timing =
            self.value(&["Eager", "WhenBlocked", "WhenDue", "WhenDue", "Carrier", "Below(_)"]);
        let on_links =
            self.value(&["On(@, Never)", "On(@, Window(_))", "On(@, Initiate)", "On(@, Transfer)"]);
        let link_timing =
            self.pick(&["Never", "WhenBlocked", "WhenDue", "Eager", "OnlyWhenDue", "OnlyWhenDue"]);
        let trigger = self.pick(&["Events(2)", "Uncommitted(5)", "Blocked"]);
        format!(
            "aggressiveness: {}, accuracy: {}, risk: {}, embedding: {}, \
             dissemination: {}, acquisition: {}, synchrony: {}",
            self.value(&[
                "Never",
                "Never",
                "Unbounded",
                "Window(_)",
                "Events(1)",
                "Events(9)",
                "UntilPoll",
                "Budget(5)",
                "Scratch",
                "Initiate",
                "Transfer(1)",
                "Sinks",
                "All([Window(_), Events(4), Cancelback])",
                "All([Scratch, Initiate, UntilPoll])",
                &on_links,
                "All([On(@, Window(_)), On(ClosingCycle, Transfer), Events(9)])",
                "Likeliest(2)",
                "Sendback(3)",
            ]),
            self.value(&[
                "Strict",
                &rollback,
                &rollback,
                &rollback,
                &reevaluate,
                &reevaluate,
                "JumpForward(3)",
                "Tolerate",
                "History"
            ]),
            self.value(&[
                "Never",
                "Always",
                "Always",
                "Window(_)",
                "FirstEvents(3)",
                "EarliestEvents(3)",
                "Due(_)",
                "All([WithinCluster, Due(_), EarliestEvents(5)])",
                "WithinCluster",
                "Buffered(_)",
                "Initiate",
                "Transfer(1)",
                "All([Window(_), FirstEvents(3)])",
                "All([WithinCluster, Initiate])",
                &on_links,
                "All([On(@, Window(_)), On(ClosingCycle, Initiate), Due(_)])",
            ]),
            self.list(&[
                &["", "LinkDelays"],
                &["", "", "", "", "Distances", "OpaquePeriods"],
                &["", "", "Appointments", "LinkAppointments"],
                &["", "", "InnerPaths"],
                &["", "Period(_)", "Period(_)"]
            ]),
            self.list(&[
                &["", &format!("NullMessages({timing})")],
                &[
                    "",
                    "AntiMessages(Aggressive)",
                    "AntiMessages(Aggressive)",
                    "AntiMessages(Lazy)",
                    "AntiMessages(Lazy)"
                ],
                &["", &format!("GlobalMinimum({algorithm})")],
                &["", "", &format!("Trigger({trigger})")],
                &["", "", "", "", "RollbackCalls", "Corrections"],
                &["", "", "", &format!("NullMessagesOn(@, {link_timing})")],
                &["", "WithinKnots"],
                &["", "", "", "Carriers"],
                &["", "", "", "", "LinksBelow(_)"],
                &["", "HorizonCalls"],
                &["", "", "", "Resynchronise(0.5, Time(1.0))"],
            ]),
            self.list(&[&["", "", "Requests"], &["", "", "CriticalChannel"], &["", "", "Polling"]]),
            self.value(&[
                "Asynchronous",
                "Asynchronous",
                "Asynchronous",
                "UntilBlocked",
                "Steps(_)",
                "Lag(_)",
                "EventHorizon"
            ]),
        )
    }

    /// An `adaptability` field whose rules move about half of the controls, at random moments and to
    /// random settings.
    pub fn fidgets(&mut self) -> String {
        let controls = [
            ("Window(Time(0.1), Time(9.0))", 9.0),
            ("Risk(Time(0.1), Time(3.0))", 3.0),
            ("Memory(1, 20)", 20.0),
            ("SavingInterval(1, 6)", 6.0),
            ("Quantum(1, 4)", 4.0),
            ("Delay(0.0, 3.0)", 3.0),
            ("Blocking(0.0, 0.7)", 0.7),
            ("Aggressive", 1.0),
            ("Lazy", 1.0),
            ("Telling", 1.0),
            ("Withholding(Time(0.0), Time(3.0))", 3.0),
            ("Parallel", 1.0),
            (self.pick(&["Migration(Border)", "Migration(Slowest)", "Migration(Laggards)"]), 0.4),
        ];
        let mut rules = Vec::new();
        for (control, gain) in controls {
            let every = self.pick(&[1, 3, 10]);
            let on = match control.split('(').next().unwrap() {
                "Window" | "Risk" | "Aggressive" | "Telling" => self.value(&["", "on: @, "]),
                "Withholding" => self.value(&["on: @, "]),
                _ => String::new(),
            };
            let ceases = match control.starts_with("Migration") || control == "Parallel" {
                true => "",
                false => {
                    self.pick(&["", "", "", ", ceases: AfterChanges(3)", ", ceases: WhenSteady(2)"])
                }
            };
            if self.0.chance(0.5) {
                rules.push(format!(
                    "({on}observe: Chance, adjust: {control}, law: Proportional({gain:?}), every: {every}{ceases})"
                ));
            }
        }
        format!("adaptability: [{}]", rules.join(", "))
    }

    pub fn setup(&mut self, protocol: &Protocol) -> Setup {
        let workers = self.pick(&[1, 2, 2, 3, 3, 6]);
        let setup = match self.0.below(10) {
            0 => threads(protocol, workers),
            _ => jittered(protocol, workers, self.0.below(1000).into()),
        };
        if self.0.chance(0.1) { setup.shard_per_lp() } else { setup }
    }

    pub fn model(&mut self) -> Oracle {
        let seed = self.0.bits();
        let shape = self.pick(&[Shape::AnyToAny, Shape::Web, Shape::Acyclic, Shape::Islands]);
        Oracle::new(match self.0.below(8) {
            0 => queueing("Torus(3, 3)", self.pick(&[0.0, 0.3]), 8.0).seed(seed),
            1 => accumulator(3).seed(seed),
            _ => stress_model(shape, self.pick(&[2, 7, 14]), self.pick(&[0, 1, 2]), seed),
        })
    }
}
