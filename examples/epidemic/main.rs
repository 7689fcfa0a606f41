//! An epidemic among people who live round a circle, with timers, output and a stop condition.
//!
//! Someone who is infectious meets neighbours at random until they recover, or notice and isolate.
//! A health office prints the cases each week, and ends the run once the outbreak is over.
//!
//! `cargo run --release --example epidemic -- run examples/epidemic/town.ron --output weeks.csv`

use serde::{Deserialize, Serialize};
use spectrum::InputError;
use spectrum::model::{Alarm, Context, Delay, Links, LpId, Model, Summary, Time, Timer, Timescale};
use spectrum::workloads::Fields;

/// What a scenario gives. Times are in days.
#[derive(Deserialize)]
#[serde(rename = "Epidemic", deny_unknown_fields)]
struct Parameters {
    people: u32,
    /// How many doors away, on each side, a contact can live.
    reach: u32,
    /// The probability that someone is ill at the start.
    seeded: f64,
    incubation: f64,
    /// The mean times between contacts, until recovery, and until isolation.
    between_contacts: f64,
    illness: f64,
    detection: f64,
}

struct Epidemic {
    people: u32,
    reach: u32,
    seeded: f64,
    incubation: Delay,
    between_contacts: Delay,
    illness: Delay,
    detection: Delay,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
enum State {
    Susceptible,
    Ill { contact: Timer, detection: Timer, isolated: bool },
    Recovered { isolated: bool },
    Office { cases: u64, recoveries: u64, reported: u64 },
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
enum Event {
    Infection,
    Contact(Alarm),
    Detection(Alarm),
    Recovery,
    Case,
    CaseClosed,
    WeekEnds(u32),
}

fn days(count: f64) -> Delay {
    Timescale::default().unit().scaled(count)
}

impl Epidemic {
    fn new(given: Parameters, fields: &Fields<'_>) -> Result<Self, InputError> {
        let people = fields.within("people", given.people, 3..=10_000_000)?;
        let span = |field, days| fields.delay(field, fields.within(field, days, 0.001..=7.0)?);
        Ok(Self {
            people,
            reach: fields.within("reach", given.reach, 1..=(people / 2).min(50))?,
            seeded: fields.within("seeded", given.seeded, 0.0..=1.0)?,
            incubation: span("incubation", given.incubation)?,
            between_contacts: span("between_contacts", given.between_contacts)?,
            illness: fields.delay("illness", given.illness)?,
            detection: fields.delay("detection", given.detection)?,
        })
    }

    fn office(&self) -> LpId {
        LpId(self.people)
    }

    /// `which` is below twice the reach.
    fn neighbour(&self, person: LpId, which: u32) -> LpId {
        let doors = 1 + which / 2;
        LpId(
            (person.0 + if which.is_multiple_of(2) { doors } else { self.people - doors })
                % self.people,
        )
    }

    fn fall_ill(&self, context: &mut Context<'_, Event>) -> State {
        let (mut contact, mut detection) = (Timer::default(), Timer::default());
        let means = [self.between_contacts, self.detection, self.illness];
        let [meets, notices, recovers] = means.map(|mean| context.random().exponential(mean));
        contact.start(context, meets, Event::Contact);
        detection.start(context, notices, Event::Detection);
        context.schedule(recovers, Event::Recovery);
        context.send(self.office(), days(1.0), Event::Case);
        State::Ill { contact, detection, isolated: false }
    }
}

impl Model for Epidemic {
    type State = State;
    type Event = Event;

    fn lps(&self) -> u32 {
        self.people + 1
    }

    fn links(&self) -> Links {
        let mut links = Links::new();
        for person in (0..self.people).map(LpId) {
            links.add(person, self.office(), days(1.0));
            for which in 0..2 * self.reach {
                links.add(person, self.neighbour(person, which), self.incubation);
            }
        }
        links
    }

    fn typical_delay(&self) -> Delay {
        self.incubation
    }

    fn stop_interval(&self) -> Option<Delay> {
        Some(days(7.0))
    }

    fn init(&self, context: &mut Context<'_, Event>) -> State {
        if context.lp() == self.office() {
            context.emit("week,new cases,ill");
            context.schedule(days(7.0), Event::WeekEnds(1));
            return State::Office { cases: 0, recoveries: 0, reported: 0 };
        }
        if context.random().chance(self.seeded) {
            self.fall_ill(context)
        } else {
            State::Susceptible
        }
    }

    fn handle(&self, state: &mut State, event: &Event, context: &mut Context<'_, Event>) {
        match (&mut *state, *event) {
            (State::Susceptible, Event::Infection) => *state = self.fall_ill(context),
            (State::Ill { contact, .. }, Event::Contact(alarm)) => {
                if !contact.rings(alarm) {
                    return;
                }
                let met = self.neighbour(context.lp(), context.random().below(2 * self.reach));
                context.send(met, self.incubation, Event::Infection);
                let wait = context.random().exponential(self.between_contacts);
                contact.start(context, wait, Event::Contact);
            }
            (State::Ill { contact, detection, isolated }, Event::Detection(alarm)) => {
                *isolated = detection.rings(alarm);
                contact.cancel();
            }
            (&mut State::Ill { isolated, .. }, Event::Recovery) => {
                context.send(self.office(), days(1.0), Event::CaseClosed);
                *state = State::Recovered { isolated };
            }
            (State::Office { cases, .. }, Event::Case) => *cases += 1,
            (State::Office { recoveries, .. }, Event::CaseClosed) => *recoveries += 1,
            (State::Office { cases, recoveries, reported }, Event::WeekEnds(week)) => {
                let (new, ill) =
                    (*cases - std::mem::replace(reported, *cases), *cases - *recoveries);
                context.emit(format!("{week},{new},{ill}"));
                context.schedule(days(7.0), Event::WeekEnds(week + 1));
                if new == 0 && ill == 0 {
                    context.stop();
                }
            }
            _ => {}
        }
    }

    fn summarise(&self, _: LpId, state: &State, _: Time, summary: &mut Summary) {
        match *state {
            State::Office { cases, .. } => summary.count("cases", cases),
            State::Recovered { isolated } => summary.mean("isolated", isolated.into()),
            State::Susceptible | State::Ill { .. } => {}
        }
    }
}

fn main() -> std::process::ExitCode {
    spectrum::cli::main_with(Epidemic::new)
}

#[cfg(test)]
mod tests {
    use spectrum::study::{Snapshot, verify};
    use spectrum::{Protocol, Setup, Simulation, Stop, workloads};

    fn scenario(name: &str) -> Simulation {
        workloads::load_with(format!("examples/epidemic/{name}.ron"), super::Epidemic::new).unwrap()
    }

    fn cautious() -> Protocol {
        Protocol::load("examples/epidemic/cautious.ron").unwrap()
    }

    #[test]
    fn the_model_has_no_bug_and_stops_when_the_outbreak_does() {
        let setups = [Setup::threads(&cautious(), 2), Setup::virtual_machine(&cautious(), 8)];
        let found = verify(&scenario("town"), &setups, None).unwrap();
        assert!(found.passed(), "{:?}", found.bug);
        assert_eq!(found.trials[0].result.as_ref().unwrap().stop, Stop::Requested);
    }

    #[test]
    fn our_own_protocol_behaves_as_it_did() {
        insta::assert_snapshot!(
            Snapshot::of(&cautious()).simulation(scenario("street")).text().unwrap()
        );
    }
}
