//! The attributes of nodes and edges: what a name means, and the values that may be needed.
//!
//! A value that cannot be read is kept with its mistake. The mistake is reported only if the value
//! turns out to be needed, so an attribute that is not used never causes a refusal.

use std::rc::Rc;

use super::import::Import;
use super::quantity::{Dimension, Quantity, Unit, is_missing, without_numpy_type};
use crate::input::{InputError, Source, quoted};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    Delay,
    Bandwidth,
    Distance,
    Latitude,
    Longitude,
    DelayUnit,
    BandwidthUnit,
    /// A unit that does not say which figure it is for.
    AnyUnit,
    /// A figure with no name, which is taken for the delay if it can be one.
    Unnamed,
    /// A name that starts like a delay's, and goes on with no known unit.
    NearDelay,
    NearBandwidth,
    /// Any other name. One such number is kept for each edge, to suggest if it has no delay.
    Other,
    Ignored,
}

/// A name in lower case and with letters and digits only, so that `Delay (ms)` matches `delay_ms`.
pub(super) fn plain(name: &str) -> String {
    name.replace(|c: char| !c.is_alphanumeric(), "").to_lowercase()
}

#[derive(Clone)]
pub(super) struct Attribute {
    /// The name as messages show it.
    pub label: Rc<str>,
    pub role: Role,
    /// The unit that the name gives.
    pub unit: Option<Unit>,
}

impl Attribute {
    pub fn named(name: &str, import: &Import) -> Self {
        let word = plain(name);
        let is = |other: &String| plain(other) == word;
        let (role, unit) = meaning(name, &word);
        let last_word = || name.rsplit(['_', ' ', '(', '[']).next().and_then(Unit::parse);
        let (role, unit) = match role {
            _ if import.delay_from.as_ref().is_some_and(is) => {
                (Role::Delay, unit.or_else(last_word))
            }
            _ if import.bandwidth_from.as_ref().is_some_and(is) => {
                (Role::Bandwidth, unit.or_else(last_word))
            }
            _ if import.ignore.iter().any(is) => (Role::Ignored, None),
            Role::Delay | Role::NearDelay if import.delay_from.is_some() => (Role::Ignored, None),
            Role::Bandwidth | Role::NearBandwidth if import.bandwidth_from.is_some() => {
                (Role::Ignored, None)
            }
            role => (role, unit),
        };
        Self { label: quoted(name).into(), role, unit }
    }

    /// The figure that follows an edge's ends in a format that gives it no name. A scenario can
    /// call it `weight`.
    pub fn unnamed(label: &str, import: &Import) -> Self {
        let weight = Self::named("weight", import);
        let role = match weight.role {
            Role::Other if import.delay_from.is_none() => Role::Unnamed,
            role => role,
        };
        Self { label: label.into(), role, unit: None }
    }

    /// Whether the name says that this is a figure of a link.
    pub fn is_figure(&self) -> bool {
        matches!(self.role, Role::Delay | Role::Bandwidth | Role::Distance)
    }
}

fn meaning(name: &str, word: &str) -> (Role, Option<Unit>) {
    let role = match word {
        "latitude" | "lat" => Role::Latitude,
        "longitude" | "lon" | "lng" => Role::Longitude,
        "delay" | "latency" | "delays" if !name.contains(['_', '(', '[', ' ']) => Role::Delay,
        "delay" | "latency" => Role::Delay,
        "bandwidth" => Role::Bandwidth,
        "linkspeedraw" => return (Role::Bandwidth, Some(Unit::BIT_A_SECOND)),
        "dist" | "distance" => Role::Distance,
        "distkm" | "distancekm" | "lengthkm" => return (Role::Distance, Some(Unit::KILOMETRE)),
        "delayunit" | "delayunits" | "latencyunit" | "latencyunits" | "timeunit" => Role::DelayUnit,
        "bandwidthunit" | "bandwidthunits" => Role::BandwidthUnit,
        "unit" | "units" => Role::AnyUnit,
        "" | "id" | "key" | "index" | "label" | "name" | "unnamed0" => Role::Ignored,
        _ => return with_suffix(name),
    };
    (role, None)
}

/// The meaning of a name such as `delay_ms` or `Bandwidth in Gbit/s`.
fn with_suffix(name: &str) -> (Role, Option<Unit>) {
    let letters = name.replace(|c: char| !c.is_alphanumeric(), "");
    let after = |text: &str, stem: &str| {
        text.get(..stem.len())?.eq_ignore_ascii_case(stem).then(|| text[stem.len()..].to_owned())
    };
    let stems = [
        ("delay", Dimension::Time, Role::Delay, Role::NearDelay),
        ("latency", Dimension::Time, Role::Delay, Role::NearDelay),
        ("bandwidth", Dimension::Rate, Role::Bandwidth, Role::NearBandwidth),
    ];
    for (stem, dimension, exact, near) in stems {
        let Some(suffix) = after(&letters, stem) else { continue };
        let unit = Unit::parse(&after(&suffix, "in").unwrap_or(suffix.clone()));
        let spreads = ["std", "sd", "var", "jitter", "dev", "err"];
        return match unit.filter(|unit| unit.dimension == dimension) {
            Some(unit) => (exact, Some(unit)),
            None if spreads.iter().any(|word| after(&suffix, word).is_some()) => {
                (Role::Ignored, None)
            }
            None => (near, None),
        };
    }
    (Role::Other, None)
}

#[derive(Clone)]
pub(super) struct Value<'a> {
    pub attribute: Attribute,
    /// The slice of the source at which an error about this value points.
    place: &'a str,
    quantity: Result<Quantity, Rc<str>>,
    /// The label of another attribute that had the same role, and gave way to this one.
    pub rival: Option<Rc<str>>,
}

impl Value<'_> {
    pub fn quantity(&self, source: &Source) -> Result<Quantity, InputError> {
        self.quantity.clone().map_err(|why| self.error(source, why))
    }

    pub fn readable(&self) -> Option<Quantity> {
        self.quantity.as_ref().ok().copied()
    }

    pub fn error(&self, source: &Source, why: impl std::fmt::Display) -> InputError {
        source.error_at(self.place, format!("{}: {why}", self.attribute.label))
    }
}

/// The attributes of one node or edge, or of the whole graph. It holds one value for each role.
#[derive(Clone, Default)]
pub(super) struct Attributes<'a>(Vec<Value<'a>>);

impl<'a> Attributes<'a> {
    pub fn get(&self, role: Role) -> Option<&Value<'a>> {
        self.0.iter().find(|value| value.attribute.role == role)
    }

    /// Of two values with one role the later wins, unless it has another name and cannot be read.
    pub fn set(&mut self, attribute: &Attribute, text: &str, place: &'a str) {
        let (role, text) = (attribute.role, without_numpy_type(text));
        if role == Role::Ignored || is_missing(text) {
            return;
        }
        let quantity = match role {
            Role::DelayUnit | Role::BandwidthUnit | Role::AnyUnit => Unit::parse(text)
                .map(|unit| Quantity { number: 1.0, unit: Some(unit) })
                .ok_or_else(|| format!("expected a unit, found {}", quoted(text)).into()),
            _ => Quantity::parse(text).ok_or_else(|| Quantity::mistake(text).into()),
        };
        let is_optional =
            matches!(role, Role::Other | Role::NearDelay | Role::NearBandwidth | Role::AnyUnit);
        if is_optional && quantity.is_err() {
            return;
        }
        let mut value = Value { attribute: attribute.clone(), place, quantity, rival: None };
        match self.0.iter_mut().find(|earlier| earlier.attribute.role == role) {
            None => {
                self.0.reserve_exact(1);
                self.0.push(value);
            }
            Some(earlier) if earlier.attribute.label == attribute.label => *earlier = value,
            Some(_) if value.quantity.is_err() => {}
            Some(earlier) => {
                value.rival = earlier.quantity.is_ok().then(|| earlier.attribute.label.clone());
                *earlier = value;
            }
        }
    }
}
