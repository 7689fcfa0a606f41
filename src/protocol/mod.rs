//! Protocols as data: a descriptor binds each of Reynolds' nine design variables.
//!
//! This folder reads, checks, classifies and explains descriptors, and knows no model and no run.
//! Whatever can be wrong with a protocol on its own is found here, when it is read, so that the
//! executor can take a [`Binding`] on trust. `variables/` has a file for each variable.

mod aliases;
mod binding;
mod catalogue;
mod check;
mod classify;
mod clusters;
mod descriptor;
mod difference;
mod explain;
mod spelling;
pub(crate) mod variables;

use std::path::Path;

use crate::cold_sort::ColdSort;
use crate::component::Registry;
use crate::error::Error;
use crate::input::{InputError, Source};
pub(crate) use binding::Binding;
pub use classify::{Classification, Pacing};
pub(crate) use clusters::Leaf;
use descriptor::Descriptor;
pub use difference::Difference;
use variables::{Cancellation, Control};

/// A synchronisation protocol whose components agree with each other. Whether it suits a model is
/// a further question, which [`Simulation::check`](crate::Simulation::check) answers.
#[derive(Clone, Debug, PartialEq)]
pub struct Protocol(Descriptor);

impl Protocol {
    /// A protocol of the built-in catalogue. Case, spaces and dashes do not matter, and the usual full names and
    /// abbreviations are known too, as in `"Time Warp"`, `"TW"` and `"Chandy-Misra-Bryant"`.
    pub fn named(name: &str) -> Result<Self, Error> {
        let source = catalogue::source(name).ok_or_else(|| catalogue::unknown(name))?;
        Self::from_source(&source, &Registry::new())
    }

    /// Reads a descriptor file.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::load_with(path, &Registry::new())
    }

    /// Reads a descriptor file that may name the registry's custom components.
    pub fn load_with(path: impl AsRef<Path>, registry: &Registry) -> Result<Self, Error> {
        Self::from_source(&Source::read(path.as_ref())?, registry)
    }

    /// Parses a descriptor. A path in its `extends` is relative to the working directory.
    pub fn from_ron(text: &str) -> Result<Self, Error> {
        Self::from_ron_with(text, &Registry::new())
    }

    /// Parses a descriptor that may name the registry's custom components. A path in its `extends`
    /// is relative to the working directory.
    pub fn from_ron_with(text: &str, registry: &Registry) -> Result<Self, Error> {
        Self::from_source(&Source::new("descriptor", text), registry)
    }

    /// The catalogue's protocol of this name, or else the descriptor file at this path.
    pub fn find(name_or_path: &str) -> Result<Self, Error> {
        Self::from_source(&Self::source(name_or_path)?, &Registry::new())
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

    pub(crate) fn from_source(source: &Source, registry: &Registry) -> Result<Self, Error> {
        let descriptor = descriptor::read(source, registry)?;
        let leaves = descriptor.binding.leaves();
        check::refuse_unknown_clusters(&leaves)
            .map_err(|refusal| refusal.of(source.path().display()))?;
        for leaf in leaves {
            let checked = check::refuse_conflicts(&leaf.binding);
            checked.map_err(|refusal| leaf.blame(refusal).of(source.path().display()))?;
        }
        Ok(Self(descriptor))
    }

    /// Its name, which has no effect on its behaviour.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    #[cfg(feature = "cli")]
    pub(crate) fn renamed(self, name: String) -> Self {
        Self(Descriptor { name, ..self.0 })
    }

    /// The descriptor's own summary.
    pub fn about(&self) -> &str {
        &self.0.about
    }

    /// Its row in Reynolds' Figure 2, computed from its bindings.
    pub fn classification(&self) -> Classification {
        Classification::of(&self.0.binding)
    }

    /// Whether it gives the sequential result on every model that it accepts.
    pub fn is_accurate(&self) -> bool {
        self.classification().accuracy
    }

    /// A warning for each of its components that can have no effect.
    pub fn warnings(&self) -> Vec<String> {
        check::warnings(&self.0.binding)
    }

    /// Its bindings in plain words, and what it needs from a model.
    pub fn explain(&self) -> String {
        explain::descriptor(&self.0)
    }

    /// A descriptor for it that extends nothing, and names no other.
    pub fn to_ron(&self) -> String {
        spelling::descriptor(&self.0)
    }

    /// The variables that it binds otherwise than `other` does. There are none if the two bind alike.
    pub fn diff(&self, other: &Self) -> Vec<Difference> {
        difference::between([self.binding(), other.binding()])
    }

    /// The catalogue but for this protocol itself, with the entries that differ in the fewest variables first.
    pub fn nearest(&self) -> Vec<Self> {
        let others = Self::catalogue().into_iter().filter(|entry| entry != self);
        let mut others: Vec<_> = others
            .map(|entry| (difference::distance([self.binding(), entry.binding()]), entry))
            .collect();
        others.cold_sort_by_key(|(distance, _)| *distance);
        others.into_iter().map(|(_, entry)| entry).collect()
    }

    /// What it needs from a model, in plain words.
    pub fn needs(&self) -> Vec<&'static str> {
        explain::needs(&self.0.binding)
    }

    /// Whether it has lazy cancellation or re-evaluation, by which a run can beat its critical path.
    pub(crate) fn keeps_lucky_guesses(&self) -> bool {
        self.0.binding.leaves().iter().any(|Leaf { binding, .. }| {
            binding.anti_messages() == Some(Cancellation::Lazy)
                || binding.switches(Control::Lazy)
                || binding.accuracy.reevaluates()
        })
    }

    /// The same protocol, with clusters that fit any model.
    pub(crate) fn with_only_shares(&self) -> Self {
        Self(Descriptor { binding: self.0.binding.with_only_shares(), ..self.0.clone() })
    }

    pub(crate) fn binding(&self) -> &Binding {
        &self.0.binding
    }
}
