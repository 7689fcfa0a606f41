//! Models made of kinds of LP: separate types, joined by typed ports.
//!
//! A [`Kind`] has its own parameters and state, and [`Handles`] each type of message that it takes. A
//! [`Wiring`] names the LPs and gives them their [`Port`]s, from which the links follow. It builds a
//! [`System`], which is an ordinary [`Model`](crate::model::Model).
//!
//! ```
//! use serde::{Deserialize, Serialize};
//! use spectrum::kinds::{Handles, Kind, Kinds, Port, Scope, Wiring};
//! use spectrum::model::{Delay, Summary, Time};
//! use spectrum::{Setup, Simulation};
//!
//! #[derive(Clone, PartialEq, Serialize, Deserialize)]
//! struct Parcel;
//!
//! struct Depot {
//!     van: Port<Parcel>,
//! }
//!
//! impl Kind for Depot {
//!     type State = ();
//!     type Inputs = ();
//!
//!     fn init(&self, context: &mut Scope<'_, Self, impl Kinds>) {
//!         context.send(self.van, Parcel);
//!     }
//! }
//!
//! struct House;
//!
//! impl Kind for House {
//!     type State = u64;
//!     type Inputs = (Parcel,);
//!
//!     fn init(&self, _: &mut Scope<'_, Self, impl Kinds>) -> u64 {
//!         0
//!     }
//!
//!     fn summarise(&self, parcels: &u64, _: Time, summary: &mut Summary) {
//!         summary.count("parcels", *parcels);
//!     }
//! }
//!
//! impl Handles<Parcel> for House {
//!     fn handle(&self, parcels: &mut u64, _: &Parcel, _: &mut Scope<'_, Self, impl Kinds>) {
//!         *parcels += 1;
//!     }
//! }
//!
//! let drive = Delay::from_ticks(20);
//! let mut wiring = Wiring::<(Depot, House)>::new(drive);
//! let house = wiring.add("house", |_| House);
//! wiring.add("depot", |ports| Depot { van: ports.to(house, drive) });
//! let outcome = Simulation::new(wiring.build()?)?.run(&Setup::sequential())?;
//! assert_eq!(outcome.results.get("parcels"), Some(1.0));
//! # Ok::<(), spectrum::Error>(())
//! ```
//!
//! A port leads only to a kind that takes its type of message. Anything else does not compile:
//!
//! ```compile_fail,E0277
//! # use spectrum::kinds::{Kind, Kinds, Port, Scope, Wiring};
//! # use spectrum::model::Delay;
//! # struct Depot { van: Port<u8> }
//! # impl Kind for Depot {
//! #     type State = ();
//! #     type Inputs = ();
//! #     fn init(&self, _: &mut Scope<'_, Self, impl Kinds>) {}
//! # }
//! # let mut wiring = Wiring::<(Depot,)>::new(Delay::TICK);
//! let depot = wiring.declare::<Depot>("depot");
//! wiring.define(depot, |ports| Depot { van: ports.to(depot, Delay::TICK) });
//! ```
//!
//! The system's states and events are enums that the compiler builds from the lists of types, in `choice`.
//! Nothing is boxed or called through a pointer, so a system runs about as fast as a model written by hand.

mod choice;
mod dispatch;
mod kind;
mod port;
mod system;
mod wiring;

pub use kind::{Handles, Kind, Kinds, Scope};
pub use port::Port;
pub use system::System;
pub use wiring::{Address, Ports, Wiring, WiringError};
