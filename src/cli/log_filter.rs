//! Turns the options that narrow `run --log` into a filter.

use super::run_arguments::LogArguments;
use crate::error::Error;
use crate::model::LpId;
use crate::process::LogFilter;
use crate::simulation::Simulation;

pub(super) fn log_filter(
    arguments: &LogArguments,
    simulation: &Simulation,
) -> Result<LogFilter, Error> {
    let time = |option: &str, units: Option<f64>| {
        let time = units.map(|units| simulation.timescale().time(units)).transpose();
        time.map_err(|why| Error::Invalid(format!("`{option}`: {why}")))
    };
    let (from, until) =
        (time("--log-from", arguments.log_from)?, time("--log-until", arguments.log_until)?);
    if until.is_some_and(|until| until <= from.unwrap_or_default()) {
        return Err(Error::Invalid(
            "`--log-until` leaves nothing to log: it must be later than `--log-from`".into(),
        ));
    }
    let filter = until
        .into_iter()
        .fold(LogFilter::default().from(from.unwrap_or_default()), LogFilter::until);
    let lps = arguments.log_lps.iter().map(|word| selected(word.trim(), simulation));
    let lps = lps.collect::<Result<Vec<_>, _>>()?;
    Ok(if lps.is_empty() { filter } else { filter.lps(lps.into_iter().flatten()) })
}

/// The LPs that a word stands for. A name comes first, since that is what the log shows.
fn selected(word: &str, simulation: &Simulation) -> Result<Vec<LpId>, Error> {
    let (count, names) = (simulation.lps(), simulation.names());
    let mut lps: Vec<LpId> =
        (0..count).map(LpId).filter(|&lp| names.of(lp).as_deref() == Some(word)).collect();
    if lps.is_empty() {
        let groups = simulation.traits.groups.iter().filter(|group| group.name == word);
        lps.extend(groups.flat_map(|group| &group.lps));
    }
    if lps.is_empty() {
        let ids = match word.split_once("..") {
            Some((first, end)) => first.parse().ok().zip(end.parse().ok()),
            None => word.parse().ok().map(|id: u32| (id, id.saturating_add(1))),
        };
        lps.extend(
            ids.filter(|ids| ids.1 <= count)
                .into_iter()
                .flat_map(|(first, end)| first..end)
                .map(LpId),
        );
    }
    if lps.is_empty() {
        let example = names
            .of(LpId(0))
            .map(|name| format!(", or a name such as `{name}`"))
            .unwrap_or_default();
        return Err(Error::Invalid(format!(
            "`--log-lps`: `{}` selects no LP: expected an id below {count}, a range as in 0..{count}, a group{example}",
            word.escape_debug()
        )));
    }
    Ok(lps)
}
