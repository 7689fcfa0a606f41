//! What the readers share: looking nodes up by name, and parsing the attributes that the workloads
//! use.

use std::collections::HashMap;

use super::structure::{Coordinates, Edge, Graph};
use crate::input::{InputError, Source};
use crate::model::{Delay, LpId, Timescale};

/// The limit on the nesting of brackets in GML and of elements in GraphML. Real files reach about
/// ten.
pub(super) const DEEPEST_NESTING: usize = 64;

/// The attributes of one node or edge.
#[derive(Clone, Copy, Default)]
pub(super) struct Attributes {
    latitude: Option<f64>,
    longitude: Option<f64>,
    pub delay: Option<Delay>,
    pub bandwidth: Option<f64>,
}

/// A name in lower case and with letters and digits only, so that `Delay (ms)` matches `delay_ms`.
pub(super) fn plain(name: &str) -> String {
    name.replace(|c: char| !c.is_alphanumeric(), "").to_lowercase()
}

fn number(text: &str) -> Result<f64, String> {
    text.trim().parse().map_err(|_| match text.contains(',') {
        true => format!("expected a number with a decimal point, found `{text}`"),
        false => format!("expected a number, found `{text}`"),
    })
}

fn within(text: &str, least: f64, most: f64, unit: &str) -> Result<Option<f64>, String> {
    match number(text)? {
        value if (least..=most).contains(&value) => Ok(Some(value)),
        value => Err(format!("expected {least} to {most} {unit}, found {value}")),
    }
}

/// Parses a delay such as `5ms`. A number with no unit after it is a multiple of `usual` seconds.
fn delay(text: &str, usual: f64) -> Result<Option<Delay>, String> {
    let units = [("ms", 1e-3), ("us", 1e-6), ("µs", 1e-6), ("ns", 1e-9), ("s", 1.0)];
    let marked = units.into_iter().find_map(|(unit, size)| Some((text.strip_suffix(unit)?, size)));
    let (digits, unit) = marked.unwrap_or((text, usual));
    Timescale::default().delay(number(digits)? * unit).map(Some).map_err(|why| why.to_string())
}

impl Attributes {
    /// Sets the attribute called `name`. An empty value is ignored, and so is an unknown name,
    /// unless it looks like a delay or a bandwidth in a unit that is not understood.
    pub fn set(&mut self, name: &str, value: &str) -> Result<(), String> {
        let value = value.trim();
        let set = match plain(name).as_str() {
            _ if value.is_empty() => Ok(()),
            "latitude" | "lat" => within(value, -90.0, 90.0, "degrees").map(|x| self.latitude = x),
            "longitude" | "lon" | "lng" => {
                within(value, -360.0, 360.0, "degrees").map(|x| self.longitude = x)
            }
            "delay" | "latency" | "delays" | "latencys" => {
                delay(value, 1.0).map(|x| self.delay = x)
            }
            "delayms" | "latencyms" => delay(value, 1e-3).map(|x| self.delay = x),
            "delayus" | "latencyus" => delay(value, 1e-6).map(|x| self.delay = x),
            "bandwidth" | "linkspeedraw" => {
                within(value, 1.0, 1e15, "bits a second").map(|x| self.bandwidth = x)
            }
            near if ["delay", "latency", "bandwidth"]
                .iter()
                .any(|known| near.starts_with(known))
                && number(value).is_ok() =>
            {
                Err("its unit is unknown: expected `delay`, `delay_ms`, `delay_us` or `bandwidth`"
                    .into())
            }
            _ => Ok(()),
        };
        set.map_err(|why| format!("`{name}`: {why}"))
    }
}

/// An edge that names its ends, since their nodes may be declared later in the file.
pub(super) struct Draft<'a> {
    /// The slice of the source at which an error about this edge points.
    pub place: &'a str,
    pub ends: [String; 2],
    pub directed: Option<bool>,
    pub attributes: Attributes,
}

pub(super) struct Builder<'a> {
    source: &'a Source,
    ids: HashMap<String, LpId>,
    nodes: Vec<Option<Coordinates>>,
    pub edges: Vec<Draft<'a>>,
    /// Whether an edge is directed if it does not say so itself.
    pub directed: bool,
}

impl<'a> Builder<'a> {
    pub fn new(source: &'a Source) -> Self {
        Self { source, ids: HashMap::new(), nodes: Vec::new(), edges: Vec::new(), directed: false }
    }

    pub fn add_node(
        &mut self,
        place: &str,
        name: &str,
        attributes: Attributes,
    ) -> Result<(), InputError> {
        if self.ids.insert(name.into(), LpId(self.nodes.len() as u32)).is_some() {
            return Err(self.source.error_at(place, format!("two nodes have the id `{name}`")));
        }
        let position = attributes.latitude.zip(attributes.longitude);
        self.nodes.push(position.map(|(latitude, longitude)| Coordinates { latitude, longitude }));
        Ok(())
    }

    pub fn finish(self) -> Result<Graph, InputError> {
        let edge = |Draft { place, ends: [from, to], directed, attributes }: &Draft<'_>| {
            let id = |name: &String| {
                let unknown =
                    || self.source.error_at(place, format!("no node has the id `{name}`"));
                self.ids.get(name).copied().ok_or_else(unknown)
            };
            let (directed, Attributes { delay, bandwidth, .. }) =
                (directed.unwrap_or(self.directed), *attributes);
            Ok(Edge { from: id(from)?, to: id(to)?, directed, delay, bandwidth })
        };
        let edges = self.edges.iter().map(edge).collect::<Result<_, InputError>>()?;
        Ok(Graph { nodes: self.nodes, edges })
    }
}
