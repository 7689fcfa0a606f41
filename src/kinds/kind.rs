//! The traits that a kind of LP implements, and the context that its handlers get.

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};

use super::choice::{Choice, Has, Tuple};
use super::port::Port;
use crate::model::{Context, Data, Delay, LpId, Priority, Summary, Time};

/// A kind of LP. A value of this type is one LP's parameters and ports, which never change.
///
/// The rules are those of a [`Model`](crate::model::Model): a handler may run more than once and be undone, so
/// it changes only its state.
pub trait Kind: Sized + Send + Sync + 'static {
    /// What one LP remembers.
    type State: Data;
    /// A tuple of the types of message that it [handles](Handles), from ports or from itself.
    type Inputs: Tuple;

    /// Whether its handlers act on the world, as in [`Model::is_irreversible`](crate::model::Model::is_irreversible).
    const IS_IRREVERSIBLE: bool = false;

    /// Builds the state at time zero, and sends the first messages.
    fn init(&self, context: &mut Scope<'_, Self, impl Kinds>) -> Self::State;

    /// Adds the final state to the run's results, as in [`Model::summarise`](crate::model::Model::summarise).
    #[allow(unused_variables)]
    fn summarise(&self, state: &Self::State, end: Time, summary: &mut Summary) {}
}

/// What a kind does with one type of message.
#[diagnostic::on_unimplemented(
    message = "`{Self}` does not handle `{M}`",
    note = "implement `Handles<{M}>` for it, and list `{M}` among its `Inputs`"
)]
pub trait Handles<M>: Kind {
    /// Handles one message.
    fn handle(
        &self,
        state: &mut Self::State,
        message: &M,
        context: &mut Scope<'_, Self, impl Kinds>,
    );

    /// Whether a message that is about to arrive has been cancelled, and so is to leave no trace. Once this
    /// is true of a message, it must stay so.
    #[allow(unused_variables)]
    #[inline(always)]
    fn is_cancelled(&self, state: &Self::State, message: &M) -> bool {
        false
    }
}

/// The system that an LP is part of. Handlers are generic over it, so that one kind can serve in many systems.
pub trait Kinds: 'static {
    /// The messages of all its kinds.
    #[doc(hidden)]
    type Event: Choice;
}

/// The context of a handler of the kind `K`. It sends through ports, and has all the other methods of a
/// [`Context`], such as `now`, `random`, `delay` and `emit`.
pub struct Scope<'a, K, S: Kinds> {
    context: Context<'a, S::Event>,
    kind: PhantomData<K>,
}

impl<'a, K: Kind, S: Kinds> Scope<'a, K, S> {
    #[inline(always)]
    pub(super) fn of(context: &'a mut Context<'_, S::Event>) -> Self {
        Self { context: context.reborrow(), kind: PhantomData }
    }

    /// Sends a message, which arrives after the port's delay.
    #[inline(always)]
    pub fn send<M: Data>(&mut self, port: Port<M>, message: M) {
        self.post(port.to, port.delay, Priority::NORMAL, message);
    }

    /// Sends a message that leaves after `wait`, and then takes the port's delay. Sending as soon as a
    /// message is certain, and not when it leaves, saves an event.
    #[inline(always)]
    pub fn send_after<M: Data>(&mut self, port: Port<M>, wait: Delay, message: M) {
        self.send_with_priority(port, wait, Priority::NORMAL, message);
    }

    /// The same as [`send_after`](Self::send_after), with a priority among simultaneous events.
    #[inline(always)]
    pub fn send_with_priority<M: Data>(
        &mut self,
        port: Port<M>,
        wait: Delay,
        priority: Priority,
        message: M,
    ) {
        self.post(port.to, wait + port.delay, priority, message);
    }

    /// Schedules a message for this LP itself. Its type must be among the kind's inputs.
    #[inline(always)]
    pub fn schedule<M: Data, At>(&mut self, delay: Delay, message: M)
    where
        <K::Inputs as Tuple>::Chain: Has<M, At>,
    {
        self.schedule_with_priority(delay, Priority::NORMAL, message);
    }

    /// The same, with a priority among simultaneous events.
    #[inline(always)]
    pub fn schedule_with_priority<M: Data, At>(
        &mut self,
        delay: Delay,
        priority: Priority,
        message: M,
    ) where
        <K::Inputs as Tuple>::Chain: Has<M, At>,
    {
        self.post(self.context.lp(), delay, priority, message);
    }

    #[inline(always)]
    fn post<M: Data>(&mut self, to: LpId, delay: Delay, priority: Priority, message: M) {
        match S::Event::holding(message) {
            Some(event) if priority == Priority::NORMAL => self.context.send(to, delay, event),
            Some(event) => self.context.send_with_priority(to, delay, priority, event),
            None => self.context.fail("sent through a port of another system"),
        }
    }
}

impl<'a, K, S: Kinds> Deref for Scope<'a, K, S> {
    type Target = Context<'a, S::Event>;

    #[inline(always)]
    fn deref(&self) -> &Self::Target {
        &self.context
    }
}

impl<K, S: Kinds> DerefMut for Scope<'_, K, S> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.context
    }
}
