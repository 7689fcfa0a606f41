//! What tells one simulation from another.

use serde::{Deserialize, Serialize};

use crate::model::{Delay, LpId, Time, Timescale};
use crate::process::Environment;

/// Up to this many LPs are built again for the checksum, since a model that is not read from a file
/// shows its parameters in no other way.
const LPS_PROBED: u32 = 16;

/// Identifies the simulation that a checkpoint belongs to. Its fields, and all that goes into
/// `model`, are part of the checkpoint format.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Identity {
    lps: u32,
    seed: u64,
    end: Option<f64>,
    /// A checksum of the model's description, its declarations and a sample of its LPs.
    model: u32,
}

impl Identity {
    /// `description` is the checksum of the scenario's `model` field. `probe` builds an LP, and gives its
    /// bytes with those of its first sends.
    pub fn new(
        Environment { links, conditions, .. }: Environment<'_>,
        (description, timescale, stop_interval): (u32, Timescale, Option<Delay>),
        end: Option<Time>,
        probe: &dyn Fn(LpId) -> Vec<u8>,
    ) -> Self {
        let mut checksum = crc32fast::Hasher::new();
        add(&mut checksum, &(description, timescale.unit(), stop_interval, links.any_to_any()));
        links.listed().for_each(|link| add(&mut checksum, &link));
        let probed = (0..links.lps()).step_by(links.lps().div_ceil(LPS_PROBED) as usize);
        probed.for_each(|lp| checksum.update(&probe(LpId(lp))));
        Self {
            lps: links.lps(),
            seed: conditions.seed,
            end: end.map(|end| timescale.clock(end)),
            model: checksum.finalize(),
        }
    }

    pub(super) fn lps(&self) -> u32 {
        self.lps
    }

    pub(super) fn seed(&self) -> u64 {
        self.seed
    }

    /// The end time, in model units.
    pub(super) fn end(&self) -> Option<f64> {
        self.end
    }

    pub(super) fn ending_as(self, other: &Self) -> Self {
        Self { end: other.end, ..self }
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

fn add(checksum: &mut crc32fast::Hasher, value: &impl Serialize) {
    checksum.update(&postcard::to_extend(value, Vec::new()).expect("plain numbers serialise"));
}
