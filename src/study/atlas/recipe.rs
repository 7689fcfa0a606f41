//! A plain descriptor for a cell. Each variable that is in use gets its most usual value.

use crate::protocol::{Classification, Pacing};

const WINDOW: &str = "Window(MeanDelays(0.1), MeanDelays(4.0))";
const PARALLEL_RULE: &str = "(observe: Speedup, adjust: Parallel, law: Trial(1.05))";

pub(super) fn descriptor(cell: &Classification) -> String {
    let clusters = match cell.partitioning {
        true => format!("Clusters([(lps: Share(0.5)), (lps: Rest, {})])", variation(cell)),
        false => "Uniform".into(),
    };
    let list = |items: &[(bool, &str)]| {
        items
            .iter()
            .filter(|(is_used, _)| *is_used)
            .map(|(_, item)| *item)
            .collect::<Vec<_>>()
            .join(", ")
    };
    let (windowed, meets) = (has_window(cell), cell.synchrony == Pacing::LooselySynchronous);
    // A shard that undoes nothing cannot judge its window by wasted work.
    let (observed, band) =
        if cell.accuracy { ("UsefulWork", "0.7, 0.9") } else { ("Blocked", "0.05, 0.2") };
    let window_rule = format!("(observe: {observed}, adjust: {WINDOW}, law: Follow({band}))");
    let rules = list(&[
        (cell.adaptability && windowed, &window_rule),
        (cell.adaptability && !windowed, PARALLEL_RULE),
    ]);
    let aggressiveness = match cell.aggressiveness {
        false => "Never",
        true if is_confined(cell) && windowed => "All([Sinks, Window(MeanDelays(1.0))])",
        true if is_confined(cell) => "Sinks",
        true if windowed => "Window(MeanDelays(1.0))",
        true => "Unbounded",
    };
    let accuracy = match (cell.aggressiveness, cell.accuracy) {
        (false, _) => "Strict",
        (true, true) => "Rollback(Copy)",
        (true, false) => "Tolerate",
    };
    let dissemination = list(&[
        (cell.accuracy && cell.risk, "AntiMessages(Aggressive)"),
        (cell.dissemination && meets, "GlobalMinimum(Barrier)"),
        (cell.dissemination && !meets && cell.risk, "GlobalMinimum(Mattern)"),
        (cell.dissemination && !meets && !cell.risk, "NullMessages(WhenDue)"),
    ]);
    let synchrony = match meets {
        false => "Asynchronous",
        true if cell.dissemination && cell.aggressiveness && cell.accuracy && !cell.risk => {
            "EventHorizon"
        }
        true if cell.dissemination => "UntilBlocked",
        true => "Steps(MeanDelays(1.0))",
    };
    format!(
        "Protocol(name: {:?}, about: \"A point of the atlas.\", partitioning: {clusters}, adaptability: [{rules}], \
         aggressiveness: {aggressiveness}, accuracy: {accuracy}, risk: {}, embedding: [{}], \
         dissemination: [{dissemination}], acquisition: [{}], synchrony: {synchrony})",
        cell.cells().concat(),
        if cell.risk { "Always" } else { "Never" },
        if cell.embedding { "Appointments" } else { "LinkDelays" },
        list(&[(cell.acquisition, "Requests")]),
    )
}

/// What a tolerant shard has run is never put right, so it can avoid risk only if it sends nothing at all.
fn is_confined(cell: &Classification) -> bool {
    !cell.accuracy && !cell.risk
}

/// A window is measured from the LBTS, so it needs something to raise that.
fn has_window(cell: &Classification) -> bool {
    cell.aggressiveness && (cell.dissemination || cell.acquisition)
}

/// How the second cluster differs from the first. It is the mildest change that stays in the cell.
fn variation(cell: &Classification) -> &'static str {
    match *cell {
        _ if has_window(cell) && is_confined(cell) => {
            "aggressiveness: All([Sinks, Window(MeanDelays(2.0))])"
        }
        _ if has_window(cell) => "aggressiveness: Window(MeanDelays(2.0))",
        Classification { adaptability: true, .. } => "adaptability: []",
        Classification { embedding: true, .. } => "embedding: [LinkDelays]",
        Classification { synchrony: Pacing::LooselySynchronous, .. } => {
            "synchrony: Steps(MeanDelays(2.0))"
        }
        Classification { dissemination: true, .. } => "dissemination: [NullMessages(Eager)]",
        _ => "embedding: []",
    }
}
