//! How to run a simulation: the engine, the protocol, the workers and the limits.
//!
//! All of it is plain data, which the coordinator and the engines read and never change. It is kept
//! apart from the simulation because nothing here may change an accurate result, and so one simulation
//! can run under many setups.

mod engine_kind;
mod inlet;
mod machine;
mod options;

pub use engine_kind::Engine;
pub(crate) use engine_kind::cores;
pub use inlet::Inlet;
pub(crate) use inlet::Input;
#[cfg(feature = "cli")]
pub(crate) use machine::HERE;
pub use machine::Machine;
pub use options::Setup;
#[cfg(feature = "cli")]
pub(crate) use options::USUAL_STALL_LIMIT;
