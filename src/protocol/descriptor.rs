//! Reads a descriptor file, and those that it names.

use std::path::PathBuf;

use serde::Deserialize;

use super::binding::{Binding, Changes, Cluster, with_variables};
use super::catalogue;
use super::variables::{
    Accuracy, Acquisition, Adaptation, Aggressiveness, Dissemination, Embedding, Partitioning,
    Risk, Selection, Synchrony,
};
use crate::component::{Registry, Resolver};
use crate::input::{InputError, Source};

const LONGEST_CHAIN: usize = 64;
/// Clusters that name each other's files multiply, so their total needs a limit of its own.
const MOST_CLUSTERS: usize = 1024;
/// These words combine or extend a variable's values, and mean nothing alone. The error for an
/// unknown value names one only as a suggestion.
const COMBINING_WORDS: [&str; 3] = ["All", "Cancelback", "Custom"];

/// A descriptor and each of its clusters may bind the same eight variables. RON cannot flatten a
/// struct into another, so this writes the fields into both.
macro_rules! written {
    ($($variable:ident: $type:ty),*) => {
        #[derive(Deserialize)]
        #[serde(rename = "Protocol", deny_unknown_fields)]
        struct WrittenProtocol {
            name: Option<String>,
            about: Option<String>,
            extends: Option<String>,
            partitioning: Option<Partitioning<WrittenCluster>>,
            $($variable: Option<$type>),*
        }

        #[derive(Deserialize)]
        #[serde(rename = "Cluster", deny_unknown_fields)]
        struct WrittenCluster {
            lps: Selection,
            protocol: Option<String>,
            name: Option<String>,
            partitioning: Option<Partitioning<WrittenCluster>>,
            $($variable: Option<$type>),*
        }

        impl WrittenProtocol {
            fn changes(&mut self) -> Changes {
                Changes { $($variable: self.$variable.take()),* }
            }
        }

        impl WrittenCluster {
            fn changes(&mut self) -> Changes {
                Changes { $($variable: self.$variable.take()),* }
            }
        }
    };
}

with_variables!(written);

/// What a file says, with nothing left to inherit or to look up.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Descriptor {
    pub name: String,
    pub about: String,
    pub binding: Binding,
}

pub(super) fn read(source: &Source, registry: &Registry) -> Result<Descriptor, InputError> {
    DescriptorReader { registry, chain: Vec::new(), clusters: 0 }.read(source)
}

struct DescriptorReader<'a> {
    registry: &'a Registry,
    /// The chain of files that `extends` and clusters have led through, which is kept to detect
    /// cycles.
    chain: Vec<PathBuf>,
    /// The number of clusters in all the files read so far.
    clusters: usize,
}

impl DescriptorReader<'_> {
    fn read(&mut self, source: &Source) -> Result<Descriptor, InputError> {
        let mut written: WrittenProtocol = source.parse_ron_unlisting(&COMBINING_WORDS)?;
        let changes = self.resolved(written.changes(), source)?;
        let mut binding = changes.applied_to(match &written.extends {
            Some(parent) => self.follow(source, "extends", parent)?,
            None => Binding::default(),
        });
        if let Some(partitioning) = written.partitioning {
            binding.partitioning = self.partitioning(source, partitioning)?;
        }
        let leaves = binding.leaves();
        for each in leaves.iter().map(|leaf| &leaf.binding).chain([&binding]) {
            // A binding that never runs ahead never saves a state, so its way of saving cannot be wrong.
            let matters = |variable: &str| variable != "accuracy" || each.is_aggressive();
            for (variable, value) in each.variables().into_iter().filter(|each| matters(each.0)) {
                value.mistake().map_or(Ok(()), |why| Err(source.error_at_field(variable, why)))?;
            }
        }
        let stem = || source.path().file_stem().unwrap_or_default().to_string_lossy().into_owned();
        let (name, about) = (written.name.unwrap_or_else(stem), written.about);
        Ok(Descriptor { name, about: about.unwrap_or_default(), binding })
    }

    fn resolved(&self, mut changes: Changes, source: &Source) -> Result<Changes, InputError> {
        changes.resolve(&Resolver { registry: self.registry, source }).map(|()| changes)
    }

    fn partitioning(
        &mut self,
        source: &Source,
        written: Partitioning<WrittenCluster>,
    ) -> Result<Partitioning<Cluster>, InputError> {
        let Partitioning::Clusters(entries) = written else { return Ok(Partitioning::Uniform) };
        let blame = |message: String| source.error_at_field("partitioning", message);
        self.clusters += entries.len();
        if self.clusters > MOST_CLUSTERS {
            return Err(blame(format!("there are more than {MOST_CLUSTERS} clusters in all")));
        }
        let mut clusters = Vec::new();
        for mut entry in entries {
            let changes = self.resolved(entry.changes(), source)?;
            let named = |name: String| self.follow(source, "protocol", &name).map(|b| (name, b));
            let protocol = entry.protocol.map(named).transpose()?;
            let partitioning =
                entry.partitioning.map(|own| self.partitioning(source, own)).transpose()?;
            clusters.push(Cluster {
                name: entry.name,
                lps: entry.lps,
                protocol,
                changes,
                partitioning,
            });
        }
        let mistake =
            Selection::mistake(&clusters.iter().map(|each| &each.lps).collect::<Vec<_>>());
        mistake.map_or(Ok(Partitioning::Clusters(clusters)), |mistake| Err(blame(mistake)))
    }

    /// The binding of the descriptor that `field` names.
    fn follow(&mut self, from: &Source, field: &str, name: &str) -> Result<Binding, InputError> {
        let blame = |message: String| from.error_at_value(field, name, message);
        let source = catalogue::find(name, &from.beside(name));
        let source = source.map_err(|error| {
            from.escape_in_path(name.as_ref()).unwrap_or_else(|| blame(error.to_string()))
        })?;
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
