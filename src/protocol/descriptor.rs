//! Reads a descriptor file, and those that it names.

use std::mem::discriminant;
use std::path::PathBuf;

use serde::Deserialize;

use super::adaptability::{self, Adaptation};
use super::partitioning::{self, Cluster, Partitioning, Selection};
use super::variables::{
    Accuracy, Acquisition, Aggressiveness, Dissemination, Embedding, Risk, Saving, Synchrony,
    Trigger,
};
use super::{Binding, Protocol, Span, catalogue};
use crate::input::{InputError, Source};

const LONGEST_CHAIN: usize = 64;
/// Clusters that name each other's files multiply.
const MOST_CLUSTERS: usize = 1024;

/// A descriptor and each of its clusters may bind the same eight variables. RON cannot flatten a
/// struct into another, so this writes the fields into both.
macro_rules! bindable {
    ($($variable:ident: $type:ty),*) => {
        #[derive(Deserialize)]
        #[serde(rename = "Protocol", deny_unknown_fields)]
        struct Descriptor {
            name: Option<String>,
            about: Option<String>,
            extends: Option<String>,
            partitioning: Option<Partitioning<Entry>>,
            $($variable: Option<$type>),*
        }

        #[derive(Deserialize)]
        #[serde(rename = "Cluster", deny_unknown_fields)]
        struct Entry {
            lps: Selection,
            protocol: Option<String>,
            name: Option<String>,
            $($variable: Option<$type>),*
        }

        /// The variables that are bound anew.
        #[derive(Clone, PartialEq)]
        pub(crate) struct Changes {
            $($variable: Option<$type>),*
        }

        impl Descriptor {
            fn changes(&mut self) -> Changes {
                Changes { $($variable: self.$variable.take()),* }
            }
        }

        impl Entry {
            fn changes(&mut self) -> Changes {
                Changes { $($variable: self.$variable.take()),* }
            }
        }

        #[cfg(feature = "cli")]
        impl Binding {
            /// Each variable but partitioning, with its value as a descriptor spells it.
            pub(crate) fn spelt(&self) -> [(&'static str, String); 8] {
                [$((stringify!($variable), format!("{:?}", self.$variable))),*]
            }
        }

        impl Changes {
            pub(super) fn applied_to(&self, base: Binding) -> Binding {
                let changes = self.clone();
                Binding {
                    partitioning: base.partitioning,
                    $($variable: changes.$variable.unwrap_or(base.$variable)),*
                }
            }

            pub(super) fn spelt(&self) -> Vec<String> {
                let spelt = [$(self.$variable.as_ref().map(|value| {
                    format!("{}: {value:?}", stringify!($variable))
                })),*];
                spelt.into_iter().flatten().collect()
            }
        }
    };
}

bindable!(
    adaptability: Vec<Adaptation>,
    aggressiveness: Aggressiveness,
    accuracy: Accuracy,
    risk: Risk,
    embedding: Vec<Embedding>,
    dissemination: Vec<Dissemination>,
    acquisition: Vec<Acquisition>,
    synchrony: Synchrony
);

pub(super) fn read(source: &Source) -> Result<Protocol, InputError> {
    Reader::default().read(source)
}

#[derive(Default)]
struct Reader {
    /// The files that are waiting for the one being read.
    chain: Vec<PathBuf>,
    clusters: usize,
}

impl Reader {
    fn read(&mut self, source: &Source) -> Result<Protocol, InputError> {
        let mut descriptor: Descriptor = source.parse_ron()?;
        let mut binding = descriptor.changes().applied_to(match &descriptor.extends {
            Some(parent) => self.follow(source, "extends", parent)?,
            None => Binding::default(),
        });
        if let Some(partitioning) = descriptor.partitioning {
            binding.partitioning = self.partitioning(source, partitioning)?;
        }
        let valid = binding.leaves().iter().try_for_each(|leaf| validate(&leaf.binding));
        valid
            .and_then(|()| validate(&binding))
            .map_err(|(field, message)| source.error_at_field(field, message))?;
        let stem = || source.path().file_stem().unwrap_or_default().to_string_lossy().into_owned();
        let (name, about) = (descriptor.name.unwrap_or_else(stem), descriptor.about);
        Ok(Protocol { name, about: about.unwrap_or_default(), binding })
    }

    fn partitioning(
        &mut self,
        source: &Source,
        written: Partitioning<Entry>,
    ) -> Result<Partitioning, InputError> {
        let Partitioning::Clusters(entries) = written else { return Ok(Partitioning::Uniform) };
        let blame = |message: String| source.error_at_field("partitioning", message);
        self.clusters += entries.len();
        if self.clusters > MOST_CLUSTERS {
            return Err(blame(format!("there are more than {MOST_CLUSTERS} clusters in all")));
        }
        let mut clusters = Vec::new();
        for mut entry in entries {
            let changes = entry.changes();
            let named = |name: String| self.follow(source, "protocol", &name).map(|b| (name, b));
            let protocol = entry.protocol.map(named).transpose()?;
            clusters.push(Cluster { name: entry.name, lps: entry.lps, protocol, changes });
        }
        partitioning::mistake(&clusters)
            .map_or(Ok(Partitioning::Clusters(clusters)), |m| Err(blame(m)))
    }

    /// The binding of the descriptor that `field` names.
    fn follow(&mut self, from: &Source, field: &str, name: &str) -> Result<Binding, InputError> {
        let blame = |message: String| from.error_at_value(field, name, message);
        let source = catalogue::find(name, &from.beside(name));
        let source = source.map_err(|error| blame(error.to_string()))?;
        let identity = source.path().canonicalize().unwrap_or_else(|_| source.path().into());
        if self.chain.contains(&identity) {
            let verb = if field == "extends" { "extends" } else { "is a cluster of" };
            return Err(blame(format!("`{name}` {verb} itself, through this file")));
        }
        if self.chain.len() == LONGEST_CHAIN {
            return Err(blame(format!("more than {LONGEST_CHAIN} descriptors name each other")));
        }
        self.chain.push(identity);
        let binding = self.read(&source)?.binding;
        self.chain.pop();
        Ok(binding)
    }
}

/// A variable, and what is wrong with its value.
type Mistake = (&'static str, String);

/// Checks each variable's value on its own.
fn validate(binding: &Binding) -> Result<(), Mistake> {
    binding.spans().try_for_each(|(variable, span)| positive(variable, span))?;
    let counts = [
        (
            "aggressiveness",
            matches!(binding.aggressiveness, Aggressiveness::Events(0) | Aggressiveness::Budget(0)),
        ),
        ("accuracy", binding.saving() == Some(Saving::Every(0))),
        ("risk", binding.risk == Risk::FirstEvents(0)),
        (
            "dissemination",
            matches!(binding.trigger(), Some(Trigger::Events(0) | Trigger::Uncommitted(0))),
        ),
    ];
    if let Some((variable, _)) = counts.into_iter().find(|&(_, zero)| zero) {
        return Err((variable, "expected at least one event, found 0".into()));
    }
    if let Some((chance, _)) = binding.resynchronisation()
        && !(chance > 0.0 && chance <= 1.0)
    {
        return Err((
            "dissemination",
            format!("expected a probability above 0 and up to 1, found {chance:?}"),
        ));
    }
    if let Some(mistake) = adaptability::mistake(&binding.adaptability) {
        return Err(("adaptability", mistake));
    }
    distinct("embedding", &binding.embedding)?;
    distinct("dissemination", &binding.dissemination)?;
    distinct("acquisition", &binding.acquisition)
}

fn positive(variable: &'static str, span: Span) -> Result<(), Mistake> {
    if span.factor().is_finite() && span.factor() > 0.0 {
        return Ok(());
    }
    Err((variable, format!("expected a finite span above zero, found `{span:?}`")))
}

fn distinct<T: std::fmt::Debug>(variable: &'static str, list: &[T]) -> Result<(), Mistake> {
    for (index, later) in list.iter().enumerate() {
        if let Some(twin) = list[..index].iter().find(|&c| discriminant(c) == discriminant(later)) {
            return Err((variable, format!("has both `{twin:?}` and `{later:?}`: keep one")));
        }
    }
    Ok(())
}
