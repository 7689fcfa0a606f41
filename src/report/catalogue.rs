//! The report of `list`: the protocols against the nine design variables, as in Reynolds' Figure 2.

use serde_json::{Value, json};

use super::format::{Cells, Format, csv, json, row, table};
use crate::protocol::Protocol;

/// The name of each design variable, and its abbreviation for a narrow column.
pub(super) const VARIABLES: [(&str, &str); 9] = [
    ("partitioning", "partit."),
    ("adaptability", "adapt."),
    ("aggressiveness", "aggress."),
    ("accuracy", "accur."),
    ("risk", "risk"),
    ("embedding", "embed."),
    ("dissemination", "dissem."),
    ("acquisition", "acquis."),
    ("synchrony", "sync."),
];

pub(super) fn entry(protocol: &Protocol) -> Value {
    json!({"name": protocol.name(), "about": protocol.about(), "classification": protocol.classification()})
}

pub(crate) fn catalogue(protocols: &[Protocol], format: Format) -> String {
    let line = |first: &str, cells: [&str; 9]| -> Cells { [row([first]), row(cells)].concat() };
    let rows = protocols.iter().map(|p| line(p.name(), p.classification().cells()));
    match format {
        Format::Json => json(&protocols.iter().map(entry).collect::<Vec<_>>()),
        Format::Csv => csv([line("name", VARIABLES.map(|names| names.0))].into_iter().chain(rows)),
        Format::Table => {
            let header = line("protocol", VARIABLES.map(|names| names.1));
            table([header].into_iter().chain(rows), 0..0)
                + "\nA: asynchronous. LS: loosely synchronous. `spectrum explain NAME` says more.\n"
        }
    }
}
