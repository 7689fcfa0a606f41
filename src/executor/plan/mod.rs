//! A binding, made concrete for one model and one placement.
//!
//! Shards never negotiate. All that they must agree on is worked out here, once, before the run: which
//! LPs have which binding (Reynolds' partitioning), which links have channel clocks, and which GVT
//! algorithm all take part in. A binding that could not make progress on the model is refused here,
//! so that it cannot hang later.

mod account;
mod agreement;
mod knowledge;
mod layout;
mod links;
mod liveness;
mod policy;
mod traits;
mod warnings;

pub(crate) use agreement::Plan;
pub(super) use knowledge::Knowledge;
pub(crate) use layout::Layout;
pub(super) use links::telling_when_on;
pub(super) use policy::Policy;
pub(crate) use traits::Traits;
