//! The further runs that an HTML page needs for its curves and diagrams.

use std::path::Path;

use super::inputs::Inputs;
use super::options::{Runs, Settings};
use crate::error::Error;
use crate::input::Source;
use crate::placement::Placer;
use crate::protocol::Protocol;
use crate::report::{self, Page};
use crate::setup::{Engine, HERE, Machine, Setup};
use crate::simulation::Simulation;
use crate::study::Comparison;
use crate::study::race::Race;
use crate::study::recording::Recording;
use crate::study::sweep::{Axis, Base, Grid, Sweep, Target};

const DIAGRAM_WORKERS: u32 = 4;
/// The number of steps, events and batches among which a diagram's stretch is chosen.
const DIAGRAM_ROOM: usize = 30_000;
const MOST_DIAGRAMS: usize = 16;
const LATENCY_FACTORS: [f64; 4] = [0.2, 1.0, 5.0, 25.0];

/// The scenario, protocols and options of a command.
pub(super) struct Subject<'a> {
    scenario: Source,
    protocols: Vec<String>,
    runs: &'a Runs,
    setup: Setup,
    inputs: &'a Inputs<'a>,
}

impl<'a> Subject<'a> {
    pub fn new(
        mut scenario: Source,
        protocols: Vec<String>,
        runs: &'a Runs,
        setup: Setup,
        inputs: &'a Inputs<'a>,
    ) -> Result<Self, Error> {
        if let Some(seed) = runs.settings.seed {
            scenario = scenario.with_value(&["seed".into()], &seed.to_string())?;
        }
        Ok(Self { scenario, protocols, runs, setup, inputs })
    }

    pub fn protocol_axis(&self) -> Axis {
        Axis::new("protocol", Target::Protocol, &self.protocols)
    }

    pub fn grid(&self, axes: Vec<Axis>) -> Result<Grid<'a>, Error> {
        let (settings, setup) = (&self.runs.settings, &self.setup);
        let read_machine = &|name: &str, simulation: &Simulation| match setup.engine {
            Engine::Threads if name == HERE => Ok(Machine::source("default")?),
            _ => settings.read_machine(name, simulation),
        };
        let inputs = self.inputs;
        Grid::new(
            axes,
            &Base {
                scenario: &self.scenario,
                watch: &inputs.watch,
                machine: settings.machine_name(),
                read_machine,
                setup,
                registry: &inputs.registry,
            },
            Box::new(move |source| inputs.read(source)),
        )
    }

    /// Makes the HTML page of a comparison. It adds runs for curves against the workers, unless the
    /// user listed them, and against the latency. Also says whether any of those runs went wrong.
    pub fn page_of_comparison(
        &self,
        (comparison, race): (Comparison, Option<&Race>),
        simulation: &Simulation,
        protocols: &[Protocol],
    ) -> Result<(String, bool), Error> {
        let (counts, engine) = (self.runs.worker_counts(), self.setup.engine);
        let workers = |counts: Vec<u32>| Axis::new("workers", Target::Workers, counts);
        let mut grids = Vec::new();
        if counts.len() == 1
            && engine != Engine::Sequential
            && !matches!(self.setup.placer, Placer::Listed(_))
        {
            let most = if engine == Engine::Virtual { counts[0].max(16) } else { counts[0] };
            let doubling = std::iter::successors(Some(1), |count| Some(count * 2))
                .take_while(|&count| count < most);
            grids.push(
                self.grid(vec![workers(doubling.chain([most]).collect()), self.protocol_axis()])?,
            );
        }
        if engine == Engine::Virtual {
            let latency = self.setup.machine.latency.max(1e-7);
            let latencies = LATENCY_FACTORS
                .into_iter()
                .map(|factor| latency * factor)
                .filter(|&seconds| seconds <= 10.0);
            let latencies = Axis::new(
                "latency",
                Target::InMachine(vec!["latency".into()]),
                latencies.map(report::figure),
            );
            let widest = counts.into_iter().max().into_iter().collect();
            grids.push(self.grid(vec![workers(widest), latencies, self.protocol_axis()])?);
        }

        let mut findings = report::findings(&comparison.trials);
        findings.extend(race.map(report::recommendation));
        let mut sweeps =
            vec![Sweep::of_comparison(comparison, protocols.len(), self.setup.virtual_costs())];
        sweeps.extend(grids.iter().map(|grid| Sweep::run(grid, 1)));
        self.inputs.watch.check()?;
        let failed =
            sweeps.iter().flat_map(|sweep| &sweep.rows).any(|row| row.telling.is_failure());
        let runs = protocols
            .iter()
            .map(|protocol| (simulation.clone(), self.setup.clone().under(protocol)));
        Ok((self.render(findings, sweeps, runs, protocols), failed))
    }

    /// Makes the HTML page of a sweep. Each protocol's diagram shows its first point that finished.
    pub fn page_of_sweep(&self, sweep: Sweep, grid: &Grid<'_>) -> String {
        let (mut protocols, mut runs) = (Vec::new(), Vec::new());
        for (point, row) in
            grid.points.iter().zip(&sweep.rows).filter(|(_, row)| row.speedup.is_some())
        {
            let of_descriptor =
                |axis: &usize| matches!(sweep.axes[*axis].target, Target::InDescriptor(_));
            let changes = (0..sweep.axes.len())
                .filter(of_descriptor)
                .map(|axis| format!(", {} = {}", sweep.axes[axis].key, sweep.value(row, axis)));
            let protocol = point.setup.protocol.clone().map(|protocol| {
                protocol.renamed(row.telling.protocol.clone() + &changes.collect::<String>())
            });
            if let Some(protocol) = protocol.filter(|protocol| !protocols.contains(protocol)) {
                runs.push(point);
                protocols.push(protocol);
            }
        }
        let most = grid.points.iter().map(|point| point.setup.workers).max().unwrap_or(1);
        let runs = runs.into_iter().zip(&protocols).filter_map(|(point, protocol)| {
            let (simulation, setup) = grid.replicate(point, &grid.simulation(point).ok()?, 0);
            Some((simulation, Setup { workers: most, ..setup }.under(protocol)))
        });
        self.render(Vec::new(), vec![sweep], runs, &protocols)
    }

    fn render(
        &self,
        findings: Vec<String>,
        sweeps: Vec<Sweep>,
        runs: impl Iterator<Item = (Simulation, Setup)>,
        protocols: &[Protocol],
    ) -> String {
        let widest = self.runs.worker_counts().into_iter().max().unwrap_or(1);
        let record = |(simulation, setup): (Simulation, Setup)| {
            let workers = setup.workers.max(widest).clamp(2, DIAGRAM_WORKERS);
            // A placement that lists each LP's worker may not fit the diagram's number of workers.
            let fits = setup.placer.mistake(simulation.lps(), workers).is_none();
            let placer = if fits { setup.placer.clone() } else { Placer::Default };
            let machine = Machine { batch: 1, ..setup.machine };
            let setup = Setup {
                engine: Engine::Virtual,
                workers,
                placer,
                machine,
                shard_per_lp: false,
                ..setup
            };
            setup
                .protocol
                .as_ref()
                .and_then(|_| Recording::of(&simulation, &setup, DIAGRAM_ROOM).ok())
        };
        let recordings = runs.filter_map(record).take(MOST_DIAGRAMS).collect();
        let (scenario, machine) =
            (&file_name(self.scenario.path()), &machine(&self.runs.settings, self.setup.engine));
        Page { scenario, machine, findings, protocols, sweeps, recordings }.render()
    }
}

/// The last part of a path, so that a file saved for others to read reveals no path on this
/// computer.
pub(super) fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

pub(super) fn machine(settings: &Settings, engine: Engine) -> String {
    match engine {
        Engine::Virtual => {
            format!("the virtual machine “{}”", file_name(settings.machine_name().as_ref()))
        }
        _ => "a real computer".into(),
    }
}
