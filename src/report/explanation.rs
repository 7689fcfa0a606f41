//! The report of `explain`.

use serde_json::{Value, json};

use super::catalogue::{self, entry};
use super::format::{Format, json};
use super::wording::listed;
use crate::protocol::Protocol;

const NEIGHBOURS: usize = 3;

/// `plan` tells what the protocol will really run on a scenario, if the user gave one.
pub(crate) fn explanation(protocol: &Protocol, plan: Option<&str>, format: Format) -> String {
    let neighbours = protocol.nearest().into_iter().take(NEIGHBOURS).map(|other| {
        let mut variables: Vec<String> = Vec::new();
        for difference in protocol.diff(&other) {
            variables.extend(
                (!variables.iter().any(|known| known == difference.variable))
                    .then(|| difference.variable.into()),
            );
        }
        (other.name().to_owned(), variables)
    });
    match format {
        Format::Table => {
            let line = |(name, variables): (String, Vec<String>)| match listed(variables) {
                Some(variables) => format!("  - {name}, which differs in {variables}\n"),
                None => format!("  - {name}, which binds every variable alike\n"),
            };
            let neighbours: String = neighbours.map(line).collect();
            let plan = plan.map(|plan| format!("\nON THIS SCENARIO\n\n{plan}")).unwrap_or_default();
            format!("{}\nNearest in the catalogue:\n{neighbours}{plan}", protocol.explain())
        }
        Format::Json => {
            let mut report = entry(protocol);
            let neighbours =
                neighbours.map(|(name, variables)| json!({"name": name, "differs_in": variables}));
            report["nearest"] = Value::Array(neighbours.collect());
            plan.into_iter().for_each(|plan| report["plan"] = json!(plan));
            json(&report)
        }
        Format::Csv => catalogue::catalogue(std::slice::from_ref(protocol), format),
    }
}
