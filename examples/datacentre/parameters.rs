//! What a scenario says of the data centre.

use serde::{Deserialize, Serialize};
use spectrum::InputError;
use spectrum::model::Delay;
use spectrum::model::distributions::{Distribution, Zipf};
use spectrum::workloads::Fields;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct DataCentre {
    racks: u16,
    /// The clients in a rack. It has as many servers.
    hosts: u16,
    spines: u16,
    /// The time that a packet spends in a cable.
    cable: f64,
    /// The time that a switch takes to put a packet on a cable.
    transmission: f64,
    /// The packets that can wait for one port of a switch.
    buffer: u32,
    /// The time from a client's reply to its next request.
    think: Distribution,
    service: Distribution,
    popularity: Zipf,
    timeout: f64,
}

/// The same, checked and in ticks.
#[derive(Clone)]
pub struct Design {
    pub racks: u16,
    pub hosts: u16,
    pub spines: u16,
    pub cable: Delay,
    pub transmission: Delay,
    /// A switch drops a packet that would have to wait for longer than this.
    pub longest_wait: Delay,
    pub think: Distribution,
    pub service: Distribution,
    pub popularity: Zipf,
    pub timeout: Delay,
}

/// Where a client or a server is plugged in. A rack's clients have its first sockets.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Host {
    pub rack: u16,
    pub socket: u16,
}

impl DataCentre {
    pub fn check(self, fields: &Fields<'_>) -> Result<Design, InputError> {
        fields.require_end()?;
        let transmission = fields.delay("transmission", self.transmission)?;
        Ok(Design {
            racks: fields.within("racks", self.racks, 1..=1024)?,
            hosts: fields.within("hosts", self.hosts, 1..=256)?,
            spines: fields.within("spines", self.spines, 1..=256)?,
            cable: fields.delay("cable", self.cable)?,
            transmission,
            longest_wait: transmission.scaled(self.buffer.into()),
            think: self.think,
            service: self.service,
            popularity: self.popularity,
            timeout: fields.delay("timeout", self.timeout)?,
        })
    }
}

impl Design {
    /// The server that stores a key. Keys of neighbouring popularity are in different racks.
    pub fn home_of(&self, key: u64) -> Host {
        let (racks, hosts) = (u64::from(self.racks), u64::from(self.hosts));
        Host { rack: (key % racks) as u16, socket: (hosts + key / racks % hosts) as u16 }
    }
}
