//! The error of a file that cannot be used.

use std::fmt;

/// A mistake in a file, or a file that cannot be read. It prints with the offending line.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct InputError {
    text: String,
}

impl InputError {
    pub(crate) fn new(text: impl Into<String>) -> Self {
        Self { text: text.into() }
    }
}

impl fmt::Display for InputError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl std::error::Error for InputError {}
