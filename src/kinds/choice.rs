//! Enums made from lists of types.
//!
//! The tuple `(A, B)` stands for `Either<A, Either<B, Neither>>`. The compiler folds the tags of such a chain
//! into one, so it is as small as the enum that one would write. Types are found in it by their `TypeId`s,
//! which are constants, so a search compiles to a test of that tag.

use std::any::{Any, TypeId};
use std::fmt;
use std::marker::PhantomData;

use serde::de::{self, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::model::Data;

#[derive(Clone, PartialEq)]
pub enum Either<T, Rest> {
    This(T),
    Other(Rest),
}

/// The end of a chain, which has no values.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub enum Neither {}

#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a list of types",
    note = "write a tuple of up to 16 types, as in `()`, `(A,)` or `(A, B)`"
)]
pub trait Tuple {
    type Chain;
}

impl Tuple for () {
    type Chain = Neither;
}

/// Implements [`Tuple`] for the tuple of these types, and for each of its tails.
macro_rules! tuples {
    () => {};
    ($first:ident $($rest:ident)*) => {
        impl<$first, $($rest),*> Tuple for ($first, $($rest,)*) {
            type Chain = Either<$first, <($($rest,)*) as Tuple>::Chain>;
        }
        tuples!($($rest)*);
    };
}

tuples!(A B C D E F G H I J K L M N O P);

/// A chain that has the type `T`. The compiler infers `At`, which says where.
#[diagnostic::on_unimplemented(
    message = "`{T}` is not listed here",
    label = "this needs `{T}`",
    note = "a message must be among the `Inputs` of the kind that gets it, and a kind among those of the `Wiring`"
)]
pub trait Has<T, At> {
    fn of(value: T) -> Self;
}

pub struct Here;
pub struct Later<At>(PhantomData<At>);

impl<T, Rest> Has<T, Here> for Either<T, Rest> {
    fn of(value: T) -> Self {
        Self::This(value)
    }
}

impl<T, First, Rest: Has<T, At>, At> Has<T, Later<At>> for Either<First, Rest> {
    fn of(value: T) -> Self {
        Self::Other(Rest::of(value))
    }
}

/// A chain of states or of messages. If it has a type twice, only the first place is used.
pub trait Choice: Data {
    /// The value in its place, if the chain has its type.
    fn holding<T: 'static>(value: T) -> Option<Self>;

    fn get<T: 'static>(&self) -> Option<&T>;

    /// The value in RON, with the name of its type.
    fn show(&self) -> String;

    /// Writes the value after its place, of which `passed` have gone before this part of the chain.
    fn write<S: Serializer>(&self, passed: u16, serializer: S) -> Result<S::Ok, S::Error>;

    fn read<'de, A: SeqAccess<'de>>(place: u16, pair: A) -> Result<Self, A::Error>;
}

impl Choice for Neither {
    #[inline(always)]
    fn holding<T>(_: T) -> Option<Self> {
        None
    }

    #[inline(always)]
    fn get<T>(&self) -> Option<&T> {
        None
    }

    fn show(&self) -> String {
        match *self {}
    }

    fn write<S: Serializer>(&self, _: u16, _: S) -> Result<S::Ok, S::Error> {
        match *self {}
    }

    fn read<'de, A: SeqAccess<'de>>(_: u16, _: A) -> Result<Self, A::Error> {
        Err(de::Error::custom("the system has no such kind or message"))
    }
}

impl<First: Data, Rest: Choice> Choice for Either<First, Rest> {
    #[inline(always)]
    fn holding<T: 'static>(value: T) -> Option<Self> {
        let mut value = Some(value);
        match (&mut value as &mut dyn Any).downcast_mut::<Option<First>>() {
            Some(first) => first.take().map(Self::This),
            None => Rest::holding(value?).map(Self::Other),
        }
    }

    #[inline(always)]
    fn get<T: 'static>(&self) -> Option<&T> {
        match self {
            Self::This(first) => (first as &dyn Any).downcast_ref(),
            Self::Other(_) if TypeId::of::<T>() == TypeId::of::<First>() => None,
            Self::Other(rest) => rest.get(),
        }
    }

    fn show(&self) -> String {
        let style = ron::ser::PrettyConfig::new().struct_names(true).depth_limit(0);
        match self {
            Self::This(first) => {
                ron::ser::to_string_pretty(first, style).unwrap_or_else(|_| "?".into())
            }
            Self::Other(rest) => rest.show(),
        }
    }

    #[inline(always)]
    fn write<S: Serializer>(&self, passed: u16, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::This(first) => (passed, first).serialize(serializer),
            Self::Other(rest) => rest.write(passed + 1, serializer),
        }
    }

    fn read<'de, A: SeqAccess<'de>>(place: u16, mut pair: A) -> Result<Self, A::Error> {
        match place.checked_sub(1) {
            None => pair.next_element()?.map(Self::This).ok_or(de::Error::missing_field("value")),
            Some(place) => Rest::read(place, pair).map(Self::Other),
        }
    }
}

/// It has one tag, as an enum would, so the digest costs no more for a long chain.
impl<First: Data, Rest: Choice> Serialize for Either<First, Rest> {
    #[inline(always)]
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.write(0, serializer)
    }
}

impl<'de, First: Data, Rest: Choice> Deserialize<'de> for Either<First, Rest> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_tuple(2, PairVisitor(PhantomData))
    }
}

struct PairVisitor<C>(PhantomData<C>);

impl<'de, C: Choice> Visitor<'de> for PairVisitor<C> {
    type Value = C;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a place in a list of types, and a value")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut pair: A) -> Result<C, A::Error> {
        C::read(pair.next_element()?.ok_or(de::Error::missing_field("place"))?, pair)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_chain_is_as_small_as_an_enum_and_uses_a_type_s_first_place() {
        type Chain = <(u8, [u64; 2], (), [u64; 2], [u64; 3], u32) as Tuple>::Chain;
        assert_eq!(size_of::<Chain>(), 8 + size_of::<[u64; 3]>());
        let pair = Chain::holding([7u64, 8]).unwrap();
        assert_eq!((pair.get(), pair.get::<u8>()), (Some(&[7u64, 8]), None));
        assert_eq!(postcard::to_extend(&pair, Vec::new()).unwrap(), [1, 7, 8]);
        assert!(
            postcard::from_bytes(&[1, 7, 8]) == Ok(pair)
                && postcard::from_bytes::<Chain>(&[6]).is_err()
        );
        assert!(Chain::holding(1i8).is_none());
    }
}
