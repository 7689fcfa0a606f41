//! Hashes a value's shape apart from what it holds, so that two models' states can be told to be of one
//! shape although their numbers differ. Its hashes are part of the checkpoint format.

use postcard::Error;
use serde::{Deserialize, Serialize, Serializer, ser};

use crate::model::Digest;

/// Three hashes of all the values that have been added.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Anatomy {
    /// The hash of their types, their fields' and variants' names, and their collections' lengths.
    pub shape: u64,
    /// The hash of each `Time` and `Delay` in them.
    pub times: u64,
    /// The hash of all their other numbers and text.
    pub values: u64,
}

impl Anatomy {
    pub fn add(&mut self, value: &impl Serialize) {
        // The error is ignored here, because computing the digest reports it as a fault.
        _ = value.serialize(&mut Dissector { anatomy: self, is_in_time: false });
    }
}

/// A serialiser that writes nothing, and adds each part of a value to one of the hashes.
struct Dissector<'a> {
    anatomy: &'a mut Anatomy,
    is_in_time: bool,
}

#[inline]
fn absorb(hash: &mut u64, word: u64) {
    // A zero word leaves a zero digest unchanged, and zeros are common in new states.
    *hash = Digest::from_bits(*hash).word(!word).bits();
}

impl Dissector<'_> {
    #[inline]
    fn count(&mut self, count: usize) -> Result<&mut Self, Error> {
        absorb(&mut self.anatomy.shape, count as u64);
        Ok(self)
    }

    #[inline(never)]
    fn name(&mut self, name: &str) -> Result<&mut Self, Error> {
        name.bytes().for_each(|letter| absorb(&mut self.anatomy.shape, letter.into()));
        self.count(name.len())
    }

    #[inline]
    fn number(&mut self, bits: u64) {
        let Anatomy { times, values, .. } = self.anatomy;
        absorb(if self.is_in_time { times } else { values }, bits);
    }
}

/// Defines the methods for numbers, each of which has a letter that stands for its type.
macro_rules! numbers {
    ($($method:ident($type:ty): $letter:literal),*) => {
        $(#[inline]
        fn $method(self, number: $type) -> Result<(), Error> {
            self.count($letter as usize)?.number(number as u64);
            Ok(())
        })*
    };
}

impl Serializer for &mut Dissector<'_> {
    type Ok = ();
    type Error = Error;
    type SerializeSeq = Self;
    type SerializeTuple = Self;
    type SerializeTupleStruct = Self;
    type SerializeTupleVariant = Self;
    type SerializeMap = Self;
    type SerializeStruct = Self;
    type SerializeStructVariant = Self;

    numbers!(
        serialize_bool(bool): 'a', serialize_char(char): 'b',
        serialize_i8(i8): 'c', serialize_i16(i16): 'd', serialize_i32(i32): 'e', serialize_i64(i64): 'f',
        serialize_u8(u8): 'g', serialize_u16(u16): 'h', serialize_u32(u32): 'i', serialize_u64(u64): 'j'
    );

    fn serialize_f32(self, number: f32) -> Result<(), Error> {
        self.count('k' as usize)?.serialize_u32(number.to_bits())
    }

    fn serialize_f64(self, number: f64) -> Result<(), Error> {
        self.count('l' as usize)?.serialize_u64(number.to_bits())
    }

    fn serialize_i128(self, number: i128) -> Result<(), Error> {
        self.count('m' as usize)?.serialize_u128(number as u128)
    }

    fn serialize_u128(self, number: u128) -> Result<(), Error> {
        self.count('n' as usize)?.number((number >> u64::BITS) as u64);
        self.serialize_u64(number as u64)
    }

    fn serialize_str(self, text: &str) -> Result<(), Error> {
        text.bytes().for_each(|letter| self.number(letter.into()));
        self.name("text").map(drop)
    }

    fn serialize_bytes(self, bytes: &[u8]) -> Result<(), Error> {
        self.collect_seq(bytes)
    }

    fn serialize_none(self) -> Result<(), Error> {
        self.serialize_unit_struct("None")
    }

    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Result<(), Error> {
        value.serialize(self.name("Some")?)
    }

    fn serialize_unit(self) -> Result<(), Error> {
        self.count(0).map(drop)
    }

    fn serialize_unit_struct(self, name: &str) -> Result<(), Error> {
        self.name(name).map(drop)
    }

    /// A variant with no fields is a value, as a `bool` is.
    fn serialize_unit_variant(self, name: &str, index: u32, _: &str) -> Result<(), Error> {
        self.name(name)?.serialize_u32(index)
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(
        self,
        name: &str,
        value: &T,
    ) -> Result<(), Error> {
        self.is_in_time = matches!(name, "Time" | "Delay");
        let result = value.serialize(self.name(name)?);
        self.is_in_time = false;
        result
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        _: &str,
        _: u32,
        variant: &str,
        value: &T,
    ) -> Result<(), Error> {
        value.serialize(self.name(variant)?)
    }

    fn serialize_seq(self, length: Option<usize>) -> Result<Self, Error> {
        self.count(length.unwrap_or(0))
    }

    fn serialize_map(self, length: Option<usize>) -> Result<Self, Error> {
        self.serialize_seq(length)
    }

    fn serialize_tuple(self, length: usize) -> Result<Self, Error> {
        self.count(length)
    }

    fn serialize_tuple_struct(self, name: &str, _: usize) -> Result<Self, Error> {
        self.name(name)
    }

    fn serialize_struct(self, name: &str, _: usize) -> Result<Self, Error> {
        self.name(name)
    }

    fn serialize_tuple_variant(self, _: &str, _: u32, name: &str, _: usize) -> Result<Self, Error> {
        self.name(name)
    }

    fn serialize_struct_variant(
        self,
        _: &str,
        _: u32,
        name: &str,
        _: usize,
    ) -> Result<Self, Error> {
        self.name(name)
    }

    fn is_human_readable(&self) -> bool {
        false
    }
}

macro_rules! parts {
    ($($kind:ident: $($method:ident($($name:ident)?)),+;)*) => {
        $(impl ser::$kind for &mut Dissector<'_> {
            type Ok = ();
            type Error = Error;

            $(fn $method<T: Serialize + ?Sized>(&mut self, $($name: &'static str,)? part: &T) -> Result<(), Error> {
                $(self.name($name)?;)?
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
    SerializeStruct: serialize_field(name);
    SerializeStructVariant: serialize_field(name);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Delay;

    fn of(value: impl Serialize) -> Anatomy {
        let mut anatomy = Anatomy::default();
        anatomy.add(&value);
        anatomy
    }

    #[test]
    fn each_difference_moves_its_own_hash() {
        let usual = of((vec![0u32; 2], Delay::ZERO, 0.5));
        let moved = |other: Anatomy| {
            [other.shape != usual.shape, other.times != usual.times, other.values != usual.values]
        };
        assert_eq!(moved(of((vec![0u32; 2], Delay::TICK, 0.5))), [false, true, false]);
        assert_eq!(moved(of((vec![0u32; 2], Delay::ZERO, 0.6))), [false, false, true]);
        assert_eq!(moved(of((vec![0i32; 2], Delay::ZERO, 0.5))), [true, false, false]);
        assert_eq!(moved(of((vec![0u32; 3], Delay::ZERO, 0.5))), [true, false, true]);
    }
}
