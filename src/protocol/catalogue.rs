//! The descriptors in `protocols/`, built into the library.

use std::path::Path;

use super::aliases::{ALIASES, read_alike};
use crate::input::{InputError, Source, names_a_file, suggestion};

macro_rules! descriptors {
    ($($name:literal),* $(,)?) => {
        &[$(($name, include_str!(concat!("../../protocols/", $name, ".ron")))),*]
    };
}

/// The number of core protocols, those of Reynolds' paper, which come first in the catalogue.
pub(super) const CORE: usize = 12;

const CATALOGUE: &[(&str, &str)] = descriptors![
    "cmb",
    "blocking-table",
    "deadlock-recovery",
    "time-warp",
    "time-warp-lazy",
    "srads",
    "appointments",
    "appointments-reader",
    "mtw",
    "mtw-tolerant",
    "timestep",
    "local-rollback",
    "cmb-eager",
    "carrier-null",
    "feed-forward",
    "appointments-combined",
    "conditional-events",
    "yawns",
    "bounded-lag",
    "distance",
    "composite",
    "speculative-execution",
    "srads-local-rollback",
    "breathing-time-buckets",
    "breathing-time-warp",
    "bounded-time-warp",
    "filtered-rollback",
    "mimdix",
    "wolf",
    "mtw-history",
    "time-warp-reevaluation",
    "time-warp-reverse",
    "cancelback",
    "risk-transfer",
    "null-and-timestep",
    "local-time-warp",
    "adaptive-risk",
    "unified",
    "adaptive-knowledge-sharing",
    "penalty-throttle",
    "adaptive-time-warp",
    "cost-expectation",
    "local-adaptive",
    "probabilistic-optimism",
    "adaptive-window",
    "elastic-time",
    "adaptive-memory",
    "adaptive-checkpoint",
    "migrate-utilisation",
    "migrate-progress",
    "migrate-laggards",
    "per-input-aggressiveness",
    "cycle-breakers",
    "withheld-knowledge",
    "sliding-windows",
    "observed-lookahead",
    "time-of-next-event",
    "feedback-nulls",
    "co-op",
    "critical-channel",
    "local-deadlock-recovery",
    "filter",
    "prune-back",
    "elsa",
    "cost-window",
    "probabilistic-delay",
    "auto",
];

pub(super) fn names() -> impl Iterator<Item = &'static str> {
    CATALOGUE.iter().map(|entry| entry.0)
}

/// The entry called `name`, however that is spelt, or by any of its aliases.
pub(super) fn source(name: &str) -> Option<Source> {
    let is_meant = |alias: &&str| read_alike(alias, name);
    let aliased = ALIASES.iter().find(|(_, aliases)| aliases.iter().any(is_meant));
    let name = aliased.map_or(name, |(own, _)| own);
    CATALOGUE
        .iter()
        .find(|(own, _)| read_alike(own, name))
        .map(|(own, text)| Source::new(own, text))
}

/// The entry called `name`, or else the file at `path`. A file goes before any spelling but the catalogue's own.
pub(super) fn find(name: &str, path: &Path) -> Result<Source, InputError> {
    match source(name).filter(|_| names().any(|own| own == name) || !path.is_file()) {
        Some(source) => Ok(source),
        None if names_a_file(name, path) => Source::read(path),
        None => Err(unknown(name)),
    }
}

pub(super) fn unknown(name: &str) -> InputError {
    InputError::new(format!(
        "unknown protocol `{name}`: expected a name from `spectrum list` or a descriptor's path{}",
        suggestion(name, names())
    ))
}
