//! The variants of a sweep's scenario.
//!
//! A model may hold large tables, as a network does of its routes. So only the latest variant that was asked
//! for is kept built, and any other is built again from its text.

use std::cell::RefCell;
use std::collections::HashMap;

use crate::error::Error;
use crate::input::Source;
use crate::model::Conditions;
use crate::simulation::Simulation;

/// Builds the model of a scenario. It may be the user's own closure, so it stays on one thread.
pub(crate) type Load<'a> = Box<dyn Fn(&Source) -> Result<Simulation, Error> + 'a>;

/// A variant's number, in order of their first appearance in the grid.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct VariantId(usize);

pub(super) struct Variants<'a> {
    load: Load<'a>,
    all: Vec<Variant>,
    by_text: HashMap<String, VariantId>,
    latest: RefCell<Option<(VariantId, Simulation)>>,
}

struct Variant {
    scenario: Source,
    conditions: Conditions,
    /// The checksum of its model's parameters and files when it was first read.
    description: u32,
}

impl<'a> Variants<'a> {
    pub fn new(load: Load<'a>) -> Self {
        Self { load, all: Vec::new(), by_text: HashMap::new(), latest: RefCell::default() }
    }

    /// Finds the variant with this text. A new one is built, so that any mistake in it shows now.
    pub fn add(&mut self, scenario: Source) -> Result<VariantId, Error> {
        if let Some(&known) = self.by_text.get(scenario.text()) {
            return Ok(known);
        }
        let id = VariantId(self.all.len());
        let Simulation { conditions, description, .. } = self.build(id, &scenario)?;
        self.by_text.insert(scenario.text().into(), id);
        self.all.push(Variant { scenario, conditions, description });
        Ok(id)
    }

    pub fn simulation(&self, id: VariantId) -> Result<Simulation, Error> {
        let Variant { scenario, description, .. } = &self.all[id.0];
        let kept = self.latest.borrow().clone().filter(|latest| latest.0 == id);
        let simulation = kept.map_or_else(|| self.build(id, scenario), |latest| Ok(latest.1))?;
        if simulation.description != *description {
            let why = "a file that the scenario names has changed since the sweep began";
            return Err(Error::Aborted(why.into()));
        }
        Ok(simulation)
    }

    fn build(&self, id: VariantId, scenario: &Source) -> Result<Simulation, Error> {
        // The old model goes before the new one is made.
        self.latest.take();
        let simulation = (self.load)(scenario)?;
        self.latest.replace(Some((id, simulation.clone())));
        Ok(simulation)
    }

    /// Each variant's seed and warm-up.
    pub fn conditions(&self) -> impl Iterator<Item = Conditions> {
        self.all.iter().map(|variant| variant.conditions)
    }
}
