//! All that is compiled for each model, behind one trait.

use std::any::Any;

use super::findings::Inspection;
use super::handler_timer::HandlerTimer;
use super::inspection;
use super::walk::{self, Follower, WalkSetup};
use crate::checkpoint::Beginning;
use crate::engine::sequential::EventLoopFactory;
use crate::error::Error;
use crate::executor::{AnyPopulation, KernelFactory, Population};
use crate::model::{Digest, Effects, Fault, LpId, Model, Summary, Time};
use crate::process::Environment;

pub(super) trait AnyModel: KernelFactory + EventLoopFactory + Send + Sync {
    /// Builds an LP once more, and gives its bytes with those of its first sends. They go into the identity
    /// of a checkpoint, and so are part of its format. An irreversible LP must not be built twice.
    fn probe(&self, environment: Environment<'_>, lp: LpId) -> Vec<u8>;

    /// Builds each LP once more, unless it is irreversible, and describes them all.
    fn beginning(&self, environment: Environment<'_>) -> Result<Beginning, Fault>;

    fn type_name(&self) -> &'static str;

    fn name_of(&self, lp: LpId) -> Option<String>;

    /// Adds one of this model's states to `summary`.
    fn summarise_state(&self, lp: LpId, state: &dyn Any, end: Time, summary: &mut Summary);

    /// Adds LPs, in the order given, to the digest, and any results, of a run that has ended at `end`.
    fn conclude(
        &self,
        environment: Environment<'_>,
        lps: Box<dyn AnyPopulation>,
        end: Time,
        totals: &mut (Digest, Option<Summary>),
    ) -> Result<(), Fault>;

    /// Shows each event of a sequential run to `follower`. If the follower stops the run, this
    /// returns the event at which it did, as the model shows it.
    fn follow(
        &self,
        setup: WalkSetup<'_>,
        timer: Option<&HandlerTimer<'_>>,
        follower: Follower<'_>,
    ) -> Result<Option<String>, Error>;

    fn inspect(&self, setup: WalkSetup<'_>) -> Result<Inspection, Error>;
}

impl<M: Model> AnyModel for M {
    fn probe(&self, environment: Environment<'_>, lp: LpId) -> Vec<u8> {
        if self.is_irreversible(lp) {
            return Vec::new();
        }
        let mut effects = Effects::default();
        let built = environment.with(self).init(lp, &mut effects).ok();
        environment.heartbeat.rest();
        let sends: Vec<_> = effects
            .sends
            .iter()
            .map(|sent| (sent.id.key.for_identity(), sent.id.to, &sent.payload))
            .collect();
        // A serialisation error can be ignored here, since the run itself reports it as a fault.
        postcard::to_extend(&(built.as_ref().map(|lp| lp.stored()), sends), Vec::new())
            .unwrap_or_default()
    }

    fn beginning(&self, environment: Environment<'_>) -> Result<Beginning, Fault> {
        let mut beginning = Beginning::default();
        for lp in (0..environment.links.lps()).map(LpId).filter(|&lp| !self.is_irreversible(lp)) {
            let mut effects = Effects::default();
            beginning.states.add(&environment.with(self).init(lp, &mut effects)?.state);
            beginning.population += effects.sends.len() as u64;
            for sent in &effects.sends {
                beginning.events.add(&(sent.time(), sent.id.to.0, &sent.payload));
            }
        }
        Ok(beginning)
    }

    fn type_name(&self) -> &'static str {
        std::any::type_name::<M>()
    }

    fn name_of(&self, lp: LpId) -> Option<String> {
        self.lp_name(lp)
    }

    fn summarise_state(&self, lp: LpId, state: &dyn Any, end: Time, summary: &mut Summary) {
        self.summarise(lp, state.downcast_ref().expect("a run has one model"), end, summary);
    }

    fn conclude(
        &self,
        environment: Environment<'_>,
        lps: Box<dyn AnyPopulation>,
        end: Time,
        (digest, results): &mut (Digest, Option<Summary>),
    ) -> Result<(), Fault> {
        for lp in &Population::<M::State, M::Event>::from_any(lps).lps {
            *digest = digest.include(
                lp.final_digest()
                    .map_err(|kind| environment.with(self).fault(lp.id, end, *kind))?,
            );
            results.iter_mut().for_each(|results| self.summarise(lp.id, &lp.state, end, results));
        }
        Ok(())
    }

    fn follow(
        &self,
        setup: WalkSetup<'_>,
        timer: Option<&HandlerTimer<'_>>,
        follower: Follower<'_>,
    ) -> Result<Option<String>, Error> {
        walk::follow(self, setup, timer, follower)
    }

    fn inspect(&self, setup: WalkSetup<'_>) -> Result<Inspection, Error> {
        inspection::inspect(self, setup)
    }
}
