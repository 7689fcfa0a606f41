//! Finds the handler for an LP and a message, by walking down the chains of their types.

use super::choice::{Choice, Either, Neither, Tuple};
use super::kind::{Handles, Kind, Kinds, Scope};
use crate::model::{Context, Data, Summary, Time};

/// The chain of the inputs of the kind `K`.
pub trait Inputs<K: Kind> {
    /// The same chain, with `Rest` joined to its end.
    type Then<Rest: Choice>: Choice;

    fn handle<S: Kinds>(
        kind: &K,
        state: &mut K::State,
        event: &S::Event,
        context: &mut Context<'_, S::Event>,
    );

    fn is_cancelled(kind: &K, state: &K::State, event: &impl Choice) -> bool;
}

impl<K: Kind> Inputs<K> for Neither {
    type Then<Rest: Choice> = Rest;

    #[inline(always)]
    fn handle<S: Kinds>(
        _: &K,
        _: &mut K::State,
        _: &S::Event,
        context: &mut Context<'_, S::Event>,
    ) {
        context.fail("got a message that its kind does not take");
    }

    #[inline(always)]
    fn is_cancelled(_: &K, _: &K::State, _: &impl Choice) -> bool {
        false
    }
}

impl<K: Handles<M>, M: Data, Others: Inputs<K>> Inputs<K> for Either<M, Others> {
    type Then<Rest: Choice> = Either<M, Others::Then<Rest>>;

    #[inline(always)]
    fn handle<S: Kinds>(
        kind: &K,
        state: &mut K::State,
        event: &S::Event,
        context: &mut Context<'_, S::Event>,
    ) {
        match event.get::<M>() {
            Some(message) => kind.handle(state, message, &mut Scope::<K, S>::of(context)),
            None => Others::handle::<S>(kind, state, event, context),
        }
    }

    #[inline(always)]
    fn is_cancelled(kind: &K, state: &K::State, event: &impl Choice) -> bool {
        event.get::<M>().is_some_and(|message| kind.is_cancelled(state, message))
            || Others::is_cancelled(kind, state, event)
    }
}

/// One LP, of any kind in a chain. Its state is at the same place in the chain of states.
pub trait Member: Send + Sync + 'static {
    type State: Choice;
    type Event: Choice;

    /// The name of its type, with the path.
    fn kind_name(&self) -> &'static str;

    fn is_irreversible(&self) -> bool;

    fn init<S: Kinds>(&self, context: &mut Context<'_, S::Event>) -> Self::State;

    fn handle<S: Kinds>(
        &self,
        state: &mut Self::State,
        event: &S::Event,
        context: &mut Context<'_, S::Event>,
    );

    fn is_cancelled(&self, state: &Self::State, event: &impl Choice) -> bool;

    fn summarise(&self, state: &Self::State, end: Time, summary: &mut Summary);
}

impl Member for Neither {
    type State = Self;
    type Event = Self;

    fn kind_name(&self) -> &'static str {
        match *self {}
    }

    fn is_irreversible(&self) -> bool {
        match *self {}
    }

    fn init<S: Kinds>(&self, _: &mut Context<'_, S::Event>) -> Self {
        match *self {}
    }

    fn handle<S: Kinds>(&self, _: &mut Self, _: &S::Event, _: &mut Context<'_, S::Event>) {}

    fn is_cancelled(&self, _: &Self, _: &impl Choice) -> bool {
        match *self {}
    }

    fn summarise(&self, _: &Self, _: Time, _: &mut Summary) {}
}

type InputsOf<K> = <<K as Kind>::Inputs as Tuple>::Chain;

impl<K: Kind<Inputs: Tuple<Chain: Inputs<K>>>, Others: Member> Member for Either<K, Others> {
    type State = Either<K::State, Others::State>;
    type Event = <InputsOf<K> as Inputs<K>>::Then<Others::Event>;

    fn kind_name(&self) -> &'static str {
        match self {
            Self::This(_) => std::any::type_name::<K>(),
            Self::Other(other) => other.kind_name(),
        }
    }

    fn is_irreversible(&self) -> bool {
        match self {
            Self::This(_) => K::IS_IRREVERSIBLE,
            Self::Other(other) => other.is_irreversible(),
        }
    }

    fn init<S: Kinds>(&self, context: &mut Context<'_, S::Event>) -> Self::State {
        match self {
            Self::This(kind) => Either::This(kind.init(&mut Scope::<K, S>::of(context))),
            Self::Other(other) => Either::Other(other.init::<S>(context)),
        }
    }

    #[inline(always)]
    fn handle<S: Kinds>(
        &self,
        state: &mut Self::State,
        event: &S::Event,
        context: &mut Context<'_, S::Event>,
    ) {
        match (self, state) {
            (Self::This(kind), Either::This(state)) => {
                InputsOf::<K>::handle::<S>(kind, state, event, context)
            }
            (Self::Other(other), Either::Other(state)) => other.handle::<S>(state, event, context),
            // Only the checkpoint of another system can give an LP such a state.
            _ => context.fail("has the state of another kind"),
        }
    }

    #[inline(always)]
    fn is_cancelled(&self, state: &Self::State, event: &impl Choice) -> bool {
        match (self, state) {
            (Self::This(kind), Either::This(state)) => {
                InputsOf::<K>::is_cancelled(kind, state, event)
            }
            (Self::Other(other), Either::Other(state)) => other.is_cancelled(state, event),
            _ => false,
        }
    }

    fn summarise(&self, state: &Self::State, end: Time, summary: &mut Summary) {
        match (self, state) {
            (Self::This(kind), Either::This(state)) => kind.summarise(state, end, summary),
            (Self::Other(other), Either::Other(state)) => other.summarise(state, end, summary),
            _ => {}
        }
    }
}

/// A tuple of kinds, each of which handles all its inputs.
pub trait KindList: Tuple<Chain: Member> + 'static {}

impl<L: Tuple<Chain: Member> + 'static> KindList for L {}
