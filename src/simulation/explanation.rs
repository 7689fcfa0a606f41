//! What a setup will really run on one simulation, in plain words.

use super::definition::Simulation;
use crate::error::Error;
use crate::setup::Setup;

impl Simulation {
    /// Tells what a run would be, without making it: its spans in model units, its clusters and shards, and all
    /// that is added to its protocol. It fails if the run would be refused.
    pub fn explain(&self, setup: &Setup) -> Result<String, Error> {
        let prepared = self.prepare(setup)?;
        let Some(plans) = &prepared.plans else {
            return Ok("One event loop runs every event in order, with no protocol.\n".into());
        };
        let mut account = plans.wide.account();
        let folding = "A `Parallel` rule may move all LPs to one worker, and back.";
        account.layout.extend(plans.narrow.as_ref().map(|_| folding.into()));
        let migrating = "A `Migration` rule may move LPs between workers.";
        account.layout.extend(plans.wide.migration.as_ref().map(|_| migrating.into()));
        if account.additions.is_empty() {
            account.additions.push("Nothing.".into());
        }
        let sections = [
            ("Spans, in model units", account.spans),
            ("Clusters and shards", account.layout),
            ("Added to the descriptor", account.additions),
            ("Without effect", prepared.warnings()),
        ];
        let section = |(title, lines): (&str, Vec<String>)| {
            let lines: String = lines.iter().map(|line| format!("  - {line}\n")).collect();
            (!lines.is_empty()).then(|| format!("{title}:\n{lines}"))
        };
        Ok(sections.into_iter().filter_map(section).collect::<Vec<_>>().join("\n"))
    }
}
