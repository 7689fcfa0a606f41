//! A repeatable shuffle, so that every run and every MPI rank computes the same placement.

use crate::model::Random;

/// The numbers `0..count`, in a pseudo-random order that depends only on `count`.
pub(super) fn shuffled(count: usize) -> Vec<u32> {
    let (mut order, mut random): (Vec<u32>, _) = ((0..count as u32).collect(), Random::new(0, 0));
    (1..count).for_each(|last| order.swap(last, random.below(last as u32 + 1) as usize));
    order
}
