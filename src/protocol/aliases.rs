//! The other names by which people know the built-in protocols.

/// Full names and abbreviations from the literature, by the name in the catalogue.
pub(super) const ALIASES: &[(&str, &[&str])] = &[
    (
        "cmb",
        &[
            "Chandy-Misra-Bryant",
            "Chandy-Misra",
            "null messages",
            "null message",
            "null msgs",
            "null message algorithm",
            "null message protocol",
            "NMA",
        ],
    ),
    ("blocking-table", &["blocking tables", "blocking tbl"]),
    (
        "deadlock-recovery",
        &["deadlock detection", "deadlock detection and recovery", "ddlk detect"],
    ),
    ("time-warp", &["TW", "aggressive cancellation"]),
    ("time-warp-lazy", &["lazy cancellation", "lazy Time Warp"]),
    ("time-warp-reevaluation", &["lazy re-evaluation"]),
    ("time-warp-reverse", &["reverse computation"]),
    ("srads", &["shared resource algorithm for distributed simulation"]),
    ("srads-local-rollback", &["SRADS with local rollback"]),
    ("appointments", &["appointment"]),
    ("mtw", &["moving time window", "moving time windows", "MT-Window"]),
    ("timestep", &["time-stepped", "time stepping"]),
    ("carrier-null", &["carrier null messages", "carrier null message"]),
    ("conditional-events", &["conditional event"]),
    ("yawns", &["yet another windowing network simulator"]),
    ("composite", &["composite synchronisation", "composite synchronization"]),
    ("breathing-time-buckets", &["BTB"]),
    ("breathing-time-warp", &["BTW"]),
    ("local-time-warp", &["LTW"]),
    ("adaptive-time-warp", &["ATW"]),
    ("time-of-next-event", &["TNE"]),
    ("critical-channel", &["critical channel traversing", "CCT"]),
    ("elsa", &["Composite ELSA"]),
    ("elastic-time", &["elastic time algorithm", "ETA"]),
];

/// Whether two names differ only in their case, and in what stands between their words.
pub(super) fn read_alike(one: &str, other: &str) -> bool {
    let letters = |name: &str| -> String {
        name.split(|c: char| c.is_whitespace() || "-_–—,".contains(c))
            .collect::<String>()
            .to_lowercase()
    };
    letters(one) == letters(other)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::protocol::Protocol;

    #[test]
    fn every_alias_leads_to_its_own_protocol() {
        for (name, aliases) in ALIASES {
            for alias in *aliases {
                assert_eq!(Protocol::named(alias).unwrap().name(), *name);
            }
        }
    }
}
