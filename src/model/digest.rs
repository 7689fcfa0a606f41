//! The fingerprint of a run.

use std::fmt;

use postcard::ser_flavors::Flavor;
use serde::{Serialize, Serializer};

use super::random::mix;

/// A hash of each LP's committed events, in order, and of its final state. Every accurate protocol
/// gives the same digest as the sequential engine. It detects accidental differences, and is not
/// cryptographic.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Digest(u64);

impl Digest {
    #[inline(always)]
    pub(crate) fn bits(self) -> u64 {
        self.0
    }

    pub(crate) fn from_bits(bits: u64) -> Self {
        Self(bits)
    }

    /// Appends a word. The result depends on the order in which words are appended.
    #[inline]
    pub(crate) fn word(self, word: u64) -> Self {
        Self((self.0 ^ word).wrapping_mul(0x2545_f491_4f6c_dd1d).rotate_left(29))
    }

    /// Appends a value's serialised form, which is the same on every platform.
    #[inline]
    pub(crate) fn value(self, value: &impl Serialize) -> postcard::Result<Self> {
        postcard::serialize_with_flavor(value, Absorb(self))
    }

    /// Adds one LP's digest to a run's. The sum is the same in any order, so it does not depend on
    /// the placement.
    pub(crate) fn include(self, lp: Self) -> Self {
        Self(self.0.wrapping_add(mix(lp.0)))
    }
}

/// A `postcard` sink that hashes bytes as they are produced, so that no buffer is needed.
struct Absorb(Digest);

impl Flavor for Absorb {
    type Output = Digest;

    #[inline]
    fn try_push(&mut self, byte: u8) -> postcard::Result<()> {
        // A zero word leaves a zero digest unchanged. The extra bit ensures that zero bytes count.
        self.0 = self.0.word(0x100 | u64::from(byte));
        Ok(())
    }

    #[inline]
    fn finalize(self) -> postcard::Result<Digest> {
        Ok(self.0)
    }
}

impl fmt::Display for Digest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:016x}", self.0)
    }
}

impl Serialize for Digest {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}
