//! Estimates the memory that a model's states and events take, so that a run can keep to a memory
//! limit. Their types are opaque to the engine, so it measures what they hold on the heap by
//! walking them with a `serde` serialiser. A value's "weight" is that estimate in bytes.

use std::mem::needs_drop;

use bytesize::ByteSize;
use postcard::Error;
use serde::ser::{self, Serialize, Serializer};

use super::lp::Lp;
use crate::model::event::Event;

/// The bytes of a vector's pointer, length and capacity.
const COLLECTION: u64 = 24;
/// The bytes that an allocator is assumed to add to each block.
const ALLOCATION: u64 = 16;
const PAYLOADS_SAMPLED: usize = 64;
const FEWEST_EVENTS_BETWEEN_WEIGHINGS: u64 = 16;

/// An estimate of the bytes that a value holds on the heap: the size of all its parts, minus its
/// inline size. A type that needs no drop owns no heap, and is not walked.
fn heap_of<T: Serialize>(value: &T) -> u64 {
    let mut flat = Flat(0);
    if needs_drop::<T>() {
        // The error is ignored here, because computing the digest reports it as a fault.
        _ = value.serialize(&mut flat);
    }
    flat.0.saturating_sub(size_of::<T>() as u64)
}

/// The weight of a newly built LP and of its first sends, including what they hold on the heap.
pub(crate) fn of_new_lp<S: Serialize, E: Serialize>(lp: &Lp<S>, sends: &[Event<E>]) -> ByteSize {
    let heap = heap_of(&lp.state) + sends.iter().map(|sent| heap_of(&sent.payload)).sum::<u64>();
    ByteSize((size_of_val(lp) + size_of_val(sends)) as u64 + heap)
}

/// The latest weights of a set of LPs and of their events. Weighing walks every state, so it is
/// repeated only at intervals. Those are measured in turnover, the number of events that have run
/// or arrived.
#[derive(Default)]
pub(crate) struct Scales {
    /// The total weight of the LPs.
    pub lps: ByteSize,
    /// The heap that one saved copy of a state is expected to hold. It is a mean weighted by size,
    /// to allow for the LPs with large states running more often.
    pub copy: ByteSize,
    /// The mean weight of a pending event.
    pub event: ByteSize,
    /// The turnover at the last weighing.
    weighed_at: u64,
    /// The next weighing is due when `turnover - weighed_at >= interval`.
    interval: u64,
    /// A weighing is also due when `pending > crowd`. Most pending events are then new, and may be
    /// heavier than those that were weighed.
    crowd: usize,
}

impl Scales {
    pub fn are_due(&self, turnover: u64, pending: usize) -> bool {
        turnover - self.weighed_at >= self.interval || pending > self.crowd
    }

    /// Weighs all of `lps` and a sample of the `count` pending `events`. It aims to schedule the
    /// next weighing before the states, at their present rate, have grown by `slack`.
    pub fn weigh<'e, S: Serialize, E: Serialize + 'e>(
        &mut self,
        lps: &[Lp<S>],
        (events, count): (impl Iterator<Item = &'e Event<E>>, usize),
        turnover: u64,
        slack: ByteSize,
    ) {
        let heaps = lps.iter().filter(|_| needs_drop::<S>()).map(|lp| heap_of(&lp.state) as f64);
        let (heap, squares) =
            heaps.fold((0.0, 0.0), |(sum, squares), one| (sum + one, squares + one * one));
        let total = size_of_val(lps) as u64 + heap as u64;

        let ran = turnover - self.weighed_at;
        let by_growth = ran.saturating_mul(slack.0) / total.saturating_sub(self.lps.0).max(1);
        // At this interval, walking every state costs little beside running the events, so there is
        // no reason to wait longer.
        let cheap = 1024 + 16 * lps.len() as u64 + heap as u64 / 256 + count as u64 / 16;
        self.interval = match needs_drop::<S>() || needs_drop::<E>() {
            true => (2 * ran).min(by_growth).clamp(FEWEST_EVENTS_BETWEEN_WEIGHINGS, cheap),
            false => u64::MAX,
        };
        self.weighed_at = turnover;
        self.crowd = 2 * count + FEWEST_EVENTS_BETWEEN_WEIGHINGS as usize;
        self.lps = ByteSize(total);
        self.copy = ByteSize((squares / heap.max(1.0)) as u64);
        self.event =
            mean(events, count).unwrap_or(self.event).max(ByteSize(size_of::<Event<E>>() as u64));
    }
}

/// The mean weight of the `count` `events`, estimated from a sample. Returns `None` if there are no
/// events, or if their type cannot own heap memory.
pub(crate) fn mean<'e, E: Serialize + 'e>(
    events: impl Iterator<Item = &'e Event<E>>,
    count: usize,
) -> Option<ByteSize> {
    let sample = events
        .step_by(count.div_ceil(PAYLOADS_SAMPLED).max(1))
        .take(if needs_drop::<E>() { PAYLOADS_SAMPLED } else { 0 });
    let (sampled, heap) =
        sample.fold((0, 0), |(sampled, sum), event| (sampled + 1, sum + heap_of(&event.payload)));
    Some(ByteSize(size_of::<Event<E>>() as u64 + heap.checked_div(sampled)?))
}

/// A serialiser that writes nothing, and adds up the sizes in memory of a value's parts.
struct Flat(u64);

impl Flat {
    fn add(&mut self, bytes: u64) -> Result<&mut Self, Error> {
        self.0 += bytes;
        Ok(self)
    }

    fn collection(&mut self, length: usize) -> Result<&mut Self, Error> {
        self.add(COLLECTION + if length > 0 { ALLOCATION } else { 0 })
    }
}

macro_rules! primitives {
    ($($method:ident: $type:ty),*) => {
        $(fn $method(self, _: $type) -> Result<(), Error> {
            self.add(size_of::<$type>() as u64).map(drop)
        })*
    };
}

/// Defines the methods that open a compound value. Each adds only the bytes of the value's tag,
/// since its fields are added as they are visited.
macro_rules! compounds {
    ($($method:ident($($type:ty),*): $tag:literal),*) => {
        $(fn $method(self, $(_: $type),*) -> Result<Self, Error> {
            self.add($tag)
        })*
    };
}

impl Serializer for &mut Flat {
    type Ok = ();
    type Error = Error;
    type SerializeSeq = Self;
    type SerializeTuple = Self;
    type SerializeTupleStruct = Self;
    type SerializeTupleVariant = Self;
    type SerializeMap = Self;
    type SerializeStruct = Self;
    type SerializeStructVariant = Self;

    primitives!(
        serialize_bool: bool, serialize_char: char, serialize_f32: f32, serialize_f64: f64,
        serialize_i8: i8, serialize_i16: i16, serialize_i32: i32, serialize_i64: i64, serialize_i128: i128,
        serialize_u8: u8, serialize_u16: u16, serialize_u32: u32, serialize_u64: u64, serialize_u128: u128
    );
    compounds!(
        serialize_tuple(usize): 0,
        serialize_tuple_struct(&'static str, usize): 0,
        serialize_struct(&'static str, usize): 0,
        serialize_tuple_variant(&'static str, u32, &'static str, usize): 4,
        serialize_struct_variant(&'static str, u32, &'static str, usize): 4
    );

    fn serialize_str(self, text: &str) -> Result<(), Error> {
        self.serialize_bytes(text.as_bytes())
    }

    fn serialize_bytes(self, bytes: &[u8]) -> Result<(), Error> {
        self.collection(bytes.len())?.add(bytes.len() as u64).map(drop)
    }

    fn serialize_seq(self, length: Option<usize>) -> Result<Self, Error> {
        self.collection(length.unwrap_or(1))
    }

    fn serialize_map(self, length: Option<usize>) -> Result<Self, Error> {
        self.serialize_seq(length)
    }

    fn serialize_none(self) -> Result<(), Error> {
        self.serialize_bool(false)
    }

    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Result<(), Error> {
        value.serialize(self.add(1)?)
    }

    fn serialize_unit(self) -> Result<(), Error> {
        Ok(())
    }

    fn serialize_unit_struct(self, _: &str) -> Result<(), Error> {
        Ok(())
    }

    fn serialize_unit_variant(self, _: &str, _: u32, _: &str) -> Result<(), Error> {
        self.serialize_u8(0)
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(
        self,
        _: &str,
        value: &T,
    ) -> Result<(), Error> {
        value.serialize(self)
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        _: &str,
        _: u32,
        _: &str,
        value: &T,
    ) -> Result<(), Error> {
        value.serialize(self.add(4)?)
    }

    fn is_human_readable(&self) -> bool {
        false
    }
}

macro_rules! parts {
    ($($kind:ident: $($method:ident($($name:ty)?)),+;)*) => {
        $(impl ser::$kind for &mut Flat {
            type Ok = ();
            type Error = Error;

            $(fn $method<T: Serialize + ?Sized>(&mut self, $(_: $name,)? part: &T) -> Result<(), Error> {
                part.serialize(&mut **self)
            })+

            fn end(self) -> Result<(), Error> {
                Ok(())
            }
        })*
    };
}

parts! {
    SerializeSeq: serialize_element();
    SerializeTuple: serialize_element();
    SerializeTupleStruct: serialize_field();
    SerializeTupleVariant: serialize_field();
    SerializeMap: serialize_key(), serialize_value();
    SerializeStruct: serialize_field(&'static str);
    SerializeStructVariant: serialize_field(&'static str);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn small_numbers_weigh_as_much_as_large_ones() {
        assert_eq!(heap_of(&vec![0u64; 100]), 800 + ALLOCATION);
        assert_eq!(heap_of(&Box::new([0u32; 32])), 128 - 8);
        assert_eq!(heap_of(&vec![String::new(); 10]), 240 + ALLOCATION);
        assert_eq!(heap_of(&(1u8, [2u64; 32])), 0);
    }
}
