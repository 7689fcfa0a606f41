//! The commands that ask which protocol to use, and why.

use std::num::NonZeroU32;
use std::path::Path;

use indexmap::IndexSet;

use super::console::{Status, print, warn};
use super::inputs::Inputs;
use super::page::{self, Subject, file_name};
use super::{arguments, interim, progress, signals};
use crate::error::Error;
use crate::input::Source;
use crate::output_file::{Claims, OutputFile};
use crate::protocol::Protocol;
use crate::report::{self, Format};
use crate::setup::Engine;
use crate::study;
use crate::study::sweep::{Axis, Row, Sweep, Target};
use crate::study::tune::SearchSpace;

const CALIBRATE_SCENARIO: (&str, &str) =
    ("phold.ron", include_str!("../../examples/scenarios/phold.ron"));
const SEEDS: u32 = 5;

pub(super) fn analyze(
    arguments: &arguments::AnalyzeArguments,
    inputs: &Inputs<'_>,
) -> Result<Status, Error> {
    let simulation = arguments.settings.seeded(inputs.load(&arguments.scenario)?);
    // Time Warp runs any model on any placement, so the LPs stay where the user has put them.
    let protocol = Protocol::named("time-warp")?;
    let setup =
        arguments.settings.setup(Engine::Virtual, arguments.workers, &simulation)?.under(&protocol);
    let analyze = if arguments.measured { study::analyze_measured } else { study::analyze };
    let analysis = progress::shown(&inputs.watch, "analysing", || analyze(&simulation, &setup))?;
    print(&report::analysis(&analysis, arguments.format))
}

pub(super) fn sweep(
    arguments: &arguments::SweepArguments,
    inputs: &Inputs<'_>,
) -> Result<Status, Error> {
    let runs = &arguments.runs;
    let scenario = Source::read(&arguments.scenario)?;
    let simulation = inputs.announce(&scenario)?;
    let varied: Vec<Axis> =
        arguments.vary.iter().map(|text| Axis::parse(text, &scenario)).collect::<Result<_, _>>()?;
    let varies = |target: Target| varied.iter().any(|axis| axis.target == target);
    let varies_seed = varies(Target::InScenario(vec!["seed".into()]));
    if varies_seed && runs.settings.seed.is_some() {
        return Err(Error::Invalid(
            "`--seed` and `--vary seed` both set the seed: give one".into(),
        ));
    }
    let seeds = arguments.seeds.map_or(if varies_seed { 1 } else { SEEDS }, NonZeroU32::get);
    let setup = runs.setup(&simulation)?;
    let subject = Subject::new(scenario, runs.protocol_names(["auto"]), runs, setup, inputs)?;
    let mut axes = Vec::new();
    axes.extend(
        (!varies(Target::Protocol) || !runs.protocols.is_empty()).then(|| subject.protocol_axis()),
    );
    axes.extend(
        (!varies(Target::Workers) || !runs.workers.is_empty())
            .then(|| Axis::new("workers", Target::Workers, runs.worker_counts())),
    );
    axes.extend(varied);
    let mut grid = subject.grid(axes)?;
    if arguments.branch {
        grid.check_branches(&simulation)?;
    }
    grid.warnings().into_iter().for_each(|(protocol, warning)| warn(protocol, [warning]));

    let mut claims = Claims::of_command();
    claims.write_option("--output", &arguments.output)?;
    claims.write_option("--html", &arguments.html)?;
    let (output, page) =
        (OutputFile::optional(&arguments.output)?, OutputFile::optional(&arguments.html)?);
    let is_json = |path: &Path| {
        path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("json"))
    };
    let stored =
        if arguments.output.as_deref().is_some_and(is_json) { Format::Json } else { Format::Csv };
    let replaceable = arguments
        .output
        .as_deref()
        .filter(|_| output.as_ref().is_some_and(OutputFile::is_replaceable));
    signals::hear_interrupts(&inputs.watch);
    if arguments.branch {
        progress::shown(&inputs.watch, "warming up", || grid.warm_up(&simulation, seeds))?;
    }
    let sweep = progress::shown(&inputs.watch, "sweeping", || {
        let Some(path) = replaceable else { return Sweep::run(&grid, seeds) };
        let save = |sweep: &Sweep| OutputFile::create(path)?.put(&report::sweep(sweep, stored));
        let mut sweep = Sweep::empty(&grid, seeds);
        interim::gathered(&mut sweep, save, |add| Row::run_each(&grid, seeds, add));
        sweep
    });
    let finished = sweep.rows.iter().filter_map(|row| row.telling.result.as_ref().ok());
    let warnings: IndexSet<&String> = finished.flat_map(|run| &run.warnings).collect();
    warn(&arguments.scenario.display().to_string(), warnings);
    let printed = print(&report::sweep(&sweep, runs.format));
    output
        .filter(|_| !sweep.rows.is_empty())
        .map(|file| file.put(&report::sweep(&sweep, stored)))
        .transpose()?;
    printed?;
    inputs.watch.check()?;
    let status = Status::failure_if(sweep.rows.iter().any(|row| row.telling.is_failure()));
    page.map(|page| page.put(&subject.page_of_sweep(sweep, &grid))).transpose()?;
    Ok(status)
}

pub(super) fn tune(
    arguments: &arguments::TuneArguments,
    inputs: &Inputs<'_>,
) -> Result<Status, Error> {
    let arguments::TuneArguments { engine, settings, save, .. } = arguments;
    if engine.engine() == Engine::Sequential {
        return Err(Error::Invalid("the sequential engine has no protocol to tune".into()));
    }
    let simulation = settings.seeded(inputs.load(&arguments.scenario)?);
    let setup = settings.limited_setup(
        engine.engine(),
        arguments.workers.unwrap_or_else(|| settings.default_workers(*engine)),
        &simulation,
    )?;
    let space =
        SearchSpace { own: &inputs.protocols(&arguments.protocols)?, registry: &inputs.registry };
    Claims::of_command().write("`--save`", save)?;
    let file = OutputFile::create(save)?;
    signals::hear_interrupts(&inputs.watch);
    let mut tuning = progress::shown(&inputs.watch, "tuning", || {
        study::tune::tune(&simulation, &setup, space, arguments.budget)
    })?;
    // A search that has finished is saved even if its confirmation is interrupted.
    let searched = inputs.watch.check();
    let confirmed = match settings.is_here() && setup.engine == Engine::Virtual {
        true => {
            progress::shown(&inputs.watch, "measuring", || tuning.confirm_here(&simulation, &setup))
        }
        false => Ok(()),
    };
    let name = save.file_stem().unwrap_or_default().to_string_lossy();
    let descriptor = report::descriptor(
        &tuning,
        &name,
        &file_name(&arguments.scenario),
        &page::machine(settings, setup.engine),
    );
    let printed = print(&report::tuning(&tuning, &descriptor, arguments.format));
    searched?;
    file.put(&descriptor)?;
    confirmed?;
    let has_failed = tuning.race.is_some_and(|race| !race.failures.is_empty());
    Ok(printed?.max(Status::failure_if(has_failed)))
}

pub(super) fn calibrate(
    arguments: &arguments::CalibrateArguments,
    inputs: &Inputs<'_>,
) -> Result<Status, Error> {
    let scenario = inputs.source(arguments.scenario.as_deref(), CALIBRATE_SCENARIO)?;
    let simulation = inputs.announce(&scenario)?;
    Claims::of_command().write_option("--save", &arguments.save)?;
    let file = OutputFile::optional(&arguments.save)?;
    signals::hear_interrupts(&inputs.watch);
    let machine = progress::shown(&inputs.watch, "calibrating", || study::calibrate(&simulation))?;
    let text = format!(
        "// Measured on one and two threads, for {:?}.\n// Remove `cores` to ask about a computer with a core for every worker.\n{}",
        file_name(scenario.path()),
        machine.to_ron()
    );
    file.map(|file| file.put(&text)).transpose()?;
    print(&text)
}
