//! Names the LPs of a system, and joins them.

use std::collections::HashSet;
use std::fmt;
use std::marker::PhantomData;

use super::choice::{Has, Tuple};
use super::dispatch::KindList;
use super::kind::{Handles, Kind};
use super::port::Port;
use super::system::{Outline, System};
use crate::error::Error;
use crate::input::InputError;
use crate::model::{Delay, Links, LpId, Ties, Timescale};

/// Builds a [`System`] whose kinds are the tuple `L`.
///
/// LPs get ids in the order in which they are declared. The default placement keeps neighbouring ids together,
/// so declare LPs that talk much one after another.
pub struct Wiring<L: KindList> {
    /// Each LP, once it has been defined.
    lps: Vec<Option<L::Chain>>,
    outline: Outline,
    mistake: Option<WiringError>,
}

/// An LP of the kind `K`, to which [ports](Ports::to) can lead.
pub struct Address<K> {
    lp: LpId,
    kind: PhantomData<fn() -> K>,
}

/// Makes the ports of the LP that is being defined.
#[derive(Debug)]
pub struct Ports<'w> {
    from: LpId,
    links: &'w mut Links,
}

/// A mistake in a wiring that the compiler cannot see. It names the LP.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the model is wired wrongly: {0}")]
pub struct WiringError(String);

impl<L: KindList> Wiring<L> {
    /// A wiring with no LPs yet. `typical_delay` is the usual delay of a message, of which a descriptor's
    /// `MeanDelays` spans are multiples.
    pub fn new(typical_delay: Delay) -> Self {
        let (names, links, timescale, stop_interval, ties) = Default::default();
        let outline = Outline { names, links, timescale, typical_delay, stop_interval, ties };
        Self { lps: Vec::new(), outline, mistake: None }
    }

    /// Sets how many ticks make one unit of model time, in place of 10⁹.
    #[must_use]
    pub fn timescale(mut self, timescale: Timescale) -> Self {
        self.outline.timescale = timescale;
        self
    }

    /// Sets which sender goes first among simultaneous messages of one priority.
    #[must_use]
    pub fn ties(mut self, ties: Ties) -> Self {
        self.outline.ties = ties;
        self
    }

    /// Lets handlers ask to stop, as [`Model::stop_interval`](crate::model::Model::stop_interval) does.
    #[must_use]
    pub fn stop_interval(mut self, interval: Delay) -> Self {
        self.outline.stop_interval = Some(interval);
        self
    }

    /// Adds the LP that `make` gives. Its ports can lead to LPs that have been added or declared.
    pub fn add<K: Kind, At>(
        &mut self,
        name: impl Into<String>,
        make: impl FnOnce(&mut Ports<'_>) -> K,
    ) -> Address<K>
    where
        L::Chain: Has<K, At>,
    {
        let address = self.declare(name);
        self.define(address, make);
        address
    }

    /// Names an LP that is [defined](Self::define) later, so that ports can form a cycle.
    pub fn declare<K: Kind>(&mut self, name: impl Into<String>) -> Address<K> {
        let lp = LpId(self.lps.len() as u32);
        self.lps.push(None);
        self.outline.names.push(name.into());
        Address { lp, kind: PhantomData }
    }

    /// Makes an LP that has been declared.
    pub fn define<K: Kind, At>(
        &mut self,
        address: Address<K>,
        make: impl FnOnce(&mut Ports<'_>) -> K,
    ) where
        L::Chain: Has<K, At>,
    {
        let lp = Has::of(make(&mut Ports { from: address.lp, links: &mut self.outline.links }));
        let mistake = match self.lps.get_mut(address.lp.index()).map(|place| place.replace(lp)) {
            Some(None) => return,
            Some(Some(_)) => {
                format!("{:?} is defined twice", self.outline.names[address.lp.index()])
            }
            None => format!("the address of {} is from another wiring", address.lp),
        };
        self.mistake.get_or_insert(WiringError(mistake));
    }

    /// The system. Fails unless every LP has been defined once, and has a name of its own.
    pub fn build(self) -> Result<System<L>, WiringError> {
        let Self { lps, outline, mistake } = self;
        mistake.map_or(Ok(()), Err)?;
        let mut taken = HashSet::new();
        let checked = lps.into_iter().zip(&outline.names).map(|(lp, name)| match lp {
            _ if !taken.insert(name) => Err(WiringError(format!("two LPs have the name {name:?}"))),
            None => Err(WiringError(format!("{name:?} is declared, but never defined"))),
            Some(lp) => Ok(lp),
        });
        Ok(System { lps: checked.collect::<Result<_, _>>()?, outline })
    }
}

impl Ports<'_> {
    /// A port to `receiver`, whose messages take at least `delay`. The longer that is, the further a
    /// conservative protocol can look ahead.
    pub fn to<M, K: Handles<M>, At>(&mut self, receiver: Address<K>, delay: Delay) -> Port<M>
    where
        <K::Inputs as Tuple>::Chain: Has<M, At>,
    {
        self.links.add(self.from, receiver.lp, delay);
        Port { to: receiver.lp, delay, message: PhantomData }
    }
}

impl<K> Address<K> {
    /// The LP's id.
    pub fn id(self) -> LpId {
        self.lp
    }
}

impl<K> Clone for Address<K> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<K> Copy for Address<K> {}

impl<K> fmt::Debug for Address<K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Address").field(&self.lp).finish()
    }
}

impl From<WiringError> for Error {
    fn from(error: WiringError) -> Self {
        Self::Invalid(error.to_string())
    }
}

impl From<WiringError> for InputError {
    fn from(error: WiringError) -> Self {
        Self::new(error.to_string())
    }
}
