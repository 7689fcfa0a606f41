//! Parts of a protocol that you can write yourself: throttles, observations, laws and GVT algorithms.
//!
//! Each is a small trait that knows nothing of the model's types, and that a shard calls a few times
//! a step, never once an event. The built-in values of a descriptor implement the same traits, so
//! yours runs as fast as they do. A [`Registry`] gives each a name, which a descriptor then uses as
//! `Custom("name", parameters)`.
//!
//! | trait | where a descriptor names it | can it make an accurate run wrong? |
//! |---|---|---|
//! | [`Throttle`] | `aggressiveness` or `risk` | no |
//! | [`Observation`] | a rule's `observe` | no |
//! | [`Law`] | a rule's `law` | no |
//! | [`Gvt`] | `GlobalMinimum` | yes, so test it with [`Setup::audited`](crate::Setup::audited) |
//!
//! ```
//! use spectrum::component::{Limit, Registry, ShardView, Span, Throttle};
//! use spectrum::{Protocol, Setup, workloads};
//!
//! /// Speculates up to a span past GVT.
//! #[derive(Clone)]
//! struct PastGvt(Span);
//!
//! impl Throttle for PastGvt {
//!     fn limit(&mut self, view: &ShardView<'_>) -> Limit {
//!         Limit::before(view.gvt() + view.measure(self.0))
//!     }
//! }
//!
//! let registry = Registry::new()
//!     .throttle("past-gvt", "A shard runs up to a span past GVT.", |span| Ok(PastGvt(span)));
//! let protocol = Protocol::from_ron_with(
//!     r#"Protocol(extends: "time-warp", aggressiveness: Custom("past-gvt", MeanDelays(2.0)))"#,
//!     &registry,
//! )?;
//! let simulation = workloads::load("examples/scenarios/tiny.ron")?;
//! let outcome = simulation.run(&Setup::virtual_machine(&protocol, 2))?;
//! assert_eq!(outcome.digest, simulation.run(&Setup::sequential())?.digest);
//! # Ok::<(), spectrum::Error>(())
//! ```

mod custom;
mod gvt;
mod law;
mod meter;
mod minimum;
mod observation;
mod registry;
mod span;
mod throttle;
mod view;

pub use crate::placement::ShardId;
pub(crate) use custom::Custom;
pub(crate) use gvt::{ChannelTally, GvtAction};
pub use gvt::{Colour, Gvt, GvtPort, GvtSignal, LocalMinimum, SentBatch};
pub use law::{Law, Setting};
pub use meter::Meter;
pub use minimum::{Minimum, Timestamp};
pub use observation::{Observation, Review};
pub use registry::Registry;
pub(crate) use registry::Resolver;
pub use span::Span;
pub(crate) use span::TimeUnits;
pub use throttle::{Limit, Throttle};
pub use view::ShardView;
