//! Protocols as data: a descriptor binds each of Reynolds' nine design variables.

pub(crate) mod adaptability;
mod catalogue;
mod check;
mod classify;
mod descriptor;
mod explain;
mod partitioning;
mod span;
pub(crate) mod variables;

use std::path::Path;

use crate::Error;
use crate::input::{InputError, Source};
pub use check::{Refusal, Rule};
pub use classify::{Classification, Pacing};
pub(crate) use partitioning::Leaf;
pub(crate) use span::{Span, TimeUnits};
pub(crate) use variables::Binding;
use variables::{Accuracy, Cancellation};

/// A synchronisation protocol whose components agree with each other. Whether it suits a model is
/// a further question, which [`Simulation::check`](crate::Simulation::check) answers.
#[derive(Clone, Debug, PartialEq)]
pub struct Protocol {
    name: String,
    about: String,
    binding: Binding,
}

impl Protocol {
    /// A protocol of the built-in catalogue.
    pub fn named(name: &str) -> Result<Self, Error> {
        Self::from_source(&catalogue::source(name).ok_or_else(|| catalogue::unknown(name))?)
    }

    /// Reads a descriptor file.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::from_source(&Source::read(path.as_ref())?)
    }

    /// Parses a descriptor. A path in its `extends` is relative to the working directory.
    pub fn from_ron(text: &str) -> Result<Self, Error> {
        Self::from_source(&Source::new("descriptor", text))
    }

    /// The catalogue's protocol of this name, or else the descriptor file at this path.
    pub fn find(name_or_path: &str) -> Result<Self, Error> {
        Self::from_source(&Self::source(name_or_path)?)
    }

    pub(crate) fn source(name_or_path: &str) -> Result<Source, InputError> {
        catalogue::find(name_or_path, Path::new(name_or_path))
    }

    /// Every built-in protocol.
    pub fn catalogue() -> Vec<Self> {
        catalogue::names().map(|name| Self::named(name).expect("the catalogue is tested")).collect()
    }

    /// The twelve protocols of Reynolds' paper, which come first in the catalogue.
    pub fn core() -> Vec<Self> {
        Self::catalogue().into_iter().take(catalogue::CORE).collect()
    }

    pub(crate) fn from_source(source: &Source) -> Result<Self, Error> {
        let protocol = descriptor::read(source)?;
        for leaf in protocol.binding.leaves() {
            let checked = check::refuse_conflicts(&leaf.binding);
            checked.map_err(|refusal| refusal.within(&leaf).of(source.path().display()))?;
        }
        Ok(protocol)
    }

    /// Its name, which has no effect on its behaviour.
    pub fn name(&self) -> &str {
        &self.name
    }

    #[cfg(feature = "cli")]
    pub(crate) fn renamed(self, name: String) -> Self {
        Self { name, ..self }
    }

    /// The descriptor's own summary.
    pub fn about(&self) -> &str {
        &self.about
    }

    /// Its row in Reynolds' Figure 2, computed from its bindings.
    pub fn classification(&self) -> Classification {
        Classification::of(&self.binding)
    }

    /// Whether it gives the sequential result on every model that it accepts.
    pub fn is_accurate(&self) -> bool {
        self.classification().accuracy
    }

    /// Its components that can have no effect.
    pub fn warnings(&self) -> Vec<String> {
        check::warnings(&self.binding)
    }

    /// Its bindings in plain words, and what it needs from a model.
    pub fn explain(&self) -> String {
        explain::protocol(self)
    }

    /// What it needs from a model, in plain words.
    pub fn needs(&self) -> Vec<&'static str> {
        explain::needs(&self.binding)
    }

    /// Whether it has lazy cancellation or re-evaluation, by which a run can beat its critical path.
    pub(crate) fn keeps_lucky_guesses(&self) -> bool {
        self.binding.leaves().iter().any(|Leaf { binding, .. }| {
            binding.anti_messages() == Some(Cancellation::Lazy)
                || binding.switches(adaptability::Control::Lazy)
                || matches!(binding.accuracy, Accuracy::Reevaluate(_))
        })
    }

    pub(crate) fn binding(&self) -> &Binding {
        &self.binding
    }
}
