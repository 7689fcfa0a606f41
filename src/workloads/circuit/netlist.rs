//! A circuit as signals and their drivers, whichever format it was read from.

use super::gate::Function;
use crate::model::LpId;

/// What drives a signal.
#[derive(Clone, Debug)]
pub(super) enum SignalDriver {
    /// The primary input in this column of a vector.
    Input(usize),
    FlipFlop {
        starts_high: bool,
    },
    Gate(Function),
}

pub(super) struct NetlistSignal {
    pub driver: SignalDriver,
    pub operands: Vec<LpId>,
}

/// A circuit. Its signals are numbered in the order of their definitions, and each becomes an LP.
pub(crate) struct Netlist {
    pub(super) signals: Vec<NetlistSignal>,
    pub(super) inputs: usize,
    pub(super) outputs: Vec<LpId>,
    /// The most gates on a path between inputs, flip-flops and outputs.
    pub(super) depth: u32,
    /// What the reader had to assume, for the user to see.
    pub warnings: Vec<String>,
}

/// The number of gates on the longest combinational path. The error holds the gates of a
/// combinational loop. The depth-first search keeps its own stack, since a long chain of gates
/// would overflow the thread's.
pub(super) fn depth(signals: &[NetlistSignal]) -> Result<u32, Vec<LpId>> {
    let mut levels: Vec<Option<u32>> = signals
        .iter()
        .map(|signal| (!matches!(signal.driver, SignalDriver::Gate(_))).then_some(0))
        .collect();
    let mut entered = vec![false; signals.len()];
    let mut path: Vec<(LpId, usize)> = Vec::new();
    for root in 0..signals.len() {
        if levels[root].is_none() {
            path.push((LpId(root as u32), 0));
        }
        while let Some((gate, next)) = path.last_mut() {
            let operands = &signals[gate.index()].operands;
            entered[gate.index()] = true;
            *next += 1;
            match operands.get(*next - 1) {
                Some(operand) if levels[operand.index()].is_some() => {}
                Some(operand) if entered[operand.index()] => {
                    return Err(path
                        .iter()
                        .map(|at| at.0)
                        .skip_while(|at| at != operand)
                        .collect());
                }
                Some(&operand) => path.push((operand, 0)),
                None => {
                    let deepest = operands.iter().filter_map(|at| levels[at.index()]).max();
                    levels[gate.index()] = Some(deepest.unwrap_or(0) + 1);
                    path.pop();
                }
            }
        }
    }
    Ok(levels.into_iter().flatten().max().unwrap_or(0))
}
