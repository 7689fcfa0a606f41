//! The mechanisms that a case can reach. A pass means little for one that no case did.

use std::ops::ControlFlow;

use serde::Serialize;

use crate::counters::Counters;
use crate::engine::{Observer, Turn};
use crate::executor::Note;
use crate::protocol::variables::{Cancellation, Control, Saving};
use crate::protocol::{Binding, Protocol};

/// How many cases reached one mechanism.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Reach {
    /// Its name, in plain words.
    pub mechanism: &'static str,
    /// The cases that reached it. Some mechanisms show only in the cases that are traced, which are under half.
    pub cases: u64,
}

enum Sign {
    Counter(fn(&Counters) -> u64),
    Note(fn(&Note) -> bool),
}

/// A name, how it shows, and whether a binding has it.
type Mechanism = (&'static str, Sign, fn(&Binding) -> bool);

const MECHANISMS: [Mechanism; 23] = [
    ("events between shards", Sign::Counter(|paid| paid.remote_events), |_| true),
    ("blocking", Sign::Note(|note| matches!(note, Note::Blocked(_))), |own| !own.is_aggressive()),
    ("null messages", Sign::Counter(|paid| paid.null_messages), |own| own.tells()),
    (
        "leaps by carriers",
        Sign::Note(|note| matches!(note, Note::Leapt(_))),
        Binding::sends_carriers,
    ),
    ("requests and polls", Sign::Counter(|paid| paid.requests), |own| {
        own.requests() || own.polls()
    }),
    ("global minimum rounds", Sign::Counter(|paid| paid.rounds), |own| own.gvt().is_some()),
    ("speculation", Sign::Counter(|paid| paid.peak_uncommitted), Binding::rolls_back),
    ("rollbacks", Sign::Counter(|paid| paid.rollbacks), Binding::rolls_back),
    ("coasting forward", Sign::Counter(|paid| paid.coasted), |own| {
        matches!(own.saving(), Some(Saving::Every(_)))
    }),
    ("held sends", Sign::Note(|note| matches!(note, Note::Held(..))), |own| {
        own.rolls_back() && !own.risk.is_always()
    }),
    ("anti-messages", Sign::Counter(|paid| paid.anti_messages), Binding::cancels),
    ("lazy messages that stood", Sign::Note(|note| matches!(note, Note::Kept(..))), |own| {
        own.cancels() && own.anti_messages() == Some(Cancellation::Lazy)
    }),
    ("re-evaluation", Sign::Note(|note| matches!(note, Note::Reevaluated(..))), |own| {
        own.accuracy.reevaluates()
    }),
    ("rollback calls", Sign::Counter(|paid| paid.rollback_calls), Binding::calls_rollbacks),
    (
        "cancelback or resynchronisation",
        Sign::Note(|note| matches!(note, Note::CancelledBack(_) | Note::Resynchronised(_))),
        Binding::undoes_by_choice,
    ),
    (
        "horizon calls",
        Sign::Note(|note| matches!(note, Note::CalledHorizon(_))),
        Binding::calls_horizons,
    ),
    (
        "corrections that were heeded",
        Sign::Note(|note| matches!(note, Note::Heeded(..))),
        Binding::sends_corrections,
    ),
    ("returned messages", Sign::Note(|note| matches!(note, Note::Returned(..))), |own| {
        own.aggressiveness.most_pending().is_some()
    }),
    ("pruned copies", Sign::Note(|note| matches!(note, Note::Pruned(_))), |own| {
        matches!(own.saving(), Some(Saving::Pruned(_)))
    }),
    (
        "rounds within a knot",
        Sign::Note(|note| matches!(note, Note::EndedLocalWave(_))),
        Binding::has_local_rounds,
    ),
    ("late events", Sign::Counter(|paid| paid.late_events), Binding::tolerates),
    ("adaptations", Sign::Counter(|paid| paid.adaptations), |own| own.rules().next().is_some()),
    ("migrations", Sign::Counter(|paid| paid.migrations), |own| {
        own.rules().any(|rule| matches!(rule.adjust, Control::Migration(_)))
    }),
];

/// Which of the mechanisms one case has reached.
#[derive(Clone, Copy, Default)]
pub(super) struct Reached([bool; MECHANISMS.len()]);

impl Reached {
    pub fn count(&mut self, counters: &Counters) {
        for (reached, (_, sign, _)) in self.0.iter_mut().zip(&MECHANISMS) {
            *reached |= matches!(sign, Sign::Counter(count) if count(counters) > 0);
        }
    }
}

impl Observer for Reached {
    fn observe(&mut self, turn: Turn) -> ControlFlow<()> {
        for (reached, (_, sign, _)) in self.0.iter_mut().zip(&MECHANISMS) {
            *reached |= matches!(sign, Sign::Note(shows) if turn.notes.iter().any(shows));
        }
        ControlFlow::Continue(())
    }
}

/// The mechanisms that the protocol has, or that a case reached all the same.
pub(super) fn reaches(protocol: &Protocol, cases: &[Reached]) -> Vec<Reach> {
    let leaves = protocol.binding().leaves();
    let reach = |(place, &(mechanism, _, is_bound)): (usize, &Mechanism)| {
        let cases = cases.iter().filter(|case| case.0[place]).count() as u64;
        (cases > 0 || leaves.iter().any(|leaf| is_bound(&leaf.binding)))
            .then_some(Reach { mechanism, cases })
    };
    MECHANISMS.iter().enumerate().filter_map(reach).collect()
}
