//! Every combination of the axes' values, read and checked before anything runs.

use std::collections::hash_map::Entry;
use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use super::axis::{Axis, Target};
use super::variants::{Load, VariantId, Variants};
use super::warm_ups::WarmUps;
use crate::cold_sort::ColdSort;
use crate::component::Registry;
use crate::coordinator::Watch;
use crate::error::{Error, Refusal};
use crate::input::{InputError, Source};
use crate::placement::Placer;
use crate::protocol::Protocol;
use crate::setup::{Engine, Machine, Setup};
use crate::simulation::Simulation;

const MOST_POINTS: usize = 100_000;

/// The inputs that every point starts from, before the axes change them.
pub(crate) struct Base<'a> {
    pub scenario: &'a Source,
    pub watch: &'a Arc<Watch>,
    /// The name or the path of the machine.
    pub machine: &'a str,
    /// Reads a machine by its name or its path. The machine `here` depends on the simulation.
    pub read_machine: &'a dyn Fn(&str, &Simulation) -> Result<Source, Error>,
    pub setup: &'a Setup,
    pub registry: &'a Registry,
}

pub(crate) struct Grid<'a> {
    pub axes: Vec<Axis>,
    pub points: Vec<Point>,
    pub(super) watch: Arc<Watch>,
    variants: Variants<'a>,
    /// The checkpoints that its points branch from, if they share their warm-up.
    warm_ups: Option<WarmUps>,
}

pub(crate) struct Point {
    /// The index of its value on each axis.
    pub at: Vec<usize>,
    pub(super) variant: VariantId,
    pub setup: Setup,
    /// Why its descriptor is refused, if the varied values conflict.
    pub refusal: Option<Refusal>,
}

impl<'a> Grid<'a> {
    /// Makes a point for each combination of values. One of the axes must give the protocol, and
    /// the last axis varies fastest.
    pub fn new(axes: Vec<Axis>, base: &Base<'_>, load: Load<'a>) -> Result<Self, Error> {
        for (index, axis) in axes.iter().enumerate() {
            let of_machine = matches!(axis.target, Target::Machine | Target::InMachine(_));
            if axes[..index].iter().any(|earlier| earlier.target == axis.target) {
                return Err(Error::Invalid(format!(
                    "`{}` is given twice: list its values once",
                    axis.key
                )));
            } else if of_machine && base.setup.engine != Engine::Virtual {
                return Err(Error::Invalid(format!(
                    "only the virtual engine has a machine, so `{}` cannot vary",
                    axis.key
                )));
            }
        }
        if base.setup.engine == Engine::Sequential {
            return Err(Error::Invalid(
                "a sweep gives speed-ups, so it needs the virtual engine or threads".into(),
            ));
        }
        let count = axes.iter().fold(1usize, |count, axis| count.saturating_mul(axis.values.len()));
        if count > MOST_POINTS {
            return Err(Error::Invalid(format!(
                "a sweep takes up to {MOST_POINTS} combinations, not {count}"
            )));
        }
        let mut reader = PointReader {
            base,
            variants: Variants::new(load),
            machines: HashMap::new(),
            placers: HashMap::new(),
            protocols: HashMap::new(),
        };
        let point = |mut number: usize| {
            let mut at = vec![0; axes.len()];
            for (which, axis) in at.iter_mut().zip(&axes).rev() {
                (*which, number) = (number % axis.values.len(), number / axis.values.len());
            }
            let values: Vec<_> = axes
                .iter()
                .zip(&at)
                .map(|(axis, &which)| (axis, axis.values[which].as_str()))
                .collect();
            reader.point(at.clone(), &values).map_err(|error| {
                if matches!(error, Error::Interrupted) {
                    return error;
                }
                blame(&axes, &at, &error)
            })
        };
        let points = (0..count).map(point).collect::<Result<_, _>>()?;
        Ok(Self {
            variants: reader.variants,
            watch: base.watch.clone(),
            axes,
            points,
            warm_ups: None,
        })
    }

    /// Fails unless every point could branch from the warm-up of `trunk`.
    pub fn check_branches(&self, trunk: &Simulation) -> Result<(), Error> {
        let mut checked = BTreeSet::new();
        self.points.iter().filter(|point| checked.insert(point.variant)).try_for_each(|point| {
            WarmUps::check(trunk, &self.simulation(point)?)
                .map_err(|error| blame(&self.axes, &point.at, &error))
        })
    }

    /// Runs the warm-up of `trunk` for each seed. The points then branch from its end.
    pub fn warm_up(&mut self, trunk: &Simulation, seeds: u32) -> Result<(), Error> {
        self.warm_ups =
            Some(WarmUps::run(trunk, self.variants.conditions(), seeds, &self.points[0].setup)?);
        Ok(())
    }

    /// A point's simulation. Asking in order of variant builds each only once.
    pub fn simulation(&self, point: &Point) -> Result<Simulation, Error> {
        self.variants.simulation(point.variant)
    }

    /// One of the runs of a point whose simulation is `first`. Each replicate has the next model seed and the
    /// next schedule seed.
    pub fn replicate(
        &self,
        point: &Point,
        first: &Simulation,
        replicate: u64,
    ) -> (Simulation, Setup) {
        let simulation = first.clone().seed(first.conditions.seed.wrapping_add(replicate));
        let setup =
            point.setup.clone().schedule_seed(point.setup.schedule_seed.wrapping_add(replicate));
        let warm_up = self.warm_ups.as_ref().map(|saved| saved.path(&simulation));
        (simulation, warm_up.into_iter().fold(setup, Setup::branch))
    }

    /// The machine of all its points, if they are virtual runs on the same one.
    pub fn machine(&self) -> Option<Machine> {
        let first = self.points.first()?.setup.virtual_costs();
        first.filter(|&first| self.points.iter().all(|point| point.setup.machine == first))
    }

    /// The components that have no effect at some point, each with its protocol's name.
    pub fn warnings(&self) -> BTreeSet<(&str, String)> {
        let protocols = self.points.iter().filter_map(|point| point.setup.protocol.as_ref());
        protocols
            .flat_map(|protocol| {
                protocol.warnings().into_iter().map(|warning| (protocol.name(), warning))
            })
            .collect()
    }
}

/// Puts a point's values before its error. `at` has the index of its value on each axis.
fn blame(axes: &[Axis], at: &[usize], error: &Error) -> Error {
    let told =
        axes.iter().zip(at).map(|(axis, &which)| format!("{}={}", axis.key, axis.values[which]));
    Error::Invalid(format!("with {}: {error}", Vec::from_iter(told).join(", ")))
}

struct PointReader<'a, 'l> {
    base: &'a Base<'a>,
    variants: Variants<'l>,
    /// The text of each machine for each variant, so that no variant is built again to ask for it.
    machines: HashMap<(VariantId, String), Source>,
    /// A placement from a file lists every LP, so its points share it.
    placers: HashMap<String, Placer>,
    protocols: HashMap<String, (Source, Protocol)>,
}

impl PointReader<'_, '_> {
    fn point(&mut self, at: Vec<usize>, values: &[(&Axis, &str)]) -> Result<Point, Error> {
        let (mut scenario, mut machine, mut costs) =
            (self.base.scenario.clone(), self.base.machine, Vec::new());
        let (mut setup, mut descriptor) =
            (self.base.setup.clone(), Source::new("descriptor", "Protocol()"));
        let mut whole_first = values.to_vec();
        whole_first.cold_sort_by_key(|(axis, _)| match &axis.target {
            Target::InScenario(path) | Target::InDescriptor(path) | Target::InMachine(path) => {
                path.len()
            }
            _ => 0,
        });
        for (axis, value) in whole_first {
            match &axis.target {
                Target::Protocol => {
                    let (source, protocol) = self.protocol(value)?;
                    (descriptor, setup.protocol) = (source.clone(), Some(protocol.clone()));
                }
                Target::Workers => {
                    setup.workers = value
                        .parse()
                        .map_err(|_| InputError::new("expected a whole number of workers"))?
                }
                Target::Machine => machine = value,
                Target::Placement => {
                    setup.placer = match self.placers.entry(value.into()) {
                        Entry::Occupied(known) => known.get().clone(),
                        Entry::Vacant(new) => new.insert(Placer::find(value)?).clone(),
                    }
                }
                Target::InScenario(path) => scenario = scenario.with_value(path, value)?,
                Target::InMachine(path) => costs.push((path, value)),
                Target::InDescriptor(path) => {
                    // An inherited variable is not in the descriptor's text, so it is written in
                    // before it is varied.
                    let spelt =
                        setup.protocol.iter().flat_map(|protocol| protocol.binding().spelt());
                    if let Some((_, inherited)) = { spelt }
                        .find(|(name, _)| *name == path[0] && !descriptor.has_value(&path[..1]))
                    {
                        descriptor = descriptor.with_value(&path[..1], &inherited)?;
                    }
                    descriptor = descriptor.with_value(path, value)?;
                }
            }
        }
        let mut refusal = None;
        match Protocol::from_source(&descriptor, self.base.registry) {
            Ok(protocol) => setup.protocol = Some(protocol),
            Err(Error::Refused(conflict)) => refusal = Some(conflict),
            Err(error) => return Err(error),
        }
        let variant = self.variants.add(scenario)?;
        let mut machine = match self.machines.entry((variant, machine.into())) {
            Entry::Occupied(known) => known.get().clone(),
            Entry::Vacant(new) => {
                let simulation = self.variants.simulation(variant)?;
                new.insert((self.base.read_machine)(machine, &simulation)?).clone()
            }
        };
        for (path, value) in costs {
            machine = machine.with_value(path, value)?;
        }
        setup.machine = Machine::read(&machine)?;
        setup.validate()?;
        Ok(Point { at, variant, setup, refusal })
    }

    fn protocol(&mut self, name: &str) -> Result<&(Source, Protocol), Error> {
        Ok(match self.protocols.entry(name.into()) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => {
                let source = Protocol::source(name)?;
                let protocol = Protocol::from_source(&source, self.base.registry)?;
                new.insert((source, protocol))
            }
        })
    }
}
