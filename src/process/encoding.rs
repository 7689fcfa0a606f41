//! How states and events become bytes that give the same values again.
//!
//! Postcard is compact and quick, but writes no names, so it cannot read back a tagged or untagged enum,
//! or a field that is sometimes left out. Such a value is written in CBOR, which describes itself. Only
//! trying shows which a value needs.

use postcard::ser_flavors::Flavor;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::model::Data;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Encoding {
    Compact,
    SelfDescribing,
}

/// Why a value cannot be written, or read back as it was.
pub(crate) type Why = String;

/// The reason for a value that can be read back, but is not the same then.
pub(crate) const DIFFERS: &str =
    "it differs when it is deserialised, as a field with `#[serde(skip)]` does";

impl Encoding {
    /// Appends a value to `bytes`.
    #[inline]
    pub fn write(self, value: &impl Serialize, bytes: &mut Vec<u8>) -> Result<(), Why> {
        match self {
            Self::Compact => postcard::serialize_with_flavor(value, Append(bytes)).map_err(reason),
            Self::SelfDescribing => ciborium::into_writer(value, bytes).map_err(reason),
        }
    }

    /// Takes a value from the start of `bytes`.
    #[inline]
    pub fn read<T: DeserializeOwned>(self, bytes: &mut &[u8]) -> Result<T, Why> {
        match self {
            Self::Compact => {
                postcard::take_from_bytes(bytes).map_err(reason).map(|(value, rest)| {
                    *bytes = rest;
                    value
                })
            }
            Self::SelfDescribing => ciborium::from_reader(bytes).map_err(reason),
        }
    }

    /// Reads a value that must fill `bytes`.
    #[inline]
    pub fn read_all<T: DeserializeOwned>(self, mut bytes: &[u8]) -> Result<T, Why> {
        let value = self.read(&mut bytes)?;
        if bytes.is_empty() { Ok(value) } else { Err(reason("it has bytes left over")) }
    }

    /// The value as it comes back from this encoding.
    pub fn copy<T: Data>(self, value: &T) -> Result<T, Why> {
        let mut bytes = Vec::new();
        self.write(value, &mut bytes)?;
        self.read_all(&bytes)
    }
}

#[cold]
fn reason(error: impl ToString) -> Why {
    error.to_string()
}

/// Whether a value has a NaN in it, and so equals nothing, not even itself.
#[expect(clippy::eq_op)]
pub(crate) fn holds_nan<T: PartialEq>(value: &T) -> bool {
    value != value
}

/// Whether `after` is the same as `before`. Where NaN prevents a comparison, their fullest serialised forms
/// must agree.
#[inline]
pub(crate) fn survives<T: Data>(before: &T, after: &T) -> bool {
    let described = |value: &T| {
        let mut bytes = Vec::new();
        Encoding::SelfDescribing.write(value, &mut bytes).map(|()| bytes)
    };
    before == after || holds_nan(before) && described(before) == described(after)
}

/// Serialises onto the end of a vector that it only borrows.
struct Append<'p>(&'p mut Vec<u8>);

impl Flavor for Append<'_> {
    type Output = ();

    #[inline(always)]
    fn try_push(&mut self, byte: u8) -> postcard::Result<()> {
        self.try_extend(&[byte])
    }

    #[inline(always)]
    fn try_extend(&mut self, bytes: &[u8]) -> postcard::Result<()> {
        self.0.extend_from_slice(bytes);
        Ok(())
    }

    fn finalize(self) -> postcard::Result<()> {
        Ok(())
    }
}
