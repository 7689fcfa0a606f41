//! A queue whose items keep their positions, and in which an item can be taken from the middle.
//!
//! A `VecDeque` would do, but the rollback log appends twice for every event, and this is faster.

use std::mem;

/// An item's number, counted from the start of the run.
pub(super) type Position = u64;

pub(super) struct Ring<T> {
    /// The circular buffer. Its length is a power of two, so that a mask turns a position into an
    /// index.
    places: Vec<Option<T>>,
    first: Position,
    end: Position,
}

impl<T> Ring<T> {
    pub fn starting_at(first: Position) -> Self {
        Self { places: Vec::new(), first, end: first }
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
            self.grow(needed.next_power_of_two());
        }
    }

    #[cold]
    fn grow(&mut self, length: usize) {
        let mut places: Vec<_> = (0..length).map(|_| None).collect();
        for position in self.first..self.end {
            places[position as usize & (length - 1)] = self.take(position);
        }
        self.places = places;
    }

    /// Appends an item, for which the caller must have reserved room.
    #[inline(always)]
    pub fn push(&mut self, item: T) -> &mut T {
        debug_assert!(self.end - self.first < self.places.len() as Position);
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
            (self.first..position).for_each(|fossil| _ = self.take(fossil));
        }
        self.first = position;
    }
}
