//! The pending events of a shard, or of a whole sequential run: a calendar that sizes itself.
//!
//! Time is cut into buckets. An event lies in one of three places:
//!
//! - [`CurrentBucket`], which is sorted, if its bucket has begun;
//! - the [`Wheel`], unsorted, if its bucket is in the coming year;
//! - a heap, if it is further off. A few outliers therefore cost a few logarithms.
//!
//! The length of a bucket follows the delays of the events that pass through: see [`Sizing`].

mod calendar;
mod current_bucket;
mod earliest;
mod first_events;
mod sizing;
#[cfg(test)]
mod tests;
mod wheel;

pub(crate) use calendar::EventList;
pub(crate) use first_events::FirstEvents;
