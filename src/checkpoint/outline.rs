//! What saved states take for granted of their model, and so what a branch may not change.
//!
//! A branch is a clone of a run that goes on under other parameters (Hybinette and Fujimoto, 2001). The
//! model that saved the states is gone by then, so its checkpoint keeps this outline of it. These fields,
//! their order and all that goes into their hashes are part of the checkpoint format.

use serde::{Deserialize, Serialize};

use crate::model::{Delay, LinkTable, LpId, Timescale};
use crate::process::anatomy::Anatomy;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Outline {
    /// The name of the model's type, without any path.
    kind: String,
    lps: u32,
    /// The length of one unit of model time.
    unit: Delay,
    /// A checksum of which LPs are linked.
    topology: u32,
    /// The links' least delays in the order of [`all_links`], as runs of so many equal ones.
    lookaheads: Vec<(Delay, usize)>,
    fixed: Vec<FixedParameter>,
    beginning: Beginning,
}

/// A parameter that the model has [declared](crate::Simulation::fix) a branch cannot change.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct FixedParameter {
    pub name: String,
    pub value: String,
}

/// What `init` makes of all the LPs.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Beginning {
    pub states: Anatomy,
    /// The number of first events.
    pub population: u64,
    /// Their times, receivers and payloads.
    pub events: Anatomy,
}

/// Each link's ends and its least delay. The declaration that links any LP to any has no ends.
fn all_links(links: &LinkTable) -> impl Iterator<Item = (Option<(LpId, LpId)>, Delay)> {
    let listed = links.listed().map(|(from, to, delay)| (Some((from, to)), delay));
    links.any_to_any().map(|delay| (None, delay)).into_iter().chain(listed)
}

/// The name of a type without the paths in it, which change when code is moved.
fn without_paths(name: &str) -> String {
    let words = name.split_inclusive(['<', '>', '(', ')', '[', ']', ',', ' ']);
    words.filter_map(|word| word.rsplit("::").next()).collect()
}

impl Outline {
    pub fn new(
        type_name: &str,
        (links, timescale): (&LinkTable, Timescale),
        fixed: Vec<FixedParameter>,
        beginning: Beginning,
    ) -> Self {
        let (mut topology, mut lookaheads) = (crc32fast::Hasher::new(), Vec::new());
        for (ends, delay) in all_links(links) {
            // No listed link leads from an LP to itself, so such ends can stand for any to any.
            let (from, to) = ends.unwrap_or((LpId(0), LpId(0)));
            topology.update([from.0, to.0].map(u32::to_le_bytes).as_flattened());
            match lookaheads.last_mut() {
                Some((last, count)) if *last == delay => *count += 1,
                _ => lookaheads.push((delay, 1)),
            }
        }
        Self {
            kind: without_paths(type_name),
            lps: links.lps(),
            unit: timescale.unit(),
            topology: topology.finalize(),
            lookaheads,
            fixed,
            beginning,
        }
    }

    /// Fails with the cause if states of this model cannot go on under `branch`, which has these links
    /// and this timescale. Otherwise gives a warning if part of the change will have no effect.
    pub fn admit(
        &self,
        branch: &Self,
        (links, timescale): (&LinkTable, Timescale),
    ) -> Result<Option<String>, String> {
        self.check_structure(branch)?;
        self.check_fixed(branch)?;
        let warning = self.check_beginning(branch)?;
        self.check_lookaheads(links, timescale).map(|()| warning)
    }

    fn check_structure(&self, branch: &Self) -> Result<(), String> {
        Err(if self.kind != branch.kind {
            format!("its states are those of the model `{}`, not `{}`", self.kind, branch.kind)
        } else if self.lps != branch.lps {
            format!("it has {} LPs, not {}", self.lps, branch.lps)
        } else if self.unit != branch.unit {
            let [saved, changed] = [self.unit, branch.unit].map(Delay::ticks);
            format!("its ticks to a unit of time are {saved}, not {changed}")
        } else if self.topology != branch.topology {
            "its links join other LPs".into()
        } else {
            return Ok(());
        })
    }

    fn check_fixed(&self, branch: &Self) -> Result<(), String> {
        let mut pairs = self.fixed.iter().zip(&branch.fixed);
        match pairs
            .find(|(saved, changed)| saved.name == changed.name && saved.value != changed.value)
        {
            Some((FixedParameter { name, value }, changed)) => Err(format!(
                "its states were built with `{name}` as {value}, which cannot become {}",
                changed.value
            )),
            None => Ok(()),
        }
    }

    /// A branch never calls `init`, so whatever a change does there is lost. No comparison can show whether
    /// the same parameter acts in the handlers too. A change that moves only times, or what the first events
    /// carry, is usually to a rate or a mean, which does.
    fn check_beginning(&self, branch: &Self) -> Result<Option<String>, String> {
        const LOST: &str = "and a branch does not run `init` again";
        let (saved, changed) = (&self.beginning, &branch.beginning);
        let names = |of: &Self| Vec::from_iter(of.fixed.iter().map(|fixed| fixed.name.clone()));
        if saved.states.shape != changed.states.shape {
            Err("its states have another shape or size".into())
        } else if !self.fixed.is_empty() && names(self) == names(branch) {
            // The model has said which parameters matter, which is better than any inference.
            Ok(None)
        } else if saved.population != changed.population {
            Err(format!(
                "it began with {} events, not {}, {LOST}",
                saved.population, changed.population
            ))
        } else if saved.states.values != changed.states.values {
            Err(format!("its LPs began in other states, {LOST}"))
        } else {
            let differs = saved.states != changed.states || saved.events != changed.events;
            Ok(differs.then(|| {
                format!("the change also alters times or events that `init` sets, {LOST}: the saved ones stand")
            }))
        }
    }

    /// Any longer lookahead is refused, even if each pending event happens to honour it, since a state
    /// may hold a delay that was drawn in advance.
    fn check_lookaheads(&self, links: &LinkTable, timescale: Timescale) -> Result<(), String> {
        let saved =
            self.lookaheads.iter().flat_map(|&(delay, count)| std::iter::repeat_n(delay, count));
        let Some(((ends, changed), saved)) =
            all_links(links).zip(saved).find(|((_, changed), saved)| changed > saved)
        else {
            return Ok(());
        };
        let link =
            ends.map_or("between any two LPs".into(), |(from, to)| format!("from {from} to {to}"));
        let [saved, changed] = [saved, changed].map(|delay| timescale.units(delay));
        Err(format!(
            "its states and pending events honour a lookahead of {saved} {link}, not {changed}: a branch can only shorten one"
        ))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Links;

    #[test]
    fn another_timescale_is_refused() {
        let links = LinkTable::new(2, Links::new()).unwrap();
        let [saved, changed] = [Timescale::WHOLE_UNITS, Timescale::default()].map(|timescale| {
            Outline::new("Shop", (&links, timescale), Vec::new(), Beginning::default())
        });
        let cause = saved.admit(&changed, (&links, Timescale::default())).unwrap_err();
        assert_eq!(cause, "its ticks to a unit of time are 1, not 1000000000");
    }

    #[test]
    fn a_kind_of_model_keeps_its_name_when_its_code_moves() {
        assert_eq!(
            without_paths("a::b::System<(c::Client, c::d::Server)>"),
            "System<(Client, Server)>"
        );
    }
}
