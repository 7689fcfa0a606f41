//! The pending events of a shard, or of a whole sequential run, in a variant of Brown's calendar
//! queue. A heap costs O(log n) for each event. A calendar costs O(1) on average, because it files
//! an event by its timestamp alone and sorts only the few events that are about to run.
//!
//! Time is cut into buckets of equal width, and a year is a fixed number of buckets, counted from
//! the first that has not begun. An event lies in one of three stores:
//!
//! - the [current bucket](current_bucket), which is sorted, if the event's bucket has begun;
//! - the [`wheel`], unsorted, if its bucket is in the coming year;
//! - a [heap](far_future), if it is further off, so that distant outliers do not crowd the wheel's buckets.
//!
//! An event that is pushed after its bucket has begun is a *late insert*, and costs more than the
//! others. To keep those rare, [`sizing`] fits the bucket width to the delays of the events that
//! run.

mod calendar;
mod chunks;
mod counting_sort;
mod crowd;
mod current_bucket;
mod earliest;
mod far_future;
mod first_events;
mod sizing;
#[cfg(test)]
mod tests;
mod wheel;

pub(crate) use calendar::EventList;
pub(crate) use crowd::Crowd;
pub(crate) use first_events::FirstEvents;
