//! What tells one simulation from another.

use serde::{Deserialize, Serialize};

use crate::Simulation;
use crate::model::{Effects, LpId, Model, Time};
use crate::process::lp::Handlers;

/// So many LPs are built once more, since a model that is not read from a file shows its parameters only so.
const LPS_PROBED: u32 = 16;

/// Its fields, and all that goes into `model`, are part of the checkpoint format.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) struct Identity {
    lps: u32,
    seed: u64,
    end: Option<f64>,
    model: u32,
}

impl Identity {
    pub fn of<M: Model>(simulation: &Simulation, handlers: Handlers<'_, M>) -> Self {
        let (Handlers { model, links, seed, .. }, timescale) = (handlers, simulation.timescale());
        let mut checksum = crc32fast::Hasher::new();
        let (unit, any) = (timescale.unit(), links.any_to_any());
        add(&mut checksum, &(simulation.description, unit, model.stop_interval(), any));
        links.listed().for_each(|link| add(&mut checksum, &link));
        let probed = (0..links.lps()).step_by(links.lps().div_ceil(LPS_PROBED) as usize).map(LpId);
        for lp in probed.filter(|&lp| !model.is_irreversible(lp)) {
            let mut effects = Effects::default();
            let built = handlers.init(lp, &mut effects).ok();
            let sends: Vec<_> =
                effects.sends.iter().map(|sent| (sent.id.key, sent.id.to, &sent.payload)).collect();
            add(&mut checksum, &(built.as_ref().map(|lp| lp.stored()), sends));
        }
        handlers.heartbeat.rest();
        let end = simulation.end.map(|end: Time| timescale.clock(end));
        Self { lps: links.lps(), seed, end, model: checksum.finalize() }
    }

    /// How `other` differs, if it does.
    pub fn contrast(&self, other: &Self) -> Option<String> {
        let end = |of: &Self| of.end.map_or("never".into(), |end| format!("at {end}"));
        Some(match other {
            _ if other == self => return None,
            Self { lps, .. } if *lps != self.lps => format!("it has {lps} LPs, not {}", self.lps),
            Self { seed, .. } if *seed != self.seed => {
                format!("its seed is {seed}, not {}", self.seed)
            }
            _ if other.model != self.model => {
                "its model has other parameters, files or links".into()
            }
            _ => format!("it ends {}, not {}", end(other), end(self)),
        })
    }
}

/// What cannot be serialised is a fault in the run itself.
fn add(checksum: &mut crc32fast::Hasher, value: &impl Serialize) {
    checksum.update(&postcard::to_extend(value, Vec::new()).unwrap_or_default());
}
