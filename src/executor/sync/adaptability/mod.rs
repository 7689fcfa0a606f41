//! Adaptability: a shard meters its own work, and rules move its other variables as it runs.
//!
//! After Das (1996), a rule is an observation, a law and a control, and any three go together. The
//! `adapter` keeps the meter and reviews each rule's `feedback_loop` when it is due. `observations` and `laws` hold the
//! built-in values of the two public traits, and `controls` is all that a rule can change. No control
//! touches the LBTS, so no rule can make an accurate run wrong.

mod adapter;
mod controller;
mod controls;
mod feedback_loop;
mod laws;
mod link_meters;
mod observations;
mod odds;
mod pause;
mod slack;
mod speedup;
mod stragglers;

pub(in crate::executor) use adapter::Adapter;
pub(crate) use controller::Controller;
pub(in crate::executor) use controls::Controls;
pub(crate) use observations::new_observation;
