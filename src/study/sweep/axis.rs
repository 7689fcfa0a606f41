//! One thing that a sweep varies.

use crate::error::Error;
use crate::input::{Source, split_values};
use crate::protocol::Binding;
use crate::setup::Machine;

#[derive(Clone, Debug)]
pub(crate) struct Axis {
    /// The axis's name, as the user wrote it.
    pub key: String,
    pub target: Target,
    pub values: Vec<String>,
}

/// What an axis varies. Each `In…` variant holds the path of fields that leads to a value in that
/// file.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Target {
    Protocol,
    Workers,
    Machine,
    Placement,
    InScenario(Vec<String>),
    InDescriptor(Vec<String>),
    InMachine(Vec<String>),
}

impl Axis {
    pub fn new(key: &str, target: Target, values: impl IntoIterator<Item = impl ToString>) -> Self {
        Self {
            key: key.into(),
            target,
            values: values.into_iter().map(|value| value.to_string()).collect(),
        }
    }

    /// Reads `KEY=A,B,...`.
    pub fn parse(text: &str, scenario: &Source) -> Result<Self, Error> {
        let mistake = |why: &str| Error::Invalid(format!("`--vary {text}`: {why}"));
        let (key, list) = text.split_once('=').ok_or_else(|| mistake("expected KEY=A,B,..."))?;
        let target = Target::of(key.trim(), scenario).map_err(|why| mistake(&why))?;
        let values = match target {
            Target::InScenario(_) | Target::InDescriptor(_) | Target::InMachine(_) => {
                split_values(list)
            }
            _ => list.split(',').map(str::trim).collect(),
        };
        match values.contains(&"") {
            true => Err(mistake("expected a value before and after each comma")),
            false => Ok(Self::new(key.trim(), target, values)),
        }
    }
}

impl Target {
    fn of(key: &str, scenario: &Source) -> Result<Self, String> {
        let path: Vec<String> = key.split('.').map(String::from).collect();
        if !path
            .iter()
            .all(|step| !step.is_empty() && step.chars().all(|c| c.is_alphanumeric() || c == '_'))
        {
            return Err(
                "expected a field's name before `=`, or names and numbers joined by dots".into()
            );
        }
        let (first, rest) = (path[0].as_str(), path[1..].to_vec());
        let in_model = [vec!["model".into()], path.clone()].concat();
        let variable = first == "partitioning"
            || Binding::default().spelt().iter().any(|(name, _)| *name == first);
        let cost = Source::new("", &Machine::default().to_ron()).has_value(&path[..1]);
        Ok(match (first, rest.is_empty()) {
            ("protocol", true) => Self::Protocol,
            ("workers", true) => Self::Workers,
            ("machine", true) => Self::Machine,
            ("placement", true) => Self::Placement,
            ("protocol" | "descriptor", false) => Self::InDescriptor(rest),
            ("machine", false) => Self::InMachine(rest),
            ("scenario", false) if ["model", "end", "seed"].contains(&path[1].as_str()) => {
                Self::InScenario(rest)
            }
            // A model may have a field of this name, which then comes first.
            ("warm_up", true) if !scenario.has_value(&in_model) => Self::InScenario(path),
            ("scenario", false) => Self::InScenario([vec!["model".into()], rest].concat()),
            ("model" | "end" | "seed", _) => Self::InScenario(path),
            _ if (variable || cost) && scenario.has_value(&in_model[..2]) => {
                let other = if cost { "machine" } else { "protocol" };
                return Err(format!(
                    "the model and the {other} both have it: write `model.{key}` or `{other}.{key}`"
                ));
            }
            _ if variable => Self::InDescriptor(path),
            _ if cost => Self::InMachine(path),
            _ => Self::InScenario(in_model),
        })
    }
}
