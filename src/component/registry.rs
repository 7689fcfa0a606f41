//! Names for custom components.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use serde::de::DeserializeOwned;

use super::custom::{Custom, Maker};
use super::gvt::Gvt;
use super::law::Law;
use super::observation::Observation;
use super::throttle::Throttle;
use crate::input::{InputError, RonMistake, Source, alternatives, on_one_line, suggestion};

/// The words of a descriptor under which a custom component can stand.
const PLACES: [&str; 5] = ["aggressiveness", "risk", "observe", "law", "GlobalMinimum"];

/// Reads the parameters at a place in a file, and builds a component from them.
type Constructor<T> =
    Arc<dyn Fn(&Source, Range<usize>) -> Result<Maker<T>, RonMistake> + Send + Sync>;

/// The components of one kind, by name, each with its account of itself.
type Shelf<T> = BTreeMap<String, (Arc<str>, Constructor<T>)>;

/// The custom components that descriptors may name, as `Custom("name")` or `Custom("name", parameters)`.
///
/// Each is added with its name, the words that `explain` shows for it, and a function that builds it
/// from its parameters. The parameters are one RON value of any type that `serde` can read, and `()`
/// if they are left out. The function runs when a descriptor is read, and its error is shown with
/// the line at fault. Every shard then gets a clone of what it built. Adding a name again replaces
/// the earlier component of that kind.
#[derive(Clone, Default)]
#[must_use]
pub struct Registry {
    throttles: Shelf<dyn Throttle>,
    observations: Shelf<dyn Observation>,
    laws: Shelf<dyn Law>,
    gvts: Shelf<dyn Gvt>,
}

/// Writes the method that adds a component of one kind.
macro_rules! adder {
    ($(#[$doc:meta])* $method:ident, $shelf:ident, $kind:ident) => {
        $(#[$doc])*
        pub fn $method<P: DeserializeOwned, C: $kind + Clone + Sync + 'static>(
            mut self,
            name: &str,
            about: &str,
            build: impl Fn(P) -> Result<C, String> + Send + Sync + 'static,
        ) -> Self {
            let builder: Constructor<dyn $kind> = Arc::new(move |source, place| {
                let built = build(source.parse_part(place.clone())?);
                let prototype = built.map_err(|message| RonMistake { place, message })?;
                Ok(Arc::new(move || Box::new(prototype.clone())))
            });
            self.$shelf.insert(name.into(), (about.into(), builder));
            self
        }
    };
}

impl Registry {
    /// A registry with no components.
    pub fn new() -> Self {
        Self::default()
    }

    adder!(
        /// Adds a value of `aggressiveness` and of `risk`. `about` is a sentence.
        throttle, throttles, Throttle
    );
    adder!(
        /// Adds a value of a rule's `observe`. `about` completes "It observes".
        observation, observations, Observation
    );
    adder!(
        /// Adds a value of a rule's `law`. `about` completes "and adjusts the window:".
        law, laws, Law
    );
    adder!(
        /// Adds an algorithm of `GlobalMinimum`. `about` is a sentence.
        gvt, gvts, Gvt
    );
}

impl fmt::Debug for Registry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Registry")
            .field("throttles", &self.throttles.keys())
            .field("observations", &self.observations.keys())
            .field("laws", &self.laws.keys())
            .field("gvts", &self.gvts.keys())
            .finish()
    }
}

/// Looks up the custom components that one descriptor file names.
pub(crate) struct Resolver<'a> {
    pub registry: &'a Registry,
    pub source: &'a Source,
}

impl Resolver<'_> {
    /// `variable` is `aggressiveness` or `risk`.
    pub fn throttle(
        &self,
        variable: &str,
        name: &str,
        custom: &mut Custom<dyn Throttle>,
    ) -> Result<(), InputError> {
        self.resolve(&self.registry.throttles, ("throttle", variable), name, custom)
    }

    pub fn observation(
        &self,
        name: &str,
        custom: &mut Custom<dyn Observation>,
    ) -> Result<(), InputError> {
        self.resolve(&self.registry.observations, ("observation", "observe"), name, custom)
    }

    pub fn law(&self, name: &str, custom: &mut Custom<dyn Law>) -> Result<(), InputError> {
        self.resolve(&self.registry.laws, ("law", "law"), name, custom)
    }

    pub fn gvt(&self, name: &str, custom: &mut Custom<dyn Gvt>) -> Result<(), InputError> {
        self.resolve(&self.registry.gvts, ("GVT algorithm", "GlobalMinimum"), name, custom)
    }

    fn resolve<T: ?Sized>(
        &self,
        shelf: &Shelf<T>,
        (kind, under): (&str, &str),
        name: &str,
        custom: &mut Custom<T>,
    ) -> Result<(), InputError> {
        let (source, shown) = (self.source, name.escape_debug());
        let (name_place, parameters_place) = self.locate(under, name, &custom.parameters);
        let Some((about, builder)) = shelf.get(name) else {
            let offer = offer(&shelf.keys().map(String::as_str).collect::<Vec<_>>(), name);
            return Err(source.error_in(name_place, format!("unknown {kind} `{shown}`: {offer}")));
        };
        let maker = match parameters_place {
            Some(place) => builder(source, place).map_err(|RonMistake { place, message }| {
                source.error_in(
                    place,
                    match message.as_str() {
                        "expected unit" => format!("the {kind} `{shown}` takes no parameters"),
                        _ => format!("a parameter of the {kind} `{shown}`: {message}"),
                    },
                )
            }),
            None => {
                builder(&Source::new("", "()"), 0..2).map_err(|RonMistake { message, .. }| {
                    let need = format!("the {kind} `{shown}` needs parameters after its name");
                    source.error_in(name_place, format!("{need}: {message}"))
                })
            }
        };
        custom.resolved = Some((about.clone(), maker?));
        Ok(())
    }

    /// Where the file has this component's name, and its parameters if it gives any. The parser does
    /// not say where it found a value, so the text is searched for it.
    fn locate(
        &self,
        under: &str,
        name: &str,
        parameters: &str,
    ) -> (Range<usize>, Option<Range<usize>>) {
        let source = self.source;
        let is_it = |arguments: &[Range<usize>]| {
            let given = arguments.get(1).map_or("()", |place| &source.text()[place.clone()]);
            let named = arguments.first().map(|place| source.parse_part::<String>(place.clone()));
            named.is_some_and(|named| named.is_ok_and(|named| named == name))
                && on_one_line(given) == parameters
        };
        let calls = source.calls("Custom", &PLACES).into_iter().filter(|call| is_it(&call.1));
        let arguments = calls.min_by_key(|call| call.0 != under).unwrap_or_default().1;
        (arguments.first().cloned().unwrap_or(0..0), arguments.get(1).cloned())
    }
}

fn offer(names: &[&str], found: &str) -> String {
    if names.is_empty() {
        return "this program has registered none; see `spectrum::component::Registry`".into();
    }
    let names = || names.iter().copied();
    format!("expected {}{}", alternatives(names()), suggestion(found, names()))
}
