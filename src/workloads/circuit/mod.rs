//! Event-driven simulation of a gate-level circuit, with a delay of one time unit in every gate.
//! Its events are tiny and many share a timestamp, so it shows the overheads of a protocol.
//!
//! Each signal's driver is an LP, and one more LP, the probe, reads the outputs. A clock cycle is
//! just long enough for the deepest path to settle. There is no clock signal, which would send an
//! event to every flip-flop in every cycle: a flip-flop whose input has changed schedules its own
//! next edge.
//!
//! The readers of `.bench` and BLIF know only their syntax. Each fills a `Draft`, which makes the
//! checks that the formats share, so the model never knows which format it came from.

mod bench;
mod blif;
mod draft;
mod gate;
mod netlist;
mod vectors;

use std::collections::BTreeMap;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::file_kind::FileKind;
use super::graph::GraphFormat;
use super::scenario::Fields;
use crate::input::{InputError, Source};
use crate::model::{Context, Delay, Links, LpId, Model, Summary, Time, Timescale, Undoing};
pub(crate) use netlist::Netlist;
use netlist::SignalDriver;
pub(super) use vectors::VectorSource;
use vectors::Vectors;

const GATE_DELAY: Delay = Delay::TICK;

pub(super) struct Circuit {
    /// The part that each LP simulates. The probe has no entry, and its id is `parts.len()`.
    parts: Vec<Part>,
    /// The wires out of all the parts, with those of each part together.
    wires: Vec<FanoutWire>,
    /// For each output column, the index of its level in [`Readings::channels`]. Columns that show
    /// the same signal share a channel.
    columns: Vec<usize>,
    vectors: Vectors,
    /// The length of a clock cycle.
    cycle: Delay,
}

/// An input, a flip-flop or a gate.
struct Part {
    driver: SignalDriver,
    /// Whether it has two or more distinct inputs, which may change at the same time.
    races: bool,
    /// The range of [`Circuit::wires`] that it drives.
    fanout: std::ops::Range<u32>,
}

#[derive(Clone, Copy)]
struct FanoutWire {
    to: LpId,
    /// What a rising signal adds to the receiver's sum. On a wire to the probe, it is the channel
    /// plus one.
    weight: i32,
}

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct PartState {
    /// The sum of the weights of the inputs that are high.
    sum: i32,
    output: bool,
    /// Whether the part has scheduled an [`UPDATE`] that has not yet run.
    due: bool,
    /// The readings, if this LP is the probe.
    probe: Option<Box<Readings>>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct Readings {
    /// The present level of each output signal.
    channels: Vec<bool>,
    /// The number of cycles whose outputs have been read.
    cycles: u64,
    /// The number of outputs that were high, summed over those cycles.
    high: u64,
}

/// An event: the amount to add to the receiver's sum. A wire never sends zero, so zero serves as
/// [`UPDATE`].
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) struct Change(i32);

/// The event that an LP schedules for itself, to compute its output or, at the probe, to read the
/// outputs.
const UPDATE: Change = Change(0);

impl Change {
    /// Which of the probe's channels has changed.
    fn channel(self) -> usize {
        self.0.unsigned_abs() as usize - 1
    }
}

impl Netlist {
    pub fn read(source: &Source) -> Result<Self, InputError> {
        match FileKind::of(source)? {
            FileKind::Blif => blif::read(source),
            // Any text may be a table, so that kind is a damaged netlist here, whose mistake the reader names.
            FileKind::Bench | FileKind::Graph(GraphFormat::Table) => bench::read(source),
            other => Err(other.instead_of("a netlist", source)),
        }
    }
}

impl Circuit {
    pub fn load(
        fields: &Fields<'_>,
        netlist: &Path,
        from: &VectorSource,
    ) -> Result<Self, InputError> {
        let source = fields.file("netlist", netlist)?;
        let netlist = Netlist::read(&source)?;
        netlist.warnings.iter().for_each(|warning| fields.warn(warning));
        let vectors = match from {
            VectorSource::File(path) => {
                Vectors::read(&fields.file("vectors", path)?, netlist.inputs)?
            }
            VectorSource::Random(cycles) => {
                Vectors::Random { cycles: fields.within("vectors", *cycles, 1..=u32::MAX)? }
            }
        };
        // A gate's state follows from its function, and each input has already decided whether to await a next cycle.
        fields.fix_checksum("netlist", source.text().as_bytes());
        fields.fix("vectors", format_args!("{} cycles", vectors.cycles()));
        Ok(Self::new(netlist, vectors))
    }

    fn new(Netlist { signals, outputs, depth, .. }: Netlist, vectors: Vectors) -> Self {
        let probe = LpId(signals.len() as u32);
        let mut weights: BTreeMap<(LpId, LpId), i32> = BTreeMap::new();
        for (to, signal) in (0..).map(LpId).zip(&signals) {
            for (position, &from) in signal.operands.iter().enumerate() {
                *weights.entry((from, to)).or_default() += match &signal.driver {
                    SignalDriver::Gate(function) => function.weight(position),
                    _ => 1,
                };
            }
        }
        let channel = |(column, &from): (usize, &LpId)| {
            *weights.entry((from, probe)).or_insert(column as i32 + 1) as usize - 1
        };
        let columns = outputs.iter().enumerate().map(channel).collect();

        let mut wires = Vec::with_capacity(weights.len());
        let part = |(id, signal): (LpId, netlist::NetlistSignal)| {
            let start = wires.len() as u32;
            let driven = weights.range((id, LpId(0))..=(id, probe));
            wires.extend(driven.map(|(&(_, to), &weight)| FanoutWire { to, weight }));
            let races = signal.operands.iter().any(|operand| *operand != signal.operands[0]);
            Part { driver: signal.driver, races, fanout: start..wires.len() as u32 }
        };
        let parts = (0..).map(LpId).zip(signals).map(part).collect();
        Self { parts, wires, columns, vectors, cycle: Delay::from_ticks(u64::from(depth) + 2) }
    }

    #[inline(always)]
    fn fanout(&self, part: &Part) -> &[FanoutWire] {
        &self.wires[part.fanout.start as usize..part.fanout.end as usize]
    }

    #[inline(always)]
    fn drive(
        &self,
        part: &Part,
        level: bool,
        state: &mut PartState,
        context: &mut Context<'_, Change>,
    ) {
        if std::mem::replace(&mut state.output, level) != level {
            for wire in self.fanout(part) {
                context.send(
                    wire.to,
                    GATE_DELAY,
                    Change(if level { wire.weight } else { -wire.weight }),
                );
            }
        }
    }

    fn cycle_at(&self, time: Time) -> u64 {
        time.ticks() / self.cycle.ticks()
    }

    /// Schedules an update at the start of the next cycle, and says whether there is one.
    fn await_clock(&self, context: &mut Context<'_, Change>) -> bool {
        let next = self.cycle_at(context.now()) + 1;
        if next < self.vectors.cycles() {
            context.schedule(Time::from_ticks(next * self.cycle.ticks()) - context.now(), UPDATE);
        }
        next < self.vectors.cycles()
    }

    fn probe(&self, readings: &mut Readings, change: Change, context: &mut Context<'_, Change>) {
        if change != UPDATE {
            let was = std::mem::replace(&mut readings.channels[change.channel()], change.0 > 0);
            context.remember(was.into());
            return;
        }
        let levels = || self.columns.iter().map(|&channel| readings.channels[channel]);
        context.emit(levels().map(|high| if high { '1' } else { '0' }).collect::<String>());
        context.remember(readings.high);
        readings.high += levels().filter(|&high| high).count() as u64;
        readings.cycles += 1;
        if readings.cycles < self.vectors.cycles() {
            context.schedule(self.cycle, UPDATE);
        }
    }
}

impl Model for Circuit {
    type State = PartState;
    type Event = Change;

    fn lps(&self) -> u32 {
        self.parts.len() as u32 + 1
    }

    fn links(&self) -> Links {
        let from = |(id, part)| self.fanout(part).iter().map(move |wire| (id, wire.to, GATE_DELAY));
        (0..).map(LpId).zip(&self.parts).flat_map(from).collect()
    }

    fn timescale(&self) -> Timescale {
        Timescale::WHOLE_UNITS
    }

    fn typical_delay(&self) -> Delay {
        GATE_DELAY
    }

    fn init(&self, context: &mut Context<'_, Change>) -> PartState {
        let mut state = PartState::default();
        match self.parts.get(context.lp().index()).map(|part| (part, &part.driver)) {
            Some((_, SignalDriver::Input(_))) => context.schedule(Delay::ZERO, UPDATE),
            Some((_, SignalDriver::FlipFlop { starts_high: false })) => {}
            Some((part, SignalDriver::FlipFlop { starts_high: true })) => {
                // If its input stays low, no change will arrive to make it await the first edge.
                self.drive(part, true, &mut state, context);
                state.due = self.await_clock(context);
            }
            Some((part, SignalDriver::Gate(gate))) => {
                self.drive(part, gate.output(0), &mut state, context)
            }
            None => {
                let channels = vec![false; self.columns.len()];
                state.probe = Some(Box::new(Readings { channels, cycles: 0, high: 0 }));
                context.schedule(self.cycle, UPDATE);
            }
        }
        state
    }

    #[inline(always)]
    fn handle(&self, state: &mut PartState, &change: &Change, context: &mut Context<'_, Change>) {
        if let Some(readings) = &mut state.probe {
            return self.probe(readings, change, context);
        }
        let part = &self.parts[context.lp().index()];
        context.remember(u64::from(state.output) | u64::from(state.due) << 1);
        state.sum = state.sum.wrapping_add(change.0);
        state.due &= change != UPDATE;
        match &part.driver {
            SignalDriver::Gate(function) => {
                let level = function.output(state.sum);
                if change == UPDATE || !part.races {
                    self.drive(part, level, state, context);
                } else if level != state.output && !state.due {
                    // The zero-delay update runs after the other inputs that change at this time.
                    // Driving the output at once could make pulses of zero width, whose number can
                    // double at every level of gates.
                    state.due = true;
                    context.schedule(Delay::ZERO, UPDATE);
                }
            }
            SignalDriver::FlipFlop { .. } if change == UPDATE => {
                self.drive(part, state.sum != 0, state, context)
            }
            SignalDriver::FlipFlop { .. } => state.due = state.due || self.await_clock(context),
            SignalDriver::Input(column) => {
                let cycle = self.cycle_at(context.now());
                let level = self.vectors.level(cycle, *column, context.random());
                self.drive(part, level, state, context);
                self.await_clock(context);
            }
        }
    }

    fn is_reversible(&self) -> bool {
        true
    }

    fn reverse(&self, state: &mut PartState, &change: &Change, &Undoing { memo, .. }: &Undoing) {
        match &mut state.probe {
            Some(readings) if change == UPDATE => {
                (readings.high, readings.cycles) = (memo, readings.cycles - 1)
            }
            Some(readings) => readings.channels[change.channel()] = memo == 1,
            None => {
                state.sum = state.sum.wrapping_sub(change.0);
                (state.output, state.due) = (memo & 1 == 1, memo & 2 == 2);
            }
        }
    }

    fn summarise(&self, _: LpId, state: &PartState, _: Time, summary: &mut Summary) {
        if let Some(readings) = &state.probe {
            summary.gauge("signals", self.parts.len() as u64);
            summary.count("cycles", readings.cycles);
            summary.count("outputs_high", readings.high);
        }
    }
}
