//! Notices a node whose name is typed in two ways. A table declares no nodes, so each spelling
//! would otherwise become a node of its own with no sign of it.

use std::collections::HashMap;

use crate::input::quoted;
use crate::workloads::graph::import::{Import, settle};

/// Looks for names that differ only in case or in a final full stop. It announces the first such
/// pair, or gives each node its first spelling if the scenario asks for that.
pub(super) fn reconcile(edges: &mut [[&str; 2]], import: &Import, guesses: &mut Vec<String>) {
    if import.exact_names == Some(true) {
        return;
    }
    let mut spellings = HashMap::new();
    for name in edges.iter_mut().flatten().filter(|name| name.contains(char::is_alphabetic)) {
        let first = *spellings.entry(name.trim_end_matches('.').to_lowercase()).or_insert(*name);
        if first != *name && import.exact_names.is_none() {
            let what = format!("{} and {} are taken as two nodes", quoted(first), quoted(name));
            guesses.push(settle(what, "`exact_names`"));
            return;
        }
        *name = first;
    }
}
