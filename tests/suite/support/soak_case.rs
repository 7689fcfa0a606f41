//! One random case of everything at once: model, descriptor, placement, schedule, memory limit,
//! checkpoints and interrupt.

use std::path::Path;
use std::sync::Arc;

use spectrum::{Error, Placer, Protocol, Setup, Stop};

use super::dice::Dice;
use super::fuse::Fuse;
use super::script::ticks;
use super::stress_model::{Shape, fused_stress_model};
use super::{Oracle, accurate_protocols, run_with_output, written};

pub struct SoakCase<'a> {
    dice: Dice,
    names: &'a [String],
    /// Chooses the engine, the workers and the schedule.
    engine: &'a dyn Fn(&mut Dice, &Protocol) -> Setup,
    checkpoint: &'a Path,
    /// The choices that the case has made so far, to be printed if it fails.
    pub story: Vec<String>,
}

/// What a case has been through.
pub struct Undergone {
    /// Whether the run was interrupted and resumed.
    pub resumed: bool,
    /// Whether any LP changed its worker.
    pub migrated: bool,
}

pub fn catalogue_names() -> Vec<String> {
    accurate_protocols().iter().map(|protocol| protocol.name().into()).collect()
}

impl<'a> SoakCase<'a> {
    pub fn new(
        case: u64,
        names: &'a [String],
        engine: &'a dyn Fn(&mut Dice, &Protocol) -> Setup,
        checkpoint: &'a Path,
    ) -> Self {
        Self { dice: Dice::new(case), names, engine, checkpoint, story: Vec::new() }
    }

    /// Runs the case, and panics if it differs from the sequential run.
    pub fn undergo(&mut self) -> Undergone {
        let (dice, fuse) = (&mut self.dice, Arc::<Fuse>::default());
        let is_stress_model = dice.0.chance(0.8);
        let oracle = if is_stress_model {
            let shape = dice.pick(&[Shape::AnyToAny, Shape::Web, Shape::Acyclic, Shape::Islands]);
            let (lps, lookahead, seed) =
                (dice.pick(&[2, 7, 14]), dice.pick(&[0, 1, 2]), dice.0.bits());
            let interval = dice.pick(&[None, None, None, Some(ticks(1)), Some(ticks(9))]);
            self.story.push(format!(
                "a stress model of {lps} LPs: {shape:?}, lookahead {lookahead}, {interval:?}"
            ));
            Oracle::new(fused_stress_model(shape, lps, lookahead, seed, interval, fuse.clone()))
        } else {
            dice.model()
        };
        let mut setup = self.setup(&oracle, is_stress_model);
        if !is_stress_model || self.dice.0.chance(0.7) {
            let migrated = oracle.judge(&setup).unwrap().counters.migrations > 0;
            return Undergone { resumed: false, migrated };
        }
        setup = setup.checkpoint(self.checkpoint);
        if self.dice.0.chance(0.2) {
            setup = setup.checkpoint_every(self.dice.pick(&[4.0, 11.0]));
        }
        let calls = 1 + self.dice.0.below(1 + oracle.outcome.counters.committed as u32 / 2);
        self.story.push(format!("interrupted at call {calls}"));
        let (halted, output) =
            run_with_output(&oracle.simulation, &fuse.light(calls, setup.clone()));
        let halted = halted.unwrap();
        assert!(halted.exact || !setup.is_accurate());
        assert_eq!(halted.interrupted_at.is_some(), halted.stop == Stop::Interrupted);
        if halted.exact {
            let so_far = halted
                .interrupted_at
                .map(|time| Oracle::new(oracle.simulation.clone().until(time).unwrap()));
            let Oracle { outcome, output: expected, .. } = so_far.as_ref().unwrap_or(&oracle);
            assert_eq!(
                (halted.digest, halted.counters.committed),
                (outcome.digest, outcome.counters.committed)
            );
            assert_eq!(output, written(expected));
        }
        if halted.interrupted_at.is_some() {
            let setup = self.setup(&oracle, is_stress_model).resume(self.checkpoint);
            let resumed = if halted.exact {
                oracle.judge(&setup).unwrap()
            } else {
                oracle.simulation.run(&setup).unwrap()
            };
            assert!(resumed.resumed_from == halted.interrupted_at && resumed.exact <= halted.exact);
        }
        Undergone {
            resumed: halted.interrupted_at.is_some(),
            migrated: halted.counters.migrations > 0,
        }
    }

    /// Draws setups until the model accepts one. Only a small model is given a memory limit, since
    /// the others might not fit in it.
    fn setup(&mut self, oracle: &Oracle, is_small: bool) -> Setup {
        loop {
            let text = self.descriptor();
            let protocol = match Protocol::from_ron(&text) {
                Err(Error::Refused(_)) => continue,
                protocol => protocol.unwrap(),
            };
            let dice = &mut self.dice;
            let placers = [
                Placer::Default,
                Placer::Block,
                Placer::RoundRobin,
                Placer::Random,
                Placer::MinCut,
                Placer::Scattered,
                Placer::Waves,
            ];
            let placer = placers[dice.0.below(placers.len() as u32) as usize].clone();
            let (shard_per_lp, kibibytes) =
                (dice.0.chance(0.1), dice.pick(&[12, 24, 1 << 20, 1 << 20]));
            let mut setup = (self.engine)(dice, &protocol).placement(placer.clone());
            setup = if shard_per_lp { setup.shard_per_lp() } else { setup };
            setup = if is_small { setup.memory_limit(kibibytes << 10) } else { setup };
            let is_refused = match oracle.simulation.check(&setup) {
                Err(Error::Refused(_)) => true,
                // That placement needs a trial run, which a model with irreversible LPs cannot have.
                Err(Error::Invalid(why)) => placer == Placer::Waves && why.contains("irreversible"),
                _ => false,
            };
            if !is_refused {
                self.story.push(format!(
                    "{text}, placed by {placer:?}, shard per LP {shard_per_lp}, {kibibytes} KiB"
                ));
                return setup;
            }
        }
    }

    fn descriptor(&mut self) -> String {
        if self.dice.0.chance(0.75) {
            return format!("Protocol({})", self.binding("extends"));
        }
        let (first, second) = (self.binding("protocol"), self.binding("protocol"));
        format!(
            "Protocol(partitioning: Clusters([(lps: Share(0.5), {first}), (lps: Rest, {second})]))"
        )
    }

    fn binding(&mut self, key: &str) -> String {
        let dice = &mut self.dice;
        let name = &self.names[dice.0.below(self.names.len() as u32) as usize];
        let base = if dice.0.chance(0.4) { format!("{key}: {name:?}") } else { dice.variables() };
        if dice.0.chance(0.25) { format!("{base}, {}", dice.fidgets()) } else { base }
    }
}
