//! Scenario files, for any model.

use std::cell::RefCell;
use std::fmt::Display;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use serde::Deserialize;
use serde::de::DeserializeOwned;

use super::file_kind::FileKind;
use super::graph::GraphFormat;
use crate::checkpoint::FixedParameter;
use crate::error::Error;
use crate::input::{InputError, Source, note_read};
use crate::model::{Delay, Model, Timescale};
use crate::simulation::Simulation;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Scenario<P> {
    model: P,
    end: Option<f64>,
    warm_up: Option<f64>,
    seed: Option<u64>,
}

/// Reads a scenario file whose `model` is the model itself, as `serde` reads it.
pub fn load_as<M: Model + DeserializeOwned>(path: impl AsRef<Path>) -> Result<Simulation, Error> {
    load_with(path, |model: M, _| Ok(model))
}

/// Reads a scenario file whose `model` holds parameters, from which `build` makes the model.
pub fn load_with<P: DeserializeOwned, M: Model>(
    path: impl AsRef<Path>,
    build: impl FnOnce(P, &Fields<'_>) -> Result<M, InputError>,
) -> Result<Simulation, Error> {
    read_with(&Source::read(path.as_ref())?, build)
}

pub(crate) fn read_with<P: DeserializeOwned, M: Model>(
    source: &Source,
    build: impl FnOnce(P, &Fields<'_>) -> Result<M, InputError>,
) -> Result<Simulation, Error> {
    read(source, |parameters, fields| Simulation::new(build(parameters, fields)?))
}

pub(super) fn read<P: DeserializeOwned>(
    source: &Source,
    build: impl FnOnce(P, &Fields<'_>) -> Result<Simulation, Error>,
) -> Result<Simulation, Error> {
    let Scenario { model, end, warm_up, seed } =
        source.parse_ron().map_err(|mistake| other_kind(source).unwrap_or(mistake))?;
    let fields = Fields {
        source,
        has_end: end.is_some(),
        warnings: RefCell::default(),
        understood: RefCell::default(),
        fixed: RefCell::default(),
        description: RefCell::new(source.bare_value("model")),
    };
    let mut simulation = build(model, &fields)?.seed(seed.unwrap_or(1));
    if let Some(end) = end {
        simulation = simulation.until(end).map_err(|why| fields.mistake("end", why))?;
    }
    if let Some(warm_up) = warm_up {
        simulation = simulation.warm_up(warm_up).map_err(|why| fields.mistake("warm_up", why))?;
    }
    simulation.description = crc32fast::hash(fields.description.borrow().as_bytes());
    simulation.fixed = fields.fixed.into_inner();
    simulation.understood = fields.understood.into_inner();
    Ok(simulation.with_warnings(fields.warnings.into_inner()))
}

/// The error for a file that is plainly no scenario. Any text may be a table, so that kind is no
/// evidence.
fn other_kind(source: &Source) -> Option<InputError> {
    match FileKind::of(source) {
        Ok(FileKind::Ron | FileKind::Graph(GraphFormat::Table)) => None,
        Ok(kind) => Some(kind.instead_of("a scenario", source)),
        Err(foreign) => Some(foreign),
    }
}

/// Checks the fields of a scenario, and makes errors that point at the one that is wrong.
#[derive(Debug)]
pub struct Fields<'a> {
    source: &'a Source,
    has_end: bool,
    warnings: RefCell<Vec<String>>,
    understood: RefCell<Vec<String>>,
    fixed: RefCell<Vec<FixedParameter>>,
    /// The text of `model`, without the paths of the files that have been read and with their
    /// checksums added. Its hash tells whether a checkpoint belongs to this model, even if the
    /// files have moved.
    description: RefCell<String>,
}

impl Fields<'_> {
    /// An error that shows the line of `field`.
    pub fn mistake(&self, field: &str, why: impl Display) -> InputError {
        self.source.error_at_field(field, why)
    }

    /// Returns `value` if it is in `range`, and otherwise an error that points at `field`. NaN is
    /// in no range.
    pub fn within<T: PartialOrd + Display>(
        &self,
        field: &str,
        value: T,
        range: RangeInclusive<T>,
    ) -> Result<T, InputError> {
        if range.contains(&value) {
            return Ok(value);
        }
        let (least, most) = range.into_inner();
        Err(self.mistake(field, format!("expected {least} to {most}, found {value}")))
    }

    /// Converts `units` to a delay on the default [`Timescale`]. It is an error at `field` if the
    /// value is negative, NaN, too long, or so short that it rounds to zero.
    pub fn delay(&self, field: &str, units: f64) -> Result<Delay, InputError> {
        Timescale::default().delay(units).map_err(|why| self.mistake(field, why))
    }

    /// Refuses a scenario with no `end`, for a model that would run for ever.
    pub fn require_end(&self) -> Result<(), InputError> {
        let advice = "this model never runs out of events: expected an `end`, as in `end: 100.0`";
        if self.has_end { Ok(()) } else { Err(self.mistake("model", advice)) }
    }

    /// Resolves a path that the scenario gives, which is relative to the scenario's file. The file
    /// there counts as an input, so no output or checkpoint may replace it.
    pub fn path(&self, relative: impl AsRef<Path>) -> PathBuf {
        let path = self.source.beside(relative);
        note_read(&path);
        path
    }

    /// Adds to the simulation's [warnings](Simulation::warnings).
    pub fn warn(&self, warning: impl Display) {
        self.warnings.borrow_mut().push(warning.to_string());
    }

    /// Records how a file that the scenario names was understood, for `check` to print.
    pub(super) fn understood(&self, description: String) {
        self.understood.borrow_mut().push(description);
    }

    /// Declares a field that a branch cannot change, as [`Simulation::fix`] does.
    pub fn fix(&self, field: &str, value: impl Display) {
        self.fixed
            .borrow_mut()
            .push(FixedParameter { name: field.into(), value: value.to_string() });
    }

    /// The same, for a value that is too long to keep or to show.
    pub(super) fn fix_checksum(&self, field: &str, value: &[u8]) {
        self.fix(field, format_args!("the one with checksum {:08x}", crc32fast::hash(value)));
    }

    /// Reads the file that `field` names, and adds its checksum to the model's description.
    pub(super) fn file(&self, field: &str, path: &Path) -> Result<Source, InputError> {
        let blame = |why| self.source.escape_in_path(path).unwrap_or(self.mistake(field, why));
        let file = Source::read(&self.path(path)).map_err(blame)?;
        let checksum = crc32fast::hash(file.text().as_bytes());
        self.description
            .replace_with(|text| format!("{}{checksum},", text.replace(&format!("{path:?}"), "")));
        Ok(file)
    }
}
