//! The traits that a model and its data implement.

use serde::{Serialize, de::DeserializeOwned};

use super::context::{Context, Undoing};
use super::group::Group;
use super::links::Links;
use super::lp_id::LpId;
use super::results::Summary;
use super::ties::Ties;
use super::time::{Delay, Time, Timescale};
use super::tracked::Journal;

/// What a state or an event must be: plain data that can be copied, compared and serialised.
///
/// Its serialised form goes into the [`Digest`](super::Digest), so it must be repeatable: use a `BTreeMap`, not a
/// `HashMap`. Lazy cancellation and re-evaluation trust `==`, so equal values must serialise alike,
/// which `0.0` and `-0.0` do not.
pub trait Data: Clone + PartialEq + Serialize + DeserializeOwned + Send + 'static {}

impl<T: Clone + PartialEq + Serialize + DeserializeOwned + Send + 'static> Data for T {}

/// A system to simulate, as logical processes (LPs) that exchange timestamped events.
///
/// A handler may run more than once for one event, and its work may be undone. It must therefore
/// change nothing but its `state`, and reach the world only through its [`Context`].
pub trait Model: Send + Sync + 'static {
    /// What one LP remembers.
    type State: Data;
    /// What LPs send.
    type Event: Data;

    /// The number of LPs. Their ids count from zero.
    fn lps(&self) -> u32;

    /// Which LPs may send to which, and the least delay of each link.
    fn links(&self) -> Links;

    /// How many ticks make one unit of model time.
    fn timescale(&self) -> Timescale {
        Timescale::default()
    }

    /// The usual delay of an event. A descriptor's `MeanDelays` spans are multiples of it.
    fn typical_delay(&self) -> Delay;

    /// Builds the state of the LP `context.lp()` at time zero, and sends its first events.
    fn init(&self, context: &mut Context<'_, Self::Event>) -> Self::State;

    /// Handles one event at the LP `context.lp()`.
    fn handle(
        &self,
        state: &mut Self::State,
        event: &Self::Event,
        context: &mut Context<'_, Self::Event>,
    );

    /// Whether `event`, which is about to run at an LP in this `state`, has been cancelled. It then leaves no
    /// trace: it is not handled, counted or logged, and moves no clock. Once this is true of an event, it
    /// must stay so. [`Timer`](super::Timer) has an example.
    #[allow(unused_variables)]
    #[inline(always)]
    fn is_cancelled(&self, lp: LpId, state: &Self::State, event: &Self::Event) -> bool {
        false
    }

    /// Which sender goes first, among simultaneous events of one priority.
    #[inline(always)]
    fn ties(&self) -> Ties {
        Ties::LowestId
    }

    /// What errors, logs and traces call this LP.
    #[allow(unused_variables)]
    fn lp_name(&self, lp: LpId) -> Option<String> {
        None
    }

    /// How logs and `verify` show an event. By default it is written as RON.
    fn show_event(&self, event: &Self::Event) -> String {
        ron::to_string(event).unwrap_or_else(|_| "?".into())
    }

    /// A [request to stop](Context::stop) takes effect at the next multiple of this interval. All
    /// workers wait for each other at each multiple, so an interval should hold thousands of
    /// events.
    fn stop_interval(&self) -> Option<Delay> {
        None
    }

    /// Named sets of LPs, by which a descriptor can select its clusters.
    fn groups(&self) -> Vec<Group> {
        Vec::new()
    }

    /// Whether this LP's events cannot be undone, because its handler acts on the world. Under
    /// every protocol, each of them then runs once, in order, and only when it is safe.
    #[allow(unused_variables)]
    fn is_irreversible(&self, lp: LpId) -> bool {
        false
    }

    /// The earliest timestamp of anything that `lp` will send to another LP, given its committed
    /// `state` and that it will handle nothing before `earliest_input`.
    ///
    /// The link's delay applies in any case.
    #[allow(unused_variables)]
    fn appointment(&self, lp: LpId, state: &Self::State, earliest_input: Time) -> Time {
        earliest_input
    }

    /// The same as [`appointment`](Self::appointment), for what `lp` will send to the one LP `to`. It may be later
    /// than that, and `LinkAppointments` asks it for each listed link.
    #[allow(unused_variables)]
    fn link_appointment(
        &self,
        lp: LpId,
        to: LpId,
        state: &Self::State,
        earliest_input: Time,
    ) -> Time {
        self.appointment(lp, state, earliest_input)
    }

    /// A lead such that `appointment >= earliest_input + lead` for every
    /// [appointment](Self::appointment). Appointments can advance time round a cycle of zero-delay
    /// links only if it is positive.
    fn appointment_lead(&self) -> Delay {
        Delay::ZERO
    }

    /// Whether the model implements [`reverse`](Self::reverse), which `Reverse` saving needs.
    fn is_reversible(&self) -> bool {
        false
    }

    /// Undoes what [`handle`](Self::handle) did to `state` for this event, which is the last that
    /// it handled. The engine takes back its sends, its output and its random draws.
    #[allow(unused_variables)]
    fn reverse(&self, state: &mut Self::State, event: &Self::Event, undoing: &Undoing) {}

    /// Whether the model implements [`journal`](Self::journal), which `Incremental` saving needs.
    fn has_journal(&self) -> bool {
        false
    }

    /// The [`Tracked`](super::Tracked) container that holds the bulk of a state, if this LP has one. The rest of
    /// the state is copied for each event.
    #[allow(unused_variables)]
    fn journal<'s>(&self, state: &'s mut Self::State) -> Option<&'s mut dyn Journal> {
        None
    }

    /// Adds one LP's final state to the run's results. `end` is the run's end time, or the time
    /// of its last event if it has none. A run with a warm-up also calls this when that ends.
    #[allow(unused_variables)]
    fn summarise(&self, lp: LpId, state: &Self::State, end: Time, summary: &mut Summary) {}
}
