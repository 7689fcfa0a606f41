//! A custom component, as a binding holds it.

use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

use ron::value::RawValue;
use serde::{Deserialize, Deserializer};

use crate::input::on_one_line;

/// Makes one shard's copy of a component.
pub(super) type Maker<T> = Arc<dyn Fn() -> Box<T> + Send + Sync>;

/// The parameters of `Custom("name", parameters)`, and what a registry has made of them.
pub(crate) struct Custom<T: ?Sized> {
    /// As a descriptor spells them, on one line.
    pub(super) parameters: String,
    /// The component's own account of itself, and its maker. Reading a descriptor fills this in, or
    /// fails, so no `Protocol` lacks it.
    pub(super) resolved: Option<(Arc<str>, Maker<T>)>,
}

impl<T: ?Sized> Custom<T> {
    fn resolved(&self) -> &(Arc<str>, Maker<T>) {
        self.resolved.as_ref().expect("reading a descriptor resolves its custom components")
    }

    pub fn about(&self) -> String {
        self.resolved().0.to_string()
    }

    /// A fresh copy, for one shard.
    pub fn make(&self) -> Box<T> {
        (self.resolved().1)()
    }
}

impl<T: ?Sized> Default for Custom<T> {
    fn default() -> Self {
        Self { parameters: "()".into(), resolved: None }
    }
}

impl<T: ?Sized> Clone for Custom<T> {
    fn clone(&self) -> Self {
        Self { parameters: self.parameters.clone(), resolved: self.resolved.clone() }
    }
}

impl<T: ?Sized> PartialEq for Custom<T> {
    fn eq(&self, other: &Self) -> bool {
        self.parameters == other.parameters
    }
}

impl<T: ?Sized> fmt::Debug for Custom<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.parameters)
    }
}

impl<'de, T: ?Sized> Deserialize<'de> for Custom<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let raw = Box::<RawValue>::deserialize(deserializer)?;
        Ok(Self { parameters: on_one_line(raw.get_ron()), resolved: None })
    }
}

// A maker only clones a prototype that nothing changes, so a panic cannot leave it half updated.
// Without these, `Protocol` and `Setup` could not cross a `catch_unwind`.
impl<T: ?Sized> UnwindSafe for Custom<T> {}
impl<T: ?Sized> RefUnwindSafe for Custom<T> {}
