//! What a model's handlers run in.

use super::heartbeat::Heartbeat;
use super::lp::Handlers;
use crate::model::LinkTable;

/// All of [`Handlers`] but the model, so that code which does not know the model's type can carry it.
#[derive(Clone, Copy)]
pub(crate) struct Environment<'a> {
    pub links: &'a LinkTable,
    pub seed: u64,
    /// Whether each event emits a digest of what it did.
    pub tells_steps: bool,
    pub heartbeat: &'a Heartbeat,
}

impl<'a> Environment<'a> {
    pub fn with<M>(self, model: &'a M) -> Handlers<'a, M> {
        let Self { links, seed, tells_steps, heartbeat } = self;
        Handlers { model, links, seed, tells_steps, heartbeat }
    }
}
