//! `compare`.

use std::num::NonZeroU32;

use super::console::{Status, print, remark, warn};
use super::inputs::Inputs;
use super::page::Subject;
use super::{arguments, progress, signals};
use crate::cold_sort::ColdSort;
use crate::error::Error;
use crate::output_file::{Claims, OutputFile};
use crate::protocol::Protocol;
use crate::report::{self, Format};
use crate::setup::Engine;
use crate::study::race::race;
use crate::study::{self, Comparison, Trial};

const COMPARE_SCENARIO: (&str, &str) =
    ("torus.ron", include_str!("../../examples/scenarios/torus.ron"));
const REPEATS_ON_THREADS: NonZeroU32 = NonZeroU32::new(3).unwrap();

pub(super) fn compare(
    arguments: &arguments::CompareArguments,
    inputs: &Inputs<'_>,
) -> Result<Status, Error> {
    let runs = &arguments.runs;
    if runs.engine.engine() == Engine::Sequential {
        return Err(Error::Invalid("the sequential engine has no protocols to compare".into()));
    }
    let scenario = inputs.source(arguments.scenario.as_deref(), COMPARE_SCENARIO)?;
    let simulation = runs.settings.seeded(inputs.announce(&scenario)?);
    let names = runs.protocol_names(Protocol::core().iter().map(Protocol::name));
    let protocols = inputs.protocols(&names)?;
    signals::hear_interrupts(&inputs.watch);
    let setups = runs.setups(&protocols, &simulation)?;
    Claims::of_command().write_option("--html", &arguments.html)?;
    let page = OutputFile::optional(&arguments.html)?;
    let usual =
        if setups[0].engine == Engine::Threads { REPEATS_ON_THREADS } else { NonZeroU32::MIN };
    let compare = || {
        study::compare_repeatedly(
            &simulation,
            &setups[0].reference(),
            &setups,
            arguments.repeats.unwrap_or(usual),
        )
    };
    let comparison = progress::shown(&inputs.watch, "comparing", compare)?;
    inputs.watch.check()?;
    warn(&scenario.path().display().to_string(), &comparison.reference.warnings);
    let status = Status::failure_if(comparison.trials.iter().any(Trial::is_failure));
    let measure = || {
        let mut field = field(&comparison, &protocols);
        // Unless the user chose the protocols, the advice also covers the one that `run` would use.
        if runs.protocols.is_empty() && status == Status::Success {
            field.insert(field.len().min(1), Protocol::named("auto")?);
        }
        progress::shown(&inputs.watch, "measuring", || {
            race(&simulation, &setups[0], &field, u32::MAX)
        })
    };
    let race = (!arguments.no_here).then(measure).transpose();
    // The comparison is worth having even if those runs were interrupted.
    let (machine, measured) =
        (setups[0].virtual_costs(), race.as_ref().ok().and_then(Option::as_ref));
    print(&report::comparison(&comparison, machine.as_ref(), measured, runs.format))?;
    let race = race?;
    let status =
        status.max(Status::failure_if(race.as_ref().is_some_and(|race| !race.failures.is_empty())));
    if let Some(race) = race.as_ref().filter(|_| runs.format == Format::Csv) {
        remark(&format!("note: {}", report::recommendation(race)));
    }
    let Some(page) = page else { return Ok(status) };
    let subject = Subject::new(scenario, names, runs, setups[0].clone(), inputs)?;
    let (text, failed) = progress::shown(&inputs.watch, "drawing", || {
        subject.page_of_comparison((comparison, race.as_ref()), &simulation, &protocols)
    })?;
    page.put(&text)?;
    Ok(status.max(Status::failure_if(failed)))
}

/// The accurate protocols that did nothing wrong in a comparison. The fastest there come first, in case there is
/// no time for all.
fn field(comparison: &Comparison, protocols: &[Protocol]) -> Vec<Protocol> {
    let trials = |place: usize| comparison.trials.iter().skip(place).step_by(protocols.len());
    let best = |place: usize| trials(place).filter_map(|trial| trial.speedup).fold(0.0, f64::max);
    let is_sound =
        |&place: &usize| trials(place).all(|trial| trial.accurate && !trial.is_failure());
    let mut places: Vec<usize> = (0..protocols.len()).filter(is_sound).collect();
    places.cold_sort_by(|&a, &b| best(b).total_cmp(&best(a)));
    places.into_iter().map(|place| protocols[place].clone()).collect()
}
