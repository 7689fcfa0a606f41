//! What the values of all variables have in common.

use std::fmt::Debug;
use std::mem::discriminant;

use crate::component::{Resolver, Span};
use crate::input::InputError;
use crate::model::Random;

/// A value of a design variable, or one item in a variable that is a list.
pub(crate) trait Value: Debug {
    /// What it does, in plain words.
    fn meaning(&self) -> String;

    /// What is wrong with it, whatever the rest of the binding.
    fn mistake(&self) -> Option<String>;

    /// Its items, if it is a list.
    fn items(&self) -> Option<Vec<&dyn Value>> {
        None
    }

    /// Looks up the custom components that it names.
    fn resolve(&mut self, _: &Resolver<'_>) -> Result<(), InputError> {
        Ok(())
    }

    /// Why this item cannot be in the same list as `earlier`, if it cannot. Most lists take one
    /// item of each kind.
    fn clash(&self, earlier: &Self) -> Option<String>
    where
        Self: Sized,
    {
        same_kind_clash(self, earlier)
    }
}

pub(super) fn same_kind_clash<T: Debug>(item: &T, earlier: &T) -> Option<String> {
    (discriminant(item) == discriminant(earlier))
        .then(|| format!("has both `{earlier:?}` and `{item:?}`: keep one"))
}

impl<T: Value> Value for Vec<T> {
    fn meaning(&self) -> String {
        self.iter().map(T::meaning).collect::<Vec<_>>().join("\n    ")
    }

    fn mistake(&self) -> Option<String> {
        self.iter().enumerate().find_map(|(index, item)| {
            item.mistake().or_else(|| self[..index].iter().find_map(|earlier| item.clash(earlier)))
        })
    }

    fn items(&self) -> Option<Vec<&dyn Value>> {
        Some(self.iter().map(|item| item as _).collect())
    }

    fn resolve(&mut self, resolver: &Resolver<'_>) -> Result<(), InputError> {
        self.iter_mut().try_for_each(|item| item.resolve(resolver))
    }
}

pub(super) fn span_mistake(span: Span) -> Option<String> {
    let valid = span.factor().is_finite() && span.factor() > 0.0;
    (!valid).then(|| format!("expected a finite span above zero, found `{span:?}`"))
}

pub(super) fn count_mistake(events: u32) -> Option<String> {
    (events == 0).then(|| "expected at least one event, found 0".into())
}

/// What is wrong with the list in `All`. Unlike other lists, it may have two limits of a kind.
pub(super) fn limits_mistake(limits: &[impl Value]) -> Option<String> {
    match limits {
        [] => Some("expected at least one limit in `All`".into()),
        _ => limits.iter().find_map(Value::mistake),
    }
}

/// The span and the count that a randomly drawn value takes, if it takes one.
#[cfg(feature = "cli")]
#[derive(Clone, Copy)]
pub(crate) struct Sizes {
    pub span: Span,
    pub count: u32,
}

pub(crate) fn pick<T: Clone>(random: &mut Random, choices: &[T]) -> T {
    choices[random.below(choices.len() as u32) as usize].clone()
}
