//! A queue whose items keep their positions, and in which an item can be taken from the middle.
//!
//! A `VecDeque` would do, but the rollback log appends twice for every event, and this is faster.

use std::mem;

use bytesize::ByteSize;

use crate::allocation::size_of_many;

/// An item's number, counted from the start of the run.
pub(super) type Position = u64;

pub(super) struct Ring<T> {
    /// The circular buffer. Its length is a power of two, so that a mask turns a position into an
    /// index.
    places: Vec<Option<T>>,
    /// The items from here to `first` have been [retired](Self::retire_to), but not yet dropped.
    retired: Position,
    first: Position,
    end: Position,
}

impl<T> Ring<T> {
    pub fn starting_at(first: Position) -> Self {
        Self { places: Vec::new(), retired: first, first, end: first }
    }

    pub fn first(&self) -> Position {
        self.first
    }

    /// Where the next item will go.
    #[inline(always)]
    pub fn end(&self) -> Position {
        self.end
    }

    #[inline(always)]
    fn index(&self, position: Position) -> usize {
        position as usize & (self.places.len() - 1)
    }

    /// Makes room for `items` more.
    #[inline]
    pub fn reserve(&mut self, items: usize) {
        let needed = (self.end - self.first) as usize + items;
        if needed > self.places.len() {
            self.resize(needed.next_power_of_two());
        }
    }

    #[cold]
    fn resize(&mut self, length: usize) {
        let mut places: Vec<_> = (0..length).map(|_| None).collect();
        for position in self.first..self.end {
            places[position as usize & (length - 1)] = self.take(position);
        }
        (self.places, self.retired) = (places, self.first);
    }

    /// Appends an item, for which the caller must have reserved room.
    #[inline(always)]
    pub fn push(&mut self, item: T) -> &mut T {
        debug_assert!(self.end - self.first < self.places.len() as Position);
        if mem::needs_drop::<T>() && self.retired < self.first {
            self.take(self.retired);
            self.retired += 1;
        }
        let index = self.index(self.end);
        self.end += 1;
        self.places[index].insert(item)
    }

    #[inline(always)]
    pub fn extend(&mut self, items: impl ExactSizeIterator<Item = T>) {
        self.reserve(items.len());
        let (places, mut end) = (&mut self.places[..], self.end);
        for item in items {
            places[end as usize & (places.len() - 1)] = Some(item);
            end += 1;
        }
        self.end = end;
    }

    #[inline(always)]
    pub fn get(&self, position: Position) -> Option<&T> {
        let kept = (self.first..self.end).contains(&position);
        if kept { self.places[self.index(position)].as_ref() } else { None }
    }

    pub fn get_mut(&mut self, position: Position) -> Option<&mut T> {
        self.get(position)?;
        let index = self.index(position);
        self.places[index].as_mut()
    }

    /// Removes an item and leaves a hole. The caller ensures that `first` ≤ `position` < `end`.
    pub fn take(&mut self, position: Position) -> Option<T> {
        let index = self.index(position);
        self.places[index].take()
    }

    /// Forgets the items before `position`. Plain data is left for later items to overwrite.
    pub fn trim_to(&mut self, position: Position) {
        if mem::needs_drop::<T>() {
            (self.retired..position).for_each(|fossil| _ = self.take(fossil));
        }
        (self.retired, self.first) = (position, position);
    }

    /// The memory of the places that hold no item.
    pub fn slack(&self) -> ByteSize {
        size_of_many::<Option<T>>(self.places.len() - (self.end - self.first) as usize)
    }

    /// Drops the retired items, and gives up the places that the others do not need.
    pub fn shrink(&mut self) {
        self.trim_to(self.first);
        let needed = ((self.end - self.first) as usize).next_power_of_two();
        if needed < self.places.len() {
            self.resize(needed);
        }
    }

    /// Like `trim_to`, but the items are dropped one for each later [`push`](Self::push), whose item can then
    /// have the same memory. An allocator that is given much back at once returns it to the system, and then has
    /// to fault every page in again.
    pub fn retire_to(&mut self, position: Position) {
        self.first = position;
    }
}

#[cfg(test)]
mod tests {
    use std::rc::Rc;

    use super::*;

    #[test]
    fn retired_items_make_way_one_by_one_and_never_add_to_the_peak() {
        let (item, mut ring) = (Rc::new(()), Ring::starting_at(1));
        let alive = || Rc::strong_count(&item) - 1;
        for (pushes, peak) in [(8, 8), (3, 8), (8, 8), (20, 20), (1, 20)] {
            for _ in 0..pushes {
                ring.reserve(1);
                ring.push(item.clone());
            }
            assert!((ring.first()..ring.end()).all(|position| ring.get(position).is_some()));
            ring.retire_to(ring.end());
            assert_eq!(alive(), peak);
        }
        ring.trim_to(ring.first());
        assert_eq!(alive(), 0);
    }
}
