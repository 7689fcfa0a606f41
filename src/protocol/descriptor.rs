//! Reads a descriptor file, and those that it extends.

use std::mem::discriminant;
use std::path::PathBuf;

use serde::Deserialize;

use super::variables::{
    Accuracy, Acquisition, Adaptation, Aggressiveness, Dissemination, Embedding, Partitioning,
    Risk, Saving, Synchrony, Trigger,
};
use super::{Binding, Protocol, Span, catalogue};
use crate::input::{InputError, Source};

const LONGEST_CHAIN: usize = 64;

#[derive(Deserialize)]
#[serde(rename = "Protocol", deny_unknown_fields)]
struct Descriptor {
    name: Option<String>,
    about: Option<String>,
    extends: Option<String>,
    partitioning: Option<Partitioning>,
    adaptability: Option<Vec<Adaptation>>,
    aggressiveness: Option<Aggressiveness>,
    accuracy: Option<Accuracy>,
    risk: Option<Risk>,
    embedding: Option<Vec<Embedding>>,
    dissemination: Option<Vec<Dissemination>>,
    acquisition: Option<Vec<Acquisition>>,
    synchrony: Option<Synchrony>,
}

pub(super) fn read(source: &Source) -> Result<Protocol, InputError> {
    read_within(source, &mut Vec::new())
}

/// `chain` holds the files that are waiting for this one.
fn read_within(source: &Source, chain: &mut Vec<PathBuf>) -> Result<Protocol, InputError> {
    let descriptor: Descriptor = source.parse_ron()?;
    let base = match &descriptor.extends {
        Some(parent) => inherit(source, parent, chain)?,
        None => Binding::default(),
    };
    let binding = Binding {
        partitioning: descriptor.partitioning.unwrap_or(base.partitioning),
        adaptability: descriptor.adaptability.unwrap_or(base.adaptability),
        aggressiveness: descriptor.aggressiveness.unwrap_or(base.aggressiveness),
        accuracy: descriptor.accuracy.unwrap_or(base.accuracy),
        risk: descriptor.risk.unwrap_or(base.risk),
        embedding: descriptor.embedding.unwrap_or(base.embedding),
        dissemination: descriptor.dissemination.unwrap_or(base.dissemination),
        acquisition: descriptor.acquisition.unwrap_or(base.acquisition),
        synchrony: descriptor.synchrony.unwrap_or(base.synchrony),
    };
    validate(&binding).map_err(|(field, message)| source.error_at_field(field, message))?;
    let stem = || source.path().file_stem().unwrap_or_default().to_string_lossy().into_owned();
    let (name, about) = (descriptor.name.unwrap_or_else(stem), descriptor.about);
    Ok(Protocol { name, about: about.unwrap_or_default(), binding })
}

fn inherit(child: &Source, parent: &str, chain: &mut Vec<PathBuf>) -> Result<Binding, InputError> {
    let blame = |message: String| child.error_at_field("extends", message);
    let path = child.beside(parent);
    let source = catalogue::find(parent, &path).map_err(|error| blame(error.to_string()))?;
    let identity = source.path().canonicalize().unwrap_or_else(|_| source.path().into());
    if chain.contains(&identity) {
        return Err(blame(format!("`{parent}` extends itself, through this file")));
    }
    if chain.len() == LONGEST_CHAIN {
        return Err(blame(format!("more than {LONGEST_CHAIN} descriptors extend each other")));
    }
    chain.push(identity);
    Ok(read_within(&source, chain)?.binding)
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
