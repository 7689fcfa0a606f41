//! A stable sort that is compiled once, for all the places where speed does not matter.
//!
//! The standard sorts are large, and each use of one is a new copy. Dozens of copies would lengthen
//! every build. This sort pays an indirect call for each comparison instead.

use std::cmp::Ordering;

pub(crate) trait ColdSort<T> {
    fn cold_sort_by(&mut self, compare: impl Fn(&T, &T) -> Ordering);

    fn cold_sort_by_key<K: Ord>(&mut self, key: impl Fn(&T) -> K) {
        self.cold_sort_by(|a, b| key(a).cmp(&key(b)));
    }
}

impl<T> ColdSort<T> for [T] {
    fn cold_sort_by(&mut self, compare: impl Fn(&T, &T) -> Ordering) {
        let order = sorted_order(self.len(), &|a, b| compare(&self[a], &self[b]));
        permute(self, order);
    }
}

fn permute<T>(items: &mut [T], mut order: Vec<usize>) {
    // Each cycle of the permutation is walked once, and marked as done on the way.
    for start in 0..order.len() {
        let mut place = start;
        loop {
            let from = std::mem::replace(&mut order[place], place);
            if from == start || from == place {
                break;
            }
            items.swap(place, from);
            place = from;
        }
    }
}

/// For each place in the sorted list, the index of the item that belongs there.
fn sorted_order(length: usize, compare: &dyn Fn(usize, usize) -> Ordering) -> Vec<usize> {
    let mut order: Vec<usize> = (0..length).collect();
    order.sort_by(|&a, &b| compare(a, b));
    order
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Random;

    #[test]
    fn it_agrees_with_the_standard_sort() {
        let mut random = Random::new(1, 0);
        for length in 0..40 {
            let mut items: Vec<(u32, usize)> =
                (0..length).map(|at| (random.below(9), at)).collect();
            let mut expected = items.clone();
            expected.sort_by_key(|item| item.0);
            items.cold_sort_by_key(|item| item.0);
            assert_eq!(items, expected);
        }
    }
}
