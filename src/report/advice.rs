//! Why threads gained little, and what to try, in plain sentences.

use super::wording::{figure, whole_percent};
use crate::study::shortfall::{Cause, Shortfall};

/// A run counts as folded if more than this share of its events ran on one thread.
const MOSTLY: f64 = 0.5;

/// The note that ends a run on threads which gained little.
pub(crate) fn advice(shortfall: &Shortfall) -> String {
    let Shortfall { threads, folded, cause } = *shortfall;
    let finding = match folded > MOSTLY {
        true => format!(
            "{} of the events ran on one thread, as {threads} were no faster",
            whole_percent(folded)
        ),
        false => format!("{threads} threads gained little"),
    };
    format!("{finding}, because {}. {}", reason(cause), remedy(cause))
}

/// A clause that follows "because".
pub(super) fn reason(cause: Cause) -> String {
    match cause {
        Cause::Brief => "the run is too short to repay starting threads".into(),
        Cause::Crowded { cores: 1 } => "the threads took turns on one core".into(),
        Cause::Crowded { cores } => format!("the threads took turns on {cores} cores"),
        Cause::NarrowWindows { time, events } => format!(
            "there are too few events in a window: a thread ran about {} at a time, and lost {} of its time",
            figure(if events < 1.0 { events } else { events.round() }),
            whole_percent(time)
        ),
        Cause::Logging { share } => format!(
            "there are too few safe events in a window: {} of the events were speculative, and they are too cheap to repay their log",
            whole_percent(share)
        ),
        Cause::UnevenLoad { share } => {
            format!("the load is uneven: one thread had {} of the work", whole_percent(share))
        }
        Cause::ShiftingLoad { time } => format!(
            "the load is uneven from moment to moment: the threads waited for each other for {} of their time",
            whole_percent(time)
        ),
        Cause::Messages { share } => format!(
            "too many messages cross the cut: {} of the events went from one thread to another",
            whole_percent(share)
        ),
        Cause::Rollbacks { share } => {
            format!(
                "there are too many rollbacks: {} of the events were undone",
                whole_percent(share)
            )
        }
        Cause::Copying { time } => {
            format!("copying states for rollback took about {} of the time", whole_percent(time))
        }
    }
}

fn remedy(cause: Cause) -> &'static str {
    match cause {
        Cause::Brief => "Try `--engine sequential`.",
        Cause::Crowded { .. } => "Try no more `--workers` than cores.",
        Cause::NarrowWindows { .. } => {
            "Try a larger model, longer link delays, or `--engine sequential`; `compare` shows whether speculation helps."
        }
        Cause::Logging { .. } => "Try `cmb` if links have delays, or else `--engine sequential`.",
        Cause::UnevenLoad { .. } => {
            "Try `--trial-events 100000`, which places LPs by the events that they run."
        }
        Cause::ShiftingLoad { .. } => {
            "Try `--placement waves`, which gives each thread a part of every busy spell."
        }
        Cause::Messages { .. } => {
            "Try a `--placement` that keeps together the LPs that talk, or `--engine sequential`."
        }
        Cause::Rollbacks { .. } => {
            "Try a protocol that runs less far ahead, such as `mtw`, or `cmb` if links have delays."
        }
        Cause::Copying { .. } => {
            "Try `cmb`, which copies none, or `Rollback(Every(16))`, or keep large fields in a `Tracked`."
        }
    }
}
